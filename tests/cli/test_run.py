"""The commands that compute, and the folder that they write."""

import os
import pty
import subprocess
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest

import pgpe
from tests.support import runs
from tests.support.cases import busy, relative, write
from tests.support.processes import PGPE, environment, run
from tools.cases import solved


def test_the_folder_holds_what_the_manual_says(cli):
    case = write("case.toml", busy(2) | {"output": {"snapshot_every": 0.1, "diagnostics_every": 0.05}})
    assert "(100%)" in cli("run", case, "-o", "out", "--set", "time.end=0.333").stdout
    assert [runs.state(path)[1]["t"] for path in runs.snapshots("out")] == [0, 0.1, 0.2, 0.3, 0.333]
    with h5py.File("out/snapshots/000000.h5") as file:
        x, y = np.meshgrid(file["x"], file["y"], indexing="ij")
        assert (x[0, 0], y[0, 0], file["psi"].dtype, file.attrs["format_version"]) == (-3, 0.5, complex, 1)
        assert relative(file["psi"], np.exp(-((x - 1) ** 2 + (y - 3.5) ** 2) / 2 + 1j * x)) < 1e-14
    rows, summary = runs.diagnostics("out"), runs.summary("out")
    assert rows["t"].tolist() == [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.333]
    assert {name: summary[name] for name in rows} == {name: column[-1] for name, column in rows.items()}
    assert (summary["status"], summary["steps"], summary["ranks"]) == ("done", 167, 1)
    assert set(summary["routes"]) == {"box", "2"}
    assert "end = 0.333" in Path("out/case.toml").read_text()
    assert not list(Path("out").rglob(".*"))


def test_output_has_no_effect_on_the_solution(cli):
    case = busy(2, scheme="strang-efp") | {"output": {"snapshot_every": 0.0071, "diagnostics_every": 0.0013}}
    cli("run", write("case.toml", case), "-o", "out")
    assert relative(runs.final("out"), solved(case).values()) < 1e-13


def test_the_kept_case_runs_again_without_its_inputs(cli):
    case = busy(1)
    case["potential"][1]["amplitude"] = "ramp.csv"
    Path("ramp.csv").write_text("0,1\n1,50\n")
    cli("run", write("case.toml", case), "-o", "a folder")
    Path("ramp.csv").unlink()
    cli("run", "a folder/case.toml", "-o", "again")
    runs.assert_same_run("again", "a folder")


def test_a_run_is_replaced_only_on_request_and_other_files_stay(cli):
    cli("run", write("case.toml", busy(1)), "-o", "out", "--set", "output.snapshot_every=0.004")
    Path("out/notes.txt").write_text("mine")
    before = runs.contents("out")
    assert "--overwrite" in cli("run", "case.toml", "-o", "out", expect=2).stderr
    cli("run", "case.toml", "-o", "out", "--overwrite", "--set", "initial.psi=0", expect=2)
    assert runs.contents("out") == before
    cli("run", "case.toml", "-o", "out", "--overwrite")
    assert len(runs.snapshots("out")) == 2
    assert Path("out/notes.txt").read_text() == "mine"


@pytest.mark.thorough
def test_a_name_stays_text_in_tables_and_pictures(cli):
    case, name = busy(1), 'a,"b" $\\x$ <c>'
    case["potential"][1]["name"] = name
    cli("run", write("case.toml", case), "-o", "out")
    cli("plot", "out", "--no-movie")
    assert f"force_{name}_x" in runs.diagnostics("out")


def test_a_blow_up_exits_with_3_and_says_so_in_the_summary(cli):
    overrides = ["--set=potential.box.amplitude=1e7", "--set=time.end=2", "--set=numerics.walls=exact"]
    assert "Likely cause" in cli("run", write("case.toml", busy(1)), "-o", "out", *overrides, expect=3).stderr
    assert runs.summary("out")["status"] == "failed"
    assert np.isfinite(runs.final("out")).all()


def test_a_ground_state_needs_no_time_and_starts_a_run(cli):
    case = {key: table for key, table in busy(2).items() if key not in ("time", "initial")}
    cli("ground-state", write("rest.toml", case), "-o", "rest")
    cli("run", write("case.toml", busy(2) | {"initial": {"file": "rest/ground_state.h5"}}), "-o", "out")
    assert runs.diagnostics("out")["energy"][0] == pytest.approx(runs.summary("rest")["energy"], rel=1e-13)
    assert runs.summary("rest")["mass"] == pytest.approx(1)
    cli("ground-state", "rest.toml", "-o", "short", "--set", "ground_state.max_iterations=2", expect=3)
    assert not Path("short/ground_state.h5").exists()


