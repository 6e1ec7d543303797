"""Equation(terms=[…]), against the built-in terms, closed forms and a dense matrix."""

import h5py
import numpy as np
import pytest
from scipy.linalg import eigh, expm

import pgpe
from pgpe import Equation, Harmonic, Initial, InputError, Simulation, Units
from pgpe.stepping.schemes import SCHEMES
from tests.support.cases import busy, cube, mixed, relative, thorough
from tests.support.own_terms import Dispersion, Kernel, LocalDrain, Quintic, Raman, ThreeBody, split_step
from tools.cases import solved

TRAP = Harmonic(frequency="1/(2*pi)")
TWINS = {
    "local": (busy, {"terms": [Quintic()]}, {"powers": {"coefficient": 0.7, "exponent": 2}}, 1e-12),
    "coupling": (
        mixed,
        {"terms": Raman(lambda t: 2 + t), "coupling": None},
        {"coupling": [[0, "2 + t"], ["2 + t", 0]]},
        1e-11,
    ),
    "loss": (mixed, {"terms": [ThreeBody()]}, {"powers": {"coefficient": "-0.3j", "exponent": 2}}, 2e-7),
    "kernel": (busy, {"terms": [Kernel(lambda: 2)]}, {"beta": 5}, 1e-12),
}


@pytest.mark.parametrize("scheme", [*SCHEMES, "projected"])
@pytest.mark.parametrize("ndim", [1, 2, thorough(3)])
@pytest.mark.parametrize("kind", TWINS)
def test_a_term_does_what_its_built_in_twin_does(kind, ndim, scheme):
    make, own, twin, tolerance = TWINS[kind]

    def result(keys):
        case = make(ndim, scheme=scheme)
        case["numerics"]["walls"] = "exact"
        case["equation"] |= keys | ({"cutoff": 2} if scheme == "projected" else {})
        solver = solved(case)
        return solver.values().copy(), solver.diagnostics()

    if (kind, scheme) == ("loss", "blanes-moan"):
        with pytest.raises(InputError, match="backwards in time"):
            result(own)
        return
    (psi, row), (expected_psi, expected_row) = result(own), result(twin)
    assert relative(psi, expected_psi) < tolerance
    for column in ("energy", "chemical_potential", "mass"):
        assert row[column] == pytest.approx(expected_row[column], rel=10 * tolerance)


def raman_matrix(x, length, rabi, k):
    """The Hamiltonian of two trapped components with that coupling, on the grid."""
    wavenumbers = 2 * np.pi * np.fft.fftfreq(len(x), length / len(x))
    one = np.fft.ifft(wavenumbers[:, None] ** 2 / 2 * np.fft.fft(np.eye(len(x)), axis=0), axis=0) + np.diag(x**2 / 2)
    coupling = np.diag(rabi * np.exp(1j * k * x))
    return np.block([[one, coupling], [coupling.conj(), one]])


@pytest.mark.parametrize(("scheme", "order"), [("strang-filtered", 2), ("blanes-moan", 4)])
def test_a_coupling_that_depends_on_x_keeps_the_scheme_s_order(scheme, order):
    def error(step):
        equation = Equation(components=["a", "b"], kinetic=0.5, terms=[Raman(lambda t: 3, np.pi / 2)])
        simulation = Simulation(
            cube(8, 32), equation, TRAP, Initial(psi=["exp(-x**2/2)", 0]), scheme=scheme, step=step, tolerance="inf"
        )
        start = simulation.psi.ravel()
        simulation.advance(0.6)
        assert simulation.diagnostics()["mass"] == pytest.approx(np.pi**0.5, rel=1e-12)
        return relative(
            simulation.psi.ravel(), expm(-0.6j * raman_matrix(simulation.coordinates[0], 16, 3, np.pi / 2)) @ start
        )

    assert np.log2(error(0.1) / error(0.05)) == pytest.approx(order, abs=0.3)


