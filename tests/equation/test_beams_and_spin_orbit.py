"""Couplings that depend on the position, and spin-orbit coupling: against dense matrices and closed forms."""

from math import pi

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

from pgpe import Box, Equation, Harmonic, Initial, InputError, NumericalError, Simulation, Smooth, Units
from tests.support import runs
from tests.support.cases import cube, relative

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
PAIR = {"kinetic": 0.5, "components": ["a", "b"]}


def momentum(points, length):
    """−i∂ as a dense matrix."""
    waves = np.fft.fft(np.eye(points), axis=0)
    return np.linalg.solve(waves, 2 * pi * np.fft.fftfreq(points, length / points)[:, None] * waves)


def beams(strength, phase, detuning=0):
    return [[0, f"({strength})*exp(1j*({phase}))"], [f"({strength})*exp(-1j*({phase}))", detuning]]


@pytest.mark.parametrize("stepper", ["fused", "plain"])
def test_a_raman_coupling_against_its_dense_matrix(stepper):
    equation = Equation(**PAIR, coupling=beams("3*exp(-x**2/20)", "2*x", "1 + x/4"))
    parts = cube(10, 96), equation, Smooth(profile="x**2/2"), Initial(psi=["exp(-(x - 1)**2)", 0])
    simulation = Simulation(*parts, scheme="blanes-moan", step=0.004, stepper=stepper, tolerance="inf")
    (x,), p = simulation.coordinates, momentum(96, 20)
    one, raman = p @ p / 2 + np.diag(x**2 / 2), np.diag(3 * np.exp(-(x**2) / 20 + 2j * x))
    exact = expm(-0.4j * np.block([[one, raman], [raman.conj(), one + np.diag(1 + x / 4)]])) @ simulation.psi.ravel()
    simulation.advance(0.4)
    assert relative(simulation.psi.ravel(), exact) < 1e-7


def test_a_raman_pulse_gives_the_recoil():
    """A resonant π pulse: the beams' frequency of 60 is the level's 10 plus the recoil energy."""
    equation = Equation(**PAIR, coupling=beams("20*pi", "60*t - 10*x", 10))
    simulation = Simulation(cube(10, 256), equation, initial=Initial(psi=["exp(-x**2/4)", 0], mass=1))
    simulation.advance(0.025)
    row = simulation.diagnostics()
    assert row["mass_b"] == pytest.approx(1 - 25 / (40 * pi) ** 2, abs=2e-4)  # less the Doppler shift's mean square
    assert row["momentum_x"] == pytest.approx(10 * row["mass_b"], rel=1e-6)


def test_a_pulse_of_the_beams_that_is_shorter_than_a_step_keeps_its_area():
    equation = Equation(**PAIR, coupling=beams("pi/4*1e5*(0.0123 < t < 0.01231)", "x"))
    simulation = Simulation(cube(4 * pi, 32), equation, initial=Initial(psi=[1, 0], mass=1))
    simulation.advance(0.1)
    assert simulation.diagnostics()["mass_b"] == pytest.approx(0.5, abs=1e-4)


def test_beams_may_be_python_functions():
    def solved(coupling):
        parts = cube(pi, 32), Equation(**PAIR, coupling=coupling), (), Initial(psi=[1, 0])
        (simulation := Simulation(*parts, scheme="auto", step=0.01)).advance(0.2)
        return simulation.psi

    functions = [[0, lambda x, t: 2 * np.exp(1j * (x - t))], [lambda x, t: 2 * np.exp(-1j * (x - t)), lambda t: t]]
    assert relative(solved(functions), solved(beams(2, "x - t", "t"))) < 1e-12


@pytest.mark.parametrize(
    ("coupling", "words"),
    [
        ([[0, "exp(1j*x)"], ["exp(1j*x)", 0]], "is not Hermitian"),
        ([[0, "x*(t > 0.5)"], [0, 0]], "is not Hermitian at t = 0.5"),
        ([["1j*x", 0], [0, 0]], "must be real"),
        (beams(1, "20.2*x"), "has the wavenumber 20.2 along x.*at least 82"),
        (beams(1, "y"), "uses y"),
    ],
)
def test_a_wrong_coupling_is_refused(coupling, words):
    with pytest.raises(InputError, match=words):
        Simulation(cube(pi, 32), Equation(**PAIR, coupling=coupling), initial=Initial(psi=1))


