"""A quicker loop for the exchange through singlet pairs, where there is no damping. `spin.py` has the physics.

Let φ_m = (−1)^m·conj(ψ_−m) be the spinor with the time reversed, and a = φ†ψ. The flow dψ/dθ = i·a·φ keeps n and
s² = n² − |a|², and gives ψ ← exp(iθn)·(cos(θs)·ψ − i·sin(θs)/s·(n·ψ − a·φ)).
"""

import cmath
import math

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.spin_one import times_conj
from pgpe.fields.compiling import PARTS, inline, kernel, part_row, registers
from pgpe.fields.lanes import exceeds, load, pair, store, width
from pgpe.fields.small_angles import LARGEST_SQUARE, sinc_of, versine_of


@inline
def _at_one_point(psi: Array, theta: float) -> None:
    spin, n, a = len(psi) // 2, 0.0, 0j
    for m in range(-spin, spin + 1):
        n += theta * abs(psi[spin - m]) ** 2
        a += theta * (-1) ** abs(m) * psi[spin - m] * psi[spin + m]
    s = math.sqrt(max(n * n - abs(a) ** 2, 1e-200))
    turn, sinc = cmath.exp(1j * n), math.sin(s) / s
    own, other = turn * (math.cos(s) - 1j * n * sinc), turn * 1j * a * sinc
    for m in range(spin + 1):
        up, down, signed = psi[spin - m], psi[spin + m], other * (-1) ** m
        psi[spin - m], psi[spin + m] = own * up + signed * down.conjugate(), own * down + signed * up.conjugate()


@kernel(f"{PARTS}, float64", on_demand=True)
def exchange(psi: Array, theta: float) -> None:
    """Exchange singlet pairs for the time θ: by short series in vector registers while the angle is small, else point
    by point.
    """
    spin, least = len(psi) // 2, np.finfo(psi.real.dtype).eps ** 2  # powers of less would be subnormal
    for i in range(psi.shape[1]):
        for j in range(psi.shape[2]):
            middle, done = part_row(psi, spin, i, j), 0
            for k in registers(middle):
                zero = load(middle, k)
                n, a = times_conj(zero, zero).real, zero * zero
                for m in range(1, spin + 1):
                    up, down = load(part_row(psi, spin - m, i, j), k), load(part_row(psi, spin + m, i, j), k)
                    n, a = n + times_conj(up, up).real + times_conj(down, down).real, a + up * down * (2.0 * (-1) ** m)
                n, a = n * theta, a * theta
                square = n * n + least
                if exceeds(square, LARGEST_SQUARE):
                    break
                turn = pair(1.0 - square * versine_of(square), n * sinc_of(square))
                square = square - times_conj(a, a).real
                sinc = sinc_of(square)
                own = turn * pair(1.0 - square * versine_of(square), 0.0 - n * sinc)
                other = turn * pair(0.0 - a.imag, a.real) * sinc
                for m in range(spin + 1):
                    upper, lower = part_row(psi, spin - m, i, j), part_row(psi, spin + m, i, j)
                    up, down, signed = load(upper, k), load(lower, k), other * (1.0 * (-1) ** m)
                    store(upper, k, own * up + times_conj(signed, down))
                    store(lower, k, own * down + times_conj(signed, up))
                done += width(middle)
            for k in range(done, len(middle)):
                _at_one_point(psi[:, i, j, k], theta)
