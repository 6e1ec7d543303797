"""The compiled loop of the fused stepper. It takes whole steps, as many as it has tables for.

It sees a field as an array [component, i, line, j] of lines along j. A bundle of neighbouring lines is copied into the
lanes of a work line, which stays in the cache while it goes through

    add the windows' product → drift → kick → contract with the windows' vectors → drift

and is then copied back. Any of these may be left out. All components of one call have the same potential.
Lines are numbered through the whole of a rank's field, so that a block of it needs only the number of its first line.
"""

from typing import Any, NamedTuple

import numba
from numba import types

from pgpe.arrays import Array
from pgpe.fields.compiling import REGISTER_BYTES, inline, kernel
from pgpe.stepping.fused import kicks
from pgpe.stepping.fused.butterflies import transform
from pgpe.stepping.fused.vectors import Int, Neighbours, Table, either, loop, vectorised, when


class DriftTables(NamedTuple):
    """Kinetic flows along one axis. With no `variants` there is none.

    Attributes:
        stages, twiddles: The `schedule` of the lines' transform.
        factors: The modes' factors, indexed [variant, group of lines, mode].
        by_lane: Those that differ from lane to lane, indexed [variant, bundle within a group, register's entry].
        group: How many lines make a group.
        variants: Which variant each step takes, or −1 for none. The last entry holds for all later steps.
        stride: Component c takes the variant that is c times this further on. It is 0 if all drift alike.
    """

    stages: Any
    twiddles: Any
    factors: Any
    by_lane: Any
    group: Any
    variants: Any
    stride: Any


class KickTables(NamedTuple):
    """Pointwise flows, but for the potential's whole arrays. With no `numbers` there is none.

    Attributes:
        numbers: For each step: τ, μ, γτ, the scaled potential's amplitude, and then the matrix β.
        across, along: The potential also has the part Σᵣ across[step, line, r]·along[step, r, j].
        operations, constants: The record of a formula of the density, which is added too.
        multiplies: If 1, ψ is multiplied by the angle −τ(V − μ + β|ψ|²) itself, and not turned by it.
        rates: If there are any, ψ is multiplied by exp(τ·rates[0, line, j]/2) before the kick and after it.
        losses: For each step and each loss ∂ψ/∂t = −Γ·n^p·ψ: p and Γτ. Half of each comes before the kick, and the
            other halves after it in the opposite order.
    """

    numbers: Any
    across: Any
    along: Any
    operations: Any
    constants: Any
    multiplies: Any
    rates: Any
    losses: Any


class WindowTables(NamedTuple):
    """Half of a window product: weights[component, line, r] belongs to phases[j]·vectors[r, j].

    With no vectors there is none. `gain` has one entry, by which ψ is multiplied when the product is added.
    """

    vectors: Any
    phases: Any
    weights: Any
    gain: Any


class PassTables(NamedTuple):
    """All that a pass does, in its order. The first and the last drift each plane i along its other axis."""

    across_before: DriftTables
    add: WindowTables
    before: DriftTables
    kick: KickTables
    contract: WindowTables
    after: DriftTables
    across_after: DriftTables


def as_lines(array: Array) -> Array:
    """View a block with a leading axis as lines [·, i, line, j]. The one line of a 1D field is folded."""
    if array.ndim > 2:
        return array if array.ndim == 4 else array[:, None]
    lanes = REGISTER_BYTES // array.real.itemsize
    return array.reshape(len(array), 1, -1, 2 if array.shape[1] % lanes else lanes).swapaxes(2, 3)


POTENTIAL, SPARE, WEIGHTS, LINES = range(4)
"""The rows of the work array. Component c has the row LINES + c."""


def _bundle(field: Table, c: Int, i: Int, first: Int, turned: bool = False) -> tuple[Neighbours, Int]:
    """The lines of plane i from `first` on, and their length. If `turned`, they run along the plane's other axis."""
    plane = field.part(c, turned)
    return Neighbours(plane, i, first, plane.shape[1] - first), plane.shape[2]


def _copier(inward: bool, turned: bool) -> Any:
    def copy(work: Table, field: Table, c: Int, i: Int, first: Int) -> None:
        line, (lines, points) = work.line(c + LINES), _bundle(field, c, i, first, turned)
        for j in loop(0, points):
            if inward:
                line[j] = lines[j]
            else:
                lines[j] = line[j]
                lines.prefetch_next(j)

    return vectorised(copy)


_copy_in, _copy_out = _copier(True, turned=False), _copier(False, turned=False)
_copy_turned_in, _copy_turned_out = _copier(True, turned=True), _copier(False, turned=True)


@vectorised
def _transform(work: Table, c: Int, tables: DriftTables, variant: Int, group: Int, bundle: Int) -> None:
    by_lane = tables.by_lane.line(variant, bundle)
    transform(work.line(c + LINES), tables.stages, tables.twiddles, tables.factors, (variant, group), by_lane)


