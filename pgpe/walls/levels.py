"""Cut a term's shape into layers, each of one height within one outline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from math import isclose
from typing import TYPE_CHECKING

import numpy as np

from pgpe.arrays import Array
from pgpe.parallel.comm import ALONE, Comm
from pgpe.parallel.memory import per_node
from pgpe.potentials.frames import Frames
from pgpe.potentials.pixels import Pixels
from pgpe.potentials.polygon import Prism
from pgpe.potentials.posed import Changing, Turned
from pgpe.potentials.shape import Shape
from pgpe.potentials.solids import Cuboid, Ellipsoid, FiniteCylinder
from pgpe.walls.outlines import FrameOutline, Outline, Placement, Resized, Tabulated

if TYPE_CHECKING:
    from pgpe.walls.edges import Inside, Pieces

_MOST_LEVELS = 8
_MOST_FACES, _LARGE = 2**22, 2**18


@dataclass(frozen=True)
class HeightLevel:
    """Within the outline the shape is at least `top`, which is `rise` above the layer below."""

    outline: Outline
    rise: float = 1.0
    top: float = 1.0


def _polygon(corners: Array, outline: Outline) -> tuple["Pieces", "Inside"]:
    from pgpe.walls import edges

    return edges.of_polygon(corners / outline.spacings)


def _picture(values: Array, level: float, blurred: bool, outline: Outline) -> tuple["Pieces", "Inside"]:
    """Where the values, or for a wall outside 1 less them, reach a level. Blurred edges fall between pixels."""
    from pgpe.walls import edges

    heights = 1 - values if outline.placement.outside else values
    field = (heights / (2 * level)).astype(np.float32) if blurred else heights >= level
    if outline.placement.outside:
        field = 1 - field if blurred else ~field
    return edges.of_picture(field, outline.low, outline.high)


def is_two_tone(heights: Array) -> bool:
    """Whether a picture is black and white but for grey along its edges, as drawing programs and JPEG leave it."""
    from scipy.ndimage import maximum_filter, minimum_filter

    top = heights.max()
    grey = (heights > 0.1 * top) & (heights < 0.9 * top)
    on_edge = (maximum_filter(heights, 5) - minimum_filter(heights, 5))[grey] > 0.5 * top
    flat = np.mean((heights < 0.02 * top) | (heights > 0.98 * top) | grey)
    return bool(flat > 0.9 and on_edge.sum() >= 0.99 * len(on_edge))


def levels_of(shape: Shape, placement: Placement, hard: bool, comm: Comm) -> list[HeightLevel]:
    """From the lowest up. There are none if the shape has no sharp outline that could be followed."""
    if isinstance(shape, Turned | Changing):
        return _posed(shape, replace(placement, position=None), hard, comm)
    if isinstance(shape, Frames):
        return _played(shape, placement) if hard or shape.tones != "many" else []
    if isinstance(shape, Cuboid | Ellipsoid | FiniteCylinder):
        return [HeightLevel(Outline(shape, placement))] if shape.bounded else []
    if isinstance(shape, Prism):
        return [HeightLevel(Tabulated(shape, placement, partial(_polygon, shape.corners)))]
    if not isinstance(shape, Pixels):
        return []
    # One rank does all that takes arrays of the picture's size.
    cuts, grey = comm.on_root(
        lambda: _cuts(1 - shape.values if placement.outside else shape.values, placement.outside, hard)
    )
    layers = []
    for level, blurred, rise, top in cuts:
        outline = Tabulated(shape, placement, partial(_picture, shape.values, level, blurred))
        outline.grey = grey
        if shape.values.size > _LARGE and comm.size > 1:
            outline.distances = per_node(comm, partial(getattr, outline, "distances"))
        layers.append(HeightLevel(outline, rise, top))
    return layers


def _posed(shape: Turned | Changing, placement: Placement, hard: bool, comm: Comm) -> list[HeightLevel]:
    """Give the layer of a shape that is turned or that changes.

    A table of depths can be turned only where the cells are square, and cannot be stretched. Otherwise there is no
    layer.
    """
    bodies: Sequence[Shape] = shape.bodies if isinstance(shape, Changing) else [shape.body]
    if isinstance(bodies[0], Cuboid | Ellipsoid | FiniteCylinder):
        layers = [HeightLevel(Resized(bodies, placement))]
    elif getattr(shape, "rigid", True) and isclose(*(axis.spacing for axis in placement.grid.axes[:2])):
        layers = levels_of(bodies[0], placement, hard, ALONE)
    else:
        layers = []
    for layer in layers:
        layer.outline.pose, layer.outline.changes = partial(_pose, shape), shape.timed
    return layers


def _pose(shape: Turned | Changing, t: float) -> tuple[Shape, float]:
    return (shape.body(t), shape.angle(t)) if isinstance(shape, Changing) else (shape.body, shape.angle)


def _played(frames: Frames, placement: Placement) -> list[HeightLevel]:
    def outline(number: int) -> Outline:
        picture = frames.frame(number)
        return Tabulated(picture, placement, partial(_picture, picture.values, 0.5, frames.tones != "two"))

    (played := FrameOutline(frames, placement, outline)).grey = frames.tones == "many"
    return [HeightLevel(played)]


def _cuts(heights: Array, outside: bool, hard: bool) -> tuple[list[tuple[float, bool, float, float]], bool]:
    """For each layer its level, whether its edge is blurred, its rise and its top; and whether grey areas are lost."""
    levels = np.union1d(heights, [0.0, float(outside)])
    faces = sum(np.count_nonzero(np.diff(heights > levels[-1] / 2, axis=axis)) for axis in range(heights.ndim))
    if levels[0] < 0 or len(levels) < 2 or faces > _MOST_FACES or (outside and levels[-1] > 1):
        return [], False
    many = len(levels) > _MOST_LEVELS + 1
    grey = len(levels) > 2 and not is_two_tone(heights)
    if len(levels) > 2 and (hard or (many and not grey)):
        return [(levels[-1] / 2, many, levels[-1], levels[-1])], grey
    return [] if many else [(top, False, top - below, top) for below, top in pairwise(levels.tolist())], grey
