"""Weaken a coupling where it leads into an effective wall that only one of the two components feels.

A coupling Ω puts the amplitude Ω·ψ_b/V into a component a that feels a tall wall V. The effective wall levels off at
a lower height U, and would let in far too much. The coupling Ω·U/V gives the true amplitude.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation.potential import ExternalPotential, per_component_of
from pgpe.equation.term import TermSet
from pgpe.fields.space import Space
from pgpe.walls.terms import discretized


class Region(NamedTuple):
    """Grid points at which some components are in a wall and others are not.

    Attributes:
        inside: True at those points.
        factors: What each entry of a coupling is multiplied by there.
    """

    inside: Array
    factors: Array

    def on(self, rows: Index) -> "Region":
        return Region(self.inside[rows], self.factors)


def walls_differ(terms: TermSet) -> bool:
    """Whether some effective wall is felt by only some of the components."""
    felt = {
        frozenset(term.label for term in discretized(own.terms) if term.walls) for own in terms.of(ExternalPotential)
    }
    return len(felt) > 1


def _inside(space: Space, potential: ExternalPotential, t: float) -> Array:
    depths = potential.on(space).depths(space.mesh(space.rows.whole), t)
    return np.zeros(space.value_shape, bool) if depths is None else depths > 0


def _ratio(potential: ExternalPotential, t: float) -> float:
    """Give U/V, the effective height over the true one, for a potential's tallest wall."""
    walls = [term for term in discretized(potential.terms) if term.is_wall(t) and term.lasting_height(t)]
    return min((term.plateau(t) / abs(term.lasting_height(t)) for term in walls), default=1.0)


def regions(space: Space, terms: TermSet, t: float) -> list[Region]:
    """Find where the couplings are weakened at time t, among this rank's grid points."""
    potentials = terms.of(ExternalPotential)
    if len(potentials) == 1 or not walls_differ(terms):
        return []
    if any(wall.changes for own in potentials for wall in own.on(space).walls):
        return _regions(space, potentials, terms.count, t)
    walled = next(own.on(space) for own in potentials if own.on(space).walls)
    return space.kept(walled, lambda: _regions(space, potentials, terms.count, t))


def _regions(space: Space, potentials: Sequence[ExternalPotential], count: int, t: float) -> list[Region]:
    masks = [_inside(space, own, t) for own in potentials]
    ratios = np.array(per_component_of(potentials, count, [_ratio(own, t) for own in potentials]))
    # A point's code has one bit for each potential, which is set if the point lies in a wall of it.
    codes = sum(mask.astype(np.uint64) << np.uint64(place) for place, mask in enumerate(masks))
    found = []
    for code in np.unique(codes).tolist():
        bits = [bool(code >> place & 1) for place in range(len(masks))]
        walled = np.array(per_component_of(potentials, count, bits))
        if walled.any() and not walled.all():
            own = np.where(walled, ratios, 1.0)
            found.append(Region(codes == code, np.where(walled[:, None] == walled, 1.0, np.outer(own, own))))
    return found
