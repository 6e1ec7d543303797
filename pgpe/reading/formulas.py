"""The names that a case's formulas may use, which are its parameters and the units, and what a formula comes to."""

import cmath
import operator
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from math import inf, pi
from numbers import Number
from typing import Any, NamedTuple, Self

import numpy as np

from pgpe.errors import InputError, blame
from pgpe.fields.grid import AXIS_NAMES
from pgpe.reading import dimensions as dims
from pgpe.reading import unit_names
from pgpe.reading.cycles import Counting
from pgpe.reading.dimensions import NUMBER, Certainty, Dimension
from pgpe.reading.expressions import CONSTANTS, Expression
from pgpe.reading.suggest import brief, suggestion
from pgpe.reading.units import UnitSystem

HARD = 1e290
_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "arc_degree"), pi / 180) | {"rad": 1.0}
"""The units that a case without [units] may use."""


class Formula(NamedTuple):
    """A formula as a `function` of its variables by keyword, those that it `uses`, and a text that fixes it."""

    function: Callable[..., Any]
    uses: set[str]
    description: str


class Formulas:
    """The names that formulas may use, and their evaluation.

    `ndim` is the number of the box's axes, on which the unit of a density depends. `warnings` holds what the user
    should hear.
    """

    def __init__(self, parameters: Mapping[str, Any], units: UnitSystem | None = None) -> None:
        self.units, self.ndim = units, 0
        self.warnings: list[str] = []
        self.dimensions: dict[str, Dimension] = {}
        self._given, self._own = parameters, {*parameters, *CONSTANTS, *AXIS_NAMES, "t"}
        self._values: dict[str, Any] = {name: np.float64(value) for name, value in CONSTANTS.items()}
        self._variables = [*AXIS_NAMES, "t"]
        self._define(parameters)
        self.parameters = {name: self._values[name] for name in parameters}

    def with_variables(self, further: Mapping[str, Dimension]) -> Self:
        """A copy whose formulas may use some further variables, of these dimensions."""
        other = copy(self)
        other._variables, other._own = [*self._variables, *further], {*self._own, *further}
        other._values = {name: value for name, value in self._values.items() if name not in further}
        other.dimensions = self.dimensions | {
            name: replace(own, certainty=Certainty.VARIABLE) for name, own in further.items()
        }
        return other

    def _define(self, parameters: Mapping[str, Any]) -> None:
        needs = {}
        for name, raw in parameters.items():
            with blame(f"parameters.{name}"):
                if not name.isidentifier() or name in {*AXIS_NAMES, "t", "pi", "inf", "and", "or", "not"}:
                    raise InputError("that name is reserved, or is not made of letters, digits and _. Choose another.")
                needs[name] = self._parse(raw).names & parameters.keys() if isinstance(raw, str) else set()
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            raise InputError(
                f"parameters: {' → '.join(error.args[1])} is circular. Give one of them a number."
            ) from None
        for name in order:
            with blame(f"parameters.{name}"):
                value, found = self.evaluate(parameters[name]), self.dimension(parameters[name])
            is_number = not isinstance(parameters[name], str)
            self.dimensions[name] = found.counted(Counting.of_number(value, 1e-6)) if is_number else found
            self._values[name] = np.complex128(value) if value.imag else np.float64(value.real)

    def _is_unit(self, name: str) -> bool:
        if name in self._own:
            return False
        if self.units and (found := self.units.lookup(name)):
            self._values[name], self.dimensions[name] = np.float64(found[0]), found[1]
        elif not self.units and name in _DEGREES:
            self._values[name] = np.float64(_DEGREES[name])
        return name in self._values

    def unit_named(self, word: str) -> str | None:
        """The unit that a word behind a number spells. A parameter of that name goes first."""
        if word in self._own:
            return None
        name = self.units.spelling(word) if self.units else unit_names.spelling(word)
        if name and not self.units and name not in _DEGREES:
            raise InputError(
                f'a number with the unit {name} needs [units]. Add that table, with a species such as "Rb87".'
            )
        return name if name and self._is_unit(name) else None

    def _parse(self, text: str) -> Expression:
        expression = Expression(text, self.unit_named)
        for name in expression.names:
            self._is_unit(name)
        return expression

    def units_in(self, text: str) -> set[str]:
        """The units that a formula names, itself or through its parameters."""
        found, pending = set[str](), [text]
        while pending:
            names = self._parse(pending.pop()).names - found
            found |= names
            pending += [raw for name in names if isinstance(raw := self._given.get(name), str)]
        return {name for name in found if self._is_unit(name)}

    def dimension(self, raw: object) -> Dimension:
        """Give the dimension of a value that has been read. Without units, all are pure numbers."""
        if not (self.units and isinstance(raw, str)):
            return NUMBER
        with blame(f"in {brief(raw)}"):
            expression = self._parse(raw)
            self._require_known(expression, raw, self._variables)
            return dims.dimension_of(expression, self._values, self.dimensions)

    def factor(self, raw: object, unit: Dimension) -> float:
        """What takes a value to the units inside, if it has the dimension that is needed."""
        if not self.units:
            return 1.0
        found = self.dimension(raw)
        if found.energy and found.counting.hertz > 0 and not (found.counting.pi or found.angle):
            self._doubt_hertz(str(raw))
        with blame(brief(raw), " "):
            return self.units.factor(found, unit.within(self.ndim))

    def _doubt_hertz(self, text: str) -> None:
        """Warn of a frequency in cycles beside ħ or an atom's mass, which make an energy only of an angular one."""
        warning = (
            f"{brief(text)} takes a frequency in Hz as it stands, with no 2π. If that stands for ω, as in ħω or "
            "mω²x²/2, write 2*pi*f or give it in rad/s."
        )
        mechanical = any((own := self.dimensions[name]).energy and own.time > 0 for name in self.units_in(text))
        if mechanical and warning not in self.warnings:
            self.warnings.append(warning)

    def shown(self, value: float, unit: Dimension) -> str:
        """A value from the inside, as `pgpe check` lists it."""
        if unit == dims.ANGLE:
            return f"{value:.6g} rad ({value * 180 / pi:.6g}°)"
        return self.units.shown(value, unit.within(self.ndim)) if self.units else f"{value:.6g}"

    def shown_parameter(self, name: str, value: complex) -> str:
        """Write a parameter's value in the case's units; but a frequency in Hz, as a trap would take it."""
        found, number = self.dimensions[name], f"{value if value.imag else value.real:.6g}"
        if not (self.units and found.stated):
            return number
        if found.powers == dims.RATE.powers and not value.imag:
            with suppress(InputError):
                angular = found.counting.is_angular(found.angle)
                return self.units.shown(value.real, dims.TURNING if angular else dims.FREQUENCY)
        return f"{number} {self.units.label(found) if any(found.powers) else 'rad'}"

    def _require_known(self, expression: Expression, text: str, variables: Collection[str]) -> None:
        for name in sorted(expression.names - self._values.keys() - set(variables)):
            if name in {*AXIS_NAMES, "t"}:
                allowed = f"only on {', '.join(variables)}" if variables else "on neither position nor time"
                raise InputError(f"{brief(text)} uses {name}, but this value can depend {allowed}.")
            if name in ("i", "j"):
                hint = "Write the imaginary unit as 1j."
            elif len(name) > 1 and (unit := unit_names.spelling(name)):
                hint = f"The unit is spelt {unit}." if self.units else "A unit needs [units]."
            else:
                hint = suggestion(name, [*variables, *self._values])
            raise InputError(f"unknown name {brief(name)}. {hint} New names belong in [parameters].")

    def formula(self, text: str, variables: Collection[str] = "", hard: bool = False) -> Formula:
        """A function of `variables` by keyword, which of them it uses, and a description that fixes it.

        With `hard`, inf acts as the number HARD, so that inf·0 is 0.
        """
        expression = self._parse(text)
        self._require_known(expression, text, variables)
        known = {name: self._values[name] for name in sorted(expression.names - set(variables))}
        given = "".join(f", {name} = {value}" for name, value in known.items() if name not in ("pi", "inf"))
        description = expression.text.replace(" ", "") + given
        if hard:
            known = {name: np.float64(HARD) if value == inf else value for name, value in known.items()}

        def function(witness: Any = None, **values: Any) -> Any:
            return expression(known | values, witness)

        return Formula(function, expression.names & set(variables), description)

    def evaluate(self, raw: object) -> complex:
        """A constant, in the case's units."""
        if isinstance(raw, str):
            function, _, description = self.formula(raw)
            if (
                cmath.isinf(value := complex(function()))
                and "inf" not in description
                and not _divides_by_zero(function)
            ):
                self.ambiguous(f"{brief(raw)} overflows. For an infinite value, write inf; or else correct it.")
            return value
        if not isinstance(raw, Number) or isinstance(raw, bool):
            if callable(raw):
                raise InputError("must be a constant. Only what may depend on t or on the position takes a function.")
            raise InputError(f"expected a number or a formula in quotes, but found {brief(raw)}.")
        try:
            return complex(raw)  # type: ignore[call-overload]
        except OverflowError:
            raise InputError("the number is too large. Choose units in which it is moderate.") from None

    def ambiguous(self, message: str) -> None:
        """Refuse input that has two readings. A stored run that began with one of them only warns."""
        raise InputError(message)


def _divides_by_zero(function: Callable[..., Any]) -> bool:
    divisors = []
    function(lambda action, operands, _: divisors.append(action is operator.truediv and not operands[1]))
    return any(divisors)
