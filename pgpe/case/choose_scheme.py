"""Choose the scheme, and give each component its potential as that scheme takes it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.potential import ExternalPotential
from pgpe.equation.rates import step_limits
from pgpe.fields.grid import Grid
from pgpe.keys.scope import Scope
from pgpe.keys.signals import scaled
from pgpe.potentials.sampling import unit_span
from pgpe.potentials.terms import RoughTerm
from pgpe.stepping.schemes import scheme_named
from pgpe.walls.choice import CROSS_OVER, Terms, WallSettings, discretize
from pgpe.walls.terms import discretized

_STRONGEST_ABSORBER = 1.0
"""The |W|·h²/κ up to which an imaginary jump may be filtered. Beyond it, the series' overshoot could amplify ψ."""


def _groups(scope: Scope, given: Terms) -> list[tuple[slice, float, Terms]]:
    """Runs of components that have one mass and one damping, and feel the same terms: their places, κ and terms."""
    groups, kinds = [], list(zip(scope.kinetics, scope.dampings, *(scope.weights[term.label] for term in given)))
    for (kinetic, _, *weights), run in groupby(range(len(kinds)), kinds.__getitem__):
        members, felt = list(run), ((term, w) for term, w in zip(given, weights) if w)
        terms = tuple(term if w == 1 else replace(term, amplitude=scaled(term.amplitude, w)) for term, w in felt)
        groups.append((slice(members[0], members[-1] + 1), kinetic, terms))
    return groups


def expected_times(times: Sequence[float], grid: Grid, kinetic: float) -> list[float]:
    """The run's times. A script that calls `advance` names no end, so for it they span 100,000 steps, ever wider."""
    if len(times) > 1:
        return list(times)
    return [times[0], *(times[0] + step_limits(grid, kinetic).proved * np.geomspace(1, 1e5, 97)).tolist()]


def imaginary_parts(scope: Scope, scheme: str, product: str) -> list[ExternalPotential]:
    """The imaginary part of the potential, for each run of components that feel the same."""
    groups, rough_by = _groups(scope, scope.imaginary_potential), scheme_named(scheme).rough_by
    return [ExternalPotential(terms, rough_by, product, members=members) for members, _, terms in groups]


def _imaginary_edges(scope: Scope, times: Sequence[float]) -> list[tuple[str, Array]]:
    """For each shape with an imaginary part: its label, and the extremes of W·h²/κ at each time."""
    found, spacing = [], max(axis.spacing for axis in scope.grid.axes)
    for _, kinetic, terms in _groups(scope, scope.imaginary_potential):
        for term in terms:
            if isinstance(term, RoughTerm):
                amplitudes = np.nan_to_num([term.amplitude.tried(t) for t in times])
                found.append(
                    (term.label, np.outer(amplitudes, unit_span(term, scope.grid, times[0])) * spacing**2 / kinetic)
                )
    return found


def choose_scheme(
    scope: Scope, scheme: str, setting: WallSettings, product: str
) -> tuple[str, list[ExternalPotential]]:
    """Return the scheme's name, and the potentials in the form that it takes.

    "auto" is one of the two Strang schemes. The filtered one is the quicker, and is as accurate unless a tall jump is
    left to it that cannot be an effective wall, or an imaginary part needs the exact product.
    """
    groups, times = _groups(scope, scope.potential), expected_times(setting.times, setting.grid, setting.kinetic)
    edges = _imaginary_edges(scope, times)
    strong = [label for label, span in edges if abs(span).max() > _STRONGEST_ABSORBER]
    absorbs = any(span.min() < 0 for _, span in edges)
    if strong and scheme != "auto" and scheme_named(scheme).rough_by == "filtered":
        scope.warnings.append(
            f"{strong[0]} has an imaginary part above κ/h², which {scheme} lets overshoot beside its edge, so an "
            'absorber may amplify there. Use time.scheme = "auto" and no cut-off, or raise domain.points.'
        )

    def taken(name: str) -> list[ExternalPotential]:
        rough_by, potentials = scheme_named(name).rough_by, []
        for members, kinetic, given in groups:
            terms = discretize(given, replace(setting, kinetic=kinetic, rough_by=rough_by))
            acting, preparing = ([t for t in terms if (t.label in scope.preparing) == only] for only in (False, True))
            potentials.append(ExternalPotential(tuple(acting), rough_by, product, tuple(preparing), members))
        return potentials

    if scheme == "auto" and setting.wanted != "exact" and product == "auto" and not strong:
        filtered = taken("strang-filtered")
        terms = discretized([term for own in filtered for term in own.terms + own.preparing])
        sample_times = [(term, t) for term in terms for t in (times if term.amplitude.varies else times[:1])]
        jumps = [term.hardness(t) for term, t in sample_times if not term.is_wall(t)]
        # Fluid that a wall keeps from an absorber would feel only the ripples of its series, and half of those amplify.
        is_shielded = absorbs and any(term.is_wall(t) for term, t in sample_times)
        if max(jumps, default=0) <= CROSS_OVER["filtered"] and not is_shielded:
            return "strang-filtered", filtered
    scheme = "strang-efp" if scheme == "auto" else scheme
    return scheme, taken(scheme)
