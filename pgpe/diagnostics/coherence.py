"""Measure how coherent a gas is: its correlation functions, its condensate fraction, and its overlap with a state.

    g₁(r) = ⟨ψ†(x)·ψ(x + r)⟩/n,    g₂(r) = ⟨ψ†(x)·ψ†(x + r)·ψ(x + r)·ψ(x)⟩/n²

The means are over all pairs of points in the room, which is the box without the potential's `outside` walls, and n is
the mean density there. The averages of a Wigner run are symmetrically ordered. With δ(r) the projector on its modes,

    ⟨ψ*ψ′⟩ = n·g₁ + δ(r)/2,    ⟨|ψ|²|ψ′|²⟩ = n²·g₂ + n·δ(0) + n·g₁·δ(r) + (δ(0)² + δ(r)²)/4

See Blakie, Bradley, Davis, Ballagh and Gardiner, Adv. Phys. 57, 363 (2008).
"""

from collections.abc import Sequence
from dataclasses import replace
from math import nan

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.diagnostics.component_state import ComponentState
from pgpe.equation.model import Model
from pgpe.equation.projector import kept_modes
from pgpe.fields.field import Field
from pgpe.fields.space import Space
from pgpe.potentials.sampling import unit_samples
from pgpe.potentials.terms import RoughTerm

_FEW_PAIRS = 0.02
"""A distance is left out if the room has fewer pairs of points for it than this share of those at r = 0."""


def overlap(space: Space, first: Array, modes: Array) -> float:
    """|⟨first|ψ⟩|²/(N(first)·N), over all components."""
    product = space.kernels.marginals(first, modes)[0].sum()
    real, imaginary = space.grid.volume * space.sharers.sum([product.real, product.imag])
    masses = space.inner(first, first) * space.inner(modes, modes)
    return float(real**2 + imaginary**2) / masses if masses else nan


def atoms(space: Space, model: Model, masses: Sequence[float]) -> dict[str, float]:
    """The columns of a Wigner run's true atoms: each component's mass, less half an atom for each of its modes."""
    counts = [space.sharers.sum(kept_modes(space, kinetic, model.cutoff).sum()) for kinetic in model.kinetics]
    own = [float(mass - count / 2) for mass, count in zip(masses, counts)]
    return {"atoms": sum(own)} | {f"atoms_{name}": value for name, value in zip(model.names, own)}


def _room(state: ComponentState) -> Array:
    """1 at this rank's grid points that lie within every `outside` wall that is on, and 0 at the others."""
    space, inside = state.space, np.ones(state.space.value_shape)
    for term in state.model.potential.terms:
        if isinstance(term, RoughTerm) and term.amplitude(state.t) > 0:
            if getattr(term.shape, "outside", False):  # a shape with a profile keeps that key itself
                term = replace(term, shape=term.shape.support, complement=True)  # type: ignore[attr-defined]
            if term.complement:
                inside *= unit_samples(term, space.grid, space.coordinates, state.t) < 0.5
    return inside


def _vacuum(state: ComponentState) -> Array:
    """δ(r) at this rank's grid points, with r measured from the box's lower corner; or zeros."""
    space, work = state.space, state.space.shared(Field).scalar
    work.modes[...] = kept_modes(space, state.model.kinetic, state.model.cutoff) * state.has_vacuum / space.grid.volume
    return work.to_values().real.copy()


def condensate_fraction(state: ComponentState) -> dict[str, float]:
    """The share of the room's atoms that are in its uniform mode."""
    space, room = state.space, _room(state)
    density_of_modes = space.sharers.span(_vacuum(state))[1] if state.has_vacuum else 0.0
    psi = space.shared(Field).scalar.values_of(state.modes) * room
    sums = psi.real.sum(dtype=float), psi.imag.sum(dtype=float), (abs(psi) ** 2).sum(dtype=float), room.sum()
    real, imaginary, mass, volume = space.integral(sums)
    count = mass - volume * density_of_modes / 2
    condensed = (real**2 + imaginary**2) / (volume or 1) - state.has_vacuum / 2
    return {"condensate_fraction": float(condensed / count) if count > 0 else nan}


def _autocorrelation(space: Space, values: Array) -> Array:
    """The mean over the box of conj(f(x))·f(x + r). Its imaginary part cancels between r and −r, and is dropped."""
    work = space.shared(Field).scalar
    work.values[...] = values
    work.modes[...] = abs(work.to_modes()) ** 2
    return work.to_values().real.astype(float)


def correlations(state: ComponentState) -> dict[str, Array]:
    """g₁ and g₂ in shells of r that are a cell wide, up to half the box."""
    space, grid, room, delta = state.space, state.space.grid, _room(state), _vacuum(state)
    psi, at_zero = space.shared(Field).scalar.values_of(state.modes) * room, space.sharers.span(delta)[1]
    mass, volume = space.integral([(abs(psi) ** 2).sum(), room.sum()])
    n, pairs = mass / (volume or 1) - at_zero / 2, _autocorrelation(space, room)
    first = _autocorrelation(space, psi) - pairs * delta / 2
    second = (
        _autocorrelation(space, abs(psi) ** 2) - first * delta - pairs * (n * at_zero + (at_zero**2 + delta**2) / 4)
    )

    apart = [axis.spacing * axis.mode_numbers[part] for axis, part in zip(grid.axes, space.value_index)]
    r, width = np.sqrt(sum(own**2 for own in spread(apart))), max(axis.spacing for axis in grid.axes)
    count = int(min(axis.length for axis in grid.axes) / 2 / width + 1e-9) + 1
    shells = np.where(r > 0, np.maximum(np.rint(r / width), 1), 0).astype(int).ravel()
    sums = [np.bincount(shells, own.ravel(), count)[:count] for own in (np.ones(r.shape), r, pairs, first, second)]
    points, distances, weights, first, second = space.sharers.sum(sums)
    weights = np.where((weights > _FEW_PAIRS * weights[0] * points) & (n > 0), weights, nan)
    return {"r": distances / points, "g1": first / (weights * n), "g2": second / (weights * n**2)}
