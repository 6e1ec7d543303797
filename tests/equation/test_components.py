"""Mixtures and spin 1."""

import numpy as np
import pytest

from pgpe import InputError
from pgpe.stepping.schemes import SCHEMES
from tests.support import dense, lines
from tests.support.cases import busy, mixed, relative, spinor
from tools.cases import problem_of, solved, started

LINE = {"bounds": [-7, 7], "points": 48}
TRAP = {"shape": "smooth", "profile": "x**2/2"}
PACKETS = ["exp(-(x - 1)**2/2)", "0.8*exp(-x**2/2 + 1j*x)", "0.5j*exp(-(x + 0.5)**2/2)"]
GENERAL = {
    "components": ["a", "b", "c"],
    "kinetic": [0.5, 0.5, 0.3],
    "beta": [[3, "1 + t", -1], ["1 + t", 2, 0], [-1, 0, 4]],
    "coupling": [[1, "2*exp(3j*t)", 0], ["2*exp(-3j*t)", 0, 1], [0, 1, -1]],
}
GENERAL_DENSE = {
    "kinetic": GENERAL["kinetic"],
    "beta": lambda t: np.array([[3, 1 + t, -1], [1 + t, 2, 0], [-1, 0, 4]]),
    "coupling": lambda t: np.array([[1, 2 * np.exp(3j * t), 0], [2 * np.exp(-3j * t), 0, 1], [0, 1, -1]]),
}
SPIN = {"spin": 1, "kinetic": 0.5, "beta": 3, "spin_beta": -2, "zeeman": [0.7, "1 - t"]}
SPIN_DENSE = {"kinetic": [0.5] * 3, "beta": 3, "spin_beta": -2, "coupling": lambda t: np.diag([0.3 - t, 0, 1.7 - t])}
EQUATIONS = {"mixture": (GENERAL, GENERAL_DENSE), "spin": (SPIN, SPIN_DENSE)}
DAMPED = {"damping": 0.3, "chemical_potential": 2}


def errors(equation, potential, scheme, steps, reference):
    case = {"domain": LINE, "equation": equation, "potential": potential, "initial": {"psi": PACKETS}}
    cases = [case | {"time": {"scheme": scheme, "step": 0.3 / count, "end": 0.3}} for count in steps]
    exact = reference(started(cases[0]).values().copy())
    return [relative(solved(own).values(), exact) for own in cases]


@pytest.mark.parametrize("kind", EQUATIONS)
@pytest.mark.parametrize(
    ("scheme", "more"), [*((name, {}) for name in SCHEMES), ("strang-efp", DAMPED), ("ltsefp", DAMPED)], ids=str
)
def test_each_scheme_keeps_its_order_against_the_dense_system(kind, scheme, more):
    (equation, terms), grid = EQUATIONS[kind], dense.Dense([LINE["bounds"]], [48])
    names = equation.get("components", ["plus", "zero", "minus"])
    bump = {"shape": "smooth", "profile": "cos(pi*x/7)*(2 + t)", "acts_on": {names[0]: 1, names[2]: -0.5}}

    def potentials(t, psi):
        return (grid.x[0] ** 2 / 2 + np.outer([1, 0, -0.5], np.cos(np.pi * grid.x[0] / 7) * (2 + t))) * psi

    def reference(psi):
        return lines.integrate(grid, psi, 0.3, potentials=potentials, **terms, **more)

    order = SCHEMES[scheme].order
    coarse, fine = errors(equation | more, [TRAP, bump], scheme, (10, 20) if order == 4 else (40, 80), reference)
    assert np.log2(coarse / fine) > order - 0.1
    assert fine < {1: 2e-2, 2: 2e-4, 4: 1e-7}[order]


@pytest.mark.thorough
def test_a_rough_term_acts_on_each_component_by_its_exact_product():
    grid, weights = dense.Dense([LINE["bounds"]], [48]), np.array([[1], [0], [-0.5]])
    box = {"shape": "box", "size": 1.1, "center": "t", "amplitude": 4, "acts_on": {"a": 1, "c": -0.5}}

    def potentials(t, psi):
        matrix = 4 * grid.toeplitz(dense.box([1.1]), [t])
        return grid.x[0] ** 2 / 2 * psi + weights * np.array([grid.product(matrix, part) for part in psi])

    def reference(psi):
        return lines.integrate(grid, psi, 0.3, potentials=potentials, **GENERAL_DENSE)

    assert errors(GENERAL, [TRAP, box], "strang-efp", [600], reference)[0] < 2e-5


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize(
    ("scheme", "route"),
    [*((name, "auto") for name in SCHEMES), *(("ltsefp", route) for route in ("4N", "2N", "window"))],
)
def test_components_that_do_not_meet_are_scalar_runs(ndim, scheme, route):
    case = busy(ndim, scheme=scheme, product=route)
    wall = {"shape": "box", "size": 2, "center": ["t", 1, -3][:ndim], "amplitude": 700}
    case["potential"] += [wall] * (scheme != "ltsfp")
    both = case | {"equation": {"components": ["a", "b"], "kinetic": [0.5, 0.8], "beta": [[3, 0], [0, 1]]}}
    both["potential"] = [term | {"acts_on": "b"} if term.get("name") == "box" else term for term in case["potential"]]
    both["initial"] = {"psi": [case["initial"]["psi"]] * 2}
    first = solved(case | {"potential": [term for term in case["potential"] if term.get("name") != "box"]})
    second, together = solved(case | {"equation": {"kinetic": 0.8, "beta": 1}}), solved(both)
    assert relative(together.values(), np.array([first.values(), second.values()])) < 1e-12
    row, rows = together.diagnostics(), (first.diagnostics(), second.diagnostics())
    for name in ("mass", "energy", "momentum_x", "force_trap_x"):
        assert row[name] == pytest.approx(rows[0][name] + rows[1][name], abs=1e-11)
    assert (row["mass_a"], row["force_box_x"]) == pytest.approx((rows[0]["mass"], rows[1]["force_box_x"]))


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("scheme", ["strang-efp", "strang-filtered", "blanes-moan"])
def test_a_spinor_keeps_its_mass_and_magnetisation(ndim, scheme):
    solver = started(spinor(ndim, scheme=scheme))
    before = solver.diagnostics()
    solver.advance(0.2)
    after = solver.diagnostics()
    assert [after[name] / before[name] for name in ("mass", "magnetization")] == pytest.approx([1, 1], abs=1e-12)
    assert abs(after["mass_zero"] / before["mass_zero"] - 1) > 1e-3


