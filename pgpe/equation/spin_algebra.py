"""The matrices of a spin F, and the spin interactions that rotations leave unchanged.

Two atoms collide in a channel of total spin S = 0, 2, … 2F, with the strength g_S (Ho, Phys. Rev. Lett. 81 (1998) 742).
For F up to 3, the same energy is a sum of F + 1 invariants of the spinor at each point:

    n²,    |F|²,    |A|² with A = Σ (−1)^m ψ_m ψ_−m/√(2F + 1),    and for F = 3 the square of the nematic tensor

Each has the form Σ weight·|ψ†Tψ|², over the spherical tensors T of some ranks. The tensors of |F|² make up the Lie
algebra SO(3), and those of |A|² that of SO(2F + 1). So each of those two flows keeps its own ψ†Tψ, and is one matrix
exponential; and they commute. The nematic tensor has the rank 2, and its flow has no closed form.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from pgpe.arrays import Array

HIGHEST = 3


def levels(spin: int) -> Array:
    """m of each component, from F down to −F."""
    return np.arange(spin, -spin - 1, -1)


def level_names(spin: int) -> tuple[str, ...]:
    if spin == 1:
        return "plus", "zero", "minus"
    return tuple(f"plus{m}" if m > 0 else f"minus{-m}" if m else "zero" for m in levels(spin))


def _raising(spin: int) -> Array:
    m = levels(spin)[1:]
    return np.diag(np.sqrt(spin * (spin + 1) - m * (m + 1)), 1)


def matrices(spin: int) -> Array:
    """f along x, y and z."""
    up = _raising(spin)
    return np.array([(up + up.T) / 2, (up - up.T) / 2j, np.diag(levels(spin))])


def _tensors(spin: int, rank: int) -> list[Array]:
    """The 2·rank + 1 spherical tensors, real and of norm 1. The first is (f₊)^rank, and f₋ lowers each to the next."""
    up = _raising(spin)
    found = [np.linalg.matrix_power(up, rank)]
    for _ in range(2 * rank):
        found.append(up.T @ found[-1] - found[-1] @ up.T)
    return [tensor / np.linalg.norm(tensor) for tensor in found]


class Invariant(NamedTuple):
    """Σ weight·|ψ†Tψ|². Half its derivative by conj(ψ) is M·ψ, with the matrix M = Σ weight·conj(ψ†Tψ)·T.

    Attributes:
        kernel: M[j, k] = Σ kernel[j, k, l, m]·conj(ψ_l)·ψ_m.
        places, listed, numbers: The tensors and their weights, as `by_own_matrix` takes them.
        is_constant: Whether M stays as it is along its own flow.
    """

    kernel: Array
    places: Array
    listed: Array
    numbers: Array
    is_constant: bool

    @classmethod
    def of(cls, spin: int, weights_by_rank: Mapping[int, float]) -> "Invariant":
        pairs = [(tensor, weight) for rank, weight in weights_by_rank.items() for tensor in _tensors(spin, rank)]
        tensors, weights = (np.array(own) for own in zip(*pairs))
        tensors[abs(tensors) < 1e-12] = 0
        number, row, column = np.nonzero(tensors)
        places, entry = np.unique(np.column_stack([row, column]), axis=0, return_inverse=True)
        return cls(
            np.einsum("a,ajk,aml->jklm", weights, tensors, tensors),
            np.ascontiguousarray(places),
            np.column_stack([number, entry.ravel()]),
            np.column_stack([tensors[number, row, column], weights[number]]),
            is_constant=2 not in weights_by_rank,
        )


@cache
def invariants(spin: int) -> list[Invariant]:
    """|F|², |A|² and the nematic invariant, as far as they are independent for that spin."""
    count, norm_of_f = 2 * spin + 1, float(levels(spin) @ levels(spin))
    # (2F + 1)·|A|² = n² − 2·Σ|ψ†Tψ|² over the odd ranks, as time reversal changes the sign of just those.
    singlet = {0: 1.0} | dict.fromkeys(range(1, count, 2), -2 / count)
    return [Invariant.of(spin, weights) for weights in ({1: norm_of_f}, singlet, {2: 1.0})[:spin]]


def strengths_from_channels(spin: int) -> Array:
    """Give the matrix that takes [g₀, g₂, … g₂F] to the strengths of n² and of the `invariants`.

    For spin 1 those are (g₀ + 2g₂)/3 and (g₂ − g₀)/3.
    """
    count = 2 * spin + 1
    products, pair_states = np.linalg.eigh(sum(np.kron(f, f) for f in matrices(spin)))
    rows = []
    for total in range(0, count, 2):
        in_channel = abs(products - (total * (total + 1) / 2 - spin * (spin + 1))).argmin()
        pair = pair_states[:, in_channel].reshape(count, count)
        rows.append([1, *(np.einsum("jl,jklm,km", pair.conj(), own.kernel, pair).real for own in invariants(spin))])
    return np.linalg.inv(rows)
