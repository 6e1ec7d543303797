"""Final states of runs that write nothing, and the distances between them."""

from dataclasses import dataclass
from math import inf, sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.fields.grid import Grid
from pgpe.fields.resampling import copy_modes, ranks_within
from pgpe.fields.space import Space
from pgpe.parallel.comm import Comm
from pgpe.parallel.notices import Notices
from pgpe.parallel.threads import single_threaded_blas
from pgpe.running.driver import drive
from pgpe.running.progress import Progress
from pgpe.running.solver import Solver


@dataclass(frozen=True)
class Outcome:
    """The final state of a run. `held` is None on the ranks for which the grid had no room."""

    grid: Grid
    held: tuple[Space, Array] | None
    seconds: float = 0.0
    shortest_step: float = 0.0


def solve(problem: Problem, comm: Comm, progress: Progress | None = None) -> Outcome:
    """Run a problem to its end, with no warnings. A failure is raised on every rank."""
    part, held, seconds = ranks_within(problem.grid, comm), None, 0.0
    watcher, shortest = progress or Progress(), inf

    def between() -> None:
        nonlocal shortest
        shortest = min(shortest, solver.step)
        watcher.stepping(solver.t, problem.time.start, problem.time.end)

    with comm.agreeing(), single_threaded_blas():
        if part:
            solver = Solver(problem, problem.space(part), Notices(part, quiet=True))
            solver.start()
            try:
                for _ in drive(solver, problem.time.end, between=between):
                    shortest = min(shortest, solver.step)
            finally:
                watcher.close()
            solver.space.release()
            held, seconds = (solver.space, solver.modes), solver.stepping_seconds
    return Outcome(problem.grid, held, seconds, comm.broadcast(shortest if shortest < inf else problem.time.step))


def distance(comm: Comm, coarse: Outcome | None, fine: Outcome) -> tuple[float, float]:
    """The L² and H¹ norms of the difference of two trigonometric interpolants. None stands for zero."""
    count = comm.broadcast(len(fine.held[1]) if fine.held else 0)
    squares = np.zeros(fine.grid.ndim + 1)
    for c in range(count):
        difference = fine.held and (fine.held[0], fine.held[0].new_modes())
        if coarse:
            copy_modes(comm, coarse.held and (coarse.held[0], coarse.held[1][c]), difference)
        if fine.held and difference:
            (space, modes), slope = difference, difference[0].new_modes()
            space.kernels.axpby(modes, fine.held[1][c], keep=-1)
            squares[0] += space.inner(modes, modes)
            for axis in range(fine.grid.ndim):
                space.kernels.axpby(slope, modes, space.momentum_factors(axis))
                squares[1 + axis] += space.inner(slope, slope)
    return comm.broadcast((sqrt(squares[0]), sqrt(squares.sum())))
