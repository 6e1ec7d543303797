"""The stationary equation F(ψ) = Hψ − μψ = 0 at one state, and its derivative there.

For a small change d of ψ, with δn = 2·Re(conj(ψ)·d) and the mean field U,

    A·d = (kinetic terms + V + U − μ)·d + (∂U/∂n·δn)·ψ

A is half the second derivative of E − μN, so it is symmetric under the product Re ∫ conj(a)·b. It is linear over the
real numbers only. Newton's method solves with it, and a small excitation obeys i·∂d/∂t = A·d, which is the equation of
Bogoliubov and de Gennes.

All vectors here are contiguous arrays of this rank's modes, with a leading axis for the components.
"""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation.kinds import AxialTerm, DensityTerm, MixingTerm
from pgpe.equation.model import Model
from pgpe.equation.term import Mesh, density
from pgpe.fields.space import Space, translation
from pgpe.stationary.conserved import conserved_weights, phase_turns, restoring_scales
from pgpe.stationary.constraints import Constraints
from pgpe.stationary.energy_functional import EnergyFunctional

_DIFFERENCE = ((1, 2 / 3), (-1, -2 / 3), (2, -1 / 12), (-2, 1 / 12))
"""The offsets and weights of the central difference of fourth order."""
_STRIDE = 1e-3
"""Its step, relative to the argument. The errors of truncation and of round-off are then both near 1e-12."""


def conservative_part(model: Model, t: float) -> Model:
    """The equation as it is at time t, without its damping, losses, layers and noise."""
    return model.at(t).keeping(lambda term: term.in_ground_state or isinstance(term, AxialTerm))


