"""First-order schemes of Lin, Ma and Wang, arXiv:2401.07228, section 2."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

from pgpe.potentials.on_grid import GridPotential
from pgpe.schemes.base import Scheme
from pgpe.space import Field


class Lie(Scheme):
    """The potential's step, then the kinetic step."""

    order = 1

    def advance(self, state: Field, times: Sequence[float], tau: float) -> None:
        for t in times:
            self.kick(state, t, tau)
            self.kinetic.propagate(state.modes, t, tau)

    @abstractmethod
    def kick(self, state: Field, t: float, tau: float) -> None:
        """All of a step but the kinetic part."""


class Ltsefp(Lie):
    """Lawson time splitting with the extended Fourier pseudospectral product: ŵ ← ŵ − iτ·P(V·w)."""

    unitary, rough_by = False, "product"

    def kick(self, state: Field, t: float, tau: float) -> None:
        self.pointwise.advance(state, t, tau, sampled_at=t)
        self.hamiltonian.rough.accumulate(state.modes, state.modes, t, factor=self.rate * tau, keep=1)


class Ltsfp(Lie):
    """Lawson time splitting with the rough terms sampled on the grid."""

    unitary, rough_by = False, "sampled"

    @cached_property
    def _sampled(self) -> GridPotential:
        return GridPotential(self.hamiltonian.space, self.hamiltonian.rough_terms)

    def kick(self, state: Field, t: float, tau: float) -> None:
        self.pointwise.advance(state, t, tau, sampled_at=t, lawson=self._sampled.at(t))


class Tsfp(Lie):
    """Lie splitting with every term sampled on the grid, in the exponent."""

    unitary, rough_by = True, "sampled"

    def in_exponent(self) -> GridPotential:
        return GridPotential(self.hamiltonian.space, self.hamiltonian.terms)

    def kick(self, state: Field, t: float, tau: float) -> None:
        self.pointwise.advance(state, t, tau, sampled_at=t)
