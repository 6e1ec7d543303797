"""Vortices, from the winding of the phase around each face of each cell."""

from collections.abc import Iterator
from math import pi, sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.diagnostics.flow import momentum_factors
from pgpe.problem import Physics
from pgpe.space import Field, Space

_EMPTY = 0.05
"""Where the blurred density is below this share of its peak, the phase means nothing."""


def _occupied(space: Space, psi: Array, physics: Physics) -> Array:
    """Where there is fluid all around. The density is blurred over a healing length, so cores count as filled.

    Just inside a wall the blurred density is not small, but it falls steeply, while at a core it is level.
    """
    work, axes = space.shared(Field), space.grid.axes
    work.values[...] = abs(psi) ** 2
    mean_field = abs(physics.beta) * space.sharers.span(work.values.real)[1]
    healing = sqrt(physics.kinetic / mean_field) if mean_field else np.inf
    blurs = [max(2 * a.spacing, min(healing, a.length / 32)) for a in axes]
    factors = [np.exp(-0.5 * (w.k * blur) ** 2 + 0j) for w, blur in zip(space.band, blurs)]
    space.kernels.blend(work.to_modes(), work.modes, factors)
    blurred = work.to_values().real
    slope = np.zeros(blurred.shape)
    for i, (axis, blur) in enumerate(zip(axes, blurs)):
        slope += (blur / axis.spacing * (space.pencils.next_along(blurred, i) - blurred)) ** 2
    return (blurred > _EMPTY * space.sharers.span(blurred)[1]) & (slope < blurred**2)


def _pierced(space: Space, psi: Array, physics: Physics) -> Iterator[tuple[int, tuple[Array, ...], Array]]:
    """For each normal axis: the lowest corners of the faces around which the phase winds, and the windings."""
    ndim, neighbour = space.grid.ndim, space.pencils.next_along
    occupied, phase = _occupied(space, psi, physics), np.angle(psi)
    # Each edge's whole turns are found once and shared by its faces, so no vortex is lost or doubled.
    turns = [np.rint((neighbour(phase, axis) - phase) / (2 * pi)).astype(np.int8) for axis in range(ndim)]
    for normal, i, j in ((2, 0, 1), (0, 1, 2), (1, 2, 0))[: 1 if ndim == 2 else 3]:
        winding = neighbour(turns[i], j) - turns[i] - neighbour(turns[j], i) + turns[j]
        corners = np.nonzero(winding * occupied)
        yield normal, corners, winding[corners]


def find_vortices(space: Space, modes: Array, physics: Physics) -> dict[str, Array]:
    """Positions and charges in 2D, on every rank, ordered by cell. Counter-clockwise is positive."""
    psi, neighbour = space.shared(Field).values_of(modes).copy(), space.pencils.next_along
    ((_, corners, charges),) = _pierced(space, psi, physics)
    right = neighbour(psi, 0)
    a, b, c, d = psi[corners], right[corners], neighbour(psi, 1)[corners], neighbour(right, 1)[corners]
    # The zero of the plane that fits the four corners, in cells from the face's middle.
    mean, dx, dy = (a + b + c + d) / 4, (b + d - a - c) / 2, (c + d - a - b) / 2
    area = (dx.conj() * dy).imag
    area[area == 0] = np.inf
    offsets = [-(mean.conj() * dy).imag / area, (mean.conj() * dx).imag / area]
    places = [
        x[index] + axis.spacing * (0.5 + np.clip(offset, -0.5, 0.5))
        for x, index, axis, offset in zip(space.coordinates, corners, space.grid.axes, offsets)
    ]
    x, y, charge = np.hstack(space.sharers.share(np.array([*places, charges])))
    return {"x": x, "y": y, "charge": charge.astype(int)}


def line_length(space: Space, modes: Array, physics: Physics) -> float:
    """The total length of vortex lines in 3D.

    A line with tangent t meets faces normal to axis i at the rate |tᵢ|/hᵢ. Giving each meeting the
    length |tᵢ|·hᵢ adds up to the true length in every direction.
    """
    work = space.shared(Field)
    faces = list(_pierced(space, work.values_of(modes).copy(), physics))
    gradients = np.empty((sum(len(windings) for *_, windings in faces), 3), complex)
    for axis in range(3):
        values = work.values_of(modes, momentum_factors(space, axis))
        gradients[:, axis] = np.concatenate([values[corners] for _, corners, _ in faces])
    tangents = np.cross(gradients.real, gradients.imag)
    tangents /= np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), 1e-300)
    normals = np.concatenate([np.full(len(windings), normal) for normal, _, windings in faces])
    spacings = np.array([axis.spacing for axis in space.grid.axes])
    return float(space.sharers.sum(abs(tangents[np.arange(len(normals)), normals]) @ spacings[normals]))


def vortex_totals(space: Space, modes: Array, physics: Physics) -> dict[str, float]:
    if space.grid.ndim == 3:
        return {"vortex_length": line_length(space, modes, physics)}
    charges = find_vortices(space, modes, physics)["charge"]
    return {
        "vortices_positive": float(charges[charges > 0].sum()),
        "vortices_negative": float(abs(charges[charges < 0]).sum()),
    }
