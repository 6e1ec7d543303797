"""The pixels of the `image` shape, from pictures or arrays, as real numbers indexed [x, y, z]."""

from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError, blame
from pgpe.reading.arrays import Sampled, array_format, read_array
from pgpe.reading.pictures import Picture
from pgpe.reading.text import require_file

MAX_BYTES = 2**30
_DIM = 0.02


@dataclass
class Brightness:
    """What the pictures that were read have shown of their brightness."""

    brightest: float | None = None
    dark_on_clear: bool = True

    @property
    def ambiguity(self) -> str | None:
        if self.brightest is None or not self.dark_on_clear:
            return None
        return (
            "is dark on a transparent ground. Either the drawing or the ground could be the shape, but both count as "
            "black, which is no potential. Paint the shape white."
        )

    @property
    def warning(self) -> str | None:
        if self.brightest is None or self.brightest >= _DIM or self.dark_on_clear:
            return None
        return (
            f"its brightest pixel has only {self.brightest:.2g} of white, so the potential has only that much of the "
            "amplitude. If its levels are 0 and 1, save it with white for 1."
        )


class MaskReader:
    """Reads the pages of files, and keeps the last file open. A format is told from the content.

    Unless they are to `orient` it, the coordinates beside an array are left aside.
    """

    def __init__(self, dataset: str | None, orient: bool = True) -> None:
        self._dataset, self._orient, self.brightness = dataset, orient, Brightness()
        self._path: Path | None = None
        self._picture: Picture | None = None

    def _open(self, path: Path) -> Picture | None:
        if path != self._path:
            self.close()
            require_file(path, MAX_BYTES)
            with blame(str(path), " "):
                self._picture, self._path = None if array_format(path) else Picture(path), path
        return self._picture

    def close(self) -> None:
        if self._picture:
            self._picture.close()
        self._picture = self._path = None

    def pages(self, path: Path) -> int:
        return picture.pages if (picture := self._open(path)) else 1

    def read(self, path: Path, page: int = 0) -> Sampled:
        picture, brightness = self._open(path), self.brightness
        with blame(str(path), " "):
            found = Sampled(picture.read(page)) if picture else read_array(path, self._dataset, orient=self._orient)
            values = _real(found.values)
        if picture:
            brightness.brightest = max(brightness.brightest or 0.0, float(abs(values).max()))
            brightness.dark_on_clear &= picture.is_dark_on_clear
        return Sampled(values, found.coordinates)

    def only_page(self, path: Path) -> Sampled:
        if (pages := self.pages(path)) > 1:
            raise InputError(
                f"{path} holds {pages} pictures. To play them in turn, give frame_every or frame_times. "
                "Slices of a 3D solid go in a .npy array, as [x, y, z]."
            )
        return self.read(path)


def read_mask(path: Path, dataset: str | None) -> Array:
    return MaskReader(dataset).only_page(path).values


def _real(array: Any) -> Array:
    if array.dtype.kind not in "biuf" or not array.shape or not prod(array.shape):
        raise InputError(f"holds {array.dtype} of shape {array.shape}, but a potential needs an array of real numbers.")
    values = np.array(array, float, order="C")
    if not np.isfinite(values).all():
        raise InputError("holds values that are not finite. Replace them with numbers.")
    return values
