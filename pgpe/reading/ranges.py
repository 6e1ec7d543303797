"""Lists and ranges of values, as the flags of a sweep give them: 0.1,0.2 or 1..64 or 14 Hz..28 Hz step 2 Hz."""

import re
from decimal import Decimal

from pgpe.errors import InputError
from pgpe.reading import unit_names
from pgpe.reading.suggest import brief

MOST_VALUES = 10_000

_NUMBER = r"[+-]?(?:\d{1,18}(?:\.\d{1,18})?|\.\d{1,18})(?:[eE][+-]?\d{1,2})?"
_AMOUNT = rf"({_NUMBER}) *((?:[^\W\d]|°|/)[\w/^*°-]*?)?"
_RANGE = re.compile(rf"{_AMOUNT} *\.\. *{_AMOUNT}(?: *(?: step | by |:) *{_AMOUNT})?")
_DASHED = re.compile(rf"{_AMOUNT} *- *(?=[\d.]){_AMOUNT}")


def _split(text: str) -> list[str]:
    """Split a list at the commas that are neither in brackets nor in quotes."""
    parts, start, depth, quote = [], 0, 0, ""
    for place, letter in enumerate(text):
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "\"'":
            quote = letter
        elif letter == "," and not depth:
            parts.append(text[start:place])
            start = place + 1
        else:
            depth += (letter in "([{") - (letter in ")]}")
    return [part.strip() for part in (*parts, text[start:])]


def _is_unit(text: str | None) -> bool:
    word = re.match(r"/?([^\W\d]\w*)", text or "")
    return text == "°" or bool(word and unit_names.spelling(word[1]))


def _expanded(text: str) -> list[str]:
    plain = re.sub("[−–—]", "-", text[:200]).replace("…", "..")
    if (dashed := _DASHED.fullmatch(plain)) and all(unit is None or _is_unit(unit) for unit in dashed.groups()[1::2]):
        raise InputError(
            f"{brief(text)} could be a range or a difference. Write {dashed[1]}..{dashed[3]} for the range, or put the "
            "difference in brackets."
        )
    if len(text) > 200 or not (found := _RANGE.fullmatch(plain)):
        return [text]
    if len(units := set(filter(None, found.groups()[1::2]))) > 1:
        raise InputError(f"the range {text} has the units {' and '.join(sorted(units))}. Use one.")
    (first, last), step, unit = map(Decimal, found.group(1, 3)), Decimal(found[5] or 1), "".join(units)
    if not found[5] and (first != first.to_integral() or last != last.to_integral()):
        raise InputError(f"the range {text} needs its step, as in {found[1]}..{found[3]}:0.1.")
    if not step or not 0 <= (last - first) / step < MOST_VALUES:
        raise InputError(f"the range {text} must rise, or have a negative step, and hold at most {MOST_VALUES} values.")
    values = (first + n * step for n in range(int((last - first) / step) + 1))
    return [f"{value.normalize() + 0:f} {unit}".strip() for value in values]


def read_values(text: str) -> list[str]:
    """Each value as the text that `--set` would take."""
    values: list[str] = []
    for given in _split(text):
        if not given:
            raise InputError("a value is empty. Part the values with single commas.")
        values += _expanded(given)
        if len(values) > MOST_VALUES:
            raise InputError(f"there are more than {MOST_VALUES} values. Split the sweep.")
    amounts = [found for value in values if len(value) < 200 and (found := re.fullmatch(_AMOUNT, value.strip("\"'")))]
    bare = next((found[0] for found in amounts if not found[2] and float(found[1])), None)
    if bare and (unit := next((found[2] for found in amounts if _is_unit(found[2])), None)):
        raise InputError(
            f"{bare} could be in {unit}, as another value is, or in the case's own unit. Give each its unit."
        )
    return values
