"""Simple polygons in the x-y plane, which are prisms in 3D."""

from collections.abc import Sequence
from functools import partial
from math import factorial, inf

import numpy as np

from pgpe.arrays import Array, blocks, spread
from pgpe.fields.grid import Waves
from pgpe.potentials.nufft import point_sum
from pgpe.potentials.panels import gauss
from pgpe.potentials.shape import Curved, Patch

_MANY = 32
_SINC_LESS_ONE = (*((-1) ** n / factorial(2 * n + 1) for n in range(9, 0, -1)), 0)


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def signed_area(vertices: Array) -> float:
    """Positive for a counter-clockwise outline."""
    relative = vertices - vertices[0]
    return float(_cross(relative, np.roll(relative, -1, 0)).sum() / 2)


def first_crossing(vertices: Array) -> tuple[int, int] | None:
    """Two edges that meet although they are not neighbours. Edge i starts at vertex i."""
    starts, ends = vertices, np.roll(vertices, -1, 0)
    lows, highs = np.minimum(starts, ends), np.maximum(starts, ends)
    for i, (a, b) in enumerate(zip(starts, ends)):
        others = np.arange(i + 2, len(vertices) - (i == 0))
        others = others[((lows[others] <= highs[i]) & (highs[others] >= lows[i])).all(1)]
        c, d = starts[others], ends[others]
        meets = (_cross(b - a, c - a) * _cross(b - a, d - a) <= 0) & (_cross(d - c, a - c) * _cross(d - c, b - c) <= 0)
        if meets.any():
            return i, int(others[meets][0])
    return None


class Prism(Curved):
    """1 inside a closed outline that does not cross itself."""

    def __init__(self, vertices: Array, ndim: int) -> None:
        self.corners = vertices if signed_area(vertices) > 0 else vertices[::-1]
        self._ends = np.roll(self.corners, -1, 0)
        self._low, self._high = vertices.min(0), vertices.max(0)
        self.extent = (*zip(self._low.tolist(), self._high.tolist()), *[None] * (ndim - 2))

    def transform(self, waves: Sequence[Waves]) -> Array:
        """Integrate by the divergence theorem: (i/|k|²)·Σ (k × edge)·(the mean of exp(−ik·x) on that edge)."""
        kx, ky = spread([w.k for w in waves])
        middle = (self._low + self._high) / 2
        squared = kx**2 + ky**2
        # The k × edge add up to zero, so near k = 0 we sum each mean less one, and nothing cancels.
        near = np.nonzero(squared * ((self._high - middle) ** 2).sum() < 1)
        qx, qy = kx[near[0], 0], ky[0, near[1]]
        sides, middles = self._ends - self.corners, (self._ends + self.corners) / 2 - middle
        total, total_near = (_by_nodes if len(sides) > _MANY else _by_edges)(sides, middles, waves), 0j * qx
        for (rows,) in blocks((len(sides), len(qx))):
            (dx, dy), (mx, my) = sides[rows].T[..., None], middles[rows].T[..., None]
            turn = np.expm1(-1j * (qx * mx + qy * my))
            fade = np.polyval(_SINC_LESS_ONE, ((qx * dx + qy * dy) / 2) ** 2)
            total_near += ((qx * dy - qy * dx) * (turn + fade + turn * fade)).sum(0)
        total[near] = total_near
        result = np.where(squared > 0, 1j * total / np.maximum(squared, 1e-300), signed_area(self.corners))
        return result * np.exp(-1j * kx * middle[0]) * np.exp(-1j * ky * middle[1])

    def sample(self, x: Sequence[Array], t: float) -> Array:
        """Return 1 at the points that have an odd number of edges above them, which are those inside."""
        (px, py), order = x[:2], np.argsort(x[1])
        crossings = np.zeros((len(px), len(py) + 1), np.uint8)
        for (ax, ay), (bx, by) in zip(self.corners, self._ends):
            if len(columns := np.flatnonzero((ax <= px) != (bx <= px))):
                crossings[columns, np.searchsorted(py[order], ay + (px[columns] - ax) * (by - ay) / (bx - ax))] ^= 1
        inside = np.empty((len(px), len(py)))
        inside[:, order] = np.bitwise_xor.accumulate(crossings[:, :0:-1], 1)[:, ::-1]
        return inside.reshape(*inside.shape, *[1] * (len(x) - 2))

    def patches(self, outside: bool) -> list[Patch]:
        """Cut the polygon, or its outside, into trapezoids by a sweep along x.

        Edges divide inside from outside in turn, and a trapezoid lasts for as long as its two edges do.
        """
        (left, bottom), (right, top) = self._low, self._high
        starts = np.vstack([self.corners, [left, bottom], [left, top]])
        (ax, ay), (bx, by) = starts.T, np.vstack([self._ends, [right, bottom], [right, top]]).T
        slopes, cuts = (by - ay) / np.where(ax == bx, 1, bx - ax), np.unique(ax)
        lows, highs, count = np.minimum(ax, bx)[:-2], np.maximum(ax, bx)[:-2], len(ax)
        found: list[Patch] = []
        since: dict[int, float] = {}
        before = np.empty(0, int)
        for x, following in zip(cuts, [*cuts[1:], inf]):
            edges = np.flatnonzero((lows <= x) & (highs >= following))
            edges = edges[np.argsort(ay[edges] + (min((x + following) / 2, right) - ax[edges]) * slopes[edges])]
            lines = np.hstack([count - 2, edges, count - 1]) if following < inf else edges
            pairs = (lines[:-1] * count + lines[1:])[0 if outside else 1 :: 2]
            for pair in np.setdiff1d(before, pairs, True).tolist():
                ends = np.array([since.pop(pair), x])
                below, above = (ay[i] + (ends - ax[i]) * slopes[i] for i in divmod(pair, count))
                if (above > below).any():
                    found.append(partial(_trapezoid, ends[0], x, below, above))
            since |= dict.fromkeys(np.setdiff1d(pairs, before, True).tolist(), x)
            before = pairs
        return found


