"""A profile on a shape or on its outside, integrated piece by piece so that no piece holds an edge."""

from collections.abc import Callable, Sequence
from functools import partial
from math import prod

import numpy as np

from pgpe.arrays import Array, outer, spread
from pgpe.errors import InputError
from pgpe.fields.functions import Profile
from pgpe.fields.grid import Grid, Waves
from pgpe.potentials import fitting
from pgpe.potentials.cubature import Cubature
from pgpe.potentials.panels import integrate
from pgpe.potentials.pixels import Pixels
from pgpe.potentials.shape import Curved, Integrable, Interval, Patch, Shape
from pgpe.potentials.solids import Ellipsoid

_SMALL_BALL = 3
"""In cells. Below this radius, cubature is the quicker."""


class Profiled(Integrable):
    """profile·shape, or profile·(1 − shape) on `cell`, the period that the profile describes.

    `error` estimates the relative error of the integrals.
    """

    def __init__(self, shape: Shape, profile: Profile, outside: bool, cell: Sequence[Interval], grid: Grid) -> None:
        self.support, self.profile, self.outside = shape, profile, outside
        hull = [own or (cell[i] if i in profile.axes else None) for i, own in enumerate(shape.extent)]
        self.extent = tuple(span and period for span, period in zip(hull, cell)) if outside else tuple(hull)
        self._spacings = [grid.axes[axis].spacing for axis in self.bounded]
        self._pieces: list[Callable[[Sequence[Waves]], Array]] = []
        self.error = 0.0
        box = [span for span in hull if span]
        if isinstance(shape, Curved):
            if not (isinstance(shape, Ellipsoid) and len(shape.bounded) == 3 and self._add_ball(shape.radius, box)):
                self._add_curved(shape.patches(outside), box)
        elif isinstance(shape, Pixels):
            self._add_pixels(shape, box)
        elif not outside:
            self._add_box(box)
        if outside:
            # What the period has beyond the bounding box: two slabs per axis.
            for i, (inner, whole) in enumerate(zip(box, self.intervals)):
                for slab in ((whole[0], inner[0]), (inner[1], whole[1])):
                    if slab[1] > slab[0]:
                        self._add_box([*box[:i], slab, *self.intervals[i + 1 :]])

    def _at(self, points: Sequence[Array]) -> Array:
        """The profile, given coordinates for the bounded axes alone."""
        given = dict(zip(self.bounded, points))
        position = [given.get(axis, np.zeros(())) for axis in range(len(self.extent))]
        values = self.profile(position)
        if fault := self.profile.fault(position, values):
            raise InputError(fault)
        return values

    def _on_grid(self, x: Sequence[Array]) -> Array:
        return self._at(spread(x))

    def _add(self, piece: Callable[[Sequence[Waves]], Array], error: float) -> None:
        self._pieces.append(piece)
        self.error = max(self.error, error)

    def _add_box(self, box: list[Interval]) -> None:
        panels, error = fitting.bisect(self._on_grid, box, self._spacings)
        self._add(partial(integrate, self._on_grid, panels), error)

    def _add_pixels(self, pixels: Pixels, box: list[Interval]) -> None:
        counts = dict(zip(pixels.bounded, pixels.values.shape))
        panels, error = fitting.per_pixel(self._on_grid, box, tuple(counts.get(a, 1) for a in self.bounded))

        def values(x: Sequence[Array]) -> Array:
            mask = pixels.lookup([xi for xi, axis in zip(x, self.bounded) if axis in counts])
            mask = np.expand_dims(mask, [i for i, axis in enumerate(self.bounded) if axis not in counts])
            return (1 - mask if self.outside else mask) * self._on_grid(x)

        self._add(partial(integrate, values, panels), error)

    def _add_ball(self, radii: Sequence[float], box: list[Interval]) -> bool:
        """Try to integrate over a ball by Zernike polynomials, and tell whether that worked.

        Cubature would need nodes in proportion to the ball's volume.
        """
        from pgpe.potentials.zernike import ball_transform

        if prod(radius / spacing for radius, spacing in zip(radii, self._spacings)) < _SMALL_BALL**3:
            return False
        try:
            found = ball_transform(self._at, radii, smooth=self.outside)
        except InputError:  # the profile need have no value within a ball that it lies outside of
            return False
        if found and self.outside:
            self._add_box(box)
            self._add(lambda waves: -found[0](waves), found[1])
        elif found:
            self._add(*found)
        return bool(found)

    def _add_curved(self, patches: list[Patch], box: list[Interval]) -> None:
        straight = [i for i, axis in enumerate(self.bounded) if axis not in self.support.bounded]
        for i in straight:
            patches = [partial(_extrude, patch, i, box[i]) for patch in patches]
        cubature = Cubature(self._at, patches, self._spacings)
        self._add(cubature, cubature.error)

    def transform(self, waves: Sequence[Waves]) -> Array:
        total = np.zeros([len(w.numbers) for w in waves], complex)
        for piece in self._pieces:
            total += piece(waves)
        return total

    def mask(self, x: Sequence[Array]) -> Array:
        """The factor of the profile."""
        within = [(xi >= s[0]) & (xi < s[1]) if s else np.ones(len(xi)) for xi, s in zip(x, self.support.extent)]
        mask = self.support.sample(x, 0.0) * outer(within)
        return 1 - mask if self.outside else mask

    def sample(self, x: Sequence[Array], t: float) -> Array:
        mask = self.mask(x)
        return mask * np.where(mask != 0, self.profile(spread(x)), 0)


def _extrude(patch: Patch, axis: int, span: Interval, u: Sequence[Array]) -> tuple[list[Array], Array]:
    points, jacobian = patch(u[:-1])
    points.insert(axis, span[0] + (span[1] - span[0]) * u[-1])
    return points, jacobian * (span[1] - span[0])
