"""Where an effective wall is not the true one, the answer is made right or the user is told."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq

from pgpe.equation.hamiltonian import Hamiltonian
from tests.support.cases import relative, thorough, write
from tests.support.combinations import both_steppers
from tools.cases import solved, started
from tools.varied_cases import AT_REST, FILLED, ROOM, experiment, with_time


def double_well(points, width, height, shift=0.0):
    room = {"shape": "box", "size": 12, "outside": True, "amplitude": "inf", "center": [shift]}
    barrier = {"name": "barrier", "shape": "box", "size": width, "amplitude": height, "center": [shift]}
    return experiment(8, [points], 1, AT_REST, room, barrier)


def true_splitting(width, height):
    def mismatch(k, bend):
        q = np.sqrt(2 * height - k**2)
        return k / np.tan(k * (6 - width / 2)) + q * bend(q * width / 2)

    top = np.pi / (6 - width / 2)
    even, odd = (brentq(mismatch, 0.6 * top, top - 1e-9, (bend,)) for bend in (np.tanh, lambda u: 1 / np.tanh(u)))
    return (odd**2 - even**2) / 2


def splitting(case):
    solver = started(case)
    operator, out = Hamiltonian(solver.space, solver.problem.model, 0.0), solver.space.new_modes(1)
    columns = [(operator.apply(out, unit[None] + 0j), out[0].copy())[1] for unit in np.eye(out.size)]
    return np.diff(np.linalg.eigvalsh(np.array(columns))[:2])[0]


@pytest.mark.thorough
@pytest.mark.parametrize(("width", "height"), [(0.625, 40), thorough(0.55, 80), (1.0, 20), (1.3, 8)])
def test_tunnelling_is_right_on_the_grid_that_the_warning_names(cli, width, height):
    warning = cli("check", write("case.toml", double_well(64, width, height))).stderr
    assert "potential.barrier divides the fluid" in warning
    points = max(map(int, re.findall(r"domain.points = \[(\d+)\]", warning)))
    assert not cli("check", "case.toml", f"--set=domain.points={points}").stderr
    for shift in (0, 0.3 * 16 / points, 8 / points):
        assert splitting(double_well(points, width, height, shift)) == pytest.approx(true_splitting(width, height), 0.1)


@pytest.mark.parametrize(
    ("size", "warned"), [([1.2, "inf"], True), ([1.2, 26], True), ([1.2, 8], False), ([4, 26], False)]
)
def test_only_a_thin_wall_that_divides_the_fluid_is_named(cli, size, warned):
    barrier = {"shape": "box", "size": size, "amplitude": 10}
    case = experiment(16, [64, 64], 1, FILLED, ROOM, barrier, beta=1)
    assert ("divides the fluid" in cli("check", write("case.toml", case)).stderr) == warned


@pytest.mark.thorough
@pytest.mark.parametrize(("shake", "warned"), [("0.1*sin(0.3*t)", False), ("2*sin(t)", True)])
def test_what_escapes_over_a_wall_into_layers_is_named(cli, shake, warned):
    room = ROOM | {"radius": 9, "amplitude": "inf", "center": [shake, 0]}
    case = experiment(16, [64, 64], 40, FILLED, room, beta=1) | {"absorber": {"width": 3, "strength": 2}}
    assert "levels off at 12, for a true inf" in cli("check", write("case.toml", case)).stdout
    assert ("the grid decides what escapes" in cli("run", "case.toml", "-o", "out").stderr) == warned


def half_walled(points, **wall):
    wall = {"shape": "box", "size": 24, "amplitude": 100, "acts_on": ["a"]} | wall
    case = experiment(24, [points], 2, AT_REST | {"mass": 48}, wall, components=["a", "b"], beta=1)
    case["equation"]["coupling"] = [[0, 0.25], [0.25, 0]]
    return case | {"ground_state": {"starts": 1}, "probe": {"name": "in", "shape": "box", "size": 16}}


@pytest.mark.thorough
def test_a_coupling_into_a_wall_sees_its_true_height():
    coarse, fine = (started(half_walled(points)).diagnostics() for points in (96, 768))
    assert coarse["chemical_potential"] == pytest.approx(fine["chemical_potential"], 6e-4)
    inside = next(name for name in fine if "in" in name.split("_") and name.endswith("_a"))
    assert coarse[inside] == pytest.approx(fine[inside], 0.5)
    case = half_walled(96)
    assert relative(abs(solved(case).values()) ** 2, abs(started(case).values()) ** 2) < 5e-3
    assert relative(*both_steppers(with_time(half_walled(96, center=["t"]), tolerance="inf"))) < 1e-11


@pytest.mark.parametrize("height", [5, 30, 100, "inf"])
def test_fluid_at_rest_beside_a_wall_is_not_too_fine_for_the_grid(height):
    solver = solved(experiment(8, [32, 32], 5, FILLED, ROOM | {"radius": 5, "amplitude": height}, beta=1))
    solver.diagnostics()
    assert not solver.notices.warnings


def test_short_waves_between_walls_are_still_named():
    rippled = {"psi": "exp(-(x**2 + y**2)/20)*(1 + 0.05*cos(5.5*x))"}
    solver = started(experiment(16, [64, 64], 1, rippled, ROOM, beta=1))
    solver.diagnostics()
    assert "The grid is too coarse" in solver.notices.warnings["resolution"]


@pytest.mark.parametrize("start", [{"psi": "exp(0.3j*x)"}, {"psi": 1, "vortices": [{"position": [0.2, 0.1]}]}], ids=str)
def test_a_state_that_is_torn_at_the_faces_is_not_blamed_on_the_grid(start):
    solver = started(experiment(16, [64, 64], 1, start, beta=1))
    solver.diagnostics()
    assert "does not join smoothly across the faces" in solver.notices.warnings["resolution"]


@pytest.mark.thorough
def test_the_force_on_a_moving_wall_is_right_over_a_cells_crossing(cli):
    def forces(case):
        solver, times = started(case), np.arange(15, 20, 0.125)
        return np.array([(solver.advance(t), solver.diagnostics()["force_disc_x"])[1] for t in times]).reshape(-1, 10)

    disc = {"name": "disc", "shape": "ball", "radius": 3, "amplitude": 30}
    moving = experiment(16, [64, 64], 20, FILLED, disc | {"center": ["0.4*(t - 3*(1 - exp(-t/3)))", 0]}, beta=1)
    still = experiment(16, [64, 64], 20, FILLED, disc, beta=1, frame_velocity=["0.4*(1 - exp(-t/3))", 0])
    assert relative(forces(moving).mean(1), forces(still).mean(1)) < 0.02
    assert "ripples" in cli("check", write("case.toml", moving)).stdout
    assert "ripples" not in cli("check", write("case.toml", still)).stdout
