"""Random potentials that depend on the seed and the box, never on the grid or the rank count."""

from collections.abc import Callable, Sequence
from math import floor, inf, pi
from typing import TYPE_CHECKING

import numpy as np
from ducc0.fft import c2c, good_size

from pgpe import arrays
from pgpe.arrays import Array, Index, Size
from pgpe.fields import hashing
from pgpe.fields.functions import Profile
from pgpe.fields.grid import Grid
from pgpe.parallel.comm import Comm
from pgpe.parallel.memory import per_node
from pgpe.potentials.pixels import Pixels
from pgpe.potentials.shape import Interval, Shape

if TYPE_CHECKING:
    from pgpe.fields.space import Band, Space


def _extent(grid: Grid, lengths: Sequence[float]) -> tuple[Interval | None, ...]:
    return tuple(None if scale == inf else (a.lower, a.upper) for a, scale in zip(grid.axes, lengths))


def _whole(shape: Size) -> tuple[slice, ...]:
    return tuple(slice(0, n) for n in shape)


def cell_counts(grid: Grid, lengths: Sequence[float]) -> Size:
    """How many whole cells of about these lengths fill the box, on the axes where they are finite."""
    return tuple(max(1, round(a.length / scale)) for a, scale in zip(grid.axes, lengths) if scale != inf)


def _filled(shape: Size, kind: type, make: Callable[[Index], Array]) -> Array:
    """An array that is made a few rows at a time, from their global index."""
    whole: Array = np.empty(shape, kind)
    for (rows,) in arrays.blocks(shape, points=2**18):
        whole[rows] = make(arrays.within(_whole(shape), rows))
    return whole


def steps(grid: Grid, lengths: Sequence[float], seed: int, comm: Comm) -> Pixels:
    """Independent heights, uniform in (−1, 1), on cells that tile the box."""
    counts = cell_counts(grid, lengths)
    heights = per_node(
        comm, lambda: _filled(counts, float, lambda at: 2 * hashing.uniform(seed, at, counts)[..., 0] - 1)
    )
    return Pixels(heights, _extent(grid, lengths))


class Speckle(Shape):
    """The intensity |E|², with mean 1, of a Gaussian field whose spectrum is flat for Σ(k·length)² ≤ 1."""

    def __init__(self, grid: Grid, lengths: Sequence[float], seed: int, comm: Comm) -> None:
        self.extent, self._periods = _extent(grid, lengths), [axis.length for axis in grid.axes]
        cutoffs = [period / (2 * pi * scale) for period, scale in zip(self._periods, lengths)]
        self._numbers = [np.arange(-floor(c), floor(c) + 1) for c in cutoffs]
        shape = tuple(map(len, self._numbers))

        def part(index: Index) -> Array:
            squares = [(n[at] / max(c, 1)) ** 2 for n, c, at in zip(self._numbers, cutoffs, index)]
            return hashing.normal(seed, index, shape) * np.less_equal(sum(arrays.spread(squares)), 1)

        self._field = per_node(comm, lambda: (field := _filled(shape, complex, part)) / np.linalg.norm(field))

    @property
    def nbytes(self) -> int:
        return self._field.nbytes * (1 + 2**self._field.ndim)

    def _autocorrelation(self) -> Array:
        """The intensity's coefficients, in the FFT's order."""
        values = np.zeros([good_size(2 * n - 1) for n in self._field.shape], complex)
        values[_whole(self._field.shape)] = self._field
        c2c(values, forward=False, out=values)
        np.multiply(values, values.conj(), out=values)
        return c2c(values, inorm=2, out=values)

    def sample(self, x: Sequence[Array], t: float) -> Array:
        field = self._field
        for axis, (xi, numbers, period) in enumerate(zip(x, self._numbers, self._periods)):
            field = arrays.along(np.exp(2j * pi / period * np.outer(xi, numbers)), field, axis)
        return abs(field) ** 2

    def times(self, profile: Profile, outside: bool) -> Profile:
        """Return the product of a profile with this speckle, or with 1 less it. It works on tensor grids only."""

        def product(position: Sequence[Array], t: float) -> Array:
            intensity = self.sample([x.ravel() for x in position], t)
            return profile.raw(position) * (1 - intensity if outside else intensity)

        return Profile(profile.key, product, frozenset(range(len(self.extent))), False)

    def spectrum(self, space: "Space", bands: Sequence["Band"], t: float) -> list[Array]:
        blocks = [space.new_modes() for _ in bands]
        intensity = space.kept(self, lambda: per_node(space.comm, self._autocorrelation))
        for block, band in zip(blocks, bands):
            present = [np.flatnonzero(abs(w.numbers) < len(n)) for w, n in zip(band, self._numbers)]
            numbers = [w.numbers[index].astype(int) for w, index in zip(band, present)]
            block[np.ix_(*present)] = intensity[np.ix_(*numbers)]
        return blocks
