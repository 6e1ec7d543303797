"""What experiments measure: the overlap, the correlations, n(k), and a sweep's measures."""

import csv
from math import pi
from pathlib import Path

import numpy as np
import pytest

import pgpe
from pgpe import Ball, Cylinder, Equation, Initial, Simulation
from pgpe.case.written_columns import written_columns
from pgpe.diagnostics.measures import FUNCTIONS
from tests.support import runs
from tests.support.cases import busy, cube, mixed, spinor, write
from tools.cases import problem_of

SWING = {
    "domain": {"bounds": [-8, 8], "points": 48},
    "parameters": {"w": 1},
    "equation": {"kinetic": 0.5},
    "potential": {"shape": "smooth", "profile": "w**2*x**2/2"},
    "initial": {"psi": "exp(-w*(x - 1)**2/2)"},
    "time": {"end": 8},
}


def test_the_overlap_of_a_coherent_state_also_after_a_resume(cli):
    write("case.toml", SWING | {"output": {"extras": ["overlap"]}})
    cli("run", "case.toml", "-o", "out", "--set=time.end=2")
    cli("run", "case.toml", "-o", "out", "--resume")
    rows = runs.diagnostics("out")
    assert rows["t"][-1] == 8
    assert rows["overlap"] == pytest.approx(np.exp(np.cos(rows["t"]) - 1), abs=1e-3)


def test_the_correlations_of_a_standing_wave():
    simulation = Simulation(cube(pi, 64), initial=Initial(psi="1 + cos(2*x)"))
    found, fraction = simulation.correlations(), simulation.diagnostics("correlations")["condensate_fraction"]
    r = found["r"]
    assert found["g1"] == pytest.approx((2 + np.cos(2 * r)) / 3)
    assert found["g2"] == pytest.approx(1 + (2 * np.cos(2 * r) + np.cos(4 * r) / 8) / 2.25)
    assert fraction == pytest.approx(2 / 3)


def test_a_wigner_start_of_a_pure_condensate_is_coherent():
    """The half atoms are a third of the mass, and would give a fraction of 0.67 and g₂(0) = 1.56."""
    simulation = Simulation(cube(64, 128, 128), initial=Initial(psi=1, wigner=True))
    row, found = simulation.diagnostics("correlations"), simulation.correlations()
    assert (row["mass"], row["atoms"]) == pytest.approx((1.5 * 128**2, 128**2), 0.02)
    assert row["condensate_fraction"] == pytest.approx(1, abs=0.02)
    assert np.array([found["g1"], found["g2"]]) == pytest.approx(1, abs=0.05)


def test_the_empty_space_behind_a_wall_is_no_loss_of_coherence():
    wall = Ball(radius=5, outside=True, amplitude=3)
    simulation = Simulation(cube(8, 48, 48), Equation(), wall, Initial(psi=1))
    assert simulation.diagnostics("correlations")["condensate_fraction"] == pytest.approx(1)
    assert simulation.correlations()["g1"] == pytest.approx(1)


def test_the_momentum_distribution_of_a_gaussian_in_3d():
    found = Simulation(cube(24, 48, 48, 48), initial=Initial(psi="exp(-(x**2 + y**2 + z**2)/8)", mass=1)).momentum()
    k, density = found["k"][2:7], found["density"][2:7]
    assert density == pytest.approx((4 / pi) ** 1.5 * np.exp(-4 * k**2), 0.12)


def test_a_cylinder_as_a_probe_counts_its_volume():
    probe = Cylinder(name="p", radius=2, length=3, axis="x")
    row = Simulation(cube(4, 16, 16, 16), initial=Initial(psi=1), probe=[probe]).diagnostics()
    assert row["mass_p"] == pytest.approx(12 * pi)


@pytest.mark.thorough
def test_a_hard_cylinder_has_the_ground_state_of_bessel():
    walls = Cylinder(radius=3.1, length=5.3, outside=True, amplitude="inf")
    row = Simulation(cube(4, 32, 32, 32), Equation(), walls, Initial(ground_state=True)).diagnostics()
    assert row["energy"] == pytest.approx((2.404825558 / 3.1) ** 2 + (pi / 5.3) ** 2, 2e-3)


def test_the_default_rows_show_a_tight_trap(cli):
    cli("run", write("case.toml", SWING), "-o", "out", "--set=parameters.w=2")
    assert np.diff(runs.diagnostics("out")["t"]).max() < pi / 10


@pytest.mark.parametrize("seed", range(20))
def test_the_frequency_of_any_sine(seed):
    random = np.random.default_rng(seed)
    t, cycles = np.linspace(3, 10, 200), random.uniform(0.2, 8)
    values = random.normal() + np.cos(2 * pi * cycles * t + random.uniform(0, 7))
    assert FUNCTIONS["frequency"](t, values) == pytest.approx(cycles, 1e-5)
    assert np.isnan([FUNCTIONS["frequency"](t, own) for own in (t, 0 * t + 1)]).all()


@pytest.mark.thorough
def test_a_sweep_measures_whole_histories(cli):
    sweep = "sweep", write("case.toml", SWING), "-o", "out", "--over=parameters.w=1,1.5"
    assert "Did you mean 'mean_x'" in cli(*sweep, "--measure=max(mean_xx)", expect=2).stderr
    assert "expected one of" in cli(*sweep, "--measure=median(mean_x)", expect=2).stderr
    assert not Path("out").exists()
    cli(*sweep, "--measure=amplitude(mean_x)")
    cli(*sweep, "--resume", "--measure=amplitude(mean_x)", "--measure=frequency(mean_x)")
    rows = list(csv.DictReader(Path("out/sweep.csv").read_text().splitlines()))
    assert [float(row["amplitude(mean_x)"]) for row in rows] == pytest.approx([1, 1], 0.02)
    assert [2 * pi * float(row["frequency(mean_x)"]) for row in rows] == pytest.approx([1, 1.5], 1e-3)
    assert len(pgpe.plot_run("out").axes) == 2
    assert "no effect on a sweep" in cli("plot", "out", "--time=1").stderr


@pytest.mark.thorough
@pytest.mark.parametrize("make", [busy, mixed, spinor])
@pytest.mark.parametrize("ndim", [2, 3])
def test_the_columns_that_a_measure_may_name_are_those_of_the_run(cli, make, ndim):
    case = make(ndim, scheme="auto") | {"probe": {"name": "p", "shape": "ball", "radius": 3, "wrap": True}}
    case["output"] = {"extras": ["angular_momentum", "correlations", "overlap", "spectra", "vortices"]}
    case["initial"]["wigner"] = True
    cli("run", write("case.toml", case), "-o", "out")
    assert set(written_columns(problem_of(case))) == set(runs.diagnostics("out"))
