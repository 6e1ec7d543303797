"""What a user should hear about walls that the grid cannot carry."""

from collections.abc import Iterator, Sequence
from math import ceil, inf, sqrt

from pgpe.case.problem import Problem
from pgpe.errors import InputError
from pgpe.fields.grid import Grid
from pgpe.walls.outlines import THIN, Outline
from pgpe.walls.terms import DiscretizedTerm

_TIGHT = 3.7
"""The cells from which an effective wall lets next to nothing through."""
_UNRESOLVED = 4.0
"""From this V·h²/κ on, Fourier coefficients misplace an edge by more than a hundredth of a cell."""


def _points(grid: Grid, axes: Sequence[int], factor: float) -> str:
    points = [2 * ceil(n * factor / 2) if axis in axes else n for axis, n in enumerate(grid.shape)]
    return f"domain.points = {points}"


def _thin(term: DiscretizedTerm, outline: Outline, grid: Grid, wanted: float) -> str:
    thinnest, thickest = outline.thickness
    width = f"{thinnest:.2g} cells thick"
    if thickest >= THIN:
        width += " in places"
    remedy = "Make it thicker"
    if outline.placement.outside:
        width, remedy = f"{width}, counting the box's faces as joined", "Widen domain.bounds"
    if thinnest > 0.01:
        remedy += f", or use {_points(grid, outline.axes, wanted / thinnest)}"
    return (
        f"{term.label} is too thin for this grid: the wall is {width}, and needs {THIN:g} to hold the fluid. {remedy}."
    )


def require_thick(term: DiscretizedTerm, grid: Grid, times: Sequence[float]) -> None:
    if term.outline and any(term.lasting_height(t) == inf for t in times) and term.outline.thickness[1] < THIN / 2:
        raise InputError(_thin(term, term.outline, grid, 1.25 * THIN))


def wall_warnings(term: DiscretizedTerm, problem: Problem, times: Sequence[float]) -> Iterator[tuple[str, str]]:
    """Topics and warnings. An exact product that the user asked for gets none, but a cut series rings too much."""
    grid, automatic = problem.grid, "walls" in problem.automatic
    times = times if term.amplitude.varies else times[:1]
    if any(map(term.is_wall, times)):
        for wall in term.walls:
            if (then := wall.outline.at(times[0])).thickness[0] < THIN:
                yield f"{term.label} thin", _thin(term, then, grid, _TIGHT)
        if term.outline and term.outline.grey and any(term.lasting_height(t) == inf for t in times):
            yield (
                f"{term.label} grey",
                f"{term.label} has areas of grey, but a hard wall is there or not, so the picture is cut at half "
                "its greatest height. Give the grey areas a term of their own.",
            )
    hardness = max((term.hardness(t) for t in times if not term.is_wall(t)), default=0.0)
    if hardness > _UNRESOLVED and (automatic or problem.model.potential.rough_by == "filtered"):
        factor, why = sqrt(hardness / 2), 'Or draw it as a "box", "ball", "polygon" or two-tone "image".'
        if outline := term.outline:
            why = "Or lower it." if automatic else 'Or set numerics.walls = "auto".'
            if (thickness := outline.thickness[1]) < THIN:
                factor = min(sqrt(hardness / min(1, thickness) / 1.4), _TIGHT / max(thickness, 1e-6))
                why = f"It is {thickness:.2g} cells thick, too thin to be carried as an effective wall."
        yield (
            f"{term.label} tall",
            f"{term.label} jumps too far for this grid: V·h²/κ is {hardness:.3g}, so its edges are misplaced. "
            f"Use {_points(grid, term.shape.bounded, factor)}. {why}",
        )
