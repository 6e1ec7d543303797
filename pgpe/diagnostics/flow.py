"""Measure the flow: its angular momentum, its distribution of momentum, and the spectra of its kinetic energy."""

from functools import partial
from math import pi, sqrt

import numpy as np

from pgpe import arrays
from pgpe.arrays import Array
from pgpe.diagnostics.component_state import ComponentState
from pgpe.equation.projector import kept_modes
from pgpe.fields.field import Field
from pgpe.fields.grid import Grid
from pgpe.fields.space import Space


def angular_momentum(space: Space, modes: Array) -> dict[str, float]:
    """∫conj(ψ)·(r × −i∇)ψ about the origin: its z component in 2D, and all three in 3D."""
    work, ndim = space.shared(Field).scalar, space.grid.ndim
    psi = work.values_of(modes).copy()
    moments = np.zeros((3, 3))  # ∫ conj(ψ)·x_i·p_j·ψ
    for j in range(ndim):
        marginals = space.kernels.marginals(psi, work.values_of(modes, space.momentum_factors(j)))
        moments[:ndim, j] = [x @ m.real for x, m in zip(space.coordinates, marginals)]
    turning = space.sharers.sum(moments - moments.T) * space.grid.volume / space.grid.size
    components = {"x": turning[1, 2], "y": turning[2, 0], "z": turning[0, 1]}
    return {f"angular_momentum_{axis}": float(components[axis]) for axis in ("xyz" if ndim == 3 else "z")}


def _shell_sizes(grid: Grid) -> tuple[float, int]:
    """Give the width in |k| of the shells of a spectrum, and their number."""
    width = 2 * pi / min(axis.length for axis in grid.axes)
    return width, round(sqrt(sum((pi / axis.spacing) ** 2 for axis in grid.axes)) / width) + 2


def _shells(space: Space, amplitudes: Array, over_k_squared: bool = False) -> Array:
    """Sum |amplitude|², or that over k², in each shell of |k|, for this rank's modes."""
    width, count = _shell_sizes(space.grid)
    total = np.zeros(count)
    for rows in arrays.blocks(space.mode_shape):
        k = [space.band[0].k[rows], *(w.k for w in space.band[1:])]
        squared = np.asarray(sum(arrays.spread([ki**2 for ki in k])))
        energy = abs(amplitudes[rows]) ** 2 / (np.where(squared, squared, 1) if over_k_squared else 1)
        total += np.bincount(np.rint(np.sqrt(squared) / width).astype(int).ravel(), energy.ravel(), count)
    return total


def momentum_distribution(state: ComponentState) -> dict[str, Array]:
    """Measure the atoms in shells of |k|, or in 1D with k's sign.

    "n" is the mass per unit k. "density" is n(k) itself: the atoms per unit volume of k-space, without the half atoms
    of a Wigner start. It is NaN in a shell that has no modes.
    """
    space, modes = state.space, state.modes
    (width, count), volume = _shell_sizes(space.grid), space.grid.volume
    kept = kept_modes(space, state.model.kinetic, state.model.cutoff) * state.has_vacuum
    if space.grid.ndim == 1:
        k, masses, vacua, sizes = *map(np.fft.fftshift, (space.band[0].k, abs(modes) ** 2, kept)), np.ones(len(modes))
    else:
        k, every = width * np.arange(count), np.broadcast_to(1.0, modes.shape)
        masses, vacua, sizes = space.sharers.sum([_shells(space, own) for own in (modes, kept, every)])
    occupations = (masses * volume - vacua / 2) / np.where(sizes, sizes, np.nan)
    return {"k": k, "n": masses * volume / width, "density": occupations * volume / (2 * pi) ** space.grid.ndim}


def kinetic_spectra(space: Space, modes: Array, kinetic: float) -> dict[str, Array]:
    """Measure the compressible and the incompressible kinetic energy, per unit k in shells of |k|.

    The energy is κ∫|u|², with u = √ρ·∇(phase). Its compressible part is that of the modes' components along k, as in
    Nore, Abid and Brachet, Phys. Rev. Lett. 78 (1997) 3896. A uniform flow counts as incompressible.
    """
    grid, work = space.grid, space.shared(Field).scalar
    psi = work.values_of(modes).copy()
    width, count = _shell_sizes(grid)
    shells = partial(_shells, space)
    whole, divergence = np.zeros(count), space.new_modes()
    for axis in range(grid.ndim):
        factors = space.momentum_factors(axis)
        values = work.values_of(modes, factors)
        for rows in space.row_blocks():
            values[rows] = (psi[rows].conj() * values[rows]).real / np.maximum(abs(psi[rows]), 1e-300)
        whole += shells(work.to_modes())
        space.kernels.axpby(divergence, work.modes, factors, keep=1)
    whole, compressible = space.sharers.sum([whole, shells(divergence, True)]) * kinetic * grid.volume / width
    return {"k": width * np.arange(count), "compressible": compressible, "incompressible": whole - compressible}


def kinetic_parts(space: Space, modes: Array, kinetic: float) -> dict[str, float]:
    """The integrals of the two spectra."""
    spectra = kinetic_spectra(space, modes, kinetic)
    return {
        f"{part}_energy": float(spectra[part].sum() * spectra["k"][1]) for part in ("compressible", "incompressible")
    }
