"""The list of the terms' files, and the way from their keys to a `Model`."""

from collections.abc import Mapping, Sequence
from typing import Any

from pgpe.equation import (
    contact,
    coupling,
    damping,
    dipolar,
    frozen_axes,
    kinetic,
    moving_frame,
    nonlinearity,
    power,
    reservoir,
    rotation,
    source,
    spin,
    spin_orbit,
    user_terms,
    zeeman,
)
from pgpe.equation.absorber import read_absorber
from pgpe.equation.absorber_background import fitted_to_potential
from pgpe.equation.imaginary_potential import ImaginaryPotential
from pgpe.equation.kinds import DissipativeTerm, ThermalTerm
from pgpe.equation.model import Model
from pgpe.equation.noise import VacuumNoise
from pgpe.equation.potential import ExternalPotential
from pgpe.equation.spin_algebra import level_names
from pgpe.equation.term import Term, TimedField
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.fields.functions import INSTANT, Signal, TimedArray
from pgpe.keys.components import read_names
from pgpe.keys.scope import Scope

TERM_FILES: list[Any] = [
    kinetic, frozen_axes, contact, spin, coupling, spin_orbit, rotation, moving_frame, damping, reservoir, zeeman,
    power, dipolar, nonlinearity, source, user_terms,
]  # fmt: skip
"""Each has `KEYS` and `read`. The terms, and their columns of the diagnostics, come in this order."""

_COMPONENTS = TermKey("components", "The names of the components of a mixture.")


def declared_keys() -> list[TermKey]:
    """All keys of [equation]."""
    return [_COMPONENTS, *(key for file in TERM_FILES for key in file.KEYS)]


def component_names(scope: Scope, given: Mapping[str, Any]) -> tuple[str, ...]:
    """The components of an [equation] table that is known to be valid, without reading the rest of it."""
    if given.get("spin") is not None:
        return level_names(round(scope.evaluate(given["spin"]).real))
    return () if given.get("components") is None else tuple(map(str, given["components"]))


def energy_columns() -> list[str]:
    """The name of each column that a term's energy can go to."""
    columns, kinds = [], [Term]
    while kinds:
        kind = kinds.pop()
        kinds += kind.__subclasses__()
        if kind.column:
            columns.append(kind.column)
    return columns


class EquationTerms:
    """The terms that [equation] and [absorber] ask for, at the run's start. `frozen` has the frozen traps.

    They are read before the potential, which needs the components and their masses. `model` then joins the two.
    """

    def __init__(self, scope: Scope, given: Mapping[str, Any], absorber: object) -> None:
        self._scope = scope
        self._terms: list[Term] = []
        self._timed_fields: list[TimedField] = []
        keys = GivenKeys(scope, given, declared_keys())
        spin.name_components(keys)
        keys.read("components", read_names)
        for file in TERM_FILES:
            for recipe in file.read(keys):
                self._add(recipe)
        self.frozen = frozen_axes.frequencies(keys)
        self._terms += read_absorber(scope, absorber)

    def _add(self, recipe: TermRecipe) -> None:
        """Add the term, unless it is zero at all times."""
        number = sum(type(term) is recipe.kind for term in self._terms)
        values, timed_fields = dict(recipe.values), []
        for name, value in recipe.values.items():
            if isinstance(value, Signal | TimedArray):
                values[name] = value(self._scope.start)
                parts: Any = value.parts if isinstance(value, TimedArray) else [(value, 1)]
                if any(part.varies for part, _ in parts):
                    timed_fields += [TimedField(recipe.kind, name, part, basis, number) for part, basis in parts]
        term = recipe.kind(**values)
        if term.acts or timed_fields:
            self._terms.append(term)
            self._timed_fields += timed_fields

    @property
    def has_cutoff(self) -> bool:
        return any(isinstance(term, ThermalTerm) for term in self._terms)

    def model(
        self, potentials: Sequence[ExternalPotential], imaginary: Sequence[ExternalPotential], wigner_seed: int | None
    ) -> Model:
        """The whole equation, with the real and the imaginary part of the potential.

        A truncated Wigner run has a `wigner_seed`, for the noise that goes with its losses.
        """
        (first, *others), scope, timed_fields = self._terms, self._scope, list(self._timed_fields)
        if any(part.terms for part in imaginary):
            others.append(ImaginaryPotential.of(imaginary, len(scope.kinetics), scope.grid, scope.start))
            if any(part.varies for part in imaginary):
                timed_fields.append(TimedField(ImaginaryPotential, "t", INSTANT, None))
        if wigner_seed is not None and any(isinstance(term, DissipativeTerm) for term in others):
            others.insert(0, VacuumNoise(wigner_seed))
        model = Model((first, *potentials, *others), tuple(timed_fields), scope.components)
        return fitted_to_potential(scope, model, scope.start)
