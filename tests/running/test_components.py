"""Runs with the further terms: their files, and all that reads them."""

import shutil
import signal
from itertools import count
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

from pgpe import Ball, Domain, Equation, Initial, InputError, Simulation, open_run
from pgpe.stationary.ground_state import GroundStateSearch
from tests.support import runs
from tests.support.cases import ROOT, busy, domain, mixed, relative, spinor, write
from tests.support.processes import PGPE, needs_mpi, run
from tools.cases import solved, started

OUTPUT = {"snapshot_every": 0.01, "diagnostics_every": 0.004}
NAMES = ["a", "<b> & $c$"]


def whole(ndim):
    case = mixed(ndim, [32, 28, 24][:ndim])
    case["equation"]["components"], case["potential"][1]["acts_on"] = NAMES, NAMES[1:]
    case["probe"] = {"name": "p", "shape": "box", "size": 30, "wrap": False}
    extras = ["momentum", "spectra", *["vortices", "angular_momentum"] * (ndim > 1), *["tracks"] * (ndim == 2)]
    case["initial"]["vortices"] = [{"position": [1.1, 3.4], "acts_on": "a"}] * (ndim > 1)
    return case | {"output": OUTPUT | {"extras": extras}, "expansion": {"duration": 0.05}}


@pytest.mark.thorough
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_a_mixture_is_written_read_drawn_and_exported(cli, ndim):
    cli("check", write("case.toml", whole(ndim)))
    cli("run", "case.toml", "-o", "out")
    (psi, attributes), opened, rows = runs.state(runs.snapshots("out")[-1]), open_run("out"), runs.diagnostics("out")
    assert (attributes["format_version"], list(attributes["components"].astype(str))) == (2, NAMES)
    assert relative(psi, solved(whole(ndim)).values()) < 1e-13
    assert opened.psi.dims == ("t", "component", *"xyz"[:ndim])
    assert np.array_equal(opened.psi.isel(t=-1).sel(component=NAMES[1]), psi[1])
    assert opened.expansion.shape == psi.shape
    assert rows["mass"] == pytest.approx(rows["mass_a"] + rows[f"mass_{NAMES[1]}"])
    assert rows["mass_p_a"] == pytest.approx(rows["mass_a"])
    if ndim == 2:
        assert (rows["vortices_positive_a"][0], rows[f"vortices_positive_{NAMES[1]}"][0]) == (1, 0)
    assert "density.png" in cli("plot", "out", *["--no-movie"] * (ndim != 2)).stdout
    cli("export", "out")
    head = min(Path("out/paraview").glob("*.vti")).read_bytes().partition(b"<AppendedData")[0]
    assert f"density_{NAMES[1]}" in [a.get("Name") for a in ElementTree.fromstring(head + b"</VTKFile>").iter()]


def test_converge_takes_all_components(cli):
    assert "Estimated error" in cli("converge", write("case.toml", spinor(1, scheme="auto")), "-o", "out").stdout


def further(name):
    case = {"spin": spinor, "noise": mixed}.get(name, busy)(2, scheme="auto") | {"output": OUTPUT}
    case["equation"] |= {
        "rotation": {"rotation": "1 + t", "dipolar": 1, "frozen": {"z": 1}},
        "noise": {"cutoff": 5, "temperature": 1, "damping": 0.1},
    }.get(name, {})
    return case


@pytest.mark.thorough
@needs_mpi
@pytest.mark.parametrize("name", ["spin", "rotation", "noise"])
def test_a_run_resumes_on_another_rank_count(cli, name):
    cli("run", write("case.toml", further(name)), "-o", "whole")
    cli("run", "case.toml", "-o", "out", "--set=time.end=0.01")
    run(*PGPE, "run", "case.toml", "-o", "out", "--resume", ranks=3)
    assert relative(runs.final("out"), runs.final("whole")) < 1e-12


def test_a_scalar_run_stays_in_format_1_whatever_its_terms(cli):
    cli("run", write("case.toml", further("rotation")), "-o", "out")
    for path in Path("out").rglob("*.h5"):
        with h5py.File(path) as file:
            assert (file.attrs["format_version"], file["psi"].ndim) == (1, 2)


def test_a_state_of_other_components_is_refused(tmp_path):
    Simulation.from_case(write(tmp_path / "spin.toml", spinor(1))).save(tmp_path / "spin.h5")
    for make in (busy, mixed):
        with pytest.raises(InputError, match="component"):
            Simulation.from_case(write(tmp_path / "case.toml", make(1) | {"initial": {"file": "spin.h5"}}))


def test_format_2_opens_and_resumes(cli):
    shutil.copytree(ROOT / "tests/fixtures/format-2", "old")
    stored = open_run("old").psi.isel(t=-1).load()
    cli("run", "old/case.toml", "-o", "new", "--set=time.end=0.02", "--set=output.snapshot_every=0.01")
    cli("run", "old/case.toml", "-o", "old", "--resume", "--set=time.end=0.02")
    assert list(stored.component) == ["a", "b"]
    assert relative(stored.values, open_run("new").psi.sel(t=0.01).values) < 1e-12
    assert relative(runs.final("old"), runs.final("new")) < 1e-12


