"""Find the stationary state nearest to a guess, whether or not it is a minimum of the energy, by Newton's method.

Each step solves A·d = −F(ψ) by MINRES, only as exactly as the residual warrants (Dembo, Eisenstat and Steihaug, SIAM J.
Numer. Anal. 19 (1982) 400). The step keeps the held masses, and leaves out the turns of the phase, on which A vanishes.
The line search asks for a residual below the greatest of the last few (Grippo, Lampariello and Lucidi, SIAM J. Numer.
Anal. 23 (1986) 707). A vortex or a soliton that has to move could only creep if each step had to lower it.

A rough guess has much energy in short waves and in walls, and Newton's method may take that for a sign of a far more
excited state. So some steps of steepest descent come first, which end before they would lead away from a saddle.
"""

from collections.abc import Callable, Sequence
from math import isfinite, sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import NumericalError
from pgpe.stationary.linearised import Linearised
from pgpe.stationary.minres import minres

_FURTHEST, _SURELY_SAFE = 0.4, 0.05
"""The most that a step may change ψ anywhere, over its peak; and a change that is taken whatever the residual does."""
_REMEMBERED = 4
_MOST_DOWNHILL, _NEAR = 200, 1e-5
"""The most steps downhill before one of Newton's, and the relative residual below which there are none."""
_MOST_STEPS, _MOST_INNER = 200, 600
_PATIENCE = 40
"""The search has failed if this many steps do not halve the least residual."""
_SOFT = 1e-9
"""A relative residual that is accepted if eight more steps gain nothing."""


def solve(equation: Linearised, given: Array, aim: float, fixed: Sequence[Array] = ()) -> Array:
    """Solve A·d = given among the changes that keep what the equation holds, and are orthogonal to the `fixed` fields.

    Those must be orthonormal, and be such changes themselves.
    """

    def restricted(vector: Array) -> Array:
        return without(equation, vector, excluded)

    excluded = [*held_directions(equation), *fixed]
    return minres(
        lambda vector: restricted(equation.apply(vector)),
        lambda vector: restricted(equation.precondition(vector)),
        equation.dot,
        restricted(given.copy()),
        aim,
        _MOST_INNER,
    )


def held_directions(equation: Linearised) -> list[Array]:
    """The orthonormal fields that would turn a phase, or change a mass that is held."""
    return [*(1j * turn for turn in equation.turns), *(equation.turns if equation.held_mu is None else ())]


def without(equation: Linearised, vector: Array, directions: Sequence[Array]) -> Array:
    """Take from a vector, in place, its parts along some orthonormal fields."""
    for direction in directions:
        vector -= equation.dot(direction, vector) * direction
    return vector


def inner_aim(equation: Linearised) -> float:
    """How far to solve the linear system: roughly at first, and at the end no further than round-off."""
    size = equation.size
    return min(0.1, max(0.1 * sqrt(size / equation.scale), 0.1 * equation.round_off / size))


