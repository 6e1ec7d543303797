"""Look over a problem's functions before anything large is allocated."""

from collections.abc import Callable, Iterator, Sequence
from math import ceil

import numpy as np

from pgpe.arrays import Array, blocks, spread
from pgpe.case.problem import Problem
from pgpe.diagnostics.observables import MeanValue
from pgpe.errors import InputError
from pgpe.fields.functions import Profile
from pgpe.fields.grid import Grid
from pgpe.parallel.comm import Comm
from pgpe.potentials.rough import OversampledFunction
from pgpe.potentials.terms import SmoothTerm

_POINTS = 2**22
"""The most points that a rank looks at. Larger grids are thinned."""


def _slabs(grid: Grid, comm: Comm) -> Iterator[list[Array]]:
    """This rank's share of the grid as overlapping slabs, each one vector of coordinates per axis."""
    stride = ceil(max(1, grid.size / (_POINTS * min(comm.size, 64))) ** (1 / grid.ndim))
    x = [a.lower + a.spacing * np.arange(0, a.points, stride) for a in grid.axes]
    for (rows,) in blocks(tuple(map(len, x)), points=2**17, least=4)[comm.rank :: comm.size]:
        yield [x[0][rows.start : rows.stop + 2], *x[1:]]


def check_profiles(problem: Problem, comm: Comm) -> list[str]:
    """Refuse functions that are complex, not finite or zero where they must not be. Returns warnings."""
    warnings, start = [], problem.time.start
    for term in (*problem.all_terms, *(own for other in problem.model.terms for own in other.potential_terms)):
        if isinstance(term, SmoothTerm):
            for t in (start, start + 0.37 * problem.duration) if term.profile.timed else (start,):
                if place := _scan(term.profile, term.position(start), t, problem.grid, comm, jumps=True):
                    warnings.append(
                        f"{term.label} is `smooth` but jumps near {place}, which costs the method its order. Use "
                        'shape = "box", "ball" or "polygon" with a profile and perhaps `outside`, or else "rough".'
                    )
                    break
        elif isinstance(term.shape, OversampledFunction):
            # Its nodes lie inside the cells, so a singularity on a grid point does no harm.
            cells = zip(problem.grid.axes, term.shape.intervals)
            offsets = [axis.lower - low - 0.4321 * axis.spacing for axis, (low, _) in cells]
            _scan(term.shape.profile, offsets, start, problem.grid, comm, jumps=False)
    sampled = [own for term in problem.model.terms for own in term.sampled_profiles(problem.density_estimate.peak or 1)]
    for profile in sampled:
        times = (start, start + 0.37 * problem.duration) if profile.timed else (start,)
        places = [_scan(profile, [0.0] * problem.grid.ndim, t, problem.grid, comm, jumps=True) for t in times]
        if place := next(filter(None, places), None):
            warnings.append(
                f"{profile.key} jumps near {place}. It is sampled on the grid, so that edge is placed only to within "
                "a cell. Smooth it over a few cells, as by tanh."
            )
    in_space = [own for own in problem.observables if isinstance(own, MeanValue) and own.function.uses_position]
    for observable in in_space:
        if place := _scan(observable.profile, [0.0] * problem.grid.ndim, start, problem.grid, comm, jumps=True):
            warnings.append(
                f"{observable.function.key} jumps near {place}. It is sampled on the grid, so that edge is placed "
                "only to within a cell. For the atoms in a region, a [[probe]] is exact."
            )
    for sources in (problem.initial.psi or (), problem.ground_state.psi or ()):
        profiles = [psi for psi in sources if isinstance(psi, Profile)]
        empty = not any([_greatest(psi, problem.grid, comm) for psi in profiles])  # noqa: C419  (all are checked)
        if empty and 0 < len(profiles) == len(sources) and problem.grid.size <= _POINTS and not problem.may_start_empty:
            raise InputError(f"{profiles[0].key}: is zero everywhere. Check that the state lies within domain.bounds.")
    return warnings


def _greatest(psi: Profile, grid: Grid, comm: Comm) -> float:
    peak = 0.0
    with comm.agreeing():
        for x in _slabs(grid, comm):
            values = psi.raw(spread(x))
            if fault := psi.fault(spread(x), values):
                raise InputError(fault)
            peak = max(peak, abs(values).max())
    return float(comm.max(peak))


def _scan(profile: Profile, center: Sequence[float], t: float, grid: Grid, comm: Comm, jumps: bool) -> str | None:
    """Refuse values that are not real and finite, and say where a jump is, if there is one."""
    found = None

    def relative(x: Sequence[Array]) -> list[Array]:
        return spread([xi - c for xi, c in zip(x, center)])

    with comm.agreeing():
        for x in _slabs(grid, comm):
            values = profile(relative(x), t)
            if fault := profile.fault(relative(x), values, t):
                raise InputError(fault)
            if jumps and not found:
                found = _jump(lambda line: profile(relative(line), t).ravel(), x, values)
    return comm.first(found)


def _jump(function: Callable[[Sequence[Array]], Array], x: list[Array], values: Array) -> str | None:
    """Zoom in on the sharpest bend along each axis. Only a jump keeps its height."""
    floor = 1e-7 * abs(values).max()
    for axis in (i for i, xi in enumerate(x) if len(xi) > 2):
        bends = abs(np.diff(values, 2, axis))
        index = np.unravel_index(bends.argmax(), bends.shape)
        line = [xi[[i]] for xi, i in zip(x, index)]
        ends = x[axis][[index[axis], index[axis] + 2]]
        for _ in range(7):
            line[axis] = np.linspace(ends[0], ends[1], 18)
            rises = np.diff(function(line))
            odd = abs(rises - np.median(rises))
            ends = line[axis][odd.argmax() :][:2]
        if odd.max() > max(floor, 0.05 * bends.max()):
            return ", ".join(f"{name} = {round(xi[0], 6) + 0:g}" for name, xi in zip("xyz", line))
    return None
