"""Probes, the momentum distribution, tracks and the time of flight, against closed forms."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.special import erf

from pgpe import Ball, Box, Equation, Harmonic, Initial, InputError, Simulation, Vortex, open_run
from pgpe.diagnostics.tracks import Tracker
from pgpe.fields.grid import Axis, Grid
from tests.support import runs
from tests.support.cases import cube, relative, write


def test_probes_between_the_grid_points():
    probes = [Box(name="side", size=[7.7, "inf"], center=[4.15, 0]), Ball(name="disc", radius=1.23)]
    row = Simulation(cube(8, 48, 48), initial=Initial(psi="exp(0.7j - (x**2 + y**2)/2)"), probe=probes).diagnostics()
    assert row["mass_side"] == pytest.approx(np.pi / 2 * (1 - erf(0.3)), rel=1e-10)
    assert row["mass_disc"] == pytest.approx(np.pi * -np.expm1(-(1.23**2)), rel=1e-10)
    assert (row["phase_side"], row["winding_disc"]) == pytest.approx((0.7, 0))
    assert "winding_side" not in row


def test_the_winding_counts_what_the_rim_holds():
    vortices = [Vortex(position=[0.4, 0.1], charge=-2), Vortex(position=[2, 0])]
    probes = [Ball(name=name, radius=r, center=[x, 0]) for name, r, x in (("a", 1, 0), ("b", 3, 0), ("c", 0.8, 2))]
    start = Initial(psi="exp(-(x**2 + y**2)/8)", vortices=vortices)
    row = Simulation(cube(10, 96, 96), initial=start, probe=probes).diagnostics()
    assert [row[f"winding_{name}"] for name in "abc"] == [-2, -1, 1]


@pytest.mark.parametrize(
    ("probe", "words"),
    [
        (Ball(name="p", radius=1, center=[20, 0]), "probe.p: spans x = 19 to 21, outside domain.bounds"),
        (Ball(name="p", radius=1, center=[0, 7.5]), "beyond domain.bounds"),
        (Ball(radius=1), "probe.0.name: this key is required"),
        (Ball(name="p", radius=1, amplitude=2), "only marks a region"),
        (Harmonic(name="p", frequency=1), "a probe is a region"),
    ],
)
def test_a_wrong_probe_is_named(probe, words):
    with pytest.raises(InputError, match=words):
        Simulation(cube(8, 16, 16), probe=probe)


def test_the_momentum_distribution_of_a_moving_gaussian():
    found = Simulation(cube(12, 96), initial=Initial(psi="exp(2j*x - x**2/2)")).momentum()
    assert relative(found["n"], np.exp(-((found["k"] - 2) ** 2))) < 1e-12


def test_ids_last_through_the_edge_a_birth_and_an_annihilation():
    tracker, ids = Tracker(Grid((Axis(0, 20, 100),) * 2)), []
    for t in range(8):
        present = [((18 + 0.6 * t) % 20, 5, 1), *[(8, 9 + 0.1 * t, 1), (8, 10 - 0.1 * t, -1)] * (t < 4)]
        present += [(14, 14, 1), (14, 15 + 0.2 * t, -1)] * (t >= 4)
        order = np.random.default_rng(t).permutation(len(present))
        rows = tracker.follow(t, dict(zip(("x", "y", "charge"), np.array(present)[order].T)), 1)
        ids.append(dict(zip(zip(rows["y"] // 7, rows["charge"]), rows["id"])))
    assert ids[0] == ids[3]
    assert ids[4] == ids[7]
    assert ids[7][0, 1] == ids[0][0, 1]
    assert {ids[7][2, 1], ids[7][2, -1]} == {3, 4}


@pytest.mark.thorough
def test_a_vortex_in_a_hard_disc_keeps_its_id_through_a_resume_and_circles_as_its_image_says(cli):
    case = {
        "domain": {"bounds": [[-14, 14]] * 2, "points": [56, 56]},
        "equation": {"kinetic": 0.5, "beta": 1},
        "potential": {"shape": "ball", "radius": 12.5, "outside": True, "amplitude": "inf"},
        "initial": {"ground_state": True, "chemical_potential": 1, "vortices": [{"position": [3, 0]}]},
        "time": {"end": 100},
        "output": {"extras": "tracks", "diagnostics_every": 2},
    }
    write("case.toml", case)
    cli("run", "case.toml", "-o", "out", "--set=time.end=40")
    cli("run", "case.toml", "-o", "out", "--resume")
    run = open_run("out")
    assert (run.track_id.values.tolist(), run.track_t.values.tolist()) == ([0] * 51, list(range(0, 101, 2)))
    rate = np.polyfit(run.track_t, np.unwrap(np.arctan2(run.track_y, run.track_x)), 1)[0]
    assert rate == pytest.approx(1 / (11.5**2 - 3**2), rel=0.15)
    assert "tracks.png" in cli("plot", "out", "--no-movie").stdout


def flown(simulation, duration, folder):
    assert simulation.expand(duration, folder / "flown.h5")["spill"] < 1e-5
    with h5py.File(folder / "flown.h5") as file:
        return file["psi"][...], np.meshgrid(*(file[name][...] for name in "xyz" if name in file), indexing="ij")


@pytest.mark.parametrize("points", [[64], [48, 40], [36, 32, 40]], ids=str)
def test_a_free_packet_has_its_closed_form_phase_and_all(tmp_path, points):
    squares = " + ".join(f"{name}**2" for name in "xyz"[: len(points)])
    psi, mesh = flown(Simulation(cube(7, *points), initial=Initial(psi=f"exp(-({squares})/2 + 1j*x)")), 15, tmp_path)
    moved, spread = sum(x**2 for x in (mesh[0] - 30, *mesh[1:])), 1 + 30j
    assert relative(psi, np.exp(-moved / (2 * spread) + 1j * (mesh[0] - 15)) / np.sqrt(spread) ** len(points)) < 1e-4


@pytest.mark.parametrize("beta", [5, 300])
def test_a_twentyfold_expansion_meets_the_law_of_two_dimensions(tmp_path, beta):
    simulation = Simulation(cube(10, 96, 96), Equation(kinetic=0.5, beta=beta), Harmonic(frequency="1/(2*pi)"))
    before, scale = simulation.psi, np.hypot(1, 20)
    psi, (x, _) = flown(simulation, 20, tmp_path)
    waves = np.exp(2j * np.pi * np.outer(x[:, 0] / scale + 10, np.fft.fftfreq(96, 20 / 96))) * (
        abs(x[:, :1]) < 10 * scale
    )
    expected = abs(waves @ np.fft.fft2(before, norm="forward") @ waves.T / scale) ** 2
    assert relative(abs(psi) ** 2, expected) < 1e-3
    assert np.array_equal(simulation.psi, before)


@pytest.mark.thorough
@pytest.mark.parametrize("charge", [0, 1])
def test_a_released_ring_keeps_a_hole_if_it_carries_a_current(cli, charge):
    case = {
        "domain": {"bounds": [[-12, 12]] * 2, "points": [72, 72]},
        "equation": {"kinetic": 0.5, "beta": 20},
        "initial": {"psi": f"(x + 1j*y)**{charge}*exp(-(x**2 + y**2 - 16)**2/100)", "mass": 1},
        "time": {"end": 0},
        "expansion": {"duration": 30},
    }
    cli("run", write("case.toml", case), "-o", "out")
    n = abs(open_run("out").expansion) ** 2
    assert (n[36, 36] / n.max()).item() == pytest.approx(1 - charge, abs=1e-4)
    assert n.sum().item() * (24 / 72 * runs.summary("out")["expansion"]["scales"][0]) ** 2 == pytest.approx(1)
    assert "expansion.png" in cli("plot", "out").stdout
    cli("run", write("case.toml", {k: v for k, v in case.items() if k != "expansion"}), "-o", "out", "--resume")
    assert not Path("out/expansion.h5").exists()


def test_a_faint_halo_does_not_keep_a_cloud_from_expanding_but_a_uniform_axis_stays(tmp_path):
    start = Initial(psi="exp(-x**2/2) + 0.04")
    assert (
        np.array(Simulation(cube(20, 512, 8), initial=start).expand(9, tmp_path / "f.h5")["scales"]) > 1
    ).tolist() == [True, False]


def test_checkpoints_during_a_flight_leave_it_alone(cli):
    case = {"domain": {"bounds": [-12, 12], "points": 128}, "equation": {"beta": 2}, "initial": {"psi": "exp(-x**2)"}}
    write("case.toml", case | {"time": {"end": 0.01}, "expansion": {"duration": 3}})
    cli("run", "case.toml", "-o", "calm")
    cli("run", "case.toml", "-o", "busy", "--set=output.checkpoint_every=0.0001s")
    assert np.array_equal(open_run("busy").expansion, open_run("calm").expansion)


@pytest.mark.parametrize(("count", "side"), [(60, 20), (900, 200)])
def test_vortices_are_paired_as_by_the_whole_matrix_of_distances(count, side):
    random, tracker = np.random.default_rng(count), Tracker(Grid((Axis(0, side, 2 * side),) * 2))
    before, charge = random.uniform(0, side, (count, 2)), np.resize([1, -1], count)
    after = (before + random.normal(0, 0.8, before.shape)) % side
    for t, places in enumerate((before, after)):
        rows = tracker.follow(t, {"x": places[:, 0], "y": places[:, 1], "charge": charge}, 1)
    squares = (((after - before[:, None] + side / 2) % side - side / 2) ** 2).sum(2)
    costs = np.where(charge == charge[:, None], np.minimum(squares - 2**2, 0), 0)  # the reach is two cells and speed·t
    old, new = linear_sum_assignment(costs)
    kept = costs[old, new] < 0
    assert rows["id"][rows["id"] < count].tolist() == old[kept].tolist()
    assert rows["x"][rows["id"] < count].tolist() == after[new[kept], 0].tolist()
