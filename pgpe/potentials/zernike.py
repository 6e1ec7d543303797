"""The transform of a profile on an ellipsoid in 3D, at a cost that does not depend on how many cells it covers.

On the unit ball, a smooth function is a short sum of Zernike polynomials R_nl(r)·Y_lm, and each of those has the
transform 4π(−i)ⁿ·Y_lm·j_(n+1)(q)/q (Janssen, arXiv:1510.04837). A function of the radius alone need not be smooth.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import ceil, pi, prod

import numpy as np
from ducc0 import sht
from scipy.interpolate import BSpline, make_interp_spline
from scipy.special import eval_jacobi, spherical_jn

from pgpe.arrays import Array, blocks, spread
from pgpe.fields.grid import Waves
from pgpe.potentials import fitting
from pgpe.potentials.panels import gauss, integrate

Transform = Callable[[Sequence[Waves]], Array]
Values = Callable[[Sequence[Array]], Array]
_DEGREE, _ROUND_OFF = 96, 3e-13


def ball_transform(values: Values, radii: Sequence[float], smooth: bool) -> tuple[Transform, float] | None:
    """Return the transform of a profile on an ellipsoid, and its relative error.

    Returns None if the profile is neither smooth nor a function of the radius. With `smooth`, only the first is tried.
    """
    nodes, weights = (part[_DEGREE // 2 + 1 :] for part in gauss(_DEGREE + 2))
    r, theta, phi = spread([nodes, np.linspace(0, pi, _DEGREE + 2), np.linspace(0, 2 * pi, 2 * _DEGREE + 2, False)])
    unit = np.broadcast_arrays(r * np.sin(theta) * np.cos(phi), r * np.sin(theta) * np.sin(phi), r * np.cos(theta))
    samples = np.array(values([radius * x for radius, x in zip(radii, unit)]), float)
    scale = max(abs(samples).max(), 1e-300)
    if not smooth and np.ptp(samples, (1, 2)).max() < _ROUND_OFF * scale:
        return _radial(lambda x: x[0] * values([radii[0] * x[0], 0 * x[0], 0 * x[0]]), radii)
    harmonics = np.array(
        [sht.analysis_2d(map=shell[None], spin=0, lmax=_DEGREE, geometry="CC")[0] for shell in samples]
    )
    orders = np.concatenate([np.arange(m, _DEGREE + 1) for m in range(_DEGREE + 1)])
    series = np.zeros((_DEGREE + 1, len(orders)), complex)
    for order in range(_DEGREE + 1):
        n = np.arange(order, _DEGREE + 1, 2)[:, None]
        radial = nodes**order * eval_jacobi((n - order) // 2, 0, order + 0.5, 2 * nodes**2 - 1)
        series[n, orders == order] = ((2 * n + 3) * radial * nodes**2 * weights) @ harmonics[:, orders == order]
    sizes = np.linalg.norm(series, axis=1) / np.sqrt(2 * np.arange(_DEGREE + 1) + 3) / scale
    if (count := 1 + int(np.flatnonzero(sizes > _ROUND_OFF).max(initial=0))) > _DEGREE - 8:
        return None
    return partial(_summed, _on_torus(series[:count]), radii), float(np.linalg.norm(sizes[count:]))


def _on_torus(series: Array) -> Array:
    """Each degree's function of the direction, as the real part of a sum of exp(i(jθ + mφ)); indexed [m, n, j]."""
    count, found = len(series), []
    for coefficients in series:
        half = sht.synthesis_2d(
            alm=coefficients[None], spin=0, lmax=_DEGREE, geometry="CC", ntheta=_DEGREE + 2, nphi=2 * _DEGREE + 2
        )[0]
        whole = np.concatenate([half, np.roll(half[-2:0:-1], _DEGREE + 1, 1)])  # θ goes on over the pole
        found.append(np.fft.fft2(whole, norm="forward")[:count, np.arange(1 - count, count)])
    return np.ascontiguousarray(np.moveaxis(np.array(found) * (1 + (np.arange(count) > 0))[:, None], 2, 0))


def _summed(torus: Array, radii: Sequence[float], waves: Sequence[Waves]) -> Array:
    count, (qx, qy, qz) = torus.shape[1], (radius * w.k for radius, w in zip(radii, waves))
    across, signs = (qx[:, None] + 1j * qy).ravel(), (-1.0) ** (np.arange(1, count + 1) // 2)
    total = np.empty((len(across), len(qz)), complex)
    # (−i)ⁿ is real for even degrees, and each degree has only the j of its own parity.
    halves = [np.conj(torus[:, odd::2, odd::2] * signs[odd::2, None], order="C") for odd in (0, 1)]
    for (some,) in blocks(total.shape, points=2**12):
        azimuth = np.exp(-1j * np.outer(np.angle(across[some]), np.arange(1 - count, count)))
        q = np.maximum(abs(polar := qz + 1j * abs(across[some, None])), 1e-100)
        polar, bessel = np.where(polar, polar / q, 1), _bessel(count, q)
        for odd, (half, part) in enumerate(zip(halves, (total.real, total.imag))):
            weights = np.tensordot(azimuth, half, 1).view(float)
            table, power, square = np.empty((weights.shape[2], *q.shape)), polar if odd else polar**0, polar * polar
            for j in range(0, len(table), 2):
                table[j], table[j + 1], power = power.real, power.imag, power * square
            part[some] = np.einsum("pnk,npk->pk", weights @ table.swapaxes(0, 1), bessel[odd::2]) / q
    total *= 4 * pi * prod(radii)
    return total.reshape(len(qx), len(qy), len(qz))


@cache
def _low_orders(count: int) -> BSpline:
    """j_n(q)/q up to q = count."""
    q = (np.arange(-16, 32 * count + 16) + 0.5) / 32
    orders, size = np.arange(1, count + 1), abs(q[:, None])
    return make_interp_spline(q, spherical_jn(orders, size) / size * np.sign(q[:, None]) ** (orders - 1), 7)


def _bessel(count: int, q: Array) -> Array:
    """j_1 to j_count. Their recurrence is stable only where q is above the order."""
    low, safe = q <= count, np.maximum(q, count)
    j, inverse = np.empty((count + 1, *q.shape)), 1 / safe
    j[0] = np.sin(safe) * inverse
    j[1] = (j[0] - np.cos(safe)) * inverse
    for n in range(1, count):
        j[n + 1] = (2 * n + 1) * inverse * j[n] - j[n - 1]
    if low.any():
        j[1:, low] = _low_orders(count)(q[low]).T * q[low]
    return j[1:]


def _radial(moment: Values, radii: Sequence[float]) -> tuple[Transform, float]:
    """4π∫r·profile·sin(qr)/q, interpolated in q. `moment` is r·profile."""
    panels, error = fitting.bisect(moment, [(0.0, 1.0)], [1 / 64])

    def transform(waves: Sequence[Waves]) -> Array:
        q = np.sqrt(sum(spread([(radius * w.k) ** 2 for radius, w in zip(radii, waves)])))
        table = Waves(np.arange(-16, ceil(q.max(initial=0) * 16) + 16) + 0.5, 32 * pi)
        found = -4 * pi * prod(radii) * integrate(moment, panels, [table]).imag / table.k
        return make_interp_spline(table.k, found, 7)(q)

    return transform, error