def test_its_ground_state_is_the_lowest_level_of_the_dense_matrix():
    simulation = Simulation(
        cube(8, 32), Equation(components=["a", "b"], kinetic=0.5, terms=[Raman(lambda t: 3, np.pi / 2)]), TRAP
    )
    lowest = eigh(raman_matrix(simulation.coordinates[0], 16, 3, np.pi / 2), eigvals_only=True)[0]
    row = simulation.diagnostics()
    assert (row["energy"], row["chemical_potential"]) == pytest.approx((lowest, lowest), rel=1e-10)
    assert row["user_energy"] == pytest.approx(row["energy"] - row["kinetic_energy"] - row["potential_energy"])


@pytest.mark.parametrize("method", ["pcg", "gfdn"])
@pytest.mark.parametrize("damping", [0, 0.3])
def test_a_nonlinear_term_has_the_ground_state_and_the_damped_motion_of_its_twin(method, damping):
    def final(**keys):
        equation = Equation(kinetic=0.5, beta=1, damping=damping, chemical_potential=2, **keys)
        search, start = pgpe.GroundState(method=method, tolerance=1e-9), Initial(ground_state=True, mass=5)
        simulation = Simulation(cube(8, 48), equation, TRAP, start, ground_state=search, scheme="auto", step=0.001)
        simulation.advance(0.3)
        return simulation.psi

    assert relative(final(terms=[Quintic()]), final(powers={"coefficient": 0.7, "exponent": 2})) < 1e-5


def test_a_coupling_into_a_wall_that_one_component_feels_is_warned_of(caplog):
    wall = pgpe.Box(size=3, amplitude="inf", acts_on="b")
    for term, is_warned in ((Quintic(), False), (Raman(lambda t: 1), True)):
        Simulation(cube(8, 32), Equation(components=["a", "b"], terms=term), wall, Initial(psi=[1, 0]))
        assert ("takes in too many" in caplog.text) == is_warned


@pytest.mark.thorough
def test_a_pulse_within_a_step_turns_the_spin():
    pulse = Raman(lambda t: np.pi / 2 / 2e-4 * (abs(t - 0.0503) < 1e-4))
    simulation = Simulation(
        cube(4, 8), Equation(components=["a", "b"], terms=pulse), initial=Initial(psi=[1, 0]), scheme="auto", step=0.01
    )
    simulation.advance(0.1)
    assert abs(simulation.psi[1]) == pytest.approx(1, abs=1e-6)


def test_a_dispersion_and_a_kernel_agree_with_a_split_step():
    terms = [Dispersion(lambda kx: abs(kx) ** 1.5 - kx**2 / 2), Kernel(lambda kx: 3 / (1 + kx**2))]
    start = Initial(psi="exp(-x**2/2 + 1j*x)")
    simulation = Simulation(cube(12, 96), Equation(kinetic=0.5, terms=terms), initial=start, scheme="auto", step=0.005)
    psi, k, energy = simulation.psi, 2 * np.pi * np.fft.fftfreq(96, 0.25), simulation.diagnostics()["energy"]
    simulation.advance(1)
    expected = split_step(
        psi, 24, lambda n, t: np.fft.ifft(3 / (1 + k**2) * np.fft.fft(n)).real, 1, 200, lambda k: abs(k) ** 1.5
    )
    assert relative(simulation.psi, expected) < 1e-12
    assert simulation.diagnostics()["energy"] == pytest.approx(energy, rel=1e-5)


@pytest.mark.parametrize("method", ["pcg", "gfdn"])
def test_a_dispersion_gives_each_component_its_level(method):
    """Adding k²/2 to κk² = k²/2 halves the mass. Less 4k, the lowest mode is k = 2, where the energy is −4."""
    term = Dispersion(lambda kx: [0 * kx, kx**2 / 2 - 4 * kx])
    equation, search = (
        Equation(components=["a", "b"], kinetic=0.5, terms=term),
        pgpe.GroundState(method=method, starts=1),
    )
    row = Simulation(
        cube(8, 64), equation, TRAP, Initial(ground_state=True, mass=[1, 1]), ground_state=search
    ).diagnostics()
    assert (row["energy"], row["momentum_x"]) == pytest.approx((0.5 + 0.5**0.5 - 4, 2), rel=1e-7)


