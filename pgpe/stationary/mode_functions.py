"""Turn a finished search into the functions u and v of its modes, and judge whether the grid resolves them.

    ψ(t) = exp(−iμt)·(ψ + ε·u·exp(−iωt) + ε·conj(v)·exp(i·conj(ω)·t))

A stable mode has ∫|u|² − |v|² = 1. For one that grows that integral vanishes, and ∫|u|² + |v|² = 1 instead.
"""

from dataclasses import dataclass
from math import hypot, sqrt

import numpy as np
from scipy.linalg import eigh

from pgpe.arrays import Array, spread
from pgpe.fields.space import Space
from pgpe.stationary.linearised import Linearised
from pgpe.stationary.modes import ModeSearch

_DEGENERATE = 1e-7
"""Frequencies that differ by less than this share count as one."""


@dataclass(frozen=True)
class ModeFunctions:
    """Some modes in order of |ω|.

    Attributes:
        omegas: Their complex frequencies.
        residuals: The norm of what is left of the Bogoliubov equation, over that of (u, v).
        aliasing: Estimates of the frequencies' errors from taking the interaction at the grid points.
        u, v: The values at this rank's grid points, indexed [mode, component, x, y, z].
    """

    omegas: Array
    residuals: Array
    aliasing: Array
    u: Array
    v: Array


def _whole_pair(search: ModeSearch, number: int) -> tuple[Array, Array, float]:
    """Give a mode's x and y with the turn of the phase that the search left out, and the mode's residual."""
    equation, omega = search.equation, search.solution.omegas[number]
    x, y = map(search.basis.shaped, search.basis.fields(search.solution.pairs[number]))
    images = equation.apply(x), equation.apply(y)
    for turn in equation.turns:
        angle = complex(*(equation.dot(turn, image) for image in images)) / (1j * omega or 1)
        x, y = x + 1j * angle.real * turn, y + 1j * angle.imag * turn
    rates = omega.imag * x + omega.real * y, omega.imag * y - omega.real * x
    left = hypot(*(equation.norm(image - 1j * rate) for image, rate in zip(images, rates)))
    return x, y, left / hypot(equation.norm(x), equation.norm(y))


def _aliasing(equation: Linearised, pairs: list[tuple[Array, Array]]) -> Array:
    """Estimate the errors of ω by how the interaction's energy changes if all is moved by half a cell.

    That matters most where a vortex or a soliton is pinned to the grid.
    """
    fields = [own for pair in pairs for own in pair]
    here, moved = (equation.compression_energies(fields, cells).reshape(-1, 2).sum(1) for cells in (0, 0.5))
    change, squares = abs(here - moved), np.array([sum(equation.dot(d, d) for d in pair) for pair in pairs])
    norms = np.array([abs(equation.dot(x, 1j * y)) for x, y in pairs])
    return np.minimum(change / np.maximum(norms, 1e-300), np.sqrt(change / squares * equation.scale))


def _lopsided(space: Space) -> Array:
    """A smooth positive function on the grid that has no symmetry."""
    places = spread([(x - axis.lower) / axis.length - 0.5 for x, axis in zip(space.coordinates, space.grid.axes)])
    return np.exp(sum((3 - a) * s + (3 - a) ** 2 * s**2 for a, s in enumerate(places)))


def _separate(space: Space, u: Array, v: Array) -> None:
    """Mix stable modes of one frequency, in place, so that they are orthonormal and do not depend on the search.

    For a real state, that gives standing waves.
    """

    def products(weight: Array | float, sign: int) -> Array:
        sums = [[np.vdot(u[a], weight * u[b]) + sign * np.vdot(v[a], weight * v[b]) for b in both] for a in both]
        return np.asarray(space.integral(sums))

    both = range(len(u))
    weighted, norms = products(_lopsided(space), 1), products(1.0, -1)
    mixtures = space.sharers.on_root(lambda: eigh(weighted, norms)[1])
    u[...], v[...] = np.tensordot(mixtures.T, u, 1), np.tensordot(mixtures.T, v, 1)


def mode_functions(search: ModeSearch) -> ModeFunctions:
    equation, omegas = search.equation, search.solution.omegas[search.wanted]
    space, work, psi = equation.space, equation.functional.work, equation.values
    wholes = [_whole_pair(search, number) for number in search.wanted]
    u, v = np.empty((2, len(omegas), *psi.shape), complex)
    for own_u, own_v, (x, y, _) in zip(u, v, wholes):
        own_u[...], own_v[...] = work.values_of(x + 1j * y).copy(), work.values_of(x - 1j * y).conj()
    stable = np.flatnonzero(omegas.imag == 0)
    stable = stable[np.argsort(omegas.real[stable])]
    gaps = np.diff(omegas.real[stable]) > _DEGENERATE * abs(omegas[stable[1:]])
    for alike in filter(len, np.split(stable, np.flatnonzero(gaps) + 1)):
        _separate(space, own_u := u[alike], own_v := v[alike])
        u[alike], v[alike] = own_u, own_v
    for omega, own_u, own_v in zip(omegas, u, v):
        # The phase is free. It is chosen so that a mode which only makes the density swing starts at a turning point.
        change = psi.conj() * own_u + psi * own_v + 1e-6 * sqrt(equation.mass / space.grid.volume) * own_u
        factor = np.exp(-1j * np.angle(space.integral((_lopsided(space) * change).sum())))
        if omega.imag:
            factor /= sqrt(space.integral(np.vdot(own_u, own_u).real + np.vdot(own_v, own_v).real))
        own_u *= factor
        own_v *= factor
    residuals = np.array([residual for *_, residual in wholes])
    return ModeFunctions(omegas, residuals, _aliasing(equation, [own[:2] for own in wholes]), u, v)
