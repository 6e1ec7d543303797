"""Print the tables of docs/performance.md.

python -m tools.benchmark [SECTION]...
"""

from tools.benchmark import (
    accuracy,
    commands,
    digits,
    everyday,
    growth,
    inputs,
    modes,
    resources,
    steps,
    terms,
    time_error,
)
from tools.report import run_sections

SECTIONS = {
    "cases": everyday.table,
    "2d": lambda: steps.compare([512, 256]),
    "3d": lambda: steps.compare([128] * 3),
    "large": steps.large,
    "1d": steps.line,
    "cores": resources.cores,
    "memory": resources.memory,
    "overheads": resources.overheads,
    "sweeps": commands.sweeps,
    "ground-state": resources.ground_states,
    "modes": modes.cost,
    "sizes": growth.sizes,
    "obstacles": growth.obstacles,
    "vortex-lines": growth.vortex_lines,
    "inputs": inputs.times,
    "inputs-memory": inputs.memory,
    "turning": growth.turning,
    "terms": terms.costs,
    "added-terms": terms.added,
    "own-physics": terms.own_physics,
    "terms-memory": terms.memory,
    "components": terms.beside_pygpe,
    "accuracy": accuracy.time_to_error,
    "estimates": time_error.estimates,
    "estimate-cost": time_error.cost,
    "orders": digits.orders,
    "single": digits.single,
}

if __name__ == "__main__":
    run_sections("benchmark", __doc__, SECTIONS)
