"""Files that appear under their names only when they are whole and on disk."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pgpe.errors import StorageError

PARTIAL = ".pgpe-partial"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the system or of HDF5 into a message about `path`."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        number = getattr(error, "errno", None)
        reason = os.strerror(number) if number else " ".join(str(error).split())
        raise StorageError(f"{path} cannot be written: {reason}. Check the free space, quota and rights.") from error


def partial_name(path: Path) -> Path:
    """A hidden name beside `path` that no other writer uses."""
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}{PARTIAL}")


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def publish(partial: Path, path: Path) -> None:
    sync(partial)
    partial.replace(path)
    with suppress(OSError):  # some file systems cannot sync a folder
        sync(path.parent)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name to write to. When the block ends well, that file becomes `path`."""
    partial = partial_name(path)
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            publish(partial, path)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
