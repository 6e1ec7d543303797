"""The phases of a ground state: fix those that the energy leaves free, and tell whether it has a node or a winding."""

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.model import Model
from pgpe.fields.field import Field
from pgpe.fields.space import Space

_EMPTY = 1e-10
"""The share of the mass below which a component's phase means nothing."""


def mean_phases(space: Space, modes: Array) -> Array:
    """Give each component's mean phase factor, ∫ψ|ψ|/∫|ψ|², which is NaN for an empty component.

    Its size is 1 if ψ has one phase throughout, and less if there is a node or a vortex.
    """
    values, masses = space.shared(Field).values_of(modes), space.overlaps(modes, modes)
    sums = [sum((part[rows] * abs(part[rows])).sum() for rows in space.row_blocks()) for part in values]
    real, imaginary = space.integral([np.real(sums), np.imag(sums)])
    return (real + 1j * imaginary) / np.where(masses > _EMPTY * masses.sum(), masses, np.nan)


def make_real(space: Space, model: Model, modes: Array) -> None:
    """Turn the components' phases, as far as that keeps the energy, so that they are real and positive.

    Components that are coupled can turn only together, and the first of them is made positive. A spinor can also turn
    about z, which makes a second one positive.
    """
    with np.errstate(invalid="ignore"):
        means = mean_phases(space, modes)
    angles, clear = np.angle(means), abs(means) > 0.5
    turns, groups = np.zeros(model.count), model.coupled_groups
    if model.exchanges_spin and len(groups) > 1:
        chosen = np.flatnonzero(clear)[:2]
        if len(chosen) == 2 and all(len(group) == 1 for group in groups):
            turns[:] = np.polyval(np.polyfit(chosen, angles[chosen], 1), np.arange(model.count))
        elif len(chosen):
            turns[:] = angles[chosen[0]]
    else:
        for group in groups:
            turns[group] = next((angles[c] for c in group if clear[c]), 0.0)
    for part, turn in zip(modes, turns):
        space.kernels.axpby(part, part, factor=np.exp(-1j * turn))
