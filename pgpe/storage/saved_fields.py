"""A further checkpoint, with the fields that a search for modes or a branch needs in order to go on."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.fields.space import Space
from pgpe.storage.state import Header, block_part, open_state, read_parts, read_record, write_state


def write_fields(space: Space, path: Path, fields: Array, record: dict[str, Any]) -> None:
    """Write modes that are indexed [field, component, …], with a record of anything that JSON can hold."""
    shape, index = space.grid.shape, space.mode_index
    # A state file is known by its psi. Here that is the first field's first component, as modes.
    parts = [block_part("psi", shape, index, fields[0, 0]), block_part("fields", shape, index, fields)]
    parts = [part if space.writes else replace(part, block=None) for part in parts]
    write_state(space.comm, path, Header.of(space.grid, 0, 0), parts, record=record | {"fields": len(fields)})


def read_fields(space: Space, path: Path) -> tuple[Array, dict[str, Any]] | None:
    """Read them back, on any count of ranks. None if there is no such file."""

    def stored() -> Any:
        if not path.exists():
            return None
        with open_state(path) as file:
            return read_record(file)

    if not (record := space.comm.on_root(stored)):
        return None
    fields = np.empty((record["fields"], space.components, *space.mode_shape), complex)
    read_parts(space.comm, path, [block_part("fields", space.grid.shape, space.mode_index, fields)], space.writes)
    return fields, record
