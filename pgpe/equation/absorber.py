"""[absorber]: layers at the box's faces, in which ψ relaxes to fluid at rest, ψ∞, at the rate σ(x).

σ rises as strength·sin² toward each face. There are two kinds:

- Pinned layers add −σ(ψ − ψ∞) to ∂ψ/∂t. They hold the phase too, and so send back long sound.
- Matched layers damp the density's excess and the velocity at the same rate, so sound meets no change of impedance.
  The velocity is the gradient of the phase, so the phase loses the solution of Δθ = ∇·(σv).
"""

import cmath
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from math import pi, sqrt
from typing import Annotated, Any, Self

import numpy as np

from pgpe.arrays import Array, Index, cut, outer, spread
from pgpe.equation.contact import Contact
from pgpe.equation.damping import damping_of
from pgpe.equation.kinds import (
    Change,
    ConvolutionTerm,
    DensityTerm,
    DissipativeTerm,
    HalfSteps,
    LayerTerm,
    MixingTerm,
    RotationTerm,
    SpectralTerm,
    Visit,
)
from pgpe.equation.kinetic import Kinetic
from pgpe.equation.matched_layers import MatchedLayers
from pgpe.equation.potential import ExternalPotential
from pgpe.equation.term import RunSettings, Term, TermSet
from pgpe.errors import InputError
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.grid import Grid
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.keys.components import per_component
from pgpe.keys.scope import Scope, is_list
from pgpe.keys.section import Key, Section
from pgpe.reading.dimensions import DENSITY, LENGTH, RATE


def _widths(scope: Scope, key: str, raw: object) -> tuple[float, ...]:
    widths = tuple(scope.number(*item, least=0, unit=LENGTH) for item in scope.per_axis(key, raw, spread=True))
    if any(2 * width > axis.length for width, axis in zip(widths, scope.grid.axes)):
        raise InputError(f"{key}: the layers of opposite faces overlap. Use at most half of the box.")
    return widths


def _densities(scope: Scope, key: str, raw: object) -> tuple[float, ...]:
    items = per_component(scope, key, raw, spread=not is_list(raw) and not raw)
    return tuple(scope.number(*item, least=0, unit=DENSITY) for item in items)


class Absorber(Section):
    """Layers at the box's faces that absorb outgoing waves, by relaxing ψ to fluid at rest.

    Args:
        width: The layers' width: one for all axes, or one for each, with 0 for none.
        strength: The greatest rate of relaxation, which is reached at the faces.
        density: The density of the fluid at rest, with one for each component. With 0, the layers take all atoms.
        kind: "pinned", the default, holds the fluid's phase too. "matched" damps its velocity instead, which lets long
            sound waves out.
    """

    width: Annotated[tuple[float, ...], Key(_widths)]
    strength: Annotated[float, Key(Scope.number, least=0, unit=RATE)]
    density: Annotated[tuple[float, ...], Key(_densities)] = 0  # type: ignore[assignment]
    kind: Any = None

    @classmethod
    def read(cls, scope: Scope, name: str, raw: object) -> Self:
        table, key = super().read(scope, name, raw), f"{name}.kind"
        kind = scope.choice(key, "pinned" if table.kind is None else table.kind, ("pinned", "matched"))
        if kind == "matched" and not all(table.density):
            raise InputError(f'{key}: "matched" layers absorb sound in a fluid, so they need absorber.density.')
        if any(table.density) and table.kind is None:
            scope.remarks.append(
                "absorber: these layers pin the phase, and so send back sound that is longer than they are wide. "
                'kind = "matched" lets it out.'
            )
        return table.model_copy(update={"kind": kind})


def read_absorber(scope: Scope, given: object) -> list[Term]:
    """The term of the [absorber] table, if there is one."""
    scope.note("absorber", "not set" if given is None else "set")
    return [] if given is None else [Absorption(**dict(Absorber.read(scope, "absorber", given)))]


