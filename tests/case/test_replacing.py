"""simulation.replace, against the same quench written as a function of time."""

import numpy as np
import pytest

import pgpe
from pgpe import Absorber, Ball, Equation, Harmonic, Initial, InputError, Simulation, Units
from tests.support.cases import busy, cube, relative, write

TRAP = Harmonic(name="trap", frequency=0.15)


def trapped(beta=1, potential=TRAP, **keys):
    start = Initial(ground_state=True, mass=4)
    return Simulation(cube(10, 64), Equation(kinetic=0.5, beta=beta), potential, start, **keys)


@pytest.mark.parametrize(
    ("changes", "written_out"),
    [
        ({"beta": 3}, {"beta": "1 + 2*(t > 0.2)"}),
        ({"equation.beta": 3}, {"beta": "1 + 2*(t > 0.2)"}),
        ({"equation": Equation(kinetic=0.5)}, {"beta": "t <= 0.2"}),
        ({"beta": None, "nonlinearity": "2*n"}, {"beta": "1 + (t > 0.2)"}),
        ({"potential": None}, {"potential": Harmonic(frequency=0.15, amplitude="t <= 0.2")}),
        ({"potential.trap.amplitude": 2}, {"potential": Harmonic(frequency=0.15, amplitude="1 + (t > 0.2)")}),
    ],
    ids=str,
)
def test_a_quench_is_that_of_a_jump_in_time(changes, written_out):
    before, expected = trapped(scheme="auto", step=0.001), trapped(scheme="auto", step=0.001, **written_out)
    before.advance(0.2)
    state, after = before.psi, before.replace(**changes)
    assert after.t == 0.2
    assert after.time_error == before.time_error > 0
    after.advance(0.3)
    expected.advance(0.5)
    assert relative(after.psi, expected.psi) < 1e-7
    assert (before.t, relative(before.psi, state)) == (0.2, 0)


def test_an_automatic_step_is_fitted_anew_and_a_given_one_keeps_the_scheme():
    simulation = trapped()
    assert simulation.replace(beta=300).step < simulation.step / 5
    assert (simulation.replace(step=0.001).scheme, simulation.replace(step=0.001).step) == (simulation.scheme, 0.001)


@pytest.mark.thorough
def test_other_points_interpolate_the_state(caplog):
    simulation = trapped()
    assert relative(simulation.replace(points=128, precision="single").psi[::2], simulation.psi) < 1e-6
    assert not caplog.records
    simulation.replace(points=8)
    assert "has no room for" in caplog.text


def test_what_prepared_the_state_does_not_act_again():
    barrier = Ball(radius=1, amplitude=2, during="preparation")
    start = Initial(ground_state=True, chemical_potential=3, noise=0.1, wigner=True)
    simulation = Simulation(cube(10, 64), Equation(beta=1), [TRAP, barrier], start)
    assert relative(simulation.replace(beta=0).psi, simulation.psi) < 1e-14


def test_pinned_layers_stay_in_phase_with_the_fluid():
    layers = Absorber(width=3, strength=2, density=1)
    simulation = Simulation(cube(10, 32), Equation(beta=1), initial=Initial(psi=1), absorber=layers)
    simulation.advance(1)
    simulation = simulation.replace(beta=3)
    simulation.advance(2)
    assert abs(simulation.psi) == pytest.approx(1, abs=1e-4)


def test_a_case_file_s_parameter_and_end_go_on_into_a_folder(tmp_path):
    case = busy(1, scheme="strang-efp") | {"parameters": {"g": 3}}
    case["equation"]["beta"] = "g"
    path = write(tmp_path / "case.toml", case)

    def quenched(g):
        simulation = Simulation.from_case(path)
        simulation.advance(0.01)
        return simulation.replace(g=g)

    expected = quenched(9)
    expected.advance(until=0.03)
    assert quenched(9).run(tmp_path / "out")["t"] == 0.02
    with pytest.raises(InputError, match="other physics"):
        quenched(8).run(tmp_path / "out", end=0.03, resume=True)
    quenched(9).run(tmp_path / "out", end=0.03, resume=True)
    run = pgpe.open_run(tmp_path / "out")
    assert (run.t[0], run.parameters.item()) == (0.01, 9)
    assert relative(run.psi[-1].values, expected.psi) < 1e-12


def test_with_units_a_value_keeps_its_unit():
    equation = Equation(scattering_length="100 a0", frozen={"y": "2 kHz", "z": "2 kHz"})
    simulation = Simulation(cube(10, 16), equation, initial=Initial(psi=2), units=Units(species="Rb87"))
    simulation.advance("2 ms")
    mu = simulation.diagnostics()["chemical_potential"]
    assert simulation.replace(scattering_length="50 a0").diagnostics()["chemical_potential"] == pytest.approx(mu / 2)
    with pytest.raises(InputError, match="Give it its unit"):
        simulation.replace(scattering_length=50)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bta": 1}, "bta is no key, table or parameter.*beta"),
        ({"bounds": [-9, 9]}, "domain.bounds cannot be changed"),
        ({"components": ["a", "b"]}, "components cannot be changed"),
        ({"initial": Initial(psi=1)}, "Assign to psi"),
        ({"start": 1}, "starts at the present time"),
        ({"units": Units(species="Rb87")}, "old units"),
        ({"parameters.g": 1}, "no parameter g"),
        ({"damping": -1}, "equation.damping"),
        ({"potential": Ball(radius=1, during="preparation")}, "no ground state is sought"),
    ],
)
def test_what_cannot_change_is_refused_and_leaves_the_simulation_whole(changes, words):
    simulation = trapped()
    with pytest.raises(InputError, match=f"replace: .*{words}"):
        simulation.replace(**changes)
    simulation.advance(0.01)
    assert np.isfinite(simulation.psi).all()


def test_a_name_that_is_a_key_and_a_parameter_is_refused(tmp_path):
    simulation = Simulation.from_case(write(tmp_path / "case.toml", busy(1) | {"parameters": {"beta": 3}}))
    with pytest.raises(InputError, match=r"could be equation\.beta or parameters\.beta"):
        simulation.replace(beta=1)
