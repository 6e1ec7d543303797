"""Point values of terms on any tensor grid of the periodic box."""

from collections.abc import Sequence
from itertools import product
from math import ceil

import numpy as np

from pgpe.arrays import Array, blocks, spread
from pgpe.grid import Grid
from pgpe.potentials.shape import Interval
from pgpe.potentials.terms import RoughTerm, SmoothTerm


def _images(x: Array, span: Interval | None, period: float) -> list[tuple[Array, Array]]:
    """For each periodic copy of `span`: which points lie in it, and their place within `span`."""
    if span is None:
        return [(np.arange(len(x)), x)]
    slack = 1e-13 * period
    first = span[0] + np.maximum((x - span[0] + slack) % period - slack, 0)
    copies = [first + n * period for n in range(max(1, ceil((span[1] - span[0] - slack) / period)))]
    return [(found, copy[found]) for copy in copies if len(found := np.flatnonzero(copy < span[1] - slack))]


def add_samples(
    out: Array, term: SmoothTerm | RoughTerm, grid: Grid, x: Sequence[Array], t: float, amplitude: float
) -> None:
    """Add the term's values, for the given amplitude, at the tensor grid of the vectors `x`."""
    if isinstance(term, SmoothTerm):
        for rows in blocks(out.shape):
            out[rows] += amplitude * term.unit(spread([x[0][rows], *x[1:]]), t)
        return
    if term.complement:
        out += amplitude
        amplitude = -amplitude
    per_axis = zip(x, term.position(t), term.shape.extent, grid.axes)
    for image in product(*(_images(xi - c, span, axis.length) for xi, c, span, axis in per_axis)):
        index, places = zip(*image)
        for rows in blocks(tuple(map(len, index))):
            values = term.shape.sample([places[0][rows], *places[1:]], t)
            out[np.ix_(index[0][rows], *index[1:])] += amplitude * values
