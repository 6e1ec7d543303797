"""Rough terms as the solver takes them: as effective walls, and a rest that goes by its Fourier coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pgpe.fields.functions import Signal
from pgpe.potentials.profiled import Profiled
from pgpe.potentials.terms import PotentialTerm, RoughTerm, SmoothTerm
from pgpe.walls import response
from pgpe.walls.lasting_height import LastingHeight
from pgpe.walls.outlines import Outline

_HIGHEST = 8.0
"""The peak of a hard wall's effective potential, in κ/h²."""


@dataclass(frozen=True, eq=False)
class Wall(PotentialTerm):
    """A wall of height amplitude·rise, perhaps times a profile. The fraction `share` of it is effective."""

    outline: Outline
    rise: float
    share: Signal
    profiled: Profiled | None
    kinetic: float

    @property
    def changes(self) -> bool:
        return self.moves or self.amplitude.varies or self.outline.changes


@dataclass(frozen=True, eq=False, kw_only=True)
class DiscretizedTerm(RoughTerm):
    """A term as the user gave it, which equals `floor` + `walls` + `exact`.

    `lasting_height` follows the height of its tallest jump, and `outline` is where that jump lies, if it is sharp.
    """

    walls: tuple[Wall, ...]
    exact: RoughTerm | None
    floor: float
    lasting_height: LastingHeight
    outline: Outline | None

    def is_wall(self, t: float) -> bool:
        return any(wall.share(t) for wall in self.walls)

    def effective_height(self, t: float) -> float:
        """About the most that its effective wall adds to the potential."""
        return min(abs(self.lasting_height(t)), _HIGHEST * self.wall_stiffness)

    def plateau(self, t: float) -> float:
        """The height at which its effective wall levels off."""
        stiffness = self.wall_stiffness
        return stiffness * float(response.plateau(np.array(abs(self.lasting_height(t)) / stiffness)))

    @property
    def wall_stiffness(self) -> float:
        return self.walls[-1].kinetic / min(self.walls[-1].outline.spacings) ** 2

    def hardness(self, t: float) -> float:
        """Give V·h²/κ for the jump that the grid must resolve. A wall thinner than a cell counts for its area."""
        hardness = abs(self.lasting_height(t)) / self.lasting_height.stiffness
        if hardness > 1 and self.outline:
            hardness *= min(1.0, self.outline.thickness[1])
        return hardness


def exact_parts(terms: Sequence[SmoothTerm | RoughTerm]) -> list[RoughTerm]:
    parts = [term.exact if isinstance(term, DiscretizedTerm) else term for term in terms]
    return [part for part in parts if isinstance(part, RoughTerm)]


def discretized(terms: Sequence[SmoothTerm | RoughTerm]) -> list[DiscretizedTerm]:
    return [term for term in terms if isinstance(term, DiscretizedTerm)]
