"""The kernel of the dipolar interaction on a grid. For dipoles along e, its Fourier transform is 3(k·e)²/k² − 1.

As 1/k² = ∫₀^∞ exp(−k²u) du, it is a sum of Gaussians, and each of those is a product of one factor for each axis (Exl,
Mauser and Zhang, J. Comput. Phys. 327, 629, 2016). Along an open axis, the Gaussian is cut off at half the padded box,
so that no periodic image acts. Along a frozen one, it is averaged over that trap's ground state.

The kernel is linear in the matrix e_a·e_b, which is called the orientation here.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from math import ceil, log, pi, prod, sqrt

import numpy as np

from pgpe.arrays import Array, Index, Size, blocks
from pgpe.equation.growth import Growth
from pgpe.fields.convolution import Convolution
from pgpe.fields.grid import Axis, Grid
from pgpe.fields.space import Space

PAIRS = list(combinations_with_replacement(range(3), 2))
"""The entries of an orientation, on and above its diagonal."""
_NODES_APART = 0.3
"""In log u. The trapezoidal rule's error is about exp(−π²/this)."""
_SAMPLED = 1.7
"""From this √u on, in cells, a Gaussian is known by its samples."""


@dataclass(frozen=True)
class Geometry:
    """All that the dipolar kernel depends on, but for its strength and its orientation.

    Attributes:
        turns: Whether the dipoles' direction follows the time.
        padding: For each axis, the padded box over the box; None if it is periodic.
        widths: The oscillator lengths ℓ of the frozen axes.
    """

    turns: bool
    padding: tuple[float | None, ...]
    widths: tuple[float, ...]

    def sizes(self, grid: Grid) -> Size:
        """Give the shape of the padded grid, rounded up to sizes that transform quickly."""
        from ducc0.fft import good_size

        wanted = [n if not p or p == 1 else max(ceil(p * n), n + 16) for n, p in zip(grid.shape, self.padding)]
        return tuple(n if m == n else 2 * good_size(-(-m // 2), True) for m, n in zip(wanted, grid.shape))

    @cached_property
    def fully_padded(self) -> "Geometry":
        """The same for a cloud of any size in the box."""
        return replace(self, padding=tuple(padding and 2.0 for padding in self.padding))

    @property
    def thinning(self) -> float:
        """The factor by which the frozen axes reduce a contact interaction."""
        return prod(1 / (sqrt(2 * pi) * width) for width in self.widths)

    def kernel(self, grid: Grid, index: Index, orientation: Array) -> Array:
        """Compute the kernel's Fourier transform for λ = 1, on a block of the padded box's modes."""
        least = min(axis.spacing / pi for axis in grid.axes), *self.widths
        most = *(axis.length for axis in grid.axes), *self.widths
        u = np.exp(np.arange(2 * log(min(least)) - 33, 2 * log(max(most)) + 60, _NODES_APART))
        own = zip(grid.axes, self.sizes(grid), self.padding, index)
        factors = [_along(axis, size, bool(padding), u)[..., part] for axis, size, padding, part in own]
        factors += [_frozen(width, u) for width in self.widths]
        first, second, third = factors
        shape = [factor.shape[-1] for factor in factors]
        kernel = np.full(shape, -self.thinning * orientation.trace())
        for a, b in PAIRS:
            if weight := (1 if a == b else 2) * orientation[a, b]:
                i, j, k = ((a, b).count(n) for n in range(3))  # the power of each axis's wavenumber in k_a·k_b
                weights = (3 * _NODES_APART * weight * u[:, None] * first[i]).T
                for (some,) in blocks((shape[1], len(u) * shape[2]), points=2**20):
                    kernel[:, some] += np.tensordot(weights, second[j][:, some, None] * third[k][:, None], 1)
        if not (any(self.padding) or self.widths or any(part.start for part in index)):
            kernel[0, 0, 0] = 0  # the mean over all directions, as in a round sample
        return kernel.reshape(shape[: grid.ndim])


def _along(axis: Axis, size: int, cut: bool, u: Array) -> Array:
    """Tabulate one axis's factor of the Gaussians, k^power·exp(−k²u), by power (0, 1, 2), u and mode.

    With `cut`, each Gaussian is cut off in space at half the padded box.
    """
    h, u = axis.spacing, u[:, None]
    k, x = 2 * pi * np.fft.fftfreq(size, h), h * size * np.fft.fftfreq(size)
    factors = np.array([np.ones(size), k, k**2])[:, None] * np.exp(-np.minimum(k**2 * u, 200))
    if cut:
        bell = h * np.exp(-np.minimum(x**2 / (4 * u), 200)) / np.sqrt(4 * pi * u)
        samples = bell * np.array([np.ones_like(bell), 0.5j * x / u, (1 - x**2 / (2 * u)) / (2 * u)])
        factors = np.where(u < (_SAMPLED * h) ** 2, factors, np.fft.fft(samples).real)
    factors[1, :, size // 2] = 0  # the highest mode has no sign
    return factors


def _frozen(width: float, u: Array) -> Array:
    """Tabulate the same factor for a frozen axis: its average over the trap's ground state."""
    spread = u[:, None] + width**2 / 2
    return np.array([np.ones_like(spread), 0 * spread, 0.5 / spread]) / np.sqrt(4 * pi * spread)


def basis(a: int, b: int) -> Array:
    """The symmetric matrix that has 1 at that entry."""
    matrix = np.zeros((3, 3))
    matrix[a, b] = matrix[b, a] = 1
    return matrix


class DipolarConvolution:
    """Convolves with the kernel. That is made anew when the dipoles have turned, or when the grid has grown."""

    def __init__(self, space: Space, geometry: Geometry) -> None:
        self._geometry, self._growth = replace(geometry), space.shared(Growth)
        self._convolution = Convolution(space, geometry.sizes(space.grid))
        self._made_for: object = None

    @cached_property
    def _for_each_pair(self) -> Array:
        return np.array(
            [self._geometry.kernel(self._growth.grid, self._convolution.index, basis(*own)) for own in PAIRS]
        )

    def __call__(self, n: Callable[[Index], Array], strength: float, orientation: Array) -> Array:
        """The potential. In flight, `n` is the density over the growth of the frozen axes too."""
        growth, geometry, convolution = self._growth, self._geometry, self._convolution
        if self._made_for != (wanted := (orientation.tolist(), growth.scales)):
            if geometry.turns and not growth.has_begun:
                convolution.use(np.tensordot([orientation[own] for own in PAIRS], self._for_each_pair, 1))
            else:
                grown = replace(geometry, widths=tuple(np.multiply(geometry.widths, growth.across)))
                convolution.use(grown.kernel(growth.grid, convolution.index, orientation))
            self._made_for = wanted
        return convolution(n, strength * prod(growth.across))
