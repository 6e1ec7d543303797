"""Warn of tunnelling through a sharp barrier that the grid does not resolve.

A barrier that is D decay lengths thick passes the amplitude exp(−D). The grid's highest modes pass some of their own,
so the thicker the barrier, the finer the grid must be. An effective wall is also lower than the true one.
"""

from collections.abc import Collection, Iterator, Sequence
from math import ceil, exp, inf, sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.equation.potential import ExternalPotential
from pgpe.fields.grid import Grid
from pgpe.potentials.sampling import unit_samples
from pgpe.walls.response import TOP
from pgpe.walls.terms import DiscretizedTerm, discretized

_NEGLIGIBLE = 8.5
"""In decay lengths. A barrier this thick passes an amplitude of 2e-4."""
_SAMPLES = {1: 4096, 2: 400, 3: 64}
_MOST_TERMS = 32
"""Among more terms than this, no single one is taken for a junction."""


def _resolved(decays: float) -> float:
    """The V·h²/κ up to which the rate is right to 10%. It is fitted to the level splittings of square double wells."""
    return 2.0 if decays < 2.5 else min(1.5, exp(0.9 * (4.2 - decays)))


def tunnelling_warnings(problem: Problem, times: Sequence[float], told: Collection[str]) -> Iterator[tuple[str, str]]:
    """Topics and warnings, for each barrier that divides the fluid and is thin enough to let some through.

    One of which the user has been `told` that it is too thin or too tall needs a finer grid in any case.
    """
    for potential in problem.model.potentials:
        if len(potential.terms) > _MOST_TERMS:
            continue
        for term in discretized(potential.terms):
            if f"{term.label} thin" in told or f"{term.label} tall" in told:
                continue
            own = times if term.amplitude.varies else times[:1]
            # The height that it has for a quarter of the time at least: a ramp only passes through its lower heights.
            t = sorted(own, key=term.lasting_height)[3 * len(own) // 4]
            hardness = term.lasting_height(t) / term.lasting_height.stiffness
            if hardness <= _resolved(_NEGLIGIBLE) or (cells := _thickness(problem, potential, term, t)) == inf:
                continue
            decays = sqrt(hardness) * cells
            if decays < _NEGLIGIBLE and term.hardness(t) > _resolved(decays):
                factor, fault = sqrt(1.2 * hardness / _resolved(decays)), "its rate of tunnelling is not to be trusted"
            elif term.is_wall(t) and sqrt(TOP) * cells < _NEGLIGIBLE <= decays:
                factor = 1.2 * _NEGLIGIBLE / sqrt(TOP) / cells
                fault = f"it lets an amplitude of {exp(-sqrt(TOP) * cells):.0e} through, where the true one holds"
            else:
                continue
            axes = enumerate(problem.grid.shape)
            points = [2 * ceil(n * factor / 2) if axis in term.shape.bounded else n for axis, n in axes]
            yield (
                f"{term.label} tunnelling",
                f"{term.label} divides the fluid, and is {cells:.2g} cells thick with V·h²/κ = {hardness:.3g}. On this "
                f"grid {fault}. If tunnelling matters, use domain.points = {points}.",
            )


def _window(term: DiscretizedTerm, grid: Grid, t: float) -> list[Array]:
    """Points that cover the shape and two cells around it."""
    lines = []
    for axis, center, span in zip(grid.axes, term.position(t), term.shape.extent):
        low, high = axis.lower, axis.upper
        if span and span[1] - span[0] + 4 * axis.spacing < axis.length:
            low, high = center + span[0] - 2 * axis.spacing, center + span[1] + 2 * axis.spacing
        lines.append(low + (high - low) * (np.arange(count := _SAMPLES[grid.ndim]) + 0.5) / count)
    return lines


def _thickness(problem: Problem, potential: ExternalPotential, term: DiscretizedTerm, t: float) -> float:
    """Measure a barrier in cells, between the two largest pools of fluid that it parts. It is inf if it parts none."""
    from scipy.ndimage import distance_transform_edt, label

    grid, x = problem.grid, _window(term, problem.grid, t)
    shape = unit_samples(term, grid, x, t) / term.lasting_height.peak
    if np.mean((shape > 0.02) & (shape < 0.98)) > 0.1 or shape.min() < 0:  # it has no sharp edge
        return inf
    others = [other for other in potential.terms if other is not term]
    rest = ExternalPotential(tuple(others), potential.rough_by, potential.product)
    everywhere = rest.sampled(grid, t)
    reach = max(
        2 * problem.model.mean_field(problem.density_estimate.peak), np.quantile(everywhere, 0.1) - everywhere.min()
    )
    open_to_fluid = rest.sampled(grid, t, x) <= everywhere.min() + reach
    if term.lasting_height(t) < reach / 2:  # the fluid flows over it
        return inf
    pools, count = label(open_to_fluid & (shape < 0.5))
    if count < 2 or count <= label(open_to_fluid)[1]:
        return inf
    first, second = 1 + np.argsort(-np.bincount(pools.ravel())[1:])[:2]
    cells = [(line[1] - line[0]) / axis.spacing for line, axis in zip(x, grid.axes)]
    return max(float(distance_transform_edt(pools != first, cells)[pools == second].min()) - min(cells), 0.1)
