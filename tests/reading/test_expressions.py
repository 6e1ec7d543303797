"""The formula parser: it computes what it should, and nothing else."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgpe.errors import InputError
from pgpe.reading.expressions import CONSTANTS, MAX_DEPTH, MAX_LENGTH, Expression


def value(text, **variables):
    expression, known = Expression(text), {name: np.float64(v) for name, v in (CONSTANTS | variables).items()}
    return expression(dict.fromkeys(expression.names, np.float64(0.5)) | known)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2**-5", 1 / 32),
        ("2*3^2", 18),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("1/2", 0.5),
        ("exp(1j*pi)", -1),
        ("where(1 < 2 < 3, 4, 5)", 4),
        ("(1 < 2) + (2 < 3)", 2),
        ("1 < 2 & 3 < 2 | 1 > 0", 1),
        ("−2 × π²", -2 * math.pi**2),
        ("max(1, 5, 3) - min(2, 4)", 3),
        ("1e3 + .5", 1000.5),
        ("1 +\n 2", 3),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('true')",
        "().__class__",
        "x.real",
        "[1][0]",
        "open(1)",
        "(lambda: 1)()",
        "sin(x=1)",
        "sin(*x)",
        "1 if x else 2",
        "2x",
        "1,5",
        "",
        "1 << 100000000000",
        "(" * (MAX_DEPTH + 200) + "1" + ")" * (MAX_DEPTH + 200),
        "-" * 5000 + "1",
        "1+" * MAX_LENGTH + "1",
    ],
    ids=lambda text: text[:20],
)
def test_what_is_not_a_formula_is_refused(text):
    with pytest.raises(InputError):
        value(text)


@pytest.mark.parametrize("text", ["9**9**9**9", "10^10^10", "9" * 1000])
def test_huge_numbers_overflow_at_once(text):
    assert value(text) == np.inf


def test_a_long_sum_does_not_count_as_deep():
    assert value("+".join(["1"] * 500)) == 500


def _combine(children):
    operators = {"+": np.add, "-": np.subtract, "*": np.multiply}
    functions = {"sin": math.sin, "tanh": math.tanh, "abs": abs, "atan": math.atan, "-": lambda v: -v}
    binary = st.tuples(children, st.sampled_from(list(operators)), children)
    unary = st.tuples(st.sampled_from(list(functions)), children)
    return binary.map(lambda p: (f"({p[0][0]}) {p[1]} ({p[2][0]})", operators[p[1]](p[0][1], p[2][1]))) | unary.map(
        lambda p: (f"{p[0]}({p[1][0]})", functions[p[0]](p[1][1]))
    )


@settings(max_examples=200)
@given(st.recursive(st.floats(-3, 3).map(lambda v: (repr(v), v)) | st.just(("x", 0.7)), _combine, max_leaves=12))
def test_any_tree_evaluates_as_it_was_built(tree):
    assert value(tree[0], x=0.7) == pytest.approx(tree[1], rel=1e-9, abs=1e-9)


TOKENS = [*"()+-*/^<>=,.%&|!_ xej01", "**", "sin", "where", "min", "not", "and", "if", "lambda", "1j", "π", "²", "None"]


@pytest.mark.thorough
@settings(max_examples=600)
@given(st.text(max_size=20) | st.lists(st.sampled_from(TOKENS), max_size=12).map("".join))
def test_any_text_gives_a_number_or_an_input_error(text):
    with suppress(InputError):
        assert np.asarray(value(text)).dtype.kind in "fc"
