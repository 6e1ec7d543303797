"""How much this process has communicated, and how long that took."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

seconds = {"communication": 0.0}
traffic: Counter[str] = Counter()


@contextmanager
def collective(kind: str, sent_bytes: int) -> Iterator[None]:
    """Count one collective call and time it."""
    traffic[kind] += 1
    traffic[f"{kind}_bytes"] += sent_bytes
    start = time.perf_counter()
    yield
    seconds["communication"] += time.perf_counter() - start
