"""Find the longest step that is stable.

Split steps resonate once a mode turns by π in one of them (Weideman and Herbst, SIAM J. Numer. Anal. 23 (1986) 485). In
a fluid the fastest mode has the frequency κΣ(π/h)² + 2βn, and the potential's jumps add to that:

    τ ≤ π/(κΣ(π/h)² + 2βn + the height of the jumps)
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import floor, inf, log10, pi
from typing import NamedTuple

from pgpe.fields.grid import Grid

_WALL_STEP = 1 / 16
"""In h²/κ. At this step, fluid at rest beside an effective wall stays still to about 1e-3."""
GROWTH = 3.0
"""An unstable mode grows by about exp(βn·t). From this exponent on it is worth a warning."""


class StepLimits(NamedTuple):
    """What a grid asks of the step when there is no fluid at all."""

    proved: float
    """The paper's error bound holds up to this step, where τκΣ(π/h)² = π."""
    resonant: float
    """Modes resonate from this step on, where that angle is 2π, or where τ = h²/(πκ) on one axis."""


def step_limits(grid: Grid, kinetic: float) -> StepLimits:
    rates = [kinetic * (pi / axis.spacing) ** 2 for axis in grid.axes]
    return StepLimits(pi / sum(rates), min(2 * pi / sum(rates) * (1 - 1e-12), pi / max(rates) * (1 + 1e-12)))


def round_step(limit: float) -> float:
    """The longest step up to the limit of which round times are multiples."""
    steps = [float(f"{m}e{floor(log10(max(limit, 1e-300)))}") for m in (0.8, 1, 1.25, 1.6, 2, 2.5, 4, 5, 6.25, 8)]
    return max((step for step in steps if step <= limit), default=steps[0])


@dataclass(frozen=True)
class Rates:
    """The frequencies that a step must follow. Those of several terms add.

    Attributes:
        kinetic: That of the fastest mode.
        mean_field: βn at the densest point, or its like.
        potential: The height of the potential's jumps, and any other rate that does not commute with the kinetic term.
        stiffness: The greatest κ/h² across an effective wall.
        explicit: One over the longest accurate step, where a scheme does not solve its parts exactly.
        commuting: That of terms that commute with all the others. A splitting takes those exactly, at any step.
    """

    kinetic: float = 0.0
    mean_field: float = 0.0
    potential: float = 0.0
    stiffness: float = 0.0
    explicit: float = 0.0
    commuting: float = 0.0

    def __add__(self, other: "Rates") -> "Rates":
        sums = self.kinetic + other.kinetic, self.mean_field + other.mean_field, self.potential + other.potential
        stiffness = max(self.stiffness, other.stiffness)
        return Rates(*sums, stiffness, self.explicit + other.explicit, self.commuting + other.commuting)

    @classmethod
    def greatest(cls, some: "Iterable[Rates]") -> "Rates":
        return cls(*map(max, zip(*(vars(rates).values() for rates in some))))

    def longest(self, headroom: float = 1.0) -> float:
        """The longest stable step, if the density may grow by the factor `headroom`."""
        return pi / (self.kinetic + 2 * headroom * self.mean_field + self.potential)

    def suits(self, step: float) -> bool:
        """Whether an automatic step can stay."""
        return step <= self.longest(1.2) and self.suits_walls(step) and step * self.explicit <= 1.25

    def suits_walls(self, step: float) -> bool:
        return step <= self.longest(0) and step * self.stiffness <= _WALL_STEP * (1 + 1e-12)

    @property
    def automatic(self) -> float:
        """A round step that leaves the density room to double."""
        limit = min(self.longest(2), _WALL_STEP / self.stiffness * (1 + 1e-12) if self.stiffness else inf)
        return round_step(min(limit, 1 / self.explicit if self.explicit else inf))

    def instability(self, step: float, duration: float) -> str | None:
        """A warning, if a user's step lets the shortest waves grow noticeably within the duration."""
        if step * self.explicit > 2:
            return (
                f"time.step = {step:g} is too long for the projected equation, whose modes then come out too cold or "
                f'too hot. Set time.step = "auto", which gives {self.automatic:g}.'
            )
        if step <= self.longest() or (self.mean_field * duration < GROWTH and step * self.stiffness < 4 * _WALL_STEP):
            return None
        return (
            f"time.step = {step:g} is unstable here: with beta·|ψ|² = {self.mean_field:.3g} on this grid, short waves "
            f'grow from a step of {self.longest():.3g} on. Set time.step = "auto", which gives {self.automatic:g}.'
        )
