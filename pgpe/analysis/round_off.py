"""Tell a column's round-off from its signal.

A centre of mass that stays at 1e-16 looks like a signal if it is only compared with itself. So each column is compared
with a size that would matter: a position with the cloud's width, a force with its energy over that width, and so on.
"""

from collections.abc import Mapping

import numpy as np

from pgpe.arrays import Array
from pgpe.diagnostics.columns import ColumnKind, Columns


def natural_size(name: str, values: Mapping[str, Array], columns: Columns) -> float:
    """A size that would matter for that column, from the other `values` of the same table."""

    def greatest(*kinds: ColumnKind) -> float:
        sizes = (
            np.nan_to_num(abs(own)).max(initial=0) for other, own in values.items() if columns[other].kind in kinds
        )
        return float(max(sizes, default=0.0))

    width, mass, energy = greatest(ColumnKind.POSITION) or 1.0, greatest(ColumnKind.MASS), greatest(ColumnKind.ENERGY)
    sizes = {
        ColumnKind.POSITION: width,
        ColumnKind.MOMENTUM: mass / width,
        ColumnKind.ENERGY: energy,
        ColumnKind.FORCE: energy / width,
        **dict.fromkeys((ColumnKind.PARTIAL_MASS, ColumnKind.ANGULAR_MOMENTUM), mass),
        **dict.fromkeys((ColumnKind.MAGNETIZATION, ColumnKind.COHERENCE, ColumnKind.PHASE), 1.0),
    }
    return max(sizes.get(columns[name].kind, 0.0), float(np.nan_to_num(abs(values[name])).max(initial=0)))
