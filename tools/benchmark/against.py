"""Time steps beside those of another commit, by turns.

python -m tools.benchmark.against COMMIT [--runs | --start]
"""

import argparse

from tools.benchmark.commands import tiny_runs
from tools.benchmark.launched import Launched
from tools.benchmark.time_error import quickest_ratio
from tools.benchmark.timing import side_by_side
from tools.cases import Document, example, obstacle
from tools.report import hardware, print_table
from tools.varied_cases import CALM

_CASES: dict[str, tuple[Document, int]] = {
    "`strang-filtered`, 1024²": (obstacle([1024] * 2, scheme="strang-filtered"), 1),
    "The same in single precision, against double": (
        obstacle([1024] * 2, scheme="strang-filtered", precision="single"),
        1,
    ),
    "`strang-filtered`, ball, 512×256": (obstacle([512, 256], "ball", "strang-filtered"), 1),
    "`ltsefp`, 512×256": (obstacle([512, 256]), 1),
    "`ltsefp`, 600×360": (obstacle([600, 360]), 1),
    "`ltsefp`, 128²": (obstacle([128] * 2), 1),
    "`ltsefp`, 128³ on 2 ranks": (obstacle([128] * 3), 2),
    "`2N`, 512×256": (obstacle([512, 256], "filling"), 1),
    "`2N`, 128³": (obstacle([128] * 3, "filling"), 1),
    "The moving barrier, 4096 points": (example("moving-barrier", 4096, step=1e-5), 1),
}


def _row(name: str, commit: str) -> list[object]:
    case, ranks = _CASES[name]
    double = case | {"numerics": {key: value for key, value in case.get("numerics", {}).items() if key != "precision"}}
    entries = {"here": Launched(case, ranks), "there": Launched(double, ranks, commit=commit)}
    here, there = side_by_side(entries, 12, 0.6).values()
    return [name, 1000 * here, 1000 * there, there / here]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark.against", description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--runs", action="store_true", help="time whole runs, with the control of the step")
    kinds.add_argument("--start", action="store_true", help="time tiny runs, with and without compiled kernels")
    arguments = parser.parse_args()
    other = arguments.commit
    print(hardware())
    if arguments.start:
        tiny_runs(other)
    elif arguments.runs:
        ratios = (
            [name, quickest_ratio(Launched(case).whole_run, Launched(case, commit=other).whole_run)]
            for name, case in CALM.items()
        )
        print_table(["Case", f"Time, over that at {other}"], ratios)
    else:
        print_table(["Case", "ms", f"ms at {other}", "Times as fast"], (_row(name, other) for name in _CASES))
