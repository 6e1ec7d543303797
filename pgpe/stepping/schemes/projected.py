"""The scheme of the stochastic projected equation, in which ψ has only the modes below a cut-off.

    dψ = −(i + γ)·P(H − μ)ψ dt + P·dW        (Blakie et al., Adv. Phys. 57 (2008) 363)

A splitting would lose whatever a kick scatters beyond the cut-off. So the projected equation itself is stepped, by the
classical Runge-Kutta method in the interaction picture of the kinetic term. Half of the noise and of the losses comes
before that step, and half after it.
"""

from math import pi, sqrt

import numpy as np

from pgpe import arrays
from pgpe.arrays import Array
from pgpe.equation.hamiltonian import Hamiltonian
from pgpe.equation.kinds import DissipativeTerm, ModeMixingTerm, RotationTerm, ThermalTerm
from pgpe.equation.model import Model
from pgpe.equation.noise_settings import NoiseSettings
from pgpe.equation.projector import Projector
from pgpe.fields.field import Field
from pgpe.fields.functions import within_step
from pgpe.fields.space import Space
from pgpe.stepping.flows import Flows
from pgpe.stepping.fused.below_cutoff import BelowCutoff
from pgpe.stepping.fused.regrouping import FusedFlows
from pgpe.stepping.schemes.base import Scheme


class Projected(Scheme):
    """One Runge-Kutta step of the projected equation. Its stages are plain lists of the modes that are kept.

    The cut-off lies below half of the grid's highest wavenumber, so a rough term's cut series gives P·V·P exactly.
    """

    order, unitary, rough_by, reads_at = 2, True, "filtered", 0.5

    def __init__(self, space: Space, model: Model) -> None:
        super().__init__(space, model)
        self._space, cutoff, self._work = space, model.cutoff, space.shared(Field)
        by_mass = {kinetic: Projector(space, kinetic, cutoff) for kinetic in set(model.kinetics)}
        self._projectors = [by_mass[kinetic] for kinetic in model.kinetics]
        strides = np.array(self._work.modes.strides) // self._work.modes.itemsize
        self._places = np.concatenate(
            [c * strides[0] + strides[1:] @ own.index for c, own in enumerate(self._projectors)]
        )
        """Where the kept modes lie in a field's memory."""
        self._losses = [term.on(space, model) for term in model.of(DissipativeTerm)]
        self._operator: Hamiltonian | BelowCutoff | None = None
        self._half_step: tuple[float, Array] = 0.0, np.empty(0)

    def fused(self, state: Field) -> Flows:
        return FusedFlows(state, self.model, self._kinetic, self._pointwise)

    def _kept(self, field: Field) -> Array:
        """List the kept modes of a field."""
        return field.memory.take(self._places)

    def _fill(self, field: Field, kept: Array | complex) -> None:
        """Give a field these kept modes, and no others."""
        field.memory.view(np.uint8).fill(0)
        field.memory[self._places] = kept

    def _propagator(self, flow: Flows, t: float, length: float) -> Array:
        """The kinetic flow's factor for each kept mode."""
        if length != self._half_step[0] or self.model.kinetic_part_varies:
            self._fill(self._work, 1)
            flow.propagate(self._work.modes, t, length)
            self._half_step = length, self._kept(self._work)
        return self._half_step[1]

    def _move_operator(self, flow: Flows, instant: float) -> None:
        space, model, is_new = self._space, self.model, self._operator is None
        if self._operator is None:
            if (
                isinstance(flow, FusedFlows)
                and not (model.of(RotationTerm) or model.of(ModeMixingTerm))
                and BelowCutoff.suits(space, self._pointwise)
            ):
                wavenumber = sqrt(model.cutoff / model.kinetic) * (1 + 1e-9)
                highest = [int(wavenumber * axis.length / (2 * pi)) for axis in space.grid.axes]
                self._operator = BelowCutoff(space, self._pointwise, highest)
            else:
                self._operator = Hamiltonian(space, model, instant)
                self._given, self._result = (arrays.zeros_like(self._work.modes) for _ in range(2))
        if is_new or model.varies:
            self._operator.move_to(instant)

    def _derivative(self, kept: Array) -> Array:
        """Return P(H − μ)ψ without the kinetic terms, which the interaction picture takes exactly."""
        if isinstance(self._operator, BelowCutoff):
            self._fill(self._work, kept)
            self._operator.apply()
            return self._kept(self._work)
        assert self._operator
        arrays.flat(self._given)[self._places] = kept
        self._operator.apply(self._result, self._given, axial=False)
        return arrays.flat(self._result).take(self._places) - self._operator.model.damping.chemical_potential * kept

    def _add_noise(self, now: Model, modes: Array, t: float, tau: float, half: int) -> None:
        if self._space.shared(NoiseSettings).on:
            for term in now.of(ThermalTerm):
                term.add_noise(now, modes, self._projectors, t, tau, half)

    def _lose(self, now: Model, state: Field, t: float, tau: float, half: int) -> None:
        if self._losses:
            space, values = self._space, state.to_values()
            for halves in self._losses[:: -1 if half else 1]:
                visit = halves(now, space.rows, t, tau, values)[half]
                for rows in space.rows.blocks:
                    visit(values[:, *rows], rows)
            state.to_modes()
            self._fill(state, self._kept(state))

    def step(self, flow: Flows, t: float, tau: float, instant: float) -> None:
        self._move_operator(flow, instant)
        now, state = self.model.at(instant), flow.state
        first, second = (self._propagator(flow, within_step(start, instant), tau / 2) for start in (t, t + tau / 2))
        z = now.damping.rate * tau
        if not now.damping.alike:
            z = np.repeat(z, [len(projector.energies) for projector in self._projectors])
        self._add_noise(now, state.modes, t, tau, 0)
        self._lose(now, state, t, tau, 0)
        start = self._kept(state)
        psi, k1 = first * start, first * self._derivative(start)
        k2 = self._derivative(psi + z / 2 * k1)
        k3 = self._derivative(psi + z / 2 * k2)
        k4 = self._derivative(second * (psi + z * k3))
        state.memory[self._places] = second * (psi + z / 6 * k1 + z / 3 * (k2 + k3)) + z / 6 * k4
        self._lose(now, state, t, tau, 1)
        self._add_noise(now, state.modes, t, tau, 1)
