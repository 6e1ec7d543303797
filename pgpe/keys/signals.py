"""Functions of time from numbers, formulas, CSV tables and Python functions."""

import cmath
import inspect
import re
from collections.abc import Callable, Hashable
from dataclasses import replace
from math import inf, nan, sqrt
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError, NumericalError, blame
from pgpe.fields.functions import Piecewise, Signal, sample_times
from pgpe.fields.grid import AXIS_NAMES
from pgpe.keys import discontinuities
from pgpe.keys.scope import Scope, is_list
from pgpe.keys.table_columns import names_table, signals_from_table
from pgpe.reading.dimensions import LENGTH, NUMBER, TIME, Dimension
from pgpe.reading.formulas import HARD

_NOT_TIME = dict.fromkeys("xyzr", "a position") | dict.fromkeys(("n", "rho", "density", "psi"), "the fluid")


def signal(scope: Scope, key: str, raw: Any, hard: bool = False, unit: Dimension = NUMBER) -> Signal:
    """Read a function of time from a number, a formula, a table or a Python function. With `hard`, it may be inf."""
    if names_table(raw):
        return signals_from_table(scope, key, raw, "", unit)[0]
    if callable(raw):
        require_function_of_time(scope, key, raw)
        scope.note_function(key, raw)
        found = _guarded(scope, key, ("python", id(raw)), raw, discontinuities.of_function(raw), inf if hard else nan)
        return scaled(found, scope.factor(1, unit))
    if isinstance(raw, str):
        with blame(key):
            function, used, description = scope.formula(raw, "t", hard)
            factor = scope.factor(raw, unit)
        if used:
            tallest = sqrt(HARD) if hard and re.search(r"\binf\b", description) else nan

            def values(t: Array, witness: Any) -> Any:
                found = function(witness, t=t)
                return np.where(np.real(found) >= tallest, inf, found)

            piecewise = discontinuities.of_formula(values)
            found = _guarded(scope, key, description, lambda t: function(t=np.float64(t)), piecewise, tallest)
            scope.note_formula(key, description, factor, _shown(scope, raw, found := scaled(found, factor), unit))
            return found
    return Signal.constant(scope.number(key, raw, infinite=hard, unit=unit))


def vector_signal(scope: Scope, key: str, raw: Any, unit: Dimension = LENGTH) -> tuple[Signal, ...]:
    """One signal per axis. None is the origin."""
    if names_table(raw):
        return signals_from_table(scope, key, raw, AXIS_NAMES[: scope.ndim], unit)
    if callable(raw):
        require_function_of_time(scope, key, raw)
        scope.note_function(key, raw)
        first = raw(scope.start)
        keys = [k for k, _ in scope.per_axis(key, first)]

        def component(axis: int) -> Callable[[float], Any]:
            return (lambda t: raw(t)[axis]) if is_list(first) else raw

        return tuple(
            _guarded(
                scope, name, ("python", id(raw), axis), component(axis), discontinuities.of_function(component(axis))
            )
            for axis, name in enumerate(keys)
        )
    items = scope.per_axis(key, [0] * scope.ndim if raw is None else raw)
    return tuple(signal(scope, *item, unit=unit) for item in items)


def scaled(given: Signal, factor: float) -> Signal:
    if factor == 1 or not given.varies:
        return given if factor == 1 else Signal.constant(factor * given(0))
    inner = given.piecewise
    piecewise = inner and replace(inner, values=lambda t: factor * inner.values(t))
    return Signal((given.identity, factor), lambda t: factor * given(float(t)), piecewise)


def switched(given: Signal, start: float, end: float) -> Signal:
    """The signal from `start` until `end`, and 0 at other times."""
    inner = given.piecewise or Piecewise(lambda t: np.full(len(t), given(start)), lambda t: np.empty((0, len(t))))

    def branches(t: Array) -> Array:
        return np.vstack([t >= start, t >= end, inner.branches(np.clip(t, start, end))])

    piecewise = Piecewise(
        lambda t: np.where((start <= t) & (t < end), inner.values(np.clip(t, start, end)), 0), branches
    )
    return Signal((given.identity, start, end), lambda t: given(float(t)) if start <= t < end else 0.0, piecewise)


