"""The states from which a search for the ground state sets out. They depend on a seed, and not on the rank count."""

from collections.abc import Sequence
from math import pi, sqrt

import numpy as np

from pgpe.arrays import Array, outer, spread
from pgpe.equation.kinds import DensityTerm, MixingTerm
from pgpe.equation.term import Wavefunction, density
from pgpe.fields.field import Field
from pgpe.fields.space import Space
from pgpe.stationary.energy_functional import EnergyFunctional
from pgpe.stationary.lowest_band import add_lowest_waves

_FILLINGS = (0.45, 0.65, 0.85, 0.3, 0.15)
"""The first starts' shares of the vortices that rigid rotation would take. Later ones stay near the best count."""


def seeks_droplet(functional: EnergyFunctional) -> bool:
    """Tell whether the state can only be a self-bound droplet: there is no trap, but an attraction and a repulsion."""
    model, mean = functional.model, functional.mass / functional.space.grid.volume
    if any(term.may_trap for term in model.of(MixingTerm)) or (model.count > 1 and not model.may_bind_mixture):
        return False
    if not functional.attracts or functional.quartic or functional.low != functional.high:
        return False
    open_box = any(term.is_isolated for term in functional.field.convolutions)
    return open_box or _uniform_mean_field(functional, 1.001 * mean) < _uniform_mean_field(functional, mean)


def _uniform_mean_field(functional: EnergyFunctional, n: float) -> float:
    """The average local mean field in a uniform fluid of that density, whose components have their given shares."""
    model = functional.model
    shares = np.array(functional.constraints.shares or np.full(model.count, 1 / model.count), float)
    psi, local = np.sqrt(n * shares)[:, None] + 0j, model.of(DensityTerm)
    found = [n * shares @ term.matrix(model.count) @ shares if term.is_contact else term.estimate(n) for term in local]
    return float(sum(found) + sum(np.vdot(psi, term.applied(psi, ())).real / n for term in model.of(MixingTerm)))


def generator(seed: int, start: int) -> np.random.Generator:
    return np.random.default_rng([seed % 2**64, start])


def first_start(functional: EnergyFunctional, state: Field, seed: int) -> None:
    guess(functional, state)
    if functional.model.count > 1 and not seeks_droplet(functional):
        if functional.model.spin_orbit is not None:
            add_lowest_waves(functional, state, generator(seed, 0), 0)
        roughen(functional, state, generator(seed, 0), 0.1)


def guess(functional: EnergyFunctional, state: Field) -> None:
    """Fill the state with a smooth positive function that is large where the potential is low."""
    space = functional.space
    if seeks_droplet(functional):
        _droplet(functional, state)
        return
    for values, height in zip(state.values, functional.sampled_potentials()):
        height = height - space.sharers.span(height)[0]
        mean = space.sharers.sum(height.sum()) / space.grid.size
        spread_out = functional.quantum + abs(functional.beta) * functional.mass / space.grid.volume
        values[...] = np.exp(-height / (spread_out + sqrt(mean * spread_out)))
        if functional.beta < 0:
            # A symmetric state can be a saddle when atoms attract, and a descent would never leave it.
            angles = [2 * pi * (x - a.lower) / a.length for x, a in zip(space.coordinates, space.grid.axes)]
            values *= outer([np.exp(-np.cos(angle - (0.3 if mean else 0))) for angle in angles])
    functional.normalise(state.to_modes())


def _droplet(functional: EnergyFunctional, state: Field) -> None:
    """Fill the state with the best of some Gaussians in the box's middle.

    It is chosen a little too narrow, so that a descent meets a metastable droplet before it meets the uniform gas.
    """
    space, axes = functional.space, functional.space.grid.axes
    x = spread([xi - (a.lower + a.upper) / 2 for xi, a in zip(space.coordinates, axes)])
    dipoles = [term.attractive_axis for term in functional.field.convolutions if term.attractive_axis]
    along = sum(e * xi for e, xi in zip(dipoles[0], x)) if dipoles else 0

    def tried(shape: tuple[float, float]) -> float:
        width, aspect = shape
        state.values[...] = np.exp(-(sum(xi**2 for xi in x) - (1 - aspect**-2) * along**2) / (2 * width**2))
        functional.normalise(modes := state.to_modes())
        kinetic = functional.model.terms[0].energy(Wavefunction(space, modes, functional.t))
        return functional.energy(modes) - kinetic / 2

    least, most = 1.5 * min(a.spacing for a in axes), max(a.length for a in axes) / 6
    widths = least * 1.4 ** np.arange(max(1, np.log(most / least) / np.log(1.4)))
    aspects = (1, 2.5, 6, 15) if dipoles else (1,)
    shapes = [(width, aspect) for width in widths for aspect in aspects if aspect == 1 or width * aspect < most]
    tried(min(shapes, key=tried))


