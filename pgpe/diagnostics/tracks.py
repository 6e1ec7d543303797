"""Follow vortices from one time to the next, through births and annihilations."""

from collections.abc import Mapping
from math import fsum, sqrt
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.model import Model
from pgpe.fields.grid import Grid

_KIND_STRIDE = 10**6
"""A vortex's kind is its charge, plus this for each component before its own."""
_GROUPS_AT_ONCE = 256
_CANDIDATES = 12
"""A vortex's partner is sought among this many of the nearest, so the cost grows only as the count of vortices."""


class Tracker:
    """Gives each vortex an id that it keeps from one time to the next.

    Each vortex is expected where its last velocity takes it. It is paired with one that was found so that the sum of
    the squared misses is least. One with no partner within reach has gone, and its id is never used again.
    """

    def __init__(self, grid: Grid) -> None:
        self._periods = np.array([axis.length for axis in grid.axes])
        self._cell = max(axis.spacing for axis in grid.axes)
        self._t, self._count = 0.0, 0
        self._last = np.empty((0, 6))
        """For each vortex: id, kind, x, y, and its velocity, which is NaN at first."""
        self.doubtful = False
        """Whether a pairing might as well have been another."""

    def saved(self) -> dict[str, Any]:
        return {"t": self._t, "count": self._count, "last": self._last.tolist()}

    def restore_saved(self, saved: Mapping[str, Any]) -> None:
        self._t, self._count, self._last = saved["t"], saved["count"], np.reshape(saved["last"], (-1, 6))

    def _wrapped(self, apart: Array) -> Array:
        return apart - self._periods * np.rint(apart / self._periods)

    def _nearest(self, expected: Array, own_kinds: Array, places: Array, kinds: Array) -> tuple[Array, Array]:
        """For each expected vortex, the numbers of the nearest found ones of its kind, and how far those are."""
        from scipy.spatial import KDTree

        candidates = np.zeros((len(expected), _CANDIDATES), int)
        misses = np.full(candidates.shape, np.inf)
        for kind in np.intersect1d(own_kinds, kinds):
            old, new = np.flatnonzero(own_kinds == kind), np.flatnonzero(kinds == kind)
            tree = KDTree(places[new] % self._periods % self._periods, boxsize=self._periods)  # twice, for −1e-17
            misses[old], found = tree.query(expected[old], _CANDIDATES)
            candidates[old] = new[np.minimum(found, len(new) - 1)]
        return candidates, misses

    def follow(self, t: float, found: Mapping[str, Array], speed: float) -> dict[str, Array]:
        """The rows of tracks.csv for the vortices that were found. None moves faster than `speed`."""
        places, last, elapsed = np.column_stack([found["x"], found["y"]]), self._last, t - self._t
        expected = last[:, 2:4] + elapsed * np.nan_to_num(last[:, 4:])
        kinds = found["charge"] + _KIND_STRIDE * found.get("component", 0)
        reach = 2 * self._cell + speed * elapsed * np.where(np.isnan(last[:, 4]), 1, 0.5)
        candidates, misses = self._nearest(expected, last[:, 1], places, kinds)
        old, choice = _pairing(candidates, misses**2 - reach[:, None] ** 2, len(places))
        new = candidates[old, choice]
        now = np.column_stack([np.full(len(places), -1), kinds, places, np.full(places.shape, np.nan)])
        now[new, 0], now[new, 4:] = last[old, 0], self._wrapped(places[new] - last[old, 2:4]) / (elapsed or np.inf)
        born = now[:, 0] < 0
        now[born, 0] = self._count + np.arange(born.sum())
        paired, misses[old, choice] = misses[old, choice], np.inf
        self.doubtful = bool(((misses[old].min(1, initial=np.inf) < 1.5 * paired) & (paired > self._cell)).any())
        self._t, self._count, self._last = t, self._count + int(born.sum()), now[np.argsort(now[:, 0])]
        ids, kinds, x, y = self._last[:, :4].T
        component = np.rint(kinds / _KIND_STRIDE).astype(int)
        rows = {"t": np.full(len(x), t), "id": ids.astype(int), "x": x, "y": y}
        rows["charge"] = kinds.astype(int) - _KIND_STRIDE * component
        return rows | ({"component": component} if "component" in found else {})


def _pairing(candidates: Array, costs: Array, count: int) -> tuple[Array, Array]:
    """Solve the assignment problem: return the vortices that get a partner, and which candidate each gets.

    Only a negative cost is worth a pairing. Groups that compete for no partner are solved apart, a few hundred at a
    time, as the solver's work grows with the square of their number.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    rows, choices = np.nonzero(costs < 0)
    size = len(costs) + count
    links = csr_matrix((np.ones(len(rows)), (rows, len(costs) + candidates[rows, choices])), (size, size))
    groups = connected_components(links, directed=False)[1][: len(costs)] // _GROUPS_AT_ONCE
    order = np.argsort(groups, kind="stable")
    batches = np.split(order, 1 + np.flatnonzero(np.diff(groups[order])))
    old, choice = np.hstack([_least_pairing(batch, candidates[batch], costs[batch]) for batch in batches])
    return old, choice


def _least_pairing(numbers: Array, candidates: Array, costs: Array) -> Array:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    rows, choices = np.nonzero(costs < 0)
    if not len(rows):
        return np.empty((2, 0), int)
    partners, columns = np.unique(candidates[rows, choices], return_inverse=True)
    # Each vortex also has a partner of its own at no cost, which stands for its end. The weights must not be zero.
    each, shift = np.arange(len(costs)), 2 * abs(costs[rows, choices]).max()
    weights = np.append(costs[rows, choices], np.zeros(len(each))) + shift
    graph = csr_matrix((weights, (np.append(rows, each), np.append(columns, len(partners) + each))))
    old, new = min_weight_full_bipartite_matching(graph)
    old, new = old[new < len(partners)], partners[new[new < len(partners)]]
    return np.array([numbers[old], (candidates[old] == new[:, None]).argmax(1)])


def vortex_speed(model: Model, grid: Grid, peak: float) -> float:
    """Bound the speed of a vortex: that of sound, or of a pair a few cells apart, plus the frame's."""
    frame = fsum(term.frame_speed(grid) for term in model.terms)
    sound = sqrt(2 * model.kinetic * abs(model.mean_field(peak)))
    return frame + max(sound, model.kinetic / (4 * max(axis.spacing for axis in grid.axes)))
