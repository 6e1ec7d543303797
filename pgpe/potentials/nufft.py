"""Fourier sums over scattered points, by ducc0's non-uniform FFT. Quadrature rules of any shape end in such a sum."""

from collections.abc import Sequence
from itertools import product
from math import pi

import numpy as np

from pgpe.arrays import Array
from pgpe.fields.grid import Waves


def _runs(numbers: Array) -> list[Array]:
    """Indices into `numbers`, grouped so that each group counts up without a gap."""
    order = np.argsort(numbers)
    return np.split(order, np.flatnonzero(np.diff(numbers[order]) != 1) + 1)


def point_sum(points: Sequence[Array], weights: Array, waves: Sequence[Waves]) -> Array:
    """Σ weights·exp(−ik·point) on the tensor grid of wavenumbers, to about 2e-13 of Σ|weights|."""
    from ducc0.nufft import nu2u

    angles = np.stack([2 * pi / w.period * x for x, w in zip(points, waves)], axis=1)
    result = np.empty([len(w.numbers) for w in waves], complex)
    for runs in product(*(_runs(w.numbers) for w in waves)):
        sizes = [len(run) + len(run) % 2 for run in runs]
        middle = np.array([w.numbers[run[0]] + size // 2 for w, run, size in zip(waves, runs, sizes)])
        shifted = weights * np.exp(-1j * (angles @ middle))
        block = nu2u(points=shifted, coord=angles, forward=True, epsilon=2.1e-13, out=np.empty(sizes, complex))
        result[np.ix_(*runs)] = block[tuple(slice(len(run)) for run in runs)]
    return result
