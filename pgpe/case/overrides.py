"""Changing a case from the command line, as --set and the values of a sweep do."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from math import inf, isclose
from typing import Any

from pgpe.case.document import Document, read_value
from pgpe.errors import InputError
from pgpe.reading import dimensions as dims
from pgpe.reading.durations import parse_duration
from pgpe.reading.formulas import Formulas
from pgpe.reading.suggest import brief, suggestion

LISTED_TABLES = ("potential", "probe", "observable")
"""Those that a case may have several of. Each is addressed by its name, or by its place from 0."""
Changes = dict[str, tuple[Any, Any]]
"""By key, the value that the case had, and the one that it has now."""


def apply_overrides(document: Document, overrides: Sequence[str]) -> Changes:
    """Apply settings such as time.end=2. A term is addressed by its name or by its place from 0."""
    if isinstance(overrides, str | Mapping) or not all(isinstance(item, str) for item in overrides):
        pairs = overrides.items() if isinstance(overrides, Mapping) else [("time.end", 2)]
        example = [overrides] if isinstance(overrides, str) else [f"{key}={value}" for key, value in pairs]
        raise InputError(f"overrides: expected a list of strings, such as {brief(example)}.")
    changes: Changes = {}
    for override in overrides:
        key, equals, text = override.partition("=")
        if not equals or "." not in key:
            raise InputError(f"--set {override}: expected TABLE.KEY=VALUE, such as time.end=2.")
        holder, last = locate(document, key := key.strip())
        if key.lower().startswith("parameters.") and last not in holder:
            raise InputError(f"--set {key}: the case has no such parameter. {suggestion(last, holder)}")
        old = holder.get(last) if isinstance(holder, dict) else holder[last]
        holder[last] = read_value(text)
        changes[key] = changes.get(key, [old])[0], holder[last]
    return changes


def locate(document: Document, key: str) -> tuple[Any, Any]:
    """The table or list that holds `key`, and the key or index within it. Missing tables are added."""
    table, _, rest = key.partition(".")
    holder = document.setdefault(table := table.lower(), [] if table in LISTED_TABLES else {})
    if table in LISTED_TABLES:
        terms = [term for term in (holder if isinstance(holder, list) else [holder]) if isinstance(term, dict)]
        labels = {str(i): term for i, term in enumerate(terms)} | {str(t["name"]): t for t in terms if "name" in t}
        if not (label := max((name for name in labels if rest.startswith(name + ".")), key=len, default=None)):
            raise InputError(f"--set {key}: names no term's key. {suggestion(rest.partition('.')[0], labels)}")
        holder, rest = labels[label], rest[len(label) + 1 :]
    *parents, last = [rest] if table == "parameters" else re.sub(r"\[([xyz])\]", r".[\1]", rest.lower()).split(".")

    def slot(part: str) -> Any:
        place = None
        if part in ("[x]", "[y]", "[z]"):
            place = "xyz".index(part[1])
        elif part.isdecimal():
            place = int(part)
        if isinstance(holder, list) and place is not None and place < len(holder):
            return place
        if not isinstance(holder, dict):
            raise InputError(f"--set {key}: the case has nothing there to hold {part!r}. Set the whole value instead.")
        return part

    for part in parents:
        holder = holder.setdefault(part, {}) if isinstance(place := slot(part), str) else holder[place]
    return holder, slot(last)


def _pairs(old: Any, new: Any) -> Iterator[tuple[str, Any]]:
    """Each formula of the old value, with what has taken its place."""
    if isinstance(old, dict) and isinstance(new, dict):
        inner = [(old[key], new[key]) for key in old if key in new]
    elif isinstance(old, list) and isinstance(new, list):
        inner = [(old[min(i, len(old) - 1)], item) for i, item in enumerate(new) if old]
    elif isinstance(old, list) or isinstance(new, list):
        inner = [(item, new) for item in old] if isinstance(old, list) else [(old, item) for item in new]
    else:
        inner = []
        if isinstance(old, str):
            yield old, new
    for pair in inner:
        yield from _pairs(*pair)


def _lost_unit(formulas: Formulas, old: str, new: Any) -> bool:
    """Tell whether a new value lacks the old one's unit. Zero, infinity and the case's own unit need none."""
    if isinstance(new, str):
        if formulas.units_in(new) or (
            not formulas.formula(new, "xyzt").uses and abs(formulas.evaluate(new)) in (0, inf)
        ):
            return False
    elif abs(formulas.evaluate(new)) in (0, inf):
        return False
    names, found = formulas.units_in(old), formulas.dimension(old)
    if not formulas.units:  # degrees
        return bool(names - {"rad"}) and not re.search(r"\b(sin|cos|tan)\b", old)
    is_own = all(
        isclose(formulas.evaluate(name).real, 1) and not formulas.dimension(name).counting.hertz for name in names
    )
    return found.stated and not (is_own and found.powers != dims.RATE.powers)


def require_units(formulas: Formulas, changes: Changes) -> None:
    """Refuse a bare number in place of a value that had a unit."""
    for key, change in changes.items():
        for old, new in _pairs(*change):
            lost = False
            with suppress(InputError):  # words and files have no unit, and a mistake is for the key's reader to name
                is_wall_time = key.lower() == "output.checkpoint_every" and parse_duration(old)
                lost = not is_wall_time and _lost_unit(formulas, old, new)
            if lost:
                own = ", ".join(formulas.units.names.values()) if formulas.units else "rad"
                formulas.ambiguous(
                    f"{key}: the case has {brief(old)}, so {brief(new)} could be in that unit, or in the case's own "
                    f"({own}). Give it its unit, as in '{key}={new} {min(formulas.units_in(old))}'."
                )


def seeds(keys: Iterable[str]) -> list[str]:
    """Those of a sweep's keys that only select random numbers."""
    return [key for key in keys if key.lower().endswith("seed")]
