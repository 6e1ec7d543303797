"""Count the arrays that a potential and its products will hold, for the forecast of memory. Nothing is allocated."""

from collections.abc import Sequence

from pgpe.fields.budget import MemoryBudget
from pgpe.potentials.solids import Cuboid
from pgpe.potentials.terms import RoughTerm, SmoothTerm, group
from pgpe.products.choice import choose_routes, window_size
from pgpe.products.discrete_potential import by_name
from pgpe.walls.terms import discretized, exact_parts


def product_size(budget: MemoryBudget, terms: Sequence[RoughTerm], wanted: str) -> float:
    """Return the size of one operator's own arrays. Those that all operators share go straight into the budget."""
    grid, shared, total = budget.grid, budget.shared, 0.0
    routes = choose_routes(terms, grid, budget.ranks, wanted)
    for term in terms:
        if routes[term] == "window" and (size := window_size(term, grid, budget.ranks)):
            total += (size.samples / 2 / budget.ranks + size.core + size.vectors) / budget.points
            shared["window"] = max(shared.get("window", 0), size.partial / grid.size)
            budget.briefly(4 * size.core / budget.points)
    bands, exchanges = 2 ** (grid.ndim - 1), [p > 1 for p in budget.processes]
    for route, fineness in (("2N", 2), ("4N", 4)):
        if not (groups := group([term for term in terms if routes[term] == route])):
            continue
        samples = fineness**grid.ndim / 2
        if len({g.motion for g in groups}) == 1 and not any(g.timed for g in groups):
            total += samples * (len(groups) + (len(groups) > 1))
        else:
            total += samples + bands * (1 + sum(not g.timed for g in groups))
        budget.briefly(bands * min(2, max(len(g.terms) for g in groups)))
        if route == "2N":
            shared[route] = 1 + max([1] + [a + 1 for a, e in enumerate(exchanges) if e]) + sum(exchanges)
        else:
            shared[route] = 1 + sum(4 ** (a + 1) * (1 + e) for a, e in enumerate(exchanges))
    return total


def _in_passes_size(budget: MemoryBudget, terms: Sequence[RoughTerm], wanted: str) -> float:
    """Return the size of the contracted lines, which each window keeps for both layouts."""
    routes = choose_routes(terms, budget.grid, budget.ranks, wanted)
    sizes = [window_size(term, budget.grid, budget.ranks) for term in terms if routes[term] == "window"]
    if {"2N", "4N"} & set(routes.values()):
        return 0.0
    return sum(2.4 * size.partial / budget.grid.size for size in sizes if size)


def _on_grid(terms: Sequence[SmoothTerm | RoughTerm]) -> float:
    changing = [term for term in terms if term.deforms or term.amplitude.varies]
    whole = any(t.deforms and (isinstance(t, SmoothTerm) or not isinstance(t.shape, Cuboid)) for t in terms)
    return (whole + (len(changing) < len(terms)) + sum(not term.deforms for term in changing)) / 2


def count_parts(budget: MemoryBudget, terms: Sequence[SmoothTerm | RoughTerm], wanted: str, rough_by: str) -> None:
    rough, smooth = exact_parts(terms), [term for term in terms if isinstance(term, SmoothTerm)]
    walls, parts = [wall for term in discretized(terms) for wall in term.walls], by_name(rough)
    fixed, changing = (any(wall.changes == changes for wall in walls) for changes in (False, True))
    # Fixed walls share the smooth terms' array. Beside changing walls they need another, to paint the overlaps.
    walled = [fixed and not smooth, changing, fixed and changing].count(True) / 2
    budget.always += _on_grid(smooth) + walled
    if budget.grid.ndim > 1:  # the passes by columns have their own copy of what the scheme takes at the points
        budget.later += _on_grid(smooth if rough_by == "product" else [*smooth, *rough]) + walled
        budget.later += _in_passes_size(budget, rough, wanted) if rough_by == "product" else 0
    if rough_by == "product" or parts == [rough]:
        budget.always += product_size(budget, rough, wanted)
    elif rough_by == "sampled":
        budget.always += _on_grid([*smooth, *rough])
    if rough_by == "filtered" and rough:
        shifted = group([term for term in rough if term.moves and not isinstance(term.shape, Cuboid)])
        budget.always += _on_grid([*smooth, *rough]) + len(shifted)
    budget.later += sum(product_size(budget, part, wanted) for part in parts if part != rough)
    budget.later += sum(_on_grid([term]) for term in smooth if term.name and len(smooth) > 1)
    if any(wall.name for wall in walls):
        budget.later += 1.5
