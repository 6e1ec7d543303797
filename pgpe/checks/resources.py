"""The memory and disk that a problem will take, from its sizes alone."""

import shutil
from math import ceil, floor, isfinite, prod
from pathlib import Path

from pgpe.arrays import Size
from pgpe.case.problem import Problem
from pgpe.case.row_interval import row_interval
from pgpe.diagnostics.extras import EXTRAS
from pgpe.errors import InputError
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.grid import Grid
from pgpe.parallel.comm import Comm
from pgpe.parallel.memory import node_memory, size_text
from pgpe.products.sizes import product_size
from pgpe.stationary.ground_state import METHODS
from pgpe.walls.jumps import uncut
from pgpe.walls.terms import discretized, exact_parts

INTERPRETER = 215e6
"""Python with NumPy, Numba and HDF5 loaded, and the small buffers."""
_MPI = 35e6
_NEWTON = 26
"""The fields that Newton's method holds."""


def memory_per_rank(problem: Problem, ranks: int, grid: Grid | None = None) -> float:
    """The peak resident bytes of the fullest rank."""
    count = problem.model.count
    budget = MemoryBudget(grid or problem.grid, ranks, problem.numerics.precision == "single", count)
    model, output, step = problem.model, problem.output, problem.time.step
    budget.always += 2 * budget.field  # the state, and the shared field
    for term in model.terms:
        term.budget(budget)
    budget.later += problem.scheme.buffers(model, budget)
    times = filter(None, (problem.duration, output.snapshot_every, min(row_interval(problem, step), problem.duration)))
    if any(abs(t / step - round(t / step)) > 1e-9 for t in times):
        budget.later += budget.field  # the copy that takes a short step to such a time
    twins = 2 * count if isfinite(problem.time.tolerance) else 0
    budget.later += max(twins, budget.field if problem.expansion else 0)
    budget.later += sum(product_size(budget, [probe], "auto") for probe in problem.probes)
    budget.later += max((EXTRAS[name].buffers for name in output.extras), default=0)
    budget.later += count if "overlap" in output.extras else 0
    if problem.initial.ground_state is not None:
        budget.search = count * (METHODS[problem.ground_state.method].buffers + (problem.ground_state.starts > 1))
        for potential in model.potentials:
            if (prepared := potential.restricted(problem.initial.ground_state)) is not potential:
                budget.search += product_size(budget, exact_parts(prepared.terms), prepared.product) + 0.5
    if problem.initial.stationary:
        budget.search = max(budget.search, count * _NEWTON)
    if problem.density_estimate.stored_points not in (
        0,
        problem.grid.size,
        count * problem.grid.size,
    ):  # an initial state on another grid is read whole
        budget.search = (
            budget.field / count + 0.5
        ) * problem.density_estimate.stored_points / budget.ranks / budget.points + 2
    return INTERPRETER + (_MPI if ranks > 1 else 0) + budget.bytes + _per_node(problem)


def _per_node(problem: Problem) -> float:
    """The bytes that the ranks of a node hold once between them, though each counts them as resident."""
    return sum(uncut(term).nbytes for term in discretized(problem.potential))


def disk_use(problem: Problem, t: float | None = None) -> tuple[int, float]:
    """The snapshots from time t on, and the bytes of those, of the diagnostics, and of the checkpoints yet to come."""
    output, grid, fresh = problem.output, problem.grid, t is None or t == problem.time.start
    left = problem.duration if t is None else problem.time.end - t
    count = fresh + ceil(left / (output.snapshot_every or left or 1) * (1 - 1e-12))
    kept = [n for i, n in enumerate(output.snapshot_points or grid.shape) if i not in output.snapshot_slice]
    rows, checkpoints = (
        left / row_interval(problem, problem.time.step) + 2,
        (3 if fresh and left else 1) + bool(problem.expansion),
    )
    point = 16 * problem.model.count
    snapshot = point * prod(kept) + 8 * sum(kept) + 4096
    return count, count * snapshot + checkpoints * point * grid.size * (
        1 + ("overlap" in output.extras)
    ) + rows * 200 * grid.ndim


def require_disk(problem: Problem, folder: Path, t: float, freed: float) -> None:
    """Refuse a run that stands at time t, and whose remaining output would not fit."""
    usage, (snapshots, size) = shutil.disk_usage(folder), disk_use(problem, t)
    if usage.total and size > usage.free + freed:
        raise InputError(
            f"output: {snapshots} snapshots, the checkpoints and the diagnostics need {size_text(size)}, but {folder} "
            f"has room for {size_text(usage.free + freed)}. Raise output.snapshot_every, set output.snapshot_points, "
            "or use another disk."
        )


def shortfall(problem: Problem, ranks: int, on_node: int, memory: float) -> str | None:
    """Why the problem does not fit a node that holds some of the ranks, and what would."""
    counted_again = _per_node(problem) * (on_node - 1)
    need = memory_per_rank(problem, ranks) * on_node - counted_again
    if need <= memory:
        return None

    def fits(shape: Size) -> bool:
        try:
            return memory_per_rank(problem, ranks, problem.grid.with_points(shape)) * on_node - counted_again <= memory
        except InputError:
            return False

    shapes = (tuple(max(2, 2 * round(n * 2 ** (-i / 2) / 2)) for n in problem.grid.shape) for i in range(1, 60))
    remedies = (
        [f"domain.points = {list(shape)} would fit"]
        if (shape := next(filter(fits, shapes), None))
        else ["use fewer ranks per node"]
    )
    if problem.grid.ndim > 1 and shape:
        remedies.append(f"or use at least {floor(need / memory * (1 + (ranks == 1)) * ranks / on_node) + 1} such nodes")
    if problem.density_estimate.stored_points > problem.grid.size * problem.model.count:
        remedies = ["most of it to read initial.file, which is on a finer grid. Thin that first, or use more nodes"]
    if problem.numerics.product in ("2N", "4N"):
        remedies.append('or try numerics.product = "auto"')
    return (
        f"domain.points: the case needs about {size_text(need)} of memory on a node with {on_node} rank(s), which has "
        f"{size_text(memory)}: {', '.join(remedies)}."
    )


def require_memory(problem: Problem, comm: Comm) -> None:
    on_node = comm.node.size
    with comm.agreeing():
        if message := shortfall(problem, comm.size, on_node, node_memory()):
            raise InputError(message)
