"""The interface between a scheme and a stepper: the flows from which a step is built.

A flow is the solution of one part of the equation over a given time. With z = −(i + γ)·τ they are:

    kinetic      K = exp(z·κk²), on the modes, with the frame's velocity and rotation
    pointwise    Φ = exp(z·(V + mean field)), on the grid values, with the couplings and losses
    rough        exp(z·P·V·P), where P projects on the grid's modes and V holds the rough terms
    absorb       exp(τ·P·W·P), the same for the imaginary part W of the potential

Where the components' dampings differ, z is an array with an entry for each.

As in the literature on splitting, a kinetic flow is also called a drift, and a pointwise flow a kick.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import sqrt

from pgpe.arrays import Array
from pgpe.equation.kinds import DissipativeTerm, MixingTerm
from pgpe.equation.model import Model
from pgpe.fields.field import Field
from pgpe.fields.functions import within_step
from pgpe.potentials.on_grid import GridPotential

_GAUSS = (-1 / sqrt(12), 1 / sqrt(12))
_TRIPLE_JUMP = 1 / (2 - 2 ** (1 / 3))
Span = tuple[float, float]
"""A start, which may be an Instant with its step's means, and a length of time."""


def gauss_points(spans: Sequence[Span]) -> list[tuple[float, float]]:
    """Give the nodes and weights that integrate a function of time over some spans, by the two-point Gauss rule.

    Each span gets its own two nodes, so the result does not depend on which spans are taken together.
    """
    return [(within_step(t + length * (0.5 + x), t), length / 2) for t, length in spans for x in _GAUSS]


def mixing_shares(model: Model, order: int) -> tuple[float, ...]:
    """Give the fractions into which a pointwise step is cut, so that it keeps the scheme's order.

    Terms that mix the components do not commute with the potential, and splitting them off is of second order. Three
    steps of lengths w, 1 − 2w and w, with w = 1/(2 − 2^(1/3)), make it fourth order (Yoshida, Phys. Lett. A 150 (1990)
    262).
    """
    return (_TRIPLE_JUMP, 1 - 2 * _TRIPLE_JUMP, _TRIPLE_JUMP) if order > 2 and model.of(MixingTerm) else (1.0,)


class Flows(ABC):
    """The flows that a scheme calls. Each acts on `state`, either at once or by the next `catch_up`."""

    state: Field
    model: Model
    drifts_since_kick: Sequence[Span] = ()
    """The kinetic flows since the last kick, where it matters that a pause has cut them off from the next."""

    @abstractmethod
    def kinetic(self, t: float, length: float) -> None:
        """Take the kinetic flow, with the frame's velocity and rotation, for that length of time from t on."""

    @abstractmethod
    def propagate(self, modes: Array, t: float, length: float) -> None:
        """Take the kinetic flow without the rotation, at once and on any array of modes."""

    @abstractmethod
    def pointwise(self, t: float, tau: float, instant: float, lawson: Sequence[GridPotential] = ()) -> None:
        """Take the pointwise flow from t to t + τ, with the potential as it is at `instant`.

        The potentials in `lawson` are not exponentiated. ψ is multiplied by 1 − iτV for them afterwards.
        """

    @abstractmethod
    def rough(self, instant: float, z: complex, exponential: bool) -> None:
        """Apply the rough terms by the eFP product: exp(z·P·V·P) if `exponential`, and otherwise 1 + z·P·V·P."""

    def absorb(self, instant: float, length: float) -> None:
        """Apply the imaginary parts of the rough terms by the eFP product, for that length of time."""
        for term in self.model.of(DissipativeTerm):
            for operator, members in term.products(self.state.space):
                self.catch_up()
                operator.exponentiate(self.state.modes[members], instant, complex(length))
                self.drifts_since_kick = ()

    def catch_up(self) -> None:  # noqa: B027  (flows that defer nothing have nothing to do)
        """Take any flows that were put off, so that `state` holds the modes of ψ."""

    def mass(self) -> float:
        """Return ∫|ψ|² without catching up, so it may be a step old. It serves to notice an overflow."""
        return self.state.space.inner(self.state.modes, self.state.modes)
