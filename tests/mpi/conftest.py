import shutil
import tempfile
from pathlib import Path

import pytest

from pgpe.parallel.comm import Comm


@pytest.fixture(scope="session")
def comm():
    from mpi4py import MPI

    return Comm(MPI.COMM_WORLD)


@pytest.fixture
def folder(comm):
    """One empty folder for all ranks."""
    path = Path(comm.on_root(tempfile.mkdtemp))
    yield path
    comm.sum(0)  # until every rank is done with it
    comm.on_root(lambda: shutil.rmtree(path))


def pytest_exception_interact(report):
    """The other ranks would wait for one that has failed."""
    from mpi4py import MPI

    print(report.nodeid, report.longreprtext, sep="\n", flush=True)
    MPI.COMM_WORLD.Abort(1)
