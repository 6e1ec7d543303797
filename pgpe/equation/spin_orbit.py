"""Spin-orbit coupling, Σ Mᵢ·(−i∂ᵢ)ψ, with a Hermitian matrix Mᵢ over the components for each axis.

The mode k gets the matrix Σ Mᵢ·kᵢ. A Raman coupling, seen from the frame that the beams' recoil defines, has a diagonal
M (Lin, Jiménez-García and Spielman, Nature 471, 83, 2011). That only moves each component's dispersion, and is a part
of the usual kinetic step. Otherwise, as for Rashba's coupling, the step is a matrix exponential for each mode.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import pi

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.kinds import AxialTerm, LayerTerm, ModeMixingTerm, RotationTerm, SpectralTerm
from pgpe.equation.kinetic import kinetics_of
from pgpe.equation.rates import Rates
from pgpe.equation.term import RunSettings, Term, TermSet
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.errors import InputError
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.functions import TimedArray
from pgpe.fields.grid import Grid
from pgpe.keys.components import matrix
from pgpe.keys.scope import is_list
from pgpe.reading import dimensions as dims

_KEY = "equation.spin_orbit"
KEYS = [TermKey("spin_orbit", "A Hermitian matrix M for each axis, or 0, which adds Σ Mᵢ·(−i∂ᵢ)ψ. M/ħ is a speed.")]


def read(keys: GivenKeys) -> list[TermRecipe]:
    if "spin_orbit" not in keys:
        return []
    scope, raw, count = keys.scope, keys["spin_orbit"], len(keys.scope.components)
    if not count:
        raise InputError(f"{_KEY}: needs equation.components or equation.spin.")
    if is_list(raw) and len(raw) and all(is_list(row) and not any(map(is_list, row)) for row in raw):
        if scope.ndim > 1:
            raise InputError(f"{_KEY}: found one matrix, but each axis needs its own, or 0, as in [M, 0].")
        raw = [raw]
    parts = []
    for along, (key, given) in zip(np.eye(scope.ndim), scope.per_axis(_KEY, raw)):
        if not is_list(given) and given == 0:
            given = np.zeros((count, count))
        own = matrix(scope, key, given, dims.SPEED, hermitian=True)
        parts += [(signal, np.multiply.outer(along, basis)) for signal, basis in own.parts]
    mixes = any((basis * (1 - np.eye(count))).any() for _, basis in parts)
    return [TermRecipe(MixingSpinOrbit if mixes else DiagonalSpinOrbit, {"spin_orbit": TimedArray(tuple(parts))})]


@dataclass(frozen=True, eq=False)
class _SpinOrbit(Term):
    """What both forms share. `spin_orbit` is indexed [axis, row, column]."""

    spin_orbit: Array
    column, with_kinetic = "spin_orbit_energy", ("spin_orbit",)

    @property
    def acts(self) -> bool:
        return bool(self.spin_orbit.any())

    @property
    def alike(self) -> bool:
        return False

    def felt_by(self, component: int) -> None:
        return None

    @property
    def velocities(self) -> Array:
        return self.spin_orbit

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        speeds = [abs(np.linalg.eigvalsh(own)).max() for own in self.spin_orbit]
        return Rates(kinetic=float(sum(speed * pi / axis.spacing for speed, axis in zip(speeds, grid.axes))))

    def conflicts(self, terms: TermSet, run: RunSettings) -> Iterator[str]:
        if terms.of(RotationTerm):
            yield f"equation.rotation: its shears cannot carry {_KEY}. Turn the potentials instead."
        if any(any(layers.density) for layers in terms.of(LayerTerm)):
            yield f"absorber.density: with {_KEY}, the fluid in the layers has no one state of rest. Remove this key."

    @property
    def flight_conflict(self) -> str:
        return (
            f"expansion: {_KEY} does not say what momentum the atoms have once the beams are off. Write the beams in "
            "the laboratory's frame, as an equation.coupling with exp(1j*k*x) that ends at the release."
        )


class DiagonalSpinOrbit(_SpinOrbit, AxialTerm):
    """Gives the mode k of component j the frequency Σ Mᵢ[j, j]·kᵢ."""

    power = 1

    def coefficients(self, ndim: int, component: int = 0) -> Sequence[float]:
        return self.spin_orbit[:, component, component].real.tolist()


class MixingSpinOrbit(_SpinOrbit, ModeMixingTerm):
    """Turns the components of each mode into each other."""

    def conflicts(self, terms: TermSet, run: RunSettings) -> Iterator[str]:
        yield from super().conflicts(terms, run)
        if np.ptp(kinetics_of(terms)) or not all(term.alike for term in terms.of(SpectralTerm)):
            yield f"{_KEY}: entries off the diagonal need components of one mass, and of one dispersion."

    def budget(self, budget: MemoryBudget) -> None:
        """Two components keep the exponentials, in two orders of the modes. Those are fields if every axis has an M."""
        if self.velocities.any((1, 2)).all() and budget.components == 2:
            budget.later += 8
