"""Values from the columns of a table: ramps and paths over time, and lists of points."""

import re
from collections.abc import Sequence
from itertools import permutations
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError, blame
from pgpe.fields.functions import Piecewise, Signal
from pgpe.keys.scope import Scope, as_list, pick
from pgpe.keys.specification import digest
from pgpe.reading.column_units import column_factor
from pgpe.reading.dimensions import LENGTH, NUMBER, TIME, Dimension
from pgpe.reading.suggest import brief, suggestion
from pgpe.reading.tables import SUFFIXES, Table, read_table

Factors = dict[int, float]
"""By the number of each column that is used, in order, what takes it to the units inside."""


def names_table(raw: object) -> bool:
    return isinstance(raw, dict | Path) or (isinstance(raw, str) and raw.lower().endswith(SUFFIXES))


def _load(scope: Scope, key: str, raw: Any) -> tuple[Table, str, Any]:
    """The table, the name of its file, and the columns that are asked for, if any are."""
    options = {pick(key, k, ("file", "column")): v for k, v in raw.items()} if isinstance(raw, dict) else {"file": raw}
    if "file" not in options:
        raise InputError(f'{key}: a table needs its file, as in {{ file = "ramp.csv" }}.')
    file_key = f"{key}.file" if isinstance(raw, dict) else key
    table = scope.load(file_key, options["file"], read_table)
    return table, scope.locate(file_key, options["file"]).name, options.get("column")


def _named(wanted: object, table: Table, among: Sequence[int]) -> int:
    header, name = table.header, str(wanted).casefold()
    found = [c for c in among if wanted == c + 1 or name in map(str.casefold, header.texts(c))]
    if len(found := found or [c for c in among if header.bare_name(c).casefold() == name]) == 1:
        return found[0]
    hint = suggestion(str(wanted), [header.names[c] for c in among]) if header.names else ""
    numbers = ", ".join(str(column + 1) for column in among)
    raise InputError(f"{brief(wanted)} names no single column. Give a heading, or a number among {numbers}. {hint}")


def _choose(table: Table, among: list[int], wanted: Any, axes: str) -> list[int]:
    """Pick the column of a value, or one for each of the `axes`. Those go by their headings, if these name axes."""
    header, count = table.header, len(axes) or 1
    if wanted is not None:
        with blame("column"):
            among = [_named(item, table, among) for item in as_list(wanted)]
    elif axes and any(named := [header.axis(column) for column in among]) and len(among) > 1:
        if any(named.count(axis) != 1 for axis in axes):
            raise InputError(
                f"its columns are headed {', '.join(map(header.label, among))}, but one is needed for each of "
                f"{', '.join(axes)}. Choose them in that order with `column`."
            )
        among = [among[named.index(axis)] for axis in axes]
    if len(among) != count:
        raise InputError(
            f"{count} column(s) of values are needed, but it gives {len(among)}. Choose with `column`; if commas are "
            "decimal marks in that file, separate its columns with semicolons."
        )
    return among


def _over_time(scope: Scope, table: Table, name: str, wanted: Any, axes: str, unit: Dimension) -> Factors:
    """Pick the columns of a function of time, times first. Those are in the column whose heading says so, or else the
    first.
    """
    among = table.numeric
    time = max(among, key=table.header.timeliness)
    if table.index is not None and (time != table.index or (wanted is None and len(among) > 1 + (len(axes) or 1))):
        among.remove(table.index)
        time = max(among, key=table.header.timeliness)
    headed = [column for column in range(table.numbers.shape[1]) if table.header.timeliness(column) >= 3]
    if not table.header.timeliness(time) and (table.odd_start or headed):
        what = brief(table.odd_start) if table.odd_start else f"the column {table.header.label(headed[0])}"
        raise InputError(f"the times must be plain numbers, which {what} is not. Their unit goes in the heading.")
    if len(table.numbers) < 2:
        raise InputError("found fewer than two rows of numbers. Each row needs a time and then a value.")
    if len(backward := np.flatnonzero(np.diff(table.numbers[:, time]) < 0)):
        raise InputError(f"the time goes backward on line {table.lines[backward[0] + 1]}. Sort the rows by time.")
    values = _choose(table, [column for column in among if column != time], wanted, axes)
    units = {time: TIME} | dict.fromkeys(values, unit)
    return {column: column_factor(scope, table.header, column, own, name) for column, own in units.items()}


