"""A quicker loop for the spin exchange of spin 1, where exp(z·F·f) has only three terms. `spin.py` has the physics."""

import cmath
import math
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.fields.compiling import COMPLEX, inline, kernel, registers, row
from pgpe.fields.lanes import exceeds, load, pair, store, width
from pgpe.fields.small_angles import LARGEST_SQUARE, sinc_of, versine_of


@inline
def times_conj(a: Any, b: Any) -> Any:
    """Return a·conj(b), for numbers in vector registers."""
    return pair(a.real * b.real + a.imag * b.imag, a.imag * b.real - a.real * b.imag)


@inline
def _times_spin(u: complex, w: float, a: complex, b: complex, c: complex) -> tuple[complex, complex, complex]:
    return w * a + u * b, u.conjugate() * a + u * c, u.conjugate() * b - w * c


@inline
def _turned(z: complex, by: Any, psi: Any) -> tuple[complex, complex, complex]:
    """Return exp(z·F·f)ψ at one point, with the F of the spinor `by`. As (F·f)³ = F²·(F·f), it has three terms."""
    u, w = by[0] * by[1].conjugate() + by[1] * by[2].conjugate(), abs(by[0]) ** 2 - abs(by[2]) ** 2
    half = z * max(math.sqrt(w * w + 2 * abs(u) ** 2), 1e-100) / 2
    sinhc = cmath.sinh(half) / half
    one = _times_spin(u, w, psi[0], psi[1], psi[2])
    two = _times_spin(u, w, one[0], one[1], one[2])
    first, second = z * sinhc * cmath.cosh(half), (z * sinhc) ** 2 / 2
    return (
        psi[0] + (first * one[0] + second * two[0]),
        psi[1] + (first * one[1] + second * two[1]),
        psi[2] + (first * one[2] + second * two[2]),
    )


@kernel(f"{COMPLEX}, {COMPLEX}, {COMPLEX}, complex128", on_demand=True)
def exchange(plus: Array, zero: Array, minus: Array, z: complex) -> None:
    """ψ ← exp(z·F·f)ψ: by a short series in vector registers while the angle is small, or else point by point."""
    least = np.finfo(plus.real.dtype).eps ** 2  # powers of less would be subnormal
    for i in range(plus.shape[0]):
        for j in range(plus.shape[1]):
            p, q, r, done = row(plus, i, j), row(zero, i, j), row(minus, i, j), 0
            for k in registers(p):
                a, b, c = load(p, k), load(q, k), load(r, k)
                u, w = (
                    (times_conj(a, b) + times_conj(b, c)) * z.imag,
                    (times_conj(a, a).real - times_conj(c, c).real) * z.imag,
                )
                square = w * w + times_conj(u, u).real * 2.0 + least
                if z.real or exceeds(square, LARGEST_SQUARE):
                    break
                a1, b1, c1 = a * w + u * b, times_conj(a, u) + u * c, times_conj(b, u) - c * w
                a2, b2, c2 = a1 * w + u * b1, times_conj(a1, u) + u * c1, times_conj(b1, u) - c1 * w
                sinc, versine = sinc_of(square), versine_of(square)
                store(p, k, a + (pair(0.0 - a1.imag, a1.real) * sinc - a2 * versine))
                store(q, k, b + (pair(0.0 - b1.imag, b1.real) * sinc - b2 * versine))
                store(r, k, c + (pair(0.0 - c1.imag, c1.real) * sinc - c2 * versine))
                done += width(p)
            for k in range(done, len(p)):
                spinor = np.complex128(p[k]), np.complex128(q[k]), np.complex128(r[k])
                p[k], q[k], r[k] = _turned(z, _turned(z / 2, spinor, spinor) if z.real else spinor, spinor)
