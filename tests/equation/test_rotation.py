"""The rotating frame."""

from functools import cache

import numpy as np
import pytest

from pgpe import NumericalError
from pgpe.equation.rotation import Rotation
from pgpe.stepping.schemes import SCHEMES
from tests.support import dense, lines
from tests.support.cases import relative
from tools.cases import problem_of, solved, started


def trapped(points, half=6.5, **equation):
    x = ["x", "y", "z"][: len(points)]
    return {
        "domain": {"bounds": [[-half, half]] * len(points), "points": points},
        "equation": {"kinetic": 0.5, "beta": 5} | equation,
        "potential": [{"shape": "smooth", "profile": f"({' + '.join(f'{xi}**2' for xi in x)})/2"}],
        "initial": {"psi": f"exp(-({' + '.join(f'{xi}**2' for xi in x)})/2 + x/2 + 0.3j*y)/2"},
    }


@cache
def exact(damping):
    grid, psi = dense.Dense([[-6.5, 6.5]] * 2, [36, 36]), started(trapped([36, 36])).values().reshape(1, -1)
    v, terms = (grid.x[0] ** 2 + 1.5 * grid.x[1] ** 2) / 2, {"beta": 1, "rotation": lambda t: 0.8 - 3 * t}
    return lines.integrate(grid, psi, 0.2, 0.5, lambda t, w: v * w, damping=damping, **terms)[0]


@pytest.mark.parametrize(("scheme", "damping"), [*((name, 0) for name in SCHEMES), ("strang-efp", 0.2)])
def test_each_scheme_keeps_its_order_against_the_dense_system(scheme, damping):
    case, order = trapped([36, 36], beta=1, rotation="0.8 - 3*t", damping=damping), SCHEMES[scheme].order
    case["potential"].append({"shape": "smooth", "profile": "y**2/4"})
    times = [{"scheme": scheme, "step": 0.2 / count, "end": 0.2} for count in ((2, 4) if order == 4 else (10, 20))]
    coarse, fine = (relative(solved(case | {"time": time}).values(), exact(damping)) for time in times)
    assert np.log2(coarse / fine) > order - 0.1


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("points", "half", "stirrer", "bound"),
    [
        ([96, 96], 10, {"shape": "gaussian", "waist": 1.5}, 1e-7),
        ([144, 144], 12, {"shape": "ball", "radius": 0.8}, 1e-3),
        ([48, 48, 12], 8, {"shape": "gaussian", "waist": 2}, 1e-4),
    ],
    ids=str,
)
@pytest.mark.parametrize("scheme", ["strang-efp", "strang-filtered"])
def test_a_stirrer_at_rest_in_the_frame_is_one_that_turns_in_the_laboratory(points, half, stirrer, bound, scheme):
    """After a quarter of a turn, the two grids fall on each other."""
    time = {"time": {"scheme": scheme, "step": 0.005, "end": 1}}
    frame, laboratory = trapped(points, half, rotation="pi/2") | time, trapped(points, half) | time
    frame["potential"].append(stirrer | {"center": [1, 0, 0][: len(points)]})
    laboratory["potential"].append(stirrer | {"center": ["cos(pi*t/2)", "sin(pi*t/2)", 0][: len(points)]})
    turned = np.roll(np.rot90(solved(laboratory).values(), -1), 1, 1)
    assert relative(solved(frame).values(), turned) < bound


def test_the_centre_of_mass_moves_as_a_particle_and_the_energy_is_kept():
    case = trapped([64, 64], 8, beta=40, rotation=0.6) | {"initial": {"psi": "exp(-((x - 1)**2 + y**2)/3)", "mass": 1}}
    solver = started(case | {"time": {"scheme": "blanes-moan", "step": 0.01}})
    before = solver.diagnostics()
    solver.advance(2)
    row = solver.diagnostics()
    assert row["mean_x"] + 1j * row["mean_y"] == pytest.approx(np.cos(2) * np.exp(-1.2j), abs=1e-5)
    assert (row["mass"], row["energy"]) == pytest.approx((1, before["energy"]), rel=1e-7)


@pytest.mark.parametrize("points", [[32, 30], [20, 18, 8]], ids=str)
@pytest.mark.parametrize("scheme", ["ltsefp", "strang-efp", "strang-filtered", "blanes-moan"])
def test_pauses_change_nothing_on_a_grid_that_is_too_coarse(points, scheme):
    case = trapped(points, beta=50, rotation="1 + t") | {"time": {"scheme": scheme, "step": 0.01, "end": 0.205}}
    case["potential"].append({"shape": "box", "size": 1, "amplitude": 5})
    paused = started(case)
    for t in (0.01, 0.033, 0.1, 0.205):
        paused.advance(t)
        paused.diagnostics()
    assert relative(paused.values(), solved(case).values()) < 1e-12


def test_a_fluid_at_the_edge_is_warned_of_and_is_no_ground_state():
    time = {"time": {"end": 0.1}}
    assert "rotation" not in solved(trapped([48, 48], rotation=0.5) | time).notices.warnings
    assert "box's edge" in solved(trapped([48, 48], 2.5, rotation=0.5) | time).notices.warnings["rotation"]
    with pytest.raises(NumericalError, match="ground state lies at the box's edge"):
        started(trapped([24, 24], rotation=1.5) | {"initial": {"ground_state": True}, "ground_state": {"starts": 1}})


@pytest.mark.parametrize(
    ("search", "charge"),
    [
        ({}, 1),
        ({"starts": 1}, 0),
        ({"psi": "(x + 1j*y)*exp(-x**2 - y**2)"}, 1),
        ({"vortices": [{"position": [0.2, 0]}]}, 1),
    ],
    ids=str,
)
def test_the_search_finds_a_vortex_unaided_or_from_a_given_start(search, charge):
    case = trapped([32, 32], 5.5, beta=20, rotation=-0.72 if search == {} else 0.72) | {"ground_state": search}
    solver = started(case | {"initial": {"ground_state": True}})
    row, report = solver.diagnostics(("angular_momentum",)), solver.search_report
    assert abs(row["angular_momentum_z"]) == pytest.approx(charge, abs=1e-3)
    if not search:
        assert len(report["energies"]) == 12
        assert report["energies"][0] > report["energies"][report["kept"]] == pytest.approx(row["energy"])


@pytest.mark.parametrize("rotation", ["50 Hz", "2*pi*50 Hz"])
def test_hertz_count_turns(rotation):
    case = trapped([8, 8]) | {"units": {"species": "Rb87"}, "equation": {"rotation": rotation}}
    assert problem_of(case).model.of(Rotation)[0].rotation == pytest.approx(0.1 * np.pi)
