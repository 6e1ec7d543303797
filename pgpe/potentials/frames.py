"""A sequence of pictures, of which only those in use are in memory."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from math import floor
from typing import TYPE_CHECKING

import numpy as np

from pgpe.arrays import Array
from pgpe.fields.functions import Piecewise, Signal
from pgpe.potentials.pixels import Pixels
from pgpe.potentials.shape import Interval, Shape

if TYPE_CHECKING:
    from pgpe.fields.space import Band, Space


class Frames(Shape):
    """A shape that shows picture i from times[i] on, and the first picture before that too.

    `read` loads a picture by its number, and all ranks must call it together. `tones` is "two" if all pictures are
    black and white, "blurred" if only their edges are grey, and otherwise "many".
    """

    timed = True

    def __init__(self, read: Callable[[int], Array], times: Array, extent: Sequence[Interval | None], tones: str):
        self.frame = lru_cache(2)(lambda number: Pixels(read(number), extent))
        self.extent, self.times, self.tones = tuple(extent), times, tones

        def number(t: Array) -> Array:
            return np.searchsorted(times[1:], t, "right") * 1.0

        self.clock = Signal(
            ("frames", id(self)), lambda t: float(number(np.array(t))), Piecewise(number, lambda t: number(t)[None])
        )
        self._nbytes = 2 * self.frame(0).nbytes
        self._kept: tuple[Hashable, list[Array]] = None, []

    @property
    def nbytes(self) -> int:
        return self._nbytes

    def state(self, t: float) -> float:
        """Give the picture's number. Its mean over a step with a change tells how long each of the two showed."""
        assert self.clock
        return round(self.clock(t), 9)

    def at(self, t: float) -> Pixels:
        first = floor(number := self.state(t))
        if first == number:
            return self.frame(first)
        before, after = self.frame(first).values, self.frame(first + 1).values
        return Pixels(before + (number - first) * (after - before), self.extent)

    def sample(self, x: Sequence[Array], t: float) -> Array:
        return self.at(t).sample(x, t)

    def spectrum(self, space: "Space", bands: Sequence["Band"], t: float) -> list[Array]:
        key = self.state(t), space.kind, len(bands), id(bands[0])
        if self._kept[0] != key:
            self._kept = key, self.at(t).spectrum(space, bands, t)
        blocks = [space.new_modes() for _ in bands]
        for block, kept in zip(blocks, self._kept[1]):
            space.kernels.axpby(block, kept)
        return blocks
