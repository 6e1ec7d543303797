"""Read a run's folder as a user's script would, with no help from pgpe."""

import csv
import json
from pathlib import Path

import h5py
import numpy as np


def snapshots(folder):
    return sorted(Path(folder).glob("snapshots/*.h5"))


def state(path):
    with h5py.File(path, "r", locking=False) as file:
        return file["psi"][...], dict(file.attrs)


def final(folder):
    return state(snapshots(folder)[-1])[0]


def table(path):
    with Path(path).open(newline="", encoding="utf-8") as stream:
        header, *rows = csv.reader(stream)
    return dict(zip(header, np.array(rows, float).reshape(-1, len(header)).T))


def diagnostics(folder):
    return table(Path(folder) / "diagnostics.csv")


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def assert_same_run(folder, reference):
    """The same snapshots and rows, none lost or repeated, to 1e-12."""
    assert [p.name for p in snapshots(folder)] == [p.name for p in snapshots(reference)]
    for (psi, attrs), (wanted, wanted_attrs) in zip(*(map(state, snapshots(f)) for f in (folder, reference))):
        assert (attrs["t"], attrs["step"]) == (wanted_attrs["t"], wanted_attrs["step"])
        assert abs(psi - wanted).max() <= 1e-12 * abs(wanted).max()
    rows, wanted = diagnostics(folder), diagnostics(reference)
    assert list(rows) == list(wanted)
    assert rows["t"].tolist() == wanted["t"].tolist()
    for name, column in rows.items():
        np.testing.assert_allclose(column, wanted[name], rtol=1e-11, atol=1e-11, err_msg=name)
