"""The job of `pgpe branch`: follow a stationary state as one key changes, and judge the stability of each point."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.case.loading import Case
from pgpe.case.problem import Problem
from pgpe.case.varied_key import VariedKey
from pgpe.diagnostics.observables import FunctionObservable
from pgpe.errors import InputError, NumericalError, blame
from pgpe.parallel.notices import Notices
from pgpe.running.bogoliubov import require_conservative, search_for_modes
from pgpe.running.checkpoints import Record
from pgpe.running.job import Options
from pgpe.running.solver import Solver
from pgpe.running.stationary_jobs import StateJob
from pgpe.running.stationary_search import Search
from pgpe.stationary.continuation import Continuation, Point
from pgpe.stationary.linearised import Linearised
from pgpe.storage.saved_fields import read_fields, write_fields
from pgpe.storage.snapshots import SnapshotWriter
from pgpe.storage.tables import write_table

_MOST_POINTS = 1000
_OF_THE_EQUATION = ("equation", "potential", "domain", "time.start", "initial.mass", "initial.chemical_potential")


class BranchRun(StateJob):
    """Each point gets a row of branch.csv and a snapshot."""

    command, needs_newton = "branch", True

    def __init__(self, case: Case, options: Options, notices: Notices, key: str, to: object) -> None:
        with blame(case.label):
            self._varied = VariedKey(case, key, to)
        self._point: Point | None = None
        self._rows: list[dict[str, float]] = []
        self._folds: list[float] = []
        self._last_modes: Array | tuple[()] = ()
        super().__init__(case, options, notices)

    def pose(self, case: Case) -> Problem:
        problem, varied = super().pose(case), self._varied
        ends = [varied.at(value, problem) for value in (varied.first, varied.last)]
        with blame(case.label):
            require_conservative(ends[1], "pgpe branch")
        if functions := [own.name for own in problem.observables if isinstance(own, FunctionObservable)]:
            raise InputError(f"observable.{functions[0]}: a branch cannot call a function. Give it as a formula.")
        first, last = (
            {key: value for key, value in own.specification.physics.items() if key.startswith(_OF_THE_EQUATION)}
            for own in ends
        )
        if first == last:
            raise InputError(
                f"--vary {varied.key}: changes nothing in the equation, the mass or the chemical potential."
            )
        entry = f"{varied.key} to {varied.last!r} {varied.unit}".strip()
        return replace(problem, specification=problem.specification.updated({"branch": entry}))

    def _equation_at(self, value: float, psi: Array) -> tuple[Linearised, Array]:
        problem, masses = self._varied.at(value, self.problem), self._masses
        initial = problem.initial
        if initial.total and initial.chemical_potential is None:
            masses = initial.total * np.array(initial.shares(len(psi)) or masses / masses.sum())
        equation = Linearised(
            self.solver.space, problem.model, problem.time.start, masses.sum(), initial.chemical_potential
        )
        return equation, equation.with_masses(psi, masses)

    def compute(self, record: Record | None) -> None:
        solver, varied, output = self.solver, self._varied, self.problem.output
        self.begin(record)
        self._masses = solver.space.overlaps(solver.modes, solver.modes)
        self._writer = SnapshotWriter(
            solver.space, output.snapshot_points, output.snapshot_slice, output.snapshot_precision
        )
        self._continuation = continuation = Continuation(self._equation_at, varied.first, varied.last)
        self.summary |= {"vary": varied.key, "unit": varied.unit, "folds": self._folds}
        if record and (saved := read_fields(solver.space, self.folder.further_checkpoint)):
            (psi, change), numbers = saved
            self._point, continuation.stride = Point(numbers["p"], psi, change, numbers["rate"]), numbers["stride"]
            self._rows[:], self._folds[:] = numbers["rows"], numbers["folds"]
        else:
            self._keep([continuation.first_point(np.array(solver.modes, order="C"))])
        assert self._point
        try:
            for points in continuation.steps(self._point):
                self._keep(points)
                if self._rows[-1]["mass"] < 1e-4 * self._rows[0]["mass"] and self.problem.initial.total is None:
                    raise NumericalError("the state vanishes there.")
                if len(self._rows) >= _MOST_POINTS:
                    raise NumericalError(f"it has {_MOST_POINTS} points, and has reached neither end.")
                if not continuation.has_ended(self._point):
                    self.poll()
        except NumericalError as error:
            raise NumericalError(
                f"The branch stops {self.place()}: {error} Its {len(self._rows)} points are in {self.folder.branch}."
            ) from None
        self.summary |= {"points": len(self._rows), "reached": self._point.p}

    def _keep(self, points: list[Point]) -> None:
        """Write some points, and then the checkpoint from which the next step goes."""
        rows = [self._measured(point, len(self._rows) + number) for number, point in enumerate(points)]
        self._rows += rows
        self._folds += [point.p for point in points if point.is_fold]
        self._point = points[-1]
        columns: dict[str, Any] = {name: [row[name] for row in self._rows] for name in rows[0]}
        self.comm.on_root(lambda: write_table(self.folder.branch, columns))
        self.checkpoint()
        self.progress.following(len(self._rows), self._varied.key, self._point.p)

    def _measured(self, point: Point, number: int) -> dict[str, float]:
        """Write a point's snapshot, and give its row."""
        problem, space = self._varied.at(point.p, self.problem), self.solver.space
        solver = Solver(problem, space, self.notices)
        solver.state.modes[...] = point.psi
        solver.checks.check_places(solver.modes, solver.t)
        row = solver.diagnostics(problem.output.extras)
        del row["t"]
        search = search_for_modes(problem, space, point.psi, 1, 0.0)
        search.start(self._last_modes)
        search.run()
        self._last_modes, rates = search.best_fields(), search.solution.omegas.imag
        if point.is_fold:  # one mode has ω = 0 here, and round-off decides whether it seems to grow
            rates = rates[1:]
        with self.timed_io():
            self._writer.write(self.folder.snapshot(number), solver.modes, problem.header(solver.t, number))
        return {
            self._varied.key: point.p,
            **row,
            "unstable": int((rates > 0).sum()),
            "growth": float(rates.max(initial=0)),
        }

    def place(self) -> str:
        assert self._point
        return f"at {self._varied.key} = {self._point.p:.8g} {self._varied.unit}".strip()

    def checkpoint(self, search: Search | None = None) -> Path:
        if not (point := self._point):
            return super().checkpoint(search)
        numbers = {"p": point.p, "rate": point.rate, "stride": self._continuation.stride}
        record = numbers | {"rows": self._rows, "folds": self._folds}
        with self.saving():
            write_fields(self.solver.space, self.folder.further_checkpoint, np.array([point.psi, point.change]), record)
        return self.folder.further_checkpoint

    def _stale_files(self) -> list[Path]:
        """A resumed branch keeps its snapshots. Any beyond the checkpoint are written anew."""
        return [] if self._record else super()._stale_files()
