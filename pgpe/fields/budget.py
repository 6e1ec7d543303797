"""Count the arrays that a run will hold, for the forecast of its memory. Each part of pgpe adds its own."""

from math import prod

from pgpe.arrays import padded
from pgpe.fields.grid import Grid
from pgpe.parallel.pencils import largest_block, process_grid


class MemoryBudget:
    """The count, in the unit of one rank's share of a complex array of the grid.

    Attributes:
        points: The entries of that share.
        field: What one `Field` takes.
        always: What is held throughout.
        search: What only the search for the ground state holds.
        later: What is held only after that search.
        shared: The buffers that serve many users, by name, so that each counts once.
    """

    def __init__(self, grid: Grid, ranks: int, single: bool = False, components: int = 1) -> None:
        self.grid, self.ranks, self.processes = grid, ranks if grid.ndim > 1 else 1, process_grid(grid.shape, ranks)
        self.points = max(prod(padded(largest_block(grid.shape, self.processes, a))) for a in range(grid.ndim))
        self.components, self._single = components, single
        self.field = 2 * components if self.ranks > 1 else components
        self.always = self.later = self.search = self._passing = 0.0
        self.shared: dict[str, float] = {}

    def briefly(self, count: float) -> None:
        """Count arrays that are held only for a moment. Only the largest such need matters."""
        self._passing = max(self._passing, count)

    @property
    def bytes(self) -> float:
        held, stepping = self.always + sum(self.shared.values()), max(self.later, self._passing + self.later / 2)
        if self._single:  # a search is made in double precision, with arrays of its own
            return 16 * self.points * max((held + stepping) / 2, 1.5 * held + self.search if self.search else 0)
        return 16 * self.points * (held + max(self.search, stepping))
