"""Shapes that are turned about z, and shapes whose angle or size follows the time."""

from collections.abc import Callable, Hashable, Sequence
from math import cos, hypot, pi, sin
from typing import TYPE_CHECKING

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.fields.functions import Signal
from pgpe.fields.grid import Waves
from pgpe.potentials.pixels import Pixels
from pgpe.potentials.polygon import Prism
from pgpe.potentials.shape import ClosedForm, Integrable, Shape
from pgpe.potentials.solids import Cuboid, Ellipsoid, FiniteCylinder

if TYPE_CHECKING:
    from pgpe.fields.space import Band, Space

Body = Cuboid | Ellipsoid | FiniteCylinder | Prism | Pixels


def unturned(vector: Sequence[Array], angle: float) -> list[Array]:
    """Give a vector's components along the axes of a body that is turned counter-clockwise by the angle."""
    x, y, *rest = vector
    return [cos(angle) * x + sin(angle) * y, cos(angle) * y - sin(angle) * x, *rest]


def turned(body: Body, angle: float) -> Integrable:
    if not angle:
        return body
    if isinstance(body, Prism):
        return Prism(np.transpose(unturned(list(body.corners.T), -angle)), len(body.extent))
    return Turned(body, angle)


class Turned(ClosedForm):
    """A body that is turned about z by a fixed angle. It must be centred, and have ends along x and y."""

    def __init__(self, body: Cuboid | Ellipsoid | FiniteCylinder | Pixels, angle: float) -> None:
        self.body, self.angle = body, angle
        (_, a), (_, b), c, s = *body.intervals[:2], abs(cos(angle)), abs(sin(angle))
        halves = (hypot(a * u, b * v) if isinstance(body, Ellipsoid) else a * u + b * v for u, v in ((c, s), (s, c)))
        self.extent = (*((-half, half) for half in halves), *body.extent[2:])

    @property
    def nbytes(self) -> int:
        return self.body.nbytes

    def transform(self, waves: Sequence[Waves]) -> Array:
        k = unturned(spread([w.k for w in waves]), self.angle)
        return _of_pixels(self.body, k) if isinstance(self.body, Pixels) else self.body.at_wavenumbers(k)

    def transform_into(self, out: Array, waves: Sequence[Waves]) -> None:
        (Integrable if isinstance(self.body, Pixels) else ClosedForm).transform_into(self, out, waves)

    def sample(self, x: Sequence[Array], t: float) -> Array:
        return self.body.at_points(np.broadcast_arrays(*unturned(spread(x), self.angle)))


def _of_pixels(picture: Pixels, k: Sequence[Array]) -> Array:
    from ducc0.nufft import u2nu

    values, sizes = picture.values, np.ptp(picture.intervals, axis=1) / picture.values.shape
    padded = np.pad(values, [(0, max(n % 2, 16 - n)) for n in values.shape]).astype(complex)
    angles = np.stack([q * size for q, size in zip(k, sizes)], -1)
    sums = u2nu(grid=padded, coord=angles.reshape(-1, 2), forward=True, epsilon=2.1e-13).reshape(angles.shape[:-1])
    middle = np.array(padded.shape) // 2 + (1 - np.array(values.shape)) / 2
    return sums * np.exp(-1j * angles @ middle) * np.sinc(angles / (2 * pi)).prod(-1) * sizes.prod()


class Changing(Shape):
    """A body that may depend on time, at an angle that may. If it is `rigid`, the extent holds it at every angle.

    Otherwise the extent is that of the largest body among the given times.
    """

    timed = True

    def __init__(self, body: Callable[[float], Body], sizes: Sequence[Signal], angle: Signal, times: Sequence[float]):
        self.body, self.angle, self.signals = body, angle, (*sizes, angle)
        self.rigid = not any(size.varies for size in sizes)
        known = [t for t in times if np.isfinite([size.tried(t) for size in sizes if size.varies]).all()]
        self.bodies = [body(t) for t in known[: 1 if self.rigid else None]]
        first, reach = self.bodies[0], np.max([np.abs(found.intervals) for found in self.bodies], (0, 2))
        if angle.varies or angle(0):
            corners = first.corners if isinstance(first, Prism) else np.diag(reach[:2])
            round_off = isinstance(first, Prism | Ellipsoid)
            reach[:2] = np.hypot(*corners.T).max() if round_off else hypot(*reach[:2])
        halves = dict(zip(first.bounded, reach.tolist()))
        self.extent = tuple((-halves[i], halves[i]) if i in halves else None for i in range(len(first.extent)))

    @property
    def nbytes(self) -> int:
        return self.bodies[0].nbytes

    def state(self, t: float) -> Hashable:
        return tuple(signal(t) for signal in self.signals)

    def at(self, t: float) -> Integrable:
        return turned(self.body(t), self.angle(t))

    def sample(self, x: Sequence[Array], t: float) -> Array:
        return self.at(t).sample(x, t)

    def spectrum(self, space: "Space", bands: Sequence["Band"], t: float) -> list[Array]:
        return self.at(t).spectrum(space, bands, t)
