"""The masses that an equation conserves, and the chemical potentials that go with them.

Each conserved mass is a sum N = Σ q_j·∫|ψ_j|² over the components: the total, that of a group which no coupling leaves,
or a spinor's magnetisation. Turning the phases by ψ_j ← ψ_j·exp(iθ·q_j) is then a symmetry. A stationary state turns so
at a steady rate, Hψ_j = μ_j·ψ_j, where the μ_j are a combination of those weights q.
"""

import numpy as np
from scipy.linalg import null_space

from pgpe.arrays import Array
from pgpe.equation.model import Model

_EMPTY = 1e-14
"""The share of the mass below which a component counts as empty."""


def conserved_weights(model: Model) -> Array:
    """Give the weights q of each conserved mass as a row. The first row is the total's."""
    groups = np.array([[c in group for c in range(model.count)] for group in model.coupled_groups], float)
    if model.exchanges_spin:  # it keeps only those sums whose weights are a straight line in m
        groups = null_space(np.diff(groups, 2).T).T @ groups
    return _independent(np.vstack([np.ones(model.count), groups]), np.ones(model.count))


def _independent(weights: Array, masses: Array) -> Array:
    """Make the rows orthogonal in turn under Σ q_j·q'_j·mass_j, and drop those of which nothing is left."""
    kept: list[Array] = []
    for row in weights:
        for other in kept:
            row = row - other * (row * other @ masses) / (other**2 @ masses)
        if row**2 @ masses > _EMPTY * masses.sum():
            kept.append(row)
    return np.array(kept)


def phase_turns(weights: Array, masses: Array) -> Array:
    """Give the rows q for which the fields q_j·ψ_j are an orthonormal basis, for a state with these masses."""
    rows = _independent(weights, masses)
    return rows / np.sqrt(rows**2 @ masses)[:, None]


def restoring_scales(weights: Array, masses: Array, wanted: Array) -> Array:
    """Give the components' factors that bring each conserved mass to what it is with the `wanted` masses."""
    rows, exponents = phase_turns(weights, wanted), np.full(len(masses), np.log(wanted.sum() / masses.sum()))
    for _ in range(30):
        now = masses * np.exp(exponents)
        change = np.linalg.lstsq(rows * now @ rows.T, rows @ (wanted - now))[0] @ rows
        exponents += np.clip(change, -1, 1)
        if abs(change).max() < 1e-9:  # Newton's method leaves the square of that
            break
    return np.exp(exponents / 2)
