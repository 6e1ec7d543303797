"""Initial states from state files and arrays, on any grid of the same box."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil, prod
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import DamagedFile, InputError, blame
from pgpe.fields.field import Field
from pgpe.fields.grid import Grid
from pgpe.fields.resampling import copy_modes, space_within
from pgpe.fields.space import Space
from pgpe.keys.grid_values import Fit, fit
from pgpe.reading.arrays import Sampled, array_format, datasets_of, oriented, read_state
from pgpe.reading.text import require_file
from pgpe.storage.collective import joint_checksum, read_block
from pgpe.storage.state import open_state, read_components, read_units


@contextmanager
def _opened(source: Path | Array, key: str = "initial.file") -> Iterator[tuple[Any, Any]]:
    """The values, unread if they can be, and the HDF5 file that holds them, if one does."""
    with _with_coordinates(source, key) as (found, file):
        yield found.values, file


@contextmanager
def _with_coordinates(source: Path | Array, key: str) -> Iterator[tuple[Sampled, Any]]:
    if not isinstance(source, Path):
        yield Sampled(source), ()
        return
    with blame(key):
        require_file(source)
        if array_format(source) not in ("hdf5", None):
            with blame(str(source), " "):
                found = read_state(source)
            yield found, ()
            return
        with open_state(source) as file:
            if "psi" not in file:
                raise InputError(f"{source} has no dataset psi. Give a state file, or an array of NumPy or MATLAB.")
            arrays = dict(file) if "pgpe_version" in file.attrs else datasets_of(file)
            yield oriented(arrays.pop("psi", file["psi"]), arrays, leading=int("components" in file.attrs)), file


class _First:
    """The first component of a dataset, as far as `fit` looks at it."""

    def __init__(self, dataset: Any) -> None:
        self.shape, self.dtype = dataset.shape[1:], dataset.dtype


def initial_fit(source: Path | Array, grid: Grid, names: tuple[str, ...] = (), key: str = "initial.file") -> Fit:
    """How the values suit the domain. With the `names` of components, they have a leading axis for those."""
    with _with_coordinates(source, key) as (found, file):
        array = found.values
        theirs = read_components(file) if file else ()
        if theirs != names and (theirs or len(array.shape) != grid.ndim + 1 or array.shape[0] != len(names)):
            words = [f"the components {', '.join(own)}" if own else "no components" for own in (theirs, names)]
            raise InputError(f"{source} has {words[0]} and the shape {array.shape}, but the case has {words[1]}.")
        try:
            return fit(_First(array) if names else array, grid, found.coordinates)
        except InputError as error:
            raise InputError(f"{source} {error}") from None


def initial_time(path: Path) -> float | None:
    with _opened(path) as (_, file):
        return float(file.attrs["t"]) if file and "t" in file.attrs else None


def initial_units(path: Path) -> dict[str, str]:
    with _opened(path) as (_, file):
        return read_units(file) if file else {}


def _checksum(path: Path) -> str | None:
    with _opened(path) as (_, file):
        return file["psi"].attrs["checksum"].decode() if file and "checksum" in file["psi"].attrs else None


def content(path: Path) -> str | None:
    """Give a checksum that tells this file's state from any other. None if it cannot be read, which is reported
    elsewhere.
    """
    try:
        if stored := _checksum(path):
            return stored
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:16]
    except (InputError, OSError):
        return None


def some_values(source: Any) -> tuple[Array | None, int]:
    """Read a few evenly spread values, and the count of all. None on a failure, which is reported elsewhere."""
    try:
        with _opened(source) as (array, _):
            if array.dtype.kind not in "biufc" or not array.shape or not prod(array.shape):
                return None, 0
            stride = ceil(max(1, prod(array.shape) / 2**16) ** (1 / len(array.shape)))
            return np.array(array[(slice(None, None, stride),) * len(array.shape)], complex), prod(array.shape)
    except InputError:
        return None, 0


def read_initial(source: Path | Array, space: Space, state: Field, names: tuple[str, ...] = ()) -> None:
    """Leave ψ in the modes of `state`, which is scalar unless there are `names`. Each rank reads its own block."""
    comm, count = space.comm, len(names) or 1
    grid = comm.on_root(lambda: initial_fit(source, space.grid, names).grid)
    theirs = space if grid == space.grid else space_within(grid, comm, count)
    field = state if theirs is space else theirs and (Field(theirs) if names else Field(theirs).scalar)
    own = 0
    with comm.agreeing():
        if theirs and field:
            with _opened(source) as (array, _):
                index = (slice(0, count), *theirs.value_index) if names else theirs.value_index
                own = read_block(array, index, field.values) * theirs.writes
    stored = isinstance(source, Path) and comm.on_root(lambda: _checksum(source))
    if stored and stored != joint_checksum(comm, own):
        raise DamagedFile(
            f"initial.file: {source} is damaged: its psi does not match its checksum. If you have changed it on "
            "purpose, delete that attribute of psi."
        )
    real = not comm.max(bool(field and field.values.imag.any()))
    held = field.to_modes() if field else np.empty(0)
    if field is not state:
        for part in range(count) if names else [...]:
            copy_modes(comm, (theirs, held[part]) if theirs else None, (space, state.modes[part]))  # type: ignore[call-overload]
        if real:  # the highest mode of an even count has no partner, and is shared with one here
            state.to_values().imag = 0
            state.to_modes()
