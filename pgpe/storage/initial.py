"""Initial states from state files and .npy arrays, on any grid of the same box."""

from pathlib import Path
from typing import Any

import numpy as np

from pgpe.case.scope import blame
from pgpe.case.text import require_file
from pgpe.errors import InputError
from pgpe.grid import Grid
from pgpe.resampling import copy_modes, space_within
from pgpe.space import Field, Space
from pgpe.storage.collective import read_block
from pgpe.storage.state import open_state


def _mapped(path: Path) -> Any:
    """The array of a .npy file, unread; None for any other file."""
    with path.open("rb") as stream:
        if stream.read(6) != b"\x93NUMPY":
            return None
    try:
        return np.load(path, mmap_mode="r")
    except Exception as error:  # a damaged header raises many kinds
        raise InputError(f"{path} is a damaged .npy file ({error}). Save it again.") from None


def initial_grid(path: Path, grid: Grid) -> Grid:
    """The file's grid, after checking that the file suits the domain."""
    with blame("initial.file"):
        require_file(path)
        if (array := _mapped(path)) is not None:
            return _fitting(path, array, grid)
        with open_state(path) as file:
            if "psi" not in file:
                raise InputError(f"{path} has no dataset psi. Give a state file or a .npy array.")
            found = _fitting(path, file["psi"], grid)
            for name, axis in zip(found.names, found.axes):
                if name in file and not np.allclose(x := file[name][...], axis.coordinates, 0, 1e-6 * axis.length):
                    raise InputError(
                        f"{path} covers {name} = {x[0]:g} to {x[-1] + x[1] - x[0]:g}, but domain.bounds has "
                        f"{axis.lower:g} to {axis.upper:g}. The points may differ, but the box must be the same."
                    )
            return found


def _fitting(path: Path, array: Any, grid: Grid) -> Grid:
    if array.dtype.kind not in "biufc" or len(array.shape) != grid.ndim or min(array.shape) < 2:
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}, but the domain needs numbers with "
            f"{grid.ndim} axes, indexed [{', '.join(grid.names)}]."
        )
    return grid.with_points(array.shape)


def read_initial(path: Path, space: Space, state: Field) -> None:
    """Leave the file's ψ in `state.modes`. Each rank reads its own block of the file's grid."""
    comm = space.comm
    grid = comm.on_root(lambda: initial_grid(path, space.grid))
    source = space if grid == space.grid else space_within(grid, comm)
    field = state if source is space else source and Field(source)
    with blame("initial.file"), comm.agreeing():
        if source and field:
            if (array := _mapped(path)) is not None:
                read_block(array, source.value_index, field.values)
            else:
                with open_state(path) as file:
                    read_block(file["psi"], source.value_index, field.values)
    held = (source, field.to_modes()) if source and field else None
    if field is not state:
        copy_modes(comm, held, (space, state.modes))
