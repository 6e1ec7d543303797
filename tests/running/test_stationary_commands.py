"""pgpe stationary, modes and branch as commands: with units, stops, sweeps, pictures, and runs that start from them."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import constants

from pgpe import open_run
from tests.support import runs
from tests.support.cases import ROOT, relative, thorough, write
from tests.support.stationary_cases import (
    DOUBLE_VORTEX,
    GROUND,
    RING_WITH_BARRIER,
    SOLITON,
    TRAP,
    case,
    guess,
    simulation,
)

LABORATORY = {
    "units": {"species": "Rb87"},
    "domain": {"bounds": ["-30 um", "30 um"], "points": 128},
    "equation": {"scattering_length": "100 a0", "frozen": {"y": "1 kHz", "z": "1 kHz"}},
    "potential": {"name": "trap", "shape": "harmonic", "frequency": "20 Hz"},
    "initial": {"ground_state": True, "atoms": 100},
}
FOLD = ("--vary", "equation.frame_velocity.0", "--to", 0.7)
SHORT_RING = RING_WITH_BARRIER | {"domain": {"bounds": [-20, 20], "points": 160}}
VORTEX = case(6, [32, 32], 20, TRAP, guess(vortices=[(0.2, 0, 1)]))


def test_a_stationary_state_is_written_and_starts_a_run(cli):
    cli("stationary", write("case.toml", SOLITON | {"initial": {"psi": "x*exp(-x**2/16)", "mass": 1}}), "-o", "out")
    assert runs.summary("out")["residual"] < 1e-11
    found = abs(open_run("out").psi[0].values)
    later = SOLITON | {"initial": {"file": "out/stationary.h5"}, "time": {"end": 0.5, "scheme": "blanes-moan"}}
    cli("run", write("run.toml", later), "-o", "out", "--overwrite")
    assert Path("out/stationary.h5").exists()
    assert relative(abs(open_run("out").psi[-1].values), found) < 1e-4


def test_modes_and_branches_in_laboratory_units(cli):
    assert "stable" in cli("modes", write("case.toml", LABORATORY), "-o", "modes", "--set=modes.count=2").stdout
    modes = open_run("modes")
    assert (float(modes.frequency[0]), modes.frequency.units) == (pytest.approx(20, rel=1e-7), "Hz")
    assert modes.u.shape == (2, 128)
    cli("modes", "case.toml", "-o", "near", "--set=modes.count=1", "--set=modes.near=35 Hz")
    assert float(open_run("near").frequency[0]) == pytest.approx(float(modes.frequency[1]))

    ideal, vary = "--set=equation.scattering_length=0", ("--vary", "potential.trap.frequency")
    assert "unit" in cli("branch", "case.toml", "-o", "out", *vary, "--to", 30, expect=2).stderr
    cli("branch", "case.toml", "-o", "out", ideal, *vary, "--to", "0.03 kHz")
    branch = open_run("out")
    frequencies = branch["potential.trap.frequency"]
    assert (frequencies.units, float(frequencies[-1])) == ("Hz", pytest.approx(30))
    assert branch.chemical_potential.values == pytest.approx(constants.h * frequencies.values / 2 / constants.k * 1e9)


@pytest.mark.parametrize("points", [256, thorough(320)], ids=["same grid", "finer grid"])
def test_a_run_from_a_mode_swings_at_its_frequency(cli, points):
    cli("modes", write("case.toml", SOLITON), "-o", "modes", "--set=modes.count=3")
    initial = guess("1j*x*exp(-x**2/16)", mode={"file": "modes/modes.h5", "number": 2, "amplitude": 1e-4})
    run = SOLITON | {
        "initial": initial,
        "time": {"end": 4, "scheme": "blanes-moan"},
        "output": {"diagnostics_every": 0.1},
    }
    cli("run", write("run.toml", run), "-o", "out", f"--set=domain.points={points}")
    rows, omega = runs.diagnostics("out"), float(open_run("modes").omega[2])
    slope, mean = np.polyfit(wave := np.cos(omega * rows["t"]), rows["rms_x"], 1)
    assert abs(rows["rms_x"] - mean - slope * wave).max() < 0.01 * abs(slope)
    other = cli("run", "run.toml", "-o", "other", "--set=initial.psi=exp(-x**2/16)", expect=2)
    assert "modes of another state" in other.stderr
    Path("modes/modes.h5").unlink()
    cli("plot", "out", "--no-movie")


def test_a_stored_file_of_modes_still_starts_a_run():
    """It has the Kohn mode of an ideal gas, ψ = π^(−1/4)·exp(−x²/2) and u = √2·x·ψ."""
    stored = str(ROOT / "tests/fixtures/format-1-modes/modes.h5")
    state = simulation(case(6, [32], 0, TRAP, {"file": stored, "mode": {"file": stored, "amplitude": 0.1}}))
    (x,) = state.coordinates
    assert relative(state.psi, np.pi**-0.25 * np.exp(-(x**2) / 2) * (1 + 0.1 * 2**0.5 * x)) < 1e-5


@pytest.mark.thorough
def test_a_run_from_a_growing_mode_grows_at_its_rate(cli):
    cli("modes", write("case.toml", DOUBLE_VORTEX | {"modes": {"count": 1, "near": 2.09}}), "-o", "modes")
    initial = {"file": "modes/modes.h5", "mode": {"file": "modes/modes.h5", "amplitude": 1e-4}}
    observables = [{"name": "a", "formula": "x**2 - y**2"}, {"name": "b", "formula": "2*x*y"}]
    run = DOUBLE_VORTEX | {"initial": initial, "time": {"end": 20}, "observable": observables}
    cli("run", write("run.toml", run), "-o", "out")
    rows = runs.diagnostics("out")
    assert np.polyfit(rows["t"], np.log(np.hypot(rows["a"], rows["b"])), 1)[0] == pytest.approx(0.11850079, rel=2e-3)


@pytest.mark.parametrize(
    ("command", "document", "flags", "column"),
    [
        ("stationary", SOLITON | {"initial": guess("tanh(3*x - 0.2)*exp(-x**2/30)")}, (), "psi"),
        pytest.param("stationary", VORTEX, (), "psi", marks=pytest.mark.thorough),
        pytest.param("modes", VORTEX | {"modes": {"count": 2}}, (), "omega", marks=pytest.mark.thorough),
        pytest.param("branch", SHORT_RING, FOLD, "energy", marks=pytest.mark.thorough),
    ],
    ids=["soliton", "vortex", "modes", "branch"],
)
def test_stops_at_every_turn_change_nothing(cli, command, document, flags, column):
    cli(command, write("case.toml", document), "-o", "whole", *flags)
    stops = 0
    while cli(command, "case.toml", "-o", "out", *flags, "--resume", "--walltime=0.001s", expect=None).returncode == 75:
        stops += 1
        assert stops < 200
    assert stops
    assert runs.summary("out")["status"] == "done"
    assert relative(open_run("out")[column].values, open_run("whole")[column].values) < 1e-7
    cli(command, "case.toml", "-o", "out", *flags, "--resume")
    changed = cli(command, "case.toml", "-o", "out", *flags, "--resume", "--set=equation.beta=2", expect=2)
    assert "other physics" in changed.stderr
    cli(command, "case.toml", "-o", "out", *flags, "--overwrite")


def test_a_run_is_resumed_within_newtons_method(cli):
    write("case.toml", SOLITON | {"initial": guess("tanh(3*x - 0.2)*exp(-x**2/30)"), "time": {"end": 0.01}})
    assert "stationary-state search" in cli("run", "case.toml", "-o", "out", "--walltime=0.001s", expect=75).stderr
    assert "of the stationary state" in cli("run", "case.toml", "-o", "out", "--resume").stdout
    assert runs.summary("out")["chemical_potential"] == pytest.approx(14.850463793, rel=1e-5)


@pytest.mark.thorough
def test_a_branch_that_fails_keeps_its_points(cli):
    """At μ = ½ the state vanishes."""
    write("case.toml", case(8, [48], 1, TRAP, GROUND | {"chemical_potential": 0.7}))
    result = cli("branch", "case.toml", "-o", "out", "--vary", "initial.chemical_potential", "--to", 0.3, expect=3)
    assert "The branch stops at initial.chemical_potential = 0.5" in result.stderr
    assert len(open_run("out").mass) > 5


def test_sweeps(cli):
    write("case.toml", case(8, [64], 0, TRAP, GROUND) | {"modes": {"count": 2}})
    sweep = ("sweep", "case.toml", "--over", "potential.0.frequency=0.2,0.3")
    for flags in ((), ("--resume",)):
        cli(*sweep, "-o", "out", "--command", "modes", *flags)
        rows = list(csv.DictReader(Path("out/sweep.csv").read_text().splitlines()))
        assert [float(row["omega_1"]) for row in rows] == pytest.approx([0.8 * np.pi, 1.2 * np.pi])
    assert "--over" in cli(*sweep, "-o", "other", "--vary", "equation.beta", expect=2).stderr
    cli(*sweep, "-o", "branches", "--command", "branch", "--vary", "equation.beta", "--to", 0.1)
    assert "reached" in Path("branches/sweep.csv").read_text()


@pytest.mark.parametrize("ndim", [1, thorough(2), thorough(3)])
def test_pictures(cli, ndim):
    pair = {"components": ["a", "b"]} if ndim < 3 else {}
    write("case.toml", case(5, [20] * ndim, 1, TRAP, GROUND, **pair))
    cli("modes", "case.toml", "-o", "modes", "--set=modes.count=2")
    assert {"spectrum.png", "modes.png"} <= {Path(line).name for line in cli("plot", "modes").stdout.splitlines()}
    if ndim == 1:
        cli("branch", "case.toml", "-o", "branch", "--vary", "equation.beta", "--to", 2)
        assert "branch.png" in cli("plot", "branch", "--no-movie").stdout
