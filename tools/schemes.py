"""Error against wall time for each scheme, and for what a careful user would otherwise do.

python -m tools.schemes [-o DIR]
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from pathlib import Path

from pgpe.analysis.canvas import new_figure, save
from pgpe.parallel.comm import ALONE
from pgpe.stepping.schemes import SCHEMES
from pgpe.studies.outcomes import Outcome, distance
from tools.baselines import BASELINES, finished
from tools.cases import Document, example
from tools.report import cell, hardware, print_table


@dataclass(frozen=True)
class Trial:
    """A case for each count of points along x. Every run has τ = h²/4."""

    title: str
    case: Callable[[int], Document]
    grids: tuple[int, ...]
    reference: tuple[str, int]

    def run(self, scheme: str, points: int) -> Outcome:
        case = self.case(points)
        (lower, upper), end = case["domain"]["bounds"][0], case["time"]["end"]
        case["time"]["step"] = end / ceil(4 * end * (points / (upper - lower)) ** 2)
        return finished(case, scheme)


def _moving_barrier(points: int) -> Document:
    return example("moving-barrier", points, end=0.25)


def _thin_barrier(points: int) -> Document:
    barrier = {"shape": "box", "size": 0.01, "center": "0.5 - 2*t", "amplitude": 200}
    return example("static-well", points, end=0.25) | {"potential": barrier}


def _thin_plate(points: int) -> Document:
    case = example("obstacle", [points, points // 2], end=0.1)
    case["potential"][1] |= {"size": [0.02, 0.5], "center": ["0.5 - 10*t", 0], "amplitude": 100}
    return case


def _obstacle(points: int) -> Document:
    return example("obstacle", [points, points // 2], end=0.5)


_LINES, _PLANES = (256, 512, 1024, 2048), (96, 128, 192, 256, 384)
TRIALS = (
    Trial("1D, the paper's moving barrier", _moving_barrier, _LINES, ("strang-filtered", 8192)),
    Trial("1D, a moving barrier thinner than a cell", _thin_barrier, _LINES, ("strang-efp", 8192)),
    Trial("2D, the paper's obstacle", _obstacle, _PLANES, ("strang-efp", 768)),
    Trial("2D, a moving plate thinner than a cell", _thin_plate, _PLANES, ("strang-efp", 1024)),
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.schemes", description=__doc__.splitlines()[0])
    parser.add_argument("-o", "--output", type=Path, default=Path("runs/schemes"))
    path, figure = parser.parse_args().output / "schemes.png", new_figure(10, 8)
    finest: dict[str, list[str]] = {name: [] for name in (*SCHEMES, *BASELINES)}
    for trial, panel in zip(TRIALS, figure.subplots(2, 2).flat):
        print(trial.title, flush=True)
        reference = trial.run(*trial.reference)
        for name, row in finest.items():
            outcomes = [trial.run(name, points) for points in trial.grids]
            errors = [distance(ALONE, outcome, reference)[0] for outcome in outcomes]
            panel.loglog([o.seconds for o in outcomes], errors, "s--" if name in BASELINES else "o-", ms=4, label=name)
            row.append(f"{errors[-1]:.1e} in {cell(outcomes[-1].seconds)} s")
        panel.set(title=trial.title, xlabel="wall time, s", ylabel="L² error")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    print_table(["On the finest grid", *(t.title for t in TRIALS)], [[name, *row] for name, row in finest.items()])
    print(f"\n{save(figure, path)}, on one core of {hardware()}")


if __name__ == "__main__":
    main()
