"""Every template under a real Slurm, in a folder whose name needs quoting."""

import os
import re
import shutil
import sys
from ipaddress import ip_address
from pathlib import Path

import psutil
import pytest

from pgpe import open_run
from tests.support import runs, stationary_cases
from tests.support.cases import ROOT, busy, relative, write
from tests.support.processes import needs_mpi, run, wait_for
from tests.support.queue import SRUN, Queue
from tools.cases import solved
from tools.slurm import CORES, cluster

pytestmark = [needs_mpi, pytest.mark.skipif(not shutil.which("sbatch"), reason="there is no Slurm")]
CASE, OUT = "my case.toml", "run $HOME; 'a'"


@pytest.fixture(scope="module")
def queue(tmp_path_factory):
    checkout = tmp_path_factory.mktemp("a checkout")
    for name in ("jobs", "tools"):
        shutil.copytree(ROOT / name, checkout / name)
    with cluster() as variables:
        yield Queue(variables, checkout / "jobs")


@pytest.mark.thorough
def test_the_cluster_listens_on_loopback_only(queue):
    daemons = [child for child in psutil.Process().children() if child.name().startswith("slurm")]
    addresses = [c.laddr.ip for daemon in daemons for c in daemon.net_connections() if c.status == "LISTEN"]
    assert [ip_address(address).is_loopback for address in addresses] == [True, True]


@pytest.mark.thorough
@pytest.mark.parametrize(("template", "launcher"), [("one-node", "mpirun"), ("multi-node", SRUN)])
def test_a_plain_run(cli, queue, template, launcher):
    job = queue.submit(template, write(CASE, busy(3)), OUT, launcher=launcher)
    assert queue.outcome(job) == ("COMPLETED", "0:0")
    assert runs.summary(OUT)["ranks"] == CORES
    assert relative(runs.final(OUT), solved(busy(3)).values()) < 1e-12


@pytest.mark.thorough
def test_the_shaken_cylinder_has_the_experiment_s_walls(cli, queue):
    Path(CASE).write_text(cli("example", "shaken-cylinder").stdout, encoding="utf-8")
    job = queue.submit("shaken-cylinder", CASE, OUT, "--set=domain.points=[48, 48, 48]", "--set=time.end=1 ms")
    assert queue.outcome(job) == ("COMPLETED", "0:0")
    assert open_run(OUT).parameters.sel(parameter="depth") == pytest.approx(60)


@pytest.mark.thorough
def test_modes_as_a_job_and_as_an_array(cli, queue):
    write(CASE, stationary_cases.case(5, [20, 20], 0, stationary_cases.TRAP, stationary_cases.GROUND))
    job = queue.submit("one-node", CASE, OUT, "--set=modes.count=2", PGPE_COMMAND="modes")
    assert queue.outcome(job) == ("COMPLETED", "0:0")
    assert open_run(OUT).omega.values == pytest.approx([1, 1], rel=1e-5)
    queue.outcome(queue.submit("sweep", CASE, "sweep", "equation.beta", "0,1", PGPE_COMMAND="stationary"))
    assert Path("sweep/sweep.csv").read_text().count("done") == 2


@pytest.mark.thorough
@pytest.mark.parametrize("launcher", [SRUN, "mpirun"])
def test_a_job_that_is_interrupted_twice_requeues_and_matches(cli, queue, launcher):
    case = busy(2, scheme="strang-efp") | {"output": {"snapshot_every": 0.02, "diagnostics_every": 0.01}}
    job = queue.submit("requeue", write(CASE, case | {"time": case["time"] | {"end": 100}}), OUT, launcher=launcher)
    for restarts in ("1", "2"):
        goal = len(runs.snapshots(OUT)) + 2
        wait_for(lambda goal=goal: len(runs.snapshots(OUT)) >= goal)
        queue.call("scancel", "--batch", "--signal=USR1", job)  # what --signal sends before the time limit
        wait_for(lambda n=restarts: (queue.field(job, "JobState"), queue.field(job, "Restarts")) == ("PENDING", n))
        assert runs.summary(OUT)["status"] == "stopped"
        if restarts == "2":
            case["time"]["end"] = round(0.02 * (len(runs.snapshots(OUT)) + 2), 2)
            write(CASE, case)
    assert queue.outcome(job) == ("COMPLETED", "0:0")
    cli("run", CASE, "-o", "whole")
    runs.assert_same_run(OUT, "whole")


