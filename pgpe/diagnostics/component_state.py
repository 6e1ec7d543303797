"""One component at one time, with all that the extra diagnostics need to know about it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pgpe.arrays import Array
from pgpe.equation.model import Model
from pgpe.fields.space import Space


class ComponentState(NamedTuple):
    """One component's modes, and the equation as it alone feels it.

    Attributes:
        depths: Tells how many cells deep some points lie in effective walls, or None if there are none.
        least: A density below this is noise, and holds no vortices.
        total: In a mixture, gives the density of all components together at the grid points.
        has_vacuum: Whether each mode also holds the half atom of a Wigner start.
    """

    space: Space
    modes: Array
    model: Model
    depths: Callable[[Sequence[Array]], Array | None] = lambda points: None
    least: float = 0.0
    total: Callable[[], Array] | None = None
    has_vacuum: bool = False
    t: float = 0.0
