"""The Fourier coefficients of any function at all, by quadrature with many nodes in each cell.

Every cell has the same nodes, so the values at one node of all cells are a shifted copy of the grid, and one
distributed FFT sums them.
"""

from collections.abc import Sequence
from itertools import product
from math import ceil, sqrt
from typing import TYPE_CHECKING

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.fields.functions import Profile
from pgpe.potentials.panels import Panels
from pgpe.potentials.shape import Interval, Shape

if TYPE_CHECKING:
    from pgpe.fields.space import Band, Space


def default_oversampling(ndim: int, timed: bool) -> int:
    """Nodes per cell and axis: fewer where they multiply, or where the work recurs at every step."""
    return ((256, 16, 4), (16, 4, 2))[timed][ndim - 1]


class OversampledFunction(Shape):
    """A function on one period. Each cell gets the same nodes, and each node costs one FFT of the grid."""

    def __init__(self, profile: Profile, cell: Sequence[Interval], oversample: int) -> None:
        self.profile, self.extent, self.oversample, self.timed = profile, tuple(cell), oversample, profile.timed
        self._weights: dict[tuple[int, int, bytes], Array] = {}

    def sample(self, x: Sequence[Array], t: float) -> Array:
        return self.profile(spread(x), t)

    def spectrum(self, space: "Space", bands: Sequence["Band"], t: float) -> list[Array]:
        return self._integrate(space, bands, t, self.oversample)

    def error_estimate(self, space: "Space", t: float = 0.0) -> float:
        """The relative L² change in the grid's own coefficients when half the nodes are dropped."""
        fine, coarse = (self._integrate(space, [space.band], t, n)[0] for n in (self.oversample, self.oversample // 2))
        coarse -= fine
        return sqrt(space.inner(coarse, coarse) / max(space.inner(fine, fine), 1e-300))

    def _integrate(self, space: "Space", bands: Sequence["Band"], t: float, nodes: int) -> list[Array]:
        from pgpe.fields.field import Field

        count = ceil(nodes / 8)
        first_cells = [
            Panels.even((low, low + axis.spacing), count, ceil(nodes / count))
            for axis, (low, _) in zip(space.grid.axes, self.intervals)
        ]
        offsets = [cell.nodes for cell in first_cells]
        weights = [[self._weigh(i, cell, band[i].k) for i, cell in enumerate(first_cells)] for band in bands]
        corners = [x - axis.lower for x, axis in zip(space.coordinates, space.grid.axes)]
        work, blocks = space.shared(Field).scalar, [space.new_modes() for _ in bands]
        for node in product(*(range(len(offset)) for offset in offsets)):
            x = [corner + offset[j] for corner, offset, j in zip(corners, offsets, node)]
            for rows in space.row_blocks():
                work.values[rows] = self.sample([x[0][rows], *x[1:]], t)
            work.to_modes()
            for block, per_axis in zip(blocks, weights):
                space.kernels.axpby(block, work.modes, [w[j] for w, j in zip(per_axis, node)], keep=1)
        return blocks

    def _weigh(self, axis: int, cell: Panels, k: Array) -> Array:
        """Row j is node j's weight at each wavenumber. It is kept if the next step will need it."""
        key = (axis, len(cell.nodes), k.tobytes())
        weights = self._weights.get(key)
        if weights is None:
            weights = np.ascontiguousarray(cell.matrix(k).T) / (2 * cell.halves.sum())
            if self.timed:
                self._weights[key] = weights
        return weights
