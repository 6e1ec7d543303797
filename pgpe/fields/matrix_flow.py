"""Apply exp(z·M) to the components at each point, where the matrix M differs from point to point.

The exponential is Taylor's series, summed by Horner's rule up to round-off. A large exponent is first cut into equal
parts. Only the entries of M that can differ from zero are listed, by their `places`, which are (row, column).

The loops work on a run of points at a time. There, an array is indexed [real or imaginary part, entry, point], so that
the compiler can put neighbouring points in one vector register.
"""

import math
from typing import Any

import numba
import numpy as np

from pgpe.arrays import Array
from pgpe.fields.compiling import PARTS, kernel, part_row

_RUN = 128
_LARGEST_EXPONENT, _MOST_PARTS, MOST_ITERATIONS = 1.0, 100_000, 200
_CALLED_BY_KERNELS: Any = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}, "no_cpython_wrapper": True}
_copier: Any = numba.njit(**_CALLED_BY_KERNELS)
_helper: Any = numba.njit(**_CALLED_BY_KERNELS | {"_nrt": False})
"""These allocate nothing, and it would be slow to count the references to their rows."""


@_helper
def _fill(array: Array, value: float) -> None:
    """A loop, as an assignment to a slice takes seconds to compile."""
    for part in range(array.shape[0]):
        for entry in range(array.shape[1]):
            for p in range(_RUN):
                array[part, entry, p] = value


@_helper
def _bound(places: Array, matrix: Array, sums: Array, points: int) -> float:
    """Bound the norm of M at all these points, by the sum of its entries' sizes in each row."""
    _fill(sums, 0.0)
    for e in range(len(places)):
        total, real, imag = sums[0, places[e, 0]], matrix[0, e], matrix[1, e]
        for p in range(points):
            total[p] += abs(real[p]) + abs(imag[p])
    most = 0.0
    for row in range(sums.shape[1]):
        for p in range(points):
            most = max(most, sums[0, row, p])
    return most


@_helper
def _multiply(out: Array, places: Array, matrix: Array, vector: Array, points: int) -> None:
    """out ← M·vector."""
    _fill(out, 0.0)
    for e in range(len(places)):
        row, column = places[e, 0], places[e, 1]
        out_real, out_imag, real, imag = out[0, row], out[1, row], vector[0, column], vector[1, column]
        a, b = matrix[0, e], matrix[1, e]
        for p in range(points):
            x, y = real[p], imag[p]
            out_real[p] += a[p] * x - b[p] * y
            out_imag[p] += a[p] * y + b[p] * x


@_helper
def _exponentiate(
    psi: Array, places: Array, matrix: Array, z: complex, points: int, work: Array, round_off: float
) -> None:
    """ψ ← exp(z·M)ψ on one run of points. `work` has room for two more vectors."""
    total, product = work[0], work[1]
    size = abs(z) * _bound(places, matrix, product, points)
    if not size < _MOST_PARTS * _LARGEST_EXPONENT:
        _fill(psi, np.nan)  # the run then ends, as for any overflow
        return
    parts = math.ceil(size / _LARGEST_EXPONENT)
    order, left_out = 0, size / max(parts, 1)
    while left_out > round_off:
        order += 1
        left_out *= size / parts / (order + 1)
    for _ in range(parts):
        for n in range(order, 0, -1):
            _multiply(product, places, matrix, psi if n == order else total, points)
            a, b, out = z.real / (parts * n), z.imag / (parts * n), psi if n == 1 else total
            for c in range(psi.shape[1]):
                real, imag, out_real, out_imag = psi[0, c], psi[1, c], out[0, c], out[1, c]
                x, y = product[0, c], product[1, c]
                for p in range(points):
                    new_real, new_imag = real[p] + (a * x[p] - b * y[p]), imag[p] + (a * y[p] + b * x[p])
                    out_real[p], out_imag[p] = new_real, new_imag


@_copier
def _load(out: Array, psi: Array, i: int, j: int, first: int, points: int) -> None:
    for c in range(len(psi)):
        line, real, imag = part_row(psi, c, i, j)[first:], out[0, c], out[1, c]
        for p in range(points):
            real[p], imag[p] = line[p].real, line[p].imag


