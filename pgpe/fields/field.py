"""A distributed complex field, and its Fourier transform.

    ψ(x) = Σ modes[l]·exp(ik_l·(x − lower)),    k_l = 2πl/length,    l = 0, 1, … N/2 − 1, −N/2, … −1

So the modes are in the FFT's order, and the forward transform is the one that divides by the number of points. A rank
holds the modes with x whole, and the grid values with the last axis whole. A transform goes along one whole axis at a
time, and `Pencils` exchanges blocks between the ranks in between.
"""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property, partial
from math import prod
from threading import get_ident
from typing import Any

from pgpe import arrays
from pgpe.arrays import Array, Index
from pgpe.fields.space import Space
from pgpe.parallel.fft import BACKWARD, FORWARD, Transforms


class Field:
    """The memory of one field, which holds either its `modes` or its grid `values`. A transform spoils the other.

    Both have a leading axis for the components.
    """

    def __init__(self, space: Space, components: int | None = None) -> None:
        self._pencils, self._pool, self._kernels = space.pencils, space.pool, space.kernels
        self.space, self._fft = space, Transforms(space.pool)
        self._size, self._rows = space.grid.size, space.row_blocks()
        # A stage is a run of axes that are whole at the same time. Stages alternate between two buffers.
        self._axes: list[tuple[int, ...]] = [()]
        for axis in range(space.grid.ndim):
            self._axes[-1] += (axis,)
            if self._pencils.exchanges(axis):
                self._axes.append(())
        self._early = list(enumerate(self._axes[:-1]))
        shapes = [self._pencils.local[axes[0]] for axes in self._axes]
        count = max(prod(arrays.padded(shape)) for shape in shapes)
        buffers = [arrays.aligned_rows(components or space.components, count, space.kind) for _ in shapes[:2]]
        stages = [arrays.stacked(buffers[i % 2], shape) for i, shape in enumerate(shapes)]
        self.modes, self.values, self._stages = stages[0], stages[-1], stages
        self._parts, self._blocks = [list(stage) for stage in stages], dict[tuple[int, int], Any]()
        # The axes that are transformed a block of rows at a time, next to the pointwise work.
        self.inner = tuple(axis for axis in self._axes[-1] if axis > 0 or space.grid.ndim == 1)

    @cached_property
    def scalar(self) -> "Field":
        """The first component, for work on one array."""
        return self.component(0)

    def component(self, number: int) -> "Field":
        """One component's memory as a field with no leading axis."""
        one = copy(self)
        vars(one).pop("memory", None)
        one.modes, one.values, one._blocks = self.modes[number], self.values[number], {}
        one._stages = [stage[number : number + 1] for stage in self._stages]
        one._parts = [[parts[number]] for parts in self._parts]
        return one

    @cached_property
    def memory(self) -> Array:
        """The memory of `modes` as one row, padding included."""
        return arrays.flat(self.modes)

    def whole_along(self, axis: int) -> Array:
        """The memory that the field has while a transform is at that axis."""
        return next(stage for stage, axes in zip(self._stages, self._axes) if axis in axes)

    def _transform(self, stage: int, axes: tuple[int, ...], direction: str) -> None:
        for part in self._parts[stage]:
            self._fft(part, axes, direction)

    def outward(self, finish: bool = False) -> None:
        """Transform from `modes` to `values`. Unless `finish` is set, the `inner` axes are left as modes.

        Those axes can then be transformed a block at a time, while the block is in the cache.
        """
        for stage, axes in self._early:
            self._transform(stage, axes, BACKWARD)
            self._pencils.ascend(axes[-1], self._stages[stage], self._stages[stage + 1])
        if self.inner != self._axes[-1]:
            self._transform(-1, (0,), BACKWARD)
        if finish:
            self._transform(-1, self.inner, BACKWARD)

    def inward(self, begin: bool = False) -> None:
        """Transform from `values` to `modes`, with no normalisation. Unless `begin` is set, the `inner` axes are modes
        already.
        """
        if begin:
            self._transform(-1, self.inner, FORWARD)
        if self.inner != self._axes[-1]:
            self._transform(-1, (0,), FORWARD)
        for stage, axes in self._early[::-1]:
            self._pencils.descend(axes[-1], self._stages[stage + 1], self._stages[stage])
            self._transform(stage, axes, FORWARD)

    def cross(self, to_columns: bool, midway: Callable[[Array], None] | None = None) -> None:
        """Move grid values between the memory of `values` and that of `modes`, which has x whole.

        On pencils they pass a layout with y whole, and `midway` is called with the array that they have there.
        """
        for stage, axes in self._early[:: -1 if to_columns else 1]:
            here, beyond = self._stages[stage : stage + 2]
            if to_columns:
                self._pencils.descend(axes[-1], beyond, here)
            if axes[-1] == 1 and midway:
                midway(here)
            if not to_columns:
                self._pencils.ascend(axes[-1], here, beyond)

    def to_values(self) -> Array:
        """Transform the modes to grid values, and return those."""
        self.outward(finish=True)
        return self.values

    def real_part(self, out: Array) -> None:
        """Put the real part of the first component's grid values into `out`, a block at a time."""

        def finish(rows: Index) -> None:
            out[rows] = self._finish_block(rows)[0][0].real

        self.outward()
        self._pool.each(finish, self._rows)

    def _finish_block(self, rows: Index) -> tuple[Array, list[tuple[Array, Array]]]:
        """Transform the inner axes of some rows.

        Returns their grid values, and for each component a pair: its part of those, and its place in the field.
        """
        if (known := self._blocks.get(key := (rows[0].start, get_ident()))) is None:
            block = homes = self._stages[-1][:, *rows]
            if len(self.inner) == 1:
                block = self._pool.scratch("values", homes.shape)
            pairs = [(home if block is homes else part, home) for part, home in zip(block, homes)]
            known = self._blocks[key] = block, pairs
        for part, home in known[1]:
            self._fft.block(home, self.inner, BACKWARD, part)
        return known

    def to_modes(self, work: Callable[[Array, Index, float], None] | None = None) -> Array:
        """Transform the grid values to modes, and return those. `work` acts on each block, as in `visit_values`."""

        def visit(work: Callable[[Array, Index, float], None], rows: Index) -> None:
            work(block := self.values[:, *rows], rows, 1 / self._size)
            for part in block:
                self._fft.block(part, self.inner, FORWARD)

        if work:
            self._pool.each(partial(visit, work), self._rows)
        self.inward(begin=not work)
        if not work:
            self._kernels.axpby(self.modes, self.modes, factor=1 / self._size)
        return self.modes

    def values_of(self, modes: Array, factors: Sequence[Array | None] = ()) -> Array:
        """Use this field to get the grid values of other modes, times optional factors."""
        self._kernels.axpby(self.modes, modes, factors)
        return self.to_values()

    def visit_values(self, work: Callable[[Array, Index, float], None]) -> None:
        """Go from modes to values and back, calling `work(block, rows, gain)` while a block is in cache.

        `work` must multiply its block by `gain`, which normalises the transform at no cost.
        """

        def visit(rows: Index) -> None:
            block, pairs = self._finish_block(rows)
            work(block, rows, 1 / self._size)
            for part, home in pairs:
                self._fft.block(part, self.inner, FORWARD, home)

        self.outward()
        self._pool.each(visit, self._rows)
        self.inward()
