"""The automatic step is stable, and a run that goes wrong says so."""

import re
from math import inf, pi
from pathlib import Path

import numpy as np
import pytest

import pgpe
from pgpe import Ball, Box, Domain, Equation, Initial, NumericalError, Simulation, Smooth, Vortex
from tests.support import runs
from tests.support.cases import busy, relative, write
from tools.cases import solved

FLUID, LINE = Equation(kinetic=0.5, beta=1), Domain(bounds=[-32, 32], points=160)
QUIET = Initial(psi=1, noise=1e-6)
SQUEEZED = {
    "domain": {"bounds": [-16, 16], "points": 96},
    "equation": {"kinetic": 0.5, "beta": 1},
    "potential": {"shape": "smooth", "profile": "1 - cos(pi*x/16)", "amplitude": "60*sin(pi/2*min(t/40, 1))**2"},
    "initial": {"psi": "sqrt(6)", "noise": 1e-6},
    "time": {"end": 60},
    "output": {"checkpoint_every": 7, "diagnostics_every": 1},
}


def test_a_quiet_fluid_stays_quiet(caplog):
    line = Simulation(LINE, FLUID, initial=QUIET)
    line.advance(200)
    assert abs(abs(line.psi) - 1).max() < 1e-4
    assert line.diagnostics()["energy"] == pytest.approx(32, 1e-6)
    assert not caplog.messages


def test_a_pair_of_vortices_stays_a_pair():
    start = Initial(psi=1, vortices=[Vortex(position=[3, 0]), Vortex(position=[-3, 0], charge=-1)])
    plane = Simulation(Domain(bounds=[(-32, 32)] * 2, points=[160, 160]), FLUID, initial=start)
    plane.advance(50)
    assert sorted(plane.vortices()["charge"]) == [-1, 1]
    assert plane.diagnostics()["energy"] == pytest.approx(2019.64, abs=0.02)


def test_the_step_allows_for_the_density_that_damping_leads_to():
    equation = Equation(kinetic=0.5, beta=1, damping=0.002, chemical_potential=30)
    line = Simulation(LINE, equation, initial=Initial(psi=0.1, noise=1e-6))
    assert (first := line.step) * (0.5 * (pi / 0.4) ** 2 + 2 * 30) < pi
    line.advance(200)
    assert line.step == first
    assert abs(line.psi) ** 2 == pytest.approx(30, 1e-4)


def test_an_unstable_step_of_the_users_is_named_and_ends_the_run(caplog):
    line = Simulation(LINE, FLUID, initial=QUIET, scheme="strang-filtered", step=0.1)
    with pytest.raises(NumericalError, match=r"energy has drifted.*Lower time.step from 0.1"):
        line.advance(400)
    assert "time.step = 0.1 is unstable" in caplog.messages[0]
    assert "grid is too coarse" not in caplog.text


@pytest.mark.thorough
def test_an_automatic_step_shortens_as_the_density_grows_and_resumes_alike(cli):
    result = cli("run", write("case.toml", SQUEEZED), "-o", "whole")
    assert "has outgrown time.step" in result.stdout
    rows = runs.diagnostics("whole")
    assert rows["energy"][-1] == pytest.approx(rows["energy"][41], 2e-3)
    cli("run", "case.toml", "-o", "out", "--set=time.end=33")
    cli("run", "case.toml", "-o", "out", "--resume")
    assert relative(runs.final("out"), runs.final("whole")) < 1e-9  # the flow is chaotic, and magnifies round-off
    assert runs.summary("out")["step"] == runs.summary("whole")["step"]


@pytest.mark.parametrize(
    ("time", "term", "scheme"),
    [
        ({}, {"size": 3}, "strang-filtered"),
        ({}, {"size": 3, "amplitude": inf}, "strang-filtered"),
        ({}, {"size": 0.1, "amplitude": 60}, "strang-efp"),
        ({"step": 0.001}, {"size": 3}, "ltsefp"),
        ({"step": 0.001, "scheme": "auto"}, {"size": 3}, "strang-filtered"),
    ],
)
def test_the_default_scheme(time, term, scheme):
    assert Simulation(Domain(bounds=[-8, 8], points=64), FLUID, Box(**term), **time).scheme == scheme


STILL = {
    "smooth": {"profile": "x**2/9"},
    "box": {"size": 3, "outside": True},
    "ball": {"radius": 2, "profile": "1 + x/3"},
    "polygon": {"vertices": [[0, 0], [3, 0], [1, 3]], "wrap": False},
    "disorder": {"kind": "speckle", "length": 1, "seed": 3},
    "rough": {"profile": "x > y"},
}


