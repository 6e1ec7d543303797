"""The Fourier series of a compact shape as a short sum of products, which the fused stepper sums line by line.

The transform of a shape that is w wide varies no faster than cos(kw/2). So along each axis its values at all of the
grid's wavenumbers follow from those at a few of them, by interpolation, and lie in the span of a few even and odd
vectors. The series of each vector is a real function of that axis alone:

    V(x, y) = Σ core[r, s]·fᵣ(x − cₓ)·gₛ(y − c_y)

A move costs only the short transforms that shift these functions. A box needs just one for each axis.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, log, pi, prod

import numpy as np
from ducc0.fft import c2c, c2r
from scipy.linalg import qr, solve_triangular

from pgpe.arrays import Array, along
from pgpe.fields.grid import Axis, Grid, Waves
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space, translations
from pgpe.potentials.contributions import over_lines
from pgpe.potentials.panels import gauss
from pgpe.potentials.posed import Changing
from pgpe.potentials.shape import ClosedForm, Shape
from pgpe.potentials.solids import Cuboid, Ellipsoid, FiniteCylinder, interval_transform
from pgpe.potentials.terms import RoughTerm

_MOST_PRODUCTS = 80
"""Beyond this many products in all, a transform of the whole grid is the quicker."""


def _length(term: RoughTerm, grid: Grid) -> float:
    """About how many products the term takes; inf if it cannot be separated, or if that would gain nothing."""
    changes = isinstance(term.shape, Changing)
    shape = term.shape.bodies[0] if isinstance(term.shape, Changing) else getattr(term.shape, "body", term.shape)
    if not isinstance(shape, ClosedForm) or grid.ndim == 1:
        return np.inf
    cells = [(span[1] - span[0]) / axis.spacing if span else 0 for span, axis in zip(term.shape.extent, grid.axes)]
    counts = [width + 7.5 + 4.6 * log(1 + width) if width else 1 for width in cells]
    if changes:  # its coefficients on the whole grid would cost several transforms
        return max(counts) / 3
    return max(counts) if all(count <= n for count, n in zip(counts, grid.shape)) else np.inf


def chosen(terms: Sequence[RoughTerm], grid: Grid) -> list[RoughTerm]:
    """Pick the terms to sum in this way: all that move, if they are all small, and otherwise none.

    One large term would need a transform of the grid, which then serves the others too.
    """
    moving = [term for term in terms if term.moves or term.shape.timed]
    return moving if sum(_length(term, grid) for term in moving) <= _MOST_PRODUCTS else []


@lru_cache(maxsize=128)
def _interpolation(axis: Axis, width: float) -> tuple[Array, Array]:
    """Choose a few modes from which a shape of this width is known at all, by a pivoted QR factorisation.

    Returns their numbers, and a row of weights for each.
    """
    nodes = (gauss(ceil(width / axis.spacing) + 24)[0] + 1) * width / 4
    angles = np.outer(nodes, 2 * pi / axis.length * axis.mode_numbers)
    triangle, chosen = qr(np.vstack([np.cos(angles), np.sin(angles)]), mode="r", pivoting=True)
    count = int((abs(triangle.diagonal()) > 2e-14 * abs(triangle[0, 0])).sum())
    weights = solve_triangular(triangle[:count, :count], triangle[:count])
    return axis.mode_numbers[chosen[:count]], weights[:, np.argsort(chosen)]


@lru_cache(maxsize=128)
def _real_basis(axis: Axis, width: float, is_even: bool) -> tuple[Waves, Array, Array]:
    """Choose the real functions for shapes of this width, which is 0 along an axis without ends.

    Returns the modes at which a shape's transform is needed; the matrix from that to the functions' coefficients; and
    their own modes from 0 to N/2. The mode −N/2 has no partner, so it gets a cosine and a sine to itself.
    """
    half = axis.points // 2
    if not width:
        return Waves(np.zeros(1), axis.length), np.ones((1, 1)), np.eye(1, half + 1, dtype=complex)
    numbers, weights = _interpolation(axis, width)
    nodes = (gauss(ceil(width / axis.spacing) + 24)[0] + 1) * width / 4
    angles, paired = np.outer(nodes, 2 * pi / axis.length * axis.mode_numbers), np.arange(axis.points) != half
    vectors, floor = [], 1e-15 * np.sqrt(angles.size)
    for wave, unit, parity in ((np.cos, 1, 1), (np.sin, 1j, -1))[: 1 if is_even else 2]:
        _, sizes, rows = np.linalg.svd(wave(angles) * paired, full_matrices=False)
        rows = rows[sizes > floor]
        rows = (rows + parity * np.roll(rows[:, ::-1], 1, 1)) * paired  # round-off blurs the weakest ones' parity
        vectors.append(unit * np.linalg.qr(rows.T)[0].T)
    basis, highest = np.vstack(vectors), np.eye(1, axis.points, half)
    matrix = np.vstack([basis.conj(), highest, 1j * highest]) @ weights.T
    return Waves(numbers, axis.length), matrix, np.vstack([basis, highest, -1j * highest])[:, : half + 1]


def _shifts(space: Space, axis: int, places: Array) -> Array:
    """The factors that move a function to each of these places along an axis, a row for each."""
    return translations(space.whole_band[axis], places - space.grid.axes[axis].lower)


def _heights(term: RoughTerm, instants: Sequence[float]) -> Array:
    return -term.amplitude.over(instants) if term.complement else term.amplitude.over(instants)


class BoxSeries:
    """A filtered box that moves or fades, as a `Separable` term. It is the real part of one product of 1D series."""

    def __init__(self, space: Space, term: RoughTerm) -> None:
        self._space, self._term = space, term
        self._spectra = [
            interval_transform(span[1] - span[0], waves) / waves.period if span else 1.0 * (waves.numbers == 0)
            for span, waves in zip(term.shape.extent, space.whole_band)
        ]

    def __call__(self, instants: Sequence[float], layout: Layout) -> tuple[Array, Array]:
        series = []
        for axis in layout.axes:
            modes = self._spectra[axis] * _shifts(self._space, axis, self._term.center[axis].over(instants))
            series.append(c2c(modes, (1,), forward=False)[:, layout.index[axis]])
        lines = over_lines(series[:-1], _heights(self._term, instants))
        return np.stack([lines.real, -lines.imag], 2), np.stack([series[-1].real, series[-1].imag], 1)


class SeparatedSeries:
    """Any other small filtered shape that moves, turns or grows, as a `Separable` term."""

    def __init__(self, space: Space, term: RoughTerm) -> None:
        self._space, self._term = space, term
        self._state: object = self

    def _take(self, shape: Shape) -> None:
        """Compute a shape's core.

        A shape that changes takes the functions of the next even number of cells, so that they serve for a while.
        """
        assert isinstance(shape, ClosedForm)
        axes = self._space.grid.axes
        self._middle = [(span[0] + span[1]) / 2 if span else 0.0 for span in shape.extent]
        widths = [span[1] - span[0] if span else 0.0 for span in shape.extent]
        if self._term.shape.timed:
            widths = [2 * axis.spacing * ceil(width / (2 * axis.spacing)) for width, axis in zip(widths, axes)]
        is_even = isinstance(shape, Cuboid | Ellipsoid | FiniteCylinder)
        waves, matrices, self._modes = zip(*(_real_basis(axis, width, is_even) for axis, width in zip(axes, widths)))
        core = shape.transform([waves[i] for i in shape.bounded]) / prod(axes[i].length for i in shape.bounded)
        core = core.reshape([len(own.numbers) for own in waves])
        for axis, (own, matrix, middle) in enumerate(zip(waves, matrices, self._middle)):
            core = along(matrix * np.exp(1j * own.k * middle) if middle else matrix, core, axis)
        self._core = core.real.copy()

    def _functions(self, axis: int, instants: Sequence[float], layout: Layout) -> Array:
        """The functions along one axis at a layout's points, indexed [instant, function, point]."""
        modes, places = self._modes[axis], self._term.center[axis].over(instants) + self._middle[axis]
        shifted = modes * _shifts(self._space, axis, places)[:, None, : modes.shape[1]]
        return c2r(shifted, (2,), self._space.grid.shape[axis], forward=False)[..., layout.index[axis]]

    def _of_one_shape(self, instants: Sequence[float], layout: Layout) -> tuple[Array, Array]:
        if self._state != (state := self._term.shape.state(instants[0])):
            self._state = state
            self._take(self._term.shape.at(instants[0]))
        *others, last = (self._functions(axis, instants, layout) for axis in layout.axes)
        lines = self._core.transpose(layout.axes) * _heights(self._term, instants).reshape(-1, *[1] * self._core.ndim)
        if len(others) == 2:
            lines = others[1].swapaxes(1, 2)[:, None] @ lines
        lines = others[0].swapaxes(1, 2) @ lines.reshape(*lines.shape[:2], -1)
        return lines.reshape(len(lines), -1, last.shape[1]), last

    def __call__(self, instants: Sequence[float], layout: Layout) -> tuple[Array, Array]:
        if not self._term.shape.timed or len(instants) == 1:
            return self._of_one_shape(instants, layout)
        each = [self._of_one_shape([t], layout) for t in instants]
        rank = max(functions.shape[1] for _, functions in each)
        across, functions = (
            np.zeros((len(each), each[0][0].shape[1], rank)),
            np.zeros((len(each), rank, layout.shape[-1])),
        )
        for step, (lines, own) in enumerate(each):
            across[step, :, : own.shape[1]], functions[step, : own.shape[1]] = lines[0], own[0]
        return across, functions
