"""The columns of `pgpe sweep --measure`: one number from the whole history of a column of the diagnostics."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from math import nan, pi

import numpy as np

from pgpe.arrays import Array
from pgpe.diagnostics.columns import Columns
from pgpe.errors import InputError
from pgpe.reading import dimensions as dims
from pgpe.reading.suggest import brief, suggestion

_STILL = 1e-9
"""A column that varies by less than this share of its size, or of 1, does not oscillate."""


def _mean(t: Array, values: Array) -> float:
    return float(np.trapezoid(values, t) / (t[-1] - t[0])) if len(t) > 1 else float(values[0])


def _frequency(t: Array, values: Array) -> float:
    """Give the frequency of the sine that fits best, in cycles; or NaN if there is less than one whole oscillation.

    The highest peak of the spectrum is the first guess, which least squares then refine.
    """
    from scipy.optimize import minimize_scalar

    if len(t) < 6 or not np.isfinite(values).all() or np.ptp(values) <= _STILL * max(abs(values).max(), 1e-3):
        return nan
    duration, even = t[-1] - t[0], np.linspace(t[0], t[-1], len(t))
    spectrum = abs(np.fft.rfft(np.interp(even, t, values) - _mean(t, values), 8 * len(t)))
    guess = np.fft.rfftfreq(8 * len(t), even[1] - even[0])[spectrum.argmax()] * duration

    def misfit(cycles: float) -> float:
        angles = 2 * pi * cycles * (t - t[0]) / duration
        waves = np.column_stack([np.ones(len(t)), np.cos(angles), np.sin(angles)])
        return float(np.linalg.norm(waves @ np.linalg.lstsq(waves, values)[0] - values) ** 2)

    best = minimize_scalar(misfit, bounds=(max(guess - 0.4, 0), guess + 0.4), options={"xatol": 1e-9}).x
    return float(best / duration) if best >= 0.95 else nan


FUNCTIONS: dict[str, Callable[[Array, Array], float]] = {
    "mean": _mean,
    "min": lambda t, values: float(values.min()),
    "max": lambda t, values: float(values.max()),
    "amplitude": lambda t, values: float(np.ptp(values) / 2),
    "frequency": _frequency,
}


@dataclass(frozen=True)
class Measure:
    """A function of one column, as in amplitude(mean_x)."""

    function: str
    column: str

    @classmethod
    def named(cls, text: str) -> "Measure | None":
        """The measure that a heading of sweep.csv stands for, if any."""
        parts = re.fullmatch(r"\s*(\w+)\s*\(\s*(.+?)\s*\)\s*", text)
        return cls(parts[1].lower(), parts[2]) if parts and parts[1].lower() in FUNCTIONS else None

    @classmethod
    def read(cls, text: str, columns: Collection[str]) -> "Measure":
        if not (measure := cls.named(text)):
            raise InputError(
                f"--measure: expected one of {', '.join(FUNCTIONS)} with a column, as in 'amplitude(mean_x)', but "
                f"found {brief(text)}."
            )
        if measure.column not in columns:
            hint = suggestion(measure.column, columns)
            raise InputError(f"--measure: these runs have no column {brief(measure.column)}. {hint}")
        return measure

    def __str__(self) -> str:
        return f"{self.function}({self.column})"

    def unit(self, columns: Columns) -> str | None:
        if self.function == "frequency":
            return "Hz" if columns.units else None
        return columns.unit_of(self.column)

    def of(self, table: Mapping[str, Array], columns: Columns) -> float:
        """Take it from a run's diagnostics. With units, a frequency is in Hz."""
        value = FUNCTIONS[self.function](table["t"], table[self.column])
        return value / columns.units.from_si(1, dims.RATE) if self.function == "frequency" and columns.units else value
