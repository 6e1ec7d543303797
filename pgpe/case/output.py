"""[output]: what a run writes."""

from collections.abc import Mapping
from typing import Annotated, Any

from pgpe.arrays import PRECISIONS, Size
from pgpe.case.domain import even_points
from pgpe.diagnostics.extras import EXTRAS
from pgpe.errors import InputError
from pgpe.keys.scope import Scope, as_list, pick
from pgpe.keys.section import Key, Section
from pgpe.reading.dimensions import LENGTH, TIME
from pgpe.reading.durations import parse_duration


class Seconds(float):
    """An interval of wall time, where others are of simulated time."""


def pick_extras(key: str, raw: Any, ndim: int) -> tuple[str, ...]:
    extras = tuple(sorted({pick(key, name, EXTRAS) for name in as_list(raw)}))
    for name in extras:
        if ndim not in EXTRAS[name].dimensions:
            raise InputError(f"{key}: {name} has no meaning in {ndim}D. Remove it.")
    return extras


def _extras(scope: Scope, key: str, raw: object) -> tuple[str, ...]:
    scope.note(key, str(list(extras := pick_extras(key, raw, scope.ndim)) or "not set"))
    return extras


def _points(scope: Scope, key: str, raw: object) -> Size | None:
    points = None if raw is None else even_points(scope, key, raw)
    if points and any(few > n for few, n in zip(points, scope.grid.shape)):
        raise InputError(f"{key}: is finer than domain.points. Give at most as many points.")
    scope.note(key, str(points or "not set"))
    return points


def _planes(scope: Scope, key: str, raw: object) -> dict[int, float]:
    grid, planes = scope.grid, {}
    if not isinstance(raw, Mapping) or len(raw) >= grid.ndim:
        raise InputError(f"{key}: give a coordinate for some but not all axes, as in {{ z = 0 }}.")
    for name, given in raw.items():
        axis = grid.names.index(pick(key, name, grid.names))
        planes[axis] = place = scope.number(f"{key}.{name}", given, unit=LENGTH)
        if not grid.axes[axis].lower <= place <= grid.axes[axis].upper:
            raise InputError(f"{key}.{name}: {place:g} lies outside domain.bounds. Move it inside.")
    scope.note(key, str(sorted(planes) or "not set"), shown="")
    return planes


def _interval(scope: Scope, key: str, raw: object) -> float | None:
    if (every := scope.optional(key, raw, unit=TIME)) and (count := (scope.end - scope.start) / every) > 1e8:
        raise InputError(f"{key}: {every:g} would write {count:.1e} times. Raise it.")
    return every


def _either_time(scope: Scope, key: str, raw: object) -> float | None:
    if isinstance(raw, str) and (seconds := parse_duration(raw)):
        scope.note(key, f"{seconds:g} s of wall time")
        return Seconds(seconds)
    try:
        return _interval(scope, key, raw)
    except InputError as error:
        raise InputError(f'{error} A wall time needs a unit, as in "90s", "30min" or "2h".') from None


class Output(Section):
    """What `Simulation.run` writes, and how often.

    Args:
        snapshot_every: The simulated time between snapshots of ψ. By default only the first and the last state are
            written.
        diagnostics_every: The simulated time between rows of diagnostics.csv. The default is 100 steps, or fewer where
            that would miss the oscillations of the trap.
        checkpoint_every: A wall time with a unit, such as "30min", or a number for simulated time.
        extras: Dearer measures: any of "angular_momentum", "correlations", "momentum", "overlap", "spectra",
            "tracks" and "vortices".
        snapshot_points: Keep only this many modes along each axis in snapshots.
        snapshot_slice: Keep only a plane or a line, as in {"z": 0}.
        snapshot_precision: "double", or "single", which halves the snapshots.
    """

    snapshot_every: Annotated[float | None, Key(_interval, free=True)] = None
    diagnostics_every: Annotated[float | None, Key(_interval, free=True)] = None
    checkpoint_every: Annotated[float | None, Key(_either_time, free=True)] = "30min"  # type: ignore[assignment]
    extras: Annotated[tuple[str, ...], Key(_extras)] = ()
    snapshot_points: Annotated[Size | None, Key(_points)] = None
    snapshot_slice: Annotated[dict[int, float], Key(_planes)] = {}  # noqa: RUF012  (pydantic copies it)
    snapshot_precision: Annotated[str, Key(Scope.choice, free=True, known=PRECISIONS)] = "double"
