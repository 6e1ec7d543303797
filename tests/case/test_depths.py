"""Pictures as cameras and instruments write them. The files are made byte by byte, from the formats' specifications."""

import struct
import zlib

import numpy as np
import pytest

from pgpe.errors import InputError
from pgpe.reading.masks import read_mask

ROWS = np.array([[0, 1, 2, 3], [4, 5, 6, 15]])


def packed(rows, bits):
    return [int("".join(f"{v:0{bits}b}" for v in row), 2).to_bytes(len(row) * bits // 8) for row in rows]


def tiff(data, bits, more=None):
    tags = {256: 4, 257: 2, 258: bits, 259: 1, 262: 1, 273: 8, 277: 1, 278: 2, 279: len(data)} | (more or {})
    entries = b"".join(struct.pack("<HHIHH", tag, 3, 1, value, 0) for tag, value in sorted(tags.items()))
    return b"II*\0" + struct.pack("<I", 8 + len(data)) + data + struct.pack("<H", len(tags)) + entries + bytes(4)


def png(rows, bits, colour=0, clear=None):
    chunks = [(b"IHDR", struct.pack(">IIBBBBB", 4, 2, bits, colour, 0, 0, 0))]
    chunks += [] if clear is None else [(b"tRNS", struct.pack(">H", clear))]
    chunks += [(b"IDAT", zlib.compress(b"".join(b"\0" + row for row in packed(rows, bits)))), (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data)) for name, data in chunks
    )


BYTES = ROWS.astype("u1").tobytes()
READ = {
    "upside down": (tiff(BYTES, 8, {274: 3}), np.rot90(ROWS, 2) / 255),
    "turned right": (tiff(BYTES, 8, {274: 6}), np.rot90(ROWS, -1) / 255),
    "turned left": (tiff(BYTES, 8, {274: 8}), np.rot90(ROWS) / 255),
    "12 bits": (tiff(b"".join(packed(ROWS * 273, 12)), 12), ROWS / 15),
    "floats": (tiff((ROWS / 16).astype("<f4").tobytes(), 32, {339: 3}), ROWS / 16),
    "floats, white is zero": (tiff((ROWS / 16).astype("<f4").tobytes(), 32, {339: 3, 262: 0}), 1 - ROWS / 16),
    "16 bits, one level clear": (png(ROWS * 4369, 16, clear=5 * 4369), ROWS * (ROWS != 5) / 15),
    "4 bits, one level clear": (png(ROWS, 4, clear=5), ROWS * (ROWS != 5) / 15),
}
REFUSED = {
    "32 bits": (tiff(ROWS.astype("<u4").tobytes(), 32), "32-bit"),
    "signed": (tiff(ROWS.astype("<i2").tobytes(), 16, {339: 2}), "signed"),
    "16 bits in colour": (png(ROWS.repeat(3, 1), 16, 2), "16 bits a channel"),
    "16 bits with alpha": (png(ROWS.repeat(2, 1), 16, 4), "16 bits a channel"),
}


@pytest.mark.parametrize("kind", READ)
def test_a_picture_is_read_rightly(tmp_path, kind):
    data, seen = READ[kind]
    (tmp_path / "mask").write_bytes(data)
    np.testing.assert_allclose(read_mask(tmp_path / "mask", None), seen[::-1].T)


@pytest.mark.parametrize("kind", REFUSED)
def test_a_picture_is_refused_by_name(tmp_path, kind):
    data, words = REFUSED[kind]
    (tmp_path / "mask").write_bytes(data)
    with pytest.raises(InputError, match=words):
        read_mask(tmp_path / "mask", None)
