"""Find the faces of the grid's cells that a vortex pierces, from the winding of the phase around each.

The phase's steps along a face's four edges, each taken between −π and π, add up to 2π times the charge inside. Windings
are left out where there is no fluid, as the phase means nothing there. Each rank looks at its own cells.
"""

from collections.abc import Sequence
from itertools import product
from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from pgpe.arrays import Array
from pgpe.diagnostics.component_state import ComponentState
from pgpe.fields.field import Field
from pgpe.fields.space import Space

_EMPTY = 0.05
"""Where the blurred density is below this share of its peak, the phase means nothing."""
_CLEARANCE = -0.5
"""A winding counts only up to this depth in an effective wall, in cells."""
WIDER = (2, 4)
"""A core that another component fills is sought with blurs that are this many times as wide."""
Corners = tuple[Array, ...]


class Pierced(NamedTuple):
    """This rank's pierced faces that are normal to one axis.

    Attributes:
        corners: The index of each face's lowest corner, in this rank's block.
        windings: Counter-clockwise about the normal.
        is_filled: Whether it lies where this component is scarce, in a core that another one fills.
    """

    normal: int
    corners: Corners
    windings: Array
    is_filled: Array


def across(normal: int) -> tuple[int, int]:
    """The two axes of a face, in the order that makes its normal right-handed."""
    return (normal + 1) % 3, (normal + 2) % 3


def blur_widths(state: ComponentState, peak: float) -> list[float]:
    """For each axis about a healing length at that density, but at least two cells."""
    mean_field = abs(state.model.mean_field(peak))
    healing = sqrt(state.model.kinetic / mean_field) if mean_field else np.inf
    return [max(2 * axis.spacing, min(healing, axis.length / 32)) for axis in state.space.grid.axes]


class _Blurred:
    """A density that is blurred by a Gaussian of these widths, so that cores count as filled."""

    def __init__(self, space: Space, n: Array, widths: Sequence[float], least: float) -> None:
        work = space.shared(Field).scalar
        work.values[...] = n
        factors = [np.exp(-0.5 * (waves.k * width) ** 2 + 0j) for waves, width in zip(space.band, widths)]
        space.kernels.axpby(work.to_modes(), work.modes, factors)
        self._values = space.pencils.with_next(work.to_values().real)
        self._cells = [width / axis.spacing for width, axis in zip(widths, space.grid.axes)]
        self._least = max(least, _EMPTY * space.sharers.span(self._values)[1])

    def surrounds(self, corners: Corners, steepest: float = 1.0) -> Array:
        """Tell which of some cells have fluid all around them.

        Just inside a wall the blurred density is not small, but it falls steeply, while at a core it is level. Both are
        taken at the cells' middles, so that a vortex and its mirror image count alike.
        """
        found = self._values[corners] > self._least / 8
        offsets = np.array(list(product((0, 1), repeat=len(corners))))
        values = self._values[tuple(index[found] + offset[:, None] for index, offset in zip(corners, offsets.T))]
        mean, slopes = values.mean(0), (2 * offsets - 1).T @ values * (2 / len(offsets))
        found[found] = (mean > self._least) & (np.square(self._cells) @ slopes**2 < (steepest * mean) ** 2)
        return found


def pierced_faces(state: ComponentState, psi: Array) -> tuple[list[Pierced], list[float]]:
    """Find the pierced faces for each normal, and the widths of the blur. `psi` has the next points too."""
    space, ndim = state.space, state.space.grid.ndim
    own = tuple(slice(0, n) for n in space.value_shape)
    n, phase = psi[own].real ** 2 + psi[own].imag ** 2, np.angle(psi)
    widths = blur_widths(state, space.sharers.span(n)[1])
    fluid, wider, anything = _Blurred(space, n, widths, state.least), [], None
    if state.total:
        anything = _Blurred(space, state.total(), widths, state.least)
        wider = [_Blurred(space, n, [factor * own for own in widths], state.least) for factor in WIDER]
    # Each edge's whole turns are found once and shared by its faces, so no vortex is lost or doubled.
    steps = (np.diff(phase, axis=axis) for axis in range(ndim))
    turns = [(step > pi).view(np.int8) - (step < -pi).view(np.int8) for step in steps]
    found = []
    for normal in (2, 0, 1)[: 1 if ndim == 2 else 3]:
        i, j = across(normal)
        winding = (np.diff(turns[i], axis=j) - np.diff(turns[j], axis=i))[own]
        corners = np.nonzero(winding)
        counts = fluid.surrounds(corners)
        is_filled = np.zeros_like(counts)
        if anything:
            is_filled = ~counts & anything.surrounds(corners) & np.any([b.surrounds(corners, 0.5) for b in wider], 0)
        kept = np.flatnonzero(counts | is_filled)
        middles = [
            x[index[kept]] + axis.spacing / 2 * (k != normal)
            for k, (x, index, axis) in enumerate(zip(space.coordinates, corners, space.grid.axes))
        ]
        if (depths := state.depths(middles)) is not None:
            kept = kept[depths < _CLEARANCE]
        corners = tuple(index[kept] for index in corners)
        found.append(Pierced(normal, corners, winding[corners], is_filled[kept]))
    return found, widths


def face_values(psi: Array, faces: Pierced) -> list[Array]:
    """ψ at each face's corners: the lowest, the next along its first axis, the next along its second, and the last."""
    i, j = across(faces.normal)
    steps = ((0, 0), (1, 0), (0, 1), (1, 1))
    return [psi[tuple(x + a * (k == i) + b * (k == j) for k, x in enumerate(faces.corners))] for a, b in steps]


def zero_of_plane(value: Array, first: Array, second: Array) -> Array:
    """Solve value + u·first + v·second = 0 for real u and v, which are 0 where there is no solution."""
    area = (first.conj() * second).imag
    area[area == 0] = np.inf
    return np.array([-(value.conj() * second).imag / area, (value.conj() * first).imag / area])


def cores(places: Array, windings: Array, periods: Array, reach: float) -> Array:
    """Label the windings by their core. Those of one sign within reach make one core of a higher charge."""
    from scipy.sparse import coo_array, csgraph

    first, second = near_pairs(places, periods, reach)
    alike = windings[first] * windings[second] > 0
    links = coo_array((np.ones(alike.sum()), (first[alike], second[alike])), (len(places),) * 2)
    return csgraph.connected_components(links, directed=False)[1]


def near_pairs(places: Array, periods: Array, reach: float) -> Array:
    """The two numbers of each pair of places that are within reach in a periodic box, as two rows."""
    from scipy.spatial import KDTree

    return KDTree(places % periods % periods, boxsize=periods).query_pairs(reach, output_type="ndarray").T