def test_the_automatic_step_keeps_within_the_bound(cli):
    cli("run", write("case.toml", busy(3)), "-o", "out", "--set", "time.step=auto", "--set", "time.tolerance=inf")
    kinetic, mean_field, jumps = 0.5 * sum((np.pi / h) ** 2 for h in (8 / 12, 6 / 10, 5 / 8)), 3, 4 + 3
    assert 0.6 * np.pi < runs.summary("out")["step"] * (kinetic + 2 * mean_field + jumps) <= np.pi


def test_snapshots_can_be_a_slice_with_fewer_modes(cli):
    case = busy(3) | {"initial": {"psi": "exp(2j*pi*(x/8 - y/6))*(2 + sin(2*pi*z/5)) + cos(2*pi*5*x/8)"}}
    case["output"] = {"snapshot_points": [6, 4, 4], "snapshot_slice": {"z": -3.21}}
    cli("run", write("case.toml", case), "-o", "out")
    first = pgpe.open_run("out").psi[0]
    assert (first.dims, first.shape, first.z) == (("x", "y"), (6, 4), -3.21)
    expected = np.exp(2j * np.pi * (first.x / 8 - first.y / 6)) * (2 + np.sin(2 * np.pi * -3.21 / 5))
    assert relative(first, expected.values) < 1e-13


def test_a_run_opens_lazily_with_named_coordinates(cli):
    cli("run", write("case.toml", busy(3) | {"output": {"snapshot_every": 0.01}}), "-o", "out")
    data, last = pgpe.open_run("out"), runs.final("out")
    assert data.psi.dims == ("t", "x", "y", "z")
    assert data.mass.values.tolist() == runs.diagnostics("out")["mass"].tolist()
    assert data.psi.isel(t=slice(0, 0)).values.shape == (0, 12, 10, 8)
    Path("out/snapshots/000000.h5").unlink()
    assert (data.psi.sel(t=0.02, y=0.5).values == last[:, 0]).all()
    assert (data.psi.isel(t=-1, x=[5, 1], z=[2, 2, 0]).values == last[[5, 1]][..., [2, 2, 0]]).all()


def test_extras_add_columns_and_tables(cli):
    case = busy(2) | {"output": {"extras": ["vortices", "spectra", "angular_momentum"]}}
    case["initial"]["vortices"] = [{"position": [1.1, 3.4]}]
    cli("run", write("case.toml", case), "-o", "out")
    assert {"vortices_positive", "compressible_energy", "angular_momentum_z"} < set(runs.diagnostics("out"))
    assert runs.table("out/vortices/000001.csv")["charge"].tolist() == [1]
    assert list(runs.table("out/spectra/000001.csv")) == ["k", "compressible", "incompressible"]


def test_check_reports_on_the_case(cli):
    report = cli("check", write("case.toml", busy(3)), "--ranks", 6).stdout
    for words in ("6 pencils on a 3×2 process grid", "potential.box: ", "memory per rank", "step limit", "disk use"):
        assert words in report


def test_doctor_finds_no_fault(cli):
    report = cli("doctor").stdout
    assert all(subject in report for subject in ("MPI", "FFT", "HDF5", "threads"))


@pytest.mark.thorough
def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path):
    reader, terminal = pty.openpty()
    command, shown = [*PGPE, "run", write(tmp_path / "case.toml", busy(1)), "-o", tmp_path / "out"], b""
    with subprocess.Popen(command, stdout=terminal, env=environment()) as process, suppress(OSError):
        os.close(terminal)
        while chunk := os.read(reader, 4096):
            shown += chunk
    os.close(reader)
    assert process.returncode == 0
    assert b"%|" in shown


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("scheme", "route", "initial"),
    [("ltsefp", "window", {"ground_state": ["trap"]}), ("strang-efp", "2N", None), ("ltsefp", "4N", None)],
)
def test_the_memory_estimate_is_within_a_quarter_of_the_peak(cli, scheme, route, initial):
    case = busy(3, [96, 96, 96] if route == "4N" else [160, 128, 128], scheme, route)
    case["potential"][1:] = [{"name": "ball", "shape": "ball", "radius": 0.2, "center": ["t", 3, -4]}]
    case |= {"initial": initial or case["initial"], "ground_state": {"tolerance": 0.3}}
    case["time"] |= {"step": 1e-5, "end": 1e-5}
    size, unit = cli("check", write("case.toml", case)).stdout.partition("memory per rank:")[2].split()[:2]
    run(*PGPE, "run", "case.toml", "-o", "out")
    estimate = float(size) * {"MB": 1e6, "GB": 1e9}[unit]
    assert estimate == pytest.approx(runs.summary("out")["peak_memory_per_rank"], rel=0.25)
