"""The 4N route: the eFP product by zero-padding to four times the points along each axis.

This is the method as Lin, Ma and Wang give it (arXiv:2401.07228, section 2). The padded grid is divided among the ranks
like any other. One axis is padded at a time, while it is whole, so that no zeros are sent.
"""

from collections.abc import Callable, Sequence
from math import prod

from pgpe import arrays
from pgpe.arrays import Array, Index
from pgpe.fields.kernels import Factors
from pgpe.fields.space import Space
from pgpe.parallel.fft import BACKWARD, FORWARD
from pgpe.parallel.pencils import Pencils
from pgpe.products.extended import ExtendedGrid


def _cut(axis: int, start: int | None, stop: int | None) -> Index:
    return (*[slice(None)] * axis, slice(start, stop))


class PaddedGrid(ExtendedGrid):
    """The padded grid. Its stage a has 4N points on the axes up to a. The last exists one block at a time."""

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        self._points = shape = space.grid.shape
        self._stages = [
            Pencils(
                space.comm, (*(4 * n for n in shape[: a + 1]), *shape[a + 1 :]), space.pencils.processes, space.kind
            )
            for a in range(len(shape))
        ]
        self.sample_shape = self._stages[-1].local[-1]
        self._wide = [arrays.zeros(stage.local[a], space.kind) for a, stage in enumerate(self._stages[:-1])]
        # _narrow[a] is what stage a starts from: axis a is whole and not yet padded.
        self._narrow = [space.new_modes()] + [
            arrays.zeros(stage.local[a + 1], space.kind) if stage.exchanges(a) else self._wide[a]
            for a, stage in enumerate(self._stages[:-1])
        ]

    def multiply(self, modes: Array, shift: Factors, samples: Array) -> tuple[Array, float]:
        self._kernels.axpby(self._narrow[0], modes, shift)
        for axis, wide in enumerate(self._wide):
            self._pad(self._narrow[axis], wide, axis)
            self._advance(axis)

        def finish(narrow: Array, wide: Array, rows: Index) -> None:
            self._pad(narrow, wide, self._last)
            self._fft.block(wide, (self._last,), BACKWARD)
            self._kernels.multiply(wide, samples[rows])
            self._fft.block(wide, (self._last,), FORWARD)
            self._truncate(wide, narrow, self._last)

        self._last_stage(finish)
        for axis, wide in reversed(list(enumerate(self._wide))):
            if self._stages[axis].exchanges(axis):
                self._stages[axis].descend(axis, self._narrow[axis + 1], wide)
            self._fft(wide, (axis,), FORWARD)
            self._truncate(wide, self._narrow[axis], axis)
        return self._narrow[0], 1 / prod(self._stages[-1].shape)

    def sample(self, coefficients: Sequence[Array], out: Array) -> None:
        def finish(narrow: Array, wide: Array, rows: Index) -> None:
            wide[..., : self._points[-1]], wide[..., self._points[-1] :] = narrow, 0
            self._fft.block(wide, (self._last,), BACKWARD)
            out[rows] = wide.real

        self._gather(coefficients, (0,))
        self._last_stage(finish)

    def _gather(self, coefficients: Sequence[Array], aliases: tuple[int, ...]) -> None:
        """Fill the narrow array of a stage from all bands that end in `aliases`."""
        axis = self._last - len(aliases)
        if axis < 0:
            band = self._aliases.index(aliases)
            self._kernels.axpby(self._narrow[0], coefficients[band], self._weights[band])
            return
        wide, n = self._wide[axis], self._points[axis]
        wide[_cut(axis, n, -n)] = 0
        for alias, place in enumerate((_cut(axis, None, n), _cut(axis, -n, None))):
            self._gather(coefficients, (alias, *aliases))
            wide[place] = self._narrow[axis]
        self._advance(axis)

    def _advance(self, axis: int) -> None:
        self._fft(self._wide[axis], (axis,), BACKWARD)
        if self._stages[axis].exchanges(axis):
            self._stages[axis].ascend(axis, self._wide[axis], self._narrow[axis + 1])

    def _last_stage(self, finish: Callable[[Array, Array, Index], None]) -> None:
        def visit(rows: Index) -> None:
            narrow = self._narrow[-1][rows]
            finish(narrow, self._space.pool.scratch("4N", (*narrow.shape[:-1], self.sample_shape[-1])), rows)

        self._space.pool.each(visit, arrays.blocks(self.sample_shape) if self._last else [(slice(None),)])

    def _halves(self, axis: int) -> tuple[Index, Index]:
        """Give the places of the modes from 0 up and from −N/2 up. The mode −N/2 is neither split nor summed."""
        return _cut(axis, None, self._points[axis] // 2), _cut(axis, -self._points[axis] // 2, None)

    def _pad(self, narrow: Array, wide: Array, axis: int) -> None:
        wide[_cut(axis, self._points[axis] // 2, -self._points[axis] // 2)] = 0
        for half in self._halves(axis):
            wide[half] = narrow[half]

    def _truncate(self, wide: Array, narrow: Array, axis: int) -> None:
        for half in self._halves(axis):
            narrow[half] = wide[half]
