"""Where this process spent its time, and how much it communicated."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

seconds = {"fft": 0.0, "communication": 0.0}
traffic: Counter[str] = Counter()


@contextmanager
def collective(kind: str, sent_bytes: int) -> Iterator[None]:
    """Count one collective call and time it."""
    traffic[kind] += 1
    traffic[f"{kind}_bytes"] += sent_bytes
    start = time.perf_counter()
    yield
    seconds["communication"] += time.perf_counter() - start
