"""pgpe on three hosts that share a disk and a bridge. These tests run in namespaces of their own."""

import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.support import runs
from tests.support.cases import ROOT, busy, relative, write
from tests.support.processes import PGPE, finish, run, running, wait_for
from tests.support.queue import SRUN, Queue
from tools.cases import solved
from tools.cluster import NODES, cluster

BUSY = busy(2, scheme="strang-efp") | {
    "output": {"snapshot_every": 0.02, "diagnostics_every": 0.01, "checkpoint_every": 0.03}
}
ENDLESS = BUSY | {"time": BUSY["time"] | {"end": 200}}


@pytest.fixture(scope="module")
def hosts():
    with cluster() as found:
        yield found


@pytest.fixture
def queue(hosts, cli):
    hosts.wait_until_idle()
    return Queue(hosts.variables, ROOT / "jobs")


def end_soon():
    write("case.toml", BUSY | {"time": BUSY["time"] | {"end": round(0.02 * (len(runs.snapshots("out")) + 2), 2)}})


def assert_as_on_one_rank(cli):
    cli("run", "case.toml", "-o", "whole")
    runs.assert_same_run("out", "whole")


def test_each_node_has_its_own_name_and_no_way_out(queue):
    assert sorted(queue.call("srun", "--nodes=3", "hostname").split()) == list(NODES)
    routes = queue.call("srun", "--nodes=3", "ip", "route") + run("ip", "route").stdout
    assert {line.split()[0] for line in routes.splitlines()} == {"10.0.0.0/24"}


@pytest.mark.parametrize("launcher", [SRUN, "mpirun"])
def test_multi_node_matches_one_rank(hosts, queue, launcher):
    case, sent = busy(3, [18, 14, 22]), psutil.net_io_counters().bytes_recv
    case["potential"].append({"shape": "disorder", "kind": "steps", "length": 0.1, "seed": 1})
    job = queue.submit("--nodes=3", "multi-node", write("case.toml", case), "out", launcher=launcher)
    assert queue.outcome(job) == ("COMPLETED", "0:0")
    assert (queue.field(job, "NumNodes"), runs.summary("out")["ranks"]) == ("3", 6)
    assert psutil.net_io_counters().bytes_recv - sent > 10 * 16 * 18 * 14 * 22
    assert relative(runs.final("out"), solved(case).values()) < 1e-12


@pytest.mark.parametrize(("kind", "growth"), [("strong", [1, 1, 1]), ("weak", [1, 2, 3])])
def test_the_scaling_templates(queue, kind, growth):
    job = queue.submit(
        "--nodes=3", "--ntasks-per-node=1", f"{kind}-scaling", "out", "--points", 24, 24, 24, "--steps", 2
    )
    assert queue.outcome(job) == ("COMPLETED", "0:0")
    rows = runs.table(f"out/{kind}.csv")
    assert (rows["ranks"].tolist(), (rows["points"] / 24**3).tolist()) == ([1, 2, 3], growth)
    if kind == "strong":
        assert rows["energy"] == pytest.approx(rows["energy"][0], 1e-12)


def test_requeue_outlasts_a_real_time_limit(cli, queue):
    slow = ENDLESS | {"time": BUSY["time"] | {"end": 1e4}, "output": {"snapshot_every": 1, "diagnostics_every": 1}}
    # Slurm may signal after 18 s, so the kernels must be compiled before that.
    run(*PGPE, "run", write("case.toml", BUSY), "-o", "compiling", ranks=3)
    job = queue.submit("--nodes=3", "--ntasks-per-node=1", "--time=1", "requeue", write("case.toml", slow), "out")
    wait_for(lambda: (queue.field(job, "JobState"), queue.field(job, "Restarts")) == ("PENDING", "1"), pause=0.2)
    write("case.toml", slow | {"time": BUSY["time"] | {"end": len(runs.snapshots("out")) + 0.1}})
    assert "Stopped by SIGUSR1" in runs.summary("out")["message"]
    assert queue.outcome(job) == ("COMPLETED", "0:0")
    cli("run", "case.toml", "-o", "whole")
    assert relative(runs.final("out"), runs.final("whole")) < 1e-10


@pytest.mark.parametrize(("victim", "in_a_write"), [("n1", False), ("n3", True)])
def test_a_node_dies_and_the_other_two_resume(cli, hosts, queue, victim, in_a_write):
    job = queue.submit("--nodes=3", "--ntasks-per-node=1", "multi-node", write("case.toml", ENDLESS), "out")
    wait_for(lambda: len(runs.snapshots("out")) > 3)
    ranks = [
        p for node in NODES for p in hosts.processes(node) if p.cmdline()[1:3] == [f"{sys.prefix}/bin/pgpe", "run"]
    ]
    assert len(ranks) == 3

    def frozen_at_the_moment():
        if any(Path("out").glob("*/.*partial")) == in_a_write:
            for rank in ranks:
                rank.suspend()
            wait_for(lambda: all(rank.status() == psutil.STATUS_STOPPED for rank in ranks))
            if any(Path("out").glob("*/.*partial")) == in_a_write:
                return True
            for rank in ranks:
                rank.resume()
        return False

    wait_for(frozen_at_the_moment, pause=0)
    hosts.kill(victim)
    for rank in ranks:
        with suppress(psutil.NoSuchProcess):
            rank.resume()
    assert queue.outcome(job)[0] == "NODE_FAIL"
    assert all(runs.state(path)[0].shape == (22, 18) for path in Path("out").glob("*/[0-9]*.h5"))
    end_soon()
    job = queue.submit("--nodes=2", "--ntasks-per-node=1", "multi-node", "case.toml", "out")
    assert queue.outcome(job) == ("COMPLETED", "0:0")
    assert victim not in queue.call("scontrol", "show", "hostnames", queue.field(job, "NodeList"))
    assert_as_on_one_rank(cli)
    hosts.boot(victim)


@pytest.mark.parametrize("locks_work", [True, False])
def test_a_folder_has_one_writer_among_hosts(cli, hosts, locks_work):
    """Many network file systems have no locks, or none that other hosts see."""
    unlocked = "import fcntl, sys; from pgpe.cli import start; fcntl.flock = lambda *_: None; sys.exit(start())"
    command = [
        *(PGPE if locks_work else (sys.executable, "-c", unlocked)),
        "run",
        write("case.toml", ENDLESS),
        "-o",
        "out",
    ]
    with running(*hosts.on("n1"), *command) as first:
        wait_for(lambda: len(runs.snapshots("out")) > 1, first)
        assert "on n1)" in run(*hosts.on("n2"), *command, "--overwrite", expect=2).stderr
        first.children()[0].terminate()
        finish(first, 75)
    run(*hosts.on("n2"), *command, "--resume", "--walltime=0.001s", expect=75)
