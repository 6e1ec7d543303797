"""Take window products within the passes, so that they cost no transform of the field.

`products/window.py` writes the product as S·B·C·Bᵀ·S†. On grid values, the columns of S·B along one axis are

    uᵣ(j) = Σₘ B[m, r]·shift[m]·exp(2πi·mj/N)

One pass contracts each line with these just after its kick, and the next pass adds the result. The other axes meet only
what that leaves. Each vector is even or odd about the mode −1/2, so uᵣ is exp(−iπj/N) times a constant times a real
function. The compiled loop takes those real functions.
"""

from collections.abc import Sequence
from math import pi, prod
from typing import Self

import numpy as np
from ducc0.fft import c2c

from pgpe.arrays import Array, along
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.products.operator import RoughOperator
from pgpe.products.slepian import Basis
from pgpe.products.window import WindowProduct
from pgpe.stepping.fused.kernel import WindowTables
from pgpe.stepping.fused.kicks import RANKS_AT_ONCE


class _Functions:
    """The functions uᵣ of one window along one axis, which are constants[r]·phases[j]·real[r, j]."""

    def __init__(self, basis: Basis) -> None:
        self._vectors, self._odd = np.ascontiguousarray(basis.vectors.T), basis.odd
        points, even, odd = len(basis.vectors), self._vectors[~basis.odd], self._vectors[basis.odd]
        self.phases = np.exp(-1j * pi * np.arange(points) / points)
        # An even vector gives a real function and an odd one an imaginary, so one transform serves two.
        self._paired = np.zeros((max(len(even), len(odd)), points))
        self._paired[: len(even)] += even
        self._paired[: len(odd)] += odd
        self._evens, self.shift = len(even), np.zeros(points, complex)
        self.real, self._both = np.empty(self._vectors.shape), np.empty(self._paired.shape, complex)

    def move(self, shift: Array) -> None:
        if shift[1] != self.shift[1]:
            root, both, evens = np.sqrt(shift[-1]), self._both, self._evens
            c2c(np.multiply(self._paired, shift / root, out=both), (1,), forward=False, out=both)
            both *= self.phases.conj()
            self.shift, self.constants = shift, np.where(self._odd, 1j * root, root)
            self.real[:evens], self.real[evens:] = both.real[:evens], both.imag[: len(self.real) - evens]

    def contracted(self, array: Array, axis: int, part: slice) -> Array:
        """Σⱼ conj(uᵣ(j))·array[j] along an axis, of which this rank has that part."""
        trailing = (1,) * (array.ndim - axis - 1)
        found = along(self.real[:, part], array * self.phases[part].conj().reshape(-1, *trailing), axis)
        return found * self.constants.conj().reshape(-1, *trailing)

    def expanded(self, array: Array, axis: int, part: slice, factors: Array | None) -> Array:
        """Σᵣ uᵣ(j)·array[r] along an axis, after the kinetic flow that has these factors."""
        shift = self.shift if factors is None else self.shift * factors
        modes = along(self._vectors.T, array, axis)
        modes *= shift.reshape(-1, *(1,) * (array.ndim - axis - 1))
        return c2c(modes, (axis,), forward=False, out=modes)[(*[slice(None)] * axis, part)]


class WindowsInPasses:
    """1 + z·P·V·P for any windows, or exp(z·P·V·P) for one, on the components `members`."""

    def __init__(self, space: Space, operator: RoughOperator, exponential: bool, members: slice) -> None:
        self._space, self._operator, self._exponential = space, operator, exponential
        self.members = range(space.components)[members]
        windows = [product for product in operator.products if isinstance(product, WindowProduct)]
        self._windows = {window: [_Functions(basis) for basis in window.bases if basis] for window in windows}

    @classmethod
    def of(cls, space: Space, operator: RoughOperator, exponential: bool, members: slice) -> Self | None:
        """Build it; or return None if a term goes by another route, or has no end along some axis."""
        suits = all(isinstance(product, WindowProduct) and all(product.bases) for product in operator.products)
        if not suits or (exponential and len(operator.products) > 1):
            return None
        return cls(space, operator, exponential, members)

    def _tables(self, layout: Layout, role: str, gain: complex) -> WindowTables:
        """The tables for a layout's lines, in memory that is kept for that role. They have each window in turn."""
        space, points = self._space, layout.shape[-1]
        functions = [own[layout.axes[-1]] for own in self._windows.values()]
        count = sum(len(own.real) for own in functions)
        padded = count + -count % RANKS_AT_ONCE or RANKS_AT_ONCE
        vectors = space.pool.reals(f"{role} vectors {self.members}", (padded, points))
        np.concatenate([*(own.real for own in functions), np.zeros((padded - count, points))], out=vectors)
        weights = space.pool.dense(
            f"{role} weights {self.members}", (len(self.members), prod(layout.shape[:-1]), padded)
        )
        weights[..., count:] = 0
        phases = functions[0].phases if functions else np.ones(points)
        return WindowTables(vectors, phases.astype(space.kind, copy=False), weights, np.full(1, gain, space.kind))

    def contracting(self, layout: Layout, t: float) -> WindowTables:
        """Move the windows to their places at time t, and give the tables for a pass to fill."""
        for window, functions in self._windows.items():
            for own, shift in zip(functions, window.shifts(t)):
                own.move(shift)
        self._contracted = layout, self._tables(layout, "contracting", 1)
        return self._contracted[1]

    def _weights(self, given: Array, layout: Layout) -> list[Array]:
        """Each window's part of one component's weights, with an axis for each of the layout's."""
        weights, found = given.reshape(*layout.shape[:-1], -1), []
        for functions in self._windows.values():
            count = len(functions[layout.axes[-1]].real)
            found.append(weights[..., :count])
            weights = weights[..., count:]
        return found

    def _cores(self, weights: Array, layout: Layout) -> list[Array]:
        """Finish the contraction that a pass has begun. Returns each window's core, indexed by x, y and z."""
        *others, last = layout.axes
        cores = []
        for core, functions in zip(self._weights(weights, layout), self._windows.values()):
            for place, axis in enumerate(others):
                core = functions[axis].contracted(core, place, layout.index[axis])
            core = np.ascontiguousarray(
                layout.natural(core * (functions[last].constants.conj() / self._space.grid.size))
            )
            self._space.sharers.sum_in_place(core)
            cores.append(core)
        return cores

    def adding(self, layout: Layout, t: float, z: complex, factors: Sequence[Array] | None) -> WindowTables:
        """Multiply what was contracted, and give the tables with which the next pass adds the result.

        If the field has drifted along the layout's other axes since, these are the `factors` of that.
        """
        uniform, (*others, last) = z * self._operator.constant(t), layout.axes
        found = self._tables(layout, "adding", np.exp(uniform) if self._exponential else 1 + uniform)
        for tables, contracted in zip(found.weights, self._contracted[1].weights):
            parts = zip(
                self._windows.items(), self._cores(contracted, self._contracted[0]), self._weights(tables, layout)
            )
            for (window, functions), core, weights in parts:
                matrix, height = window.core(t), z * window.height(t)
                change = (
                    np.exp(uniform) * matrix.change(core, height) if self._exponential else height * matrix.apply(core)
                )
                change = change.transpose(layout.axes) * functions[last].constants
                for place, axis in reversed(list(enumerate(others))):
                    change = functions[axis].expanded(
                        change, place, layout.index[axis], factors[axis] if factors else None
                    )
                weights[...] = change
        return found
