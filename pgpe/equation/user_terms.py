"""The key `terms`: instances of a user's own subclasses of those in `base_classes.py`.

Each is tried on a few made-up values before the run, so that a mistake in it gets a message and not a wrong answer.
The same values tell a resumed run whether the term is still the same.
"""

from collections.abc import Callable
from typing import Any

from pgpe.equation.base_classes import DispersionTerm, LocalTerm, LossTerm, NonlocalTerm
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.equation.user_local import read_local, read_loss
from pgpe.equation.user_spectral import read_dispersion, read_nonlocal
from pgpe.errors import InputError
from pgpe.keys.scope import Scope, as_list
from pgpe.reading.suggest import brief

KEYS = [TermKey("terms", "Instances of your own subclasses of LocalTerm, NonlocalTerm, DispersionTerm or LossTerm.")]


def read(keys: GivenKeys) -> list[TermRecipe]:
    if "terms" not in keys:
        return []
    scope, recipes, given = keys.scope, [], as_list(keys["terms"])
    readers: dict[type, Callable[[Scope, str, Any], TermRecipe]] = {
        LocalTerm: read_local,
        LossTerm: read_loss,
        DispersionTerm: read_dispersion,
        NonlocalTerm: read_nonlocal,
    }
    for i, term in enumerate(given):
        key = f"equation.terms.{i}"
        kinds = [kind for kind in readers if isinstance(term, kind)]
        if isinstance(term, type):
            raise InputError(f"{key}: is a class. Give an instance of it, as in {term.__name__}().")
        if len(kinds) != 1:
            raise InputError(
                f"{key}: expected an instance of a subclass of just one of LocalTerm, NonlocalTerm, DispersionTerm and "
                f"LossTerm, but found {brief(term)}. Only a Python script can give one."
            )
        recipes.append(readers[kinds[0]](scope, key, term))
    if given:
        scope.note("equation.terms", str(len(given)), shown="")
    return recipes