@_copier
def _store(psi: Array, values: Array, i: int, j: int, first: int, points: int) -> None:
    for c in range(len(psi)):
        line, real, imag = part_row(psi, c, i, j)[first:], values[0, c], values[1, c]
        for p in range(points):
            line[p] = complex(real[p], imag[p])


@kernel(f"{PARTS}, int64[:, ::1], Array(complex128, 4, 'A', readonly=True), complex128", on_demand=True)
def by_given_matrix(psi: Array, places: Array, entries: Array, z: complex) -> None:
    """ψ ← exp(z·M)ψ, where `entries` has the listed entries of M at ψ's points."""
    values, work = np.zeros((2, len(psi), _RUN)), np.zeros((2, 2, len(psi), _RUN))
    matrix, round_off = np.zeros((2, len(places), _RUN)), np.finfo(psi.real.dtype).eps / 8
    for i in range(psi.shape[1]):
        for j in range(psi.shape[2]):
            for first in range(0, psi.shape[3], _RUN):
                points = min(_RUN, psi.shape[3] - first)
                for e in range(len(places)):
                    for p in range(points):
                        entry = entries[e, i, j, first + p]
                        matrix[0, e, p], matrix[1, e, p] = entry.real, entry.imag
                _load(values, psi, i, j, first, points)
                _exponentiate(values, places, matrix, z, points, work, round_off)
                _store(psi, values, i, j, first, points)


@kernel(f"{PARTS}, Array(complex128, 4, 'A', readonly=True)", on_demand=True)
def times_two_by_two(psi: Array, entries: Array) -> None:
    """Multiply two components by a matrix at each point. `entries` has its four entries row by row."""
    for i in range(psi.shape[1]):
        for j in range(psi.shape[2]):
            first, second = part_row(psi, 0, i, j), part_row(psi, 1, i, j)
            for k in range(len(first)):
                a, b = first[k], second[k]
                first[k] = entries[0, i, j, k] * a + entries[1, i, j, k] * b
                second[k] = entries[2, i, j, k] * a + entries[3, i, j, k] * b


@_helper
def _own_matrix(
    matrix: Array, psi: Array, places: Array, listed: Array, numbers: Array, points: int, mean: Array
) -> None:
    """Sum M = Σ weight·conj⟨T⟩·T, with ⟨T⟩ = ψ†Tψ. `by_own_matrix` explains the arguments."""
    _fill(matrix, 0.0)
    start, mean_real, mean_imag = 0, mean[0, 0], mean[1, 0]
    while start < len(listed):
        stop = start
        _fill(mean, 0.0)
        while stop < len(listed) and listed[stop, 0] == listed[start, 0]:
            row, column, value = places[listed[stop, 1], 0], places[listed[stop, 1], 1], numbers[stop, 0]
            a, b, x, y = psi[0, row], psi[1, row], psi[0, column], psi[1, column]
            for p in range(points):
                mean_real[p] += value * (a[p] * x[p] + b[p] * y[p])
                mean_imag[p] += value * (a[p] * y[p] - b[p] * x[p])
            stop += 1
        for n in range(start, stop):
            real, imag, factor = matrix[0, listed[n, 1]], matrix[1, listed[n, 1]], numbers[n, 0] * numbers[n, 1]
            for p in range(points):
                real[p] += factor * mean_real[p]
                imag[p] -= factor * mean_imag[p]
        start = stop


@kernel(f"{PARTS}, int64[:, ::1], int64[:, ::1], float64[:, ::1], complex128", on_demand=True)
def by_own_matrix(psi: Array, places: Array, listed: Array, numbers: Array, z: complex) -> None:
    """ψ ← exp(z·M)ψ, where ψ itself makes M = Σ weight·conj(ψ†Tψ)·T from some real matrices T.

    `listed` and `numbers` have a row for each entry of a T that is not zero: the T's number and the entry's index in
    `places`; and the entry's value and the T's weight. If z has a real part, M changes on the way, and is taken
    halfway.
    """
    values, work = np.zeros((2, len(psi), _RUN)), np.zeros((2, 2, len(psi), _RUN))
    matrix, mean = np.zeros((2, len(places), _RUN)), np.zeros((2, 1, _RUN))
    round_off = np.finfo(psi.real.dtype).eps / 8
    for i in range(psi.shape[1]):
        for j in range(psi.shape[2]):
            for first in range(0, psi.shape[3], _RUN):
                points = min(_RUN, psi.shape[3] - first)
                _load(values, psi, i, j, first, points)
                _own_matrix(matrix, values, places, listed, numbers, points, mean)
                if z.real:
                    _exponentiate(values, places, matrix, z / 2, points, work, round_off)
                    _own_matrix(matrix, values, places, listed, numbers, points, mean)
                    _load(values, psi, i, j, first, points)
                _exponentiate(values, places, matrix, z, points, work, round_off)
                _store(psi, values, i, j, first, points)


