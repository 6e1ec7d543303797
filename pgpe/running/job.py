"""What a run and the searches share: the folder, checkpoints, stopping and the summary."""

import platform
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from numbers import Real
from pathlib import Path
from time import monotonic
from typing import Any

import h5py
import numpy as np

from pgpe.case.loading import Case
from pgpe.case.output import Seconds
from pgpe.case.problem import Problem
from pgpe.case.writing import FROM_PYTHON, save_case
from pgpe.checks.before_run import check_initial_file
from pgpe.checks.resources import require_disk, require_memory
from pgpe.errors import InputError, PgpeError, StoppedEarly, blame
from pgpe.keys.specification import AS_MEANT, READING, Entry
from pgpe.parallel import fft, launch
from pgpe.parallel.memory import peak_memory
from pgpe.parallel.notices import Notices
from pgpe.parallel.threads import single_threaded_blas
from pgpe.reading.durations import parse_duration
from pgpe.running.checkpoints import Checkpoints, Record
from pgpe.running.progress import display
from pgpe.running.schedules import same_time
from pgpe.running.solver import Solver
from pgpe.running.stationary_search import Search
from pgpe.running.stopping import Stopper, describe
from pgpe.stationary.ground_state import GroundStateSearch
from pgpe.storage import collective
from pgpe.storage.atomic import writing
from pgpe.storage.folder import RunFolder
from pgpe.storage.snapshots import numbered
from pgpe.storage.tables import drop_rows_after, write_json
from pgpe.version import __version__


@dataclass(frozen=True)
class Options:
    """How a job is to be run.

    `walltime` is in seconds. If a script has moved the state from the case's initial one, `moved` has the entries of
    the specification that describe it.
    """

    folder: Path
    resume: bool = False
    overwrite: bool = False
    walltime: float | None = None
    progress: bool = True
    moved: Mapping[str, Entry] | None = None

    @classmethod
    def given(
        cls,
        method: str,
        folder: str | Path,
        resume: bool,
        overwrite: bool,
        walltime: float | str | None,
        progress: bool,
    ) -> "Options":
        """Check the arguments that a script gave to a method."""
        if resume and overwrite:
            raise InputError(f"{method}: give either resume or overwrite, not both.")
        seconds = parse_duration(walltime) if isinstance(walltime, str) else walltime
        if walltime is not None and not (isinstance(seconds, Real) and seconds > 0):
            raise InputError(f'walltime: {walltime!r} is no wall time. Give seconds, or a unit as in "11h30m".')
        return cls(Path(folder).expanduser(), resume, overwrite, seconds, progress)


