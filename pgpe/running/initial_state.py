"""Make an initial state: its values, its mass, and the vortices and noise that are put onto it."""

from collections.abc import Sequence
from math import inf, pi, prod, sqrt
from pathlib import Path

import numpy as np

from pgpe import arrays
from pgpe.arrays import Array
from pgpe.case.initial import Initial
from pgpe.case.initial_file import read_initial
from pgpe.case.problem import Problem
from pgpe.equation.kinds import DissipativeTerm
from pgpe.equation.model import Model
from pgpe.equation.projector import Projector
from pgpe.errors import InputError
from pgpe.fields import hashing
from pgpe.fields.field import Field
from pgpe.fields.functions import Profile
from pgpe.fields.resampling import copy_modes
from pgpe.fields.space import Space
from pgpe.parallel.notices import Notices
from pgpe.running.added_mode import add_mode
from pgpe.running.vortex_imprint import imprint
from pgpe.stationary.constraints import Constraints
from pgpe.stationary.energy_functional import EnergyFunctional
from pgpe.stationary.ground_state import GroundStateSearch
from pgpe.stationary.starts import first_start

_CUT = 0.01
"""The share of the mass from which it is worth a warning that the cut-off takes it."""


def fill(state: Field, psi: Sequence[Profile | Array] | None, file: Path | None, names: tuple[str, ...]) -> bool:
    """Put the modes of a file, or of each component's formula or array, into the state. False if there is neither."""
    space = state.space
    if file:
        read_initial(file, space, state if names else state.scalar, names)
    for number, source in enumerate(psi or ()):
        part = state.component(number)
        if isinstance(source, Profile):
            for rows in space.row_blocks():
                part.values[rows] = source.raw(space.mesh(rows))
            part.to_modes()
        else:
            read_initial(source, space, part)
    return bool(file or psi)


def prepare_search(state: Field, problem: Problem) -> GroundStateSearch:
    """Put the first start of the search for a ground state into the state."""
    initial, settings, space = problem.initial, problem.ground_state, state.space
    model = problem.model.restricted(initial.ground_state or (), in_ground_state=True)
    constraints = Constraints(initial.total or 1.0, initial.shares(model.count), initial.magnetization, model.levels)
    functional = EnergyFunctional(space, model, problem.time.start, constraints, problem.model.cutoff)
    if initial.chemical_potential is not None:
        constraints.mass = functional.filling(initial.chemical_potential)
    if not (given := fill(state, settings.psi, settings.file, model.names)):
        first_start(functional, state, settings.seed)
    if settings.vortices:
        imprint(space, state.to_values(), settings.vortices, model)
        state.to_modes()
    if given and not constraints.reachable(space.overlaps(state.modes, state.modes)):
        raise InputError("ground_state: the start is zero where a mass is held. Give each such component values.")
    return GroundStateSearch(functional, state, initial.chemical_potential, settings)


def shape_state(state: Field, start: Initial, model: Model) -> None:
    """Give the state that was loaded or found its mass and its vortices, as the guess for a stationary state."""
    _rescale(state, start, model)
    if start.vortices:
        imprint(state.space, state.to_values(), start.vortices, model)
        state.to_modes()
    project(state, model)
    _rescale(state, start, model)


def prepare_state(state: Field, start: Initial, model: Model, t: float, notices: Notices) -> None:
    """Finish the state that was loaded or found: give it its mass, vortices, mode and noise, and apply the cut-off."""
    space, vortices = state.space, () if start.stationary else start.vortices
    _rescale(state, start, model)
    if vortices or start.noise:
        values = state.to_values()
        imprint(space, values, vortices, model)
        if start.noise:
            _multiply_by_noise(space, values, start.noise, start.seed)
        state.to_modes()
        _rescale(state, start, model)
    if start.mode:
        add_mode(state, start.mode, model.names)
        _rescale(state, start, model)
    if t and not start.file:
        for c, part in enumerate(state.modes):
            space.kernels.axpby(part, part, factor=resting_phase(model, t, c))
    if (lost := project(state, model)) > _CUT:
        notices.warn("cutoff", f"equation.cutoff takes {lost:.1%} of the initial state's mass. Raise it.")
    if start.wigner:
        for c, (part, kinetic) in enumerate(zip(state.modes, model.kinetics)):
            projector = Projector(space, kinetic, model.cutoff)
            projector.add_noise(part, np.full(len(projector.energies), 0.5**0.5), hashing.stream(start.seed, -1, c))


