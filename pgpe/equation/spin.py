"""The spin exchange of a spinor with F = 1, 2 or 3. Its energy is ∫(c₁·|F|² + c₂·|A|² + …)/2.

F = ψ†fψ is the spin density, and A the amplitude of a singlet pair; `spin_algebra.py` has both, and the third part that
spin 3 needs. The first part's flow turns ψ about F, which stays as it is, so a step is exp(z·c₁·F·f)ψ exactly (Symes,
McLachlan and Blakie, Phys. Rev. E 93, 053309, 2016). The second is solved in the same way, and the third by the
implicit midpoint rule. All keep the mass and the magnetisation to round-off.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation import contact, singlet_pairs, spin_algebra, spin_one
from pgpe.equation.coupling_in_walls import Region
from pgpe.equation.kinds import MixingTerm, Visit
from pgpe.equation.rates import Rates
from pgpe.equation.spin_algebra import Invariant
from pgpe.equation.term import Mesh, TermSet, density
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.errors import InputError
from pgpe.fields import matrix_flow
from pgpe.fields.grid import Grid
from pgpe.fields.kernels import lift, lift_parts
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.keys.scope import Scope
from pgpe.keys.signals import signal
from pgpe.reading import dimensions as dims

KEYS = [
    TermKey("spin", "F = 1, 2 or 3, for a spinor whose components are its levels from m = F down to −F."),
    TermKey(
        "spin_beta", "c₁ in the spin exchange energy c₁·|F|²/2. It is negative for a ferromagnet.", needs=("spin",)
    ),
    TermKey("singlet_beta", "c₂ in the energy c₂·|A|²/2 of singlet pairs, from spin 2 on.", needs=("spin",)),
]
_STRENGTHS = ("spin_beta", "singlet_beta", "nematic_beta")


def name_components(keys: GivenKeys) -> None:
    """Give a spinor its components. Every other key may need them, so this is called first."""
    if "spin" in keys:
        if (spin := keys.read("spin", Scope.number)) not in range(1, spin_algebra.HIGHEST + 1):
            raise InputError("equation.spin: must be 1, 2 or 3. For other mixtures, use equation.components.")
        keys.scope.spin = int(spin)
        keys.scope.components = spin_algebra.level_names(int(spin))


def read(keys: GivenKeys) -> list[TermRecipe]:
    spin, given = keys.scope.spin, [name for name in _STRENGTHS if name in keys]
    if contact.has_spin_channels(keys):
        if given:
            raise InputError(f"equation.{given[0]}: the scattering lengths decide it. Remove this key.")
        strengths = {name: contact.from_spin_channels(keys, row) for row, name in enumerate(_STRENGTHS[:spin], 1)}
        return [TermRecipe(SpinExchange, {"spin": spin, **strengths})]
    if spin == 1 and "singlet_beta" in given:
        raise InputError(
            "equation.singlet_beta: for spin 1, |A|² = (n² − |F|²)/3 is no term of its own. Use beta and spin_beta."
        )
    values = {name: keys.read(name, signal, unit=dims.COUPLING) for name in given}
    return [TermRecipe(SpinExchange, {"spin": spin, **values})] if given else []


def beyond_rotation(matrix: Array) -> Array:
    """What is left of a matrix without the part that only turns the spin, which commutes with spin exchange."""
    return matrix - sum(np.trace(f @ matrix) / np.trace(f @ f) * f for f in spin_algebra.matrices(len(matrix) // 2))


def _matrix(kernel: Array, psi: Array) -> Array:
    """The matrix M that ψ makes, indexed [row, column, points…]."""
    return np.tensordot(kernel.astype(psi.dtype), psi.conj()[:, None] * psi, 2)


def _by_midpoint_rule(kernel: Array, psi: Array, z: complex) -> Array:
    """ψ + z·M(φ)·φ, where φ lies halfway between ψ and that result. It is NaN if the step is too long to find φ."""
    middle, least = psi, 1e-30 * density(psi)
    for _ in range(matrix_flow.MOST_ITERATIONS):
        before, middle = middle, psi + z / 2 * (_matrix(kernel, middle) * middle).sum(1)
        if not (abs(middle - before) ** 2 > least).any():
            return 2 * middle - psi
    return psi * np.nan


@dataclass(frozen=True)
class SpinExchange(MixingTerm):
    """The spin exchange, with a strength for each of the spin's invariants."""

    spin: int
    spin_beta: float = 0.0
    singlet_beta: float = 0.0
    nematic_beta: float = 0.0
    degree, column, exchanges_spin, in_flight, may_trap = 2, "interaction_energy", True, True, False

    @cached_property
    def _parts(self) -> list[tuple[float, Invariant]]:
        strengths = self.spin_beta, self.singlet_beta, self.nematic_beta
        return [(strength, own) for strength, own in zip(strengths, spin_algebra.invariants(self.spin)) if strength]

    @cached_property
    def _kernel(self) -> Array:
        return sum((strength * own.kernel for strength, own in self._parts), np.zeros((2 * self.spin + 1,) * 4))

    def attracts(self, terms: TermSet) -> bool:
        """Tell whether a cloud in some one level attracts itself. Fully polarised, it feels beta + spin_beta·F²."""
        beta = sum(term.estimate(1.0) for term in terms.of(contact.Contact))
        return bool(beta + np.einsum("jjjj->j", self._kernel).min() < -1e-12 * abs(beta))

    def links(self, count: int) -> Array:
        return np.eye(count, dtype=bool)

    def applied(self, psi: Array, x: Mesh, walls: Sequence[Region] = ()) -> Array:
        return (_matrix(self._kernel, psi) * psi).sum(1)

    def _sequence(self, z: complex) -> list[tuple[complex, Invariant]]:
        """The parts with their exponents. Where they do not commute, they are split symmetrically."""
        parts = [(z * strength, own) for strength, own in self._parts]
        if not (z.real or self.nematic_beta):
            return parts
        halves = [(exponent / 2, own) for exponent, own in parts[:-1]]
        return [*halves, *parts[-1:], *halves[::-1]]

    def plain_flow(self, psi: Array, x: Mesh, z: complex, walls: Sequence[Region] = ()) -> Array:
        """exp(z·M)ψ at each point, for each part in turn. Damping changes M, which is then taken halfway."""

        def turned(psi: Array, by: Array, z: complex, invariant: Invariant) -> Array:
            matrices = np.moveaxis(_matrix(invariant.kernel, by.astype(complex)), (0, 1), (-2, -1))
            return matrix_flow.plain_exponential(matrices, z, psi)

        for exponent, invariant in self._sequence(z):
            if invariant.is_constant:
                halfway = turned(psi, psi, exponent / 2, invariant) if z.real else psi
                psi = turned(psi, halfway, exponent, invariant)
            else:
                psi = _by_midpoint_rule(invariant.kernel, psi.astype(complex), exponent)
        return psi.copy()

    def flow(self, space: Space, layout: Layout, z: complex, walls: Sequence[Region] = ()) -> Visit:
        space.compile(spin_one.exchange if self.spin == 1 else matrix_flow.by_own_matrix)
        if self.spin == 3:
            space.compile(matrix_flow.by_midpoint_rule)
        singlet = spin_algebra.invariants(self.spin)[1] if self.singlet_beta and not z.real else None
        if singlet:
            space.compile(singlet_pairs.exchange)
        sequence = self._sequence(complex(z))

        def visit(psi: Array, index: Index) -> None:
            for exponent, own in sequence:
                if self.spin == 1:
                    spin_one.exchange(lift(psi[0]), lift(psi[1]), lift(psi[2]), exponent)
                elif own is singlet:
                    singlet_pairs.exchange(lift_parts(psi), exponent.imag / len(psi))
                else:
                    loop = matrix_flow.by_own_matrix if own.is_constant else matrix_flow.by_midpoint_rule
                    loop(lift_parts(psi), own.places, own.listed, own.numbers, exponent)

        return visit

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        greatest = (
            self.spin**2 * abs(self.spin_beta)
            + abs(self.singlet_beta) / (2 * self.spin + 1)
            + 2 * abs(self.nematic_beta)
        )
        return Rates(mean_field=greatest * peak)
