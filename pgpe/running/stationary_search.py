"""Make the state that `initial.stationary` asks for: the guess, with its ground state and vortices, and then Newton's
method.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.checks.other_kind import features, other_kind
from pgpe.diagnostics.component_state import ComponentState
from pgpe.errors import InputError
from pgpe.fields.field import Field
from pgpe.parallel.notices import Notices
from pgpe.running.initial_state import shape_state
from pgpe.stationary.ground_state import GroundStateSearch
from pgpe.stationary.linearised import Linearised
from pgpe.stationary.newton import NewtonSearch


def linearised(problem: Problem, state: Field, holds_mu: bool = True) -> Linearised:
    """The run's equation at its start. It holds the initial chemical potential if there is one, and `holds_mu`."""
    mass, mu = state.space.inner(state.modes, state.modes), problem.initial.chemical_potential if holds_mu else None
    return Linearised(state.space, problem.model, problem.time.start, mass, mu)


class StationarySearch:
    """Has what a job and a checkpoint need of a search, as `GroundStateSearch` does.

    `ground` is the search that makes the guess, if there is one. `look` gives the state's components.
    """

    def __init__(
        self,
        problem: Problem,
        state: Field,
        ground: GroundStateSearch | None,
        look: Callable[[], list[ComponentState]],
        notices: Notices,
    ) -> None:
        self._problem, self._state, self._ground, self._look, self._notices = problem, state, ground, look, notices
        self._guess: Array | None = None
        self._ground_report: dict[str, Any] = {}

    @cached_property
    def _newton(self) -> NewtonSearch:
        return NewtonSearch(linearised(self._problem, self._state), self._state.modes)

    @property
    def _present(self) -> GroundStateSearch | NewtonSearch:
        return self._ground or self._newton

    @property
    def subject(self) -> str:
        return self._ground.subject if self._ground else "stationary state"

    @property
    def iterations(self) -> int:
        return self._present.iterations

    @property
    def residual(self) -> float:
        return self._present.residual

    @property
    def arrays(self) -> dict[str, Array]:
        if self._ground:
            return self._ground.arrays
        return {} if self._guess is None else {"guess": self._guess}

    @property
    def numbers(self) -> dict[str, float]:
        return self._present.numbers

    def restore_saved(self, numbers: Mapping[str, float]) -> None:
        """Take up the numbers. The `arrays` that are to be filled are known only after this."""
        if self._ground and "iterations" in numbers:
            self._ground.restore_saved(numbers)
        else:
            self._ground, self._guess = None, self._state.space.new_modes(self._state.space.components)
            self._newton.numbers |= numbers

    def report(self) -> dict[str, Any]:
        return self._ground_report | {"stationary": {"iterations": self.iterations, "residual": self.residual}}

    def run(self, between: Callable[[], None] = lambda: None) -> None:
        problem, state = self._problem, self._state
        if self._ground:
            self._ground.run(between)
            self._ground_report, self._ground = self._ground.report(), None
        if self._guess is None:
            shape_state(state, problem.initial, problem.model)
            self._guess = state.space.new_modes(state.space.components)
            self._guess[...] = state.modes
        if not state.space.inner(state.modes, state.modes):
            raise InputError("initial.stationary: the guess is zero everywhere. Give it some values.")
        self._newton.run(between)
        found = np.array(state.modes)
        state.modes[...] = self._guess
        before = [features(own) for own in self._look()]
        state.modes[...] = found
        if difference := other_kind(self._guess, before, self._look()):
            self._notices.warn(
                "stationary",
                f"initial.stationary: the state that was found is of another kind than the guess: {difference}. "
                "Give a closer guess, or check that such a state can stand still in this frame.",
            )


Search = GroundStateSearch | StationarySearch
