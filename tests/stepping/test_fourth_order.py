"""What is special to blanes-moan."""

import numpy as np
import pytest

from pgpe import InputError
from tests.support.cases import busy, relative
from tools.cases import solved, started


def test_a_driven_coherent_state_follows_its_closed_form_to_fourth_order():
    """In x²/2 − x·sin 2t, the centre of the ground state is at (2·sin t − sin 2t)/3."""

    def error(steps):
        terms = [
            {"shape": "smooth", "profile": "x**2/2"},
            {"shape": "smooth", "profile": "-x", "amplitude": "sin(2*t)"},
        ]
        case = {"domain": {"bounds": [-12, 12], "points": 96}, "equation": {"kinetic": 0.5}, "potential": terms}
        case |= {"initial": {"psi": "exp(-x**2/2)"}, "time": {"scheme": "blanes-moan", "step": 2 / steps, "end": 2}}
        solver = solved(case)
        (x,) = solver.space.coordinates
        return relative(abs(solver.values()), np.exp(-((x - (2 * np.sin(2) - np.sin(4)) / 3) ** 2) / 2))

    assert error(40) < 1e-9
    assert np.log2(error(20) / error(40)) == pytest.approx(4, abs=0.2)


def test_a_pulse_within_a_step_gives_its_impulse():
    pulse = {"shape": "smooth", "profile": 1, "amplitude": "700*(t > 0.0312)*(t < 0.0322)"}
    case = busy(1, scheme="blanes-moan") | {"potential": pulse, "initial": {"psi": 1}, "equation": {}}
    case["time"] |= {"step": 0.01, "end": 0.06}
    assert relative(solved(case).values(), np.exp(-0.7j)) < 1e-10


@pytest.mark.parametrize("table", [{"equation": {"damping": 0.1}}, {"absorber": {"width": 1, "strength": 1}}])
def test_losses_are_refused(table):
    with pytest.raises(InputError, match=r"time\.scheme: .*go backwards in time"):
        started(busy(1, scheme="blanes-moan") | table)
