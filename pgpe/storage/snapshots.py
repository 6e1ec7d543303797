"""Snapshots: the whole field, or a slice of it, or fewer of its modes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pgpe.arrays import PRECISIONS, Array, Size
from pgpe.fields.field import Field
from pgpe.fields.resampling import copy_modes, space_within
from pgpe.fields.space import Space, translation
from pgpe.storage.collective import Part
from pgpe.storage.state import Header, block_part, write_state


def numbered(folder: Path, suffix: str = ".h5") -> list[Path]:
    """The files of a folder that are numbered as pgpe numbers them, in order."""
    found = (path for path in folder.glob(f"*{suffix}") if path.stem.isdecimal())
    return sorted((path for path in found if path.stem == f"{int(path.stem):06d}"), key=lambda path: int(path.stem))


class SnapshotWriter:
    def __init__(self, space: Space, points: Size | None, planes: dict[int, float], precision: str) -> None:
        self._space, self._planes, self._kind = space, planes, PRECISIONS[precision]
        wanted = points or space.grid.shape
        # A slice is cut from all the modes across it.
        points = tuple(n if i in self._planes else few for i, (n, few) in enumerate(zip(space.grid.shape, wanted)))
        self._grid = space.grid.with_points(points)
        self._target = space if self._grid == space.grid else space_within(self._grid, space.comm, space.components)

    def write(self, path: Path, modes: Array, whole: Header) -> None:
        """Write one snapshot of the field that has these modes, and that `whole` describes."""
        grid, target, planes = self._grid, self._target, self._planes
        kept = [i for i in range(grid.ndim) if i not in planes]
        axes = {grid.names[i]: grid.axes[i] for i in kept}
        header = replace(whole, axes=axes, planes={grid.names[i]: x for i, x in planes.items()})
        shape = (len(modes), *header.grid.shape) if whole.components else header.grid.shape
        part = Part("psi", shape, kind=self._kind)
        if target is not self._space:
            for c, own in enumerate(modes):
                wanted = (target, target.shared(Field).modes[c]) if target else None
                copy_modes(self._space.comm, (self._space, own), wanted)
            modes = target.shared(Field).modes if target else np.empty(0)
        if target:
            # Moving each plane onto the first grid point interpolates it exactly.
            shift = translation(target.band, [a.lower - planes.get(i, a.lower) for i, a in enumerate(grid.axes)])
            values = target.shared(Field).values_of(modes, shift)
            if target.writes and all(target.value_index[i].start == 0 for i in planes):
                picks = [i not in planes for i in range(grid.ndim)]
                block = values[tuple(slice(None) if pick else 0 for pick in (whole.components, *picks))]
                index = tuple(target.value_index[i] for i in kept)
                part = block_part("psi", header.grid.shape, index, block, self._kind)
        write_state(self._space.comm, path, header, [part])
