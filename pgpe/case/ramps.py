"""Tables of times and values, as spreadsheets and laboratory software write them."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pgpe.arrays import Array
from pgpe.case.suggest import brief
from pgpe.case.text import read_text
from pgpe.errors import InputError

MAX_BYTES = 64 * 2**20

_NUMERIC = re.compile(r"[+-]?(?=[.,]?\d)[\d.,]+(?:[eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_TIDY = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u200b": ""})
Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    """`numbers` has the times in its first column. `headings` is empty if there was no header."""

    numbers: Array
    headings: list[str]


def read_table(path: Path) -> Table:
    lines = enumerate(read_text(path, MAX_BYTES).translate(_TIDY).split("\n"), 1)
    kept = [(number, line) for number, line in lines if line.strip(' \t,;"')]
    try:
        return _parse(kept)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _delimiter(lines: list[str]) -> str:
    """Judged by the lines of numbers, since a title may hold any punctuation."""
    data = "".join([line.strip() for line in lines if re.match(r"""[\s"',;]*[+-]?[.,]?\d""", line)][-20:])
    if marks := [mark for mark in ";\t|" if mark in data]:
        return marks[0]
    return " " if "," not in data or re.search(r"\d +[+-]?\d", data) else ","


def _parse(lines: list[tuple[int, str]]) -> Table:
    delimiter = _delimiter([line for _, line in lines])
    rows: Rows = []
    header: list[str] = []
    for number, line in lines:
        if rows and line.lstrip().startswith("#"):
            continue
        bare = line.strip(" ").lstrip("# ")
        cells = (
            next(csv.reader([bare], delimiter=delimiter, skipinitialspace=True))
            if '"' in bare or delimiter == " "
            else bare.split(delimiter)
        )
        cells = [cell.strip().strip("'") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        filled = [cell for cell in cells if cell]
        numeric = [bool(_NUMERIC.fullmatch(cell)) for cell in filled]
        # Before the first row of numbers come titles and the header. A row with a typo is neither.
        if rows or (
            not line.lstrip().startswith("#")
            and len(filled) > 1
            and 2 * sum(numeric) >= len(filled)
            and (numeric[0] or re.match(r"[+-]?\d", filled[0]))
        ):
            rows.append((number, cells))
        else:
            header = cells
    if len(rows) < 2:
        raise InputError("found fewer than two rows of numbers. Each row needs a time and then a value.")
    margin = min(next((i for i, cell in enumerate(cells) if cell), 0) for _, cells in rows)
    rows = [(number, cells[margin:]) for number, cells in rows]
    decimal = _decimal_mark(rows, delimiter)
    width = len(rows[0][1])
    for number, cells in rows:
        if len(cells) != width:
            hint = " If commas are decimal marks here, separate the columns with semicolons." * (delimiter == ",")
            raise InputError(f"line {number} has {len(cells)} columns, but line {rows[0][0]} has {width}.{hint}")
    numbers = np.array([[_number(cell, decimal, number) for cell in cells] for number, cells in rows])
    if len(backward := np.flatnonzero(np.diff(numbers[:, 0]) < 0)):
        raise InputError(f"the time goes backward on line {rows[backward[0] + 1][0]}. Sort the rows by time.")
    return Table(numbers, header[margin:] if len(header) - margin == width else [])


def _decimal_mark(rows: Rows, delimiter: str) -> str:
    """Numbers such as 1,234 could be either; the table's other numbers must decide."""
    certain: dict[str, tuple[int, str]] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    for number, cells in rows:
        for cell in cells:
            if (place := max(cell.rfind("."), cell.rfind(","))) >= 0 and _NUMERIC.fullmatch(cell):
                (doubtful if _GROUPED[cell[place]].fullmatch(cell) else certain).setdefault(cell[place], (number, cell))
    seen = doubtful | certain
    if len(seen) == 2:
        (line, point), (other, comma) = seen["."], seen[","]
        raise InputError(
            f"line {line} has {point!r} and line {other} has {comma!r}, so it is unclear which mark is the "
            "decimal one. Use one decimal mark, and no thousands separators."
        )
    if "," in seen and not certain and delimiter != ";":
        raise InputError(
            f"{seen[','][1]!r} on line {seen[','][0]} is ambiguous: the comma could mark decimals or thousands. "
            "Use decimal points, or separate the columns with semicolons."
        )
    return next(iter(seen), ".")


def _number(cell: str, decimal: str, line: int) -> float:
    whole, mark, fraction = cell.partition(decimal)
    thousands = "," if decimal == "." else "."
    if _GROUPED[thousands].fullmatch(whole):
        whole = whole.replace(thousands, "")
    try:
        if _NUMERIC.fullmatch(cell) and np.isfinite(value := float(whole + "." * bool(mark) + fraction)):
            return value
    except ValueError:
        pass
    raise InputError(f"line {line}: {brief(cell)} is not a number. Correct it, or start the line with #.")
