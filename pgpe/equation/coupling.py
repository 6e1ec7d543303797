"""A linear coupling of the components, Σ C_jk ψ_k with a Hermitian matrix C: Rabi frequencies and detunings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation.coupling_in_walls import Region
from pgpe.equation.kinds import MixingTerm, Visit
from pgpe.equation.local_coupling import read_local_coupling
from pgpe.equation.potential import ExternalPotential
from pgpe.equation.rates import Rates
from pgpe.equation.spin import SpinExchange, beyond_rotation
from pgpe.equation.term import Mesh, TermSet, leading
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.fields.grid import Grid
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.keys.components import matrix
from pgpe.reading import dimensions as dims

KEYS = [TermKey("coupling", "A Hermitian matrix C over the components, which adds Σ C_jk ψ_k. It may use x, y and z.")]


def read(keys: GivenKeys) -> list[TermRecipe]:
    if "coupling" not in keys:
        return []
    if local := read_local_coupling(keys.scope, keys["coupling"]):
        return [local]
    return [TermRecipe(Coupling, {"coupling": keys.read("coupling", matrix, unit=dims.ENERGY, hermitian=True)})]


@dataclass(frozen=True, eq=False)
class Coupling(MixingTerm):
    """The linear coupling. Its step is the matrix exponential exp(z·C), which is exact."""

    coupling: Array
    column, in_flight, is_matrix = "coupling_energy", True, True

    @cached_property
    def _eigen(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.coupling)

    @cached_property
    def is_diagonal(self) -> bool:
        return bool(np.count_nonzero(self.coupling) == np.count_nonzero(self.coupling.diagonal()))

    @property
    def constant_matrix(self) -> Array:
        return self.coupling

    def links(self, count: int) -> Array:
        return self.coupling != 0

    def applied(self, psi: Array, x: Mesh, walls: Sequence[Region] = ()) -> Array:
        result = np.tensordot(self.coupling.astype(psi.dtype), psi, 1)
        for inside, factors in walls:
            result[:, inside] = (self.coupling * factors) @ psi[:, inside]
        return result

    def plain_flow(self, psi: Array, x: Mesh, z: complex, walls: Sequence[Region] = ()) -> Array:
        if self.is_diagonal:
            return psi * np.exp(leading(z * self.coupling.diagonal(), psi))
        result = np.tensordot(_exponential(self.coupling, z), psi, 1)
        for inside, factors in walls:
            result[:, inside] = _exponential(self.coupling * factors, z) @ psi[:, inside]
        return result

    def flow(self, space: Space, layout: Layout, z: complex, walls: Sequence[Region] = ()) -> Visit:
        if self.is_diagonal:
            changes = np.expm1(z * self.coupling.diagonal()).astype(complex)
            return lambda psi, index: space.mixing.shift(psi, changes)
        levels, vectors = self._eigen
        change = vectors * np.expm1(z * levels) @ vectors.conj().T  # less the identity, so that its round-off is small
        weakened = [(inside, _exponential(self.coupling * factors, z)) for inside, factors in walls]

        def visit(psi: Array, index: Index) -> None:
            in_walls = [(inside[index], own @ psi[:, inside[index]]) for inside, own in weakened]
            space.mixing.mix(psi, change)
            for inside, values in in_walls:
                psi[:, inside] = values

        return visit

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        """Give the spread of the levels of all couplings together. Only the first coupling reports it.

        Shifts of the levels commute with the other terms, and so does any constant matrix if the components are alike.
        Those do not limit the step.
        """
        couplings = terms.of(Coupling)
        if self is not couplings[0]:
            return Rates()
        total = np.sum([term.coupling for term in couplings], 0)
        alike = len(terms.of(ExternalPotential)) == 1 and all(term.alike for term in terms.terms)
        constant = not any(issubclass(kind, Coupling) for kind in terms.changing)
        if all(term.is_diagonal for term in couplings) or (alike and constant):
            limiting = beyond_rotation(total) if terms.of(SpinExchange) else np.zeros_like(total)
        else:
            limiting = total
        whole, felt = (float(np.ptp(np.linalg.eigvalsh(own))) for own in (total, limiting))
        return Rates(potential=felt, commuting=max(0.0, whole - felt))


def _exponential(hermitian: Array, z: complex) -> Array:
    levels, vectors = np.linalg.eigh(hermitian)
    return vectors * np.exp(z * levels) @ vectors.conj().T
