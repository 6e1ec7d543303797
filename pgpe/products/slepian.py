"""The few combinations of an axis's modes that are not negligible on a short interval.

They are the discrete prolate spheroidal sequences of Slepian, Bell Syst. Tech. J. 57 (1978) 1371: the eigenvectors of
the Toeplitz matrix P·χ·P, with χ the interval's indicator. For an interval of c cells, about c + O(log c) of them
matter.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, log, pi

import numpy as np

from pgpe.arrays import Array
from pgpe.fields.grid import Axis
from pgpe.potentials.panels import Panels, gauss


def estimated_rank(cells: float, points: int, box: bool) -> int:
    """About how many vectors `slepian_basis` keeps for an interval this many cells wide."""
    return min(points, ceil(cells + (4.5 + 2.8 * log(1 + cells) if box else 7.5 + 4.6 * log(1 + cells))))


@dataclass(frozen=True)
class Basis:
    """Orthonormal real vectors as columns, over the modes in the FFT's order.

    They are the eigenvectors of the interval's Toeplitz matrix, and each is even or odd.
    """

    vectors: Array
    eigenvalues: Array
    odd: Array
    k: Array

    def at(self, x: Array) -> Array:
        """Each vector's function at x, but for a factor i on the odd ones and a common phase."""
        angles = np.outer(x, self.k)
        return np.where(self.odd, np.sin(angles) @ self.vectors, np.cos(angles) @ self.vectors)


@lru_cache(maxsize=32)
def slepian_basis(axis: Axis, width: float, box: bool) -> Basis:
    """The Slepian vectors of the interval |x| < width/2.

    A box's product needs eigenvalues down to round-off. Any other shape needs their square roots that
    far, so the vectors come from the SVD of a square root of the Toeplitz matrix.
    """
    k = 2 * pi / axis.length * (axis.mode_numbers + 0.5)  # symmetric about zero
    panels = Panels.even((0, width / 2), ceil(width / axis.spacing / 16), 32)
    weights = np.outer(panels.halves, gauss(panels.order)[1]).ravel() * 2 / axis.length
    angles = np.outer(k, panels.nodes)
    parts = [np.linalg.svd(wave(angles) * np.sqrt(weights), full_matrices=False)[:2] for wave in (np.cos, np.sin)]
    floor = parts[0][1][0] * (3e-8 if box else 5e-14)
    mirror = np.arange(axis.points)[::-1]
    vectors, roots = [], []
    for sign, (u, singular) in zip((1, -1), parts):
        kept = u[:, singular > floor]
        # Round-off blurs the parity of the weakest vectors; restore it.
        vectors.append(np.linalg.qr(kept + sign * kept[mirror])[0])
        roots.append(singular[singular > floor])
    odd = np.repeat([False, True], [len(root) for root in roots])
    return Basis(np.hstack(vectors), np.concatenate(roots) ** 2, odd, k)
