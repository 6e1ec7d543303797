"""Choose each term's route to the eFP product, from counts of operations. Timing would make a run unrepeatable."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log2, prod

from pgpe.fields.grid import Grid
from pgpe.potentials.posed import Changing
from pgpe.potentials.shape import Integrable
from pgpe.potentials.solids import Cuboid
from pgpe.potentials.terms import RoughTerm, group
from pgpe.products.cores import window_points
from pgpe.products.slepian import estimated_rank

ROUTES = ("auto", "4N", "2N", "window")
CONSTANT = "constant"
"""The route of a shape that covers everything, and so needs no product."""

# Costs are in the floating-point operations that a matrix product does in the same time.
_PASS = 45
_FFT_PER_LEVEL = 27
_CALLS = 1e6


@dataclass(frozen=True)
class WindowSize:
    """The work of one window product, and the complex numbers in its arrays."""

    cost: float
    core: int
    partial: int
    samples: int
    vectors: int


def window_size(term: RoughTerm, grid: Grid, ranks: int) -> WindowSize | None:
    """Estimate a term's window, or return None if that would be larger than the grids that it is meant to avoid."""
    shape, box = term.shape, isinstance(term.shape, Cuboid)
    if not (isinstance(shape, Integrable) or (isinstance(shape, Changing) and shape.rigid)):
        return None
    cells = {i: (high - low) / grid.axes[i].spacing for i, (low, high) in zip(shape.bounded, shape.intervals)}
    rank = {i: estimated_rank(width, grid.shape[i], box) for i, width in cells.items()}
    size, cost, sizes = float(grid.size), 2.0 * _PASS * grid.size, []
    for i in cells:
        cost += 8 * size * rank[i] * (2 if i == grid.ndim - 1 else 1)
        size *= rank[i] / grid.shape[i]
        sizes.append(round(size))
    samples = 0 if box else prod(map(window_points, cells.values()))
    if not box:
        for i, width in cells.items():
            size *= window_points(width) / rank[i]
            cost += (16 * rank[i] + _PASS) * size
    core = prod(rank.values())
    # Each axis has its real vectors, and all but the first have them shifted too.
    vectors = sum(round(grid.shape[i] * rank[i] * (0.75 + (i != shape.bounded[0]))) for i in rank)
    if (
        any(width >= grid.shape[i] or rank[i] > 400 for i, width in cells.items())
        or samples > max(2**21, min(2**25, 2 * grid.size))
        or (ranks > 1 and core > max(grid.size / ranks, min(grid.size / 2, 2**16)))
    ):
        return None
    return WindowSize(cost + _CALLS + 4 * _PASS * core * (ranks - 1), sizes[-1], sizes[0], samples, vectors)


def _doubled_cost(terms: Sequence[RoughTerm], grid: Grid) -> float:
    if not terms:
        return 0.0
    groups, copies = group(terms), 2**grid.ndim
    levels = [_FFT_PER_LEVEL * log2(n) for n in grid.shape]
    cost = 2 * _PASS + sum(2 ** (i + 1) * (2 * level + _PASS / 2) for i, level in enumerate(levels))
    if len({g.motion for g in groups}) > 1 or any(g.timed for g in groups):
        cost += copies * (sum(levels) + _PASS * (copies / 2 + 1 + len(groups)))
    elif len(groups) > 1:
        cost += copies * _PASS * len(groups) / 2
    return cost * grid.size + _CALLS


def choose_routes(terms: Sequence[RoughTerm], grid: Grid, ranks: int, wanted: str) -> dict[RoughTerm, str]:
    """Give each term its route. A term that no window fits goes by 2N, even when `window` is wanted."""
    shaped = [term for term in terms if term.shape.bounded]
    sizes = {term: window_size(term, grid, ranks if grid.ndim > 1 else 1) for term in shaped}
    costs = {term: size.cost for term, size in sizes.items() if size and wanted in ("auto", "window")}
    extended = [term for term in shaped if term not in costs]
    if wanted == "auto":
        # One pass over the 2N grid serves many terms, most cheaply those that move together.
        together: dict[object, list[RoughTerm]] = {}
        for term in costs:
            together.setdefault(term.motion, []).append(term)
        dearest = sorted(together.values(), key=lambda some: -sum(costs[term] for term in some))[:16]
        options = [extended, *(extended + some for some in dearest), shaped]
        extended = min(options, key=lambda some: _doubled_cost(some, grid) - sum(costs.get(t, 0) for t in some))
    fine = "4N" if wanted == "4N" else "2N"
    return dict.fromkeys(terms, CONSTANT) | dict.fromkeys(shaped, "window") | dict.fromkeys(extended, fine)
