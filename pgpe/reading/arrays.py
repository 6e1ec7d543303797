"""Arrays of numbers in files of NumPy, MATLAB, HDF5 or text, with the coordinates that were saved beside them."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, prod
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError, blame
from pgpe.fields.grid import AXIS_NAMES
from pgpe.reading.suggest import suggestion
from pgpe.reading.tables import MAX_BYTES, SUFFIXES, parse_table
from pgpe.reading.text import read_text
from pgpe.storage.collective import open_hdf5

MAX_VALUES = 2**26


@dataclass(frozen=True)
class Sampled:
    """`values` is indexed [x, y, z], as far as the file tells. `coordinates` has those that it gives, by axis."""

    values: Any
    coordinates: Mapping[str, Array] = field(default_factory=dict)


def array_format(path: Path) -> str | None:
    """npy, npz, hdf5, mat or text; None for any other file. Only text is told by the file's name."""
    import h5py

    with path.open("rb") as stream:
        start = stream.read(6)
    if start == b"\x93NUMPY" or start.startswith(b"PK"):
        return "npz" if start.startswith(b"PK") else "npy"
    if h5py.is_hdf5(path):
        return "hdf5"
    if start == b"MATLAB":
        return "mat"
    return "text" if path.suffix.lower() in SUFFIXES else None


def read_state(path: Path) -> Sampled:
    """The array psi of a file that has several, or else its only one."""
    try:
        return read_array(path, "psi", inf)
    except InputError:
        return read_array(path, None, inf)


def read_array(path: Path, dataset: str | None, limit: float = MAX_VALUES, orient: bool = True) -> Sampled:
    """Read an array from a file. `dataset` names one of several. Messages are worded to follow the file's name.

    Without `orient`, an array in an HDF5 file is taken as it is stored.
    """
    kind = array_format(path)
    try:
        if kind == "npy":
            return Sampled(_within(np.load(path, mmap_mode="r"), limit))
        if kind == "text":
            with blame("is no array of numbers"):
                values = _from_text(path)
            return Sampled(_within(values, limit))
        if kind == "npz":
            with np.load(path) as archive:
                return _chosen({name: archive[name] for name in archive}, dataset, limit)
        if kind == "mat":
            from scipy.io import loadmat

            return _chosen({name: _unpadded(a) for name, a in loadmat(path).items() if name[0] != "_"}, dataset, limit)
        with open_hdf5(path) as file:
            if not orient:
                return Sampled(_pick(datasets_of(file, turned=False), dataset, limit)[1][...])
            found = _chosen(datasets_of(file), dataset, limit)
            return Sampled(np.asarray(found.values), found.coordinates)
    except InputError:
        raise
    except Exception as error:  # the readers raise many kinds for a damaged file
        raise InputError(f"cannot be read as {kind} ({' '.join(str(error).split())}). Save it again.") from None


def _within(array: Any, limit: float) -> Any:
    if prod(array.shape) > limit:
        raise InputError(f"has more than {limit:,} values, the limit. Crop it or scale it down.")
    return array


def _unpadded(array: Any) -> Any:
    """Drop the axes of length 1 that MATLAB adds, as it has no array of fewer than two."""
    return array.reshape(-1) if isinstance(array, np.ndarray) and array.ndim == 2 and 1 in array.shape else array


def _from_text(path: Path) -> Array:
    """Read an array with a line for each x, as np.savetxt and MATLAB's writematrix write it."""
    text = re.sub(r"(?m)^\s*#(?!N/A|[A-Z/0]+[!?]).*$", "", read_text(path, MAX_BYTES)).replace("−", "-")
    is_complex = bool(re.search(r"\d[ij]\)?\s*$", text))
    if text.strip() and (is_complex or not re.search(r"[\s,;]", text.strip().rpartition("\n")[2].strip())):
        plain = re.sub(r"(?<=\d)i\b", "j", re.sub(r"[,;]", " ", text))
        return np.loadtxt(io.StringIO(plain), complex if is_complex else float, comments=None, ndmin=1)
    return _unpadded(parse_table(read_text(path, MAX_BYTES)).numbers)


