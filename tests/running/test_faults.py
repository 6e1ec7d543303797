"""Signals, kills, full disks and rival jobs, for real."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import pgpe
from tests.support import runs
from tests.support.cases import ROOT, busy, thorough, write
from tests.support.processes import PGPE, finish, kill, needs_mpi, run, running, wait_for, workers

RESUME = (*PGPE, "run", "case.toml", "-o", "out", "--resume")
OUTPUT = {"snapshot_every": 0.004, "diagnostics_every": 0.002, "checkpoint_every": 0.006}


@pytest.fixture
def endless(cli):
    """A case that writes all the time, and that no test waits for."""
    write("case.toml", busy(2) | {"output": OUTPUT, "time": {"scheme": "strang-efp", "step": 0.002, "end": 40}})


def assert_resumes_to_the_uninterrupted_run(cli):
    end = f"--set=time.end={round(0.004 * (len(runs.snapshots('out')) + 3), 3)}"
    cli(*RESUME[3:], end)
    cli("run", "case.toml", "-o", "whole", end)
    runs.assert_same_run("out", "whole")
    assert not list(Path("out").rglob(".*"))


def more_snapshots(count=1):
    goal = len(runs.snapshots("out")) + count
    return lambda: len(runs.snapshots("out")) >= goal


@pytest.mark.thorough
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1, signal.SIGINT], ids=lambda n: n.name)
@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=needs_mpi)])
def test_a_signal_to_one_rank_stops_all_with_a_checkpoint(cli, endless, number, ranks):
    with running(*RESUME, ranks=ranks) as process:
        wait_for(more_snapshots(2), process)
        workers(process)[-1].send_signal(number)
        assert finish(process, 75).stderr.count(f"Stopped by {number.name}") == 1
    assert_resumes_to_the_uninterrupted_run(cli)


@pytest.mark.thorough
@needs_mpi
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1, signal.SIGINT], ids=lambda n: n.name)
def test_a_signal_to_mpirun_leaves_a_run_that_resumes(cli, endless, number):
    with running(*RESUME, ranks=2) as process:
        wait_for(more_snapshots(2), process)
        process.send_signal(number)
        assert finish(process, 75 if number == signal.SIGUSR1 else None).returncode
    assert_resumes_to_the_uninterrupted_run(cli)


@pytest.mark.thorough
@needs_mpi
@pytest.mark.parametrize("launcher", ["mpirun", "mpiexec"])
def test_the_signal_USR1_to_a_job_script_reaches_the_ranks(cli, endless, launcher):
    script = 'source "$PGPE_JOBS/common.sh"; run_pgpe case.toml out'
    site = {"PGPE_JOBS": ROOT / "jobs", "PGPE_LAUNCHER": f"{shutil.which(launcher)} -n 2", "PGPE_VENV": "."}
    Path("bin").mkdir()
    Path("bin/pgpe").write_text(f'#!/bin/sh\n: >chosen\nexec "{sys.executable}" -m pgpe "$@"\n')
    Path("bin/pgpe").chmod(0o755)
    with running("bash", "-c", script, OMPI_MCA_odls_base_sigkill_timeout=1, **site) as process:
        wait_for(more_snapshots(2), process)
        process.send_signal(signal.SIGUSR1)
        assert "Stopped by SIGUSR1" in finish(process, 75).stderr
    assert Path("chosen").exists(), "another pgpe on PATH was run"


@pytest.mark.thorough
@needs_mpi
def test_a_run_outlives_the_reader_of_its_messages(cli, endless):
    run("bash", "-c", '"$@" | head -c 1', "bash", *RESUME, "--set=time.end=0.1", ranks=2, timeout=60)
    assert runs.summary("out")["status"] == "done"


@pytest.mark.thorough
def test_a_damaged_cache_of_compiled_loops_is_made_anew(cli, endless, tmp_path):
    for _ in range(2):
        run(*RESUME, "--set=time.end=0.004", NUMBA_CACHE_DIR=tmp_path / "cache")
        next(tmp_path.glob("cache/*/*.nbi")).write_bytes(b"")


@pytest.mark.thorough
def test_a_signal_stops_the_ground_state_search(cli):
    search = {"initial": {"ground_state": True}, "ground_state": {"method": "gfdn", "tolerance": 1e-30}}
    write("case.toml", busy(2) | search)
    with running(*RESUME) as process:
        wait_for(Path("out/summary.json").exists, process)
        process.terminate()
        assert "in the ground-state search" in finish(process, 75).stderr


@pytest.mark.thorough
@needs_mpi
@pytest.mark.parametrize("seed", [0, thorough(1), thorough(2)])
def test_ten_kills_at_seeded_moments_lose_nothing(cli, endless, seed):
    chance, torn = random.Random(seed), 0

    def writing():
        return any(Path("out").glob("*/.*partial"))

    for moment in range(10):
        ranks = 1 + moment % 2
        with running(*RESUME, ranks=ranks, OMPI_MCA_odls_base_sigkill_timeout=0) as process:
            wait_for(more_snapshots(), process)
            own = workers(process)
            time.sleep(chance.uniform(0, 0.05))
            # Frozen ranks cannot finish the write in which they are caught.
            while moment % 3 == 0:
                wait_for(writing, process, pause=0)
                for worker in own:
                    worker.suspend()
                if writing():
                    break
                for worker in own:
                    worker.resume()
            kill(own if moment % 3 == 0 or chance.random() < 0.3 else [chance.choice(own)])
            assert finish(process, None, timeout=30).returncode not in (0, 75)
        torn += writing()
        assert all(runs.state(path)[0].shape == (22, 18) for path in Path("out").glob("*/[0-9]*.h5"))
    assert torn >= 2
    assert_resumes_to_the_uninterrupted_run(cli)


@pytest.mark.thorough
def test_during_a_run_its_output_can_be_read_but_not_written(cli, endless):
    with running(*RESUME, HDF5_USE_FILE_LOCKING="FALSE") as process:
        wait_for(more_snapshots(2), process)
        for flag in ("--resume", "--overwrite"):
            assert f"another job (process {process.pid}" in cli(*RESUME[3:-1], flag, expect=2).stderr
        data = pgpe.open_run("out")
        assert (data.status, abs(data.psi[-1]).max() > 0) == ("running", True)
        cli("plot", "out", "--no-movie")


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 200 MB at `out`."""
    (path := tmp_path / "out").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", path], check=True)
    yield path
    subprocess.run(["umount", path], check=True)


