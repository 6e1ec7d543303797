"""The FFTs of a rank's own arrays, by FFTW, ducc0 or MKL.

Forward is Σ f_j·exp(−2πi·jl/N), and backward has the other sign. Neither is normalised. A transform is taken in place,
or through a block that fits the cache.
"""

import threading
from collections.abc import Callable
from typing import Any

import ducc0
import pyfftw

from pgpe.arrays import Array, blocks
from pgpe.parallel import mkl
from pgpe.parallel.threads import ThreadPool

FORWARD, BACKWARD = "FFTW_FORWARD", "FFTW_BACKWARD"
Plan = Callable[[Array, Array], object]
"""Transforms a source into a target. They are laid out as those that it was made for."""


def libraries() -> str:
    first = f"{mkl.version()}, " if mkl.library() else ""
    return f"{first}FFTW {pyfftw.fftw_version} through pyFFTW {pyfftw.__version__}, and ducc0 {ducc0.__version__}"


def _suits_fftw(array: Array, axes: tuple[int, ...], apart: bool = False) -> bool:
    """Tell whether FFTW is the quicker here.

    Without timed plans it beats ducc0 only on powers of two: short ones, or along rows into another array.
    """
    long = array.ndim == 1 or (apart and axes == (array.ndim - 1,))
    return all(n & (n - 1) == 0 and (n <= 128 or long) for n in (array.shape[axis] for axis in axes))


def _plan(source: Array, target: Array, axes: tuple[int, ...], direction: str) -> Plan:
    if found := mkl.plan(source, target, axes, direction == FORWARD):
        return found
    if not _suits_fftw(source, axes, source is not target):
        return lambda source, target: ducc0.fft.c2c(source, axes, direction == FORWARD, 0, target)
    plan = pyfftw.FFTW(source, target, axes, direction, ("FFTW_ESTIMATE",))

    def execute(source: Array, target: Array) -> None:
        if plan.input_array is not source or plan.output_array is not target:
            plan.update_arrays(source, target)
        plan.execute()

    return execute


class Plans:
    """The FFT plans of each thread, by the arrays' layout.

    A plan keeps its arrays alive, so whoever owns the arrays should own this. Neither the library nor its plan is
    chosen by timing, so a run repeats to the last bit.
    """

    def __init__(self) -> None:
        self._plans: dict[Any, Plan] = {}

    def __call__(self, source: Array, target: Array, axes: tuple[int, ...], direction: str) -> Plan:
        alignment = pyfftw.is_byte_aligned(source), pyfftw.is_byte_aligned(target)
        layout = source.shape, source.strides, target.strides, source.itemsize, source is target, alignment
        if (plan := self._plans.get(key := (threading.get_ident(), layout, axes, direction))) is None:
            plan = self._plans[key] = _plan(source, target, axes, direction)
        return plan


class Transforms:
    """Transforms of whole arrays, shared among a rank's threads."""

    def __init__(self, pool: ThreadPool) -> None:
        self._pool, self._plans = pool, Plans()

    def __call__(self, array: Array, axes: tuple[int, ...], direction: str) -> None:
        """Transform in place along `axes`, block by block. With one thread, ducc0 may choose its own blocks."""
        if array.ndim == 1 or not (self._pool.idle or any(_suits_fftw(array, (axis,)) for axis in axes)):
            self.block(array, axes, direction)
        elif axes[0] == 0:
            columns = blocks(array.shape, 1, least=32 if array.ndim == 2 else 1)
            self._pool.each(lambda index: self.block(array[index], (0,), direction), columns)
            if axes[1:]:
                self(array, axes[1:], direction)
        else:
            self._pool.each(lambda index: self.block(array[index], axes, direction), blocks(array.shape))

    def block(self, array: Array, axes: tuple[int, ...], direction: str, out: Array | None = None) -> None:
        """Transform along `axes` in one piece. Along rows, FFTW is quicker with a separate `out`."""
        target = array if out is None else out
        self._plans(array, target, axes, direction)(array, target)
