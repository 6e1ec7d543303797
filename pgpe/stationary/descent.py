"""The two methods that lower the energy at a fixed mass: a gradient flow, and conjugate gradients.

Both work from the residual Hψ − μψ, which is the energy's gradient along the states of that mass.
"""

from abc import ABC, abstractmethod
from math import atan, cos, sin, sqrt
from typing import ClassVar

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation.kinds import DensityTerm
from pgpe.fields.kernels import Moments
from pgpe.stationary.energy_functional import EnergyFunctional, Evaluation

_FURTHEST = 0.2
"""The most that a step with no exact line search may change ψ, relative to its norm."""


class Descent(ABC):
    """A method that lowers the energy step by step.

    `arrays` and `numbers` are all that it remembers, so a search can be resumed from them.
    """

    buffers: ClassVar[float]
    """The arrays that a search holds, in the unit of a `MemoryBudget`."""

    def __init__(self, functional: EnergyFunctional) -> None:
        self.functional, self.space = functional, functional.space
        self.arrays: dict[str, Array] = {}
        self.numbers: dict[str, float] = {}
        self._filter = np.empty(functional.symbol.shape)

    @abstractmethod
    def improve(self, modes: Array, evaluation: Evaluation) -> None:
        """Take one step from a state that the functional has just evaluated."""

    def _inverse(self, shift: float) -> Array:
        """1/(shift − κΔ) for each mode."""
        shift -= self.functional.lowest_mode
        return np.reciprocal(np.add(self.functional.symbol, shift, out=self._filter), out=self._filter)


class GradientFlow(Descent):
    """Imaginary time, by the gradient flow with discrete normalisation (GFDN).

        ψ ← normalised(ψ − (α − κΔ)⁻¹(Hψ − μψ))

    This is the semi-implicit Euler step of Bao and Du, SIAM J. Sci. Comput. 25 (2004) 1674, with the Lagrange
    multiplier μ included, so that the fixed point does not depend on the step. That step, 1/α, is nearly the longest
    that is stable.
    """

    buffers = 3.0

    def improve(self, modes: Array, evaluation: Evaluation) -> None:
        functional = self.functional
        self.space.kernels.multiply(
            functional.residual, self._inverse(0.55 * functional.stiffness() + functional.quantum)
        )
        self.space.kernels.axpby(modes, functional.residual, factor=-1, keep=1)
        functional.normalise(modes)