class NewtonSearch:
    """Iterates on `modes`, in place. They and `numbers` are all that it remembers."""

    def __init__(self, equation: Linearised, modes: Array) -> None:
        self.equation, self._modes, self.residual = equation, modes, float("inf")
        self.numbers = {"steps": 0.0, "least": 1e300, "least at": 0.0} | {f"merit {n}": 0.0 for n in range(_REMEMBERED)}

    @property
    def iterations(self) -> int:
        return int(self.numbers["steps"])

    def run(self, between: Callable[[], None] = lambda: None) -> None:
        """Search to the end. `between` is called before every step, when the search could be saved."""
        equation, numbers, psi = self.equation, self.numbers, np.ascontiguousarray(self._modes).copy()
        masses = equation.masses(psi)
        while True:
            equation.move_to(psi)
            self.residual = size = equation.size
            if not isfinite(size):
                raise NumericalError("No stationary state was found: the search overflowed. Check the guess's size.")
            if equation.mass < 1e-8 * masses.sum():
                raise NumericalError(
                    "No stationary state was found: the search fell to ψ = 0. There may be no such state at this "
                    "initial.chemical_potential. Change that, or give a guess of the right density."
                )
            if size < numbers["least"] / 2:
                numbers["least"], numbers["least at"] = size, self.iterations
            idle = self.iterations - numbers["least at"]
            if size <= equation.round_off or (idle >= 8 and size <= _SOFT * equation.scale):
                return
            if idle >= _PATIENCE or self.iterations >= _MOST_STEPS:
                raise NumericalError(
                    f"No stationary state was found: after {self.iterations} steps of Newton's method the residual is "
                    f"{size:.2g}, and at best it was {numbers['least']:.2g}. There may be none near the guess, as "
                    "above a critical speed. Give a closer guess, or follow a known state here with `pgpe branch`."
                )
            between()
            self._modes[...] = psi = self._step(self._relaxed(psi, masses), masses)
            numbers["steps"] += 1

    def _merit(self) -> float:
        """The residual's size, with the short waves and the walls weighed down as they are in MINRES."""
        equation = self.equation
        return sqrt(max(equation.dot(equation.residual, equation.precondition(equation.residual)), 0) / equation.mass)

    def _relaxed(self, psi: Array, masses: Array) -> Array:
        """Go downhill in energy for as long as that lowers the residual too. The equation is left at the result."""
        equation, best, least, since = self.equation, psi, float("inf"), 0
        for _ in range(_MOST_DOWNHILL):
            downhill = without(equation, equation.precondition(-equation.residual), held_directions(equation))
            slope = -equation.dot(equation.residual, downhill)
            since += 1
            if slope / equation.mass < 0.98 * least:
                best, least, since = psi, slope / equation.mass, 0
            if since >= _REMEMBERED or equation.size < _NEAR * equation.scale:
                break
            curvature = equation.dot(downhill, equation.apply(downhill))
            stride = _FURTHEST * equation.largest(psi) / equation.largest(downhill)
            # Stopping short of the line's minimum keeps the descent from zigzagging.
            stride = min(stride, 1.0, 0.7 * slope / curvature if curvature > 0 else 1.0)
            equation.move_to(psi := equation.with_masses(psi + stride * downhill, masses))
        if best is not psi:
            equation.move_to(best)
        return best

    def _newton_change(self, fixed: Sequence[Array] = ()) -> tuple[Array, float]:
        """Newton's step from where the equation stands, cut to the furthest allowed; and how far it goes."""
        equation = self.equation
        change = solve(equation, -equation.residual, inner_aim(equation), fixed)
        reach = equation.largest(change) / equation.largest(equation.psi)
        return (change * (_FURTHEST / reach), _FURTHEST) if reach > _FURTHEST else (change, reach)

    def _step(self, psi: Array, masses: Array) -> Array:
        """Take one step with its line search.

        Adding a field moves a vortex or a soliton only to first order, and distorts it. So a step that seems too long
        first gets two corrections at right angles to it, which mend that.
        """
        equation, numbers = self.equation, self.numbers
        numbers[f"merit {self.iterations % _REMEMBERED}"] = self._merit()
        allowed = max(numbers[f"merit {n}"] for n in range(_REMEMBERED))
        change, reach = self._newton_change()
        while reach > _SURELY_SAFE:
            equation.move_to(equation.with_masses(psi + change, masses))
            for corrections in range(3):
                if self._merit() < (
                    allowed if corrections == 2 else numbers[f"merit {self.iterations % _REMEMBERED}"] / 2
                ):
                    return equation.psi
                if corrections < 2:
                    along = without(equation, change.copy(), held_directions(equation))
                    across = self._newton_change([along / equation.norm(along)])[0]
                    equation.move_to(equation.with_masses(equation.psi + across, masses))
            change, reach = change / 2, reach / 2
        return equation.with_masses(psi + change, masses)
