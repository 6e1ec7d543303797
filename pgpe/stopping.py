"""Reasons to stop early: signals and the wall time. Light, so that handlers are in place early."""

import signal
import time
from math import inf
from types import FrameType

SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
WALLTIME = 999
"""The reason that is not a signal's number."""


class Stopper:
    """Notes a request to stop. It is for the run to act on it, on all ranks at one step."""

    def __init__(self) -> None:
        self.started, self.walltime = time.monotonic(), inf
        self._signal = 0

    def listen(self) -> None:
        for number in SIGNALS:
            signal.signal(number, self._note)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self._signal = number
        if number == signal.SIGINT:  # a second Ctrl-C ends the process at once
            signal.signal(number, signal.SIG_DFL)

    def reason(self, reserve: float) -> int:
        """Why this rank would stop, given the seconds that it must keep in hand; 0 to go on."""
        return self._signal or WALLTIME * (time.monotonic() - self.started + reserve >= self.walltime)


def describe(reason: int) -> str:
    return "--walltime" if reason == WALLTIME else signal.Signals(reason).name
