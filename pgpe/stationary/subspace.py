"""A small orthonormal basis of fields, with the linearised operator A written in it.

The basis is complex, and A is linear over the real numbers only. So for each field φ both A·φ and A·(iφ) are kept, and
the matrix is real, with two rows for each field. A vector's coefficients are complex, and the matrix acts on their real
and imaginary parts in turn.

All fields are orthogonal to the state's own `turns`, which takes the phase's zero mode out of the problem (Castin and
Dum, Phys. Rev. A 57 (1998) 3008).
"""

from math import sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.stationary.linearised import Linearised

_COLUMNS = 2**12
"""The basis is recombined in place, this many entries of each field at a time."""


class Subspace:
    """The basis. Its fields are flat rows, and are scaled so that the plain sum over their entries is the integral."""

    def __init__(self, equation: Linearised) -> None:
        self._equation, self._sharers, self._shape = equation, equation.space.sharers, equation.psi.shape
        self._unit = sqrt(equation.space.grid.volume)
        self._turns = np.array([self.flat(turn) for turn in equation.turns])
        self._basis = np.empty((0, equation.psi.size), complex)
        self._images = np.empty((0, 2, equation.psi.size), complex)
        self.size, self.matrix = 0, np.empty((0, 0))

    def flat(self, field: Array) -> Array:
        return self._unit * field.ravel()

    def shaped(self, row: Array) -> Array:
        return row.reshape(self._shape) / self._unit

    @property
    def capacity(self) -> int:
        return len(self._basis)

    def reserve(self, capacity: int) -> None:
        """Make room for that many fields."""
        if capacity > self.capacity:
            for array in (self._basis, self._images):
                array.resize((capacity, *array.shape[1:]), refcheck=False)

    def _overlaps(self, rows: Array, others: Array) -> Array:
        """∫ conj(other)·row, indexed [row, other]."""
        return self._sharers.sum((rows.conj() @ others.T).conj())

    def coefficients(self, rows: Array) -> Array:
        return self._overlaps(rows, self._basis[: self.size])

    def fields(self, coefficients: Array) -> Array:
        return coefficients @ self._basis[: self.size]

    def images(self, coefficients: Array) -> Array:
        """A times the fields that have these coefficients."""
        images = self._images[: self.size].view(float).reshape(2 * self.size, -1)
        return (np.ascontiguousarray(coefficients).view(float) @ images).view(complex)

    def norms(self, rows: Array) -> Array:
        return np.sqrt(self._sharers.sum([np.vdot(row, row).real for row in rows]))

    def add(self, rows: Array) -> None:
        """Widen the basis by whatever is new in these fields. They are overwritten."""
        rows /= np.maximum(self.norms(rows), 1e-300)[:, None]
        for least in (1e-13, 0.1):  # the second round takes away the round-off of the first
            for others in (self._turns, self._basis[: self.size]):
                rows -= self._overlaps(rows, others) @ others
            gram = self._overlaps(rows, rows)
            sizes, mixtures = self._sharers.on_root(lambda gram=gram: np.linalg.eigh(gram))  # type: ignore[misc]
            rows = (mixtures[:, sizes > least] / np.sqrt(sizes[sizes > least])).conj().T @ rows
        old, self.size = self.size, self.size + len(rows)
        self.reserve(self.size)
        self._basis[old : self.size] = rows
        for row, images in zip(rows, self._images[old:]):
            for image, factor in zip(images, (1, 1j)):
                image[...] = self._equation.apply((factor * row).reshape(self._shape)).ravel()
            images -= self._overlaps(images, self._turns) @ self._turns
        matrix = np.empty((2 * self.size,) * 2)
        matrix[: 2 * old, : 2 * old] = self.matrix
        if len(rows):
            matrix[2 * old :] = self.coefficients(self._images[old : self.size].reshape(2 * len(rows), -1)).view(float)
            matrix[: 2 * old, 2 * old :] = matrix[2 * old :, : 2 * old].T
        self.matrix = (matrix + matrix.T) / 2

    def shrink(self, coefficients: Array) -> Array:
        """Keep only the span of these fields. Returns the matrix that takes any old coefficients in it to new ones."""

        def orthonormal() -> Array:
            _, sizes, rows = np.linalg.svd(
                coefficients / np.linalg.norm(coefficients, axis=1)[:, None].clip(1e-300), False
            )
            return np.ascontiguousarray(rows[sizes > 1e-12])

        kept = self._sharers.on_root(orthonormal)
        real = np.stack([kept, 1j * kept], 1).view(float).reshape(2 * len(kept), -1)
        images = self._images.view(float).reshape(2 * self.capacity, -1)
        for array, mixture in ((self._basis, kept), (images, real)):
            for first in range(0, array.shape[1], _COLUMNS):
                part = array[:, first : first + _COLUMNS]
                part[: len(mixture)] = mixture @ part[: mixture.shape[1]]
        self.size, self.matrix = len(kept), real @ self.matrix @ real.T
        return kept.conj().T
