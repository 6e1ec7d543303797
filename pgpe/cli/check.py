"""pgpe check"""

from argparse import Namespace
from math import ceil

from pgpe.cli.opening import open_case
from pgpe.errors import InputError
from pgpe.footprint import disk_use, memory_per_rank, node_memory, shortfall, size_text
from pgpe.parallel.pencils import largest_block, process_grid
from pgpe.potentials.terms import RoughTerm
from pgpe.problem import Problem, step_limits
from pgpe.products.choice import choose_routes
from pgpe.schemes import SCHEMES


def _decomposition(problem: Problem, ranks: int) -> str:
    grid = problem.grid
    processes = process_grid(grid.shape, ranks)
    if ranks == 1 or not processes:
        return "one process" if ranks == 1 else f"1D is not divided: each of {ranks} ranks would do all the work"
    block = "×".join(map(str, largest_block(grid.shape, processes, grid.ndim - 1)))
    kind = "slabs" if grid.ndim == 2 else f"pencils on a {processes[0]}×{processes[1]} process grid"
    return f"{ranks} {kind}, of at most {block} points"


def _routes(problem: Problem, ranks: int) -> str:
    way, rough = SCHEMES[problem.scheme].rough_by, [t for t in problem.terms if isinstance(t, RoughTerm)]
    routes = (
        choose_routes(rough, problem.grid, ranks, problem.product) if way == "product" else dict.fromkeys(rough, way)
    )
    return ", ".join(f"{term.label}: {routes.get(term, 'smooth')}" for term in problem.terms) or "no potential"  # type: ignore[arg-type]


def main(arguments: Namespace) -> None:
    if arguments.ranks == 0:
        raise InputError("--ranks: give at least 1.")
    case, notices, _ = open_case(arguments, evolving=False)
    problem, grid = case.problem, case.problem.grid
    ranks = arguments.ranks or case.scope.comm.size
    proved, unsafe = step_limits(grid, problem.physics.kinetic)
    report = {
        "grid": f"{grid} points, spacing {', '.join(f'{axis.spacing:.4g}' for axis in grid.axes)}",
        "decomposition": _decomposition(problem, ranks),
        "routes": _routes(problem, ranks),
        "memory per rank": size_text(memory_per_rank(problem, ranks)),
        "step limit": f"{proved:.3g} for the error bound; modes resonate from {unsafe:.3g}",
    }
    if case.evolves:
        snapshots, size = disk_use(problem)
        report["steps"] = f"{ceil(problem.end / problem.step * (1 - 1e-12))} of {problem.step:g} by {problem.scheme}"
        report["disk use"] = f"{size_text(size)}, with {snapshots} snapshots"
    if not case.evolves or "initial" not in case.document:
        report["note"] = "`pgpe ground-state` takes this case; `pgpe run` needs time.end and [initial]"
    notices.remark("\n".join([f"{arguments.case} is valid.", *(f"  {k + ':':17}{v}" for k, v in report.items())]))
    if not arguments.ranks and (message := shortfall(problem, ranks, case.scope.comm.node.size, node_memory())):
        notices.warn("memory", message)
