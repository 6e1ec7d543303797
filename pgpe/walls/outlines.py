"""Where a wall stands, in the form that the compiled loops take. Lengths are in cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil, inf
from typing import TYPE_CHECKING

import numpy as np

from pgpe.arrays import Array, blocks
from pgpe.fields.grid import Grid
from pgpe.potentials.frames import Frames
from pgpe.potentials.shape import Shape
from pgpe.potentials.solids import Ellipsoid, FiniteCylinder
from pgpe.walls.response import REACH

if TYPE_CHECKING:
    from pgpe.walls.edges import Inside, Pieces

THIN = 2.0
"""A wall of fewer cells than this lets waves through."""
_MARGIN = REACH + 1


@dataclass(frozen=True)
class Placement:
    """Where a wall stands on a grid. `outside` makes it the rest of the box. `position` is None if its centre moves."""

    grid: Grid
    outside: bool
    wraps: bool
    position: Sequence[float] | None


class Outline:
    """A box, an ellipsoid or a cylinder. The vectors have an entry for each of `axes`, the axes along which it varies.

    `middle` is measured from the term's centre. `grey` is true for a picture with grey areas.
    """

    grey = False
    pose: Callable[[float], tuple[Shape, float]] | None = None
    """For a body that is turned or changes: what it is at a time, and its angle."""
    changes = False

    def __init__(self, shape: Shape, placement: Placement) -> None:
        self.placement, self.axes, self.round = placement, shape.bounded, isinstance(shape, Ellipsoid)
        self.cylinder_axis = shape.axis if isinstance(shape, FiniteCylinder) else None
        self.spacings = np.array([placement.grid.axes[axis].spacing for axis in self.axes])
        self.periods = np.array([placement.grid.shape[axis] if placement.wraps else inf for axis in self.axes], float)
        self.low, self.high = np.transpose(shape.intervals) / self.spacings

    def at(self, t: float) -> "Outline":
        return self

    @property
    def frame(self) -> tuple[Array, Array]:
        """The middle and the half-widths."""
        return (self.low + self.high) / 2, (self.high - self.low) / 2

    @property
    def thickness(self) -> tuple[float, float]:
        """The thickness of the wall's thinnest part and of its thickest. Each is exact only below THIN."""
        widths = self.high - self.low
        if not self.placement.outside:
            return (float(widths.min()),) * 2
        gaps = np.array(self.placement.grid.shape)[self.axes] - widths
        return max(0.0, float(gaps.min())), inf if self.round or self.cylinder_axis is not None else float(gaps.max())


class Resized(Outline):
    """An outline that takes the size of each of some bodies in turn."""

    def __init__(self, bodies: Sequence[Shape], placement: Placement) -> None:
        super().__init__(bodies[0], placement)
        self._others = [Outline(body, placement) for body in bodies]

    @property
    def thickness(self) -> tuple[float, float]:
        thinnest, thickest = zip(*(outline.thickness for outline in self._others))
        return min(thinnest), max(thickest)


class FrameOutline(Outline):
    """A sequence of pictures. `make` gives a frame's outline, and only the last of those is kept."""

    changes = True

    def __init__(self, frames: Frames, placement: Placement, make: Callable[[int], Outline]) -> None:
        super().__init__(frames, placement)
        self._frames, self._make, self._first = frames, lru_cache(1)(make), make(0).thickness

    def at(self, t: float) -> Outline:
        return self._make(round(self._frames.state(t)))

    @property
    def thickness(self) -> tuple[float, float]:
        return self._first


