"""Print the tables of docs/performance.md.

python -m tools.benchmark [SECTION]...
"""

import argparse

from tools.benchmark import accuracy, growth, resources, steps
from tools.report import hardware

SECTIONS = {
    "2d": lambda: steps.compare([512, 256]),
    "3d": lambda: steps.compare([128] * 3),
    "1d": steps.line,
    "cores": resources.cores,
    "memory": resources.memory,
    "overheads": resources.overheads,
    "ground-state": resources.ground_states,
    "sizes": growth.sizes,
    "obstacles": growth.obstacles,
    "accuracy": accuracy.time_to_error,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark", description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)")
    chosen = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"no section is named {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    print(hardware())
    for name in chosen:
        print(f"\n## {name}", flush=True)
        SECTIONS[name]()
