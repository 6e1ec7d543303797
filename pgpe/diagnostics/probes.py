"""Measure the population, the phase and the winding of a region, whose indicator function is χ.

mass = ∫χ|ψ|²,    phase = arg ∫χψ,    winding = the turns of the phase around the rim of a disc
"""

from collections.abc import Sequence
from functools import partial
from math import ceil, pi

import numpy as np

from pgpe.arrays import Array, blocks
from pgpe.fields.field import Field
from pgpe.fields.functions import ZERO
from pgpe.fields.space import Space
from pgpe.potentials.posed import Changing
from pgpe.potentials.solids import Ellipsoid
from pgpe.potentials.terms import RoughTerm
from pgpe.products.operator import RoughOperator


def _rim(probe: RoughTerm, t: float) -> Sequence[float] | None:
    """Give the radii of a probe that is a disc or an ellipse in 2D, and None for any other."""
    if isinstance(probe.shape, Changing) and probe.shape.angle != ZERO:  # it would be a plain disc at some times only
        return None
    shape = probe.shape.at(t)
    return shape.radius if isinstance(shape, Ellipsoid) and len(shape.radius) == 2 else None


def has_winding(probe: RoughTerm, t: float) -> bool:
    return _rim(probe, t) is not None


def measure_probes(
    space: Space, probes: Sequence[RoughTerm], field: Array, names: Sequence[str], t: float
) -> dict[str, float]:
    """Measure each probe's columns.

    The integrals use the eFP product, so they are exact for ψ's Fourier series wherever an edge falls between grid
    points.
    """
    row: dict[str, float] = {}
    for probe in probes:
        operator, total = space.kept(probe, partial(RoughOperator, space, [probe], "auto")), f"mass_{probe.name}"
        row[total] = 0.0
        for modes, name in zip(field, [f"{probe.name}_{name}" for name in names] or [str(probe.name)]):
            operator.accumulate(inside := space.shared(Field).scalar.modes, modes, t)
            mean = space.sharers.sum(inside[np.ix_(*(waves.numbers == 0 for waves in space.band))].sum())
            row[total] += (mass := space.inner(modes, inside))
            row |= {f"mass_{name}": mass, f"phase_{name}": float(np.angle(mean))}
            if radii := _rim(probe, t):
                row[f"winding_{name}"] = _winding(space, modes, probe.position(t), radii)
    return row


def _winding(space: Space, modes: Array, center: Sequence[float], radii: Sequence[float]) -> float:
    """Count the turns of the phase counter-clockwise around a rim, from ψ's series at points half a cell apart."""
    axes = space.grid.axes
    angles = np.linspace(0, 2 * pi, 16 + ceil(4 * pi * max(r / a.spacing for r, a in zip(radii, axes))), False)
    x, y = (c - a.lower + r * wave(angles) for c, a, r, wave in zip(center, axes, radii, (np.cos, np.sin)))
    values = np.empty(len(angles), complex)
    for (some,) in blocks((len(angles), max(modes.shape)), points=2**18):
        along_x, along_y = (np.exp(1j * np.outer(u[some], waves.k)) for u, waves in zip((x, y), space.band))
        values[some] = (along_x @ modes * along_y).sum(1)
    space.sharers.sum_in_place(values)
    return float(round(np.angle(np.roll(values, -1) * values.conj()).sum() / (2 * pi)))
