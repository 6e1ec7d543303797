"""The window route: the eFP product for a shape that is small against the box, with no FFT.

    P·V·P = S·B·C·Bᵀ·S†

S shifts the phases to the shape's place. B holds the few Slepian vectors of the shape's extent along each axis. C is
the shape's matrix among them. So the field is contracted to a small core, multiplied there, and expanded again.
"""

import numpy as np

from pgpe import arrays
from pgpe.arrays import Array, Index, along
from pgpe.fields.kernels import Factors
from pgpe.fields.space import Space, translation
from pgpe.potentials.solids import Cuboid
from pgpe.potentials.terms import RoughTerm
from pgpe.products.base import Product, scaled
from pgpe.products.cores import Core, DiagonalCore, WindowCore
from pgpe.products.slepian import slepian_basis


class WindowProduct(Product):
    """One compact shape. Each rank contracts its own modes, and one sum over ranks gives the core."""

    def __init__(self, space: Space, term: RoughTerm) -> None:
        shape, box = term.shape, isinstance(term.shape, Cuboid)
        self._space, self._term = space, term
        bases = [span and slepian_basis(a, span[1] - span[0], box) for a, span in zip(space.grid.axes, shape.extent)]
        self.bases, self.height = bases, term.height
        self._vectors = {i: b.vectors[space.mode_index[i]].astype(space.real) for i, b in enumerate(bases) if b}
        self._first, *self._others = shape.bounded
        self._sharers = space.pencils.sharing_modes(shape.bounded)
        self._core: Core = DiagonalCore(bases) if box else WindowCore(space, shape, bases, self._sharers)
        # Only the first contraction meets the whole field, so it goes block by block. Blocks of rows are
        # quickest. In 3D a contraction along x is cut along y instead, since its result is large.
        partial, rank = list(space.mode_shape), self._vectors[self._first].shape[1]
        partial[self._first] = rank
        self._partial_shape = tuple(partial)
        self._by_parts = self._first == 0 and space.grid.ndim < 3
        """Whether the blocks cut the axis that is contracted, so that their results add."""
        if space.grid.ndim == 3 and self._first == 0:
            self._blocks = arrays.blocks(space.mode_shape, 1, 4 * arrays.CACHE_POINTS, least=2)
        else:
            self._blocks = arrays.blocks(space.mode_shape, least=6 * rank if self._by_parts else 1)

    def core(self, t: float) -> Core:
        self._core.follow(t)
        return self._core

    def read(self, modes: Array, t: float) -> None:
        self._result = self.core(t).apply(self._contract(modes, t))
        self._height = self.height(t)

    def add_to(self, out: Array, factor: complex) -> None:
        self._expand(self._result * (factor * self._height), out)

    def exponentiate(self, modes: Array, t: float, z: complex) -> None:
        """modes ← exp(z·P·V·P)·modes. All that is not the identity happens in the core."""
        self._expand(self.core(t).change(self._contract(modes, t), z * self.height(t)), modes)

    def limits(self, t: float) -> tuple[float, float]:
        return scaled(self.core(t).limits, self.height(t))

    def _first_axis(self, index: Index, shift: Array | None) -> tuple[Array, Factors]:
        """A block's share of the first axis's vectors, and of a shift along that axis."""
        rows, factors = index[0] if self._by_parts else slice(None), [None] * self._space.grid.ndim
        share = None if shift is None else shift[rows]
        return self._vectors[self._first][rows], [*factors[: self._first], share, *factors[self._first + 1 :]]

    def _middle(self, t: float) -> list[float]:
        return [
            c + (span[0] + span[1]) / 2 - axis.lower if span else 0.0
            for c, span, axis in zip(self._term.position(t), self._term.shape.extent, self._space.grid.axes)
        ]

    def shifts(self, t: float) -> list[Array]:
        """For all modes of each axis, the factors that take its vectors to the shape's place."""
        found = translation(band := self._space.whole_band, self._middle(t))
        return [np.ones(len(w.numbers), complex) if shift is None else shift for shift, w in zip(found, band)]

    def _contract(self, modes: Array, t: float) -> Array:
        space = self._space
        shift = translation(space.band, self._middle(t))
        # The whole field is shifted along the first axis alone. The other axes' shifts go into their matrices.
        self._shift = shift[self._first]
        columns = [1 if f is None else f[:, None].astype(space.kind) for f in shift]
        self._shifted = {axis: self._vectors[axis] * columns[axis] for axis in self._others}
        centring, partial = None if self._shift is None else self._shift.conj(), self._partial()
        parts = space.pool.dense("parts", (len(self._blocks) if self._by_parts else 0, *partial.shape))

        def contract(number: int) -> None:
            index = self._blocks[number]
            vectors, factors = self._first_axis(index, centring)
            centred = space.pool.dense("window", modes[index].shape)
            space.kernels.axpby(centred, modes[index], factors)
            if self._by_parts:
                along(vectors.T, centred, 0, parts[number])
            else:
                partial[index] = along(vectors.T, centred, self._first)

        space.pool.each(contract, range(len(self._blocks)))
        core = parts.sum(0, out=partial) if self._by_parts else partial
        for axis in self._others:
            core = along(self._shifted[axis].conj().T, core, axis)
        self._sharers.sum_in_place(core := core.astype(complex, copy=False))
        return core

    def _expand(self, core: Array, out: Array) -> None:
        space = self._space
        core = core.astype(space.kind, copy=False)
        for axis in reversed(self._others):
            core = along(self._shifted[axis], core, axis, self._partial() if axis == self._others[0] else None)

        def expand(index: Index) -> None:
            vectors, factors = self._first_axis(index, self._shift)
            centred = space.pool.dense("window", out[index].shape)
            along(vectors, core if self._by_parts else core[index], self._first, centred)
            space.kernels.axpby(out[index], centred, factors, keep=1)

        space.pool.each(expand, self._blocks)

    def _partial(self) -> Array:
        """Room for the field contracted along the first axis, shared by all windows."""
        return self._space.pool.dense("partial", self._partial_shape)
