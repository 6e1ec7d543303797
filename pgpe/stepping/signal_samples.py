"""Sample a function of time within each of some steps, to find where it jumps or peaks and what its mean is.

A formula tells where it may jump or peak, since there one of its comparisons flips or one of its parts changes sign.
Those times are called marks. Between them the function is smooth, and ordinary quadrature is safe.
"""

from math import inf

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from pgpe.arrays import Array
from pgpe.fields.functions import Piecewise

NODES = np.linspace(0, 1, 17)
"""The fractions of a step at which a function is sampled."""
_BOOLE = np.array([7, *[32, 12, 32, 14] * 3, 32, 12, 32, 7]) / 360
_HALF_BOOLE = np.array([7, 32, 12, 32, 14, 32, 12, 32, 7]) / 180
_QUARTIC = np.linalg.pinv(chebvander(2 * NODES - 1, 4))
_MISFIT = np.eye(len(NODES)) - chebvander(2 * NODES - 1, 4) @ _QUARTIC
_MOST_MARKS = 4096


def changes_branch(piecewise: Piecewise, edges: Array) -> Array | None:
    """Tell for each interval between the edges whether it holds a mark. None if the function has no formula."""
    doubtful = ~piecewise.is_smooth(edges)
    if not doubtful.any():
        return doubtful
    branches = piecewise.branches(edges)
    if not len(branches):
        return None
    return np.asarray(doubtful & (branches[:, 1:] != branches[:, :-1]).any(0))


def find_marks(piecewise: Piecewise, starts: Array, width: float, precision: float = 0.0) -> Array | None:
    """Locate the marks in the intervals of that width from `starts` on, by repeated subdivision.

    They are found to `precision`, or to round-off. Returns None if there are too many.
    """
    precision = max(precision, 4 * float(np.spacing(abs(starts).max() + width)))
    while len(starts) and width > precision:
        parts = 512 if len(starts) <= 4 else 32  # a few hundred more values cost less than another call
        width /= parts
        times = starts[:, None] + width * np.arange(parts + 1)
        branches = piecewise.branches(times.ravel()).reshape(-1, *times.shape)
        starts = times[:, :-1][(branches[..., 1:] != branches[..., :-1]).any(0)]
        if len(starts) > _MOST_MARKS:
            return None
    return starts + width / 2


def _integral(piecewise: Piecewise, edges: Array) -> float | None:
    """Integrate the function by Boole's rule, halving each piece until Simpson's rule agrees with it.

    Returns None if that takes too many pieces.
    """
    starts, widths, total, scale = edges[:-1], np.diff(edges), 0.0, 0.0
    for _ in range(70):
        # An edge may lie a rounding error beyond its jump, so the ends are sampled a little within the piece.
        inset = np.minimum(8 * np.spacing(abs(edges).max()), widths / 2)
        times = starts[:, None] + widths[:, None] * NODES[::4] + np.outer(inset, [1, 0, 0, 0, -1])
        values = piecewise.values(times.ravel()).reshape(-1, 5)
        if len(starts) > 4 * _MOST_MARKS or not np.isfinite(values).all():
            return None
        fine, errors = widths * (values @ [7, 32, 12, 32, 7]) / 90, widths * abs(values @ [1, -4, 6, -4, 1]) / 180
        done = errors <= 1e-11 * (scale + abs(fine).sum())
        total, scale = total + fine[done].sum(), scale + abs(fine[done]).sum()
        if done.all():
            break
        starts, widths = starts[~done], widths[~done] / 2
        starts, widths = np.append(starts, starts + widths), np.tile(widths, 2)
    return total