def _by_edges(sides: Array, middles: Array, waves: Sequence[Waves]) -> Array:
    kx, ky = spread([w.k for w in waves])
    total = np.zeros((kx.size, ky.size), complex)
    for (dx, dy), (mx, my) in zip(sides, middles):
        weight = (kx * dy - ky * dx) * np.sinc((kx * dx + ky * dy) / (2 * np.pi))
        total += weight * (np.exp(-1j * kx * mx) * np.exp(-1j * ky * my))
    return total


def _by_nodes(sides: Array, middles: Array, waves: Sequence[Waves]) -> Array:
    """Take the sum of `_by_edges` by Gauss rules along the edges, in a time that does not grow as edges times modes."""
    kappas = abs(sides) @ [abs(w.k).max() for w in waves] / 2
    counts, parts = 4 * np.ceil(kappas / 8 + 1.25 * kappas ** (1 / 3) + 1).astype(int), []
    for count in np.unique(counts).tolist():
        (nodes, weights), side, middle = (
            gauss(count),
            sides[counts == count, :, None],
            middles[counts == count, :, None],
        )
        parts.append(np.concatenate([middle + side * nodes / 2, side * weights / 2], 1).swapaxes(0, 1).reshape(4, -1))
    x, y, dx, dy = np.hstack(parts)
    kx, ky = spread([w.k for w in waves])
    return kx * point_sum([x, y], dy, waves) - ky * point_sum([x, y], dx, waves)


def _trapezoid(left: float, right: float, below: Array, above: Array, u: Sequence[Array]) -> tuple[list[Array], Array]:
    bottom, top = (line[0] + (line[1] - line[0]) * u[0] for line in (below, above))
    return [left + (right - left) * u[0], bottom + (top - bottom) * u[1]], (right - left) * (top - bottom)
