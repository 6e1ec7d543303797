"""The middle of the window route: multiply by a compact shape in the basis of Slepian vectors.

In that basis a field is a small array, called its core. A box is diagonal there. Any other shape is applied on a patch
of the 4N grid that covers only the shape.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import ceil, pi, prod

import numpy as np
from scipy.special import i0

from pgpe import arrays
from pgpe.arrays import Array, along
from pgpe.fields.grid import Waves
from pgpe.fields.space import Space
from pgpe.parallel.comm import Comm
from pgpe.potentials.panels import gauss
from pgpe.potentials.shape import Integrable, Shape
from pgpe.products.exponential import exponentiate
from pgpe.products.slepian import Basis

_KAISER = 34.0
_MARGIN = 5.5
"""Cells beyond the shape within which the tapered potential falls by exp(−_KAISER)."""


class Core(ABC):
    """The shape's matrix among the Slepian vectors."""

    limits: tuple[float, float]

    def follow(self, t: float) -> None:  # noqa: B027
        """Take the shape as it is at that time."""

    @abstractmethod
    def apply(self, core: Array) -> Array:
        """The matrix times `core`."""

    @abstractmethod
    def change(self, core: Array, z: complex) -> Array:
        """(exp(z·matrix) − 1) times `core`."""


class DiagonalCore(Core):
    """A box's matrix, of which the Slepian vectors are the eigenvectors."""

    limits = (0.0, 1.0)

    def __init__(self, bases: Sequence[Basis | None]) -> None:
        self._diagonal = arrays.outer([basis.eigenvalues if basis else np.ones(1) for basis in bases])
        self._z, self._change = 0j, np.zeros(())

    def apply(self, core: Array) -> Array:
        return core * self._diagonal

    def change(self, core: Array, z: complex) -> Array:
        if z != self._z:
            self._z, self._change = z, np.expm1(z * self._diagonal)
        return core * self._change


def window_points(cells: float) -> int:
    """How many points of a 4N grid cover a shape this many cells wide, and its margins."""
    return 2 * ceil(2 * (cells + 2 * _MARGIN))


def _taper(kh: Array) -> Array:
    """Give the factor that cuts off a shape's transform smoothly, so that its samples vanish outside the window.

    It is 1 for |k|h ≤ 2π, the modes that reach the result, and 0 from 6π, where aliases would. Between them it falls as
    the integral of a Kaiser window.
    """
    nodes, weights = gauss(96)
    ends = np.append(np.clip(2 - abs(kh) / (2 * pi), -1, 1), 1)[:, None] + 1
    areas = ends[:, 0] * (i0(_KAISER * np.sqrt(1 - (ends * (nodes + 1) / 2 - 1) ** 2)) @ weights)
    return areas[:-1] / areas[-1]


class WindowCore(Core):
    """The 4N product on the window alone. The ranks that share a core each take some of its rows."""

    def __init__(self, space: Space, shape: Shape, bases: Sequence[Basis | None], sharers: Comm) -> None:
        self._space, self._sharers, self._axes = space, sharers, shape.bounded
        self._expand: dict[int, Array] = {}
        waves, synthesis, overlap = [], [], 1
        for i, (low, high) in zip(self._axes, shape.intervals):
            axis, basis = space.grid.axes[i], bases[i]
            assert basis is not None
            count = window_points((high - low) / axis.spacing)
            x = (np.arange(count) - count // 2) * axis.spacing / 4
            if i == self._axes[0]:
                x = np.array_split(x, sharers.size)[sharers.rank]
            waves.append(Waves(np.arange(-(3 * count // 4), 3 * count // 4 + 1.0), count * axis.spacing / 4))
            k = waves[-1].k
            synthesis.append(
                np.exp(1j * np.outer(x + (low + high) / 2, k)) * _taper(k * axis.spacing) / waves[-1].period
            )
            self._expand[i] = basis.at(x) / np.sqrt(4 * axis.points)
            overlap *= ceil(count / (4 * axis.points))
        self._shape, self._synthesis, self._overlap = shape, (waves, synthesis), overlap
        self._uniform = [i for i, basis in enumerate(bases) if basis is None]
        self._state: object = self
        if not shape.timed:
            self.follow(0.0)
            synthesis.clear()  # its matrices are the largest arrays of a small shape
        self._phases = arrays.outer([np.where(b.odd, 1j, 1) if b else np.ones(1) for b in bases])

    def follow(self, t: float) -> None:
        if self._state == (state := self._shape.state(t)):
            return
        shape = self._shape.at(t)
        assert isinstance(shape, Integrable)
        with self._space.comm.agreeing():
            samples = _synthesise(shape, *self._synthesis)
        low, high = self._space.sharers.span(samples)
        self.limits = self._overlap * min(low, 0), self._overlap * max(high, 0)
        self._state, self._samples = state, np.expand_dims(samples, self._uniform)

    def apply(self, core: Array) -> Array:
        first, *others = self._axes
        core = core * self._phases
        rows = along(self._expand[first], core, first)

        def multiply(index: arrays.Index) -> None:
            block = rows[index]
            for axis in reversed(others):
                block = along(self._expand[axis], block, axis)
            block *= self._samples[index]
            for axis in others:
                block = along(self._expand[axis].T, block, axis)
            rows[index] = block

        window = tuple(len(self._expand[i]) if i in self._expand else n for i, n in enumerate(core.shape))
        if rows.size:
            self._space.pool.each(multiply, arrays.blocks(window, first))
        result = along(self._expand[first].T, rows, first) if rows.size else np.zeros_like(core)
        self._sharers.sum_in_place(result)
        result *= self._phases.conj()
        return result

    def change(self, core: Array, z: complex) -> Array:
        kernels, result = self._space.kernels, core.copy()

        def accumulate(out: Array, source: Array, factor: float, keep: float) -> None:
            kernels.axpby(out, self.apply(source), factor=factor, keep=keep)

        exponentiate(kernels, accumulate, self.limits, z, result, [np.empty_like(core) for _ in range(2)])
        return result - core


def _synthesise(shape: Integrable, waves: list[Waves], synthesis: list[Array]) -> Array:
    """Sample the tapered shape at the window's points. It is real, so half of the wavenumbers suffice."""
    half = waves[0].numbers >= 0
    numbers, first = waves[0].numbers[half], synthesis[0][:, half] * np.where(waves[0].numbers[half] > 0, 2, 1)
    samples = np.zeros([len(matrix) for matrix in synthesis])
    sizes = [len(w.numbers) for w in waves[1:]]
    if not samples.size:
        return samples
    for (part,) in arrays.blocks((len(numbers), prod(sizes)), points=2**20):
        block = np.empty((len(numbers[part]), *sizes), complex)
        shape.transform_into(block, [Waves(numbers[part], waves[0].period), *waves[1:]])
        for axis in range(len(sizes), 0, -1):
            block = along(synthesis[axis], block, axis)
        for rows in arrays.blocks(samples.shape, points=2**18):
            samples[rows] += along(first[rows[0], part], block, 0).real
    return samples
