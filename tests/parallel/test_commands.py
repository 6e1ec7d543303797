"""The commands and long scripts under mpirun."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import pgpe
from tests.support import runs
from tests.support.cases import busy, relative, write
from tests.support.processes import PGPE, needs_mpi, run

pytestmark = needs_mpi


@pytest.mark.thorough
def test_converge(cli):
    cli("converge", write("case.toml", busy(2, [24, 16])), "-o", "alone")
    run(*PGPE, "converge", "case.toml", "-o", "shared", ranks=3)
    shared, alone = (json.loads(Path(name, "convergence.json").read_text())["rows"] for name in ("shared", "alone"))
    assert [row["l2_error"] for row in shared[:-1]] == pytest.approx([row["l2_error"] for row in alone[:-1]], 1e-9)


@pytest.mark.thorough
def test_ground_state(cli):
    cli("ground-state", write("case.toml", busy(3) | {"initial": {"ground_state": True}}), "-o", "alone")
    assert run(*PGPE, "ground-state", "case.toml", "-o", "shared", ranks=4).stdout.count("Done") == 1
    assert relative(pgpe.open_run("shared").psi, pgpe.open_run("alone").psi.values) < 1e-11


@pytest.mark.thorough
def test_a_table_and_a_large_image(cli):
    Image.fromarray(np.random.default_rng(0).integers(256, size=(400, 500), dtype=np.uint8)).save("mask.png")
    Path("ramp.csv").write_text("t;height\n0;0\n0,0071;0,5\n0,0071;4\n1;9\n")
    case = busy(2)
    case["potential"].append(
        {"shape": "image", "file": "mask.png", "size": [3, 2], "center": ["t", 3], "amplitude": "ramp.csv"}
    )
    cli("run", write("case.toml", case), "-o", "alone")
    run(*PGPE, "run", "case.toml", "-o", "shared", ranks=3)
    runs.assert_same_run("shared", "alone")
    Path("mask.png").write_bytes(Path("mask.png").read_bytes()[:999])
    assert run(*PGPE, "run", "case.toml", "-o", "none", ranks=3, expect=2, timeout=60).stderr.count("mask.png") == 1


@pytest.mark.thorough
def test_an_experiment_with_frames_tracks_and_a_flight_resumes_on_other_ranks(cli):
    x, y = np.mgrid[-1:1:400j, -1:1:400j]
    for number, radius in enumerate((0.8, 0.75, 0.7)):
        Image.fromarray(np.hypot(x, y) < radius).save(f"room{number}.png")
    room = {"shape": "image", "file": "room*.png", "size": 12, "frame_every": "0.5 ms", "outside": True}
    case = {
        "units": {"species": "Rb87"},
        "domain": {"bounds": [[-10, 10]] * 2, "points": [48, 48]},
        "equation": {"scattering_length": "(100 + t/1 ms)*a0", "frozen": {"z": "1 kHz"}},
        "potential": [room | {"amplitude": "inf"}, room | {"amplitude": "1 nK", "size": 6}],
        "probe": {"name": "middle", "shape": "ball", "radius": 2},
        "initial": {"ground_state": True, "atoms": 500, "vortices": [{"position": [1, 0.1]}]},
        "time": {"end": 1.4},
        "output": {"extras": ["tracks", "momentum"], "diagnostics_every": 0.2, "snapshot_every": 0.8},
        "expansion": {"duration": 10},
    }
    cli("run", write("case.toml", case), "-o", "alone")
    run(*PGPE, "run", "case.toml", "-o", "shared", "--set=time.end=0.8", ranks=3)
    run(*PGPE, "run", "case.toml", "-o", "shared", "--resume", ranks=2)
    shared, alone = pgpe.open_run("shared"), pgpe.open_run("alone")
    for name in ("psi", "expansion", "track_x", "mass_middle", "winding_middle", "momentum_n"):
        assert relative(shared[name], alone[name].values) < 1e-9
    assert set(shared.track_id.values) == {0}


@pytest.mark.thorough
def test_a_checkpoint_that_is_damaged_in_one_ranks_share(cli):
    write("case.toml", busy(2) | {"output": {"checkpoint_every": 0.007}})
    for name in ("whole", "out"):
        cli("run", "case.toml", "-o", name)
    with (newest := max(Path("out/checkpoints").iterdir())).open("r+b") as stream:
        stream.seek(newest.stat().st_size - 99)
        stream.write(b"damage")
    assert run(*PGPE, "run", "case.toml", "-o", "out", "--resume", ranks=3).stderr.count("Passing over it") == 1
    runs.assert_same_run("out", "whole")


@pytest.mark.thorough
def test_ranks_wait_for_a_slow_summary_at_a_stop(cli):
    script = """
import sys, time
from pgpe.cli import start
from pgpe.running import job
write = job.write_json
job.write_json = lambda path, content: (time.sleep(6.5 * (content["status"] == "stopped")), write(path, content))
sys.exit(start())
"""
    run(
        sys.executable,
        "-c",
        script,
        "run",
        write("case.toml", busy(2) | {"output": {"diagnostics_every": 0.004}}),
        "-o",
        "out",
        "--walltime=0.001s",
        ranks=2,
        expect=75,
    )
    assert runs.summary("out")["status"] == "stopped"


@pytest.mark.thorough
def test_a_long_ensemble_leaks_no_communicators():
    """MPI hands out the lowest handle that is free, so many of them show whether any more are taken."""
    script = """
from mpi4py import MPI
from pgpe import Domain, Initial, Simulation

def free_handles():
    probes = [MPI.COMM_WORLD.Dup() for _ in range(100)]
    return [(probe.py2f(), probe.Free())[0] for probe in probes]

def members(count):
    for _ in range(count):
        own = MPI.COMM_WORLD.Split(0)
        for comm in (MPI.COMM_WORLD, own):
            Simulation(Domain(bounds=[(0, 1)] * 3, points=[4, 4, 4]), initial=Initial(psi=1), comm=comm).advance(1e-3)
        own.Free()
    return max(free_handles())

assert members(1) == members(30)
"""
    assert not run(sys.executable, "-c", script, ranks=2).stderr
