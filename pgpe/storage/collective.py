"""Write arrays that are divided among ranks into one HDF5 file, without gathering them."""

import errno
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pgpe import arrays
from pgpe.arrays import Array, Index, Size
from pgpe.fields import hashing
from pgpe.parallel.comm import Comm
from pgpe.storage.atomic import partial_name, publish, sync, writing

PARALLEL: bool = h5py.get_config().mpi
_ROUND_POINTS = 2**18
_LAYOUT = ("v108", "v108")
"""The oldest layout in which HDF5 checksums its own metadata."""


@dataclass(frozen=True)
class Part:
    """This rank's block of a complex dataset, at `index`. A rank may have none."""

    name: str
    shape: Size
    index: Index = ()
    block: Array | None = None
    kind: Any = complex
    """The type in the file."""

    @property
    def itemsize(self) -> int:
        return np.dtype(self.kind).itemsize

    def pieces(self, points: int) -> Iterator[tuple[Index, Array]]:
        """The block in runs of rows, as the file has them, each with its global index."""
        if self.block is not None:
            for run in arrays.runs(self.block.shape, points):
                yield arrays.within(self.index, *run), self.block[run].astype(self.kind, copy=False)

    def checksum(self, comm: Comm) -> str:
        own = sum(hashing.checksum(piece, index, self.shape) for index, piece in self.pieces(arrays.CACHE_POINTS))
        return joint_checksum(comm, own)


def joint_checksum(comm: Comm, own: int) -> str:
    return f"{int(comm.sum(np.uint64(own % 2**64))):016x}"


