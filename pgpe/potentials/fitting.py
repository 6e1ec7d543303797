"""Cut a box into panels on which a profile is a polynomial to round-off, so that `panels.py` can integrate it."""

import heapq
from collections.abc import Callable, Sequence
from math import ceil, prod

import numpy as np

from pgpe.arrays import Array, Size, along
from pgpe.potentials.panels import Panels, gauss, interpolation
from pgpe.potentials.shape import Interval

Values = Callable[[Sequence[Array]], Array]

_ORDER = 16
_GOAL = 1e-13


class _Lines:
    """A profile along many parallel lines through a box."""

    def __init__(self, values: Values, box: Sequence[Interval], axis: int) -> None:
        self._values, self._axis = values, axis
        self._probes = [Panels.even(span, 16 if len(box) < 3 else 2, _ORDER).nodes for span in box]
        self.scale = max(float(abs(values(self._probes)).max()), 1e-300)

    def misfit(self, panels: Panels, checks: int) -> float:
        """The largest error of the interpolant, right up to each panel's ends, relative to the profile."""
        u = np.linspace(-1, 1, checks) * (1 - 1e-9)
        at_nodes, at_checks = (self._on(panels, points) for points in (gauss(panels.order)[0], u))
        self.scale = max(self.scale, float(abs(at_nodes).max()))
        return float(abs(along(interpolation(panels.order, u), at_nodes, 1) - at_checks).max()) / self.scale

    def _on(self, panels: Panels, u: Array) -> Array:
        x = list(self._probes)
        x[self._axis] = (panels.middles[:, None] + panels.halves[:, None] * u).ravel()
        return np.moveaxis(self._values(x), self._axis, 0).reshape(len(panels), len(u), -1)


def bisect(values: Values, box: Sequence[Interval], spacings: Sequence[float]) -> tuple[list[Panels], float]:
    """Halve the worst panel of each axis until all fit. Returns the panels and the relative error."""
    found = [_bisect_axis(_Lines(values, box, i), box[i], h, len(box)) for i, h in enumerate(spacings)]
    return [panels for panels, _ in found], max(error for _, error in found)


def _bisect_axis(lines: _Lines, span: Interval, spacing: float, ndim: int) -> tuple[Panels, float]:
    def entry(middle: float, half: float) -> tuple[float, float, float]:
        panel = Panels(np.array([middle]), np.array([half]), _ORDER)
        misfit = lines.misfit(panel, 2 * (_ORDER + min(ceil(half / spacing), 2048)))
        return -misfit * 2 * half / (span[1] - span[0]), middle, half

    heap = [entry((span[0] + span[1]) / 2, (span[1] - span[0]) / 2)]
    while (error := -sum(e for e, _, _ in heap)) > _GOAL and len(heap) < (1024, 128, 24)[ndim - 1]:
        _, middle, half = heapq.heappop(heap)
        for side in (-1, 1):
            heapq.heappush(heap, entry(middle + side * half / 2, half / 2))
    _, middles, halves = np.array(heap).T
    return Panels(middles, halves, _ORDER), error


def per_pixel(values: Values, box: Sequence[Interval], counts: Size) -> tuple[list[Panels], float]:
    """The fewest nodes per pixel that fit, within a budget. Returns the panels and the relative error."""
    growth = (2**27 / prod(counts)) ** (1 / len(counts))
    ladder = [(1, n) for n in (1, 2, 3, 4, 5, 6, 8, 12)] + [(2**n, _ORDER) for n in range(7)]
    chosen, worst = [], 0.0
    for axis, (span, count) in enumerate(zip(box, counts)):
        lines = _Lines(values, box, axis)
        for parts, order in [step for step in ladder if prod(step) <= max(growth, 1)]:
            panels = Panels.even(span, count * parts, order)
            some = panels.part(slice(None, None, ceil(len(panels) / 256)))
            if (error := lines.misfit(some, order + 2)) < 10 * _GOAL:
                break
        chosen.append(panels)
        worst = max(worst, error)
    return chosen, worst
