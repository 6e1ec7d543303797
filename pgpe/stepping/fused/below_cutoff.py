"""Apply V − μ + the mean field to a state that has only the modes below a cut-off.

Those modes span at most half of each axis, so half of the lines along x are zero in 2D, and three quarters in 3D. Only
the others are transformed. Along the last axis the compiled loop goes to the grid values, multiplies, and goes back. It
has those values in its own order, so the potential is put into that order too.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from pgpe import arrays
from pgpe.arrays import Array, Index
from pgpe.fields.compiling import MOST_LANES
from pgpe.fields.field import Field
from pgpe.fields.space import Space
from pgpe.parallel.fft import BACKWARD, FORWARD, Transforms
from pgpe.stepping.fused.butterflies import radices
from pgpe.stepping.fused.drifts import TO_MODES, TO_VALUES, AxisDrifts
from pgpe.stepping.fused.flows import Kick, PointwiseFlow
from pgpe.stepping.fused.kernel import as_lines, take_passes
from pgpe.stepping.fused.passes import idle_tables, take_once


def _runs(numbers: Array, highest: int) -> list[slice]:
    """The one or two runs of these mode numbers that are at most `highest` in size."""
    kept = np.flatnonzero(abs(numbers) <= highest)
    runs = np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


class BelowCutoff:
    """The operator, for one component. `highest` has the greatest mode number that is kept along each axis."""

    def __init__(self, space: Space, pointwise: PointwiseFlow, highest: Sequence[int]) -> None:
        space.compile(take_passes)
        self._space, self._pointwise, self._fft = space, pointwise, Transforms(space.pool)
        self._field, points = space.shared(Field), space.grid.shape[-1]
        whole = [slice(None)]
        self._kept = []
        """For each axis but the last, the blocks that hold its lines that are not zero, while it is whole."""
        for axis in range(space.grid.ndim - 1):
            parts = zip(space.whole_band, space.pencils.index[axis], highest)
            runs = [
                _runs(waves.numbers[part], most) if a > axis else whole for a, (waves, part, most) in enumerate(parts)
            ]
            self._kept.append([self._field.whole_along(axis)[0][index] for index in product(*runs)])
        # A forward transform of modes gives the values at the mirrored points.
        last = AxisDrifts(space, space.grid.ndim - 1)
        self._order = -last.mode_order % points
        self._there, self._back = (last.tables([way], range(1)) for way in (TO_MODES, TO_VALUES))
        self._blocks = arrays.blocks(space.value_shape, points=2**17, multiple=MOST_LANES)

    @staticmethod
    def suits(space: Space, pointwise: PointwiseFlow) -> bool:
        """Whether the compiled loop can take this equation on this grid."""
        is_scalar = space.components == 1 and space.grid.ndim > 1
        return is_scalar and radices(space.grid.shape[-1]) is not None and pointwise.has_compiled_operator

    def move_to(self, instant: float) -> None:
        """Take the equation as it is at that instant."""
        space, batch = self._space, self._pointwise.batch([Kick(instant, 1.0, instant)], self._space.rows)
        batch.tables.numbers[0, [0, 2]] = -1 / space.grid.size, 0  # the transforms' normalisation, and no damping
        fixed = np.empty(space.value_shape, space.real)
        amplitude, batch.tables.numbers[0, 3] = batch.tables.numbers[0, 3], 0
        block = batch.rest(0)
        for index in space.rows.blocks:
            fixed[index] = (block(index) + amplitude * batch.scaled[index]).take(self._order, -1)
        kick = batch.tables._replace(along=batch.tables.along.take(self._order, -1), multiplies=1)
        self._potential = fixed
        self._tables = idle_tables(space.real, space.kind)._replace(before=self._there, kick=kick, after=self._back)
        self._calls = [self._on_rows(rows) for rows in self._blocks]

    def _on_rows(self, rows: Index) -> tuple[Any, ...]:
        lines, potential = as_lines(self._field.values[:, *rows]), as_lines(self._potential[None, *rows])
        origin = rows[0].start * (lines.shape[2] if self._space.grid.ndim == 3 else 1)
        return lines, lines, potential, origin, self._tables

    def _transform(self, axis: int, direction: str) -> None:
        if self._space.pool.threads > 1:
            for lines in self._kept[axis]:
                self._fft(lines, (axis,), direction)
        else:
            for lines in self._kept[axis]:
                self._fft.block(lines, (axis,), direction)

    def apply(self) -> None:
        """Apply the operator to the modes of the shared field. Afterwards, only those below the cut-off are right."""
        field, pencils, axes = self._field, self._space.pencils, range(len(self._kept))
        for axis in axes:
            self._transform(axis, BACKWARD)
            if pencils.exchanges(axis):
                pencils.ascend(axis, field.whole_along(axis), field.whole_along(axis + 1))
        self._space.pool.each(lambda arguments: take_once(self._space, *arguments), self._calls)
        for axis in reversed(axes):
            if pencils.exchanges(axis):
                pencils.descend(axis, field.whole_along(axis + 1), field.whole_along(axis))
            self._transform(axis, FORWARD)
