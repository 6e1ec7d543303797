"""The 2N route: the eFP product on a grid of twice the points along each axis.

The sum Σ V̂_(l − m)·ŵ_m is a Toeplitz matrix times a vector, and a circulant matrix of twice the size holds it (Golub
and Van Loan, Matrix Computations, chapter 4). That grid is taken as 2^d copies of the run's own, shifted by half a cell
along some axes. They are visited depth-first, so the field on the doubled grid is never stored.
"""

from collections.abc import Sequence
from itertools import product
from math import pi

import numpy as np
from ducc0.fft import c2r

from pgpe import arrays
from pgpe.arrays import Array
from pgpe.fields.field import Field
from pgpe.fields.kernels import Factors
from pgpe.fields.space import Space
from pgpe.parallel.fft import BACKWARD, FORWARD
from pgpe.products.extended import ExtendedGrid


class DoubledGrid(ExtendedGrid):
    """The doubled grid. Samples are indexed by a parity for each axis, 1 for a shift of half a cell, and then by the
    point.
    """

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        ndim, shape = space.grid.ndim, space.grid.shape
        self.sample_shape = (2,) * ndim + space.value_shape
        self._parities = list(product((0, 1), repeat=ndim))
        self._band_factors = [
            [
                [weight * np.exp(1j * pi * s / n * w.numbers) for weight, w, s, n in zip(weights, band, parity, shape)]
                for band, weights in zip(self.bands, self._weights)
            ]
            for parity in self._parities
        ]
        half_cell = [np.exp(1j * pi / axis.points * axis.mode_numbers) for axis in space.grid.axes]
        self._to_odd = [[f if i == axis else None for i in range(ndim)] for axis, f in enumerate(half_cell)]
        self._from_odd = [[f if f is None else f.conj() for f in factors] for factors in self._to_odd]
        # From this axis on nothing is exchanged, so a block of rows is finished while it is in cache.
        self._local_from = max([1] + [axis + 1 for axis in range(self._last) if self._pencils.exchanges(axis)])
        local = self._pencils.local
        self._result = space.new_modes()
        self._odd = [arrays.zeros(local[axis], space.kind) for axis in range(self._local_from)]
        exchanged = filter(self._pencils.exchanges, range(self._last))
        self._received = {axis: arrays.zeros(local[axis + 1], space.kind) for axis in exchanged}
        self._rows = space.row_blocks()

    def sample(self, coefficients: Sequence[Array], out: Array) -> None:
        if not self._last:  # nothing is divided in 1D, so one real transform gives both parities
            halves = c2r(np.append(coefficients[0], 0), lastsize=out.size, forward=False)
            out[0], out[1] = halves[::2], halves[1::2]
            return
        work = self._space.shared(Field).scalar
        for parity, factors in zip(self._parities, self._band_factors):
            for i, (block, factor) in enumerate(zip(coefficients, factors)):
                self._kernels.axpby(work.modes, block, factor, keep=i > 0)
            work.real_part(out[parity])

    def multiply(self, modes: Array, shift: Factors, samples: Array) -> tuple[Array, float]:
        self._kernels.axpby(self._result, modes, shift)
        self._convolve(self._result, 0, samples)
        return self._result, 1 / (len(self._parities) * self._space.grid.size)

    def _convolve(self, even: Array, axis: int, samples: Array) -> None:
        """Multiply in place an array that holds values before `axis` and modes from it on."""
        in_cache = axis >= self._local_from
        odd = self._space.pool.scratch(f"odd {axis}", even.shape) if in_cache else self._odd[axis]
        transform = self._fft.block if in_cache else self._fft
        self._kernels.axpby(odd, even, self._to_odd[axis])
        for array, part in zip((even, odd), samples):
            if axis == self._last:
                values = self._space.pool.scratch("values", array.shape)
                self._fft.block(array, (axis,), BACKWARD, values)
                self._kernels.multiply(values, part)
                self._fft.block(values, (axis,), FORWARD, array)
                continue
            transform(array, (axis,), BACKWARD)
            if axis in self._received:
                self._pencils.ascend(axis, array, self._received[axis])
                self._continue(self._received[axis], axis + 1, part)
                self._pencils.descend(axis, self._received[axis], array)
            else:
                self._continue(array, axis + 1, part)
            transform(array, (axis,), FORWARD)
        self._kernels.axpby(even, odd, self._from_odd[axis], keep=1)

    def _continue(self, array: Array, axis: int, samples: Array) -> None:
        if axis != self._local_from:
            self._convolve(array, axis, samples)
            return
        parities = (slice(None),) * (array.ndim - axis)
        self._space.pool.each(lambda rows: self._convolve(array[rows], axis, samples[parities + rows]), self._rows)
