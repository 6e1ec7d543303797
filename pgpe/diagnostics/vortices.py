"""Find the vortices of a 2D state: their places and their charges."""

import numpy as np

from pgpe.arrays import Array
from pgpe.diagnostics.component_state import ComponentState
from pgpe.diagnostics.vortex_lines import line_totals
from pgpe.diagnostics.windings import WIDER, cores, face_values, near_pairs, pierced_faces, zero_of_plane
from pgpe.fields.field import Field

_CORE = 1.75
"""Windings of one sign that are nearer than this many cells cannot be told apart."""


def _unpaired(cells: Array, charges: Array, is_filled: Array, periods: Array, reach: float) -> Array:
    """Tell which windings are left when opposite ones within a filled core cancel, the nearest first.

    So little of the component is there that any sound makes such pairs.
    """
    left, doubtful = np.ones(len(charges), bool), np.flatnonzero(is_filled)
    first, second = doubtful[near_pairs(cells[doubtful], periods, reach)]
    distances = np.linalg.norm((cells[first] - cells[second] + periods / 2) % periods - periods / 2, axis=1)
    for pair in np.lexsort((cells[first, 0] + cells[second, 0], distances)):
        a, b = first[pair], second[pair]
        if left[a] and left[b] and charges[a] == -charges[b]:
            left[[a, b]] = False
    return left


def find_vortices(state: ComponentState) -> dict[str, Array]:
    """Positions and charges, on every rank, ordered by cell. Counter-clockwise is positive."""
    space = state.space
    psi = space.pencils.with_next(space.shared(Field).scalar.values_of(state.modes))
    (faces,), widths = pierced_faces(state, psi)
    a, b, c, d = face_values(psi, faces)
    # The zero of the plane that fits the four corners, in cells from the face's middle.
    offsets = zero_of_plane((a + b + c + d) / 4, (b + d - a - c) / 2, (c + d - a - b) / 2)
    places = [
        x[index] + axis.spacing * (0.5 + np.clip(offset, -0.5, 0.5))
        for x, index, axis, offset in zip(space.coordinates, faces.corners, space.grid.axes, offsets)
    ]
    x, y, charge, is_filled = np.hstack(space.sharers.share(np.array([*places, faces.windings, faces.is_filled])))
    if len(charge) > 1:
        spacings, periods = np.array([[axis.spacing, axis.points] for axis in space.grid.axes]).T
        cells = np.column_stack([x, y]) / spacings
        left = _unpaired(cells, charge, is_filled, periods, 2 * WIDER[-1] * max(widths / spacings))
        cells, charge = cells[left], charge[left]
        labels = cores(cells, charge, periods, _CORE)
        firsts = cells[np.unique(labels, return_index=True)[1]]
        apart = (cells - firsts[labels] + periods / 2) % periods - periods / 2
        x, y = (
            (first + np.bincount(labels, d) / np.bincount(labels)) * h
            for first, d, h in zip(firsts.T, apart.T, spacings)
        )
        charge = np.bincount(labels, charge)
    return {"x": x, "y": y, "charge": charge.astype(int)}


def vortex_totals(state: ComponentState) -> dict[str, float]:
    if state.space.grid.ndim == 3:
        return line_totals(state)
    charges = find_vortices(state)["charge"]
    return {"vortices_positive": float((charges > 0).sum()), "vortices_negative": float((charges < 0).sum())}
