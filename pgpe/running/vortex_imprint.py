"""Put vortices onto a state: points in 2D, and straight lines or rings in 3D.

Each multiplies ψ by its phase, and by the dip (d/√(d² + core²))^|charge| at the distance d from its core. Along an axis
whose faces the fluid reaches, the phase is periodic:

- Across a straight line, write a place as the complex number w. The line's periodic images lie on a lattice of no, one
  or two periods, and the phase is the argument of w, of a sine, or of Jacobi's θ₁ (Billam, Reeves, Anderson and
  Bradley, Phys. Rev. Lett. 112, 145301, 2014).
- A ring's phase is faded out toward the faces. The sources that this gives the flow are then taken away again, by
  solving Poisson's equation.
"""

from collections.abc import Sequence
from itertools import product
from math import ceil, pi, sqrt

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.case.vortices import Vortex
from pgpe.equation.model import Model
from pgpe.errors import InputError
from pgpe.fields.field import Field
from pgpe.fields.grid import Grid
from pgpe.fields.space import Space

_FILLED = 1e-3
"""The mass on a face, as a share of that on the fullest plane, from which the fluid counts as periodic."""


def imprint(space: Space, values: Array, vortices: Sequence[Vortex], model: Model) -> None:
    """Multiply each component's grid values by its vortices."""
    for c, part in enumerate(values):
        if not (own := [vortex for vortex in vortices if vortex.acts_on[c]]):
            continue
        mean_field = abs((felt := model.felt_by(c)).mean_field(space.peak(part)))
        coarsest = max(axis.spacing for axis in space.grid.axes[:2])
        healing = sqrt(2 * felt.kinetic / mean_field) if mean_field else 2 * coarsest
        filled = [share > _FILLED for share in space.face_shares(part)]
        parallel: dict[tuple[float, ...], list[tuple[Vortex, int]]] = {}
        for vortex in own:
            if vortex.radius:
                squares, phase = _ring(space, vortex)
                part *= _dip(squares, vortex, healing) * np.exp(1j * vortex.charge * phase)
            else:
                sign = 1 if next(e for e in reversed(vortex.axis) if e) > 0 else -1
                direction = tuple(round(sign * e, 12) + 0 for e in vortex.axis)
                parallel.setdefault(direction, []).append((vortex, sign * vortex.charge))
        for direction, lines in parallel.items():
            _imprint_lines(space, part, np.array(direction), lines, filled, healing)


def _dip(squares: Array, vortex: Vortex, healing: float) -> Array:
    return np.sqrt(squares / (squares + (vortex.core or healing) ** 2)) ** abs(vortex.charge)


# Straight lines


def _imprint_lines(
    space: Space, psi: Array, direction: Array, lines: list[tuple[Vortex, int]], filled: list[bool], healing: float
) -> None:
    """Imprint some lines that are parallel. Each comes with its charge about `direction`."""
    first = np.eye(3)[abs(direction[:2]).argmin()]
    first = first - (first @ direction) * direction
    plane = (first + 1j * np.cross(direction, first)) / np.linalg.norm(first)  # w = plane · place
    w = sum(own * x for own, x in zip(plane, spread(space.coordinates)) if own)
    periods, total = _periods(space.grid, plane, filled, direction), sum(charge for _, charge in lines)
    if len(periods) == 2 and total:  # no such phase is periodic
        periods = []
    for vortex, charge in lines:
        place = complex(np.dot(plane[: len(vortex.position)], vortex.position))
        phase = _line_phase(np.asarray(w), place, periods)
        psi *= _dip(_squared_distance(np.asarray(w - place), periods), vortex, healing) * np.exp(1j * charge * phase)
    if len(periods) == 1 and total % 2:  # half a turn is left over along the channel
        psi *= np.exp(1j * pi * np.real(w / periods[0]))


