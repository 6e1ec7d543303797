"""End a run whose mass or energy has drifted."""

from functools import cached_property
from math import exp, inf, pi, sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.equation.term import Wavefunction
from pgpe.errors import NumericalError
from pgpe.fields.space import Space
from pgpe.parallel.notices import Notices
from pgpe.stationary.constraints import Constraints
from pgpe.walls.terms import exact_parts

_NOTICEABLE = 0.01
_LEAK = 2e-7
LAWSON_ADVICE = 'Set time.scheme = "auto", which keeps the mass, or lower time.step.'


class Drift:
    """Watches the conserved quantities. `mass` and `energy` are the values to keep, and `scale` is what the energy's
    drift is measured against.
    """

    def __init__(self, problem: Problem, space: Space, notices: Notices) -> None:
        self._problem, self._model, self._space, self._notices = problem, problem.model, space, notices
        self._unitary, self._limit = problem.scheme.unitary, problem.numerics.drift_limit
        self._keeps_energy = not (problem.model.dissipates or problem.model.varies)
        self._gains = not self._unitary and bool(exact_parts(problem.potential))
        self.mass, self.energy, self.scale = 1.0, 0.0, 0.0
        self.masses: list[float] = []
        """Each component's at the start, if those are known."""

    def _energy(self, modes: Array, t: float) -> tuple[float, float]:
        """Give the energy in the box's frame and with the scheme's own potential, and the sum of its parts' sizes."""
        psi, longest = (
            Wavefunction(self._space, modes, t, self._model),
            max(axis.length for axis in self._space.grid.axes),
        )
        parts = [term.energy(psi) for term in self._model.terms]
        least = 1e-3 * psi.spectral.masses[0] * self._model.kinetic * (2 * pi / longest) ** 2
        return float(sum(parts)), float(sum(map(abs, parts)) + least)

    def reset(self, modes: Array, t: float) -> None:
        self.masses = self._space.overlaps(modes, modes).tolist()
        if self._keeps_energy:
            self.energy, self.scale = self._energy(modes, t)

    def _judge(self, quantity: str, drift: float, t: float, advice: str, warns: bool = True) -> None:
        limit, news = self._limit, f"The {quantity} has drifted by {100 * drift:+.3g}% at t = {t:.6g}"
        if abs(drift) > limit:
            raise NumericalError(f"{news}, beyond numerics.drift_limit = {limit:g}{advice}")
        if warns and abs(drift) > _NOTICEABLE:
            self._notices.warn(quantity, news + advice)

    def check_mass(self, mass: float, t: float) -> None:
        """End the run if the mass has drifted. With losses, only a mass that the equation could never reach shows a
        fault.
        """
        drift, advice = mass / (self.mass or 1) - 1, f", because 1 − iτV is not unitary. {LAWSON_ADVICE}"
        if not self._model.dissipates:
            self._judge("mass", drift, t, ". Lower time.step." if self._unitary else advice)
        elif self._gains and mass > (most := self._most_mass(t)):
            self._judge("mass", mass / most - 1, t, advice)

    @cached_property
    def _foreseen_growth(self) -> Array:
        return np.max([self._growth(t) for t in self._problem.expected_times], 0)

    def _growth(self, t: float) -> Array:
        return np.sum([term.growth(self._space.grid, t) for term in self._model.terms], 0)

    def _most_mass(self, t: float) -> float:
        """The greatest mass that the equation could have reached, with a full box and all its gains and sources."""
        (rate, inflow), duration = np.maximum(self._foreseen_growth, self._growth(t)), t - self._problem.time.start
        root = sqrt(self.mass + self._problem.density_estimate.ceiling) + inflow * duration
        return float(root**2 * exp(min(2 * rate * duration, 700)))

    def restore(self, modes: Array, steps: int) -> None:
        """Undo, or report, the steady change of mass that the FFTs' rounded constants cause in single precision."""
        if not self._space.single:
            return
        if not (self._gains or self._model.dissipates):
            for part, factor in zip(modes, self._restoring(self._space.overlaps(modes, modes))):
                self._space.kernels.axpby(part, part, factor=factor)
        elif self._model.cutoff == inf and steps * _LEAK > _NOTICEABLE / 10:
            self._notices.warn(
                "precision",
                f"In single precision, round-off changes the mass by up to {_LEAK:g} at each step, and this run has "
                f"taken {steps}. That is undone only where the mass is conserved. Check against "
                'numerics.precision = "double".',
            )

    def _restoring(self, masses: Array) -> Array:
        """The factor for each component that gives back all the masses that the equation conserves."""
        first, groups, factors = np.array(self.masses), self._model.coupled_groups, np.ones(len(masses))
        exchanging = self._model.exchanges_spin
        if not len(first) or (exchanging and len(groups) < len(masses)):
            return factors * sqrt(self.mass / masses.sum())
        if exchanging:
            constraints = Constraints(self.mass, None, self._model.levels @ first / first.sum(), self._model.levels)
            return np.where(masses > 0, constraints.scales(masses), 1.0)
        for group in groups:
            factors[group] = sqrt(first[group].sum() / (masses[group].sum() or 1.0))
        return factors

    def check_energy(self, modes: Array, t: float, step: float) -> None:
        if not self._keeps_energy or (self._limit == inf and not self._unitary):
            return
        energy, scale = self._energy(modes, t)
        # The parts may grow while their sum stays, as in a collapse; the error then grows with them.
        drift = (energy - self.energy) / max(self.scale, scale - abs(energy - self.energy))
        advice = f", though nothing depends on time. Lower time.step from {step:g}"
        advice += "." if self._unitary else ', or set time.scheme = "auto".'
        self._judge("energy", drift, t, advice, warns=self._unitary)
