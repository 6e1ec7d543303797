"""The fused flows for a term that mixes the components of each mode, such as Rashba's coupling.

Its matrices for two axes do not commute, so the kinetic flow K cannot be taken axis by axis. With F the transform along
an axis, a step is instead the two passes

    in rows:  [Fy⁻¹ Φ Fy]        in columns:  [Fx K Fx⁻¹]

In 3D, Fy stands for the transforms along y and z. The modes stay in the order in which the compiled loop leaves them.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from pgpe.arrays import Array, Index, blocks, cut, spread
from pgpe.equation.model import Model
from pgpe.fields import matrix_flow
from pgpe.fields.field import Field
from pgpe.fields.kernels import lift_parts
from pgpe.fields.space import Space
from pgpe.potentials.on_grid import GridPotential
from pgpe.stepping import mode_mixing
from pgpe.stepping.flows import Span
from pgpe.stepping.fused.drifts import TO_MODES, TO_VALUES, AxisDrifts, Drift
from pgpe.stepping.fused.flows import Kick, KineticFlow, PointwiseFlow, Work
from pgpe.stepping.fused.regrouping import FusedFlows
from pgpe.stepping.step_averages import Step


class _Mixing:
    """Multiplies blocks of an array of modes by exp(z·Σ Mᵢ·kᵢ).

    For two components, it keeps the exponentials of an exponent that comes twice in a row, as that of equal steps does.

    Args:
        space: The rank's share of the grid.
        axes: The grid's axis along which each of the array's runs.
        wavenumbers: Those along each of the array's axes.
    """

    def __init__(self, space: Space, axes: Sequence[int], wavenumbers: Sequence[Array]) -> None:
        space.compile(matrix_flow.by_given_matrix)
        space.compile(matrix_flow.times_two_by_two)
        self._axes, self._wavenumbers, self._tabulates = axes, wavenumbers, space.components == 2
        self._last: tuple[complex, bytes] | None = None
        self._tabulated: tuple[tuple[complex, bytes], Array] | None = None

    def factor(self, z: complex, velocities: Array) -> Callable[[Array, Index], None]:
        """Return the function that multiplies a block, given its index."""
        exponent = z, velocities.tobytes()
        is_repeated, self._last = exponent == self._last, exponent
        if not (self._tabulated and self._tabulated[0] == exponent):
            if not (is_repeated and self._tabulates):
                return partial(self._exponentiate, z, velocities)
            self._tabulated = None  # frees the old table before the new one is made
            self._tabulated = exponent, self._exponentials(z, velocities)
        table = self._tabulated[1]
        return lambda modes, index: matrix_flow.times_two_by_two(lift_parts(modes), lift_parts(table[:, *index]))

    def _entries(self, matrices: Array, index: Index) -> Array:
        """Σ Mᵢ·kᵢ on a block. `matrices` has some entries of M for each of the grid's axes."""
        along = zip(matrices[list(self._axes)] + 0j, spread(cut(self._wavenumbers, index)))
        return np.asarray(sum(np.multiply.outer(entries, k) for entries, k in along if entries.any()))

    def _exponentiate(self, z: complex, velocities: Array, modes: Array, index: Index) -> None:
        if (used := velocities.any(0)).any():
            entries = np.broadcast_to(self._entries(velocities[:, used], index), (used.sum(), *modes.shape[1:]))
            matrix_flow.by_given_matrix(lift_parts(modes), np.argwhere(used).copy(), lift_parts(entries), complex(z))

    def _exponentials(self, z: complex, velocities: Array) -> Array:
        """Tabulate the four entries for two components, row by row. They are the same along an axis with no M."""
        shape = tuple(len(k) if velocities[axis].any() else 1 for axis, k in zip(self._axes, self._wavenumbers))
        table = np.empty((4, *shape), complex)
        for index in blocks(shape):
            entries = np.broadcast_to(self._entries(velocities.reshape(-1, 4), index), table[:, *index].shape)
            table[:, *index] = matrix_flow.two_by_two_exponential(entries, z)
        return np.broadcast_to(table, (4, *map(len, self._wavenumbers)))


