"""The schemes of first order in time, which Lin, Ma and Wang compare in section 2 of arXiv:2401.07228.

With K the kinetic flow, Φ the flow of the mean field and of the smooth potential, V the rough potential, and P the
projection on the grid's modes:

    ltsefp    ψ ← K·(1 − iτ·P·V)·Φ·ψ,    with the product V·Φψ taken exactly
    ltsfp     ψ ← K·(1 − iτ·V)·Φ·ψ,      with V sampled on the grid
    tsfp      ψ ← K·exp(−iτV)·Φ·ψ,       with V sampled on the grid

Replacing the exponential by 1 − iτV is Lawson's Euler step (SIAM J. Numer. Anal. 4 (1967) 372).
"""

from functools import cached_property

from pgpe.fields.functions import Instant, within_step
from pgpe.potentials.on_grid import GridPotential
from pgpe.products.discrete_potential import DiscretePotential
from pgpe.stepping.flows import Flows
from pgpe.stepping.schemes.base import Scheme

_FLASH = 0.1
"""A pulse that turns the phase by more than this in a step is exponentiated, as 1 − iτV would not print it."""


class Lie(Scheme):
    """Lie's splitting: the pointwise flow for a whole step, and then the kinetic flow."""

    order, reads_at = 1, 0.0

    def kinetic_lead(self, t: float) -> float:
        return 0.5


class Ltsefp(Lie):
    """Lawson time splitting with the extended Fourier pseudospectral product: ŵ ← ŵ − iτ·P(V·w)."""

    unitary, rough_by = False, "product"

    def kinetic_lead(self, t: float) -> float:
        """An effective wall is steep, and stirs the fluid unless its kick comes in the middle of the kinetic step."""
        return (1 - max((wall.share(t) for parts in self.parts for wall in parts.walls), default=0)) / 2

    def step(self, flow: Flows, t: float, tau: float, instant: float) -> None:
        lead = tau * (0.5 - self.kinetic_lead(instant))
        flash = isinstance(instant, Instant) and any(
            tau * abs(limit) > _FLASH for parts in self.parts for limit in parts.rough.limits(instant)
        )
        flow.kinetic(within_step(t, instant), lead)
        flow.pointwise(t, tau, instant)
        flow.rough(instant, self.rate(instant) * tau, exponential=flash)
        flow.absorb(instant, tau)
        flow.kinetic(within_step(t + lead, instant), tau - lead)


class Ltsfp(Lie):
    """Lawson time splitting with the rough terms sampled on the grid."""

    unitary, rough_by = False, "sampled"

    def in_exponent(self, parts: DiscretePotential) -> GridPotential:
        return parts.smooth

    @cached_property
    def _sampled(self) -> list[GridPotential]:
        return [GridPotential(parts.space, parts.rough_terms) for parts in self.parts]

    def step(self, flow: Flows, t: float, tau: float, instant: float) -> None:
        flow.pointwise(t, tau, instant, lawson=self._sampled)
        flow.kinetic(within_step(t, instant), tau)


class Tsfp(Lie):
    """Lie splitting with every term sampled on the grid, in the exponent."""

    unitary, rough_by = True, "sampled"

    def step(self, flow: Flows, t: float, tau: float, instant: float) -> None:
        flow.pointwise(t, tau, instant)
        flow.kinetic(within_step(t, instant), tau)
