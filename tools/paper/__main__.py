"""Redraw the paper's figures, and print the tables of docs/paper.md.

python -m tools.paper [-o DIR] [--papers-reference]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter

from pgpe.parallel.threads import usable_cores
from tools.paper import figures
from tools.paper.runs import CASES, Run
from tools.paper.study import Plan, Study
from tools.report import cell, hardware, print_table


def _print(studies: list[Study]) -> None:
    findings = [study.findings() for study in studies]
    rows = [[name, *(" / ".join(map(cell, found[name].tolist())) for found in findings)] for name in findings[0]]
    print_table(["L² / H¹", *CASES], rows)
    columns = [[error[0] for error in study.errors(study.plan.rivals())] for study in studies]
    rows = [
        [run.scheme, *(f"{column[i]:.1e} ({cell(column[i] / column[0])}×)" for column in columns)]
        for i, run in enumerate(studies[0].plan.rivals())
    ]
    print_table(["L² error at N = 1024, τ = h²/4", *CASES], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.paper", description=__doc__.splitlines()[0])
    parser.add_argument("-o", "--output", type=Path, default=Path("runs/paper"))
    parser.add_argument(
        "--papers-reference", action="store_true", help="h = 2⁻⁹ and τ = 1e-7: about two days of a core"
    )
    arguments, start = parser.parse_args(), perf_counter()
    plans = [Plan(case, arguments.papers_reference) for case in CASES]
    runs = sorted(set().union(*(plan.runs() for plan in plans)), key=lambda run: -run.steps * (run.points + 2048))
    print(f"{len(runs) + len(figures.FRAMES)} runs on {hardware()}", flush=True)
    with ProcessPoolExecutor(len(usable_cores())) as pool:
        pending = pool.map(figures.densities, figures.FRAMES), pool.map(Run.modes, runs)
        frames, modes = dict(zip(figures.FRAMES, pending[0])), dict(zip(runs, pending[1]))

    studies = [Study(plan, modes) for plan in plans]
    _print(studies)
    for study in studies:
        figures.draw_convergence(study, arguments.output / f"paper-{study.plan.case}.png")
    figures.draw_splitting(frames, arguments.output / "paper-splitting.png")
    for name in ("obstacle", "obstacle-fast"):
        figures.draw_obstacle(name, frames[name], arguments.output / f"paper-{name}.png")
    print(f"\nThe figures are in {arguments.output}. This took {(perf_counter() - start) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
