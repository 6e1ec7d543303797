"""Terms of the potential: amplitude(t)·shape(x − center(t))."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pgpe.arrays import Array
from pgpe.fields.functions import ONE, ZERO, Profile, Signal
from pgpe.potentials.shape import Shape

if TYPE_CHECKING:
    from pgpe.fields.space import Band, Space


@dataclass(frozen=True, eq=False)
class PotentialTerm:
    """What smooth and rough terms share. `label` names the term in messages."""

    name: str | None
    label: str
    amplitude: Signal
    center: tuple[Signal, ...]

    @property
    def motion(self) -> tuple[Signal, ...]:
        """The components of the centre that move, with zero for the others."""
        return tuple(c if c.varies else ZERO for c in self.center)

    @property
    def moves(self) -> bool:
        return any(c.varies for c in self.center)

    def position(self, t: float) -> list[float]:
        return [c(t) for c in self.center]


@dataclass(frozen=True, eq=False)
class SmoothTerm(PotentialTerm):
    """A term that is sampled on the grid, and not wrapped."""

    profile: Profile

    @property
    def deforms(self) -> bool:
        """Whether more than its amplitude changes with time."""
        return self.moves or self.profile.timed

    def state(self, t: float) -> Hashable:
        """Equal at two times only if the term is the same."""
        return self.amplitude(t), *self.position(t), t if self.profile.timed else None

    def unit(self, mesh: Sequence[Array], t: float) -> Array:
        """Its values for an amplitude of 1."""
        return self.profile([x - c for x, c in zip(mesh, self.position(t))], t)


@dataclass(frozen=True, eq=False)
class RoughTerm(PotentialTerm):
    """A term that enters through its Fourier coefficients. A complement is amplitude·(1 − shape).

    `wrap` is None where the user has not said whether the shape may come back in at the opposite face.
    """

    shape: Shape
    complement: bool = False
    wrap: bool | None = None

    @property
    def deforms(self) -> bool:
        return self.moves or self.shape.timed

    def state(self, t: float) -> Hashable:
        return self.amplitude(t), *self.position(t), self.shape.state(t)

    def height(self, t: float) -> float:
        """The factor of the shape."""
        return -self.amplitude(t) if self.complement else self.amplitude(t)

    def background(self, t: float) -> float:
        """The constant that stands beside the shape."""
        return self.amplitude(t) if self.complement else 0.0


@dataclass(frozen=True, eq=False)
class Group:
    """Shapes that move and fade together, so that one set of coefficients serves them all."""

    terms: tuple[RoughTerm, ...]
    amplitude: Signal
    motion: tuple[Signal, ...]

    @property
    def timed(self) -> bool:
        return self.terms[0].shape.timed

    @property
    def moves(self) -> bool:
        return self.terms[0].moves

    def offset(self, t: float) -> list[float]:
        return [c(t) for c in self.motion]

    def coefficients(self, space: "Space", bands: Sequence["Band"], t: float) -> list[Array]:
        """The Fourier coefficients before `amplitude` and `motion` act, with no background."""
        from pgpe.fields.space import translation

        total: list[Array] = []
        for term in self.terms:
            height = (-1 if term.complement else 1) * (1 if term.amplitude.varies else term.amplitude(t))
            rest = [(0 if c.varies else c(t)) - axis.lower for c, axis in zip(term.center, space.grid.axes)]
            blocks = term.shape.spectrum(space, bands, t)
            total = total or blocks
            for block, sum_so_far, band in zip(blocks, total, bands):
                keep = block is not sum_so_far
                space.kernels.axpby(sum_so_far, block, translation(band, rest), height, keep)
        return total


def group(terms: Sequence[RoughTerm]) -> list[Group]:
    members: dict[tuple[Signal, tuple[Signal, ...], bool], list[RoughTerm]] = {}
    for term in terms:
        amplitude = term.amplitude if term.amplitude.varies else ONE
        members.setdefault((amplitude, term.motion, term.shape.timed), []).append(term)
    return [Group(tuple(found), amplitude, motion) for (amplitude, motion, _), found in members.items()]