def _periods(grid: Grid, plane: Array, filled: list[bool], direction: Array) -> list[complex]:
    """Give the shortest periods of the lattice on which a line's images lie, by Euclid's algorithm."""
    least = 1e-6 * min(axis.length for axis in grid.axes)
    periods = [complex(axis.length * own) for axis, own, is_filled in zip(grid.axes, plane, filled) if is_filled]
    is_reduced = False
    while not is_reduced:
        periods, is_reduced = [own for own in periods if abs(own) > least], True
        for i, j in product(range(len(periods)), repeat=2):
            if i != j and abs(share := (periods[i] / periods[j]).real) > 0.5 + 1e-9:
                periods[i], is_reduced = periods[i] - round(share) * periods[j], False
                break
        if is_reduced and len(periods) == 3:  # three that are 120° apart add up to less than each
            sums = [periods[2] + a * periods[0] + b * periods[1] for a, b in product((1, -1), repeat=2)]
            periods[2], is_reduced = min(sums, key=abs), False
    if np.count_nonzero(direction) > 1 and min(map(abs, periods), default=np.inf) < 4 * max(
        a.spacing for a in grid.axes
    ):
        lengths = ", ".join(f"{axis.length * bool(e):g}" for axis, e in zip(grid.axes, direction))
        raise InputError(
            "vortices: the fluid fills the periodic box, and a line at this slant would not close on itself. Let its "
            f"axis join two corners of the box or of its copies, as [{lengths}] does."
        )
    if len(periods) == 2 and (periods[1] / periods[0]).imag < 0:
        periods[1] = -periods[1]
    return periods


def _squared_distance(w: Array, periods: list[complex]) -> Array:
    """From the nearest of a line's images."""
    if len(periods) == 2:
        w = w - periods[1] * np.rint((w / periods[0]).imag / (periods[1] / periods[0]).imag)
    if periods:
        w = w - periods[0] * np.rint((w / periods[0]).real)
    if len(periods) < 2 or abs((periods[1] / periods[0]).real) < 1e-9:
        return abs(w) ** 2
    return np.min([abs(w + a * periods[0] + b * periods[1]) for a, b in product((0, 1, -1), repeat=2)], 0) ** 2


def _line_phase(w: Array, place: complex, periods: list[complex]) -> Array:
    """The phase of a line at `place`, with its images."""
    if not periods:
        return np.angle(w - place)
    z = pi * (w - place) / periods[0]
    phase = np.angle(np.sin(z.real) + 1j * np.cos(z.real) * np.tanh(z.imag))
    if len(periods) == 1:
        return phase
    # The argument of θ₁(z) with the nome exp(iπτ), from its product formula. The tilt makes it periodic along τ.
    tau = periods[1] / periods[0]
    for n in range(1, ceil((19 + abs(z.imag).max()) / (pi * tau.imag)) + 2):
        phase += np.angle(1 - np.exp(2j * (n * pi * tau + z))) + np.angle(1 - np.exp(2j * (n * pi * tau - z)))
    return phase - 2 * pi * (place / periods[0]).real * (w / periods[0]).imag / tau.imag


# Rings


def _ring(space: Space, vortex: Vortex) -> tuple[Array, Array]:
    """Give the squared distance from a ring, and the phase with which it travels along its axis."""
    grid, radius, fading, x = space.grid, vortex.radius or 0.0, np.ones(()), []
    for own, axis, middle, e in zip(spread(space.coordinates), grid.axes, vortex.position, vortex.axis):
        x.append((own - middle + axis.length / 2) % axis.length - axis.length / 2)
        reach = radius * sqrt(max(1 - e**2, 0)) + axis.spacing
        fading = fading * np.cos(pi / 2 * np.clip((abs(x[-1]) - reach) / (axis.length / 2 - reach), 0, 1)) ** 2
    along, squares = sum(e * own for e, own in zip(vortex.axis, x)), sum(own**2 for own in x)
    phase = -fading * np.arctan2(2 * radius * along, squares - radius**2)
    return (np.sqrt(np.maximum(squares - along**2, 0)) - radius) ** 2 + along**2, phase - _of_sources(space, phase)


def _of_sources(space: Space, phase: Array) -> Array:
    """The smooth part of a phase whose flow has a divergence. It leaves the cells next to a core as they are."""
    work, k = Field(space, 1).scalar, spread([waves.k for waves in space.band])
    spacings, divergence = [axis.spacing for axis in space.grid.axes], np.zeros(space.mode_shape, complex)
    for axis, h in enumerate(spacings):
        work.values[...] = ((space.pencils.next_along(phase, axis) - phase + pi) % (2 * pi) - pi) / h
        divergence += work.to_modes() * (1 - np.exp(-1j * k[axis] * h)) / h
    laplacian = -sum((2 * np.sin(own * h / 2) / h) ** 2 for own, h in zip(k, spacings))
    smoothing = np.exp(-sum((own * h) ** 2 for own, h in zip(k, spacings)))
    work.modes[...] = divergence * smoothing / np.where(laplacian, laplacian, np.inf)
    return work.to_values().real
