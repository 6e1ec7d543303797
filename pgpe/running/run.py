"""The two jobs that write into a folder: a run to the case's end, and a search for its ground state alone."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pgpe.case.loading import Case
from pgpe.case.output import Seconds
from pgpe.case.problem import Problem
from pgpe.case.row_interval import row_interval
from pgpe.diagnostics.extras import EXTRAS
from pgpe.errors import InputError
from pgpe.running.checkpoints import Record
from pgpe.running.driver import call_back, drive
from pgpe.running.job import Job
from pgpe.running.schedules import Callback, Every, same_time
from pgpe.running.stationary_search import Search
from pgpe.running.time_of_flight import stored_flight, write_flight
from pgpe.stepping.schemes import PROJECTED
from pgpe.storage.atomic import sync, writing
from pgpe.storage.snapshots import SnapshotWriter
from pgpe.storage.state import value_part, write_state
from pgpe.storage.tables import append_rows, write_table


class Run(Job):
    """A run to `time.end`. A checkpoint precedes all output and follows the last, so any run can be resumed or
    extended.
    """

    callbacks: Sequence[Callback] = ()

    def pose(self, case: Case) -> Problem:
        specification = case.problem.specification.updated({"command": "run", **(self.options.moved or {})})
        return replace(case.problem, specification=specification)

    def prepare(self) -> None:
        solver, time, output = self.solver, self.problem.time, self.problem.output
        over = same_time(solver.t, time.end) and self.options.moved and self.begun
        if over or (solver.t > time.end and not same_time(solver.t, time.end)):
            raise InputError(f"time.end: the run has already reached t = {solver.t:g}. Give an end after that.")
        solver.prepare()
        self._writer = SnapshotWriter(
            solver.space, output.snapshot_points, output.snapshot_slice, output.snapshot_precision
        )
        self.summary["scheme"] = time.scheme
        self._note_step()

    def compute(self, record: Record | None) -> None:
        solver, output, end = self.solver, self.problem.output, self.problem.time.end
        if record:
            solver.advance(record.reached)
        elif not self.begun:
            solver.begin()
        self.begun = True
        if not record:
            if "overlap" in output.extras:
                solver.keep_first_state()
            self.checkpoint()
        if solver.t < end and not solver.steps:
            solver.choose_step()
        self._note_step()
        self.notices.remark(f"Stepping by {self.problem.time.scheme}, with a step of {solver.step:g}.")
        if not self.snapshots:
            self._write(diagnostics=True, snapshot=True)
        elif record and (record.reached >= end or same_time(record.reached, end)):
            self.summary |= solver.diagnostics(output.extras)
            self._expand()
            return
        saving = None if isinstance(output.checkpoint_every, Seconds) else output.checkpoint_every
        schedules = map(Every, (row_interval(self.problem, solver.control.first_step), output.snapshot_every, saving))
        self._show()
        for t, (diagnostics, snapshot, checkpoint, *due) in drive(
            solver, end, [*schedules, *self.callbacks], self._between
        ):
            self._note_step()
            if snapshot:
                solver.verify()
            self._write(diagnostics or t == end, snapshot or t == end)
            call_back(self.callbacks, due)
            if t < end:
                if checkpoint:
                    self.checkpoint()
                self._between()
        self._show()
        self.checkpoint()
        self._expand()

    def _note_step(self) -> None:
        self.summary |= {"step": self.solver.step, "time_error": self.solver.time_error}

    def _expand(self) -> None:
        """Take the time of flight, if there is one. It is short, so it has no checkpoints; a resume does it anew unless
        it was finished.
        """
        if expansion := self.problem.expansion:
            self.progress.close()
            flight = self.solver, expansion.duration, expansion.release, self.folder.expansion
            self.summary["expansion"] = stored_flight(*flight) or write_flight(*flight, self.poll)

    def _show(self) -> None:
        self.progress.stepping(self.solver.t, self.problem.time.start, self.problem.time.end)

    def _between(self) -> None:
        self._note_step()
        self._show()
        self.poll()

    def _write(self, diagnostics: bool, snapshot: bool) -> None:
        solver, extras = self.solver, self.problem.output.extras
        if diagnostics:
            self.summary |= (row := solver.diagnostics(extras))
            tables: dict[Path, Any] = {self.folder.diagnostics: row}
            tables |= {self.folder.tracks: solver.tracks()} if "tracks" in extras else {}
            with self.comm.agreeing():
                if self.comm.is_root:
                    for path, columns in tables.items():
                        append_rows(path, columns)
        if snapshot:
            for name in extras:
                self._write_table(name)
            with self.timed_io():
                header = self.problem.header(solver.t, solver.steps_taken)
                self._writer.write(self.folder.snapshot(self.snapshots), solver.modes, header)
            self.snapshots += 1

    def _write_table(self, name: str) -> None:
        if EXTRAS[name].table:
            columns = self.solver.table(name)
            self.comm.on_root(lambda: write_table(self.folder.table(name, self.snapshots), columns))

    def checkpoint(self, search: Search | None = None) -> Path:
        with self.comm.agreeing(), writing(self.folder.diagnostics):
            for table in (self.folder.diagnostics, self.folder.tracks):
                if self.comm.is_root and table.exists():
                    sync(table)
        return super().checkpoint(search)


class GroundStateRun(Job):
    """What `pgpe ground-state` does."""

    def pose(self, case: Case) -> Problem:
        """Reduce the case to its ground state: that of the terms which [initial] names, or else of all.

        Where no run follows and no scheme is named, it takes the exact product, which is the most accurate.
        """
        free = "scheme" in case.problem.automatic and not case.evolves and case.problem.time.scheme != PROJECTED
        problem = (case.amended({"time.scheme": "strang-efp"}) if free else case).problem
        labels = problem.initial.ground_state
        labels = tuple(dict.fromkeys(term.label for term in problem.all_terms)) if labels is None else labels
        given = problem.specification
        specification = given.without(key for key in given.entries if key.startswith(("time.step", "output")))
        return replace(
            problem,
            model=problem.model.restricted(labels),
            initial=problem.initial.model_copy(
                update={"ground_state": labels, "psi": None, "file": None, "stationary": False}
            ),
            time=problem.time.model_copy(update={"end": problem.time.start}),
            numerics=problem.numerics.model_copy(update={"precision": "double"}),
            specification=specification.updated({"command": "ground-state", "numerics.precision": "double"}),
        )

    def prepare(self) -> None:
        self.solver.prepare()

    def compute(self, record: Record | None) -> None:
        solver = self.solver
        solver.checks.check_places(solver.modes, solver.t, is_ground_state=True)
        self.summary |= solver.diagnostics(self.problem.output.extras)
        with self.timed_io():
            psi = value_part(solver.space, solver.values())
            write_state(self.comm, self.folder.ground_state, self.problem.header(solver.t, 0), [psi])
        if not record:
            self.checkpoint()
