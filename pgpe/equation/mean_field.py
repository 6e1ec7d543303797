"""Compute the real potential that each component feels from the densities, on a block of grid points.

    U_j = Σ β_jk·|ψ_k|² + f(n) + K ∗ n

The compiled loops add a component's contact interaction with itself as they go, which saves a pass over the block. So
most methods here leave that part out, and `own` has its strength.
"""

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation.kinds import ConvolutionTerm, DensityTerm
from pgpe.equation.model import Model
from pgpe.equation.term import density
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space


class MeanField:
    """The mean field of a model at one time, on the blocks of one layout. The default layout is by rows."""

    def __init__(self, space: Space, model: Model, layout: Layout | None = None) -> None:
        self._space, self._layout = space, layout or space.rows
        local, self.convolutions = model.of(DensityTerm), model.of(ConvolutionTerm)
        self._adders = [term.adder(space, self._layout) for term in local if not term.is_contact]
        self._nonlocal: list[tuple[Sequence[float], Array]] = []
        """The components' weights and the potential of each convolution, as `update_nonlocal` last found it."""
        contact = sum((term.matrix(model.count) for term in local if term.is_contact), np.zeros((model.count,) * 2))
        self.alike = len(model.potentials) == 1 and not np.ptp(contact) and not self.convolutions
        """Whether all components feel the same."""
        self._shared = self.alike and model.count > 1
        """If they do, one potential is computed for all, which then holds the whole contact interaction."""
        self._contact = contact[:1] if self._shared else contact
        self.own = [0.0] * model.count if self._shared else contact.diagonal().tolist()

    def update_nonlocal(self, block: Callable[[Index], Array]) -> None:
        """Find the potentials of the convolutions. `block` gives ψ on some rows."""

        def potential_of(term: ConvolutionTerm) -> Array:
            return term.field(self._space, lambda rows: term.source(block(rows)))

        self._nonlocal = [(term.weights, potential_of(term)) for term in self.convolutions]

    def frozen(self) -> "MeanField":
        """A copy that keeps the present potentials of the convolutions."""
        other = copy(self)
        other._nonlocal = [(weights, field.copy()) for weights, field in self._nonlocal]
        return other

    def with_local(self, given: Array, psi: Array, index: Index) -> Array:
        """A `given` potential, plus what the density makes at the same point other than by the contact interaction."""
        out = self._space.pool.reals("local mean field", given.shape)
        for add in self._adders:
            add(out, given, psi, index)
            given = out
        return given

    def _without_contact(self, given: Sequence[Array], psi: Array, index: Index) -> Sequence[Array]:
        """Each component's `given` potential, plus all of the mean field but the contact interaction."""
        if not (self._adders or self._nonlocal):
            return given
        common = None
        if self._shared or len(given) == 1:
            given = [self.with_local(given[0], psi, index)]
        elif self._adders:
            common = self.with_local(np.zeros_like(given[0], order="C"), psi, index)
        found = []
        for j, v in enumerate(given):
            out = self._space.pool.reals(f"mean field {j}", v.shape)
            if common is not None:
                v = np.add(v, common, out=out)
            for weights, field in self._nonlocal:
                v = np.add(v, field[index] if weights[j] == 1 else weights[j] * field[index], out=out)
            found.append(v)
        return found

    def added_to(self, given: Sequence[Array], psi: Array, index: Index) -> list[Array]:
        """Each component's `given` potential, plus all of the mean field but its `own`."""
        space, found = self._space, []
        for j, (v, strengths) in enumerate(zip(self._without_contact(given, psi, index), self._contact.tolist())):
            for k, beta in enumerate(strengths):
                if beta and (k != j or self._shared):
                    out = space.pool.reals(f"mean field {j}", v.shape)
                    space.mixing.add_density(out, v, psi[k], beta)
                    v = out
            found.append(v)
        return found * len(given) if self._shared else found

    def whole(self, given: Sequence[Array], psi: Array, index: Index) -> list[Array]:
        """Each component's `given` potential plus its whole mean field, as new arrays."""
        found = zip(self.added_to(given, psi, index), self.own, psi)
        return [v + own * density(part[None]) for v, own, part in found]

    def rotate(self, given: Sequence[Array], psi: Array, index: Index, tau: float, mu: float) -> None:
        """ψ ← ψ·exp(−iτ(V − μ + mean field)), with each component's `given` V."""
        potentials = self._without_contact(given, psi, index)
        if len(psi) > 1:
            self._space.mixing.rotate(psi, potentials, self._contact, tau, mu)
        else:
            self._space.kernels.rotate(psi, potentials[0], tau, self.own[0], mu, 1.0, 0.0)
