"""The base classes of the shapes. A shape gives its values at points, and its Fourier coefficients

V̂_l = (1/volume)·∫ shape(x)·exp(−ik_l·x) dx
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pgpe import arrays
from pgpe.arrays import Array
from pgpe.fields.grid import Waves

if TYPE_CHECKING:
    from pgpe.fields.functions import Signal
    from pgpe.fields.space import Band, Space

Interval = tuple[float, float]
Patch = Callable[[Sequence[Array]], tuple[list[Array], Array]]
"""A smooth map from the unit cube onto a piece of a shape: the points, and the Jacobian."""

EDGE = 1 - 1e-12
"""Shapes are open sets. This keeps a grid point on the edge outside, whatever its rounding."""


class Shape(ABC):
    """A real function of the position relative to a term's centre, repeated with the box's period."""

    extent: tuple[Interval | None, ...]
    """Per axis, the interval outside which the shape is zero; None if it does not vary along that axis."""

    timed = False
    """Whether the shape itself changes with time."""

    signals: "tuple[Signal, ...]" = ()
    """The sizes and the angle, if it follows the time through those."""

    clock: "Signal | None" = None
    """If it changes in jumps: a signal that makes the same jumps."""

    def at(self, t: float) -> "Shape":
        """The shape with the extent that it has at that time."""
        return self

    def state(self, t: float) -> Hashable:
        """Equal at two times only if the shape is the same."""
        return t if self.timed else None

    @property
    def nbytes(self) -> int:
        """The size of the arrays that it holds once on each node."""
        return 0

    @property
    def bounded(self) -> list[int]:
        return [axis for axis, interval in enumerate(self.extent) if interval]

    @property
    def intervals(self) -> list[Interval]:
        return [interval for interval in self.extent if interval]

    @abstractmethod
    def sample(self, x: Sequence[Array], t: float) -> Array:
        """Values on the tensor grid of one vector per axis, all within `extent`."""

    @abstractmethod
    def spectrum(self, space: "Space", bands: Sequence["Band"], t: float) -> list[Array]:
        """For each band, the mean over the box of shape(x)·exp(−ik·x)."""


class Integrable(Shape):
    """A shape whose Fourier transform is known at any wavenumber, with no communication."""

    @abstractmethod
    def transform(self, waves: Sequence[Waves]) -> Array:
        """∫ shape(x)·exp(−ik·x) over the bounded axes, on the tensor grid of their wavenumbers."""

    def spectrum(self, space: "Space", bands: Sequence["Band"], t: float) -> list[Array]:
        with space.comm.agreeing():  # a bad profile shows only on the ranks whose modes need it
            return [self._coefficients(band, space.kind) for band in bands]

    def _coefficients(self, band: "Band", kind: type) -> Array:
        block = arrays.zeros(tuple(len(waves.numbers) for waves in band), kind)
        # Along an axis without an extent, only mode 0 is present.
        zero = [np.flatnonzero(waves.numbers == 0) for waves in band]
        if all(interval or len(found) for interval, found in zip(self.extent, zero)):
            waves = [band[axis] for axis in self.bounded]
            target = block[(*(slice(None) if e else z[0] for e, z in zip(self.extent, zero)), ...)]
            self.transform_into(target, waves)
            target /= np.prod([w.period for w in waves])
        return block

    def transform_into(self, out: Array, waves: Sequence[Waves]) -> None:
        out[...] = self.transform(waves)


class ClosedForm(Integrable):
    """A shape whose transform is a formula, evaluated in blocks so that its temporaries stay small."""

    def transform_into(self, out: Array, waves: Sequence[Waves]) -> None:
        if not waves:
            super().transform_into(out, waves)
            return
        for rows in arrays.blocks(out.shape):
            out[rows] = self.transform([Waves(waves[0].numbers[rows], waves[0].period), *waves[1:]])


class Curved(ClosedForm):
    """A shape with edges that do not follow the axes."""

    @abstractmethod
    def patches(self, outside: bool) -> list[Patch]:
        """Pieces that tile the shape, or with `outside` the rest of its bounding box."""
