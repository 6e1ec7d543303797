"""The compiled loops that do a step's pointwise work, on arrays with three axes and contiguous rows.

The dearest part is exp(i·angle). Small angles take a short Taylor series in vector registers. Others are first reduced
by multiples of π, which is split into parts as by Cody and Waite (Software Manual for the Elementary Functions, 1980).
"""

import math
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.fields.compiling import (
    COMPLEX,
    PARTS,
    REAL,
    inline,
    kernel,
    part_row,
    registers,
    remainder,
    row,
)
from pgpe.fields.lanes import as_paired, exceeds, load, pair, store, width

_FACTORS = ", ".join(["complex128[::1]"] * 3)

# π in three parts. The first two have 30 bits, so their multiples are exact up to _LARGE.
_PI_HIGH = math.floor(math.pi * 2**28) / 2**28
_PI_MIDDLE = math.pi - _PI_HIGH
_PI_LOW = math.sin(math.pi)
_SMALL, _MILD, _LARGE = 0.2, 0.6, 2.0**23
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1))


@inline
def _series(c: tuple[float, ...], s: float) -> float:
    head = ((((c[0] * s + c[1]) * s + c[2]) * s + c[3]) * s + c[4]) * s + c[5]
    return ((((head * s + c[6]) * s + c[7]) * s + c[8]) * s + c[9]) * s + c[10]


@inline
def polar(angle: float, length: float) -> complex:
    """length·exp(i·angle) to round-off for |angle| < _LARGE, with no branch."""
    halves = np.rint(angle * (1 / math.pi))
    rest = ((angle - halves * _PI_HIGH) - halves * _PI_MIDDLE) - halves * _PI_LOW
    signed = length * (1.0 - 2.0 * (halves - 2.0 * np.floor(0.5 * halves)))
    return complex(signed * _series(_COSINE, rest * rest), signed * rest * _series(_SINE, rest * rest))


@inline
def _small_turn(angle: Any, s: Any) -> Any:
    """exp(i·angle) − 1 in lanes, given the squares s < _SMALL², where half of the series suffices."""
    c, d, q = _COSINE, _SINE, s * s  # by powers of q, fewer operations wait for each other
    cosine = (c[9] + c[8] * s) + q * ((c[7] + c[6] * s) + q * c[5])
    sine = (d[9] + d[8] * s) + q * ((d[7] + d[6] * s) + q * d[5])
    return pair(cosine * s, angle + angle * s * sine)


@inline
def _mild_turn(angle: Any, s: Any) -> Any:
    """Return exp(i·angle) − 1 in lanes, for angles below _MILD, as on the plateau of an effective wall."""
    c, d, q = _COSINE, _SINE, s * s
    cosine = (c[9] + c[8] * s) + q * (c[7] + c[6] * s) + q * q * ((c[5] + c[4] * s) + q * c[3])
    sine = (d[9] + d[8] * s) + q * (d[7] + d[6] * s) + q * q * ((d[5] + d[4] * s) + q * d[3])
    return pair(cosine * s, angle + angle * s * sine)


