"""Beams, spin-orbit coupling, higher spin, gain and mixtures' terms, in a hard box and in laboratory units."""

import numpy as np
import pytest

from pgpe import open_run
from pgpe.case.writing import changed
from tests.support import runs
from tests.support.cases import relative, write
from tools.cases import solved

pytestmark = pytest.mark.thorough

PAIR = {"components": ["a", "b"], "scattering_length": [["100 a0", "90 a0"], ["90 a0", "95 a0"]]}
SPEED, RABI = "0.5 mm/s", "100 Hz"
CONSERVATIVE = {
    "beams": PAIR | {"coupling": [[0, f"{RABI}*exp(1j*x/(2 um))"], [f"{RABI}*exp(-1j*x/(2 um))", 0]]},
    "Raman": PAIR | {"spin_orbit": [[[SPEED, 0], [0, f"-{SPEED}"]], 0], "coupling": [[0, RABI], [RABI, 0]]},
    "Rashba": PAIR | {"spin_orbit": [[[0, f"1j*{SPEED}"], [f"-1j*{SPEED}", 0]], [[0, SPEED], [SPEED, 0]]]},
    "Petrov": PAIR | {"lhy": True},
    "spin 2": {"spin": 2, "scattering_length": ["88 a0", "91 a0", "99 a0"], "zeeman": [0, "5 Hz"]},
    "spin 3": {"spin": 3, "scattering_length": ["30 a0", "60 a0", "58 a0", "102 a0"], "zeeman": [0, "5 Hz"]},
}
OPEN = {
    "pair losses": PAIR | {"two_body_loss": [["1e-13 cm^3/s", "3e-13 cm^3/s"], ["3e-13 cm^3/s", 0]]},
    "damping": PAIR | {"damping": [0.01, 0.03], "chemical_potential": ["10 nK", "12 nK"]},
    "source": PAIR | {"source": ["1 nK/um*exp(-(x**2 + y**2)/(2 um)**2 - 2j*t/ms)", 0]},
    "gain": PAIR,
}


def box(name):
    """The walls are over 100 μ high, and there are two points to a healing length."""
    case = {
        "units": {"species": "Rb87"},
        "domain": {"bounds": [["-6 um", "6 um"]] * 2, "points": [32, 32]},
        "equation": (CONSERVATIVE | OPEN)[name] | {"frozen": {"z": "2 kHz"}},
        "potential": [{"shape": "ball", "radius": "4.8 um", "outside": True, "amplitude": "2000 nK"}],
        "initial": {"ground_state": True, "atoms": 900},
        "ground_state": {"starts": 1},
        "time": {"end": "4 ms"},
    }
    if name == "gain":
        case["potential"] += [{"shape": "box", "size": "3 um", "amplitude": "1j*nK*min(t/ms, 1)", "acts_on": "a"}]
    if name in OPEN or name == "Petrov":
        case["initial"]["atoms"] = [400, 500]
    return case


@pytest.mark.parametrize("name", CONSERVATIVE)
def test_a_ground_state_stays_put_for_hundreds_of_healing_times(cli, name):
    assert not cli("run", write("case.toml", box(name)), "-o", "out", "--set=time.end=150 ms").stderr
    run = open_run("out")
    n = abs(run.psi.values) ** 2
    assert relative(n[-1].sum(0), n[0].sum(0)) < 0.01
    assert np.ptp(run.mass.values / 900) < 1e-10
    assert np.ptp(run.energy.values / run.energy.values[0]) < 1e-3


@pytest.mark.parametrize("name", CONSERVATIVE | OPEN)
def test_a_resume_and_single_precision_give_the_same_run(cli, name):
    case = changed(box(name), {"initial.noise": 0.01, "output.snapshot_every": "2 ms"})
    cli("run", write("case.toml", case), "-o", "whole")
    cli("run", "case.toml", "-o", "parts", "--set=time.end=2 ms")
    cli("run", "parts/case.toml", "-o", "parts", "--set=time.end=4 ms", "--resume")
    assert relative(runs.final("parts"), runs.final("whole")) < 1e-11
    start = {"initial": {"file": str(runs.snapshots("whole")[0])}, "numerics": {"precision": "single"}}
    case.pop("ground_state")
    assert relative(abs(solved(case | start).values()), abs(runs.final("whole"))) < 1e-3
    cli("plot", "whole", "--no-movie")


@pytest.mark.parametrize("name", ["beams", "Raman", "Petrov", "spin 2"])
def test_a_run_swings_at_the_frequency_of_its_mode(cli, name):
    cli("modes", write("case.toml", box(name)), "-o", "modes", "--set=modes.count=1", "--set=modes.near=60 Hz")
    omega = abs(float(open_run("modes").omega[0]))
    flags = "--set=initial.mode.file=modes/modes.h5", f"--set=time.end={2 * np.pi / omega}"
    cli("run", "case.toml", "-o", "out", *flags, f"--set=output.snapshot_every={np.pi / omega}")
    first, half, whole = (np.einsum("j...,k...->jk...", own, own.conj()) for own in open_run("out").psi.values)
    if name == "Petrov":  # each component turns at its own chemical potential
        first, half, whole = abs(first), abs(half), abs(whole)
    assert relative(whole, first) < 0.05 * relative(half, first)


@pytest.mark.parametrize("name", ["beams", "Petrov", "spin 2", "pair losses", "source", "gain"])
def test_a_flight_keeps_the_atoms_that_are_not_lost(cli, name):
    case = changed(box(name), {"domain.bounds": [[-12, 12]] * 2, "domain.points": [96, 96], "time.end": 0.1})
    cli("run", write("case.toml", case | {"expansion": {"duration": "2 ms", "release": ["z"]}}), "-o", "out")
    run = open_run("out")
    left = float((abs(run.expansion) ** 2).integrate(["expansion_x", "expansion_y"]).sum() / run.mass[-1])
    assert 0.9 < left < 0.9999 if name == "pair losses" else left == pytest.approx(1, abs=1e-4)
