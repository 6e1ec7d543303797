"""pgpe doctor: report on MPI, the FFTs, HDF5 and the threads, with a remedy for each fault."""

import os
import shutil
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from pgpe.errors import PgpeError
from pgpe.parallel import launch
from pgpe.parallel.comm import ALONE, Comm, world
from pgpe.version import __version__

Finding = tuple[str, str, str]
"""ok, note or FAULT; the subject; and what was found, with the remedy."""

_INSTALL = 'Run tools/setup, or install an MPI and FFTW and then `pip install ".[mpi]"`.'


def _mpi(comm: Comm) -> Iterator[Finding]:
    if comm.size > 1:
        yield "ok", "MPI", f"{launch.probe()}; {comm.size} ranks are connected"
        return
    # A broken MPI can end the process that loads it, so another one tries.
    script = "from pgpe.parallel import launch; print(launch.probe())"
    trial = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    if trial.returncode:
        reason = [line for line in trial.stderr.splitlines() if "Error" in line] or ["it failed to start"]
        level = "note" if "ModuleNotFoundError" in trial.stderr else "FAULT"
        yield level, "MPI", f"not usable ({reason[-1]}), so pgpe runs on one process. {_INSTALL}"
        return
    yield "ok", "MPI", (library := trial.stdout.strip())
    if not (mpirun := shutil.which("mpirun") or shutil.which("mpiexec")):
        yield "note", "launcher", "there is no mpirun on PATH. Load your MPI's module, or use srun."
        return
    version = subprocess.run([mpirun, "--version"], capture_output=True, text=True, timeout=60).stdout
    if any(name in version for name in ("Open MPI", "OpenRTE")) == ("Open MPI" in library):
        yield "ok", "launcher", f"{mpirun}; `mpirun -n 2 pgpe doctor` tries it"
    else:
        yield "FAULT", "launcher", f"{mpirun} belongs to another MPI than mpi4py loaded. Put that MPI first on PATH."


def _numerics(comm: Comm) -> Iterator[Finding]:
    import h5py
    import numpy as np

    from pgpe.fields.field import Field
    from pgpe.fields.grid import Axis, Grid
    from pgpe.fields.space import Space
    from pgpe.parallel import fft
    from pgpe.parallel.threads import thread_limit, usable_cores
    from pgpe.storage import collective
    from pgpe.storage.state import Header, read_parts, value_part, write_state

    space = Space(Grid((Axis(0, 1, 2 * max(8, comm.size)),) * 2), comm)
    field, x = Field(space).scalar, space.mesh((slice(None),))
    field.values[...] = wave = np.exp(2j * np.pi * (x[0] + 2 * x[1]))
    field.to_modes()
    if (error := comm.max(abs(field.to_values() - wave).max())) < 1e-13:
        yield "ok", "FFT", fft.libraries()
    else:
        yield "FAULT", "FFT", f"a transform and its inverse are off by {error:.1e}. Reinstall pyFFTW."

    hdf5 = f"HDF5 {h5py.version.hdf5_version}, h5py {h5py.__version__}"
    # The working folder is the one that all nodes are likely to share.
    folder = Path(comm.on_root(lambda: tempfile.mkdtemp(prefix=".pgpe-", dir="." if os.access(".", os.W_OK) else None)))
    try:
        write_state(comm, folder / "trial.h5", Header.of(space.grid, 0, 0), [value_part(space, field.values)])
        read_parts(comm, folder / "trial.h5", [value_part(space, field.values)])
        if collective.PARALLEL:
            yield "ok", "HDF5", f"{hdf5}, parallel"
        else:
            yield "note", "HDF5", f"{hdf5}, serial, so ranks write in turn. tools/setup builds a parallel h5py."
    except PgpeError as failure:
        yield "FAULT", "HDF5", f"{hdf5}: {failure}"
    finally:
        comm.on_root(lambda: shutil.rmtree(folder))

    threads, cores = thread_limit(comm), len(set().union(*comm.node.share(usable_cores())))
    layout = f"{comm.node.size} rank(s) with up to {threads} thread(s) each on {cores} core(s)"
    if comm.node.size * threads <= cores:
        yield "ok", "threads", layout
    else:
        yield "note", "threads", f"{layout}, so they compete. Use fewer ranks, or lower PGPE_THREADS."


def main(arguments: Namespace) -> int:
    started = launch.detect()
    try:
        comm: Comm = world()
        findings = list(_mpi(comm))
    except PgpeError as error:
        if started and started.rank:
            return 0
        comm, findings = ALONE, [("FAULT", "MPI", str(error))]
    findings += _numerics(comm)
    if comm.is_root:
        print(f"pgpe {__version__}, Python {sys.version.split()[0]}")
        for level, subject, text in findings:
            print(f"{level:6}{subject:10}{text}")
    return int(any(level == "FAULT" for level, _, _ in findings))
