"""The compiled loops against NumPy."""

import numpy as np
import pytest

from pgpe.fields.compiling import prepare
from pgpe.fields.kernels import Kernels
from pgpe.parallel.threads import ThreadPool
from tests.support.cases import noise


@pytest.fixture
def kernels():
    prepare()
    return Kernels(ThreadPool())


@pytest.mark.parametrize("largest", [1e-9, 1e-3, 0.199, 0.3, 0.599, 1, 4, 1e3, 8e6, 1e9, 1e18])
def test_the_phase_is_accurate_at_any_angle(kernels, largest):
    angles = np.random.default_rng(0).uniform(-largest, largest, (7, 301))
    psi = noise(angles.shape)
    expected = 0.5 * psi * np.exp(-1j * angles)
    kernels.rotate(psi, angles, 1.0, 0.0, 0.0, 0.5, 0.0)
    assert abs(psi / expected - 1).max() < 1e-15


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_non_finite_potential_shows_in_the_field(kernels, bad):
    psi, potential = noise((40,)), np.zeros(40)
    potential[17] = bad
    kernels.rotate(psi, potential, 1.0, 1.0, 0.0, 1.0, 0.0)
    assert np.flatnonzero(~np.isfinite(psi)).tolist() == [17]


@pytest.mark.parametrize("shape", [(9,), (5, 7), (3, 4, 5)])
def test_marginals_are_sums_over_the_other_axes(kernels, shape):
    a, b = noise(shape, 1), noise(shape, 2)
    for axis, found in enumerate(kernels.marginals(a, b)):
        np.testing.assert_allclose(found, np.moveaxis(a.conj() * b, axis, 0).reshape(shape[axis], -1).sum(1))
