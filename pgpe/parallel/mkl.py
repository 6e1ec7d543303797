"""Intel's MKL for the FFTs, where it is installed (`pip install mkl`) and the processor is Intel's own."""

import ctypes
import os
import sys
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from pgpe.arrays import Array
from pgpe.errors import InputError

# From mkl_dfti.h.
_COMPLEX, _NOT_IN_PLACE = 32, 44
_COUNT, _PLACEMENT, _STRIDES, _DISTANCES, _THREADS = 7, 11, (12, 13), (14, 15), 27
_long = ctypes.c_long


def _on_intel() -> bool:
    """Tell whether the processor is Intel's. On other makes, MKL takes slow paths."""
    with suppress(OSError), Path("/proc/cpuinfo").open() as info:
        return "GenuineIntel" in info.read(4096)
    return False


@cache
def library() -> Any:
    """Load MKL, or return None if it is not to be used. PGPE_FFT overrides the choice."""
    if (wanted := os.environ.get("PGPE_FFT", "").lower() or "auto") not in ("auto", "mkl", "fftw"):
        raise InputError(f"PGPE_FFT is {wanted!r}; set it to mkl or fftw, or unset it.")
    if wanted == "fftw" or (wanted == "auto" and not _on_intel()):
        return None
    homes = filter(None, (sys.prefix, os.environ.get("MKLROOT")))
    folders = (Path(home, folder) for home in homes for folder in ("lib", "lib/intel64"))
    for path in (path for folder in folders for path in sorted(folder.glob("libmkl_rt.so*"))):
        with suppress(OSError):
            found = ctypes.CDLL(str(path))
            found.MKL_Set_Threading_Layer(1)  # sequential, as each of pgpe's threads has blocks of its own
            return found
    if wanted == "mkl":
        raise InputError("PGPE_FFT is mkl, but MKL is not installed. Run `pip install mkl`, or set MKLROOT.")
    return None


def version() -> str:
    text = ctypes.create_string_buffer(200)
    library().MKL_Get_Version_String(text, len(text))
    return text.value.decode().partition(" Product")[0]


def plan(source: Array, target: Array, axes: tuple[int, ...], forward: bool) -> Callable[[Array, Array], None] | None:
    """Plan a transform along the last axes. Returns None if MKL is not in use, or declines."""
    mkl, handle, count = library(), ctypes.c_void_p(), len(axes)
    if not mkl or axes != tuple(range(source.ndim - count, source.ndim)):
        return None
    create = getattr(mkl, f"DftiCreateDescriptor_{'s' if source.itemsize == 8 else 'd'}_{'1' if count == 1 else 'm'}d")
    sizes: Any = [_long(source.shape[-1])] if count == 1 else [_long(count), (_long * count)(*source.shape[-count:])]
    if create(ctypes.byref(handle), _COMPLEX, *sizes):
        return None
    # MKL repeats a transform along one more axis. Any before that one are looped over here.
    batch, settings = source.ndim - count - 1, dict[int, Any]({_THREADS: _long(1)})
    for array, strides, distance in zip((source, target), _STRIDES, _DISTANCES):
        steps = [stride // array.itemsize for stride in array.strides]
        settings[strides] = (_long * (count + 1))(0, *steps[-count:])
        settings |= {_COUNT: _long(array.shape[batch]), distance: _long(steps[batch])} if batch >= 0 else {}
    settings |= {} if source is target else {_PLACEMENT: _NOT_IN_PLACE}
    if any(mkl.DftiSetValue(handle, *item) for item in settings.items()) or mkl.DftiCommitDescriptor(handle):
        mkl.DftiFreeDescriptor(ctypes.byref(handle))
        return None
    places = list(product(*map(range, source.shape[: max(batch, 0)])))
    offsets = [[sum(i * s for i, s in zip(place, a.strides)) for a in (source, target)] for place in places]
    compute = mkl.DftiComputeForward if forward else mkl.DftiComputeBackward

    def execute(source: Array, target: Array) -> None:
        here, there = source.ctypes.data, target.ctypes.data
        for first, second in offsets:
            if status := compute(handle, ctypes.c_void_p(here + first), ctypes.c_void_p(there + second)):
                raise RuntimeError(f"MKL's FFT failed with status {status}.")

    weakref.finalize(execute, mkl.DftiFreeDescriptor, ctypes.byref(handle))
    return execute
