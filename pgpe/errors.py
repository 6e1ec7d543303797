"""The failures that pgpe explains to its users, each with its exit code."""

from collections.abc import Iterator
from contextlib import contextmanager


class PgpeError(Exception):
    """A failure whose message names the cause and needs no traceback."""

    exit_code = 1


class InputError(PgpeError, ValueError):
    """The case, a file that it names, an argument or the command line is wrong. The message names the key."""

    exit_code = 2


class ReadOnly(InputError, AttributeError):
    """An assignment that would have had no effect."""


class DamagedFile(InputError):
    """A state file cannot be read, or does not match its checksum."""


class NumericalError(PgpeError, ArithmeticError):
    """The computation blew up, drifted beyond its limit or did not converge. The message names the likely cause."""

    exit_code = 3


class StorageError(PgpeError):
    """Output could not be written."""


class StoppedEarly(PgpeError, SystemExit):
    """The run stopped on request and left a checkpoint. A script that does not catch this exits with code 75."""

    exit_code = code = 75


@contextmanager
def blame(key: str, joint: str = ": ") -> Iterator[None]:
    """Put `key` in front of the message of any InputError raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}{joint}{error}") from None
