"""Follow the vortex lines of a 3D state from cell to cell.

A line that enters a cell through one face leaves it through another. Each rank finds its own pierced faces, and places
the vortex on each by the zero of ψ's bilinear interpolant. Only those points are gathered, and then joined by the cells
that they share. So a line goes on across ranks and across the periodic faces, and ends where the fluid does.
"""

from math import pi
from typing import NamedTuple

import numpy as np

from pgpe.arrays import Array
from pgpe.diagnostics.component_state import ComponentState
from pgpe.diagnostics.windings import WIDER, Pierced, across, cores, face_values, pierced_faces, zero_of_plane
from pgpe.fields.field import Field
from pgpe.fields.grid import Grid

_CORE = 2.25
"""Lines that run the same way, and are nearer than this many cells, are one core of a higher charge."""


class _Crossings(NamedTuple):
    """The points at which vortices pierce faces, over the whole box.

    Attributes:
        places: In cells from the box's lower corner, a row for each.
        corners: The index of the face's lowest corner.
        normals: The axis to which the face is normal.
        signs: 1 if the line runs along that axis, and −1 if against it.
        is_filled: Whether the point lies in a core that another component fills.
    """

    places: Array
    corners: Array
    normals: Array
    signs: Array
    is_filled: Array


def _zeros(psi: Array, faces: Pierced) -> Array:
    """The zero of ψ's bilinear interpolant on each face, in cells from its lowest corner, by Newton's method."""
    a, b, c, d = (own.astype(complex) for own in face_values(psi, faces))
    found, twist = np.full((2, len(a)), 0.5), a - b - c + d
    for _ in range(5):
        u, v = found
        value = a + u * (b - a) + v * (c - a) + u * v * twist
        found = np.clip(found + zero_of_plane(value, b - a + v * twist, c - a + u * twist), 0, 1)
    return found


def _crossings(state: ComponentState) -> tuple[_Crossings, float]:
    """Find the crossings, in an order that does not depend on the ranks; and the widest blur, in cells."""
    space, rows = state.space, []
    psi = space.pencils.with_next(space.shared(Field).scalar.values_of(state.modes))
    every, widths = pierced_faces(state, psi)
    for faces in every:
        corners = np.column_stack([index + part.start for index, part in zip(faces.corners, space.value_index)])
        places = corners.astype(float)
        places[:, across(faces.normal)] += _zeros(psi, faces).T
        normals = np.full(len(places), faces.normal)
        own = np.column_stack([places, corners, normals, np.sign(faces.windings), faces.is_filled])
        rows.append(np.repeat(own, abs(faces.windings).astype(int), 0))
    table = np.vstack(space.sharers.share(np.vstack(rows)))
    table = table[np.lexsort(table[:, 6:2:-1].T)]
    whole = table[:, 3:].astype(int)
    widest = WIDER[-1] * max(width / axis.spacing for width, axis in zip(widths, space.grid.axes))
    return _Crossings(table[:, :3], whole[:, :3], whole[:, 3], whole[:, 4], whole[:, 5] > 0), widest


def _apart(first: Array, second: Array, grid: Grid) -> Array:
    """From some places to the nearest periodic copies of others, in cells."""
    periods = np.array(grid.shape)
    return (second - first + periods / 2) % periods - periods / 2


def _successors(crossings: _Crossings, grid: Grid) -> list[int]:
    """For each crossing the next along its line, or −1. Lines that share a cell take its nearest exits."""
    below = crossings.corners - np.eye(3, dtype=int)[crossings.normals]
    upper, lower = (np.ravel_multi_index(own.T, grid.shape, "wrap") for own in (crossings.corners, below))
    entered, left = np.where(crossings.signs > 0, [upper, lower], [lower, upper])
    exits: dict[int, list[int]] = {}
    for number, cell in enumerate(left.tolist()):
        exits.setdefault(cell, []).append(number)
    found = []
    for number, cell in enumerate(entered.tolist()):
        if len(free := exits.get(cell, [])) > 1:
            distances = np.linalg.norm(_apart(crossings.places[number], crossings.places[free], grid), axis=1)
            found.append(free.pop(int(distances.round(6).argmin())))
        else:
            found.append(free.pop() if free else -1)
    return found


def _chains(successors: list[int]) -> list[list[int]]:
    """The crossings of each line in order: first the lines with ends, then the loops, which repeat their first."""
    followed, is_taken, chains = set(successors), [False] * len(successors), []
    for start in (*(n for n in range(len(successors)) if n not in followed), *range(len(successors))):
        chain, here = [], start
        while here >= 0 and not is_taken[here]:
            chain.append(here)
            is_taken[here], here = True, successors[here]
        if len(chain) > 1:
            chains.append([*chain, start] if here == start else chain)
    return chains


def _lines(state: ComponentState) -> tuple[_Crossings, list[list[int]]]:
    """A short piece that lies wholly in a filled core is left out, as any sound makes those there."""
    crossings, widest = _crossings(state)
    chains = _chains(_successors(crossings, state.space.grid))
    return crossings, [own for own in chains if len(own) > 2 * pi * widest or not crossings.is_filled[own].all()]


def find_lines(state: ComponentState) -> dict[str, Array]:
    """The points of each line in order, on every rank. The fluid circles a line by the right-hand rule."""
    (crossings, chains), axes = _lines(state), state.space.grid.axes
    places = crossings.places[np.array([number for chain in chains for number in chain], int)]
    found = {name: axis.lower + axis.spacing * own for name, axis, own in zip("xyz", axes, places.T)}
    return {"line": np.repeat(np.arange(len(chains)), list(map(len, chains)))} | found


def line_totals(state: ComponentState) -> dict[str, float]:
    """Count the lines, and add up their lengths. A core of a higher charge has as many lines, but its length once."""
    (crossings, chains), grid = _lines(state), state.space.grid
    if not chains:
        return {"vortex_length": 0.0, "vortex_lines": 0.0}
    starts, ends = (np.concatenate([chain[part] for chain in chains]) for part in (slice(-1), slice(1, None)))
    chords = _apart(crossings.places[starts], crossings.places[ends], grid) * [axis.spacing for axis in grid.axes]
    charges = np.ones(len(crossings.signs))
    if len(chains) > 1:
        line = np.full(len(charges), -1)
        line[starts] = np.repeat(np.arange(len(chains)), [len(chain) - 1 for chain in chains])
        for normal in range(3):
            if len(some := np.flatnonzero((crossings.normals == normal) & (line >= 0))):
                stretch = np.where(np.arange(3) == normal, 4, 1)  # only faces in one plane belong to one core
                labels = cores(crossings.corners[some] * stretch, crossings.signs[some], stretch * grid.shape, _CORE)
                charges[some] = np.bincount(np.unique([labels, line[some]], axis=1)[0])[labels]
    length = (np.linalg.norm(chords, axis=1) / np.maximum(charges[starts], charges[ends])).sum()
    return {"vortex_length": float(length), "vortex_lines": float(len(chains))}
