"""[domain]: the periodic box and its grid."""

from typing import Annotated, Any

from pgpe.arrays import Size
from pgpe.errors import InputError
from pgpe.keys.scope import Scope, is_list
from pgpe.keys.section import Key, Section
from pgpe.reading.dimensions import LENGTH
from pgpe.reading.suggest import brief


def _bounds(scope: Scope, key: str, raw: Any) -> list[list[float]]:
    pairs, bounds = [raw] if is_list(raw) and not any(map(is_list, raw)) else raw, []
    if not is_list(pairs) or len(pairs) > 3 or not all(is_list(pair) and len(pair) == 2 for pair in pairs):
        raise InputError(
            f"{key}: expected a [lower, upper] pair for each of one to three axes, such as "
            f"[[-8, 8], [-4, 4]], but found {brief(raw)}."
        )
    scope.ndim = len(pairs)
    scope.note("domain.dimensions", str(len(pairs)))
    for name, pair in scope.per_axis(key, pairs):
        lower, upper = (scope.number(name, end, unit=LENGTH) for end in pair)
        if lower >= upper:
            raise InputError(f"{name}: [{lower:g}, {upper:g}] is reversed or empty. Put the lower bound first.")
        if not 1e-30 < (length := upper - lower) < 1e30:
            raise InputError(f"{name}: a length of {length:g} is out of range. Choose units in which it is moderate.")
        bounds.append([lower, upper])
        scope.note(name, str(bounds[-1]), f"from {scope.shown(lower, LENGTH)} to {scope.shown(upper, LENGTH)}")
    return bounds


def even_points(scope: Scope, key: str, raw: object) -> Size:
    counts = []
    for name, item in scope.per_axis(key, raw):
        counts.append(n := scope.integer(name, item, least=2))
        if n % 2:
            raise InputError(f"{name}: {n} is odd, but the points on an axis must be even. Use {n + 1}.")
        if n > 2**30:
            raise InputError(f"{name}: {float(n):g} points on one axis would not fit any memory. Use at most 2**30.")
    return tuple(counts)


class Domain(Section):
    """The periodic box and its grid, in one, two or three dimensions.

    Args:
        bounds: A (lower, upper) pair for each axis, in the order x, y, z.
        points: An even number of points for each axis. Products of 2, 3 and 5 are the quickest. A fluid needs about two
            points to a healing length.
    """

    bounds: Annotated[list[list[float]], Key(_bounds)]
    points: Annotated[Size, Key(even_points)]
