"""Solve a symmetric system that may be indefinite or singular, with vectors that are divided among the ranks.

This is MINRES with a positive preconditioner (Paige and Saunders, SIAM J. Numer. Anal. 12 (1975) 617). Lanczos's
recurrence makes the operator tridiagonal, and plane rotations solve that system by least squares as it grows.
"""

from collections.abc import Callable
from math import hypot, sqrt

import numpy as np

from pgpe.arrays import Array

Operator = Callable[[Array], Array]


def minres(
    apply: Operator, precondition: Operator, dot: Callable[[Array, Array], float], given: Array, aim: float, most: int
) -> Array:
    """Solve apply(x) = given, until the residual has fallen by the factor `aim` or for at `most` so many iterations."""
    solution, direction, earlier_direction, earlier = (np.zeros_like(given) for _ in range(4))
    vector, softened = given, precondition(given)
    left = start = length = sqrt(max(dot(vector, softened), 0))
    turn = earlier_turn = 1.0, 0.0
    for _ in range(most):
        if abs(left) <= aim * start or not length > 0:
            break
        vector, softened = vector / length, softened / length
        following = apply(softened)
        diagonal = dot(softened, following)
        following -= diagonal * vector + length * earlier
        next_softened = precondition(following)
        next_length = sqrt(max(dot(following, next_softened), 0))
        # The last two rotations act on the new column of the tridiagonal matrix, and a new one removes its last entry.
        top, above = earlier_turn[1] * length, earlier_turn[0] * length
        above, diagonal = turn[0] * above + turn[1] * diagonal, turn[0] * diagonal - turn[1] * above
        if not (pivot := hypot(diagonal, next_length)):
            break
        earlier_turn, turn = turn, (diagonal / pivot, next_length / pivot)
        earlier_direction, direction = direction, (softened - above * direction - top * earlier_direction) / pivot
        solution += turn[0] * left * direction
        left *= -turn[1]
        earlier, vector, softened, length = vector, following, next_softened, next_length
    return solution
