"""Dipoles whose axis follows the time, dipoles in time of flight, and the release of frozen axes."""

from math import pi, sqrt

import numpy as np
import pytest

from pgpe import Domain, Equation, Initial, InputError, Simulation, Units
from pgpe.fields.grid import Axis
from tests.support import runs
from tests.support.cases import cube, relative, thorough
from tests.support.own_terms import Kernel

LAYER = {"kinetic": 0.5, "beta": 8, "dipolar": 6, "frozen": {"z": 1}}
CLOUD = Initial(psi="exp(-x**2/2 - y**2)")


def test_a_turning_axis_has_the_energy_of_the_fixed_one_at_each_time():
    def energy(axis):
        equation = Equation(**LAYER, dipole_axis=axis)
        return Simulation(cube(6, 32, 32), equation, (), CLOUD, start=0.7).diagnostics()["dipolar_energy"]

    assert energy(["cos(t)", "sin(t)", "2*t"]) == pytest.approx(energy([np.cos(0.7), np.sin(0.7), 1.4]), rel=1e-12)


@pytest.mark.thorough
def test_dipoles_that_turn_quickly_have_the_mean_interaction():
    """It is that of dipoles along z times (3cos²θ − 1)/2: Giovanazzi, Görlitz and Pfau, PRL 89, 130401 (2002)."""

    def solved(**keys):
        (simulation := Simulation(cube(7, 36, 36), Equation(**LAYER | keys), (), CLOUD)).advance(0.3)
        return simulation.psi

    turning = solved(dipole_axis=["sin(1.2)*cos(3000*t)", "sin(1.2)*sin(3000*t)", "cos(1.2)"])
    assert relative(turning, solved(dipolar=3 * (3 * np.cos(1.2) ** 2 - 1))) < 3e-3 < 0.1 < relative(turning, solved())


def widths(psi, bounds):
    x = np.meshgrid(*(Axis(*ends, n).coordinates for ends, n in zip(bounds, psi.shape)), indexing="ij")
    return [sqrt(np.average(own**2, weights=abs(psi) ** 2)) for own in x]


def flown(simulation, duration, folder, **options):
    entry = simulation.expand(duration, folder / "flight.h5", **options)
    psi, attributes = runs.state(folder / "flight.h5")
    return widths(psi, attributes["bounds"]), entry


def in_a_wide_box(simulation, duration):
    simulation.advance(duration)
    return [value for name, value in simulation.diagnostics().items() if name.startswith("rms_")]


@pytest.mark.parametrize(
    ("keys", "ndim"),
    [
        (LAYER | {"dipole_axis": [1, 0, "1 + t"]}, 2),
        ({"kinetic": 0.5, "terms": Kernel(lambda kx, ky: 9 * np.exp(-(kx**2 + ky**2) / 4))}, 2),
        thorough({"kinetic": 0.5, "beta": 6, "dipolar": 5, "dipole_axis": "x"}, 3),
    ],
    ids=["layer", "a user's kernel", "3D"],
)
@pytest.mark.thorough
def test_dipoles_fly_as_they_do_in_a_box_that_is_wide_enough(keys, ndim, tmp_path):
    cloud = Initial(psi="exp(-(x**2 + y**2)/2)" + "*exp(-z**2/2)" * (ndim - 2))
    found, entry = flown(Simulation(cube(7.5, *[48] * ndim), Equation(**keys), (), cloud), 1.2, tmp_path)
    wide = Simulation(cube(11, *[80] * ndim), Equation(**keys), (), cloud)
    assert min(entry["scales"]) > 1.2
    assert found == pytest.approx(in_a_wide_box(wide, 1.2), rel=2e-4)


@pytest.mark.thorough
@pytest.mark.parametrize("dipoles", [{}, {"dipolar_length": "60 a0", "dipole_axis": "x"}], ids=["contact", "dipoles"])
def test_a_released_layer_expands_as_it_does_in_three_dimensions(dipoles, tmp_path):
    """The mean field is a twentieth of the trap's quantum, so the layer is frozen to about that."""
    units, keys = Units(species="Rb87"), {"scattering_length": "100 a0"} | dipoles
    across = 0.7308 / (2 * pi)  # ℓ² at 1 kHz, in µm²
    layer = Simulation(
        cube(14, 48, 48),
        Equation(**keys, frozen={"z": "1 kHz"}),
        (),
        Initial(psi="exp(-(x**2 + y**2)/8)", atoms=70),
        units=units,
    )
    box = Domain(bounds=[(-14, 14), (-14, 14), (-2.4, 2.4)], points=[36, 36, 32])
    cloud = Initial(psi=f"exp(-(x**2 + y**2)/8 - z**2/{2 * across})", atoms=70)
    whole, _ = flown(Simulation(box, Equation(**keys), (), cloud, units=units), 10, tmp_path)
    released, entry = flown(layer, 10, tmp_path, release=["z"])
    free = sqrt(2) * np.hypot(1, 0.7308 * 10 / 4)
    assert entry["released"] == {"z": pytest.approx(np.hypot(1, 2 * pi * 10))}
    assert np.subtract(released, free) == pytest.approx(np.subtract(whole[:2], free), rel=0.06)
    assert flown(layer, 10, tmp_path)[0][1] - free > 4 * (released[1] - free)


def test_released_losses_thin_out_with_the_cloud(tmp_path):
    """In a uniform layer, 1/n rises by L·asinh(ωt)/ω in place of L·t."""
    equation = Equation(frozen={"z": "1 kHz"}, two_body_loss="1e-10 cm^3/s")
    simulation = Simulation(cube(4, 8, 8), equation, (), Initial(psi=3), units=Units(species="Rb87"))

    def rise(**options):
        simulation.expand(2, tmp_path / "flight.h5", **options)
        return abs(runs.state(tmp_path / "flight.h5")[0][0, 0]) ** -2 - 1 / 9

    assert rise(release="z") / rise() == pytest.approx(np.arcsinh(4 * pi) / (4 * pi), rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "release", "words"),
    [
        ({}, ["y"], "no trap along y"),
        ({"nonlinearity": "n/(1 + n)"}, ["z"], "how equation.nonlinearity weakens"),
        ({"components": ["a", "b"], "spin_orbit": [[[1, 0], [0, -1]], 0]}, [], "once the beams are off"),
    ],
)
def test_what_a_flight_refuses(keys, release, words, tmp_path):
    with pytest.raises(InputError, match=words):
        Simulation(cube(6, 16, 16), Equation(**LAYER | keys), (), CLOUD).expand(1, tmp_path / "flight.h5", release)