def _as_stored(table: Table, stored: str, count: int) -> Factors | None:
    """The columns and factors with which a stored run began, if this is its table."""
    if found := re.fullmatch(r"a table of \d+ rows with checksum (\w+)(?: and the factors \[(.*)\])?", stored):
        factors = [float(factor) for factor in found[2].split(",")] if found[2] else [1.0] * (count + 1)
        for columns in permutations(table.numeric[:12], count + 1):
            if digest(table.numbers[:, columns]) == found[1]:
                return dict(zip(columns, factors))
    return None


def signals_from_table(scope: Scope, key: str, raw: Any, axes: str, unit: Dimension) -> tuple[Signal, ...]:
    """One signal, or one for each of the `axes`: straight lines between the rows, and level beyond them."""
    (table, name, wanted), count = _load(scope, key, raw), len(axes) or 1
    stored = _as_stored(table, scope.earlier.get(key, ""), count) if scope.earlier else None
    try:
        with blame(f"{key}: {name}"):
            factors = _over_time(scope, table, name, wanted, axes, unit)
    except InputError:
        if not stored:
            raise
        factors = {}
    if stored and (wanted is None or list(factors)[1:] in ([], list(stored)[1:])):
        if list(factors) != list(stored) or not all(map(isclose, factors.values(), stored.values())):
            scope.ambiguous(f"{key}: the columns of {name} are not taken as their headings say.")
        factors = stored
    time, *columns = [*factors, *[list(factors)[-1]] * (count + 1 - len(factors))]
    times = factors[time] * table.numbers[:, time]
    if times[0] > scope.start or times[-1] < scope.end:
        scope.remarks.append(f"{key}: {name} covers t = {times[0]:g} to {times[-1]:g}; beyond that its value is held.")
    value = f"a table of {len(times)} rows with checksum {digest(table.numbers[:, [time, *columns]])}"
    value += f" and the factors {list(factors.values())}" if scope.units else ""
    roles = {"t": (time, TIME)} | {role: (column, unit) for role, column in zip(axes or ["the value"], columns)}
    scope.note(key, value, _shown(scope, table, name, roles, factors))
    return tuple(_interpolated(times, factors[column] * table.numbers[:, column]) for column in columns)


def _shown(scope: Scope, table: Table, name: str, roles: dict[str, tuple[int, Dimension]], factors: Factors) -> str:
    parts = [f"{len(table.numbers)} rows of {name}"]
    for role, (column, unit) in roles.items():
        low, high = (scope.shown(end(factors[column] * table.numbers[:, column]), unit) for end in (np.min, np.max))
        parts.append(f"{role} is {table.header.label(column)}, from {low} to {high}")
    return "; ".join(parts)


def _interpolated(times: Array, values: Array) -> Signal:
    if not np.ptp(values):
        return Signal.constant(values[0])

    def at(t: float) -> float:
        near = slice(max(0, (i := int(np.searchsorted(times, t, "right"))) - 1), i + 1)
        return float(np.interp(t, times[near], values[near]))

    piecewise = Piecewise(lambda t: np.interp(t, times, values), lambda t: np.searchsorted(times, t, "right")[None])
    return Signal(digest(np.array([times, values])), at, piecewise)


def points_from_table(scope: Scope, key: str, raw: Any, more: dict[str, Dimension]) -> tuple[dict[str, Array], str]:
    """The columns x and y, and those of `more` that it has; and what `pgpe check` says of them.

    With no headings, the columns are in that order.
    """
    table, name, wanted = _load(scope, key, raw)
    header, among = table.header, [column for column in table.numeric if column != table.index]
    with blame(f"{key}: {name}"):
        if header.names:
            found = {role: c for c in among for role in more if header.bare_name(c).lower().split("_")[0] == role}
        else:
            found = dict(zip(more, among[2:])) if wanted is None else {}
        rest = [column for column in among if column not in found.values()]
        found = dict(zip("xy", _choose(table, rest, wanted, "xy"))) | found
        if wanted is None and (unused := set(among) - set(found.values())):
            column = min(unused)
            raise InputError(f"{header.label(column)} has no meaning here. Remove it, or choose x and y with `column`.")
        roles = {role: (column, more.get(role, LENGTH)) for role, column in found.items()}
        factors = {c: 1.0 if u == NUMBER else column_factor(scope, header, c, u, name) for c, u in roles.values()}
    columns = {role: factors[column] * table.numbers[:, column] for role, column in found.items()}
    return columns, _shown(scope, table, name, roles, factors)
