"""Ground states for the validation to compare with, from a solver that shares no code with pgpe.

It hands the energy to SciPy's L-BFGS, with κ = ½. Where pgpe has a method of its own, this takes another: the dipolar
kernel is cut off at a sphere (Ronen, Bortolotti and Bohn, Phys. Rev. A 74 (2006) 013623), and a droplet is radial.
"""

from collections.abc import Callable, Sequence
from math import pi

import numpy as np
from scipy import fft
from scipy.optimize import minimize

from pgpe.arrays import Array

Terms = Callable[[Array], tuple[Array, Array]]
"""Given ψ, returns the energy density of all but the kinetic term, and their part of Hψ."""


class _Grid:
    """A centred cube. Its points lie in the middles of the cells, so none is at the origin."""

    def __init__(self, half: float, points: int, ndim: int) -> None:
        spacing = 2 * half / points
        self.x = np.meshgrid(*[spacing * (np.arange(points) + 0.5) - half] * ndim, indexing="ij")
        self.k = np.meshgrid(*[2 * pi * fft.fftfreq(points, spacing)] * ndim, indexing="ij")
        self.kinetic = np.sum(np.square(self.k), 0) / 2
        self.cell, self.axes = spacing**ndim, tuple(range(-ndim, 0))

    def on_modes(self, factor: Array, psi: Array) -> Array:
        return fft.ifftn(factor * fft.fftn(psi, axes=self.axes), axes=self.axes)

    def integral(self, density: Array) -> Array:
        """For each component, shaped to broadcast against it."""
        return self.cell * density.real.sum(self.axes, keepdims=True)

    def minimum(self, start: Array, masses: Sequence[float], terms: Terms) -> tuple[float, Array]:
        """The least energy near `start`, and its ψ. The unknowns are smoothed, so that short waves do not slow it."""
        smoothing, wanted = (1 + self.kinetic / 10) ** -0.5, np.reshape(masses, (-1, *[1] * len(self.axes)))

        def state(unknowns: Array) -> tuple[Array, Array]:
            phi = self.on_modes(smoothing, unknowns.view(complex).reshape(start.shape))
            scales = np.sqrt(wanted / self.integral(abs(phi) ** 2))
            return scales * phi, scales

        def energy_and_gradient(unknowns: Array) -> tuple[float, Array]:
            psi, scales = state(unknowns)
            kinetic, (density, h_psi) = self.on_modes(self.kinetic, psi), terms(psi)
            h_psi = h_psi + kinetic
            residual = h_psi - self.integral(psi.conj() * h_psi) / wanted * psi
            gradient = 2 * self.cell * self.on_modes(smoothing, scales * residual)
            return float(self.integral(psi.conj() * kinetic + density).sum()), gradient.ravel().view(float)

        options = {"ftol": 1e-16, "gtol": 1e-12, "maxiter": 5000, "maxfun": 10000}
        first = start.astype(complex).ravel().view(float)
        found = minimize(energy_and_gradient, first, jac=True, method="L-BFGS-B", options=options)
        return float(found.fun), state(found.x)[0]


def rotating_trap(beta: float, omega: float, vortices: Sequence[complex]) -> tuple[float, float]:
    """E and ⟨L_z⟩ in the 2D trap r²/2, from a start with vortices at these places x + iy."""
    grid = _Grid(8, 96, 2)
    (x, y), (kx, ky) = grid.x, grid.k

    def angular_momentum(psi: Array) -> Array:
        return x * grid.on_modes(ky, psi) - y * grid.on_modes(kx, psi)

    def terms(psi: Array) -> tuple[Array, Array]:
        linear, n = (x**2 + y**2) / 2 * psi - omega * angular_momentum(psi), abs(psi) ** 2
        return psi.conj() * linear + beta / 2 * n**2, linear + beta * n * psi

    offsets = [x + 1j * y - place for place in vortices]
    start = np.exp(-(x**2 + y**2) / 12) * np.prod([z / np.hypot(abs(z), 0.3) for z in offsets], 0)
    energy, psi = grid.minimum(start[None], [1], terms)
    return energy, grid.integral(psi.conj() * angular_momentum(psi)).item()


def mixture_in_a_trap(beta: Sequence[Sequence[float]], masses: Sequence[float]) -> float:
    """E of one or more components in the 1D trap x²/2."""
    grid = _Grid(16, 320, 1)
    (x,) = grid.x

    def terms(psi: Array) -> tuple[Array, Array]:
        n = abs(psi) ** 2
        field = np.array(beta) @ n
        return (x**2 + field) / 2 * n, (x**2 / 2 + field) * psi

    return grid.minimum(np.array([np.exp(-(x**2) / 50)] * len(masses)), masses, terms)[0]


def dipolar_trap(beta: float, dipolar: float, periodic: bool) -> tuple[float, float]:
    """E and the dipolar energy in the trap (x² + y² + z²/4)/2, on the cube from −8 to 8. The dipoles are along z."""
    grid = _Grid(8, 42, 3)
    padded = grid if periodic else _Grid(16, 84, 3)
    (x, y, z), k = grid.x, np.sqrt(2 * padded.kinetic)
    k[0, 0, 0] = 1  # the kernel is set to 0 there
    kernel = dipolar * (3 * (padded.k[2] / k) ** 2 - 1)
    if not periodic:  # no two atoms are 16 apart, and no image is nearer
        kernel *= 1 + 3 * np.cos(16 * k) / (16 * k) ** 2 - 3 * np.sin(16 * k) / (16 * k) ** 3
    kernel[0, 0, 0] = 0
    trap, half_kernel = (x**2 + y**2 + z**2 / 4) / 2, kernel[..., : len(kernel) // 2 + 1]

    def dipolar_field(n: Array) -> Array:
        return fft.irfftn(half_kernel * fft.rfftn(n[0], kernel.shape), kernel.shape)[: len(x), : len(x), : len(x)]

    def terms(psi: Array) -> tuple[Array, Array]:
        n = abs(psi) ** 2
        field = beta * n + dipolar_field(n)
        return (trap + field / 2) * n, (trap + field) * psi

    energy, psi = grid.minimum(np.exp(-trap / 2)[None], [1], terms)
    return energy, grid.integral(dipolar_field(abs(psi) ** 2) * abs(psi) ** 2).item() / 2


def round_droplet(beta: float, coefficient: float, mass: float) -> float:
    """E in 3D with the mean field βn + coefficient·n^1.5. The unknown is √(2π)·rψ, as an odd function of r."""
    grid = _Grid(30, 400, 1)
    (r,) = grid.x

    def terms(u: Array) -> tuple[Array, Array]:
        u = (u - u[:, ::-1]) / 2
        n = abs(u / r) ** 2 / (2 * pi)
        return abs(u) ** 2 * (beta / 2 * n + coefficient / 2.5 * n**1.5), (beta * n + coefficient * n**1.5) * u

    return grid.minimum((r * np.exp(-(r**2) / 8))[None], [mass], terms)[0]
