"""A run's folder as an xarray Dataset whose ψ stays on disk until it is asked for."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from pgpe.arrays import Array, Size
from pgpe.storage.folder import RunFolder
from pgpe.storage.state import open_state, read_header
from pgpe.storage.tables import read_rows


class _Snapshots(BackendArray):
    def __init__(self, paths: list[Path], shape: Size) -> None:
        self._paths, self.shape, self.dtype = paths, (len(paths), *shape), np.dtype(complex)

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        numbers = np.arange(len(self._paths))[key[0]]
        block = np.broadcast_to(0, self.shape[1:])[key[1:]].shape if not numbers.size else None
        blocks = []
        for number in numbers.ravel():
            with open_state(self._paths[number]) as file:
                blocks.append(file["psi"][key[1:]])
        return np.array(blocks, complex).reshape(*numbers.shape, *(block or np.shape(blocks[0] if blocks else 0)))


def open_run(folder: str | Path) -> xarray.Dataset:
    """Open a run's folder, finished or not.

    `psi` has the dimensions t, x, y and z, and is read only where it is indexed. Each column of the
    diagnostics is a variable along `t_diagnostics`. The attributes hold the case's text and the status.
    """
    run = RunFolder(Path(folder).resolve())
    paths, headers = run.states(), []
    for path in paths:
        with open_state(path) as file:
            headers.append(read_header(file))
    axes, columns = headers[0].axes, read_rows(run.diagnostics)
    psi = indexing.LazilyIndexedArray(_Snapshots(paths, headers[0].grid.shape))
    coordinates = {
        "t": [header.t for header in headers],
        "step": ("t", [header.step for header in headers]),
        **{name: axis.coordinates for name, axis in axes.items()},
        **headers[0].planes,
        "t_diagnostics": columns.pop("t", np.empty(0)),
    }
    attributes = {"case": run.case.read_text(encoding="utf-8")} if run.case.exists() else {}
    if run.summary.exists():
        attributes["status"] = json.loads(run.summary.read_bytes())["status"]
    variables = {name: ("t_diagnostics", column) for name, column in columns.items()}
    return xarray.Dataset({"psi": xarray.Variable(("t", *axes), psi), **variables}, coordinates, attributes)
