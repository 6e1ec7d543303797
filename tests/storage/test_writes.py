"""A state file that has its name is right, and whatever reads one checks it."""

import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import pgpe
from pgpe.errors import DamagedFile
from tests.support import runs
from tests.support.cases import busy, relative, write
from tests.support.processes import PGPE, needs_mpi, run
from tools.cases import solved

CASE = busy(2, [64, 64]) | {"output": {"snapshot_every": 0.01, "checkpoint_every": 0.004}}
FAULTY = """
import resource, signal, sys
from dataclasses import replace
from pgpe.cli import start
from pgpe.parallel.comm import world
from pgpe.storage import collective

fault, target = sys.argv.pop(1), sys.argv.pop(1)

def spoil(write):
    def spoiled(*arguments):
        path, parts = arguments[-2:]
        if target not in str(path):
            return write(*arguments)
        if fault == "quota":  # it runs out after the space was claimed
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (2**14, -1))
        last = world().rank == world().size - 1
        if fault == "one bit" and last:
            block = parts[0].block.copy()
            block.view("u8")[-1, -1] ^= 1
            parts = [replace(parts[0], block=block), *parts[1:]]
        write(*arguments[:-1], parts)
        resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
    return spoiled

collective._write_together, collective._write_alone = map(spoil, (collective._write_together, collective._write_alone))
sys.exit(start())
"""


@pytest.mark.thorough
@needs_mpi
@pytest.mark.parametrize(
    ("ranks", "fault", "target"),
    [
        *((ranks, "quota", "snapshots/.000001") for ranks in (2, 3, 4)),
        (2, "one bit", "snapshots/.000002"),
        (3, "one bit", "checkpoints/.000002"),
        (4, "one bit", "checkpoints/.000003"),
    ],
)
def test_a_failed_write_is_never_published(cli, ranks, fault, target):
    arguments = ("run", write("case.toml", CASE), "-o", "out", "--resume")
    result = run(sys.executable, "-c", FAULTY, fault, target, *arguments, ranks=ranks, expect=None, timeout=90)
    name = f"out/{target.replace('/.', '/')}.h5"
    assert (result.returncode, "Done" in result.stdout, Path(name).exists()) == (1, False, False)
    assert f"{name} cannot be written" in result.stderr
    assert runs.summary("out")["status"] != "done"
    cli(*arguments)
    cli("run", "case.toml", "-o", "whole")
    runs.assert_same_run("out", "whole")


def test_space_is_claimed_where_the_file_system_has_no_fallocate(tmp_path):
    claim = "import sys; from pgpe.storage.collective import _claim; _claim(sys.argv[1], 0, 2**20)"
    without = ("strace", "-e", "trace=fallocate", "-e", "inject=fallocate:error=EOPNOTSUPP")
    assert "INJECTED" in run(*without, sys.executable, "-c", claim, tmp_path / "file").stderr
    assert (tmp_path / "file").stat().st_blocks * 512 >= 2**20


@pytest.mark.thorough
@needs_mpi
@pytest.mark.parametrize("name", ["2026-12-21T10:30", "long" * 60], ids=["colon", "long"])
def test_a_folder_whose_name_mpi_io_cannot_take(cli, name):
    run(*PGPE, "run", write("case.toml", busy(2)), "-o", name, ranks=2, OMPI_MCA_io="romio321" * (":" in name))
    assert relative(runs.final(name), solved(busy(2)).values()) < 1e-12


@pytest.fixture
def damaged(cli):
    cli("run", write("case.toml", busy(2)), "-o", "out")
    with h5py.File(path := runs.snapshots("out")[-1], "r+") as file:
        file["psi"][3, :8] = 0
    return path


def test_no_command_takes_a_damaged_state(cli, damaged):
    write("next.toml", busy(2, [30, 12]) | {"initial": {"file": str(damaged)}, "time": {"step": 0.002, "end": 0.03}})
    for command in (("run", "next.toml", "-o", "next"), ("plot", "out"), ("export", "out")):
        assert "does not match its checksum" in cli(*command, expect=2).stderr
    assert not Path("next").exists()
    with h5py.File(damaged, "r+") as file:
        del file["psi"].attrs["checksum"]
    cli("run", "next.toml", "-o", "next")


def test_open_run_checks_each_snapshot_that_is_used(damaged):
    psi = pgpe.open_run("out").psi
    assert abs(psi[0]).max() > 0
    with pytest.raises(DamagedFile, match="checksum"):
        psi[-1, 0, 0].load()
    assert not pgpe.open_run("out", verify=False).psi[-1, 3, :8].any()


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_open_run_serves_any_selection_while_h5py_has_the_file(cli, mode):
    cli("run", write("case.toml", busy(3) | {"output": {"snapshot_every": 0.005}}), "-o", "out")
    whole, chance = pgpe.open_run("out").psi.load(), np.random.default_rng(0)
    assert whole.values.tolist() == [runs.state(path)[0].tolist() for path in runs.snapshots("out")]
    keys = [0, -1, slice(None), slice(None, None, -2), slice(2, 2), [3, 0, 3], [1]]
    shutil.copy(runs.snapshots("out")[0], "start.h5")
    with h5py.File(runs.snapshots("out")[0], mode), h5py.File("start.h5", mode):
        lazy = pgpe.open_run("out").psi
        for picks in [[0] * 4, *chance.integers(len(keys), size=(150, 4))]:
            key = tuple(keys[pick] for pick in picks)
            np.testing.assert_array_equal(lazy[key].values, whole[key].values, strict=True)
        assert relative(solved(busy(3) | {"initial": {"file": "start.h5"}}).values(), whole[-1].values) < 1e-12
