"""The parts of H = −κΔ + V + β|ψ|² on one rank, each built when it is first needed."""

from collections.abc import Sequence
from functools import cached_property

from pgpe.potentials.on_grid import GridPotential
from pgpe.potentials.terms import RoughTerm, SmoothTerm
from pgpe.problem import Physics
from pgpe.products.operator import RoughOperator
from pgpe.space import Space


class Hamiltonian:
    def __init__(self, space: Space, physics: Physics, terms: Sequence[SmoothTerm | RoughTerm], product: str) -> None:
        self.space, self.physics, self.terms, self.product = space, physics, tuple(terms), product
        self.smooth_terms = [term for term in terms if isinstance(term, SmoothTerm)]
        self.rough_terms = [term for term in terms if isinstance(term, RoughTerm)]

    @cached_property
    def smooth(self) -> GridPotential:
        return GridPotential(self.space, self.smooth_terms)

    @cached_property
    def rough(self) -> RoughOperator:
        return RoughOperator(self.space, self.rough_terms, self.product)

    def restricted(self, terms: Sequence[SmoothTerm | RoughTerm]) -> "Hamiltonian":
        """The same with only some of the terms. With all of them it is this one, and costs nothing."""
        return self if set(terms) == set(self.terms) else Hamiltonian(self.space, self.physics, terms, self.product)
