"""The plain stepper, the control of the step and shaped layers on any number of ranks agree with one process."""

import pytest

from tests.mpi.test_solver import assert_same
from tests.support.cases import busy
from tests.support.combinations import both_steppers, drawn
from tests.support.compiled_cases import CASES, TURNING
from tools.cases import solved, started
from tools.varied_cases import AT_REST, experiment, with_time

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize(("scheme", "route"), [("ltsefp", "window"), ("strang-efp", "2N"), ("auto", "auto")])
def test_the_estimate_leaves_the_run_as_it_is(comm, ndim, scheme, route):
    case = busy(ndim, scheme=scheme, product=route)
    shared, alone = (solved(with_time(case, tolerance=0.01), *ranks) for ranks in ([comm], []))
    assert shared.time_error == pytest.approx(alone.time_error, 1e-6)
    assert_same(shared, solved(case))


@pytest.mark.parametrize("seed", range(14))
def test_the_plain_stepper(comm, seed):
    case = drawn(seed, dimensions=(2, 3))
    plain, fused = both_steppers(case, comm)
    alone = solved(case | {"numerics": {"drift_limit": "inf"}}).values()[..., *started(case, comm).space.value_index]
    assert max(abs(plain - fused).max(), abs(plain - alone).max()) < 1e-11


@pytest.mark.parametrize("points", [[40, 18], [20, 18, 12]], ids=str)
def test_each_form_of_the_compiled_loop(comm, points):
    for make in (CASES | TURNING).values():
        case = make(points)
        case["numerics"] = case["numerics"] | {"drift_limit": "inf"}
        assert_same(solved(case, comm), solved(case))


def test_the_control_of_the_step(comm):
    trap = {"shape": "harmonic", "frequency": 0.16, "center": ["sin(90*t)*(t > 1)*(t < 2)", 0]}
    case = experiment(6, [22, 18], 3, AT_REST, trap, beta=20)
    shared, alone = solved(case, comm), solved(case)
    assert shared.steps == alone.steps > 2 * 3 / alone.control.first_step
    assert shared.time_error == pytest.approx(alone.time_error, 1e-6)
    assert_same(shared, alone)


@pytest.mark.parametrize("kind", ["matched", "pinned"])
def test_layers_in_a_channel(comm, kind):
    channel = {"shape": "box", "size": ["inf", 6], "outside": True, "amplitude": 30}
    case = experiment(6, [22, 24], 0.5, {"psi": "exp(-y**2/4)"}, channel, beta=1)
    case["absorber"] = {"width": [3, 0], "strength": 1, "density": 1, "kind": kind}
    assert_same(solved(case, comm), solved(case))


def test_a_coupling_into_a_wall(comm):
    disc = {"shape": "ball", "radius": 2.2, "amplitude": "inf", "acts_on": ["a"], "center": ["t", 0.1]}
    case = experiment(6, [22, 24], 0.5, {"psi": [0, 1]}, disc, components=["a", "b"], coupling=[[0, 1], [1, 0]])
    assert_same(solved(case, comm), solved(case))
