"""A node's memory: how much there is, and arrays that its ranks hold once between them."""

import os
import resource
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil

from pgpe.arrays import Array
from pgpe.errors import InputError
from pgpe.parallel.comm import Comm

_SMALL, _PIECE = 2**20, 2**28


def size_text(size: float) -> str:
    unit = min(5, max(1, (len(str(int(size))) - 1) // 3))
    return f"{size / 1000**unit:.3g} {' kMGTP'[unit]}B"


def peak_memory() -> int:
    """The most bytes that this process has held."""
    status = Path("/proc/self/status")
    # getrusage would count what the parent held before it started this process.
    if status.exists() and (words := status.read_text().partition("VmHWM:")[2].split()):
        return 1024 * int(words[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def node_memory() -> float:
    """The bytes that this node's ranks may hold together: the machine's, or less under a control group."""
    if stated := os.environ.get("PGPE_MEMORY_GB"):
        try:
            return float(stated) * 1e9
        except ValueError:
            raise InputError(f"PGPE_MEMORY_GB is {stated!r}; set it to a number, or unset it.") from None
    limits, groups = [psutil.virtual_memory().total], Path("/proc/self/cgroup")
    lines = groups.read_text().splitlines() if groups.exists() else []
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers in ("", "memory"):
            for level in (Path(name), *Path(name).parents):
                file = Path(f"/sys/fs/cgroup/{controllers}{level}") / (
                    "memory.limit_in_bytes" if controllers else "memory.max"
                )
                if os.access(file, os.R_OK) and (text := file.read_text().strip()).isdigit():
                    limits.append(int(text))
    return min(limits)


def _scratch_file(size: int, stack: ExitStack) -> str | None:
    """Make a file with that much room, in memory if possible. It loses its name when the stack closes."""
    for folder in ("/dev/shm", None):
        with suppress(OSError, AttributeError):
            file = stack.enter_context(tempfile.NamedTemporaryFile(prefix="pgpe-", dir=folder))  # noqa: SIM115
            os.posix_fallocate(file.fileno(), 0, size)
            return file.name
    return None


def per_node(comm: Comm, make: Callable[[], Array]) -> Array:
    """Call `make` on the root, and give all ranks its array to read. The ranks of a node share one copy of a large one.

    That copy is a mapped file, which needs no collective call to free it, as a window of MPI would.
    """
    with comm.agreeing():
        array = np.ascontiguousarray(make()) if comm.is_root else np.empty(0)
    shape, kind, size = comm.broadcast((array.shape, array.dtype, array.nbytes))
    if not comm.mpi or size < _SMALL:
        return comm.broadcast(array)
    with ExitStack() as stack:
        name = comm.node.on_root(lambda: _scratch_file(size, stack))
        mapped = name is not None and not comm.node.max(not os.access(name, os.R_OK))
        held = np.asarray(np.memmap(str(name), kind, "r+", shape=shape)) if mapped else np.empty(shape, kind)
        if comm.is_root:
            held[...] = array
        fills = comm.node.is_root or not mapped
        fillers, flat = comm.mpi.Split(fills, comm.rank), held.reshape(-1).view(np.uint8)
        for start in range(0, size * fills, _PIECE):
            fillers.Bcast(flat[start : start + _PIECE])
        fillers.Free()
        comm.node.sum(0)  # until it is filled, and all have mapped it
    held.flags.writeable = False
    return held