@_helper
def _update(middle: Array, start: Array, product: Array, z: complex, points: int, least: Array) -> bool:
    """middle ← start + z·product. Tells whether that has changed some point by more than √least."""
    moved = False
    for c in range(start.shape[1]):
        for p in range(points):
            real = start[0, c, p] + (z.real * product[0, c, p] - z.imag * product[1, c, p])
            imag = start[1, c, p] + (z.real * product[1, c, p] + z.imag * product[0, c, p])
            moved |= (real - middle[0, c, p]) ** 2 + (imag - middle[1, c, p]) ** 2 > least[p]
            middle[0, c, p], middle[1, c, p] = real, imag
    return moved


@kernel(f"{PARTS}, int64[:, ::1], int64[:, ::1], float64[:, ::1], complex128", on_demand=True)
def by_midpoint_rule(psi: Array, places: Array, listed: Array, numbers: Array, z: complex) -> None:
    """Solve the same equation for an M that its own flow changes: ψ ← ψ + z·M(φ)·φ, where φ lies halfway.

    This implicit rule keeps every quadratic invariant, such as the density and the spin. φ is found by iteration.
    """
    start, middle, product = np.zeros((2, len(psi), _RUN)), np.zeros((2, len(psi), _RUN)), np.zeros((2, len(psi), _RUN))
    matrix, mean, least = np.zeros((2, len(places), _RUN)), np.zeros((2, 1, _RUN)), np.zeros(_RUN)
    for i in range(psi.shape[1]):
        for j in range(psi.shape[2]):
            for first in range(0, psi.shape[3], _RUN):
                points = min(_RUN, psi.shape[3] - first)
                _load(start, psi, i, j, first, points)
                _load(middle, psi, i, j, first, points)
                for p in range(points):
                    least[p] = 0.0
                    for c in range(len(psi)):
                        least[p] += 1e-30 * (start[0, c, p] ** 2 + start[1, c, p] ** 2)
                for _ in range(MOST_ITERATIONS):
                    _own_matrix(matrix, middle, places, listed, numbers, points, mean)
                    _multiply(product, places, matrix, middle, points)
                    if not _update(middle, start, product, z / 2, points, least):
                        break
                else:
                    _fill(product, np.nan)
                _update(middle, start, product, z, points, least)
                _store(psi, middle, i, j, first, points)


def plain_exponential(matrices: Array, z: complex, psi: Array) -> Array:
    """The same in NumPy, from the eigenvectors. The Hermitian `matrices` are indexed [points…, row, column]."""
    levels, vectors = np.linalg.eigh(matrices)
    return np.einsum("...jn,...n,...kn,k...->j...", vectors, np.exp(z * levels), vectors.conj(), psi)


def two_by_two_exponential(entries: Array, z: complex) -> Array:
    """Give exp(z·M) in double precision, for Hermitian matrices whose four `entries` are listed row by row.

    With M = m + B, where B has no trace and the eigenvalues ±r: exp(z·M) = exp(z·m)·(cosh(z·r) + B·sinh(z·r)/r).
    """
    first, upper, lower, last = entries
    mean, half_difference = (first + last).real / 2, (first - last).real / 2
    r = np.hypot(half_difference, abs(upper))
    even, odd = np.exp(z * mean) * np.cosh(z * r), np.exp(z * mean) * np.sinh(z * r) / np.where(r, r, 1)
    return np.array([even + odd * half_difference, odd * upper, odd * lower, even - odd * half_difference])
