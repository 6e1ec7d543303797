"""Petrov's Lee-Huang-Yang term of two components."""

from math import pi

import numpy as np
import pytest
from scipy import constants
from scipy.fft import dst
from scipy.optimize import minimize

from pgpe import Equation, Initial, InputError, Simulation, Units
from tests.support.cases import cube

BETA = np.array([[1, -2.4], [-2.4, 2]])
DROPLET = {"kinetic": 0.5, "components": ["a", "b"], "beta": BETA, "lhy": True}


def round_droplet(masses, radius=36.0, points=200):
    """The least energy of a round droplet, by SciPy's minimiser on the sine series of r·ψ."""
    h = radius / (points + 1)
    r, k = h * np.arange(1, points + 1), pi / radius * np.arange(1, points + 1)

    def energy(numbers):
        given = numbers.reshape(2, -1)
        scales = np.sqrt(masses / (4 * pi * h * (given**2).sum(1)))[:, None]
        n = (u := scales * given) ** 2 / r**2
        kinetic, s = dst(k**2 / 2 * dst(u, 1, norm="ortho"), 1, norm="ortho"), BETA.diagonal() @ n
        total = (u * kinetic).sum() + r**2 @ ((n * (BETA @ n)).sum(0) / 2 + 8 / (15 * pi**2) * s**2.5)
        slope = kinetic + (BETA @ n + 4 / (3 * pi**2) * np.outer(BETA.diagonal(), s**1.5)) * u
        slope -= u * ((u * slope).sum(1) / (u * u).sum(1))[:, None]
        return 4 * pi * h * total, 8 * pi * h * (scales * slope).ravel()

    start = np.tile(r * np.exp(-(r**2) / 20), 2)
    return minimize(energy, start, jac=True, method="L-BFGS-B", options={"ftol": 0, "gtol": 1e-9}).fun


@pytest.mark.thorough
def test_a_droplet_against_a_radial_solver():
    simulation = Simulation(cube(20, 64, 64, 64), Equation(**DROPLET), (), Initial(ground_state=True, mass=[700, 500]))
    energy = simulation.diagnostics()["energy"]
    assert round_droplet(np.array([700, 500])) == pytest.approx(-57.02350436, rel=1e-6)
    assert energy == pytest.approx(-57.02350436, rel=1e-5)
    simulation.advance(1)
    assert simulation.diagnostics()["energy"] == pytest.approx(energy, rel=1e-6)


def test_unequal_masses_have_their_weights():
    equation = Equation(**DROPLET | {"kinetic": [0.5, 0.2], "beta": [["1 + t", 0], [0, 2]]})
    row = Simulation(cube(0.5, 2, 2, 2), equation, initial=Initial(psi=[2, 1]), start=1).diagnostics()
    assert row["energy"] == pytest.approx(16 + 1 + 8 / (15 * pi**2) * (8 + 2.5**0.6 * 2) ** 2.5)


@pytest.mark.parametrize("frozen", [{}, {"z": "2 kHz"}])
def test_two_equal_components_have_the_term_of_one(frozen):
    def energy(psi, **keys):
        equation = Equation(scattering_length="900 a0", lhy=True, frozen=frozen or None, **keys)
        box = cube(1, *[2] * (3 - len(frozen)))
        return Simulation(box, equation, initial=Initial(psi=psi), units=Units(mass="39 u")).diagnostics()["energy"]

    assert energy([3, 4], components=["a", "b"]) == pytest.approx(energy(5), rel=1e-12)
    if not frozen:
        a, n = 900 * constants.value("Bohr radius"), 25e18
        mean_field = 2 * pi * constants.hbar**2 * a * n**2 / (39 * constants.atomic_mass) * 8e-18 / (1e-9 * constants.k)
        assert energy(5) == pytest.approx(mean_field * (1 + 128 / 15 * np.sqrt(n * a**3 / pi)), rel=1e-7)


@pytest.mark.parametrize(
    ("keys", "points", "words"),
    [
        ({}, [8, 8], "that of a gas in 3D"),
        ({"components": ["a", "b", "c"], "beta": 1}, [4] * 3, "for one component and for two"),
        ({"beta": [[1, 0], [0, -1]]}, [4] * 3, "must repel itself"),
        ({"dipolar": 1}, [4] * 3, "only without dipoles"),
    ],
)
def test_what_petrovs_term_refuses(keys, points, words):
    with pytest.raises(InputError, match=words):
        Simulation(cube(4, *points), Equation(**DROPLET | keys), initial=Initial(psi=1))
