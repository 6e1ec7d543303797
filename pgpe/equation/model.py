"""The whole equation, and the questions that the rest of pgpe may ask of it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any, TypeVar

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.damping import Damping, damping_of
from pgpe.equation.kinds import (
    AxialTerm,
    DensityTerm,
    InteractionTerm,
    MixingTerm,
    ModeMixingTerm,
    RotationTerm,
    SpectralTerm,
    ThermalTerm,
    mean_field,
)
from pgpe.equation.kinetic import kinetics_of
from pgpe.equation.potential import ExternalPotential, per_component_of
from pgpe.equation.rates import Rates
from pgpe.equation.spin_algebra import level_names, levels
from pgpe.equation.term import Term, TermSet
from pgpe.fields.grid import Grid

T = TypeVar("T")


class Model(TermSet):
    """All terms of one case. Each component feels one `ExternalPotential`, which may be an empty one."""

    # The potential

    @cached_property
    def potentials(self) -> list[ExternalPotential]:
        return self.of(ExternalPotential)

    @property
    def potential(self) -> ExternalPotential:
        """The potential of the first component."""
        return self.potentials[0]

    def per_component(self, values: Sequence[T]) -> list[T]:
        """One value for each component, from one for each of the `potentials`."""
        return per_component_of(self.potentials, self.count, values)

    def restricted(self, labels: Collection[str], in_ground_state: bool = False) -> "Model":
        """The same with only these terms of the potential, and perhaps with only the terms that ground states feel."""
        terms = tuple(term.restricted(labels) if isinstance(term, ExternalPotential) else term for term in self.terms)
        return replace(self, terms=terms).keeping(lambda term: term.in_ground_state or not in_ground_state)

    # The numbers that the terms now hold

    @cached_property
    def kinetics(self) -> tuple[float, ...]:
        """κ = ħ/2m for each component."""
        return kinetics_of(self)

    @property
    def kinetic(self) -> float:
        """κ of the lightest component."""
        return max(self.kinetics)

    @cached_property
    def damping(self) -> Damping:
        """γ and μ, which every step needs."""
        return damping_of(self)

    @property
    def rotation(self) -> float:
        """The frame's angular velocity."""
        return next((term.rotation for term in self.of(RotationTerm)), 0.0)

    @property
    def cutoff(self) -> float:
        """The greatest κk² of a mode that is kept; inf unless the equation is projected."""
        return min((term.cutoff for term in self.of(ThermalTerm)), default=inf)

    @property
    def coupling(self) -> Array | None:
        """The sum of the constant matrices that couple the components, if there are any."""
        matrices = [term.constant_matrix for term in self.of(MixingTerm) if term.constant_matrix is not None]
        return np.sum(matrices, 0) if matrices else None

    def mean_field(self, n: Any) -> Any:
        """The typical potential that the density n makes at its own point, for estimates."""
        return mean_field(self, n)

    @cached_property
    def beta(self) -> float:
        """The strength of the contact interaction. Of a matrix, it is the strongest entry."""
        return sum(term.estimate(1.0) for term in self.of(DensityTerm) if term.is_contact)

    @property
    def attracts(self) -> bool:
        """Whether some term can draw the fluid together."""
        return any(term.attracts(self) for term in self.terms)

    @property
    def may_bind_mixture(self) -> bool:
        """Whether it has a term such as Petrov's, which can hold a mixture's collapse at a droplet."""
        return any(term.is_diagonal and term.degree > 2 and not term.attracts(self) for term in self.of(MixingTerm))

    def rates(self, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        """The highest frequencies that a step must follow at any of these times, up to the density `peak`."""
        of_potential = Rates.greatest(term.rates(self, grid, times, peak) for term in self.potentials)
        of_others = []
        for now in self.over(times):
            others = (term for term in now.terms if not isinstance(term, ExternalPotential))
            of_others.append(sum((term.rates(now, grid, times, peak) for term in others), Rates()))
        return of_potential + Rates.greatest(of_others)

    # What holds for the whole run

    @cached_property
    def varies(self) -> bool:
        """Whether anything depends on time."""
        return bool(self.timed_fields) or any(term.varies for term in self.terms)

    @cached_property
    def dissipates(self) -> bool:
        """Whether anything could ever change the mass, or take energy away."""
        return any(term.dissipates for term in self.at_any_time.terms)

    def dissipates_at(self, times: Sequence[float]) -> bool:
        """Whether there is damping, or a loss that is not zero at one of these times.

        A Python function may have complex values, and so brings a loss term along even if it never has.
        """
        losing = any(term.dissipates and term.acts for now in self.over(times) for term in now.terms)
        return losing or self.at_any_time.damping.dissipates

    @cached_property
    def interactions(self) -> list[InteractionTerm]:
        """The terms that are not linear in ψ."""
        return [term for term in self.of(InteractionTerm) if term.degree != 1]

    @cached_property
    def interacts(self) -> bool:
        """Whether there is any interaction other than a contact interaction of strength zero."""
        for term in self.interactions:
            if not (isinstance(term, DensityTerm) and term.is_contact) or term.matrix(self.count).any():
                return True
        return False

    @property
    def needs_plain_stepper(self) -> bool:
        return bool(self.of(SpectralTerm))

    @property
    def exchanges_spin(self) -> bool:
        return any(term.exchanges_spin for term in self.of(MixingTerm))

    @property
    def levels(self) -> Array | None:
        """Each component's m, if they are the levels of a spin."""
        spin = self.count // 2
        return levels(spin) if spin and self.names == level_names(spin) else None

    @property
    def spin_orbit(self) -> Array | None:
        """The matrices M of a spin-orbit coupling Σ Mᵢ·kᵢ, if there is one."""
        return next((term.velocities for term in self.terms if term.velocities is not None), None)

    @property
    def drifts_alike(self) -> bool:
        """Whether the kinetic step has the same factors for all components."""
        return all(term.alike for term in self.kinetic_part.terms)

    @property
    def coupled_groups(self) -> list[list[int]]:
        """The sets of components that can ever be turned into each other, spin exchange aside."""
        linked = np.eye(self.count, dtype=bool)
        for term in self.at_any_time.of(MixingTerm):
            linked |= term.links(self.count)
        for other in self.at_any_time.of(ModeMixingTerm):
            linked |= other.velocities.any(0)
        reached = np.linalg.matrix_power(linked, self.count)
        return [list(group) for group in dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reached)]

    def damped_part(self, kind: type[Term]) -> "Model":
        """The terms of one kind, with γ and μ. Fewer terms are quicker to evaluate at each step."""
        return self.keeping(lambda term: isinstance(term, kind | Damping))

    @cached_property
    def kinetic_part(self) -> "Model":
        """The axial terms, with the damping that multiplies them."""
        return self.damped_part(AxialTerm)

    @cached_property
    def kinetic_part_varies(self) -> bool:
        """Whether the factors of the kinetic step depend on time."""
        return any(timed.field in timed.kind.with_kinetic for timed in self.kinetic_part.timed_fields)
