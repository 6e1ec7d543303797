"""The external potential, V(x, t)ψ, which is the sum of the [[potential]] tables."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, TypeVar

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.rates import Rates
from pgpe.equation.term import Report, Term, TermSet, Wavefunction
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.grid import Grid
from pgpe.fields.space import Space
from pgpe.potentials.sampling import probe_points, unit_samples
from pgpe.potentials.terms import RoughTerm, SmoothTerm
from pgpe.products.choice import choose_routes
from pgpe.products.discrete_potential import DiscretePotential
from pgpe.products.sizes import count_parts
from pgpe.walls.terms import discretized, exact_parts

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class ExternalPotential(Term):
    """The potential that some components feel. Components that feel other terms have another instance.

    Attributes:
        terms: The [[potential]] tables that act during the run.
        rough_by: How the scheme takes rough terms; see `Scheme.rough_by`.
        product: The route that is wanted for the eFP product.
        members: The components that feel it, which have one mass.
    """

    terms: tuple[SmoothTerm | RoughTerm, ...]
    rough_by: str
    product: str
    preparing: tuple[SmoothTerm | RoughTerm, ...] = ()
    """Further terms, which only a ground state feels."""
    members: slice = field(default_factory=lambda: slice(None))
    column = "potential_energy"

    @property
    def varies(self) -> bool:
        return any(term.deforms or term.amplitude.varies for term in self.terms)

    def on(self, space: Space) -> DiscretePotential:
        """Give the potential on a grid. It is built once, and kept."""
        return space.kept(self, lambda: DiscretePotential(space, self.terms, self.product, self.rough_by))

    def felt_by(self, component: int) -> "ExternalPotential | None":
        return replace(self, members=slice(None)) if component in range(component + 1)[self.members] else None

    def restricted(self, labels: Collection[str]) -> "ExternalPotential":
        """Keep only the terms with these labels. If that is all of them, it returns itself, with its arrays."""
        terms = tuple(term for term in self.terms + self.preparing if term.label in labels)
        return self if terms == self.terms else replace(self, terms=terms, preparing=())

    def energy(self, psi: Wavefunction) -> float:
        parts, product, energy = self.on(psi.space), psi.work().modes[self.members], 0.0
        if parts.has_product:
            parts.rough.accumulate(product, modes := psi.modes[self.members], psi.t)
            energy = psi.space.inner(modes, product)
        return energy + self._mean(psi, parts.pointwise.at(psi.t))

    def _mean(self, psi: Wavefunction, potential: Array) -> float:
        values = psi.values()[self.members]
        return float(psi.space.integral(psi.space.kernels.moments(values, values, potential).v_aa))

    def report(self, psi: Wavefunction) -> Report:
        """Measure the potential energy, and the force on each named term.

        Rough terms count through the exact product, whatever the scheme.
        """
        parts, forces = self.on(psi.space), dict[str | None, Any]()
        energy, own = self._mean(psi, parts.smooth.at(psi.t)), psi.modes[self.members]
        for name, potential in parts.named_on_grid(psi.t):
            psi.space.kernels.multiply(psi.values(), potential)
            forces[name] = (
                forces.get(name, 0) + _energy_and_force(psi.space, own, psi.work().to_modes()[self.members])[1:]
            )
        for label, operator in parts.named_products:
            operator.accumulate(product := psi.work().modes[self.members], own, psi.t)
            sums = _energy_and_force(psi.space, own, product)
            energy, forces[label] = energy + sums[0], forces.get(label, 0) + sums[1:]
        names, axes = [term.name for term in self.terms if term.name], psi.space.grid.names
        columns = {f"force_{name}_{axis}": force for name in names for axis, force in zip(axes, forces[name])}
        return Report(energy, energy, columns)

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        exact = wall = stiffness = 0.0
        for term in discretized(self.terms):
            tallest = 0.0
            for t in times if term.amplitude.varies else times[:1]:
                if term.is_wall(t):
                    stiffness, wall = max(stiffness, term.wall_stiffness), max(wall, term.effective_height(t))
                else:
                    tallest = max(tallest, term.hardness(t) * term.lasting_height.stiffness)
            exact += tallest if tallest < inf else 0.0
        return Rates(potential=exact + wall, stiffness=stiffness)

    def sampled(self, grid: Grid, t: float, x: Sequence[Array] = ()) -> Array:
        """The true potential at these coordinates or on a thinned grid, cut off far above any energy."""
        x = x or probe_points(grid)
        total = np.zeros([len(xi) for xi in x])
        for term in self.terms:
            unit = np.clip(unit_samples(term, grid, x, t), -1e100, 1e100)
            total += np.clip(term.amplitude(t), -1e100, 1e100) * unit
        return total

    def budget(self, budget: MemoryBudget) -> None:
        count_parts(budget, self.terms, self.product, self.rough_by)

    def routes(self, grid: Grid, ranks: int, times: Sequence[float]) -> dict[str, str]:
        """Say how each rough term is taken, by its label.

        A term has two routes if its height passes the cross-over to an effective wall, or if it is a picture with low
        levels.
        """
        taken, found = dict.fromkeys(parts := exact_parts(self.terms), self.rough_by), {}
        if self.rough_by == "product":
            taken = choose_routes(parts, grid, ranks, self.product)
        for term in discretized(self.terms):
            effective, exact = any(map(term.is_wall, times)), term.exact
            ways = []
            if exact and (not effective or any(map(exact.amplitude.tried, times))):
                ways.append(taken[exact])
            if effective:
                ways.append("effective")
            found[term.label] = " and ".join(ways)
        return found


def _energy_and_force(space: Space, psi: Array, v_psi: Array) -> Array:
    """Return ∫V|ψ|², and then the force along each axis, from the modes of ψ and of Vψ.

    The force is ∫|ψ|²∇V = −2·Re∫conj(∇ψ)·Vψ, which needs no derivative of V.
    """
    marginals = space.kernels.marginals(psi, v_psi)
    sums = [marginals[0].real.sum(), *(-2 * w.k @ m.imag for w, m in zip(space.band, marginals))]
    return space.grid.volume * space.sharers.sum(np.array(sums))


def per_component_of(potentials: Sequence[ExternalPotential], count: int, values: Sequence[T]) -> list[T]:
    """One value for each of `count` components, from one for each potential. Some components share a potential."""
    return [value for value, own in zip(values, potentials) for _ in range(count)[own.members]]
