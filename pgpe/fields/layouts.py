"""The two ways in which a rank holds grid values: in rows along the last axis, or in columns along x.

The fused stepper alternates between the two, so whatever acts on grid values must work in either.
"""

from collections.abc import Sequence
from copy import copy
from math import prod
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import as_strided

from pgpe import arrays
from pgpe.arrays import Array, Index
from pgpe.fields.compiling import MOST_LANES
from pgpe.fields.grid import Grid

T = TypeVar("T")
_LEAST_COLUMNS = 16
"""Fewer columns at a time would waste the memory's bandwidth."""


class Layout:
    """The grid points that a rank holds, and the blocks in which it visits them.

    Attributes:
        index: Its part of the whole grid, along x, y and z.
        coordinates: Those points' coordinates along x, y and z.
        turned: True for columns. Then x is the last axis of every array, so that its lines are contiguous.
        shape: The shape of an array in this layout.
        blocks: Parts of such an array that fit the cache.
    """

    def __init__(self, grid: Grid, index: Index, real: Any, turned: bool, components: int = 1) -> None:
        self.index, self.turned, self._real = index, turned, real
        self.coordinates = [axis.coordinates[part] for axis, part in zip(grid.axes, index)]
        self.axes = self.ordered(range(grid.ndim))
        self.shape = shape = tuple(self.ordered([len(x) for x in self.coordinates]))
        self.whole: Index = (slice(0, shape[0]),)
        row = np.zeros(shape[-1], real)
        self.nothing = as_strided(row, shape, (*[0] * (grid.ndim - 1), row.itemsize))
        """Zeros at every point, in the memory of one row."""
        points = arrays.CACHE_POINTS * 8 // row.itemsize // components
        lines = MOST_LANES if grid.ndim == 2 else 1
        self.blocks = [self.whole] if grid.ndim == 1 else arrays.blocks(shape, points=points, multiple=lines)
        if turned and (grid.ndim == 2 or prod(shape[1:]) > points):
            runs = arrays.blocks(shape[-2:], points=points, least=_LEAST_COLUMNS, multiple=MOST_LANES)
            self.blocks = runs if grid.ndim == 2 else [(slice(y, y + 1), *run) for y in range(shape[0]) for run in runs]

    def ordered(self, per_axis: Sequence[T]) -> list[T]:
        """Things for x, y and z in the order of the arrays' axes."""
        return [*per_axis[1:], per_axis[0]] if self.turned else list(per_axis)

    def natural(self, array: Array) -> Array:
        """A view of one of the arrays that is indexed [x, y, z]."""
        return np.moveaxis(array, -1, 0) if self.turned else array

    def zeros(self) -> Array:
        return np.zeros(self.shape, self._real)

    def mesh(self, index: Index) -> list[Array]:
        """x, y and z on one block, shaped to broadcast against it."""
        placed = arrays.spread(arrays.cut(self.ordered(self.coordinates), index))
        return [placed[self.axes.index(axis)] for axis in range(len(placed))]

    def with_coordinates(self, coordinates: list[Array]) -> "Layout":
        """The same points at other places, as those of a grid that has grown in time of flight."""
        other = copy(self)
        other.coordinates = coordinates
        return other
