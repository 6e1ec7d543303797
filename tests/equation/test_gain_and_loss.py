"""Complex potentials, sources, and losses and damping that tell components apart: against closed forms."""

from math import pi, sqrt

import numpy as np
import pytest
from scipy import constants
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from pgpe import Ball, Box, Domain, Equation, Gaussian, Initial, InputError, NumericalError, Simulation, Smooth, Units
from tests.support.cases import cube, relative, thorough

PAIR = {"kinetic": 0.5, "components": ["a", "b"]}
LOSS = [{"coefficient": "-0.5j", "exponent": 1}]


def slab_left(k, height, width):
    """The share of a plane wave that a complex barrier lets through or sends back."""
    q = np.sqrt(k**2 - 2 * height + 0j)
    through = 1 / (np.cos(q * width) - 0.5j * (k / q + q / k) * np.sin(q * width))
    return abs(through) ** 2 * (1 + abs(0.5 * (q / k - k / q) * np.sin(q * width)) ** 2)


@pytest.mark.parametrize(
    ("height", "scheme", "bound"),
    [
        (0.3 - 0.4j, "strang-filtered", 1e-3),
        (0.2j, "strang-filtered", 1e-3),
        thorough(-40j, "strang-filtered", 5e-3),
    ],
)
def test_a_complex_slab_absorbs_or_amplifies_as_its_closed_form_says(height, scheme, bound):
    """Its edges lie between grid points. Sampled there, its width would be off by 9%."""
    parts = (
        Equation(kinetic=0.5),
        Box(size=1.37, center=0.03, amplitude=height),
        Initial(psi="exp(2j*x - (x + 25)**2/100)"),
    )
    simulation = Simulation(cube(64, 512 if abs(height) < 1 else 2048), *parts, scheme="auto", step=0.002)
    spectrum, before = simulation.momentum(), simulation.diagnostics()["mass"]
    simulation.advance(27)
    k, n = (spectrum[name][spectrum["k"] > 0.5] for name in "kn")
    assert simulation.scheme == scheme
    assert simulation.diagnostics()["mass"] / before == pytest.approx(
        np.average(slab_left(k, height, 1.37), weights=n), rel=bound
    )


@pytest.mark.parametrize("stepper", ["fused", "plain"])
def test_the_exact_product_of_an_absorber_against_its_dense_matrix(stepper):
    parts = Equation(kinetic=0.5), Box(size=1.3, amplitude=1 - 30j), Initial(psi="exp(1j*x + cos(x))")
    simulation = Simulation(cube(pi, 24), *parts, scheme="auto", step=1e-4, stepper=stepper, tolerance="inf")
    k = np.fft.fftfreq(24, 1 / 24)
    apart = k[:, None] - k
    matrix = np.diag(k**2 / 2) + (1 - 30j) * 1.3 / (2 * pi) * np.sinc(apart * 1.3 / (2 * pi)) * (-1) ** apart
    exact = np.fft.ifft(expm(-0.05j * matrix) @ np.fft.fft(simulation.psi))
    simulation.advance(0.05)
    assert simulation.scheme == "strang-efp"
    assert relative(simulation.psi, exact) < 1e-6


@pytest.mark.parametrize("strength", [1.9, 50])
@pytest.mark.thorough
def test_an_absorber_behind_a_wall_amplifies_nothing(strength):
    """The ripples of the absorber's series would make the room's waves of four cells grow by 3%."""
    walls = [Box(size=20, outside=True, amplitude="inf"), Box(size=27.2, outside=True, amplitude=-1j * strength)]
    parts = Equation(kinetic=0.5), walls, Initial(psi="cos(pi*x)*exp(-(x/6)**4)", mass=1)
    simulation, masses = Simulation(cube(16, 64), *parts), []
    simulation.every(5, lambda own: masses.append(own.diagnostics()["mass"]))
    simulation.advance(100)
    assert max(masses) < 1 + 1e-10
    assert masses[-1] > 0.9


