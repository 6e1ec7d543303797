"""The cases that the tools time and refine, and ways to run them."""

import tomllib
from math import inf
from pathlib import Path
from typing import Any

from pgpe.case.loading import Case
from pgpe.case.problem import Problem
from pgpe.examples import cases
from pgpe.parallel.comm import ALONE, Comm
from pgpe.parallel.notices import Notices
from pgpe.running.solver import Solver

Document = dict[str, Any]


def example(name: str, points: Any = None, **time: Any) -> Document:
    """A shipped case, with other points or other keys of [time]."""
    case = tomllib.loads(cases()[name].read_text(encoding="utf-8"))
    case["domain"]["points"] = points or case["domain"]["points"]
    case["time"] |= time
    del case["output"]
    return case


def obstacle(
    points: list[int], shape: str = "box", scheme: str = "ltsefp", route: str = "auto", **numerics: str
) -> Document:
    """The paper's trap and spacing of 1/32 in 2D or 3D, with a moving obstacle 8 cells wide.

    The shape "filling" is speckle over the whole box. No ground state is sought.
    """
    names = "xyz"[: len(points)]
    trap = " + ".join(f"{weight}*{name}**2" for weight, name in zip((0.5, 8, 8), names))
    shapes: dict[str, Document] = {
        "box": {"shape": "box", "size": 0.25},
        "ball": {"shape": "ball", "radius": 0.125},
        "filling": {"shape": "disorder", "kind": "speckle", "length": 0.1, "seed": 1},
    }
    motion = {"name": "obstacle", "center": ["1 - 10*t", 0, 0][: len(points)], "amplitude": 10}
    return {
        "domain": {"bounds": [[-n / 64, n / 64] for n in points], "points": points},
        "equation": {"beta": 5},
        "potential": [{"name": "trap", "shape": "smooth", "profile": trap}, shapes[shape] | motion],
        "initial": {"psi": f"exp(-({trap})/2) + 1e-3", "mass": 1},
        "time": {"scheme": scheme, "step": 2.5e-4 if len(points) == 2 else 1e-4, "end": 1},
        "numerics": {"product": route} | numerics,
    }


def problem_of(case: Document, comm: Comm = ALONE, folder: Path = Path()) -> Problem:
    return Case.evaluate(case, folder, comm).problem


def started(case: Document, comm: Comm = ALONE) -> Solver:
    """The solver under a Simulation, for work on its parts. It prints no warnings."""
    problem = problem_of(case, comm)
    (solver := Solver(problem, problem.space(comm), Notices(comm, quiet=True))).start()
    return solver


def solved(case: Document, comm: Comm = ALONE) -> Solver:
    (solver := started(case, comm)).advance(solver.problem.time.end)
    return solver


def take_steps(solver: Solver, count: int) -> None:
    """Bare steps, with no estimate of their error."""
    solver.control.tolerance = inf
    solver.advance(solver.control.time(solver.steps + count))
