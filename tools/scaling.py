"""Strong or weak scaling of a 2D or 3D moving obstacle, on any launcher and rank counts.

python -m tools.scaling strong --ranks 1 2 4 8 --launcher "srun --mpi=pmix" --points 256 256 256
"""

import argparse
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.analysis.canvas import new_figure, save
from pgpe.products.choice import ROUTES
from pgpe.storage.tables import write_table
from tools.cases import obstacle
from tools.launching import probe
from tools.report import hardware, print_table

_PARTS = {"computation": "computation", "communication": "communication"}
_PHASES = ("setup", "stepping", "writing")
Row = dict[str, Any]


def grown(points: list[int], factor: float) -> list[int]:
    """The grid with `factor` times the points: its shortest axis doubles in turn, and takes the rest."""
    points = list(points)
    while factor > 1:
        axis, step = points.index(min(points)), min(2, factor)
        points[axis], factor = 2 * round(points[axis] * step / 2), factor / step
    return points


def _rows(arguments: argparse.Namespace) -> list[Row]:
    rows = []
    for ranks in sorted(set(arguments.ranks)):
        points = grown(arguments.points, ranks / min(arguments.ranks) if arguments.kind == "weak" else 1)
        case = obstacle(points, arguments.shape, route=arguments.route)
        row = probe(case, arguments.steps, arguments.output, ranks=ranks, launcher=arguments.launcher)
        if row.pop("shared_cores"):  # ranks that share a core time each other, and not pgpe
            row |= {name: nan for name in row if name.endswith("_seconds")}
        rows.append(row)
    cost = [row["step_seconds"] * row["ranks"] / row["points"] for row in rows]
    return [row | {"efficiency": cost[0] / own} for row, own in zip(rows, cost)]


def _draw(rows: list[Row], title: str, path: Path) -> None:
    figure, timed = new_figure(11, 3.6), [row for row in rows if np.isfinite(row["step_seconds"])]
    step, output, memory = figure.subplots(1, 3)
    labels, below = [str(row["ranks"]) for row in timed], np.zeros(len(timed))
    for part, label in _PARTS.items():
        heights = [1000 * row[f"{part}_seconds"] for row in timed]
        step.bar(labels, heights, bottom=below, label=label)
        below += heights
    step.set(xlabel="ranks, with a core each", ylabel="ms per step", ylim=(0, 1.4 * below.max(initial=1)))
    output.bar(labels, [row["io_seconds"] for row in timed], color="grey")
    output.set(xlabel="ranks, with a core each", ylabel="I/O: seconds per state file")
    ranks = [row["ranks"] for row in rows]
    for phase in _PHASES:
        memory.loglog(ranks, [max(0.1, row[f"{phase}_bytes"] / 1e6) for row in rows], "o-", label=f"through {phase}")
    shares = np.array([row["points"] / row["ranks"] for row in rows])
    memory.loglog(ranks, max(0.1, rows[0]["writing_bytes"] / 1e6) * shares / shares[0], "k:", label="∝ points per rank")
    memory.set(xlabel="ranks", ylabel="peak MB per rank, above Python's")
    memory.set_xticks(ranks, list(map(str, ranks)))
    memory.set_xticks([], minor=True)
    for panel in (step, memory):
        panel.legend(fontsize="small")
    figure.suptitle(title)
    save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.scaling", description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=("strong", "weak"))
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--launcher", default="mpirun", help="it gets -n RANKS (default: mpirun)")
    parser.add_argument("--points", type=int, nargs="+", default=[128] * 3, help="the grid on the fewest ranks")
    parser.add_argument("--route", choices=ROUTES, default="auto")
    parser.add_argument("--shape", choices=("box", "ball", "filling"), default="box")
    parser.add_argument("--steps", type=int, default=5, help="steps in each of three timed rounds")
    parser.add_argument("-o", "--output", type=Path, default=Path("runs/scaling"))
    arguments = parser.parse_args()
    if len(arguments.points) not in (2, 3) or min(*arguments.ranks, arguments.steps) < 1:
        parser.error("give two or three --points, and --ranks and --steps from 1 up")
    arguments.output.mkdir(parents=True, exist_ok=True)

    rows, stem = _rows(arguments), arguments.output / arguments.kind
    write_table(stem.with_suffix(".csv"), {name: [row[name] for row in rows] for name in rows[0]})
    title = f"{arguments.kind.capitalize()} scaling from {'×'.join(map(str, arguments.points))} on {hardware()}"
    _draw(rows, title, stem.with_suffix(".png"))
    columns = {
        **{f"{label}, ms": (f"{part}_seconds", 1e3) for part, label in {"step": "Step", **_PARTS}.items()},
        "I/O, s per file": ("io_seconds", 1),
        "Efficiency": ("efficiency", 1),
        **{f"MB through {phase}": (f"{phase}_bytes", 1e-6) for phase in _PHASES},
    }
    print(title)
    scaled = [[row["ranks"], *(row[name] * unit for name, unit in columns.values())] for row in rows]
    print_table(["Ranks", *columns], [[value if np.isfinite(value) else None for value in row] for row in scaled])


if __name__ == "__main__":
    main()
