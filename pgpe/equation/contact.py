"""The contact interaction, β|ψ|²ψ; or with a matrix over the components, Σ β_jk|ψ_k|²ψ_j.

From a scattering length a, β = 2πħ²a/m_r with the pair's reduced mass m_r.
"""

from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.equation import frozen_axes
from pgpe.equation.kinds import DensityTerm
from pgpe.equation.spin_algebra import strengths_from_channels
from pgpe.equation.term import Mesh
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.errors import InputError
from pgpe.fields.functions import Signal, TimedArray
from pgpe.fields.space import Space
from pgpe.keys.components import matrix
from pgpe.keys.scope import Scope, is_list
from pgpe.keys.signals import scaled, signal
from pgpe.reading import dimensions as dims
from pgpe.reading.dimensions import Dimension

KEYS = [
    TermKey("beta", "β in β|ψ|²ψ, or a symmetric matrix over the components.", default=0),
    TermKey(
        "scattering_length",
        "With units, in place of beta: a length, a matrix of them, or [a0, a2, … a2F] for a spin F.",
        rival="beta",
        needs_units=True,
    ),
]


def read(keys: GivenKeys) -> list[TermRecipe]:
    return [TermRecipe(Contact, {"beta": keys.once(strength)})]


def strength(keys: GivenKeys) -> Signal | TimedArray:
    """β for all pairs of components, or a matrix."""
    if "scattering_length" in keys:
        beta = _from_scattering_length(keys)
        keys.scope.note("equation.beta", "from the scattering length", shown="")
    else:
        beta = keys.read("beta", _number_or_matrix, unit=dims.COUPLING)
        if keys.scope.spin and isinstance(beta, TimedArray):
            raise InputError("equation.beta: with a spin it is one number, and spin_beta gives the rest.")
    return beta


def _number_or_matrix(scope: Scope, key: str, raw: Any, unit: Dimension) -> Signal | TimedArray:
    return matrix(scope, key, raw, unit) if is_list(raw) else signal(scope, key, raw, unit=unit)


def scattering_length(keys: GivenKeys) -> Signal | TimedArray:
    """One length for all pairs of components, or a matrix."""
    return keys.read("scattering_length", _number_or_matrix, unit=dims.LENGTH)


def _beta_per_length(keys: GivenKeys) -> Array:
    """β/a for each pair of components."""
    means = np.add.outer(keys.scope.kinetics, keys.scope.kinetics) / 2
    return 8 * pi * means * frozen_axes.pair_reductions(keys)


def has_spin_channels(keys: GivenKeys) -> bool:
    """Tell whether the scattering lengths are a spinor's, those of total spin 0, 2, … 2F."""
    return bool(keys.scope.spin) and is_list(keys["scattering_length"])


def from_spin_channels(keys: GivenKeys, number: int) -> TimedArray:
    """Give β, which has the number 0, or else one of the strengths of the spin exchange."""
    weights = strengths_from_channels(keys.scope.spin)[number]
    return TimedArray(tuple(zip(keys.once(_channel_lengths), weights * _beta_per_length(keys)[0, 0])))


def _channel_lengths(keys: GivenKeys) -> list[Signal]:
    key, raw, totals = "equation.scattering_length", keys["scattering_length"], range(0, 2 * keys.scope.spin + 1, 2)
    if len(raw) != len(totals) or any(map(is_list, raw)):
        names = ", ".join(f"a{total}" for total in totals)
        raise InputError(
            f"{key}: for spin {keys.scope.spin}, give [{names}], the scattering lengths of pairs of that total spin."
        )
    return [signal(keys.scope, f"{key}[{total}]", item, unit=dims.LENGTH) for total, item in zip(totals, raw)]


def _from_scattering_length(keys: GivenKeys) -> Signal | TimedArray:
    factors = _beta_per_length(keys)
    if has_spin_channels(keys):
        return from_spin_channels(keys, 0)
    length = keys.once(scattering_length)
    if isinstance(length, TimedArray):
        return TimedArray(tuple((own, basis * factors) for own, basis in length.parts))
    return TimedArray(((length, factors),)) if np.ptp(factors) else scaled(length, float(factors[0, 0]))


@dataclass(frozen=True, eq=False)
class Contact(DensityTerm):
    """The contact interaction. `beta` is one number for all pairs of components, or a symmetric matrix."""

    beta: float | Array
    degree, is_contact, column = 2, True, "interaction_energy"

    def potential(self, n: Array, x: Mesh = ()) -> Array:
        """Return βn. Of a matrix, the strongest entry stands for all: that serves estimates, and the steps use
        `matrix`.
        """
        return n * (self.beta.flat[abs(self.beta).argmax()] if isinstance(self.beta, np.ndarray) else self.beta)

    def matrix(self, count: int) -> Array:
        return np.zeros((count, count)) + self.beta

    @property
    def alike(self) -> bool:
        return not np.ptp(self.beta)

    def felt_by(self, component: int) -> "Contact":
        return Contact(float(self.beta[component, component])) if isinstance(self.beta, np.ndarray) else self

    def expectation(self, space: Space, values: Array) -> float:
        total = 0.0
        for (j, k), beta in np.ndenumerate(self.matrix(len(values))):
            if j <= k and beta:
                pairs = 1 if j == k else 2
                total += pairs * beta * space.kernels.moments(values[j], values[k], space.no_potential).aa_bb
        return float(space.integral(total))
