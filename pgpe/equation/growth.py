"""How far a grid has grown in time of flight, for the terms that depend on the size of its cells."""

from math import prod

from pgpe.fields.grid import Axis, Grid
from pgpe.fields.space import Space


class Growth:
    """`space.shared` holds the one instance of a grid.

    Attributes:
        scales: For x, y and z, the factor by which the box has grown; or for a frozen axis, the cloud's width.
    """

    def __init__(self, space: Space) -> None:
        self._grid, self.scales = space.grid, (1.0, 1.0, 1.0)

    @property
    def has_begun(self) -> bool:
        return self.scales != (1.0, 1.0, 1.0)

    @property
    def volume(self) -> float:
        return prod(self.scales)

    @property
    def across(self) -> tuple[float, ...]:
        """The scales of the frozen axes."""
        return self.scales[self._grid.ndim :]

    @property
    def grid(self) -> Grid:
        """The grid as it is now. It grows about its middle."""
        if not self.has_begun:
            return self._grid
        halves = [(a, (a.lower + a.upper) / 2, b * a.length / 2) for a, b in zip(self._grid.axes, self.scales)]
        return Grid(tuple(Axis(float(c - half), float(c + half), a.points) for a, c, half in halves))


def cannot_thin(key: str) -> str:
    """The message for a user's term, which pgpe cannot follow as the cloud widens along a frozen axis."""
    return f"expansion.release: it is not known how {key} weakens as the cloud widens. Add that axis to the domain."
