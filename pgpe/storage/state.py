"""State files: ψ at the grid points, with its coordinates and its time."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array, Index, Size
from pgpe.errors import DamagedFile, InputError, PgpeError
from pgpe.fields.grid import AXIS_NAMES, Axis, Grid
from pgpe.fields.space import Space
from pgpe.parallel.comm import Comm
from pgpe.storage import collective
from pgpe.storage.collective import Part
from pgpe.version import __version__

FORMAT_VERSION = 2
"""Format 2 has components. A scalar field is written as format 1."""


@dataclass(frozen=True)
class Header:
    """What a state file says about its ψ.

    `axes` are those of ψ, by name. `planes` gives the coordinates of a slice on the other axes. If there are
    `components`, ψ has a leading axis for them.
    """

    axes: Mapping[str, Axis]
    t: float
    step: int
    planes: Mapping[str, float] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    components: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, grid: Grid, t: float, step: int, units: Mapping[str, str] | None = None, components: tuple[str, ...] = ()
    ) -> "Header":
        return cls(dict(zip(grid.names, grid.axes)), t, step, {}, units or {}, components)

    @property
    def grid(self) -> Grid:
        return Grid(tuple(self.axes.values()))


def block_part(name: str, shape: Size, index: Index, block: Array, kind: Any = complex) -> Part:
    """Describe a rank's block of a dataset. The block may have a leading axis with all of the components."""
    leading = block.shape[: block.ndim - len(shape)]
    return Part(name, (*leading, *shape), (*(slice(0, count) for count in leading), *index), block, kind)


def value_part(space: Space, values: Array) -> Part:
    part = block_part("psi", space.grid.shape, space.value_index, values)
    return part if space.writes else replace(part, block=None)


def write_state(comm: Comm, path: Path, header: Header, parts: Sequence[Part], **records: object) -> None:
    """Write a state file. A record is anything that JSON can hold, and is kept under its name with its own digest."""

    def describe(file: Any) -> None:
        # Strings have a fixed length, since HDF5 keeps the others in a heap with no checksum.
        file.attrs.update(
            format_version=FORMAT_VERSION if header.components else 1,
            pgpe_version=np.bytes_(__version__),
            t=float(header.t),
            step=header.step,
            bounds=header.grid.bounds,
            **{f"slice_{name}": place for name, place in header.planes.items()},
            **{f"{base}_unit": np.bytes_(name.encode()) for base, name in header.units.items()},
        )
        if header.components:
            file.attrs["components"] = np.array([name.encode() for name in header.components])
        for name, axis in header.axes.items():
            file[name] = axis.coordinates
        for name, record in records.items():
            text = json.dumps(record).encode()
            file[name] = np.frombuffer(text, np.uint8)
            file[name].attrs["sha256"] = np.bytes_(hashlib.sha256(text).hexdigest())

    collective.write(comm, path, parts, describe)


@contextmanager
def open_state(path: Path, verify: bool = False) -> Iterator[Any]:
    """Open a state file, with no lock. Whatever HDF5 raises inside the `with` block is reported as damage.

    `verify` reads all of ψ once, for its checksum.
    """
    try:
        with collective.open_hdf5(path) as file:
            if (version := int(file.attrs.get("format_version", 1))) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, but pgpe {__version__} reads versions up to "
                    f"{FORMAT_VERSION}. Upgrade to a newer pgpe to open it."
                )
            if verify and not collective.verify(file["psi"]):
                raise DamagedFile(f"{path} is damaged: its psi does not match its checksum.")
            yield file
    except PgpeError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
        raise DamagedFile(f"{path} is damaged or is no state file: {' '.join(str(error).split())}.") from None


def read_units(file: Any) -> dict[str, str]:
    bases = (base for base in ("energy", "length", "time") if f"{base}_unit" in file.attrs)
    return {base: file.attrs[f"{base}_unit"].decode() for base in bases}


def read_components(file: Any) -> tuple[str, ...]:
    return tuple(name.decode() for name in file.attrs.get("components", ()))


def read_header(file: Any) -> Header:
    planes = {name: float(file.attrs[f"slice_{name}"]) for name in AXIS_NAMES if f"slice_{name}" in file.attrs}
    names = [name for name in AXIS_NAMES if name not in planes]
    bounds, shape = file.attrs["bounds"].tolist(), file["psi"].shape["components" in file.attrs :]
    axes = {name: Axis(lower, upper, points) for name, (lower, upper), points in zip(names, bounds, shape)}
    return Header(
        axes, float(file.attrs["t"]), int(file.attrs["step"]), planes, read_units(file), read_components(file)
    )


def read_record(file: Any, key: str = "record") -> Any:
    text = file[key][...].tobytes()
    if hashlib.sha256(text).hexdigest() != file[key].attrs["sha256"].decode():
        raise ValueError("its record does not match its checksum")
    if any(not np.array_equal(file[name], axis.coordinates) for name, axis in read_header(file).axes.items()):
        raise ValueError("its coordinates do not match its bounds")
    return json.loads(text)


def read_parts(comm: Comm, path: Path, parts: Sequence[Part], counted: bool = True) -> None:
    """Fill each part's block from the file, and compare the checksums.

    `counted` is false on a rank whose blocks are copies of another rank's.
    """
    with comm.agreeing(), open_state(path) as file:
        stored = [
            file[part.name].attrs["checksum"].decode() if "checksum" in file[part.name].attrs else None
            for part in parts
        ]
        own = [0 if p.block is None else collective.read_block(file[p.name], p.index, p.block) for p in parts]
    for part, checksum, found in zip(parts, stored, own):
        if checksum and checksum != collective.joint_checksum(comm, found * counted):
            raise DamagedFile(f"{path} is damaged: its {part.name} does not match its checksum.")
