"""modes.h5: a state file that also holds the functions u and v of the state's modes, and their frequencies."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError
from pgpe.fields.space import Space
from pgpe.storage.state import Header, block_part, open_state, read_record, value_part, write_state


def write_modes(space: Space, path: Path, header: Header, psi: Array, omegas: Array, u: Array, v: Array) -> None:
    """`u` and `v` are indexed by the mode, and then as `psi` is."""
    parts = [block_part(name, space.grid.shape, space.value_index, own) for name, own in (("u", u), ("v", v))]
    parts = [part if space.writes else replace(part, block=None) for part in parts]
    record = {"omega": omegas.real.tolist(), "growth": omegas.imag.tolist()}
    write_state(space.comm, path, header, [value_part(space, psi), *parts], modes=record)


def read_omegas(path: Path) -> Array:
    """Read the modes' complex frequencies."""
    with open_state(path) as file:
        if "modes" not in file:
            raise InputError(f"{path} holds no modes. Give the modes.h5 that `pgpe modes` wrote.")
        record = read_record(file, "modes")
    return np.array(record["omega"]) + 1j * np.array(record["growth"])
