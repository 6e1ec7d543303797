"""What one step sends, by each route: counted on four ranks, and modelled for 1024³ on thousands.

python -m tools.traffic
"""

from math import log2, prod

from pgpe.case.problem import Problem
from pgpe.checks.resources import memory_per_rank
from pgpe.parallel.pencils import process_grid
from pgpe.potentials.terms import RoughTerm
from pgpe.products.choice import window_size
from pgpe.stepping.schemes import SCHEMES
from tools.cases import Document, obstacle, problem_of
from tools.launching import probe
from tools.report import print_table

BANDWIDTH, LATENCY = 2.5e8, 2e-6
"""The assumed network: bytes per second for each rank while all send, and seconds per message."""

# For each axis of the process grid: the exchanges in a step, and the fields that they move in all.
# A window acts within the regrouped step, which takes one of each. The other routes need the modes, so their step takes
# two; 2N then visits 2 and 4 copies, and 4N pads 4 and 16 times.
_EXCHANGES = {"window": ((1, 1), (1, 1)), "2N": ((6, 6), (10, 10)), "4N": ((4, 10), (4, 34))}


def per_step(problem: Problem, route: str, ranks: int) -> dict[str, float]:
    """The calls of one rank, and the bytes that it hands to them, for one moving box in 3D."""
    grid, lines = problem.grid, process_grid(problem.grid.shape, ranks)
    used = [(calls, fields, p) for (calls, fields), p in zip(_EXCHANGES[route], lines) if p > 1]
    (term,) = (term for term in problem.potential if isinstance(term, RoughTerm))
    window = window_size(term, grid, ranks) if route == "window" else None
    return {
        "alltoall_calls": sum(calls for calls, _, _ in used),
        "alltoall_bytes": sum(fields * (1 - 1 / p) for _, fields, p in used) * 16 * grid.size / ranks,
        "allreduce_calls": bool(window),
        "allreduce_bytes": 16 * window.core if window else 0,
        "messages": sum(calls * (p - 1) for calls, _, p in used) + 2 * log2(ranks) * bool(window),
    }


def _count(case: Document, ranks: int) -> float:
    return probe(case, 1, ranks=ranks, launcher="mpirun --oversubscribe")["alltoall_calls"]


def main() -> None:
    points, counted, modelled = [64] * 3, [], []
    layouts = {"64×64 on 2 ranks": ([64, 64], 2), "64³ on 2 ranks": (points, 2), "64³ on 2×2 ranks": (points, 4)}
    rows = (
        [scheme, *(_count(obstacle(shape, scheme=scheme, route="window"), n) for shape, n in layouts.values())]
        for scheme in SCHEMES
    )
    print_table(["All-to-alls a step", *layouts], rows)
    for route in _EXCHANGES:
        case = obstacle(points, route=route)
        found, expected = (
            probe(case, 1, ranks=4, launcher="mpirun --oversubscribe"),
            per_step(problem_of(case), route, 4),
        )
        names = [name for name in expected if name in found]
        counted.append([route, *(f"{found[name]:.0f} ({expected[name]:.0f})" for name in names)])
        # The work per point is measured on 128³, and grows with the logarithm of the size.
        pace = probe(obstacle([128] * 3, route=route), 1)["step_seconds"] / 128**3 * log2(1024) / log2(128)
        large = problem_of(obstacle([1024] * 3, route=route))
        for ranks in (256, 1024, 4096):
            sent = per_step(large, route, ranks)
            volume = sent["alltoall_bytes"] + 2 * sent["allreduce_bytes"]
            work, network = pace * prod(large.grid.shape) / ranks, volume / BANDWIDTH + sent["messages"] * LATENCY
            modelled.append([route, ranks, memory_per_rank(large, ranks) / 1e9, volume / 1e6, work, network])
    print("\nCounted on 64³ and 4 ranks, per rank and step, with the model's value in brackets:")
    print_table(["Route", "All-to-alls", "Their bytes", "All-reduces", "Their bytes"], counted)
    print("\nA model, not a measurement, of 1024³:")
    print_table(
        ["Route", "Ranks", "GB per rank", "MB sent per rank", "Work, s per step", "Network, s per step"], modelled
    )


if __name__ == "__main__":
    main()
