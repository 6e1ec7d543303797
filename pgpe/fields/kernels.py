"""Pointwise operations on a rank's arrays, in one, two or three dimensions.

The compiled loops of `loops.py` all take arrays with three axes. This file gives arrays that shape, which is called
lifting them, and divides the work among the threads.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from pgpe.arrays import Array, Index, Size, blocks
from pgpe.fields import loops
from pgpe.fields.compiling import prepare
from pgpe.parallel.threads import ThreadPool

Factors = Sequence[Array | None]
"""One complex vector per axis, standing for their outer product. None is a vector of ones."""


@cache
def _ones(count: int) -> Array:
    return np.ones(count, complex)


_ONE = _ones(1)


def lift(array: Array) -> Array:
    """Return a view of the array with three axes, as the loops take it."""
    if array.ndim == 3:
        return array
    return array[:, None] if array.ndim == 2 else array[None, None]


def lift_parts(parts: Array) -> Array:
    """Return a view with three axes after the leading one for the components."""
    if parts.ndim == 4:
        return parts
    return parts[:, :, None] if parts.ndim == 3 else parts[:, None, None]


def lift_vectors(vectors: Sequence[Array], filler: Array) -> Sequence[Array]:
    """From one vector for each axis to three, for lifted arrays. `filler` stands for the axes that were added."""
    if len(vectors) == 1:
        return filler, filler, vectors[0]
    return vectors if len(vectors) == 3 else (vectors[0], filler, vectors[1])


def _vectors(factors: Factors, shape: Size) -> Sequence[Array]:
    """Three vectors for lifted arrays, with ones where a factor is missing."""
    if len(shape) == 1:
        return _ONE, _ONE, _ones(shape[0]) if not factors or factors[0] is None else factors[0]
    return lift_vectors([_ones(n) if f is None else f for f, n in zip(factors or (None,) * 3, shape)], _ONE)


def _part(loop: Any, arrays: Sequence[Array], vectors: Sequence[Array], scalars: Sequence[Any], rows: Index) -> None:
    loop(*(a[rows] for a in (*arrays, *vectors[:1])), *vectors[1:], *scalars)


class Moments(NamedTuple):
    """Sums over grid points for two fields a and b. Here aa is |a|², ab is Re(conj(a)·b), and bb is |b|²."""

    v_aa: float
    v_ab: float
    v_bb: float
    aa_aa: float
    aa_ab: float
    aa_bb: float
    ab_ab: float
    ab_bb: float
    bb_bb: float


class Kernels:
    """Runs the compiled loops, on all of a rank's threads where those are idle.

    An array with more axes than the grid's `ndim` has a leading one for the components, which are taken in turn.
    """

    def __init__(self, pool: ThreadPool, ndim: int = 3) -> None:
        self._pool, self._ndim = pool, ndim
        self._ready: set[Any] = set()
        lifts: list[Any] = [(None, None), (slice(None), None), ()]
        self._lifts = [(), *lifts[:ndim], (0, *lifts[ndim - 1])]
        """By the number of axes: the index that gives an array, or its first component, as the loops take it."""

    def _lifted(self, arrays: Sequence[Array]) -> list[list[Array]]:
        ndim, count = self._ndim, len(arrays[0]) if arrays[0].ndim > self._ndim else 1
        return [[lift(a[c] if a.ndim > ndim else a) for a in arrays] for c in range(count)]

    def _require(self, loop: Any) -> None:
        """Compile a loop that is on demand. To spare most ranks that work, callers ask `Space.compile` first."""
        if loop not in self._ready:
            prepare(self._pool.kind == np.complex64, loop)
            self._ready.add(loop)

    def _run(self, loop: Any, arrays: Sequence[Array], vectors: Sequence[Array], *scalars: Any) -> None:
        self._require(loop)
        first, second, lifts = arrays[0], arrays[-1], self._lifts
        if self._pool.idle or (first.ndim > self._ndim and len(first) > 1):
            for lifted in self._lifted(arrays):
                self._pool.each(partial(_part, loop, lifted, vectors, scalars), blocks(lifted[0].shape, points=2**17))
        elif len(arrays) == 2:  # on a small grid, these calls are much of a step
            loop(first[lifts[first.ndim]], second[lifts[second.ndim]], *vectors, *scalars)
        else:
            loop(first[lifts[first.ndim]], *vectors, *scalars)

    def axpby(self, out: Array, source: Array, factors: Factors = (), factor: complex = 1, keep: complex = 0) -> None:
        """out ← keep·out + factor·factors·source. With keep = 0, `out` may be `source`."""
        vectors = _vectors(factors, out.shape[-self._ndim :])
        if factors and factors[-1] is not None:
            self._run(loops.axpby, (out, source), vectors, complex(factor), complex(keep))
        else:
            self._run(loops.axpby_rows, (out, source), vectors[:2], complex(factor), complex(keep))

    def rotate(
        self, psi: Array, potential: Array, tau: float, beta: float, mu: float, gain: float, gamma: float
    ) -> None:
        """ψ ← gain·ψ·exp(−(i + γ)τ(V − μ + β|ψ|²))."""
        if gamma:
            self._run(loops.rotate_damped, (psi, potential), (), tau, beta, mu, gain, gamma)
        else:
            self._run(loops.rotate, (psi, potential), (), tau, beta, mu, gain)

    def density(self, out: Array, psi: Array) -> None:
        """out ← Σ|ψ_j|², on a block with a leading axis for the components."""
        self._require(loops.total_density)
        loops.total_density(lift(out), lift_parts(psi))

    def multiply(self, psi: Array, potential: Array) -> None:
        """ψ ← Vψ."""
        self._run(loops.multiply, (psi, potential), ())

    def scale_by_potential(
        self, psi: Array, potential: Array, keep: complex, factor: complex, beta: float = 0.0
    ) -> None:
        """ψ ← (keep + factor·(V + β|ψ|²))·ψ."""
        self._run(loops.scale_by_potential, (psi, potential), (), complex(keep), complex(factor), beta)

    def relax(self, psi: Array, factors: Factors, target: complex) -> None:
        """ψ ← target + factors·(ψ − target)."""
        self._run(loops.relax, (psi,), _vectors(factors, psi.shape[-self._ndim :]), complex(target))

    def marginals(self, a: Array, b: Array) -> list[Array]:
        """For each axis, this rank's sum of conj(a)·b over the other axes."""
        sums = [np.zeros(n, complex) for n in a.shape[-self._ndim :]]
        for lifted in self._lifted((a, b)):
            loops.marginals(*lifted, *lift_vectors(sums, np.zeros(1, complex)))
        return sums

    def peak(self, a: Array) -> float:
        """This rank's greatest |a|²."""
        return max(loops.peak(*lifted) for lifted in self._lifted([a]))

    def moments(self, a: Array, b: Array, potential: Array) -> Moments:
        """Return this rank's part of the sums in `Moments`, for the fields a and b and a potential."""
        return Moments(*np.sum([loops.moments(*lifted) for lifted in self._lifted((a, b, potential))], 0))
