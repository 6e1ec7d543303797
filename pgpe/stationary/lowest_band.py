"""Starts for the ground state with spin-orbit coupling, where the lowest plane waves are not those at rest.

One atom has the matrix κk² + M·k + C over the components. Its lowest band may have two minima, or a ring of them. The
condensate takes one, as a plane wave, or several, as stripes (Li, Pitaevskii and Stringari, Phys. Rev. Lett. 108,
225301, 2012). A descent cannot get from one of those states to another, so each is tried.
"""

from math import pi

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.equation.model import Model
from pgpe.fields.field import Field
from pgpe.fields.grid import Grid
from pgpe.stationary.energy_functional import EnergyFunctional

_MOST_MODES = 2**15


def _band(model: Model, grid: Grid) -> tuple[Array, Array, Array]:
    """The wavenumbers of the box's modes that could be lowest, with the lowest band's energies and spinors there."""
    velocities, lines = model.spin_orbit, []
    assert velocities is not None
    each = _MOST_MODES ** (1 / max(1, velocities.any((1, 2)).sum()))
    for own, axis in zip(velocities, grid.axes):
        reach = abs(np.linalg.eigvalsh(own)).max() / (2 * min(model.kinetics)) * axis.length / (2 * pi)
        highest = min(np.ceil(reach), axis.points // 2 - 1)
        lines.append(2 * pi / axis.length * np.unique(np.linspace(-highest, highest, int(each) | 1).round()))
    k = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, grid.ndim)
    matrices = np.tensordot(k, velocities, 1) + np.multiply.outer((k**2).sum(1), np.diag(model.kinetics))
    levels, spinors = np.linalg.eigh(matrices if model.coupling is None else matrices + model.coupling)
    return k, levels[:, 0], spinors[..., 0]


def add_lowest_waves(functional: EnergyFunctional, state: Field, random: np.random.Generator, start: int) -> None:
    """Multiply a smooth state by plane waves of the lowest band.

    The first starts take stripes with a crest and with a trough in the box's middle, and then each of their two waves
    alone. Later ones take stripes, one wave or three, in a random direction.
    """
    space = functional.space
    k, levels, spinors = space.sharers.on_root(lambda: _band(functional.model, space.grid))

    def lowest_toward(direction: Array) -> int:
        ahead = k @ direction >= 0.95 * np.linalg.norm(k, axis=1) * np.linalg.norm(direction)
        return int(np.where(ahead, levels, np.inf).argmin())

    direction = k[levels.argmin()] if start < 4 else random.normal(size=space.grid.ndim) * k.any(0)
    chosen = [lowest_toward(direction), lowest_toward(-direction)]
    weights: tuple[complex, ...]
    if start < 4:
        weights = [(1, 1), (1, -0.99), (1, 0), (0, 1)][start]  # the two waves may be one, and must not cancel
    else:
        chosen.append(lowest_toward(random.normal(size=space.grid.ndim) * k.any(0)))
        weights = [(1, np.exp(2j * pi * random.uniform()), 0), (1, 0, 0), (1, 1j, 1)][(start - 4) % 3]
    x = spread([own - (axis.lower + axis.upper) / 2 for own, axis in zip(space.coordinates, space.grid.axes)])
    waves = np.zeros(state.values.shape, complex)
    for weight, mode in zip(weights, chosen):
        overlap = np.vdot(spinors[mode], spinors[chosen[0]])  # with this phase, the two waves add in the middle
        spinor = spinors[mode] * (overlap / abs(overlap) if abs(overlap) > 1e-9 else 1) + 1e-3  # none may be empty
        waves += weight * np.multiply.outer(spinor, np.exp(1j * sum(own * xi for own, xi in zip(k[mode], x))))
    state.to_values()[...] *= waves
    functional.normalise(state.to_modes())
