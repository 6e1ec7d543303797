"""Values that come once for each component, or for each pair of them."""

from collections.abc import Mapping
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np

from pgpe.errors import InputError, blame
from pgpe.fields.functions import ZERO, Signal, TimedArray, sample_times
from pgpe.keys.scope import Scope, as_list, is_list
from pgpe.keys.signals import require_function_of_time, signal
from pgpe.keys.table_columns import names_table
from pgpe.reading.dimensions import Dimension
from pgpe.reading.suggest import brief, suggestion

MOST = 64


def flag(scope: Scope, key: str, raw: object) -> bool:
    if not isinstance(raw, bool):
        raise InputError(f"{key}: expected true or false, but found {brief(raw)}.")
    scope.note(key, "true" if raw else "not set")
    return raw


def read_names(scope: Scope, key: str, raw: Any) -> tuple[str, ...]:
    if raw is None:
        return scope.components
    if (
        not is_list(raw)
        or not 0 < len(raw) <= MOST
        or not all(isinstance(n, str) and n.isprintable() and n for n in raw)
    ):
        raise InputError(f'{key}: expected a list of up to {MOST} names, such as ["a", "b"], but found {brief(raw)}.')
    if len({name.lower() for name in raw}) < len(raw):
        raise InputError(f"{key}: two components have the same name. Give each its own.")
    if scope.components and tuple(raw) != scope.components:
        raise InputError(f"{key}: with a spin, the components are {', '.join(scope.components)}. Remove this key.")
    scope.components = tuple(map(str, raw))
    scope.note(key, str(list(raw)))
    return scope.components


def number_of(names: tuple[str, ...], key: str, name: object) -> int:
    lowered = [own.lower() for own in names]
    if str(name).lower() not in lowered:
        hint = suggestion(str(name), names) if names else "Name them in equation.components."
        raise InputError(f"{key}: no component is named {brief(name)}. {hint}")
    return lowered.index(str(name).lower())


def per_component(scope: Scope, key: str, raw: Any, spread: bool = False) -> list[tuple[str, Any]]:
    """A key and a value for each component. With `spread`, one value stands for all."""
    names = scope.components
    if not is_list(raw) and (spread or len(names) < 2):
        return [(key, raw)] * (len(names) or 1)
    if not names:
        raise InputError(f"{key}: a list needs equation.components. For one component, give one value.")
    if not is_list(raw) or len(raw) != len(names):
        raise InputError(
            f"{key}: {brief(raw)} does not match the {len(names)} components. "
            f"Give a list with one entry for each: [{', '.join(names)}]."
        )
    return [(f"{key}[{name}]", item) for name, item in zip(names, raw)]


def weights(scope: Scope, key: str, raw: Any, listed: bool = False) -> tuple[float, ...]:
    """Read `acts_on` as a weight for each component: from a list of names, or unless they must be `listed`, from a
    table.
    """
    found = [1.0 if raw is None else 0.0] * (len(scope.components) or 1)
    given: Mapping[str, Any] = {}
    if isinstance(raw, Mapping):
        given = raw
    elif raw is not None:
        given = dict.fromkeys(map(str, as_list(raw)), 1)
    if listed and isinstance(raw, Mapping):
        raise InputError(f"{key}: takes no weights here. Give a list of components.")
    for name, weight in given.items():
        found[number_of(scope.components, key, name)] = scope.number(key, weight)
    if not any(found):
        raise InputError(f"{key}: leaves no component to act on. Name one.")
    scope.note(key, "not set" if raw is None else str(found))
    return tuple(found)


def complex_signal(scope: Scope, key: str, raw: Any, unit: Dimension) -> tuple[Signal, Signal]:
    """The real and the imaginary part of an entry that may be complex."""
    if names_table(raw) or isinstance(raw, bool) or not (callable(raw) or isinstance(raw, str | complex)):
        return signal(scope, key, raw, unit=unit), ZERO
    if callable(raw):
        require_function_of_time(scope, key, raw)
        both: Any = lambda t: np.real(raw(t)), lambda t: np.imag(raw(t))
    elif isinstance(raw, str):
        with blame(key):  # so that a mistake is quoted as it was typed
            scope.formula(raw, "t")
            scope.factor(raw, unit)
        both = f"real({raw})", f"imag({raw})"
    else:
        both = raw.real, raw.imag
    parts = signal(scope, key, both[0], unit=unit), signal(scope, f"{key}.imag", both[1], unit=unit)
    if parts[1] == ZERO:
        scope.note(f"{key}.imag", "0.0", shown="")
    return parts


def is_formula(raw: object) -> bool:
    return isinstance(raw, str) and not names_table(raw)


def matrix_entries(scope: Scope, key: str, raw: Any) -> dict[tuple[int, int], tuple[str, Any]]:
    """A key and a value for each row and column of a matrix over the components."""
    names, count = scope.components, len(scope.components)
    if not names:
        raise InputError(f"{key}: a matrix needs equation.components. Name them, or give one value.")
    if not is_list(raw) or len(raw) != count or not all(is_list(row) and len(row) == count for row in raw):
        raise InputError(f"{key}: {count} components need a {count}×{count} matrix, but found {brief(raw)}.")
    return {(j, k): (f"{key}[{names[j]}, {names[k]}]", raw[j][k]) for j, k in product(range(count), repeat=2)}


def unlike_its_mirror(scope: Scope, key: str, j: int, k: int, t: float, hermitian: bool = True) -> str:
    """The message for an entry that keeps a matrix from being Hermitian, or symmetric, at time t."""
    names, when = scope.components, f" at t = {t:.6g}" if t != scope.start else ""
    fault = f"must be {'the complex conjugate of' if hermitian else 'equal to'} that for {names[k]}, {names[j]}"
    return (
        f"{key}: is not {'Hermitian' if hermitian else 'symmetric'}{when}: the entry for {names[j]}, "
        f"{names[k]} {fault if j < k else 'must be real'}."
    )


def matrix(scope: Scope, key: str, raw: Any, unit: Dimension, hermitian: bool = False) -> TimedArray:
    """Read a symmetric or a Hermitian matrix over the components, whose entries may follow the time."""
    count = len(scope.components)
    entries = {
        place: complex_signal(scope, *item, unit) if hermitian else (signal(scope, *item, unit=unit), ZERO)
        for place, item in matrix_entries(scope, key, raw).items()
    }
    times = sample_times(scope.start, scope.end if scope.end > scope.start else scope.start + 1)
    values = {
        place: np.array([complex(re.tried(t), im.tried(t)) for t in times]) for place, (re, im) in entries.items()
    }
    parts, slack = [], 1e-12 * np.nanmax(np.abs(list(values.values())))
    for j, k in combinations_with_replacement(range(count), 2):
        if (wrong := abs(values[j, k] - values[k, j].conj()) > slack).any():
            raise InputError(unlike_its_mirror(scope, key, j, k, times[wrong.argmax()], hermitian))
        for part, value in zip(entries[j, k], (1.0, 1j)[: 1 + (j < k and hermitian)]):
            basis = np.zeros((count, count), type(value))
            basis[k, j], basis[j, k] = np.conj(value), value
            parts.append((part, basis))
    return TimedArray(tuple(part for part in parts if part[0] != ZERO) or tuple(parts[:1]))
