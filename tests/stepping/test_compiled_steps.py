"""The compiled loop, against the plain stepper and a closed form, on lengths of every radix."""

import numpy as np
import pytest

from tests.support.cases import noise, relative, thorough
from tests.support.compiled_cases import CASES, TURNING
from tools.cases import solved, started, take_steps

LENGTHS = [n for n in range(4, 1400, 2) if 30**10 % n == 0]
"""All that have no prime factor above 5."""
GRIDS = [[48], [40, 18], [12, 20, 18], *map(thorough, ([90], [600], [16, 22], [26, 600], [22, 16, 10], [8, 14, 30]))]


def _by(case, **numerics):
    return solved(case | {"numerics": case["numerics"] | numerics | {"drift_limit": "inf"}}).values().copy()


def _free_flight(points, precision="double"):
    """Let noise fly for three steps. Returns the result, and the same by NumPy's FFT."""
    domain = {"bounds": [[0, n / 2] for n in points], "points": points}
    time = {"scheme": "strang-filtered", "step": 0.01, "end": 1, "tolerance": "inf"}
    start = noise(points)
    case = {"domain": domain, "equation": {"kinetic": 0.5}, "initial": {"psi": start}, "time": time}
    solver = started(case | {"numerics": {"precision": precision}})
    take_steps(solver, 3)
    squares = sum(k**2 for k in np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n, 0.5) for n in points), indexing="ij"))
    return solver.values(), np.fft.ifftn(np.fft.fftn(start) * np.exp(-0.015j * squares))


@pytest.mark.parametrize("lengths", [LENGTHS[:16], thorough(LENGTHS[16:])], ids=["short", "long"])
def test_free_waves_have_their_phases_on_lines_of_every_length(lengths):
    for n in lengths:
        for points in ([n], [n, 6], [10, n], [4, n, 6]):
            assert relative(*_free_flight(points)) < 1e-13, points
            assert relative(*_free_flight(points, "single")) < 2e-6, points


@pytest.mark.parametrize("points", GRIDS, ids=str)
@pytest.mark.parametrize("name", CASES)
def test_each_form_agrees_with_the_plain_stepper(name, points):
    case = CASES[name](points)
    assert relative(_by(case), _by(case, stepper="plain")) < 1e-11


@pytest.mark.parametrize("points", [[40, 18], [12, 20, 18], thorough([50, 22]), thorough([22, 16, 10])], ids=str)
@pytest.mark.parametrize("name", TURNING)
def test_a_rotation_agrees_with_the_plain_stepper(name, points):
    case = TURNING[name](points)
    assert relative(_by(case), _by(case, stepper="plain")) < 1e-11


@pytest.mark.parametrize("points", [[40, 18], *map(thorough, ([48], [60], [12, 20, 18], [22, 16, 10]))], ids=str)
def test_single_precision_agrees_to_its_round_off(points):
    for name, make in (CASES | TURNING if len(points) > 1 else CASES).items():
        case = make(points)
        assert relative(_by(case, precision="single"), _by(case)) < 2e-5, name


@pytest.mark.parametrize("points", [[300, 270], thorough([48, 50, 36])], ids=str)
def test_threads_change_nothing(points, monkeypatch):
    def on_threads(case, count):
        monkeypatch.setenv("PGPE_THREADS", str(count))
        return _by(case)

    for name, make in (CASES | TURNING).items():
        case = make(points)
        case["time"] |= {"step": 2e-5, "end": 1e-4}
        assert relative(on_threads(case, 3), on_threads(case, 1)) < 1e-13, name