class Tabulated(Outline):
    """Any other shape, by a table of depths. Nothing is computed until it is needed."""

    def __init__(self, shape: Shape, placement: Placement, cut: Callable[[Outline], tuple["Pieces", "Inside"]]) -> None:
        super().__init__(shape, placement)
        self._cut = cut

    @cached_property
    def _nodes(self) -> list[Array]:
        """The table's nodes along each axis. They cover the shape and a margin, or one period.

        For a fixed shape they include the grid's points, so that nothing is interpolated.
        """
        placement, (middle, half) = self.placement, super().frame
        half = np.minimum(half + _MARGIN, inf if self.pose else self.periods / 2)
        cells, fixed = np.prod(2 * half), placement.position is not None
        tries = ((8, 2**16), (4, 2**18 if fixed else 2**20), (2, 2**22), (1, 2**25))
        step = next((1 / n for n, most in tries if cells * n ** len(half) <= most), (cells / 2**25) ** (1 / len(half)))
        if placement.position is not None:
            lowers = np.array([placement.grid.axes[axis].lower - placement.position[axis] for axis in self.axes])
            middle = middle + (lowers / self.spacings - middle + step / 2) % step - step / 2
        return [m + step * np.arange(-ceil(h / step), ceil(h / step) + 1) for m, h in zip(middle, half)]

    @property
    def frame(self) -> tuple[Array, Array]:
        first, last = np.transpose([x[[0, -1]] for x in self._nodes])
        return (first + last) / 2, (last - first) / 2

    @property
    def _step(self) -> float:
        return float(self._nodes[0][1] - self._nodes[0][0])

    @property
    def _inner(self) -> tuple[slice, ...]:
        rim = int(2 / self._step)
        return (slice(rim, -rim or None),) * len(self.axes)

    @cached_property
    def distances(self) -> Array:
        """The signed distance from the edge at each node, and on a rim of two cells around `_inner`."""
        from pgpe.walls.edges import Edge

        (middle, half), rim = self.frame, self._inner[0].start
        nodes = [x[0] + self._step * np.arange(-rim, len(x) + rim) for x in self._nodes]
        reaches = (self.high - self.low + 2 * _MARGIN + 4) // self.periods * (self.pose is None)
        offsets = [period * np.arange(-n, n + 1) if n else [0.0] for period, n in zip(self.periods, reaches)]
        edge = Edge(*self._cut(self), offsets, middle + np.outer([-1, 1], half + _MARGIN + 3))
        table = np.empty([len(x) for x in nodes], np.float32)
        for rows in blocks(table.shape, points=2**17):
            points = np.stack(np.meshgrid(nodes[0][rows], *nodes[1:], indexing="ij"), -1)
            table[rows] = edge.depths(points.reshape(-1, table.ndim), _MARGIN).reshape(points.shape[:-1])
        return table

    @cached_property
    def depths(self) -> Array:
        """The depth within the shape at each node. Far from the edge it may be too near to zero.

        Keys's cubic kernel leaves straight edges alone, and makes corners count alike wherever the points fall.
        """
        from scipy.ndimage import correlate1d, distance_transform_edt

        table, rim, half = self.distances, self._inner[0].start, self.frame[1]
        far, s = abs(table[self._inner]) >= _MARGIN, abs(np.arange(-rim, rim + 1) * self._step)
        weights = np.where(s < 1, 1.5 * s**3 - 2.5 * s**2 + 1, (2 - s) ** 2 * (1 - s) / 2)
        if table.ndim > 1 and self._step < 1:
            for axis in range(table.ndim):
                table = correlate1d(table, weights / weights.sum(), axis)
        table = table[self._inner].copy()
        if self.placement.position is None and table.size <= 2**23 and not far.all():
            # A wall that is painted at every step is the quicker the farther the loop may look ahead.
            if (2 * half >= self.periods).any():
                far &= np.pad(np.ones([n - 2 for n in far.shape], bool), 1)
            table += np.sign(table) * np.maximum(self._step * (distance_transform_edt(far) - 2), 0)
        return table

    def normals(self) -> list[Array]:
        """The squares of the components of the edge's normal, at each node."""
        from scipy.ndimage import gaussian_filter

        orders = np.eye(len(self.axes), dtype=int)
        squares = [gaussian_filter(self.depths, max(0.5 / self._step, 0.7), order) ** 2 + 1e-12 for order in orders]
        return [square / sum(squares) for square in squares]

    @cached_property
    def thickness(self) -> tuple[float, float]:
        """The thickness of the thinnest and the thickest part.

        A part is thin if the wall gets no deeper nearby. Near the tip of any but a very sharp corner, it does.
        """
        from scipy.ndimage import maximum_filter

        depths, step = self.distances[self._inner] * (-1 if self.placement.outside else 1), self._step
        deepest = maximum_filter(depths, 2 * ceil(2 / step) + 1, mode="reflect")
        crests = deepest[(depths > -step / 2) & (deepest - depths < 0.3)]
        if not len(crests):
            return inf, inf
        return max(2 * float(crests.min()) + step, step / 4), max(2 * float(crests.max()) + step, step / 4)
