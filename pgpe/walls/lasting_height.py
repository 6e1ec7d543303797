"""Find the height that a term keeps for long enough to act as a wall.

A flash of light is no wall, however bright: it prints a phase before anything moves.
"""

from dataclasses import dataclass
from math import copysign, inf, pi

from pgpe.fields.functions import Signal

_OFFSETS = (0.2371, 0.5129, 0.7583, 1.0)
"""Uneven, so that a train of pulses does not look like one long one."""


@dataclass(frozen=True)
class LastingHeight:
    """The lasting height of one term, as a function of time.

    Attributes:
        peak: The term's jump for an amplitude of 1.
        stiffness: κ/h².
        prepared: Whether it was there in the ground state, and so has stood for ever at `start`.
    """

    amplitude: Signal
    peak: float
    stiffness: float
    start: float
    prepared: bool

    def __call__(self, t: float) -> float:
        """The part of the height at time t that lasts for four turns of the phase, and while a wave crosses a cell."""
        return self._lasting(self.peak * self.amplitude.tried(t), t)

    def above(self, least: float, t: float) -> float:
        """Return the lasting height, or 0 at once if the height at time t is not above `least`."""
        return self._lasting(height, t) if (height := self.peak * self.amplitude.tried(t)) > least else 0.0

    def _lasting(self, height: float, t: float) -> float:
        if not abs(height) > 0:
            return 0.0
        if abs(height) == inf or not self.amplitude.varies:
            return height
        duration, sign = max(8 * pi / abs(height), 1 / self.stiffness), copysign(1, height)

        def held(offset: float) -> float:
            other = t + offset * duration
            if other < self.start and not self.prepared:
                return 0.0
            return min(abs(height), sign * self.peak * self.amplitude.tried(max(other, self.start)))

        after = [held(offset) for offset in _OFFSETS]
        if min(after) == abs(height):
            return height
        line = [*(held(-offset) for offset in reversed(_OFFSETS)), *after]
        return sign * max(0.0, *(min(line[i : i + 4]) for i in range(5)))
