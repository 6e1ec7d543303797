"""The Bogoliubov modes of a problem's state, as the commands and the Python interface share them."""

from collections.abc import Iterator
from math import pi, prod
from pathlib import Path

import numpy as np

from pgpe.arrays import Array
from pgpe.case.modes import Modes
from pgpe.case.problem import Problem
from pgpe.checks.resources import memory_per_rank
from pgpe.equation.kinds import ThermalTerm
from pgpe.errors import InputError
from pgpe.fields.space import Space
from pgpe.parallel.memory import node_memory
from pgpe.running.solver import Solver
from pgpe.stationary.linearised import Linearised
from pgpe.stationary.mode_functions import ModeFunctions, mode_functions
from pgpe.stationary.modes import ModeSearch
from pgpe.storage.mode_files import write_modes

_STATIONARY = 1e-7
"""The greatest residual of a stationary state, relative to an atom's energy."""
_DOUBTFUL = 0.01
"""The relative error of a frequency from which it is warned of."""


def require_conservative(problem: Problem, asker: str, t: float | None = None) -> None:
    """Refuse an equation that has losses or noise at time t, by default the start. Its states do not stay still."""
    t = problem.time.start if t is None else t
    if problem.model.dissipates_at([t]) or any(term.temperature for term in problem.model.at(t).of(ThermalTerm)):
        raise InputError(
            f"{asker} needs an equation that conserves the energy, but this one has losses or noise. Remove "
            "[absorber], equation.damping, equation.temperature and any losses of atoms."
        )


def search_for_modes(
    problem: Problem, space: Space, psi: Array, count: int, near: float, t: float | None = None
) -> ModeSearch:
    """Set up the search on a state at time t, by default the start. The state must be stationary."""
    psi = np.array(psi, complex, order="C")
    equation = Linearised(space, problem.model, problem.time.start if t is None else t, space.inner(psi, psi))
    equation.move_to(psi)
    if not equation.size <= _STATIONARY * equation.scale:
        raise InputError(
            f"initial: the state is not stationary, so it has no modes: its residual ‖Hψ − μψ‖/‖ψ‖ is "
            f"{equation.size:.2g}, above {_STATIONARY * equation.scale:.2g}. Set initial.stationary = true."
        )
    if 4 * count > prod(space.grid.shape) * space.components:
        raise InputError(f"modes.count: the grid is too small for {count} modes. Lower it, or raise domain.points.")
    room = node_memory() / space.comm.node.size - memory_per_rank(problem, space.comm.size)
    return ModeSearch(equation, count, near, -space.comm.max(-room / psi.nbytes))


def mode_columns(problem: Problem, found: ModeFunctions) -> dict[str, Array]:
    """The columns of modes.csv."""
    columns = {"omega": found.omegas.real + 0.0, "growth": found.omegas.imag + 0.0, "residual": found.residuals}
    if problem.units:
        columns["frequency"] = columns["omega"] * problem.units.size_of("s") / (2 * pi)
    return columns


def doubts_of_modes(found: ModeFunctions) -> Iterator[tuple[str, str]]:
    """Topics and warnings, for frequencies that the grid may have spoilt."""
    if len(doubtful := np.flatnonzero(found.aliasing > _DOUBTFUL * abs(found.omegas))):
        yield (
            "modes",
            f"modes: the grid is too coarse for mode {', '.join(map(str, doubtful))}, counted from 0, whose ω may be "
            f"off by {found.aliasing[doubtful].max():.1g}. A vortex or a soliton may be pinned to the grid. Raise "
            "domain.points.",
        )


def stored_functions(problem: Problem, found: ModeFunctions) -> dict[str, Array]:
    """u and v as files and users have them, with no axis for the components of a scalar."""
    return {name: own if problem.model.names else own[:, 0] for name, own in (("u", found.u), ("v", found.v))}


def store_modes(problem: Problem, path: Path, search: ModeSearch, found: ModeFunctions) -> None:
    equation = search.equation
    header, psi = problem.header(equation.functional.t, 0), problem.stored(equation.values)
    write_modes(equation.space, path, header, psi, found.omegas, **stored_functions(problem, found))


def modes_of(solver: Solver, settings: Modes, path: Path | None) -> dict[str, Array]:
    """Find the modes of a solver's present state, with no folder. Returns the columns of modes.csv, u and v."""
    problem = solver.problem
    require_conservative(problem, "modes", solver.t)
    if solver.space.single:
        raise InputError('modes: needs a state in double precision. Use precision = "double".')
    search = search_for_modes(problem, solver.space, solver.modes, settings.count, settings.near, solver.t)
    search.start()
    search.run()
    found = mode_functions(search)
    for topic, warning in doubts_of_modes(found):
        solver.notices.warn(topic, warning)
    if path:
        store_modes(problem, path, search, found)
    return mode_columns(problem, found) | stored_functions(problem, found)
