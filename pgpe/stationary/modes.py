"""Find the Bogoliubov modes of a stationary state, stable or not.

A basis grows by the preconditioned residuals of its best modes, and is cut back to those and the ones before. That is
the locally optimal block method of Knyazev, SIAM J. Sci. Comput. 23 (2001) 517, which Bai and Li brought to this
problem (SIAM J. Matrix Anal. Appl. 34 (2013) 392). The whole block starts at random, so no symmetry hides a mode, and
degenerate ones are found together. The lowest eigenvectors of A are sought in the same basis; `ritz.py` says why.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.term import density
from pgpe.errors import InputError, NumericalError
from pgpe.fields import hashing
from pgpe.stationary.empty_space import empty_space
from pgpe.stationary.linearised import Linearised
from pgpe.stationary.ritz import RitzSolution, solve_within, zero_pairs
from pgpe.stationary.subspace import Subspace
from pgpe.stationary.symmetries import broken_symmetries

_TIGHT, _LOOSE, _CURVATURE = 1e-5, 1e-2, 0.05
"""The relative residuals of a mode that is wanted, of any other in the block, and of an eigenvector of A."""
_SPARE_MODES, _SPARE_DIRECTIONS = 3, 2
"""The block reaches this far beyond the wanted modes, and beyond the negative eigenvalues of A."""
_MOST_ITERATIONS = 400


def fields_for(count: int) -> int:
    """About how many fields a search holds for a block of that many modes."""
    return 26 * (count + _SPARE_MODES) + 50


class ModeSearch:
    """The search for the `count` modes whose |ω| is nearest to `near`. It finds all lower modes on its way.

    The equation must stand at a stationary state. `most_fields` is what the memory holds.

    Attributes:
        solution: The modes in the basis as it is now.
        wanted: The numbers of the wanted ones among those.
        residual: The greatest relative residual of a wanted one.
        zero_modes: How many pairs belong to broken symmetries, beyond the phase's.
    """

    def __init__(self, equation: Linearised, count: int, near: float, most_fields: float) -> None:
        self.equation, self._count, self._near, self._most_fields = equation, count, near, most_fields
        equation.lift = empty_space(equation, near)
        equation.move_to(equation.psi)
        self.basis, self.iterations, self.residual = Subspace(equation), 0, float("inf")
        self._generators = np.array([self.basis.flat(g) for g in broken_symmetries(equation)])
        self._symmetries, self._drawn, self._ordinary = np.empty((0, 0), complex), 0, count + _SPARE_MODES
        self._followed = np.empty((0, 0), complex)
        self.zero_modes = 0

    @property
    def unstable(self) -> int:
        """The count of all growing modes, wanted or not."""
        return int((self.solution.omegas.imag > 0).sum())

    def best_fields(self) -> Array:
        """The fields that span the block, from which another search can set out."""
        return self.basis.fields(self._followed).reshape(-1, *self.equation.psi.shape)

    def _random_fields(self, count: int) -> Array:
        """Smooth random fields that live where the fluid does. They are the same on any count of ranks."""
        equation, found = self.equation, []
        space, work, n = equation.space, equation.functional.work, density(equation.values)
        envelope = np.sqrt(n / space.sharers.span(n)[1]) + 1e-3
        for number in range(self._drawn, self._drawn + count):
            for c, part in enumerate(work.values):
                part[...] = envelope * hashing.normal(hashing.stream(0, number, c), space.value_index, space.grid.shape)
            field = np.array(work.to_modes(), order="C")
            for _ in range(3):
                field = equation.precondition_mode(field)
            found.append(field.ravel())
        self._drawn += count
        return np.array(found)

    def start(self, fields: Sequence[Array] | Array = ()) -> None:
        """Make the first basis, with any `best_fields` of an earlier search."""
        self._require_room(self._ordinary)
        given = [*self._generators, *(field.ravel() for field in fields)]
        self.basis.add(np.array([*given, *self._random_fields(self._ordinary + _SPARE_DIRECTIONS)]))

    def _require_room(self, block: int) -> None:
        if fields_for(block - _SPARE_MODES) > self._most_fields:
            raise InputError(
                f"modes: the search must follow {block} modes, which are those up to the wanted ones, and any that "
                "grow or lower the energy. They do not fit the memory. Lower modes.count or modes.near, or use more "
                "nodes."
            )

    def run(self, between: Callable[[], None] = lambda: None) -> None:
        """Search to the end. `between` is called after every iteration but the last."""
        while not self._improve():
            self.iterations += 1
            if self.iterations >= _MOST_ITERATIONS:
                self._solve()
                raise NumericalError(
                    f"The modes did not converge: after {self.iterations} iterations the residual is "
                    f"{self.residual:.2g}. The state may be close to where two modes collide. Change it a little, or "
                    "lower modes.count."
                )
            between()

    def _solve(self) -> RitzSolution:
        basis, count = self.basis, len(self._generators)
        self._symmetries = basis.coefficients(self._generators) if count else np.empty((0, basis.size), complex)
        self.solution = found = self.equation.space.sharers.on_root(
            lambda: solve_within(basis.matrix, self._symmetries)
        )
        self.wanted = np.sort(np.argsort(abs(abs(found.omegas) - self._near), kind="stable")[: self._count])
        self.zero_modes = zero_pairs(self._symmetries)
        return found

    def _block(self, found: RitzSolution) -> tuple[Array, int]:
        """Choose the modes to follow. Returns their numbers, and by how many ordinary ones the block has grown.

        A mode with ω < 0 grows if it meets an ordinary one of the same size, so the block reaches as far as those.
        """
        ordinary, others = np.flatnonzero(found.is_ordinary), np.flatnonzero(~found.is_ordinary)
        reach = max(abs(found.omegas[self.wanted]).max(initial=0), abs(found.omegas[others].real).max(initial=0))
        needed = int((found.omegas[ordinary].real <= reach).sum()) + _SPARE_MODES
        growth = max(0, min(needed - self._ordinary, _SPARE_MODES + self._ordinary // 2))
        self._ordinary += growth
        return np.concatenate([others, ordinary[: self._ordinary]]), growth

    def _residuals(self, omegas: Array, pairs: Array) -> Array:
        """A·(x + i'y) − i·λ·(x + i'y) with λ = −i'ω, where i' is kept apart from i. Indexed [mode, 2, entry]."""
        x, y, growth, omega = pairs[:, 0], pairs[:, 1], omegas.imag[:, None], omegas.real[:, None]
        rates = np.stack([growth * x + omega * y, growth * y - omega * x], 1)
        residuals = self.basis.images(pairs.reshape(-1, self.basis.size))
        residuals -= self.basis.fields(1j * rates.reshape(-1, self.basis.size))
        return residuals.reshape(len(pairs), 2, -1)

    def _improve(self) -> bool:
        """Widen the basis once; or return True if there is no need."""
        equation, basis, found = self.equation, self.basis, self._solve()
        block, growth = self._block(found)
        self._require_room(len(block))
        quantum, floor = equation.functional.quantum, 100 * equation.round_off
        residuals, sizes = (
            self._residuals(found.omegas[block], found.pairs[block]),
            np.maximum(abs(found.omegas[block]), quantum),
        )
        errors = np.hypot(*basis.norms(residuals.reshape(2 * len(block), -1)).reshape(-1, 2).T)
        is_wanted = np.isin(block, self.wanted)
        self.residual = float((errors / sizes)[is_wanted].max(initial=0))
        is_open = errors > np.where(is_wanted | ~found.is_ordinary[block], _TIGHT, _LOOSE) * sizes + floor

        lowest = int((found.curvatures < 0).sum()) + _SPARE_DIRECTIONS
        curvatures, directions = found.curvatures[:lowest], found.directions[:lowest]
        slopes = basis.images(directions) - basis.fields(curvatures[:, None] * directions)
        is_steep = basis.norms(slopes) > _CURVATURE * np.maximum(abs(curvatures), quantum / 10) + floor

        earlier, self._followed = self._followed, np.vstack([found.pairs[block].reshape(-1, basis.size), directions])
        if not (is_open.any() or is_steep.any() or growth):
            return True
        rows = [*(row for pair, own in zip(residuals, is_open) if own for row in pair), *slopes[is_steep]]
        new = np.empty((len(rows) + growth, residuals.shape[2]), complex)
        for own, row in zip(new, rows):
            own[...] = equation.precondition_mode(row.reshape(equation.psi.shape)).ravel()
        del rows, residuals
        if growth:
            new[-growth:] = self._random_fields(growth)
        basis.reserve(3 * len(self._followed) + len(self._symmetries) + growth)
        if basis.size + len(new) > basis.capacity:
            earlier = np.pad(earlier, ((0, 0), (0, basis.size - earlier.shape[1])))
            self._followed = self._followed @ basis.shrink(np.vstack([self._symmetries, self._followed, earlier]))
        basis.add(new)
        self._followed = np.pad(self._followed, ((0, 0), (0, basis.size - self._followed.shape[1])))
        return False
