"""Check a case before it runs: refuse what cannot work, and warn of what is likely to go wrong."""

from collections.abc import Iterator
from math import inf

import numpy as np

from pgpe.case.initial_file import initial_fit, initial_time, initial_units
from pgpe.case.loading import Case
from pgpe.case.problem import Problem
from pgpe.checks.profiles import check_profiles
from pgpe.checks.scales import scale_warnings
from pgpe.checks.tunnelling import tunnelling_warnings
from pgpe.checks.wall_resolution import require_thick, wall_warnings
from pgpe.equation.coupling_in_walls import walls_differ
from pgpe.equation.kinds import MixingTerm
from pgpe.equation.model import Model
from pgpe.equation.rates import step_limits
from pgpe.equation.term import RunSettings
from pgpe.equation.time_dependence import timed_keys
from pgpe.errors import InputError
from pgpe.keys.signals import jumps_on_arrival
from pgpe.parallel.comm import Comm
from pgpe.parallel.notices import Notices
from pgpe.parallel.pencils import process_grid
from pgpe.walls.terms import discretized


def check_case(
    case: Case, notices: Notices, stepping: bool = True, file: bool = True, ranks: int | None = None
) -> None:
    """Run all the checks on a case. `file` is false where the initial file is not needed, as on a resume."""
    problem, times = case.problem, case.problem.times
    process_grid(problem.grid.shape, ranks or case.scope.comm.size)
    if file:
        check_initial_file(problem, case.scope.comm, notices)
    warnings = [*case.scope.warnings, *check_profiles(problem, case.scope.comm), *scale_warnings(problem)]
    for term in discretized(problem.all_terms):
        require_thick(term, problem.grid, times)
    for warning in warnings:
        notices.warn(warning, warning)
    for remark in case.scope.remarks:
        notices.remark(remark)
    for term in discretized(problem.all_terms):
        for topic, warning in wall_warnings(term, problem, times):
            notices.warn(topic, warning)
    moving = [term for term in discretized(problem.potential) if term.name and term.moves]
    for label in dict.fromkeys(term.label for term in moving if stepping and any(map(term.is_wall, times))):
        notices.remark(
            f"{label}: the force on an effective wall ripples as the wall crosses the grid's cells. Average it over "
            "a cell's crossing, or hold the wall still and move the fluid by equation.frame_velocity."
        )
    tunnelling = tunnelling_warnings(problem, problem.expected_times, set(notices.warnings))
    for topic, warning in (*tunnelling, *_doubts_of_start(problem)):
        notices.warn(topic, warning)
    run = RunSettings(problem.grid, problem.expected_times, problem.initial.wigner)
    of_terms = [doubt for term in problem.model.terms for doubt in term.doubts(problem.model, run)]
    for topic, warning in (*_doubts_of_couplings(problem.model), *of_terms):
        notices.warn(topic, warning)
    for key, every in problem.output:
        if stepping and key.endswith("_every") and type(every) is float and every < problem.time.step / 10:
            news = f"output.{key} = {every:g} is far below the step of {problem.time.step:g}"
            notices.warn(key, f"{news}, and each output costs a step of its own. Raise it.")
    if start := problem.ground_state.file:
        case.scope.comm.on_root(lambda: initial_fit(start, problem.grid, problem.model.names, "ground_state.file"))
    if stepping and "step" not in problem.automatic:
        _review_step(problem, notices)


def _doubts_of_couplings(model: Model) -> Iterator[tuple[str, str]]:
    """Topics and warnings, for a user's coupling that leads into an effective wall. Only a matrix is weakened there."""
    for term in model.of(MixingTerm):
        moves_atoms = np.triu(term.links(model.count), 1).any()
        if not term.is_matrix and moves_atoms and walls_differ(model):
            yield (
                "coupling into walls",
                "equation.terms: a term of yours may turn atoms into a component that alone feels an effective wall. "
                "That wall is lower than the true one, so it takes in too many. Let the term vanish inside the wall.",
            )


def _doubts_of_start(problem: Problem) -> Iterator[tuple[str, str]]:
    """Topics and warnings, for what the initial state will not do as the user is likely to expect."""
    model, start = problem.model, problem.time.start
    if problem.initial.wigner and model.cutoff == inf and model.at_any_time.damping.dissipates:
        yield (
            "damped vacuum",
            "equation.damping takes away the half atoms of initial.wigner, and brings no noise of its own. For a "
            "warm gas, use equation.cutoff and equation.temperature.",
        )
    if problem.initial.ground_state is None:
        return
    for key in timed_keys(model.restricted(problem.initial.ground_state, in_ground_state=True)):
        if ".amplitude" not in key.name and key.signal.varies and jumps_on_arrival(key.signal, start):
            yield (
                f"{key.name} at the start",
                f"{key.name} jumps at t = {start:g}, and the ground state is found with its new value. For a quench, "
                f"write t > {start:g} in place of t >= {start:g}.",
            )


def _review_step(problem: Problem, notices: Notices) -> None:
    rates, step = problem.rates, problem.time.step
    if not rates.explicit and step > (limit := step_limits(problem.grid, problem.model.kinetic).resonant):
        notices.warn(
            "step",
            f"time.step = {step:g} is above the method's limit of {limit:.3g} on this grid, so modes "
            f'resonate and the order of accuracy is lost. Set time.step = "auto", which gives {rates.automatic:g}.',
        )
    elif warning := rates.instability(step, problem.duration):
        notices.warn("step", warning)


def check_initial_file(problem: Problem, comm: Comm, notices: Notices) -> None:
    if not (path := problem.initial.file):
        return
    theirs, ours = comm.on_root(lambda: initial_units(path)), problem.units
    for base in ("length", "time"):
        if ours and base in theirs and not np.isclose(ours.size_of(theirs[base]), 1):
            raise InputError(f"initial.file: its unit of {base} is {theirs[base]}. Set units.{base} to that.")
    grid, names = problem.grid, problem.model.names
    fit, t = comm.on_root(lambda: (initial_fit(path, grid, names), initial_time(path)))
    if fit.warning:
        notices.warn("initial.file", f"initial.file: {fit.warning}")
    if fit.remark:
        notices.remark(f"initial.file: {fit.remark}")
    if t and not problem.time.start:
        notices.remark(f'initial.file is from t = {t:g}, but the run starts at 0. To go on, set time.start = "file".')
