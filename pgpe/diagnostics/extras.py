"""The diagnostics that cost several transforms, and so are measured only on request."""

from collections.abc import Callable
from dataclasses import dataclass

from pgpe.arrays import Array
from pgpe.diagnostics import flow, vortices
from pgpe.problem import Physics
from pgpe.space import Space


@dataclass(frozen=True)
class Extra:
    """`columns` join each diagnostics row. In `table_dimensions`, `table` is written with each snapshot."""

    dimensions: tuple[int, ...]
    columns: Callable[[Space, Array, Physics], dict[str, float]]
    table: Callable[[Space, Array, Physics], dict[str, Array]] | None = None
    table_dimensions: tuple[int, ...] = ()


EXTRAS = {
    "angular_momentum": Extra((2, 3), lambda space, modes, _: flow.angular_momentum(space, modes)),
    "spectra": Extra(
        (1, 2, 3),
        lambda space, modes, physics: flow.kinetic_parts(space, modes, physics.kinetic),
        lambda space, modes, physics: flow.kinetic_spectra(space, modes, physics.kinetic),
        (1, 2, 3),
    ),
    "vortices": Extra((2, 3), vortices.vortex_totals, vortices.find_vortices, (2,)),
}
