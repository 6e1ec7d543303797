"""Find the empty space behind walls, which the fluid cannot reach.

An atom there has modes of its own, often many and of lower energy than μ. They are no excitations of the fluid. So the
linearised operator is given a high potential there, which takes them out of the way and leaves the fluid's as they are.
"""

import numpy as np
from scipy import ndimage, sparse

from pgpe.arrays import Array
from pgpe.equation.term import density
from pgpe.stationary.linearised import Linearised

_LEVELS = (0.25, 1, 3, 10)
"""The heights above μ at which to look for walls, in units of the fluid's depth."""
_FLUID = 1e-3
"""The share of the peak density from which a point counts as filled."""
_FILLED = len(_LEVELS) + 1


def _cut_off(is_open: Array, is_filled: Array) -> Array:
    """Tell which open points of a periodic grid have no open path to a filled one."""
    labels, count = ndimage.label(is_open)
    faces = np.hstack([np.moveaxis(labels, axis, 0)[[0, -1]].reshape(2, -1) for axis in range(labels.ndim)])
    faces = faces[:, faces.all(0)]
    links = sparse.coo_array((np.ones(faces.shape[1]), tuple(faces)), (count + 1, count + 1))
    regions = sparse.csgraph.connected_components(links, directed=False)[1]
    return is_open & ~np.isin(regions, regions[labels[is_filled & is_open]])[labels]


def empty_space(equation: Linearised, reach: float) -> Array:
    """Give the potential that lifts each component's empty space well above μ + `reach`. Elsewhere it is zero.

    The root gathers one byte for each point to follow the paths.
    """
    space, sharers, n = equation.space, equation.space.sharers, density(equation.values)
    is_filled, lifts = n > _FLUID * sharers.span(n)[1], []
    points, functional = space.mesh(space.rows.whole), equation.functional
    walls = equation.model.per_component([parts.depths(points, functional.t) for parts in functional.parts])
    for height, mu, depths in zip(equation.heights, equation.multipliers, walls):
        depth = max(mu - sharers.span(height)[0], equation.functional.quantum, reach)
        levels = mu + depth * np.array(_LEVELS)
        if depths is not None:  # an effective wall is lower than the true one, and dips before it
            height = np.where(depths > -1, np.inf, height)
        # Each point is marked by how many of the levels lie above it.
        marks = np.where(is_filled, _FILLED, len(levels) - np.searchsorted(levels, height)).astype(np.int8)
        pieces = sharers.gather((space.value_index, marks))

        def find(pieces: list = pieces) -> Array:  # type: ignore[type-arg]
            whole = np.empty(space.grid.shape, np.int8)
            for index, piece in pieces:
                whole[index] = piece
            return np.any([_cut_off(whole > level, whole == _FILLED) for level in range(len(_LEVELS))], 0)

        is_empty = sharers.on_root(find)[space.value_index]
        lifts.append(np.where(is_empty, np.maximum(levels[-1] - height, 0), 0.0))
    return np.array(lifts)