def test_a_complex_profile_with_balanced_gain_and_loss_has_a_real_level():
    """x²/2 + ix/2 is a trap that is moved by an imaginary distance, so its lowest state neither grows nor decays."""
    for profile in ("x**2/2 + 0.5j*x", lambda x: x**2 / 2 + 0.5j * x):
        parts = cube(8, 64), Equation(kinetic=0.5), Smooth(profile=profile), Initial(psi="exp(-(x + 0.5j)**2/2)")
        first = (simulation := Simulation(*parts, scheme="auto", step=0.002)).psi
        simulation.advance(1)
        assert relative(simulation.psi, first * np.exp(-0.625j)) < 2e-6


def test_an_absorbing_pulse_that_is_shorter_than_a_step_takes_its_share():
    flash = Smooth(amplitude="-1e5j*(0.0123 < t < 0.01231)")
    (simulation := Simulation(cube(4, 8), potential=flash, initial=Initial(psi=1, mass=1))).advance(0.1)
    assert simulation.diagnostics()["mass"] == pytest.approx(np.exp(-2), rel=1e-6)


@pytest.mark.parametrize("scheme", ["auto", "ltsefp"])
def test_a_pump_fills_the_box_until_the_loss_balances_it(scheme, caplog):
    """The density follows the logistic curve, and no guard takes that growth for a fault."""
    pump = [Smooth(amplitude="0.8j"), Box(size=2, amplitude=1e-9)]
    parts = cube(4, 16), Equation(beta=1, powers=LOSS), pump, Initial(psi=0.01)
    (simulation := Simulation(*parts, scheme=scheme, step=0.01)).advance(6)
    assert abs(simulation.psi) ** 2 == pytest.approx(1.6 / (1 + (1.6e4 - 1) * np.exp(-1.6 * 6)), rel=1e-4)
    assert not caplog.text


def test_a_pump_with_no_loss_is_named_when_the_field_overflows():
    simulation = Simulation(cube(4, 8), potential=Smooth(amplitude="50j"), initial=Initial(psi=1), tolerance="inf")
    with pytest.raises(NumericalError, match="amplifies ψ without end"):
        simulation.advance(30)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_source_drives_an_empty_cavity_to_its_lorentzian(precision, caplog):
    equation = Equation(kinetic=0.5, source="0.3*exp(1j*(2*x - 2.4*t))")
    simulation = Simulation(cube(pi, 32), equation, Smooth(amplitude=-0.5j), Initial(psi=0), precision=precision)
    simulation.advance(30)
    (x,) = simulation.coordinates
    assert relative(simulation.psi, 0.3 * np.exp(1j * (2 * x - 2.4 * 30)) / (0.4 + 0.5j)) < 1e-4
    assert not caplog.text


def test_a_driven_fluid_of_light_is_bistable():
    """Its density solves n·((Δ − n)² + Γ²) = S², which has two stable roots here."""
    roots = np.sort(np.roots([1, -4, 4 + 0.25, -1]).real)
    for drive, root in (("1", roots[0]), ("1 + 2*exp(-(t/9)**2)", roots[2])):
        equation = Equation(beta=1, chemical_potential=2, source=drive)
        (simulation := Simulation(cube(1, 4), equation, Smooth(amplitude=-0.5j), Initial(psi=0))).advance(60)
        assert abs(simulation.psi) ** 2 == pytest.approx(root, rel=5e-3)


@pytest.mark.parametrize(("rate", "expected"), [(-1, 0.5), (0.3, np.exp(0.6) - 0.5)])
def test_gain_and_loss_bring_their_noise_to_a_wigner_run(rate, expected):
    """A loss leaves the vacuum's half atom in each mode. An amplifier makes exp(2Wt) − 1 true atoms."""
    parts = cube(64, 64, 64), Equation(), Smooth(amplitude=1j * rate), Initial(psi=0, wigner=True)
    (simulation := Simulation(*parts)).advance(1)
    assert simulation.diagnostics()["mass"] / 64**2 == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("term", "words"),
    [
        (Ball(radius=1, amplitude=1j, profile="1j*x"), "only one of them may be complex"),
        (Gaussian(waist=3, amplitude=-1j, during="preparation"), "feels no imaginary part"),
        (Box(size=1, amplitude=complex(0, np.inf)), "must be finite"),
    ],
)
def test_what_a_complex_potential_refuses(term, words):
    with pytest.raises(InputError, match=words):
        Simulation(cube(4, 16), potential=term)


