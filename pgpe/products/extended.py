"""What the 2N and 4N routes share: sample V's cut series on a finer grid, multiply there, and keep the low modes.

A shape's coefficients are computed once. When it moves by d, each rank multiplies its own share of them by exp(−ik·d);
or, if all shapes move together, it shifts the field the other way instead.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import product

import numpy as np

from pgpe.arrays import Array, Size
from pgpe.fields.grid import Waves
from pgpe.fields.kernels import Factors
from pgpe.fields.space import Band, Space, conjugate, translation
from pgpe.parallel.fft import Transforms
from pgpe.potentials.terms import Group, RoughTerm, group
from pgpe.products.base import Product, scaled


class ExtendedGrid(ABC):
    """Buffers and transforms for multiplying on a finer grid.

    Only V's modes with |l| < N matter. They are held as `bands`: on each axis the local mode m stands
    for l = m (alias 0) or l = m − N (alias 1). V is real, so the last axis needs alias 0 alone.
    """

    sample_shape: Size

    def __init__(self, space: Space) -> None:
        self._space, self._pencils, self._kernels = space, space.pencils, space.kernels
        self._fft = Transforms(space.pool)
        self._last = space.grid.ndim - 1
        self._aliases = [(*alias, 0) for alias in product((0, 1), repeat=self._last)]
        self.bands: list[Band] = [
            tuple(Waves(w.numbers % n - a * n, w.period) for w, n, a in zip(space.band, space.grid.shape, alias))
            for alias in self._aliases
        ]
        # Drop l = −N, and count each l > 0 on the last axis twice, for its missing conjugate.
        self._weights = [
            [(w.numbers > -n).astype(complex) for w, n in zip(band[:-1], space.grid.shape)]
            + [1 + (band[-1].numbers > 0).astype(complex)]
            for band in self.bands
        ]

    @abstractmethod
    def sample(self, coefficients: Sequence[Array], out: Array) -> None:
        """V on the extended grid, from its coefficients in each band."""

    @abstractmethod
    def multiply(self, modes: Array, shift: Factors, samples: Array) -> tuple[Array, float]:
        """The modes of P(V·shift·w) in a buffer, and the factor that normalises them."""


class ExtendedProduct(Product):
    """Any number of terms in one pass over an extended grid."""

    def __init__(self, space: Space, terms: Sequence[RoughTerm], grid: ExtendedGrid) -> None:
        self._space, self._grid, self._groups = space, grid, group(terms)
        rigid = len({g.motion for g in self._groups}) == 1 and not any(g.timed for g in self._groups)
        self._potential = (_Rigid if rigid else _Summed)(space, self._groups, grid)

    def read(self, modes: Array, t: float) -> None:
        samples, height, offset = self._potential.at(t)
        self._shift = translation(self._space.band, offset)
        self._result, scale = self._grid.multiply(modes, conjugate(self._shift), samples)
        self._scale = scale * height

    def add_to(self, out: Array, factor: complex) -> None:
        self._space.kernels.axpby(out, self._result, self._shift, factor * self._scale, keep=1)

    def limits(self, t: float) -> tuple[float, float]:
        if any(g.timed for g in self._groups):
            return self._space.sharers.span(self._potential.at(t)[0])
        lows, highs = zip(*(scaled(span, g.amplitude(t)) for g, span in zip(self._groups, self._potential.spans)))
        return sum(lows), sum(highs)


class _Rigid:
    """All groups move together, so their samples never change and the field is shifted instead."""

    def __init__(self, space: Space, groups: list[Group], grid: ExtendedGrid) -> None:
        self._groups = groups
        self._samples = np.empty((len(groups), *grid.sample_shape), space.real)
        for found, samples in zip(groups, self._samples):
            grid.sample(found.coefficients(space, grid.bands, 0.0), samples)
        self.spans = [space.sharers.span(samples) for samples in self._samples]
        self._sum = np.empty(grid.sample_shape, space.real) if len(groups) > 1 else None
        self._heights: list[float] = []

    def at(self, t: float) -> tuple[Array, float, list[float]]:
        """Return the samples, the factor by which they are to be multiplied, and the shapes' displacement."""
        heights, offset = [g.amplitude(t) for g in self._groups], self._groups[0].offset(t)
        if self._sum is None:
            return self._samples[0], heights[0], offset
        if heights != self._heights:
            samples = self._samples.reshape(len(heights), -1)
            np.dot(np.array(heights, samples.dtype), samples, out=self._sum.reshape(-1))
            self._heights = heights
        return self._sum, 1.0, offset


class _Summed:
    """Each rank phase-shifts its share of every group's coefficients; their sum is sampled anew."""

    def __init__(self, space: Space, groups: list[Group], grid: ExtendedGrid) -> None:
        self._space, self._groups, self._grid = space, groups, grid
        self._kept = [None if g.timed else g.coefficients(space, grid.bands, 0.0) for g in groups]
        self._sum = [space.new_modes() for _ in grid.bands]
        self._samples = np.empty(grid.sample_shape, space.real)
        self._state: object = None
        self.spans = []
        for kept in filter(None, self._kept):
            grid.sample(kept, self._samples)
            self.spans.append(space.sharers.span(self._samples))

    def at(self, t: float) -> tuple[Array, float, list[float]]:
        space, bands = self._space, self._grid.bands
        if self._state != (state := [term.state(t) for found in self._groups for term in found.terms]):
            for i, (found, kept) in enumerate(zip(self._groups, self._kept)):
                height, offset = found.amplitude(t), found.offset(t)
                for total, block, band in zip(self._sum, kept or found.coefficients(space, bands, t), bands):
                    space.kernels.axpby(total, block, translation(band, offset), height, keep=i > 0)
            self._grid.sample(self._sum, self._samples)
            self._state = state
        return self._samples, 1.0, [0.0] * space.grid.ndim