def test_beams_that_do_not_fit_a_full_box_are_warned_of(caplog):
    Simulation(cube(pi, 32), Equation(**PAIR, coupling=beams(1, "2*x")), initial=Initial(psi=1))
    assert not caplog.text
    Simulation(cube(pi, 32), Equation(**PAIR, coupling=beams(1, "2.3*x")), initial=Initial(psi=1))
    assert "it is not periodic" in caplog.text


def test_beams_put_as_few_atoms_into_a_wall_as_a_constant_coupling_does():
    def in_wall(coupling):
        wall = Box(size=12, amplitude=1000, acts_on="b")
        (
            simulation := Simulation(cube(12, 48), Equation(**PAIR, coupling=coupling), wall, Initial(psi=[1, 0]))
        ).advance(2)
        return simulation.psi

    assert relative(in_wall(beams(1, "0*x")), in_wall([[0, 1], [1, 0]])) < 1e-9


def test_a_pulse_in_flight_kicks_the_cloud_or_is_refused_on_a_grid_that_has_grown_too_coarse(tmp_path):
    def flown(start):
        equation = Equation(**PAIR, coupling=beams(f"50*pi*({start} < t < {start} + 0.01)", "-3*x"))
        Simulation(cube(16, 128), equation, initial=Initial(psi=["exp(-x**2/2)", 0])).expand(
            start + 1, tmp_path / "f.h5"
        )
        psi, attributes = runs.state(tmp_path / "f.h5")
        return np.average(np.linspace(*attributes["bounds"][0], 128, endpoint=False), weights=abs(psi[1]) ** 2)

    assert flown(0.5) == pytest.approx(3 * 0.995, rel=1e-3)
    with pytest.raises(NumericalError, match="grown too coarse"):
        flown(40)


@pytest.mark.parametrize("stepper", ["fused", "plain"])
@pytest.mark.parametrize("matrices", [(Y, -X), (Z, 0.5 * Z), (X, 0 * X)], ids=["Rashba", "diagonal", "one axis"])
def test_spin_orbit_coupling_against_its_dense_matrix(matrices, stepper):
    equation = Equation(**PAIR, spin_orbit=[1.3 * own for own in matrices], coupling=0.7 * X)
    parts = cube(pi, 12, 10), equation, Smooth(profile="cos(x) + sin(y)"), Initial(psi=["exp(cos(x))", "sin(y)"])
    simulation = Simulation(*parts, scheme="blanes-moan", step=0.01, stepper=stepper, tolerance="inf")
    (x, y), p = (
        simulation.coordinates,
        [np.kron(momentum(12, 2 * pi), np.eye(10)), np.kron(np.eye(12), momentum(10, 2 * pi))],
    )
    one = (p[0] @ p[0] + p[1] @ p[1]) / 2 + np.diag((np.cos(x) + np.sin(y)).ravel())
    whole = np.kron(np.eye(2), one) + 1.3 * sum(map(np.kron, matrices, p)) + 0.7 * np.kron(X, np.eye(120))
    psi = simulation.psi.ravel()
    assert simulation.diagnostics()["energy"] == pytest.approx((psi.conj() @ whole @ psi).real * 4 * pi**2 / 120)
    simulation.advance(0.3)
    assert relative(simulation.psi.ravel(), expm(-0.3j * whole) @ psi) < 1e-8


def test_a_spin_orbit_coupling_that_turns_in_time_keeps_the_fourth_order():
    """For one plane wave it is a field that turns about z, which Rabi solved."""

    def error(step):
        equation = Equation(**PAIR, spin_orbit=[[0, "exp(-3j*t)"], ["exp(3j*t)", 0]])
        initial = Initial(psi=["exp(2j*x)", 0], mass=1)
        (simulation := Simulation(cube(pi, 8), equation, (), initial, scheme="blanes-moan", step=step)).advance(1)
        return abs(simulation.diagnostics()["mass_b"] - (2 / 2.5 * np.sin(2.5)) ** 2)

    assert error(0.1) < 1e-5
    assert error(0.1) / error(0.05) == pytest.approx(16, rel=0.1)


def raman_in_a_trap(rabi, between, points=256):
    equation = Equation(
        **PAIR, beta=[[100, between], [between, 100]], spin_orbit=-2 * Z, coupling=2 * np.eye(2) + rabi / 2 * X
    )
    return Simulation(cube(12, points), equation, Smooth(profile="x**2/2"))


