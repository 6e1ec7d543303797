"""Checkpoints on one process: resuming, extending, refusing, and damage."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import pgpe
from pgpe.errors import DamagedFile
from pgpe.parallel.comm import ALONE
from pgpe.stepping.schemes import SCHEMES
from pgpe.storage.collective import Part
from pgpe.storage.state import open_state, read_header, read_parts, read_record
from tests.support import runs
from tests.support.cases import ROOT, busy, relative, write
from tools.cases import solved

OUTPUT = {"snapshot_every": 0.006, "diagnostics_every": 0.003, "checkpoint_every": 0.007}
RESUME = ("run", "case.toml", "-o", "out", "--resume")


@pytest.fixture
def finished(cli):
    """A whole run in `whole`, a copy in `out`, and the copy's two checkpoints."""
    cli("run", write("case.toml", busy(2) | {"output": OUTPUT}), "-o", "whole")
    shutil.copytree("whole", "out")
    return sorted(Path("out/checkpoints").iterdir())


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_run_that_stops_at_every_chance_matches_a_whole_one(cli, scheme):
    cli("run", write("case.toml", busy(2, scheme=scheme) | {"output": OUTPUT}), "-o", "whole")
    for _ in range(8):
        assert "--resume" in cli(*RESUME, "--walltime", "0.001s", expect=75).stderr
        assert runs.summary("out")["status"] == "stopped"
    cli(*RESUME)
    runs.assert_same_run("out", "whole")
    assert len(list(Path("out/checkpoints").iterdir())) == 2


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["pcg", "gfdn"])
@pytest.mark.parametrize("command", ["run", "ground-state"])
def test_a_ground_state_search_stops_and_resumes(cli, method, command):
    write("case.toml", busy(2) | {"initial": {"ground_state": True}, "ground_state": {"method": method}})
    cli(command, "case.toml", "-o", "whole")
    for _ in range(4):
        assert "ground-state search" in cli(command, *RESUME[1:], "--walltime", "0.001s", expect=75).stderr
    assert "iteration 4" in cli(command, *RESUME[1:]).stdout
    assert relative(pgpe.open_run("out").psi, pgpe.open_run("whole").psi) < 1e-12


@pytest.mark.parametrize("first_end", [0.012, 0.0131])
def test_raising_the_end_extends_a_finished_run(cli, finished, first_end):
    cli("run", "case.toml", "-o", "out", "--overwrite", "--set", f"time.end={first_end}")
    cli(*RESUME)
    assert relative(runs.final("out"), runs.final("whole")) < 1e-12
    assert runs.diagnostics("out")["t"].tolist() == sorted({first_end, *runs.diagnostics("whole")["t"]})


def test_resuming_a_finished_run_changes_no_result(cli, finished):
    cli(*RESUME)
    runs.assert_same_run("out", "whole")
    assert "already reached" in cli(*RESUME, "--set", "time.end=0.01", expect=2).stderr


@pytest.mark.parametrize(
    ("override", "difference"),
    [
        ("equation.beta=4", "equation.beta: was 3.0, is now 4.0"),
        ("time.step=0.001", "time.step: was 0.002, is now 0.001"),
        ("domain.points=[22, 20]", "domain.points[y]"),
        ("potential.box.center=['t', 3]", "was 4.7+9*t, is now t"),
    ],
)
def test_other_physics_is_refused_with_the_difference(cli, finished, override, difference):
    before = runs.contents("out")
    assert difference in cli(*RESUME, "--set", override, expect=2).stderr
    assert runs.contents("out") == before


@pytest.mark.parametrize("changed", ["file", "amplitude"])
def test_a_changed_image_or_table_is_refused(cli, changed):
    def save(pixel, height):
        np.save("mask.npy", [[1, pixel], [0, 1]])
        Path("ramp.csv").write_text(f"0,0\n1,{height}\n")

    image = {"shape": "image", "file": "mask.npy", "size": 2, "amplitude": "ramp.csv"}
    save(0, 1)
    cli("run", write("case.toml", busy(2) | {"potential": [image]}), "-o", "out")
    save(*((1, 1) if changed == "file" else (0, 2)))
    assert f"potential.0.{changed}: was" in cli(*RESUME, expect=2).stderr


def flip(path, place):
    data = bytearray(path.read_bytes())
    data[place] ^= 0x10
    path.write_bytes(data)


@pytest.mark.parametrize("damage", ["truncated", "flipped", "emptied"])
def test_a_damaged_checkpoint_is_passed_over(cli, finished, damage):
    newest = finished[-1]
    flip(newest, -99) if damage == "flipped" else newest.write_bytes(
        newest.read_bytes()[: 5000 * (damage != "emptied")]
    )
    assert f"Passing over it, to {finished[0].name}" in cli(*RESUME).stderr
    runs.assert_same_run("out", "whole")


@pytest.mark.thorough
def test_a_flipped_byte_anywhere_is_found_or_harmless(finished):
    def content(path):
        psi = Part("psi", (22, 18), (slice(0, 22), slice(0, 18)), np.empty((22, 18), complex))
        with open_state(path) as file:
            described = read_header(file), read_record(file)
        read_parts(ALONE, path, [psi])
        return described, psi.block.tobytes()

    path, found = finished[-1], 0
    whole = content(path)
    for place in np.random.default_rng(0).integers(path.stat().st_size, size=300):
        flip(path, place)
        try:
            assert content(path) == whole
        except DamagedFile:
            found += 1
        flip(path, place)
    assert found > 200


def test_with_no_whole_checkpoint_nothing_is_changed(cli, finished):
    for path in finished:
        flip(path, -99)
    before = runs.contents("out")
    assert "No checkpoint is whole" in cli(*RESUME, expect=1).stderr
    assert runs.contents("out") == before


def test_a_newer_format_is_refused(cli, finished):
    with h5py.File(finished[-1], "r+") as file:
        file.attrs["format_version"] = 3
    assert "format version 3" in cli(*RESUME, expect=2).stderr


def test_a_run_of_format_version_1_opens_and_resumes(cli):
    shutil.copytree(ROOT / "tests/fixtures/format-1", "out")
    assert pgpe.open_run("out").psi.shape == (2, 8, 6)
    cli("run", "out/case.toml", "-o", "out", "--resume", "--set", "time.end=0.04")
    expected = solved(busy(2, [8, 6]) | {"time": {"step": 0.002, "end": 0.04}})
    assert relative(runs.final("out"), expected.values()) < 1e-12
    assert runs.diagnostics("out")["t"].tolist() == [0, 0.02, 0.04]


@pytest.mark.parametrize(
    ("kind", "scheme", "step", "energy"),
    [("automatic", "ltsefp", 0.125, 0.98162374), ("wall", "strang-filtered", 0.025, 1.22245454)],
)
def test_a_stored_run_keeps_the_scheme_and_the_step_that_were_chosen_for_it(cli, kind, scheme, step, energy):
    """The first has no dataset `solver`. The energies are those of whole runs by the code that wrote each."""
    shutil.copytree(ROOT / f"tests/fixtures/format-1-{kind}", "out")
    cli("run", "out/case.toml", "-o", "out", "--resume", "--set", "time.end=1")
    summary = runs.summary("out")
    assert (summary["scheme"], summary["step"], summary["energy"]) == (scheme, step, pytest.approx(energy, 1e-7))
