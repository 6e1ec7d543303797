"""A potential at the local grid points, with effective walls on top of it."""

from collections.abc import Callable, Sequence

from pgpe.arrays import Array
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.potentials.contributions import BlockContribution
from pgpe.potentials.on_grid import GridPotential
from pgpe.potentials.terms import RoughTerm, SmoothTerm
from pgpe.walls.painting import Painter
from pgpe.walls.terms import Wall


class WalledPotential(GridPotential):
    """Fixed walls are painted once. The others are painted on each block as a step needs it."""

    def __init__(
        self,
        space: Space,
        sampled: Sequence[SmoothTerm | RoughTerm],
        filtered: Sequence[RoughTerm],
        painter: Painter,
        floor: float,
    ) -> None:
        super().__init__(space, sampled, filtered)
        self._painter, self._fixed_walls = painter, None
        if painter.fixed:
            walls = walls_alone(space, painter, painter.fixed, 0.0)
            self._fixed_walls = walls.copy() if painter.changing else None
            walls += floor if self._fixed is None else self._fixed + floor
            self._fixed = walls
        elif floor:
            self._fixed = space.real(floor) + (space.no_potential if self._fixed is None else self._fixed)
        if painter.changing:
            self._layers.append(self._changing_walls)

    def _changing_walls(self, instants: Sequence[float], layout: Layout) -> Callable[[int], BlockContribution | None]:
        painter = self._painter.turned if layout.turned else self._painter
        fixed_walls, brushes = self._on(layout, self._fixed_walls), painter.brushes(layout.index, instants)

        def contribution(step: int) -> BlockContribution | None:
            brush = brushes(step)
            return brush and (lambda out, base, index: brush(out, base, fixed_walls[index], index))

        return contribution


def walls_alone(space: Space, painter: Painter, walls: Sequence[Wall], t: float) -> Array:
    """A new array with the potential of these walls."""
    out, zeros = space.rows.zeros(), space.no_potential
    if brush := painter.brush(space.value_index, t, walls):
        space.pool.each(lambda rows: brush(out[rows], zeros[rows], zeros[rows], rows), space.row_blocks())
    return out
