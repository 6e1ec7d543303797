"""Every value of an equation that follows the time, in one list.

Each is a `Signal`, whichever key it came from. The steps and their control learn of them here, and nowhere else.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from pgpe.equation.model import Model
from pgpe.fields.functions import Piecewise, Signal
from pgpe.potentials.rough import OversampledFunction
from pgpe.potentials.terms import RoughTerm, SmoothTerm


class Role(Enum):
    """How a value enters the equation."""

    FACTOR = auto()
    """It multiplies a term, so its mean over a step gives its impulse."""
    KINETIC_FACTOR = auto()
    """The same for a term of the kinetic step, which integrates a smooth factor by itself."""
    SHAPE = auto()
    """It moves or deforms a potential."""
    FRAME_NUMBER = auto()
    """It picks a picture from a sequence."""


@dataclass(frozen=True)
class TimedKey:
    """`name` is the key in the case, numbered if it has several values. A centre's coordinate has its `axis`."""

    name: str
    role: Role
    signal: Signal
    piecewise: Piecewise
    axis: int | None = None


_Found = tuple[str, Role, Signal, int | None]


def _of_shape(term: SmoothTerm | RoughTerm) -> Iterator[_Found]:
    for axis, coordinate in enumerate(term.center):
        yield f"{term.label}.center", Role.SHAPE, coordinate, axis
    owner = term if isinstance(term, SmoothTerm) else term.shape
    if isinstance(owner, SmoothTerm | OversampledFunction):
        profile = owner.profile
        yield profile.key, Role.SHAPE, Signal(profile, piecewise=profile.piecewise), None
        for signal in profile.signals:
            yield f"the shape of {term.label}", Role.SHAPE, signal, None
    if isinstance(term, RoughTerm):
        for signal in term.shape.signals:
            yield f"the shape of {term.label}", Role.SHAPE, signal, None
        if term.shape.clock:
            yield f"{term.label}.frame_times", Role.FRAME_NUMBER, term.shape.clock, None


def timed_keys(model: Model) -> list[TimedKey]:
    """A signal that several keys share in the same way is listed once, under the last of them."""
    terms = [term for potential in model.potentials for term in potential.terms]
    terms += [term for other in model.terms for term in other.potential_terms]
    found: list[_Found] = [(f"{term.label}.amplitude", Role.FACTOR, term.amplitude, None) for term in terms]
    for timed in model.timed_fields:
        role = Role.KINETIC_FACTOR if timed.field in timed.kind.with_kinetic else Role.FACTOR
        found.append((f"equation.{timed.field}", role, timed.signal, None))
    for term in terms:
        found += _of_shape(term)
    for other in model.terms:
        found += [(name, Role.SHAPE, signal, None) for name, signal in other.timed_shapes()]
    distinct = {(signal, role is Role.SHAPE): (name, role, signal, axis) for name, role, signal, axis in found}
    keys, counts = [], Counter[str]()
    for name, role, signal, axis in distinct.values():
        if signal.piecewise:
            counts[name] += 1
            numbered = name if counts[name] == 1 else f"{name} ({counts[name]})"
            keys.append(TimedKey(numbered, role, signal, signal.piecewise, axis))
    return keys
