"""pgpe check: say how a case was understood and what its run would take, without running it."""

from argparse import Namespace
from math import ceil, inf

from pgpe.case.loading import Case
from pgpe.case.problem import Problem
from pgpe.checks.drift import LAWSON_ADVICE
from pgpe.checks.mass_gain import lawson_gain
from pgpe.checks.resources import disk_use, memory_per_rank, shortfall
from pgpe.checks.scales import scales
from pgpe.cli.opening import open_case
from pgpe.equation.rates import step_limits
from pgpe.errors import InputError
from pgpe.parallel.memory import node_memory, size_text
from pgpe.parallel.notices import Notices
from pgpe.parallel.pencils import largest_block, process_grid
from pgpe.walls.terms import discretized, exact_parts


def _understood(case: Case) -> list[str]:
    """Each value that the case gives, with its unit. One that is the same on all axes has one line."""
    scope, found = case.scope, dict[str, dict[str, str]]()
    for name, value in scope.parameters.items():
        found[f"parameters.{name}"] = {"": scope.shown_parameter(name, value)}
    for key, entry in case.problem.specification.entries.items():
        if entry.shown:
            whole, axis = (key[:-3], key[-2]) if key.endswith(("[x]", "[y]", "[z]")) else (key, "")
            found.setdefault(whole, {})[axis] = entry.shown
    lines = []
    for key, by_axis in found.items():
        alike = set(by_axis.values())
        text = alike.pop() if len(alike) == 1 else "; ".join(f"{axis}: {own}" for axis, own in by_axis.items())
        lines.append(f"  {key} = {text}")
    return lines


def _decomposition(problem: Problem, ranks: int) -> str:
    grid = problem.grid
    processes = process_grid(grid.shape, ranks)
    if ranks == 1 or not processes:
        return "one process" if ranks == 1 else f"1D is not divided: each of {ranks} ranks would do all the work"
    block = "×".join(map(str, largest_block(grid.shape, processes, grid.ndim - 1)))
    kind = "slabs" if grid.ndim == 2 else f"pencils on a {processes[0]}×{processes[1]} process grid"
    return f"{ranks} {kind}, of at most {block} points"


def _routes(problem: Problem, ranks: int) -> str:
    found = problem.routes(ranks)
    labels = dict.fromkeys(term.label for term in problem.potential)
    return ", ".join(f"{label}: {found.get(label, 'smooth')}" for label in labels) or "no potential"


def _walls(problem: Problem) -> dict[str, str]:
    """The greatest height of each effective wall, beside the true one."""
    heights = {}
    for term in discretized(problem.all_terms):
        if times := [t for t in problem.times if term.is_wall(t)]:
            t = max(times, key=lambda t: abs(term.lasting_height(t)))
            used, true = map(problem.energy_outward, (term.plateau(t), abs(term.lasting_height(t))))
            unit = f" {problem.units.names['energy']}" if problem.units else ""
            heights[term.label] = f"{term.label} levels off at {used:.3g}{unit}, for a true {true:.3g}"
    return {"wall heights": "; ".join(heights.values())} if heights else {}


def _ground_state(problem: Problem) -> dict[str, str]:
    if (labels := problem.initial.ground_state) is None:
        return {}
    felt = (term.label for term in problem.all_terms if term.label in labels and term.amplitude(problem.time.start))
    return {"ground state in": ", ".join(dict.fromkeys(felt)) or "no potential"}


def _terms(problem: Problem) -> dict[str, str]:
    """What the equation's terms have to say of themselves."""
    return {name: text for term in problem.model.terms for name, text in term.describe(problem.grid).items()}


def _foretell_gain(problem: Problem, notices: Notices) -> str:
    gain = lawson_gain(problem.grid, problem.model, problem.density_estimate, problem.times, problem.time.step)
    text = f"up to about {100 * gain:.2g}%" if gain < 0.995 else f"up to a factor of about {1 + gain:.2g}"
    if gain > 10 * problem.numerics.drift_limit:
        news = f"{problem.time.scheme} may gain {text} in mass, beyond numerics.drift_limit."
        notices.warn("mass", f"{news} {LAWSON_ADVICE}")
    return f"{text}, as 1 − iτV is not unitary"


def main(arguments: Namespace) -> None:
    if arguments.ranks == 0:
        raise InputError("--ranks: give at least 1.")
    case, notices = open_case(arguments, evolving=False)
    problem, grid = case.problem, case.problem.grid
    ranks = arguments.ranks or case.scope.comm.size
    proved = step_limits(grid, problem.model.kinetic).proved
    stable = problem.rates.longest()
    report = {
        "grid": f"{grid} points, spacing {', '.join(f'{axis.spacing:.4g}' for axis in grid.axes)}",
        **scales(problem),
        "decomposition": _decomposition(problem, ranks),
        "routes": _routes(problem, ranks),
        **_walls(problem),
        **_ground_state(problem),
        **_terms(problem),
        "memory per rank": size_text(memory_per_rank(problem, ranks)),
        "step limit": f"{stable:.3g} for stability, {proved:.3g} for the error bound",
    }
    if case.evolves:
        snapshots, size = disk_use(problem)
        steps = ceil(problem.duration / problem.time.step * (1 - 1e-12))
        report["steps"] = f"{steps} of {problem.time.step:g} by {problem.time.scheme}"
        if "step" in problem.automatic and problem.time.tolerance < inf:
            report["steps"] += ", or more if time.tolerance needs them"
        if not problem.scheme.unitary and exact_parts(problem.potential):
            report["mass gain"] = _foretell_gain(problem, notices)
        report["disk use"] = f"{size_text(size)}, with {snapshots} snapshots"
    if not case.evolves or "initial" not in case.document:
        report["note"] = "`pgpe ground-state` takes this case; `pgpe run` needs time.end and [initial]"
    lines = [f"{arguments.case} is valid. pgpe reads it as:", *_understood(case), "The run:"]
    notices.remark("\n".join([*lines, *(f"  {key + ':':17}{value}" for key, value in report.items())]))
    if not arguments.ranks and (message := shortfall(problem, ranks, case.scope.comm.node.size, node_memory())):
        notices.warn("memory", message)