def lowest_by_bfgs(rabi, between, guess, points=160):
    """The least energy of `raman_in_a_trap` near a guess, by SciPy's minimiser."""
    x, k, h = np.linspace(-12, 12, points, endpoint=False), 2 * pi * np.fft.fftfreq(points, 24 / points), 24 / points
    kinetic, beta = np.array([(k - 2) ** 2, (k + 2) ** 2]) / 2, np.array([[100, between], [between, 100]])

    def energy(numbers):
        norm = np.sqrt(h * numbers @ numbers)
        psi = numbers.view(complex).reshape(2, -1) / norm
        linear = np.fft.ifft(kinetic * np.fft.fft(psi)) + x**2 / 2 * psi + rabi / 2 * psi[::-1]
        cubic = beta @ abs(psi) ** 2 * psi
        slope = linear + cubic - h * np.vdot(psi, linear + cubic).real * psi
        return h * np.vdot(psi, linear + cubic / 2).real, 2 * h / norm * slope.ravel().view(float)

    start = (np.exp(-(x**2) / 20) * np.array(guess(np.exp(2j * x)))).ravel().view(float)
    return minimize(energy, start, jac=True, method="L-BFGS-B", options={"ftol": 0, "gtol": 1e-9}).fun


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("rabi", "between", "listed"),
    [(2, 80, 7.85104037), (3, 100, None), (6, 80, 6.88625347)],
    ids=["stripes", "plane wave", "single minimum"],
)
def test_the_search_finds_stripes_and_plane_waves(rabi, between, listed):
    guesses = [lambda w: [w, 1 / w], lambda w: [w, -1 / w], lambda w: [w, -0.3 * w]]
    row = raman_in_a_trap(rabi, between).diagnostics()
    assert row["energy"] == pytest.approx(min(lowest_by_bfgs(rabi, between, guess) for guess in guesses), abs=2e-7)
    if listed:
        assert [row["energy"], row["mass_a"]] == pytest.approx([listed, 0.5], abs=1e-7)
    else:
        assert abs(row["mass_a"] - 0.5) > 0.3


@pytest.mark.thorough
@pytest.mark.parametrize(("between", "contrast"), [(8, 0), (12, 1)], ids=["plane wave", "stripes"])
def test_the_ground_state_with_rashba_coupling(between, contrast):
    """Wang, Gao, Jian and Zhai, Phys. Rev. Lett. 105, 160403 (2010). Either state has the energy −α²/2 + β̄n/2."""
    equation = Equation(**PAIR, beta=[[10, between], [between, 10]], spin_orbit=[2 * X, 2 * Y])
    simulation = Simulation(cube(pi, 24, 24), equation, initial=Initial(ground_state=True, mass=0.1))
    n, mean = abs(simulation.psi[0]) ** 2, 0.1 / (4 * pi**2)
    strength = (10 + between) / 2 if between < 10 else (3 * 10 + between) / 4
    assert simulation.diagnostics()["energy"] / 0.1 + 2 == pytest.approx(strength * mean / 2, rel=1e-3)
    assert np.ptp(n) / n.max() == pytest.approx(contrast, abs=0.01)


def test_the_modes_of_a_raman_coupled_gas_are_those_of_its_two_bands():
    equation = Equation(**PAIR, spin_orbit=-Z, coupling=3 * X)
    found = Simulation(cube(pi, 16), equation).modes(count=4)["omega"]
    assert found == pytest.approx([k**2 / 2 - np.hypot(k, 3) + 3 for k in (1, 1, 2, 2)], rel=1e-7)


def test_spin_orbit_coupling_is_a_speed_in_laboratory_units():
    equation = Equation(components=["a", "b"], spin_orbit=[[["2 mm/s", 0], [0, "-2 mm/s"]], 0])
    parts = cube(20, 48, 24), equation, Harmonic(frequency=0), Initial(psi=["exp(-(x**2 + y**2)/16)", 0])
    (simulation := Simulation(*parts, units=Units(species="Rb87"))).advance("1.5 ms")
    assert simulation.diagnostics()["mean_x"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"spin_orbit": X}, "each axis needs its own"),
        ({"spin_orbit": [[[0, 1], [0, 0]], 0]}, "not Hermitian"),
        ({"spin_orbit": [X, 0], "components": None}, "needs equation.components"),
        ({"spin_orbit": [Z, 0], "rotation": 1}, "cannot carry equation.spin_orbit"),
        ({"spin_orbit": [X, 0], "kinetic": [1, 2]}, "one mass"),
        ({"spin_orbit": [X, 0], "damping": [0, 1]}, "one damping"),
    ],
)
def test_what_spin_orbit_coupling_refuses(keys, words):
    with pytest.raises(InputError, match=words):
        Simulation(cube(4, 8, 8), Equation(**PAIR | keys), initial=Initial(psi=1))
