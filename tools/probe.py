"""Set up a case, step it and write it on all launched ranks; print the time, traffic and memory as JSON.

python -m tools.probe CASE STEPS
"""

import json
import sys
import tomllib
from math import ceil
from pathlib import Path
from time import perf_counter

import numpy as np

from pgpe.checks.resources import memory_per_rank
from pgpe.parallel import tally
from pgpe.parallel.comm import Comm, world
from pgpe.parallel.memory import peak_memory
from pgpe.parallel.threads import usable_cores
from pgpe.running.solver import Solver
from pgpe.storage.state import Header, value_part, write_state
from tools.cases import started, take_steps


def _write(solver: Solver, path: Path) -> float:
    start, space = perf_counter(), solver.space
    write_state(space.comm, path, Header.of(space.grid, solver.t, solver.steps), [value_part(space, solver.values())])
    return perf_counter() - start


def _time_steps(solver: Solver, steps: int) -> dict[str, float]:
    """Seconds per step, as the mean over ranks. Waiting for another rank counts as communication."""
    comm, before, start = solver.space.comm, tally.seconds["communication"], perf_counter()
    take_steps(solver, steps)
    spent = [perf_counter() - start, tally.seconds["communication"] - before]
    whole, communication = comm.sum(spent) / comm.size / steps
    return {"step": whole, "communication": communication, "computation": whole - communication}


def _traffic(solver: Solver) -> dict[str, float]:
    """The mean of two steps that follow others with no pause: what five steps take beyond three."""
    counts = []
    for steps in (3, 3, 5):  # the first ones also set up
        flows = solver.scheme.fused(solver.state)
        tally.traffic.clear()
        for step in range(steps):
            solver.scheme.step(flows, t := solver.t + step * solver.step, solver.step, t)
        flows.catch_up()
        counts.append(tally.traffic.copy())
    return {kind: count / 2 for kind, count in (counts[2] - counts[1]).items()}


def measure(path: Path, steps: int, comm: Comm) -> dict[str, float]:
    case = tomllib.loads(comm.on_root(lambda: path.read_text(encoding="utf-8")))
    # A tiny run loads every library, so that what follows is the case's own memory.
    side = 2 * ceil(comm.size ** (1 / max(1, len(case["domain"]["points"]) - 1)))
    tiny = started(case | {"domain": case["domain"] | {"points": [side for _ in case["domain"]["points"]]}}, comm)
    take_steps(tiny, 1)
    _write(tiny, path.with_name("state.h5"))
    idle, peaks = peak_memory(), {}

    solver = started(case, comm)
    solver.prepare()
    peaks["setup"] = peak_memory()
    take_steps(solver, 1)
    traffic = _traffic(solver)
    rounds = sorted((_time_steps(solver, steps) for _ in range(3)), key=lambda times: times["step"])
    peaks["stepping"] = peak_memory()
    energy = solver.diagnostics()["energy"]
    io = _write(solver, path.with_name("state.h5"))
    peaks["writing"] = peak_memory()
    cores = len(set().union(*comm.node.share(usable_cores())))
    row = {
        "ranks": comm.size,
        "points": solver.space.grid.size,
        "energy": energy,
        "shared_cores": comm.max(comm.node.size * solver.space.pool.threads > cores),
        **{f"{part}_seconds": seconds for part, seconds in rounds[1].items()},
        "io_seconds": comm.max(io),
        **{f"{kind}_calls": comm.max(traffic.get(kind, 0)) for kind in ("alltoall", "allreduce")},
        **{f"{kind}_bytes": comm.max(traffic.get(f"{kind}_bytes", 0)) for kind in ("alltoall", "allreduce")},
        **{f"{phase}_bytes": comm.max(peak - idle) for phase, peak in peaks.items()},
        "peak_bytes": comm.max(peak_memory()),
        "estimated_bytes": memory_per_rank(solver.problem, comm.size),
    }
    return {name: np.asarray(value).item() for name, value in row.items()}


if __name__ == "__main__":
    measured = measure(Path(sys.argv[1]), int(sys.argv[2]), world())
    if world().is_root:
        print(json.dumps(measured))
