"""Every key that follows the time gives its true impulse, in the run and in the flight."""

import json

import numpy as np
import pytest
from PIL import Image as Picture

from pgpe import Simulation
from tests.support import runs
from tests.support.cases import relative, write
from tools.cases import problem_of, solved
from tools.varied_cases import distance, experiment, with_time

SQUARE, BELL = "(abs(t - 0.0334) < 1e-4)", "exp(-((t - 0.03001)/1e-4)**2)"
AREAS = {SQUARE: 2e-4, BELL: 1e-4 * np.sqrt(np.pi)}
CLOUD = {"psi": "exp(-((x - 1)**2 + y**2)/2)", "mass": 1}


def pulsed(*terms, scheme="auto", **keys):
    return with_time(experiment(8, [48, 48], 0.05, CLOUD, *terms, **keys), step=0.01, scheme=scheme, tolerance="inf")


@pytest.mark.parametrize("pulse", AREAS)
@pytest.mark.parametrize("scheme", ["ltsefp", "strang-filtered", "blanes-moan"])
def test_a_pulse_turns_or_moves_the_frame(scheme, pulse):
    turned = solved(pulsed(scheme=scheme, rotation=f"2000*{pulse}")).diagnostics()
    assert np.arctan2(turned["mean_y"], turned["mean_x"]) == pytest.approx(-2000 * AREAS[pulse], 1e-6)
    moved = solved(pulsed(scheme=scheme, frame_velocity=[0, f"2000*{pulse}"])).diagnostics()
    assert moved["mean_y"] == pytest.approx(-2000 * AREAS[pulse], 1e-6)


@pytest.mark.parametrize("pulse", AREAS)
@pytest.mark.parametrize("keys", [{}, {"cutoff": 10}], ids=str)
def test_a_pulse_of_loss(keys, pulse):
    loss = {"coefficient": f"-2000j*{pulse}", "exponent": 0}
    mass = solved(pulsed(powers=loss, **keys)).diagnostics()["mass"]
    assert mass == pytest.approx(np.exp(-4000 * AREAS[pulse]), 1e-6)


@pytest.mark.parametrize("pulse", AREAS)
@pytest.mark.parametrize(
    "term",
    [
        {"shape": "harmonic", "frequency": "10*{}"},
        {"shape": "gaussian", "waist": 2, "amplitude": 1000, "center": ["30 - 30*{}", 0], "wrap": False},
        {"shape": "gaussian", "waist": ["0.01 + 2*{}", "inf"], "amplitude": 1000, "center": [-0.1, 0]},
        {"shape": "smooth", "profile": "1000*cos(x)*{}"},
        {"shape": "harmonic", "frequency": [1, 0], "angle": "{}"},
    ],
    ids=["frequency", "center", "waist", "profile", "angle"],
)
def test_a_pulse_in_a_shape_acts_as_under_a_step_that_resolves_it(term, pulse):
    def case(pulse):
        filled = json.loads(json.dumps(term).replace("{}", pulse))
        return with_time(experiment(8, [32, 32], 0.04, CLOUD, filled), start=0.02, step=0.01, scheme="auto")

    found, fine = solved(case(pulse)), solved(with_time(case(pulse), step=1e-5, tolerance="inf"))
    still, finely_still = solved(case("0")), solved(with_time(case("0"), step=1e-4, tolerance="inf"))
    assert distance(found, fine) < 0.02 * distance(finely_still, fine) + distance(still, finely_still)


@pytest.mark.parametrize("every", [0.01, 0.0025, 0.0007])
def test_frames_as_short_as_a_step_or_shorter_all_count(tmp_path, every):
    greys = np.random.default_rng(1).integers(0, 256, 57)
    for number, grey in enumerate(greys):
        Picture.fromarray(np.full((2, 2), grey, np.uint8)).save(tmp_path / f"{number}.png")
    frames = {"shape": "image", "file": "*.png", "size": [8, 8], "frame_every": every, "amplitude": 2}
    case = with_time(experiment(4, [8, 8], 0.04, {"psi": 1}, frames), step=0.01, scheme="auto")
    ring = Simulation.from_case(write(tmp_path / "case.toml", case))
    ring.advance(0.04)
    shown = np.diff(np.minimum([*np.arange(57) * every, 1], 0.04))
    assert -np.angle(ring.psi[0, 0]) == pytest.approx(2 * shown @ greys / 255, 1e-6)


def test_the_kinetic_factors_of_a_turning_frame_follow_its_speed_along_z():
    cloud = {"psi": "exp(-(x**2 + y**2 + z**2)/2)"}
    solver = solved(experiment(7, [24] * 3, 1, cloud, rotation=0.3, frame_velocity=[0, 0, "2*t"]))
    assert solver.diagnostics()["mean_z"] == pytest.approx(-1, 1e-5)


def test_a_real_coefficient_that_follows_the_time_is_no_loss():
    for coefficient in ("1 + t", lambda t: 1 + t):
        case = pulsed(scheme="blanes-moan", powers={"coefficient": coefficient, "exponent": 2})
        assert solved(case).diagnostics()["mass"] == pytest.approx(1, 1e-12)


def test_a_script_and_a_case_file_choose_one_scheme_for_a_ramped_barrier():
    barrier = {"shape": "box", "size": 0.2, "amplitude": "30*min(t/5, 1)"}
    case = experiment(12, [96], 10, {"psi": 1}, barrier)
    assert problem_of(case | {"time": {}}).time.scheme == problem_of(case).time.scheme == "strang-efp"


def flown(cli, case, duration):
    """ψ after the flight, and its axis."""
    cli("run", write("case.toml", case | {"expansion": {"duration": duration}}), "-o", "out", "--overwrite")
    psi, summary = runs.state("out/expansion.h5")[0], runs.summary("out")
    half, points = case["domain"]["bounds"][0][1] * summary["expansion"]["scales"][0], psi.shape[-1]
    return psi, half * (2 * np.arange(points) / points - 1)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "keys",
    [
        {"beta": "300*(t > 0.5)*(t < 0.505)"},
        {"beta": "200*exp(-((t - 0.5)/0.004)**2)"},
        {"powers": {"coefficient": "-300j*(t > 0.5)*(t < 0.505)", "exponent": 1}},
        {"components": ["a", "b"], "kinetic": [0.5, 0.45], "coupling": [[0, "pi/2*(t < 1)"], ["pi/2*(t < 1)", 0]]},
        {"components": ["a", "b"], "coupling": [[0, "exp(200j*t)*(t < 1)"], ["exp(-200j*t)*(t < 1)", 200]]},
        {"spin": 1, "spin_beta": -3, "zeeman": [7, 0.8]},
    ],
    ids=["square", "bell", "loss", "unequal masses", "carrier", "zeeman"],
)
def test_the_flight_is_a_run_in_a_wide_box(cli, keys):
    count = 3 if "spin" in keys else len(keys.get("components", "a"))
    psi = ["exp(-x**2/2)", "0.5*exp(-x**2/2)", "0.3*exp(-x**2/2)"][:count]
    start = {"psi": psi if count > 1 else psi[0], "mass": 1}
    found, x = flown(cli, experiment(16, [256], 0.001, start, **keys), 3)
    wide = solved(with_time(experiment(32, [256], 3.001, start, **keys), tolerance=1e-3))
    k = 2 * np.pi * np.fft.fftfreq(256, 0.25)
    inside = abs(x) < 32
    expected = wide.modes @ np.exp(1j * np.outer(k, x[inside] + 32))
    assert relative(abs(found[..., inside]) ** 2, abs(expected) ** 2) < 5e-3