def roughen(functional: EnergyFunctional, state: Field, random: np.random.Generator, strength: float) -> None:
    """Multiply each component by its own smooth random factor, which has no zeros. That breaks every symmetry."""
    space, values = functional.space, state.to_values()
    widths = _widths(space, values)
    for part in values:
        exponent = np.zeros(part.shape, complex)
        for _ in range(6):
            wave = sum(k * x / w for k, x, w in zip(random.normal(size=3), spread(_wrapped(space)), widths))
            exponent += complex(*random.normal(size=2)) * np.sin(wave + random.uniform(0, 2 * pi))
        phase = 0.2 * exponent.imag + 2 * pi * random.uniform()
        if len(values) == 1:  # the ground state of one component is real
            phase[...] = 0
        part *= np.exp(strength * (0.5 * exponent.real + 1j * phase))
    functional.normalise(state.to_modes())


def _wrapped(space: Space) -> list[Array]:
    """Periodic functions that go as the coordinates near the box's middle."""
    turns = ((x - a.lower) / a.length for x, a in zip(space.coordinates, space.grid.axes))
    return [a.length / (2 * pi) * np.sin(2 * pi * (u - 0.45)) for u, a in zip(turns, space.grid.axes)]


def _widths(space: Space, values: Array) -> list[float]:
    lines = space.mass_along_axes(values, space.value_index)
    variances = (np.cov(axis.coordinates, aweights=line, ddof=0) for axis, line in zip(space.grid.axes, lines))
    return [sqrt(variance) + axis.spacing for variance, axis in zip(variances, space.grid.axes)]


def add_vortices(functional: EnergyFunctional, state: Field, random: np.random.Generator, start: int, best: int) -> int:
    """Take a state's modulus, spread vortices evenly over it, and return their number.

    The first starts try shares of Feynman's count for rigid rotation, Ω·area/(2πκ). Later ones stay near the `best`
    count.
    """
    space, values, rotation = functional.space, state.to_values(), functional.model.rotation
    values[...] = abs(values)
    across, along = space.grid.axes[:2]
    picks = random.integers(0, space.grid.shape[:2], (8192, 2))
    local = picks - [part.start for part in space.value_index[:2]]
    own, column = ((local >= 0) & (local < space.value_shape[:2])).all(1), np.zeros(len(picks))
    column[own] = density(values[:, local[own, 0], local[own, 1]]).reshape(own.sum(), -1 if own.any() else 1).sum(1)
    space.sharers.sum_in_place(column)
    area = across.length * along.length * (column > 0.02 * column.max()).mean()
    rigid = abs(rotation) * area / (2 * pi * min(functional.model.kinetics))
    if start <= len(_FILLINGS):
        count = max(1, round(_FILLINGS[start - 1] * rigid))
    else:
        count = max(1, best + (0, 1, -1)[start % 3] * int(random.integers(1, 2 + best // 8)))
    inside = picks[column > column.max() * max(0.15, 1 - 1.3 * count / max(rigid, 1e-9)) * 0.95] + 0.37
    places = _spread_evenly(inside * [across.spacing, along.spacing] + [across.lower, along.lower], count, random)
    x, y = spread(space.coordinates)[:2]
    for a, b in places:
        offset = x - a + 1j * np.sign(rotation) * (y - b)
        values *= offset / np.hypot(abs(offset), 2 * max(across.spacing, along.spacing))
    functional.normalise(state.to_modes())
    return count


def _spread_evenly(points: Array, count: int, random: np.random.Generator) -> Sequence[Array]:
    """Choose `count` places that cover the points evenly, by a few of Lloyd's k-means iterations."""
    places = points[random.choice(len(points), count, replace=count > len(points))]
    for _ in range(12):
        nearest = (((points[:, None] - places) ** 2).sum(2)).argmin(1)
        sizes = np.bincount(nearest, minlength=count)[:, None]
        sums = np.transpose([np.bincount(nearest, column, count) for column in points.T])
        places = np.where(sizes, sums / np.maximum(sizes, 1), places)
    return list(places)
