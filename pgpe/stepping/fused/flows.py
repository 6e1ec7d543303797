"""The kinetic and the pointwise flow, in the forms that the fused stepper applies to one block at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce
from math import prod
from operator import add
from typing import NamedTuple

import numpy as np

from pgpe.arrays import Array, Index, cut
from pgpe.equation.coupling_in_walls import regions, walls_differ
from pgpe.equation.kinds import AxialTerm, ConvolutionTerm, DensityTerm, DissipativeTerm, MixingTerm, Visit
from pgpe.equation.mean_field import MeanField
from pgpe.equation.model import Model
from pgpe.equation.term import leading, of_component
from pgpe.fields import loops
from pgpe.fields.arithmetic import Arithmetic
from pgpe.fields.field import Field
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.potentials.on_grid import GridPotential
from pgpe.stepping.flows import Span, gauss_points, mixing_shares
from pgpe.stepping.fused.drifts import Drift
from pgpe.stepping.fused.kernel import KickTables, as_lines

Blocks = Callable[[Index], list[Array]]
"""Gives each component's potential on a block."""
Work = Callable[[Array, Index, float], None]
"""Changes a block of grid values in place, given its index, and multiplies it by the number."""
_SMALL_LAYOUT, _TABLE_POINTS = 2**13, 2**19
"""On so few points, a potential that does not separate is tabulated whole for a batch, up to so many values in all."""


@dataclass(slots=True)
class Kick:
    """A pointwise flow, with the arguments of `Flows.pointwise`. `rough` has those of a rough flow that follows it."""

    t: float
    tau: float
    instant: float
    lawson: Sequence[GridPotential] = ()
    rough: tuple[complex, bool] | None = None


class KickBatch(NamedTuple):
    """Some kicks in one layout, for the compiled loop. The potential is the sum of three parts.

    Attributes:
        tables: The kicks' numbers, and the part of the potential that separates.
        scaled: The part that only has another amplitude at each step.
        fixed: The rest, with a leading axis of one entry or of one for each step. None if that would be too large.
        rest: For a step, the function that gives the same on a block.
    """

    tables: KickTables
    scaled: Array
    fixed: Array | None
    rest: Callable[[int], Callable[[Index], Array]]


