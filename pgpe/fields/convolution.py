"""Convolve a real distributed field with an even kernel, on a box that may be padded with zeros.

Each axis is padded only while it is whole, so the padded field is never stored and the transposes carry less.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import prod

import numpy as np
from ducc0.fft import c2r, r2c

from pgpe import arrays
from pgpe.arrays import Array, Index, Size
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.space import Space
from pgpe.parallel.fft import BACKWARD, FORWARD, Transforms
from pgpe.parallel.pencils import Pencils


class Convolution:
    """The convolution K ∗ n, by real transforms.

    `sizes` are the padded point counts. `index` is this rank's block of the padded box's modes.
    """

    def __init__(self, space: Space, sizes: Size) -> None:
        self._space, self._sizes, self._fft = space, sizes, Transforms(space.pool)
        shape, processes = space.grid.shape, space.pencils.processes
        self._half = sizes[-1] // 2 + 1
        width = max([self._half, *processes[-1:]])  # so that each rank has some
        self._stages: list[tuple[Pencils, Array, Array]] = []
        """For each axis but the last: the array before its exchange, and that in which the axis is whole."""
        for axis in range(len(shape) - 1):
            pencils = Pencils(space.comm, (*shape[: axis + 1], *sizes[axis + 1 : -1], width), processes, space.kind)
            if axis and sizes[axis] == shape[axis]:
                whole = self._stages[0][1]
            else:
                whole = arrays.zeros(pencils.local[axis], space.kind)
            before = arrays.zeros(pencils.local[axis + 1], space.kind) if pencils.exchanges(axis) else whole
            self._stages.append((pencils, before, whole))
        self._spectrum = self._stages[-1][1] if self._stages else arrays.zeros((width,), space.kind)
        self.index = (slice(0, sizes[0]), *self._stages[0][0].index[0][1:]) if self._stages else (slice(0, width),)
        self._result = space.rows.zeros()

    def use(self, kernel: Array) -> None:
        """Take K's transform on the modes at `index`, for all later calls."""
        self._kernel = kernel.astype(self._space.real, copy=False)

    def __call__(self, source: Callable[[Index], Array], factor: float) -> Array:
        """Return factor·(K ∗ n), where `source` gives n on some rows. The result is valid until the next call."""
        each, rows = self._space.pool.each, self._space.row_blocks()
        factor /= prod(self._sizes)
        if not self._stages:
            spectrum = np.fft.rfft(source(rows[0]), self._sizes[0]) * self._kernel
            self._result[...] = factor * np.fft.irfft(spectrum, norm="forward")[: len(self._result)]
            return self._result
        each(partial(self._begin, source), rows)
        for axis, (pencils, before, whole) in reversed(list(enumerate(self._stages))):
            if before is not whole:
                pencils.descend(axis, before, whole)
            if axis:
                each(partial(self._along_y, FORWARD), arrays.blocks(self._stages[0][1].shape))
        shape = self._kernel.shape
        each(self._along_x, arrays.blocks(shape, 1, least=32 if len(shape) == 2 else 1))
        for axis, (pencils, before, whole) in enumerate(self._stages):
            if axis:
                each(partial(self._along_y, BACKWARD), arrays.blocks(self._stages[0][1].shape))
            if before is not whole:
                pencils.ascend(axis, whole, before)
        each(partial(self._finish, factor), rows)
        return self._result

    def _lines(self, rows: Index) -> Array:
        return self._space.pool.reals("lines", (*self._result[rows].shape[:-1], self._sizes[-1]))

    def _begin(self, source: Callable[[Index], Array], rows: Index) -> None:
        lines, count = source(rows), self._result.shape[-1]
        if self._sizes[-1] > count:
            given, lines = lines, self._lines(rows)
            lines[..., :count], lines[..., count:] = given, 0
        r2c(lines, (lines.ndim - 1,), out=self._spectrum[rows][..., : self._half])

    def _finish(self, factor: float, rows: Index) -> None:
        lines, spectrum = self._lines(rows), self._spectrum[rows][..., : self._half]
        c2r(spectrum, (lines.ndim - 1,), self._sizes[-1], forward=False, out=lines)
        np.multiply(lines[..., : self._result.shape[-1]], factor, out=self._result[rows])

    def _along_y(self, direction: str, rows: Index) -> None:
        short, long = self._stages[1][2], self._stages[0][1]
        count, block = short.shape[1], long[rows]
        if short is not long and direction == FORWARD:
            block[:, :count], block[:, count:] = short[rows], 0
        self._fft.block(block, (1,), direction)
        if short is not long and direction == BACKWARD:
            short[rows] = block[:, :count]

    def _along_x(self, index: Index) -> None:
        block = home = self._stages[0][2][index]
        if self._sizes[0] > len(home):
            block = self._space.pool.scratch("padded", self._kernel[index].shape)
            block[: len(home)], block[len(home) :] = home, 0
        self._fft.block(block, (0,), FORWARD)
        self._space.kernels.multiply(block, self._kernel[index])
        self._fft.block(block, (0,), BACKWARD)
        if block is not home:
            home[...] = block[: len(home)]


def count_convolution(budget: MemoryBudget, ratios: Sequence[float]) -> None:
    """Add a `Convolution`'s arrays to the forecast of the memory. `ratios` are those of the padded box to the box."""
    stages = sum(prod(ratios[axis:]) / 2 for axis in range(1, len(ratios)))
    copies = 2 if budget.ranks > 1 else 1
    budget.always += 0.5 + prod(ratios) / 4 + stages * copies
    budget.briefly(prod(ratios) / 4)
