"""pgpe sweep."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import sem

from tests.support import runs
from tests.support.cases import busy, write
from tests.support.processes import PGPE, needs_mpi, run
from tools.cases import solved

OVER = ["--over", "equation.beta=1,max(2, 1),1/2", "--over", "domain.points=[12, 10],[16, 12]"]


def rows(folder="out"):
    with Path(folder, "sweep.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


def assert_each_member_is_its_own_run(found):
    assert [row["equation.beta"] for row in found] == ["1", "1", "max(2, 1)", "max(2, 1)", "1/2", "1/2"]
    for row, points in zip(found, [[12, 10], [16, 12]] * 3):
        alone = solved(busy(2, points) | {"equation": {"beta": row["equation.beta"], "kinetic": 0.5}})
        assert (row["status"], float(row["energy"])) == ("done", pytest.approx(alone.diagnostics()["energy"]))


@pytest.mark.thorough
def test_each_combination_has_a_row_and_the_columns_are_drawn(cli):
    assert "6 of 6 runs are done" in cli("sweep", write("case.toml", busy(2)), "-o", "out", *OVER).stdout
    assert_each_member_is_its_own_run(rows())
    assert Path(cli("plot", "out").stdout.strip()).stat().st_size > 10_000
    assert "already holds a sweep" in cli("sweep", "case.toml", "-o", "out", *OVER, expect=2).stderr


@pytest.mark.thorough
@needs_mpi
@pytest.mark.parametrize("ranks", [2, 7])
def test_ranks_share_out_the_members(tmp_path, ranks):
    run(*PGPE, "sweep", write(tmp_path / "case.toml", busy(2)), "-o", tmp_path / "out", *OVER, ranks=ranks)
    assert_each_member_is_its_own_run(rows(tmp_path / "out"))
    assert sum(runs.summary(path)["ranks"] for path in tmp_path.glob("out/*=*")) == max(6, ranks)


def test_a_failure_ends_no_other_and_a_resume_does_what_is_left(cli):
    write("case.toml", busy(1) | {"numerics": {"walls": "exact"}})
    command = ["sweep", "case.toml", "-o", "out", "--over", "potential.box.amplitude=oops,1e200,1,2"]
    cli(*command, "--member=2")
    assert [row["status"] for row in rows()] == ["waiting", "waiting", "done", "waiting"]
    done = Path("out/potential.box.amplitude=1/snapshots/000001.h5").stat().st_mtime_ns
    result = cli(*command, "--resume", expect=3)
    assert [row["status"] for row in rows()] == ["failed", "failed", "done", "done"]
    assert "unknown name 'oops'" in result.stdout
    assert Path("out/potential.box.amplitude=1/snapshots/000001.h5").stat().st_mtime_ns == done


def test_a_wall_time_stops_the_sweep(cli):
    command = [
        "sweep",
        write("case.toml", busy(1)),
        "-o",
        "out",
        "--over=equation.beta=1,2",
        "--set=output.diagnostics_every=0.004",
    ]
    cli(*command, "--walltime=0.001s", expect=75)
    assert [row["status"] for row in rows()] == ["stopped", "waiting"]
    cli(*command, "--resume")
    assert [row["status"] for row in rows()] == ["done", "done"]
    cli(*command, "--overwrite", "--walltime=0.001s", expect=75)
    assert [row["status"] for row in rows()] == ["stopped", "waiting"]


@pytest.mark.parametrize(
    ("over", "words"),
    [("equation.betta=1,2", "Did you mean"), ("beta", "expected TABLE.KEY"), ("time.end=1,1", "twice")],
)
def test_a_mistake_is_named_before_any_work(cli, over, words):
    assert words in cli("sweep", write("case.toml", busy(1)), "-o", "out", "--over", over, expect=2).stderr
    assert not Path("out").exists()


@pytest.mark.thorough
def test_seeds_give_means_and_standard_errors(cli):
    case = busy(2) | {
        "output": {"diagnostics_every": 0.01},
        "probe": {"name": "p", "shape": "ball", "radius": 1, "wrap": True},
    }
    case["initial"]["wigner"] = True
    cli("sweep", write("case.toml", case), "-o", "out", "--over=initial.seed=1..4", "--over=equation.beta=0,2")
    means, own = runs.table("out/ensemble.csv"), [runs.diagnostics(path) for path in Path("out").glob("*beta=2")]
    energies = np.array([table["energy"] for table in own])
    assert [means[name].tolist() for name in ("equation.beta", "t", "runs")] == [
        [0] * 3 + [2] * 3,
        [0, 0.01, 0.02] * 2,
        [4] * 6,
    ]
    assert means["energy"][3:] == pytest.approx(energies.mean(0))
    assert means["energy_error"][3:] == pytest.approx(sem(energies))
    assert "phase_p" not in means
    assert Path(cli("plot", "out").stdout.strip()).stat().st_size > 10_000
