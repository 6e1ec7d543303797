"""A user's own columns: the mean of a formula over the density, or whatever a Python function returns."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np

from pgpe.arrays import blocks, cut, spread
from pgpe.equation.term import Wavefunction, density
from pgpe.errors import InputError
from pgpe.fields.functions import Profile
from pgpe.fields.grid import AXIS_NAMES
from pgpe.keys.named_functions import WAVENUMBERS, NamedFunction, named
from pgpe.parallel.comm import Comm
from pgpe.reading.suggest import brief


@dataclass(frozen=True)
class MeanValue:
    """∫f·n/∫n, with n the density in space or `over_modes`. `components` has 1 for each that counts, and else 0."""

    name: str
    function: NamedFunction
    over_modes: bool
    components: tuple[float, ...]

    def measure(self, psi: Wavefunction) -> float:
        """The mean, on every rank. It is NaN if those components are empty."""
        space, chosen = psi.space, np.flatnonzero(self.components)
        if self.over_modes:
            amplitudes, lines, names = psi.modes, [waves.k for waves in space.band], WAVENUMBERS
        else:
            amplitudes, lines, names = psi.values(), space.coordinates, tuple(AXIS_NAMES)  # type: ignore[assignment]
        weighted = mass = 0.0
        with space.comm.agreeing(), np.errstate(invalid="ignore"):
            for rows in blocks(amplitudes.shape[1:]):
                n = density(amplitudes[:, *rows][chosen]).astype(float, copy=False)
                weighted += (n * self.function.real(t=psi.t, **named(spread(cut(lines, rows)), names))).sum()
                mass += n.sum()
        weighted, mass = space.sharers.sum([weighted, mass])
        return float(weighted / mass) if mass else nan

    @property
    def profile(self) -> Profile:
        """The formula as a function of the position, for the checks before a run."""
        function = self.function
        return Profile(function.key, lambda x, t: function(t=t, **named(x)), frozenset(), "t" in function.uses)


@dataclass(frozen=True)
class FunctionObservable:
    """A column that a Python `function` of the simulation gives."""

    name: str
    function: Callable[[Any], Any]

    def measure(self, simulation: object, comm: Comm) -> float:
        """The root's value. Any other rank must return the same, or None, so that one rank's part is never taken."""
        key, value = f"observable.{self.name}.function", self.function(simulation)
        with comm.agreeing():
            is_number = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "biuf"
            if not is_number and (value is not None or comm.is_root):
                raise InputError(f"{key}: must return one real number, but gave {brief(value)}.")
        first, *others = (float(own) for own in comm.share(value) if own is not None)
        if not np.allclose(others, first, 1e-9, 0, equal_nan=True):
            raise InputError(
                f"{key}: gave the ranks different numbers. simulation.psi is only one rank's part, so add up over "
                "the ranks, or use simulation.gather() and return None where that is None."
            )
        return first