def jumps_on_arrival(given: Signal, t: float) -> bool:
    """Whether the signal has just jumped when it reaches time t."""
    gap = 1e-12 * max(1, abs(t))
    earlier, before, now = (given.tried(t - n * gap) for n in (2, 1, 0))
    return abs(now - before) > 1e3 * abs(before - earlier) + 1e-9 * min(abs(now), abs(before))


def bounded_below(scope: Scope, key: str, given: Signal) -> Signal:
    """Wrap a signal so that a negative value is an error."""

    def evaluate(t: float) -> float:
        if (value := given(float(t))) < 0:
            when = f" at t = {t:.6g}" if given.varies else ""
            raise InputError(f"{key}: {value:g}{when} is too small. Give at least 0.")
        return value

    for t in sample_times(scope.start, scope.end):
        if given.tried(t) < 0:
            evaluate(t)
    return replace(given, function=evaluate) if given.varies else given


def _guarded(
    scope: Scope,
    key: str,
    identity: Hashable,
    function: Callable[[float], Any],
    piecewise: Piecewise | None = None,
    tallest: float = nan,
) -> Signal:
    """Make a signal that reports a value which is not finite. Values from `tallest` up stand for inf."""

    def evaluate(t: float) -> float:
        value = complex(function(float(t)))
        if value.real >= tallest:
            return inf
        if not cmath.isfinite(value):
            raise NumericalError(f"{key} is non-finite at t = {t:.6g}. Guard it with where(condition, value, 0).")
        if abs(value.imag) > 1e-13 * abs(value.real):
            raise InputError(f"{key}: is complex at t = {t:.6g}, but it must be real. Remove the imaginary part.")
        return value.real

    for t in sample_times(scope.start, scope.end):
        try:
            evaluate(t)
        except NumericalError as error:
            if t == scope.start:
                raise InputError(str(error).replace(" is non-finite", ": is not finite", 1)) from None
            scope.warnings.append(str(error))
            break
    return Signal(identity, evaluate, piecewise)


def require_function_of_time(scope: Scope, key: str, function: Callable[..., Any]) -> None:
    """Refuse a user's function whose argument has a name such as x, which suggests that it is not the time.

    A library's function may call the time what it likes.
    """
    if inspect.isfunction(function) and function.__module__.partition(".")[0] not in ("numpy", "scipy"):
        name = next(iter(inspect.signature(function).parameters), "")
        if name in _NOT_TIME:
            scope.ambiguous(
                f"{key}: this function takes {name}, which could stand for {_NOT_TIME[name]} or for the time. This key "
                "can depend only on the time. If that is meant, name the argument t."
            )


def _shown(scope: Scope, formula: str, given: Signal, unit: Dimension) -> str:
    times = dict.fromkeys((scope.start, scope.end))
    values = (f"{scope.shown(given.tried(t), unit)} at t = {scope.shown(t, TIME)}" for t in times)
    return f"{' '.join(formula.split())}, which is {' and '.join(values)}"


def combined(function: Callable[..., float], *given: Signal) -> Signal:
    """A function of some signals' values."""
    if not any(own.varies for own in given):
        return Signal.constant(function(*(own(0) for own in given)))
    insides = [own.piecewise for own in given if own.piecewise]

    def values(times: Array) -> Array:
        columns = [own.piecewise.values(times) if own.piecewise else np.full(len(times), own(0)) for own in given]
        return np.vectorize(function, otypes=[float])(*columns)

    piecewise = Piecewise(values, lambda times: np.vstack([own.branches(times) for own in insides]))
    return Signal((function, *given), lambda t: function(*(own(float(t)) for own in given)), piecewise)


def nonnegative_signal(scope: Scope, key: str, raw: object, unit: Dimension = NUMBER) -> Signal:
    """A function of time for which a negative value is an error."""
    return bounded_below(scope, key, signal(scope, key, raw, unit=unit))
