"""Newton's method from the guesses that a user would type. The values are from radial and dense spectral solvers."""

import numpy as np
import pytest

from pgpe import InputError, NumericalError
from tests.support.cases import relative, thorough
from tests.support.stationary_cases import DISC, DOUBLE_VORTEX, GROUND, SOLITON, TRAP, case, guess, simulation

OBSTACLE = {"shape": "ball", "radius": 2, "amplitude": "inf"}
RING = "(sqrt(y**2 + z**2) - 2 - 1j*x)*(sqrt(y**2 + z**2) + 2 + 1j*x)/(x**2 + y**2 + z**2 + 6)"
KNOWN = {
    "soliton": (SOLITON, 14.850463793, 1e-8),
    "soliton from a step": (case(12, [256], 100, TRAP, guess("sign(x)*(abs(x) < 5)")), 14.850463793, 1e-8),
    "soliton off the centre": (case(12, [256], 100, TRAP, guess("tanh(3*x - 1)*exp(-x**2/30)")), 14.850463793, 1e-8),
    "bright soliton": (case(20, [160], -1, [], guess("exp(-(x - 0.1)**2/3)", mass=2)), -0.5, 1e-7),
    "vortex off the centre": (case(8, [96, 96], 500, TRAP, guess(vortices=[(0.4, 0.2, 1)])), 12.840724125, 1e-7),
    "double vortex": (DOUBLE_VORTEX, 4.429805781, 1e-8),
    "vortex in a hard disc": (case(12, [48, 48], 300, DISC, guess("(x + 1j*y)/sqrt(1 + x**2 + y**2)")), 1.204216, 1e-4),
}


@pytest.mark.parametrize("name", KNOWN)
def test_it_finds_a_known_state(name, caplog):
    document, mu, bound = KNOWN[name]
    found = simulation(document)
    assert found.diagnostics()["chemical_potential"] == pytest.approx(mu, rel=bound)
    assert found._solver.search_report["stationary"]["residual"] < 1e-11
    assert "another kind" not in caplog.text


@pytest.mark.parametrize("scheme", ["auto", "strang-efp"])
def test_a_flow_past_an_obstacle_stays_put_in_a_run(scheme, caplog):
    obstacle = OBSTACLE | ({} if scheme == "auto" else {"amplitude": 3})
    document = case([16, 12], [64, 48], 1, obstacle, guess("1", chemical_potential=1), frame_velocity=[0.35, 0])
    found = simulation(document | {"time": {"scheme": scheme, "step": 0.005}})
    before = found.psi
    assert not len(found.vortices()["x"])
    found.advance(2)
    assert relative(found.psi, before * np.exp(-2j)) < 3e-4
    assert "another kind" not in caplog.text


@pytest.mark.parametrize("speed", [0.5, thorough(-0.5)])
def test_a_ring_is_found_in_its_own_frame_and_its_loss_is_told(speed, caplog):
    found = simulation(case(8, [24] * 3, 1, [], guess(RING, chemical_potential=1), frame_velocity=[speed, 0, 0]))
    assert (found.diagnostics("vortices")["vortex_length"] > 8) == (speed > 0)
    assert ("another kind" in caplog.text) == (speed < 0)


@pytest.mark.parametrize(
    ("document", "news"),
    [
        (case(6, [48], 1, [], guess("tanh(x - 0.7)*tanh(x + 0.7)", chemical_potential=1)), "another kind"),
        (case(8, [48, 48], 100, TRAP, guess(vortices=[(0.55, 0.1, 1), (-0.55, 0.1, -1)])), "1 positive and 1 negative"),
    ],
    ids=["solitons", "vortices"],
)
def test_a_state_of_another_kind_is_told(document, news, caplog):
    simulation(document)
    assert news in caplog.text


def test_each_conserved_mass_is_held():
    pair = {"components": ["a", "b"]}
    row = simulation(
        case(8, [96], [[30, 20], [20, 25]], TRAP, guess(["x*exp(-x**2/4)", "exp(-x**2)"], mass=[1, 0.2]), **pair)
    ).diagnostics()
    assert (row["mass_a"], row["mass_b"]) == pytest.approx((1, 0.2), rel=1e-12)
    parts = [f"{weight}*exp(-x**2/4)" for weight in (1, 0.8, 0.3)]
    spinor = case(8, [64], 20, TRAP, guess(parts), spin=1, spin_beta=-1, zeeman=[0, 0.1])
    assert simulation(spinor).diagnostics()["magnetization"] == pytest.approx(0.91 / 1.73, rel=1e-12)


@pytest.mark.thorough
def test_single_precision_searches_in_double():
    single, double = (simulation(SOLITON | {"numerics": {"precision": own}}).psi for own in ("single", "double"))
    assert relative(single, double) < 1e-6


def test_a_search_that_fails_says_so():
    with pytest.raises(NumericalError, match="No stationary state was found"):
        simulation(case(8, [64], 10, TRAP, guess("exp(-x**2)", chemical_potential=0.2)))


def test_masses_that_a_coupling_would_change_are_refused():
    pair = {"components": ["a", "b"], "coupling": [[0, 1], [1, 0]]}
    with pytest.raises(InputError, match="cannot hold the mass of each"):
        simulation(case(8, [64], 10, TRAP, GROUND | {"mass": [1, 2], "stationary": True}, **pair))
