"""The unit of a table's column. A heading that seems to hold one is used or refused, and never passed over."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from math import isclose

from pgpe.errors import InputError, blame
from pgpe.reading import dimensions as dims
from pgpe.reading import unit_names
from pgpe.reading.dimensions import Dimension
from pgpe.reading.formulas import Formulas
from pgpe.reading.headings import BRACKETS, ORDINARY_WORDS, WORD, Headings, listed_units, tidied, words
from pgpe.reading.suggest import brief

_FOREIGN = re.compile(r"px|pix(?:els?)?|mv|volts?|ma|gauss|percent|dbm?|counts|er|erec", re.IGNORECASE)
"""Units of the laboratory that only its own calibration could convert."""
_NO_UNIT = re.compile(r"\s*(?:-*|\d+|[txyz])\s*")


def column_factor(formulas: Formulas, header: Headings, column: int, unit: Dimension, table: str) -> float:
    """What takes the column's numbers to the inside. A column with no unit is in the case's own."""
    if not formulas.units:
        return _without_units(formulas, header, column, unit, table)
    for heading in header.texts(column):
        with blame(f"the heading {brief(heading)}"):
            is_name = not header.units or heading != header.units[column]
            if (factor := _heading_factor(formulas, tidied(heading), unit, is_name)) is not None:
                return factor
    default = formulas.factor(1, unit)
    for number, line in header.others:
        for name in _units_in_remark(line):
            if (factor := _fitting(formulas, name, unit)) and not isclose(factor, default):
                formulas.ambiguous(
                    f"line {number} names the unit {name}, but it heads no column. So {header.label(column)} could be "
                    f"in {name}, or in the case's own unit. Put the unit into its heading, as in V ({name})."
                )
    return default


def _without_units(formulas: Formulas, header: Headings, column: int, unit: Dimension, table: str) -> float:
    for heading in header.texts(column):
        named = listed_units(heading)
        if unit == dims.ANGLE and ("°" in heading or (named and named[-1] in unit_names.ANGLES)):
            return formulas.evaluate("1°" if "°" in heading else named[-1]).real
        if named := named or [word for word in words(heading)[1:] if _FOREIGN.fullmatch(word)]:
            formulas.warnings.append(
                f"{table}: the heading {brief(heading)} seems to name the unit {named[-1]}, but the case has no "
                "[units], so the numbers are taken as they stand. Add that table, or take the unit out of the heading."
            )
    return 1.0


def _respelt(formulas: Formulas, text: str) -> str:
    return re.sub(r"[^\W\d]\w*", lambda word: formulas.unit_named(word[0]) or word[0], text)


def _factor(formulas: Formulas, text: str, unit: Dimension) -> float:
    text = re.sub(r"(?<=[^\W_]) +(?=[^\W\d])", "*", _respelt(formulas, text.strip()).replace("°", "deg"))
    factor = formulas.evaluate(text) * formulas.factor(text, unit)
    if factor.imag or not 0 < abs(factor.real) < 1e200:
        raise InputError(f"{brief(text)} is no unit.")
    return factor.real


def _fitting(formulas: Formulas, text: str, unit: Dimension) -> float | None:
    with suppress(InputError):
        return _factor(formulas, text, unit)
    return None


def _is_quantity(formulas: Formulas, text: str) -> bool:
    with suppress(InputError):
        formulas.evaluate(text := _respelt(formulas, text).replace("°", "deg"))
        return formulas.dimension(text).stated
    return False


def _parts(heading: str) -> Iterator[tuple[str, bool, bool]]:
    """Each run of its words, the longest first; and whether that is at the heading's start, and at its end."""
    pieces = [piece.span() for piece in re.finditer(r"[^ _/,:]+", heading)][:12]
    spans = [*pieces, *((first[0], last[1]) for first, last in combinations(pieces, 2))]
    for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
        yield heading[start:end], start == pieces[0][0], end == pieces[-1][1]


def _heading_factor(formulas: Formulas, heading: str, unit: Dimension, is_name: bool) -> float | None:
    """Find a heading's unit, in brackets or among the words, as in t (s), V [kHz], t/s, time_s or V_kHz_set."""
    for found in BRACKETS.finditer(heading):
        if not _NO_UNIT.fullmatch(found[1]) and (found.end() == len(heading) or _seems_unit(formulas, found[1])):
            return _factor(formulas, found[1], unit)
    misfit = None
    for text, first, last in _parts(BRACKETS.sub(" ", heading)):
        if (first and text in formulas.parameters) or not _is_quantity(formulas, text):
            continue
        factor = _fitting(formulas, text, unit)
        if factor and re.match(r"\d(?!/|pi|π)", text):
            raise InputError(f"{text} could be its unit or only a label. Put the unit in brackets.")
        if factor and is_name and first and text in ("J", "K"):
            raise InputError(f"{text} could be its name or its unit. Put the unit in brackets.")
        if factor and (len(text) > 1 or last):
            return factor
        if text in unit_names.NAMES or last:
            is_word = len(text) == 1 or text in ORDINARY_WORDS or text[0].isdigit() or text in formulas.parameters
            misfit = misfit or (None if is_word else text)
    if misfit:
        _factor(formulas, misfit, unit)
    for word in WORD.findall(heading)[is_name:]:
        if (
            len(word) > 1
            and word not in formulas.parameters
            and _is_quantity(formulas, word)
            and _fitting(formulas, word, unit)
        ):
            raise InputError(f"{word} could be its unit or only a label. Put the unit in brackets.")
        if _FOREIGN.fullmatch(word) or word.lower() == "mhz":
            formulas.unit_named(word)
            raise InputError(f"{word} is no unit that pgpe can convert. Give its size in brackets, as in x (0.3 um).")
    return None


def _seems_unit(formulas: Formulas, text: str) -> bool:
    return _is_quantity(formulas, text) or any(_FOREIGN.fullmatch(word) or listed_units(word) for word in words(text))


def _units_in_remark(line: str) -> list[str]:
    """List the units that a line names, but not those of an amount, as in "A ramp to 5 kHz"."""
    line = re.sub(r"\d\.? ?[^\W\d]\w*(?:/\w+)?", "", line[:2000])
    found = re.findall(r"(?<=[(\[])\w(?=[)\]])|[^\W\d_]{2,}(?:/[^\W\d_]+)?", line)
    return [text for text in found if text not in ORDINARY_WORDS and text.partition("/")[0] in unit_names.NAMES]
