"""The moving frame, damping and the absorbing layers, against closed forms."""

import numpy as np
import pytest

from pgpe import Absorber, Box, Equation, Initial, Simulation, Smooth
from tests.support.cases import cube
from tools.walls.rooms import echo


def test_a_frame_that_follows_the_obstacle_sees_the_same_field_shifted():
    start, options = Initial(psi="exp(-x**2)"), {"scheme": "strang-efp", "step": 1e-3}
    moving = Simulation(cube(8, 128), Equation(beta=2), Box(size=1, center="4*t**2", amplitude=5), start, **options)
    frame = Simulation(cube(8, 128), Equation(beta=2, frame_velocity="8*t"), Box(size=1, amplitude=5), start, **options)
    for simulation in (moving, frame):
        simulation.advance(0.5)
    assert abs(np.roll(moving.psi, -8) - frame.psi).max() < 1e-5


def test_damping_relaxes_a_uniform_density_along_the_logistic_curve():
    equation = Equation(beta=2, damping=0.3, chemical_potential=3)
    simulation = Simulation(cube(1, 4), equation, initial=Initial(psi=0.5), step=1e-3)
    simulation.advance(1)
    assert abs(simulation.psi) ** 2 == pytest.approx(1.5 / (1 + 5 * np.exp(-1.8)), rel=1e-6)


@pytest.mark.thorough
def test_damping_leads_to_the_ground_state():
    terms, options = [Smooth(profile="x**2"), Box(size=1, amplitude=3)], {"scheme": "strang-efp", "step": 2e-3}
    ground = Simulation(cube(6, 48), Equation(beta=5), terms, **options)
    equation = Equation(beta=5, damping=1, chemical_potential=ground.diagnostics()["chemical_potential"])
    damped = Simulation(cube(6, 48), equation, terms, Initial(psi="exp(-x**2)"), **options)
    damped.advance(6)
    assert abs(abs(damped.psi) - abs(ground.psi)).max() < 1e-4


@pytest.mark.parametrize("density", [0, 1])
def test_a_wave_leaves_through_the_absorbing_layers(density):
    start = Initial(psi=f"{density} + 1e-4*exp(-x**2/8 + 3j*x)")
    equation, layers = Equation(beta=1, kinetic=0.5), Absorber(width=12, strength=3, density=density)
    simulation = Simulation(cube(32, 192), equation, initial=start, absorber=layers, scheme="strang-efp", step=0.01)
    simulation.advance(25)
    assert abs(simulation.psi - density * np.exp(-25j * density)).max() < 2e-7


@pytest.mark.thorough
@pytest.mark.parametrize("wavelength", [16, 64, np.inf])
def test_matched_layers_let_long_sound_out(wavelength):
    assert echo("matched", wavelength) < 0.02 < 0.1 < echo("pinned", wavelength)


@pytest.mark.parametrize("scheme", [None, "ltsefp"])
def test_matched_layers_take_a_strong_pulse_from_any_side(scheme):
    start, layers = (
        Initial(psi="sqrt(1 + 0.2*exp(-((x - 9)**2 + y**2)/72))"),
        {"width": 12, "strength": 1, "density": 1},
    )
    plane = Simulation(
        cube(40, 96, 96),
        Equation(beta=1, kinetic=0.5),
        (),
        start,
        scheme=scheme,
        absorber=Absorber(kind="matched", **layers),
    )
    plane.advance(90)
    assert abs(abs(plane.psi) ** 2 - 1).max() < 0.2 * 0.03
