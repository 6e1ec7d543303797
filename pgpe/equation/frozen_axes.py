"""Axes that the domain lacks because a tight trap holds the cloud in its ground state there.

This is no term of its own. Averaging over that Gaussian, of width ℓ = √(ħ/mω), multiplies the coefficient of n^p by
(πℓ²)^(−p/2)/√(p + 1) for each such axis.
"""

from collections.abc import Mapping
from math import pi, sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.errors import InputError
from pgpe.fields.grid import AXIS_NAMES
from pgpe.keys.scope import pick
from pgpe.reading import dimensions as dims

KEYS = [TermKey("frozen", 'The trap frequency of each axis that the domain lacks, as in {"z": "1 kHz"}.')]


def read(keys: GivenKeys) -> list[TermRecipe]:
    if "frozen" in keys and "dipolar" not in keys:
        keys.require_units("frozen")
    frequencies(keys)
    return []


def frequencies(keys: GivenKeys) -> dict[str, float]:
    """The frozen traps' frequencies in cycles, by axis. Empty if the key is not given."""
    return keys.once(required_frequencies) if "frozen" in keys else {}


def required_frequencies(keys: GivenKeys) -> dict[str, float]:
    """Read the frozen traps' frequencies for a key that needs one for every axis that the domain lacks."""
    scope, key = keys.scope, "equation.frozen"
    raw, missing = {} if keys["frozen"] is None else keys["frozen"], AXIS_NAMES[scope.ndim :]
    if not isinstance(raw, Mapping) or sorted(pick(key, name, AXIS_NAMES) for name in raw) != list(missing):
        example = ", ".join(f'{name} = "1 kHz"' for name in missing)
        raise InputError(f"{key}: give a trap for each axis that the domain lacks, and no other: {{ {example} }}.")
    return {name: scope.number(f"{key}.{name}", f, above=0, unit=dims.FREQUENCY) for name, f in raw.items()}


def widths(kinetic: float, frozen: Mapping[str, float]) -> list[float]:
    """Each frozen trap's ℓ, for an atom of that κ."""
    return [sqrt(kinetic / (pi * frozen[axis])) for axis in sorted(frozen)]


def reduction(keys: GivenKeys, kinetic: float, exponent: float) -> float:
    """The factor that takes the coefficient of n^exponent from 3D to the domain's dimension."""
    frozen = keys.once(required_frequencies)
    return float(
        np.prod([(pi * width**2) ** (-exponent / 2) / sqrt(exponent + 1) for width in widths(kinetic, frozen)])
    )


def pair_reductions(keys: GivenKeys) -> Array:
    """The same for a term in the product of two components' densities, for each pair of them."""
    means = np.add.outer(keys.scope.kinetics, keys.scope.kinetics) / 2
    return np.vectorize(lambda kinetic: reduction(keys, kinetic, 1))(means)
