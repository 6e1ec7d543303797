"""Tables of numbers, as spreadsheets, NumPy, pandas and laboratory software write them."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError, blame
from pgpe.reading.headings import Headings, find_header
from pgpe.reading.suggest import brief
from pgpe.reading.text import read_text

MAX_BYTES = 64 * 2**20
SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_HEAD, _BLOCK = 2**15, 2**20
"""In characters: the start of a long table, which shows its layout, and the pieces in which the rest is read."""

_NUMERIC = re.compile(r"[+-]?(?=[.,]?\d)[\d.,]+(?:[eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # a spreadsheet's #DIV/0! is a cell
_NO_VALUE = re.compile(r"[+-]?(?:nan|inf|n/?a|null|none|#.*)", re.IGNORECASE)
_TIDY = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u200b": ""})
Lines = list[tuple[int, str]]
Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class _Layout:
    """How a table's rows are written. `margin` counts the empty columns at the left, and `used` marks those with
    numbers.
    """

    delimiter: str
    decimal: str
    margin: int
    used: tuple[bool, ...]


@dataclass(frozen=True)
class Table:
    """A table that has been read. A column of remarks is NaN in `numbers`. `lines` has each row's line in the file."""

    numbers: Array
    lines: Array
    header: Headings
    odd_start: str | None
    """A cell before the first column of numbers that only begins like one, as 5 ms or 10:30:00 do."""

    @property
    def numeric(self) -> list[int]:
        return np.flatnonzero(np.isfinite(self.numbers[0])).tolist()

    @property
    def index(self) -> int | None:
        """The first column, if it may only number the rows, as pandas has it do."""
        first = self.numeric[0]
        unnamed = self.header.names and self.header.names[first].lower() in ("", "index", "unnamed: 0")
        return first if unnamed and len(self.numeric) > 2 and (np.diff(self.numbers[:, first]) == 1).all() else None


def read_table(path: Path) -> Table:
    text = read_text(path, MAX_BYTES)
    with blame(str(path)):
        return parse_table(text)


def parse_table(text: str) -> Table:
    try:
        return _parse_long(text) or _parse(_lines(text))[0]
    except csv.Error as error:
        raise InputError(str(error)) from None


def _lines(text: str, first: int = 1) -> Lines:
    return [(n, line) for n, line in enumerate(text.translate(_TIDY).split("\n"), first) if line.strip(' \t,;"')]


def _parse_long(text: str) -> Table | None:
    """The quick way for a long table: NumPy reads the rows that are plainly like its first ones.

    None if the other rows show that the first ones gave a wrong picture.
    """
    if (start := text.find("\n", _HEAD) + 1) == 0:
        return None
    try:
        layout = _parse(others := _lines(text[:start]))[1]
    except InputError:
        return None
    if layout.decimal == layout.delimiter:  # its numbers are in quotes
        return None
    is_plain, number = _plain_row(layout).fullmatch, text.count("\n", 0, start) + 1
    columns, blocks, places = np.flatnonzero(layout.used), [], []
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        lines = text[start:end].removesuffix("\n").split("\n")
        plain = np.array([is_plain(line) is not None for line in lines])
        others += [found for i in np.flatnonzero(~plain).tolist() for found in _lines(lines[i], number + i)]
        if rows := [line.replace(layout.decimal, ".") for line, own in zip(lines, plain) if own]:
            blocks.append(block := np.full((len(rows), len(layout.used)), np.nan))
            delimiter, wanted = layout.delimiter.strip(" ") or None, (columns + layout.margin).tolist()
            block[:, columns] = np.loadtxt(rows, float, None, delimiter, usecols=wanted, ndmin=2)
            places.append(number + np.flatnonzero(plain))
        start, number = end, number + len(lines)
    table, confirmed = _parse(others, layout.delimiter)
    if confirmed != layout or any(np.isinf(block).any() for block in blocks):
        return None
    order = np.argsort(lines_of_rows := np.concatenate([table.lines, *places]))
    return replace(table, numbers=np.concatenate([table.numbers, *blocks])[order], lines=lines_of_rows[order])


def _plain_row(layout: _Layout) -> re.Pattern[str]:
    """Make the pattern of a plain row: numbers with no quotes or thousands, and remarks that begin with a letter."""
    mark, spaced = re.escape(layout.decimal), layout.delimiter == " "
    number = rf"[+-]?+(?:[0-9]++(?:{mark}[0-9]*+)?+|{mark}[0-9]++)(?:[eE][+-]?+[0-9]++)?+"
    gap = " ++" if spaced else f" *+{re.escape(layout.delimiter)} *+"
    remark = rf'[^\W\d][^"{re.escape(layout.delimiter)}]*+'
    unused = remark if spaced else f"(?:{remark})?+"
    cells = [""] * layout.margin + [number if used else unused for used in layout.used]
    return re.compile(rf" *+{gap.join(cells)}(?:{gap}(?:{remark})?+)*+ *+")


