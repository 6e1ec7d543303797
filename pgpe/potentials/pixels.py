"""The shape of a picture or an array: a function that is constant on each pixel of a rectangle."""

from collections.abc import Sequence

import numpy as np

from pgpe.arrays import Array
from pgpe.fields.grid import Waves
from pgpe.potentials.panels import Panels, integrate
from pgpe.potentials.shape import Integrable, Interval


class Pixels(Integrable):
    """A picture, whose transform is exact for its pixels. `values` has one axis for each axis that has an extent."""

    def __init__(self, values: Array, extent: Sequence[Interval | None]) -> None:
        self.values, self.extent = values, tuple(extent)

    @property
    def nbytes(self) -> int:
        return self.values.nbytes

    def lookup(self, x: Sequence[Array]) -> Array:
        """The values on the tensor grid of one vector per bounded axis."""
        return self.values[np.ix_(*self._index(x))].astype(float, copy=False)

    def _index(self, x: Sequence[Array]) -> list[Array]:
        return [
            np.clip(((xi - low) * (count / (high - low)) + 1e-9).astype(int), 0, count - 1)
            for xi, (low, high), count in zip(x, self.intervals, self.values.shape)
        ]

    def at_points(self, x: Sequence[Array]) -> Array:
        """The values anywhere, for arrays of one shape."""
        own = [x[axis] for axis in self.bounded]
        within = np.all([(low <= xi) & (xi < high) for xi, (low, high) in zip(own, self.intervals)], 0)
        return self.values[tuple(self._index(own))] * within

    def transform(self, waves: Sequence[Waves]) -> Array:
        panels = [Panels.even(span, count, 1) for span, count in zip(self.intervals, self.values.shape)]
        return integrate(self.lookup, panels, waves)

    def sample(self, x: Sequence[Array], t: float) -> Array:
        uniform = [axis for axis, interval in enumerate(self.extent) if not interval]
        return np.expand_dims(self.lookup([x[axis] for axis in self.bounded]), uniform)