@pytest.mark.thorough
def test_a_failed_run_does_not_requeue(cli, queue):
    job = queue.submit(
        "requeue", write(CASE, busy(2)), OUT, "--set", "potential.box.amplitude=1e200", "--set", "numerics.walls=exact"
    )
    assert (queue.outcome(job), queue.field(job, "Restarts")) == (("FAILED", "3:0"), "0")


@pytest.mark.thorough
def test_a_cancelled_run_saves_and_does_not_requeue(cli, queue):
    job = queue.submit("requeue", write(CASE, busy(2, scheme="strang-efp")), OUT, "--set", "time.end=1000")
    wait_for(lambda: runs.snapshots(OUT))
    queue.call("scancel", job)
    assert queue.outcome(job)[0] == "CANCELLED"
    assert runs.summary(OUT)["status"] == "stopped"


@pytest.mark.thorough
def test_a_sweep_has_a_folder_for_each_value(cli, queue):
    job = queue.submit("--ntasks-per-node=1", "sweep", write(CASE, busy(1)), OUT, "equation.beta", "-1..0", "1/2 + 1,2")
    assert queue.outcome(job)[0] == " ".join(["COMPLETED"] * 4)
    low, _, high, _ = (runs.diagnostics(path)["interaction_energy"][0] for path in sorted(Path(OUT).glob("*=*")))
    assert Path(OUT, "sweep.csv").read_text().count(",done,") == 4
    assert high / low == pytest.approx(-1.5)


@pytest.mark.thorough
@pytest.mark.parametrize(("kind", "growth"), [("strong", 1), ("weak", 2)])
def test_scaling(cli, queue, kind, growth):
    job = queue.submit(f"{kind}-scaling", OUT, "--points", 32, 32, 32, "--steps", 2, "--route", "window")
    assert queue.outcome(job) == ("COMPLETED", "0:0")
    rows = runs.table(Path(OUT) / f"{kind}.csv")
    assert (rows["ranks"].tolist(), rows["points"].tolist()) == ([1, 2], [32**3, 32**3 * growth])
    assert rows["alltoall_calls"].tolist() == [0, 1]
    assert (Path(OUT) / f"{kind}.png").exists()


@pytest.mark.thorough
def test_a_site_that_exports_nothing_and_does_not_count_the_tasks(cli, queue, tmp_path):
    shutil.copytree(queue.jobs.parent, tmp_path / "site")
    with (tmp_path / "site/jobs/site.sh").open("a") as site:
        site.write("unset SLURM_NTASKS SLURM_NPROCS\n")
    other = Queue(queue.variables, tmp_path / "site/jobs")
    jobs = [
        other.submit("one-node", write(CASE, busy(2)), OUT, SBATCH_EXPORT="NONE"),
        other.submit("strong-scaling", "times", "--points", 16, 16, 16, "--steps", 1, SBATCH_EXPORT="NONE"),
    ]
    assert [other.outcome(job) for job in jobs] == [("COMPLETED", "0:0")] * 2
    assert (runs.summary(OUT)["ranks"], runs.table("times/strong.csv")["ranks"].tolist()) == (2, [1, 2])


@pytest.mark.parametrize(
    ("limit", "lead"),
    [("10", 120), ("00:10:00", 120), ("2:30", 30), ("0-0:20", 240), ("1-0", None), ("UNLIMITED", None)],
)
def test_a_short_limit_gets_a_short_warning(tmp_path, limit, lead):
    (tmp_path / "sbatch").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "sbatch").chmod(0o755)
    words = run(
        ROOT / "jobs/submit", f"--time={limit}", "requeue", "a", "b", PATH=f"{tmp_path}:{os.environ['PATH']}"
    ).stdout
    assert re.findall(r"--signal=B:USR1@(\d+)", words) == [str(lead)] * bool(lead)


@pytest.mark.thorough
@pytest.mark.parametrize("plugin", ["none", "pmix"])
def test_an_interactive_shell_runs_pgpe_alone_or_by_a_launcher(cli, queue, plugin):
    write("case.toml", busy(2))
    pgpe = f"{sys.executable} -m pgpe"
    Path("typed").write_text(
        f"{pgpe} run case.toml -o alone && {pgpe} doctor && srun --overlap --mpi=pmix -n 2 {pgpe} run case.toml -o both"
    )
    terminal = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))"
    queue.call(
        sys.executable,
        "-c",
        terminal,
        "srun",
        f"--mpi={plugin}",
        "-n",
        2,
        "--pty",
        "bash",
        "-c",
        "test $SLURM_PROCID = 1 || bash typed; exit",
    )
    assert [runs.summary(name)["ranks"] for name in ("alone", "both")] == [1, 2]
