"""Tell the user when a vortex or a node that a search was started with is not in the state that it found."""

import numpy as np

from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.diagnostics.component_state import ComponentState
from pgpe.diagnostics.vortices import find_vortices
from pgpe.fields.space import Space
from pgpe.stationary.phases import mean_phases

_ONE_PHASE, _STRUCTURED = 0.99, 0.9
"""Sizes of the mean phase factor: above the first there is no node or vortex, and below the second there is one."""


def seeded_components(problem: Problem, space: Space, start: Array) -> list[int]:
    """List the components to which the user's own start gives a node or a winding."""
    settings = problem.ground_state
    given = bool(settings.psi or settings.file)
    with np.errstate(invalid="ignore"):
        structured = abs(mean_phases(space, start)) < _STRUCTURED if given else np.zeros(len(start), bool)
    return [c for c in range(len(start)) if structured[c] or any(v.acts_on[c] for v in settings.vortices)]


def lost_seed(problem: Problem, component_states: list[ComponentState], found: Array, seeded: list[int]) -> str | None:
    """The warning, if one of the seeded components has lost what it was given."""
    for c in seeded:
        with np.errstate(invalid="ignore"):
            lost = abs(mean_phases(component_states[c].space, found)[c]) > _ONE_PHASE
        what = "its winding or node"
        given = sum(abs(vortex.charge) for vortex in problem.ground_state.vortices if vortex.acts_on[c])
        if given and not lost and problem.grid.ndim == 2:
            # A winding around a hole in the fluid is not found as a vortex, and shows in the phase alone.
            kept = abs(find_vortices(component_states[c])["charge"]).sum()
            lost, what = 0 < kept < given, f"{given - kept} of its {given} windings"
        if lost:
            return (
                f"ground_state: the search has lost {what} from the start, since the energy is lower without. To "
                "begin with a vortex or a soliton all the same, imprint it by initial.vortices, or give initial.psi."
            )
    return None
