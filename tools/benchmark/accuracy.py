"""The time that each solver needs to reach an error on the paper's obstacle, at t = 1."""

from collections.abc import Callable
from functools import partial
from time import perf_counter

import numpy as np

from pgpe.arrays import Array
from pgpe.parallel.comm import ALONE
from pgpe.running.solver import Solver
from pgpe.studies.outcomes import Outcome, distance, solve
from tools.benchmark.peers import XMDS2, PyGPE
from tools.cases import example, problem_of, started
from tools.report import cell, print_table

_GOALS = (1e-2, 1e-3, 1e-4)
Runner = Callable[[Solver, int], tuple[Array, float]]
"""Takes that many steps from a solver's state, and gives the values and the seconds."""


def _pgpe(solver: Solver, steps: int) -> tuple[Array, float]:
    solver.advance(steps * solver.problem.time.step)
    return solver.values(), solver.stepping_seconds


def _pygpe(averaged: bool, solver: Solver, steps: int) -> tuple[Array, float]:
    peer, start = PyGPE(solver, averaged), perf_counter()
    peer(steps)
    return peer.values(), perf_counter() - start


def _xmds2(averaged: bool, solver: Solver, steps: int) -> tuple[Array, float]:
    peer = XMDS2(solver, steps, averaged=averaged)
    seconds = peer(steps)
    return peer.values(), seconds


def seconds_to(goal: float, curve: list[tuple[float, float]]) -> str:
    """From (seconds, error) pairs. Nothing is extrapolated beyond them."""
    curve = [point for point in curve if np.isfinite(point[1])]
    logs = np.log(curve)
    if not (reached := np.flatnonzero(logs[:, 1] <= np.log(goal))).size:
        return "not reached"
    if reached[0] == 0:
        return f"under {cell(curve[0][0])}"
    after, before = logs[reached[0]], logs[reached[0] - 1]
    return cell(float(np.exp(np.interp(np.log(goal), [after[1], before[1]], [after[0], before[0]]))))


def time_to_error() -> None:
    """Each solver halves h, at the paper's ratio of τ to h², until it is done or the next run would take minutes."""
    reference = solve(problem_of(example("obstacle", [768, 384], scheme="strang-efp", step=1e-4)), ALONE)
    runners: dict[str, tuple[str, Runner]] = {
        f"pgpe, `{scheme}`": (scheme, _pgpe) for scheme in ("ltsefp", "strang-efp", "strang-filtered")
    }
    for name, runner, available in (("PyGPE", _pygpe, PyGPE.available), ("XMDS2", _xmds2, XMDS2.available)):
        for averaged in (False, True) if available else ():
            runners[f"{name}, V {'averaged' if averaged else 'sampled'}"] = "tsfp", partial(runner, averaged)

    def row(name: str, scheme: str, runner: Runner) -> list[object]:
        curve: list[tuple[float, float]] = []
        for n in (64, 128, 256, 512):
            steps = round(4000 * (n / 512) ** 2)
            solver = started(example("obstacle", [n, n // 2], scheme=scheme, step=1 / steps))
            solver.state.values[...], seconds = runner(solver, steps)
            found = Outcome(solver.space.grid, (solver.space, solver.state.to_modes()))
            curve.append((seconds, distance(ALONE, found, reference)[0]))
            if curve[-1][1] < min(_GOALS):
                break
        return [name, *(seconds_to(goal, curve) for goal in _GOALS), f"{curve[-1][1]:.1e} in {cell(seconds)} s at {n}"]

    header = ["Solver", *(f"Seconds to {goal:.0e}" for goal in _GOALS), "Finest run"]
    print_table(header, (row(name, *how) for name, how in runners.items()))
