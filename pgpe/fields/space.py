"""A grid divided among the ranks: this rank's share of it, its threads and buffers, and sums over the whole of it."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from importlib import import_module
from itertools import chain
from math import pi, prod
from typing import Any, NamedTuple, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from pgpe import arrays
from pgpe.arrays import Array, Index
from pgpe.fields import loops
from pgpe.fields.compiling import prepare
from pgpe.fields.grid import Grid, Waves
from pgpe.fields.kernels import Kernels
from pgpe.fields.layouts import Layout
from pgpe.parallel import mkl
from pgpe.parallel.comm import Comm
from pgpe.parallel.pencils import Pencils, process_grid
from pgpe.parallel.threads import POINTS_PER_THREAD, ThreadPool, thread_limit

T = TypeVar("T")
_GATHERED = 2**24
Band = tuple[Waves, ...]
"""A block of modes, one per local mode of the grid and equal to it modulo the point counts."""


class SpectralSums(NamedTuple):
    """Integrals of |ψ̂|² over the modes, each with one entry for every axis. The first three are those of k⁰, k¹, k²."""

    masses: Array
    momenta: Array
    squares: Array
    in_highest_third: Array


class Space:
    """This rank's share of a grid. In 1D every rank holds, and computes, the whole of it.

    `comm` is all the ranks, and `sharers` those among which the field is divided.
    """

    def __init__(
        self, grid: Grid, comm: Comm, threads: int | None = None, precision: str = "double", components: int = 1
    ) -> None:
        self.grid, self.comm, self.single, self.components = grid, comm, precision == "single", components
        self.kind: Any = arrays.PRECISIONS[precision]
        self.real: Any = type(self.kind().real)
        self.pencils = Pencils(comm, grid.shape, process_grid(grid.shape, comm.size), self.kind)
        self.sharers = self.pencils.comm
        self.writes = comm.is_root or self.sharers is comm
        """False where this rank's share is a copy of the root's."""
        self.value_index, self.value_shape = self.pencils.index[-1], self.pencils.local[-1]
        self.mode_index, self.mode_shape = self.pencils.index[0], self.pencils.local[0]
        self.coordinates = [axis.coordinates[part] for axis, part in zip(grid.axes, self.value_index)]
        self.band: Band = tuple(
            Waves(axis.mode_numbers[part], axis.length) for axis, part in zip(grid.axes, self.mode_index)
        )
        self.whole_band: Band = tuple(Waves(axis.mode_numbers, axis.length) for axis in grid.axes)
        worthwhile = max(1, prod(self.value_shape) // POINTS_PER_THREAD) if grid.ndim > 1 else 1
        self.pool = ThreadPool(min(threads or thread_limit(comm), worthwhile), self.kind)
        self.kernels = Kernels(self.pool, grid.ndim)
        self._shared: dict[Any, Any] = {}
        self._kept: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()
        with comm.agreeing():
            mkl.library()
        self._compiled: set[Any] = set()
        if components > 1:
            self.mixing = import_module("pgpe.fields.mixing")  # runs of one component need not load its loops
        comm.staggered(partial(prepare, self.single))

    def compile(self, loop: Any) -> None:
        """Compile a loop that is declared `on_demand`. All ranks must first ask for it together."""
        if loop not in self._compiled:
            self._compiled.add(loop)
            self.comm.staggered(partial(prepare, self.single, loop))

    def shared(self, make: Callable[["Space"], T]) -> T:
        """Give the one instance of a class, such as a work `Field`, for users that never need it at the same time."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def kept(self, owner: object, make: Callable[[], T]) -> T:
        """What `make` gives, made once and kept for as long as its owner lives."""
        if owner not in self._kept:
            self._kept[owner] = make()
        return self._kept[owner]

    def release(self) -> None:
        """Free the shared and the kept buffers."""
        self._shared.clear()
        self._kept.clear()

    def new_modes(self, components: int | None = None) -> Array:
        """Zeros for one scalar, or with a leading axis for that many components."""
        if components is None:
            return arrays.zeros(self.mode_shape, self.kind)
        return arrays.stacked(
            arrays.aligned_rows(components, prod(arrays.padded(self.mode_shape)), self.kind), self.mode_shape
        )

    @cached_property
    def no_potential(self) -> Array:
        """Zeros at every local grid point, in the memory of one row."""
        return self.rows.nothing

    @cached_property
    def rows(self) -> Layout:
        return Layout(self.grid, self.value_index, self.real, False, self.components)

    @cached_property
    def columns(self) -> Layout:
        return Layout(self.grid, self.mode_index, self.real, True, self.components)

    def inner(self, a: Array, b: Array) -> float:
        """Re ∫ conj(a)·b, from the modes of both."""
        return self.grid.volume * float(self.sharers.sum(self.kernels.marginals(a, b)[0].real.sum()))

    def overlaps(self, a: Array, b: Array) -> Array:
        """Return Re ∫ conj(a)·b for each component, from the modes of both."""
        return self.grid.volume * self.sharers.sum([self.kernels.marginals(*pair)[0].real.sum() for pair in zip(a, b)])

    def peak(self, values: Array) -> float:
        """The greatest density, of all components together."""
        if values.ndim == self.grid.ndim or len(values) == 1:
            return float(self.sharers.max(self.kernels.peak(values)))
        return float(self.sharers.max(max((abs(values[:, *rows]) ** 2).sum(0).max() for rows in self.row_blocks())))

    def face_shares(self, values: Array) -> list[float]:
        """For each axis, the mass on the box's face as a share of that on the fullest plane."""
        lines = self.mass_along_axes(values, self.value_index)
        return [min(line[0], line[-1]) / max(line.max(), 1e-300) for line in lines]

    def integral(self, sums: Any) -> Any:
        """Integrals over the box, from each rank's sums over its grid points."""
        return self.sharers.sum(sums) * (self.grid.volume / self.grid.size)

    def spectral_sums(self, modes: Array) -> SpectralSums:
        """The integrals of |ψ̂|² times 1, k, k², and 1 on the highest third of the modes; each for every axis."""
        sums = [
            np.array([np.ones(len(w.k)), w.k, w.k**2, abs(w.numbers) > n / 3]) @ marginal.real
            for w, n, marginal in zip(self.band, self.grid.shape, self.kernels.marginals(modes, modes))
        ]
        return SpectralSums(*self.grid.volume * self.sharers.sum(sums).T)

    def mass_along_axes(self, array: Array, index: Index) -> list[Array]:
        """For each whole axis, the sum of |array|² over the others. This rank's part of the array lies at `index`."""
        lines = [np.zeros(n) for n in self.grid.shape]
        for line, part, marginal in zip(lines, index, self.kernels.marginals(array, array)):
            line[part] = marginal.real
            self.sharers.sum_in_place(line)
        return lines

    def collect(self, values: Array, normal: int | None = None) -> Array:
        """Gather grid values on the root: the middle plane across the axis `normal`, or with None the whole field."""
        index, shape, piece = list(self.value_index), list(self.grid.shape), cast(Any, None)
        if normal is None:
            piece = values
        else:
            run, middle = index.pop(normal), shape.pop(normal) // 2
            if run.start <= middle < run.stop:
                piece = values.take(middle - run.start, normal)
        whole = np.empty(shape if self.sharers.is_root else 0, complex)
        # MPI counts bytes in 32 bits, so the root takes only so much at a time.
        runs = [] if piece is None else arrays.blocks(piece.shape, points=max(1, _GATHERED // self.sharers.size))
        for turn in range(int(self.sharers.max(len(runs)))):
            own = [(arrays.within(tuple(index), rows), piece[rows]) for (rows,) in runs[turn : turn + 1]]
            for place, block in chain(*self.sharers.gather(own)):
                whole[place] = block
        return whole

    def momentum_factors(self, axis: int) -> list[Array | None]:
        """The factors that apply −i∂ along one axis."""
        return [w.k.astype(complex) if i == axis else None for i, w in enumerate(self.band)]

    def mesh(self, rows: Index) -> list[Array]:
        """The coordinates of some local rows, ready to broadcast."""
        return arrays.spread([self.coordinates[0][rows], *self.coordinates[1:]])

    def row_blocks(self) -> list[Index]:
        """The local grid values in blocks that fit the cache. A 1D field is one block."""
        return arrays.blocks(self.value_shape) if self.grid.ndim > 1 else [(slice(0, self.grid.size),)]


def translations(waves: Waves, offsets: Array) -> Array:
    """The factors exp(−ik·offset) that move a function along one axis, with a row for each offset."""
    turns, factors = offsets / waves.period, np.empty((len(offsets), len(waves.numbers)), complex)
    loops.phases(factors, -2 * pi * (turns - np.rint(turns)), waves.numbers)
    return factors


def translation(band: Band, offsets: Sequence[float]) -> list[Array | None]:
    """The factors for each axis that move a function by `offsets`. An axis along which it stays gets None."""
    return [translations(waves, np.array([offset]))[0] if offset else None for waves, offset in zip(band, offsets)]


def conjugate(factors: Sequence[Array | None]) -> list[Array | None]:
    return [None if factor is None else factor.conj() for factor in factors]
