"""Sines and cosines of small angles in vector registers, by Taylor's series in the squared angle."""

import math
from typing import Any

from pgpe.fields.compiling import inline

LARGEST_SQUARE = 0.1
"""The squared angle up to which these series reach round-off."""
_SINC = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7))
_VERSINE = tuple((-1) ** n / math.factorial(2 * n + 2) for n in range(7))


@inline
def _polynomial(c: tuple[float, ...], s: Any) -> Any:
    return c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * (c[5] + s * c[6])))))


@inline
def sinc_of(square: Any) -> Any:
    """Give sin(θ)/θ, from θ²."""
    return _polynomial(_SINC, square)


@inline
def versine_of(square: Any) -> Any:
    """Give (1 − cos θ)/θ², from θ²."""
    return _polynomial(_VERSINE, square)
