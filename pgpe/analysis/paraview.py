"""Snapshots as VTK image files and vortex lines as polylines, with collections that give their times."""

from itertools import product
from math import prod
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from pgpe.analysis.vortex_picture import pieces
from pgpe.arrays import Array, blocks
from pgpe.case.loading import Case
from pgpe.fields.grid import AXIS_NAMES
from pgpe.storage.atomic import replacing, write_text
from pgpe.storage.folder import RunFolder
from pgpe.storage.state import Header, open_state, read_header
from pgpe.storage.tables import read_rows

_FIELDS: dict[str, Any] = {"density": lambda psi: abs(psi) ** 2, "phase": np.angle, "real": np.real, "imag": np.imag}


def export(run: RunFolder, target: Path) -> Path:
    """Write one .vti file per snapshot, and return the .pvd file that lists them."""
    images, lines = {}, {}
    grid = Case.to_draw(run.case).problem.grid if run.case.exists() and run.table("vortices", 0).exists() else None
    for path in run.states():
        with open_state(path, verify=True) as file, replacing(target / f"{path.stem}.vti") as partial:
            header = read_header(file)
            _write_image(partial, header, file["psi"])
        images[f"{path.stem}.vti"] = header.t
        if grid and "line" in (table := read_rows(run.table("vortices", int(path.stem)))):
            write_text(target / f"{path.stem}.vtp", _polylines(list(pieces(table, grid))))
            lines[f"{path.stem}.vtp"] = header.t
    if lines:
        _write_collection(target / "vortices.pvd", lines)
    return _write_collection(target / "run.pvd", images)


def _write_collection(path: Path, times: dict[str, float]) -> Path:
    root = Element("VTKFile", type="Collection", version="1.0")
    collection = SubElement(root, "Collection")
    for name, t in times.items():
        SubElement(collection, "DataSet", timestep=repr(t), file=name)
    write_text(path, tostring(root, "unicode"))
    return path


def _polylines(found: list[tuple[int, int, Array]]) -> str:
    """The XML of some pieces of vortex lines. Each has its line's number and its component's."""
    points = np.vstack([np.empty((0, 3)), *(own for _, _, own in found)])
    root = Element("VTKFile", type="PolyData", version="1.0")
    piece = SubElement(
        SubElement(root, "PolyData"), "Piece", NumberOfPoints=str(len(points)), NumberOfLines=str(len(found))
    )

    def add(parent: Element, name: str, values: Any, kind: str = "Int64", size: int = 1) -> None:
        array = SubElement(parent, "DataArray", type=kind, Name=name, NumberOfComponents=str(size), format="ascii")
        array.text = " ".join(map(repr, np.ravel(values).tolist())) or " "

    add(SubElement(piece, "Points"), "points", points, "Float64", 3)
    add(lines := SubElement(piece, "Lines"), "connectivity", np.arange(len(points)))
    add(lines, "offsets", np.cumsum([len(own) for _, _, own in found], dtype=int))
    add(data := SubElement(piece, "CellData"), "line", [line for _, line, _ in found])
    add(data, "component", [component for component, _, _ in found])
    return tostring(root, "unicode")


def _frame(header: Header, stride: int) -> list[bytes]:
    """The XML before and after the raw numbers."""
    axes = [header.axes.get(name) for name in AXIS_NAMES]
    extent = " ".join(f"0 {axis.points - 1 if axis else 0}" for axis in axes)
    origin = " ".join(repr(a.lower if a else header.planes.get(name, 0.0)) for name, a in zip(AXIS_NAMES, axes))
    spacing = " ".join(repr(axis.spacing if axis else 1.0) for axis in axes)
    names = [f"{kind}_{name}" if name else kind for name in header.components or [""] for kind in _FIELDS]
    root = Element("VTKFile", type="ImageData", version="1.0", byte_order="LittleEndian", header_type="UInt64")
    image = SubElement(root, "ImageData", WholeExtent=extent, Origin=origin, Spacing=spacing)
    data = SubElement(SubElement(image, "Piece", Extent=extent), "PointData", Scalars=names[0])
    for i, name in enumerate(names):
        SubElement(data, "DataArray", type="Float64", Name=name, format="appended", offset=str(i * stride))
    SubElement(root, "AppendedData", encoding="raw").text = "_|"
    return tostring(root).rsplit(b"|", 1)


def _write_image(path: Path, header: Header, psi: Any) -> None:
    """Write one .vti file. VTK has x vary fastest, so ψ is read in slabs across its last axis and transposed."""
    shape = header.grid.shape
    head, tail = _frame(header, (size := 8 * prod(shape)) + 8)
    with path.open("wb") as stream:
        stream.write(head)
        for c, index in product(range(len(header.components) or 1), blocks(shape, len(shape) - 1, points=2**22)):
            slab = psi[(c, *index) if header.components else index].T
            for i, measure in enumerate(_FIELDS.values(), c * len(_FIELDS)):
                start = len(head) + i * (size + 8)
                stream.seek(start)
                stream.write(size.to_bytes(8, "little"))
                stream.seek(start + 8 + index[-1].start * size // shape[-1])
                stream.write(measure(slab).astype("<f8").tobytes())
        stream.write(tail)
