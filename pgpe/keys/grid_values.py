"""Arrays of values at the grid points, and the ways in which one can miss the grid that it was meant for."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log2
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array, Size
from pgpe.errors import InputError, blame
from pgpe.fields.functions import Profile
from pgpe.fields.grid import Grid
from pgpe.keys.scope import Scope
from pgpe.keys.specification import digest
from pgpe.reading.masks import Brightness, MaskReader

_HOW = "The grid's points are numpy.linspace(lower, upper, points, endpoint=False)."


@dataclass(frozen=True)
class Fit:
    """The grid of an array's leading entries, and what the user should hear about it."""

    grid: Grid
    remark: str | None = None
    warning: str | None = None

    def tell(self, scope: Scope, key: str) -> None:
        scope.remarks += [f"{key}: {self.remark}"] if self.remark else []
        scope.warnings += [f"{key}: {self.warning}"] if self.warning else []


def _text(shape: Size) -> str:
    return "×".join(map(str, shape))


def _swapped(shape: Size, grid: Grid) -> bool:
    return any(s != grid.shape and sorted(s) == sorted(grid.shape) for s in (shape, tuple(n - 1 for n in shape)))


def _mirrored_axis(array: Array) -> int | None:
    """Find an axis about whose middle the array is even. That hints at a shift: the box's middle is half a cell further
    on.
    """
    picks = [np.unique(np.linspace(0, n - 1, 48).astype(int)) for n in array.shape]
    sizes = abs(array[np.ix_(*picks)] + 0.0)
    for axis, n in enumerate(array.shape):
        mirrored = abs(array[np.ix_(*picks[:axis], n - 1 - picks[axis], *picks[axis + 1 :])] + 0.0)
        if np.ptp(sizes, axis).max() > 1e-3 * sizes.max() > 1e6 * abs(sizes - mirrored).max():
            return axis
    return None


def fit(array: Any, grid: Grid, coordinates: Any = ()) -> Fit:
    """Work out how an array lies on the grid: by its own `coordinates`, if it has any, and otherwise by its shape."""
    shape, names = array.shape, ", ".join(grid.names)
    if array.dtype.kind not in "biufc" or len(shape) != grid.ndim or min(shape) < 2:
        raise InputError(
            f"holds {array.dtype} of shape {shape}, but the domain needs numbers with {grid.ndim} axes, "
            f"indexed [{names}]."
        )
    if all(name in coordinates and coordinates[name].shape == (n,) for name, n in zip(grid.names, shape)):
        return _fit_coordinates([coordinates[name][...] for name in grid.names], grid)
    if _swapped(shape, grid) or (any(name in coordinates for name in grid.names) and _swapped(shape[::-1], grid)):
        raise InputError(
            f"has {_text(shape)} values, but domain.points is {grid}, so its axes seem to be swapped. Index it "
            f'[{names}]: transpose it, or make it with numpy.meshgrid(..., indexing="ij").'
        )
    kept = tuple(n - (n > 3 and log2((n - 1) / wanted).is_integer()) for n, wanted in zip(shape, grid.shape))
    found, remark, warning = grid.with_points(kept), None, None
    if kept != shape:
        remark = f"its {_text(shape)} values are taken to include both ends, and those at the upper ends are dropped."
    elif isinstance(array, np.ndarray) and (axis := _mirrored_axis(array)) is not None:
        warning = (
            f"the values are symmetric about a point half a cell short of the box's middle in {grid.names[axis]}, "
            f"as if they were made with both end points or at the cells' centres. {_HOW}"
        )
    if kept != grid.shape:
        warning = (
            f"has {_text(shape)} values and no coordinates, but domain.points is {grid}. They are taken to cover "
            f"domain.bounds, and are interpolated; if they were made for another box, the result is wrong. {_HOW}"
        )
    return Fit(found, remark, warning)


