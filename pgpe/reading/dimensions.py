"""The physical dimensions of keys and of formulas."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np

from pgpe.errors import InputError
from pgpe.reading.cycles import Counting
from pgpe.reading.expressions import FUNCTIONS, Comparison, Expression


class Certainty(IntEnum):
    """How well a value's dimension is known. A bare number may be any quantity, and so cannot be wrong."""

    BARE, VARIABLE, STATED, UNKNOWN = range(4)


@dataclass(frozen=True)
class Dimension:
    """The powers of each base. `volume` counts the box's, which is a length to the power of the number of axes."""

    length: float = 0
    time: float = 0
    energy: float = 0
    angle: float = 0
    volume: float = 0
    certainty: Certainty = Certainty.BARE
    counting: Counting = field(default=Counting(), compare=False)

    def counted(self, counting: Counting) -> "Dimension":
        return replace(self, counting=counting)

    def within(self, ndim: int) -> "Dimension":
        return replace(self, length=self.length + ndim * self.volume, volume=0)

    @property
    def powers(self) -> tuple[float, ...]:
        return tuple(round(power, 9) + 0 for power in (self.energy, self.length, self.time))

    @property
    def stated(self) -> bool:
        return self.certainty == Certainty.STATED and bool(any(self.powers) or self.angle)

    def raised(self, n: float) -> "Dimension":
        return Dimension(n * self.length, n * self.time, n * self.energy, n * self.angle, 0, self.certainty)

    def times(self, other: "Dimension") -> "Dimension":
        low, high = sorted((self.certainty, other.certainty))
        powers = (getattr(self, base) + getattr(other, base) for base in ("length", "time", "energy", "angle"))
        return Dimension(*powers, 0, low if high == Certainty.VARIABLE else high)  # type: ignore[call-arg]

    def spelt(self, energy: str, length: str, time: str) -> str:
        """Write it as a product of these words, in a form that Pint reads."""
        parts = [(word, power) for word, power in zip((energy, length, time), self.powers) if power]
        above, below = ([w if abs(p) == 1 else f"{w}^{abs(p):g}" for w, p in parts if p * s > 0] for s in (1, -1))
        return "/".join(["*".join(above) or "1", *below])

    def __str__(self) -> str:
        if not any(self.powers):
            return "an angle" if self.angle else "a pure number"
        return _NAMES.get(self.powers) or f"of the dimension {self.spelt('energy', 'length', 'time')}"


NUMBER, ANGLE, LENGTH, TIME, ENERGY = Dimension(), Dimension(angle=1), Dimension(1), Dimension(0, 1), Dimension(0, 0, 1)
SPEED, RATE, MASS = Dimension(1, -1), Dimension(0, -1), Dimension(-2, 2, 1)
FREQUENCY = Dimension(0, -1, angle=-1)
"""Cycles in a time. A value that counts radians is divided by 2π."""
TURNING = Dimension(0, -1, angle=1)
"""Radians in a time. A value in Hz counts turns, and is multiplied by 2π."""
DENSITY, WAVE, COUPLING = Dimension(volume=-1), Dimension(volume=-0.5), Dimension(energy=1, volume=1)
_NAMES = {LENGTH.powers: "a length", TIME.powers: "a time", ENERGY.powers: "an energy", SPEED.powers: "a speed"}
_NAMES |= {RATE.powers: "a frequency", MASS.powers: "a mass"}
VARIABLES = {name: replace(TIME if name == "t" else LENGTH, certainty=Certainty.VARIABLE) for name in "xyzt"}

_KEEPING = (operator.neg, operator.pos, np.abs, np.real, np.imag, np.conj)
_ALIKE = (operator.add, operator.sub, np.mod, np.clip, *(FUNCTIONS[name][0] for name in ("min", "max", "hypot")))
_ANY = (np.sign, np.angle, FUNCTIONS["heaviside"][0])


def _common(operands: Sequence[Dimension]) -> Dimension:
    sure = [d for d in operands if d.stated] or [d for d in operands if d.certainty == Certainty.VARIABLE]
    if sure and sure[0].stated:
        for other in operands:
            if (other.stated or other.certainty == Certainty.VARIABLE) and other.powers != sure[0].powers:
                raise InputError(f"it adds or compares {sure[0]} and {other}.")
    alike = len({d.powers for d in sure or operands}) == 1
    return (sure or [max(operands, key=lambda d: d.certainty)])[0] if alike else Dimension(certainty=Certainty.UNKNOWN)


