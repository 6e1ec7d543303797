"""Estimates, from a few samples, of how far a shape jumps and of where terms overlap."""

from math import ceil

import numpy as np

from pgpe.arrays import Array
from pgpe.fields.grid import Grid
from pgpe.potentials.clipped import Clipped
from pgpe.potentials.disorder import Speckle
from pgpe.potentials.pixels import Pixels
from pgpe.potentials.profiled import Profiled
from pgpe.potentials.rough import OversampledFunction
from pgpe.potentials.sampling import probe_points, unit_samples
from pgpe.potentials.shape import Shape
from pgpe.potentials.solids import Delta
from pgpe.potentials.terms import RoughTerm


def uncut(term: RoughTerm) -> Shape:
    return term.shape.whole if isinstance(term.shape, Clipped) else term.shape


def _places(shape: Shape, grid: Grid, least: int = 16, beyond: int = 0) -> list[Array]:
    """Points over the shape's extent, a cell apart if that is not too many, and some `beyond` it."""
    most, x = round(2 ** (15 / max(1, len(shape.bounded)))), [np.array([axis.lower]) for axis in grid.axes]
    for i, (low, high) in zip(shape.bounded, shape.intervals):
        count = min(most, max(least, ceil((high - low) / grid.axes[i].spacing)))
        x[i] = low + (high - low) / count * np.arange(0.4321 - beyond, count + beyond)
    return x


def _finite(values: Array) -> Array:
    return np.nan_to_num(values, posinf=0, neginf=0)


def _profile_on_edge(shape: Profiled, grid: Grid) -> float:
    x = _places(shape.support, grid, beyond=1)
    for i in set(shape.bounded) - set(shape.support.bounded):
        x[i] = _places(shape, grid)[i][::4]
    mask, values = shape.mask(x), _finite(shape.sample(x, 0.0))
    jumps = [np.zeros(1)]
    for axis in shape.support.bounded:
        changes = np.diff(mask, axis=axis)
        jumps.append((np.diff(values, axis=axis) * np.sign(changes))[changes != 0])
    return float(max(np.concatenate(jumps), key=abs))


def tallest_jump(term: RoughTerm, grid: Grid, t: float) -> float:
    """The most that the term changes across a cell, for an amplitude of 1."""
    shape = uncut(term)
    if not shape.bounded or isinstance(shape, Speckle):
        return 0.0
    if isinstance(shape, Profiled):
        return _profile_on_edge(shape, grid)
    if not isinstance(shape, Pixels | OversampledFunction):
        return 1 / grid.axes[0].spacing if isinstance(shape, Delta) else 1.0
    x, jump = _places(shape, grid, least=2), 0.0
    values = _finite(shape.sample(x, t))
    for i, (low, high) in zip(shape.bounded, shape.intervals):
        ahead = low + (x[i] + grid.axes[i].spacing - low) % max(grid.axes[i].length, high - low)
        others = _finite(shape.sample([*x[:i], ahead, *x[i + 1 :]], t))
        jump = max(jump, abs(others * np.expand_dims(ahead < high, list({*range(grid.ndim)} - {i})) - values).max())
    return float(jump)


def covered(term: RoughTerm, other: RoughTerm, grid: Grid, t: float) -> float:
    """The share of a term's region in which another term is present too."""
    own = [xi + c for xi, c in zip(_places(term.shape, grid), term.position(t))]
    x = probe_points(grid) if term.complement else own
    here, there = (unit_samples(each, grid, x, t) != 0 for each in (term, other))
    return float(there[here].mean()) if here.any() else 0.0