@pytest.mark.parametrize("shape", STILL)
@pytest.mark.parametrize("scheme", ["auto", "strang-efp"])
@pytest.mark.parametrize("initial", [{"psi": "1 + 0.3*cos(pi*x/8)"}, {"ground_state": True, "mass": 200}])
def test_a_sound_run_raises_no_alarm(shape, scheme, initial):
    case = {"domain": {"bounds": [[-8, 8]] * 2, "points": [40, 40]}, "potential": {"shape": shape} | STILL[shape]}
    case["equation"] = {"kinetic": 0.5, "beta": 1, "frame_velocity": [0.2, 0]}
    solver = solved(
        case | {"initial": initial, "time": {"scheme": scheme, "end": 3}, "numerics": {"drift_limit": 3e-3}}
    )
    solver.verify()
    assert not solver.notices.warnings


def gaining(**numerics):
    term = {"shape": "box", "size": 12, "amplitude": 5}
    case = {"domain": {"bounds": [-8, 8], "points": 64}, "potential": term, "initial": {"psi": "exp(-x**2/2)"}}
    return case | {"time": {"step": 0.01, "end": 1}, "output": {"checkpoint_every": 0.1}, "numerics": numerics}


def test_a_drifting_mass_exits_with_3_and_keeps_the_last_good_checkpoint(cli):
    message = cli("run", write("case.toml", gaining()), "-o", "out", expect=3).stderr
    assert re.search(r'beyond numerics.drift_limit = 0.1.*time.scheme = "auto"', message)
    assert runs.summary("out")["status"] == "failed"
    psi, attributes = runs.state(max(Path("out/checkpoints").iterdir()))
    assert attributes["t"] == pytest.approx(0.3)
    assert np.sum(abs(psi) ** 2) / 4 < 1.1 * np.sqrt(pi)
    cli("run", "case.toml", "-o", "out", "--resume", "--set=numerics.drift_limit=inf")
    assert pgpe.open_run("out").mass[-1] == pytest.approx(np.sqrt(pi) * 1.0025**100, 1e-3)


@pytest.mark.parametrize("case", [gaining(drift_limit=inf), busy(2) | {"time": {"step": 0.002, "end": 1}}])
def test_check_foretells_the_mass_that_ltsefp_gains(cli, case):
    foretold = float(re.search(r"mass gain: +up to about (.*?)%", cli("check", write("case.toml", case)).stdout)[1])
    solver = solved(case)
    gained = 100 * (solver.diagnostics()["mass"] / solver.checks.drift.mass - 1)
    assert 0.95 * gained < foretold < 12 * gained


@pytest.mark.parametrize(("wrap", "warned"), [(None, True), (True, False), (False, False)])
def test_a_shape_that_crosses_the_edge_is_named_unless_the_user_has_chosen(wrap, warned, caplog):
    paddle = Box(name="paddle", size=2, amplitude=0.2, center="20 + 4*t", wrap=wrap)
    line = Simulation(LINE, FLUID, paddle, Initial(psi=1))
    line.advance(2.5)
    assert not caplog.messages
    line.advance(2.5)
    assert ("paddle has crossed the box's edge in x" in caplog.text) == warned
    assert (line.diagnostics()["potential_energy"] == 0) == (wrap is False)


@pytest.mark.parametrize("amplitude", [1, inf])
@pytest.mark.parametrize("scheme", ["strang-efp", "strang-filtered"])
def test_a_shape_that_does_not_wrap_is_cut_at_the_face(amplitude, scheme):
    domain, options = Domain(bounds=[(-8, 8), (-4, 4)], points=[48, 24]), {"amplitude": amplitude}
    cut, short = (
        Box(size=[8, 3], center=[8.5, 0], wrap=False, **options),
        Box(size=[3.5, 3], center=[6.25, 0], **options),
    )
    found, wanted = (Simulation(domain, FLUID, term, scheme=scheme).psi for term in (cut, short))
    assert relative(found, wanted) < (1e-6 if amplitude < inf else 0.01)  # a cut corner is rounded less


@pytest.mark.thorough
def test_a_hard_paddle_that_does_not_wrap_leaves_for_good(caplog):
    domain = Domain(bounds=[(-8, 8)] * 2, points=[40, 40])
    terms = [Ball(radius=6, outside=True, amplitude=inf)]
    paddle = Box(size=[8, 1.5], center=["7 + 0.1*t", 0], amplitude=inf, wrap=False)
    start = Initial(ground_state=True, mass=90)
    drawn = Simulation(domain, FLUID, [*terms, paddle], start)
    drawn.advance(110)
    assert drawn.diagnostics()["energy"] == pytest.approx(
        Simulation(domain, FLUID, terms, start).diagnostics()["energy"], 3e-3
    )
    assert not caplog.messages


def test_a_released_cloud_that_reaches_the_edge_is_named(caplog):
    cloud = Simulation(LINE, Equation(kinetic=0.5), Smooth(profile="x**2/2", amplitude="t <= 0"))
    cloud.advance(6)
    assert not caplog.messages
    cloud.advance(14)
    assert "the fluid has reached the box's edge in x" in caplog.text