def write(comm: Comm, path: Path, parts: Sequence[Part], describe: Callable[[Any], None]) -> None:
    """Write the parts, and whatever `describe` adds to the open file on the root."""
    checksums = [part.checksum(comm) for part in parts]
    partial = comm.broadcast(partial_name(path))
    try:
        with comm.agreeing(), writing(path):
            if comm.is_root:
                _lay_out(partial, parts, checksums, describe)
        with comm.agreeing(), writing(path):
            share = -(-partial.stat().st_size // comm.size)
            _claim(partial, comm.rank * share, min(share, partial.stat().st_size - comm.rank * share))
        if comm.mpi and PARALLEL and suits_mpi_io(partial):
            with writing(path):
                _write_together(comm, partial, parts)
        else:
            for turn in range(comm.size):
                with comm.agreeing(), writing(path):
                    if turn == comm.rank:
                        _write_alone(partial, parts)
        comm.sum(0)  # until all have written
        with comm.agreeing(), writing(path):
            _read_back(partial, parts)
        with comm.agreeing(), writing(path):
            if comm.is_root:
                publish(partial, path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def _lay_out(path: Path, parts: Sequence[Part], checksums: Sequence[str], describe: Callable[[Any], None]) -> None:
    """Write all metadata, so that a full disk shows before any collective call."""
    path.parent.mkdir(parents=True, exist_ok=True)
    size = sum(part.itemsize * prod(part.shape) + 8 * sum(part.shape) for part in parts) + 2**17
    usage = shutil.disk_usage(path.parent)
    if usage.total and usage.free < size:
        raise OSError(errno.ENOSPC, "")
    # HDF5 crashes after it has failed to close a file, so first try whether that could succeed.
    _claim(path, 0, min(size, 2**20))
    os.truncate(path, size)
    with h5py.File(path, "w", libver=_LAYOUT, locking=False) as file:
        describe(file)
        for part, checksum in zip(parts, checksums):
            early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            early.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            file.create_dataset(part.name, part.shape, part.kind, dcpl=early).attrs["checksum"] = np.bytes_(checksum)


def _claim(path: Path, start: int, size: int) -> None:
    """Reserve some of a file's bytes, so that a full disk or a quota shows now. Where the file system cannot, libc
    writes to them.
    """
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        if size > 0 and hasattr(os, "posix_fallocate"):
            os.posix_fallocate(descriptor, start, size)
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL, errno.ENOSYS):
            raise
    finally:
        os.close(descriptor)


def suits_mpi_io(path: Path) -> bool:
    """Tell whether MPI-IO can take this path.

    ROMIO takes what precedes a colon for a file system, and Open MPI 4 overruns a buffer with a long name.
    """
    return ":" not in str(path) and len(os.fsencode(path)) < 200


def _read_back(path: Path, parts: Sequence[Part]) -> None:
    """Check what was written, since a collective write may fail and still report success.

    The system's cache is dropped first, so that the disk answers.
    """
    with path.open("rb") as stream:
        os.fsync(stream.fileno())
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    with h5py.File(path, "r", locking=False) as file:
        for part in parts:
            for index, piece in part.pieces(_ROUND_POINTS):
                if file[part.name][index].tobytes() != piece.tobytes():
                    raise OSError("it did not read back as it was written")


def open_hdf5(path: Path) -> Any:
    """Open a file for reading, with no lock; or with the locking that this process already has it open with."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")


def verify(dataset: Any) -> bool:
    """Whether a dataset matches its checksum, if it has one."""
    if "checksum" not in dataset.attrs or dataset.dtype.kind != "c":
        return True
    whole = tuple(slice(0, n) for n in dataset.shape)
    places = [arrays.within(whole, *run) for run in arrays.runs(dataset.shape, _ROUND_POINTS)]
    own = sum(hashing.checksum(dataset[index], index, dataset.shape) for index in places)
    return f"{own % 2**64:016x}".encode() == dataset.attrs["checksum"]


def _write_alone(path: Path, parts: Sequence[Part]) -> None:
    """Write straight to each dataset's place, since HDF5 cannot close a file in which a write has failed."""
    with h5py.File(path, "r", locking=False) as file:
        offsets = [file[part.name].id.get_offset() for part in parts]
    with path.open("r+b") as stream:
        for part, offset in zip(parts, offsets):
            for index, piece in part.pieces(_ROUND_POINTS):
                cut = max([0] + [axis for axis, n in enumerate(piece.shape) if n < part.shape[axis]])
                for place in np.ndindex(piece.shape[:cut]):
                    first = [run.start + step for run, step in zip(index, (*place, *[0] * piece.ndim))]
                    stream.seek(offset + part.itemsize * int(np.ravel_multi_index(first, part.shape)))
                    stream.write(piece[place].tobytes())
    sync(path)


def _write_together(comm: Comm, path: Path, parts: Sequence[Part]) -> None:
    # MPI-IO's own buffer would be larger than the whole share of a rank that holds little.
    buffer = 2**20 * min(16, max(1, prod(parts[0].shape) // comm.size // 2**19))
    # Closing is collective, so a rank that fails must leave the file open and go on to end the others.
    with comm.hints(cb_buffer_size=buffer) as info:
        file = h5py.File(path, "r+", driver="mpio", comm=comm.mpi, info=info, libver=_LAYOUT)
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    for part in parts:
        dataset, pieces = file[part.name].id, part.pieces(_ROUND_POINTS)
        turns = 0 if part.block is None else len(arrays.runs(part.block.shape, _ROUND_POINTS))
        for _ in range(int(comm.max(turns))):
            index, piece = next(pieces, ((), np.zeros(1, part.kind)))
            piece = np.ascontiguousarray(piece)
            in_memory, in_file = h5py.h5s.create_simple(piece.shape), dataset.get_space()
            if index:
                in_file.select_hyperslab(tuple(run.start for run in index), piece.shape)
            else:  # a rank with nothing to write must still make the call
                in_memory.select_none()
                in_file.select_none()
            dataset.write(in_memory, in_file, piece, dxpl=transfer)
    file.flush()
    file.close()


def read_block(source: Any, index: Index, out: Array) -> int:
    """Fill `out` from that part of a dataset or mapped array, a few rows at a time. Returns their checksum."""
    own = 0
    for run in arrays.runs(out.shape, _ROUND_POINTS):
        out[run] = piece = source[place := arrays.within(index, *run)]
        own += hashing.checksum(piece, place, source.shape)
    return own
