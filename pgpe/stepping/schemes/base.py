"""The base class of the schemes: the attributes that describe one, and the method `step` that it must write."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from pgpe.equation.kinds import ModeMixingTerm, RotationTerm
from pgpe.equation.model import Model
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.field import Field
from pgpe.fields.space import Space
from pgpe.potentials.on_grid import GridPotential
from pgpe.products.discrete_potential import DiscretePotential
from pgpe.stepping.flows import Flows
from pgpe.stepping.fused.flows import KineticFlow, PointwiseFlow
from pgpe.stepping.fused.regrouping import FusedFlows
from pgpe.stepping.plain import PlainFlows
from pgpe.stepping.step_averages import Step


class Scheme(ABC):
    """One step of a splitting, written as a sequence of flows.

    A subclass sets `order`, `unitary`, `rough_by` and `reads_at`, and writes `step`. Overriding the rest is optional.
    """

    order: ClassVar[int]
    """The order in time. The estimate of the error and the choice of the step rely on it."""

    unitary: ClassVar[bool]
    """Whether the mass is kept to round-off. If so, a drift of the mass is reported as a fault."""

    rough_by: ClassVar[str]
    """How the rough terms of the potential enter a step.

    "product": by the exact product P·V·P, so `step` must call `flow.rough`.
    "filtered": in the pointwise flow, as their Fourier series cut to the grid's modes.
    "sampled": as their values at the grid points, with no effective walls.
    """

    reads_at: ClassVar[float]
    """The fraction of a step at which the potential is read: 0 at its start, and 0.5 in its middle."""

    reverses: ClassVar[bool] = False
    """Whether parts of a step go backwards in time. Such a scheme is refused for an equation that dissipates."""

    def __init__(self, space: Space, model: Model) -> None:
        self.model, self.parts = model, [potential.on(space) for potential in model.potentials]
        self._potentials = potentials = [self.in_exponent(parts) for parts in self.parts]
        self._kinetic, self._pointwise = KineticFlow(space, model), PointwiseFlow(space, model, potentials, self.order)

    @staticmethod
    def buffers(model: Model, budget: MemoryBudget) -> float:
        """Count the arrays that the scheme adds to the terms' `budget`, for the forecast of memory."""
        return 0

    def in_exponent(self, parts: DiscretePotential) -> GridPotential:
        """Choose the part of the potential that the pointwise flow exponentiates."""
        return parts.pointwise

    def kinetic_lead(self, t: float) -> float:
        """Say by what fraction of a step the kinetic flow is ahead of that of a symmetric splitting.

        It is 1/2 for K·Φ and −1/2 for Φ·K. The estimate of the error uses it to tell a bounded error from a growing
        one.
        """
        return 0.0

    def rate(self, t: float) -> complex:
        """Give the factor of Hψ in ∂ψ/∂t, which is −(i + γ)."""
        return self.model.at(t).damping.rate

    def plain(self, state: Field) -> Flows:
        """The flows of the plain stepper, for that field."""
        return PlainFlows(state, self.model, self._potentials, self.order)

    def fused(self, state: Field) -> Flows:
        """The flows of the fused stepper, for that field."""
        if self.model.of(RotationTerm):
            from pgpe.stepping.fused.rotation import RotatingFusedFlows

            return RotatingFusedFlows(state, self.model, self._kinetic, self._pointwise)
        if self.model.of(ModeMixingTerm):
            from pgpe.stepping.fused.mode_mixing import ModeMixingFlows

            return ModeMixingFlows(state, self.model, self._kinetic, self._pointwise)
        return FusedFlows(state, self.model, self._kinetic, self._pointwise)

    @abstractmethod
    def step(self, flow: Flows, t: float, tau: float, instant: float) -> None:
        """Go from t to t + τ, reading the potential at `instant`."""

    def take(self, flow: Flows, steps: Sequence[Step]) -> None:
        """Take some steps that follow each other."""
        for step in steps:
            self.step(flow, *step)