def _fit_coordinates(coordinates: Sequence[Array], grid: Grid) -> Fit:
    kept = []
    for name, axis, x in zip(grid.names, grid.axes, coordinates):
        for count in (len(x), len(x) - 1):
            if np.allclose(x, axis.lower + axis.length / count * np.arange(len(x)), 0, 1e-6 * axis.length):
                kept.append(count)
                break
        else:
            raise InputError(
                f"covers {name} = {x[0]:g} to {x[-1] + x[1] - x[0]:g}, but domain.bounds has {axis.lower:g} to "
                f"{axis.upper:g}. The points may differ, but the box must be the same."
            )
    return Fit(grid.with_points(tuple(kept)))


def as_array(scope: Scope, key: str, raw: Any, grid: Grid) -> tuple[Array, Fit]:
    """Check an array that a script gave, and fit it to the grid."""
    with blame(key):
        try:
            values = np.asarray(raw)
        except ValueError:
            raise InputError("the rows of this array differ in length.") from None
        found = fit(values, grid)
        if not np.isfinite(values).all():
            raise InputError("holds values that are not finite. Replace them with numbers.")
    scope.note(key, f"{_text(values.shape)} values with checksum {digest(values)}")
    return values, found


def read(path: Path, dataset: str | None, grid: Grid, orient: bool) -> tuple[Array, Fit, Brightness]:
    found = (reader := MaskReader(dataset, orient)).only_page(path)
    values, coordinates = found.values, found.coordinates
    if grid.ndim == 1 and values.ndim == 2 and values.shape[1] == 2 < len(values):  # a table of x and V
        values, coordinates = values[:, 1], {"x": values[:, 0]}
    with blame(str(path), " "):
        return values, fit(values, grid, coordinates), reader.brightness


def profile(scope: Scope, key: str, values: Array, found: Fit) -> Profile:
    """Make a function of the values: the cubic spline through them, which is level beyond the box. It takes tensor
    grids.
    """
    from scipy.interpolate import BSpline, make_interp_spline

    if values.dtype.kind == "c":
        raise InputError(f"{key}: is complex. Give its imaginary part a term of its own, with an amplitude of 1j.")
    found.tell(scope, key)
    scope.note(key, f"{_text(values.shape)} values with checksum {digest(values)}")
    coefficients, splines = values.astype(float), []
    for i, (axis, count) in enumerate(zip(found.grid.axes, values.shape)):
        x = axis.lower + axis.spacing * np.arange(count)
        spline = make_interp_spline(x, coefficients, min(3, count - 1), axis=i)
        coefficients = np.moveaxis(spline.c, 0, i)
        splines.append((axis, spline.t, spline.k))
    coefficients = np.ascontiguousarray(coefficients)

    def function(position: Sequence[Array], t: float) -> Array:
        result = coefficients
        for x, (axis, knots, degree) in zip(position, splines):
            matrix = BSpline.design_matrix(np.clip(np.ravel(x), axis.lower, axis.upper), knots, degree, True)
            result = np.moveaxis((matrix @ result.reshape(len(result), -1)).reshape(-1, *result.shape[1:]), 0, -1)
        return result

    return Profile(key, function, frozenset(range(values.ndim)), False)


def taken_as_pixels(key: str, path: Path, values: Array, size: Sequence[float], grid: Grid) -> str | None:
    """A warning for an array that is stretched over the box as an image, but seems to be made on the grid."""
    spans = all(width == inf or np.isclose(width, axis.length) for width, axis in zip(size, grid.axes))
    if not spans or path.suffix.lower() not in (".npy", ".npz", ".mat", ".h5", ".hdf5") or np.ptp(values) == 0:
        return None
    remedy = 'For values at the grid points, use shape = "smooth" with this file.'
    if _swapped(values.shape, grid):
        return (
            f"{key} has {_text(values.shape)} pixels and the grid {grid} points, so its axes may be swapped. {remedy}"
        )
    if all(count in (1, n, n + 1) for count, n in zip(values.shape, grid.shape)):
        return f"{key} is taken as pixels, whose centres lie up to half a cell beyond the grid points. {remedy}"
    return None
