"""A communicator that works the same with many ranks, one rank, or no MPI at all."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from types import TracebackType
from typing import Any, TypeVar

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import PgpeError
from pgpe.parallel import launch, tally

T = TypeVar("T")


class Comm:
    """The ranks that work on one problem. Every method is collective."""

    def __init__(self, mpi: Any = None) -> None:
        self.given = mpi
        self.mpi: Any = mpi if mpi is not None and mpi.size > 1 else None
        self.size: int = mpi.size if self.mpi else 1
        self.rank: int = mpi.rank if self.mpi else 0
        self.is_root = self.rank == 0
        self._derived: dict[object, Any] = {}

    def derived(self, key: object, make: Callable[[], T]) -> T:
        """Make a Comm or a tuple of mpi4py's communicators once, and keep it. MPI has only a few thousand to give."""
        if key not in self._derived:
            self._derived[key] = make()
        return self._derived[key]

    def free_derived(self) -> None:
        for part in self._derived.values():
            if isinstance(part, Comm):
                part.free_derived()
            for mpi in [part.given] if isinstance(part, Comm) else part:
                if mpi is not None and mpi != launch.load_mpi().COMM_SELF:
                    mpi.Free()
        self._derived.clear()

    def sum_in_place(self, array: Array) -> None:
        """Replace a contiguous array by its sum over the ranks."""
        if self.mpi:
            with tally.collective("allreduce", array.nbytes):
                self.mpi.Allreduce(launch.load_mpi().IN_PLACE, array)

    def sum(self, values: Any) -> Any:
        """The sum over the ranks of a number or an array."""
        total = np.array(values)
        self.sum_in_place(total)
        return total[()]

    def max(self, values: Any) -> Any:
        """The largest over the ranks of a real number, or of each entry of an array."""
        largest = np.array(values, float)
        if self.mpi:
            mpi = launch.load_mpi()
            with tally.collective("allreduce", largest.nbytes):
                self.mpi.Allreduce(mpi.IN_PLACE, largest, mpi.MAX)
        return largest[()]

    def span(self, array: Array) -> tuple[float, float]:
        """The least and the greatest entry of a distributed real array."""
        low, high = self.max([-array.min(initial=np.inf), array.max(initial=-np.inf)])
        return -float(low), float(high)

    def broadcast(self, value: T, root: int = 0) -> T:
        return self.mpi.bcast(value, root) if self.mpi else value

    def gather(self, value: T) -> list[T]:
        """Every rank's value on the root, and an empty list elsewhere."""
        return (self.mpi.gather(value) or []) if self.mpi else [value]

    def share(self, value: T) -> list[T]:
        """Every rank's value on every rank."""
        return self.mpi.allgather(value) if self.mpi else [value]

    def exchange(self, parcels: list[T]) -> list[T]:
        """Send one parcel to each rank and receive one from each."""
        return self.mpi.alltoall(parcels) if self.mpi else parcels

    def from_next(self, value: T) -> T:
        """The value of the following rank, around a ring."""
        if not self.mpi:
            return value
        return self.mpi.sendrecv(value, (self.rank - 1) % self.size, source=(self.rank + 1) % self.size)

    def first(self, value: T | None) -> T | None:
        """The value of the lowest rank that has one."""
        owner = -int(self.max(-(self.size if value is None else self.rank)))
        return None if owner == self.size else self.broadcast(value, owner)

    @contextmanager
    def agreeing(self) -> Iterator[None]:
        """Raise on every rank what any rank raises in the block, which must not communicate."""
        failure = None
        try:
            yield
        except PgpeError as error:
            failure = error
        if (shared := self.first(failure)) is not None:
            raise shared

    def on_root(self, work: Callable[[], T]) -> T:
        """Do `work` on the root alone, and give its result or its failure to every rank."""
        with self.agreeing():
            result = work() if self.is_root else None
        return self.broadcast(result)  # type: ignore[return-value]

    def staggered(self, work: Callable[[], None]) -> None:
        """Do `work` on the root, then on one rank of each node, then on the rest."""
        turn = 2 - self.node.is_root - self.is_root
        for current in range(3):
            with self.agreeing():
                if current == turn:
                    work()

    @property
    def node(self) -> "Comm":
        """The ranks that share this rank's memory."""
        return self.derived("node", lambda: Comm(self.mpi and self.mpi.Split_type(launch.load_mpi().COMM_TYPE_SHARED)))

    @staticmethod
    @contextmanager
    def hints(**values: object) -> Iterator[Any]:
        """An MPI info object with these entries."""
        info = launch.load_mpi().Info.Create({key: str(value) for key, value in values.items()})
        yield info
        info.Free()

    def divided(self, count: int) -> tuple[int, "Comm"]:
        """Split the ranks into `count` teams of nearly equal size. Returns the number of ours, and its Comm."""
        number = self.rank * count // self.size
        return number, self.derived(("teams", count), lambda: Comm(self.mpi and self.mpi.Split(number, self.rank)))

    def leading(self, count: int) -> "Comm | None":
        """The first `count` ranks as a communicator, and None on the others."""
        if count == self.size:
            return self
        part = self.derived(count, lambda: Comm(self.mpi.Split(self.rank < count, self.rank)))
        return part if self.rank < count else None


ALONE = Comm()


class World(Comm):
    """All launched ranks. It can end them all when only some have failed."""

    def __init__(self, mpi: Any) -> None:
        super().__init__(mpi)
        self._exit = self.mpi.Dup() if self.mpi else None

    def fail(self, message: str, code: int, patience: float = 5.0) -> None:
        """Print `message` once if every rank gets here; if some do not, print it and abort them all."""
        together = True
        if self._exit:
            if not self.is_root:  # so that the root, if it has failed too, is the one to speak
                patience += 0.5
            arrival, deadline = self._exit.Ibarrier(), time.monotonic() + patience
            while not (together := arrival.Test()) and time.monotonic() < deadline:
                time.sleep(0.01)
        if self.is_root or not together:
            with suppress(OSError):  # no one may be reading
                print(message if together else f"rank {self.rank}: {message}", file=sys.stderr, flush=True)
        if not together:
            self.mpi.Abort(code)


@cache
def _attribute() -> int:
    """The key under which a user's communicator carries its Comm. Freeing the one frees what the other has derived."""
    return launch.load_mpi().Comm.Create_keyval(delete_fn=lambda mpi, key, comm: comm.free_derived())


def adopt(mpi: Any) -> Comm:
    """Wrap a user's communicator. Ranks outside it take no part, so an uncaught exception aborts at once."""

    def abort(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        sys.__excepthook__(kind, error, trace)
        sys.stderr.flush()
        launch.load_mpi().COMM_WORLD.Abort(getattr(error, "exit_code", 1))

    if launch.load_mpi().COMM_WORLD.size > 1 and sys.excepthook is sys.__excepthook__:
        sys.excepthook = abort
    if mpi.size == 1:
        return ALONE
    if mpi == launch.load_mpi().COMM_WORLD:  # which is never freed, and whose attributes outlive Python
        return ALONE.derived("world", lambda: Comm(mpi))
    if mpi.Get_attr(_attribute()) is None:
        mpi.Set_attr(_attribute(), Comm(mpi))
    return mpi.Get_attr(_attribute())


@cache
def world() -> World:
    """Join all launched ranks. From here on, an uncaught exception on one of them ends them all."""
    ranks = World(launch.join())

    def end_all(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        import traceback

        ranks.fail("".join(traceback.format_exception(error)), getattr(error, "exit_code", 1), patience=2)

    if ranks.size > 1:
        sys.excepthook = end_all
    return ranks
