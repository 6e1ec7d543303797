"""A potential as a scheme takes it on one rank: a part at the grid points, and a part by the eFP product."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from pgpe.arrays import Array
from pgpe.fields.compiling import prepare
from pgpe.fields.space import Space
from pgpe.potentials.on_grid import GridPotential
from pgpe.potentials.terms import RoughTerm, SmoothTerm
from pgpe.products.operator import RoughOperator
from pgpe.walls.terms import discretized, exact_parts

if TYPE_CHECKING:
    from pgpe.walls.painting import Painter


def by_name(terms: Sequence[RoughTerm]) -> list[list[RoughTerm]]:
    """Group rough terms for measuring forces: each named term by itself, and all unnamed ones together."""
    return list(filter(None, [[term] for term in terms if term.name] + [[term for term in terms if not term.name]]))


class DiscretePotential:
    """The parts of one potential. Each is built when it is first needed.

    Attributes:
        smooth_terms: The terms that are sampled.
        walls: The effective walls, which are sampled too.
        rough_terms: What the effective walls leave of the rough terms.
        rough_by: How the scheme takes those; see `Scheme.rough_by`.
    """

    def __init__(self, space: Space, terms: Sequence[SmoothTerm | RoughTerm], product: str, rough_by: str) -> None:
        self.space, self.terms, self.product, self.rough_by = space, tuple(terms), product, rough_by
        self.smooth_terms = [term for term in terms if isinstance(term, SmoothTerm)]
        self.rough_terms = exact_parts(terms)
        self.walls = [wall for term in discretized(terms) for wall in term.walls]

    @cached_property
    def painter(self) -> "Painter":
        self.space.comm.staggered(lambda: _load_wall_loops(self.space.single))
        from pgpe.walls.painting import Painter

        return Painter(self.space.grid, self.walls)

    def _on_grid(self, sampled: Sequence[RoughTerm] = (), filtered: Sequence[RoughTerm] = ()) -> GridPotential:
        if not self.walls:
            return GridPotential(self.space, [*self.smooth_terms, *sampled], filtered)
        painter, floor = self.painter, sum(term.floor for term in discretized(self.terms))
        from pgpe.walls.on_grid import WalledPotential

        return WalledPotential(self.space, [*self.smooth_terms, *sampled], filtered, painter, floor)

    @cached_property
    def smooth(self) -> GridPotential:
        """The smooth terms and the effective walls."""
        return self._on_grid()

    @cached_property
    def rough(self) -> RoughOperator:
        return RoughOperator(self.space, self.rough_terms, self.product)

    @cached_property
    def pointwise(self) -> GridPotential:
        """All that the scheme takes at the grid points."""
        if self.has_product or not self.rough_terms:
            return self.smooth
        return self._on_grid(**{self.rough_by: self.rough_terms})

    @property
    def has_product(self) -> bool:
        """Whether the scheme's potential is `pointwise` plus `rough`, and not `pointwise` alone."""
        return self.rough_by == "product" and bool(self.rough_terms)

    def depths(self, points: Sequence[Array], t: float) -> Array | None:
        """How many cells deep these points lie in an effective wall; None if there is none."""
        return self.painter.depths(points, t) if any(wall.share(t) for wall in self.walls) else None

    @cached_property
    def named_products(self) -> list[tuple[str | None, RoughOperator]]:
        return [
            (part[0].name, self.rough if part == self.rough_terms else RoughOperator(self.space, part, self.product))
            for part in by_name(self.rough_terms)
        ]

    @cached_property
    def _named_smooth(self) -> dict[str, GridPotential]:
        alone = len(self.smooth_terms) == 1 and not self.walls
        return {t.name: self.smooth if alone else GridPotential(self.space, [t]) for t in self.smooth_terms if t.name}

    def named_on_grid(self, t: float) -> Iterator[tuple[str, Array]]:
        """Each named smooth term, and what each named wall adds to the other walls."""
        yield from ((name, potential.at(t)) for name, potential in self._named_smooth.items())
        for name in filter(None, dict.fromkeys(wall.name for wall in self.walls if wall.share(t))):
            from pgpe.walls.on_grid import walls_alone

            added = walls_alone(self.space, self.painter, self.walls, t)
            if others := [wall for wall in self.walls if wall.name != name]:
                added -= walls_alone(self.space, self.painter, others, t)
            yield name, added


def _load_wall_loops(single: bool) -> None:
    from pgpe.walls import loops as _  # noqa: F401

    prepare(single)
