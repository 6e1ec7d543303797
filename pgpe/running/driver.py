"""The one loop that takes a solver to an end time: for a run into a folder, for `advance` and for a study."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress

from pgpe.parallel.threads import single_threaded_blas
from pgpe.running.schedules import Callback, Every, stops
from pgpe.running.solver import Solver


def drive(
    solver: Solver,
    end: float,
    schedules: Sequence[Every] = (),
    between: Callable[[], None] = lambda: None,
    check_after: int = 1,
) -> Iterator[tuple[float, list[bool]]]:
    """Stop at each time at which a schedule is due, and at the end; and yield that time, with which are due.

    `between` is called after each batch of steps. The last state is checked before anyone sees it, if it has taken
    `check_after` steps since the last check.
    """
    for t, due in stops(solver.t, end, schedules):
        with single_threaded_blas():
            solver.advance(t, between)
            if t == end:
                solver.verify(check_after)
        yield t, due


def call_back(callbacks: Sequence[Callback], due: Sequence[bool]) -> None:
    for callback in compress(callbacks, due):
        callback.call()