def test_a_loss_may_depend_on_the_position_and_the_time():
    equation = Equation(kinetic=1e-12, terms=[LocalDrain()])
    simulation = Simulation(cube(6, 48), equation, initial=Initial(psi=1), scheme="auto", step=0.01)
    simulation.advance(0.4)
    assert relative(simulation.psi, np.exp(-(0.4 + 2.5 * 0.16) * np.exp(-(simulation.coordinates[0] ** 2)))) < 1e-10


@pytest.mark.parametrize("in_flight", [True, False])
def test_in_flight_a_local_term_stays_on_unless_it_says_otherwise(in_flight, tmp_path):
    def flown(**keys):
        Simulation(cube(12, 128), Equation(kinetic=0.5, **keys), initial=Initial(psi="1.5*exp(-x**2/2)")).expand(
            2, tmp_path / "f.h5"
        )
        with h5py.File(tmp_path / "f.h5") as file:
            x, n = file["x"][...], abs(file["psi"][...]) ** 2
        return np.array([n.sum(), n @ x**2]) * (x[1] - x[0])

    quintic, drain = Quintic(), LocalDrain()
    quintic.in_flight, drain.in_flight = in_flight, False
    powers = [{"coefficient": 0.7 * in_flight, "exponent": 2}, {"coefficient": "-0.3j", "exponent": 2}]
    assert flown(terms=[drain, quintic, ThreeBody()]) == pytest.approx(flown(powers=powers), rel=1e-3)


def test_with_units_all_values_are_in_the_case_s_own():
    """4.799243 nK is h × 100 Hz, and the rate is in 1/ms."""
    terms = [Quintic(4.799243 / 32), Kernel(lambda: 4.799243 / 8), Dispersion(lambda: -4.799243 / 2)]
    simulation = Simulation(cube(5, 16), Equation(terms=terms), initial=Initial(psi=2), units=Units(species="Rb87"))
    assert simulation.diagnostics()["chemical_potential"] == pytest.approx(4.799243 / 2, rel=1e-6)
    simulation.advance("5 ms")
    assert relative(simulation.psi, -2j) < 1e-6
    simulation = simulation.replace(terms=[ThreeBody()], step="1 us")
    simulation.advance("0.1 ms")
    assert abs(simulation.psi) ** 2 == pytest.approx(4 / (1 + 4 * 0.3 * 16 * 0.1) ** 0.5, rel=1e-4)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("term", "other"),
    [
        (Quintic(), Quintic(0.71)),
        (ThreeBody(), LocalDrain()),
        (Kernel(lambda: 1), Kernel(lambda: 2)),
        (Dispersion(lambda kx: kx), Dispersion(lambda kx: -kx)),
    ],
    ids=lambda term: type(term).__name__,
)
def test_a_run_resumes_with_the_same_term_alone_and_can_be_drawn(term, other, cli):
    def made(*terms):
        return Simulation(cube(8, 48), Equation(terms=terms), initial=Initial(psi="exp(-x**2)"))

    made(term).run("parts", end=0.1)
    for changed in (made(other), made(), made(term, term)):
        with pytest.raises(InputError, match=r"other physics(.|\n)*equation.terms"):
            changed.run("parts", end=0.2, resume=True)
    resumed, whole = made(term).run("parts", end=0.2, resume=True), made(term).run("whole", end=0.2)
    assert resumed["rms_x"] == pytest.approx(whole["rms_x"], rel=1e-12)
    assert "Run that script" in cli("run", "parts/case.toml", "-o", "again", expect=2).stderr
    assert "diagnostics.png" in cli("plot", "parts", "--no-movie").stdout


def local(operator, energy=lambda n: n**2 / 2):
    return type("Mine", (pgpe.LocalTerm,), {"operator": staticmethod(operator), "energy": staticmethod(energy)})()


