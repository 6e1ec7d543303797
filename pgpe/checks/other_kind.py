"""Tell whether Newton's method has landed on a state of another kind than its guess.

The kind of a state is told by its vortices, by its solitons, and by the pattern of its phase.
"""

from collections.abc import Sequence

import numpy as np

from pgpe.arrays import Array
from pgpe.diagnostics.component_state import ComponentState
from pgpe.diagnostics.vortices import vortex_totals
from pgpe.fields.field import Field

_SAME_PHASES = 0.7
"""The least mean cosine of the difference between two phases of one kind."""


def _notches(n: Array) -> int:
    """Count the places on a line where the density falls below a quarter of what it reaches on both sides."""
    banks = np.minimum(np.maximum.accumulate(n), np.maximum.accumulate(n[::-1])[::-1])
    is_deep = (n < banks / 4) & (banks > 0.02 * n.max())
    return int((is_deep[1:] & ~is_deep[:-1]).sum())


def features(state: ComponentState) -> dict[str, float]:
    """Measure one component's vortices or solitons, and how much its density varies."""
    space = state.space
    n = abs(space.shared(Field).scalar.values_of(state.modes)) ** 2
    low, high = space.sharers.span(n)
    found = {"notches": float(_notches(n))} if space.grid.ndim == 1 else vortex_totals(state)
    return found | {"contrast": 1 - low / high if high else 0.0}


def _difference(before: dict[str, float], after: dict[str, float]) -> str | None:
    counts = [[int(own.get(f"vortices_{sign}", 0)) for sign in ("positive", "negative")] for own in (before, after)]
    if counts[0] != counts[1]:
        return "the guess has {} positive and {} negative vortices, and it has {} and {}".format(*counts[0], *counts[1])
    lengths = [own.get("vortex_length", 0) for own in (before, after)]
    if max(lengths) > 3 * min(lengths):
        return "the guess has vortices of the length {:.3g}, and it has {:.3g}".format(*lengths)
    if after.get("notches", 0) < before.get("notches", 0):
        return f"the guess has {before['notches']:.0f} solitons or nodes, and it has {after['notches']:.0f}"
    if before["contrast"] > 0.5 and after["contrast"] < 1e-6:
        return "it is uniform"
    return None


def other_kind(guess: Array, before: Sequence[dict[str, float]], found: Sequence[ComponentState]) -> str | None:
    """Say how the state that was found differs in kind, if it does. `before` has the guess's `features`."""
    space = found[0].space
    work, masses = space.shared(Field).scalar, np.array([space.inner(own.modes, own.modes) for own in found])
    for part, earlier, state, mass in zip(guess, before, found, masses):
        if mass < 1e-10 * masses.sum():
            if space.inner(part, part) > 1e-3 * space.inner(guess, guess):
                return "one of the guess's components is empty in it"
            continue
        if difference := _difference(earlier, features(state)):
            return difference
        product = work.values_of(part).conj() * work.values_of(state.modes)
        if abs(space.integral(product.sum())) < _SAME_PHASES * space.integral(abs(product).sum()):
            return "its phase has another pattern"
    return None
