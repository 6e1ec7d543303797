"""The diagnostics that cost several transforms, and so are measured only on request."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.diagnostics import coherence, flow
from pgpe.diagnostics.component_state import ComponentState
from pgpe.diagnostics.vortex_lines import find_lines
from pgpe.diagnostics.vortices import find_vortices, vortex_totals


@dataclass(frozen=True)
class Extra:
    """One entry of `output.extras`.

    Attributes:
        dimensions: The numbers of axes for which it exists.
        buffers: The arrays of the grid's size that it needs, for the forecast of memory.
        columns: Measures the values that join each row of diagnostics.csv.
        table: Measures a table that is written with each snapshot.
        adds_up: Whether the sum of the components' values means anything.
    """

    dimensions: tuple[int, ...]
    buffers: float
    columns: Callable[[ComponentState], dict[str, float]] = lambda state: {}
    table: Callable[[ComponentState], dict[str, Array]] | None = None
    adds_up: bool = True

    def row(self, component_states: Sequence[ComponentState], names: Sequence[str]) -> dict[str, float]:
        """Measure the columns: the totals, and then each named component's own."""
        return self._joined([self.columns(state) for state in component_states], names)

    def rows(self, component_states: Sequence[ComponentState], names: Sequence[str]) -> dict[str, Array]:
        """Measure the table. Functions of k or r get a column for each component; lists get a column `component`."""
        assert self.table
        tables = [self.table(state) for state in component_states]
        if (variable := next(iter(tables[0]))) in ("k", "r"):
            functions = [{column: own for column, own in table.items() if column != variable} for table in tables]
            return {variable: tables[0][variable]} | self._joined(functions, names)
        if names:
            for number, table in enumerate(tables):
                table["component"] = np.full(len(table["x"]), number)
        return {column: np.concatenate([table[column] for table in tables]) for column in tables[0]}

    def _joined(self, parts: Sequence[dict[str, Any]], names: Sequence[str]) -> dict[str, Any]:
        own = {f"{column}_{name}": value for name, part in zip(names, parts) for column, value in part.items()}
        if names and not self.adds_up:
            return own
        return {column: sum(part[column] for part in parts) for column in parts[0]} | own


def _vortices(state: ComponentState) -> dict[str, Array]:
    return find_lines(state) if state.space.grid.ndim == 3 else find_vortices(state)


EXTRAS = {
    "angular_momentum": Extra((2, 3), 1, lambda state: flow.angular_momentum(state.space, state.modes)),
    "correlations": Extra((1, 2, 3), 5, coherence.condensate_fraction, coherence.correlations, adds_up=False),
    "momentum": Extra((1, 2, 3), 0, table=flow.momentum_distribution),
    "overlap": Extra((1, 2, 3), 0),  # this and the next need the run's past, which the solver keeps
    "tracks": Extra((2,), 3),
    "spectra": Extra(
        (1, 2, 3),
        2,
        lambda state: flow.kinetic_parts(state.space, state.modes, state.model.kinetic),
        lambda state: flow.kinetic_spectra(state.space, state.modes, state.model.kinetic),
    ),
    "vortices": Extra((2, 3), 4, vortex_totals, _vortices),
}