def _delimiter(lines: Lines) -> str:
    """Choose the delimiter that parts the last lines into the most rows of numbers. Titles may hold any punctuation."""
    data = list(islice((line for _, line in reversed(lines) if not _COMMENT.match(line)), 20))
    spaced = not any("," in line for line in data) or any(re.search(r"\d +[+-]?\d", line) for line in data)

    def rows(delimiter: str) -> int:
        with suppress(csv.Error):
            counts = [sum(_is_number(cell) and cell[-1] != "," for cell in _cells(line, delimiter)) for line in data]
            return sum(count > 1 for count in counts)
        return 0

    return max((";", "\t", "|", *(" ," if spaced else ", ")), key=rows)


def _is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def _cells(line: str, delimiter: str) -> list[str]:
    bare = line.strip(" ").lstrip("# " if _COMMENT.match(line) else "")
    quoted = '"' in bare or delimiter == " "
    cells = next(csv.reader([bare], delimiter=delimiter, skipinitialspace=True)) if quoted else bare.split(delimiter)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(lines: Lines, delimiter: str) -> Rows:
    """All lines from the first row of numbers on, but for comments. A first row with a typo is no title."""
    rows = [(number, _cells(line, delimiter)) for number, line in lines if not _COMMENT.match(line)]
    last = [found for _, cells in rows[-20:] if len(found := [i for i, c in enumerate(cells) if _is_number(c)]) > 1]
    if not last:
        raise InputError("found fewer than two rows of numbers, in at least two columns.")
    columns = last[-1]
    first = min(columns[0], last[len(last) // 2][0])

    def is_row(cells: list[str]) -> bool:
        begins = len(cells) > first + 1 and re.match(r"[+-]?[.,]?\d", cells[first])
        return bool(begins and any(map(_is_number, cells)))

    def is_faulty_row(cells: list[str]) -> bool:
        own = [cells[i] if i < len(cells) else "" for i in columns]
        if own == ["", *map(str, range(len(own) - 1))] and len(own) > 2:  # pandas' headings, where none were given
            return False
        values = all(_is_number(cell) or _NO_VALUE.fullmatch(cell) for cell in own[1:])
        return values or _is_number(own[0]) or bool(_NO_VALUE.fullmatch(own[0]) and any(map(_is_number, own)))

    start = next(i for i, (_, cells) in enumerate(rows) if is_row(cells))
    while start and is_faulty_row(rows[start - 1][1]):
        start -= 1
    return rows[start:]


def _parse(lines: Lines, delimiter: str | None = None) -> tuple[Table, _Layout]:
    rows = _rows(lines, delimiter := delimiter or _delimiter(lines))
    margin = min(next((i for i, cell in enumerate(cells) if cell), 0) for _, cells in rows)
    rows = [(number, cells[margin:]) for number, cells in rows]
    used = {i for _, cells in rows for i, cell in enumerate(cells) if _is_number(cell)}
    width, decimal = max(used) + 1, _decimal_mark(rows, delimiter)
    for number, cells in rows:
        if len(cells) < width:
            other = next(n for n, longer in rows if len(longer) >= width)
            hint = (
                " If commas are decimal marks here, separate the columns with semicolons." if delimiter == "," else ""
            )
            raise InputError(f"line {number} has {len(cells)} columns, but line {other} has {width}.{hint}")
    numbers = [[_number(cells[i], decimal, n) if i in used else np.nan for i in range(width)] for n, cells in rows]
    above = [(number, line, _cells(line, delimiter)[margin:]) for number, line in lines if number < rows[0][0]]
    odd = next((cell for cell in rows[0][1][: min(used)] if re.match(r"[+-]?[.,]?\d", cell)), None)
    table = Table(np.array(numbers), np.array([n for n, _ in rows]), find_header(above, width, delimiter), odd)
    return table, _Layout(delimiter, decimal, margin, tuple(i in used for i in range(width)))


def _decimal_mark(rows: Rows, delimiter: str) -> str:
    """Tell a decimal comma from a point. A number such as 1,234 could have either, so the others must decide."""
    certain: dict[str, tuple[int, str]] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    for number, cells in rows:
        for cell in cells:
            if (place := max(cell.rfind("."), cell.rfind(","))) >= 0 and _is_number(cell):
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
    with suppress(ValueError):
        if _is_number(cell) and np.isfinite(value := float(f"{whole}.{fraction}" if mark else whole)):
            return value
    raise InputError(f"line {line}: {brief(cell)} is not a number. Correct it, or start the line with #.")
