"""A folder's lock."""

import errno
import fcntl

import pytest

from pgpe import InputError
from pgpe.storage import lock


@pytest.mark.thorough
@pytest.mark.parametrize("locks_work", [True, False])
def test_a_folder_has_one_writer(tmp_path, monkeypatch, locks_work):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "no locks here")

    monkeypatch.setattr(lock, "BEAT", 0.05)
    if not locks_work:
        monkeypatch.setattr(fcntl, "flock", unsupported)
    first = lock.FolderLock(tmp_path)
    with pytest.raises(InputError, match="in use by another job"):
        lock.FolderLock(tmp_path)
    first.release()
    lock.FolderLock(tmp_path).release()


def test_a_dead_holder_on_another_node_does_not_block(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "BEAT", 0.05)
    (tmp_path / ".lock").write_text("another-node 1234 5678")
    held = lock.FolderLock(tmp_path)
    assert "another-node" not in (tmp_path / ".lock").read_text()
    held.release()
