"""The ways in which a term adds itself to a potential on the grid."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.fields.layouts import Layout

Contribution = Callable[[Array, float, Layout], None]
"""Adds a term to the whole array of a layout, given that array, the time and the layout."""
BlockContribution = Callable[[Array, Array, Index], None]
"""Given out, base and the block that both hold: out ← base + something. They may be the same array."""
Separable = Callable[[Sequence[float], Layout], tuple[Array, Array]]
"""Gives a term at some instants as Σᵣ across[instant, line, r]·along[instant, r, j], for a layout's lines along j.

In either array, one entry may stand for all instants.
"""


def over_lines(factors: Sequence[Array], height: Array) -> Array:
    """Multiply a height by one factor for each axis but a layout's last. All have a leading axis for the instants."""
    product = height[:, None]
    for factor in factors:
        product = product[:, :, None] * factor[:, None, :]
        product = product.reshape(len(product), -1)
    return product


def joined(parts: Sequence[tuple[Array, Array]], count: int, layout: Layout, real: Any) -> tuple[Array, Array]:
    """Add up what some `Separable` terms give for `count` instants."""
    rank, lines = sum(along.shape[1] for _, along in parts), int(np.prod(layout.shape[:-1]))
    across, along, first = np.empty((count, lines, rank), real), np.empty((count, rank, layout.shape[-1]), real), 0
    for own_across, own_along in parts:
        some = slice(first, first := first + own_along.shape[1])
        across[..., some], along[:, some] = own_across, own_along
    return across, along
