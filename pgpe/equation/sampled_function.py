"""A user's complex formula of the position and the time, which a term samples at the grid points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, pi

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation.term import Mesh
from pgpe.errors import InputError, NumericalError
from pgpe.fields.functions import Profile, Signal, sample_times
from pgpe.fields.grid import Grid
from pgpe.fields.layouts import Layout
from pgpe.keys.named_functions import NamedFunction, named, read_function, require_pointwise, scattered_points
from pgpe.keys.scope import Scope
from pgpe.reading.dimensions import Dimension

_POINTS = 1024
_AT_THE_FACE = 1e-3
"""The mass on a face, as a share of that on the fullest plane, from which a function must be periodic."""


@dataclass(frozen=True, eq=False)
class SampledFunction:
    """The function, with the grid of the case. Estimates are made at points that are scattered over that box."""

    function: NamedFunction
    grid: Grid

    @classmethod
    def read(cls, scope: Scope, key: str, raw: object, unit: Dimension) -> "SampledFunction":
        """Read a number, a formula or a Python function. Waves that are too short for the grid are refused."""
        given = raw if callable(raw) or isinstance(raw, str) else repr(scope.evaluate(raw))
        found = cls(function := read_function(scope, key, given, {}, unit), scope.grid)

        def on_trial(part: slice, t: float = scope.start) -> Array:
            return function.tried(t=t, **named([x[part] for x in found._points]))

        if not np.isfinite(on_trial(slice(None))).all():
            raise InputError(f"{key}: is not finite all over the box. Guard it with where(condition, value, 0).")
        require_pointwise(key, on_trial, _POINTS)
        if function.description is None:
            scope.note_function(key, lambda t: on_trial(slice(None), t))
        for t in found.times(scope):
            if fault := found.aliasing(scope.grid, t):
                raise InputError(fault)
        return found

    @cached_property
    def _points(self) -> list[Array]:
        return scattered_points(self.grid, _POINTS)

    @property
    def is_timed(self) -> bool:
        return "t" in self.function.uses

    def times(self, scope: Scope) -> list[float]:
        """Some times at which to look at it beforehand."""
        end = scope.end if scope.end > scope.start else scope.start + 1
        return sample_times(scope.start, end) if self.is_timed else [scope.start]

    def __call__(self, x: Mesh, t: float) -> Array:
        """The values, in as small a shape as broadcasts against the points."""
        values = np.asarray(self.function(t=t, **named(x)), complex)
        return values.reshape(*[1] * (x[0].ndim - values.ndim), *values.shape)

    def scattered(self, t: float, points: Sequence[Array] = ()) -> Array:
        """The values at the scattered points. They are 0 where there are none, as the run may never get there."""
        try:
            return np.nan_to_num(np.broadcast_to(self(points or self._points, t), _POINTS), posinf=0, neginf=0)
        except Exception:  # a user's function may raise anything outside its range
            return np.zeros(_POINTS, complex)

    def aliasing(self, grid: Grid, t: float) -> str | None:
        """A message if it has waves that are too short for a grid, which would take them for longer ones."""
        values = self.scattered(t)
        for i, (name, axis) in enumerate(zip(grid.names, grid.axes)):
            nudged = [x + (1e-6 * axis.spacing if j == i else 0) for j, x in enumerate(self._points)]
            rises = np.sort(abs(self.scattered(t, nudged) - values))[-2]  # the greatest may be a jump's
            if (angle := 1e6 * rises / (abs(values).max() or 1)) > 0.999 * pi:
                return (
                    f"{self.function.key}: has the wavenumber {angle / axis.spacing:.3g} along {name}, but the grid "
                    f"holds only those below {pi / axis.spacing:.3g}. Raise domain.points to at least "
                    f"{2 * ceil(axis.points * angle / pi)} along {name}."
                )
        return None

    def require_resolved(self, grid: Grid, t: float) -> None:
        if fault := self.aliasing(grid, t):
            raise NumericalError(f"In the expansion, the grid has grown too coarse by t = {t:.6g}. {fault}")

    def torn_at_faces(self, shares: Sequence[float], t: float) -> Iterator[tuple[str, str]]:
        """A topic and a warning, if it differs between two opposite faces that hold these `shares` of the fluid."""
        for i, (name, axis, share) in enumerate(zip(self.grid.names, self.grid.axes, shares)):
            low, high = (
                self.scattered(t, [np.full(_POINTS, end) if j == i else x for j, x in enumerate(self._points)])
                for end in (axis.lower, axis.upper)
            )
            if share > _AT_THE_FACE and abs(high - low).max() > 1e-3 * abs(self.scattered(t)).max():
                yield (
                    f"{self.function.key} at the faces",
                    f"At t = {t:.6g} the fluid reaches the box's faces in {name}, where {self.function.key} jumps, as "
                    "it is not periodic. Fit a whole number of its waves into domain.bounds, or widen those.",
                )

    def in_time(self) -> Iterator[tuple[str, Signal]]:
        """Its key, with what the steps need to find its jumps and pulses; if it depends on the time."""
        if self.is_timed:
            yield self.function.key, self._signal

    @cached_property
    def _signal(self) -> Signal:
        # A mixture of the real and the imaginary part follows both.
        inner, mixture = self.function.function, np.exp(-0.7j)
        mixed = replace(self.function, function=lambda *witness, **values: mixture * inner(*witness, **values))
        return Signal(self.function, piecewise=mixed.in_time(**named([x[:64] for x in self._points])))

    def profiles(self) -> Iterator[Profile]:
        """Its real and its imaginary part, for the search for jumps."""
        for part in (np.real, np.imag) if self.function.uses_position else ():
            axes = frozenset(range(self.grid.ndim))
            yield Profile(self.function.key, lambda x, t, part=part: part(self(x, t)), axes, self.is_timed)  # type: ignore[misc]


def on_block(values: Array, layout: Layout, index: Index) -> Array:
    """One block of some values, which have a leading axis and otherwise broadcast against the layout."""
    return np.broadcast_to(values, (len(values), *layout.shape))[:, *index]
