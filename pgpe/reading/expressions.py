"""Formulas in a case file. Python's parser gives the tree; only the operations listed here are ever done."""

import ast
import operator
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import scipy.special

from pgpe.errors import InputError
from pgpe.reading.notation import NUMBER_AND_WORD, plain_notation, with_quantities
from pgpe.reading.suggest import brief, suggestion

MAX_LENGTH = 20_000
MAX_DEPTH = 100

CONSTANTS = {"pi": np.pi, "e": np.e, "inf": np.inf}


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """Make a test give 0.0 or 1.0, so that its results can be added and negated."""
    return lambda *operands: test(*operands) * 1.0


_PLAIN = [
    "sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh",
    "exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "cbrt", "abs", "sign", "floor", "ceil",
    "real", "imag", "conj", "angle",
]  # fmt: skip
# Each function, with its number of arguments; None is two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in _PLAIN},
    **{"a" + name[3:]: (getattr(np, name), 1) for name in _PLAIN if name.startswith("arc")},
    **{name: (getattr(scipy.special, name), 1) for name in ("erf", "erfc", "j0", "j1")},
    **dict.fromkeys(("atan2", "arctan2"), (np.arctan2, 2)),
    **dict.fromkeys(("min", "minimum"), (lambda *values: reduce(np.minimum, values), None)),
    **dict.fromkeys(("max", "maximum"), (lambda *values: reduce(np.maximum, values), None)),
    "hypot": (lambda *values: reduce(np.hypot, values), None),
    "ln": (np.log, 1),
    "round": (np.rint, 1),
    "sech": (lambda x: 1 / np.cosh(x), 1),
    "heaviside": (lambda x: np.heaviside(x, 0.5), 1),
    "mod": (np.mod, 2),
    "pow": (np.power, 2),
    "clip": (np.clip, 3),
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: _truth(np.logical_not),
    ast.And: _truth(lambda *values: reduce(np.logical_and, values)),
    ast.Or: _truth(lambda *values: reduce(np.logical_or, values)),
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_NAME = re.compile(r"(?<![\w.])(?!(?:and|or|not)\b)[^\W\d]\w*")


class Comparison:
    """A chain such as a < b <= c, which gives 0.0 or 1.0."""

    def __init__(self, tests: Sequence[Callable[..., Any]]) -> None:
        self._tests = tests

    def __call__(self, *values: Any) -> Any:
        return reduce(np.logical_and, (test(a, b) for test, a, b in zip(self._tests, values, values[1:]))) * 1.0


class Expression:
    """A formula compiled to postfix form. All numbers are floats, so no operation can run away.

    `unit` gives the name of the unit that a word spells, if it does. A number and its unit make one value, so that
    t/10 ms is t/(10*ms).
    """

    def __init__(self, text: str, unit: Callable[[str], str | None] | None = None) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(
                f"the expression has {len(text)} characters, above the limit of {MAX_LENGTH}. "
                "Split it into several terms, or use an image or a table."
            )
        self.text = with_quantities(plain_notation(text), unit) if unit else plain_notation(text)
        self.names: set[str] = set()
        self._spelt: list[str] = []
        self._program: list[tuple[Any, int]] = []
        pending = [(self._parse(), 1)]
        while pending:
            node, depth = pending.pop()
            if depth > MAX_DEPTH:
                raise self._too_deep()
            action, operands = self._translate(node)
            self._program.append((action, len(operands)))
            # A long sum or product leans to the left without being nested.
            pending += [(o, depth + (i > 0 or not isinstance(node, ast.BinOp))) for i, o in enumerate(operands)]
        self._program.reverse()

    def _too_deep(self) -> InputError:
        return InputError(f"the expression is nested more than {MAX_DEPTH} deep, or is too long a chain. Split it up.")

    def _refuse(self, hint: str) -> InputError:
        return InputError(f"cannot read {brief(self.text)} as a formula. {hint}")

    def _parse(self) -> ast.expr:
        if stray := re.search(r"[^\w .+\-*/%<>=!(),]", self.text):
            raise self._refuse(f"The character {stray[0]!r} has no meaning in one.")

        def number(name: re.Match[str]) -> str:
            # Names reach Python's parser as numbered stand-ins, so `lambda` is a name like any other.
            self._spelt.append(name[0])
            return f"_{len(self._spelt) - 1}"

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                return ast.parse(_NAME.sub(number, self.text), mode="eval").body
        except (RecursionError, MemoryError):
            raise self._too_deep() from None
        except (SyntaxError, ValueError) as error:
            if "too many nested" in str(error):
                raise self._too_deep() from None
            quantity = NUMBER_AND_WORD.search(self.text)
            hint = f" A number takes only a unit that is known, which {brief(quantity[1])} is not." if quantity else ""
            raise self._refuse(f"Check its brackets, and write every product with *, as in 2*x.{hint}") from None

    def _name(self, node: ast.Name) -> str:
        return self._spelt[int(node.id[1:])]

    def _translate(self, node: ast.expr) -> tuple[Any, list[ast.expr]]:
        """What a node does (a number, a name or a function) and its operands."""
        match node:
            case ast.Constant(value=int() | float() | complex() as value):
                return np.complex128(value) if isinstance(value, complex) else np.float64(str(min(value, 10**400))), []
            case ast.Name():
                self.names.add(self._name(node))
                return self._name(node), []
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)], [left, right]
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)], [operand]
            case ast.BoolOp(connective, values):
                return _OPERATORS[type(connective)], values
            case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
                return Comparison([_OPERATORS[type(op)] for op in ops]), [left, *others]
            case ast.Call(ast.Name() as callee, arguments, []):
                return self._function(self._name(callee), len(arguments)), arguments
            case ast.Tuple():
                raise self._refuse("A comma only separates arguments: write decimals with a point, and lists in [ ].")
        raise self._refuse("It may hold numbers, names, arithmetic, comparisons and functions such as sin(x).")

    def _function(self, name: str, given: int) -> Callable[..., Any]:
        if name not in FUNCTIONS:
            raise InputError(f"unknown function {brief(name)}. {suggestion(name, FUNCTIONS)}")
        function, wanted = FUNCTIONS[name]
        if given != wanted if wanted else given < 2:
            raise InputError(f"{name} takes {wanted or 'two or more'} argument(s), not {given}.")
        return function

    def fold(self, leaf: Callable[[Any], Any], node: Callable[[Any, Any], Any]) -> Any:
        """Work through the formula with other things in place of its numbers and names."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for action, count in self._program:
                stack[len(stack) - count :] = [node(action, stack[-count:]) if count else leaf(action)]
        return stack[0]

    def __call__(self, values: Mapping[str, Any], witness: Callable[[Any, Any, Any], None] | None = None) -> Any:
        """Evaluate with NumPy numbers or arrays for all of `names`.

        `witness` is shown each operation, its operands and its result.
        """
        stack: list[Any] = []
        try:
            with np.errstate(all="ignore"):
                for action, count in self._program:
                    if count:
                        operands = stack[-count:]
                        stack[-count:] = [action(*operands)]
                        if witness:
                            witness(action, operands, stack[-1])
                    else:
                        stack.append(values[action] if isinstance(action, str) else action)
        except TypeError:
            raise self._refuse("It gives a complex number to an operation that needs a real one.") from None
        return stack[0]