class ConjugateGradient(Descent):
    """Preconditioned conjugate gradients (PCG), with Polak-Ribière directions on the sphere of fixed mass.

    The method is that of Antoine, Levitt and Tang, J. Comput. Phys. 343 (2017) 92. The preconditioner

        (α − κΔ)^(−1/2) · α/(α + max(V − μ, 0)) · (α − κΔ)^(−1/2)

    evens out both the short waves and the places where the potential is high. The line search is exact for a quartic
    energy, and takes one secant step for any other.
    """

    buffers = 5.5

    def __init__(self, functional: EnergyFunctional) -> None:
        super().__init__(functional)
        self.arrays = {name: self.space.new_modes(self.space.components) for name in ("direction", "gradient")}
        self.numbers = {"descent": 0.0, "stride": 0.0}
        self._sampled = functional.sampled_potentials()

    def improve(self, modes: Array, evaluation: Evaluation) -> None:
        space, functional = self.space, self.functional
        direction, previous = self.arrays["direction"], self.arrays["gradient"]
        gradient = self._precondition(modes, evaluation)
        descent = space.inner(functional.residual, gradient)
        last = self.numbers["descent"]
        weight = max(0.0, (descent - space.inner(functional.residual, previous)) / last) if last else 0.0
        if weight * space.inner(functional.residual, direction) >= descent:
            weight = 0.0  # the mixture would lead uphill
        self.numbers["descent"] = descent
        space.kernels.axpby(previous, gradient)
        space.kernels.axpby(direction, gradient, factor=-1, keep=weight)
        functional.make_tangent(direction, modes)
        stretch = sqrt(functional.mass / space.inner(direction, direction))
        if functional.quartic:
            angle = self._best_angle(direction, stretch, evaluation)
            space.kernels.axpby(modes, direction, factor=stretch * sin(angle), keep=cos(angle))
        else:
            self._secant(modes, direction, stretch)
        functional.normalise(modes)

    def _secant(self, modes: Array, direction: Array, stretch: float) -> None:
        """Try the last stride, and go to where the energy's slope along the direction would vanish."""
        space, functional = self.space, self.functional
        first, longest = space.inner(functional.residual, direction), _FURTHEST * stretch
        trial = min(self.numbers["stride"] or 1.0, longest)
        space.kernels.axpby(modes, direction, factor=trial, keep=1)
        scales = functional.constraints.scales(space.overlaps(modes, modes))
        functional.normalise(modes)
        functional.evaluate(modes)
        second = scales @ space.overlaps(functional.residual, direction)
        self.numbers["stride"] = stride = min(
            trial * (first / (first - second) if second > first else 4), 4 * trial, longest
        )
        for part, own, scale in zip(modes, direction, scales):
            space.kernels.axpby(part, own, factor=(stride - trial) * scale, keep=1)

    def _mean_field(self) -> float:
        """Give the size of the average mean field. A nonlocal term would take a convolution, and is left out."""
        functional = self.functional
        integrals = [term.expectation(self.space, functional.values) for term in functional.model.of(DensityTerm)]
        return float(np.abs(integrals).sum()) / functional.mass

    def _precondition(self, modes: Array, evaluation: Evaluation) -> Array:
        functional, kernels, work = self.functional, self.space.kernels, self.functional.work
        # The factor gave few iterations in traps, hard boxes and uniform fluids alike.
        shift = 15 * (evaluation.kinetic + functional.quantum) + self._mean_field()
        levels, gaps, dressed = evaluation.multipliers, np.zeros(0), np.eye(len(modes))
        if (matrix := functional.model.coupling) is not None:
            # Their energy is the same everywhere, so it is no part of the μ with which the potential is compared.
            masses = self.space.overlaps(modes, modes)
            work.modes[...] = np.tensordot(matrix, modes, 1)
            energies = self.space.overlaps(modes, work.modes)
            if functional.constraints.shares is None and functional.constraints.magnetization is None:
                eigenvalues, dressed = np.linalg.eigh(matrix)
                levels = levels - energies.sum() / masses.sum()
                gaps = np.maximum(eigenvalues - energies.sum() / masses.sum(), 0)
            else:
                levels = levels - energies / np.maximum(masses, 1e-300)
        root = np.sqrt(self._inverse(shift), out=self._filter)

        def soften() -> None:
            """Times (α + gap − κΔ)^(−1/2), where a dressed state lies that gap above the present one."""
            kernels.multiply(work.modes, root)
            if gaps.max(initial=0) > shift:
                parts = np.tensordot(dressed.conj().T, work.modes, 1)
                for part, gap in zip(parts, gaps):
                    part /= np.sqrt(1 + gap * (root if root.ndim == part.ndim else root[0]) ** 2)
                work.modes[...] = np.tensordot(dressed, parts, 1)

        def weaken_where_high(block: Array, rows: Index, gain: float) -> None:
            for part, sampled, mu in zip(block, self._sampled, levels):
                kernels.multiply(part, gain * shift / (shift + np.maximum(sampled[rows] - mu, 0)))

        kernels.axpby(work.modes, functional.residual)
        soften()
        work.visit_values(weaken_where_high)
        soften()
        return work.modes

    def _best_angle(self, direction: Array, stretch: float, evaluation: Evaluation) -> float:
        """Find the first minimum in θ of the energy of cos θ·ψ + sin θ·p, with p = stretch·direction."""
        space, functional = self.space, self.functional
        slope = 2 * stretch * space.inner(functional.residual, direction)
        functional.linear(functional.residual, direction)
        linear = stretch**2 * space.inner(direction, functional.residual)
        space.kernels.axpby(functional.work.modes, direction, factor=stretch)
        p = functional.work.to_values()
        sums = Moments(*space.integral(space.kernels.moments(functional.values, p, functional.given[0])))
        # With u = tan θ the energy is N(u)/(1 + u²)². The slope at 0 comes from the residual, because
        # near the minimum it would be lost in the difference of two large sums.
        beta = functional.field.own[0]
        a, b, c = evaluation.mu * functional.mass - beta * sums.aa_aa, slope - 2 * beta * sums.aa_ab, linear + sums.v_bb
        quartic = [sums.aa_aa, 4 * sums.aa_ab, 4 * sums.ab_ab + 2 * sums.aa_bb, 4 * sums.ab_bb, sums.bb_bb]
        n = np.array([a, b, a + c, b, c]) + beta / 2 * np.array(quartic)
        # The coefficients of N'(u)·(1 + u²) − 4u·N(u), from u⁰ up.
        derivative = [slope, 2 * n[2] - 4 * n[0], 3 * (n[3] - n[1]), 4 * n[4] - 2 * n[2], -n[3]]
        # In 1/u the wanted root is the largest, and so the one that is found most accurately.
        roots = np.roots(derivative)
        inverse = max((root.real for root in roots if abs(root.imag) <= 1e-9 * abs(root)), default=0.0)
        return atan(1 / max(inverse, 1.0))
