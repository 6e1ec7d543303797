"""Check the field at intervals during a run: for drift, for too coarse a grid, and for fluid where it should not be."""

from typing import Any

from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.checks.drift import Drift
from pgpe.checks.escape import Escape
from pgpe.checks.places import Faces, check_walls
from pgpe.checks.resolution import Resolution
from pgpe.checks.wall_resolution import wall_warnings
from pgpe.equation.rates import Rates
from pgpe.fields.field import Field
from pgpe.fields.space import Space
from pgpe.parallel.notices import Notices
from pgpe.stepping.step_control import FluidScales
from pgpe.walls.terms import discretized

_DENSE = 1.5
"""The βn·h²/κ up to which effective walls are fitted."""


class RunChecks:
    """All the checks of one run. `rates` are the frequencies that the last `look` found."""

    def __init__(self, problem: Problem, space: Space, notices: Notices) -> None:
        self._problem, self._space, self._notices = problem, space, notices
        self.drift, self.faces = Drift(problem, space, notices), Faces(space, problem, notices)
        self._walled = [p for p in problem.model.potentials if p.on(space).walls and not problem.noisy]
        self._escape = Escape(problem, space, notices)
        self._needing_room = [term for term in problem.model.terms if term.needs_room]
        self.resolution = Resolution(problem, space, notices)
        self.rates: Rates | None = None

    def saved(self) -> dict[str, Any]:
        drift = {"energy": self.drift.energy, "scale": self.drift.scale, "masses": self.drift.masses}
        return drift | {"empty": self.faces.empty, "escaped": self._escape.escaped}

    def restore_saved(self, saved: dict[str, Any]) -> None:
        self.drift.energy, self.drift.scale, self.faces.empty = (saved[k] for k in ("energy", "scale", "empty"))
        self.drift.masses, self._escape.escaped = saved.get("masses", []), saved.get("escaped", 0.0)

    def _values(self, modes: Array) -> Array:
        return self._space.shared(Field).values_of(modes)

    def reset(self, modes: Array, t: float, is_ground_state: bool = False) -> None:
        """Take this field as the one with which later ones are compared."""
        self.drift.reset(modes, t)
        self.faces.reset(self._values(modes))
        self.check_places(modes, t, is_ground_state)

    def check_places(self, modes: Array, t: float, is_ground_state: bool = False) -> None:
        if self.faces.empty or self._walled or self._needing_room:
            self.faces.check_fluid(values := self._values(modes), t)
            self._check_room(values, t, is_ground_state)
            for potential in self._walled:
                check_walls(potential.on(self._space), values[potential.members], t, self._notices, is_ground_state)

    def _check_room(self, values: Array, t: float, is_ground_state: bool = False) -> None:
        for term in self._needing_room:
            for topic, warning in term.check_room(self._space, values, t, self._problem.noisy, is_ground_state):
                self._notices.warn(topic, warning)

    def look(self, modes: Array, t: float) -> FluidScales:
        """Make the quick checks, and measure the scales that the control of the step needs."""
        problem, space, peak = self._problem, self._space, 0.0
        model = problem.model
        if model.interacts or model.dissipates or model.timed_fields or self.faces.empty or self._needing_room:
            self.faces.check_fluid(values := self._values(modes), t)
            self._check_room(values, t)
            self._escape.check(values, t, self.drift.mass)
            peak = space.peak(values)
        self.rates = rates = model.rates(problem.grid, [t], peak)
        for term in discretized(problem.potential):
            if term.amplitude.varies or term.shape.clock:
                for topic, warning in wall_warnings(term, problem, [t]):
                    self._notices.warn(topic, warning)
            if term.is_wall(t) and rates.mean_field > (1 + 2 * problem.noisy) * _DENSE * term.lasting_height.stiffness:
                self._notices.warn(
                    "dense",
                    f"The grid is too coarse for the fluid beside {term.label}: at t = {t:.6g} the healing length "
                    "is less than a cell. Raise domain.points.",
                )
        sums = space.spectral_sums(modes)
        return FluidScales(peak, model.kinetic * float(sums.squares.sum() / (sums.masses[0] or 1)), rates)

    def verify(self, modes: Array, t: float, step: float) -> None:
        """Make the dear checks: of the energy, and of where the fluid is."""
        self.drift.check_energy(modes, t, step)
        self.check_places(modes, t)
