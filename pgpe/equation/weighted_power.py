"""A power of a weighted sum of the densities, such as Petrov's Lee-Huang-Yang term of a mixture.

    energy = coefficient·s^(p + 1)/(p + 1),    s = Σ w_j·n_j

Component j then feels the potential coefficient·w_j·s^p. Petrov's energy density is (8/15π²)·(Σ
m_j^(3/5)·g_jj·n_j)^(5/2) with ħ = 1 (Phys. Rev. Lett. 115, 155302, 2015). It holds near the mean field's collapse,
where g₁₂² = g₁₁·g₂₂. For unequal masses it is the approximation of Minardi et al., Phys. Rev. A 100, 063636 (2019).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import pi

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation import contact, dipolar, frozen_axes
from pgpe.equation.coupling_in_walls import Region
from pgpe.equation.kinds import LayerTerm, MixingTerm, Visit
from pgpe.equation.rates import Rates
from pgpe.equation.term import Mesh, RunSettings, TermSet, leading
from pgpe.equation.term_keys import GivenKeys, TermRecipe
from pgpe.errors import InputError
from pgpe.fields.functions import Signal, TimedArray, sample_times
from pgpe.fields.grid import Grid
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space


def read_petrov(keys: GivenKeys) -> TermRecipe:
    """Petrov's term, from the interactions of two components. It follows the time if those do."""
    scope, key = keys.scope, "equation.lhy"
    if len(scope.components) != 2:
        raise InputError(f"{key}: is known for one component and for two. Otherwise give the term in `powers`.")
    if keys.once(dipolar.strength):
        raise InputError(f"{key}: a mixture's term is built in only without dipoles. Give it in `powers`, by acts_on.")
    factor, weights = 4 / (3 * pi**2), (2 * np.array(scope.kinetics)) ** -0.6
    if scope.ndim < 3:
        if not scope.units or np.ptp(scope.kinetics):
            raise InputError(
                f"{key}: Petrov's term is that of a gas in 3D. In {scope.ndim}D it needs [units], equation.frozen and "
                "components of one mass."
            )
        weights /= frozen_axes.reduction(keys, scope.kinetic, 1)
        factor *= frozen_axes.reduction(keys, scope.kinetic, 1.5)
    beta = keys.once(contact.strength)
    parts = [(beta, np.ones((2, 2)))] if isinstance(beta, Signal) else beta.parts
    own = TimedArray(tuple((signal, weights * basis.diagonal()) for signal, basis in parts))
    for t in sample_times(scope.start, scope.end):
        if np.any(sum(signal.tried(t) * basis for signal, basis in own.parts) <= 0):
            raise InputError(f"{key}: each component must repel itself, with a scattering length above 0.")
    return TermRecipe(WeightedPower, {"coefficient": factor, "exponent": 1.5, "weights": own})


@dataclass(frozen=True, eq=False)
class WeightedPower(MixingTerm):
    """The potentials coefficient·w_j·s^exponent, with the `weights` w. It moves no atoms between the components."""

    coefficient: float
    exponent: float
    weights: Array
    column, in_flight, may_trap, is_diagonal = "interaction_energy", True, False, True

    @property
    def degree(self) -> float:
        return self.exponent + 1

    @property
    def acts(self) -> bool:
        return bool(self.coefficient)

    @property
    def alike(self) -> bool:
        return not np.ptp(self.weights)

    def attracts(self, terms: TermSet) -> bool:
        return self.coefficient < 0

    def links(self, count: int) -> Array:
        return np.eye(count, dtype=bool)

    def _power(self, psi: Array) -> Array:
        """coefficient·s^exponent."""
        s = np.tensordot(self.weights.astype(psi.real.dtype), psi.real**2 + psi.imag**2, 1)
        return self.coefficient * (s * np.sqrt(s) if self.exponent == 1.5 else s**self.exponent)

    def _potentials(self, psi: Array) -> Array:
        return np.multiply.outer(self.weights.astype(psi.real.dtype), self._power(psi))

    def applied(self, psi: Array, x: Mesh, walls: Sequence[Region] = ()) -> Array:
        return self._potentials(psi) * psi

    def plain_flow(self, psi: Array, x: Mesh, z: complex, walls: Sequence[Region] = ()) -> Array:
        """A turn of each phase. Damping changes the densities, which are then taken halfway."""
        exponent = leading(z, psi)
        halfway = psi * np.exp(exponent.real / 2 * self._potentials(psi)) if exponent.real.any() else psi
        return psi * np.exp(exponent * self._potentials(halfway))

    def flow(self, space: Space, layout: Layout, z: complex, walls: Sequence[Region] = ()) -> Visit:
        if np.any(np.real(z)):
            return super().flow(space, layout, z)
        angles = (-np.imag(z) * self.weights).tolist()

        def visit(psi: Array, index: Index) -> None:
            power = self._power(psi)
            for part, angle in zip(psi, angles):
                space.kernels.rotate(part, power, angle, 0.0, 0.0, 1.0, 0.0)

        return visit

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        weight = float(self.weights.max())
        return Rates(mean_field=abs(self.exponent * self.coefficient) * weight * (weight * peak) ** self.exponent)

    def conflicts(self, terms: TermSet, run: RunSettings) -> Iterator[str]:
        if any(layers.shaped_by for layers in terms.of(LayerTerm)):
            yield (
                "absorber.density: with lhy or with powers that have acts_on, no potential may run through the layers "
                "of a mixture, as their state of rest is not known. Remove this key."
            )