class Job(ABC):
    """Computes a problem into a folder. Every rank calls `execute`."""

    def __init__(self, case: Case, options: Options, notices: Notices) -> None:
        self.case, self.options, self.notices, self.comm = case, options, notices, case.scope.comm
        self.problem, self.folder = self.pose(case), RunFolder(options.folder)
        self.progress, self.snapshots, self.io_seconds = display(self.comm, options.progress), 0, 0.0
        self.summary: dict[str, Any] = {}
        self.observe: Callable[[], dict[str, float]] = dict
        """See `Solver.observe`."""
        self._saved_at, self._polled_at, self._saving_seconds = monotonic(), monotonic(), 0.0

    @abstractmethod
    def pose(self, case: Case) -> Problem:
        """The problem that this kind of job makes of a case."""

    @abstractmethod
    def prepare(self) -> None:
        """Build whatever could still refuse the case."""

    @abstractmethod
    def compute(self, record: Record | None) -> None:
        """Go on from a checkpoint's record; with None, from the state that was just loaded or found."""

    def execute(self) -> dict[str, Any]:
        with self.opened():
            return self.finish()

    @contextmanager
    def opened(self, previous: Solver | None = None) -> Iterator[None]:
        """Claim the folder, and make `solver`: from a checkpoint, or else from `previous`, or else from the case."""
        with blame(self.case.label):
            require_memory(self.problem, self.comm)
        with Stopper.during(self.options.walltime) as self._stopper, ExitStack() as stack, single_threaded_blas():
            self.comm.on_root(lambda: stack.enter_context(self.folder.claimed()))
            self.comm.on_root(lambda: self.folder.require_room(self.options.resume or self.options.overwrite))
            if self.options.resume:
                self._adopt(self.comm.on_root(self.folder.physics))
            space = previous.space if previous else self.problem.space(self.comm)
            self.solver = Solver(self.problem, space, self.notices)
            self.solver.observe = self.observe
            self._checkpoints = Checkpoints(self.folder.checkpoints, self.solver)
            self.begun = False
            self._record, self._search = self._load(previous)
            del previous
            with blame(self.case.label):
                self.prepare()
            stale_files = self.comm.on_root(self._stale_files)
            if number := int(self.comm.max(self._stopper.signalled())):
                raise StoppedEarly(f"Stopped by {describe(number)} before anything in {self.folder.path} was changed.")
            self.comm.on_root(lambda: self._open_folder(stale_files))
            yield

    def finish(self) -> dict[str, Any]:
        """Compute, and keep summary.json up to date. A failure may be one rank's alone, so noting it must not
        communicate.
        """
        self.comm.on_root(lambda: self._write_summary("running"))
        try:
            if self._search:
                self._find(self._search)
                self._record = self._search = None  # its arrays are not needed while stepping
            self.compute(self._record)
        except StoppedEarly as stop:  # all ranks have agreed on it, and can wait for a slow disk
            with suppress(PgpeError):
                self.comm.on_root(partial(self._write_summary, "stopped", message=str(stop)))
            raise
        except Exception as error:
            with suppress(PgpeError):
                if self.comm.is_root:
                    self._write_summary("failed", message=str(error))
            raise
        finally:
            self.progress.close()
        self.summary["peak_memory_per_rank"] = int(self.comm.max(peak_memory()))
        return self.comm.on_root(lambda: self._write_summary("done"))

    def _adopt(self, stored: dict[str, str]) -> None:
        """Read the case as it was read for the stored run, and keep the choices that pgpe made for that."""
        if not stored:
            return
        if stored.get(READING) != AS_MEANT and not self.case.scope.earlier:
            self.case = self.case.as_stored(stored)
            self.problem = self.pose(self.case)
            for warning in self.case.scope.warnings:
                self.notices.warn(warning, warning)
        # A search that names no scheme was made with the exact product.
        chosen = {"time.scheme": "strang-efp", "numerics.walls": "exact"}
        left = {
            key: stored.get(key, value)
            for key, value in chosen.items()
            if key.partition(".")[2] in self.case.problem.automatic
        }
        if any(self.problem.specification[key] != value for key, value in left.items()):
            self.problem = self.pose(self.case.amended(left))

    def _load(self, previous: Solver | None) -> tuple[Record | None, Search | None]:
        if self.options.resume:
            if restored := self._checkpoints.restore():
                record, search = restored
                where = (
                    f"iteration {search.iterations} of the {search.subject}" if search else f"t = {record.reached:g}"
                )
                if not search and self.problem.specification["command"] in ("modes", "branch"):
                    where = "the checkpoint"
                self.notices.remark(f"Resuming from {where}.")
                self.snapshots = record.snapshots
                return record, search or self._search_again()
            if self.comm.on_root(lambda: bool(self.folder.results() or self.folder.found_states())):
                raise InputError(
                    f"{self.folder.path} holds results but no checkpoint to resume from. "
                    "Replace them with --overwrite, or choose another folder."
                )
        if previous and self._take_over(previous):
            self.begun, self.solver.search_report = True, previous.search_report
            return None, None
        with blame(self.case.label):
            if self.options.resume:  # which had no need of the file, had there been a checkpoint
                check_initial_file(self.problem, self.comm, self.notices)
            return None, self.solver.load_source()

    def _search_again(self) -> Search | None:
        """Go on from a ground state that was found, if the case now asks for more than it has."""
        report, wanted, solver = self.solver.search_report, self.problem.ground_state.tolerance, self.solver
        is_own = (
            self.problem.specification["command"] in ("run", "ground-state") and not self.problem.initial.stationary
        )
        if not is_own or self.problem.initial.ground_state is None or wanted == report.get("tolerance", "unknown"):
            return None
        if self.problem.specification["command"] == "run":
            if report.get("residual", 0) > (wanted or 0) and (wanted or report.get("tolerance")):
                raise InputError(
                    f"ground_state.tolerance: the run in {self.folder.path} began from a residual of "
                    f"{report['residual']:.2g}, above what is asked now. Restore the tolerance, or use --overwrite."
                )
            return None
        found, search = solver.state.modes.copy(), solver.load_source()
        assert isinstance(search, GroundStateSearch)
        solver.state.modes[...], search.iterations = found, report.get("iterations", 0)
        search.energies = [inf if energy is None else energy for energy in report.get("energies", [])]
        return search

    def _take_over(self, previous: Solver) -> bool:
        """Reuse an initial state that was already made, unless the run's end has changed how the potential is taken."""
        solver, start, initial = self.solver, self.problem.time.start, self.problem.initial
        ways = [
            (s.potential.rough_by, [share for parts in s.parts for wall in parts.walls if (share := wall.share(start))])
            for s in (previous, solver)
        ]
        if self.options.moved:
            solver.follow(previous)
        elif same := (initial.ground_state is None and not initial.stationary) or ways[0] == ways[1]:
            solver.begin(previous.modes)
        return bool(self.options.moved or same)

    def _stale_files(self) -> list[Path]:
        """The files to remove. Another command's state that the case starts from stays. No input is put at risk."""
        folder, record = self.folder, self._record
        keeps_flight = bool(record and self.problem.expansion and same_time(record.reached, self.problem.time.end))
        stale_files = {
            path.resolve(): path for path in folder.stale_files(record.snapshots if record else None, keeps_flight)
        }
        changing = [path.resolve() for path in (folder.diagnostics, folder.summary, *numbered(folder.checkpoints))]
        own = folder.path / f"{self.problem.specification['command'].replace('-', '_')}.h5"
        others_states = [path.resolve() for path in folder.found_states() if path != own]
        for key, source in self.problem.specification.files.items():
            if source.resolve() in others_states:
                stale_files.pop(source.resolve(), None)
            elif source.resolve() in (*stale_files, *changing):
                flag = "--resume" if self.options.resume else "--overwrite"
                raise InputError(f"{key}: {flag} would delete {source}. Copy it elsewhere, or use another folder.")
        require_disk(
            self.problem, folder.path, self.solver.t, sum(path.stat().st_size for path in stale_files.values())
        )
        return list(stale_files.values())

    def _open_folder(self, stale_files: list[Path]) -> None:
        document, t, record = self.case.document, self.problem.time.start, self._record
        self.folder.remove(stale_files)
        for table in (self.folder.diagnostics, self.folder.tracks):
            with writing(table):
                drop_rows_after(table, record.reached if record and record.snapshots else -inf)
        if self.options.moved:
            document = document | {"initial": {"psi": FROM_PYTHON + self.options.moved["initial"].value}}
        save_case(self.folder, document, self.problem.specification, {"time.start": t} if t else {})

    def _find(self, search: Search) -> None:
        first = search.subject, search.iterations

        def between() -> None:
            if (search.subject, search.iterations) != first:  # however short its time, a job gets somewhere
                self.progress.searching(search.subject, search.iterations, search.residual)
                self.poll(search)

        self.solver.find(search, between)
        self.progress.close()
        if "method" in (report := search.report()):
            self.notices.remark(
                "Ground state: residual {residual:.1e} after {iterations} iterations of {method}.".format(**report)
            )
        if energies := self._energies(report):
            found = ", ".join("none (it collapsed)" if energy is None else f"{energy:.9g}" for energy in energies)
            self.notices.remark(f"Its {len(energies)} starts reached the energies {found}. The lowest was kept.")
        if newton := report.get("stationary"):
            self.notices.remark(
                "Stationary state: residual {residual:.1e} after {iterations} steps of Newton's method.".format(
                    **newton
                )
            )

    def _energies(self, report: dict[str, Any]) -> list[float | None]:
        """What each start of a search reached, in the case's units."""
        energies = report.get("energies", [])
        return [None if own is None else self.problem.energy_outward(own) for own in energies]

    def poll(self, search: Search | None = None) -> None:
        """Let all ranks agree on whether to write a checkpoint now, and whether to stop."""
        now = monotonic()
        reserve, self._polled_at = now - self._polled_at + 2 * self._saving_seconds, now
        due = now - self._saved_at >= (
            every if isinstance(every := self.problem.output.checkpoint_every, Seconds) else inf
        )
        reason, due = self.comm.max([self._stopper.reason(reserve), due])
        if reason or due:
            path = self.checkpoint(search)
        if reason:
            where = f"in the {search.subject.replace(' ', '-')} search" if search else self.place()
            raise StoppedEarly(f"Stopped by {describe(int(reason))} {where}, and saved to {path}. Go on with --resume.")

    def checkpoint(self, search: Search | None = None) -> Path:
        self.solver.verify()
        with self.saving():
            return self._checkpoints.save(self.snapshots, search)

    def place(self) -> str:
        """Say how far `compute` has got."""
        return f"at t = {self.solver.t:g}"

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Time the writing of a checkpoint, so that the next is begun in time."""
        start = monotonic()
        with self.timed_io():
            yield
        self._saved_at = monotonic()
        self._saving_seconds = self._saved_at - start

    @contextmanager
    def timed_io(self) -> Iterator[None]:
        start = monotonic()
        yield
        self.io_seconds += monotonic() - start

    def _write_summary(self, status: str, **more: str) -> dict[str, Any]:
        solver, space = self.solver, self.solver.space
        versions = {
            "pgpe": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "fft": fft.libraries(),
        }
        versions |= {"h5py": h5py.__version__, "hdf5": h5py.version.hdf5_version}
        if self.comm.mpi:
            versions["mpi"] = launch.probe()
        content: dict[str, Any] = {
            "status": status,
            **more,
            "steps": solver.steps_taken,
            "routes": {label.partition(".")[2]: way for label, way in self.problem.routes(space.sharers.size).items()},
            "ranks": self.comm.size,
            "threads": space.pool.threads,
            "process_grid": list(space.pencils.processes),
            "parallel_hdf5": collective.PARALLEL
            and space.sharers.size > 1
            and collective.suits_mpi_io(self.folder.path),
            "seconds": monotonic() - self._stopper.started,
            "seconds_per_step": solver.stepping_seconds / solver.steps_timed if solver.steps_timed else None,
            "io_seconds": self.io_seconds,
            "quadrature_errors": solver.quadrature_errors,
            "warnings": list(self.notices.warnings.values()),
            "versions": versions,
        }
        report = dict(solver.search_report)
        if newton := report.pop("stationary", None):
            content["stationary"] = newton
        if report:
            energies = self._energies(report)
            content["ground_state"] = report | ({"energies": energies} if energies else {})
        content |= self.summary
        if self.problem.units:
            columns = self.problem.columns
            content["units"] = {name: columns.unit_of(name) for name in self.summary if name in columns}
        write_json(self.folder.summary, content)
        return content