@dataclass(frozen=True)
class Absorption(LayerTerm):
    """The term of the absorbing layers.

    `shaped_by` names the terms of the potential that reach into the layers, where ψ∞ is then their ground state.
    `floor` is the potential at which the fluid has its `density`.
    """

    width: tuple[float, ...]
    strength: float
    density: tuple[float, ...]
    kind: str
    shaped_by: tuple[str, ...] = ()
    floor: float = 0.0

    @property
    def needs_values(self) -> bool:
        return self.kind == "matched" or bool(self.shaped_by)

    @property
    def alike(self) -> bool:
        return not any(self.density)

    def felt_by(self, component: int) -> "Absorption":
        return replace(self, density=(self.density[component],))

    def fills(self, terms: TermSet, lowest: Callable[[], float]) -> float:
        return sum(self.density)

    def budget(self, budget: MemoryBudget) -> None:
        if self.kind == "matched":
            budget.always += budget.field + 1.5 * budget.components
            budget.briefly(3)
        if self.shaped_by:
            budget.always += 0.5 * budget.components
            budget.briefly(2 * budget.field / budget.components + 6)  # the search for the layers' state

    def conflicts(self, terms: TermSet, run: RunSettings) -> Iterator[str]:
        if not any(self.density):
            return
        if self.kind == "pinned":
            if any(issubclass(f.kind, DensityTerm) or f.field == "chemical_potential" for f in terms.timed_fields):
                yield 'absorber.kind: pinned layers hold the phase of a constant interaction. Use "matched".'
            losses = [term for term in terms.of(DissipativeTerm) if term.dissipates and term is not self]
            if losses or terms.of(MixingTerm) or terms.of(ConvolutionTerm) or terms.of(SpectralTerm):
                yield (
                    "absorber.kind: pinned layers know no coupling, spin, dipoles or losses, and no terms of your "
                    'own. Use "matched".'
                )
        if terms.of(RotationTerm):
            yield "absorber.density: in a rotating frame ψ must vanish at the box's faces. Remove this key."

    # The fluid at rest

    def mean_field(self, terms: TermSet, component: int) -> float:
        """The mean field that a component feels at the layers' density."""
        total, local = np.array(sum(self.density)), terms.of(DensityTerm)
        contact = sum(term.matrix(terms.count)[component] @ self.density for term in local if term.is_contact)
        return float(contact + sum(term.potential(total) for term in local if not term.is_contact))

    def phase(self, terms: TermSet, t: float, component: int) -> complex:
        if not self.density[component]:
            return 1
        frequency = self.floor + self.mean_field(terms, component) - damping_of(terms).chemical_potential
        return cmath.exp(-1j * frequency * t)

    def background(self, terms: TermSet, component: int) -> tuple[tuple[Term, ...], float]:
        """Give the terms whose ground state is ψ∞ for one component, and its chemical potential.

        The other components, and any powers of the density, count as a contact interaction of the same strength.
        """
        own, field = terms.felt_by(component), self.mean_field(terms, component)
        interactions = own.of(DensityTerm)
        if terms.count > 1 or all(term.is_power_law for term in interactions):
            interactions = [Contact(field / self.density[component])]
        potential = own.of(ExternalPotential)[0].restricted(self.shaped_by)
        return (*own.of(Kinetic), potential, *interactions), self.floor + field

    def _resting(self, space: Space, rows: Index) -> Array:
        """|ψ∞| by component on some rows."""
        if self.shaped_by:
            return self.amplitudes(space)[:, *rows]
        return np.sqrt(self.density).reshape(-1, *[1] * space.grid.ndim)

    # The rate σ

    def profiles(self, grid: Grid, coordinates: Sequence[Array]) -> list[Array]:
        """Each axis's part of σ, at these coordinates."""
        rates = []
        for x, axis, width in zip(coordinates, grid.axes, self.width):
            depth = 1 - np.minimum(x - axis.lower, axis.upper - x) / width if width else np.zeros_like(x)
            rates.append(self.strength * np.sin(pi / 2 * np.maximum(depth, 0)) ** 2)
        return rates

    def sigma(self, space: Space, layout: Layout, shift: float = 0.0) -> list[Array]:
        """Each axis's part of σ, at `shift` cells beyond a layout's grid points."""
        shifted = [x + shift * axis.spacing for x, axis in zip(layout.coordinates, space.grid.axes)]
        return layout.ordered(self.profiles(space.grid, shifted))

    def decay(self, space: Space, n: Array, rows: Index) -> tuple[Array, float]:
        return np.asarray(sum(spread(cut(self.sigma(space, space.rows), rows)))), 0.0

    # The steps

    def pinned(self, space: Space, now: TermSet, t: float, decay: Array, psi: Array, rows: Index) -> Array:
        """A half step of pinned layers on some rows: ψ∞ + decay·(ψ − ψ∞)."""
        phases = np.reshape([self.phase(now, t, c) for c in range(now.count)], (-1, *[1] * space.grid.ndim))
        resting = phases * self._resting(space, rows)
        return resting + decay * (psi - resting)

    def relaxing(self, space: Space, dose: Array, psi: Array, rows: Index) -> Array:
        """The factor of ψ by which matched layers damp the density's excess.

        It solves ∂n/∂s = −dose·n(n − n∞)/density up to s = 1, which leaves a vortex its empty core.
        """
        density = np.reshape(self.density, (-1, *[1] * space.grid.ndim))
        exponent = dose * self._resting(space, rows) ** 2 / density if self.shaped_by else dose
        weight = -dose * np.expm1(-exponent - 1e-30) / (exponent + 1e-30)
        return 1 / np.sqrt(np.exp(-exponent) + weight / density * abs(psi) ** 2)

    def _matched(self, space: Space) -> MatchedLayers:
        rates, between = (self.sigma(space, space.rows, shift) for shift in (0.0, 0.5))
        axes = [axis for axis, width in enumerate(self.width) if width]
        return MatchedLayers(space, self.density, axes, rates, between, self.relaxing if self.shaped_by else None)

    def plain_halves(self, space: Space, now: TermSet, t: float, tau: float, psi: Array) -> tuple[Change, Change]:
        dose, rows = tau / 2 * np.asarray(sum(spread(self.sigma(space, space.rows)))), space.rows.whole
        if self.kind == "pinned":
            first, second = (partial(self.pinned, space, now, time, np.exp(-dose), rows=rows) for time in (t, t + tau))
            return first, second
        layers = self._matched(space)
        phase = np.array([layers.lost_phase(part, n, tau).real.copy() for part, n in zip(psi, self.density)])

        def relax(psi: Array) -> Array:
            return psi * self.relaxing(space, dose, psi, rows)

        return (lambda psi: relax(psi) * np.exp(-1j * phase)), relax

    def on(self, space: Space, terms: TermSet) -> HalfSteps:
        if self.kind == "matched":
            return self._matched(space)

        @lru_cache(4)
        def decays(layout: Layout, tau: float) -> list[Array]:
            return [np.exp(-rate * tau / 2).astype(complex) for rate in self.sigma(space, layout)]

        def toward(t: float, factors: list[Array]) -> Visit:
            resting = [sqrt(n) * self.phase(terms, t, c) for c, n in enumerate(self.density)]

            def uniform(psi: Array, index: Index) -> None:
                for part, target in zip(psi, resting):
                    space.kernels.relax(part, cut(factors, index), target)

            def shaped(psi: Array, rows: Index) -> None:
                psi[...] = self.pinned(space, terms, t, outer(cut(factors, rows)), psi, rows)

            return shaped if self.shaped_by else uniform

        def halves(now: TermSet, layout: Layout, t: float, tau: float, values: Array | None) -> tuple[Visit, Visit]:
            return toward(t, decays(layout, tau)), toward(t + tau, decays(layout, tau))

        return halves
