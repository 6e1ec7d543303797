"""A case compiles each loop that it needs, in its own precision, whatever ran before it in the process."""

import numpy as np
import pytest

from pgpe.fields import compiling
from tests.support.cases import thorough
from tests.support.combinations import drawn
from tests.support.compiled_cases import CASES
from tools.cases import solved


@pytest.fixture
def no_loop_is_compiled():
    """Numba forgets the loops that are compiled on demand, and raises if one is called before it is asked for."""
    for loop in compiling._on_demand:
        loop._reset_overloads()
        loop._can_compile = False
        compiling._loaded -= {(loop, False), (loop, True)}
    yield
    for loop in compiling._on_demand:
        loop._can_compile = not loop.signatures


def assert_runs(case, precision):
    solver = solved(case | {"numerics": case.get("numerics", {}) | {"precision": precision, "drift_limit": "inf"}})
    assert np.isfinite(solver.diagnostics()["energy"])


@pytest.mark.usefixtures("no_loop_is_compiled")
@pytest.mark.parametrize("name", [name if name == "Rashba" else thorough(name) for name in CASES])
def test_each_compiled_step_in_single_precision(name):
    assert_runs(CASES[name]([24, 18]), "single")


@pytest.mark.thorough
@pytest.mark.usefixtures("no_loop_is_compiled")
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("seed", range(42))
def test_combinations_of_terms(seed, precision):
    assert_runs(drawn(seed, dimensions=(1, 2)), precision)
