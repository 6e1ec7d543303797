"""Components, rotation, dipoles and noise on any number of ranks agree with one process."""

import numpy as np
import pytest
from mpi4py import MPI

import pgpe
from pgpe.parallel import tally
from tests.mpi.test_solver import assert_same
from tests.support.cases import busy, cube, mixed, spinor
from tests.support.own_terms import Dispersion, Kernel, Raman, ThreeBody
from tools.cases import solved, started

pytestmark = pytest.mark.mpi


def with_keys(case, **keys):
    return case | {"equation": case["equation"] | keys}


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize(
    ("make", "scheme", "route"),
    [(mixed, "ltsefp", "window"), (mixed, "ltsefp", "4N"), (spinor, "strang-efp", "2N"), (spinor, "auto", "auto")],
)
def test_components(comm, ndim, make, scheme, route):
    case = make(ndim, scheme=scheme, product=route) | {
        "probe": {"name": "p", "shape": "ball", "radius": 3, "wrap": True}
    }
    case["time"]["end"] = 0.007
    assert_same(solved(case, comm), solved(case), "angular_momentum")


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize(("make", "scheme"), [(busy, "ltsefp"), (busy, "strang-efp"), (mixed, "strang-filtered")])
def test_rotation(comm, ndim, make, scheme):
    case = with_keys(make(ndim, scheme=scheme), rotation="1 + 9*t", damping=0.1)
    assert_same(solved(case, comm), solved(case))


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("kernel", ["open", "periodic", ["periodic", "open", "periodic"]], ids=str)
def test_dipoles_with_powers_and_rotation(comm, ndim, kernel):
    keys = {
        "dipolar": 2,
        "dipole_axis": [1, 2, 3],
        "dipolar_kernel": kernel if isinstance(kernel, str) else kernel[:ndim],
    }
    keys |= {"frozen": dict.fromkeys("xyz"[ndim:], 1), "powers": {"coefficient": "1 - 1j", "exponent": 1.5}}
    case = with_keys(busy(ndim, scheme="auto"), rotation=int(ndim > 1 and kernel == "open"), **keys)
    assert_same(solved(case, comm), solved(case))


@pytest.mark.parametrize("ndim", [2, 3])
def test_noise(comm, ndim):
    case = with_keys(mixed(ndim, scheme="auto"), cutoff=2, temperature="1 + t", damping=0.1, seed=7)
    case["initial"]["wigner"] = True
    assert_same(solved(case, comm), solved(case))


@pytest.mark.parametrize(
    "keys", [{"rotation": 0.8, "beta": 20}, {"components": ["a", "b"], "beta": [[9, 20], [20, 9]]}], ids=str
)
def test_seeded_starts(comm, keys):
    case = {"domain": {"bounds": [[-5, 5]] * 2, "points": [22, 18]}, "equation": {"kinetic": 0.5} | keys}
    case |= {"potential": {"shape": "smooth", "profile": "(x**2 + 1.2*y**2)/2"}, "ground_state": {"starts": 2}}
    shared, alone = (solver.search_report["energies"] for solver in (started(case, comm), started(case)))
    assert shared == pytest.approx(alone, abs=1e-8)


@pytest.mark.parametrize("ndim", [2, 3])
def test_all_components_travel_in_one_message(comm, ndim):
    def exchanges(make):
        solver = started(make(ndim, scheme="strang-filtered"), comm)
        solver.advance(0.004)
        tally.traffic.clear()
        solver.advance(0.02)
        return tally.traffic.get("alltoall", 0)

    assert exchanges(spinor) == exchanges(busy) > 0


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_a_users_own_physics_is_that_of_one_rank(ndim):
    def result(comm):
        terms = [Raman(lambda t: 1 + t, np.pi / 4), ThreeBody(), Kernel(lambda kx: 1 / (1 + kx**2))]
        equation = pgpe.Equation(components=["a", "b"], kinetic=0.5, nonlinearity="n/(1 + n)*(2 + x/9)", terms=terms)
        columns = [
            pgpe.Observable(name="in space", formula="x**2"),
            pgpe.Observable(name="over the modes", formula="kx > 0.1", acts_on="b"),
            pgpe.Observable(name="peak", function=lambda s: None if (psi := s.gather()) is None else abs(psi).max()),
        ]
        domain, search = cube(4, *[12, 10, 8][:ndim]), pgpe.GroundState(starts=1, tolerance=1e-10)
        simulation = pgpe.Simulation(
            domain, equation, pgpe.Harmonic(frequency=0.2), observable=columns, ground_state=search, comm=comm
        )
        simulation.advance(0.05)
        simulation = simulation.replace(terms=[Dispersion(lambda kx: abs(kx))], points=[16, 12, 8][:ndim])
        simulation.advance(0.05)
        return simulation.diagnostics()

    assert result(MPI.COMM_WORLD) == pytest.approx(result(MPI.COMM_SELF), rel=1e-7, abs=1e-8)


