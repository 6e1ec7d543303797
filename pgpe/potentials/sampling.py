"""Evaluate terms at points: on the grid for the schemes that sample them, and elsewhere for estimates and pictures."""

from collections.abc import Sequence
from itertools import product
from math import ceil

import numpy as np

from pgpe.arrays import Array, blocks, spread
from pgpe.fields.grid import Grid
from pgpe.potentials.shape import Interval, Shape
from pgpe.potentials.terms import RoughTerm, SmoothTerm


def _images(x: Array, span: Interval | None, period: float) -> list[tuple[Array, Array]]:
    """For each periodic copy of `span`: which points lie in it, and their place within `span`."""
    if span is None:
        return [(np.arange(len(x)), x)]
    slack = 1e-13 * period
    first = span[0] + np.maximum((x - span[0] + slack) % period - slack, 0)
    copies = [first + n * period for n in range(max(1, ceil((span[1] - span[0] - slack) / period)))]
    return [(found, copy[found]) for copy in copies if len(found := np.flatnonzero(copy < span[1] - slack))]


def _finite_samples(shape: Shape, grid: Grid, x: Sequence[Array], t: float) -> Array:
    """Sample a shape. On a singularity, the mean of two values from elsewhere in the cell stands in."""
    with np.errstate(invalid="ignore"):
        if np.isfinite(values := shape.sample(x, t)).all():
            return values
        offsets = [0.3 * 0.9**i * axis.spacing for i, axis in enumerate(grid.axes)]
        before, after = (shape.sample([xi + sign * d for xi, d in zip(x, offsets)], t) for sign in (-1, 1))
        return np.where(np.isfinite(values), values, (before + after) / 2)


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
    per_axis = zip(x, term.position(t), (shape := term.shape.at(t)).extent, grid.axes)
    for image in product(*(_images(xi - c, span, axis.length) for xi, c, span, axis in per_axis)):
        index, places = zip(*image)
        for rows in blocks(tuple(map(len, index))):
            values = _finite_samples(shape, grid, [places[0][rows], *places[1:]], t)
            out[np.ix_(index[0][rows], *index[1:])] += amplitude * values


def probe_points(grid: Grid, count: int = 2**15) -> list[Array]:
    """A thinned grid for estimates. It is shifted off the grid's points, where singularities tend to lie."""
    stride = ceil(max(1, grid.size / count) ** (1 / grid.ndim))
    places = [np.arange(0.4321, axis.points, min(stride, axis.points / 2)) for axis in grid.axes]
    return [axis.lower + axis.spacing * place for axis, place in zip(grid.axes, places)]


def unit_samples(term: SmoothTerm | RoughTerm, grid: Grid, x: Sequence[Array], t: float) -> Array:
    """The term's values for an amplitude of 1, and zero where it has none."""
    values = np.zeros([len(xi) for xi in x])
    add_samples(values, term, grid, x, t, 1.0)
    return np.nan_to_num(values, posinf=0, neginf=0)


def unit_span(term: SmoothTerm | RoughTerm, grid: Grid, t: float) -> tuple[float, float]:
    """About the term's least and greatest value for an amplitude of 1. A small shape is sampled within its extent."""
    x = probe_points(grid)
    if isinstance(term, RoughTerm) and not term.complement:
        for axis, (low, high) in zip(term.shape.bounded, term.shape.intervals):
            x[axis] = term.center[axis](t) + low + (high - low) * (np.arange(32) + 0.4321) / 32
    values = unit_samples(term, grid, x, t)
    return min(float(values.min()), 0.0), max(float(values.max()), 0.0)
