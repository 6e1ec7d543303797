"""Any number of ranks agrees with one process. The grids are ones that most rank counts do not divide."""

from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

from pgpe import Domain, Equation, Initial, InputError, Simulation, Smooth
from pgpe.diagnostics.vortices import find_vortices
from pgpe.parallel import tally
from pgpe.parallel.memory import per_node
from pgpe.stepping.schemes import SCHEMES
from pgpe.stepping.time_of_flight import Flight
from tests.support.cases import POINTS, busy, domain, noise, product
from tools.cases import solved, started

pytestmark = pytest.mark.mpi
OTHER_SHAPES = [
    {"shape": "polygon", "vertices": [[0, 0], [2, 0.3], [0.5, 0.6], [0, 2]], "center": ["t", 1, 0]},
    {"shape": "ball", "radius": ["inf", 0.7, 0.9], "profile": "1 + y*z", "outside": True},
    {"shape": "box", "size": ["inf", "inf", 1], "amplitude": "t"},
    {"shape": "box", "size": [1, "inf", "inf"]},
    {"shape": "disorder", "kind": "steps", "length": 1, "seed": 5},
    {"shape": "disorder", "kind": "speckle", "length": 0.4, "seed": 5},
    {"shape": "rough", "profile": "x + t < y", "oversample": 2},
]


