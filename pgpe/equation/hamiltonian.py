"""Apply the whole Hamiltonian to a state. Ground states and the projected scheme need Hψ itself, where a splitting
needs only its flows.
"""

from functools import cached_property

import numpy as np

from pgpe.arrays import Array, Index, spread
from pgpe.equation.coupling_in_walls import regions
from pgpe.equation.kinds import AxialTerm, MixingTerm, ModeMixingTerm, RotationTerm, SpectralTerm
from pgpe.equation.mean_field import MeanField
from pgpe.equation.model import Model
from pgpe.fields import loops
from pgpe.fields.field import Field
from pgpe.fields.space import Space


class Hamiltonian:
    """The sum of the terms' operators at one time.

    Attributes:
        values: ψ at the grid points, as `apply` last saw it.
        given: Each component's potential at the grid points.
    """

    def __init__(self, space: Space, model: Model, t: float) -> None:
        self.space, self._over_time, self.work = space, model, space.shared(Field)
        self.parts = [potential.on(space) for potential in model.potentials]
        self.values = np.empty((space.components, *space.value_shape), space.kind)
        space.compile(loops.scale_by_potential)
        self.move_to(t)

    def move_to(self, t: float) -> None:
        self.t, self.model = t, self._over_time.at(t)
        self.field, self._mixing = MeanField(self.space, self.model), self.model.of(MixingTerm)
        self._walls = regions(self.space, self.model, t) if self._mixing else []
        self.given = self.model.per_component([parts.pointwise.at(t) for parts in self.parts])

    @cached_property
    def symbol(self) -> Array:
        """The kinetic terms' frequency of each mode. It has an axis for the components only if they differ."""
        space, terms, spectral = self.space, self.model.of(AxialTerm), self.model.of(SpectralTerm)
        unequal = not all(term.alike for term in (*terms, *spectral))
        symbol = np.zeros((space.components if unequal else 1, *space.mode_shape))
        for component, own in enumerate(symbol):
            for term in terms:
                coefficients = term.coefficients(space.grid.ndim, component)
                own += sum(spread([c * w.k**term.power for c, w in zip(coefficients, space.band)]))
        for other in spectral:
            symbol += other.frequencies(space)
        return symbol if len(symbol) > 1 else symbol[0]

    def linear(self, out: Array, modes: Array, axial: bool = True) -> float:
        """Set `out` to the part of Hψ that acts on the modes: the kinetic terms, the eFP product and their like.

        Without `axial` the kinetic terms are left out. Returns their energy.
        """
        space, energy = self.space, 0.0
        if axial:
            space.kernels.axpby(out, modes)
            space.kernels.multiply(out, self.symbol)
            energy = space.inner(modes, out)
        else:
            out[...] = 0
        for potential, parts in zip(self.model.potentials, self.parts):
            if parts.has_product:
                parts.rough.accumulate(out[potential.members], modes[potential.members], self.t, keep=1)
        for term in self.model.terms:
            if isinstance(term, RotationTerm | ModeMixingTerm):
                term.accumulate(space, out, modes)
        return energy

    def apply(self, out: Array, modes: Array, axial: bool = True) -> float:
        """Set `out` to the modes of Hψ. Without `axial` the kinetic terms are left out. Returns their energy."""
        energy, kernels, work = self.linear(out, modes, axial), self.space.kernels, self.work
        if self.field.convolutions:
            values = work.values_of(modes)
            self.field.update_nonlocal(lambda rows: values[:, *rows])
            work.to_modes(self._pointwise)
        else:
            kernels.axpby(work.modes, modes)
            work.visit_values(self._pointwise)
        kernels.axpby(out, work.modes, keep=1)
        return energy

    def mixed(self, psi: Array, rows: Index) -> list[Array]:
        """Apply each of the mixing terms to the grid values of some rows."""
        return [
            term.applied(psi, self.space.mesh(rows), [own.on(rows) for own in self._walls]) for term in self._mixing
        ]

    def _pointwise(self, psi: Array, rows: Index, gain: float) -> None:
        self.values[:, *rows] = psi
        mixed = self.mixed(psi, rows)
        potentials = self.field.added_to([given[rows] for given in self.given], psi, rows)
        for part, potential, own in zip(psi, potentials, self.field.own):
            self.space.kernels.scale_by_potential(part, potential, 0, gain, own)
        for block in mixed:
            self.space.kernels.axpby(psi, block, factor=gain, keep=1)
