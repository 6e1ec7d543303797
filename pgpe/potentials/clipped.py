"""A shape that ends at the box's faces, where any other would come back in on the opposite side."""

from collections.abc import Sequence
from functools import cached_property
from math import ceil, prod
from typing import TYPE_CHECKING

import numpy as np

from pgpe.arrays import Array, outer
from pgpe.fields.functions import Signal
from pgpe.fields.grid import Grid, Waves
from pgpe.potentials.panels import Panels, integrate
from pgpe.potentials.pixels import Pixels
from pgpe.potentials.shape import Integrable, Interval, Shape
from pgpe.potentials.solids import Cuboid

if TYPE_CHECKING:
    from pgpe.fields.space import Band, Space


class _Cropped(Pixels):
    """The part of a picture within a window."""

    def __init__(self, whole: Pixels, window: Sequence[Interval]) -> None:
        super().__init__(whole.values, whole.extent)
        self._window = window

    def transform(self, waves: Sequence[Waves]) -> Array:
        panels = []
        for span, count, window in zip(self.intervals, self.values.shape, self._window):
            edges = np.unique(np.clip(np.linspace(*span, count + 1), *window))
            halves = np.full(len(edges) - 1, (span[1] - span[0]) / (2 * count))
            halves[[0, -1]] = np.diff(edges)[[0, -1]] / 2
            panels.append(Panels((edges[1:] + edges[:-1]) / 2, halves, 1))
        return integrate(self.lookup, panels, waves)


class Clipped(Shape):
    """While it is cut, a shape that is neither a box nor a picture is drawn as pixels of an eighth of a cell."""

    def __init__(self, whole: Integrable, center: Sequence[Signal], grid: Grid) -> None:
        self.whole, self._center, self._grid = whole, center, grid
        self.extent, self.timed = whole.extent, any(c.varies for c in center)
        self._kept: dict[tuple[type, bytes], Array] = {}

    def _window(self, t: float) -> list[Interval]:
        """The box, as seen from the shape's centre."""
        return [
            (self._grid.axes[i].lower - (c := self._center[i](t)), self._grid.axes[i].upper - c) for i in self.bounded
        ]

    def sample(self, x: Sequence[Array], t: float) -> Array:
        within: list[Array] = [np.ones(len(xi)) for xi in x]
        for i, (low, high) in zip(self.bounded, self._window(t)):
            slack = 1e-12 * (high - low)
            within[i] = (x[i] >= low - slack) & (x[i] < high - slack)
        return self.whole.sample(x, t) * outer(within)

    @cached_property
    def _picture(self) -> Pixels:
        whole = self.whole
        if isinstance(whole, Pixels):
            return whole
        if isinstance(whole, Cuboid):
            return Pixels(np.ones([1] * len(self.bounded)), self.extent)
        cells = [(high - low) / self._grid.axes[i].spacing for i, (low, high) in zip(self.bounded, self.intervals)]
        counts = [ceil(n * min(8, (2**21 / prod(cells)) ** (1 / len(cells)))) for n in cells]
        values = np.zeros(counts)
        for n in range(13):  # each pixel is the mean over a Fibonacci lattice
            x = [np.zeros(1)] * self._grid.ndim
            for i, (low, high), count, step in zip(self.bounded, self.intervals, counts, (1, 8, 3)):
                x[i] = low + (high - low) / count * (np.arange(count) + (n * step % 13 + 0.5) / 13)
            values += whole.sample(x, 0.0).reshape(counts) / 13
        return Pixels(values, self.extent)

    def spectrum(self, space: "Space", bands: Sequence["Band"], t: float) -> list[Array]:
        pairs = list(zip(window := self._window(t), self.intervals))
        if any(high <= start or low >= end for (start, end), (low, high) in pairs):
            return [space.new_modes() for _ in bands]
        if any(low < start or high > end for (start, end), (low, high) in pairs):
            return _Cropped(self._picture, window).spectrum(space, bands, t)
        if not self.timed:
            return self.whole.spectrum(space, bands, t)
        keys = [(space.kind, np.concatenate([waves.numbers for waves in band]).tobytes()) for band in bands]
        if space.comm.max(any(key not in self._kept for key in keys)):
            self._kept |= dict(zip(keys, self.whole.spectrum(space, bands, t)))
        blocks = [space.new_modes() for _ in bands]
        for block, key in zip(blocks, keys):
            space.kernels.axpby(block, self._kept[key])
        return blocks
