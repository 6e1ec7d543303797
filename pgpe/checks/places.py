"""Warn of shapes and fluid that get to where the user may not expect them: across the box's faces, or into walls."""

from collections.abc import Sequence
from math import floor

import numpy as np

from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.equation.term import density
from pgpe.errors import NumericalError
from pgpe.fields.space import Space
from pgpe.parallel.notices import Notices
from pgpe.potentials.terms import RoughTerm
from pgpe.products.discrete_potential import DiscretePotential
from pgpe.walls.terms import discretized

_EMPTY, _REACHED, _PLAINLY = 1e-5, 1e-3, 1e-2
"""The density on a face, summed over it, as a share of that on the fullest plane."""
_COME_BACK = 3e-3
"""The share of the mass that a thin stream must have carried into the outer eighth of the box on the other side."""
_BURIED = 1e-3


class Faces:
    """Watches the box's faces. `empty` lists the axes whose faces had no fluid at the start."""

    def __init__(self, space: Space, problem: Problem, notices: Notices) -> None:
        self._space, self._notices, self._start = space, notices, problem.time.start
        self._potentials, self._shares, self._noisy = problem.model.potentials, space.face_shares, problem.noisy
        self.empty: list[int] = []
        self._movers = [t for t in problem.potential if isinstance(t, RoughTerm) and t.moves and t.wrap is None]

    def reset(self, values: Array) -> None:
        is_cloud = not self._noisy and self._space.peak(values) > 0
        self.empty = [axis for axis, share in enumerate(self._shares(values)) if share < _EMPTY and is_cloud]

    def _outside_walls(self, values: Array, t: float) -> Array:
        """Remove the fluid within walls. What has got there is another fault, with another remedy."""
        space, values = self._space, values.copy()
        for potential in self._potentials:
            if (parts := potential.on(space)).walls:
                for rows in space.row_blocks():
                    values[potential.members, *rows] *= parts.painter.depths(space.mesh(rows), t) < 0
        return values

    def _crossed(self, values: Array) -> list[int]:
        """The axes, of those that were empty, through whose faces more than a trace of fluid has come."""
        lines, crossed = self._space.mass_along_axes(values, self._space.value_index), []
        for axis in self.empty:
            line, rim = lines[axis], max(1, len(lines[axis]) // 8)
            on_the_face = min(line[0], line[-1]) / max(line.max(), 1e-300)
            beyond = min(line[:rim].sum(), line[-rim:].sum()) / max(line.sum(), 1e-300)
            if on_the_face > _PLAINLY or (on_the_face > _REACHED and beyond > _COME_BACK):
                crossed.append(axis)
        return crossed

    def check_fluid(self, values: Array, t: float) -> None:
        if not self.empty or "fluid wraps" in self._notices.warnings or not self._crossed(values):
            return
        for axis in self._crossed(self._outside_walls(values, t)):
            self._notices.warn(
                "fluid wraps",
                f"By t = {t:.6g} the fluid has reached the box's edge in {self._space.grid.names[axis]}, which was "
                "empty. The box is periodic, so it comes back in on the other side. Widen domain.bounds, or add an "
                "[absorber].",
            )

    def check_shapes(self, times: Sequence[float]) -> None:
        for term in self._movers:
            for i, span in zip(term.shape.bounded, term.shape.intervals):
                axis, name = self._space.grid.axes[i], self._space.grid.names[i]
                if not term.center[i].varies or span[1] - span[0] >= axis.length * (1 - 1e-12):
                    continue
                # The copies of the box in which the shape's two ends lie.
                first, *later = (
                    [floor((c + end - axis.lower) / axis.length + slack) for end, slack in zip(span, (1e-9, -1e-9))]
                    for c in map(term.center[i], (self._start, *times))
                )
                for t, copies in zip(times, later):
                    if (copies != first or 0 not in copies) and any(copies) and term.amplitude(t):
                        self._notices.warn(
                            f"{term.label} wraps",
                            f"By t = {t:.6g}, {term.label} has crossed the box's edge in {name}, and comes back in on "
                            "the other side. Give it wrap = false to let it leave, or wrap = true if this is meant.",
                        )


def check_walls(
    parts: DiscretePotential, values: Array, t: float, notices: Notices, is_ground_state: bool = False
) -> None:
    """Warn of fluid within a tall wall, where it feels only the effective height. A ground state there is refused."""
    space, sums = parts.space, np.zeros(2)
    if not any(term.is_wall(t) and term.hardness(t) > 4 for term in discretized(parts.terms)):
        return
    for rows in space.row_blocks():
        n, depths = density(values[:, *rows]), parts.painter.depths(space.mesh(rows), t)
        sums += n[depths > 2].sum(), n.sum()
    buried, total = space.sharers.sum(sums)
    if is_ground_state and buried > 0.5 * total:
        raise NumericalError(
            "The ground state lies inside a wall. Either the walls leave it no room, or the potential under them is "
            "lower than this grid's walls can make up for. Check `outside`, or raise domain.points."
        )
    if buried > _BURIED * total:
        notices.warn(
            "buried",
            f"At t = {t:.6g}, {buried / total:.1%} of the mass lies inside a wall that is too tall for the grid, where "
            "its motion is not the true one. Start from a state that vanishes there, raise the wall more slowly, "
            "or raise domain.points.",
        )
