"""The keys that all [[potential]] tables share: the amplitude, the centre, and when and on whom a term acts."""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import SkipValidation

from pgpe.errors import InputError
from pgpe.fields.functions import ZERO, Signal, sample_times
from pgpe.fields.grid import Grid
from pgpe.keys.components import weights
from pgpe.keys.scope import Scope, is_list
from pgpe.keys.section import Section
from pgpe.keys.signals import bounded_below, signal, switched, vector_signal
from pgpe.keys.table_columns import names_table
from pgpe.potentials.clipped import Clipped
from pgpe.potentials.shape import Integrable, Interval
from pgpe.potentials.terms import RoughTerm, SmoothTerm
from pgpe.reading.dimensions import ANGLE, ENERGY, LENGTH, TIME, Dimension
from pgpe.reading.suggest import brief

Scalar = float | str
Varying = Scalar | Path | Mapping[str, Any] | Callable[[float], float]
Number = Annotated[Scalar, SkipValidation]
Numbers = Annotated[Scalar | Sequence[Scalar], SkipValidation]
OfSpace = Annotated[Scalar | Callable[..., Any], SkipValidation]
FileName = Annotated[str | Path, SkipValidation]
_ARGUMENTS = "\nArgs:\n"


class PotentialSection(Section):
    """A term of the potential: amplitude(t)·profile(x − center(t)) on its shape.

    Args:
        name: A name, by which `Initial(ground_state=[…])` can pick the term. It also adds the force on the term to the
            diagnostics.
        amplitude: The height: a number, a formula in t, a function of t, or the name of a table of times and values.
            `inf` makes a hard wall of a Box, Ball, Cylinder, Polygon or Image. A negative imaginary part absorbs, and a
            positive one amplifies.
        center: Its position, with one such value for each axis, or one function or table for all. The default is the
            origin.
        wrap: True if a shape is meant to come back in at the box's opposite face, and False to cut it there. By default
            it wraps, with a warning.
        during: (from, until), between which the term acts; or "preparation", for the ground state alone.
        acts_on: The components that feel it, or their weights, as in {"a": 1, "b": -0.5}. The default is all.
    """

    name: str | None = None
    amplitude: Annotated[Varying, SkipValidation] = 1
    center: Annotated[Varying | Sequence[Varying] | Callable[[float], Sequence[float]], SkipValidation] | None = None
    wrap: bool | None = None
    during: Any = None
    acts_on: Any = None
    _unit: ClassVar[Dimension] = ENERGY

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Add the arguments that a shape inherits to its docstring, so that `help(Ball)` describes them all."""
        own, inherited = inspect.cleandoc(cls.__doc__ or ""), inspect.cleandoc(cls.__mro__[1].__doc__ or "")
        if _ARGUMENTS not in own:
            own += f"\n{_ARGUMENTS}".rstrip("\n")
        cls.__doc__ = f"{own}\n{inherited.partition(_ARGUMENTS)[2]}"

    @abstractmethod
    def _build(self, scope: Scope, key: str, grid: Grid) -> SmoothTerm | RoughTerm: ...

    def _can_be_hard(self) -> bool:
        return False

    def _timed(self, scope: Scope, key: str, amplitude: Signal) -> Signal:
        during = self.during
        scope.note(f"{key}.during", "not set")
        if isinstance(during, str):
            scope.choice(f"{key}.during", during, ["preparation"])
            scope.preparing.append(key)
            return Signal.constant(amplitude(scope.start))
        if during is None:
            return amplitude
        if not is_list(during) or len(during) != 2:
            raise InputError(f'{key}.during: expected [from, until] or "preparation", but found {brief(during)}.')
        start, end = (scope.number(f"{key}.during", t, infinite=True, unit=TIME) for t in during)
        if start >= end:
            raise InputError(f"{key}.during: [{start:g}, {end:g}] is reversed or empty. Put the earlier time first.")
        scope.note(f"{key}.during", str([start, end]), f"from {scope.shown(start, TIME)} to {scope.shown(end, TIME)}")
        return switched(amplitude, start, end)

    @staticmethod
    def _angle(scope: Scope, key: str, raw: object) -> Signal:
        if (angle := signal(scope, f"{key}.angle", raw, unit=ANGLE)) != ZERO and scope.ndim == 1:
            raise InputError(f"{key}.angle: nothing can turn in 1D. Remove the key.")
        return angle

    @staticmethod
    def _length(scope: Scope, key: str, raw: Any) -> Signal:
        """A positive length or inf, or else one that follows the time and may reach 0."""
        if (length := signal(scope, key, raw, hard=True, unit=LENGTH)).varies:
            return bounded_below(scope, key, length)
        constant = length(0) if names_table(raw) else raw
        return Signal.constant(scope.number(key, constant, above=0, infinite=True, unit=LENGTH))

    def _lengths(self, scope: Scope, key: str, raw: Any) -> list[Signal]:
        """One such length for each axis."""
        return [self._length(scope, *item) for item in scope.per_axis(key, raw, spread=True)]

    def _basics(self, scope: Scope, key: str) -> tuple[str | None, str, Signal, tuple[Signal, ...]]:
        amplitude = self._timed(scope, key, signal(scope, f"{key}.amplitude", self.amplitude, True, self._unit))
        if isinstance(profile := getattr(self, "profile", None), str) and scope.units:
            scope.profile(f"{key}.profile", profile, timed=True)
            if (
                scope.dimension(profile).stated
                and not names_table(self.amplitude)
                and scope.dimension(self.amplitude).stated
            ):
                raise InputError(f"{key}: amplitude and profile multiply, so only one of them may be an energy.")
        if not self._can_be_hard() and inf in map(amplitude.tried, sample_times(scope.start, scope.end)):
            raise InputError(
                f"{key}.amplitude: is not finite, which only a box, ball, cylinder, polygon or image with no "
                "profile may be."
            )
        scope.weights[key] = weights(scope, f"{key}.acts_on", self.acts_on)
        if min(scope.weights[key]) < 0 and inf in map(amplitude.tried, sample_times(scope.start, scope.end)):
            raise InputError(f"{key}.acts_on: a hard wall cannot have a negative weight.")
        scope.note(f"{key}.wrap", str(self.wrap is not False).lower())
        return self.name, key, amplitude, vector_signal(scope, f"{key}.center", self.center)

    def _wrapped(self, term: RoughTerm, grid: Grid) -> RoughTerm:
        if self.wrap is not False or not term.shape.bounded:
            return replace(term, wrap=self.wrap)
        assert isinstance(term.shape, Integrable)
        return replace(term, shape=Clipped(term.shape, term.center, grid), wrap=False)


def period(grid: Grid, center: tuple[Signal, ...], extent: tuple[Interval | None, ...]) -> list[Interval]:
    """Choose the period on which a profile is evaluated: the domain itself, or one about a displaced term."""
    cell = []
    for axis, c, span in zip(grid.axes, center, extent):
        low, high = span or (axis.lower, axis.upper)
        middle = (low + high) / 2 if span and not -axis.length / 2 <= low < high <= axis.length / 2 else 0
        in_domain = c == ZERO and axis.lower <= low and high <= axis.upper
        cell.append((axis.lower, axis.upper) if in_domain else (middle - axis.length / 2, middle + axis.length / 2))
    return cell
