"""The shapes with the simplest transforms: boxes, ellipsoids, cylinders and the point.

    box      Π size·sinc(k·size/2)
    disc     2π·ab·J₁(q)/q,                     q = |(a·k_x, b·k_y)|
    ball     4π·abc·(sin q − q·cos q)/q³,       q = |(a·k_x, b·k_y, c·k_z)|

Here a, b and c are the radii, and sinc u = sin(u)/u. An infinite size makes a wall or an endless cylinder. A finite
cylinder's transform is that of a disc times that of an interval.
"""

from collections.abc import Sequence
from functools import partial
from math import factorial, inf, pi, prod
from typing import Any

import numpy as np
from scipy.special import j1

from pgpe.arrays import Array, outer, spread
from pgpe.fields.grid import Waves
from pgpe.potentials.shape import EDGE, ClosedForm, Curved, Patch


def interval_transform(width: float, waves: Waves) -> Array:
    """∫ exp(−ikx) from −width/2 to width/2."""
    return width * np.sinc(waves.numbers * (width / waves.period))


class Cuboid(ClosedForm):
    """1 where |x| < size/2 on every axis."""

    def __init__(self, size: Sequence[float]) -> None:
        self.size = tuple(size)
        self.extent = tuple(None if width == inf else (-width / 2, width / 2) for width in size)

    def transform(self, waves: Sequence[Waves]) -> Array:
        return outer([interval_transform(self.size[axis], w) for axis, w in zip(self.bounded, waves)])

    def at_wavenumbers(self, k: Sequence[Array]) -> Array:
        """The transform for any arrays that broadcast together."""
        widths = [self.size[axis] for axis in self.bounded]
        return prod((width * np.sinc(q * (width / (2 * pi))) for q, width in zip(k, widths)), start=np.ones(()))

    def at_points(self, x: Sequence[Array]) -> Array:
        return prod((abs(xi) < EDGE * width / 2 for xi, width in zip(x, self.size)), start=np.ones(()))

    def sample(self, x: Sequence[Array], t: float) -> Array:
        return self.at_points(spread(x))


class Ellipsoid(Curved):
    """1 where Σ(x/radius)² < 1, with at least two finite radii."""

    _SERIES = tuple((-1) ** n * (2 * n + 2) / factorial(2 * n + 3) for n in range(9, -1, -1))

    def __init__(self, radius: Sequence[float]) -> None:
        self.radius = tuple(radius)
        self.extent = tuple(None if r == inf else (-r, r) for r in radius)
        self._finite = [r for r in radius if r != inf]

    def transform(self, waves: Sequence[Waves]) -> Array:
        return self.at_wavenumbers(spread([w.k for w in waves]))

    def at_wavenumbers(self, k: Sequence[Array]) -> Array:
        q = np.sqrt(sum((ki * r) ** 2 for ki, r in zip(k, self._finite)))
        if len(k) == 2:
            q = np.maximum(q, 1e-100)
            return 2 * pi * prod(self._finite) * j1(q) / q
        # sin q − q cos q cancels for small q, where its series takes over.
        small, safe = q < 1, np.maximum(q, 1)
        ratio = (np.sin(safe) - safe * np.cos(safe)) / (safe * safe * safe)
        ratio[small] = np.polyval(self._SERIES, q[small] ** 2)
        return 4 * pi * prod(self._finite) * ratio

    def at_points(self, x: Sequence[Array]) -> Array:
        return np.less(sum((xi / r) ** 2 for xi, r in zip(x, self.radius)), EDGE).astype(float)

    def sample(self, x: Sequence[Array], t: float) -> Array:
        return self.at_points(spread(x))

    def patches(self, outside: bool) -> list[Patch]:
        return [partial(self._cone, outside, a, s) for a in range(len(self._finite)) for s in (-1, 1)]

    def _cone(self, outside: bool, axis: int, sign: int, u: Sequence[Array]) -> tuple[list[Array], Array]:
        """The rays from the centre to one face of the bounding box, before or after the surface."""
        across = [2 * ui - 1 for ui in u[1:]]
        surface = (1 + sum(v * v for v in across)) ** -0.5
        start, length = (surface, 1 - surface) if outside else (0, surface)
        s = start + length * u[0]
        unit = [s * v for v in (*across[:axis], sign, *across[axis:])]
        jacobian = length * (2 * s) ** len(across) * prod(self._finite)
        return [x * r for x, r in zip(unit, self._finite)], jacobian


class FiniteCylinder(Curved):
    """1 within `radius` of one of the three axes, and within half the `length` along it."""

    def __init__(self, radius: float, length: float, axis: int) -> None:
        self.axis, self._disc, self._interval = axis, Ellipsoid([radius, radius]), Cuboid([length])
        self.extent = tuple(self._joined(self._disc.extent, self._interval.extent[0]))

    def _joined(self, across: Sequence[Any], along: Any) -> list[Any]:
        return [*across[: self.axis], along, *across[self.axis :]]

    def _across(self, vector: Sequence[Array]) -> list[Array]:
        return [own for axis, own in enumerate(vector) if axis != self.axis]

    def transform(self, waves: Sequence[Waves]) -> Array:
        return self.at_wavenumbers(spread([w.k for w in waves]))

    def at_wavenumbers(self, k: Sequence[Array]) -> Array:
        return self._disc.at_wavenumbers(self._across(k)) * self._interval.at_wavenumbers([k[self.axis]])

    def at_points(self, x: Sequence[Array]) -> Array:
        return self._disc.at_points(self._across(x)) * self._interval.at_points([x[self.axis]])

    def sample(self, x: Sequence[Array], t: float) -> Array:
        return self.at_points(spread(x))

    def patches(self, outside: bool) -> list[Patch]:
        return [partial(self._extruded, patch) for patch in self._disc.patches(outside)]

    def _extruded(self, patch: Patch, u: Sequence[Array]) -> tuple[list[Array], Array]:
        (across, jacobian), (length,) = patch(u[:2]), self._interval.size
        return self._joined(across, length * (u[2] - 0.5)), length * jacobian


class Delta(ClosedForm):
    """A delta function in 1D. Sampled, it is 1/h at the nearest grid point."""

    def __init__(self, spacing: float) -> None:
        self._spacing = spacing
        self.extent = ((-spacing / 2, spacing / 2),)

    def transform(self, waves: Sequence[Waves]) -> Array:
        return np.ones(len(waves[0].numbers))

    def sample(self, x: Sequence[Array], t: float) -> Array:
        return np.full(len(x[0]), 1 / self._spacing)