def test_a_wall_that_is_too_tall_to_absorb_truly_is_warned_of(caplog):
    Simulation(cube(8, 32), potential=Box(size=6, amplitude=900 - 1j), defer=False)
    assert "neither is what its imaginary part absorbs" in caplog.text


def pair_losses(matrix, **initial):
    keys = {"components": ["one", "two"], "frozen": {"y": "42 kHz", "z": "42 kHz"}, "two_body_loss": matrix}
    box = Domain(bounds=[("-25 um", "25 um")], points=[initial.pop("points", 16)])
    return Simulation(box, Equation(**keys), initial=Initial(**initial), units=Units(species="Rb87"))


AREA = 2 * pi * constants.hbar / (86.909180527 * constants.atomic_mass * 2 * pi * 42e3)
"""2πℓ² of the tube, in m²."""


@pytest.mark.parametrize("matrix", [[[0, 1.52], [1.52, 7.7]], [3, 7.7]], ids=["matrix", "list"])
def test_losses_by_pairs_follow_their_rate_equations(matrix):
    simulation = pair_losses(np.vectorize("{}e-20 m^3/s".format)(matrix).tolist(), psi=1, atoms=[30, 50])
    simulation.advance("200 ms")
    rates = 1e-20 * (np.diag(matrix) if np.ndim(matrix) == 1 else np.array(matrix)) / (AREA * 50e-6)
    exact = solve_ivp(lambda t, n: -n * (rates @ n), (0, 0.2), [30, 50], rtol=1e-11).y[:, -1]
    assert exact[1] < 35
    assert [simulation.diagnostics()[f"mass_{name}"] for name in ("one", "two")] == pytest.approx(exact, rel=1e-4)


def test_atoms_that_a_partner_takes_leave_the_vacuum_behind():
    """The second component is empty, so its half atoms must stay, though the first would take them within 3 ms."""
    simulation = pair_losses([[0, "1e-19 m^3/s"], ["1e-19 m^3/s", 0]], psi=[8, 0], wigner=True, points=512)
    simulation.advance("6 ms")
    assert simulation.diagnostics()["mass_two"] == pytest.approx(256, rel=0.15)


def test_a_power_with_acts_on_sees_and_takes_only_its_components():
    powers = {"coefficient": "2 - 0.5j", "exponent": 1, "acts_on": "b"}
    parts = cube(1, 4), Equation(**PAIR, powers=powers), (), Initial(psi=[2, 1])
    (simulation := Simulation(*parts, scheme="auto", step=1e-3)).advance(1)
    assert simulation.psi[:, 0] == pytest.approx([2, np.exp(-2j * np.log(2)) / sqrt(2)], rel=1e-6)


@pytest.mark.parametrize("stepper", ["fused", "plain"])
@pytest.mark.parametrize("more", [{}, {"cutoff": 4}], ids=["split", "projected"])
def test_each_component_has_its_own_damping_and_chemical_potential(more, stepper):
    gamma, mu, beta = np.array([0.1, 0.4]), np.array([2, 1.2]), np.array([[1, 0.3], [0.3, 0.8]])
    equation = Equation(**PAIR, beta=beta, damping=gamma, chemical_potential=mu, **more)
    parts = cube(pi, 16), equation, (), Initial(psi=["exp(1j*x)", "0.3*exp(2j*x)"])
    (simulation := Simulation(*parts, scheme="auto", step=0.002, stepper=stepper, tolerance="inf")).advance(1)

    def slope(t, psi):
        return -(1j + gamma) * ([0.5, 2] + beta @ abs(psi) ** 2 - mu) * psi

    assert simulation.psi[:, 8] == pytest.approx(solve_ivp(slope, (0, 1), [1, 0.3 + 0j], rtol=1e-11).y[:, -1], rel=1e-5)


def test_unequal_damping_is_refused_with_a_coupling():
    with pytest.raises(InputError, match="need one damping"):
        Simulation(cube(1, 4), Equation(**PAIR, damping=[0, 1], coupling=[[0, 1], [1, 0]]))
