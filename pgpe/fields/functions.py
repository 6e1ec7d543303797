"""Functions of time and of space, whether they came from a formula, a table or Python."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Any

import numpy as np

from pgpe.arrays import Array


class Instant(float):
    """A time within a step, at which some signals take their `means` over the step. It equals only itself."""

    means: Mapping["Signal", float]

    @classmethod
    def with_means(cls, t: float, means: Mapping["Signal", float]) -> "Instant":
        instant = cls(t)
        instant.means = means
        return instant

    def __eq__(self, other: object) -> bool:
        return self is other

    def __ne__(self, other: object) -> bool:
        return self is not other

    __hash__ = object.__hash__


def within_step(t: float, instant: float) -> float:
    """Return the time t, with the mean values that `instant` carries for its step."""
    return Instant.with_means(t, instant.means) if isinstance(instant, Instant) else t


@dataclass(frozen=True)
class Piecewise:
    """A function of time that can be evaluated at many times at once, and that tells where it may jump.

    Attributes:
        values: Gives its value at each time.
        branches: Gives a column for each time. Where two columns differ, the function may jump or peak between their
            times. There are no rows if nothing is known of the function's inside.
        is_smooth: Tells for each interval between some times whether the function surely has no jump or pulse there.
            That spares the search for one.
    """

    values: Callable[[Array], Array]
    branches: Callable[[Array], Array]
    is_smooth: Callable[[Array], Array] = lambda edges: np.zeros(len(edges) - 1, bool)


@dataclass(frozen=True)
class Signal:
    """A real function of time, or a constant. Every key that may follow the time is read as one.

    Signals compare equal when their `identity` does. A constant's identity is its value.
    """

    identity: Hashable
    function: Callable[[float], float] | None = field(default=None, compare=False)
    piecewise: Piecewise | None = field(default=None, compare=False)

    @classmethod
    def constant(cls, value: float) -> "Signal":
        return cls(float(value))

    @property
    def varies(self) -> bool:
        return self.function is not None

    def __call__(self, t: float) -> float:
        if type(t) is Instant and self in t.means:
            return t.means[self]
        return self.function(t) if self.function else self.identity  # type: ignore[return-value]

    def over(self, instants: Sequence[float]) -> Array:
        """The values at the instants of some steps; or just one value, if it is a constant."""
        if not self.varies:
            return np.array([self(0)])
        if self.piecewise and len(instants) > 4:
            with np.errstate(all="ignore"):
                values = np.array(self.piecewise.values(np.array(instants)), float)
            if np.isfinite(values).all():  # if not, the calls below say what is wrong
                self(instants[int(values.argmin())])  # a signal that must not be negative says so here
                if Instant in map(type, instants):
                    values[:] = [
                        t.means.get(self, own) if type(t) is Instant else own for t, own in zip(instants, values)
                    ]
                return values
        return np.array([self(t) for t in instants])

    def tried(self, t: float) -> float:
        """The value at a time that the run may never reach; NaN if there is none."""
        try:
            with np.errstate(all="ignore"):
                return self(t)
        except Exception:  # a user's function may raise anything outside its range
            return nan


ZERO, ONE = Signal.constant(0), Signal.constant(1)
TIME_ITSELF = Signal("t", float)
"""For a term that is handed the time, as a user's function of several variables must be."""
INSTANT = Signal("instant", lambda t: t)
"""The same for a term that reads signals itself, and so needs the means that an `Instant` carries."""


def python_number(value: Any) -> Any:
    """A NumPy scalar as a Python number, which does not widen the single-precision arrays that it multiplies."""
    return value.item() if isinstance(value, np.generic) else value


@dataclass(frozen=True, eq=False)
class TimedArray:
    """An array that follows the time: the sum of some signals, each times a fixed array."""

    parts: tuple[tuple[Signal, Array], ...]

    def __call__(self, t: float) -> Any:
        return python_number(sum(signal(t) * basis for signal, basis in self.parts))


@dataclass(frozen=True, eq=False)
class Profile:
    """A function of the position, and perhaps of the time.

    Attributes:
        key: Where the user wrote it, for messages.
        function: Takes the coordinates and the time.
        axes: The axes on which it depends.
        timed: Whether it depends on the time.
        nudge: 0/0 is replaced by its limit, which is sought at this distance.
        piecewise: The function at a few places, as a function of time.
        signals: The functions of time that it is made of, if it follows the time only through those.
        separated: If it is a sum of products of one factor for each axis: gives those, indexed [instant, point],
            from the coordinates in the same form and the instants. One row may stand for all instants.
    """

    key: str
    function: Callable[[Sequence[Array], float], Any]
    axes: frozenset[int]
    timed: bool
    nudge: float = 0.0
    piecewise: Piecewise | None = None
    signals: tuple[Signal, ...] = ()
    separated: Callable[[Sequence[Array], Sequence[float]], list[list[Array]]] | None = None

    def raw(self, position: Sequence[Array], t: float = 0.0) -> Array:
        """The values, real or complex, in the shape to which the coordinates broadcast."""
        with np.errstate(all="ignore"):
            values = np.asarray(self.function(position, t))
            if self.nudge and values.dtype.kind in "fc" and np.isnan(values).any():
                values = self._limits(position, t, values)
        return np.broadcast_to(values, np.broadcast_shapes(*(np.shape(x) for x in position)))

    def _limits(self, position: Sequence[Array], t: float, values: Array) -> Array:
        near, opposite, far = (
            np.asarray(self.function([x + factor * self.nudge * 0.7**i for i, x in enumerate(position)], t))
            for factor in (1, -1, 2)
        )
        scale = abs(near[np.isfinite(near)]).max(initial=0)
        has_limit = np.maximum(abs(opposite - near), abs(far - near)) <= 1e-3 * scale
        return np.where(np.isnan(values) & has_limit, (near + opposite) / 2, values)

    def __call__(self, position: Sequence[Array], t: float = 0.0) -> Array:
        """The real values, with NaN wherever one has an imaginary part beyond round-off."""
        values = self.raw(position, t)
        if values.dtype.kind == "c":
            return np.where(abs(values.imag) <= 1e-13 * abs(values.real), values.real, np.nan)
        return values.astype(float, copy=False)

    def fault(self, position: Sequence[Array], values: Array, t: float = 0.0) -> str | None:
        """Return a message that says where one of the `values` is not finite, or None if all are."""
        if (finite := np.isfinite(values)).all():
            return None
        first = np.unravel_index(np.argmin(finite), finite.shape)
        point = [np.broadcast_to(x, finite.shape)[first] for x in position]
        place = ", ".join(f"{name} = {x:.6g}" for name, x in zip("xyz", point))
        value = self.raw([np.array([x]) for x in point], t)[0]
        if np.isfinite(value):
            return (
                f"{self.key}: is complex at {place} ({value:.4g}), though it is real wherever pgpe looked first. "
                "Give its imaginary part a term of its own, with an amplitude of 1j."
            )
        message = (
            f"{self.key}: is not finite at {place}. Look for a division by zero or the root of a "
            "negative number, and guard it with where(condition, value, 0)."
        )
        if self.key.startswith("potential"):
            message += ' A singularity that can be integrated needs shape = "rough".'
        return message


def sample_times(start: float, end: float, count: int = 98) -> list[float]:
    """Times at which to look at a run beforehand."""
    return [start + (end - start) * (i / (count - 1)) for i in range(count if end > start else 1)]
