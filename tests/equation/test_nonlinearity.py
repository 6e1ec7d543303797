"""equation.nonlinearity, against closed forms, against the built-in terms and against a split step of its own."""

import h5py
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from pgpe import Absorber, Ball, Box, Equation, Harmonic, Initial, InputError, NumericalError, Simulation, Units, Vortex
from pgpe.equation.nonlinearity import Nonlinearity
from pgpe.fields.arithmetic import Arithmetic
from pgpe.parallel.comm import ALONE
from pgpe.stepping.schemes import SCHEMES
from tests.support import runs
from tests.support.cases import busy, cube, mixed, noise, relative, thorough, write
from tests.support.own_terms import split_step
from tools.cases import problem_of, solved, started

SATURABLE = "2*n/(1 + n)"


def line(nonlinearity, psi="1.5*exp(-x**2/2)", points=128, **more):
    equation = Equation(kinetic=0.5, nonlinearity=nonlinearity)
    return Simulation(cube(12, points), equation, initial=Initial(psi=psi), **more)


@pytest.mark.parametrize("make", [busy, mixed])
@pytest.mark.parametrize("scheme", [*SCHEMES, "projected"])
@pytest.mark.parametrize("ndim", [1, 2, thorough(3)])
def test_a_power_of_the_density_is_the_built_in_term(ndim, scheme, make):
    def result(keys):
        case = make(ndim, scheme=scheme)
        case["equation"] |= keys | ({"cutoff": 2} if scheme == "projected" else {})
        solver = solved(case)
        return solver.values().copy(), solver.diagnostics()

    psi, row = result({"nonlinearity": "0.7*(1 + t)*n**1.5"})
    expected_psi, expected_row = result({"powers": {"coefficient": "0.7*(1 + t)", "exponent": 1.5}})
    assert relative(psi, expected_psi) < 1e-12
    assert row == pytest.approx(expected_row, rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("n", [1e-4, 0.9, 1.013, 7, 1e4])
@pytest.mark.parametrize(
    ("formula", "f", "integral", "tolerance"),
    [
        (SATURABLE, lambda n: 2 * n / (1 + n), lambda n: 2 * (n - np.log1p(n)), 1e-10),
        ("log(n)", np.log, lambda n: n * np.log(n) - n, 1e-12),
        ("sqrt(n)", np.sqrt, lambda n: n**1.5 / 1.5, 1e-12),
        ("min(n, 1)", lambda n: min(n, 1), lambda n: n**2 / 2 if n < 1 else n - 0.5, 2e-5),
        (f"{SATURABLE} + 0*x", lambda n: 2 * n / (1 + n), lambda n: 2 * (n - np.log1p(n)), 1e-9),
        ("log(n) + 0*x", np.log, lambda n: n * np.log(n) - n, 1e-11),
    ],
)
def test_a_uniform_gas_has_its_energy_and_frequency(formula, f, integral, tolerance, n):
    simulation = line(formula, psi=n**0.5, points=16)
    row = simulation.diagnostics()
    assert row["interaction_energy"] == row["energy"] == pytest.approx(24 * integral(n), rel=tolerance)
    assert row["chemical_potential"] == pytest.approx(f(n), rel=1e-12)
    simulation.advance(0.1)
    assert relative(simulation.psi, n**0.5 * np.exp(-0.1j * f(n))) < 1e-12


@pytest.mark.parametrize(
    "given", ["n/(1 + n)*(2 + cos(pi*x/4 - 3*t))", lambda n, x, t: n / (1 + n) * (2 + np.cos(np.pi * x / 4 - 3 * t))]
)
def test_it_may_depend_on_the_position_and_the_time(given):
    simulation = line(given, scheme="auto", step=0.002)
    (x,), start = simulation.coordinates, simulation.psi
    simulation.advance(1)
    expected = split_step(start, 24, lambda n, t: n / (1 + n) * (2 + np.cos(np.pi * x / 4 - 3 * t)), 1, 500)
    assert relative(simulation.psi, expected) < 1e-11
    n = abs(expected) ** 2
    energy = ((n - np.log1p(n)) * (2 + np.cos(np.pi * x / 4 - 3))).sum() * 24 / 128
    assert simulation.diagnostics()["interaction_energy"] == pytest.approx(energy, rel=1e-10)


@pytest.mark.parametrize("given", ["500*n*(abs(t - 0.0503) < 1e-4)", lambda n, t: 500 * n * (abs(t - 0.0503) < 1e-4)])
def test_a_pulse_within_a_step_prints_its_phase(given):
    simulation = line(given, psi=2, points=16, scheme="auto", step=0.01)
    simulation.advance(0.1)
    assert relative(simulation.psi, 2 * np.exp(-1j * 500 * 4 * 2e-4)) < 1e-7


@pytest.mark.parametrize("method", ["pcg", "gfdn"])
def test_the_logarithm_binds_a_gaussian(method):
    """With f = −log n and κ = ½, ψ is proportional to exp(−x²) (Białynicki-Birula and Mycielski, 1976)."""
    case = {"domain": {"bounds": [-5, 5], "points": 64}, "equation": {"kinetic": 0.5, "nonlinearity": "-log(n)"}}
    search = {"method": method, "psi": "exp(-x**2/3)", "tolerance": 1e-8}
    solver = started(case | {"initial": {"ground_state": True, "mass": 3}, "ground_state": search})
    peak = 3 / (np.pi / 2) ** 0.5
    assert relative(abs(solver.values()) ** 2, peak * np.exp(-2 * solver.space.coordinates[0] ** 2)) < 1e-6
    assert solver.diagnostics()["chemical_potential"] == pytest.approx(1 - np.log(peak), abs=1e-7)


def test_a_focusing_saturable_medium_binds_a_soliton_unaided():
    """Its peak density follows from the first integral of the equation, F(n) = μn."""
    simulation = Simulation(
        cube(20, 256), Equation(kinetic=0.5, nonlinearity="-n/(1 + n)"), initial=Initial(ground_state=True, mass=6)
    )
    mu = simulation.diagnostics()["chemical_potential"]
    peak = brentq(lambda n: np.log1p(n) / n - 1 - mu, 1e-6, 1e3)
    mass = quad(lambda n: 1 / np.sqrt(2 * (np.log1p(n) / n - 1 - mu)), 0, peak)[0]
    assert (mass, abs(simulation.psi).max() ** 2) == pytest.approx((6, peak), rel=3e-3)


@pytest.mark.parametrize("formula", ["8*n/(1 + n)", "8 - 8/(1 + n)", "4*n/(1 + n)*(2 + x**2/(1 + x**2))", "4 + log(n)"])
@pytest.mark.parametrize("start", [{"mass": 8}, {"chemical_potential": 5}])
def test_its_ground_states_stay_put(formula, start):
    trap, initial = Harmonic(frequency="1/(2*pi)"), Initial(ground_state=True, **start)
    simulation = Simulation(
        cube(8, 48), Equation(kinetic=0.5, nonlinearity=formula), trap, initial, scheme="auto", step=5e-4
    )
    before, row = simulation.psi, simulation.diagnostics()
    assert {name: row[name] for name in start} == pytest.approx(start)
    simulation.advance(0.1)
    assert relative(simulation.psi, before * np.exp(-0.1j * row["chemical_potential"])) < 1e-5


def test_a_chemical_potential_beyond_saturation_is_refused():
    with pytest.raises(InputError, match=r"no ground state has 3\. With this nonlinearity, the nearest is about 2"):
        Simulation(
            cube(4, 16), Equation(nonlinearity=SATURABLE), initial=Initial(ground_state=True, chemical_potential=3)
        )


@pytest.mark.thorough
@pytest.mark.parametrize("formula", ["6*n/(1 + n)", "4*n/(1 + n)*(1 + x**2/(9 + x**2))*(1 + t/4)"])
def test_in_flight_it_acts_at_the_true_density_and_place(formula, tmp_path):
    line(formula).expand(3, tmp_path / "flown.h5")
    wide = Simulation(
        cube(60, 1024), Equation(kinetic=0.5, nonlinearity=formula), initial=Initial(psi="1.5*exp(-x**2/2)")
    )
    wide.advance(3)
    with h5py.File(tmp_path / "flown.h5") as file:
        x, n = file["x"][...], abs(file["psi"][...]) ** 2
    assert relative(n, np.interp(x, wide.coordinates[0], abs(wide.psi) ** 2)) < 2e-3


@pytest.mark.thorough
@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_long_run_between_hard_walls_keeps_its_energy(precision, caplog):
    room = Ball(radius=7, outside=True, amplitude="inf")
    start = Initial(ground_state=True, chemical_potential=1, vortices=Vortex(position=[2, 0]))
    simulation = Simulation(
        cube(8, 48, 48), Equation(kinetic=0.5, nonlinearity=SATURABLE), room, start, precision=precision
    )
    before = simulation.diagnostics()
    simulation.advance(30)
    after = simulation.diagnostics()
    assert (after["mass"], after["energy"]) == pytest.approx((before["mass"], before["energy"]), rel=1e-3)
    assert len(simulation.vortices()["x"]) == 1
    assert not caplog.records


@pytest.mark.parametrize("walls", [[], [Box(size=["inf", 5], outside=True, amplitude="inf")]])
def test_pinned_layers_hold_its_fluid_at_rest(walls):
    start, layers = Initial(ground_state=True, chemical_potential=1), Absorber(width=[3, 0], strength=2, density=1)
    simulation = Simulation(cube(6, 24, 32), Equation(nonlinearity=SATURABLE), walls, start, absorber=layers)
    before = abs(simulation.psi) ** 2
    simulation.advance(3)
    assert relative(abs(simulation.psi) ** 2, before) < 3e-3


@pytest.mark.parametrize("given", ["h*100 Hz*n/(n + 4/um)", "4.799243*n/(n + 4)", lambda n: 4.799243 * n / (n + 4)])
def test_with_units_it_is_an_energy(given):
    simulation = Simulation(
        cube(5, 16), Equation(nonlinearity=given), initial=Initial(psi=2), units=Units(species="Rb87")
    )
    assert simulation.diagnostics()["chemical_potential"] == pytest.approx(4.799243 / 2, rel=1e-6)
    simulation.advance("5 ms")
    assert relative(simulation.psi, -2j) < 1e-6  # a quarter of a turn at 50 Hz


@pytest.mark.thorough
def test_a_formula_resumes_and_its_saved_case_runs(cli):
    case = busy(2, scheme="strang-efp")
    case["equation"]["nonlinearity"] = "n/(1 + n)*(2 + sin(x + 90*t))"
    cli("run", write("case.toml", case), "-o", "parts", "--set", "time.end=0.01")
    assert (
        "other physics"
        in cli("run", "case.toml", "-o", "parts", "--resume", "--set=equation.nonlinearity=n", expect=2).stderr
    )
    cli("run", "case.toml", "-o", "parts", "--resume")
    cli("run", "parts/case.toml", "-o", "whole")
    assert runs.summary("parts")["energy"] == pytest.approx(runs.summary("whole")["energy"], rel=1e-12)
    assert "equation.nonlinearity = n/(1 + n)" in cli("check", "case.toml").stdout


@pytest.mark.parametrize("other", [lambda n, t: n / (1 + n / 1e4), lambda n, t: n + (abs(t - 0.0105) < 3e-4)])
def test_a_resume_notices_another_function(other, tmp_path):
    line(lambda n, t: n).run(tmp_path, end=0.1, progress=False)
    with pytest.raises(InputError, match=r"other physics(.|\n)*equation.nonlinearity"):
        line(other).run(tmp_path, end=0.2, resume=True)
    assert line(lambda n, t: n).run(tmp_path, end=0.2, resume=True, progress=False)["t"] == 0.2


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("x**2", "does not use the density n"),
        (3, "expected a formula in quotes"),
        ("n*(1 - 1j)", "is complex"),
        ("n*y", "uses y, but this value can depend only on n, x, t"),
        ("rho", "unknown name 'rho'"),
        ("n/0", "not finite at any density"),
        ("__import__('os')", "has no meaning"),
        (lambda rho: rho, "cannot give this function its parameter rho. It may take n, x, t"),
        (np.sqrt, "It may take n, x, t"),
        (lambda n: n if n < 1 else 1, "raised ValueError.*numpy.where"),
        (lambda n: n / n.max(), "depends on the other points"),
        (lambda n: np.gradient(n), "depends on the other points"),
        (lambda n: None, "must return numbers"),
        (lambda n: 1.0, "the shape of n"),
    ],
)
def test_a_mistake_is_named(given, words):
    with pytest.raises(InputError, match=f"equation.nonlinearity: .*{words}"):
        line(given)


