"""The time between two rows of the diagnostics. By default, they show the trap's own oscillations."""

from dataclasses import replace
from decimal import Decimal
from math import pi, sqrt

import numpy as np

from pgpe.case.problem import Problem
from pgpe.potentials.sampling import probe_points
from pgpe.potentials.terms import RoughTerm, SmoothTerm

_STEPS = (100, 50, 20, 10, 5)
_ROWS_IN_A_PERIOD = 12


def _highest_frequency(problem: Problem) -> float:
    """Estimate the greatest ω with which the cloud can slosh along an axis.

    In a smooth trap ω² = 2κ·V″. That is taken over an eighth of the box, so a lattice does not count. Between walls,
    ω is that of the longest sound wave.
    """
    grid, model, squares = problem.grid, problem.model, [0.0]
    kinetic, points = model.kinetic, probe_points(grid, 4096)
    for potential in model.potentials:
        smooth = replace(potential, terms=tuple(term for term in potential.terms if isinstance(term, SmoothTerm)))
        for t in problem.times[:: 12 if smooth.varies else len(problem.times)] if smooth.terms else ():
            if not np.isfinite([own.tried(t) for term in smooth.terms for own in (term.amplitude, *term.center)]).all():
                continue
            heights = smooth.sampled(grid, t, points)
            lowest = [x[[i]] for x, i in zip(points, np.unravel_index(heights.argmin(), heights.shape))]
            for i, axis in enumerate(grid.axes):
                line = [*lowest[:i], lowest[i] + axis.length / 8 * np.array([-1, 0, 1]), *lowest[i + 1 :]]
                curvature = np.diff(smooth.sampled(grid, t, line).ravel(), 2).item() / (axis.length / 8) ** 2
                squares.append(2 * kinetic * curvature)
        rooms = [term for term in potential.terms if isinstance(term, RoughTerm) and term.complement]
        for width in (high - low for room in rooms for low, high in room.shape.intervals):
            squares.append(2 * kinetic * abs(model.mean_field(problem.density_estimate.peak)) * (pi / width) ** 2)
    return sqrt(max(squares))


def row_interval(problem: Problem, step: float) -> float:
    """The user's `diagnostics_every`; or else a round number of steps."""
    if problem.output.diagnostics_every:
        return problem.output.diagnostics_every
    angle = _highest_frequency(problem) * step
    count = next((count for count in _STEPS if count * angle <= 2 * pi / _ROWS_IN_A_PERIOD), _STEPS[-1])
    return float(count * Decimal(repr(step)))
