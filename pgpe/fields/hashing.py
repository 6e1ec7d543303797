"""Checksums and random numbers that do not depend on the rank count.

Each comes from a hash of an entry's place in the whole grid, so any rank can compute any block by itself.
"""

from collections.abc import Sequence
from math import pi, prod

import numpy as np

from pgpe.arrays import Array, Index, Size, spread
from pgpe.fields.compiling import COMPLEX, inline, kernel
from pgpe.fields.loops import polar

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SHIFTS, _MULTIPLIERS = (30, 27), (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))


def _scramble(words: Array) -> Array:
    """Mix 64-bit words one to one, by the finaliser of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014)."""
    for shift, multiplier in zip(_SHIFTS, _MULTIPLIERS):
        words = (words ^ (words >> np.uint64(shift))) * multiplier
    return words ^ (words >> np.uint64(31))


def _counters(index: Index, shape: Size) -> Array:
    """Two distinct words for each entry of a block, from its place in the flattened global array."""
    *leading, last = index
    ranges = spread([np.arange(part.start, part.stop, dtype=np.uint64) for part in leading])
    rows = sum((r * np.uint64(2 * prod(shape[i + 1 :])) for i, r in enumerate(ranges)), np.zeros(1, np.uint64))
    words = rows[..., None] * _GOLDEN + np.arange(2 * last.start + 1, 2 * last.stop + 1, dtype=np.uint64) * _GOLDEN
    return words.reshape(*(part.stop - part.start for part in index), 2)


def checksum(block: Array, index: Index, shape: Size) -> int:
    """One block's part of a complex array's checksum. The parts add, modulo 2⁶⁴."""
    words = np.ascontiguousarray(block, complex).view(np.uint64).reshape(*block.shape, 2)
    return int(_scramble(words + _counters(index, shape)).sum(dtype=np.uint64))


def _scrambled(word: int) -> int:
    """`_scramble` for one word, which is far quicker without NumPy."""
    for shift, multiplier in zip(_SHIFTS, map(int, _MULTIPLIERS)):
        word = (word ^ word >> shift) * multiplier % 2**64
    return word ^ word >> 31


def offset(seed: int) -> np.uint64:
    """The word by which a seed shifts all counters."""
    return np.uint64(_scrambled((int(seed) + int(_GOLDEN)) % 2**64))


def stream(seed: int, *labels: int) -> int:
    """Derive a seed of its own for each sequence of labels, such as a time and a component."""
    for label in labels:
        seed = int(offset(seed)) ^ label % 2**64
    return seed


def _uniform(seed: int, counters: Array) -> Array:
    return ((_scramble(counters + offset(seed)) >> np.uint64(12)) + 0.5) * 2.0**-52


def _normal(pairs: Array) -> Array:
    return np.sqrt(-np.log(pairs[..., 0])) * np.exp(2j * pi * pairs[..., 1])


def uniform(seed: int, index: Index, shape: Size) -> Array:
    """Two independent numbers in (0, 1) for each entry of a block, along a new last axis."""
    return _uniform(seed, _counters(index, shape))


def normal(seed: int, index: Index, shape: Size) -> Array:
    """Draw complex Gaussian numbers with ⟨|z|²⟩ = 1 for a block, by the Box-Muller method."""
    return _normal(uniform(seed, index, shape))


def mode_counters(numbers: Sequence[Array]) -> Array:
    """Two words for each mode, from its whole numbers on each axis. They are the same on any grid."""
    words = np.zeros((), np.uint64)
    for along_axis in numbers:
        words = _scramble(words + along_axis.astype(np.int64).view(np.uint64) * _GOLDEN + np.uint64(1))
    return np.stack([words, words + _GOLDEN], -1)


@inline
def _uniform_at(word: np.uint64) -> float:
    """`_uniform` for one counter that has its offset, in a compiled loop."""
    word = (word ^ (word >> np.uint64(_SHIFTS[0]))) * _MULTIPLIERS[0]
    word = (word ^ (word >> np.uint64(_SHIFTS[1]))) * _MULTIPLIERS[1]
    return (np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel(f"{COMPLEX}, intp[:, ::1], float64[::1], float64, uint64[:, ::1], uint64", on_demand=True)
def add_normal(out: Array, places: Array, sizes: Array, factor: float, counters: Array, shift: np.uint64) -> None:
    """Add factor·sizes·z to some modes, with complex Gaussian z of ⟨|z|²⟩ = 1.

    `counters` are the modes' `mode_counters`, and `shift` is a seed's `offset`.
    """
    squares, angles, noise = np.empty(len(sizes)), np.empty(len(sizes)), np.empty(len(sizes), np.complex128)
    for k in range(len(sizes)):
        squares[k], angles[k] = -np.log(_uniform_at(counters[k, 0] + shift)), _uniform_at(counters[k, 1] + shift)
    for k in range(len(sizes)):  # a loop of its own, so that it is vectorised
        noise[k] = polar(2 * pi * angles[k], factor * sizes[k] * np.sqrt(squares[k]))
    for k in range(len(sizes)):
        out[places[k, 0], places[k, 1], places[k, 2]] += noise[k]
