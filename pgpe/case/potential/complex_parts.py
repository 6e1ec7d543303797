"""Take a [[potential]] table with a complex amplitude or profile apart, into two real ones: V and W of V + iW."""

import inspect
from contextlib import suppress
from functools import wraps
from math import inf
from typing import Any

import numpy as np

from pgpe.arrays import spread
from pgpe.case.potential.base import PotentialSection
from pgpe.errors import InputError, PgpeError
from pgpe.fields.functions import sample_times
from pgpe.keys.components import is_formula
from pgpe.keys.scope import Scope, is_list
from pgpe.potentials.sampling import probe_points
from pgpe.potentials.terms import RoughTerm, SmoothTerm

Built = SmoothTerm | RoughTerm


def _is_complex(scope: Scope, raw: Any, of_position: bool) -> bool:
    """Whether a value has an imaginary part. One that cannot be read has none, and gets its message later."""
    x = spread(probe_points(scope.grid, 512)) if of_position else []
    if is_formula(raw):
        with suppress(PgpeError):
            function = scope.formula(raw, [*scope.grid.names, "t"]).function
            return np.iscomplexobj(function(t=np.float64(scope.start), **dict(zip(scope.grid.names, x or np.ones(3)))))
        return False
    with suppress(Exception):  # a user's function may raise anything
        if not callable(raw):
            return bool(np.iscomplexobj(raw) and np.any(np.imag(raw)))
        if not of_position:
            return any(isinstance(raw(t), complex) for t in sample_times(scope.start, max(scope.end, scope.start + 1)))
        return np.iscomplexobj(raw(*x, t=scope.start) if "t" in inspect.signature(raw).parameters else raw(*x))
    return False


def _part(raw: Any, name: str) -> Any:
    """The "real" or the "imag" part of a value, in the same form."""
    take = getattr(np, name)
    if isinstance(raw, str):
        return f"{name}({raw})"
    if callable(raw):
        return wraps(raw)(lambda *values, **named: take(raw(*values, **named)))
    return take(raw) if is_list(raw) else float(take(raw))


def build_parts(scope: Scope, key: str, table: PotentialSection) -> tuple[Built, Built | None]:
    """Build the real part of a term, and its imaginary part if it has one."""
    given = {name: getattr(table, name, None) for name in ("amplitude", "profile")}
    names = [name for name, raw in given.items() if _is_complex(scope, raw, of_position=name == "profile")]
    if scope.earlier or not names:  # the earlier releases took only values whose imaginary part is zero
        return table._build(scope, key, scope.grid), None
    if len(names) > 1:
        raise InputError(f"{key}: amplitude and profile multiply, and only one of them may be complex.")
    if isinstance(table.during, str):
        raise InputError(f"{key}.during: a ground state feels no imaginary part, so such a term cannot prepare one.")

    def built(part: str) -> Built:
        return table.model_copy(update={names[0]: _part(given[names[0]], part)})._build(scope, key, scope.grid)

    imaginary = built("imag")
    if inf in map(imaginary.amplitude.tried, sample_times(scope.start, scope.end)):
        raise InputError(f"{key}.amplitude: an imaginary part must be finite. A very strong one reflects like a wall.")
    scope.move_note(f"{key}.{names[0]}", f"{key}.{names[0]}.imag")
    return built("real"), imaginary
