"""A case compiles each loop that it needs, in its own precision, whatever ran before it in the process."""

import sys

import numpy as np
import pytest

from pgpe.fields import compiling
from tests.support.cases import ROOT, thorough
from tests.support.combinations import drawn
from tests.support.compiled_cases import CASES
from tests.support.processes import run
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


_WITH_OTHER_REGISTERS = """
import sys, pytest
from pgpe.fields import compiling
compiling.REGISTER_BYTES = {32: 64, 64: 32}[compiling.REGISTER_BYTES]
compiling.MOST_LANES = compiling.REGISTER_BYTES // 4
sys.exit(pytest.main(sys.argv[1:]))
"""


@pytest.mark.thorough
def test_the_registers_of_other_processors(tmp_path):
    """LLVM makes registers of either size from those that this processor has."""
    options = ["-q", "-p", "no:cacheprovider", f"--basetemp={tmp_path}/inner", "tests/stepping/test_compiled_steps.py"]
    assert " passed" in run(sys.executable, "-c", _WITH_OTHER_REGISTERS, *options, cwd=ROOT, timeout=380).stdout
