"""The [[potential]] tables with an edge. They enter by their Fourier coefficients, or as effective walls."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from math import inf, pi, prod
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import SkipValidation

from pgpe.arrays import Array
from pgpe.case.potential.base import Number, Numbers, OfSpace, PotentialSection, Scalar, period
from pgpe.case.potential.images import FrameSequence, read_image
from pgpe.errors import InputError
from pgpe.fields.functions import ZERO, Signal, sample_times
from pgpe.fields.grid import Grid
from pgpe.keys import grid_values
from pgpe.keys.scope import Scope, is_list
from pgpe.keys.specification import digest
from pgpe.keys.table_columns import names_table, points_from_table
from pgpe.parallel.memory import node_memory, size_text
from pgpe.potentials import disorder, polygon, rough, solids
from pgpe.potentials.frames import Frames
from pgpe.potentials.pixels import Pixels
from pgpe.potentials.posed import Body, Changing, turned
from pgpe.potentials.profiled import Profiled
from pgpe.potentials.shape import Shape
from pgpe.potentials.terms import RoughTerm
from pgpe.reading.arrays import MAX_VALUES
from pgpe.reading.dimensions import COUPLING, LENGTH, Dimension

MAX_VERTICES = 10_000


class Shaped(PotentialSection):
    """A term that is zero off its shape.

    Args:
        profile: A smooth formula or function of x, y and z, measured from the centre, that multiplies the shape.
        outside: Take 1 less the shape, which makes a room of it.
    """

    profile: OfSpace | None = None
    outside: bool = False

    @abstractmethod
    def _shape(self, scope: Scope, key: str, grid: Grid) -> Shape: ...

    def _can_be_hard(self) -> bool:
        return self.profile is None and not isinstance(self, Disorder)

    def _build(self, scope: Scope, key: str, grid: Grid) -> RoughTerm:
        if self.wrap is False and (isinstance(self, Disorder) or (self.outside and self.profile is not None)):
            raise InputError(f"{key}.wrap: this term fills the box, so it cannot end at its faces. Remove the key.")
        return self._wrapped(self._term(scope, key, grid), grid)

    def _term(self, scope: Scope, key: str, grid: Grid) -> RoughTerm:
        basics, shape = self._basics(scope, key), self._shape(scope, key, grid)
        scope.note(f"{key}.outside", str(self.outside).lower())
        scope.note(f"{key}.profile", "not set")
        for name, axis, span in zip(grid.names, grid.axes, shape.extent):
            if span and span[1] - span[0] > axis.length * (1 + 1e-12) and self.wrap is not False:
                wide = f"{key} is {span[1] - span[0]:g} wide along {name}, more than the box's {axis.length:g}"
                if (self.outside and self.profile is not None) or span[1] - span[0] > 8 * axis.length:
                    raise InputError(f"{wide}. Make it smaller; for a wall or a cylinder, write inf.")
                scope.warnings.append(f"{wide}. Where it meets its periodic copy, the two add.")
        if self.profile is None:
            return RoughTerm(*basics, shape, self.outside)
        profile = scope.profile(f"{key}.profile", self.profile, timed=False)
        cell = period(grid, basics[3], shape.extent)
        if isinstance(shape, disorder.Speckle):
            # Speckle has no edges to cut along, so its product with a profile is integrated like any function.
            return RoughTerm(
                *basics, rough.OversampledFunction(shape.times(profile, self.outside), cell, 8 if grid.ndim < 3 else 4)
            )
        profiled = Profiled(shape, profile, self.outside, cell, grid)
        if profiled.error > 1e-10:
            scope.warnings.append(
                f"{key}.profile is not smooth on its shape, so its integrals have a relative error of about "
                f"{profiled.error:.0e}. Give each smooth part a term of its own."
            )
        return RoughTerm(*basics, profiled)


class Posed(Shaped):
    """A shape that may be turned.

    Args:
        angle: The turn about z, counter-clockwise, in radians. It may follow the time.
    """

    angle: Any = 0

    def _posed(
        self, scope: Scope, key: str, make: Callable[[list[float]], Body], sizes: Sequence[Signal] = ()
    ) -> Shape:
        """Return the body that `make` gives for these sizes, turned and changing as the keys ask."""
        angle, growing = self._angle(scope, key, self.angle), any(size.varies for size in sizes)

        def body(t: float) -> Body:
            return make([max(size(t), 1e-9 * scope.extent) for size in sizes])

        first = body(scope.start)
        if angle == ZERO and not growing:
            return first
        if self.profile is not None or self.wrap is False:
            other = "wrap = false" if self.profile is None else "a profile"
            raise InputError(f"{key}: a shape with {other} can neither have an angle nor change its size.")
        if angle != ZERO and (not all(first.extent[:2]) or (isinstance(first, Pixels) and first.values.ndim != 2)):
            raise InputError(f"{key}.angle: only a shape with ends along x and y, and no 3D picture, can be turned.")
        if not (angle.varies or growing):
            return turned(first, angle(0))
        return Changing(body if growing else lambda t: first, sizes, angle, sample_times(scope.start, scope.end))


class Box(Posed):
    """An interval, a rectangle or a cuboid.

    Args:
        size: Its full width: one for all axes, or one for each, with `inf` for a wall. It may follow the time.
    """

    size: Numbers

    def _shape(self, scope: Scope, key: str, grid: Grid) -> Shape:
        sizes = self._lengths(scope, f"{key}.size", self.size)
        if self.angle or any(size.varies for size in sizes):
            return self._posed(scope, key, solids.Cuboid, sizes)
        return self._posed(scope, key, lambda size: _box(size, grid, self.wrap), sizes)


def _box(size: list[float], grid: Grid, wrap: bool | None) -> solids.Cuboid:
    return solids.Cuboid([inf if w >= axis.length and wrap is not False else w for w, axis in zip(size, grid.axes)])


class Ball(Posed):
    """A disc or a sphere; or an ellipse, an ellipsoid or an endless cylinder.

    Args:
        radius: One for all axes, or one for each, with `inf` along a cylinder's axis. It may follow the time.
    """

    radius: Numbers

    def _shape(self, scope: Scope, key: str, grid: Grid) -> Shape:
        radii = self._lengths(scope, f"{key}.radius", self.radius)

        def body(radius: list[float]) -> Body:
            if grid.ndim - radius.count(inf) > 1:
                return solids.Ellipsoid(radius)
            return _box([2 * r for r in radius], grid, False if any(r.varies for r in radii) else self.wrap)

        return self._posed(scope, key, body, radii)


class Cylinder(Posed):
    """A round cylinder with flat ends, in 3D.

    Args:
        radius: Its radius. It may follow the time.
        length: Its full length, which may follow the time too.
        axis: "x", "y" or "z", along which it lies before any `angle` turns it.
    """

    radius: Any
    length: Any
    axis: str = "z"

    def _shape(self, scope: Scope, key: str, grid: Grid) -> Shape:
        if grid.ndim < 3:
            raise InputError(f'{key}.shape: a cylinder needs three dimensions. Use a "ball" or a "box".')
        axis = grid.names.index(scope.choice(f"{key}.axis", self.axis, grid.names))
        sizes = [self._length(scope, f"{key}.{name}", getattr(self, name)) for name in ("radius", "length")]
        if sizes[0].tried(scope.start) == inf:
            raise InputError(f'{key}.radius: must be finite. For a slab, use a "box".')

        def body(size: list[float]) -> Body:
            if size[1] == inf:
                return solids.Ellipsoid([inf if own == axis else size[0] for own in range(3)])
            return solids.FiniteCylinder(size[0], size[1], axis)

        return self._posed(scope, key, body, sizes)


class Polygon(Posed):
    """A polygon that does not cross itself; in 3D, a prism along z.

    Args:
        vertices: Its corners as (x, y) from the centre, in either order around it; or the name of a table of them.
    """

    vertices: Annotated[Sequence[Sequence[Scalar]] | str | Path | Mapping[str, Any], SkipValidation]

    def _shape(self, scope: Scope, key: str, grid: Grid) -> Shape:
        term, key = key, f"{key}.vertices"
        raw: Any = self.vertices
        if grid.ndim == 1:
            raise InputError(f'{key}: a polygon needs two or three dimensions. In 1D use shape = "box".')
        shown = None
        if names_table(raw):
            columns, shown = points_from_table(scope, key, raw, {})
            raw = np.column_stack([columns["x"], columns["y"]]).tolist()
        if not is_list(raw) or not all(is_list(v) and len(v) == 2 for v in raw):
            raise InputError(f"{key}: expected a list of [x, y] pairs, such as [[0, 0], [1, 0], [0, 1]].")
        if len(raw) > MAX_VERTICES:
            raise InputError(f"{key}: {len(raw)} corners are above the limit of {MAX_VERTICES}. Use an image.")
        given = np.array([[scope.quantity(key, c, unit=LENGTH) for c in vertex] for vertex in raw]).reshape(-1, 2)
        kept = np.flatnonzero((given != np.roll(given, -1, 0)).any(1))  # an outline may repeat its first corner
        vertices = given[kept]
        if crossing := polygon.first_crossing(vertices) if len(kept) > 3 else None:
            first, second = (kept[edge] + 1 for edge in crossing)
            raise InputError(
                f"{key}: the polygon crosses itself, where the edges that start at corners {first} and {second} "
                "meet. List the corners in order around the outline."
            )
        if len(kept) < 3 or not polygon.signed_area(vertices):
            raise InputError(f"{key}: the polygon has no area. Give at least three corners that are not in line.")
        value = str(given.tolist()) if len(given) < 9 else f"{len(given)} corners, checksum {digest(given)}"
        first = ", ".join(scope.shown(c, LENGTH) for c in given[0])
        scope.note(key, value, shown or f"{len(given)} corners, the first at ({first})")
        return self._posed(scope, term, lambda _: polygon.Prism(vertices, grid.ndim))


class Image(Posed):
    """A picture or an array that is constant on each pixel, or a sequence of them as a micromirror device plays it.

    Args:
        file: A picture, in which white is 1, or a file with an array indexed [x, y, z]. For a sequence: a file of
            several pages, a list of files, or a pattern such as "frames/*.png".
        size: The full widths to which it is stretched.
        dataset: Which of the file's arrays to take, if it has several.
        frame_every: For a sequence, the time for which each picture shows, counted from t = 0.
        frame_times: In place of `frame_every`, the time at which each picture comes on.
    """

    file: Annotated[str | Path | Sequence[str | Path], SkipValidation]
    size: Numbers
    dataset: str | None = None
    frame_every: Number | None = None
    frame_times: Numbers | None = None

    def _shape(self, scope: Scope, key: str, grid: Grid) -> Shape:
        if self.frame_every is not None or self.frame_times is not None:
            return self._frames(
                scope, key, FrameSequence(scope, key, self.file, self.dataset, self.frame_times is None)
            )
        if is_list(self.file):
            raise InputError(f"{key}.file: to play several pictures in turn, give frame_every or frame_times.")
        values, path = read_image(scope, f"{key}.file", self.file, self.dataset)
        values, sizes = self._fitted(scope, key, values)
        size = [width(scope.start) for width in sizes]
        if warning := grid_values.taken_as_pixels(f"{key}.file", path, values, size, grid):
            scope.warnings.append(warning)
        values = values.squeeze(tuple(i for i, width in enumerate(size) if width == inf))
        return self._posed(scope, key, lambda now: Pixels(values, solids.Cuboid(now).extent), sizes)

    def _frames(self, scope: Scope, key: str, frames: FrameSequence) -> Frames:
        times, (first, sizes) = (
            frames.times(self.frame_times, self.frame_every),
            self._fitted(scope, key, frames.read(0)),
        )
        if self.angle or self.profile is not None or self.wrap is False or any(size.varies for size in sizes):
            raise InputError(f"{key}: a sequence of pictures takes no angle, profile, changing size or wrap = false.")
        extent = solids.Cuboid([size(0) for size in sizes]).extent
        shape = [count for count, span in zip(first.shape, extent) if span]
        return Frames(lambda number: frames.read(number).reshape(shape), times, extent, frames.tones)

    def _fitted(self, scope: Scope, key: str, values: Array) -> tuple[Array, list[Signal]]:
        """The values and the widths, each for every axis of the domain."""
        pixels, ndim = "×".join(map(str, values.shape)), scope.ndim
        while values.ndim > ndim and values.shape[-1] == 1:
            values = values[..., 0]
        if values.ndim > ndim:
            raise InputError(
                f"{key}.file: an array of {pixels} does not fit a {ndim}D domain. Give one axis per dimension."
            )
        raw: Any = self.size
        if not is_list(raw) and len(set(values.shape)) > 1:
            raise InputError(f"{key}.size: one number is ambiguous for {pixels} pixels. Give [width, height].")
        raw = list(raw) if is_list(raw) else [raw] * values.ndim
        if len(raw) == values.ndim:  # the picture extends along the axes that it lacks
            raw += [inf] * (ndim - len(raw))
        sizes = self._lengths(scope, f"{key}.size", raw)
        values, size = values.reshape(*values.shape, *[1] * (ndim - values.ndim)), [s(scope.start) for s in sizes]
        if any(width == inf and count > 1 for width, count in zip(size, values.shape)) or min(size) == inf:
            raise InputError(f"{key}.size: an axis along which the pixels lie cannot be inf. Give its width.")
        return values, sizes


class Disorder(Shaped):
    """A random potential. It depends on the seed and the box, but not on the grid or the rank count.

    Args:
        kind: "steps" for independent heights between −1 and 1, or "speckle" for a laser speckle of mean 1.
        length: The size of a step or a grain: one for all axes, or one for each.
        seed: A whole number that selects the pattern.
    """

    kind: str
    length: Numbers
    seed: Number

    def _shape(self, scope: Scope, key: str, grid: Grid) -> Shape:
        kind = scope.choice(f"{key}.kind", self.kind, ("steps", "speckle"))
        lengths, seed = scope.lengths(f"{key}.length", self.length), scope.integer(f"{key}.seed", self.seed)
        cells = [max(1, axis.length / scale) for axis, scale in zip(grid.axes, lengths)]
        if min(lengths) == inf or prod(cells) > MAX_VALUES:
            raise InputError(
                f"{key}.length: must be finite on some axis, and fit the box at most {MAX_VALUES:,} times."
            )
        need = prod(cells) * (8 if kind == "steps" else 64 * (2 / pi) ** sum(count > 1 for count in cells))
        if scope.comm.max(need > node_memory()):
            raise InputError(f"{key}.length: setting this up takes {size_text(need)}, more than a node has. Raise it.")
        return (disorder.steps if kind == "steps" else disorder.Speckle)(grid, lengths, seed, scope.comm)


class Point(PotentialSection):
    """A delta function in 1D, amplitude·δ(x − center)."""

    _unit: ClassVar[Dimension] = COUPLING

    def _build(self, scope: Scope, key: str, grid: Grid) -> RoughTerm:
        if grid.ndim > 1:
            raise InputError(f'{key}.shape: a delta function is a potential in 1D only. Use a small "ball".')
        if self.wrap is False:
            raise InputError(f'{key}.wrap: a point always wraps. Use a narrow "box", or switch its amplitude off.')
        return RoughTerm(*self._basics(scope, key), solids.Delta(grid.axes[0].spacing), wrap=self.wrap)
