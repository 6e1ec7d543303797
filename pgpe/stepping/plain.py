"""The plain stepper: each flow of docs/method.md in NumPy, taken at once and with nothing kept between calls.

It defines what a step is. The fused stepper regroups the same flows for speed, and a test holds the two equal.
Throughout, z = −(i + γ)·τ, and arrays have a leading axis for the components.
"""

from collections.abc import Sequence

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.equation.coupling_in_walls import regions
from pgpe.equation.kinds import (
    AxialTerm,
    ConvolutionTerm,
    DensityTerm,
    DissipativeTerm,
    MixingTerm,
    RotationTerm,
    SpectralTerm,
)
from pgpe.equation.model import Model
from pgpe.equation.term import density, leading, of_component
from pgpe.fields.field import Field
from pgpe.fields.matrix_flow import plain_exponential
from pgpe.fields.one_axis import multiply_modes_along
from pgpe.potentials.on_grid import GridPotential
from pgpe.stepping import mode_mixing
from pgpe.stepping.flows import Flows, gauss_points, mixing_shares


class PlainFlows(Flows):
    """The flows, as their formulas read. `potentials` are those in the exponent of Φ, and `order` is the scheme's."""

    def __init__(self, state: Field, model: Model, potentials: Sequence[GridPotential], order: int) -> None:
        self.state, self.space, self.model = state, state.space, model
        self.potentials, self.order = potentials, order

    def kinetic(self, t: float, length: float) -> None:
        """Multiply the modes by exp(z·κk² + iτ·u·k), and by exp(z·M·k) for a spin-orbit coupling.

        A rotating frame also turns ψ, by the three shears X·Y·X that `fused/rotation.py` writes out.
        """
        if not length:
            return
        if not self.model.of(RotationTerm):
            self.propagate(modes := self.state.modes, t, length)
            for z, velocities in mode_mixing.exponents(self.model, [(t, length)]):
                matrices = np.moveaxis(mode_mixing.matrices(self.space, velocities), (0, 1), (-2, -1))
                modes[...] = plain_exponential(matrices, z, modes)
            return
        nodes = [(self.model.at(time), weight) for time, weight in gauss_points([(t, length)])]
        angle = 1j * sum(weight * now.damping.rate * now.rotation for now, weight in nodes)
        k = spread([waves.k for waves in self.space.whole_band])
        exponents, stretch = self._exponents(k, t, length), 0.5 / np.cos(angle / 2) ** 2
        along_x = 0, lambda x: np.exp(stretch * exponents[0] - 1j * np.tan(angle / 2) * x[1] * k[0])
        along_y = 1, lambda x: np.exp(np.cos(angle) * exponents[1] + 1j * np.sin(angle) * x[0] * k[1])
        along_z = [(2, lambda x: np.exp(exponents[2]))] if len(k) == 3 else []
        self.state.to_values()
        for axis, factor in (along_x, along_y, *along_z, along_x):
            multiply_modes_along(self.space, self.state.values, axis, factor)
        self.state.to_modes()

    def propagate(self, modes: Array, t: float, length: float) -> None:
        modes *= np.exp(sum(self._exponents(spread([waves.k for waves in self.space.band]), t, length)))
        for term in self.model.of(SpectralTerm):
            z = sum(weight * self.model.at(time).damping.rate for time, weight in gauss_points([(t, length)]))
            modes *= np.exp(leading(z, modes) * term.frequencies(self.space))

    def _exponents(self, k: Sequence[Array], t: float, length: float) -> list[Array]:
        """Give each axis's part of the kinetic exponent: the integral over time of −(i + γ)·κk² + i·u·k."""
        exponents = [np.zeros((self.model.count, *along.shape), complex) for along in k]
        for time, weight in gauss_points([(t, length)]):
            now = self.model.at(time)
            for term in now.of(AxialTerm):
                z = weight * (now.damping.rate if term.damped else -1j)
                for component in range(now.count):
                    for axis, coefficient in enumerate(term.coefficients(len(k), component)):
                        exponents[axis][component] += of_component(z, component) * coefficient * k[axis] ** term.power
        return exponents

    def pointwise(self, t: float, tau: float, instant: float, lawson: Sequence[GridPotential] = ()) -> None:
        """Go to the grid values, multiply them by exp(z·(V + mean field − μ)), and go back.

        Other terms are split off symmetrically: losses outermost, then couplings, and spin exchange in the middle.
        """
        now, psi = self.model.at(instant), self.state.to_values()
        potential = np.array(now.per_component([own.at(instant) for own in self.potentials]))
        couplings = [term for term in now.of(MixingTerm) if not term.exchanges_spin]
        exchanges = [term for term in now.of(MixingTerm) if term.exchanges_spin]
        x, walls = self.space.mesh(self.space.rows.whole), regions(self.space, now, instant)
        losses = [term.plain_halves(self.space, now, t, tau, psi) for term in now.of(DissipativeTerm)]
        for first_half, _ in losses:
            psi[...] = first_half(psi)
        for share in mixing_shares(now, self.order):
            z = now.damping.rate * share * tau
            for term in couplings:
                psi[...] = term.plain_flow(psi, x, z / 2, walls)
            psi[...] = self._with_potential(now, potential, psi, z / 2 if exchanges else z)
            for term in exchanges:
                psi[...] = self._with_potential(now, potential, term.plain_flow(psi, x, z), z / 2)
            for term in reversed(couplings):
                psi[...] = term.plain_flow(psi, x, z / 2, walls)
        for _, second_half in reversed(losses):
            psi[...] = second_half(psi)
        if lawson:
            sampled = np.array(now.per_component([own.at(instant) for own in lawson]))
            psi *= 1 + leading(now.damping.rate * tau, psi) * sampled
        self.state.to_modes()

    def _with_potential(self, now: Model, potential: Array, psi: Array, z: complex) -> Array:
        """Return ψ·exp(z·(V + mean field − μ)). Damping changes the density, which is then taken half a step on."""
        level, exponent = potential - now.damping.chemical_potential, leading(z, psi)
        halfway = psi * np.exp(exponent.real / 2 * (level + self._mean_field(now, psi))) if np.any(z.real) else psi
        return psi * np.exp(exponent * (level + self._mean_field(now, halfway)))

    def _mean_field(self, now: Model, psi: Array) -> Array:
        field = np.zeros(psi.shape)
        for term in now.of(DensityTerm):
            if term.is_contact:
                field += np.tensordot(term.matrix(now.count), abs(psi) ** 2, 1)
            else:
                field += term.potential(density(psi), self.space.mesh(self.space.rows.whole))
        for far in now.of(ConvolutionTerm):
            source = far.source(psi).astype(self.space.real)
            field += np.multiply.outer(far.weights, far.field(self.space, source.__getitem__))
        return field

    def rough(self, instant: float, z: complex, exponential: bool) -> None:
        """The rough terms, by the eFP product: exp(z·P·V·P), or else 1 + z·P·V·P."""
        for potential in self.model.potentials:
            parts, modes = potential.on(self.space), self.state.modes[potential.members]
            own = of_component(z, potential.members.start or 0)
            if parts.rough_terms and exponential:
                parts.rough.exponentiate(modes, instant, own)
            elif parts.rough_terms:
                parts.rough.accumulate(modes, modes, instant, factor=own, keep=1)
