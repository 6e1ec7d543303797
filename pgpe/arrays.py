"""Array types, and memory laid out so that strided FFTs do not thrash the cache."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

Array = NDArray[Any]
Size = tuple[int, ...]
Index = tuple[slice, ...]

PRECISIONS: dict[str, Any] = {"double": np.complex128, "single": np.complex64}
CACHE_POINTS = 2**14
"""Complex numbers per block of work: a few such blocks fit a core's second-level cache."""


def padded(shape: Size) -> Size:
    """Give the shape in memory: rows are an odd number of cache lines, and planes an odd number of rows.

    With a power of two as the stride, the entries of a column would all compete for the same few lines of the cache.
    """
    sizes = list(shape)
    if len(shape) > 1 and shape[-1] >= 16:
        sizes[-1] = 4 * (-(-shape[-1] // 4) | 1)
    if len(shape) > 2 and shape[1] >= 16:
        sizes[1] |= 1
    return tuple(sizes)


def aligned(count: int, kind: Any = complex) -> Array:
    """Zeros that start on a cache line."""
    size = count * np.dtype(kind).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(kind)


def carve(memory: Array, shape: Size) -> Array:
    """A view of `shape` with padded strides at the start of a flat buffer."""
    outer = padded(shape)
    return memory[: prod(outer)].reshape(outer)[tuple(slice(n) for n in shape)]


def stacked(memory: Array, shape: Size) -> Array:
    """Return a view of `shape` with padded strides in each row of a 2D buffer, stacked along a leading axis."""
    return as_strided(memory, (len(memory), *shape), (memory.strides[0], *carve(memory[0], shape).strides))


def zeros(shape: Size, kind: Any = complex) -> Array:
    """Zeros with padded strides."""
    return carve(aligned(prod(padded(shape)), kind), shape)


def with_padding(view: Array) -> Array:
    """The contiguous array behind a view made by `carve`."""
    return as_strided(view, padded(view.shape), view.strides)


def blocks(shape: Size, axis: int = 0, points: int = CACHE_POINTS, least: int = 1, multiple: int = 1) -> list[Index]:
    """Indices that cut an array along `axis` into blocks of about `points` entries.

    All but the last have at `least` that length along the axis, and a whole `multiple` of that number.
    """
    step = max(least, points * shape[axis] // max(1, prod(shape)))
    step += -step % multiple
    before = (slice(None),) * axis
    return [(*before, slice(i, min(i + step, shape[axis]))) for i in range(0, shape[axis], step)]


def runs(shape: Size, points: int) -> list[Index]:
    """Indices that cut an array into contiguous runs of about `points` entries, along as many axes as that takes."""
    if len(shape) < 3 or prod(shape[1:]) <= points:
        return blocks(shape, points=points)
    return [(slice(i, i + 1), *run) for i in range(shape[0]) for run in runs(shape[1:], points)]


def cut(vectors: Sequence[Any], index: Index) -> list[Any]:
    """One vector per axis, or None, each cut to a block. The index may leave out the last axes."""
    return [v if v is None or i >= len(index) else v[index[i]] for i, v in enumerate(vectors)]


def spread(vectors: Sequence[Array]) -> list[Array]:
    """One vector per axis, reshaped so that they broadcast against each other."""
    return [np.reshape(v, [-1 if i == j else 1 for j in range(len(vectors))]) for i, v in enumerate(vectors)]


def outer(vectors: Sequence[Array]) -> Array:
    """The outer product of one vector per axis."""
    return prod(spread(vectors), start=np.ones(()))


def along(matrix: Array, array: Array, axis: int, out: Array | None = None) -> Array:
    """Apply `matrix` along one axis, into a contiguous `out` if there is one.

    A real matrix times a complex array stays a real matrix product, except along the last axis.
    """
    before, after = array.shape[:axis], array.shape[axis + 1 :]
    if out is None:
        out = np.empty((*before, len(matrix), *after), np.result_type(matrix, array))
    if not after:
        np.matmul(array.reshape(-1, array.shape[-1]), matrix.T, out=out.reshape(-1, len(matrix)))
        return out
    source = np.ascontiguousarray(array).reshape(prod(before), array.shape[axis], prod(after))
    target = out.reshape(prod(before), len(matrix), prod(after))
    if matrix.dtype.kind == "f":
        source, target = source.view(source.real.dtype), target.view(target.real.dtype)
    np.matmul(matrix, source, out=target)
    return out


def within(index: Index, *part: slice) -> Index:
    """The global index of a part of the block at `index`. The part may leave out the last axes."""
    return (*(slice(run.start + p.start, run.start + p.stop) for run, p in zip(index, part)), *index[len(part) :])


def aligned_rows(count: int, length: int, kind: Any) -> Array:
    """Zeros in rows that each start on a cache line."""
    return aligned(count * (length + -length % 8), kind).reshape(count, -1)


def flat(view: Array) -> Array:
    """All the memory from an array's first entry to its last, padding included, as one row."""
    last = sum((count - 1) * stride for count, stride in zip(view.shape, view.strides)) // view.itemsize
    return as_strided(view, (last + 1,), (view.itemsize,))


def zeros_like(view: Array) -> Array:
    """Zeros with the same shape and the same strides."""
    return as_strided(aligned(len(flat(view)), view.dtype), view.shape, view.strides)
