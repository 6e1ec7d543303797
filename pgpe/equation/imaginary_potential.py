"""The imaginary part W of a complex potential: ∂ψ/∂t = W(x, t)ψ. It absorbs where W < 0, and amplifies where W > 0.

A shape with an edge enters by its exact Fourier coefficients, in one of two ways:

- A scheme that takes the exact product steps it by exp(τ·P·W·P), which never amplifies what W only absorbs.
- Any other takes its Fourier series at the grid points. A series that is simply cut off rings all over the box, and
  would turn an absorber's ripples into gain. So its upper half is faded out, which ends them a few cells from the edge.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation.kinds import Change, DissipativeTerm, Fluctuation, HalfSteps, Visit
from pgpe.equation.potential import ExternalPotential, per_component_of
from pgpe.equation.rates import Rates
from pgpe.equation.term import RunSettings, TermSet
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.grid import Grid
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.potentials.on_grid import GridPotential
from pgpe.potentials.sampling import unit_span
from pgpe.potentials.terms import RoughTerm, SmoothTerm
from pgpe.products.operator import RoughOperator
from pgpe.walls.terms import discretized


@dataclass(frozen=True, eq=False)
class ImaginaryPotential(DissipativeTerm):
    """W at time t.

    Attributes:
        parts: W for each run of components that feel the same terms, held as if it were a real potential.
        count: The number of components.
        spans: For each of the `potential_terms`, its least and its greatest value for an amplitude of 1.
    """

    parts: tuple[ExternalPotential, ...]
    count: int
    spans: tuple[tuple[float, float], ...]
    t: float

    @classmethod
    def of(cls, parts: Sequence[ExternalPotential], count: int, grid: Grid, t: float) -> "ImaginaryPotential":
        return cls(tuple(parts), count, tuple(unit_span(term, grid, t) for part in parts for term in part.terms), t)

    @property
    def alike(self) -> bool:
        return len(self.parts) == 1

    @property
    def potential_terms(self) -> tuple[SmoothTerm | RoughTerm, ...]:
        return tuple(term for part in self.parts for term in part.terms)

    @property
    def acts(self) -> bool:
        return any(term.amplitude.tried(self.t) for term in self.potential_terms)

    def felt_by(self, component: int) -> None:
        return None

    # On a grid

    def _on_grid(self, space: Space, whole: bool = False) -> list[GridPotential]:
        """What each part has at the grid points. With `whole`, that includes the terms of the exact product."""

        def made(part: ExternalPotential) -> GridPotential:
            smooth = [term for term in part.terms if isinstance(term, SmoothTerm)]
            rough = [term for term in part.terms if isinstance(term, RoughTerm)]
            if part.rough_by == "sampled":
                return GridPotential(space, part.terms)
            return GridPotential(space, smooth, rough if whole or part.rough_by == "filtered" else (), faded=True)

        known = space.kept(self.parts[0], dict[bool, list[GridPotential]])
        whole = whole and self.parts[0].rough_by == "product"
        if whole not in known:
            known[whole] = [made(part) for part in self.parts]
        return known[whole]

    def products(self, space: Space) -> list[tuple[RoughOperator, slice]]:
        def made() -> list[tuple[RoughOperator, slice]]:
            rough = [[term for term in part.terms if isinstance(term, RoughTerm)] for part in self.parts]
            by_product = [(own, part) for own, part in zip(rough, self.parts) if own and part.rough_by == "product"]
            return [(RoughOperator(space, own, part.product), part.members) for own, part in by_product]

        return space.kept(self.potential_terms[0], made)

    def _values(self, space: Space, whole: bool = False) -> list[Array]:
        return per_component_of(self.parts, self.count, [own.at(self.t) for own in self._on_grid(space, whole)])

    def plain_halves(self, space: Space, now: TermSet, t: float, tau: float, psi: Array) -> tuple[Change, Change]:
        factors = np.exp(tau / 2 * np.array(self._values(space), float))
        return (lambda psi: psi * factors), (lambda psi: psi * factors)

    def on(self, space: Space, terms: TermSet) -> HalfSteps:
        on_grid = self._on_grid(space)

        def halves(now: TermSet, layout: Layout, t: float, tau: float, values: Array | None) -> tuple[Visit, Visit]:
            makers = [own.blocks(terms.later(self, now).t, layout) for own in on_grid]

            def amplify(psi: Array, index: Index) -> None:
                for part, make in zip(self.parts, makers):
                    rates = make(index)
                    factors = np.multiply(rates, tau / 2, out=space.pool.reals("growth", rates.shape))
                    space.kernels.multiply(psi[part.members], np.exp(factors, out=factors))

            return amplify, amplify

        return halves

    def steady_rates(self, space: Space, layout: Layout) -> Array | None:
        if not self.alike or self.parts[0].varies:
            return None
        return self._on_grid(space)[0].blocks(self.t, layout)(layout.whole)

    def fluctuation(self, space: Space) -> Fluctuation:
        values = self._values(space, whole=True)
        return Fluctuation(decay=lambda n, rows: (-np.array([own[rows] for own in values]), 0.0))

    # Estimates

    def _extremes(self, t: float) -> list[Array]:
        """Each term's least and greatest value."""
        pairs = zip(self.potential_terms, self.spans)
        return [np.nan_to_num(term.amplitude.tried(t) * np.array(span)) for term, span in pairs]

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        """Only jumps limit the step, as for a real potential."""
        pairs = zip(self.potential_terms, self._extremes(self.t))
        return Rates(potential=sum(float(abs(own).max()) for term, own in pairs if isinstance(term, RoughTerm)))

    def growth(self, grid: Grid, t: float) -> tuple[float, float]:
        return sum(max(float(own.max()), 0.0) for own in self._extremes(t)), 0.0

    @property
    def overflow_hint(self) -> str:
        return "a potential's positive imaginary part amplifies ψ without end, as no loss in equation.powers stops it"

    def budget(self, budget: MemoryBudget) -> None:
        for part in self.parts:
            part.budget(budget)

    def doubts(self, terms: TermSet, run: RunSettings) -> Iterator[tuple[str, str]]:
        absorbing = {term.label for term in self.potential_terms}
        for real in discretized([term for part in terms.of(ExternalPotential) for term in part.terms]):
            if real.label in absorbing and any(map(real.is_wall, run.times)) and real.hardness(run.times[0]) < inf:
                yield (
                    f"{real.label} absorbs inside",
                    f"{real.label} is too tall for the grid, so ψ inside it is not the true one, and neither is what "
                    'its imaginary part absorbs. Raise domain.points, or set numerics.walls = "exact".',
                )
