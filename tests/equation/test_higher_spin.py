"""Spins 2 and 3, against the interaction written out by its collision channels, with Clebsch-Gordan coefficients."""

from math import factorial, pi, sqrt

import numpy as np
import pytest
from scipy import constants
from scipy.integrate import solve_ivp

from pgpe import Box, Equation, Harmonic, Initial, InputError, Simulation, Smooth, Units
from tests.support.cases import cube, noise, relative, thorough

LENGTHS = {1: [101.8, 80.4], 2: [87.9, 71.3, 119.2], 3: [13.5, -7, 56, 102.5]}
"""In Bohr radii. Those of spin 3 are about chromium's."""


def clebsch_gordan(f, m, n, total):
    """⟨f m, f n | total, m + n⟩, by Racah's formula."""
    if abs(m + n) > total:
        return 0.0
    size = (2 * total + 1) * factorial(total) ** 2 * factorial(2 * f - total) / factorial(2 * f + total + 1)
    size *= np.prod([float(factorial(a + b) * factorial(a - b)) for a, b in ((f, m), (f, n), (total, m + n))])
    ends = [
        [k, 2 * f - total - k, f - m - k, f + n - k, total - f + m + k, total - f - n + k] for k in range(2 * f + 1)
    ]
    return sqrt(size) * sum((-1) ** own[0] / np.prod([factorial(end) for end in own]) for own in ends if min(own) >= 0)


def by_channels(spin, strengths):
    """The function that gives Hψ for a uniform spinor."""
    levels = range(spin, -spin - 1, -1)
    pairs = [
        (strength, np.array([[clebsch_gordan(spin, m, n, total) * (m + n == both) for n in levels] for m in levels]))
        for total, strength in zip(range(0, 2 * spin + 1, 2), strengths)
        for both in range(-total, total + 1)
    ]
    return lambda psi: sum(strength * (psi @ pair @ psi) * (pair @ psi.conj()) for strength, pair in pairs)


@pytest.mark.parametrize("stepper", ["fused", "plain"])
@pytest.mark.parametrize("damping", [0, 0.2])
@pytest.mark.parametrize("spin", [1, 2, 3])
def test_a_uniform_spinor_follows_its_collision_channels(spin, damping, stepper):
    """Without damping, a step of spin 1 or 2 is exact however long it is."""
    psi, mass = 4 * noise((2 * spin + 1,), spin), 87 * constants.atomic_mass
    per_length = 4 * pi * constants.hbar / mass * constants.value("Bohr radius") * 1e18 / 1e3  # in µm³/ms
    applied = by_channels(spin, per_length * np.array(LENGTHS[spin]))
    exact = solve_ivp(lambda t, y: -(1j + damping) * applied(y), (0, 0.3), psi, rtol=1e-12, atol=1e-12).y[:, -1]
    equation = Equation(spin=spin, scattering_length=[f"{a} a0" for a in LENGTHS[spin]], damping=damping)
    is_exact = spin < 3 and not damping
    options = {"scheme": "auto", "step": 0.15 if is_exact else 0.001, "tolerance": "inf", "stepper": stepper}
    simulation = Simulation(
        cube(9, 2, 2, 2), equation, (), Initial(psi=psi.tolist()), units=Units(mass="87 u"), **options
    )
    row = simulation.diagnostics()
    assert row["chemical_potential"] * constants.k * 1e-12 / constants.hbar == pytest.approx(
        np.vdot(psi, applied(psi)).real / np.vdot(psi, psi).real, rel=1e-7
    )
    simulation.advance(0.3)
    assert relative(simulation.psi[:, 0, 0, 0], exact) < (1e-7 if is_exact else 3e-5)


def test_chromium_keeps_its_mass_and_its_magnetisation():
    equation = Equation(spin=3, scattering_length=[f"{a} a0" for a in LENGTHS[3]], frozen=dict.fromkeys("yz", "9 kHz"))
    initial = Initial(psi=[f"{1 + c / 3}*exp({c * c}j - x**2/9)" for c in range(7)], atoms=300)
    simulation = Simulation(cube(16, 128), equation, Harmonic(frequency="200 Hz"), initial, units=Units(mass="52 u"))
    before = simulation.diagnostics()
    simulation.advance("2 ms")
    after = simulation.diagnostics()
    assert abs(after["mass_zero"] - before["mass_zero"]) > 1
    assert [after["mass"] / 300, after["magnetization"]] == pytest.approx([1, before["magnetization"]], abs=1e-12)
    assert after["energy"] == pytest.approx(before["energy"], rel=1e-4)


