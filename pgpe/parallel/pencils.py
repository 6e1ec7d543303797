"""The pencil decomposition: which rank holds which part of a global array.

An FFT needs its axis whole on one rank. So each rank holds a pencil, a block that is whole along one axis and cut along
the others, and the ranks exchange blocks to make the next axis whole. In 2D a pencil is a slab. The exchange is that of
mpi4py-fft (Dalcin, Mortensen and Keyes, J. Parallel Distrib. Comput. 128 (2019) 137).

Layout `a` has axis `a` whole. Modes live in layout 0 and grid values in the last layout. Layouts `a` and `a + 1` differ
by an exchange along axis `a` of the process grid.
"""

from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from pgpe.arrays import Array, Index, Size, with_padding
from pgpe.errors import InputError
from pgpe.parallel import tally
from pgpe.parallel.comm import ALONE, Comm


def _arrangements(shape: Size, ranks: int) -> list[Size]:
    limits = [min(pair) for pair in pairwise(shape)]
    if len(shape) == 2:
        return [(ranks,)] if ranks <= limits[0] else []
    rows = [p for p in range(1, min(ranks, limits[0]) + 1) if ranks % p == 0]
    return [(p, ranks // p) for p in rows if ranks // p <= limits[1]]


def most_ranks(shape: Size, ranks: int) -> int:
    """The largest count up to `ranks` over which an array can be divided."""
    if len(shape) == 1:
        return 1
    ceiling = min(ranks, prod(min(pair) for pair in pairwise(shape)))
    return next(count for count in range(ceiling, 0, -1) if _arrangements(shape, count))


def process_grid(shape: Size, ranks: int) -> Size:
    """The most nearly square process grid that leaves no rank empty. 1D is never divided."""
    if len(shape) == 1:
        return ()
    if not (options := _arrangements(shape, ranks)):
        raise InputError(
            f"domain.points: a {'×'.join(map(str, shape))} grid cannot be divided among {ranks} ranks. "
            f"Use {most_ranks(shape, ranks)} ranks, or more points."
        )
    return min(options, key=lambda option: (sum(option), option[-1]))


def largest_block(shape: Size, processes: Size, layout: int) -> Size:
    """The shape of the biggest rank's part in a layout."""
    parts = (*processes[:layout], 1, *processes[layout:])
    return tuple(-(-n // p) for n, p in zip(shape, parts))


class Pencils:
    """The layouts of one global shape on one process grid."""

    def __init__(self, comm: Comm, shape: Size, processes: Size, kind: Any = complex) -> None:
        self.comm = comm if processes else ALONE
        self.shape, self.processes = shape, processes
        self.lines = [ALONE] * len(processes)
        self.index: list[Index] = [tuple(slice(0, n) for n in shape)] * len(shape)
        self._transfers: dict[int, Any] = {}
        if self.comm.size > 1:
            from pgpe.parallel import redistribution

            lines = redistribution.process_lines(comm, processes)
            chain = redistribution.pencils(lines, shape)
            self.lines = [Comm(line) for line in lines[:-1]]
            self.index = [tuple(slice(s, s + n) for s, n in zip(p.substart, p.subshape)) for p in chain]
            for axis in np.flatnonzero(np.array(processes) > 1).tolist():
                self._transfers[axis] = redistribution.PaddedTransfer(chain[axis], chain[axis + 1], kind)
        self.local = [tuple(part.stop - part.start for part in index) for index in self.index]

    def exchanges(self, layout: int) -> bool:
        """Whether going from this layout to the next moves any data."""
        return layout in self._transfers

    def ascend(self, layout: int, source: Array, target: Array) -> None:
        """Move an array from `layout` to the next one. It may have a leading axis of components."""
        self._move(layout, source, target, forward=True)

    def descend(self, layout: int, source: Array, target: Array) -> None:
        """Move an array to `layout` from the next one."""
        self._move(layout, source, target, forward=False)

    def _move(self, layout: int, source: Array, target: Array, forward: bool) -> None:
        transfer, stacked = self._transfers[layout], source.ndim > len(self.shape)
        with tally.collective("alltoall", source.nbytes - source.nbytes // self.processes[layout]):
            if stacked and len(source) > 1:
                transfer.together(source, target, forward)
            else:
                whole = (with_padding(array[0] if stacked else array) for array in (source, target))
                (transfer.forward if forward else transfer.backward)(*whole)

    def sharing_modes(self, axes: list[int]) -> Comm:
        """The ranks whose modes differ from this rank's only along `axes`."""
        lines = [self.lines[axis - 1] for axis in axes if axis > 0]
        if len(lines) > 1:
            return self.comm
        return lines[0] if lines else ALONE

    def with_next(self, values: Array) -> Array:
        """Copy this rank's grid values, with one more layer along each axis that holds their periodic neighbours."""
        found = np.empty([n + 1 for n in values.shape], values.dtype)
        found[tuple(slice(n) for n in values.shape)] = values
        for axis, planes in enumerate(np.moveaxis(found, axis, 0) for axis in range(values.ndim)):
            line = self.lines[axis] if axis < len(self.lines) else ALONE
            planes[-1] = line.from_next(np.ascontiguousarray(planes[0]))
        return found

    def next_along(self, values: Array, axis: int) -> Array:
        """Each grid point's periodic neighbour along `axis`."""
        line = self.lines[axis] if axis < len(self.lines) else ALONE
        first, rest = np.split(values, [1], axis)
        return np.concatenate([rest, line.from_next(np.ascontiguousarray(first))], axis)
