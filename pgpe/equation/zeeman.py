"""The Zeeman energy of a spinor, −p·m + q·m² for its levels m."""

import numpy as np

from pgpe.equation.coupling import Coupling
from pgpe.equation.spin_algebra import levels
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.errors import InputError
from pgpe.fields.functions import TimedArray
from pgpe.keys.scope import is_list
from pgpe.keys.signals import signal
from pgpe.reading import dimensions as dims
from pgpe.reading.suggest import brief

KEYS = [TermKey("zeeman", "[p, q]: the linear and the quadratic Zeeman shift, in −p·m + q·m².", needs=("spin",))]


def read(keys: GivenKeys) -> list[TermRecipe]:
    if "zeeman" not in keys:
        return []
    key, raw = "equation.zeeman", keys["zeeman"]
    if not is_list(raw) or len(raw) != 2:
        raise InputError(f"{key}: expected [p, q], the linear and the quadratic shift, but found {brief(raw)}.")
    p, q = (signal(keys.scope, f"{key}[{name}]", item, unit=dims.ENERGY) for name, item in zip("pq", raw))
    m = levels(keys.scope.spin).astype(float)
    shifts = TimedArray(((p, np.diag(0 - m)), (q, np.diag(m**2))))
    return [TermRecipe(Zeeman, {"coupling": shifts})]


class Zeeman(Coupling):
    """A diagonal coupling with a column of its own."""

    column = "zeeman_energy"
