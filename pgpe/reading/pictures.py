"""Pictures, as brightness from 0 for black to 1 for white, indexed [x, y] with y upward."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError
from pgpe.reading.arrays import MAX_VALUES

_DARK = 0.2
_FORMATS = ["PNG", "TIFF", "BMP", "JPEG", "GIF"]


class Picture:
    """A file of one picture or of several pages. It stays open, as finding a page anew means passing all before it.

    Messages go on from the file's name.
    """

    def __init__(self, path: Path) -> None:
        from PIL import Image

        self._path, self._opened = path, ExitStack()
        self.is_dark_on_clear = False
        """Whether the last page that was read is a dark drawing on a transparent ground."""
        # From a name, Pillow would map an uncompressed file with the sides that it has after turning.
        self._stream = self._opened.enter_context(path.open("rb"))
        with self._reading():
            self._file: Any = Image.open(self._stream, formats=_FORMATS)
            if prod(self._file.size) > MAX_VALUES:
                raise Image.DecompressionBombError
            is_photograph = self._file.format == "MPO"  # its further pages are previews
            self.pages: int = 1 if is_photograph else getattr(self._file, "n_frames", 1)
            self._cover = int(
                self._file.format == "PNG" and self.pages > 1 and self._file.info.get("default_image", False)
            )
            self.pages -= self._cover
            self._stack = self._imagej_stack() if self._file.format == "TIFF" and self.pages == 1 else None
            self.pages = self.pages if self._stack is None else len(self._stack)

    def close(self) -> None:
        self._opened.close()

    __del__ = close

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from PIL import Image

        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Image.DecompressionBombError:
            raise InputError(f"has more than {MAX_VALUES:,} pixels, the limit. Crop it or scale it down.") from None
        except Exception as error:  # Pillow raises many kinds for a damaged file
            raise InputError(
                f"cannot be read as PNG, TIFF, BMP, JPEG, GIF or an array ({error}). Export it again as one of those."
            ) from None

    def _imagej_stack(self) -> Array | None:
        """Read all pages of an ImageJ stack. ImageJ may list only the first, which is all that Pillow then sees."""
        description = str(self._file.tag_v2.get(270, ""))
        if not description.startswith("ImageJ=") or "images=1\n" in description or "images=" not in description:
            return None
        import tifffile

        stack = tifffile.memmap(self._path, mode="r")
        return stack.reshape(-1, *stack.shape[-2 - (self._file.mode == "RGB") :])

    def read(self, page: int = 0) -> Array:
        from PIL import Image, ImageOps

        with self._reading():
            if self._file.format == "PNG" and page + self._cover < self._file.tell():  # Pillow cannot always go back
                self._file = Image.open(self._stream, formats=_FORMATS)
            file = self._file
            if self._stack is None:
                file.seek(page + self._cover)
                image = ImageOps.exif_transpose(file)
            else:
                image = Image.fromarray(self._stack[page].astype(self._stack.dtype.newbyteorder("=")))
            tags = dict(getattr(file, "tag_v2", {}))
            bits = self._png_bits() if file.format == "PNG" else int(np.max(tags.get(258, 8)))
            return self._brightness(image, bits, tags, file.info.get("transparency"))[::-1].T

    def _png_bits(self) -> int:
        with self._path.open("rb") as stream:
            return stream.read(25)[24]

    def _brightness(self, image: Any, bits: int, tags: dict[int, Any], clear: object) -> Array:
        """Convert one page to brightness from 0 to 1. Transparent parts are black."""
        if np.max(tags.get(339, 1)) == 2 or (bits > 16 and image.mode != "F"):
            raise _refuse_depth("signed or 32-bit whole numbers for pixels, whose white is unknown")
        if image.mode == "F" or image.mode.startswith("I"):
            levels = np.asarray(image)
            rows = levels / (1.0 if image.mode == "F" else 2.0**bits - 1)
            rows = 1 - rows if tags.get(262) == 0 else rows  # TIFF's "white is zero"
            return rows * (levels != clear) if isinstance(clear, int) else rows
        if bits > 8:
            raise _refuse_depth("16 bits a channel in colour or with alpha, of which only 8 could be read")
        if image.mode == "L" and isinstance(clear, int) and clear < 2**bits:
            image.info["transparency"] = clear * (255 // (2**bits - 1))  # Pillow stretches the levels, but not this
        red, green, blue, alpha = np.moveaxis(np.asarray(image.convert("RGBA")), -1, 0)
        luma = red * np.int32(299) + green * np.int32(587) + blue * np.int32(114)  # ITU-R BT.601
        self.is_dark_on_clear = alpha.min() == 0 < alpha.max() and luma[alpha > 0].max() < _DARK * 255_000
        return luma * alpha / (1000 * 255 * 255)


def _refuse_depth(what: str) -> InputError:
    return InputError(f"has {what}. Save it as 8-bit or 16-bit grey, or its values as .npy.")
