"""When things happen, in simulated time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import floor, inf


def same_time(a: float, b: float) -> bool:
    return abs(a - b) <= 1e-13 * min(abs(a), abs(b))


@dataclass(eq=False)
class Every:
    """A schedule of the multiples of an interval, or of no times at all. They are computed, not summed, so they do not
    drift.
    """

    interval: float | None

    def after(self, t: float) -> float:
        if self.interval is None:
            return inf
        count = floor((t + 2e-13 * abs(t)) / self.interval) + 1
        return float(Decimal(repr(self.interval)) * count)  # 3 × 0.1 is 0.3


@dataclass(eq=False)
class Callback(Every):
    """What `Simulation.every` returns. `cancel()` ends its calls at once, also from within one."""

    action: Callable[[], object]

    def call(self) -> None:
        if self.interval is not None:
            self.action()

    def cancel(self) -> None:
        self.interval = None

    __call__ = cancel


def stops(start: float, end: float, schedules: Sequence[Every]) -> Iterator[tuple[float, list[bool]]]:
    """Each later time up to `end` at which a schedule is due, and which are. `end` itself comes last."""
    t = start
    while t < end and not same_time(t, end):
        upcoming = [schedule.after(t) for schedule in schedules]
        t = min([*upcoming, end])
        t = end if same_time(t, end) else t
        yield t, [same_time(t, due) for due in upcoming]
