"""Means and standard errors over the members of a sweep that differ only in their seeds."""

from collections.abc import Callable, Sequence
from math import nan, sqrt
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.case.loading import stored_columns
from pgpe.case.overrides import seeds
from pgpe.diagnostics.columns import ColumnKind, Columns
from pgpe.storage.folder import ENSEMBLE_TABLE, RunFolder
from pgpe.storage.tables import read_rows
from pgpe.studies.sweep import Member, publish


def _statistics(tables: Sequence[dict[str, Array]], meanings: Columns) -> list[dict[str, Any]]:
    """A row for each time that all of the runs have. Phases are left out, as angles have no mean."""
    times = sorted(set.intersection(*(set(table["t"].tolist()) for table in tables)))
    columns: dict[str, Any] = {"t": times, "runs": [len(tables)] * len(times)}
    for name in tables[0]:
        if name != "t" and meanings[name].kind is not ColumnKind.PHASE and all(name in table for table in tables):
            values = np.array([table[name][np.searchsorted(table["t"], times)] for table in tables])
            errors = values.std(0, ddof=1) / sqrt(len(tables)) if len(tables) > 1 else np.full(len(times), nan)
            columns |= {name: values.mean(0).tolist(), f"{name}_error": errors.tolist()}
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def average(found: Sequence[Member], statuses: Callable[[], list[str]]) -> bool:
    """Write the table, from the members that are done. False if no seed is swept."""
    if not (random := seeds(found[0].values)):
        return False
    others = [key for key in found[0].values if key not in random]

    def rows() -> list[dict[str, Any]]:
        groups: dict[tuple[str, ...], list[dict[str, Array]]] = {}
        meanings: dict[tuple[str, ...], Columns] = {}
        for member, status in zip(found, statuses()):
            run, values = RunFolder(member.folder), tuple(member.values[key] for key in others)
            if status == "done" and (table := read_rows(run.diagnostics)):
                groups.setdefault(values, []).append(table)
                if values not in meanings:
                    meanings[values] = stored_columns(run)
        return [
            dict(zip(others, values)) | row
            for values, tables in groups.items()
            for row in _statistics(tables, meanings[values])
        ]

    publish(found[0].home / ENSEMBLE_TABLE, rows)
    return True
