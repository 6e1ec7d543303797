"""What a ground state holds fixed: the total mass, each component's, or the total and the magnetisation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from pgpe.arrays import Array


@dataclass
class Constraints:
    """The masses that a state must have.

    Attributes:
        mass: The total mass.
        shares: Each component's part of it, if those are held too.
        magnetization: Σ m·N_m/N of a spinor, if that is held.
        levels: Each component's m.
    """

    mass: float
    shares: Sequence[float] | None = None
    magnetization: float | None = None
    levels: Any = None

    def __post_init__(self) -> None:
        if self.magnetization is not None and abs(self.magnetization) >= self.levels[0]:
            self.shares, self.magnetization = list(self.levels == round(self.magnetization)), None

    def reachable(self, masses: Array) -> bool:
        """Whether a state of these masses can be scaled to meet the constraints."""
        if self.shares:
            return all(mass for mass, share in zip(masses, self.shares) if share)
        if self.magnetization:
            return bool(masses[self.levels / self.magnetization >= 1].any())
        return bool(masses.any())

    def scales(self, masses: Array) -> Array:
        """Give the factor for each component that makes a state of these masses meet the constraints.

        At a fixed magnetisation the two constraints leave factors free. They are taken as σ·r^m, which a field along z
        would give. For spin 1 that is the rule σ₊σ₋ = σ₀² of Bao and Lim, SIAM J. Sci. Comput. 30 (2008) 1925.
        """
        if self.shares is not None:
            wanted = np.array(self.shares, float)
        elif self.magnetization is None:
            wanted = masses
        else:
            wanted = self._tilted(np.log(np.maximum(masses, 1e-100)))
        return np.sqrt(self.mass / wanted.sum() * wanted / np.maximum(masses, 1e-300))

    def _tilted(self, logarithms: Array) -> Array:
        """Multiply some masses by exp(s·m), with the s that gives the magnetisation. That rises with s."""
        from scipy.optimize import brentq

        def excess(s: float) -> float:
            return float((self.levels - self.magnetization) @ softmax(logarithms + s * self.levels))

        s = brentq(excess, -400, 400, xtol=1e-17, maxiter=500, disp=False) if excess(0) else 0.0
        return np.asarray(softmax(logarithms + s * self.levels))

    def multipliers(self, masses: Array, overlaps: Array) -> Array:
        """Give each component's Lagrange multiplier for a vector that has these overlaps with ψ.

        Taking those multiples of ψ from the vector leaves a direction that keeps the constraints to first order.
        """
        if self.shares is not None:
            return overlaps / np.maximum(masses, 1e-300)
        mean = overlaps.sum() / masses.sum()
        if self.magnetization is None:
            return np.full(len(masses), mean)
        m = self.levels - self.levels @ masses / masses.sum()
        return mean + m * (m @ (overlaps - mean * masses)) / max(m**2 @ masses, 1e-300)