def test_the_strengths_of_spin_two_are_those_of_the_textbook():
    """Kawaguchi and Ueda, Phys. Rep. 520 (2012) 253: g₀ = c₀ − 6c₁ + c₂, g₂ = c₀ − 3c₁ and g₄ = c₀ + 4c₁."""
    psi, equation = noise((5,)), Equation(spin=2, beta=3, spin_beta=0.7, singlet_beta=-2)
    row = Simulation(cube(0.5, 4), equation, initial=Initial(psi=psi.tolist())).diagnostics()
    assert row["energy"] == pytest.approx(np.vdot(psi, by_channels(2, [-3.2, 0.9, 5.8])(psi)).real / 2)
    assert row["magnetization"] == pytest.approx(np.average([2, 1, 0, -1, -2], weights=abs(psi) ** 2))
    assert [name for name in row if name.startswith("mass_")] == [
        f"mass_{name}" for name in ("plus2", "plus1", "zero", "minus1", "minus2")
    ]


@pytest.mark.parametrize(
    ("spin", "precision", "bound"), [(2, "double", 1e-12), (3, "double", 1e-12), (2, "single", 1e-5)]
)
def test_the_mass_and_the_magnetisation_keep_in_a_hard_box(spin, precision, bound):
    equation = Equation(kinetic=0.5, spin=spin, beta=1, spin_beta=0.05, singlet_beta=-0.4, zeeman=[0.3, "0.02*sin(t)"])
    psi = [f"{1 + c / 3}*exp({c * c}j)*cos(pi*x/20)*(abs(x) < 10)" for c in range(2 * spin + 1)]
    parts = cube(16, 64), equation, Box(size=20, outside=True, amplitude=100), Initial(psi=psi, mass=20)
    before = (simulation := Simulation(*parts, precision=precision)).diagnostics()
    simulation.advance(40)
    after = simulation.diagnostics()
    assert abs(after["mass_zero"] - before["mass_zero"]) > 0.05
    assert [after["mass"] / 20, after["magnetization"]] == pytest.approx([1, before["magnetization"]], abs=bound)


@pytest.mark.parametrize(
    ("spin_beta", "singlet_beta", "felt", "listed"),
    [
        thorough(12.061236, -13.028714, -13.028714 / 5, 15.22162398),
        thorough(12.061236, 13.028714, 0, 15.33111774),
        (-12, 13, -48, None),
    ],
    ids=["nematic", "cyclic", "ferromagnetic"],
)
def test_the_ground_state_of_spin_two_is_that_of_a_scalar_with_the_least_strength(
    spin_beta, singlet_beta, felt, listed
):
    def energy(**keys):
        return Simulation(cube(12, 96), Equation(kinetic=0.5, **keys), Smooth(profile="x**2/2")).diagnostics()["energy"]

    found = energy(spin=2, beta=242.966174, spin_beta=spin_beta, singlet_beta=singlet_beta)
    assert found == pytest.approx(energy(beta=242.966174 + felt), abs=1e-8)
    assert found == pytest.approx(listed or found, abs=1e-6)


@pytest.mark.parametrize("magnetization", [0.7, -1.5, 2])
def test_a_ground_state_holds_its_magnetisation(magnetization):
    """In the cyclic phase, a uniform gas has A = 0 and the least |F| that the magnetisation allows."""
    equation = Equation(spin=2, beta=9, spin_beta=1, singlet_beta=30)
    row = Simulation(cube(0.5, 4), equation, (), Initial(ground_state=True, magnetization=magnetization)).diagnostics()
    assert row["magnetization"] == pytest.approx(magnetization, abs=1e-12)
    assert row["energy"] == pytest.approx((9 + magnetization**2) / 2, rel=1e-8)


def test_the_modes_of_a_ferromagnet_of_spin_two():
    """Its magnon is free, the pair mode has the gap (2c₂/5 − 8c₁)·n, and sound sees c₀ + 4c₁."""
    equation = Equation(kinetic=0.5, spin=2, beta=3, spin_beta=-0.1, singlet_beta=2)
    initial = Initial(psi=[1, 0, 0, 0, 0], stationary=True)
    found = Simulation(cube(pi, 12), equation, (), initial).modes(count=14)["omega"]
    for omega in (0.5, 0.4, 0.6, 1.6, sqrt(0.5 * (0.5 + 2 * 2.6))):
        assert abs(found - omega).min() < 1e-6


@pytest.mark.parametrize(
    ("keys", "initial", "words"),
    [
        ({"spin": 4}, {}, "must be 1, 2 or 3"),
        ({"spin": 1.5}, {}, "must be 1, 2 or 3"),
        ({"spin": 1, "singlet_beta": 1}, {}, "no term of its own"),
        ({"spin": 2}, {"magnetization": 2.1}, "from −2 to 2"),
        ({"spin": 2, "scattering_length": ["9 a0", "9 a0"]}, {}, r"give \[a0, a2, a4\]"),
        ({"spin": 2, "scattering_length": ["9 a0"] * 3, "singlet_beta": 1}, {}, "decide it"),
    ],
)
def test_what_a_spinor_refuses(keys, initial, words):
    parts = cube(4, 8, 8, 8), Equation(**keys), Harmonic(frequency=1), Initial(ground_state=True, **initial)
    with pytest.raises(InputError, match=words):
        Simulation(*parts, units=Units(species="Rb87"))
