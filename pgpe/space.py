"""A grid divided among ranks, and the complex fields that live on it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import pi, prod, remainder
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import as_strided

from pgpe import arrays
from pgpe.arrays import Array, Index
from pgpe.grid import Grid, Waves
from pgpe.kernels import Kernels, loops
from pgpe.parallel.comm import Comm
from pgpe.parallel.fft import BACKWARD, FORWARD, Transforms
from pgpe.parallel.pencils import Pencils, process_grid
from pgpe.parallel.team import POINTS_PER_THREAD, Team, thread_limit

T = TypeVar("T")
Band = tuple[Waves, ...]
"""A block of modes, one per local mode of the grid and equal to it modulo the point counts."""


class Space:
    """This rank's share of a grid. In 1D every rank holds, and computes, the whole of it.

    `comm` is all the ranks, and `sharers` those among which the field is divided.
    """

    def __init__(self, grid: Grid, comm: Comm, threads: int | None = None) -> None:
        self.grid, self.comm = grid, comm
        self.pencils = Pencils(comm, grid.shape, process_grid(grid.shape, comm.size))
        self.sharers = self.pencils.comm
        self.writes = comm.is_root or self.sharers is comm
        """False where this rank's share is a copy of the root's."""
        self.value_index, self.value_shape = self.pencils.index[-1], self.pencils.local[-1]
        self.mode_index, self.mode_shape = self.pencils.index[0], self.pencils.local[0]
        self.coordinates = [axis.coordinates[part] for axis, part in zip(grid.axes, self.value_index)]
        self.band: Band = tuple(
            Waves(axis.mode_numbers[part], axis.length) for axis, part in zip(grid.axes, self.mode_index)
        )
        worthwhile = max(1, prod(self.value_shape) // POINTS_PER_THREAD) if grid.ndim > 1 else 1
        self.team = Team(min(threads or thread_limit(comm), worthwhile))
        self.kernels = Kernels(self.team)
        self._shared: dict[Any, Any] = {}
        comm.staggered(loops.load)

    def shared(self, make: Callable[["Space"], T]) -> T:
        """The one instance of a set of buffers, for users that never need it at the same time."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def release(self) -> None:
        """Free the shared buffers."""
        self._shared.clear()

    def new_modes(self) -> Array:
        return arrays.zeros(self.mode_shape)

    @cached_property
    def no_potential(self) -> Array:
        """Zeros at every local grid point, in the memory of one row."""
        row = np.zeros(self.value_shape[-1])
        return as_strided(row, self.value_shape, (*[0] * (self.grid.ndim - 1), row.itemsize))

    def inner(self, a: Array, b: Array) -> float:
        """Re ∫ conj(a)·b, from the modes of both."""
        return self.grid.volume * float(self.sharers.sum(self.kernels.marginals(a, b)[0].real.sum()))

    def mesh(self, rows: Index) -> list[Array]:
        """The coordinates of some local rows, ready to broadcast."""
        return arrays.spread([self.coordinates[0][rows], *self.coordinates[1:]])

    def row_blocks(self) -> list[Index]:
        """The local grid values in blocks that fit the cache. A 1D field is one block."""
        return arrays.blocks(self.value_shape) if self.grid.ndim > 1 else [(slice(0, self.grid.size),)]


def translation(band: Band, offsets: Sequence[float]) -> list[Array | None]:
    """The factors exp(−ik·offset), which move a function by `offsets`."""
    return [
        loops.phases(waves.numbers, -2 * pi * remainder(offset / waves.period, 1)) if offset else None
        for waves, offset in zip(band, offsets)
    ]


def conjugate(factors: Sequence[Array | None]) -> list[Array | None]:
    return [None if factor is None else factor.conj() for factor in factors]


class Field:
    """A complex field that is either in `modes` or in `values`; a transform spoils the other.

    The modes are the coefficients of exp(iμ·(x − lower)).
    """

    def __init__(self, space: Space) -> None:
        self._pencils, self._team, self._kernels = space.pencils, space.team, space.kernels
        self._fft = Transforms(space.team)
        self._size, self._rows = space.grid.size, space.row_blocks()
        # A stage is a run of axes that are whole at the same time. Stages alternate between two buffers.
        self._axes: list[tuple[int, ...]] = [()]
        for axis in range(space.grid.ndim):
            self._axes[-1] += (axis,)
            if self._pencils.exchanges(axis):
                self._axes.append(())
        shapes = [self._pencils.local[axes[0]] for axes in self._axes]
        count = max(prod(arrays.padded(shape)) for shape in shapes)
        buffers = [arrays.aligned(count) for _ in shapes[:2]]
        self._arrays = [arrays.carve(buffers[i % 2], shape) for i, shape in enumerate(shapes)]
        self.modes, self.values = self._arrays[0], self._arrays[-1]
        # The axes that are transformed a block of rows at a time, next to the pointwise work.
        self._inner = tuple(axis for axis in self._axes[-1] if axis > 0 or space.grid.ndim == 1)

    def _outward(self) -> None:
        for stage, axes in enumerate(self._axes[:-1]):
            self._fft(self._arrays[stage], axes, BACKWARD)
            self._pencils.ascend(axes[-1], self._arrays[stage], self._arrays[stage + 1])
        if self._inner != self._axes[-1]:
            self._fft(self.values, (0,), BACKWARD)

    def _inward(self) -> None:
        if self._inner != self._axes[-1]:
            self._fft(self.values, (0,), FORWARD)
        for stage, axes in reversed(list(enumerate(self._axes[:-1]))):
            self._pencils.descend(axes[-1], self._arrays[stage + 1], self._arrays[stage])
            self._fft(self._arrays[stage], axes, FORWARD)

    def to_values(self) -> Array:
        self._outward()
        self._fft(self.values, self._inner, BACKWARD)
        return self.values

    def real_part(self, out: Array) -> None:
        """Put the real part of the modes' grid values into `out`, a block at a time."""

        def finish(rows: Index) -> None:
            out[rows] = self._finish_block(self.values[rows]).real

        self._outward()
        self._team.each(finish, self._rows)

    def _finish_block(self, home: Array) -> Array:
        block = self._team.scratch("values", home.shape) if len(self._inner) == 1 else home
        self._fft.block(home, self._inner, BACKWARD, block)
        return block

    def to_modes(self) -> Array:
        self._fft(self.values, self._inner, FORWARD)
        self._inward()
        self._kernels.blend(self.modes, self.modes, factor=1 / self._size)
        return self.modes

    def values_of(self, modes: Array, factors: Sequence[Array | None] = ()) -> Array:
        """Use this field to get the grid values of other modes, times optional factors."""
        self._kernels.blend(self.modes, modes, factors)
        return self.to_values()

    def visit_values(self, work: Callable[[Array, Index, float], None]) -> None:
        """Go from modes to values and back, calling `work(block, rows, gain)` while a block is in cache.

        `work` must multiply its block by `gain`, which normalises the transform at no cost.
        """

        def visit(rows: Index) -> None:
            block = self._finish_block(home := self.values[rows])
            work(block, rows, 1 / self._size)
            self._fft.block(block, self._inner, FORWARD, home)

        self._outward()
        self._team.each(visit, self._rows)
        self._inward()
