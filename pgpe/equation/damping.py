"""Damping, −γ(H − μ)ψ, which drives ψ toward a stationary state of that chemical potential.

Each component may have its own γ and μ. See Choi, Morgan and Burnett, Phys. Rev. A 57, 4057 (1998).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from pgpe.equation.coupling import Coupling
from pgpe.equation.kinds import DensityTerm, MixingTerm, ModeMixingTerm, RotationTerm, mean_field
from pgpe.equation.term import RunSettings, Term, TermSet, of_component
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.fields.functions import Signal, TimedArray
from pgpe.keys.components import per_component
from pgpe.keys.scope import Scope, is_list
from pgpe.keys.signals import nonnegative_signal, signal
from pgpe.reading import dimensions as dims

KEYS = [
    TermKey("damping", "γ, in ∂ψ/∂t = −(i + γ)(H − μ)ψ; or one for each component.", default=0),
    TermKey("chemical_potential", "μ in that formula, to which damping drives the fluid; or one for each.", default=0),
]


def read(keys: GivenKeys) -> list[TermRecipe]:
    scope = keys.scope
    scope.dampings = gammas = keys.read("damping", _for_each, read=nonnegative_signal)
    first, *others = mus = keys.read("chemical_potential", _for_each, read=signal, unit=dims.ENERGY)
    each = np.eye(len(gammas))
    gamma = gammas[0] if len(set(gammas)) == 1 else TimedArray(tuple(zip(gammas, each)))
    recipes = [TermRecipe(Damping, {"damping": gamma, "chemical_potential": first})]
    if any(other != first for other in others):
        shifts = ((first, each), *((mu, -np.diag(own)) for mu, own in zip(mus, each)))
        recipes.append(TermRecipe(ChemicalPotentials, {"coupling": TimedArray(shifts)}))
    return recipes


def _for_each(scope: Scope, key: str, raw: Any, read: Callable[..., Signal], **options: Any) -> tuple[Signal, ...]:
    if not is_list(raw):
        return (read(scope, key, raw, **options),) * (len(scope.components) or 1)
    return tuple(read(scope, *item, **options) for item in per_component(scope, key, raw))


@dataclass(frozen=True)
class Damping(Term):
    """γ and μ. The damping has no step of its own: every other term steps at its `rate`.

    Attributes:
        damping: One number; or an array with one for each component, if those differ.
        chemical_potential: That of the first component.
    """

    damping: Any
    chemical_potential: float
    in_ground_state, with_kinetic = False, ("damping",)

    @property
    def alike(self) -> bool:
        return not isinstance(self.damping, np.ndarray)

    @property
    def rate(self) -> Any:
        """−(i + γ), the factor of Hψ in ∂ψ/∂t."""
        return -(self.damping + 1j)

    @property
    def dissipates(self) -> bool:
        return bool(self.damping if self.alike else self.damping.any())

    def felt_by(self, component: int) -> "Damping":
        return replace(self, damping=of_component(self.damping, component))

    def conflicts(self, terms: TermSet, run: RunSettings) -> Iterator[str]:
        mixes = not all(term.is_diagonal for term in terms.at_any_time.of(MixingTerm)) or terms.of(ModeMixingTerm)
        if not self.alike and (mixes or terms.of(RotationTerm)):
            yield (
                "equation.damping: components need one damping in a rotating frame, and where a coupling, spin "
                "exchange or a term of yours may turn them into each other. For a loss of each, use `powers` with "
                "acts_on."
            )

    def fills(self, terms: TermSet, lowest: Callable[[], float]) -> float:
        """The density whose mean field makes up the difference between μ and the lowest potential."""
        if not self.dissipates or (excess := self.chemical_potential - lowest()) <= 0:
            return 0.0
        if all(term.is_contact for term in terms.of(DensityTerm)):
            beta = mean_field(terms, 1.0)
            return excess / beta if beta > 0 else inf
        densities = np.geomspace(1e-30, 1e30, 2000)
        with np.errstate(all="ignore"):
            enough = densities[mean_field(terms, densities) >= excess]
        return float(enough[0]) if len(enough) else inf


class ChemicalPotentials(Coupling):
    """What the other components' μ add to the first one's: the shift μ₀ − μ_j of each level. It is no part of H."""

    column, in_ground_state, in_flight, may_trap = None, False, False, False  # type: ignore[assignment]

    def fills(self, terms: TermSet, lowest: Callable[[], float]) -> float:
        damping = damping_of(terms)
        highest = damping.chemical_potential - float(self.coupling.diagonal().min())
        return replace(damping, chemical_potential=highest).fills(terms, lowest)


def damping_of(terms: TermSet) -> Damping:
    """The damping among some terms. A ground state's equation has none, which is γ = μ = 0."""
    return next(iter(terms.of(Damping)), Damping(0.0, 0.0))
