"""Check and step a user's `LocalTerm` or `LossTerm`, which act at each point by itself."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf, sqrt
from typing import Any

import numpy as np

from pgpe.arrays import Array, Index, Size
from pgpe.equation.base_classes import LocalTerm, LossTerm
from pgpe.equation.coupling_in_walls import Region
from pgpe.equation.growth import cannot_thin
from pgpe.equation.kinds import Change, DissipativeTerm, HalfSteps, MixingTerm, Visit
from pgpe.equation.rates import Rates
from pgpe.equation.term import Mesh, Report, RunSettings, Term, TermSet, Wavefunction, density
from pgpe.equation.term_keys import TermRecipe
from pgpe.errors import InputError
from pgpe.fields import hashing
from pgpe.fields.functions import TIME_ITSELF, Piecewise, Signal, sample_times
from pgpe.fields.grid import AXIS_NAMES, Grid
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.keys.named_functions import NamedFunction, by_parameter_names, named, require_pointwise, scattered_points
from pgpe.keys.scope import Scope
from pgpe.reading import dimensions as dims
from pgpe.reading.dimensions import Dimension

_TRIAL_POINTS = 96
_ANGLE = 0.05
"""The most that ψ may change, relative to its size, in one Runge-Kutta step of a LocalTerm."""
_MOST_SUBSTEPS = 2000


@dataclass(frozen=True, eq=False)
class _Method:
    """One method of a user's term. `is_scalar` tells that its `psi` has no axis for the components."""

    function: NamedFunction
    is_scalar: bool

    def arguments(self, psi: Array, x: Mesh, t: float) -> dict[str, Any]:
        protected = psi.view()
        protected.flags.writeable = False
        values = {"psi": protected[0] if self.is_scalar else protected, "t": t, **named(x)}
        return values | {"n": density(psi)} if "n" in self.function.uses else values

    def __call__(self, psi: Array, x: Mesh, t: float) -> Array:
        """Evaluate the method. Where there is no fluid, a value that is not finite counts as 0, as for ψ·log(n)."""
        values = self.function(**self.arguments(psi, x, t))
        if np.isfinite(values).all():
            return values
        return np.where((density(psi) == 0) & ~np.isfinite(values), 0, values)


class _Trial:
    """The states on which a user's methods are tried: random ψ all over the box, with densities from 1e-6 to 1e6."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.count = scope, len(scope.components) or 1
        self.shape = (1,) * (scope.ndim - 1) + (_TRIAL_POINTS,)
        self.x = [x.reshape(self.shape) for x in scattered_points(scope.grid, _TRIAL_POINTS)]
        self.directions = [self._random(seed) for seed in range(2)]
        self.psi = self.directions[0] * np.geomspace(1e-3, 1e3, _TRIAL_POINTS)

    def _random(self, seed: int) -> Array:
        """Values of density 1."""
        shape = (self.count, *self.shape)
        values = hashing.normal(seed, tuple(slice(0, n) for n in shape), shape)
        return values / np.sqrt(density(values))

    def method(self, key: str, term: object, name: str, unit: Dimension, shapes: Sequence[Size]) -> _Method:
        """The term's method of that name, if it acts point by point and returns one of these shapes."""
        scope, key = self.scope, f"{key} ({type(term).__name__}.{name})"
        variables = ["psi", "n", *AXIS_NAMES[: scope.ndim], "t"]
        method = _Method(
            by_parameter_names(key, getattr(term, name), variables, scope.factor(1, unit)), not scope.components
        )

        def on_part(part: slice) -> Array:
            arguments = method.arguments(self.psi[..., part], [x[..., part] for x in self.x], scope.start)
            return method.function.tried(**arguments)

        values = on_part(slice(None))
        if values.shape not in shapes:
            raise InputError(f"{key}: returned the shape {values.shape}, where {shapes[0]} is needed.")
        if not np.isfinite(values).any():
            raise InputError(f"{key}: is not finite at any density. Look for a division by zero.")
        require_pointwise(key, on_part, _TRIAL_POINTS)
        return method

    def times(self, *methods: _Method) -> list[float]:
        """Choose the times at which to try the methods. One is not enough, as a term may be off at the start."""
        start, duration = self.scope.start, self.scope.end - self.scope.start
        if not any("t" in method.function.uses for method in methods):
            return [start]
        return sample_times(start, start + duration, 9) if duration else [start, start + 0.37, start + 3.7, start + 37]

    def fields(self, key: str, term: LocalTerm | LossTerm, method: _Method) -> dict[str, Any]:
        """Collect the fields of both kinds of term, and add the method's values on trial to the specification."""
        self.scope.note_function(key, lambda t: method(self.psi, self.x, t))
        fields = {"method": method, "trial": self, "in_flight": bool(term.in_flight)}
        if "t" in method.function.uses:
            arguments = method.arguments(self.psi, self.x, 0.0)
            del arguments["t"]
            fields |= {"t": TIME_ITSELF, "in_time": method.function.in_time(**arguments)}
        return fields