@pytest.mark.thorough
@pytest.mark.parametrize("make", [mixed, spinor])
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_single_precision_follows_double(make, ndim):
    case = make(ndim)
    assert relative(solved(case | {"numerics": {"precision": "single"}}).values(), solved(case).values()) < 1e-5


def ground(equation, **initial):
    case = {"domain": LINE | {"points": 96}, "equation": {"kinetic": 0.5} | equation, "potential": TRAP}
    return started(case | {"initial": {"ground_state": True} | initial, "time": {"scheme": "auto", "step": 1e-3}})


def test_with_only_the_total_held_a_coupling_picks_its_lowest_level():
    row = ground({"components": ["a", "b"], "beta": 9, "coupling": [[3, "4j"], ["-4j", -3]]}, mass=2).diagnostics()
    assert row["energy"] == pytest.approx(ground({"beta": 9}, mass=2).diagnostics()["energy"] - 10, abs=1e-10)
    assert (row["mass_a"], row["mass_b"], row["coupling_energy"]) == pytest.approx((0.4, 1.6, -10))


def test_an_immiscible_pair_parts_sideways_and_then_stays_put():
    solver = ground({"components": ["a", "b"], "beta": [[30, 45], [45, 30]]}, mass=[0.5, 0.5])
    before = abs(solver.values()) ** 2
    assert abs(before @ solver.space.coordinates[0] / before.sum(1)).min() > 1
    solver.advance(1)
    assert relative(abs(solver.values()) ** 2, before) < 1e-5


@pytest.mark.parametrize(("magnetization", "zero"), [(0, 1), (0.5, 0), (-1, 0)])
def test_a_polar_gas_holds_its_magnetisation(magnetization, zero):
    row = ground(
        {"spin": 1, "beta": 30, "spin_beta": 3, "zeeman": [0, 1e-3]}, magnetization=magnetization
    ).diagnostics()
    assert (row["magnetization"], row["mass_zero"]) == pytest.approx((magnetization, zero), abs=1e-7)


def test_each_species_has_its_mass_and_each_pair_its_reduced_mass():
    from scipy import constants

    lengths, masses = np.array([[100, 20], [20, 60]]), np.array([86.909180529, 40.961825256]) * constants.atomic_mass
    equation = {"components": ["rb", "k"], "scattering_length": [[f"{a} a0" for a in row] for row in lengths]}
    case = {"units": {"species": ["Rb87", "K41"]}, "domain": {"bounds": [[0, 1]] * 3, "points": [4] * 3}}
    solver = solved(case | {"equation": equation, "initial": {"psi": [3, 2]}, "time": {"end": 0.5}})
    g = 2 * np.pi * constants.hbar * lengths * constants.value("Bohr radius") * np.add.outer(1 / masses, 1 / masses)
    assert np.angle(solver.values()[:, 0, 0, 0]) == pytest.approx(-g @ [9e18, 4e18] * 5e-4)


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("equation", {"beta": [[1, 2, 3], [2, 1, 3]]}, "equation.beta: 2 components need a 2×2 matrix"),
        ("equation", {"beta": [[1, 2], [3, 1]]}, "equation.beta: is not symmetric: the entry for a, b"),
        ("equation", {"coupling": [[0, "1j"], ["1j", 0]]}, "equation.coupling: is not Hermitian"),
        ("equation", {"coupling": [[0, "1 + 1j*t"], [1, 0]]}, "not Hermitian at t = "),
        ("equation", {"coupling": [["1j", 0], [0, 0]]}, "a, a must be real"),
        ("equation", {"kinetic": [1, 2, 3]}, "does not match the 2 components"),
        ("equation", {"components": ["a", "A"]}, "the same name"),
        ("equation", {"zeeman": [0, 1]}, "needs equation.spin"),
        ("potential", {"shape": "ball", "radius": 1, "acts_on": ["c"]}, "no component is named 'c'"),
        ("initial", {"psi": [1, 1, 1]}, "one entry for each"),
        ("initial", {"psi": [1, 0], "mass": [1, 1]}, "b is zero everywhere"),
        ("initial", {"psi": None, "ground_state": True, "magnetization": 0.5}, "needs equation.spin"),
    ],
)
def test_a_mistake_is_named(table, keys, words):
    case = mixed(1)
    with pytest.raises(InputError, match=words):
        started(case | {table: keys if table == "potential" else case[table] | keys})


@pytest.mark.parametrize("initial", [{"magnetization": 1.5}, {"magnetization": 0.5, "mass": [1, 1, 1]}])
def test_an_impossible_magnetisation_is_named(initial):
    with pytest.raises(InputError, match="magnetization"):
        problem_of(spinor(1) | {"initial": {"ground_state": True} | initial})
