"""Layers relax to the state that belongs in them, and no loss takes the vacuum's noise."""

import numpy as np
import pytest

from pgpe import Domain, Equation, Initial, Simulation
from tests.support import runs
from tests.support.cases import relative, write
from tests.support.combinations import both_steppers
from tools.cases import problem_of, solved, started
from tools.varied_cases import FILLED, experiment, with_time

CHANNEL = {"shape": "box", "size": ["inf", 12], "outside": True, "amplitude": 30}
GUIDE = {"shape": "smooth", "profile": "y**2/20"}
TROUGH = {"shape": "box", "size": ["inf", 12], "amplitude": -2}


def layered(*terms, kind, end=30, initial=FILLED, density=1, **keys):
    case = experiment(24, [96, 40], end, initial, *terms, **({"beta": 1} | keys))
    case["domain"]["bounds"] = [[-24, 24], [-10, 10]]
    return case | {"absorber": {"width": [10, 0], "strength": 1, "density": density, "kind": kind}}


@pytest.mark.parametrize("kind", ["matched", "pinned"])
@pytest.mark.parametrize(("term", "mu"), [(CHANNEL, 1), (GUIDE, 1), (TROUGH, -1)], ids=["wall", "trap", "well"])
def test_fluid_in_a_channel_stays_at_rest(term, mu, kind):
    case = layered(term, kind=kind, initial=FILLED | {"chemical_potential": mu})
    assert relative(abs(solved(case).values()) ** 2, abs(started(case).values()) ** 2) < 5e-3


@pytest.mark.thorough
def test_a_mixture_in_a_channel_stays_at_rest():
    mass = started(layered(CHANNEL, kind="matched")).diagnostics()["mass"]
    initial = {"ground_state": True, "mass": [mass / 2] * 2}
    keys = {"components": ["a", "b"], "beta": [[1.2, 0.8], [0.8, 1.2]]}
    case = layered(CHANNEL, kind="matched", end=10, initial=initial, density=[0.5, 0.5], **keys)
    assert relative(abs(solved(case).values()) ** 2, abs(started(case).values()) ** 2) < 5e-3


@pytest.mark.thorough
def test_sound_leaves_a_channel_through_matched_layers():
    dimple = {"shape": "gaussian", "waist": [5, "inf"], "amplitude": -0.1, "during": "preparation"}
    rest = abs(started(layered(CHANNEL, kind="matched")).values()) ** 2
    assert relative(abs(solved(layered(CHANNEL, dimple, kind="matched", end=50)).values()) ** 2, rest) < 5e-3


@pytest.mark.parametrize("kind", ["matched", "pinned"])
def test_the_plain_stepper_has_the_same_layers(kind):
    stirred = layered(CHANNEL, {"shape": "gaussian", "waist": 3, "center": ["20 - 9*t", 0]}, kind=kind, end=0.2)
    assert relative(*both_steppers(with_time(stirred, tolerance="inf"))) < 1e-11


def test_an_obstacle_does_not_shape_the_layers_and_a_shaken_channel_is_named(cli):
    passing = layered({"shape": "ball", "radius": 2, "center": ["20 - t", 0]}, kind="matched")
    assert not problem_of(passing).model.terms[-1].shaped_by
    shaken = layered(CHANNEL | {"center": [0, "0.1*sin(t)"]}, kind="matched")
    assert "runs through the absorber's layers" in cli("check", write("case.toml", shaken)).stderr


@pytest.mark.parametrize("density", [1, 1e-3])
def test_layers_within_a_wall_do_not_fill_it(density):
    room = {"shape": "ball", "radius": 7, "outside": True, "amplitude": 30}
    case = layered(room, kind="pinned", end=5, density=density)
    solver = solved(case)
    assert solver.diagnostics()["mass"] == pytest.approx(started(case).diagnostics()["mass"], 1e-4)
    assert "no fluid belongs there" in solver.notices.warnings["empty layers"]


LOSSES = {
    "one-body": {"powers": {"coefficient": "-0.5j", "exponent": 0}},
    "two-body": {"powers": {"coefficient": "-0.1j", "exponent": 1}},
    "three-body": {"powers": {"coefficient": "-0.01j", "exponent": 2}},
    "cut-off": {"powers": {"coefficient": "-0.5j", "exponent": 0}, "cutoff": 4},
    "two components": {"powers": {"coefficient": "-0.5j", "exponent": 0}, "components": ["a", "b"]},
    "layers": {},
}


@pytest.mark.parametrize("name", LOSSES)
def test_losses_leave_half_an_atom_in_each_mode(name):
    case = experiment(16, [64, 64], 4, {"psi": 0, "wigner": True}, **LOSSES[name])
    case |= {"absorber": {"width": 12, "strength": 1}} if name == "layers" else {}
    k = 2 * np.pi * np.fft.fftfreq(64, 0.5)
    modes = ((k[:, None] ** 2 + k**2) / 2 <= LOSSES[name].get("cutoff", np.inf)).sum()
    assert solved(case).diagnostics()["mass"] == pytest.approx(
        modes * len(LOSSES[name].get("components", "a")) / 2, 0.1
    )


@pytest.mark.thorough
def test_a_wigner_run_loses_its_atoms_at_the_true_rate():
    def atoms(seed):
        start = {"psi": "10*sech(x)", "wigner": True, "seed": seed}
        case = experiment(7, [64], 2.5, start, beta=-0.01, powers={"coefficient": "-0.4j", "exponent": 0})
        return solved(with_time(case, tolerance="inf")).diagnostics()["mass"] - 32

    assert np.mean([atoms(seed) for seed in range(32)]) == pytest.approx(200 * np.exp(-2), abs=3)


@pytest.mark.thorough
def test_the_vacuum_survives_losses_in_flight(tmp_path):
    equation = Equation(kinetic=0.5, powers={"coefficient": "-4j", "exponent": 0})
    cloud = Simulation(
        Domain(bounds=[-12, 12], points=4096), equation, (), Initial(psi="3000*exp(-x**2/2)", wigner=True)
    )
    scale = cloud.expand(0.5, tmp_path / "flown.h5")["scales"][0]
    density = abs(runs.state(tmp_path / "flown.h5")[0]) ** 2
    assert np.append(density[:800], density[-800:]).mean() * scale * 24 / 4096 == pytest.approx(0.5, 0.1)
