"""Which runs a sweep makes, and which of them count."""

import csv
import os
import signal
from pathlib import Path

import numpy as np
import pytest

from pgpe.errors import InputError
from pgpe.reading.ranges import read_values
from tests.support import runs
from tests.support.cases import busy, write
from tests.support.processes import PGPE, needs_mpi, running, wait_for, workers

NOISY = busy(1) | {"initial": busy(1)["initial"] | {"noise": 0.1}}
SWEEP = ("sweep", "case.toml", "-o", "out")


def statuses(folder="out"):
    with Path(folder, "sweep.csv").open(newline="") as stream:
        return [row["status"] for row in csv.DictReader(stream)]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1..3,7", ["1", "2", "3", "7"]),
        ("14 Hz..16 Hz", ["14 Hz", "15 Hz", "16 Hz"]),
        ("10..30 Hz step 10", ["10 Hz", "20 Hz", "30 Hz"]),
        ("0.1 mm/s..0.3 mm/s:0.1 mm/s", ["0.1 mm/s", "0.2 mm/s", "0.3 mm/s"]),
        ("1..-1:-1", ["1", "0", "-1"]),
        ("0,5 nK,1 kHz", ["0", "5 nK", "1 kHz"]),
        ("1e-3,-1,(1-3),1-t", ["1e-3", "-1", "(1-3)", "1-t"]),
    ],
)
def test_lists_and_ranges(text, values):
    assert read_values(text) == values


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0.1,0.2,0.3 kHz", "0.1 could be in kHz"),
        ("1-3", "a range or a difference"),
        ("1–3 Hz", "a range or a difference"),
        ("0.1..0.5", "needs its step"),
        ("1 Hz..2 kHz", "Use one"),
        ("3..1", "must rise"),
    ],
)
def test_unclear_values_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        read_values(text)


@pytest.mark.thorough
def test_a_sweep_over_a_frequency_needs_its_unit_and_is_drawn_in_it(cli):
    case = {
        "units": {"species": "Rb87", "energy": "Hz"},
        "parameters": {"f": "20 Hz"},
        "initial": {"ground_state": True},
    }
    case |= {"domain": {"bounds": [-20, 20], "points": 64}, "potential": {"shape": "harmonic", "frequency": "f"}}
    write("case.toml", case | {"time": {"end": 0.01}})
    assert "could be in that unit" in cli(*SWEEP, "--over=parameters.f=14..28", expect=2).stderr
    assert cli(*SWEEP, "--over=parameters.f=14 Hz..28 Hz", "--count").stdout == "15\n"
    assert not Path("out").exists()
    cli(*SWEEP, "--over=parameters.f=14 Hz..28 Hz:14")
    assert [runs.summary(f"out/parameters.f={f} Hz")["energy"] for f in (14, 28)] == pytest.approx([7, 14], 1e-6)
    assert Path(cli("plot", "out").stdout.strip()).exists()


@pytest.mark.parametrize(
    ("case", "key", "words"),
    [
        (busy(1), "initial.seed", "This case has no noise"),
        (busy(1) | {"parameters": {"a": 1}}, "parameters.a", "Check that some formula uses it"),
        (
            busy(1) | {"equation": {"cutoff": 9, "temperature": 1, "damping": 0.1}, "time": {"end": 0.01}},
            "initial.seed",
            "Sweep equation.seed",
        ),
        (NOISY | {"equation": {"cutoff": 9}, "time": {"end": 0.01}}, "equation.seed", "Sweep initial.seed"),
    ],
)
def test_a_key_that_changes_nothing_is_refused(cli, case, key, words):
    write("case.toml", case)
    assert words in cli(*SWEEP, f"--over={key}=1..3", expect=2).stderr


def test_a_seed_may_matter_for_only_some_members(cli):
    write("case.toml", busy(1))
    assert cli(*SWEEP, "--over=initial.noise=0,0.1", "--over=initial.seed=1..3", "--count").stdout == "6\n"


def test_initial_files_of_one_name_in_two_folders_make_two_runs(cli):
    for name, height in (("a", 1), ("b", 2)):
        Path(name).mkdir()
        np.save(f"{name}/psi.npy", np.full(46, height))
    write("case.toml", busy(1) | {"initial": {"file": "a/psi.npy"}})
    assert cli(*SWEEP, "--over=initial.file=a/psi.npy,b/psi.npy", "--count").stdout == "2\n"


@pytest.mark.parametrize("change", ["beta", "table", "end", "comment"])
def test_members_of_other_physics_are_not_averaged(cli, change):
    Path("ramp.csv").write_text("0,1\n1,2\n")
    write("case.toml", case := NOISY | {"equation": {"beta": 3, "chemical_potential": "ramp.csv"}})
    cli(*SWEEP, "--over=initial.seed=1..2")
    edits = {"beta": {"equation": case["equation"] | {"beta": 4}}, "end": {"time": case["time"] | {"end": 0.04}}}
    write("case.toml", case | edits.get(change, {"parameters": {"unused": 1}}))
    if change == "table":
        Path("ramp.csv").write_text("0,1\n1,3\n")
    said = cli(*SWEEP, "--over=initial.seed=1..3", "--resume", "--member=2").stdout
    old = {"end": "stopped", "comment": "done"}.get(change, "outdated")
    assert statuses() == [old, old, "done"]
    assert set(runs.table("out/ensemble.csv")["runs"]) == {3 if old == "done" else 1}
    assert ("2 were run with other physics" in said) == (old == "outdated")


@pytest.mark.thorough
def test_a_stopped_overwrite_is_finished_by_a_resume(cli):
    write("case.toml", NOISY | {"output": {"diagnostics_every": 0.004}})
    over = "--over=initial.seed=1..3"
    cli(*SWEEP, over)
    cli(*SWEEP, over, "--set=equation.beta=0", "--overwrite", "--walltime=0.001s", expect=75)
    assert statuses() == ["stopped", "waiting", "waiting"]
    assert runs.summary("out/initial.seed=3")["status"] == "done"
    cli(*SWEEP, over, "--set=equation.beta=0", "--resume")
    assert statuses() == ["done"] * 3
    assert not runs.table("out/ensemble.csv")["interaction_energy"].any()


@pytest.mark.parametrize("name", ["ensemble.csv", "sweep.csv"])
def test_a_users_own_table_is_left_alone(cli, name):
    write("case.toml", NOISY), Path("out").mkdir(), Path("out", name).write_text("my,notes\n")
    assert "is in the way" in cli(*SWEEP, "--over=initial.seed=1..2", "--resume", expect=2).stderr
    assert Path("out", name).read_text() == "my,notes\n"


@pytest.mark.thorough
@needs_mpi
def test_a_signal_to_one_rank_stops_all_teams(tmp_path):
    write(
        tmp_path / "case.toml",
        busy(1, scheme="strang-filtered") | {"time": {"end": 1e5, "step": 0.002, "scheme": "strang-filtered"}},
    )
    with running(*PGPE, *SWEEP, "--over=equation.beta=1,2,3", ranks=3, cwd=tmp_path) as process:
        wait_for(lambda: len(list(tmp_path.glob("out/*/diagnostics.csv"))) == 3, process)
        os.kill(workers(process)[-1].pid, signal.SIGUSR1)
        assert "Stopped. 0 of 3" in process.communicate(timeout=120)[1]
    assert statuses(tmp_path / "out") == ["stopped"] * 3
