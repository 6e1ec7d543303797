"""One pool of threads per rank, shared by FFTs, matrix products and pointwise loops.

Each library runs single-threaded on a block of the array, so no two pools compete for a core.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from math import prod
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from pgpe.arrays import Array, Size, aligned, carve, padded
from pgpe.errors import InputError
from pgpe.parallel.comm import Comm

T = TypeVar("T")

POINTS_PER_THREAD = 2**17
"""Below this much work, handing out blocks costs more than a further thread gains."""


def usable_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def thread_limit(comm: Comm) -> int:
    """The threads that each rank may use: as many as the user says, or its share of the node's cores."""
    own = usable_cores()
    share = min(len(own), len(set().union(*comm.node.share(own))) // comm.node.size)
    if asked := os.environ.get("PGPE_THREADS"):
        if not asked.isdigit() or int(asked) < 1:
            raise InputError(f"PGPE_THREADS is {asked!r}; set it to a whole number from 1 up, or unset it.")
        return int(asked)
    general = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(share, int(general)) if general.isdigit() else share)


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread inside a block, and give the user's setting back afterwards."""
    return _pools().limit(limits=1, user_api="blas")


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.busy = False
        self.memory: dict[str, Array] = {}
        self.views: dict[tuple[str, Size], Array] = {}


class ThreadPool:
    """The threads of one rank. Their scratch arrays are of the complex type `kind`."""

    def __init__(self, threads: int = 1, kind: Any = complex) -> None:
        self.threads, self.kind = threads, np.dtype(kind)
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self._own = _PerThread()

    @property
    def idle(self) -> bool:
        """Whether there are other threads to give work to."""
        return self._pool is not None and not self._own.busy

    def each(self, work: Callable[[T], object], items: Sequence[T]) -> None:
        """Call `work` on every item. Calls from within `work` stay on their own thread."""
        if self._pool is None or len(items) < 2 or self._own.busy:
            for item in items:
                work(item)
            return
        queue = iter(items)

        def drain() -> None:
            self._own.busy = True
            try:
                for item in queue:
                    work(item)
            finally:
                self._own.busy = False

        helpers = [self._pool.submit(drain) for _ in range(self.threads - 1)]
        drain()
        for helper in helpers:
            helper.result()

    def scratch(self, name: str, shape: Size) -> Array:
        """This thread's reusable complex array of that name, with padded strides."""
        views = self._own.views
        if (name, shape) not in views:
            views[name, shape] = carve(self.dense(name, (prod(padded(shape)),)), shape)
        return views[name, shape]

    def dense(self, name: str, shape: Size) -> Array:
        """This thread's reusable complex array of that name, contiguous."""
        memory, count = self._own.memory, prod(shape)
        if name not in memory or len(memory[name]) < count:
            memory[name] = aligned(count, self.kind)
            self._own.views.clear()
        return memory[name][:count].reshape(shape)

    def reals(self, name: str, shape: Size) -> Array:
        """This thread's reusable real array of that name, contiguous."""
        if (found := self._own.views.get((name, shape))) is None:
            memory = self.dense(name, ((prod(shape) + 1) // 2,))
            found = self._own.views[name, shape] = memory.view(memory.real.dtype)[: prod(shape)].reshape(shape)
        return found
