"""The half steps of matched absorbing layers, which damp the density's excess and the velocity at the rate σ.

    n ← n/(e^(−σs) + (1 − e^(−σs))·n/n∞)     over a time s
    ψ ← ψ·exp(−iθ),   Δθ = ∇·((1 − e^(−στ))·v)

The velocity v is taken between neighbouring points, and Δ is the matching finite difference, which is inverted on the
modes. `absorber.py` has the keys and the term.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pgpe.arrays import Array, Index, cut, outer, spread
from pgpe.equation.kinds import Visit
from pgpe.equation.term import TermSet
from pgpe.fields.compiling import COMPLEX, kernel, row
from pgpe.fields.field import Field
from pgpe.fields.kernels import lift, lift_vectors
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space

_VECTORS = "double[::1], double[::1], double[::1]"


@kernel(f"{COMPLEX}, {_VECTORS}, double", on_demand=True)
def _relax_density(psi: Array, f0: Array, f1: Array, f2: Array, density: float) -> None:
    """ψ ← ψ/√(d + (1 − d)·|ψ|²/density), with d = f0 ⊗ f1 ⊗ f2."""
    for i in range(psi.shape[0]):
        for j in range(psi.shape[1]):
            p, f = row(psi, i, j), f0[i] * f1[j]
            for k in range(len(p)):
                z, decay = p[k], f * f2[k]
                factor = 1 / np.sqrt(decay + (1 - decay) * (1 / density) * (z.real * z.real + z.imag * z.imag))
                p[k] = complex(z.real * factor, z.imag * factor)


@kernel(f"{COMPLEX}, {COMPLEX}, {COMPLEX}, {_VECTORS}, boolean", on_demand=True)
def _current(out: Array, psi: Array, beside: Array, f0: Array, f1: Array, f2: Array, is_second: bool) -> None:
    """Put (f0 ⊗ f1 ⊗ f2)·Im(conj(ψ)·beside) into `out`; or into its imaginary part, if that `is_second`."""
    for i in range(psi.shape[0]):
        for j in range(psi.shape[1]):
            o, p, q, f = row(out, i, j), row(psi, i, j), row(beside, i, j), f0[i] * f1[j]
            for k in range(len(p)):
                current = f * f2[k] * (p[k].real * q[k].imag - p[k].imag * q[k].real)
                o[k] = complex(o[k].real, current) if is_second else complex(current, 0)


class MatchedLayers:
    """The `HalfSteps` of matched layers.

    Args:
        densities: n∞ of each component.
        axes: Those that have layers.
        rates, between: Each axis's part of σ, at this rank's points and half a cell beyond them.
        shaped: If ψ∞ is not uniform, this gives the factor of ψ from the space, σs, ψ and its rows.
    """

    def __init__(
        self,
        space: Space,
        densities: Sequence[float],
        axes: Sequence[int],
        rates: Sequence[Array],
        between: Sequence[Array],
        shaped: Callable[[Space, Array, Array, Index], Array] | None,
    ) -> None:
        for loop in (_relax_density, _current):
            space.compile(loop)
        self._space, self._work = space, Field(space, 1).scalar
        self._densities, self._axes, self._rates, self._between, self._shaped = densities, axes, rates, between, shaped
        spacings = [axis.spacing for axis in space.grid.axes]
        self._differences = [(1 - np.exp(-1j * w.k * h)) / h**2 for w, h in zip(space.band, spacings)]
        laplacian = -np.asarray(sum(spread([(abs(d) * h) ** 2 for d, h in zip(self._differences, spacings)])))
        self._inverse = (1 / np.where(laplacian, laplacian, np.inf)).astype(space.real)
        self._phase, self._phases = space.new_modes(), np.zeros((space.components, *space.value_shape), space.real)

    def __call__(self, now: TermSet, layout: Layout, t: float, tau: float, values: Array | None) -> tuple[Visit, Visit]:
        assert values is not None
        space, decays = self._space, [np.exp(-rate * tau / 2) for rate in self._rates]
        for part, density, phase in zip(values, self._densities, self._phases):
            phase[...] = self.lost_phase(part, density, tau).real

        def relax(psi: Array, rows: Index) -> None:
            if self._shaped:
                psi *= self._shaped(space, -np.log(np.maximum(outer(cut(decays, rows)), 1e-300)), psi, rows)
                return
            for part, density in zip(psi, self._densities):
                _relax_density(lift(part), *lift_vectors(cut(decays, rows), np.ones(1)), density)

        def before(psi: Array, rows: Index) -> None:
            relax(psi, rows)
            space.kernels.rotate(psi, self._phases[:, *rows], 1.0, 0.0, 0.0, 1.0, 0.0)

        return before, relax

    def lost_phase(self, psi: Array, density: float, tau: float) -> Array:
        """Solve for the phase θ that one step takes from ψ, and return it in the real part of an array.

        One transform serves two axes, as its real and its imaginary part.
        """
        space, work = self._space, self._work
        for first in range(0, len(self._axes), 2):
            pair = self._axes[first : first + 2]
            for axis in pair:
                # The current over n∞ is the step of the phase, but stays smooth at a vortex.
                weights = [np.ones(n) for n in psi.shape]
                weights[axis] = -np.expm1(-tau * self._between[axis]) / (density * space.grid.size)
                arrays = work.values, psi, space.pencils.next_along(psi, axis)
                _current(*map(lift, arrays), *lift_vectors(weights, np.ones(1)), axis != pair[0])
            work.inward(begin=True)
            for axis, factor in zip(pair, (1, -1j)):
                factors = [d if i == axis else None for i, d in enumerate(self._differences)]
                space.kernels.axpby(self._phase, work.modes, factors, factor, keep=axis != self._axes[0])
        space.kernels.multiply(self._phase, self._inverse)
        return work.values_of(self._phase)
