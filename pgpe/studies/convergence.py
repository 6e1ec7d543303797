"""Refine a case, observe its orders, and estimate its error."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf, log

from pgpe.case.loading import Case
from pgpe.case.problem import Problem
from pgpe.case.writing import changed
from pgpe.checks.resources import require_memory
from pgpe.errors import InputError, NumericalError
from pgpe.parallel.notices import Notices
from pgpe.running.progress import Progress
from pgpe.studies.outcomes import Outcome, distance, solve

_ROUND_OFF = 1e-11
_SLOWEST = 0.75
"""The largest ratio of successive differences that counts as converging."""


@dataclass(frozen=True)
class Row:
    """One run of a study. Errors are against the finest run. An order compares the differences to the runs before and
    after.
    """

    points: str
    spacing: float
    step: float
    l2_error: float | None
    l2_order: float | None
    h1_error: float | None
    h1_order: float | None
    role: str


@dataclass(frozen=True)
class Study:
    """A finished study. Its estimates are of the case's own error, and None if the runs do not support one."""

    refine: str
    rows: list[Row]
    l2_estimate: float | None
    h1_estimate: float | None
    verdict: str


def _level(case: Case, first_step: float, what: str, level: int, finer: int) -> Problem:
    """Make the problem of one level, which halves h or τ. Refining both keeps τ/h², and refining space uses the finest
    τ.

    All levels have the case's scheme, and take its walls as it does where that is one way for all. A coarse level is
    there to show its error, so it may drift.
    """
    given = case.problem
    points = [n if what == "time" else max(2, 2 * round(n * 2.0**level / 2)) for n in given.grid.shape]
    step = first_step / {"time": 2.0**level, "both": 4.0**level, "space": 4.0**finer}[what]
    values: dict[str, object] = {"domain.points": points, "time.step": step, "time.scheme": given.time.scheme}
    values["time.tolerance"] = inf
    if "walls" in given.automatic:
        ways = set(given.routes(1).values())
        if ways == {"effective"}:
            values["numerics.walls"] = "effective"
        else:
            values["numerics.walls"] = "auto" if "effective" in " ".join(ways) else "exact"
    document = changed(case.document, values | ({"numerics.drift_limit": inf} if level < 0 else {}))
    document.pop("output", None)
    return Case.evaluate(document, case.scope.folder, case.scope.comm).problem


def _estimate(differences: list[float], to_finest: float, norm: float) -> float | None:
    """The distance to the finest run, plus that run's own error if the differences go on falling alike."""
    if differences and differences[-1] < _ROUND_OFF * norm:
        return to_finest
    ratios = [after / max(before, 1e-300) for before, after in pairwise(differences)][-2:]
    if not ratios or ratios[-1] > _SLOWEST or ratios[0] > 1 or to_finest > 0.25 * norm:
        return None
    return to_finest + differences[-1] * ratios[-1] / (1 - ratios[-1])


def refine(case: Case, what: str, coarser: int, finer: int, notices: Notices, progress: Progress) -> Study:
    if finer < 1 or coarser + finer < 2 or coarser + finer > 16:
        raise InputError(
            "A study needs one finer run at least, and three to seventeen in all. Change --finer or --coarser."
        )
    if case.problem.noisy:
        raise InputError(
            "A study compares single runs, but each grid and step has other noise. Compare the means of sweeps over "
            "the seed instead."
        )
    comm, step = case.scope.comm, case.problem.time.step
    require_memory(_level(case, step, what, finer, finer), comm)
    if "step" in case.problem.automatic and case.problem.time.tolerance < inf:
        notices.remark("Running the case as it is, to learn its shortest step.")
        step = min(step, solve(case.problem, comm, progress).shortest_step)
    problems = {level: _level(case, step, what, level, finer) for level in range(-coarser, finer + 1)}
    outcomes: dict[int, Outcome] = {}
    for level, problem in problems.items():
        if level < 0 and what != "time" and problem.grid == problems[level + 1].grid:
            continue
        notices.remark(f"Running {problem.grid} points with a step of {problem.time.step:g}.")
        try:
            outcomes[level] = solve(problem, comm, progress)
        except (NumericalError, InputError) as error:
            if level >= 0:
                raise
            notices.remark(f"That run is too coarse, and is left out. {error}")
            outcomes.clear()
    return _assess(case, what, {level: problems[level] for level in outcomes}, outcomes)


def _assess(case: Case, what: str, problems: dict[int, Problem], outcomes: dict[int, Outcome]) -> Study:
    comm, levels = case.scope.comm, list(outcomes)
    finest = outcomes[levels[-1]]
    norms = distance(comm, None, finest)
    errors = {level: distance(comm, outcomes[level], finest) for level in levels[:-1]}
    gaps = {a: distance(comm, outcomes[a], outcomes[b]) for a, b in pairwise(levels)}
    spacings = {level: max(axis.spacing for axis in problem.grid.axes) for level, problem in problems.items()}

    def order(level: int, i: int) -> float | None:
        if (
            level not in gaps
            or level - 1 not in gaps
            or min(gaps[level][i], gaps[level - 1][i]) < _ROUND_OFF * norms[i]
        ):
            return None
        ratio = 2 if what == "time" else spacings[level - 1] / spacings[level]
        return log(gaps[level - 1][i] / gaps[level][i]) / log(ratio) if ratio > 1 else None

    rows = []
    for level, problem in problems.items():
        l2, h1 = errors.get(level, (None, None))
        role = {0: "as given" if what != "space" else "the case's grid", levels[-1]: "reference"}.get(level, "")
        rows.append(
            Row(str(problem.grid), spacings[level], problem.time.step, l2, order(level, 0), h1, order(level, 1), role)
        )
    l2, h1 = (_estimate([gap[i] for gap in gaps.values()], errors[0][i], norms[i]) for i in (0, 1))
    if l2 is None:
        verdict = "The runs are not yet converging, so there is no estimate. Add runs with --finer, or refine the case."
        return Study(what, rows, None, None, verdict)
    source = {"both": "", "space": " from the grid alone", "time": " from the step alone"}[what]
    in_h1 = "in H1 the runs are not yet converging" if h1 is None else f"{h1:.1e} in H1"
    verdict = (
        f"Estimated error of the case as given{source}: {l2:.1e} in L2 ({l2 / norms[0]:.1e} of the norm); {in_h1}."
    )
    return Study(what, rows, l2, h1, verdict)
