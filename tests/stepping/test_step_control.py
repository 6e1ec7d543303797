"""The automatic step meets the tolerance, and every run knows its error."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from pgpe import Simulation
from tests.support import runs
from tests.support.cases import relative, thorough, write
from tools.cases import solved, started
from tools.varied_cases import AT_REST, CALM, DEMANDING, TRAP, carrier, experiment, true_error, with_time

SHAKEN, BRIEFLY = DEMANDING["A trap shaken fast"], DEMANDING["The same, for a moment"]
KOHN = DEMANDING["A Kohn mode, for 16 periods"]
CLOUD = {"psi": ["exp(-x**2/8)", 0], "mass": 1}


def steps_of(case):
    """The finished solver, and all the lengths that its step has had."""
    solver, lengths = started(case), set()
    solver.advance(case["time"]["end"], lambda: lengths.add(solver.step))
    return solver, lengths | {solver.step}


@pytest.mark.thorough
@pytest.mark.parametrize("name", [name if i % 3 == 0 else thorough(name) for i, name in enumerate(DEMANDING)])
def test_the_automatic_step_meets_the_tolerance(name):
    solver, lengths = steps_of(DEMANDING[name])
    assert true_error(DEMANDING[name], solver, min(lengths) / 3) < 0.1
    assert solver.time_error < 0.1


@pytest.mark.parametrize("name", [name if i % 4 == 3 else thorough(name) for i, name in enumerate(CALM)])
def test_an_accurate_step_is_left_alone(name):
    solver, lengths = steps_of(CALM[name])
    assert lengths == {started(with_time(CALM[name], tolerance="inf")).step}
    assert not solver.notices.warnings


@pytest.mark.thorough
@pytest.mark.parametrize("frequency", [60, 2 * np.pi / 0.05, 1000])
@pytest.mark.parametrize("shake", ["sin({}*t)", lambda f: lambda t: math.sin(f * t)], ids=["formula", "function"])
def test_a_shaken_trap_keeps_to_kohns_theorem(shake, frequency):
    center = [shake(frequency) if callable(shake) else shake.format(frequency)]
    solver = solved(experiment(12, [64], 2, AT_REST, TRAP | {"center": center}, beta=20))
    expected = (frequency * np.sin(2) - np.sin(2 * frequency)) / (frequency**2 - 1)
    assert solver.diagnostics()["mean_x"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "envelope",
    ["5*pi*(abs(t - 50.013) < 0.05)", "sqrt(pi)/2/0.05*exp(-((t - 50.013)/0.05)**2)"],
    ids=["square", "bell"],
)
def test_a_short_pulse_with_its_carrier_is_right_and_does_not_slow_a_long_run(envelope):
    solver, lengths = steps_of(experiment(40, [64], 4000, CLOUD, **carrier(envelope, 3000)))
    assert solver.diagnostics()["mass_b"] == pytest.approx(1, abs=1e-3)
    assert min(lengths) < 1e-3 < 0.5 < solver.step
    assert solver.steps < 4000 / solver.step + 8000


@pytest.mark.thorough
def test_a_train_of_pulses_is_right_and_its_changes_of_step_are_not_all_listed(cli):
    case = experiment(40, [32], 10 * 300, CLOUD, **carrier("pi*(mod(t, 300) > 299.95)", 400))
    remarks = cli("run", write("case.toml", case), "-o", "out").stdout.count("At t = ")
    assert runs.summary("out")["mass_b"] == pytest.approx(1, abs=1e-3)
    assert 0 < remarks <= 12


def test_a_study_refines_the_step_that_a_run_would_take(cli):
    cli("converge", write("case.toml", with_time(SHAKEN, end=1)), "-o", "out", "--refine=time", "--finer=2")
    assert json.loads(Path("out/convergence.json").read_text())["l2_estimate"] < 1e-3


@pytest.mark.thorough
def test_a_deep_lattice_has_the_tunnelling_of_a_fine_step():
    case = DEMANDING["A deep lattice"]
    fine = solved(with_time(case, scheme="blanes-moan", step=0.02, tolerance="inf"))
    assert solved(case).diagnostics()["mean_x"] == pytest.approx(fine.diagnostics()["mean_x"], abs=0.02)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_a_lower_tolerance_is_met_too(tolerance):
    solver = solved(with_time(KOHN, end=30, tolerance=tolerance))
    assert solver.diagnostics()["mean_x"] == pytest.approx(2 - 2 * np.cos(30), abs=tolerance)


def test_an_error_from_round_off_is_not_blamed_on_the_step():
    case = with_time(KOHN, scheme="strang-filtered", step=1e-6, end=0.002, tolerance=1e-5)
    assert not solved(case).notices.warnings
    warning = solved(case | {"numerics": {"precision": "single"}}).notices.warnings["time error"]
    assert 'a shorter step would not help. Set numerics.precision = "double"' in warning


@pytest.mark.thorough
@pytest.mark.parametrize(("scheme", "words"), [("auto", 'set it to "auto"'), (None, "ltsefp is of first order")])
def test_a_given_step_is_kept_and_warned_of(scheme, words):
    case = with_time(KOHN, step=0.05, end=200, scheme=scheme)
    solver, lengths = steps_of(case)
    assert lengths == {0.05}
    assert words in solver.notices.warnings["time error"]
    assert 0.1 < solver.time_error / true_error(case, solver, 0.01) < 10
    assert "time error" not in solved(with_time(case, tolerance=2)).notices.warnings


@pytest.mark.thorough
@pytest.mark.parametrize(
    "case", [SHAKEN, BRIEFLY, experiment(12, [64], 1.2, CLOUD, **carrier("5*pi*(t > 1)*(t < 1.1)", 30_000))]
)
def test_a_given_step_that_misses_a_drive_is_warned_of(case):
    assert "time error" in solved(with_time(case, step=0.05, scheme="auto")).notices.warnings


def test_the_summary_and_the_last_line_give_the_estimate(cli):
    last = cli("run", write("case.toml", SHAKEN), "-o", "out").stdout.splitlines()[-1]
    assert f"time_error {runs.summary('out')['time_error']:.1e}" in last
    last = cli("run", "case.toml", "-o", "off", "--set=time.tolerance=inf").stdout.splitlines()[-1]
    assert "time_error not estimated" in last
    assert (runs.summary("off")["time_error"], runs.summary("off")["step"]) == (None, 0.05)
    assert "time.tolerance" in cli("run", "case.toml", "-o", "bad", "--set=time.tolerance=0", expect=2).stderr


@pytest.mark.thorough
def test_pauses_output_and_resuming_change_neither_the_steps_nor_the_estimate(cli):
    write("case.toml", with_time(BRIEFLY, end=70))
    cli("run", "case.toml", "-o", "whole")
    for end in (49.99, 50.0, 50.731, 52.01, 70):
        cli("run", "case.toml", "-o", "out", "--resume", f"--set=time.end={end}", "--set=output.diagnostics_every=0.37")
    script = Simulation.from_case("case.toml")
    for until in (3.3, 50.004, 70):
        script.advance(until=until)
    assert relative(runs.final("out"), runs.final("whole")) < 1e-11
    assert relative(script.psi, runs.final("whole")) < 1e-11
    for key in ("steps", "time_error"):
        assert runs.summary("out")[key] == pytest.approx(runs.summary("whole")[key], rel=1e-6)


@pytest.mark.thorough
def test_a_stop_within_a_twin_run_changes_nothing():
    case, calls = with_time(BRIEFLY, end=60), iter(range(10**6))

    def interrupt():
        if next(calls) % 47 == 46:
            raise KeyboardInterrupt

    solver, whole = started(case), solved(case)
    while solver.t < 60:
        try:
            solver.advance(60, interrupt)
        except KeyboardInterrupt:
            stored = json.loads(json.dumps(solver.saved()))
            solver.restore_saved(solver.steps, solver.step, solver.checks.drift.mass, stored)
    assert (solver.steps, solver.time_error) == (whole.steps, pytest.approx(whole.time_error))
    assert relative(solver.modes, whole.modes) < 1e-11


def test_a_run_stored_with_no_control_goes_on_with_its_step():
    solver = solved(with_time(SHAKEN, end=1, tolerance="inf"))
    stored = {key: value for key, value in solver.saved().items() if key != "control"}
    resumed = started(SHAKEN)
    resumed.state.modes[...] = solver.modes
    resumed.restore_saved(solver.steps, solver.step, 1.0, stored)
    resumed.advance(8)
    assert resumed.step == 0.05
    assert "keeps the step with which it was stored" in resumed.notices.warnings["time error"]


@pytest.mark.parametrize("beta", ["20*sqrt(1 - t)", lambda t: 20 * math.sqrt(1 - t)], ids=["formula", "function"])
def test_a_function_need_have_no_value_beyond_the_end(beta):
    assert 0 < solved(experiment(12, [64], 1, AT_REST, TRAP, beta=beta)).time_error < 0.01


@pytest.mark.parametrize(
    "keys",
    [
        {"spin": 1, "beta": 20, "spin_beta": -1, "zeeman": [4000, 0]},
        {"components": ["a", "b"], "beta": 20, "coupling": [[0, 4000], [4000, 0]]},
        {"components": ["a", "b"], "beta": [[20, 9], [9, 15]], "coupling": [[0, 0], [0, 4000]]},
    ],
    ids=str,
)
def test_a_term_that_commutes_costs_neither_steps_nor_iterations(keys):
    initial = AT_REST | ({"magnetization": 0} if "spin" in keys else {} if keys["beta"] == 20 else {"mass": [0.5, 0.5]})
    without = {key: value for key, value in keys.items() if key not in ("zeeman", "coupling")}
    large, none = (solved(experiment(12, [64], 3, initial, TRAP, **own)) for own in (keys, without))
    assert large.step == none.step
    assert large.search_report["iterations"] < 1.5 * none.search_report["iterations"]
    assert large.diagnostics()["rms_x"] == pytest.approx(none.diagnostics()["rms_x"], 1e-6)
