"""Warn when absorbing layers take fluid that the true walls would have held.

An effective wall levels off at 6κ/h², so the grid's shortest waves pass over it. With layers behind the wall they
never pile up there, so the guard sums what the layers take: ∫2σ|ψ|² over the inside of the walls, and over time.
"""

from math import ceil

from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.equation.kinds import LayerTerm
from pgpe.equation.term import density
from pgpe.fields.space import Space
from pgpe.parallel.notices import Notices
from pgpe.walls.terms import discretized

_NOTICEABLE = 1e-3
"""As a share of the first mass."""


class Escape:
    """Sums the mass that the layers take inside the walls, as `escaped`."""

    def __init__(self, problem: Problem, space: Space, notices: Notices) -> None:
        self._problem, self._space, self._notices = problem, space, notices
        self._layers = [] if problem.noisy else [own for own in problem.model.of(LayerTerm) if not any(own.density)]
        self.escaped = 0.0
        self._last: float | None = None

    def check(self, values: Array, t: float, mass: float) -> None:
        if not (self._layers and mass) or "escape" in self._notices.warnings:
            return
        space, rate, levelled = self._space, 0.0, []
        for potential in self._problem.model.potentials:
            own = [
                w
                for w in discretized(potential.terms)
                if w.is_wall(t) and w.plateau(t) < 0.8 * abs(w.lasting_height(t))
            ]
            levelled += own
            if not own:
                continue
            for rows in space.row_blocks():
                n = density(values[potential.members, *rows])
                depths = potential.on(space).painter.depths(space.mesh(rows), t)
                rate += 2 * float((n * self._layers[0].decay(space, n, rows)[0])[depths > 0].sum())
        if levelled and self._last is not None:
            self.escaped += float(space.integral(rate)) * (t - self._last)
        self._last = t
        if levelled and self.escaped > _NOTICEABLE * mass:
            wall, points = levelled[0], [2 * ceil(0.75 * n) for n in space.grid.shape]
            self._notices.warn(
                "escape",
                f"By t = {t:.6g}, {self.escaped / mass:.1%} of the mass has got into {wall.label} and been absorbed "
                "there. On this grid that wall levels off at 6κ/h², below its true height, so the grid decides what "
                f"escapes. Try domain.points = {points}, and keep the layers four cells behind the wall's edge.",
            )
