"""A call to stop that any rank can raise for all, while they work apart and meet in no collective call."""

import time
from collections.abc import Callable

from pgpe.parallel import launch
from pgpe.parallel.comm import Comm


class Alarm:
    """The shared call to stop. All ranks make it together, and later `close` it together."""

    def __init__(self, comm: Comm) -> None:
        self._mpi = comm.mpi and comm.mpi.Dup()
        self._reason, self._received = 0, 0
        self._sent: list[object] = []

    def share(self, reason: int) -> int:
        """Pass on this rank's own reason, if it is the first to have one. Returns that, or another rank's, or 0."""
        if not self._mpi:
            return reason
        while self._mpi.iprobe():
            self._reason, self._received = self._mpi.recv(), self._received + 1
        if reason and not self._reason:
            self._reason = reason
            self._sent = [self._mpi.isend(reason, rank) for rank in range(self._mpi.size) if rank != self._mpi.rank]
        return reason or self._reason

    def close(self, own_reason: Callable[[], int]) -> None:
        """Wait for the ranks that are still at work, and go on passing a reason to them meanwhile."""
        if not self._mpi:
            return
        arrival = self._mpi.Ibarrier()
        while not arrival.Test():
            self.share(own_reason())
            time.sleep(0.02)
        senders = self._mpi.allreduce(int(bool(self._sent)))
        for _ in range(senders - bool(self._sent) - self._received):
            self._mpi.recv()
        launch.load_mpi().Request.waitall(self._sent)
        self._mpi.Free()
        self._mpi = None
