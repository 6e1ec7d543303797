"""A moving frame, −u(t)·pψ. The box moves at the velocity u, so fluid at rest in the laboratory flows through it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import hypot

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.kinds import AxialTerm, RotationTerm
from pgpe.equation.term import RunSettings, TermSet
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.fields.functions import TimedArray
from pgpe.fields.grid import Grid
from pgpe.keys.signals import vector_signal
from pgpe.reading import dimensions as dims

KEYS = [TermKey("frame_velocity", "The velocity u of the box, which adds u·∇ψ to ∂ψ/∂t.")]


def read(keys: GivenKeys) -> list[TermRecipe]:
    speeds = keys.read("frame_velocity", vector_signal, unit=dims.SPEED)
    return [TermRecipe(MovingFrame, {"frame_velocity": TimedArray(tuple(zip(speeds, np.eye(keys.scope.ndim))))})]


@dataclass(frozen=True, eq=False)
class MovingFrame(AxialTerm):
    """Gives the mode k the frequency −u·k. Damping leads to rest in the laboratory, so it leaves this term alone."""

    frame_velocity: Array
    power, damped, in_ground_state, with_kinetic = 1, False, False, ("frame_velocity",)

    @property
    def acts(self) -> bool:
        return bool(self.frame_velocity.any())

    def coefficients(self, ndim: int, component: int = 0) -> Sequence[float]:
        return (-self.frame_velocity).tolist()

    def frame_speed(self, grid: Grid) -> float:
        return hypot(*self.frame_velocity)

    def conflicts(self, terms: TermSet, run: RunSettings) -> Iterator[str]:
        if terms.of(RotationTerm) and terms.at_any_time.of(MovingFrame)[0].frame_velocity[:2].any():
            yield "equation.frame_velocity: a rotating frame can move along z only. Move the potentials instead."