class ModeMixingFlows(FusedFlows):
    """A kick waits only until the kinetic flows behind it are known. Those are joined into one.

    A 1D field has no columns, and some terms must see all of ψ's grid values. Then each kick is taken at once.
    """

    def __init__(self, state: Field, model: Model, kinetic: KineticFlow, pointwise: PointwiseFlow) -> None:
        super().__init__(state, model, kinetic, pointwise)
        space = self._space
        self._in_passes = space.grid.ndim > 1 and not pointwise.needs_values
        self._in_order = _Mixing(space, space.rows.axes, [waves.k for waves in space.band])

    def can_repeat(self, steps: Sequence[Step]) -> bool:
        return False

    def pointwise(self, t: float, tau: float, instant: float, lawson: Sequence[GridPotential] = ()) -> None:
        if self._kick and self._in_passes:
            self._kick_in_rows(self._kick, then=TO_MODES)
            self._drift_in_columns()
        else:
            self.catch_up()
        self._kick = Kick(t, tau, instant, lawson)

    def catch_up(self) -> None:
        kick, self._kick = self._kick, None
        if kick and self._holds_values:
            self._kick_in_rows(kick, then=None)
            self._to_modes()
        elif kick:
            self._pointwise.advance(self.state, kick)
        self._drift_alone()

    def mass(self) -> float:
        if not self._holds_values:
            return super().mass()
        return self._space.inner(self.state.values, self.state.values) / self._space.grid.shape[0]

    def _kick_in_rows(self, kick: Kick, then: Drift | None) -> None:
        self._to_values()
        batch = self._pointwise.tabulated([kick], self._pass.layout)
        self._pass.run(self._owed, self._compiled_or_work(kick, batch, 0), then)
        self._owed = None

    def _drift_in_columns(self) -> None:
        spans, self._spans = self._spans, []
        self._turn(True, TO_MODES)
        self._pass.run(TO_MODES, self._kinetic_work(spans), TO_VALUES)
        self._turn(False, TO_VALUES)
        self._owed = TO_VALUES

    @cached_property
    def _places(self) -> list[Array]:
        """For each axis of the columns, the index that each of its modes has in the FFT's usual order."""
        space, columns = self._space, self._space.columns
        return [AxisDrifts(space, axis).mode_order[columns.index[axis]] for axis in columns.axes]

    @cached_property
    def _in_columns_order(self) -> _Mixing:
        space, axes = self._space, self._space.columns.axes
        return _Mixing(space, axes, [space.whole_band[a].k[own] for a, own in zip(axes, self._places)])

    def _kinetic_work(self, spans: Sequence[Span]) -> Work:
        """Return the whole kinetic flow for a block of columns. It also normalises the transforms."""
        space, axes = self._space, self._space.columns.axes
        by_component = self._kinetic.drift(spans).factors
        factors = [[own[axis][places] for axis, places in zip(axes, self._places)] for own in by_component]
        exponents = mode_mixing.exponents(self.model, spans) if spans else ()
        mixings = [self._in_columns_order.factor(z, velocities) for z, velocities in exponents]

        def work(modes: Array, index: Index, gain: float) -> None:
            for part, own in zip(modes, factors):
                space.kernels.axpby(part, part, cut(own, index), gain / space.grid.size)
            for mix in mixings:
                mix(modes, index)

        return work

    def _drift_alone(self) -> None:
        space, spans = self._space, self._spans
        super()._drift_alone()
        for z, velocities in mode_mixing.exponents(self.model, spans) if spans else ():
            space.pool.each(partial(self._mix_rows, self._in_order.factor(z, velocities)), blocks(space.mode_shape))

    def _mix_rows(self, mix: Callable[[Array, Index], None], rows: Index) -> None:
        mix(self.state.modes[:, *rows], rows)
