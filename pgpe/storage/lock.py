"""Keep two runs from writing into one folder.

The system's lock ends with its process. Where locks fail or do not reach other nodes, the lock file names its holder
and is touched every few seconds, so a dead holder can be told from a live one.
"""

import errno
import fcntl
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from pgpe.errors import InputError
from pgpe.storage.atomic import writing

BEAT = 3.0
"""Seconds between two touches."""


def _identity(pid: int) -> str:
    return f"{socket.gethostname()} {pid} {psutil.Process(pid).create_time():.0f}"


def _lives(holder: list[str]) -> bool:
    try:
        pid = int(holder[1])
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE and _identity(pid).split() == holder
    except (psutil.Error, ValueError):
        return False


class FolderLock:
    def __init__(self, folder: Path) -> None:
        self._path, self._released = folder / ".lock", threading.Event()
        with writing(folder):
            self._descriptor, locked = self._open()
            try:
                self._require_no_holder(locked)
                self._sign(locked)
            except BaseException:
                os.close(self._descriptor)
                raise
        threading.Thread(target=self._beat, daemon=True).start()

    def _open(self) -> tuple[int, bool]:
        """Open the lock file, and tell whether the system has locked it. A dying job gets a moment to let go."""
        for _ in range(20):
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.path.samestat(os.fstat(descriptor), self._path.stat()):
                    return descriptor, True
            except OSError as error:
                if error.errno not in (errno.EWOULDBLOCK, errno.EACCES, errno.ENOENT):
                    return descriptor, False
            os.close(descriptor)
            time.sleep(0.1)
        raise self._in_use()

    def _look(self) -> tuple[list[str], float]:
        """Read the holder and the time of its last touch. Opening the file anew gets past a network client's cache."""
        try:
            with self._path.open(errors="replace") as stream:
                return stream.read().split(), os.fstat(stream.fileno()).st_mtime
        except FileNotFoundError:
            return [], 0.0

    def _require_no_holder(self, locked: bool) -> None:
        holder, touched = self._look()
        if len(holder) != 3:
            return
        if holder[0] == socket.gethostname():
            if not locked and _lives(holder):
                raise self._in_use()
        elif time.time() - touched < 600:
            for _ in range(20):
                time.sleep(BEAT / 4)
                if self._look()[1] != touched:
                    raise self._in_use()

    def _sign(self, locked: bool) -> None:
        identity = _identity(os.getpid())
        os.ftruncate(self._descriptor, 0)
        os.write(self._descriptor, identity.encode())
        os.fsync(self._descriptor)
        if not locked:  # of two jobs that start together, the later signature wins
            time.sleep(BEAT / 4)
            if self._look()[0] != identity.split():
                raise self._in_use()

    def _in_use(self) -> InputError:
        holder = self._look()[0]
        who = f" (process {holder[1]} on {holder[0]})" if len(holder) == 3 else ""
        return InputError(f"{self._path.parent} is in use by another job{who}. Wait for it, or choose another folder.")

    def _beat(self) -> None:
        while not self._released.wait(BEAT):
            with suppress(OSError):
                os.utime(self._path)

    def release(self) -> None:
        self._released.set()
        with suppress(OSError):
            self._path.unlink()
        os.close(self._descriptor)
