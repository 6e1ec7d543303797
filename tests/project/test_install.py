"""Install as a user would: outside the checkout, from wheels alone, with no MPI."""

import shutil
import subprocess
import sys

import pytest

from tests.support import runs
from tests.support.cases import ROOT
from tests.support.processes import needs_mpi, run


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A git repository of the working tree, its wheel, and a new environment with that wheel."""
    home = tmp_path_factory.mktemp("install")
    shutil.copytree(ROOT / "pgpe", home / "source/pgpe", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, home / "source")
    for words in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "all"]):
        subprocess.run(["git", *words], cwd=home / "source", check=True, capture_output=True)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "./source", cwd=home)
    run(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=home)
    install(home, "--only-binary=:all:", *home.glob("*.whl"))
    return home


def install(home, *what):
    run(
        sys.executable, "-m", "pip", "--python", home / "venv/bin/python", "install", "--no-compile", *what, timeout=350
    )


def run_example(home, name):
    pgpe = home / "venv/bin/pgpe"
    (home / f"{name}.toml").write_text(run(pgpe, "example", name, cwd=home).stdout)
    shorter = ["--set=time.end=0.02", "--set=ground_state.tolerance=0.01"]
    run(pgpe, "run", f"{name}.toml", "-o", name, *shorter, cwd=home)
    assert runs.summary(home / name)["status"] == "done"


@pytest.mark.thorough
@needs_mpi
def test_a_wheel_and_a_git_url_each_run_an_example_and_refuse_mpirun(home):
    run_example(home, "image-trap")
    refusal = run(home / "venv/bin/pgpe", "run", "image-trap.toml", "-o", "copies", ranks=2, cwd=home, expect=2)
    assert refusal.stderr.count("mpi4py and mpi4py-fft cannot be loaded") == 1
    assert not (home / "copies").exists()
    install(home, "--no-deps", "--force-reinstall", f"git+file://{home}/source")
    run_example(home, "static-well")
