"""Cores, memory, start-up, diagnostics and the ground-state search."""

from collections.abc import Callable
from functools import partial
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np
import psutil
from PIL import Image

from pgpe.checks.resources import memory_per_rank
from tools.benchmark.everyday import trapped
from tools.benchmark.launched import Launched
from tools.benchmark.timing import side_by_side, stepper
from tools.cases import Document, example, obstacle, problem_of, started, take_steps
from tools.launching import python, summary_of_run
from tools.report import print_table


def cores() -> None:
    layouts: dict[str, Any] = {"1 rank": {}, "2 ranks": {"ranks": 2}, "2 threads": {"threads": 2}}

    def row(name: str, points: list[int]) -> list[object]:
        case = trapped(points) if name == "A trap" else obstacle(points)
        entries = {kind: Launched(case, **layout) for kind, layout in layouts.items()}
        alone, *others = side_by_side(entries, 8, 0.6, least=32).values()
        return [name, "×".join(map(str, points)), 1000 * alone, *(alone / seconds for seconds in others)]

    grids = [512, 256], [1024, 1024], [128] * 3
    rows = (row(name, points) for name in ("A trap", "The paper's obstacle by `ltsefp`") for points in grids)
    print_table(["Case", "Grid", "1 rank, ms", "Speed-up on 2 ranks", "On 2 threads"], rows)


def _one_step(points: list[int], **options: str) -> Document:
    case = obstacle(points, **options)
    return case | {"time": case["time"] | {"end": case["time"]["step"]}}


_SIZED = ((256, "window", "double"), (256, "window", "single"), (256, "2N", "double"), (128, "4N", "double"))


def memory() -> None:
    """The peak of a whole `pgpe run`, with diagnostics, snapshots and checkpoints."""
    rows: list[list[object]] = []
    for n, route, precision in _SIZED:
        case = obstacle([n] * 3, route=route, precision=precision)
        case["time"]["end"] = 3 * case["time"]["step"]
        peak = summary_of_run(case)["peak_memory_per_rank"]
        rows.append([f"{n}³ by `{route}`, {precision}", peak / 1e9, memory_per_rank(problem_of(case), 1) / 1e9])
    stock = "import tools.benchmark.bare as b, pgpe.parallel.memory as m; b.stock_product((128,)*3)(1)"
    rows.append(["128³, the stock product", int(python("-c", f"{stock}; print(m.peak_memory())")) / 1e9, None])
    print_table(["Case", "Peak, GB", "`pgpe check` says"], rows)


def _start_up() -> float:
    """All of a run of one step, less that step and what is written after it."""
    start = perf_counter()
    summary = summary_of_run(_one_step([128] * 3))
    return perf_counter() - start - summary["seconds_per_step"] - summary["io_seconds"] / 2


def _diagnostics_share(case: Document) -> float:
    solver = started(case)

    def measure(count: int) -> None:
        for _ in range(count):
            solver.diagnostics()

    times = side_by_side({"step": stepper(case), "row": measure})
    return 100 * times["row"] / (100 * times["step"] + times["row"])


def _growth_over_a_long_run() -> float:
    solver, process = started(obstacle([32, 32]) | {"time": {"step": 1e-5}}), psutil.Process()
    sizes = []
    for _ in range(1010):
        take_steps(solver, 100)
        solver.diagnostics()
        sizes.append(process.memory_info().rss)
    return (max(sizes[10:]) - sizes[9]) / 1e6


def _mask_set_up() -> float:
    with TemporaryDirectory() as folder:
        Image.fromarray(np.random.default_rng(0).random((1080, 1920)) < 0.5).save(f"{folder}/mask.png")
        mask = {"shape": "image", "file": f"{folder}/mask.png", "size": [14, 7]}
        start = perf_counter()
        started(obstacle([512, 256]) | {"potential": mask}).prepare()
        return perf_counter() - start


def _ball_set_up() -> float:
    ball = {"shape": "ball", "radius": 1.5, "profile": "exp(-2*((x - 0.25)**2 + y**2 + z**2))"}
    start = perf_counter()
    started(obstacle([128] * 3) | {"potential": ball}).prepare()
    return perf_counter() - start


def overheads() -> None:
    line = example("moving-barrier", 4096, step=1e-5)
    measures: dict[str, Callable[[], float]] = {
        "From the command to the first step, 128³, s": lambda: median(_start_up() for _ in range(3)),
        "Reading and integrating a 1920×1080 mask for 512×256, s": _mask_set_up,
        "Integrating a Gaussian profile on a ball 96 cells wide, 128³, s": _ball_set_up,
        "Default diagnostics, % of a run, 1D": partial(_diagnostics_share, line),
        "The same, 512×256": partial(_diagnostics_share, obstacle([512, 256])),
        "The same, 128³": partial(_diagnostics_share, obstacle([128] * 3)),
        "Growth of memory over 10⁵ steps on 32×32, MB": _growth_over_a_long_run,
    }
    print_table(["What", "Measured"], ([name, measure()] for name, measure in measures.items()))


def ground_states() -> None:
    walls = {"shape": "box", "size": [12, 6], "outside": True, "amplitude": 500}
    cases = {
        "The paper's trap, 512×256": example("obstacle"),
        "A box with exact walls of 500, β = 50, 128×64": example("obstacle", [128, 64])
        | {"potential": walls, "equation": {"beta": 50}, "initial": {"ground_state": True}}
        | {"numerics": {"walls": "exact"}},
    }

    def seconds(case: Document, method: str) -> float:
        start = perf_counter()
        started(case | {"ground_state": {"method": method}})
        return perf_counter() - start

    seconds(example("obstacle", [32, 32]), "pcg")
    times = {name: [seconds(case, method) for method in ("pcg", "gfdn")] for name, case in cases.items()}
    print_table(["Case", "`pcg`, s", "`gfdn`, s", "Ratio"], [[name, a, b, b / a] for name, (a, b) in times.items()])