def assert_same(shared, alone, *extras):
    whole = alone.values()
    assert abs(shared.values() - whole[..., *shared.space.value_index]).max() < 1e-12 * abs(whole).max()
    assert shared.diagnostics(extras) == pytest.approx(alone.diagnostics(extras), rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("route", ["4N", "2N", "window"])
def test_each_route(comm, ndim, route):
    case = busy(ndim, product=route) | {"time": {"step": 0.002, "end": 0.005}}
    assert_same(solved(case, comm), solved(case))


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("scheme", sorted(set(SCHEMES) - {"ltsefp"}))
def test_each_scheme_with_a_frame_and_losses(comm, ndim, scheme):
    case = busy(ndim) | {"time": {"scheme": scheme, "step": 0.002, "end": 0.008}}
    case["equation"]["frame_velocity"] = [1, -2, "t"][:ndim]
    if not SCHEMES[scheme].reverses:
        case["equation"]["damping"], case["absorber"] = 0.1, {"width": 1, "strength": 2, "density": 0.1}
    assert_same(solved(case, comm), solved(case))


@pytest.mark.parametrize("term", OTHER_SHAPES, ids=lambda term: term["shape"])
def test_each_shape(comm, term):
    w, index = noise(POINTS[3]), started(busy(3) | {"potential": []}, comm).space.value_index
    alone, _ = product(domain(3), [term], "2N", w, 0.3)
    assert abs(product(domain(3), [term], "window", w, 0.3, comm)[0] - alone[index]).max() < 1e-11 * abs(alone).max()


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("scheme", ["auto", "ltsefp"])
def test_walls_of_each_kind(comm, ndim, scheme):
    case = busy(ndim, [22, 18, 14][:ndim]) | {"time": {"scheme": scheme, "end": 0.05}}
    moving = {"center": ["-2 + 9*t", 2, -4][:ndim], "amplitude": "inf"}
    case["potential"] += [
        {
            "name": "room",
            "shape": "ball",
            "radius": 2.1,
            "center": [1, 3.5, -4.5][:ndim],
            "outside": True,
            "amplitude": 90,
        },
        {"name": "piston", "shape": "box", "size": 3, "wrap": False} | moving,
        {"shape": "box", "size": 2, "amplitude": "1e3*(t > 0.011)*t", "profile": "2 + x"},
        *[{"shape": "polygon", "vertices": [[0, 0], [3, 0.3], [0, 3]]} | moving] * (ndim > 1),
    ]
    assert_same(solved(case, comm), solved(case), *["vortices"] * (ndim > 1))


@pytest.mark.parametrize("ndim", [2, 3])
def test_matched_layers_and_point_values(comm, ndim):
    case = busy(ndim) | {"absorber": {"kind": "matched", "width": 1, "strength": 2, "density": 1}}
    case["initial"] = {"psi": 1 + 0.1 * noise([6] * ndim).real}
    case["potential"][0]["profile"] = noise(POINTS[ndim]).real
    assert_same(solved(case, comm), solved(case))


def test_the_ground_state(comm):
    case = busy(2) | {"initial": {"ground_state": True}}
    assert_same(started(case, comm), started(case))


@pytest.mark.parametrize("ndim", [2, 3])
def test_noise_vortices_and_extras(comm, ndim):
    vortices = [{"position": [x, 1 + i], "charge": (-1) ** i} for i, x in enumerate([-1.2, -0.4, 0.8, 4.8])]
    case = busy(ndim) | {"initial": {"psi": 1, "vortices": vortices, "noise": 0.01, "seed": 4}}
    shared, alone = started(case, comm), started(case)
    assert_same(shared, alone, "vortices", "spectra", "angular_momentum")
    if ndim == 2:
        found, expected = (find_vortices(s.component_states[0]) for s in (shared, alone))
        assert len(found["x"]) == 4
        np.testing.assert_allclose(list(found.values()), list(expected.values()), atol=1e-12)


@pytest.mark.parametrize("ndim", [2, 3])
def test_no_rank_holds_the_whole_field(comm, ndim):
    space = started(busy(ndim) | {"potential": []}, comm).space
    for shape in (space.value_shape, space.mode_shape):
        assert comm.sum(np.prod(shape)) == space.grid.size
        assert np.prod(shape) <= 2 * space.grid.size / comm.size
    assert ndim == 2 or comm.size < 4 or min(space.pencils.processes) > 1


def test_motion_costs_no_communication(comm):
    def traffic(center):
        solver = started(busy(2) | {"potential": {"shape": "ball", "radius": 1, "center": center}}, comm)
        solver.prepare()
        tally.traffic.clear()
        solver.advance(0.02)
        return dict(tally.traffic)

    assert traffic(["t", "sin(t)"]) == traffic([0, 0])


@pytest.mark.parametrize("points", [[256, 130], [48, 46, 44]], ids=str)
@pytest.mark.parametrize(
    ("scheme", "kicks"), [("ltsefp", 1), ("strang-efp", 1), ("strang-filtered", 1), ("blanes-moan", 6)]
)
def test_a_kick_takes_one_exchange_for_each_axis_of_the_ranks(comm, points, scheme, kicks):
    case = busy(len(points), points, scheme, "window") | {"time": {"scheme": scheme, "step": 1e-4, "end": 22e-4}}
    case["potential"][1:] = [{"shape": "ball", "radius": 0.1, "center": ["1 + t", 3, -4][: len(points)]}]
    solver, counts = started(case, comm), []
    for steps in (4, 12, 22):
        tally.traffic.clear()
        solver.advance(steps * 1e-4)
        counts.append(tally.traffic.get("alltoall", 0))
    assert counts[2] - counts[1] == 2 * kicks * sum(n > 1 for n in solver.space.pencils.processes)
    assert_same(solver, solved(case))


@pytest.mark.parametrize(("ndim", "route"), [(2, "window"), (3, "window"), (3, "2N"), (2, "4N")])
def test_single_precision(comm, ndim, route):
    case = busy(ndim, product=route) | {"initial": {"ground_state": True}}
    shared = solved(case | {"numerics": {"product": route, "precision": "single"}}, comm)
    assert abs(shared.values() - solved(case).values()[shared.space.value_index]).max() < 1e-5


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("scheme", ["ltsefp", "strang-filtered"])
def test_protocols_probes_and_the_time_of_flight(comm, ndim, scheme):
    case, middle = busy(ndim, [22, 18, 14][:ndim], scheme), [1, 3.5, -4.5][:ndim]
    case["equation"] |= {"beta": "3 + 50*t", "damping": "t"}
    case["potential"][1:] = [
        {"shape": "box", "size": [1, 0.4, 1][:ndim], "angle": "30*t", "center": middle, "during": [0.003, 1]},
        {
            "shape": "ball",
            "radius": ["1 + 9*t", 1, 1][:ndim],
            "angle": "t",
            "center": [4, 1, -3][:ndim],
            "amplitude": "inf",
        },
    ]
    case["probe"] = {"name": "p", "shape": "ball", "radius": 1.5, "center": middle}
    case["initial"]["vortices"] = [{"position": [1.2, 3.3]}]
    shared, alone = solvers = solved(case, comm), solved(case)
    assert_same(shared, alone)
    shared, alone = flights = [
        Flight(solver.space, solver.problem.model, solver.modes, [0] * (3 - ndim), solver.notices) for solver in solvers
    ]
    for flight in flights:
        flight.fly(0.02, 0.3, lambda: None)
    assert abs(shared.field.values[0] - alone.field.values[0][solvers[0].space.value_index]).max() < 1e-11


def test_an_ensemble_runs_side_by_side(comm):
    def member(beta, part):
        simulation = Simulation(Domain(**domain(2)), Equation(beta=beta), initial=Initial(psi="sin(pi*x/4)"), comm=part)
        for _ in range(1 + beta):
            simulation.advance(0.05)
        return simulation.gather()

    beta = comm.rank % 2
    whole, alone = member(beta, MPI.COMM_WORLD.Split(beta)), member(beta, MPI.COMM_SELF)
    assert (whole is not None) == (comm.rank < 2)
    assert whole is None or abs(whole - alone).max() < 1e-12


def test_a_fault_that_one_rank_sees_is_raised_on_all(comm):
    with pytest.raises(InputError, match="not finite at x = 1"):
        Simulation(Domain(**domain(2)), potential=Smooth(profile="1/(x - 1)"), comm=MPI.COMM_WORLD)


def test_a_field_is_gathered_a_few_rows_at_a_time(comm, monkeypatch):
    monkeypatch.setattr("pgpe.fields.space._GATHERED", 100)
    space, whole = started(busy(3), comm).space, noise(POINTS[3])
    assert np.array_equal(space.collect(whole[space.value_index]), whole) or not comm.is_root


def test_the_ranks_of_a_node_hold_one_copy_of_a_large_array(comm):
    whole = per_node(comm, lambda: noise((300, 300)))
    assert np.array_equal(whole, noise((300, 300)))
    mapped = {line.split()[4] for line in Path("/proc/self/maps").read_text().splitlines() if "/pgpe-" in line}
    assert comm.size == 1 or len(set.intersection(*comm.share(mapped))) == 1


ABRUPT = {
    "frame": {"equation": {"beta": 3, "frame_velocity": ["where(t > 0.0263, 5, 0)", "4*min(t/0.1011, 1)"]}},
    "amplitude": {
        "potential": {"shape": "ball", "radius": 1, "center": [1, 3], "amplitude": "9*(t > 0.0311) + abs(t - 0.1)"}
    },
    "centre": {
        "potential": {"shape": "box", "size": 1, "amplitude": 5, "center": ["t > 0.0511", "3 + 9*abs(t - 0.1)"]}
    },
    "profile": {"potential": {"shape": "smooth", "profile": "cos(pi*x/4)*where(t > 0.0711, 3, 9*t)"}},
    "wall": {
        "potential": {
            "shape": "ball",
            "radius": 1.5,
            "amplitude": "5e3*max(t - 0.0411, 0)",
            "center": ["4*min(t, 0.11)", 1],
        }
    },
}


@pytest.mark.parametrize("kind", ABRUPT)
@pytest.mark.parametrize("scheme", ["ltsefp", "strang-efp", "strang-filtered", "blanes-moan"])
def test_inputs_with_jumps_and_kinks_on_any_ranks_and_with_any_pauses(comm, kind, scheme):
    case = busy(2) | {"time": {"scheme": scheme, "step": 0.002, "end": 0.14}} | ABRUPT[kind]
    shared = started(case, comm)
    for t in (0.0263, 0.027, 0.0312, 0.05, 0.1003, 0.14):
        shared.advance(t)
        shared.diagnostics()
    assert_same(shared, solved(case))