@inline
def _density(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel("complex128[:, ::1], float64[::1], float64[::1]")
def phases(out: Array, angles: Array, numbers: Array) -> None:
    """out[i, k] ← exp(i·angles[i]·numbers[k]), for mode numbers and for angles of at most π."""
    for i in range(len(angles)):
        for k in range(len(numbers)):
            out[i, k] = polar(numbers[k] * angles[i], 1.0)


@inline
def _rotate_far(p: Array, v: Array, angles: Array, tau: float, beta: float, mu: float, gain: float) -> None:
    """Do what `rotate` does, for one line and angles of any size."""
    large = False
    for k in range(len(p)):
        angles[k] = -tau * (v[k] - mu + beta * _density(p[k]))
        large |= abs(angles[k]) >= _LARGE
    if large:
        for k in range(len(p)):
            p[k] *= gain * np.exp(1j * angles[k])
    else:
        for k in range(len(p)):
            p[k] *= polar(angles[k], gain)


@inline
def densities(out: Array, line: Array, add: bool) -> None:
    """out ← |line|², or `add` that."""
    for k in registers(line):
        n = as_paired(_density(load(line, k)))  # the order of the lanes is its own inverse
        store(out, k, load(out, k) + n if add else n)
    for k in remainder(line):
        out[k] = _density(line[k]) + (out[k] if add else 0)


@kernel(f"{REAL}, {PARTS}", on_demand=True)
def total_density(out: Array, psi: Array) -> None:
    """out ← Σ|ψ_j|²."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            for c in range(len(psi)):
                densities(row(out, i, j), part_row(psi, c, i, j), c > 0)


@inline
def turns(out: Array, angles: Array) -> None:
    """out ← exp(i·angles) − 1, for one line."""
    done, least = 0, np.finfo(angles.dtype).eps ** 2
    for k in registers(out):
        angle = as_paired(load(angles, k))
        square = angle * angle + least
        if not exceeds(square, _SMALL**2):
            store(out, k, _small_turn(angle, square))
        elif not exceeds(square, _MILD**2):
            store(out, k, _mild_turn(angle, square))
        else:
            break
        done += width(out)
    rest, given, large = out[done:], angles[done:], False
    for k in range(len(rest)):
        rest[k] = polar(given[k], 1.0) - 1
        large |= abs(given[k]) >= _LARGE
    for k in range(len(rest) if large else 0):
        rest[k] = np.exp(1j * given[k]) - 1


@kernel(f"{COMPLEX}, {REAL}, float64, float64, float64, float64", on_demand=True)
def rotate(psi: Array, potential: Array, tau: float, beta: float, mu: float, gain: float) -> None:
    """ψ ← gain·ψ·exp(−iτ(V − μ + β|ψ|²))."""
    angles, least = np.empty(psi.shape[2]), np.finfo(potential.dtype).eps ** 2  # powers of less would be subnormal
    for i in range(psi.shape[0]):
        for j in range(psi.shape[1]):
            p, v, done = row(psi, i, j), row(potential, i, j), 0
            for k in registers(p):
                z = load(p, k)
                angle = -tau * (as_paired(load(v, k)) - mu + beta * _density(z))
                square, z = angle * angle + least, z * gain
                if not exceeds(square, _SMALL**2):
                    store(p, k, z + z * _small_turn(angle, square))
                elif not exceeds(square, _MILD**2):
                    store(p, k, z + z * _mild_turn(angle, square))
                else:
                    break
                done += width(p)
            if done < len(p):
                _rotate_far(row(psi, i, j, done), row(potential, i, j, done), angles, tau, beta, mu, gain)


@kernel(f"{COMPLEX}, {REAL}, float64, float64, float64, float64, float64", on_demand=True)
def rotate_damped(psi: Array, potential: Array, tau: float, beta: float, mu: float, gain: float, gamma: float) -> None:
    """ψ ← gain·ψ·exp(−(i + γ)τ(V − μ + βρ)), with the density ρ taken half a step on."""
    for i in range(psi.shape[0]):
        for j in range(psi.shape[1]):
            p, v = row(psi, i, j), row(potential, i, j)
            for k in range(len(p)):
                mean_field = beta * _density(p[k])
                midway = mean_field * math.exp(-gamma * tau * (v[k] - mu + mean_field))
                p[k] *= gain * np.exp(-complex(gamma, 1.0) * (tau * (v[k] - mu + midway)))


@kernel(f"{COMPLEX}, {REAL}")
def multiply(psi: Array, potential: Array) -> None:
    """ψ ← Vψ."""
    for i in range(psi.shape[0]):
        for j in range(psi.shape[1]):
            p, v = row(psi, i, j), row(potential, i, j)
            for k in registers(p):
                store(p, k, load(p, k) * as_paired(load(v, k)))
            for k in remainder(p):
                p[k] *= v[k]


@kernel(f"{COMPLEX}, {REAL}, complex128, complex128, float64", on_demand=True)
def scale_by_potential(psi: Array, potential: Array, keep: complex, factor: complex, beta: float) -> None:
    """ψ ← (keep + factor·(V + β|ψ|²))·ψ."""
    for i in range(psi.shape[0]):
        for j in range(psi.shape[1]):
            p, v = row(psi, i, j), row(potential, i, j)
            for k in range(len(p)):
                p[k] *= keep + factor * (v[k] + beta * _density(p[k]))


@inline
def _keeping(out: Array, k: int, keep: complex, new: Any) -> None:
    if keep == 0:
        store(out, k, new)
    elif keep == 1:
        store(out, k, load(out, k) + new)
    else:
        store(out, k, load(out, k) * keep + new)


@kernel(f"{COMPLEX}, {COMPLEX}, complex128[::1], complex128[::1], complex128, complex128")
def axpby_rows(out: Array, source: Array, f0: Array, f1: Array, factor: complex, keep: complex) -> None:
    """Do what `axpby` does when f2 is 1, at half the cost."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            o, s, f = row(out, i, j), row(source, i, j), factor * f0[i] * f1[j]
            for k in registers(o):
                _keeping(o, k, keep, load(s, k) * f)
            for k in remainder(o):
                o[k] = f * s[k] + (keep * o[k] if keep else 0)


@kernel(f"{COMPLEX}, {COMPLEX}, {_FACTORS}, complex128, complex128")
def axpby(out: Array, source: Array, f0: Array, f1: Array, f2: Array, factor: complex, keep: complex) -> None:
    """out ← keep·out + factor·(f0 ⊗ f1 ⊗ f2)·source. With keep = 0, `out` may be `source`."""
    last = np.asarray(f2, out.dtype)
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            o, s, f = row(out, i, j), row(source, i, j), factor * f0[i] * f1[j]
            if f == 1:
                for k in registers(o):
                    _keeping(o, k, keep, load(s, k) * load(last, k))
            else:
                for k in registers(o):
                    _keeping(o, k, keep, load(s, k) * (load(last, k) * f))
            for k in remainder(o):
                o[k] = f * last[k] * s[k] + (keep * o[k] if keep else 0)


@kernel(f"{COMPLEX}, {_FACTORS}, complex128", on_demand=True)
def relax(psi: Array, f0: Array, f1: Array, f2: Array, target: complex) -> None:
    """ψ ← target + (f0 ⊗ f1 ⊗ f2)·(ψ − target)."""
    for i in range(psi.shape[0]):
        for j in range(psi.shape[1]):
            p, f = row(psi, i, j), f0[i] * f1[j]
            for k in range(len(p)):
                p[k] = target + f * f2[k] * (p[k] - target)


@kernel(f"{COMPLEX}, {COMPLEX}, {_FACTORS}", sums=True)
def marginals(a: Array, b: Array, m0: Array, m1: Array, m2: Array) -> None:
    """Add to each m the sum of conj(a)·b over the other two axes."""
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            p, q = row(a, i, j), row(b, i, j)
            real, imag = 0.0, 0.0
            for k in range(len(p)):
                z = p[k].conjugate() * q[k]
                m2[k] += z
                real += z.real
                imag += z.imag
            m0[i] += complex(real, imag)
            m1[j] += complex(real, imag)


@kernel(f"{COMPLEX}, {COMPLEX}, {REAL}", sums=True)
def moments(a: Array, b: Array, potential: Array) -> Array:
    """With r = |a|², m = Re(conj(a)·b) and s = |b|²: the sums of Vr, Vm, Vs, rr, rm, rs, mm, ms, ss."""
    total = np.zeros(9)
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            p, q, v = row(a, i, j), row(b, i, j), row(potential, i, j)
            vr = vm = vs = rr = rm = rs = mm = ms = ss = 0.0
            for k in range(len(p)):
                r, m, s = _density(p[k]), p[k].real * q[k].real + p[k].imag * q[k].imag, _density(q[k])
                vr, vm, vs = vr + v[k] * r, vm + v[k] * m, vs + v[k] * s
                rr, rm, rs = rr + r * r, rm + r * m, rs + r * s
                mm, ms, ss = mm + m * m, ms + m * s, ss + s * s
            for n, value in enumerate((vr, vm, vs, rr, rm, rs, mm, ms, ss)):
                total[n] += value
    return total


@kernel(COMPLEX)
def peak(a: Array) -> float:
    """The greatest |a|²."""
    most = np.zeros(a.shape[2])
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            p = row(a, i, j)
            for k in range(len(p)):
                most[k] = max(most[k], _density(p[k]))
    return most.max()
