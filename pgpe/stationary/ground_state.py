"""Search for the ground state at a fixed mass or chemical potential, in the laboratory's frame and without losses."""

from collections.abc import Callable, Mapping
from math import exp, inf, isfinite, log
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError, NumericalError
from pgpe.fields.field import Field
from pgpe.stationary import starts
from pgpe.stationary.descent import ConjugateGradient, Descent, GradientFlow
from pgpe.stationary.energy_functional import EnergyFunctional, Evaluation
from pgpe.stationary.lowest_band import add_lowest_waves
from pgpe.stationary.phases import make_real

METHODS: dict[str, type[Descent]] = {"pcg": ConjugateGradient, "gfdn": GradientFlow}

_COLLAPSED = 1e-2
"""The share of the mass in the highest modes from which an attractive state counts as collapsed."""
_ROUGH, _SOFT = 2e-5, 1e-9
"""Relative residuals: that at which starts are compared, and the default where a symmetry is broken."""
_MOST_FOR_A_START = 3000


class GroundStateSearch:
    """Iterates on `state` until the residual meets the tolerance, which by default is near round-off.

    `state` comes as the first start. With several starts, each is taken to a rough tolerance, and the lowest is
    finished.
    """

    subject = "ground state"

    def __init__(self, functional: EnergyFunctional, state: Field, mu: float | None, settings: Any) -> None:
        self._functional, self._state, self._wanted, self._settings = functional, state, mu, settings
        self._name, self._tolerance, self._most = settings.method, settings.tolerance, settings.max_iterations
        self._rotates = bool(functional.model.rotation)
        self._soft = self._rotates or not functional.quartic
        functional.normalise(state.modes)
        self.method, self._starts = METHODS[self._name](functional), settings.starts
        self._best = {"best": functional.space.new_modes(functional.space.components)} if self._starts > 1 else {}
        self.iterations, self.residual, self.energies = 0, float("inf"), list[float]()
        self._counts = {"began": 0.0, "vortices": 0.0, "best vortices": 0.0}

    @property
    def arrays(self) -> dict[str, Array]:
        """The arrays that a checkpoint must hold, beside `numbers`, for the search to be resumed."""
        return self.method.arrays | self._best

    @property
    def numbers(self) -> dict[str, float]:
        energies = {f"energy {start}": energy for start, energy in enumerate(self.energies)}
        return self.method.numbers | self._counts | energies | {"iterations": self.iterations}

    def restore_saved(self, numbers: Mapping[str, float]) -> None:
        self.iterations = int(numbers["iterations"])
        self.energies = [energy for name, energy in numbers.items() if name.startswith("energy ")]
        for own in (self.method.numbers, self._counts):
            own |= {name: numbers[name] for name in own.keys() & numbers.keys()}

    def report(self) -> dict[str, Any]:
        report = {"method": self._name, "iterations": self.iterations, "residual": self.residual}
        energies = [energy if energy < inf else None for energy in self.energies]  # none, if the start collapsed
        several = {"energies": energies, "kept": int(np.argmin(self.energies))} if self.energies else {}
        return report | {"tolerance": self._tolerance} | several

    def run(self, between: Callable[[], None] = lambda: None) -> None:
        """Search to the end. `between` is called before every iteration, when the search could be saved."""
        functional, modes = self._functional, self._state.modes
        while True:
            between()
            evaluation = functional.evaluate(modes) if self._wanted is None else self._rescaled(self._wanted)
            self.residual = evaluation.residual + (0 if self._wanted is None else abs(evaluation.mu - self._wanted))
            tolerance = self._tolerance or self._default_tolerance(evaluation)
            self._check(self.residual)
            comparing = self._best and len(self.energies) < self._starts
            if self._has_collapsed():
                if not comparing or self.energies == [inf] * (self._starts - 1):
                    raise self._collapse()
                self._next_start(collapsed=True)
                continue
            if comparing:
                has_had_its_share = self.iterations - self._counts["began"] >= min(
                    _MOST_FOR_A_START, self._most / self._starts / 2
                )
                if has_had_its_share or self.residual <= max(tolerance, _ROUGH * functional.scale(evaluation)):
                    self._next_start()
                    continue
            elif self.residual <= tolerance:
                self._require_bound(finished=True)
                if functional.model.count > 1 and not (self._settings.psi or self._settings.file):
                    make_real(functional.space, functional.model, modes)
                return
            if self.iterations >= self._most:
                raise NumericalError(
                    f"The ground state did not converge: after {self.iterations} iterations of {self._name} "
                    f"the residual is {self.residual:.2g}, above the tolerance of {tolerance:.2g}. "
                    "Raise ground_state.max_iterations or ground_state.tolerance."
                )
            if evaluation.residual > 0.1 * tolerance:  # or else only its mass is still wrong, and there is no direction
                self.method.improve(modes, evaluation)
            self.iterations += 1

    def _default_tolerance(self, evaluation: Evaluation) -> float:
        """Near round-off; but looser where a broken symmetry may leave a direction along which the energy is flat."""
        attainable = self._functional.attainable(evaluation)
        return max(attainable, _SOFT * self._functional.scale(evaluation)) if self._soft else attainable

    def _next_start(self, collapsed: bool = False) -> None:
        """Record the energy that this start has reached, keep the best state so far, and set up the next start.

        At a given chemical potential, the starts are compared by E − μN.
        """
        functional, state, counts, best = self._functional, self._state, self._counts, self._best["best"]
        self.energies.append(
            inf if collapsed else functional.energy(state.modes) - (self._wanted or 0) * functional.mass
        )
        if self.energies[-1] <= min(self.energies):
            best[...], counts["best vortices"] = state.modes, counts["vortices"]
        state.modes[...], counts["began"] = best, self.iterations
        self.method.numbers = dict.fromkeys(self.method.numbers, 0.0)
        if (start := len(self.energies)) < self._starts:
            random = starts.generator(self._settings.seed, start)
            if min(self.energies) == inf or not self._rotates:
                starts.guess(functional, state)
            if self._rotates:
                counts["vortices"] = starts.add_vortices(functional, state, random, start, int(counts["best vortices"]))
            if functional.model.spin_orbit is not None and start < self._starts - 1:
                add_lowest_waves(functional, state, random, start)
                starts.roughen(functional, state, random, 0.02)
            elif functional.model.count > 1 or not self._rotates:
                starts.roughen(functional, state, random, 1.0)

    def _require_bound(self, finished: bool) -> None:
        functional = self._functional
        allowed = 0.01 if finished else 0.5
        if starts.seeks_droplet(functional) and max(functional.space.face_shares(functional.values)) > allowed:
            raise NumericalError(
                f"There is no self-bound droplet of mass {functional.mass:.6g}: the cloud spreads to the box's faces. "
                "The mass is too small for one, or else the box is. Raise the mass, widen domain.bounds or add a trap."
            )

    def _rescaled(self, wanted: float) -> Evaluation:
        """Give the state the mass at which its μ is the wanted one. Only the mean field changes with that."""
        functional, modes = self._functional, self._state.modes
        functional.constraints.mass = functional.space.inner(modes, modes)
        evaluation = functional.evaluate(modes)
        if not all(term.is_power_law for term in functional.model.interactions):
            return self._rescaled_by_newton(wanted, evaluation)
        mean_field, power = functional.mean_field()
        linear = evaluation.mu - mean_field
        if (ratio := (wanted - linear) / mean_field) <= 0:
            faint = abs(mean_field) < 1e-6 * (abs(linear - wanted) + 1e-6 * functional.quantum)
            if functional.beta < 0 or (
                faint and evaluation.residual < 1e-4 * (evaluation.kinetic + functional.quantum)
            ):
                where = (
                    "above the lowest level of" if functional.beta > 0 else "below the lowest level, which is at most"
                )
                raise InputError(
                    f"initial.chemical_potential: no ground state has {wanted:g}. With this sign of beta it must "
                    f"lie {where} {linear:.6g}."
                )
            ratio = 1.0 if faint else 0.25
        functional.constraints.mass *= ratio ** (1 / power)
        functional.normalise(modes)
        return functional.evaluate(modes)

    def _rescaled_by_newton(self, wanted: float, evaluation: Evaluation) -> Evaluation:
        """Move the mass toward that of the wanted μ, by one step of Newton's method in log N.

        This serves any nonlinearity that only rises or only falls with the density.
        """
        functional, modes = self._functional, self._state.modes
        slope = (functional.mean_field_at(1.001) - functional.mean_field_at(1 / 1.001)) / (2 * log(1.001))
        miss = wanted - evaluation.mu
        if not abs(slope) > 1e-10 * abs(miss):  # it has saturated, or the cloud has thinned away
            raise InputError(
                f"initial.chemical_potential: no ground state has {wanted:g}. With this nonlinearity, the nearest is "
                f"about {evaluation.mu:.6g}."
            )
        functional.constraints.mass *= exp(min(max(miss / slope, -1), 1))
        functional.normalise(modes)
        return functional.evaluate(modes)

    def _check(self, residual: float) -> None:
        if not isfinite(residual):
            hints = [f"Perhaps {term.overflow_hint}." for term in self._functional.model.terms if term.overflow_hint]
            advice = " ".join(hints) or "Check the size of the potential and of beta."
            raise NumericalError(f"The ground state did not converge: the search overflowed. {advice}")
        if self.iterations % 16 == 15:
            self._require_bound(finished=False)

    def _has_collapsed(self) -> bool:
        functional = self._functional
        if not (
            functional.attracts and functional.space.grid.ndim > 1 and self.iterations > self._counts["began"] + 10
        ):
            return False
        return bool(
            functional.space.spectral_sums(self._state.modes).in_highest_third.max() > _COLLAPSED * functional.mass
        )

    def _collapse(self) -> NumericalError:
        functional = self._functional
        cause = f"with beta·mass = {functional.beta * functional.mass:.4g} " if functional.quartic else ""
        return NumericalError(
            f"The ground state collapses: {cause}the cloud shrinks to the size of a cell. Weaken the attraction or "
            "lower the mass; if a state that small is expected, raise domain.points."
        )
