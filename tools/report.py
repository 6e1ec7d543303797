"""Tables in Markdown, and the hardware that they were measured on."""

import platform
from collections.abc import Iterable, Sequence
from pathlib import Path

from pgpe.parallel.team import usable_cores


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is known. Numbers get three digits."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(cell, row))} |", flush=True)


def cell(value: object) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    return f"{value:.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.1e}" if 0 < abs(value) < 0.01 else f"{value:.3g}"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    return f"{names[0].partition(': ')[2] if names else platform.machine()}, {len(usable_cores())} cores"
