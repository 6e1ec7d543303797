"""The projector P of the stochastic projected equation, which keeps the plane waves with κk² ≤ cutoff."""

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.fields import hashing
from pgpe.fields.kernels import lift
from pgpe.fields.space import Space


def _energies(space: Space, kinetic: float) -> Array:
    return kinetic * np.asarray(sum(spread([waves.k**2 for waves in space.band])))


def kept_modes(space: Space, kinetic: float, cutoff: float) -> Array:
    """True for each of this rank's modes that lies below the cut-off."""
    return _energies(space, kinetic) <= cutoff * (1 + 1e-12)


class Projector:
    """This rank's modes of one component up to the cut-off.

    Attributes:
        mask: 1 for each mode that is kept, and 0 for the others.
        index: Where the kept modes are.
        energies: Their κk².
    """

    def __init__(self, space: Space, kinetic: float, cutoff: float) -> None:
        self.mask = kept_modes(space, kinetic, cutoff).astype(space.real)
        self.index = np.nonzero(self.mask)
        self.energies, self._space = _energies(space, kinetic)[self.index], space
        self._counters = hashing.mode_counters([waves.numbers[i] for waves, i in zip(space.band, self.index)])
        self._places = np.argwhere(lift(self.mask)).copy()
        self._thermal: tuple[object, Array] = None, np.empty(0)

    def add_noise(self, modes: Array, sizes: Array, seed: int) -> None:
        """Add complex Gaussian noise to the kept modes. Its mean mass in each is the square of that mode's size.

        A mode's number depends on its wavenumber and the seed, and not on the rank count or the grid.
        """
        self._space.compile(hashing.add_normal)
        factor = self._space.grid.volume**-0.5
        hashing.add_normal(lift(modes), self._places, sizes, factor, self._counters, hashing.offset(seed))

    def thermal_sizes(self, dose: float, temperature: float) -> Array:
        """The `sizes` for half a step with γτ = `dose`. With them, a free mode's equilibrium is exact."""
        if self._thermal[0] != (dose, temperature):
            decay = np.maximum(dose * self.energies, 1e-100)
            self._thermal = (dose, temperature), np.sqrt(dose * temperature * np.tanh(decay) / decay)
        return self._thermal[1]
