"""The kinetic flow along a line: an FFT, a factor for each mode, and the FFT back, as one operation.

A step never needs the modes in order. So the way there decimates in frequency (Gentleman and Sande, AFIPS Fall Joint
Comput. Conf. 29 (1966) 563), which leaves them in digit-reversed order, and the way back decimates in time (Cooley and
Tukey, Math. Comp. 19 (1965) 297), which takes them so. The factors are stored in that order. The last butterfly there,
the factor and the first butterfly back are done together, in registers.

A stage of radix r cuts each part of the line, of length r·q, into r parts of length q:

    x[j + p·q] ← exp(−2πi·jp/(r·q)) · Σₛ x[j + s·q]·exp(−2πi·ps/r)

`schedule` lists a line's stages, and `transform` runs that list. Neither way is normalised.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache, reduce
from math import cos, pi, sin
from operator import add

import numpy as np

from pgpe.arrays import Array
from pgpe.stepping.fused.vectors import Complex, Int, Line, Table, loop, when, width

_RADICES = (5, 3, 4, 2)
_PART = 256
"""A part of at most this many points is finished before the next is begun, as it fits the first-level cache."""


class Stage(IntEnum):
    """What a row of a schedule does."""

    FORWARD = 0
    BACKWARD = 1
    FACTOR = 2
    """There, times a factor that all lanes share, and back."""
    LANE_FACTOR = 3
    """Times that factor and another, which differs from lane to lane."""
    MIX_LANES = 4
    """Times a matrix over the lanes."""


def radices(points: int) -> list[int] | None:
    """The radices of a line's stages, or None if its length has a prime factor above 5."""
    if points == 0:  # a 1D grid that is too short to give each lane a point
        return None
    found = []
    for radix in _RADICES:
        while points % radix == 0:
            found.append(radix)
            points //= radix
    return found if points == 1 else None


@cache
def mode_order(points: int) -> Array:
    """For each place on a transformed line, the index that its mode has in the FFT's usual order."""
    order = np.zeros(1, int)
    for radix in reversed(radices(points) or []):
        order = (np.arange(radix)[:, None] + radix * order).ravel()
    return order


@cache
def schedule(points: int, middle: Stage) -> tuple[Array, Array]:
    """Plan the way through the modes of a line, with that operation in the middle.

    Returns the stages, each as a row (what, radix, first point, end, q, first twiddle), and the twiddle factors.
    """
    rows: list[tuple[int, ...]] = []
    stages, twiddles, length = [], [np.ones(1, complex)], points
    for radix in radices(points) or []:
        length //= radix
        stages.append((radix, length, sum(map(len, twiddles))))
        twiddles.append(np.exp(-2j * pi * np.outer(np.arange(length), np.arange(1, radix)) / (radix * length)).ravel())

    def plan(first: int, end: int, stages: list[tuple[int, int, int]]) -> None:
        if middle is Stage.FACTOR and len(stages) == 1:
            rows.append((middle, stages[0][0], first, end, 1, 0))
        elif not stages:
            rows.append((middle, 1, first, end, 1, 0))
        else:
            radix, q, twiddle = stages[0]
            rows.append((Stage.FORWARD, radix, first, end, q, twiddle))
            part = q if end - first > _PART else end - first
            for start in range(first, end, part):
                plan(start, start + part, stages[1:])
            rows.append((Stage.BACKWARD, radix, first, end, q, twiddle))

    plan(0, points, stages)
    return np.array(rows), np.concatenate(twiddles)


def _dft(x: Sequence[Complex]) -> list[Complex]:
    """The butterfly: Σₛ x[s]·exp(−2πi·ps/r), for each p."""
    r = len(x)
    if r == 2:
        return [x[0] + x[1], x[0] - x[1]]
    if r == 4:
        (a, b), (c, d) = _dft(x[::2]), _dft(x[1::2])
        return [a + c, b.minus_i_times(d), a - c, b.plus_i_times(d)]
    halves = range(1, (r + 1) // 2)
    sums, differences = {s: x[s] + x[-s] for s in halves}, {s: x[s] - x[-s] for s in halves}
    found = [reduce(add, sums.values(), x[0])] * r
    for p in halves:
        even = reduce(add, [sums[s] * cos(2 * pi * p * s / r) for s in halves], x[0])
        odd = reduce(add, [differences[s] * sin(2 * pi * p * s / r) for s in halves])
        found[p], found[-p] = even.minus_i_times(odd), even.plus_i_times(odd)
    return found


def _inverse_dft(x: Sequence[Complex]) -> list[Complex]:
    first, *others = _dft(x)
    return [first, *reversed(others)]


def _butterflies(
    line: Line, what: Stage, radix: int, first: Int, end: Int, q: Int, twiddles: Table, offset: Int
) -> None:
    for start in loop(first, end, q * radix):
        for j in loop(0, q):
            places = [start + j + q * p for p in range(radix)]
            x, turns = (
                [line[place] for place in places],
                [twiddles[offset + j * (radix - 1) + p] for p in range(radix - 1)],
            )
            if what is Stage.FORWARD:
                x = _dft(x)
                x[1:] = [z * turn for z, turn in zip(x[1:], turns)]
            else:
                x = _inverse_dft([x[0], *(z.times_conj(turn) for z, turn in zip(x[1:], turns))])
            for place, z in zip(places, x):
                line[place] = z


def transform(line: Line, stages: Table, twiddles: Table, factors: Table, row: Sequence[Int], by_lane: Line) -> None:
    """Run a `schedule` on a line. `factors[*row]` are the modes' shared factors, and `by_lane` has the others."""
    for number in loop(0, stages.shape[0]):
        what, radix, first, end, q, offset = (stages[number, column] for column in range(6))
        for way in (Stage.FORWARD, Stage.BACKWARD):
            with when(what.equals(way)):
                for r in _RADICES:
                    with when(radix.equals(r)):
                        _butterflies(line, way, r, first, end, q, twiddles, offset)
        with when(what.equals(Stage.FACTOR)):
            for r in (2, 4):  # every axis has an even length, so its last radix is one of these
                with when(radix.equals(r)):
                    for start in loop(first, end, r):
                        modes = _dft([line[start + p] for p in range(r)])
                        for p, z in enumerate(
                            _inverse_dft([z * factors[*row, start + p] for p, z in enumerate(modes)])
                        ):
                            line[start + p] = z
        with when(what.equals(Stage.LANE_FACTOR)):
            for k in loop(first, end):
                line[k] = line[k] * (by_lane[k] * factors[*row, k])
        with when(what.equals(Stage.MIX_LANES)):
            for k in loop(first, end):
                line[k] = reduce(add, [line[k].rolled(d) * by_lane[k * width() + d] for d in range(width())])
