"""The symmetric splitting of second order, with the rough terms' exact Fourier coefficients.

    ψ ← K(τ/2)·Φ(τ)·K(τ/2)·ψ        (Strang, SIAM J. Numer. Anal. 5 (1968) 506)

The two schemes differ in how the rough terms enter Φ. With a rough potential their orders are measured, not proved.
"""

from collections.abc import Sequence

from pgpe.equation.kinds import MixingTerm
from pgpe.equation.model import Model
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.functions import within_step
from pgpe.stepping.flows import Flows
from pgpe.stepping.fused.regrouping import FusedFlows
from pgpe.stepping.schemes.base import Scheme
from pgpe.stepping.step_averages import Step
from pgpe.walls.terms import exact_parts


class Strang(Scheme):
    """Half a kinetic step, the potential's step at the midpoint, and the other half."""

    order, unitary, reads_at = 2, True, 0.5

    def step(self, flow: Flows, t: float, tau: float, instant: float) -> None:
        flow.kinetic(within_step(t, instant), tau / 2)
        self.kick(flow, t, tau, instant)
        flow.kinetic(within_step(t + tau / 2, instant), tau / 2)

    def kick(self, flow: Flows, t: float, tau: float, instant: float) -> None:
        flow.pointwise(t, tau, instant)


class StrangEfp(Strang):
    """The rough terms act by the unitary exp(−iτ·P·V·P)."""

    rough_by = "product"

    @staticmethod
    def buffers(model: Model, budget: MemoryBudget) -> float:
        counts = [len(exact_parts(potential.terms)) for potential in model.potentials]
        return 2 * sum(count > 1 or (count == 1 and "window" not in budget.shared) for count in counts)

    def kick(self, flow: Flows, t: float, tau: float, instant: float) -> None:
        z = self.rate(instant) * tau
        if self.model.dissipates or (len(self.parts) > 1 and bool(self.model.of(MixingTerm))):
            # Losses and mixing do not commute with the potentials, so second order needs a symmetric step.
            z /= 2
            flow.absorb(instant, tau / 2)
            flow.rough(instant, z, exponential=True)
        flow.pointwise(t, tau, instant)
        flow.rough(instant, z, exponential=True)
        flow.absorb(instant, tau / 2)


class StrangFiltered(Strang):
    """The rough terms join the exponent as their Fourier series, cut to the grid's modes."""

    rough_by = "filtered"

    def take(self, flow: Flows, steps: Sequence[Step]) -> None:
        """On a small grid, asking for each flow would cost more than taking it. So the fused flows get many at once."""
        if len(steps) > 2 and isinstance(flow, FusedFlows) and flow.can_repeat(steps):
            self.step(flow, *steps[0])
            flow.repeat(steps[1:])
        else:
            super().take(flow, steps)
