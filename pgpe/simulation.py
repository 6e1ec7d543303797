"""The Python interface: `Simulation` holds a state, moves it on, and measures it. `pgpe run` is built on the same
parts.
"""

import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pgpe.arrays import Array, spread
from pgpe.case.domain import Domain
from pgpe.case.equation import Equation
from pgpe.case.expansion import Expansion
from pgpe.case.ground_state import GroundState
from pgpe.case.initial import Initial
from pgpe.case.loading import Case
from pgpe.case.numerics import Numerics
from pgpe.case.observables import Observable
from pgpe.case.output import Output, pick_extras
from pgpe.case.potential.base import PotentialSection
from pgpe.case.problem import TABLES
from pgpe.case.replacing import replaced
from pgpe.case.time import Time
from pgpe.case.units import Units
from pgpe.checks.before_run import check_case
from pgpe.checks.resources import require_memory
from pgpe.diagnostics.observables import FunctionObservable
from pgpe.equation.absorber import Absorber
from pgpe.errors import InputError, ReadOnly, StoppedEarly, blame
from pgpe.keys.scope import as_list, pick
from pgpe.keys.specification import Entry
from pgpe.parallel.comm import adopt, world
from pgpe.parallel.notices import Notices, log
from pgpe.parallel.threads import single_threaded_blas
from pgpe.reading.dimensions import TIME
from pgpe.running.bogoliubov import modes_of
from pgpe.running.branch_job import BranchRun
from pgpe.running.driver import call_back, drive
from pgpe.running.fingerprints import of_state
from pgpe.running.job import Options
from pgpe.running.run import Run
from pgpe.running.schedules import Callback, same_time
from pgpe.running.solver import Solver
from pgpe.running.stopping import Stopper
from pgpe.running.time_of_flight import write_flight
from pgpe.storage.state import value_part, write_state

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_KEYS = (key for table in (Domain, Equation, Initial, Time, Numerics, Output) for key in table.model_fields)
_SETTINGS = {*TABLES, *_KEYS, "comm", "dt", "gamma", "kappa", "mu", "potentials", "terms"} - {"psi"}
"""Names whose assignment a user would expect to have an effect."""


