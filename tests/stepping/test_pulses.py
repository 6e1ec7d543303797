"""An amplitude gives its true impulse, however it changes within a step."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgpe import Box, Domain, Equation, Initial, Simulation, Smooth
from pgpe.stepping.schemes import SCHEMES
from tests.support import runs
from tests.support.cases import busy, relative, write

RING = Domain(bounds=[-np.pi, np.pi], points=64)


def impulse(amplitude, **options):
    """The phase that a level potential prints by t = 0.2."""
    ring = Simulation(Domain(bounds=[0, 8], points=8), None, Smooth(amplitude=amplitude), Initial(psi=1), **options)
    ring.advance(0.2)
    return -np.angle(ring.psi[0])


def test_a_flash_of_a_standing_wave_prints_its_phase():
    flash = Smooth(profile="cos(x)", amplitude="2000*(t > 0.1003)*(t < 0.1013)")
    ring = Simulation(RING, Equation(kinetic=0.5), flash, Initial(psi=1, mass=1))
    ring.advance(0.2)
    assert ring.diagnostics()["energy"] == pytest.approx(1, 1e-6)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "amplitude",
    [
        "2e6*(abs(t - 0.1234) < 5e-7)",
        "2/sqrt(pi)/1e-5*exp(-((t - 0.1234)/1e-5)**2)",
        "1000*(mod(t, 0.02) > 0.0031)*(mod(t, 0.02) < 0.0033)",
        "max(0, 2e4*(1 - abs(t - 0.1234)/1e-4))",
        lambda t: 2e4 if 0.1234 < t < 0.1235 else 0,
        lambda t: 2 / math.sqrt(math.pi) / 1e-4 * math.exp(-(((t - 0.1234) / 1e-4) ** 2)),
        lambda t: np.where(abs(t - 0.1234) < 1e-5, 1e5, 0),
    ],
)
def test_each_kind_of_pulse_in_each_scheme(amplitude, scheme, caplog):
    assert impulse(amplitude, scheme=scheme, step=0.01) == pytest.approx(2, 1e-6)
    assert not caplog.messages


@pytest.mark.thorough
@settings(max_examples=25)
@given(st.floats(0, 0.15), st.floats(-7, -1.5))
def test_a_square_pulse_of_any_time_and_length(start, exponent):
    length = 10**exponent
    assert impulse(f"(t > {start})*(t < {start + length})/{length}", step=0.01) == pytest.approx(1, 1e-6)


def test_a_pulse_from_a_table(tmp_path):
    (tmp_path / "pulse.csv").write_text("t,v\n0,0\n0.1231,0\n0.1231,1000\n0.1241,1000\n0.1251,0\n")
    assert impulse(str(tmp_path / "pulse.csv"), step=0.01) == pytest.approx(1.5, 1e-9)


@pytest.mark.parametrize("scheme", ["ltsefp", "strang-efp", "strang-filtered"])
def test_a_flash_on_a_shape_is_no_wall(scheme):
    flash = Box(size=2, amplitude="3e4*(t > 0.0103)*(t < 0.01031)")
    ring = Simulation(RING, Equation(kinetic=1e-6), flash, Initial(psi=1), scheme=scheme, step=0.002)
    ring.advance(0.02)
    assert np.angle(ring.psi[32] / ring.psi[0]) == pytest.approx(-0.3, abs=0.01)
    assert ring.diagnostics()["mass"] == pytest.approx(2 * np.pi, 1e-9)


def test_a_smooth_amplitude_is_still_read_at_one_instant():
    assert impulse("5*cos(9*t)", step=0.01) == pytest.approx(0.05 * np.cos(0.09 * np.arange(20)).sum(), 1e-12)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("term", "words"),
    [
        (Smooth(profile="cos(x)*(sin(1e9*t) > 0)"), "changes too often"),
        (Smooth(amplitude=lambda t: np.interp(t, [0.1, 0.1001, 0.1002], [0, 1, 0])), "may be missed"),
        (Smooth(amplitude="sin(1e9*t) > 0"), "changes too often"),
    ],
)
def test_an_impulse_that_cannot_be_known_is_named(term, words, caplog):
    Simulation(RING, None, term, Initial(psi=1), step=0.002).advance(0.11)
    assert words in caplog.text


@pytest.mark.thorough
def test_pulses_do_not_depend_on_output_or_a_resume(cli):
    case = busy(1, scheme="strang-efp")
    case["potential"][2]["amplitude"] = "3*cos(9*t) + 500*(mod(t, 0.0057) > 0.0053)"
    cli("run", write("case.toml", case), "-o", "whole")
    cli("run", "case.toml", "-o", "out", "--set=time.end=0.0111", "--set=output.diagnostics_every=0.0007")
    cli("run", Path("case.toml"), "-o", "out", "--resume")
    assert relative(runs.final("out"), runs.final("whole")) < 1e-12
