"""Start the pytest-mpi tests of tests/mpi, and pgpe itself, under mpirun."""

import os
import re
import sys
from itertools import product

import pytest

from tests.support import runs
from tests.support.cases import ROOT, busy, relative, write
from tests.support.processes import PGPE, SERIAL_H5PY, needs_mpi, run
from tools.cases import solved

pytestmark = [needs_mpi, pytest.mark.timeout(900)]  # several launches may share two cores


def run_mpi_tests(ranks, *selection, **variables):
    plugins = ["-p", "pytest_mpi", "-p", "pytest_timeout", "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", *plugins, "--only-mpi", "--no-skips", "-q", *selection]
    result = run(*command, ranks=ranks, cwd=ROOT, timeout=800, PYTEST_DISABLE_PLUGIN_AUTOLOAD=1, **variables)
    assert len(re.findall(r"\d+ passed", result.stdout)) == ranks


def test_each_scheme_on_two_ranks():
    """The quick tests' share of what follows."""
    run_mpi_tests(2, "tests/mpi/test_solver.py", "-k", "each_scheme")


# Two ranks take all the tests, and four take pencils. The other counts add uneven shares.
CHOSEN = {
    2: "",
    3: "files or each_ or walls or dipoles",
    4: "not kinks",
    6: "files or each_route or each_scheme or test_rotation",
}


@pytest.mark.thorough
@pytest.mark.parametrize(("ranks", "part"), [(1, "files"), *product(CHOSEN, ["files", "solver", "terms"])])
def test_with_parallel_h5py(ranks, part):
    """Each file has a launch of its own, so that none comes near its time-out on a slow machine."""
    run_mpi_tests(ranks, f"tests/mpi/test_{part}.py", "-k", CHOSEN.get(ranks, ""))


@pytest.mark.thorough
@pytest.mark.parametrize("ranks", [2, 4])
def test_stationary_states_modes_and_branches(ranks):
    run_mpi_tests(ranks, "tests/mpi/test_stationary.py")


@pytest.mark.thorough
@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_the_steppers_and_their_control(ranks):
    run_mpi_tests(ranks, "tests/mpi/test_stepping.py")


@pytest.mark.thorough
@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_with_serial_h5py(ranks):
    run_mpi_tests(ranks, "tests/mpi/test_files.py", "-k", "h5py or same_files or ltsefp", PYTHONPATH=SERIAL_H5PY)


@pytest.mark.thorough
@pytest.mark.parametrize(("ranks", "route"), [(8, "4N"), (12, "2N"), (16, "window")])
def test_many_ranks_agree_with_one(tmp_path, ranks, route):
    case = busy(3, [18, 14, 22], product=route)
    run(*PGPE, "run", write(tmp_path / "case.toml", case), "-o", tmp_path / "out", ranks=ranks)
    assert runs.summary(tmp_path / "out")["ranks"] == ranks
    assert relative(runs.final(tmp_path / "out"), solved(case).values()) < 1e-12


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("override", "code", "words"),
    [
        ("domain.points=[2, 2]", 2, "cannot be divided among 3 ranks"),
        ("time.stepp=1", 2, "Did you mean"),
        ("potential.box.amplitude=1e200", 3, "non-finite"),
        ("time.step=0.1", 0, "above the method's limit"),
    ],
)
def test_a_message_is_printed_once(tmp_path, override, code, words):
    write(tmp_path / "case.toml", busy(2) | {"numerics": {"walls": "exact"}})
    result = run(*PGPE, "run", "case.toml", "-o", "out", "--set", override, ranks=3, cwd=tmp_path, expect=code)
    assert result.stderr.count(words) == 1
    assert "Traceback" not in result.stderr
    assert "%|" not in result.stdout
    assert result.stdout.count("Done") == (code == 0)


@pytest.mark.thorough
def test_an_exception_on_one_rank_ends_them_all():
    script = """
import pgpe
simulation = pgpe.Simulation(pgpe.Domain(bounds=[(0, 1)] * 2, points=[8, 8]), initial=pgpe.Initial(psi=1))
simulation.every(0.01, lambda s: s.is_root or 1 / 0)
simulation.advance(1)
"""
    assert "ZeroDivisionError" in run(sys.executable, "-c", script, ranks=2, expect=1, timeout=60).stderr


def test_a_launcher_of_another_mpi_is_refused(tmp_path):
    case = write(tmp_path / "case.toml", busy(1))
    result = run(*PGPE, "run", case, "-o", tmp_path / "out", expect=2, PMI_SIZE=4, PMI_RANK=0)
    assert "started 4 processes, but MPI connects 1" in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.thorough
def test_ranks_share_the_cores_among_their_threads(tmp_path, monkeypatch):
    monkeypatch.delenv("PGPE_THREADS")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    report = run(*PGPE, "doctor", ranks=2, cwd=tmp_path).stdout
    assert f"2 rank(s) with up to {max(1, len(os.sched_getaffinity(0)) // 2)} thread(s)" in report
