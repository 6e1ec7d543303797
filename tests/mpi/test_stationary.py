"""Stationary states, modes and branches on any number of ranks agree with one process."""

import pytest

from tests.support.stationary_cases import TRAP, case, guess, simulation

pytestmark = pytest.mark.mpi
ROOM = {"shape": "ball", "radius": 5, "outside": True, "amplitude": "inf"}
CASES = {
    "1D": case(8, [64], 10, TRAP, guess("x*exp(-x**2/4)")),
    "2D": case(7, [26, 24], 40, ROOM, guess(vortices=[(0, 0, 1)])),
    "3D": case(4.5, [14, 12, 12], 5, TRAP | {"frequency": [0.15, 0.17, 0.2]}, guess(), dipolar=1),
}


@pytest.mark.parametrize("name", CASES)
def test_modes(comm, name):
    shared, alone = simulation(CASES[name], comm), simulation(CASES[name])
    found, expected = shared.modes(count=2), alone.modes(count=2)
    assert found["omega"] == pytest.approx(expected["omega"], rel=1e-7)
    own = abs(expected["u"][:, *shared._solver.space.value_index])
    assert abs(abs(found["u"]) - own).max() < 1e-3 * abs(expected["u"]).max()


def test_a_branch_and_a_stored_mode(comm, folder):
    document = case(5, [16, 14], 3, TRAP | {"frequency": [0.15, 0.2]}, guess())
    shared = simulation(document, comm)
    assert shared.branch(folder / "branch", "equation.beta", 3.5, progress=False)["reached"] == 3.5
    assert shared.branch(folder / "branch", "equation.beta", 3.5, resume=True, progress=False)["points"] > 3
    shared.modes(count=1, path=folder / "modes.h5")
    excited = document | {"initial": guess(mode={"file": str(folder / "modes.h5")})}
    assert simulation(excited, comm).diagnostics()["mean_x"] == pytest.approx(
        simulation(excited).diagnostics()["mean_x"]
    )
