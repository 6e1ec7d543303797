"""What a search for Bogoliubov modes costs, on finer grids and for more modes."""

import tracemalloc
from time import perf_counter

from pgpe.running.bogoliubov import search_for_modes
from tools.cases import Document, started
from tools.report import print_table


def _case(halves: list[float], points: int, potential: Document, **equation: float) -> Document:
    return {
        "domain": {"bounds": [[-half, half] for half in halves], "points": [points] * len(halves)},
        "equation": {"kinetic": 0.5} | equation,
        "potential": potential,
        "initial": {"ground_state": True},
    }


def _row(name: str, case: Document, count: int) -> list[object]:
    solver = started(case)
    tracemalloc.start()
    start = perf_counter()
    search = search_for_modes(solver.problem, solver.space, solver.modes, count, 0.0)
    search.start()
    search.run()
    seconds, peak = perf_counter() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [
        name,
        str(solver.space.grid),
        count,
        search.equation.applications,
        round(peak / solver.modes.nbytes),
        seconds,
    ]


def cost() -> None:
    trap = {"shape": "smooth", "profile": "(x**2 + y**2)/2"}
    disc = {"shape": "ball", "radius": 10, "outside": True, "amplitude": "inf"}
    oblong = {"shape": "smooth", "profile": "(x**2 + y**2 + z**2/4)/2"}
    rows = [
        *(("A trap", _case([8, 8], n, trap, beta=500), 8) for n in (48, 256)),
        *(("A trap", _case([8, 8], 96, trap, beta=500), count) for count in (8, 16, 32)),
        *(("A hard disc", _case([12, 12], n, disc, beta=300), 8) for n in (48, 96, 192)),
        *(("Dipoles", _case([6, 6, 12], n, oblong, beta=207.16, dipolar=33.146), 8) for n in (48, 96)),
    ]
    print_table(
        ["Case", "Grid", "Modes", "Applications of H", "Memory, in fields", "Seconds"], (_row(*row) for row in rows)
    )
