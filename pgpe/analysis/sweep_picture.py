"""A sweep's columns against the key that was swept first."""

import csv
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pgpe.analysis.canvas import escaped, labelled, level_if_constant, new_figure, symbol_of
from pgpe.analysis.round_off import natural_size
from pgpe.case.document import read_value
from pgpe.case.loading import scope_of, stored_columns, stored_scope
from pgpe.case.overrides import seeds
from pgpe.diagnostics.columns import ColumnKind, Columns
from pgpe.diagnostics.measures import Measure
from pgpe.errors import InputError
from pgpe.parallel.comm import ALONE
from pgpe.reading import dimensions as dims
from pgpe.reading.suggest import brief, suggestion
from pgpe.storage.folder import ENSEMBLE_TABLE, HEADING, SWEEP_TABLE, RunFolder


def _rows(table: Path) -> list[dict[str, str]]:
    with table.open(encoding="utf-8-sig", newline="") as stream:
        return [row for row in csv.DictReader(stream) if row.get("status", "done") == "done"]


def sweep_columns(quantities: Any, others: Mapping[str, Any]) -> list[str]:
    """The columns that a user wants drawn. The `others` are choices that only a run's pictures have."""
    for name, value in others.items():
        if value is not None:
            raise InputError(f"{name}: has no meaning for a sweep. Give the folder of one of its members.")
    return [own.strip() for own in quantities.split(",")] if isinstance(quantities, str) else list(quantities or ())


def _label(name: str, meanings: Columns) -> str:
    if measure := Measure.named(name):
        return labelled(f"{measure.function} of {symbol_of(meanings[measure.column])}", measure.unit(meanings))
    return labelled(symbol_of(meanings[name]), meanings.unit_of(name))


def draw_sweep(home: Path, wanted: Sequence[str] = ()) -> Figure:
    """Draw the `wanted` columns; or else the measures, if there are any; or else all.

    Each combination of the other keys has a line of its own. Over seeds it draws the means with their errors: the last
    ones, or against the time if nothing else is swept. Counts then have their distribution drawn too.
    """
    table, means = home / SWEEP_TABLE, home / ENSEMBLE_TABLE
    if not (rows := _rows(table)) or "status" not in rows[0]:
        raise InputError(f"{table} has no run that is done.")
    names, members = list(rows[0]), rows
    keys, columns = names[: names.index("status")], names[names.index("status") + 1 :]
    for name in wanted:
        if name not in columns:
            raise InputError(f"quantities: {table} has no column {brief(name)}. {suggestion(name, columns)}")
    counts, first = [], _first_run(table.parent)
    meanings = stored_columns(first)
    last = {name: np.array([float(row[name] or "nan") for row in rows]) for name in columns}
    measures = [name for name in columns if Measure.named(name) and name not in meanings]
    columns = list(wanted) or measures or columns
    if (random := seeds(keys)) and not set(columns) & set(measures) and means.exists() and (averaged := _rows(means)):
        keys = [key for key in keys if key not in random] or ["t"]
        rows = list({tuple(row[key] for key in keys): row for row in averaged}.values())
        counts = [name for name in columns if meanings[name].kind in (ColumnKind.WINDING, ColumnKind.VORTEX_COUNT)]
        columns = [name for name in columns if f"{name}_error" in rows[0]]
    (key, *others), lines = keys, dict[str, list[int]]()
    places, label = _places(first, key, [row[key] for row in rows])
    for i in np.argsort(places, kind="stable") if label else range(len(rows)):
        lines.setdefault(", ".join(f"{other} = {rows[i][other]}" for other in others), []).append(int(i))
    columns = [name for name in columns if name != "t" or len({row["t"] for row in rows}) > 1]
    across = min(max(len(columns + counts), 1), 3)
    tiers = ceil(len(columns + counts) / across)
    figure = new_figure(*((5.2, 3.4) if across == 1 else (3.4 * across, 2.1 * tiers + 0.6)))
    for place, name in enumerate(columns, 1):
        panel = figure.add_subplot(tiers, across, place, xlabel=label or escaped(key), ylabel=_label(name, meanings))
        values, errors = (np.array([float(row.get(n) or "nan") for row in rows]) for n in (name, f"{name}_error"))
        for words, chosen in lines.items():
            style = "o-" if label else "o"
            if key == "t":
                style = "-"
            x = [places[i] for i in chosen]
            panel.errorbar(
                x, values[chosen], errors[chosen], fmt=style, ms=3.5, lw=1.2, elinewidth=0.7, label=escaped(words)
            )
        level_if_constant(panel, values, natural_size(name, last, meanings))
    if 1 < len(lines) <= 12:
        figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=4, fontsize="small")
    for place, name in enumerate(counts, len(columns) + 1):
        panel = figure.add_subplot(tiers, across, place, xlabel=_label(name, meanings), ylabel="runs")
        _distribution(panel, name, members, [key for key in keys if key != "t"])
    return figure


def _distribution(panel: Any, name: str, members: list[dict[str, str]], keys: list[str]) -> None:
    groups: dict[str, list[float]] = {}
    for row in members:
        groups.setdefault(", ".join(row[key] for key in keys), []).append(float(row[name] or "nan"))
    if (values := np.concatenate(list(groups.values())))[np.isfinite(values)].size:
        edges = np.arange(np.nanmin(values).round() - 0.5, np.nanmax(values) + 1)
        panel.hist(list(groups.values()), edges, rwidth=0.85, label=[escaped(words) for words in groups])
    panel.locator_params(integer=True)
    if 1 < len(groups) <= 12:
        panel.legend(title=escaped(", ".join(keys)), fontsize="x-small", title_fontsize="x-small")


def _first_run(home: Path) -> RunFolder:
    """A member of the sweep whose case tells the units. If there is none, any folder without a case will do."""
    cases = (path for path in home.glob("*/case.toml") if path.read_text(encoding="utf-8").startswith(HEADING))
    return RunFolder(next(cases, home / "plots" / "case.toml").parent)


def _places(run: RunFolder, key: str, texts: list[str]) -> tuple[list[Any], str | None]:
    """A key's values as numbers, with the axis's label; or else as words, with None."""
    scope = stored_scope(run) or scope_of({}, run.path, ALONE)
    symbol = "$t$" if key == "t" else escaped(key.removeprefix("parameters.").removeprefix("equation."))
    with suppress(InputError):
        raws = list(map(read_value, texts))
        amounts = [re.fullmatch(r"([-+.\d]+) *([^\W\d][\w/^]*)", str(raw)) for raw in raws]
        units = {amount and amount[2] for amount in amounts}
        if len(units) == 1 and all(amounts) and scope.dimension(raws[0]).stated:  # drawn as they were typed
            return [float(amount[1]) for amount in amounts if amount], labelled(symbol, units.pop())
        numbers = [scope.formula(str(raw)).function() for raw in raws]
        stated = [dims.TIME] if key == "t" else [own for raw in raws if (own := scope.dimension(raw)).stated]
        if len({dimension.powers for dimension in stated}) < 2:
            return numbers, labelled(symbol, scope.units.label(stated[0]) if stated and scope.units else None)
    return [escaped(text) for text in texts], None
