"""Apply exp(z·H) to a vector, for a Hermitian H that is known only by its action.

With H = middle + radius·x and x in [−1, 1], exp(z·radius·x) = I₀ + 2·Σ Iₙ(z·radius)·Tₙ(x). This is the Chebyshev
propagator of Tal-Ezer and Kosloff, J. Chem. Phys. 81 (1984) 3967.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ive

from pgpe.arrays import Array
from pgpe.errors import NumericalError
from pgpe.fields.kernels import Kernels

_MOST_TERMS = 100_000


@lru_cache(maxsize=8)
def _series(z: complex, middle: float, radius: float) -> list[complex]:
    """exp(z·(middle + radius·x)) = Σ cₙTₙ(x), cut where the terms fall below round-off."""
    size = abs(z) * radius
    if not size < _MOST_TERMS:
        raise NumericalError(
            f"The step times the rough potential's height is {2 * size:.3g}, too large to exponentiate. "
            "Lower time.step or the amplitude."
        )
    terms = 2 * ive(np.arange(int(size + 12 * size ** (1 / 3)) + 8), z * radius)
    terms[0] /= 2
    terms = terms[: max(2, np.flatnonzero(abs(terms) > 1e-16)[-1] + 1)]
    return (terms * np.exp(z * middle + abs(z.real) * radius)).tolist()


def exponentiate(
    kernels: Kernels,
    accumulate: Callable[[Array, Array, float, float], None],
    limits: tuple[float, float],
    z: complex,
    vector: Array,
    buffers: Sequence[Array],
) -> None:
    """vector ← exp(z·H)·vector, with two buffers of its shape.

    `accumulate(out, source, factor, keep)` sets out ← keep·out + factor·H·source, and `limits` bound H.
    """
    middle, radius = (limits[1] + limits[0]) / 2, (limits[1] - limits[0]) / 2
    if not radius:
        kernels.axpby(vector, vector, factor=np.exp(z * middle))
        return
    first, *others = _series(z, middle, radius)
    current, previous = buffers
    kernels.axpby(current, vector)
    for n, coefficient in enumerate(others):
        # Tₙ₊₁ = 2x·Tₙ − Tₙ₋₁ takes the place of Tₙ₋₁.
        factor = (2 if n else 1) / radius
        accumulate(previous, current, factor, -1 if n else 0)
        kernels.axpby(previous, current, factor=-factor * middle, keep=1)
        current, previous = previous, current
        kernels.axpby(vector, current, factor=coefficient, keep=1 if n else first)
