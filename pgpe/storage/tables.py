"""CSV and JSON files. Numbers are written in full, so they read back to the last bit."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError
from pgpe.storage.atomic import write_text, writing


def _text(rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def write_table(path: Path, columns: Mapping[str, Any]) -> None:
    write_text(path, _text([columns, *zip(*(np.asarray(column).tolist() for column in columns.values()))]))


def append_row(path: Path, row: Mapping[str, float]) -> None:
    """Add a whole row or nothing. The first row brings the header."""
    with writing(path), path.open("ab", buffering=0) as stream:
        size = stream.tell()
        data = _text([row.values()] if size else [row, row.values()]).encode()
        try:
            while data:
                data = data[stream.write(data) :]
        except OSError:
            stream.truncate(size)
            raise


def read_rows(path: Path) -> dict[str, Array]:
    """The columns of a table that may be growing. A last line with no end is left out."""
    lines = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")[:-1] if path.is_file() else []
    header, *rows = [row for row in csv.reader(lines) if row] or [[]]
    try:
        return dict(zip(header, np.array(rows, float).reshape(len(rows), len(header)).T))
    except ValueError:
        raise InputError(f"{path} is no longer the table that pgpe wrote. Restore it, or move it away.") from None


def drop_rows_after(path: Path, t: float) -> None:
    if columns := read_rows(path):
        write_table(path, {name: column[columns["t"] <= t] for name, column in columns.items()})


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """JSON has no NaN, so a number that is not finite becomes null."""
    write_text(path, json.dumps(_finite(content), indent=2) + "\n")
