"""Put the grid, the equation, the scheme and the state together, and step to a given time. It writes no files."""

from collections.abc import Callable
from functools import cached_property, partial
from math import floor, isfinite
from time import perf_counter
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.checks.during_run import RunChecks
from pgpe.checks.lost_vortices import lost_seed, seeded_components
from pgpe.checks.overflow import likely_cause
from pgpe.diagnostics.basic import measure
from pgpe.diagnostics.coherence import atoms, overlap
from pgpe.diagnostics.columns import table_columns
from pgpe.diagnostics.component_state import ComponentState
from pgpe.diagnostics.extras import EXTRAS
from pgpe.diagnostics.observables import MeanValue
from pgpe.diagnostics.probes import measure_probes
from pgpe.diagnostics.tracks import Tracker, vortex_speed
from pgpe.equation.term import Wavefunction, density
from pgpe.equation.time_dependence import timed_keys
from pgpe.errors import InputError, NumericalError
from pgpe.fields.field import Field
from pgpe.fields.space import Space
from pgpe.parallel.notices import Notices
from pgpe.potentials.rough import OversampledFunction
from pgpe.running.initial_state import carry_over, fill, noise_density, prepare_search, prepare_state, project
from pgpe.running.layer_state import prepare_layers
from pgpe.running.stationary_search import Search, StationarySearch
from pgpe.running.values_read import ValuesRead
from pgpe.stepping.schemes.base import Scheme
from pgpe.stepping.step_averages import Step, StepAverages
from pgpe.stepping.step_control import STEPS_BETWEEN_CHECKS, StepControl
from pgpe.stepping.stepper import Stepper
from pgpe.stepping.twin import Twin


