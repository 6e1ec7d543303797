"""The edges of polygons and pictures as many small, flat pieces, and the depth behind them. Lengths are in cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from pgpe.arrays import Array

Inside = Callable[[Array], Array]
"""Whether each of some points, given as rows, lies in a shape."""
_FINE = 0.6


@dataclass(frozen=True)
class Pieces:
    """Indexed by piece: its middle, its normal, and the vectors from its middle to its rim."""

    middles: Array
    normals: Array
    spans: Array


def of_polygon(corners: Array) -> tuple[Pieces, Inside]:
    import shapely

    edges = np.roll(corners, -1, 0) - corners
    counts = np.ceil(4 * np.hypot(*edges.T)).astype(int)
    which = np.repeat(np.arange(len(edges)), counts)
    halves = edges[which] / (2 * counts[which, None])
    places = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
    normals = halves[:, ::-1] * [1, -1] / np.hypot(*halves.T)[:, None]
    shapely.prepare(polygon := shapely.Polygon(corners))
    pieces = Pieces(corners[which] + (2 * places[:, None] + 1) * halves, normals, halves[:, None])
    return pieces, lambda points: shapely.contains_xy(polygon, *points.T)


def of_picture(field: Array, low: Array, high: Array) -> tuple[Pieces, Inside]:
    """Find the edge of the region where a picture is above ½. The picture fills the box from `low` to `high`.

    Steps between pixels much smaller than a cell are smoothed into the line that they draw. Larger ones are kept.
    """
    fine = ((high - low) / field.shape < _FINE).all()
    grey = field.dtype != bool
    factors = np.ceil((high - low) / field.shape / (0.5 if grey else 1) - 1e-9).astype(int)
    if factors.max() > 1:
        field = ndimage.zoom(field, factors, order=int(grey), mode="nearest", grid_mode=True)
    pixel, mask, unit = (high - low) / field.shape, field > 0.5, np.eye(field.ndim)
    faces = [np.argwhere(np.diff(mask, axis=axis, prepend=False, append=False)) for axis in range(mask.ndim)]
    axes = np.repeat(np.arange(mask.ndim), list(map(len, faces)))
    spans = np.array([np.delete(unit * pixel / 2, axis, 0) for axis in range(mask.ndim)])
    pieces = Pieces(low + pixel * (np.concatenate(faces) + (1 - unit[axes]) / 2), unit[axes], spans[axes])
    smooth = grey or (fine and mask.ndim > 1)
    if smooth:
        blurred = ndimage.gaussian_filter(field, np.minimum(1.5, 0.5 / pixel), output=np.float32, mode="nearest")
        field = np.where(_near_corners(mask), field, blurred)

    def level(points: Array) -> Array:
        return ndimage.map_coordinates(field, ((points - low) / pixel - 0.5).T, float, int(smooth), "nearest") - 0.5

    def inside(points: Array) -> Array:
        return (level(points) > 0) & ((points > low) & (points < high)).all(1)

    return _onto_contour(pieces, level, pixel, low, high) if smooth else pieces, inside


def _near_corners(mask: Array) -> Array:
    """Mark the pixels near a true corner: where two straight runs of three pixels meet, as on no slanted line."""
    found, signs = np.zeros(mask.shape, bool), np.repeat([1, -1], 3)
    for first, second in combinations(range(mask.ndim), 2):
        across = ndimage.correlate1d(mask.view(np.int8), signs, first, mode="nearest")
        found |= abs(ndimage.correlate1d(across, signs, second, mode="nearest")) >= 9
    return ndimage.maximum_filter(found, 7)


def _onto_contour(pieces: Pieces, level: Callable[[Array], Array], pixel: Array, low: Array, high: Array) -> Pieces:
    """Move and turn each piece onto the zero of `level`, if there is one near, and it is not the picture's rim."""
    middles = pieces.middles
    for _ in range(3):
        slopes = np.transpose([(level(middles + d / 2) - level(middles - d / 2)) / d.sum() for d in np.diag(pixel)])
        sizes = np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-9)
        middles = middles - level(middles)[:, None] * slopes / sizes**2
    rim = (np.minimum(pieces.middles - low, high - pieces.middles) < pixel / 4).any(1)
    moved = ((abs(middles - pieces.middles) <= 1.5 * pixel).all(1) & (abs(level(middles)) < 0.02) & ~rim)[:, None]
    normals = np.where(moved, slopes / sizes, pieces.normals)
    tangents = np.linalg.svd(normals[:, None])[2][:, 1:] * (0.6 * pixel.max())
    return Pieces(np.where(moved, middles, pieces.middles), normals, np.where(moved[..., None], tangents, pieces.spans))


class Edge:
    """The edge of the union of a shape's copies, which lie at the given offsets on each axis."""

    def __init__(self, pieces: Pieces, inside: Inside, offsets: Sequence[Sequence[float]], bounds: Array) -> None:
        self._inside, self._offsets = inside, [np.array(offset) for offset in product(*offsets)]
        self._extent = pieces.middles.min(0, initial=np.inf) - 1, pieces.middles.max(0, initial=-np.inf) + 1
        # Where two copies meet there is no edge.
        others = [offset for offset in self._offsets if offset.any()]
        sides = [self._holds(pieces.middles + side * 1e-6 * pieces.normals, others) for side in (-1, 1)]
        real = ~(sides[0] | sides[1])
        middles = np.concatenate([pieces.middles[real] + offset for offset in self._offsets])
        near = np.flatnonzero(((middles >= bounds[0]) & (middles <= bounds[1])).all(1))
        self._middles, self._spans = middles[near], pieces.spans[real][near % max(1, real.sum())]
        self._tree = KDTree(self._middles)

    def _holds(self, points: Array, offsets: Sequence[Array]) -> Array:
        found = np.zeros(len(points), bool)
        for offset in offsets:
            moved = points - offset
            some = np.flatnonzero(((moved > self._extent[0]) & (moved < self._extent[1])).all(1))
            found[some] |= self._inside(moved[some])
        return found

    def depths(self, points: Array, limit: float) -> Array:
        """The signed distance from the edge, cut off at ±limit."""
        distances = np.full(len(points), limit)
        _, nearest = self._tree.query(points, range(1, 2 ** (points.shape[1] - 1) + 2), distance_upper_bound=limit + 1)
        for which in nearest.T:
            some = np.flatnonzero(which < len(self._middles))
            away, spans = points[some] - self._middles[which[some]], self._spans[which[some]]
            along = np.clip(np.einsum("pa,psa->ps", away, spans) / (spans**2).sum(-1), -1, 1)
            away -= np.einsum("ps,psa->pa", along, spans)
            distances[some] = np.minimum(distances[some], np.linalg.norm(away, axis=1))
        return np.where(self._holds(points, self._offsets), distances, -distances)
