"""Exact Fourier integrals of piecewise polynomials, on tensor grids.

A function is replaced by its interpolant at each panel's Gauss nodes, and the oscillating factor is integrated exactly.
So the panels need only resolve the function, at any wavenumber. The idea is Filon's (Proc. R. Soc. Edinburgh 49 (1928)
38).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from math import prod

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import roots_legendre, spherical_jn

from pgpe.arrays import Array, along
from pgpe.fields.grid import Waves
from pgpe.potentials.nufft import point_sum
from pgpe.potentials.shape import Interval

gauss = cache(roots_legendre)


@cache
def _to_legendre(order: int) -> Array:
    """The matrix from values at the Gauss nodes to Legendre coefficients."""
    return np.linalg.inv(legvander(gauss(order)[0], order - 1))


def interpolation(order: int, u: Array) -> Array:
    """The matrix from values at the Gauss nodes to values at `u` in [−1, 1]."""
    return legvander(u, order - 1) @ _to_legendre(order)


@dataclass(frozen=True)
class Panels:
    """Intervals along one axis, each with `order` Gauss nodes."""

    middles: Array
    halves: Array
    order: int

    @classmethod
    def even(cls, interval: Interval, count: int, order: int) -> "Panels":
        half = (interval[1] - interval[0]) / (2 * count)
        return cls(interval[0] + half * (2 * np.arange(count) + 1), np.full(count, half), order)

    def __len__(self) -> int:
        return len(self.middles)

    def part(self, panels: slice) -> "Panels":
        return Panels(self.middles[panels], self.halves[panels], self.order)

    @property
    def nodes(self) -> Array:
        return (self.middles[:, None] + self.halves[:, None] * gauss(self.order)[0]).ravel()

    def basis(self, k: Array, half: float) -> Array:
        """The transforms of one centred panel's Lagrange polynomials, from ∫Pₙe^(−iqu) = 2(−i)ⁿjₙ(q)."""
        n = np.arange(self.order)
        signs = (-1j * np.where(k < 0, -1, 1)[:, None]) ** n
        return 2 * half * (signs * spherical_jn(n, abs(k[:, None]) * half)) @ _to_legendre(self.order)

    def matrix(self, k: Array) -> Array:
        """The matrix from values at `nodes` to the Fourier integral at each k."""
        halves, which = np.unique(self.halves, return_inverse=True)
        bases = np.stack([self.basis(k, half) for half in halves], axis=1)[:, which]
        return (np.exp(-1j * np.outer(k, self.middles))[:, :, None] * bases).reshape(len(k), -1)


def integrate(values: Callable[[Sequence[Array]], Array], panels: Sequence[Panels], waves: Sequence[Waves]) -> Array:
    """The Fourier integral of `values`, a real function of one vector of nodes per axis."""
    first, k = panels[0], waves[0].k
    if len(panels) == 1 and len(first) > 256 and np.ptp(first.halves) == 0:
        table, basis = values([first.nodes]).reshape(len(first), -1), first.basis(k, first.halves[0])
        return sum(b * point_sum([first.middles], v, waves) for b, v in zip(basis.T, table.T))  # type: ignore[return-value]
    nodes = [p.nodes for p in panels[1:]]
    matrices = [p.matrix(w.k) for p, w in zip(panels[1:], waves[1:])]
    total = np.zeros([len(w.numbers) for w in waves], complex)
    step = max(1, 2**21 // (first.order * max(len(k), prod(map(len, nodes)))))
    for start in range(0, len(first), step):
        part = first.part(slice(start, start + step))
        block = values([part.nodes, *nodes])
        for axis in range(len(nodes), 0, -1):
            block = along(matrices[axis - 1], block, axis)
        total += along(part.matrix(k), block, 0)
    return total