def test_a_parameter_named_n_is_not_taken_for_the_density(cli):
    case = busy(1) | {"parameters": {"n": 2}}
    cli("check", write("case.toml", case))
    assert "Rename the parameter" in cli("check", "case.toml", "--set=equation.nonlinearity=2*n", expect=2).stderr


def test_a_jump_in_space_is_warned_of(caplog):
    line("n*(x > 0.1)")
    assert "equation.nonlinearity jumps near x = 0.1" in caplog.text


def test_a_density_at_which_it_has_no_value_is_named_as_the_cause():
    with pytest.raises(NumericalError, match=r"equation\.nonlinearity has no finite value"):
        line("sqrt(1 - n)").advance(0.1)


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize(
    ("formula", "is_compiled"),
    [
        *(
            (own, True)
            for own in ("n/(1 + n)", "-n**2.5 + 2*n**4 - sqrt(1 + n)", "(1 - 1/(1 + n)**2)*cos(t)", "(2*n)**1")
        ),
        *(
            (own, False)
            for own in (
                "n",
                "tanh(n)",
                "n**0.3",
                "2**n",
                "where(n > 1, n, 1)",
                "clip(n, 1, 2)",
                "min(n, 1)",
                "n*(n > 1)",
            )
        ),
    ],
)
def test_the_compiled_arithmetic_is_numpy_s(formula, is_compiled, precision):
    case = mixed(2)
    case["equation"]["nonlinearity"], case["numerics"]["precision"] = formula, precision
    problem = problem_of(case)
    space, (term,) = problem.space(ALONE), problem.model.at(0.3).of(Nonlinearity)
    assert (Arithmetic.of(lambda n: term.function.function(n=n, t=0.3)) is not None) == is_compiled
    psi, out = noise((2, 22, 18)).astype(space.kind), np.empty((22, 18), space.real)
    base = psi[0].real.copy()
    term.adder(space, space.rows)(out, base, psi, space.rows.whole)
    assert relative(out, base + term.potential((abs(psi) ** 2).sum(0))) < (1e-5 if space.single else 1e-14)
