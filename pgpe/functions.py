"""Functions of time and of space, whether they came from a formula, a table or Python."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pgpe.arrays import Array


@dataclass(frozen=True)
class Signal:
    """A real function of time. Signals compare equal when their `identity` does."""

    identity: Hashable
    function: Callable[[float], float] | None = field(default=None, compare=False)

    @classmethod
    def constant(cls, value: float) -> "Signal":
        return cls(float(value))

    @property
    def varies(self) -> bool:
        return self.function is not None

    def __call__(self, t: float) -> float:
        return self.function(t) if self.function else self.identity  # type: ignore[return-value]


ZERO, ONE = Signal.constant(0), Signal.constant(1)


@dataclass(frozen=True, eq=False)
class Profile:
    """A function of position and perhaps time. `key` says where the user wrote it."""

    key: str
    function: Callable[[Sequence[Array], float], Any]
    axes: frozenset[int]
    timed: bool

    def raw(self, position: Sequence[Array], t: float = 0.0) -> Array:
        """The values, real or complex, in the shape to which the coordinates broadcast."""
        with np.errstate(all="ignore"):
            values = np.asarray(self.function(position, t))
        return np.broadcast_to(values, np.broadcast_shapes(*(np.shape(x) for x in position)))

    def __call__(self, position: Sequence[Array], t: float = 0.0) -> Array:
        """The real values, with NaN wherever one has an imaginary part beyond round-off."""
        values = self.raw(position, t)
        if values.dtype.kind == "c":
            return np.where(abs(values.imag) <= 1e-13 * abs(values.real), values.real, np.nan)
        return values.astype(float, copy=False)

    def fault(self, position: Sequence[Array], values: Array, t: float = 0.0) -> str | None:
        """What is wrong with `values`, if one is not finite, and where."""
        if (finite := np.isfinite(values)).all():
            return None
        first = np.unravel_index(np.argmin(finite), finite.shape)
        point = [np.broadcast_to(x, finite.shape)[first] for x in position]
        place = ", ".join(f"{name} = {x:.6g}" for name, x in zip("xyz", point))
        value = self.raw([np.array([x]) for x in point], t)[0]
        if np.isfinite(value):
            return (
                f"{self.key}: is complex at {place} ({value:.4g}), but a potential must be real. "
                "For losses, use [absorber] or equation.damping."
            )
        return (
            f"{self.key}: is not finite at {place}. Look for a division by zero or the root of a "
            "negative number, and guard it with where(condition, value, 0)."
        )
