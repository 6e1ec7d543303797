"""Two-body losses that differ from pair to pair of components: ∂n_j/∂t = −n_j·Σ L_jk·n_k, with a symmetric L.

A collision of j with another component k takes one atom of each, and one of j with j takes two.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import sqrt

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation import frozen_axes
from pgpe.equation.kinds import Change, DissipativeTerm, Fluctuation, HalfSteps, Visit
from pgpe.equation.rates import Rates
from pgpe.equation.term import TermSet
from pgpe.equation.term_keys import GivenKeys, TermRecipe
from pgpe.fields.functions import TimedArray
from pgpe.fields.grid import Grid
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.keys.components import matrix, per_component
from pgpe.keys.scope import is_list
from pgpe.keys.signals import bounded_below, signal
from pgpe.reading.dimensions import Dimension


def read_pair_loss(keys: GivenKeys) -> TermRecipe:
    """Read `two_body_loss` as a matrix, or as a list that is its diagonal."""
    scope, key, unit = keys.scope, "equation.two_body_loss", Dimension(3, -1)
    if any(map(is_list, keys["two_body_loss"])):
        parts = keys.read("two_body_loss", matrix, unit=unit).parts
    else:
        own = [signal(scope, *item, unit=unit) for item in keys.read("two_body_loss", per_component)]
        parts = tuple(zip(own, map(np.diag, np.eye(len(own)))))
    factors = frozen_axes.pair_reductions(keys)
    rates = TimedArray(tuple((bounded_below(scope, key, rate), basis * factors) for rate, basis in parts))
    return TermRecipe(PairLoss, {"two_body_loss": rates})


@dataclass(frozen=True, eq=False)
class PairLoss(DissipativeTerm):
    """The loss by pairs, with L in the domain's own dimension."""

    two_body_loss: Array
    in_flight = True

    @property
    def acts(self) -> bool:
        return bool(self.two_body_loss.any())

    @property
    def alike(self) -> bool:
        return not np.ptp(self.two_body_loss)

    def felt_by(self, component: int) -> "PairLoss":
        return PairLoss(self.two_body_loss[component, component].reshape(1, 1))

    def _decay_of(self, n: Array) -> Array:
        """The rate at which each density decays."""
        return np.tensordot(self.two_body_loss.astype(n.dtype), n, 1)

    def _left(self, psi: Array, duration: float) -> Array:
        """The factor of ψ after that time. The rate is taken halfway, which is of second order."""
        n = psi.real**2 + psi.imag**2
        halfway = n / (1 + duration / 2 * self._decay_of(n))
        return np.exp(-duration / 2 * self._decay_of(halfway))

    def plain_halves(self, space: Space, now: TermSet, t: float, tau: float, psi: Array) -> tuple[Change, Change]:
        def lose(psi: Array) -> Array:
            return psi * self._left(psi, tau / 2)

        return lose, lose

    def on(self, space: Space, terms: TermSet) -> HalfSteps:
        def halves(now: TermSet, layout: Layout, t: float, tau: float, values: Array | None) -> tuple[Visit, Visit]:
            def lose(psi: Array, index: Index) -> None:
                psi *= terms.later(self, now)._left(psi, tau / 2)

            return lose, lose

        return halves

    def fluctuation(self, space: Space) -> Fluctuation:
        def noise(psi: Array, draw: Callable[[int], Array]) -> Array:
            """Each kind of pair has one random number, which both partners get."""
            found = np.zeros(psi.shape, complex)
            for number, (j, k) in enumerate(combinations_with_replacement(range(len(psi)), 2)):
                if rate := self.two_body_loss[j, k]:
                    shared = sqrt(rate / (4 if j == k else 2)) * draw(number)
                    found[j] += psi[k].conj() * shared
                    found[k] += psi[j].conj() * shared
            return found

        return Fluctuation(nonlinear=noise)

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        return Rates(potential=float(self.two_body_loss.max()) * peak / 2)
