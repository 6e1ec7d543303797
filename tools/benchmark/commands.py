"""Whole commands, from their start to their exit, where what surrounds the steps matters."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import tomli_w

from tools.benchmark.everyday import trapped
from tools.benchmark.launched import source_of
from tools.cases import Document
from tools.report import print_table

_MEMBERS = 64


def _seconds(folder: str, case: Document, *words: str, commit: str | None = None, **variables: str) -> float:
    """Time a command of pgpe on the case, with its output in the folder's `out`."""
    Path(folder, "case.toml").write_text(tomli_w.dumps(case), encoding="utf-8")
    command = [sys.executable, "-m", "pgpe", *words, "case.toml", "-o", "out", "--overwrite"]
    variables |= {"PYTHONPATH": source_of(commit), "PGPE_THREADS": "1"}
    start = perf_counter()
    subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, check=True)
    return perf_counter() - start


def sweeps() -> None:
    """A sweep's time as a multiple of that of its members' steps. The default rows and checks are on."""

    def row(points: list[int], end: float) -> list[object]:
        case = trapped(points) | {"time": {"end": end}}
        with TemporaryDirectory() as folder:
            _seconds(folder, case, "run")  # which may compile
        with TemporaryDirectory() as folder:
            whole = _seconds(folder, case, "sweep", f"--over=equation.beta=1..{1 + (_MEMBERS - 1) / 100}:0.01")
            summaries = [json.loads(path.read_bytes()) for path in Path(folder).glob("out/*/summary.json")]
        stepping = sum(own["steps"] * own["seconds_per_step"] for own in summaries)
        return ["×".join(map(str, points)), len(summaries), summaries[0]["steps"], whole, whole / stepping]

    rows = (row(points, end) for points, end in (([256], 1000), ([64, 64], 300), ([128, 128], 300)))
    print_table(["Grid", "Members", "Steps of each", "Seconds", "Over their stepping"], rows)


def tiny_runs(commit: str) -> None:
    """Ten steps here and at another commit: first with no compiled kernels, and then the quickest of five with them."""

    def row(points: list[int]) -> list[object]:
        case, found = trapped(points) | {"time": {"end": 0.1, "step": 0.01, "scheme": "strang-filtered"}}, []
        for own in (None, commit):
            with TemporaryDirectory() as folder:
                first, *later = (_seconds(folder, case, "run", commit=own, NUMBA_CACHE_DIR=folder) for _ in range(6))
            found += [first, min(later)]
        return ["×".join(map(str, points)), *found]

    header = ["Grid", "Empty cache, s", "Warm cache, s", f"Empty, at {commit}", f"Warm, at {commit}"]
    print_table(header, map(row, ([64], [32, 32])))
