"""Symmetric splittings that use the exact Fourier coefficients. Their orders are measured, not proved."""

from collections.abc import Sequence

from pgpe.potentials.on_grid import GridPotential
from pgpe.schemes.base import Scheme
from pgpe.space import Field


class Strang(Scheme):
    """Half a kinetic step, the potential's step at the midpoint, and the other half. Adjacent halves merge."""

    order, unitary = 2, True

    def advance(self, state: Field, times: Sequence[float], tau: float) -> None:
        self.kinetic.propagate(state.modes, times[0], tau / 2)
        for done, t in enumerate(times, 1):
            self.kick(state, t, tau)
            self.kinetic.propagate(state.modes, t + tau / 2, tau if done < len(times) else tau / 2)

    def kick(self, state: Field, t: float, tau: float) -> None:
        self.pointwise.advance(state, t, tau, sampled_at=t + tau / 2)


class StrangEfp(Strang):
    """The rough terms act by the unitary exp(−iτ·P·V·P)."""

    rough_by = "product"

    def kick(self, state: Field, t: float, tau: float) -> None:
        rough, middle, z = self.hamiltonian.rough, t + tau / 2, self.rate * tau
        if self.hamiltonian.physics.dissipates:
            # Losses do not commute with the potential, so second order needs a symmetric step.
            z /= 2
            rough.exponentiate(state.modes, middle, z)
        super().kick(state, t, tau)
        rough.exponentiate(state.modes, middle, z)


class StrangFiltered(Strang):
    """The rough terms join the exponent as their Fourier series, cut to the grid's modes."""

    rough_by = "filtered"

    def in_exponent(self) -> GridPotential:
        return GridPotential(self.hamiltonian.space, self.hamiltonian.smooth_terms, self.hamiltonian.rough_terms)
