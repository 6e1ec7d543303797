"""The estimate of the error in time beside the true error, and what the estimate costs."""

from collections.abc import Callable
from functools import partial
from math import inf
from time import perf_counter

from tools.cases import Document, example, started
from tools.report import print_table
from tools.varied_cases import CALM, DEMANDING, true_error, with_time

_GIVEN = {
    "The paper's obstacle by `ltsefp`, step given": example("obstacle", [256, 128], step=1e-3),
    "A Kohn mode by `ltsefp`, step given": with_time(DEMANDING["A Kohn mode, for 16 periods"], step=0.02),
}


def _row(name: str, case: Document) -> list[object]:
    solver, lengths = started(case), set[float]()
    stable = round(solver.problem.time.end / solver.step)
    solver.advance(solver.problem.time.end, lambda: lengths.add(solver.step))
    true = true_error(case, solver, min(lengths | {solver.step}) / 3)
    return [name, stable, solver.steps_taken, solver.time_error, true]


def estimates() -> None:
    """The true error is the distance from a run with a third of the shortest step."""
    header = ["Case", "Stable steps", "Steps taken", "`time_error`", "True error"]
    print_table(header, (_row(*item) for item in (CALM | DEMANDING | _GIVEN).items()))


def quickest_ratio(own: Callable[[], float], other: Callable[[], float]) -> float:
    """Of the seconds that two runs take. They take turns, and each gets its quickest."""
    owns, others = zip(*((own(), other()) for _ in range(8)))
    return float(min(owns) / min(others))


def _whole_run(case: Document) -> float:
    solver, start = started(case), perf_counter()
    solver.advance(solver.problem.time.end)
    return perf_counter() - start


def cost() -> None:
    rows = (
        [name, quickest_ratio(partial(_whole_run, case), partial(_whole_run, with_time(case, tolerance=inf)))]
        for name, case in CALM.items()
    )
    print_table(["Case", "Time, over that with no estimate"], rows)