class Solver:
    """One state, with all that steps it and checks it.

    `state` only ever takes whole steps, whose length `control` decides. A time between two of those is reached by a
    short step on a copy, which `modes` then shows. So where a run pauses, and what it writes, has no effect on the
    solution.
    """

    def __init__(self, problem: Problem, space: Space, notices: Notices) -> None:
        self.problem, self.space, self.notices = problem, space, notices
        self.parts, self.search_report = [p.on(space) for p in problem.model.potentials], dict[str, Any]()
        self.potential = self.parts[0]
        self.checks, self.control = (
            RunChecks(problem, space, notices),
            StepControl(problem.model, problem.grid, problem.step_settings, notices),
        )
        self._averages = StepAverages(problem.model, notices, problem.scheme.order, problem.scheme.reads_at)
        self._read = ValuesRead(timed_keys(problem.model) if problem.specification.functions else [])
        self._whole = self._shown = self._new_stepper(space)
        self.t = problem.time.start
        self.steps = self._verified = 0
        self.stepping_seconds, self.steps_timed = 0.0, 0
        self.tracker, self._seeded = Tracker(problem.grid), list[int]()
        self.observe: Callable[[], dict[str, float]] = dict
        """Gives the columns that are Python functions of the simulation. The simulation sets it."""
        self.first_state: Array | None = None
        self.quadrature_errors: dict[str, float] = {}
        slowness = 1
        for term in {term.label: term for parts in self.parts for term in parts.rough_terms}.values():
            if isinstance(term.shape, OversampledFunction):
                self._report_quadrature(term.label, term.shape)
                if term.shape.timed:
                    slowness += term.shape.oversample**problem.grid.ndim
        # Steps between two checks. The count comes from sizes, as timing would make runs unrepeatable.
        share = problem.grid.size // self.space.sharers.size
        self._batch = max(1, max(4, 2**22 // (share * space.components + 2048)) // slowness)

    def _report_quadrature(self, label: str, shape: OversampledFunction) -> None:
        error = self.quadrature_errors[label] = shape.error_estimate(self.space, self.t)
        self.notices.remark(
            f"{label}: integrated with {shape.oversample} nodes per cell and axis; "
            f"the estimated relative error of its coefficients is {error:.1e}."
        )

    @cached_property
    def scheme(self) -> Scheme:
        prepare_layers(self.problem, self.space, self.notices)
        return self.problem.scheme(self.space, self.problem.model)

    def _new_stepper(self, space: Space) -> Stepper:
        is_plain = self.problem.numerics.stepper == "plain" or self.problem.model.needs_plain_stepper
        return Stepper(Field(space), is_plain)

    @cached_property
    def _aside(self) -> Stepper:
        return self._new_stepper(self.space)

    @property
    def state(self) -> Field:
        """The field after the last whole step. All ranks must ask for it, or for `modes`, together."""
        return self._whole.up_to_date

    @property
    def modes(self) -> Array:
        """The field at time `t`."""
        return self._shown.up_to_date.modes

    @property
    def step(self) -> float:
        return self.control.step

    @property
    def steps_taken(self) -> int:
        """The steps that led to `modes`, with a short last one."""
        return self.steps if self._shown is self._whole else self.steps + 1

    @property
    def state_time(self) -> float:
        return self.control.time(self.steps)

    @property
    def time_error(self) -> float | None:
        """The estimate of the relative error that the steps have committed, if it is measured."""
        return self.control.error(self.steps_taken)

    @property
    def component_states(self) -> list[ComponentState]:
        """Each component by itself at time `t`, for the extra diagnostics."""
        model, space = self.problem.model.at(self.t), self.state.space
        depths = model.per_component([partial(own.on(space).depths, t=self.t) for own in model.potentials])
        least = noise_density(self.problem, self.checks.drift.mass)
        total = (lambda: density(space.shared(Field).values_of(self.modes))) if model.count > 1 else None
        has_vacuum = self.problem.initial.wigner
        return [
            ComponentState(space, modes, model.felt_by(c), depths[c], least, total, has_vacuum, self.t)
            for c, modes in enumerate(self.modes)
        ]

    def keep_first_state(self) -> Array:
        """Keep a copy of the present modes, with which the extra "overlap" compares later ones."""
        self.first_state = self.space.new_modes(self.space.components)
        self.first_state[...] = self.modes
        return self.first_state

    def values(self) -> Array:
        """The local grid values at time `t`, with no leading axis for a scalar. Other calls overwrite them."""
        return self.problem.stored(self.space.shared(Field).values_of(self.modes))

    def load_source(self) -> Search | None:
        """Fill the state from a function or stored values, and return any search that is to be run on it."""
        problem, initial, space, search = self.problem, self.problem.initial, self.space, None
        if space.single and (initial.ground_state is not None or initial.stationary):  # a search needs all the digits
            self._whole = self._shown = self._new_stepper(Space(problem.grid, space.comm, components=space.components))
        if initial.ground_state is None:
            fill(self.state, initial.psi, initial.file, problem.model.names)
            self._require_usable("initial")
        else:
            search = prepare_search(self.state, problem)
        if initial.stationary:
            return StationarySearch(problem, self.state, search, lambda: self.component_states, self.notices)
        self._seeded = seeded_components(problem, self.state.space, self.state.modes) if search else []
        return search

    def find(self, search: Search, between: Callable[[], None] = lambda: None) -> None:
        """Run the search that `load_source` gave."""
        search.run(between)
        self.search_report = search.report()
        if self._seeded and (warning := lost_seed(self.problem, self.component_states, self.modes, self._seeded)):
            self.notices.warn("seed", warning)

    def begin(self, finished: Array | None = None) -> None:
        """Finish the loaded state, or take modes that are `finished`; and fit an automatic step to it."""
        problem, prepared = self.problem, self.problem.initial.ground_state
        if finished is None:
            prepare_state(self.state, problem.initial, problem.model, problem.time.start, self.notices)
            if (found := self.state).space is not self.space:
                found.space.release()
                self._whole = self._shown = self._new_stepper(self.space)
                self.state.modes[...] = found.modes
        else:
            self.space.kernels.axpby(self.state.modes, finished)
        self._rebase(is_ground_state=set(prepared or [None]) == {term.label for term in problem.potential})
        self.control.first_step = self.step

    def follow(self, other: "Solver") -> None:
        """Go on from where another solver of the same equation stands."""
        self.space.kernels.axpby(self.state.modes, other.state.modes)
        self.restore_saved(other.steps, other.step, other.checks.drift.mass, other.saved())
        self.advance(other.t)

    def _rebase(self, is_ground_state: bool = False) -> None:
        self.checks.drift.mass = self._mass()
        self.checks.reset(self.modes, self.t, is_ground_state)
        self.control.restart(self.steps, self.checks.look(self.state.modes, self.state_time))

    def take_over(self, other: "Solver") -> None:
        """Begin with the present state of a solver of another equation, on any grid of the same box."""
        carry_over(other.problem, other.space, other.modes, self.problem, self.state, self.notices)
        self._require_usable("replace")
        self._rebase()
        self.control.first_step = self.step
        self.control.inherit(other.time_error or 0.0)

    def start(self) -> None:
        """Make the initial state in one go."""
        if search := self.load_source():
            self.find(search)
        del search
        self.begin()

    def saved(self) -> dict[str, Any]:
        """What a resumed run needs beside the state, its step count and its first mass."""
        return self.control.saved() | {
            "warnings": self.notices.warnings,
            "search": self.search_report,
            "tracks": self.tracker.saved(),
            "trail": self._whole.drifts_since_kick,
            "watch": self.checks.saved(),
            "impulses": self._averages.saved(),
            "values read": self._read.saved(),
        }

    def restore_saved(self, steps: int, step: float, mass: float, saved: dict[str, Any] | None) -> None:
        """Go on from the state that has been loaded. If nothing was `saved` with it, the step stays for good."""
        self.steps, self._verified, self.checks.drift.mass = steps, steps, mass
        self.control.restore_saved(steps, step, saved or {})
        if saved is None:
            self.checks.reset(self.state.modes, self.state_time)
        else:
            self.checks.restore_saved(saved["watch"])
            self._averages.restore_saved(saved["impulses"])
            self._read.restore_saved(saved.get("values read") or self._read.saved())
            self.tracker.restore_saved(saved.get("tracks") or self.tracker.saved())
            self._whole.drifts_since_kick = [(start, length) for start, length in saved.get("trail", ())]
            self.search_report = saved.get("search", {})
            for topic, warning in saved.get("warnings", {}).items():
                self.notices.warn(topic, warning)
        self.t = self.state_time

    def changed_functions(self) -> list[str]:
        """After `restore_saved`, the keys whose Python functions are not those that the steps so far have read."""
        return self._read.changed_keys(self._averages.silent())

    def prepare(self) -> None:
        """Build all that stepping needs, so that a fault in it shows before anything is written."""
        if self.scheme.rough_by == "product":
            for parts in self.parts:
                parts.rough  # noqa: B018

    def replace(self, values: Array) -> None:
        """Go on from other local grid values at the present time. Bad values change nothing."""
        work = self.space.shared(Field)
        work.values[...] = values
        self._require_usable("psi", work.to_modes())
        self.space.kernels.axpby(self.state.modes, work.modes)
        project(self.state, self.problem.model)
        if self._shown is not self._whole:
            self._shown, self.control.origin = self._whole, self.t - self.steps * self.step
        self._rebase()

    def _mass(self) -> float:
        return self.state.space.inner(self.modes, self.modes)

    def _require_usable(self, key: str, modes: Array | None = None) -> None:
        mass = self._mass() if modes is None else self.space.inner(modes, modes)
        if not isfinite(mass):
            raise InputError(f"{key}: the state is not finite, or so large that its mass overflows. Check its values.")
        if not (mass or self.problem.may_start_empty):
            raise InputError(f"{key}: the state is zero everywhere. Check that it lies within domain.bounds.")

    def _steps_to(self, until: float) -> tuple[int, float]:
        """The last whole step that does not pass a time, and what is left after it."""
        exact = (until - self.control.origin) / self.step
        slack = 1e-9 + 1e-14 * abs(exact)
        whole = floor(exact + slack)
        return whole, (exact - whole) * self.step if exact - whole > slack else 0.0

    def choose_step(self, between: Callable[[], None] = lambda: None) -> None:
        """Check the fluid and review the step, if that is due."""
        if self.steps >= self.control.due:
            self.prepare()
            twin = Twin(self._whole, self.scheme, self._averages, self.problem.noisy, self._batch)
            fluid = self.checks.look(self.state.modes, self.state_time)
            # However short its time, a job gets somewhere.
            self.control.review(self.steps, fluid, twin, between if self.steps_timed else lambda: None)

    def advance(self, until: float, between: Callable[[], None] = lambda: None) -> None:
        """Step to time `until`. `between` is called after each batch of steps that ends short of it."""
        while self._steps_to(until) > (self.steps, 0.0):
            self._shown, self.t = self._whole, self.state_time
            self.choose_step(between)
            last, rest = self._steps_to(until)
            if last > self.steps:
                self._warn_of_step(until)
                self._take_whole_steps(min(last, self.steps + self._batch, self.control.due), pausing=last)
                if self.steps < last:
                    between()
            elif rest:
                self.space.kernels.axpby(self._aside.up_to_date.modes, self.state.modes)
                self._shown, self._aside.drifts_since_kick = self._aside, []
                steps = self._averages.trial().steps([self.state_time], rest)
                self.checks.drift.check_mass(self._take(steps, np.array([self.state_time]), rest, catch_up=True), until)
                break
        self.t = until
        self.control.warn_of_error(self.steps_taken)

    def _take_whole_steps(self, last: int, pausing: int) -> None:
        times = self.control.origin + self.step * np.arange(self.steps, last)
        start = perf_counter()
        steps = self._read.take(self._averages, self.control.origin, self.step, self.steps, last)
        self.stepping_seconds += perf_counter() - start
        mass = self._take(steps, times, self.step, catch_up=last in (pausing, self.control.due))
        self.steps = last
        self.t = self.state_time
        self.checks.drift.check_mass(mass, self.t)
        if self.steps % STEPS_BETWEEN_CHECKS == 0:
            self.checks.drift.restore(self.state.modes, self.steps)
            self.control.warn_of_error(self.steps)
            self.verify(after=4 * STEPS_BETWEEN_CHECKS)

    def _warn_of_step(self, until: float) -> None:
        duration = max(until, self.problem.time.end) - self.problem.time.start
        rates = None if self.control.automatic else self.checks.rates
        if rates and (warning := rates.instability(self.step, duration)):
            self.notices.warn("step", warning)

    def verify(self, after: int = 1) -> None:
        """Check the state thoroughly, if it has taken that many steps since the last time."""
        if self.steps - self._verified >= after:
            self.checks.verify(self.state.modes, self.state_time, self.step)
            self._verified = self.steps

    def _take(self, steps: list[Step], times: Array, tau: float, catch_up: bool) -> float:
        """Step the field that is shown, and return its mass."""
        self.prepare()
        start, end = perf_counter(), float(times[-1]) + tau
        self._shown.take(self.scheme, steps)
        mass = self._mass() if catch_up else self._shown.mass()
        self.checks.faces.check_shapes([*times[31::32].tolist(), end])
        self.stepping_seconds += perf_counter() - start
        self.steps_timed += len(times)
        if not isfinite(mass):
            raise NumericalError(
                f"The field became non-finite between t = {times[0]:.6g} and t = {end:.6g}. "
                f"Likely cause: {likely_cause(self.problem, self.space, float(times[0]), end)}"
            )
        return mass

    def diagnostics(self, extras: tuple[str, ...] = ()) -> dict[str, float]:
        model = self.problem.model.at(self.t)
        row = measure(model, Wavefunction(self.space, self.modes, self.t, model))
        if self.problem.initial.wigner:
            row |= atoms(self.space, model, self.space.overlaps(self.modes, self.modes).tolist())
        row |= measure_probes(self.space, self.problem.probes, self.modes, model.names, self.t)
        for name in extras:
            row |= EXTRAS[name].row(self.component_states, model.names)
        if "overlap" in extras:
            first = self.keep_first_state() if self.first_state is None else self.first_state
            row["overlap"] = overlap(self.space, first, self.modes)
        self.checks.resolution.check(self.modes, row["high_mode_share"], self.t, self.step)
        return self.problem.columns.outward(row) | self._observables()

    def _observables(self) -> dict[str, float]:
        psi, observables = Wavefunction(self.space, self.modes, self.t), self.problem.observables
        found = {own.name: own.measure(psi) for own in observables if isinstance(own, MeanValue)} | self.observe()
        for name, value in found.items():
            if not isfinite(value):
                self.notices.warn(f"observable {name}", f"observable.{name} has no finite value at t = {self.t:.6g}.")
        return {own.name: found[own.name] for own in observables if own.name in found}

    def table(self, extra: str) -> dict[str, Array]:
        names = self.problem.model.names
        columns = table_columns(names, self.problem.units, self.problem.grid.ndim)
        return columns.outward(EXTRAS[extra].rows(self.component_states, names))

    def tracks(self) -> dict[str, Array]:
        """The vortices now, with their ids."""
        speed = vortex_speed(self.problem.model.at(self.t), self.problem.grid, self.space.peak(self.values()))
        rows = self.tracker.follow(self.t, self.table("vortices"), speed)
        if self.tracker.doubtful:
            self.notices.warn(
                "tracks",
                f"By t = {self.t:.6g}, vortices move too far from row to row to be told apart for sure, so ids may be "
                "swapped. Lower output.diagnostics_every.",
            )
        return rows
