"""The one place where a user's text file becomes a string."""

import codecs
from pathlib import Path

from pgpe.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: Path, limit: int | None = None) -> None:
    """Refuse what is missing, not a plain file, or larger than `limit` bytes."""
    try:
        if not path.is_file():
            state = "is not a plain file" if path.exists() else "does not exist"
            raise InputError(f"{path} {state}. Check its name; paths in a case are relative to the case file.")
        if limit and (size := path.stat().st_size) > limit:
            raise InputError(
                f"{path} has {size / 2**20:.1f} MiB, above the limit of {limit // 2**20} MiB for such a file."
            )
        path.open("rb").close()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None


def read_text(path: Path, limit: int) -> str:
    """The text with plain line ends, from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    require_file(path, limit)
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on ASCII, so a wrong guess can touch only comments and names.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, best in UTF-8.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
