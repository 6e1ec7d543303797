"""The energy that a ground state minimises, and its gradient.

    μ = ⟨ψ|H|ψ⟩/⟨ψ|ψ⟩,    residual = Hψ − μψ

H has the same discrete potential as the scheme that steps afterwards, so the state that is found stays at rest.
"""

from dataclasses import dataclass
from math import inf, pi, sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.hamiltonian import Hamiltonian
from pgpe.equation.kinds import AxialTerm, DensityTerm, MixingTerm, SpectralTerm
from pgpe.equation.model import Model
from pgpe.equation.potential import ExternalPotential
from pgpe.equation.projector import Projector
from pgpe.equation.term import Wavefunction, density
from pgpe.fields.space import Space
from pgpe.potentials.sampling import add_samples
from pgpe.stationary.constraints import Constraints


@dataclass(frozen=True)
class Evaluation:
    """What one application of H tells about a state.

    Attributes:
        mu: The chemical potential.
        kinetic: The kinetic energy per unit mass.
        residual: ‖Hψ − μψ‖/‖ψ‖.
        multipliers: Each component's own μ.
    """

    mu: float
    kinetic: float
    residual: float
    multipliers: Array


class EnergyFunctional(Hamiltonian):
    """The Hamiltonian at one time, with the constraints on ψ.

    Attributes:
        residual: The modes of Hψ − μψ, as `evaluate` last left them.
        beta: The mean field of a uniform fluid over its density, which guides the first guesses.
        low, high: The least and the greatest value of the potential.
    """

    def __init__(self, space: Space, model: Model, t: float, constraints: Constraints, cutoff: float = inf) -> None:
        super().__init__(space, model.at(t), t)
        self.constraints, self.residual, model = constraints, space.new_modes(space.components), self.model
        self._kept = [Projector(space, kinetic, cutoff).mask for kinetic in model.kinetics] if cutoff < inf else []
        self.beta = model.mean_field(mean := constraints.mass / space.grid.volume) / mean
        self.quartic = (
            model.count == 1
            and not model.of(MixingTerm)
            and all(isinstance(t, DensityTerm) and t.is_contact for t in model.interactions)
        )
        """Whether the energy is that of one component with a contact interaction."""
        self.attracts = model.attracts
        self.quantum = model.kinetic * (2 * pi / max(a.length for a in space.grid.axes)) ** 2
        """The least kinetic energy that is not zero."""
        self.lowest_mode = min(0.0, space.sharers.span(self.symbol)[0])
        """The least energy of a plane wave, if a user's dispersion makes that negative."""
        spans = [
            np.add(space.sharers.span(parts.pointwise.at(t)), parts.rough.limits(t) if parts.has_product else 0)
            for parts in self.parts
        ]
        self.low, self.high = float(np.min(spans)), float(np.max(spans))

    @property
    def mass(self) -> float:
        return self.constraints.mass

    def sampled_potentials(self) -> list[Array]:
        """Give each component's whole potential at the grid points, for guesses and for the preconditioner.

        A sample near a singularity is cut to the range that the discrete potential has.
        """
        space, heights, t = self.space, [], self.t
        for parts in self.parts:
            height = parts.pointwise.at(t).copy()
            if parts.has_product:
                for term in parts.rough_terms:
                    add_samples(height, term, space.grid, space.coordinates, t, term.amplitude(t))
            heights.append(np.clip(height, self.low, self.high, out=height))
        return self.model.per_component(heights)

    def filling(self, mu: float) -> float:
        """Guess the mass for a chemical potential: that of the Thomas-Fermi profile, and a little more."""
        space, cell = self.space, self.space.grid.volume / self.space.grid.size
        room = space.sharers.sum(np.maximum(mu - self.sampled_potentials()[0], 0).sum()) if self.beta > 0 else 0
        return cell * float(room + abs(mu) + self.quantum) / abs(self.beta or 1.0)

    def project(self, modes: Array) -> None:
        """Take away the modes beyond the cut-off, if there is one."""
        for part, mask in zip(modes, self._kept):
            self.space.kernels.multiply(part, mask)

    def normalise(self, modes: Array) -> None:
        self.project(modes)
        for part, scale in zip(modes, self.constraints.scales(self.space.overlaps(modes, modes))):
            self.space.kernels.axpby(part, part, factor=scale)

    def make_tangent(self, vector: Array, modes: Array) -> tuple[Array, float]:
        """Take from a vector its part that would change the held masses.

        Returns the multiple of ψ that was taken from each component, and the vector's overlap with ψ before that.
        """
        self.project(vector)
        space, overlaps = self.space, self.space.overlaps(modes, vector)
        masses = space.overlaps(modes, modes) if len(modes) > 1 else np.array([self.mass])
        for part, own, multiple in zip(vector, modes, multiples := self.constraints.multipliers(masses, overlaps)):
            space.kernels.axpby(part, own, factor=-multiple, keep=1)
        for part, share in zip(vector, self.constraints.shares or ()):
            if not share:
                part[...] = 0
        return multiples, float(overlaps.sum())

    def evaluate(self, modes: Array) -> Evaluation:
        """Apply H to a state, and leave Hψ − μψ in `residual`."""
        kinetic = self.apply(residual := self.residual, modes)
        multipliers, overlap = self.make_tangent(residual, modes)
        size = sqrt(self.space.inner(residual, residual) / self.mass)
        return Evaluation(overlap / self.mass, kinetic / self.mass - self.lowest_mode, size, multipliers)

    def energy(self, modes: Array) -> float:
        psi = Wavefunction(self.space, modes, self.t, self.model)
        return sum(term.energy(psi) for term in self.model.terms)

    def mean_field(self) -> tuple[float, float]:
        """Give the average mean field of the last state, and about the power of the mass with which it grows."""
        means = np.array([term.expectation(self.space, self.values) for term in self.model.interactions]) / self.mass
        powers = [term.degree - 1 for term in self.model.interactions]
        return float(means.sum()), float(np.average(powers, weights=abs(means))) if means.any() else 1.0

    def mean_field_at(self, factor: float) -> float:
        """The average mean field that the state would have with that many times its mass."""
        values = sqrt(factor) * self.values
        return sum(term.expectation(self.space, values) for term in self.model.interactions) / (factor * self.mass)

    def stiffness(self) -> float:
        """A bound on the curvature of the energy from all terms but the kinetic ones."""
        grid, model, peak = self.space.grid, self.model, self.space.peak(self.values)
        bounds = []
        for term in model.terms:
            if not isinstance(term, ExternalPotential | AxialTerm | SpectralTerm):
                rates = term.rates(model, grid, [self.t], peak)
                nonlinear = rates.mean_field * (2 + 1 / (term.degree - 1)) if term.degree > 1 else 0.0
                bounds.append(nonlinear + rates.potential + rates.commuting + rates.kinetic)
        for term in model.of(DensityTerm):
            if not term.is_power_law:  # it may be highest where the density is lowest, as −log n is
                potential = term.potential(density(self.values), self.space.mesh(self.space.rows.whole))
                bounds.append(float(np.ptp(self.space.sharers.span(potential))))
        return self.high - self.low + sum(bounds)

    def attainable(self, evaluation: Evaluation) -> float:
        """Give a residual a little above what round-off allows, as the default tolerance."""
        return 1e-13 * self.scale(evaluation) + 4e-15 * max(-self.low, self.high)

    def scale(self, evaluation: Evaluation) -> float:
        """Give a typical energy of one atom, against which residuals are judged."""
        return abs(evaluation.mu) + evaluation.kinetic + self.quantum
