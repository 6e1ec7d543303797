"""What can be foretold of the fluid from a thinned grid, before anything large is allocated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import inf

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.case.initial import Initial
from pgpe.equation.model import Model
from pgpe.fields.functions import Profile
from pgpe.fields.grid import Grid
from pgpe.potentials.sampling import probe_points


@dataclass(frozen=True)
class DensityEstimate:
    """What is expected of the fluid before it exists: its greatest density, its mass, and that of a full box."""

    peak: float
    mass: float
    ceiling: float
    stored_points: int
    """How many values an initial file or array has."""


def _thomas_fermi(potential: Array, beta: float, start: Initial, mean: float) -> Array:
    """The ground state's density, if it had no kinetic energy."""
    if start.chemical_potential is not None:
        return np.maximum(start.chemical_potential - potential, 0) / beta if beta > 0 else 0 * potential
    heights = np.sort(potential - potential.min(), axis=None)
    if beta <= 0:
        return np.full(potential.shape, mean)
    levels = (beta * mean * len(heights) + np.cumsum(heights)) / np.arange(1, len(heights) + 1)
    return np.maximum(levels.min() - (potential - potential.min()), 0) / beta


def estimate_density(
    grid: Grid, model: Model, start: Initial, times: Sequence[float], stored: Array | None, count: int
) -> DensityEstimate:
    """Guess the fluid's density before there is a state.

    If the initial state comes as an array of `count` values, `stored` has some of them, evenly spread.
    """
    t, mean, shares = times[0], (start.total or 1.0) / grid.volume, start.shares(model.count)
    if start.ground_state is not None:
        fullest = model.felt_by(int(np.argmax(shares or 0)))
        prepared = fullest.potential.restricted(start.ground_state).sampled(grid, t)
        densities = [_thomas_fermi(prepared, fullest.mean_field(mean) / mean, start, mean)]
    else:
        sources = [
            psi.raw(spread(probe_points(grid))) if isinstance(psi, Profile) else stored for psi in start.psi or [0]
        ]
        sizes = (np.zeros(1) if values is None else np.nan_to_num(abs(values + 0.0), posinf=0) for values in sources)
        densities = [np.minimum(size, 1e100) ** 2 for size in sizes]
        whole = sum(density.mean() for density in densities)
        for c, density in enumerate(densities if start.mass else ()):
            density *= mean * (shares[c] / density.mean() if shares else 1 / whole) if density.any() else 1
    lowest = cache(lambda: min(potential.sampled(grid, t).min() for potential in model.potentials))
    filled = max(term.fills(then, lowest) for then in model.over(times) for term in then.terms)
    peak = max(float(sum(density.max() for density in densities)), filled if filled < inf else 0.0)
    mass = float(sum(density.mean() for density in densities)) * grid.volume
    return DensityEstimate(peak, mass, filled * grid.volume, count)
