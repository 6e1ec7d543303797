"""A run's folder as an xarray Dataset whose ψ stays on disk until it is asked for."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from pgpe.arrays import Array, Size
from pgpe.case.loading import stored_columns, stored_scope
from pgpe.diagnostics.columns import Columns, table_columns
from pgpe.reading.dimensions import WAVE
from pgpe.storage.folder import RunFolder
from pgpe.storage.state import Header, open_state, read_header
from pgpe.storage.tables import read_rows


class _Snapshots(BackendArray):
    def __init__(self, paths: list[Path], shape: Size, verify: bool) -> None:
        self._unverified = set(paths) if verify else set()
        self._paths, self.shape, self.dtype = paths, (len(paths), *shape), np.dtype(complex)

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        numbers = np.arange(len(self._paths))[key[0]]
        block = np.broadcast_to(0, self.shape[1:])[key[1:]].shape if not numbers.size else None
        blocks = []
        for number in numbers.ravel():
            with open_state(path := self._paths[number], verify=path in self._unverified) as file:
                blocks.append(file["psi"][key[1:]])
            self._unverified.discard(path)
        return np.array(blocks, complex).reshape((*numbers.shape, *(block or np.shape(blocks[0] if blocks else 0))))


def _lazy(paths: list[Path], header: Header, axes: list[str], verify: bool, unit: str | None) -> xarray.Variable:
    leading = {"component": len(header.components)} if header.components else {}
    snapshots = _Snapshots(paths, (*leading.values(), *header.grid.shape), verify)
    return _variable(("t", *leading, *axes), indexing.LazilyIndexedArray(snapshots), unit)


def _tables(run: RunFolder, name: str, count: int) -> dict[str, Array]:
    """Each column as one row for each snapshot, filled up with NaN."""
    tables = [read_rows(run.table(name, number)) for number in range(count)]
    lengths: dict[str, int] = {}
    for table in tables:
        lengths |= {column: max(len(values), lengths.get(column, 0)) for column, values in table.items()}
    found = {column: np.full((count, length), np.nan) for column, length in lengths.items()}
    for number, table in enumerate(tables):
        for column, values in table.items():
            found[column][number, : len(values)] = values
    return found


def _extras(run: RunFolder, paths: list[Path], columns: Columns) -> dict[str, xarray.Variable]:
    """The tables that the run has written with its snapshots, and its tracks. `columns` describes those."""
    rows = [int(path.stem) for path in paths if path.stem.isdecimal()]
    count = max(rows, default=-1) + 1
    found = {}
    for table, prefix, along in (
        ("momentum", "momentum_", "momentum_k"),
        ("vortices", "vortex_", "vortex"),
        ("spectra", "", "k"),
        ("correlations", "", "r"),
    ):
        for name, values in _tables(run, table, count).items():
            if name in ("k", "r"):
                found[along] = _variable(along, np.nanmax(values, 0), columns.unit_of(name))
            else:
                found[prefix + name] = _variable(("t", along), values[rows], columns.unit_of(name))
    for name, values in read_rows(run.tracks).items():
        whole = name in ("id", "charge", "component")
        found[f"track_{name}"] = _variable("sighting", values.astype(int) if whole else values, columns.unit_of(name))
    return found


def _variable(dimensions: str | tuple[str, ...], values: Any, unit: str | None) -> xarray.Variable:
    return xarray.Variable(dimensions, values, {"units": unit} if unit else None)


def _flown(run: RunFolder, length: str | None, wave: str | None) -> dict[str, xarray.Variable]:
    """The cloud after its time of flight and its coordinates, if the run has one. The arguments are units."""
    if not run.expansion.exists():
        return {}
    with open_state(run.expansion) as file:
        header = read_header(file)
    axes = {
        f"expansion_{name}": _variable(f"expansion_{name}", axis.coordinates, length)
        for name, axis in header.axes.items()
    }
    return axes | {"expansion": _lazy([run.expansion], header, list(axes), True, wave)[0]}


class _OfModes(BackendArray):
    """u or v, in the file of the modes."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name, self.dtype = path, name, np.dtype(complex)
        with open_state(path) as file:
            self.shape = file[name].shape

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        with open_state(self._path) as file:
            return np.asarray(file[self._name][key])