def datasets_of(file: Any, turned: bool = True) -> dict[str, Any]:
    """List the datasets of an HDF5 file, unread. MATLAB stores its own with the axes reversed, so those are read and
    turned.
    """
    found: dict[str, Any] = {}

    def visit(name: str, item: Any) -> None:
        if turned and getattr(item, "shape", None) and "MATLAB_class" in item.attrs:
            values = item[...].T
            found[name] = _unpadded(values["real"] + 1j * values["imag"] if values.dtype.names else values)
        elif getattr(item, "shape", None):
            found[name] = item

    file.visititems(visit)
    return found


def _axis_of(name: str) -> str | None:
    """Tell the axis from a name such as x, X, xx or grid/x."""
    found = re.fullmatch(r"([xyz])\1?", name.rpartition("/")[2].lower())
    return found and found[1]


def _chosen(arrays: Mapping[str, Any], dataset: str | None, limit: float) -> Sampled:
    name, array = _pick(arrays, dataset, limit)
    return oriented(array, {other: own for other, own in arrays.items() if other != name})


def _pick(arrays: Mapping[str, Any], dataset: str | None, limit: float) -> tuple[str, Any]:
    names = [name for name, array in arrays.items() if prod(array.shape) > 1] or list(arrays)
    if dataset is None and len(others := [name for name in names if not _axis_of(name)]) == 1:
        names = others
    if dataset is None and len(names) != 1:
        raise InputError(f"holds {len(names)} arrays, so `dataset` must name one. {suggestion('', names)}")
    if (name := (dataset or names[0]).lstrip("/")) not in arrays:
        raise InputError(f"has no dataset {name!r}. {suggestion(name, names)}")
    return name, _within(arrays[name], limit)


def oriented(array: Any, others: Mapping[str, Any], leading: int = 0) -> Sampled:
    """The array with its axes in the order x, y, z, as far as dimension scales or meshgrids tell that.

    The `leading` axes are those of components. An array that needs no turning stays unread.
    """
    shape, coordinates, places = array.shape[leading:], dict[str, Array](), dict[str, int]()
    for place, dimension in enumerate(list(getattr(array, "dims", ()))[leading:]):
        scales = dimension.values()
        if axis := _axis_of(dimension.label) or (scales and _axis_of(scales[0].name)):
            places[axis] = place
            coordinates |= {axis: scales[0][...]} if scales else {}
    for name, given in others.items():
        if not (axis := _axis_of(name)) or axis in coordinates or given.dtype.kind not in "iuf":
            continue
        if axis not in AXIS_NAMES[: len(shape)] or not (sizes := [n for n in given.shape if n > 1]):
            continue
        if len(sizes) == 1:
            coordinates[axis] = np.ravel(given)
        elif given.shape == shape:
            lines = [given[(0,) * i + (slice(None),) + (0,) * (len(shape) - i - 1)] for i in range(len(shape))]
            places[axis] = int(np.argmax([np.ptp(line) for line in lines]))
            coordinates[axis] = np.array(lines[places[axis]])
    names = AXIS_NAMES[: len(shape)]
    if len(shape) == len(coordinates) and len(set(shape)) == len(shape):  # the lengths alone tell
        places = {axis: shape.index(len(x)) for axis, x in coordinates.items() if len(x) in shape} | places
    if len(shape) == 2 and len(places) == 1:
        places = dict.fromkeys(names, 1 - next(iter(places.values()))) | places
    order = [places.get(axis, place) for place, axis in enumerate(names)]
    if len(shape) > len(names) or order == sorted(order) or sorted(order) != list(range(len(shape))):
        return Sampled(array, coordinates)
    return Sampled(np.asarray(array).transpose(*range(leading), *(leading + i for i in order)), coordinates)
