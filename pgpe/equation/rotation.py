"""A rotating frame, −Ω·L_z ψ with L_z = −i(x∂_y − y∂_x). The box turns counter-clockwise about the origin.

The term commutes with the kinetic term, and is stepped with it. It is not periodic, so ψ must vanish at the faces.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import pi

import numpy as np

from pgpe.arrays import Array, Index, spread
from pgpe.equation.kinds import RotationTerm
from pgpe.equation.rates import Rates
from pgpe.equation.term import TermSet, Wavefunction
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.errors import InputError, NumericalError
from pgpe.fields.field import Field
from pgpe.fields.functions import ZERO
from pgpe.fields.grid import Grid
from pgpe.fields.space import Space
from pgpe.keys.signals import signal
from pgpe.reading import dimensions as dims

KEYS = [TermKey("rotation", "The frame's angular velocity Ω about z, which adds −Ω·L_z ψ.")]
_AT_THE_FACE, _FILLS, _WITH_NOISE = 1e-5, 0.05, 0.5
"""The mass on a face, as a share of that on the fullest plane. Noise puts a thin gas even inside walls."""


def read(keys: GivenKeys) -> list[TermRecipe]:
    if "rotation" not in keys:
        return []
    rotation = keys.read("rotation", signal, unit=dims.TURNING)
    if rotation != ZERO and keys.scope.ndim == 1:
        raise InputError("equation.rotation: nothing can turn in 1D. Remove the key.")
    return [TermRecipe(Rotation, {"rotation": rotation})]


@dataclass(frozen=True)
class Rotation(RotationTerm):
    """The rotating frame, at the angular velocity Ω = `rotation`."""

    rotation: float
    column, with_kinetic = "rotation_energy", ("rotation",)

    @property
    def acts(self) -> bool:
        return bool(self.rotation)

    def _halves(self, space: Space, modes: Array) -> Iterator[Array]:
        """Yield the modes of −Ω·x·p_y ψ and then those of Ω·y·p_x ψ, each in the shared field."""
        work = space.shared(Field)
        for axis, sign in ((0, -1), (1, 1)):
            space.kernels.axpby(work.modes, modes, space.momentum_factors(1 - axis))
            work.visit_values(partial(_multiply, sign * self.rotation * spread(space.coordinates)[axis], axis))
            yield work.modes

    def accumulate(self, space: Space, out: Array, modes: Array) -> None:
        for half in self._halves(space, modes):
            space.kernels.axpby(out, half, keep=1)

    def energy(self, psi: Wavefunction) -> float:
        psi.work()  # `_halves` overwrites the shared field
        return sum(psi.space.inner(psi.modes, half) for half in self._halves(psi.space, psi.modes))

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        x, y = grid.axes[:2]
        greatest_momentum = sum(max(-a.lower, a.upper) * pi / b.spacing for a, b in ((x, y), (y, x)))
        return Rates(kinetic=abs(self.rotation) * greatest_momentum)

    def frame_speed(self, grid: Grid) -> float:
        return float(abs(self.rotation) * np.abs(grid.bounds).max() / 2)

    @property
    def needs_room(self) -> bool:
        return True

    def check_room(
        self, space: Space, values: Array, t: float, noisy: bool, is_ground_state: bool
    ) -> Iterator[tuple[str, str]]:
        share = max(space.face_shares(values)[:2])
        if share > (_WITH_NOISE if noisy else _AT_THE_FACE):
            where = "the box's edge, where the rotation is not periodic"
            advice = "Widen domain.bounds, or hold the fluid with a wall or a trap that is stiffer than the rotation."
            if is_ground_state and share > _FILLS:
                raise NumericalError(f"The ground state lies at {where}. {advice}")
            yield "rotation", f"At t = {t:.6g} the fluid reaches {where}, so it goes wrong there. {advice}"


def _multiply(coordinate: Array, axis: int, psi: Array, rows: Index, gain: float) -> None:
    psi *= (gain * (coordinate if axis else coordinate[rows])).astype(psi.dtype)