def _result(action: Any, values: Sequence[Any], operands: Sequence[Dimension]) -> Dimension:
    if action in (operator.mul, operator.truediv):
        return operands[0].times(operands[1].raised(1 if action is operator.mul else -1))
    if action in _KEEPING or action in _ALIKE or action is np.where:
        return _common(operands[action is np.where :])
    if action in (np.sqrt, np.cbrt):
        return operands[0].raised(1 / 2 if action is np.sqrt else 1 / 3)
    if isinstance(action, Comparison) or action in (np.arctan2, np.floor_divide):
        _common(operands)
        return NUMBER
    power = action in (operator.pow, np.power)
    if action not in _ANY:
        for operand in operands[1:] if power else operands:
            if operand.stated and any(operand.powers):
                raise InputError(f"a function or an exponent in it needs a pure number, but gets {operand}.")
    return operands[0].raised(float(np.nan_to_num(np.real(values[1])))) if power else NUMBER


def _count_alike(first: Dimension, second: Dimension) -> bool:
    """Whether both are angular frequencies, or both count cycles, however each was written."""
    rates = all(d.stated and d.powers == RATE.powers and not d.counting.mixed for d in (first, second))
    marked = all(d.counting.hertz or d.angle for d in (first, second))
    return rates and marked and first.counting.seems_angular(first.angle) == second.counting.seems_angular(second.angle)


def _counting_of_product(operands: Sequence[Dimension], power: int, result: Dimension) -> Counting:
    """Work out what the first operand times the second to that power counts."""
    first, second = (operand.counting for operand in operands)
    if second.is_unit and first.is_number and power == 1:
        first = Counting()
    if any(result.powers):  # a pure number that is a sum, as in 2π × 50 Hz*(1 + f*t), is only a factor
        first, second = (Counting() if c.mixed and not any(d.powers) else c for c, d in zip((first, second), operands))
    found = first.times(second.raised(power))
    if result.angle > 0 and (found.pi > 0 or found.hertz):  # in 2*pi*50 rad/s, the 2π is only a part of the number
        found = replace(found, hertz=0, pi=min(0, found.pi), two=found.two and found.pi < 0)
    if result.time < 0:
        return found
    if any(result.powers) and not result.energy:  # the 2π of 2π/λ makes a wavenumber, and that of 2π·x may make a phase
        found = replace(found, pi=0 if result.length < 0 else found.pi, two=False)
    return replace(found, per_unit=False)


def _counting_of_sum(values: Sequence[Any], operands: Sequence[Dimension]) -> Counting:
    """Work out what a sum counts. Zero and infinity are the same in any unit, and have no say."""
    parts = [d for value, d in zip(values, operands) if d.stated or d.counting.hertz or 0 < abs(value) < np.inf]
    stated, bare = [d for d in parts if d.stated], any(not d.stated for d in parts)
    inherited = any(d.counting.mixed for d in parts)
    if stated and stated[0].time < 0 and not stated[0].energy:
        angular = {d.counting.seems_angular(d.angle) for d in stated}
        return replace(
            stated[0].counting,
            is_unit=False,
            per_unit=any(d.counting.per_unit and not (d.counting.hertz or d.angle) for d in stated),
            mixed=inherited or (True in angular and (False in angular or bare)),
            adds_number=bare or any(d.counting.adds_number for d in stated),
        )
    turns = [d for d in parts if d.counting.hertz > 0 and not (d.counting.pi or d.angle)]
    return Counting(hertz=turns[0].counting.hertz, mixed=inherited or len(turns) < len(parts)) if turns else Counting()


def _counting(action: Any, values: Sequence[Any], operands: Sequence[Dimension], result: Dimension) -> Counting:
    if action in (operator.mul, operator.truediv):
        return _counting_of_product(operands, 1 if action is operator.mul else -1, result)
    if action in _KEEPING:
        return operands[0].counting
    if action in _ALIKE or action is np.where:
        return _counting_of_sum(values[action is np.where :], operands[action is np.where :])
    if action in (np.sqrt, np.cbrt):
        return operands[0].counting.raised(1 / 2 if action is np.sqrt else 1 / 3)
    if action in (operator.pow, np.power):
        return operands[0].counting.raised(float(np.nan_to_num(np.real(values[1]))))
    return Counting()


def dimension_of(expression: Expression, values: Mapping[str, Any], known: Mapping[str, Dimension]) -> Dimension:
    """Work out a formula's dimension. `values` has all names but the variables, and `known` those that are no pure
    numbers.
    """

    def leaf(item: Any) -> tuple[Any, Dimension]:
        if isinstance(item, str):
            if item in known or item in VARIABLES:
                return values.get(item, np.float64(1)), known.get(item) or VARIABLES[item]
            item = values[item]
        return item, NUMBER.counted(Counting.of_number(item))

    def node(action: Any, operands: Sequence[tuple[Any, Dimension]]) -> tuple[Any, Dimension]:
        numbers, dimensions = zip(*operands)
        if action is operator.truediv and _count_alike(*dimensions):
            return action(*numbers), NUMBER
        found = _result(action, numbers, dimensions)
        found = NUMBER if found.certainty == Certainty.STATED and not found.stated else found
        return action(*numbers), found.counted(_counting(action, numbers, dimensions, found))

    return expression.fold(leaf, node)[1]
