"""The noise that keeps the vacuum of a truncated Wigner run filled, where losses would empty it.

Half an atom in each mode stands for the vacuum, and no loss can take it. So a loss ∂ψ/∂t = −Γψ, with Γ ∝ n^p, comes
with white noise of the strength Γ in every component and p·Γ more along ψ (Gardiner and Zoller, Quantum Noise; Norrie,
Ballagh, Gardiner and Bradley, Phys. Rev. A 73, 043618, 2006).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import sqrt

import numpy as np
from scipy.special import exprel

from pgpe import arrays
from pgpe.arrays import Array, Index
from pgpe.equation.growth import Growth
from pgpe.equation.kinds import Change, DissipativeTerm, HalfSteps, Visit
from pgpe.equation.noise_settings import NoiseSettings
from pgpe.equation.term import TermSet, density
from pgpe.fields import hashing
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space


@dataclass(frozen=True)
class VacuumNoise(DissipativeTerm):
    """The noise of all the losses together.

    It comes first among the losses, so that its half step is the last. The time of a step's start selects its random
    numbers, which makes a resumed run the same as an unbroken one.
    """

    seed: int
    in_flight = True

    @property
    def dissipates(self) -> bool:
        """False: the noise only accompanies the terms that dissipate."""
        return False

    @property
    def needs_values(self) -> bool:
        return True

    def _maker(self, space: Space, now: TermSet, t: float, tau: float) -> Callable[[Array, Index], Array | float]:
        """Return the function that makes one step's noise, from ψ on some rows and their index."""
        if not space.shared(NoiseSettings).on:
            return lambda psi, rows: 0.0
        cell = space.shared(Growth).volume * space.grid.volume / space.grid.size
        fluctuations = [term.fluctuation(space) for term in now.of(DissipativeTerm)]

        def draw(rows: Index, *numbers: int) -> Array:
            seed = hashing.stream(self.seed, -2, int(np.float64(t).view(np.int64)), *numbers)
            return hashing.normal(seed, arrays.within(space.value_index, *rows), space.grid.shape)

        def noise(psi: Array, rows: Index) -> Array:
            n = density(psi)
            rates = [own.decay(n, rows) for own in fluctuations if own.decay]
            # A gain brings as much noise as a loss. The exponential is what the net rate leaves of it after the step.
            net, total = sum(rate for rate, _ in rates), sum(np.abs(rate) for rate, _ in rates)
            variance = tau * total * exprel(-2 * tau * net) / cell
            found = np.sqrt(variance) * np.array([draw(rows, c) for c in range(len(psi))])
            if np.any(along_psi := sum(rate * power for rate, power in rates)):
                found += psi * (np.sqrt(tau * along_psi / cell / np.maximum(n, 1e-30)) * draw(rows, -1))
            for number, own in enumerate(fluctuations):
                if own.nonlinear:
                    found += sqrt(tau / cell) * own.nonlinear(psi, partial(draw, rows, number))
            return found

        return noise

    def on(self, space: Space, terms: TermSet) -> HalfSteps:
        def halves(now: TermSet, layout: Layout, t: float, tau: float, values: Array | None) -> tuple[Visit, Visit]:
            noise = self._maker(space, now, t, tau)

            def add(psi: Array, rows: Index) -> None:
                psi += noise(psi, rows)

            return lambda psi, rows: None, add

        return halves

    def plain_halves(self, space: Space, now: TermSet, t: float, tau: float, psi: Array) -> tuple[Change, Change]:
        noise = self._maker(space, now, t, tau)
        return (lambda psi: psi), lambda psi: psi + noise(psi, space.rows.whole)
