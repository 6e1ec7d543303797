"""The two sub-problems that every scheme solves exactly: the linear one and the pointwise one."""

from math import pi, sqrt

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.kernels import Factors
from pgpe.potentials.on_grid import GridPotential
from pgpe.problem import Physics
from pgpe.space import Field, Space


class KineticFlow:
    """The Laplacian and the frame's motion: a factor for each mode, which separates by axis."""

    def __init__(self, space: Space, physics: Physics) -> None:
        self._space, self._physics = space, physics
        self._known: dict[tuple[float, ...], Factors] = {}

    def propagate(self, modes: Array, t: float, tau: float) -> None:
        physics, offset = self._physics, tau / (2 * sqrt(3))
        # Two Gauss points give the distance that the frame travels.
        travel = [tau / 2 * (v(t + tau / 2 - offset) + v(t + tau / 2 + offset)) for v in physics.frame_velocity]
        key = (tau, *travel)
        if key not in self._known:
            if len(self._known) > 4:
                self._known.clear()
            rate = -complex(physics.damping, 1) * physics.kinetic * tau
            self._known[key] = [np.exp(rate * w.k**2 + 1j * s * w.k) for w, s in zip(self._space.band, travel)]
        self._space.kernels.blend(modes, modes, self._known[key])


class PointwiseFlow:
    """The phase of a potential on the grid and of the nonlinearity, and the absorbing layers."""

    def __init__(self, space: Space, physics: Physics, potential: GridPotential) -> None:
        self._space, self._physics, self._potential = space, physics, potential
        self._rates = []
        if layers := physics.layers:
            for x, axis, width in zip(space.coordinates, space.grid.axes, layers.widths):
                depth = 1 - np.minimum(x - axis.lower, axis.upper - x) / width if width else 0 * x
                self._rates.append(layers.strength * np.sin(pi / 2 * np.maximum(depth, 0)) ** 2)

    def advance(self, state: Field, t: float, tau: float, sampled_at: float, lawson: Array | None = None) -> None:
        """Go from t to t + τ with the potential of time `sampled_at`; then apply 1 − iτ·`lawson`."""
        kernels, physics = self._space.kernels, self._physics
        potential = self._potential.at(sampled_at)
        decay = [np.exp(-rate * tau / 2).astype(complex) for rate in self._rates]

        def work(psi: Array, rows: Index, gain: float) -> None:
            if decay:
                kernels.relax(psi, [decay[0][rows], *decay[1:]], self._far_field(t))
            kernels.rotate(psi, potential[rows], tau, physics.beta, physics.chemical_potential, gain, physics.damping)
            if decay:
                kernels.relax(psi, [decay[0][rows], *decay[1:]], gain * self._far_field(t + tau))
            if lawson is not None:
                kernels.weigh(psi, lawson[rows], 1, -complex(physics.damping, 1) * tau)

        state.visit_values(work)

    def _far_field(self, t: float) -> complex:
        physics = self._physics
        density = physics.layers.density if physics.layers else 0
        return sqrt(density) * np.exp(-1j * (physics.beta * density - physics.chemical_potential) * t)
