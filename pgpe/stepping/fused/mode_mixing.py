"""The fused flows for a term that mixes the components of each mode, such as Rashba's coupling.

Its matrices for two axes do not commute, so the kinetic flow cannot be taken axis by axis. Each step then goes to the
modes and back, and only the pointwise flow is fused with the transform.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pgpe.arrays import Array, Index, blocks
from pgpe.equation.model import Model
from pgpe.fields import matrix_flow
from pgpe.fields.field import Field
from pgpe.fields.kernels import lift_parts
from pgpe.potentials.on_grid import GridPotential
from pgpe.stepping import mode_mixing
from pgpe.stepping.fused.flows import Kick, KineticFlow, PointwiseFlow
from pgpe.stepping.fused.regrouping import FusedFlows
from pgpe.stepping.step_averages import Step


class ModeMixingFlows(FusedFlows):
    """Each kick is taken at once. Only the kinetic flows between two kicks wait, so that they can be joined."""

    def __init__(self, state: Field, model: Model, kinetic: KineticFlow, pointwise: PointwiseFlow) -> None:
        super().__init__(state, model, kinetic, pointwise)
        self._space.compile(matrix_flow.by_given_matrix)
        self._space.compile(matrix_flow.times_two_by_two)
        self._listed: tuple[Array | None, Array, Array] = None, np.empty(0), np.empty(0)
        """The last velocities, with the places and the values of their matrices' entries."""
        self._last_z: complex | None = None
        self._tabulated: tuple[complex, Array] | None = None
        """An exponent that came twice in a row, as that of equal steps does, with its exponentials."""

    def can_repeat(self, steps: Sequence[Step]) -> bool:
        return False

    def pointwise(self, t: float, tau: float, instant: float, lawson: Sequence[GridPotential] = ()) -> None:
        self._drift_alone()
        self._pointwise.advance(self.state, Kick(t, tau, instant, lawson))

    def _drift_alone(self) -> None:
        space, spans = self._space, self._spans
        super()._drift_alone()
        for z, velocities in mode_mixing.exponents(self.model, spans) if spans else ():
            if velocities is not self._listed[0]:
                used = velocities.any(0)
                self._listed = velocities, np.argwhere(used).copy(), mode_mixing.matrices(space, velocities)[used]
                self._last_z = self._tabulated = None
            if z == self._last_z and space.components == 2 and not (self._tabulated and self._tabulated[0] == z):
                self._tabulated = z, self._exponentials(z)
            self._last_z = z
            space.pool.each(partial(self._mix, z), blocks(space.mode_shape, points=2**16))

    def _exponentials(self, z: complex) -> Array:
        """Tabulate exp(z·M) for two components, as its four entries row by row."""
        _, places, entries = self._listed
        columns = np.multiply.outer(np.eye(2), np.ones(entries.shape[1:], complex))
        for column in columns:
            matrix_flow.by_given_matrix(lift_parts(column), places, lift_parts(entries), complex(z))
        return columns.swapaxes(0, 1).reshape(4, *entries.shape[1:])

    def _mix(self, z: complex, rows: Index) -> None:
        if self._tabulated and self._tabulated[0] == z:
            table = np.broadcast_to(self._tabulated[1], (4, *self._space.mode_shape))[:, *rows]
            matrix_flow.times_two_by_two(lift_parts(self.state.modes[:, *rows]), lift_parts(table))
            return
        _, places, entries = self._listed
        block = np.broadcast_to(entries, (len(entries), *self._space.mode_shape))[:, *rows]
        matrix_flow.by_given_matrix(lift_parts(self.state.modes[:, *rows]), places, lift_parts(block), complex(z))