@pytest.mark.namespaces
def test_a_run_that_cannot_fit_on_the_disk_is_refused(cli, endless, small_disk):
    assert "has room for 210 MB" in cli(*RESUME[3:], "--set=time.end=400", expect=2).stderr
    assert not list(small_disk.iterdir())


@pytest.mark.thorough
@pytest.mark.namespaces
@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=[needs_mpi, pytest.mark.thorough])])
def test_a_disk_that_fills_ends_the_run_and_the_last_state_survives(cli, endless, small_disk, ranks):
    with running(*RESUME, ranks=ranks) as process:
        wait_for(more_snapshots(4), process)
        run("fallocate", "--length", shutil.disk_usage(small_disk).free - 2**21, small_disk / "ballast")
        result = finish(process, 1)
    assert result.stderr.count("cannot be written: No space left on device") == 1
    assert len(runs.snapshots("out")) > 3
    (small_disk / "ballast").unlink()
    assert_resumes_to_the_uninterrupted_run(cli)


@pytest.mark.thorough
def test_a_quota_ends_the_run_and_the_last_state_survives(cli, endless):
    cli(*RESUME[3:], "--set=time.end=0.012")
    assert run("prlimit", "--fsize=5000", *RESUME, expect=1).stderr.count("cannot be written: File too large") == 1
    assert_resumes_to_the_uninterrupted_run(cli)


@pytest.mark.thorough
@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=needs_mpi)])
def test_a_folder_that_cannot_be_written(endless, ranks):
    Path("out").mkdir(0o555)
    powerless = [shutil.which("setpriv"), "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    result = run(*powerless, *RESUME, ranks=ranks, expect=1, timeout=60)
    assert result.stderr.count("out cannot be written: Permission denied") == 1