def read_local(scope: Scope, key: str, term: LocalTerm) -> TermRecipe:
    trial = _Trial(scope)
    of_psi = trial.psi.shape if scope.components else trial.shape
    operator = trial.method(key, term, "operator", dims.ENERGY, [of_psi])
    energy = trial.method(key, term, "energy", dims.ENERGY, [trial.shape])
    for t in trial.times(operator, energy):
        _require_consistent(f"{key} ({type(term).__name__})", operator, energy, trial, t)
    once, twice = (operator(factor * trial.psi, trial.x, scope.start) for factor in (1, 2))
    is_linear = np.allclose(twice, 2 * once, 1e-10, 0)
    flows = (trial.psi.conj() * once.reshape(trial.psi.shape)).imag  # of atoms into each component
    exchanging = (abs(flows) > 1e-8 * abs(trial.psi * once)).reshape(trial.count, -1).any(1)
    own = {"energy_density": energy, "is_linear": is_linear, "exchanging": exchanging | ("t" in operator.function.uses)}
    return TermRecipe(UserLocal, trial.fields(key, term, operator) | own)


def _require_consistent(key: str, operator: _Method, energy: _Method, trial: _Trial, t: float) -> None:
    """Refuse an operator that does not conserve the atoms, or that is not the derivative of the energy."""
    psi, x, sizes = trial.psi, trial.x, np.sqrt(density(trial.psi))
    change = 1e-5 * sizes * trial.directions[1]
    try:
        applied = operator(psi, x, t).reshape(psi.shape)
        above, below = (energy(psi + sign * change, x, t).real for sign in (1, -1))
    except Exception:  # it has worked at the start, and the run may never reach this time
        return
    scale = np.sqrt(density(applied.astype(complex))) * sizes
    if (abs((psi.conj() * applied).imag.sum(0)) > 1e-8 * scale).any():
        raise InputError(
            f"{key}: the operator does not conserve the atoms, as conj(ψ)·operator is not real. A coupling must be "
            "Hermitian. For a loss or a gain, use a LossTerm."
        )
    expected, found = 2 * (change.conj() * applied).real.sum(0), (above - below) / 2
    # An energy such as n − log(1 + n) is lost in round-off at low densities, so a few misses prove nothing.
    misses = abs(found - expected) > 1e-8 * scale + 1e-14 * abs(above)
    telling = (scale > 0) | (found != 0)
    if (misses & (sizes > 0.1)).sum() > 0.25 * (telling & (sizes > 0.1)).sum():
        with np.errstate(all="ignore"):
            ratio = np.median((found / expected)[misses])
        raise InputError(
            f"{key}: the operator is not the derivative of the energy by conj(ψ): the energy changes about "
            f"{ratio:.3g} times as much as it should. For the operator g·n^p·ψ, the energy is g·n^(p + 1)/(p + 1)."
        )


def read_loss(scope: Scope, key: str, term: LossTerm) -> TermRecipe:
    trial = _Trial(scope)
    shapes = [trial.shape, trial.psi.shape, ()] if scope.components else [trial.shape, ()]
    rate = trial.method(key, term, "rate", dims.RATE, shapes)
    if np.nan_to_num(rate(trial.psi, trial.x, scope.start)).imag.any():
        raise InputError(f"{rate.function.key}: is complex, but it must be real. For a potential, use a LocalTerm.")
    return TermRecipe(UserLoss, trial.fields(key, term, rate))


@dataclass(frozen=True, eq=False, kw_only=True)
class _UserPointwise(Term):
    """What both kinds share. `in_time` is how the method follows the time, if it does."""

    method: _Method
    trial: _Trial
    in_flight: bool
    t: float = 0.0
    in_time: Piecewise | None = None

    @property
    def alike(self) -> bool:
        return False

    def timed_shapes(self) -> Iterator[tuple[str, Signal]]:
        if self.in_time:
            yield self.method.function.key, Signal(self.method, piecewise=self.in_time)

    @property
    def release_conflict(self) -> str | None:
        return cannot_thin(self.method.function.key) if self.in_flight else None

    @property
    def overflow_hint(self) -> str:
        return f"{self.method.function.key} has no finite value for the fluid as it has become"

    def _on_trial(self, n: float) -> Array:
        """The method's values at the density n, for estimates. They are 0 wherever it has none."""
        with suppress(Exception):  # the run may never reach this time
            values = self.method(sqrt(n) * self.trial.directions[0], self.trial.x, self.t)
            return np.nan_to_num(values, posinf=0, neginf=0)
        return np.zeros(())


