"""[[observable]]: columns of the diagnostics that a user defines."""

import inspect
from typing import Any

import numpy as np

from pgpe.arrays import spread
from pgpe.diagnostics.observables import FunctionObservable, MeanValue
from pgpe.errors import InputError
from pgpe.keys.components import weights
from pgpe.keys.named_functions import WAVENUMBERS, NamedFunction, named, read_function, some_wavenumbers
from pgpe.keys.scope import Scope, as_list
from pgpe.keys.section import Section
from pgpe.potentials.sampling import probe_points
from pgpe.reading import dimensions as dims


class Observable(Section):
    """A column of your own in the diagnostics.

    Args:
        name: The column's name.
        formula: A formula whose mean over the density is the column. One in x, y and z is taken in space, as "x*y"
            gives ⟨xy⟩. One in kx, ky and kz is taken over the modes, as "abs(kx - 2) < 1" gives the share of the atoms
            in one diffraction order. Both may use t. It may be a Python function whose parameters are so named.
        function: In place of a formula: a function that takes the simulation and returns a number. It is called on
            every rank.
        acts_on: With a formula, the components over whose density the mean is taken. The default is all.
    """

    name: str
    formula: Any = None
    function: Any = None
    acts_on: Any = None


def _formula_of(scope: Scope, key: str, raw: object) -> NamedFunction:
    """An observable's formula, which stays in the case's units."""
    return read_function(scope, key, raw, dict.fromkeys(WAVENUMBERS[: scope.ndim], dims.LENGTH.raised(-1)), None)


def read_observables(scope: Scope, given: Any) -> tuple[MeanValue | FunctionObservable, ...]:
    found: list[MeanValue | FunctionObservable] = []
    for index, raw in enumerate(as_list(given)):
        table = Observable.parse(f"observable.{index}", raw)
        if not (table.name.isprintable() and table.name and table.name == table.name.strip()):
            raise InputError(f"observable.{index}.name: a name must be one line of text, with no space at its ends.")
        key = f"observable.{table.name}"
        if (table.formula is None) == (table.function is None):
            raise InputError(f"{key}: give either a formula or a function.")
        scope.note_typed(key, table.model_fields_set)
        found.append(_read_function(scope, key, table) if table.formula is None else _read_mean(scope, key, table))
    if found:
        scope.note("observable", str([observable.name for observable in found]))
    return tuple(found)


def _read_function(scope: Scope, key: str, table: Observable) -> FunctionObservable:
    if not callable(table.function):
        raise InputError(f"{key}.function: takes a Python function of the simulation. In a case file, use `formula`.")
    if table.acts_on is not None:
        raise InputError(f"{key}.acts_on: has no meaning with a function. Remove it.")
    try:
        inspect.signature(table.function).bind(None)
    except TypeError:
        raise InputError(f"{key}.function: must take one argument, the simulation.") from None
    except ValueError:  # a built-in has no signature to check
        pass
    scope.note(f"{key}.function", "a Python function")
    return FunctionObservable(table.name, table.function)


def _read_mean(scope: Scope, key: str, table: Observable) -> MeanValue:
    components = weights(scope, f"{key}.acts_on", table.acts_on, listed=True)
    function = _formula_of(scope, f"{key}.formula", table.formula)
    over_modes = not function.uses.isdisjoint(WAVENUMBERS)
    if over_modes and function.uses_position:
        raise InputError(
            f"{function.key}: uses both a position and a wavenumber, which have no common density. Use only one kind; "
            'for ⟨L_z⟩, see output.extras = ["angular_momentum"].'
        )
    if over_modes:
        points = named(some_wavenumbers(scope.grid), WAVENUMBERS)
    else:
        points = named(spread(probe_points(scope.grid, 512)))
    function.tried(t=scope.start, **points)
    values = function.real(t=scope.start, **points)
    if over_modes and not np.isfinite(values).all():
        raise InputError(f"{function.key}: is not finite for some mode, such as k = 0. Guard it with where(…).")
    if function.description is None:
        scope.note_function(function.key, lambda t: function(t=t, **points))
    return MeanValue(table.name, function, over_modes, components)
