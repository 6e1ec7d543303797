"""The search for jumps and pulses is spared only where a formula cannot have one."""

from pathlib import Path

import numpy as np
import pytest

from pgpe.keys.scope import Scope
from pgpe.keys.signals import signal
from pgpe.parallel.comm import ALONE

EDGES = np.linspace(0, 1, 101)


def smooth_steps(formula):
    return signal(Scope({}, Path(), ALONE), "amplitude", formula).piecewise.is_smooth(EDGES)


@pytest.mark.parametrize("formula", ["3*t - 1", "(1 + t/7)**2", "2*cos(t/5) + t*sin(3*t)", "exp(2)*t"])
def test_polynomials_in_t_and_in_slow_sines_are_smooth(formula):
    assert smooth_steps(formula).all()


@pytest.mark.parametrize(
    "formula", ["sin(500*t)", "sin(3*t)**1000", "exp(-1e8*(t - 0.5)**2)", "1/(1e-8 + (t - 0.5)**2)", "t*(t > 0.5)"]
)
def test_whatever_may_hide_a_pulse_is_searched(formula):
    assert not smooth_steps(formula).any()


def test_a_chirp_is_searched_from_where_it_grows_fast():
    """Its phase moves by 0.2·t in a step."""
    assert (smooth_steps("sin(10*t**2)") == (EDGES[:-1] < 0.495)).all()