@dataclass(frozen=True, eq=False, kw_only=True)
class UserLocal(_UserPointwise, MixingTerm):
    """A `LocalTerm`. Its `method` is the operator."""

    energy_density: _Method
    is_linear: bool
    exchanging: Array
    """For each component, whether the term may change its mass."""
    is_power_law, column = False, "user_energy"

    @property
    def degree(self) -> float:
        return 1 if self.is_linear else 2

    def links(self, count: int) -> Array:
        return np.outer(self.exchanging, self.exchanging)

    def attracts(self, terms: TermSet) -> bool:
        return not self.is_linear

    def applied(self, psi: Array, x: Mesh, walls: Sequence[Region] = ()) -> Array:
        return np.array(self.method(psi, x, self.t), psi.dtype).reshape(psi.shape)

    def plain_flow(self, psi: Array, x: Mesh, z: complex, walls: Sequence[Region] = ()) -> Array:
        """Solve ∂ψ/∂s = z·H(ψ) by the classical Runge-Kutta method, after taking out each point's own frequency ω.

        With ψ = exp(i·Im z·ωs)·φ, a term that is a real potential leaves φ constant, and is then exact. Each point
        takes as many steps as it needs itself, so that the result does not depend on the blocks or the ranks.
        """
        phi = psi.astype(complex)
        n, first = density(phi), self.applied(phi, x)
        safe = np.maximum(n, 1e-300)
        turn = 1j * z.imag * (phi.conj() * first).real.sum(0) / safe

        def slope(phi: Array) -> Array:
            return z * self.applied(phi, x) - turn * phi

        change = np.nan_to_num(np.sqrt(density(z * first - turn * phi) / safe))
        if change.max() > 1e-14:
            counts = np.clip(np.ceil(change / _ANGLE), 1, _MOST_SUBSTEPS)
            for done in range(int(counts.max())):
                h = np.where(done < counts, 1 / counts, 0)
                k1 = slope(phi)
                k2 = slope(phi + h / 2 * k1)
                k3 = slope(phi + h / 2 * k2)
                phi = phi + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(phi + h * k3))
            if not z.real:  # the true flow keeps the density
                phi *= np.sqrt(n / np.maximum(density(phi), 1e-300))
        return phi * np.exp(turn)

    def energy(self, psi: Wavefunction) -> float:
        space, values, total = psi.space, psi.values(), 0.0
        for rows in space.row_blocks():
            total += self.energy_density(values[:, *rows], space.mesh(rows), self.t).real.sum(dtype=float)
        return float(space.integral(total))

    def report(self, psi: Wavefunction) -> Report:
        return Report(self.energy(psi), self.expectation(psi.space, psi.values()))

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        """|Hψ|/|ψ| in a thin gas counts as a potential, and its change up to the peak density as a mean field."""
        thin, dense = 1e-3 * (peak or 1), peak or 1
        linear, whole = (self._on_trial(n) / sqrt(n) for n in (thin, dense))
        return Rates(mean_field=2 * float(abs(whole - linear).max()), potential=2 * float(abs(linear).max()))


@dataclass(frozen=True, eq=False, kw_only=True)
class UserLoss(_UserPointwise, DissipativeTerm):
    """A `LossTerm`. Its `method` is the rate."""

    def _lost(self, psi: Array, x: Mesh, duration: float) -> Array:
        """ψ after that time, with the rate that it has halfway. That is of second order."""
        halfway = psi * np.exp(-duration / 2 * self.method(psi, x, self.t).real)
        return psi * np.exp(-duration * self.method(halfway, x, self.t).real)

    def plain_halves(self, space: Space, now: TermSet, t: float, tau: float, psi: Array) -> tuple[Change, Change]:
        lose = partial(self._lost, x=space.mesh(space.rows.whole), duration=tau / 2)
        return lose, lose

    def on(self, space: Space, terms: TermSet) -> HalfSteps:
        def halves(now: TermSet, layout: Layout, t: float, tau: float, values: Array | None) -> tuple[Visit, Visit]:
            def lose(psi: Array, index: Index) -> None:
                psi[...] = terms.later(self, now)._lost(psi, layout.mesh(index), tau / 2)

            return lose, lose

        return halves

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        return Rates(potential=max(float(abs(self._on_trial(n)).max()) for n in (1e-3 * peak, peak)))

    def fills(self, terms: TermSet, lowest: Callable[[], float]) -> float:
        """Nothing is known of where a gain ends."""
        return inf if self._on_trial(1e-6).real.min() < 0 else 0.0

    def conflicts(self, terms: TermSet, run: RunSettings) -> Iterator[str]:
        if run.wigner:
            yield (
                f"initial.wigner: a loss must come with its noise, which is not known for {self.method.function.key}. "
                "Give the loss in equation.powers."
            )