class KineticFlow:
    """The kinetic flow as one factor for each axis, exp(z·κk²) = Kx·Ky·Kz, so that no full array is stored."""

    def __init__(self, space: Space, model: Model) -> None:
        self._space, self._ndim, self._terms = space, space.grid.ndim, model.of(AxialTerm)
        self._model = model.kinetic_part
        self._drifts: dict[float, Drift] = {}
        self._kinds = range(1 if model.drifts_alike else model.count)
        self._varies = model.kinetic_part_varies
        powers = [np.array([w.k**term.power for term in self._terms]) for w in space.whole_band]

        @lru_cache(32 * len(self._kinds))
        def factor(axis: int, *exponents: complex) -> Array:
            return np.exp(np.array(exponents) @ powers[axis])

        self._factor = factor

    def _rates(self, t: float) -> Array:
        """Give the coefficient of each term's power of k in the exponent, by component, axis and term."""
        now = self._model.at(t)
        terms = now.of(AxialTerm)
        rates = [[[of_component(now.damping.rate, c) if term.damped else -1j for term in terms]] for c in self._kinds]
        coefficients = [[term.coefficients(self._ndim, c) for term in terms] for c in self._kinds]
        return np.transpose(coefficients, (0, 2, 1)) * rates

    def stretched(self, spans: Sequence[Span], stretches: Sequence[complex] = ()) -> list[list[Array]]:
        """Give the factors for some spans of time, by component and axis.

        The time along each axis is multiplied by its entry of `stretches`, as the shears of a rotation need.
        """
        if not spans:
            exponents = np.zeros((len(self._kinds), self._ndim, len(self._terms)), complex)
        elif self._varies:
            exponents = np.asarray(sum(weight * self._rates(t) for t, weight in gauss_points(spans)))
        else:
            exponents = sum(length for _, length in spans) * self._rates(spans[0][0])
        exponents = exponents * np.array(stretches)[:, None] if stretches else exponents
        factors = [[self._factor(axis, *own) for axis, own in enumerate(kind)] for kind in exponents.tolist()]
        return factors * (self._model.count // len(factors))

    def drift(self, spans: Sequence[Span]) -> Drift:
        """The flow over some spans of time. Those of the last few lengths are kept, if nothing depends on the time."""
        if self._varies:
            return Drift(self.stretched(spans))
        length = 0.0
        for _, own in spans:
            length += own
        if length not in self._drifts:
            if len(self._drifts) > 8:
                self._drifts.clear()
            self._drifts[length] = Drift(self.stretched(spans))
        return self._drifts[length]

    def advance(self, modes: Array, spans: Sequence[Span]) -> None:
        """Take the flow by itself, on an array of modes."""
        for c, factors in enumerate(self.drift(spans).factors):
            self._space.kernels.axpby(part := modes[c], part, cut(factors, self._space.mode_index))


class PointwiseFlow:
    """The pointwise flow: the potential, the mean field, the couplings and the losses, in one pass over memory.

    Terms that mix the components are split from the rest symmetrically, to the scheme's `order`.
    """

    def __init__(self, space: Space, model: Model, potentials: Sequence[GridPotential], order: int = 2) -> None:
        self._space, self._model, self._potentials = space, model, potentials
        self._losses = [term.on(space, model) for term in model.of(DissipativeTerm)]
        self._distant, self.exact = bool(model.of(ConvolutionTerm)), not model.of(MixingTerm)
        """Whether two flows in a row are the same as one."""
        self._in_walls = len(model.coupled_groups) < model.count and walls_differ(model)
        self.needs_values = (
            self._distant or self._in_walls or any(term.needs_values for term in model.of(DissipativeTerm))
        )
        self._contact_only = model.count == 1 and self.exact and all(term.is_contact for term in model.of(DensityTerm))
        self._dissipation = model.keeping(lambda term: isinstance(term, DissipativeTerm))
        self._few_body_only = all(term.few_body_loss for term in model.of(DissipativeTerm))
        self._density_terms = model.damped_part(DensityTerm)
        """With γ and μ, these give all the numbers that a compiled kick needs."""
        self._known_rates: dict[Layout, Array | None] = {}
        self._shares = mixing_shares(model, order)
        is_steady = not (model.timed_fields or any(term.uses_position for term in model.of(DensityTerm)))
        self._steady = MeanField(space, model) if is_steady else None
        self._one_loop = model.count == 1 and self.exact and not (self._losses or self._distant)

    @cached_property
    def _formula(self) -> Arithmetic | None:
        """The record of the mean field beyond the contact interaction, if the compiled kick can take that."""
        terms = [term for term in self._model.of(DensityTerm) if not term.is_contact]
        formulas = [formula for term in terms if (formula := term.formula)]
        is_timed = any(timed.kind is type(term) for timed in self._model.timed_fields for term in terms)
        if is_timed or not terms or len(formulas) < len(terms):
            return None
        return Arithmetic.of(lambda n: reduce(add, (formula(n) for formula in formulas)))

    @cached_property
    def is_compiled(self) -> bool:
        """Whether the compiled loop can take the kicks. Components must share their mass and their potential."""
        model = self._model
        if self._distant or not self.exact or len(self._potentials) > 1:
            return False
        if not self._few_body_only and self._rates(self._space.rows) is None:
            return False
        is_damped = model.at_any_time.damping.dissipates
        if model.count == 1:
            return self._contact_only or (self._formula is not None and not is_damped)
        return all(term.is_contact for term in model.of(DensityTerm)) and not is_damped

    def _rates(self, layout: Layout) -> Array | None:
        """The rates W as the compiled loop takes them, if all the losses together are just ∂ψ/∂t = W(x)ψ."""
        if layout not in self._known_rates:
            only, *others = self._model.of(DissipativeTerm)
            rates = None if others else only.steady_rates(self._space, layout)
            if rates is not None:
                lines = as_lines(rates[None])
                rates = np.array(lines.reshape(1, -1, lines.shape[-1]), order="C")
            self._known_rates[layout] = rates
        return self._known_rates[layout]

    @property
    def has_compiled_operator(self) -> bool:
        """Whether the compiled loop can multiply one component by its potential and its mean field."""
        return self.exact and not self._distant and (self._contact_only or self._formula is not None)

    def tabulated(self, kicks: Sequence[Kick], layout: Layout) -> KickBatch | None:
        """Tabulate some kicks for the compiled loop; or return None if it cannot take them."""
        if not (kicks and self.is_compiled) or kicks[0].lawson:
            return None
        batch = self.batch(kicks, layout)
        if not self._losses:
            return batch
        losses = {"losses": self._few_body_losses(kicks)} if self._few_body_only else {"rates": self._rates(layout)}
        return batch._replace(tables=batch.tables._replace(**losses))

    def _few_body_losses(self, kicks: Sequence[Kick]) -> Array:
        """Tabulate each loss's exponent and its rate times τ, for each kick."""
        instants = [kick.instant for kick in (kicks if self._dissipation.timed_fields else kicks[:1])]
        found = [[term.few_body_loss for term in self._dissipation.at(t).of(DissipativeTerm)] for t in instants]
        return np.array(found) * np.array([(1.0, kick.tau) for kick in kicks])[:, None]

    def batch(self, kicks: Sequence[Kick], layout: Layout) -> KickBatch:
        """Tabulate some kicks that the compiled loop is known to suit. Any losses are left out."""
        instants, potential, real = [kick.instant for kick in kicks], self._potentials[0], self._space.real
        model = self._density_terms
        models = [model.at(t) for t in instants] if model.timed_fields else [model]
        scaled, amplitudes, across, along = potential.tabulated(instants, layout)
        count, contact = model.count, [term for term in model.of(DensityTerm) if term.is_contact]
        numbers = np.zeros((len(kicks), 4 + count**2))
        numbers[:, 0], numbers[:, 3] = [kick.tau for kick in kicks], amplitudes
        numbers[:, 1:3] = [(now.damping.chemical_potential, now.damping.damping) for now in models]
        numbers[:, 2] *= numbers[:, 0]
        for term in contact:
            numbers[:, 4:] += [model.later(term, now).matrix(count).ravel() for now in models]

        fixed, rest, points = None, potential.untabulated(instants, layout), prod(layout.shape)
        if potential.is_tabulated:
            fixed = rest(0)(layout.whole)[None]
        elif len(layout.shape) == 1 or (points <= _SMALL_LAYOUT and points < len(kicks) * points <= _TABLE_POINTS):
            fixed = np.empty((len(kicks), *layout.shape), real)
            for step, table in enumerate(fixed):
                table[...] = rest(step)(layout.whole)
        if len(layout.shape) == 1 and along.size:  # a folded line has other points in each lane
            fixed, across, along = fixed + np.einsum("sr,srj->sj", across[:, 0], along), across[..., :0], along[:, :0]
        record = self._formula or Arithmetic()
        operations, constants = np.array(record.operations, int).reshape(-1, 4), np.array(record.constants, real)
        no_losses = np.empty((0, 0, 0), real), np.empty((0, 0, 0))
        tables = KickTables(numbers, across, along, operations, constants, 0, *no_losses)
        return KickBatch(tables, scaled, fixed, rest)

    def _blocks(self, potentials: Sequence[GridPotential], instant: float, layout: Layout) -> Blocks:
        makers, spread_out = [potential.blocks(instant, layout) for potential in potentials], self._model.per_component
        return lambda index: spread_out([make(index) for make in makers])

    def _stages(self, layout: Layout, kick: Kick, values: Array | None) -> Iterator[Visit | None]:
        """Yield the operations of one pointwise flow in order, each as a function of a block.

        A None marks where a nonlocal term needs the whole field: all operations so far must be applied to `values`
        before the next is asked for.
        """
        t, tau, instant, lawson = kick.t, kick.tau, kick.instant, kick.lawson
        space, model, given = self._space, self._model.at(instant), self._blocks(self._potentials, instant, layout)
        field, rate = self._steady or MeanField(space, model, layout), model.damping.rate
        losses = [halves(model, layout, t, tau, values) for halves in self._losses]
        outer, inner = ([m for m in model.of(MixingTerm) if m.exchanges_spin == within] for within in (False, True))
        walls = regions(space, model, instant) if self._in_walls else []
        diagonal = partial(self._diagonal, model, field, given, values)
        yield from (before for before, _ in losses)
        for length in (share * tau for share in self._shares):
            yield from (halves := [term.flow(space, layout, rate * length / 2, walls) for term in outer])
            commute = not inner or (field.alike and not model.damping.dissipates)
            yield from diagonal(length if commute else length / 2)
            yield from (term.flow(space, layout, rate * length) for term in inner)
            if not commute:
                yield from diagonal(length / 2)
            yield from halves[::-1]
        yield from (after for _, after in losses[::-1])
        if lawson:
            yield partial(self._first_order, self._blocks(lawson, instant, layout), rate * tau)

    def _first_order(self, sampled: Blocks, z: complex, psi: Array, index: Index) -> None:
        for c, (part, potential) in enumerate(zip(psi, sampled(index))):
            self._space.kernels.scale_by_potential(part, potential, 1, of_component(z, c))

    def _diagonal(
        self, model: Model, field: MeanField, given: Blocks, values: Array | None, tau: float
    ) -> Iterator[Visit | None]:
        """Yield the multiplication by exp(z·(V + mean field − μ)).

        Damping changes the density during the step, so the mean field is then taken half a step on.
        """
        rotate, gamma, mu = self._space.kernels.rotate, model.damping.damping, model.damping.chemical_potential
        at_start, is_damped = field, model.damping.dissipates

        def halfway(psi: Array, index: Index) -> Array:
            doses = leading(gamma * tau / 2, psi).astype(self._space.real)
            return psi * np.exp(-doses * (np.array(at_start.whole(given(index), psi, index)) - mu))

        def visit(psi: Array, index: Index) -> None:
            if not is_damped:
                field.rotate(given(index), psi, index, tau, mu)
            elif self._contact_only and not self._distant:
                rotate(psi, given(index)[0], tau, field.own[0], mu, 1.0, gamma)
            else:
                for c, potential in enumerate(field.whole(given(index), halfway(psi, index), index)):
                    rotate(psi[c], potential, tau, 0.0, mu, 1.0, of_component(gamma, c))

        if values is not None and self._distant:
            yield None
            field.update_nonlocal(lambda rows: values[:, *rows])
            if is_damped:
                at_start = field.frozen()
                field.update_nonlocal(lambda rows: halfway(values[:, *rows], rows))
        yield visit

    def work(self, layout: Layout, kick: Kick) -> Work:
        """Return the function that takes a kick on one block."""
        self._space.compile(loops.rotate)
        kernels, tau, instant = self._space.kernels, kick.tau, kick.instant
        if self._one_loop and not kick.lawson:
            model, potential = self._model.at(instant), self._potentials[0].blocks(instant, layout)
            beta, mu, gamma = model.beta, model.damping.chemical_potential, model.damping.damping
            if self._contact_only:
                return lambda psi, index, gain: kernels.rotate(psi, potential(index), tau, beta, mu, gain, gamma)
            if not gamma:
                with_local = (self._steady or MeanField(self._space, model, layout)).with_local
                return lambda psi, index, gain: kernels.rotate(
                    psi, with_local(potential(index), psi, index), tau, beta, mu, gain, 0.0
                )
        return self._together(list(filter(None, self._stages(layout, kick, None))))

    def _together(self, visits: Sequence[Visit]) -> Work:
        def work(psi: Array, index: Index, gain: float) -> None:
            for visit in visits:
                visit(psi, index)
            if gain != 1:
                self._space.kernels.axpby(psi, psi, factor=gain)

        return work

    def begun(self, values: Array, kick: Kick, rows: Layout | None = None) -> Work:
        """Do what needs the whole of `values` now, and return the function that finishes each block."""
        self._space.compile(loops.rotate)
        space, waiting = self._space, list[Visit]()
        for visit in self._stages(rows or space.rows, kick, values):
            if visit:
                waiting.append(visit)
            elif waiting:
                space.pool.each(partial(self.on_rows, self._together(waiting), values), space.rows.blocks)
                waiting = []
        return self._together(waiting)

    @staticmethod
    def on_rows(work: Work, values: Array, rows: Index) -> None:
        work(values[:, *rows], rows, 1.0)

    def advance(self, state: Field, kick: Kick) -> None:
        """Take the flow by itself: transform to the grid values, apply it, and transform back."""
        if self.needs_values:
            state.to_modes(self.begun(state.to_values(), kick))
        else:
            state.visit_values(self.work(self._space.rows, kick))
