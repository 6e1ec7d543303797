"""Find the state that belongs in absorbing layers through which a wall or a trap runs."""

import numpy as np

from pgpe.case.problem import Problem
from pgpe.equation.kinds import LayerTerm
from pgpe.equation.model import Model
from pgpe.errors import InputError
from pgpe.fields.field import Field
from pgpe.fields.space import Space
from pgpe.parallel.notices import Notices
from pgpe.stationary import starts
from pgpe.stationary.constraints import Constraints
from pgpe.stationary.energy_functional import EnergyFunctional
from pgpe.stationary.ground_state import GroundStateSearch

_EMPTY = 1e-4
"""The share of absorber.density below which the faces count as empty."""


def prepare_layers(problem: Problem, space: Space, notices: Notices) -> None:
    """Find each component's state in the layers: its ground state at the μ that absorber.density has in the open."""
    model, fresh = problem.model, {"method": "pcg", "tolerance": None, "starts": 1, "max_iterations": 100_000}
    for layers in model.of(LayerTerm):
        if not layers.shaped_by:
            continue
        scalar, amplitudes = Space(problem.grid, space.comm), layers.amplitudes(space)
        for c in np.flatnonzero(layers.density).tolist():
            terms, mu = layers.background(model, c)
            alone = Model(terms)
            functional, state = EnergyFunctional(scalar, alone, problem.time.start, Constraints(1.0)), Field(scalar)
            functional.constraints.mass = functional.filling(mu)
            starts.guess(functional, state)
            try:
                GroundStateSearch(functional, state, mu, problem.ground_state.model_copy(update=fresh)).run()
                amplitudes[c] = state.to_values()[0].real
            except InputError:  # μ lies below the lowest level
                amplitudes[c] = 0
            lines = space.mass_along_axes(amplitudes[c].astype(space.kind), space.value_index)
            at_faces = max(line[0] * len(line) for line, width in zip(lines, layers.width) if width) / space.grid.size
            if at_faces < _EMPTY * layers.density[c]:
                notices.warn(
                    "empty layers",
                    "absorber.density: at the box's faces the potential is above the mean field of this density, so no "
                    "fluid belongs there and the layers only take it away. Lower the potential, or remove the key.",
                )
