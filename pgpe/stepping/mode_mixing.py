"""The flow of a term that gives each mode a matrix, Σ Mᵢ·kᵢ. It commutes with the rest of the kinetic flow.

If M follows the time, its values at different times need not commute. Two exponentials of mixtures of those at the
Gauss points are then of fourth order (Blanes and Moan, Appl. Numer. Math. 56 (2006) 1519).
"""

from collections.abc import Iterator, Sequence
from math import sqrt

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.equation.kinds import ModeMixingTerm
from pgpe.equation.model import Model
from pgpe.fields.space import Space
from pgpe.stepping.flows import Span, gauss_points

_NEAR, _FAR = 0.5 + sqrt(3) / 3, 0.5 - sqrt(3) / 3


def exponents(model: Model, spans: Sequence[Span]) -> Iterator[tuple[complex, Array]]:
    """Yield z and M for each factor exp(z·Σ Mᵢ·kᵢ) of the flow over some spans of time, in their order."""
    for term in model.of(ModeMixingTerm):
        nodes = [(model.at(t), weight) for t, weight in gauss_points(spans)]
        if not any(timed.kind is type(term) for timed in model.timed_fields):
            yield sum(weight * now.damping.rate for now, weight in nodes), term.velocities
            continue
        for (early, weight), (late, _) in zip(nodes[::2], nodes[1::2]):
            z = weight * (early.damping.rate + late.damping.rate) / 2
            first, second = (model.later(term, now).velocities for now in (early, late))
            yield z, _NEAR * first + _FAR * second
            yield z, _FAR * first + _NEAR * second


def matrices(space: Space, velocities: Array) -> Array:
    """Σ Mᵢ·kᵢ for this rank's modes, indexed [row, column, modes…]. An axis with no M has one entry."""
    k = spread([waves.k for waves in space.band])
    nothing = np.zeros((*velocities.shape[1:], *[1] * len(k)), complex)
    return sum((np.multiply.outer(own, along) for own, along in zip(velocities, k) if own.any()), nothing)
