"""The effective wall's formula: the potential U(d, H) that stands for a wall of height H, at the depth d behind its
edge.

    U(d, H) = (H⁻⁸ + 6⁻⁸)^(−1/8) · Σ c_j(s)·B(2(d − d_j)),    s = √H/(√H + 2)

Depths are in cells, and U and H in κ/h². B is the cubic B-spline, with a knot d_j every half cell. The c_j are 1 deep
in the wall, and polynomials in s near its edge. `python -m tools.walls fit` fits those, so that the grid's waves are
reflected and transmitted as the true wall's are, wherever the edge falls between two points.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from pgpe.arrays import Array

REACH = 3.5
"""U is zero before the depth −REACH, and level behind the depth REACH."""
TOP = 6.0
"""The plateau of a hard wall."""
KNOTS = np.arange(1 - REACH, REACH - 0.9, 0.5)
DEGREE = 6
COEFFICIENTS = Path(__file__).with_name("response.txt")


def plateau(height: Array) -> Array:
    """Give the level deep in a wall: the height itself while the grid's waves could pass over it, and at most TOP."""
    return (height**-8.0 + TOP**-8) ** -0.125


def splines(depth: Array) -> tuple[Array, Array]:
    """The splines at KNOTS along a new last axis, and the sum of those behind them, whose coefficients are 1."""
    beyond = KNOTS[-1] + 0.5 * np.arange(1, 5)
    u = 2 * abs(np.minimum(depth, REACH)[..., None] - np.append(KNOTS, beyond))
    values = (np.maximum(2 - u, 0) ** 3 - 4 * np.maximum(1 - u, 0) ** 3) / 6
    return values[..., : len(KNOTS)], values[..., len(KNOTS) :].sum(-1)


def polynomials(hardness: Array) -> Array:
    """The polynomials of √H/(√H + 2), along a new last axis."""
    return chebvander(2 * hardness - 1, DEGREE)


@cache
def table() -> Array:
    """U over the plateau, at evenly spaced values of √H/(√H + 2) from 0 to 1, and depths from −REACH to REACH."""
    fitted, rest = splines(np.linspace(-REACH, REACH, 897))
    return np.ascontiguousarray(polynomials(np.linspace(0, 1, 129)) @ np.loadtxt(COEFFICIENTS) @ fitted.T + rest)
