"""Find where a function of time becomes fast, and where it is slow again, so that the error is measured there.

The twin run of `twin.py` sees only a short window of steps, and could miss a pulse. The functions of time are cheap to
evaluate, so they are sampled over all the coming steps.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from pgpe.arrays import Array
from pgpe.equation.time_dependence import TimedKey
from pgpe.fields.grid import Grid
from pgpe.stepping.signal_samples import changes_branch, find_marks

_INNER = 0.381966
"""The fraction of a step at which a function is sampled besides its ends. No period is a simple multiple of it."""
_FAST = 1e-3
"""A function is fast where it leaves a straight line by this share of its range nearby, as a sine does at ωτ = 0.13."""
_NEARBY = 32
"""In steps, to each side."""
_FAST_TRAVEL = 0.5
"""In cells in a step."""


@dataclass(frozen=True)
class Drive:
    """How fast one function of time changes within each of some steps.

    Attributes:
        strengths: For each step, how far the function leaves a straight line; 0 where that is negligible.
        strongest: For each step, the time at which it is furthest from that line.
    """

    strengths: Array
    strongest: Array


def look_ahead(keys: list[TimedKey], grid: Grid, t: float, tau: float, count: int, stable: float) -> dict[str, Drive]:
    """Find the functions of time that are fast in any of the next `count` steps of length τ.

    One also counts if it would be fast for the longest `stable` step. A shape that moves by more than half a cell in a
    step is listed too, as "<key> travels".
    """
    drives, edges = {}, t + tau * np.arange(count + 1)
    for key in keys:
        with np.errstate(all="ignore"):
            ends, bends, times = _bends(key, edges, tau)
            lows, highs = (filtered(ends, 2 * _NEARBY + 1)[:-1] for filtered in (minimum_filter1d, maximum_filter1d))
            least = (highs - lows) * max(_FAST * (tau / stable) ** 2, 1e-8) + 1e-12 * np.maximum(highs, -lows)
            drives[key.name] = Drive(np.where(bends > least, bends, 0.0), times)
            if key.axis is not None:
                travels = np.nan_to_num(abs(np.diff(ends))) / grid.axes[key.axis].spacing
                drives[f"{key.name} travels"] = Drive(
                    np.where(travels * stable / tau > _FAST_TRAVEL, travels, 0.0), times
                )
    return {name: drive for name, drive in drives.items() if drive.strengths.any()}


def _bends(key: TimedKey, edges: Array, tau: float) -> tuple[Array, Array, Array]:
    """Measure how far a function leaves the straight line between the ends of each step.

    Returns its values at the steps' ends, the greatest distance in each step, and the time of that distance.
    """
    times = edges[:-1] + _INNER * tau
    ends, inner = np.split(np.clip(key.piecewise.values(np.append(edges, times)), -1e100, 1e100), [len(edges)])
    bends = abs(inner - (1 - _INNER) * ends[:-1] - _INNER * ends[1:])
    # A kink that falls on a step's start shows only from the samples on both sides of it.
    kinks = abs(ends[1:-1] - _INNER * inner[:-1] - (1 - _INNER) * inner[1:])
    bends[1:] = np.maximum(bends[1:], kinks)
    marked = changes_branch(key.piecewise, edges)
    if marked is not None and marked.any():
        marks = find_marks(key.piecewise, edges[:-1][marked], tau, precision=1e-9 * tau)
        if marks is not None and len(marks):
            # A pulse peaks at a mark, or between two.
            peaks = np.append(marks, (marks[1:] + marks[:-1]) / 2)
            steps = np.clip(np.searchsorted(edges, peaks) - 1, 0, len(times) - 1)
            chords = ends[steps] + (peaks - edges[steps]) / tau * (ends[steps + 1] - ends[steps])
            heights = np.nan_to_num(abs(np.clip(key.piecewise.values(peaks), -1e100, 1e100) - chords))
            np.maximum.at(bends, steps, heights)
            highest = heights >= bends[steps]
            times[steps[highest]] = peaks[highest]
    return np.nan_to_num(ends), np.nan_to_num(bends), times
