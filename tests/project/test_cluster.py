"""Start the tests of tests/cluster, each file on three hosts of its own."""

import shutil
import sys

import pytest

from tests.support.cases import ROOT
from tests.support.processes import needs_mpi, run
from tools.cluster import ISOLATED

pytestmark = [pytest.mark.namespaces, needs_mpi, pytest.mark.skipif(not shutil.which("sbatch"), reason="no Slurm")]


@pytest.mark.thorough
@pytest.mark.parametrize("chosen", ["time_limit", "node_dies", "not time_limit and not node_dies"])
def test_across_hosts(chosen, tmp_path):
    options = ["-q", "--no-skips", "-p", "no:cacheprovider", f"--basetemp={tmp_path}/hosts", "-k", chosen]
    assert (
        " passed"
        in run(*ISOLATED, sys.executable, "-m", "pytest", *options, "tests/cluster", cwd=ROOT, timeout=380).stdout
    )
