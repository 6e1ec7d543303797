"""Foretell how much mass the first-order scheme `ltsefp` will gain, since its factor 1 − iτV is not unitary."""

from collections.abc import Sequence
from math import prod

import numpy as np

from pgpe.case.density_estimate import DensityEstimate
from pgpe.equation.model import Model
from pgpe.fields.grid import Grid
from pgpe.potentials.sampling import probe_points, unit_samples
from pgpe.walls.terms import exact_parts


def lawson_gain(grid: Grid, model: Model, expected: DensityEstimate, times: Sequence[float], step: float) -> float:
    """About the most that the mass can gain from 1 − iτV, relative to itself.

    The rate is τ·∫V²n. The fluid is taken to fill each term at its peak density, as far as its mass goes.
    """
    rate = 0.0
    for term in exact_parts([term for potential in model.potentials for term in potential.terms]):
        x, volume = probe_points(grid), grid.volume
        if not term.complement:  # a small shape could slip between the probes
            for i, (low, high) in zip(term.shape.bounded, term.shape.intervals):
                width = min(high - low, grid.axes[i].length)
                x[i] = term.center[i](times[0]) + low + width * (np.arange(32) + 0.4321) / 32
                volume *= width / grid.axes[i].length
        squares = np.sort(unit_samples(term, grid, x, times[0]) ** 2, axis=None)[::-1]
        filling = np.arange(len(squares) + 1) * (volume / prod(map(len, x)) * expected.peak / (expected.mass or 1))
        amplitudes = np.nan_to_num([term.amplitude.tried(t) for t in times])
        with np.errstate(over="ignore", invalid="ignore"):
            rate += float(np.mean(amplitudes**2) * (squares @ np.diff(np.minimum(filling, 1))))
    with np.errstate(over="ignore"):
        return float(np.expm1(step * rate * (times[-1] - times[0])))
