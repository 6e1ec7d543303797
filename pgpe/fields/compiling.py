"""Declare and compile the loops, with Numba.

A loop is declared with `kernel` and one signature, and is compiled for both precisions from it. Compiled code is cached
on disk. `row` and `part_row` give a loop the rows of an array in the form that it can vectorise.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from pgpe.arrays import Array
from pgpe.fields.lanes import width

_FEATURES = get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES  # type: ignore[attr-defined]
REGISTER_BYTES = 64 if "+avx512f" in _FEATURES.split(",") else 32
"""The size of the vector registers in which the fused stepper holds neighbouring lines."""
MOST_LANES = REGISTER_BYTES // 4
"""A block has a multiple of this many lines, so that they fill those registers in either precision."""

COMPLEX, REAL = "complex128[:, :, :]", "float64[:, :, :]"
PARTS, REAL_PARTS = "complex128[:, :, :, :]", "float64[:, :, :, :]"
"""These four follow a run's precision. An array of their shape that must stay as it is, is spelt `double`."""
Signature = str | Callable[[bool], tuple[Any, ...]]
"""Text in double precision; or a function that gives Numba's types, and is told whether the precision is single."""
_declared: list[tuple[Any, Signature]] = []
_on_demand: dict[Any, Signature] = {}
_lock = Lock()
_loaded: set[tuple[Any, bool]] = set()


@cache
def _edition(folder: Path) -> str:
    """A checksum of the processor, and of all sources that a loop in that folder may draw on.

    Numba looks only at the date of a loop's own file, and unlike processors may claim one name for their code at the
    same time. With this in the name of a cache's files, neither can make a run use the wrong code.
    """
    asked = (os.environ.get(name) for name in ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"))
    found = hashlib.sha256(repr([llvm.get_host_cpu_name(), get_host_cpu_features(), REGISTER_BYTES, *asked]).encode())
    for source in sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        found.update(source.read_bytes())
    return found.hexdigest()[:12]


def kernel(
    signature: Signature, sums: bool = False, on_demand: bool = False, **more: Any
) -> Callable[[Callable[..., Any]], Any]:
    """Declare a loop for `prepare` to compile; or for `Space.compile`, if it is needed only `on_demand`.

    With `sums`, the compiler may reorder additions. That would spoil the reduction of large angles, so it is off by
    default.
    """

    def declare(function: Callable[..., Any]) -> Any:
        options: Any = {"nogil": True, "fastmath": {"contract", "reassoc"} if sums else {"contract"}, **more}
        function.__qualname__ += f"_{_edition(Path(function.__code__.co_filename).parent)}"
        try:
            loop = numba.njit(cache=True, error_model="numpy", **options)(function)
        except RuntimeError:  # no folder can hold a cache
            loop = numba.njit(error_model="numpy", **options)(function)
        if on_demand:
            _on_demand[loop] = signature
        else:
            _declared.append((loop, signature))
        return loop

    return declare


def prepare(single: bool = False, only: Any = None) -> None:
    """Compile every loop for all memory layouts, or read it from the cache. `single` adds that precision.

    A loop that is declared `on_demand` is compiled `only` when it is named, and in just the one precision.
    """
    if only is None:
        wanted = [(loop, signature, is_single) for loop, signature in _declared for is_single in {False, single}]
    else:
        wanted = [(only, _on_demand[only], single)] if only in _on_demand else []
    with _lock:
        for loop, signature, is_single in wanted:
            if (loop, is_single) not in _loaded:
                _compile(loop, _in_precision(signature, is_single))
                _loaded.add((loop, is_single))


def _in_precision(signature: Signature, single: bool) -> Any:
    if callable(signature):
        return signature(single)
    if single:
        for field in (COMPLEX, REAL, PARTS, REAL_PARTS):
            signature = signature.replace(field, field.replace("complex128", "complex64").replace("float64", "float32"))
    return f"({signature},)"


def _compile(loop: Any, signature: Any) -> None:
    before = len(loop.signatures)
    loop.disable_compile(False)
    try:
        loop.compile(signature)
    except OSError:  # the cache's disk is full; the loop itself is compiled by then
        if len(loop.signatures) == before:
            raise
    except Exception:  # a damaged cache raises many kinds; a true fault comes again
        with suppress(OSError):
            loop._cache.flush()
        loop._cache.disable()
        loop.compile(signature)
    loop.disable_compile()


inline: Any = numba.njit(inline="always")


@intrinsic
def _pointer(context: Any, address: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], target.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), generate


@inline
def row(array: Array, i: int, j: int, k: int = 0) -> Array:
    """array[i, j, k:], typed as contiguous so that loops over it are vectorised."""
    address = np.intp(array.ctypes.data) + i * array.strides[0] + j * array.strides[1] + k * array.itemsize
    return numba.carray(_pointer(address), array.shape[2] - k, array.dtype)  # type: ignore[call-arg]


@inline
def part_row(array: Array, c: int, i: int, j: int) -> Array:
    """Return array[c, i, j], a row of one component, typed as contiguous."""
    address = np.intp(array.ctypes.data) + c * array.strides[0] + i * array.strides[1] + j * array.strides[2]
    return numba.carray(_pointer(address), array.shape[3], array.dtype)  # type: ignore[call-arg]


@inline
def registers(line: Array) -> range:
    """Give the indices at which whole vector registers of a row begin. `remainder` gives the entries left over."""
    return range(0, len(line) - width(line) + 1, width(line))


@inline
def remainder(line: Array) -> range:
    return range(len(line) - len(line) % width(line), len(line))
