"""The linearised operator against differences of the equation itself, and MINRES against a dense solver."""

import numpy as np
import pytest

from pgpe.stationary.linearised import Linearised
from pgpe.stationary.minres import minres
from tests.support import own_terms
from tests.support.cases import busy, noise, relative, thorough
from tests.support.combinations import drawn
from tools.cases import started


def _holds_to_differences(case):
    solver = started(case)
    equation = Linearised(solver.space, solver.problem.model, 0.003, 1.0, mu=0.7)
    work = equation.functional.work
    work.values[...] = solver.values() + 0.3  # a power of the density has no derivative where that is zero
    psi = np.array(work.to_modes())
    first, second = (noise(psi.shape, seed) / psi.size**0.5 for seed in (1, 2))
    for vector in (psi, first, second):
        equation.functional.project(vector)
    equation.move_to(psi)
    ahead, behind = (equation.evaluate(psi + step * first)[0] for step in (1e-6, -1e-6))
    assert relative(equation.apply(first), (ahead - behind) / 2e-6) < 1e-8
    for operator in (equation.apply, equation.precondition):
        there, back = equation.dot(second, operator(first)), equation.dot(first, operator(second))
        assert abs(there - back) < 1e-9 * equation.norm(second) * equation.norm(operator(first))
    assert equation.dot(first, equation.precondition(first)) > 0


@pytest.mark.parametrize("seed", [*range(10), *map(thorough, range(10, 70))])
def test_it_is_the_derivative_for_any_combination_of_terms(seed):
    """tests/stepping/test_plain.py shows that these seeds hold every term but the two below."""
    _holds_to_differences(drawn(seed))


def test_it_is_the_derivative_for_a_users_nonlocal_term_and_dispersion():
    case = busy(2)
    case["equation"]["terms"] = [
        own_terms.Kernel(lambda kx, ky: np.exp(-(kx**2) - ky**2)),
        own_terms.Dispersion(lambda kx: 0.01 * kx**4),
    ]
    _holds_to_differences(case)


@pytest.mark.parametrize("seed", range(5))
def test_minres_solves_an_indefinite_system(seed):
    random = np.random.default_rng(seed)
    matrix, given, weights = random.normal(size=(30, 30)), random.normal(size=30), random.uniform(0.5, 2, 30)
    matrix += matrix.T
    found = minres(matrix.__matmul__, weights.__mul__, np.dot, given, 1e-13, 200)
    assert relative(found, np.linalg.solve(matrix, given)) < 1e-9