def carry_over(old: Problem, space: Space, modes: Array, new: Problem, state: Field, notices: Notices) -> None:
    """Fill the state of a new problem with the modes of an old one, which lie on `space`."""
    mass, t = space.inner(modes, modes), new.time.start
    for c, (source, target) in enumerate(zip(modes, state.modes)):
        if space.grid == state.space.grid:
            target[...] = source
        else:
            copy_modes(space.comm, (space, source), (state.space, target))
        # Pinned layers count their phase from t = 0, at a rate that may now be another.
        if (turn := resting_phase(new.model, t, c) / resting_phase(old.model, t, c)) != 1:
            state.space.kernels.axpby(target, target, factor=turn)
    project(state, new.model)
    if mass and (lost := 1 - state.space.inner(state.modes, state.modes) / mass) > 1e-4:
        notices.warn("replace", f"replace: the new grid or cut-off has no room for {lost:.2%} of the state's mass.")


def resting_phase(model: Model, t: float, component: int) -> complex:
    """The phase factor that the equation's layers expect of a component at rest at time t."""
    phase: complex = 1
    for term in model.of(DissipativeTerm):
        phase *= term.phase(model, t, component)
    return phase


def _rescale(state: Field, start: Initial, model: Model) -> None:
    """Give the state the masses that are asked for. A ground state has the mass 1 unless something else decides it."""
    mass = start.total or (1.0 if start.ground_state is not None and start.chemical_potential is None else None)
    if not mass:
        return
    shares, masses = start.shares(model.count), state.space.overlaps(state.modes, state.modes)
    for name, own, share in zip(model.names or ["the state"], masses, shares or [not masses.any()]):
        if share and not own:
            raise InputError(f"initial.mass: {name} is zero everywhere, so it cannot be given a mass.")
    for part, scale in zip(state.modes, Constraints(mass, shares, start.magnetization, model.levels).scales(masses)):
        state.space.kernels.axpby(part, part, factor=scale)


def _multiply_by_noise(space: Space, values: Array, noise: float, seed: int) -> None:
    """ψ ← ψ·(1 + noise·z), with a complex Gaussian z at each point."""
    for c, part in enumerate(values):
        own_seed = hashing.stream(seed, c) if c else seed
        for (rows,) in space.row_blocks():
            part[rows] *= 1 + noise * hashing.normal(own_seed, arrays.within(space.value_index, rows), space.grid.shape)


def noise_density(problem: Problem, mass: float) -> float:
    """A density safely above that of an empty component: its round-off, or a Wigner start's half atoms."""
    grid, round_off = problem.grid, 1e-10 if problem.numerics.precision == "single" else 1e-24
    if not problem.initial.wigner:
        return round_off * mass / grid.volume
    reach = sqrt(problem.model.cutoff / min(problem.model.kinetics))
    return prod(min(1 / axis.spacing, reach / pi) for axis in grid.axes)


def project(state: Field, model: Model) -> float:
    """Take away the modes beyond the cut-off, if there is one. Returns their share of the mass."""
    if model.cutoff == inf:
        return 0.0
    space, before = state.space, state.space.inner(state.modes, state.modes)
    for part, kinetic in zip(state.modes, model.kinetics):
        space.kernels.multiply(part, Projector(space, kinetic, model.cutoff).mask)
    return 1 - space.inner(state.modes, state.modes) / before if before else 0.0
