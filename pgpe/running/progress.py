"""Show how far a job has got."""

import os
import shutil
import sys
from time import monotonic
from typing import Any, ClassVar, TextIO

from pgpe.parallel import launch
from pgpe.parallel.comm import Comm


def say(text: str, stream: TextIO) -> None:
    """Print a line. If no one reads it any more, the run goes on in silence."""
    try:
        print(text, file=stream, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Progress:
    """Hears how far a job has got, and says nothing."""

    def searching(self, subject: str, iterations: int, residual: float) -> None: ...

    def following(self, points: int, key: str, value: float) -> None: ...

    def stepping(self, t: float, start: float, end: float) -> None: ...

    def close(self) -> None: ...


def _on_terminal() -> bool:
    """Tell whether a person sees the output. mpirun gives a rank a terminal even when its own output goes to a file."""
    if not (sys.stdout.isatty() and launch.detect()):
        return sys.stdout.isatty()
    try:
        own, launchers = (os.readlink(f"/proc/{pid}/fd/1") for pid in (os.getpid(), os.getppid()))
    except OSError:
        return False
    return launchers != own and launchers.startswith(("/dev/pts/", "/dev/tty"))


class Display(Progress):
    """A bar on a terminal or in a notebook. Elsewhere plain lines, ever more rarely, so a week's log stays short."""

    bar: ClassVar[Any] = None

    def __init__(self) -> None:
        self._phase: tuple[float, float] | None = None
        self._next_line, self._warm = 0.0, False

    def _begin(self, t: float, **bar: Any) -> tuple[float, float]:
        """The seconds since this phase began, and the time at which it did."""
        if self._phase is None:
            self._phase, self._next_line, self._warm = (monotonic(), t), 2.0, False
            if "ipykernel" in sys.modules or _on_terminal():
                from tqdm import tqdm

                columns, rows = shutil.get_terminal_size()  # tqdm shows nothing if the terminal gives no size
                Display.bar = tqdm(file=sys.stdout, ncols=columns - 1, nrows=rows, leave=False, smoothing=0.05, **bar)
        return monotonic() - self._phase[0], self._phase[1]

    def _line_due(self, elapsed: float) -> bool:
        if Display.bar is not None or elapsed < self._next_line:
            return False
        self._next_line = elapsed + min(600, max(5, elapsed / 4))
        return True

    def _count(self, subject: str, count: int, news: str) -> None:
        elapsed, _ = self._begin(0, bar_format="{desc} {n}{postfix}", desc=subject)
        if Display.bar is not None:
            Display.bar.set_description_str(subject, refresh=False)
            Display.bar.set_postfix_str(news, refresh=False)
            Display.bar.update(count - Display.bar.n)
        if self._line_due(elapsed):
            say(f"{subject} {count}, {news}", sys.stdout)

    def searching(self, subject: str, iterations: int, residual: float) -> None:
        self._count(f"{subject}: iteration", iterations, f"residual {residual:.1e}")

    def following(self, points: int, key: str, value: float) -> None:
        self._count("branch: point", points, f"{key} = {value:.6g}")

    def stepping(self, t: float, start: float, end: float) -> None:
        layout, done = f"t = {{desc}} of {end:g} {{percentage:3.0f}}%|{{bar}}| {{remaining}} left", t - start
        elapsed, first = self._begin(t, total=end - start, initial=done, desc=f"{t:.4g}", bar_format=layout)
        if t > first and not self._warm and t < end:  # the first steps compile and plan, and would spoil the forecast
            self._phase, self._warm, elapsed, first = (monotonic(), t), True, 0.0, t
            if Display.bar is not None:
                Display.bar.unpause()
        if Display.bar is not None:
            Display.bar.set_description_str(f"{t:.4g}", refresh=False)
            Display.bar.update(min(done, (end - start) * (1 - 1e-12)) - Display.bar.n)
        if t > first and (self._line_due(elapsed) or (t == end and Display.bar is None)):
            minutes, seconds = divmod(round(elapsed * (end - t) / (t - first)), 60)
            left = f"{minutes // 60}:{minutes % 60:02}:{seconds:02} left"
            say(f"t = {t:.6g} of {end:g} ({done / (end - start):.0%}), {left}", sys.stdout)

    def close(self) -> None:
        if Display.bar is not None:
            Display.bar.close()
        Display.bar = self._phase = None


def display(comm: Comm, wanted: bool = True) -> Progress:
    return Display() if wanted and comm.is_root else Progress()