def test_an_observable_that_sees_only_its_rank_s_part_is_refused_on_all():
    column = pgpe.Observable(name="part", function=lambda s: abs(s.psi).sum())
    simulation = pgpe.Simulation(
        cube(4, 12, 12), initial=pgpe.Initial(psi="exp(-(x - 1)**2 - y**2)"), observable=column
    )
    with pytest.raises(pgpe.InputError, match="gave the ranks different numbers"):
        simulation.diagnostics()


FURTHER = {
    "beams": {"coupling": [[0, "exp(1j*(x - 9*t) - x**2)"], ["exp(1j*(9*t - x) - x**2)", "cos(y)"]]},
    "Raman": {"spin_orbit": [[[1, 0], [0, -1]], [[0, 0], [0, 0]], [[0, 0], [0, "t"]]]},
    "Rashba": {"spin_orbit": [[[0, "1j"], ["-1j", 0]], [[0, 1], [1, 0]], [[0, 0], [0, 0]]]},
    "source": {"source": ["exp(-x**2 - y**2 - 3j*t)", 0]},
    "weighted": {"powers": {"coefficient": 2, "exponent": 1.5, "acts_on": {"a": 1, "b": 3}}},
    "damping": {"damping": [0.1, 0.3], "chemical_potential": [1, 2], "coupling": None},
}


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("name", FURTHER)
def test_terms_that_tell_components_apart_with_an_absorbing_shape(comm, ndim, name):
    keys = {key: value[:ndim] if key == "spin_orbit" else value for key, value in FURTHER[name].items()}
    case = with_keys(mixed(ndim, scheme="auto"), kinetic=0.5, **keys)
    case["potential"] += [{"shape": "ball", "radius": 1, "amplitude": "1 - 0.2j", "acts_on": "b"}]
    case["time"]["end"] = 0.007
    assert_same(solved(case, comm), solved(case))


def test_spin_two_and_dipoles_that_turn(comm):
    case = with_keys(spinor(2, scheme="auto"), spin=2, singlet_beta=3)
    case["initial"]["psi"] = [f"{case['initial']['psi'][0]}*exp({c * c}j)" for c in range(5)]
    turning = with_keys(busy(3, scheme="auto"), dipolar=2, dipole_axis=["sin(40*t)", 0, "cos(40*t)"])
    for own in (case, turning):
        assert_same(solved(own, comm), solved(own))


def test_vortex_lines_and_correlations():
    def tables(comm):
        vortices = [{"position": [0.3, 0.1, 5], "axis": [1, 2, 3], "radius": 3}, {"position": [4.2, 4.3]}]
        initial = pgpe.Initial(psi=1, vortices=[*vortices, {"position": [-4.2, -4.3], "charge": -1}])
        simulation = pgpe.Simulation(cube(7, 30, 28, 26), pgpe.Equation(beta=2), initial=initial, comm=comm)
        simulation.diagnostics("overlap")
        simulation.advance(0.05)
        row = simulation.diagnostics("vortices", "overlap", "correlations")
        return simulation.vortices() | simulation.correlations() | row

    shared, alone = tables(MPI.COMM_WORLD), tables(MPI.COMM_SELF)
    assert alone["vortex_lines"] == 3
    for name, values in alone.items():
        assert shared[name] == pytest.approx(values, rel=1e-9, abs=1e-9), name
