"""The two searches against each other, and how they fail."""

import numpy as np
import pytest

from pgpe.errors import NumericalError
from tests.support import dense
from tests.support.cases import BOUNDS, busy, relative
from tools.cases import started


def at_rest(case, **settings):
    return case | {"initial": {"ground_state": True}, "ground_state": settings}


@pytest.mark.parametrize("method", ["pcg", "gfdn"])
def test_without_interaction_it_is_the_dense_matrixs_lowest_eigenvector(method):
    ref, case = dense.Dense(BOUNDS[:2], [14, 10]), busy(2, [14, 10])
    case["equation"]["beta"], case["numerics"]["walls"] = 0, "exact"
    trap = ((ref.x[0] - 1) ** 2 + (ref.x[1] - 3.5) ** 2) / 2
    h = np.diag(0.5 * sum(k**2 for k in ref.k)) + ref.analysis @ (trap[:, None] * ref.synthesis)
    h += 4 * ref.toeplitz(dense.box([1.1] * 2), [4.7, 3]) + 3 * ref.toeplitz(dense.ball([0.8] * 2), [0.6, 3.9])
    levels, vectors = np.linalg.eigh(h)
    solver = started(at_rest(case, method=method))
    assert solver.diagnostics()["energy"] == pytest.approx(levels[0], rel=1e-12)
    assert relative(abs(solver.values().ravel()), abs(ref.synthesis @ vectors[:, 0]) / ref.volume**0.5) < 1e-10


@pytest.mark.parametrize(("ndim", "beta"), [(1, 30), (1, -2), (2, 30), (2, -1), (3, 10)])
def test_the_methods_agree_to_the_tolerance(ndim, beta):
    case = busy(ndim)
    case["equation"]["beta"] = beta
    a, b = (started(at_rest(case, method=method, tolerance=1e-10)).values() for method in ("pcg", "gfdn"))
    assert relative(abs(a), abs(b)) < 1e-9


def test_the_ground_state_is_stationary():
    case = busy(2, scheme="strang-efp")
    case["potential"].pop(1)
    case["potential"][1]["amplitude"], case["time"]["step"] = 3, 2e-4
    solver = started(at_rest(case))
    before, mu = solver.values().copy(), solver.diagnostics()["chemical_potential"]
    solver.advance(0.02)
    assert relative(solver.values(), before * np.exp(-0.02j * mu)) < 1e-5


@pytest.mark.parametrize("method", ["pcg", "gfdn"])
def test_too_few_iterations_are_an_error(method):
    with pytest.raises(NumericalError, match=r"did not converge: after 3 iterations.*max_iterations"):
        started(at_rest(busy(2), method=method, max_iterations=3))


@pytest.mark.parametrize(("points", "beta"), [([48, 48], -8), ([24, 24, 24], -12)])
def test_a_collapse_is_reported_as_one(points, beta):
    case = busy(len(points), points)
    case["equation"]["beta"], case["potential"] = beta, case["potential"][:1]
    with pytest.raises(NumericalError, match="collapses"):
        started(at_rest(case))
