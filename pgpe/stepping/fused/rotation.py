"""The fused stepper in a rotating frame.

A turn by θ is three shears (Paeth, Graphics Interface 1986, 77), and each shear is a factor on the modes along one
axis. The kinetic flow commutes with the turn, and joins the shears exactly. With z = −∫(i + γ)·κ dt:

    X·Y·X,    X = exp(z·k_x²/(2cos²(θ/2)) − i·tan(θ/2)·y·k_x),    Y = exp(z·cos θ·k_y² + i·sin θ·x·k_y)

So the flows regroup as … [X Φ X] [Y] [X Φ X] [Y] …, and every scheme keeps its order. Damping makes θ complex.
"""

import cmath
from collections.abc import Sequence

from pgpe.equation.kinds import RotationTerm
from pgpe.equation.model import Model
from pgpe.fields.field import Field
from pgpe.fields.functions import within_step
from pgpe.stepping.flows import Span, gauss_points
from pgpe.stepping.fused.drifts import Drift
from pgpe.stepping.fused.flows import Kick, KickBatch, KineticFlow, PointwiseFlow, Work
from pgpe.stepping.fused.passes import take_many
from pgpe.stepping.fused.regrouping import FusedFlows


class RotatingFusedFlows(FusedFlows):
    """The fused flows with a rotation. Kicks are taken in columns, and what is owed is a turn's second shear."""

    def __init__(self, state: Field, model: Model, kinetic: KineticFlow, pointwise: PointwiseFlow) -> None:
        super().__init__(state, model, kinetic, pointwise)
        self._rotation_terms = model.damped_part(RotationTerm)
        self._drifts_are_steady = not (self._rotation_terms.timed_fields or model.kinetic_part_varies)
        self._turns: dict[tuple[float, complex], Drift] = {}
        """The last few, by their length in time and their angle. They serve again once a ramp of Ω has ended."""

    def _next_drift(self) -> Drift:
        spans, self._spans = self._spans, []
        models = [(self._rotation_terms.at(t), weight) for t, weight in gauss_points(spans)]
        angle = 1j * sum(weight * then.damping.rate * then.rotation for then, weight in models)
        turn = sum(own for _, own in spans), angle
        if turn not in self._turns or self.model.kinetic_part_varies:
            if len(self._turns) > 5:
                self._turns.clear()
            self._turns[turn] = self._shears(spans, angle)
        return self._turns[turn]

    def _shears(self, spans: Sequence[Span], angle: complex) -> Drift:
        """X along x, Y along y, and the plain kinetic flow along z."""
        stretches = 0.5 / cmath.cos(angle / 2) ** 2, cmath.cos(angle), 1
        slopes = -1j * cmath.tan(angle / 2), 1j * cmath.sin(angle), 0
        return Drift(self._kinetic.stretched(spans, stretches[: self._space.grid.ndim]), slopes)

    def _drift_alone(self) -> None:
        """Take the turn that is waiting while no kick is. On the grid, two turns differ a little from one by their sum.

        So a turn that a pause has cut short is undone and taken again whole, and the pause leaves no trace.
        """
        if spans := self._spans:
            if self.drifts_since_kick:
                self._spans = [(within_step(t + length, t), -length) for t, length in self.drifts_since_kick]
                self._take_turn(None, self._next_drift())
            self._spans = self.drifts_since_kick = [*self.drifts_since_kick, *spans]
            self._take_turn(None, self._next_drift())

    def catch_up(self) -> None:
        rough = None
        if kick := self._kick:
            self._kick, self.drifts_since_kick = None, self._spans
            if not self._spans:
                rough, kick.rough = kick.rough, None
            self._queue.append((kick, self._next_drift() if self._spans else None))
            self._take_queue()
        else:
            self._drift_alone()
        if self._holds_values:
            self._to_modes()
        if kick and rough:
            self._rough_on_modes(kick.instant, *rough)

    def _take_in_passes(self, queue: Sequence[tuple[Kick, Drift | None]]) -> None:
        """Take each kick in columns, between the shears along x. The shear along y needs a pass in rows of its own."""
        self._turn(to_columns=True)
        (rows, columns), (kicks, drifts) = self._passes, zip(*queue)
        batch = self._pointwise.tabulated(kicks, columns.layout)
        # One call's tables must have one form, which those of a turn by zero do not share.
        if self._suits_one_call(kicks, [batch]) and len({*drifts, self._owed} - {None}) == 1:
            first, second = columns.for_many([self._owed, *drifts[:-1]], batch, drifts), rows.for_many(drifts, None, ())
            take_many(self._space, first, second, 2 * len(drifts) if drifts[-1] else 2 * len(drifts) - 1)
            self._owed = drifts[-1]
            return
        for step, (kick, drift) in enumerate(queue):
            action = self._compiled_or_work(kick, batch, step)
            if kick.rough:  # the product is added in a pass of its own, as a shear does not separate by axis
                columns.run(self._owed, action, contract=self._contracting(kick))
                self._owed, self._to_add = None, self._adding(kick, None)
                self._take_turn(None, drift)
            else:
                self._take_turn(action, drift)

    def _take_turn(self, action: tuple[KickBatch, int] | Work | None, drift: Drift | None) -> None:
        """Take [X Φ X] with this kick, if there is one, and then [Y]."""
        self._to_values()
        self._turn(to_columns=True)
        self._pass.run(self._owed, action, drift, self._to_add)
        if drift:
            self._turn(False, drift)
            self._pass.run(drift)
            self._turn(True)
        self._owed, self._to_add = drift, ()

    def _take_apart(self, kick: Kick, drift: Drift | None) -> None:
        self._pay()
        self._turn(to_columns=False)
        self._pass.run(None, self._pointwise.begun(self.state.values, kick))
        if drift:
            self._take_turn(None, drift)
