"""Files do not depend on the rank count, nor on the kind of h5py."""

import os

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from pgpe import Domain, Equation, Initial, InputError, Simulation
from pgpe.case.loading import Case
from pgpe.errors import StoppedEarly
from pgpe.parallel.comm import ALONE
from pgpe.parallel.notices import Notices
from pgpe.running.progress import Progress
from pgpe.stepping.schemes import SCHEMES
from pgpe.studies.convergence import refine
from tests.support import runs
from tests.support.cases import busy, domain, noise, write
from tools.cases import started

pytestmark = pytest.mark.mpi


def run(case, path, comm, walltime=None):
    """With ALONE, only the root may call this."""
    ranks = comm.mpi or MPI.COMM_SELF
    comm.on_root(lambda: write(path.with_suffix(".toml"), case))
    Simulation.from_case(path.with_suffix(".toml"), comm=ranks, defer=True).run(path, resume=True, walltime=walltime)


def test_the_intended_h5py_is_loaded():
    assert h5py.get_config().mpi == (
        "serial-h5py" not in os.environ.get("PYTHONPATH", "") and "PGPE_TEST_MPI" not in os.environ
    )


@pytest.mark.parametrize(
    ("ndim", "output"),
    [(1, {}), (2, {}), (3, {}), (2, {"snapshot_points": [4, 2]}), (3, {"snapshot_slice": {"x": 0.3}})],
)
def test_a_run_writes_the_same_files(comm, folder, ndim, output):
    case = busy(ndim) | {"output": output, "time": {"step": 0.002, "end": 0.004}}
    run(case, folder / "shared", comm)
    if comm.is_root:
        run(case, folder / "alone", ALONE)
        runs.assert_same_run(folder / "shared", folder / "alone")
        assert runs.summary(folder / "shared")["parallel_hdf5"] == (h5py.get_config().mpi and comm.size > 1 < ndim)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_run_resumes_on_another_rank_count(comm, folder, scheme):
    case = busy(2, scheme=scheme) | {"output": {"diagnostics_every": 0.007}}
    with pytest.raises(StoppedEarly):
        run(case, folder / "pieces", comm, walltime=1e-9)
    if comm.is_root:
        with pytest.raises(StoppedEarly):
            run(case, folder / "pieces", ALONE, walltime=1e-9)
    run(case, folder / "pieces", comm)
    if comm.is_root:
        run(case, folder / "whole", ALONE)
        runs.assert_same_run(folder / "pieces", folder / "whole")


@pytest.mark.parametrize("shape", [(22, 18), (4, 2), (31, 40)])
def test_an_initial_file_of_any_grid(comm, folder, shape):
    comm.on_root(lambda: np.save(folder / "psi.npy", noise(shape)))
    case = busy(2) | {"initial": {"file": str(folder / "psi.npy")}}
    shared = started(case, comm)
    assert abs(shared.values() - started(case).values()[shared.space.value_index]).max() < 1e-12


def test_a_convergence_study_whose_coarse_grids_leave_ranks_idle(comm, folder):
    document = busy(2, [18, 16]) | {"time": {"step": 0.002, "end": 0.002}}
    shared, alone = (
        refine(Case.evaluate(document, folder, ranks), "both", 2, 1, Notices(ranks, quiet=True), Progress())
        for ranks in (comm, ALONE)
    )
    assert [r.l2_error for r in shared.rows[:-1]] == pytest.approx([r.l2_error for r in alone.rows[:-1]], rel=1e-10)


def test_a_scripts_state_and_functions_are_known_again_on_another_rank_count(comm, folder):
    def kicked(ranks, direction=1):
        equation, initial = (
            Equation(beta=lambda t: 1 + t),
            Initial(psi=lambda x, y: np.exp(-((x - 1) ** 2) - (y - 3.5) ** 2)),
        )
        simulation = Simulation(Domain(**domain(2)), equation, (), initial, step=0.002, tolerance=np.inf, comm=ranks)
        simulation.psi = simulation.psi * np.exp(1j * direction * simulation.coordinates[1])
        return simulation

    kicked(MPI.COMM_WORLD).run(folder / "out", end=0.004)
    with pytest.raises(InputError, match="the script's state"):
        kicked(MPI.COMM_WORLD, -1).run(folder / "out", end=0.008, resume=True)
    if comm.is_root:
        assert kicked(MPI.COMM_SELF).run(folder / "out", end=0.008, resume=True)["steps"] == 4
