"""Ground states at fixed mass, in the laboratory's frame and without losses."""

from collections.abc import Callable
from math import isfinite

from pgpe.diagnostics.basic import high_mode_share
from pgpe.errors import NumericalError
from pgpe.ground_state.landscape import Landscape
from pgpe.ground_state.methods import ConjugateGradient, Descent, GradientFlow
from pgpe.hamiltonian import Hamiltonian
from pgpe.problem import Search
from pgpe.space import Field

METHODS: dict[str, type[Descent]] = {"pcg": ConjugateGradient, "gfdn": GradientFlow}

_COLLAPSED = 1e-2
"""The share of the mass in the highest modes from which an attractive state counts as collapsed."""


class GroundStateSearch:
    """Iterates on `state` until the residual meets the tolerance."""

    def __init__(self, hamiltonian: Hamiltonian, state: Field, mass: float, settings: Search) -> None:
        self._state, self._settings = state, settings
        self._landscape = Landscape(hamiltonian, mass)
        self._landscape.guess(state)
        self.method = METHODS[settings.method](self._landscape)
        self.iterations, self.residual = 0, float("inf")

    def run(self, between: Callable[[], None] = lambda: None) -> None:
        """`between` is called before every iteration, when the search could be saved."""
        land, modes, settings = self._landscape, self._state.modes, self._settings
        while True:
            between()
            level = land.evaluate(modes)
            self.residual = level.residual
            tolerance = settings.tolerance or land.attainable(level)
            self._check(level.residual)
            if level.residual <= tolerance:
                return
            if self.iterations >= settings.max_iterations:
                raise NumericalError(
                    f"The ground state did not converge: after {self.iterations} iterations of {settings.method} "
                    f"the residual is {level.residual:.2g}, above the tolerance of {tolerance:.2g}. "
                    "Raise ground_state.max_iterations or ground_state.tolerance."
                )
            self.method.improve(modes, level)
            self.iterations += 1

    def _check(self, residual: float) -> None:
        land = self._landscape
        if not isfinite(residual):
            raise NumericalError(
                "The ground state did not converge: the search overflowed. Check the size of the potential and of beta."
            )
        attractive = land.beta < 0 and land.space.grid.ndim > 1 and self.iterations > 10
        if attractive and high_mode_share(land.space, self._state.modes) > _COLLAPSED:
            raise NumericalError(
                f"The ground state collapses: with beta·mass = {land.beta * land.mass:.4g} the cloud shrinks to "
                "the size of a cell. Weaken the attraction or lower the mass; if a state that small is "
                "expected, raise domain.points."
            )
