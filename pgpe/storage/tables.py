"""CSV and JSON files. Numbers are written in full, so they read back to the last bit."""

import csv
import io
import json
import mmap
from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError
from pgpe.storage.atomic import write_text, writing


def table_text(rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def write_table(path: Path, columns: Mapping[str, Any]) -> None:
    write_text(path, table_text([columns, *zip(*(np.asarray(column).tolist() for column in columns.values()))]))


def append_rows(path: Path, columns: Mapping[str, Any]) -> None:
    """Add one or more rows to a table, all of them or none. The first call writes the header.

    A table that an earlier release began may lack some of the columns, and goes on without them.
    """
    with writing(path), suppress(FileNotFoundError), path.open(encoding="utf-8-sig", errors="replace") as text:
        if (header := next(csv.reader([text.readline()]), [])) and columns.keys() > set(header):
            columns = {name: columns[name] for name in header}
    rows = list(zip(*(np.atleast_1d(column).tolist() for column in columns.values())))
    with writing(path), path.open("ab", buffering=0) as stream:
        size = stream.tell()
        data = table_text(rows if size else [columns, *rows]).encode()
        try:
            while data:
                data = data[stream.write(data) :]
        except OSError:
            stream.truncate(size)
            raise


def read_rows(path: Path) -> dict[str, Array]:
    """The columns of a table that may be growing. A last line with no end is left out."""
    lines = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")[:-1] if path.is_file() else []
    header, rows = next(csv.reader(lines[:1]), []), [line for line in lines[1:] if line.strip()]
    try:
        numbers = np.loadtxt(rows, delimiter=",", comments=None, ndmin=2) if rows else np.empty(0)
        return dict(zip(header, numbers.reshape(len(rows), len(header)).T))
    except ValueError:
        raise _foreign(path) from None


def last_row(path: Path) -> dict[str, str]:
    """Read a table's last row as the text that was written. It is empty if there is none."""
    if not path.is_file():
        return {}
    with path.open("rb") as stream:
        header = stream.readline()
        stream.seek(max(len(header), path.stat().st_size - 64 * len(header)))
        lines = [line.decode("utf-8-sig", "replace") for line in (header, *stream.read().split(b"\n")[-2:-1])]
    return dict(zip(*csv.reader(lines))) if len(lines) == 2 else {}


def _foreign(path: Path) -> InputError:
    return InputError(f"{path} is no longer the table that pgpe wrote. Restore it, or move it away.")


def drop_rows_after(path: Path, t: float) -> None:
    """Cut the table short, reading it from the end. A last line with no end goes too."""
    if not (path.is_file() and path.stat().st_size):
        return
    with path.open("r+b") as stream:
        with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as text:
            end = text.rfind(b"\n") + 1
            while start := end and text.rfind(b"\n", 0, end - 1) + 1:
                try:
                    if text[start:end].strip() and float(text[start:end].partition(b",")[0]) <= t:
                        break
                except ValueError:
                    raise _foreign(path) from None
                end = start
        stream.truncate(end)


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write a JSON file. JSON has no NaN, so a number that is not finite becomes null."""
    write_text(path, json.dumps(_finite(content), indent=2) + "\n")
