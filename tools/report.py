"""Tables in Markdown, and the hardware that they were measured on."""

import argparse
import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from pgpe.parallel.threads import usable_cores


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


def run_sections(tool: str, about: str, sections: Mapping[str, Callable[[], None]], rare: Sequence[str] = ()) -> None:
    """Run those that the command line names; or else all but the `rare` ones."""
    parser = argparse.ArgumentParser(prog=f"python -m tools.{tool}", description=about.splitlines()[0])
    usual, names = [name for name in sections if name not in rare], ", ".join(sections)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{names} (default: {', '.join(usual)})")
    chosen = parser.parse_args().sections or usual
    if unknown := set(chosen) - set(sections):
        parser.error(f"no section is named {unknown.pop()}; choose from {names}")
    print(hardware())
    for name in chosen:
        print(f"\n## {name}", flush=True)
        sections[name]()
