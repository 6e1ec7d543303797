"""Large inputs and outputs, each at a usual size and at ten times that."""

import resource
import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from math import sqrt
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import tomli_w
from PIL import Image

from pgpe import InputError, Simulation, open_run
from pgpe.checks.resources import memory_per_rank
from pgpe.diagnostics.tracks import Tracker
from pgpe.reading.tables import read_table
from pgpe.storage.folder import RunFolder
from tools.cases import Document, problem_of
from tools.launching import summary_of_run
from tools.report import print_table

_TINY: Document = {
    "domain": {"bounds": [-8, 8], "points": 16},
    "initial": {"psi": "exp(-x**2/8)", "noise": 1e-6},
    "time": {"end": 0.01},
}


def _seconds(work: Callable[[], object]) -> float:
    start = process_time()
    with suppress(InputError):
        work()
    return process_time() - start


def _sweep(folder: Path, count: int, case: Document = _TINY, code: int = 0) -> float:
    """The whole command, with its start."""
    (folder / "case.toml").write_text(tomli_w.dumps(case))
    command = [sys.executable, "-m", "pgpe", "sweep", "case.toml", "-o", "out", f"--over=initial.seed=1..{count}"]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    if (done := subprocess.run(command, cwd=folder, capture_output=True, text=True)).returncode != code:
        raise RuntimeError(done.stderr)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _typo(folder: Path, count: int) -> float:
    return _sweep(folder, count, _TINY | {"equation": {"betta": 1}}, code=2)


def _pages(folder: Path, count: int) -> float:
    first, *others = (Image.fromarray(np.full((32, 32), n % 256, np.uint8)) for n in range(count))
    first.save(folder / "film.tif", save_all=True, append_images=others)
    term = {"shape": "image", "file": "film.tif", "size": 4, "frame_every": 1}
    return _seconds(lambda: problem_of({"domain": _plane(16), "potential": term}, folder=folder))


def _tracks(folder: Path, count: int) -> float:
    """Ten rows of vortices that wander by a cell."""
    grid, random = problem_of({"domain": _plane(2 * round(5 * sqrt(count)))}).grid, np.random.default_rng(0)
    places = random.uniform(grid.axes[0].lower, grid.axes[0].upper, (2, count)) + np.cumsum(
        random.normal(0, 0.5, (10, 2, count)), 0
    )
    tracker, charge = Tracker(grid), np.resize([1, -1], count)
    return _seconds(
        lambda: [tracker.follow(t, {"x": x, "y": y, "charge": charge}, 1) for t, (x, y) in enumerate(places)]
    )


def _snapshots(folder: Path, count: int) -> float:
    (folder / "case.toml").write_text(tomli_w.dumps(_TINY | {"output": {"extras": ["momentum"]}}))
    Simulation.from_case(folder / "case.toml").run((run := RunFolder(folder / "out")).path, progress=False)
    for number in range(2, count):
        shutil.copyfile(run.snapshot(1), run.snapshot(number))
        shutil.copyfile(run.table("momentum", 1), run.table("momentum", number))
    return _seconds(lambda: open_run(run.path))


def _table(remark: str, last: str) -> Callable[[Path, int], float]:
    def seconds(folder: Path, count: int) -> float:
        (folder / "ramp.csv").write_text("".join(f"{n / 8},{n % 97 / 4}{remark}\n" for n in range(count)) + last)
        return _seconds(lambda: read_table(folder / "ramp.csv"))

    return seconds


def _plane(points: int) -> Document:
    return {"bounds": [[-points / 4, points / 4]] * 2, "points": [points] * 2}


_TIMED = {
    "Members of a sweep": (_sweep, 1000),
    "The same, refused for a typo": (_typo, 1000),
    "Pages of a TIFF": (_pages, 100),
    "Vortices, tracked over ten rows": (_tracks, 1000),
    "Snapshots with a table each, in `open_run`": (_snapshots, 800),
    "Rows of a table with remarks": (_table(",a remark", ""), 100_000),
    "Rows of a table whose last one is bad": (_table("", "1e9,oops\n"), 100_000),
}


def times() -> None:
    def row(name: str, measure: Callable[[Path, int], float], count: int) -> list[object]:
        seconds = []
        for size in (count // 10, count, 10 * count):  # the first loads the libraries
            with TemporaryDirectory() as folder:
                seconds.append(measure(Path(folder), size))
        return [name, count, *seconds[1:], seconds[2] / seconds[1]]

    header = ["What", "Count", "Processor time, s", "At ten times the count", "Ratio"]
    print_table(header, (row(name, *entry) for name, entry in _TIMED.items()))


def _balls(count: int) -> Document:
    places = np.random.default_rng(0).uniform(-110, 110, (count, 2)).tolist()
    terms = [
        {"name": f"b{n}", "shape": "ball", "radius": 3, "center": c, "amplitude": 0.5} for n, c in enumerate(places)
    ]
    return {"domain": _plane(512), "potential": terms, "initial": {"psi": 1}, "time": {"end": 0.1}}


def _vortices(count: int) -> Document:
    """A wavy lattice of them."""
    k = sqrt(count) * np.pi / 256
    psi = f"sin({k}*x + sin(0.1*y)) + 1j*sin({k}*y + cos(0.1*x))"
    output = {"extras": ["tracks"], "diagnostics_every": 0.02}
    return {
        "domain": _plane(512),
        "equation": {"beta": 1},
        "initial": {"psi": psi},
        "time": {"end": 0.1},
        "output": output,
    }


def memory() -> None:
    def row(name: str, case: Document) -> list[object]:
        peak, foretold = summary_of_run(case)["peak_memory_per_rank"], memory_per_rank(problem_of(case), 1)
        return [name, peak / 1e6, foretold / 1e6, foretold / peak]

    cases = {f"{count} named balls": _balls(count) for count in (10, 100)}
    cases |= {f"About {count} tracked vortices": _vortices(count) for count in (600, 6000)}
    print_table(["On 512²", "Peak, MB", "`pgpe check` says", "Ratio"], (row(*item) for item in cases.items()))
