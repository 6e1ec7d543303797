"""The key that a branch varies: its first and last value, and the case at any value between."""

import re
from dataclasses import replace
from math import isfinite
from typing import Any

from pgpe.case.document import read_value
from pgpe.case.loading import Case
from pgpe.case.overrides import locate, require_units
from pgpe.case.problem import Problem
from pgpe.case.writing import as_dictionaries
from pgpe.errors import InputError, blame
from pgpe.reading.suggest import brief

_AMOUNT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*((?:[^\W\d]|°|/).*)?")


def _amount(raw: object) -> tuple[float, str] | None:
    """Split a value into its number and its unit, if it is written so."""
    found = None if isinstance(raw, bool) or not isinstance(raw, str | int | float) else _AMOUNT.fullmatch(str(raw))
    return (float(found[1]), (found[2] or "").strip()) if found else None


class VariedKey:
    """Values are numbers in `unit`, which is the one that the case or the last value is written in."""

    def __init__(self, case: Case, key: str, to: object) -> None:
        self.key, self._case, scope = key, case, case.scope
        holder, last = locate(as_dictionaries(case.document), key) if "." in key else ({}, key)
        given: Any = holder.get(last) if isinstance(holder, dict) else holder[last]
        if given is None:
            raise InputError(
                f"--vary {key}: the case does not give this key. Give it its first value there, as TABLE.KEY."
            )
        if isinstance(given, list):
            raise InputError(f"--vary {key}: this is a list. Name one entry, as in {key}.0, or vary a parameter.")
        to = read_value(to) if isinstance(to, str) else to
        require_units(scope, {key: (given, to)})
        with blame(f"--vary {key}"):
            self.unit = next((amount[1] for raw in (given, to) if (amount := _amount(raw)) and amount[1]), "")
            self.first = self._number(given)
        with blame("--to"):
            self.last = self._number(to)
        if self.first == self.last:
            raise InputError(f"--to: {key} is {brief(given)} already. Give the value to go to.")

    def _number(self, raw: Any) -> float:
        scope, one = self._case.scope, f"1 {self.unit}"
        if (amount := _amount(raw)) and (amount[1] == self.unit or amount == (0, "")):
            return amount[0]
        found, wanted = scope.dimension(raw), scope.dimension(one)
        if (found.stated or wanted.stated) and (found.powers, found.counting) != (wanted.powers, wanted.counting):
            raise InputError(f"write {brief(raw)} as a number and a unit, and both values in the same unit.")
        if (
            isinstance(raw, bool)
            or (value := scope.evaluate(raw) / scope.evaluate(one)).imag
            or not isfinite(value.real)
        ):
            raise InputError(f"{brief(raw)} is no finite, real number.")
        return value.real

    def at(self, value: float, base: Problem) -> Problem:
        """The problem at a value. It keeps the scheme and the numerics of the `base` problem."""
        written = f"{float(value)!r} {self.unit}" if self.unit else float(value)
        problem = self._case.amended({self.key: written, "time.scheme": base.time.scheme}).problem
        if problem.grid != base.grid:
            raise InputError(f"--vary {self.key}: changes the grid, which a branch keeps. Use `pgpe sweep` for that.")
        return replace(
            problem, numerics=base.numerics, time=problem.time.model_copy(update={"end": problem.time.start})
        )
