"""Find the continuous symmetries of the equation that a state breaks, other than the turns of its phase.

Moving a soliton in a uniform fluid, turning a lattice in a round trap or tilting a free spin costs no energy. The
change g of the state then has A·g = 0, and gives a mode of zero frequency. On a grid that frequency is only small, and
may even be imaginary, so such modes are known by their form and not by their size.
"""

from collections.abc import Iterator
from itertools import combinations
from math import sqrt

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.stationary.linearised import Linearised
from pgpe.stationary.newton import without

_FREE = 1e-7
"""A change whose energy is below this share of an atom's counts as free."""
_ALIASED = 1e-3
"""The same for a move along which the potential is uniform. What energy that takes comes from the grid alone."""


def _moves(equation: Linearised) -> list[Array]:
    return [1j * k * equation.psi for k in spread([waves.k for waves in equation.space.band])]


def _turns(equation: Linearised) -> Iterator[Array]:
    """Yield the changes by rotations about the origin, and by mixing two components."""
    space, work, psi = equation.space, equation.functional.work, equation.psi
    slopes, x = [work.values_of(move).copy() for move in _moves(equation)], spread(space.coordinates)
    for a, b in combinations(range(space.grid.ndim), 2):
        work.values[...] = (x[a] * slopes[b] - x[b] * slopes[a]) / max(axis.length for axis in space.grid.axes)
        yield np.array(work.to_modes(), order="C")
    for a, b in combinations(range(len(psi)), 2):
        for factor in (1, 1j):
            mixed = np.zeros_like(psi)
            mixed[a], mixed[b] = factor * psi[b], -np.conj(factor) * psi[a]
            yield mixed * sqrt(equation.functional.quantum / equation.model.kinetic)


def _is_uniform(equation: Linearised, axis: int) -> bool:
    if equation.model.rotation and axis < 2:
        return False
    steps = max(abs(equation.space.pencils.next_along(own, axis) - own).max() for own in equation.heights)
    return bool(equation.space.sharers.max(steps) <= 1e-12 * equation.scale)


def _products(equation: Linearised, first: list[Array], second: list[Array]) -> Array:
    found = np.array([[equation.dot(a, b) for b in second] for a in first]).reshape(len(first), len(second))
    return (found + found.T) / 2


def _mixtures(equation: Linearised, matrix: Array, fields: list[Array]) -> list[tuple[float, Array]]:
    """The eigenvalues of a matrix over some fields, each with its mixture of those."""
    values, vectors = equation.space.sharers.on_root(lambda: np.linalg.eigh(matrix))
    return [(value, np.tensordot(vector, fields, 1)) for value, vector in zip(values, vectors.T)]


def _free_among(equation: Linearised, changes: list[Array], known: list[Array], limit: float) -> list[Array]:
    """Give an orthonormal basis of the mixtures of some changes that cost no energy, and are not `known` already."""
    others = [*equation.turns, *(1j * turn for turn in equation.turns), *known]
    changes = [without(equation, change.copy(), others) for change in changes]
    least = 1e-8 * equation.mass * equation.functional.quantum / equation.model.kinetic
    sized = _mixtures(equation, _products(equation, changes, changes), changes)
    changes = [change / sqrt(size) for size, change in sized if size > least]
    images = [equation.apply(change) for change in changes]
    stresses = _products(equation, images, [equation.precondition(image) for image in images])
    changes = [change for stress, change in _mixtures(equation, stresses, changes) if stress < limit * equation.scale]
    energies = _products(equation, changes, [equation.apply(change) for change in changes])
    return [change for energy, change in _mixtures(equation, energies, changes) if abs(energy) < limit * equation.scale]


def broken_symmetries(equation: Linearised) -> list[Array]:
    """Give the changes g of the state, as orthonormal fields."""
    moves = _moves(equation)
    along_uniform = [move for axis, move in enumerate(moves) if _is_uniform(equation, axis)]
    found = _free_among(equation, along_uniform, [], _ALIASED)
    return found + _free_among(equation, [*moves, *_turns(equation)], found, _FREE)