class Linearised:
    """An equation at the state that `move_to` was last given.

    With `mu`, that chemical potential is held. Otherwise the conserved masses are, and decide it.

    Attributes:
        psi: The state.
        residual: F(ψ).
        multipliers: Each component's μ.
        scale: A typical energy of one atom, against which a residual is judged.
        applications: How often H or A has been applied.
    """

    def __init__(self, space: Space, model: Model, t: float, mass: float, mu: float | None = None) -> None:
        self.space, self.held_mu, self.applications = space, mu, 0
        self.functional = EnergyFunctional(space, conservative_part(model, t), t, Constraints(mass), model.cutoff)
        self.model = self.functional.model
        self._weights, self._work = conserved_weights(model), self.functional.work
        local = self.model.of(DensityTerm)
        self._contact = sum(
            (term.matrix(model.count) for term in local if term.is_contact), np.zeros((model.count,) * 2)
        )
        self._other_local = [term for term in local if not term.is_contact]
        self.heights = self.functional.sampled_potentials()
        """Each component's potential at the grid points."""
        self.lift: Array | float = 0.0
        """A further potential that A alone feels, from the next `move_to` on."""

    def dot(self, a: Array, b: Array) -> float:
        """Re ∫ conj(a)·b."""
        return self.space.grid.volume * float(self.space.sharers.sum(np.vdot(a, b).real))

    def norm(self, a: Array) -> float:
        return sqrt(self.dot(a, a))

    def masses(self, psi: Array) -> Array:
        return self.space.grid.volume * self.space.sharers.sum([np.vdot(part, part).real for part in psi])

    def largest(self, vector: Array) -> float:
        """The greatest modulus that a vector has on the grid."""
        return sqrt(self.space.peak(self._work.values_of(vector)))

    def _by_component(self, numbers: Array) -> Array:
        return numbers.reshape(-1, *[1] * self.space.grid.ndim)

    def with_masses(self, psi: Array, wanted: Array) -> Array:
        """Scale a state so that it conserves the same masses as one whose components have those that are `wanted`."""
        if self.held_mu is not None:
            return psi
        return psi * self._by_component(restoring_scales(self._weights, self.masses(psi), wanted))

    # The equation

    def evaluate(self, psi: Array) -> tuple[Array, Array, float]:
        """Give F(ψ), each component's μ, and the kinetic energy."""
        self.applications += 1
        kinetic = self.functional.apply(found := np.empty_like(psi), psi)
        self.functional.project(found)
        if self.held_mu is None:
            turns = phase_turns(self._weights, self.masses(psi))
            multipliers = turns @ self.space.overlaps(psi, found) @ turns
        else:
            multipliers = np.full(len(psi), self.held_mu)
        found -= self._by_component(multipliers) * psi
        return found, multipliers, kinetic

    def move_to(self, psi: Array) -> None:
        functional, space = self.functional, self.space
        self.residual, self.multipliers, kinetic = self.evaluate(psi)
        self.psi, self.values, masses = psi, functional.values.copy(), self.masses(psi)
        self.mass, self.mu = float(masses.sum()), float(self.multipliers @ masses / masses.sum())
        self.turns = [self._by_component(row) * psi for row in phase_turns(self._weights, masses)]
        """The orthonormal fields q·ψ. Adding one changes a conserved mass, and adding i times it turns a phase."""
        self._amplitude = sqrt(space.peak(self.values))
        self._mean_field = np.empty(self.values.shape)
        for rows in space.row_blocks():
            block = self.values[:, *rows]
            self._mean_field[:, *rows] = functional.field.whole([space.no_potential[rows]] * len(psi), block, rows)
        self._diagonal = self._mean_field + functional.given + self.lift - self._by_component(self.multipliers)
        self._slope = self._slope_of_local_terms(self.values, space.mesh(space.rows.whole))
        interaction = float(space.integral((abs(self._mean_field) * abs(self.values) ** 2).sum())) / self.mass
        self._kinetic = kinetic / self.mass - functional.lowest_mode + functional.quantum
        self.scale = abs(self.mu) + self._kinetic + interaction
        self._prepare_inverse(interaction)

    @property
    def size(self) -> float:
        """‖F(ψ)‖/‖ψ‖."""
        return self.norm(self.residual) / sqrt(self.mass)

    @property
    def round_off(self) -> float:
        """A `size` a little above what round-off allows."""
        functional = self.functional
        stiffest = max(-functional.low, functional.high) + self.space.sharers.span(functional.symbol)[1] / 4
        return 1e-13 * self.scale + 4e-15 * stiffest

    # Its derivative

    def _slope_of_local_terms(self, values: Array, x: Mesh) -> Array | float:
        """∂U/∂n of the terms beyond the contact interaction, by differences."""
        if not self._other_local:
            return 0.0
        n = np.maximum(density(values), 1e-60 * self._amplitude**2)
        changes = (w * term.potential(n * (1 + s * _STRIDE), x) for term in self._other_local for s, w in _DIFFERENCE)
        return sum(changes) / (_STRIDE * n)

    def compression_energies(self, changes: Sequence[Array], cells: float) -> Array:
        """For each change, ½∫ ∂U/∂n·δn² of the local terms, on the grid moved by that many cells along each axis."""
        space = self.space
        offsets = [cells * axis.spacing for axis in space.grid.axes]
        factors, x = translation(space.band, offsets), space.mesh(space.rows.whole)
        psi, sums = self._work.values_of(self.psi, factors).copy(), []
        slope = self._slope_of_local_terms(psi, [own - offset for own, offset in zip(x, offsets)])
        for change in changes:
            densities = 2 * (psi.conj() * self._work.values_of(change, factors)).real
            sums.append(np.vdot(densities, np.tensordot(self._contact, densities, 1) + slope * densities.sum(0)) / 2)
        return np.asarray(space.integral(sums))

    def apply(self, change: Array) -> Array:
        """A·change."""
        self.applications += 1
        space, work = self.space, self._work
        self.functional.linear(found := np.empty_like(change), change)
        values = work.values_of(change)
        stride = _STRIDE * self._amplitude / (sqrt(space.peak(values)) or 1) if self.model.of(MixingTerm) else 0.0

        def densities(rows: Index) -> Array:
            psi, d = self.values[:, *rows], values[:, *rows]
            return 2 * (psi.real * d.real + psi.imag * d.imag)

        distant = []
        for term in self.functional.field.convolutions:
            source = lambda rows, weights=term.weights: np.tensordot(weights, densities(rows), 1)  # noqa: E731
            distant.append((self._by_component(np.array(term.weights)), term.field(space, source)))

        def pointwise(d: Array, rows: Index, gain: float) -> None:
            psi, changes = self.values[:, *rows], densities(rows)
            potentials = np.tensordot(self._contact, changes, 1)
            if isinstance(self._slope, np.ndarray):
                potentials += self._slope[rows] * changes.sum(0)
            for weights, field in distant:
                potentials += weights * field[rows]
            result = self._diagonal[:, *rows] * d + potentials * psi
            if stride:
                for s, weight in _DIFFERENCE:
                    result += weight / stride * sum(self.functional.mixed(psi + s * stride * d, rows))
            np.multiply(result, gain, out=d)

        found += work.to_modes(pointwise)
        self.functional.project(found)
        return found

    # An approximate inverse

    def _prepare_inverse(self, interaction: float) -> None:
        """Make the factors of (α + K)^(−1/2) · α/(α + local part of A) · (α + K)^(−1/2), with K the kinetic terms.

        It is the preconditioner of Antoine, Levitt and Tang, J. Comput. Phys. 343 (2017) 92. Here a change of the
        density is also told from one of the phase, which costs far less energy.
        """
        functional, n = self.functional, abs(self.values) ** 2
        shift = 5 * self._kinetic + 0.3 * interaction  # these gave few iterations in traps and in hard boxes alike
        self._root = 1 / np.sqrt(shift + functional.symbol - functional.lowest_mode)
        level = np.maximum(self._mean_field + self.heights + self.lift - self._by_component(self.multipliers), 0)
        stiffness = np.maximum(2 * n * (self._by_component(self._contact.diagonal()) + self._slope), 0)
        self._in_walls = 1 / (self._root**-2 + self.space.sharers.span(level)[1])
        self._for_phase = shift / (shift + level)
        self._along_psi = (shift / (shift + level + stiffness) - self._for_phase) / np.maximum(n, 1e-200)

    def precondition(self, vector: Array) -> Array:
        """Apply a positive operator that is roughly the inverse of A."""

        def pointwise(d: Array, rows: Index, gain: float) -> None:
            psi = self.values[:, *rows]
            along = self._along_psi[:, *rows] * (psi.real * d.real + psi.imag * d.imag)
            np.multiply(self._for_phase[:, *rows] * d + along * psi, gain, out=d)

        np.multiply(vector, self._root, out=self._work.modes)
        self._work.visit_values(pointwise)
        self.functional.project(found := np.multiply(self._work.modes, self._root, order="C"))
        return found

    def precondition_mode(self, vector: Array) -> Array:
        """The same for the search for modes, with 1/(α + K + the highest potential) added.

        Without that, short waves inside a tall wall would hardly be corrected, and the search would crawl.
        """
        self.functional.project(found := self.precondition(vector) + self._in_walls * vector)
        return found