@pytest.mark.parametrize(
    ("term", "words"),
    [
        (Quintic, "is a class. Give an instance"),
        (lambda psi: psi, "expected an instance of a subclass"),
        (local(lambda psi, n: n * psi, lambda n: n**2), "not the derivative of the energy.*about 2 times"),
        (local(lambda psi, n, t: n * psi * (t > 1), lambda n, t: n**2 * (t > 1)), "not the derivative of the energy"),
        (local(lambda psi, n: n * psi - 0.1j * psi), "does not conserve the atoms"),
        (local(lambda n: n), "does not conserve the atoms"),
        (local(lambda psi, n: n * psi, lambda n: (n**2).sum() / 2), r"Mine.energy\): returned the shape \(\)"),
        (local(lambda psi: np.gradient(psi)), "depends on the other points"),
        (local(lambda wave: wave), "its parameter wave. It may take psi, n, x, t"),
        (local(lambda psi, n: psi.__imul__(n)), "read-only"),
        (Kernel(lambda kx: 1 / kx**2), "is not finite at kx = 0"),
        (Kernel(lambda kx: kx), "must be even"),
        (Dispersion(lambda kx: 1j * kx), "is complex"),
        (Dispersion(lambda kx, t: kx), "its parameter t. It may take kx"),
        (Dispersion(lambda kx: [kx, kx]), "returned the shape"),
    ],
)
def test_a_mistake_is_named_before_the_run(term, words):
    with pytest.raises(InputError, match=f"equation.terms.0.*{words}"):
        Simulation(cube(8, 32), Equation(terms=[term]), defer=True)


@pytest.mark.parametrize(
    ("operator", "energy"),
    [
        (lambda psi, n: n / (1 + n) * psi, lambda n: n - np.log(1 + n)),
        (lambda psi, n: np.log(n) * psi, lambda n: n * np.log(n) - n),
        (lambda psi, n, x: np.sin(n) * psi * (x > 7), lambda n, x: (1 - np.cos(n)) * (x > 7)),
    ],
)
def test_a_true_pair_is_accepted_and_copes_with_empty_space(operator, energy):
    simulation = Simulation(
        cube(8, 32), Equation(terms=local(operator, energy)), initial=Initial(psi="max(0, 1 - x**2/9)**4")
    )
    before = simulation.diagnostics()["energy"]
    simulation.advance(0.2)
    assert simulation.diagnostics()["energy"] == pytest.approx(before, rel=1e-2)


@pytest.mark.parametrize(
    ("keys", "tables", "words"),
    [
        ({"terms": Dispersion(lambda kx: kx), "rotation": 1}, {}, "equation.rotation: its shears cannot carry"),
        ({"terms": Dispersion(lambda kx: kx)}, {"expansion": pgpe.Expansion(duration=1)}, "growing grid cannot carry"),
        ({"terms": ThreeBody()}, {"initial": Initial(psi=1, wigner=True)}, "must come with its noise"),
        ({"terms": Quintic()}, {"initial": Initial(ground_state=True, chemical_potential=1)}, "Give initial.mass"),
        ({"terms": Quintic()}, {"absorber": pgpe.Absorber(width=1, strength=1, density=1)}, 'Use "matched"'),
        (
            {"nonlinearity": "n*x"},
            {"absorber": pgpe.Absorber(width=1, strength=1, density=1)},
            "depends on the position",
        ),
        ({"nonlinearity": "n*t"}, {"absorber": pgpe.Absorber(width=1, strength=1, density=1)}, 'Use "matched"'),
        ({"nonlinearity": "n**2 - n"}, {"initial": Initial(ground_state=True, chemical_potential=1)}, "several masses"),
    ],
)
def test_what_does_not_combine_is_refused(keys, tables, words):
    with pytest.raises(InputError, match=words):
        Simulation(cube(8, 16, 16), Equation(**keys), defer=True, **tables)
