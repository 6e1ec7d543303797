"""What a careful user would do without pgpe: Strang splitting with V sampled, or averaged over cells."""

import numpy as np

from pgpe.arrays import Array, outer
from pgpe.fields.grid import Grid
from pgpe.fields.layouts import Layout
from pgpe.potentials.on_grid import GridPotential
from pgpe.potentials.terms import RoughTerm
from pgpe.products.discrete_potential import DiscretePotential
from pgpe.stepping.flows import Flows
from pgpe.stepping.schemes.base import Scheme
from pgpe.stepping.schemes.strang import Strang
from pgpe.studies.outcomes import Outcome
from tools.cases import Document, started


def coverage(term: RoughTerm, grid: Grid, t: float, averaged: bool) -> list[Array]:
    """Per axis, how much of each cell a box covers; or else whether it covers the cell's grid point."""
    shares = []
    for axis, center, (_, half) in zip(grid.axes, term.position(t), term.shape.intervals):
        depth = half - abs(axis.coordinates - center)
        covered = np.clip(depth + axis.spacing / 2, 0, min(axis.spacing, 2 * half)) / axis.spacing
        shares.append(covered if averaged else 1.0 * (depth > 1e-12))
    return shares


class _Boxes(GridPotential):
    """Smooth terms, and boxes that stay clear of the periodic edge."""

    def add(self, term: RoughTerm, averaged: bool) -> None:
        def contribute(out: Array, t: float, side: Layout) -> None:
            shares = side.ordered(coverage(term, self._space.grid, t, averaged))
            out += term.height(t) * outer(shares)
            if term.complement:
                out += term.background(t)

        if term.moves or term.amplitude.varies:
            self._changing.append(contribute)
            self._deforming.append(term)
        else:
            contribute(self._still(term.amplitude), 0, self._space.rows)


class StrangSampled(Strang):
    rough_by, averaged = "sampled", False

    def step(self, flow: Flows, t: float, tau: float, instant: float) -> None:
        """It stands in for another scheme, whose `instant` may not be the step's middle."""
        super().step(flow, t, tau, t + tau / 2)

    def in_exponent(self, parts: DiscretePotential) -> GridPotential:
        potential = _Boxes(parts.space, parts.smooth_terms)
        for term in parts.rough_terms:
            potential.add(term, self.averaged)
        return potential


class StrangAveraged(StrangSampled):
    averaged = True


BASELINES: dict[str, type[Scheme]] = {"strang, V sampled": StrangSampled, "strang, V averaged": StrangAveraged}


def finished(case: Document, scheme: str) -> Outcome:
    """The case at its end, by one of pgpe's schemes or by a baseline, however coarse the run is."""
    time = case["time"] | {"scheme": "tsfp" if scheme in BASELINES else scheme}
    solver = started(case | {"time": time, "numerics": {"walls": "exact", "drift_limit": "inf"}})
    if scheme in BASELINES:
        solver.scheme = BASELINES[scheme](solver.space, solver.problem.model)
    solver.advance(solver.problem.time.end)
    return Outcome(solver.space.grid, (solver.space, solver.modes), solver.stepping_seconds)
