"""Look inside a formula or a Python function of time, to learn where it may jump or peak.

A pulse of any length shows in the parts that it is made of: a comparison flips, or a difference changes sign.
"""

import operator
from collections.abc import Callable, Sequence
from itertools import pairwise
from math import nan, pi
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.fields.functions import Piecewise

_STEPWISE = (np.floor, np.ceil, np.rint, np.floor_divide, operator.floordiv)
_REMAINDERS = (np.mod, np.fmod, operator.mod)
_PRODUCTS = (np.multiply, operator.mul)
_WAVES = (np.sin, np.cos, np.tan)
_POLYNOMIAL = (operator.add, operator.sub, operator.mul, operator.neg, operator.pos)
_SLOW = 0.1
"""A wave whose phase moves by less than this in a step cannot hide anything between that step's samples."""


def _branches(action: Any, operands: Sequence[Any], result: Any) -> list[Any]:
    """Give numbers that stay the same for as long as an operation is smooth and keeps its direction."""
    found = [result if action in _STEPWISE else result.real > 0]
    if action not in _PRODUCTS:
        found += [a.real > b.real for a, b in pairwise(operands)]
    if action in _REMAINDERS:
        found.append(operands[0] // operands[1])
    elif action in _WAVES:
        found.append(operands[0].real // (pi / 2))
    return found


def _real(values: Any, times: Array) -> Array:
    """One number for each time, from the values at one or several places."""
    values = np.real(values) + np.zeros((1, len(times)))
    return values.sum(0)


def _idle(action: Any, operands: Sequence[Any]) -> list[Any]:
    """Tell for each operand where it has no effect on the result, as a carrier has none while its envelope is zero."""
    if action in _PRODUCTS:
        first, second = (np.equal(operand, 0) for operand in operands)
        return [second & ~first, first]
    if action is np.where:
        chosen = np.not_equal(operands[0], 0)
        return [False, ~chosen, chosen]
    return [False] * len(operands)


def _keeps_smooth(action: Any, operands: Sequence[Any]) -> bool:
    """Tell whether an operation on functions of time is one that cannot make a jump or a pulse out of slow ones."""
    if action is operator.truediv:
        return np.ndim(operands[1]) == 0
    if action is operator.pow:
        return np.ndim(operands[1]) == 0 and operands[1] == 2
    return action in _POLYNOMIAL or action in (np.sin, np.cos)


def _smooth_intervals(evaluate: Callable[..., Any], edges: Array) -> Array | None:
    """Tell between which edges all of a formula's sines are slow. None unless it is a polynomial in t and in those."""
    phase_changes, is_polynomial = np.zeros(len(edges) - 1), True

    def witness(action: Any, operands: Sequence[Any], result: Any) -> None:
        nonlocal phase_changes, is_polynomial
        if np.shape(result)[-1:] != edges.shape:  # this part does not depend on time
            return
        is_polynomial &= _keeps_smooth(action, operands)
        if action in (np.sin, np.cos):
            phase_changes += np.atleast_2d(abs(np.diff(operands[0]))).max(0)

    evaluate(edges, witness)
    return phase_changes < _SLOW if is_polynomial else None


def of_formula(evaluate: Callable[..., Any]) -> Piecewise:
    """Make a `Piecewise` of a formula, which `evaluate(times, witness)` runs.

    Positions, if it has any, lie along an axis before that of the times.
    """

    def branches(times: Array) -> Array:
        # By the id of each result that is still to be used, the branches that went into it.
        rows: dict[int, list[Array]] = {}

        def witness(action: Any, operands: Sequence[Any], result: Any) -> None:
            found = [row for row in _branches(action, operands, result) if np.shape(row) == times.shape]
            for operand, idle in zip(operands, _idle(action, operands)):
                own = rows.pop(id(operand), [])
                found += [np.where(idle, 0.5, row) for row in own] if np.shape(idle) == times.shape else own
            rows[id(result)] = found

        evaluate(times, witness)
        return np.nan_to_num(np.array([np.zeros(len(times)), *(row for own in rows.values() for row in own)], float))

    is_polynomial = True

    def is_smooth(edges: Array) -> Array:
        nonlocal is_polynomial
        if is_polynomial and (smooth := _smooth_intervals(evaluate, edges)) is not None:
            return smooth
        is_polynomial = False
        return np.zeros(len(edges) - 1, bool)

    return Piecewise(lambda times: _real(evaluate(times, None), times), branches, is_smooth)


class _Traced(float):
    """A number that notes in `trace` the branches of all that is computed from it."""

    trace: list[Any]

    def apply(self, action: Any, *operands: Any) -> Any:
        plain = [float(operand) if isinstance(operand, _Traced) else operand for operand in operands]
        result = action(*plain)
        if all(isinstance(value, int | float | np.bool_) for value in (*plain, result)):
            self.trace += _branches(action, plain, result)
        return _traced(result, self.trace) if isinstance(result, float) else result

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        if method == "__call__" and not options:
            return self.apply(ufunc, *operands)
        raise TypeError("this call cannot be traced")


def _traced(value: float, trace: list[Any]) -> _Traced:
    number = _Traced(value)
    number.trace = trace
    return number


def _trace_operator(name: str) -> None:
    action = getattr(operator, name)
    setattr(_Traced, f"__{name}__", lambda self, *other: self.apply(action, self, *other))
    if hasattr(float, f"__r{name}__"):
        setattr(_Traced, f"__r{name}__", lambda self, other: self.apply(action, other, self))


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "neg", "abs", "lt", "le", "gt", "ge"):
    _trace_operator(_name)


def of_function(function: Callable[[float], Any]) -> Piecewise:
    """Make a `Piecewise` of a Python function, by calling it with numbers that note what is done with them.

    It may raise anything at a time that no step reads, and then counts as having no value there.
    """

    def value(t: float) -> float:
        try:
            found = function(t)
            return found.real if abs(found.imag) <= 1e-13 * abs(found.real) else nan
        except Exception:
            return nan

    def trace(t: float) -> list[Any]:
        value(_traced(t, found := []))  # type: ignore[var-annotated]
        return found

    def branches(times: Array) -> Array:
        with np.errstate(all="ignore"):
            traces = [tuple(trace(t)) for t in times.tolist()]
        return np.array([[hash(found) for found in traces]] if any(traces) else np.empty((0, len(times))))

    def values(times: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array([value(t) for t in times.tolist()], float)

    return Piecewise(values, branches)
