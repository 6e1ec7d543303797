"""Yardsticks that are no solvers: bare FFT pairs, and the product through stock mpi4py-fft."""

import ducc0
import numpy as np
import pyfftw

from pgpe.arrays import Size
from tools.benchmark.timing import Work


def fft_pairs(shape: Size) -> dict[str, Work]:
    """A forward and a backward transform in place, with no normalisation, by each library."""
    array = pyfftw.zeros_aligned(shape, complex)
    axes = tuple(range(len(shape)))
    plans = [pyfftw.FFTW(array, array, axes, way, ("FFTW_MEASURE",)) for way in ("FFTW_FORWARD", "FFTW_BACKWARD")]
    pyfftw.forget_wisdom()  # or pgpe would inherit these timed plans
    array[...] = 0  # zeros cost the same as any numbers, and cannot overflow

    def fftw(count: int) -> None:
        for _ in range(count):
            for plan in plans:
                plan.execute()

    def ducc(count: int) -> None:
        for _ in range(count):
            for forward in (True, False):
                ducc0.fft.c2c(array, forward=forward, out=array)

    return {"FFT pair, FFTW": fftw, "FFT pair, ducc0": ducc}


def stock_product(shape: Size) -> Work:
    """P(V·w) by `PFFT(padding=4)`, for a V that is already sampled."""
    from mpi4py import MPI
    from mpi4py_fft import PFFT

    transform = PFFT(MPI.COMM_SELF, shape, dtype=complex, padding=[4] * len(shape), planner_effort="FFTW_MEASURE")
    samples, modes = np.ones(transform.shape(False)), np.ones(shape, complex)

    def work(count: int) -> None:
        for _ in range(count):
            values = transform.backward(modes)
            values *= samples
            transform.forward(output_array=modes)

    return work