def _modes(run: RunFolder, dimensions: tuple[Any, ...], rate: str | None, wave: str | None) -> dict[str, Any]:
    """The modes' table and functions, if the folder has them. `dimensions` are those of one state."""
    if not run.modes.exists():
        return {}
    table = read_rows(run.mode_table)
    found = {name: _variable("mode", own, "Hz" if name == "frequency" else rate) for name, own in table.items()}
    for name in "uv":
        found[name] = _variable(("mode", *dimensions), indexing.LazilyIndexedArray(_OfModes(run.modes, name)), wave)
    return found


def _along_branch(run: RunFolder, dataset: xarray.Dataset, columns: Columns, rate: str | None) -> xarray.Dataset:
    """Give a branch's snapshots the dimension `point`, and add its table."""
    table = read_rows(run.branch)
    count = len(next(iter(table.values())))
    dataset = dataset.drop_vars(["t", "step", "t_diagnostics"]).rename_dims(t="point").isel(point=slice(count))
    unit = json.loads(run.summary.read_bytes()).get("unit") if run.summary.exists() else None
    units = {next(iter(table)): unit, "growth": rate}
    return dataset.assign(
        {name: _variable("point", own, units.get(name, columns.unit_of(name))) for name, own in table.items()}
    )


def open_run(folder: str | Path, *, verify: bool = True) -> xarray.Dataset:
    """Open a run's folder as an xarray Dataset, also while the run goes on.

    `psi` has the dimensions t, perhaps component, and x, y and z. It is read from disk only where it is indexed. Each
    column of the diagnostics is a variable along `t_diagnostics`. The parameters, vortices and spectra are variables
    too. The attributes `case` and `status` hold the case's text and the run's state.

    A folder of `pgpe modes` adds its table, `u` and `v` along `mode`. One of `pgpe branch` has `point` in place of t.

    Args:
        folder: The folder that `pgpe run` or `Simulation.run` has written.
        verify: Check a snapshot's checksum when it is first used, which reads it whole. False saves that, for slices of
            large files.
    """
    run = RunFolder(Path(folder).resolve())
    paths, headers = run.states(), []
    for path in paths:
        with open_state(path) as file:
            headers.append(read_header(file))
    first, scope, columns = headers[0], stored_scope(run), stored_columns(run)
    units, rows = columns.units, read_rows(run.diagnostics)
    time, length = columns.unit_of("t"), columns.unit_of("mean_x")
    wave = units.label(WAVE.within(len(first.axes) + len(first.planes))) if units else None
    coordinates: dict[str, Any] = {
        "t": _variable("t", [header.t for header in headers], time),
        "step": _variable("t", [header.step for header in headers], "1" if units else None),
        **{name: _variable(name, axis.coordinates, length) for name, axis in first.axes.items()},
        **{name: _variable((), place, length) for name, place in first.planes.items()},
        **({"component": list(first.components)} if first.components else {}),
        "t_diagnostics": _variable("t_diagnostics", rows.pop("t", np.empty(0)), time),
    }
    variables: dict[str, Any] = {"psi": _lazy(paths, first, list(first.axes), verify, wave)}
    variables |= {name: _variable("t_diagnostics", values, columns.unit_of(name)) for name, values in rows.items()}
    variables |= _extras(
        run, paths, table_columns(first.components, units, len(first.axes) + len(first.planes))
    ) | _flown(run, length, wave)
    rate = time and f"1/{time}"
    variables |= _modes(run, variables["psi"].dims[1:], rate, wave)
    if scope and (values := scope.parameters):
        variables |= {"parameter": list(values), "parameters": ("parameter", list(values.values()))}
    attributes = {"case": run.case.read_text(encoding="utf-8")} if run.case.exists() else {}
    if run.summary.exists():
        attributes["status"] = json.loads(run.summary.read_bytes())["status"]
    dataset = xarray.Dataset(variables, coordinates, attributes)
    return _along_branch(run, dataset, columns, rate) if run.branch.exists() else dataset