def test_a_script_gives_arrays_and_functions_and_runs_into_a_folder(cli):
    plane, coupling = Domain(**domain(2)), np.array([[0, 1j], [-1j, 0.5]])
    equation = Equation(components=("a", "b"), beta=np.array([[3.0, 1], [1, 2]]), coupling=coupling, rotation=0.1)
    start, spoon = np.array([np.ones((22, 18)), np.zeros((22, 18))]), Ball(radius=1, center=[1, 3], acts_on=["b"])
    simulation = Simulation(plane, equation, spoon, Initial(psi=start))
    assert (simulation.components, simulation.gather().shape) == (("a", "b"), (2, 22, 18))
    simulation.psi = simulation.psi[::-1]
    assert simulation.diagnostics()["mass_b"] == pytest.approx(48)
    assert simulation.plot() is not None
    Simulation(plane, equation, spoon, Initial(psi=[1, 0])).run("out", 0.02, progress=False)
    cli("run", "out/case.toml", "-o", "again")
    timed = Equation(
        components=["a", "b"],
        beta=[[3, lambda t: 1], [lambda t: 1, 2]],
        rotation=lambda t: 0.1,
        coupling=[[0, lambda t: 1j], [lambda t: -1j, 0.5]],
    )
    (twin := Simulation(plane, timed, spoon, Initial(psi=[1, 0]))).advance(0.02)
    assert relative(runs.final("again"), runs.final("out")) < 1e-13
    assert relative(twin.psi, runs.final("out")) < 1e-12


def test_thinned_snapshots_and_a_start_on_a_finer_grid(cli):
    cli("run", write("case.toml", mixed(3)), "-o", "out")
    cli("run", "case.toml", "-o", "plane", "--set=output.snapshot_slice={z = -4.5}")
    assert relative(runs.final("plane"), runs.final("out")[..., 4]) < 1e-13
    cli("run", "case.toml", "-o", "thin", "--set=output.snapshot_points=[6, 6, 4]")
    assert runs.final("thin").mean((1, 2, 3)) == pytest.approx(runs.final("out").mean((1, 2, 3)))
    finer = started(mixed(3, [24, 20, 16]) | {"initial": {"file": str(runs.snapshots("out")[-1])}})
    assert relative(finer.values()[:, ::2, ::2, ::2], runs.final("out")) < 1e-13


@pytest.mark.parametrize("kind", ["pinned", "matched"])
def test_layers_keep_a_uniform_mixture_at_rest(kind):
    case = {"domain": domain(2), "equation": {"components": ["a", "b"], "beta": [[3, 1], [1, 2]]}, "time": {"end": 0.2}}
    case |= {"absorber": {"kind": kind, "width": 1, "strength": 3, "density": [4, 1]}, "initial": {"psi": [2, 1]}}
    assert relative(solved(case).values(), np.array([2 * np.exp(-2.6j), np.exp(-1.2j)])[:, None, None]) < 1e-12


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["spin", "rotation", "noise"])
def test_threads_and_single_precision_change_little(name, monkeypatch):
    case = further(name) | {"domain": domain(2, [256, 160]), "time": {"scheme": "auto", "step": 1e-4, "end": 5e-4}}
    alone = solved(case).values().copy()
    assert relative(solved(case | {"numerics": {"precision": "single"}}).values(), alone) < 1e-5
    monkeypatch.setenv("PGPE_THREADS", "2")
    assert relative(solved(case).values(), alone) < 1e-13


@pytest.mark.thorough
@pytest.mark.parametrize(
    "keys", [{"rotation": 0.75, "beta": 20}, {"components": ["a", "b"], "beta": [[9, 20], [20, 9]]}], ids=str
)
def test_a_search_with_several_starts_resumes(cli, keys):
    case = {"domain": {"bounds": [[-5, 5]] * 2, "points": [24, 24]}, "equation": {"kinetic": 0.5} | keys}
    case |= {"potential": {"shape": "smooth", "profile": "(x**2 + 1.1*y**2)/2"}, "ground_state": {"starts": 3}}
    assert "3 starts reached" in cli("ground-state", write("case.toml", case), "-o", "whole").stdout
    wanted = runs.summary("whole")["ground_state"]
    calls, between = count(), GroundStateSearch._check

    def stopping(search, residual):
        if len(search.energies) == 1 and next(calls) == 5:
            signal.raise_signal(signal.SIGUSR1)
        between(search, residual)

    with mock.patch.object(GroundStateSearch, "_check", stopping):
        cli("ground-state", "case.toml", "-o", "out", expect=75)
    cli("ground-state", "case.toml", "-o", "out", "--resume")
    assert runs.summary("out")["ground_state"]["energies"] == pytest.approx(wanted["energies"], rel=1e-8)
    assert runs.summary("out")["energy"] == pytest.approx(min(wanted["energies"]), rel=1e-7)
