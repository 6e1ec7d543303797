"""Warn when the fluid has waves too short for the grid."""

from math import pi

import numpy as np

from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.equation.term import density
from pgpe.fields.field import Field
from pgpe.fields.space import Space
from pgpe.parallel.notices import Notices

_COARSE = 1e-4
"""The share of the mass in the highest modes from which the grid counts as too coarse."""
_NEAR = 3
"""In cells. So near to an effective wall, ψ bends as that wall means it to."""


class Resolution:
    def __init__(self, problem: Problem, space: Space, notices: Notices) -> None:
        self._problem, self._space, self._notices = problem, space, notices
        self._harmless = 0.0
        """The share that the walls were last found to account for."""

    def check(self, modes: Array, share: float, t: float, step: float) -> None:
        """Warn if too much of the mass, its `share`, is in the highest third of the modes."""
        high = share > _COARSE + self._harmless  # an empty field has no share
        if not high or self._problem.initial.wigner or "resolution" in self._notices.warnings:
            return
        at_walls, at_faces, elsewhere = self._places(modes, t)
        if at_walls and at_faces + elsewhere <= _COARSE:
            self._harmless = share - at_faces - elsewhere
            return
        news = f"at t = {t:.6g} the highest third of the modes holds {share:.1e} of the mass"
        if "step" in self._notices.warnings and t > self._problem.time.start:
            message = f"Short waves have grown: {news}. The likely cause is time.step = {step:g}; lower it first."
        elif elsewhere < 0.2 * at_faces and min(self._space.grid.shape) > 8 * _NEAR:
            message = (
                f"ψ does not join smoothly across the faces of the periodic box: {news}. Make its phase periodic, as "
                "by whole wavelengths or vortices whose charges cancel, or let it vanish there."
            )
        else:
            message = f"The grid is too coarse: {news}. Raise domain.points; `pgpe converge` measures the error."
        self._notices.warn("resolution", message)

    def _places(self, modes: Array, t: float) -> list[float]:
        """Find where those short waves are. Returns their share at effective walls, at the faces, and elsewhere.

        The filter's edge is soft, so that it does not ring.
        """
        space, found = self._space, []
        for axis, (waves, own) in enumerate(zip(space.band, space.grid.axes)):
            rise = np.sin(pi / 2 * np.clip(6 * abs(waves.numbers) / own.points - 1.5, 0, 1)).astype(complex)
            short = space.shared(Field).values_of(modes, [rise if i == axis else None for i in range(space.grid.ndim)])
            sums = np.zeros(3)
            for potential in self._problem.model.potentials:
                for rows in space.row_blocks():
                    n, x = density(short[potential.members, *rows]), space.mesh(rows)
                    depths = potential.on(space).depths(x, t)
                    wall = np.zeros(n.shape, bool) if depths is None else depths > -_NEAR
                    face = ~wall & (np.minimum(x[axis] - own.lower, own.upper - x[axis]) < (_NEAR + 0.5) * own.spacing)
                    sums += n[wall].sum(), n[face].sum(), n[~wall & ~face].sum()
            found.append(space.integral(sums) / space.inner(modes, modes))
        return max(found, key=lambda shares: shares[1] + shares[2]).tolist()
