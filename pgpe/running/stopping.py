"""Reasons to stop early: signals and the wall time. It imports little, so its handlers are in place early."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from types import FrameType
from typing import ClassVar

SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
WALLTIME = 999
"""The reason that is not a signal's number."""


class Stopper:
    """Notes a request to stop. It is for the run to act on it, on all ranks at one step."""

    early: ClassVar["Stopper | None"] = None
    """One that has listened since the process began, for the next run to take."""

    def __init__(self) -> None:
        self.started, self.walltime = time.monotonic(), inf
        self.signal = 0
        self.share: Callable[[int], int] = lambda signal: signal
        """Passes a signal on to ranks that work on other runs, and returns this rank's or one of theirs."""

    @classmethod
    @contextmanager
    def during(cls, walltime: float | None) -> Iterator["Stopper"]:
        """Listen within a block, and then give the signals back. Only the main thread can hear them."""
        stopper, handlers = cls.early or cls(), {}
        if not cls.early and threading.current_thread() is threading.main_thread():
            handlers = {number: signal.getsignal(number) for number in SIGNALS}
            stopper.listen()
        stopper.walltime = walltime or inf
        try:
            yield stopper
        finally:
            for number, handler in handlers.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def listen(self) -> None:
        for number in SIGNALS:
            signal.signal(number, self._note)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.signal = number
        if number == signal.SIGINT:  # a second Ctrl-C ends the process at once
            signal.signal(number, signal.SIG_DFL)

    def signalled(self) -> int:
        return self.share(self.signal)

    def reason(self, reserve: float) -> int:
        """Why this rank would stop, given the seconds that it must keep in hand; 0 to go on."""
        is_late = time.monotonic() - self.started + reserve >= self.walltime
        return self.signalled() or (WALLTIME if is_late else 0)


def describe(reason: int) -> str:
    return "--walltime" if reason == WALLTIME else signal.Signals(reason).name
