"""The jobs of `pgpe stationary` and `pgpe modes`, which work on a case's initial state and take no steps."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from pgpe.arrays import Array
from pgpe.case.loading import Case
from pgpe.case.problem import Problem
from pgpe.errors import DamagedFile, NumericalError, blame
from pgpe.running.bogoliubov import doubts_of_modes, mode_columns, require_conservative, search_for_modes, store_modes
from pgpe.running.checkpoints import Record
from pgpe.running.job import Job
from pgpe.running.stationary_search import Search
from pgpe.stationary.mode_functions import mode_functions
from pgpe.stationary.modes import ModeSearch
from pgpe.storage.saved_fields import read_fields, write_fields
from pgpe.storage.state import value_part, write_state
from pgpe.storage.tables import write_table


class StateJob(Job):
    """A job on the initial state as it is before any noise or mode is added, in double precision."""

    command: ClassVar[str]
    needs_newton: ClassVar[bool]
    """Whether Newton's method is applied even if `initial.stationary` is not set."""

    def pose(self, case: Case) -> Problem:
        with blame(case.label):
            require_conservative(case.problem, f"pgpe {self.command}")
        is_implied = self.needs_newton and not case.problem.initial.stationary
        problem = (
            case.amended({"initial.stationary": True}) if is_implied and "initial" in case.document else case
        ).problem
        given, left_out = problem.specification, {"noise": 0, "wigner": False, "mode": None}
        unused = ("time.step", "output", *(f"initial.{key}" for key in left_out))
        specification = given.without(key for key in given.entries if key.startswith(unused))
        return replace(
            problem,
            initial=problem.initial.model_copy(update=left_out | ({"stationary": True} if self.needs_newton else {})),
            time=problem.time.model_copy(update={"end": problem.time.start}),
            numerics=problem.numerics.model_copy(update={"precision": "double"}),
            specification=specification.updated({"command": self.command, "numerics.precision": "double"}),
        )

    def prepare(self) -> None:
        self.solver.prepare()
        if left_out := [key for key in ("noise", "wigner", "mode") if getattr(self.case.problem.initial, key)]:
            self.notices.remark(f"initial.{left_out[0]} is for a run. The state is taken without it here.")

    def begin(self, record: Record | None) -> None:
        """Finish the state, unless a checkpoint held it."""
        if not record:
            self.solver.begin()
            self.checkpoint()


class StationaryRun(StateJob):
    command, needs_newton = "stationary", True

    def compute(self, record: Record | None) -> None:
        solver = self.solver
        self.begin(record)
        self.summary |= {"residual": solver.search_report["stationary"]["residual"]}
        self.summary |= solver.diagnostics(self.problem.output.extras)
        with self.timed_io():
            psi = value_part(solver.space, solver.values())
            write_state(self.comm, self.folder.stationary, self.problem.header(solver.t, 0), [psi])


class ModesRun(StateJob):
    command, needs_newton = "modes", False
    _modes: ModeSearch | None = None

    @property
    def _saved(self) -> Path:
        return self.folder.further_checkpoint

    def compute(self, record: Record | None) -> None:
        solver, settings = self.solver, self.problem.modes
        self.begin(record)
        self.summary |= solver.diagnostics(self.problem.output.extras)
        with blame(self.case.label):
            search = search_for_modes(self.problem, solver.space, solver.modes, settings.count, settings.near)
        search.start(self._saved_fields() if record else ())
        self._modes = search
        try:
            search.run(self._reporter(search))
        except NumericalError as error:
            self._write(search)
            raise NumericalError(
                f"{error} The modes so far are in {self.folder.mode_table}, with their residuals."
            ) from None
        self._write(search)
        self.checkpoint()

    def _saved_fields(self) -> Array | tuple[()]:
        try:
            found = read_fields(self.solver.space, self._saved)
        except DamagedFile as error:
            self.notices.warn("modes checkpoint", f"{error} The search for the modes begins anew.")
            return ()
        return found[0] if found else ()

    def _reporter(self, search: ModeSearch) -> Callable[[], None]:
        def between() -> None:
            self.progress.searching("modes", search.iterations, search.residual)
            if search.iterations >= 8:  # a search that is resumed takes a while to regain its pace
                self.poll()

        return between

    def place(self) -> str:
        return "in the search for the modes"

    def checkpoint(self, search: Search | None = None) -> Path:
        if not self._modes:
            return super().checkpoint(search)
        with self.saving():
            write_fields(self.solver.space, self._saved, self._modes.best_fields(), {})
        return self._saved

    def _write(self, search: ModeSearch) -> None:
        self.progress.close()
        found = mode_functions(search)
        for topic, warning in doubts_of_modes(found):
            self.notices.warn(topic, warning)
        columns: dict[str, Any] = mode_columns(self.problem, found)
        with self.timed_io():
            store_modes(self.problem, self.folder.modes, search, found)
            self.comm.on_root(lambda: write_table(self.folder.mode_table, columns))
        self.summary["unstable"] = search.unstable
        self.summary["modes"] = {
            "iterations": search.iterations,
            "applications": search.equation.applications,
            "zero_modes": len(search.equation.turns) + search.zero_modes,
            "has_empty_space": bool(self.comm.max(np.any(search.equation.lift))),
        }
