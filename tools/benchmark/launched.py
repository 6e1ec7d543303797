"""A case in processes of its own: on several ranks, or by the code of another commit. They sleep between turns."""

import os
import subprocess
import sys
import weakref
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import tomli_w

from tools.cases import Document

_ROOT = Path(__file__).parents[2]
_SERVER = """
import inspect, logging, os, time, tomllib
from pgpe import Simulation

logging.disable()
bare = ["time.tolerance=inf"] if "tolerance" in inspect.signature(Simulation).parameters else []
simulation = Simulation.from_case("case.toml", bare)
for line in open(os.environ.get("OMPI_COMM_WORLD_RANK", os.environ.get("PMI_RANK", "0"))):
    if int(line):
        runner, duration = simulation, int(line) * simulation.step
    else:
        runner, duration = Simulation.from_case("case.toml"), tomllib.load(open("case.toml", "rb"))["time"]["end"]
    start = time.perf_counter()
    runner.advance(duration)
    if simulation.is_root:
        print(time.perf_counter() - start, flush=True)
"""


@cache
def _checkout(commit: str) -> TemporaryDirectory[str]:
    home = TemporaryDirectory()
    archive = subprocess.run(["git", "archive", commit, "pgpe"], cwd=_ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x"], cwd=home.name, input=archive.stdout, check=True)
    return home


def source_of(commit: str | None) -> str:
    """The folder that holds the package as it was at a commit, or as it is here."""
    return _checkout(commit).name if commit else str(_ROOT)


class Launched:
    """Takes bare steps when it is called, and gives the seconds that they took."""

    def __init__(self, case: Document, ranks: int = 1, threads: int = 1, commit: str | None = None) -> None:
        self._home = TemporaryDirectory()
        Path(self._home.name, "case.toml").write_text(tomli_w.dumps(case), encoding="utf-8")
        pipes = [Path(self._home.name, str(rank)) for rank in range(ranks)]
        for pipe in pipes:
            os.mkfifo(pipe)
        self._orders = [os.open(pipe, os.O_RDWR) for pipe in pipes]
        variables = {"PYTHONPATH": source_of(commit), "PGPE_THREADS": str(threads)}
        variables |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        command = [*(["mpiexec", "-n", str(ranks)] if ranks > 1 else []), sys.executable, "-W", "ignore", "-c", _SERVER]
        self._process = subprocess.Popen(
            command, cwd=self._home.name, env=os.environ | variables, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE
        )
        for pipe_end in self._orders:  # the end of its orders ends a rank
            weakref.finalize(self, os.close, pipe_end)

    def whole_run(self) -> float:
        """The seconds from the initial state to the end, with the control of the step."""
        return self(0)

    def __call__(self, count: int) -> float:
        for pipe in self._orders:
            os.write(pipe, b"%d\n" % count)
        assert self._process.stdout
        return float(self._process.stdout.readline())