@vectorised
def _potential(
    work: Table, fixed: Table, scaled: Table, tables: KickTables, step: Int, i: Int, first: Int, number: Int
) -> None:
    """Sum the potential on a bundle's lines."""
    potential, weights, count = work.real_line(POTENTIAL), work.real_line(WEIGHTS), scaled.shape[1] - first
    lines, points = _bundle(fixed, step.at_most(fixed.shape[0] - 1), i, first)
    for j in loop(0, points):
        potential[j] = lines.real(j)
    amplitude, lines = tables.numbers[step, 3], Neighbours(scaled, i, first, count)
    with when(amplitude.is_not_zero()):
        for j in loop(0, points):
            potential[j] += lines.real(j) * amplitude
    with when(tables.along.shape[1].is_positive()):
        across = Neighbours(tables.across, step, number, count)
        for r in loop(0, tables.along.shape[1]):
            weights[r] = across.real(r)
        kicks.add_products(potential, points, weights, tables.along, step)


@vectorised
def _kick(work: Table, points: Int, count: Int, tables: KickTables, step: Int) -> None:
    """Kick each of `count` components. Only a single one may be damped, multiplied or have a formula."""
    potential, angles = work.real_line(POTENTIAL), work.real_line(SPARE)
    tau, mu, dose = (tables.numbers[step, column] for column in range(3))
    with when(tables.operations.shape[0].is_positive()):
        kicks.add_formula(potential, work.line(LINES), points, tables.operations, tables.constants, angles)
    for c in loop(0, count):
        line, betas = work.line(c + LINES), c * count + 4
        with either(dose.is_not_zero()) as (damped, undamped):
            with damped:
                kicks.damp(angles, line, potential, points, tau, dose, tables.numbers[step, betas], mu)
            with undamped:
                beta = tables.numbers[step, betas] * tau
                for j in loop(0, points):
                    angles[j] = (mu - potential[j]) * tau - beta * work.line(LINES)[j].density
                for other in loop(1, count):
                    beta = tables.numbers[step, betas + other] * tau
                    for j in loop(0, points):
                        angles[j] -= beta * work.line(other + LINES)[j].density
        with either(tables.multiplies.is_positive()) as (multiplies, turns):
            with multiplies:
                for j in loop(0, points):
                    line[j] *= angles[j]
            with turns:
                kicks.turn(line, angles, points)


@vectorised
def _growth(work: Table, tables: KickTables, step: Int, number: Int, count: Int) -> None:
    """Find the factors of half a step of the `rates`, on a bundle's lines."""
    factors, rates, half = (
        work.real_line(WEIGHTS),
        Neighbours(tables.rates, Int(0), number, count),
        tables.numbers[step, 0] * 0.5,
    )
    for j in loop(0, tables.rates.shape[2]):
        factors[j] = rates.real(j) * half
    kicks.exponentiate(factors, tables.rates.shape[2])


@vectorised
def _grow(work: Table, points: Int, count: Int) -> None:
    for c in loop(0, count):
        line, factors = work.line(c + LINES), work.real_line(WEIGHTS)
        for j in loop(0, points):
            line[j] *= factors[j]


@vectorised
def _deplete(work: Table, points: Int, count: Int, losses: Table, step: Int, loss: Int, exponent: Int) -> None:
    """Take half a step of one loss."""
    changes = work.real_line(SPARE)
    for j in loop(0, points):
        changes[j] = work.line(LINES)[j].density
    for c in loop(1, count):
        for j in loop(0, points):
            changes[j] += work.line(c + LINES)[j].density
    kicks.depletion(changes, points, exponent, losses[step, loss, 1])
    for c in loop(0, count):
        line = work.line(c + LINES)
        for j in loop(0, points):
            line[j] += line[j] * changes[j]


@vectorised
def _expand(work: Table, c: Int, tables: WindowTables, number: Int, count: Int) -> None:
    weights, given, points = work.line(WEIGHTS), Neighbours(tables.weights, c, number, count), tables.vectors.shape[1]
    for r in loop(0, tables.vectors.shape[0]):
        weights[r] = given[r]
    kicks.expand(work.line(c + LINES), points, tables.gain[0], weights, tables.vectors, tables.phases)


@vectorised
def _contract(work: Table, c: Int, tables: WindowTables, number: Int, count: Int) -> None:
    weights, found, points = work.line(WEIGHTS), Neighbours(tables.weights, c, number, count), tables.vectors.shape[1]
    kicks.contract(weights, work.line(c + LINES), points, tables.vectors, tables.phases, work.line(SPARE))
    for r in loop(0, tables.vectors.shape[0]):
        found[r] = weights[r]


@inline
def _variant(variants: Array, step: int) -> int:
    return variants[min(step, len(variants) - 1)] if len(variants) else -1


_CALLED_BY_LOOPS: Any = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""Numba's options for a function that counts no references, and that Python never calls."""


