"""Time several things side by side, so that a busy machine slows them alike."""

from collections.abc import Callable, Mapping
from functools import partial
from math import ceil
from time import perf_counter

from pgpe.parallel.threads import single_threaded_blas
from tools.cases import Document, started, take_steps

Work = Callable[[int], float | None]
"""Does something that many times. It may return the seconds that this took, if it knows better."""


def _seconds(work: Work, count: int) -> float:
    start = perf_counter()
    return (work(count) or perf_counter() - start) / count


def side_by_side(
    entries: Mapping[str, Work], rounds: int = 5, seconds: float = 0.15, least: int = 1
) -> dict[str, float]:
    """The seconds for one repeat of each entry, in its quickest round. Entries take turns, after a first call.

    A turn lasts about that many `seconds`, and has at `least` that many repeats.
    """
    counts = {}
    for name, work in entries.items():
        work(1)  # which may compile
        first = _seconds(work, 1)
        counts[name] = max(least, ceil(seconds / (_seconds(work, 3) if first < 1 else first)))
    with single_threaded_blas():
        samples = [[_seconds(work, counts[name]) for name, work in entries.items()] for _ in range(rounds)]
    return dict(zip(entries, map(min, zip(*samples))))


def stepper(case: Document) -> Work:
    """Whole steps as a run takes them, with its checks between batches."""
    return partial(take_steps, started(case))
