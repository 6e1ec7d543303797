"""The lines above a table's numbers: which of them names the columns, and what a heading says."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from unicodedata import normalize

from pgpe.errors import InputError
from pgpe.reading import unit_names

_LONGEST = 200
"""A longer heading is a sentence."""
BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*+)[)\]]")
WORD = re.compile(r"[^\W\d_][^\W_]*")
ORDINARY_WORDS = ("min", "second", "cycle", "cycles", "turn", "turns", "gravity", "g0", "a0")
"""Names of units that a heading may well use in another sense."""


@dataclass(frozen=True)
class Headings:
    """The lines above a table's numbers.

    `names` and `units` have an entry for each column, or are empty. `units` is a line of its own below the names.
    `others` are the remaining lines, by their number.
    """

    names: list[str]
    units: list[str]
    others: list[tuple[int, str]]

    def texts(self, column: int) -> list[str]:
        return [line[column] for line in (self.units, self.names) if line and line[column]]

    def label(self, column: int) -> str:
        return repr(" ".join(reversed(self.texts(column)))) if self.texts(column) else f"column {column + 1}"

    def timeliness(self, column: int) -> int:
        """How surely the column holds times; 0 if nothing says so. A T may be a temperature."""
        texts = self.texts(column)
        units = [unit_names.NAMES[unit] for text in texts for unit in listed_units(text)]
        in_time = len(units) == 1 and units[0].endswith(("second", "minute", "hour"))
        name = words(texts[-1])[:1] if texts else []
        if name == ["T"]:
            return 2 if in_time else int(not units)
        is_named = bool(name) and name[0].lower() in ("t", "time", "times")
        return (3 if is_named else 0) + (2 if in_time else 0)

    def axis(self, column: int) -> str | None:
        """x, y or z, from a name such as x0, center_y or Z (um)."""
        named = (re.fullmatch(r"[vd]?([xyz])(?:\d|c|pos)?", word.lower()) for word in words(self.bare_name(column)))
        found = {match[1] for match in named if match}
        return found.pop() if len(found) == 1 else None

    def bare_name(self, column: int) -> str:
        return BRACKETS.sub("", self.names[column]).strip() if self.names else ""


def tidied(heading: str) -> str:
    """Part a heading's words by spaces where a capital begins one, as in timeMs and amplitudeHz."""
    text = re.sub(r"[ _]per[ _]", "/", heading[:_LONGEST])
    text = re.sub(r"[-.](?=[^\W\d_]{2})", " ", text.translate(str.maketrans("{}<>", "()()")))
    text = re.sub(r"^(t|time)(?=[mnuµ]s$)|(?<=[a-zA-Z])(?<![kKmMgGtT])(?=[kK]hz\b)", r"\g<0> ", text)
    text = re.sub(r"^((?i:t|time)[ _/(\[]+)S(?![^\W_])", r"\1s", text)
    text = normalize("NFKC", re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)).replace("−", "-")

    def parted(word: re.Match[str]) -> str:
        for i in range(0 if _spelling(word[0]) else len(word[0]) - 1):
            start, end = word[0][:i], word[0][i:]
            is_unit = end in unit_names.NAMES or (end.istitle() and _spelling(end))
            if i and is_unit and not end.islower() and not (start + end).isupper():
                return f"{start} {end}"
        return word[0]

    return WORD.sub(parted, text)


def words(heading: str) -> list[str]:
    return WORD.findall(tidied(heading))


def _spelling(word: str) -> str | None:
    with suppress(InputError):
        return unit_names.spelling(word)
    return None


def listed_units(heading: str) -> list[str]:
    """The units that it seems to name. One letter counts only at the end or in brackets."""
    found, bracketed = words(heading), {word for inner in BRACKETS.findall(heading[:_LONGEST]) for word in words(inner)}
    likely = (
        word
        for place, word in enumerate(found, 1)
        if word in bracketed
        or (word not in ORDINARY_WORDS and (len(word) > 1 or word == "s" or 1 < place == len(found)))
    )
    return list(filter(None, map(_spelling, likely)))


def _by_words(line: str) -> list[str]:
    """Split a line at its spaces, but keep each unit with its name: t (ms), V / kHz, x in um."""
    cells: list[str] = []
    joined = re.sub(r"\s*/\s*", "/", re.sub(r"(?<=\S)\s+in\s+(\S+)", r"(\1)", line))
    for cell in re.findall(r"(?:\([^()]*\)|\[[^\[\]]*\]|\S)+", joined):
        if cell[0] in "([" and cells and cells[-1][0] not in "([":
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def _partings(line: str) -> Iterator[list[str]]:
    """Yield the ways to split a line into headings. The header given to np.savetxt need not be parted as the numbers
    are.
    """
    line = line[: 50 * _LONGEST].strip().lstrip("#% ")
    for text in (line, re.sub(r"^\w+: ", "", line)):
        for gap in (";", "\t", ",", r"\s{2,}"):
            yield [cell.strip(" \"'") for cell in re.split(gap, text)]
        yield _by_words(text)


def _is_units_line(cells: Sequence[str]) -> bool:
    plain = all(_spelling(word) for cell in cells if not BRACKETS.fullmatch(cell[:_LONGEST]) for word in words(cell))
    return plain and any(words(cell) for cell in cells)


def find_header(above: Sequence[tuple[int, str, list[str]]], width: int, delimiter: str) -> Headings:
    """Pick the line that names the columns, from each line's number, text and cells.

    Titles and comments may stand before it or after it.
    """
    found: dict[int, list[str]] = {}
    scores: dict[int, int] = {}
    for place in range(max(0, len(above) - 100), len(above)):
        _, line, cells = above[place]
        fits = len(cells) == width or (len(cells) > width and delimiter != " ")
        if fits and delimiter != " ":
            found[place] = cells[:width]
        elif parted := next((own for own in _partings(line) if len(own) == width), cells if fits else None):
            found[place] = parted
        elif len(parted := _by_words(line.lstrip("# "))) > width and Headings(parted, [], []).timeliness(0) >= 3:
            found[place] = parted[:width]  # the last ones head remarks
        else:
            continue
        header, last = Headings(found[place], [], []), place == len(above) - 1
        named = any(header.timeliness(column) >= 3 or header.axis(column) for column in range(width))
        has_unit = any(map(listed_units, header.names))
        if named or has_unit or (fits and last):
            scores[place] = 2 * named + 2 * has_unit + fits
            if last and fits:
                scores[place] += 1 if line.lstrip().startswith("#") else 2
    names = max(reversed(scores), key=scores.__getitem__, default=-2)
    if names - 1 in found and _is_units_line(found[names]):
        names -= 1
    units = names + 1 if names + 1 in found and _is_units_line(found[names + 1]) else -2
    others = [(number, line) for place, (number, line, _) in enumerate(above) if place not in (names, units)]
    return Headings(found.get(names, []), found.get(units, []), others)
