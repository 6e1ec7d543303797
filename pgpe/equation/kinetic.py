"""The kinetic term, −κΔψ, with κ = ħ/2m."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite, pi

import numpy as np

from pgpe.equation.kinds import AxialTerm
from pgpe.equation.rates import Rates, step_limits
from pgpe.equation.term import TermSet
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.errors import InputError
from pgpe.fields.grid import Grid
from pgpe.keys.components import per_component

KEYS = [TermKey("kinetic", "κ in −κΔψ, or one for each component. With units, the atom's mass decides it.", default=1)]


def read(keys: GivenKeys) -> list[TermRecipe]:
    scope, count = keys.scope, len(keys.scope.components) or 1
    if units := scope.units:
        if "kinetic" in keys:
            raise InputError("equation.kinetic: with [units], the atom's mass decides it. Remove this key.")
        if len(units.masses) not in (1, count):
            raise InputError(f"units: has {len(units.masses)} atoms, but there are {count} equation.components.")
        found = [units.hbar / (2 * mass) for mass in units.masses]
        scope.note("equation.kinetic", ", ".join(map(repr, found)))
        found *= count // len(found)
    else:
        found = [scope.number(*item, above=1e-100) for item in keys.read("kinetic", per_component, spread=True)]
    if not isfinite(max(found) * 1e200):
        raise InputError("equation.kinetic: is out of range. Choose units in which it is moderate.")
    if scope.spin and np.ptp(found):
        raise InputError("equation.kinetic: the components of a spin have one mass.")
    scope.kinetics, scope.kinetic = tuple(found), found[0]
    return [TermRecipe(Kinetic, {"kinetic": scope.kinetics})]


@dataclass(frozen=True)
class Kinetic(AxialTerm):
    """The kinetic term, which gives the mode k the frequency κk². `kinetic` has each component's κ."""

    kinetic: tuple[float, ...]
    power, column, in_flight = 2, "kinetic_energy", True

    @property
    def alike(self) -> bool:
        return len(set(self.kinetic)) == 1

    def felt_by(self, component: int) -> "Kinetic":
        return Kinetic((self.kinetic[component],))

    def coefficients(self, ndim: int, component: int = 0) -> Sequence[float]:
        return [self.kinetic[component]] * ndim

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        return Rates(kinetic=pi / step_limits(grid, max(self.kinetic)).proved)


def kinetics_of(terms: TermSet) -> tuple[float, ...]:
    """Each component's κ."""
    return terms.of(Kinetic)[0].kinetic