class StepSamples:
    """One function over the consecutive steps of length τ that begin at `times`.

    `marked` tells which steps hold a mark. After `sample`, `lows` and `highs` hold each step's least and greatest
    value, and `misfits` how far the function leaves a quartic within it.
    """

    def __init__(self, piecewise: Piecewise, times: Array, tau: float) -> None:
        self.piecewise, self._times, self._tau = piecewise, times, tau
        marked = changes_branch(piecewise, np.append(times, times[-1] + tau))
        self.opaque = marked is None
        self.marked = np.zeros(len(times), bool) if marked is None else marked
        self.marks: dict[int, Array | None] = {}

    def keep(self, numbers: Array) -> None:
        """Leave out all steps but these, before `sample`."""
        self._times, self.marked = self._times[numbers], self.marked[numbers]

    def sample(self) -> None:
        piecewise, times, tau = self.piecewise, self._times, self._tau
        self.values = piecewise.values((times[:, None] + tau * NODES).ravel()).reshape(len(times), -1)
        self.finite: Array = np.asarray(np.isfinite(self.values).all(1))
        self.values[~self.finite] = 0
        self.lows, self.highs = self.values.min(1), self.values.max(1)
        self.misfits = abs(self.values @ _MISFIT.T).max(1)
        self._node_misfits = self.misfits.copy()
        if len(marked := np.flatnonzero(self.marked & self.finite)):
            self._find_marks(marked)
            self._sample_at_marks([i for i in marked.tolist() if self.marks[i] is not None])

    def _find_marks(self, steps: Array) -> None:
        marks = find_marks(self.piecewise, self._times[steps], self._tau)
        if marks is not None:
            self.marks |= zip(steps.tolist(), np.split(marks, np.searchsorted(marks, self._times[steps[1:]])))
        elif len(steps) > 1:
            for half in np.array_split(steps, 2):
                self._find_marks(half)
        else:
            self.marks[int(steps[0])], self.misfits[steps] = None, inf

    def _sample_at_marks(self, steps: list[int]) -> None:
        """Add samples at the marks and between them, where a pulse shows that the even samples missed."""
        if not steps:
            return
        edges = [np.sort(np.append(self._times[i] + self._tau * NODES, self.marks[i])) for i in steps]  # type: ignore[arg-type]
        times = np.concatenate([np.append(own[1:-1], (own[1:] + own[:-1]) / 2) for own in edges])
        numbers = np.repeat(steps, [2 * len(own) - 3 for own in edges])
        seen, powers = self.piecewise.values(times), chebvander(2 * (times - self._times[numbers]) / self._tau - 1, 4)
        misfits = abs(seen - (powers * (self.values @ _QUARTIC.T)[numbers]).sum(1))
        known = np.isfinite(seen)
        np.minimum.at(self.lows, numbers[known], seen[known])
        np.maximum.at(self.highs, numbers[known], seen[known])
        np.maximum.at(self.misfits, numbers[known], misfits[known])

    def edges(self, i: int) -> Array | None:
        """Times that cut step i into smooth pieces. None if it has too many marks."""
        marks = self.marks.get(i, np.empty(0))
        return None if marks is None else np.union1d(self._times[i] + self._tau * NODES, marks)

    def plain_means(self) -> tuple[Array, Array]:
        """Each step's mean from its evenly spaced samples, and whether that is in doubt."""
        means = np.where(self.lows == self.highs, self.lows, self.values @ _BOOLE)
        slack = 1e-9 * (self.highs - self.lows) + 1e-13 * abs(means)
        unsettled = abs(means - self.values[:, ::2] @ _HALF_BOOLE) > slack
        return means, unsettled | (self.misfits > 2 * self._node_misfits + slack)

    def mean(self, i: int) -> float | None:
        """Step i's mean, whatever the function does in it. None if it cannot be found."""
        edges = self.edges(i)
        integral = None if edges is None else _integral(self.piecewise, edges)
        return None if integral is None else float(integral / self._tau)

    def bend(self, i: int) -> float:
        """How far the function leaves the straight line between the ends of step i."""
        values = self.values[i]
        first, last = values[0], values[-1]
        beyond = max(self.highs[i] - max(first, last), min(first, last) - self.lows[i])
        return inf if self.edges(i) is None else float(max(beyond, abs(values - first - NODES * (last - first)).max()))

    def jumps(self, i: int) -> Array | None:
        """The times within step i at which the function jumps. None if it has too many marks."""
        marks = self.marks.get(i, np.empty(0))
        if marks is None or not len(marks):
            return marks
        gap = max(1e-11 * self._tau, 8 * float(np.spacing(abs(marks).max())))
        before, after = self.piecewise.values(np.append(marks - gap, marks + gap)).reshape(2, -1)
        return marks[abs(after - before) > 1e-3 * (self.highs[i] - self.lows[i]) + 1e-9 * abs(before)]

    def cuts(self, i: int) -> Array | None:
        """Times that cut step i into pieces on which the function is nearly straight. None if that takes too many."""
        if (marks := self.marks.get(i, np.empty(0))) is None:
            return None
        start, slack = self._times[i], 2e-3 * (self.highs[i] - self.lows[i])
        cuts = np.union1d([start, start + self._tau], marks)
        while len(cuts) < _MOST_MARKS:
            widths = np.diff(cuts)
            fractions = np.array([1e-3, 0.2505, 0.5, 0.7495, 0.999])  # the ends themselves may lie across a jump
            values = self.piecewise.values((cuts[:-1, None] + widths[:, None] * fractions).ravel()).reshape(-1, 5)
            bent = (abs(np.diff(values, 2)).max(1) > slack / 4) & (widths > 1e-9 * self._tau)
            if not bent.any():
                return cuts[1:-1]
            cuts = np.union1d(cuts, (cuts[:-1] + widths / 2)[bent])
        return None