class Simulation:
    """A wave function ψ and the equation that moves it.

    Under MPI, every rank must make the same calls in the same order. A time may be a number, or text with a unit.

    Args:
        domain: The periodic box and its grid.
        equation: All terms but the potential. The default is ∂ψ/∂t = −i(−Δ + V)ψ.
        potential: One term of V, such as a `Harmonic` or a `Ball`, or a list of them.
        initial: The initial state. The default is the ground state of mass 1.
        scheme: "auto", "strang-filtered", "strang-efp", "blanes-moan", "ltsefp", "ltsfp" or "tsfp". The default is
            "auto", but "ltsefp" if `step` is a number.
        step: The time step. "auto" keeps it stable, and short enough for the tolerance.
        start: The time of the initial state. "file" takes it from `Initial(file=…)`.
        tolerance: The relative error in ψ that an automatic step aims for, and above which a given step is warned of.
            `inf` turns the estimate off.
        product: The route to the exact product with rough terms: "auto", "4N", "2N" or "window". They agree to
            round-off.
        walls: Whether tall jumps become effective walls: "auto", "exact" (never) or "effective" (always).
        drift_limit: The relative drift of the mass or the energy that ends a run. `inf` turns it off.
        precision: "double", or "single", which is quicker and less exact.
        stepper: "fused", or "plain", which takes the same steps slowly in NumPy.
        absorber: Layers at the box's faces that absorb outgoing waves.
        ground_state: How the ground state is searched for.
        units: The atom and the laboratory units. Without them, all values are pure numbers.
        probe: A named `Box`, `Ball`, `Cylinder`, `Polygon` or `Image` whose population and phase are measured, or a
            list of them.
        observable: A column of your own in the diagnostics, or a list of them.
        expansion: A time of flight at the end of `run`.
        comm: An mpi4py communicator. The default is all ranks.
        defer: Put off making the initial state until it is needed. `run` can then checkpoint a long search for the
            ground state, and skips it on resuming.
    """

    def __init__(
        self,
        domain: Domain,
        equation: Equation | None = None,
        potential: PotentialSection | Sequence[PotentialSection] = (),
        initial: Initial | None = None,
        *,
        scheme: str | None = None,
        step: float | str = "auto",
        start: float | str = 0,
        tolerance: float | str = 0.01,
        product: str = "auto",
        walls: str = "auto",
        drift_limit: float | str = 0.1,
        precision: str = "double",
        stepper: str = "fused",
        absorber: Absorber | None = None,
        ground_state: GroundState | None = None,
        units: Units | None = None,
        probe: PotentialSection | Sequence[PotentialSection] | None = None,
        observable: Observable | Sequence[Observable] | None = None,
        expansion: Expansion | None = None,
        comm: Any = None,
        defer: bool = False,
    ) -> None:
        tables = {
            "units": units,
            "domain": domain,
            "equation": equation,
            "potential": potential,
            "initial": {"ground_state": True} if initial is None else initial,
            "probe": probe,
            "observable": observable,
            "expansion": expansion,
            "absorber": absorber,
            "ground_state": ground_state,
            "time": {"scheme": scheme, "step": step, "start": start, "tolerance": tolerance},
            "numerics": {
                "product": product,
                "walls": walls,
                "drift_limit": drift_limit,
                "precision": precision,
                "stepper": stepper,
            },
        }
        document = {name: table for name, table in tables.items() if table is not None}
        self._open(Case.evaluate(document, Path(), world() if comm is None else adopt(comm)), defer)

    @classmethod
    def from_case(
        cls, path: str | Path, overrides: Sequence[str] = (), *, comm: Any = None, defer: bool = False
    ) -> Self:
        """Make a simulation from a case file. Only `run` uses the file's [output] and its `time.end`.

        Args:
            path: The case file.
            overrides: Changes to it, each written as for `--set`, such as "parameters.v=40".
            comm: An mpi4py communicator. The default is all ranks.
            defer: Put off making the initial state until it is needed.
        """
        return cls._of(Case.read(Path(path), overrides, world() if comm is None else adopt(comm)), defer)

    @classmethod
    def _of(cls, case: Case, defer: bool) -> Self:
        simulation = cls.__new__(cls)
        simulation._open(case, defer)
        return simulation

    def _open(self, case: Case, defer: bool) -> None:
        self._case, self._comm, self._notices = case, case.scope.comm, Notices(case.scope.comm)
        self._callbacks: list[Callback] = []
        self._started: Solver | None = None
        self._moved = False
        """Whether the state is no longer the case's initial one."""
        self._is_replacement = self._is_observing = False
        self._last_run: Options | None = None
        """The run that left the state as it is now, if one did."""
        if not defer:
            self._solver  # noqa: B018

    @property
    def _solver(self) -> Solver:
        if self._started is None:
            if self._is_replacement:
                raise InputError("This simulation lost its state in a run that failed. Call `replace` again.")
            self._start(Solver.start)
        assert self._started
        return self._started

    def _start(self, fill: Callable[[Solver], None]) -> None:
        """Check the case, and make a solver whose state comes from `fill`."""
        problem = self._case.problem
        check_case(self._case, self._notices)
        require_memory(problem, self._comm)
        with single_threaded_blas():
            solver = Solver(problem, problem.space(self._comm), self._notices)
            solver.observe = self._observer()
            fill(solver)
        self._started = solver

    def _observer(self) -> Callable[[], dict[str, float]]:
        """Wrap `_observe` for a solver to call. The reference is weak, so a dropped simulation frees its arrays."""
        reference = weakref.ref(self)
        return lambda: simulation._observe() if (simulation := reference()) else {}

    def _observe(self) -> dict[str, float]:
        """The columns that are Python functions. One of them may itself ask for the diagnostics, without these."""
        if self._is_observing:
            return {}
        functions = [own for own in self._case.problem.observables if isinstance(own, FunctionObservable)]
        self._is_observing = True
        try:
            return {own.name: own.measure(self, self._comm) for own in functions}
        finally:
            self._is_observing = False

    def __setattr__(self, name: str, value: object) -> None:
        if name in _SETTINGS or (name != "psi" and isinstance(getattr(Simulation, name, None), property)):
            raise ReadOnly(
                f"simulation.{name}: cannot be assigned; only psi can. To go on with another value, make a new "
                "simulation with `replace`, as in simulation = simulation.replace(beta=3)."
            )
        super().__setattr__(name, value)

    @property
    def t(self) -> float:
        """The present time."""
        return self._started.t if self._started else self._case.problem.time.start

    @property
    def step(self) -> float:
        """The time step. An automatic one changes as stability and the tolerance require."""
        return self._solver.step

    @property
    def time_error(self) -> float | None:
        """The estimate of the relative L² error that the steps have committed so far. None if it is turned off."""
        return self._solver.time_error

    @property
    def scheme(self) -> str:
        """The name of the scheme."""
        return (self._started or self._case).problem.time.scheme

    @property
    def components(self) -> tuple[str, ...]:
        """The components' names, in their order along the first axis of `psi`. A scalar field has none, and no such
        axis.
        """
        return self._case.problem.model.names

    @property
    def is_root(self) -> bool:
        """True on exactly one rank, for printing."""
        return self._comm.is_root

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """x, y and z at this rank's grid points, shaped to broadcast against `psi`."""
        return tuple(x.copy() for x in spread(self._solver.space.coordinates))

    @property
    def psi(self) -> Array:
        """A read-only copy of ψ at this rank's grid points. Assign to it to change the state."""
        values = self._solver.values().copy()
        values.flags.writeable = False
        return values

    @psi.setter
    def psi(self, values: ArrayLike) -> None:
        shape = self._solver.space.value_shape
        if self.components:
            shape = (len(self.components), *shape)
        with self._comm.agreeing():
            try:
                block = np.broadcast_to(np.asarray(values, complex), shape)
            except (ValueError, TypeError):
                raise InputError(
                    f"psi: expected numbers that broadcast to this rank's block of shape {shape}."
                ) from None
        self._solver.replace(block)
        self._moved, self._last_run = True, None

    def gather(self) -> Array | None:
        """Return all of ψ on the root, indexed [x, y, z] or [component, x, y, z]; and None on the other ranks."""
        collect, values = self._solver.space.collect, self._solver.values()
        whole = np.array([collect(part) for part in values]) if self.components else collect(values)
        return whole if self.is_root else None

    def _time(self, key: str, given: float | str) -> float:
        return self._case.scope.quantity(key, given, unit=TIME) if isinstance(given, str) else given

    def every(self, interval: float | str, callback: Callable[[Self], object]) -> Callback:
        """Have a function called at regular times, by `advance` and by `run`. What this returns has `cancel()`.

        Args:
            interval: The function is called at each later multiple of this time.
            callback: It gets the simulation, and is called on all ranks.
        """
        if not (isfinite(interval := self._time("interval", interval)) and interval > 0):
            raise InputError(f"interval: {interval} is not a positive time.")
        self._callbacks = [kept for kept in self._callbacks if kept.interval]
        self._callbacks.append(Callback(float(interval), partial(callback, self)))
        return self._callbacks[-1]

    def advance(self, duration: float | str | None = None, *, until: float | str | None = None) -> None:
        """Step forward in time. The end need not be a multiple of the step. Give one of the two arguments.

        Args:
            duration: How long to go on for.
            until: The time at which to stop.
        """
        if (duration is None) == (until is None):
            raise InputError("advance: give either a duration or `until`.")
        end = float(self.t + self._time("duration", duration or 0) if until is None else self._time("until", until))
        if not isfinite(end) or (end < self.t and not same_time(end, self.t)):
            raise InputError(f"advance: cannot go from t = {self.t:g} to t = {end:g}. Time only runs forward.")
        if end < self.t or same_time(end, self.t):
            return
        self._moved, self._last_run, callbacks = True, None, list(self._callbacks)
        for _, due in drive(self._solver, end, callbacks, check_after=8):
            self._moved, self._last_run = True, None
            call_back(callbacks, due)

    def run(
        self,
        folder: str | Path,
        end: float | str | None = None,
        output: Output | None = None,
        *,
        resume: bool = False,
        overwrite: bool = False,
        walltime: float | str | None = None,
        progress: bool = True,
    ) -> dict[str, Any]:
        """Step on from the present state as `pgpe run` does, writing into a folder. Returns what summary.json holds.

        Args:
            folder: Where the snapshots, the diagnostics and the checkpoints go.
            end: The time at which to stop. After `from_case` it defaults to the file's.
            output: What to write, and how often.
            resume: Go on from the folder's last checkpoint, or start if there is none.
            overwrite: Replace a run that the folder already holds.
            walltime: Stop with a checkpoint before this much real time has passed: seconds, or text such as "11h30m".
            progress: Whether to show a progress bar.

        Raises:
            StoppedEarly: The wall time or a signal has stopped the run, which left a checkpoint.
        """
        options = Options.given("run", folder, resume, overwrite, walltime, progress)
        if end is None and self._case.label == Case.label:
            raise InputError("run: give the time to stop at, as `end`.")
        path, case = options.folder, self._to_run(end, output)
        with blame(case.label):
            case.require_evolution()
            check_case(case, self._notices, file=not (resume or self._started))
        options = replace(options, moved=self._departure(path, resume))
        job = Run(case, options, self._notices)
        job.callbacks, job.observe = list(self._callbacks), self._observer()
        try:
            with job.opened(self._started):
                self._started = job.solver
                try:
                    return job.finish()
                finally:
                    self._moved = job.begun or self._is_replacement
                    self._last_run = replace(options, folder=path.resolve())
                    self._started = job.solver if job.begun else None  # a search that was cut short has left no state
        except StoppedEarly as stop:
            if self.is_root and not Stopper.early:  # the command line prints it itself
                log.warning(stop)
            raise

    def replace(self, **changes: Any) -> Self:
        """Make a new simulation that goes on from this state and time, with some keys changed: a quench.

        This one stays as it is, and keeps its callbacks. The new one's `time_error` includes this one's.

        Args:
            **changes: Keys of `Equation`, as in `beta=3`; arguments of `Simulation`, as in `step=0.001` or
                `potential=[…]`; `points`; or parameters of the case file. Any other key is written as for `--set`,
                as in `**{"potential.beam.amplitude": 0}`. None removes a key. The box, the components and the units
                cannot change.
        """
        solver = self._solver
        case = replaced(self._case, changes, self.t, solver.space.peak(solver.values()))
        other = self._of(case, defer=True)
        other._start(lambda own: own.take_over(solver))
        other._moved = other._is_replacement = True
        return other

    def _to_run(self, end: float | str | None, output: Output | None) -> Case:
        """Give the case with this run's end and output. A state that has moved keeps the scheme that moved it."""
        values = ({} if end is None else {"time.end": end}) | ({"time.scheme": self.scheme} if self._moved else {})
        tables = {} if output is None else {"output": output}
        return self._case.amended(values, **tables) if values or tables else self._case

    def _departure(self, folder: Path, resume: bool) -> Mapping[str, Entry] | None:
        """What a run into this folder starts from, if that is not the case's initial state."""
        if resume and self._last_run and self._last_run.folder == folder.resolve():
            return self._last_run.moved
        if not self._moved:
            return None
        words = "a script's state at t = {t:.9g}, of mass {mass:.6g} and energy {energy:.6g}".format(
            **self.diagnostics()
        )
        space, values = self._solver.space, self._solver.values()
        return {
            "initial": Entry(words),
            "the script's state": of_state(space, values if self.components else values[None]),
        }

    def diagnostics(self, *extras: str) -> dict[str, float]:
        """Measure the mass, the energies and the other columns of diagnostics.csv. Every rank gets the dictionary.

        Args:
            *extras: Dearer measures to add: any of "angular_momentum", "correlations", "overlap", "spectra" and
                "vortices". The overlap is that with the initial state, which is kept if you ask before it changes.
        """
        wanted = pick_extras("extras", extras, self._solver.space.grid.ndim)
        if "overlap" in wanted and self._moved and self._solver.first_state is None:
            raise InputError(
                'extras: the first state was not kept. Call diagnostics("overlap") once before it changes.'
            )
        with single_threaded_blas():
            return self._solver.diagnostics(wanted)

    def vortices(self) -> dict[str, Array]:
        """Find the vortices. Every rank gets the arrays "x", "y" and "charge"; or in 3D "line", "x", "y" and "z"."""
        if self._solver.problem.grid.ndim == 1:
            raise InputError("vortices: there are none in 1D.")
        return self._solver.table("vortices")

    def correlations(self) -> dict[str, Array]:
        """Measure the correlation functions, in shells of the distance. All ranks get "r", "g1" and "g2"."""
        return self._solver.table("correlations")

    def spectra(self) -> dict[str, Array]:
        """Measure the kinetic energy per unit k. All ranks get the arrays "k", "compressible" and "incompressible"."""
        return self._solver.table("spectra")

    def momentum(self) -> dict[str, Array]:
        """Measure the atoms in shells of |k|. All ranks get "k", the mass per unit k as "n", and n(k) as "density"."""
        return self._solver.table("momentum")

    def expand(self, duration: float | str, path: str | Path, release: Sequence[str] = ()) -> dict[str, Any]:
        """Release a copy of the cloud, and write it after a time of flight. ψ stays as it is.

        Returns the time `t` at the flight's end, and the `scales` by which the grid has grown along each axis.

        Args:
            duration: The time of flight, during which all potentials are off.
            path: The state file to write.
            release: The axes of `Equation(frozen=…)` whose traps go off too.
        """
        time = self._case.scope.quantity("duration", duration, above=0, unit=TIME)
        axes = [pick("release", name, "xyz") for name in as_list(release)]
        with single_threaded_blas():
            return write_flight(self._solver, time, axes, Path(path), lambda: None)

    def modes(
        self, count: int | None = None, near: float | str | None = None, path: str | Path | None = None
    ) -> dict[str, Array]:
        """Find the Bogoliubov modes of the present state, which must be stationary, as `pgpe modes` does.

        Every rank gets the columns of modes.csv, and "u" and "v" at its own points, with a first axis for the mode.

        Args:
            count: How many. The default is the case's `modes.count`, or 8.
            near: The angular frequency to which they are nearest in size. The default is the case's, or 0.
            path: A file to write them to, for `Initial(mode=…)`.
        """
        given = {f"modes.{key}": value for key, value in (("count", count), ("near", near)) if value is not None}
        settings = (self._case.amended(given) if given else self._case).problem.modes
        with single_threaded_blas():
            return modes_of(self._solver, settings, None if path is None else Path(path))

    def branch(
        self,
        folder: str | Path,
        vary: str,
        to: float | str,
        *,
        resume: bool = False,
        overwrite: bool = False,
        walltime: float | str | None = None,
        progress: bool = True,
    ) -> dict[str, Any]:
        """Follow the initial state as one key changes, as `pgpe branch` does. Returns what summary.json holds.

        Args:
            folder: Where the table, the snapshots and the checkpoints go.
            vary: The key, written as for `--set`, such as "equation.beta".
            to: Its last value.
            resume: Go on from the folder's last point, or start if there is none.
            overwrite: Replace what the folder already holds.
            walltime: Stop with a checkpoint before this much real time has passed.
            progress: Whether to show how far it has got.
        """
        if self._moved:
            raise InputError(
                "branch: sets out from the initial state, but this one has changed. Make a new Simulation."
            )
        options = Options.given("branch", folder, resume, overwrite, walltime, progress)
        check_case(self._case, self._notices, stepping=False, file=not resume)
        return BranchRun(self._case, options, self._notices, vary, to).execute()

    def save(self, path: str | Path) -> None:
        """Write ψ as a state file, which `Initial(file=…)` reads on any grid and rank count.

        Args:
            path: The HDF5 file to write.
        """
        solver = self._solver
        header = solver.problem.header(self.t, solver.steps_taken)
        write_state(self._comm, Path(path), header, [value_part(solver.space, solver.values())])

    def plot(self, path: str | Path | None = None) -> "Figure | None":
        """Draw the density and the phase. The root gets the Matplotlib figure, and the other ranks None.

        Args:
            path: A file to save the picture to, if any.
        """
        from pgpe.analysis.live_picture import plot_field

        solver = self._solver
        return plot_field(solver.problem, solver.space, solver.values(), self.t, None if path is None else Path(path))
