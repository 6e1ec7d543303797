"""What tells one Python function of the position, or one state that a script has made, from another."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.fields.space import Space
from pgpe.keys.specification import Entry, digest

_CHIRPS = (2**0.5, 3**0.5, 5**0.5)


def _projections(block: Array, index: Index) -> Array:
    """A block's part of Σ|ψ|², and of ψ's sums with some weights of random phase. The parts of all blocks add.

    A weight is a product of exp(2πi·c·j²) over the axes, for an irrational c, so any change of ψ moves the sums by
    about its own norm.
    """
    found: list[Any] = [np.vdot(block, block)]
    for chirp in _CHIRPS:
        total = block
        for axis, part in reversed(list(enumerate(index))):
            total = total @ np.exp(
                2j * np.pi * (chirp / (1 + axis) * np.arange(part.start + 1.0, part.stop + 1) ** 2 % 1)
            )
        found.append(total)
    return np.array(found, complex)


def _entry(sums: Array, tolerance: float) -> Entry:
    numbers = [float(np.sqrt(sums[0].real)), *sums[1:].real.tolist(), *sums[1:].imag.tolist()]
    return Entry(json.dumps(numbers), tolerance=tolerance)


def of_state(space: Space, values: Array) -> Entry:
    """Make the entry of a state from each rank's grid values. It lets another rank count's round-off pass."""
    sums = space.sharers.sum(_projections(values, (slice(0, len(values)), *space.value_index)))
    return _entry(sums, 1e-3 if space.single else 1e-6)


def of_profile(values: Callable[[], Any]) -> Entry:
    with np.errstate(all="ignore"), suppress(Exception):  # it may raise anything where no step reads it
        block = np.atleast_1d(np.nan_to_num(np.asarray(values(), complex), posinf=1e100, neginf=-1e100))
        return _entry(_projections(block, tuple(slice(0, n) for n in block.shape)), 1e-9)
    return Entry("no values")


def at_times(function: Callable[[float], Any], times: Sequence[float]) -> str:
    """A checksum of a function's values at a few times. The first releases knew a function by this alone."""
    with np.errstate(all="ignore"), suppress(Exception):
        values = np.array([function(t) for t in times], complex).astype(np.complex64) + 0
        return f"a Python function whose values have the checksum {digest(values)}"
    return "a Python function"