@numba.njit(error_model="numpy", **_CALLED_BY_LOOPS)
def _drift(work: Array, c: int, tables: DriftTables, variant: int, number: int) -> None:
    """Drift the work line. It is the largest part of the loop, and so is compiled just once, as a function."""
    bundle = number // (REGISTER_BYTES // work.itemsize) % tables.by_lane.shape[1]
    _transform(work, c, tables, variant + c * tables.stride, number // tables.group, bundle)


@numba.njit(error_model="numpy", **_CALLED_BY_LOOPS)
def _lose(work: Array, points: int, count: int, losses: Array, step: int, loss: int) -> None:
    _deplete(work, points, count, losses, step, loss, int(losses[step, loss, 0]))


@inline
def _drift_across(work: Array, field: Array, tables: DriftTables, variant: int, i: int, origin: int) -> None:
    """Drift plane i in place, along its other axis."""
    for c in range(len(field)):
        for first in range(0, field.shape[3], REGISTER_BYTES // work.itemsize):
            _copy_turned_in(work, field, c, i, first)
            _drift(work, c, tables, variant, (origin // field.shape[2] + i) * field.shape[3] + first)
            _copy_turned_out(work, field, c, i, first)


def _typed_as_given(_: Any, optional: Any) -> Any:
    return optional.type(optional.type), lambda context, builder, signature, values: values[0]


_known: Any = numba.extending.intrinsic(_typed_as_given)
"""An optional value, as the type that it has when it is not None."""


def _signature(single: bool) -> tuple[Any, ...]:
    real, number = (types.float32, types.complex64) if single else (types.float64, types.complex128)
    whole = types.int64
    drift = types.NamedTuple(
        [whole[:, ::1], number[::1], number[:, :, ::1], real[:, :, ::1], whole, whole[::1], whole], DriftTables
    )
    numbers, lines = types.float64[:, ::1], real[:, :, ::1]
    losses = types.float64[:, :, ::1]
    kick = types.NamedTuple([numbers, lines, lines, whole[:, ::1], real[::1], whole, lines, losses], KickTables)
    window = types.NamedTuple([real[:, ::1], number[::1], number[:, :, ::1], number[::1]], WindowTables)
    tables = types.NamedTuple([drift, window, drift, kick, window, drift, drift], PassTables)
    one_pass = types.Tuple([number[:, :, :, :], number[:, :, :, :], real[:, :, :, :], real[:, :, :], whole, tables])
    return real[:, ::1], one_pass, types.Optional(one_pass), whole, whole


@kernel(_signature, on_demand=True, _nrt=False, no_cfunc_wrapper=True)
def take_passes(work: Array, one: Any, second: Any, start: int, stop: int) -> None:
    """Take the passes from number `start` up to `stop`. If there is a `second` kind of pass, the two take turns.

    A kind is (source, target, fixed, scaled, the first line's number, tables), and counts its own steps. `fixed` and
    `scaled` are parts of the potential. `fixed` has a leading axis for the steps, whose last entry holds for all later.
    """
    for turn in range(start, start + 1 if second is None else stop):
        this, steps = one, range(start, stop)
        if second is not None:
            this, steps = _known(second) if turn % 2 else one, range(turn // 2, turn // 2 + 1)
        source, target, fixed, scaled, origin, (across_before, add, before, kick, contract, after, across_after) = this
        components, planes, lines, points = source.shape
        for step in steps:
            early, late = _variant(before.variants, step), _variant(after.variants, step)
            early_across, late_across = _variant(across_before.variants, step), _variant(across_after.variants, step)
            for i in range(planes):
                if early_across >= 0:
                    _drift_across(work, source, across_before, early_across, i, origin)
                for first in range(0, lines, REGISTER_BYTES // work.itemsize):
                    number = origin + i * lines + first
                    for c in range(components):
                        _copy_in(work, source, c, i, first)
                        if len(add.vectors):
                            _expand(work, c, add, number, lines - first)
                        if early >= 0:
                            _drift(work, c, before, early, number)
                    if len(kick.numbers):
                        _potential(work, fixed, scaled, kick, step, i, first, number)
                        if len(kick.rates):
                            _growth(work, kick, step, number, lines - first)
                            _grow(work, points, components)
                        for loss in range(kick.losses.shape[1]):
                            _lose(work, points, components, kick.losses, step, loss)
                        _kick(work, points, components, kick, step)
                        for loss in range(kick.losses.shape[1] - 1, -1, -1):
                            _lose(work, points, components, kick.losses, step, loss)
                        if len(kick.rates):
                            _grow(work, points, components)
                    for c in range(components):
                        if len(contract.vectors):
                            _contract(work, c, contract, number, lines - first)
                        if late >= 0:
                            _drift(work, c, after, late, number)
                        _copy_out(work, target, c, i, first)
                if late_across >= 0:
                    _drift_across(work, target, across_after, late_across, i, origin)
