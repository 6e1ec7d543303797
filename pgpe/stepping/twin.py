"""Measure the error that a step commits, by a twin run with a shorter step.

Two copies of the state go ahead over a short window, one with the step τ and one with about 0.618·τ. That ratio is far
enough from any simple fraction that no drive is aliased alike in both. For a scheme of order p, their distance over 1 −
0.618^p is the error of the first. This is Richardson's estimate (Hairer, Nørsett and Wanner, Solving Ordinary
Differential Equations I, section II.4).

The error has a part that stays bounded and a part that grows with the number of steps. A straight line through some
samples tells the two apart.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import ceil, isfinite, sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.noise_settings import NoiseSettings
from pgpe.equation.time_dependence import timed_keys
from pgpe.errors import PgpeError
from pgpe.fields.field import Field
from pgpe.stepping.flows import Flows
from pgpe.stepping.schemes.base import Scheme
from pgpe.stepping.step_averages import StepAverages
from pgpe.stepping.stepper import Stepper

_FIBONACCI = (1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233)
"""Between two samples, the copies take two neighbouring ones of these numbers of steps."""
_SAMPLES = 4
_MOST_DIVISIONS = 2048


@dataclass(frozen=True)
class Measurement:
    """The result of a twin run over `steps` steps: after n steps, ψ's relative error is about offset + growth·n."""

    offset: float
    growth: float
    steps: int
    surely_bounded: float = 0.0
    """A part of the offset that is known not to grow."""

    @property
    def growth_at_worst(self) -> float:
        """The growth in one step, if all of the offset that is not surely bounded were growth too."""
        return self.growth + (self.offset - self.surely_bounded) / self.steps

    @classmethod
    def fitted(cls, errors: list[float], apart: int, bounded: float) -> "Measurement":
        """Fit the line to errors that were measured `apart` steps from each other.

        The first quarter is left out, as the bounded part is still rising there. That part also wavers, so the slope
        counts only as far as it exceeds its standard error.
        """
        steps, later = apart * np.arange(1, len(errors) + 1), slice(max(0, len(errors) // _SAMPLES - 1), None)
        centred = steps[later] - steps[later].mean()
        slope = float(centred @ errors[later] / (centred @ centred))
        scatter = np.std(errors[later] - slope * centred, ddof=min(2, len(centred) - 1))
        growth = max(0.0, slope - float(scatter / sqrt(centred @ centred)))
        return cls(bounded + max(0.0, float(np.max(errors - growth * steps))), growth, int(steps[-1]), bounded)


class Twin:
    """Takes the twin runs.

    It borrows the run's own field, which holds the run's state again whenever `between` is called, and at the end. With
    `noisy`, neither copy gets new noise and only the long waves are compared, as the short ones have random phases.
    """

    def __init__(self, stepper: Stepper, scheme: Scheme, averages: StepAverages, noisy: bool, batch: int) -> None:
        self._stepper, self._scheme, self._averages, self._batch = stepper, scheme, averages, batch
        self._space, self._keys = (space := stepper.up_to_date.space), timed_keys(scheme.model)
        long_waves = [(abs(waves.numbers) <= n / 8).astype(complex) for waves, n in zip(space.band, space.grid.shape)]
        self._compared = long_waves if noisy else []

    def measurements(
        self, t: float, tau: float, window: int, resolving: float, between: Callable[[], None]
    ) -> Iterator[Measurement]:
        """Yield a measurement over about `window` steps from time t, and then over twice as many each time.

        The twin's step is kept below `resolving`, in a shorter window if need be. A window ends early where a function
        of time has no value, as may happen beyond the run's end.
        """
        window = self._defined_steps(t, tau, window)
        if window < _SAMPLES:
            return
        divisions = min(max(1, ceil(tau / resolving)), _MOST_DIVISIONS)
        apart = max(n for n in _FIBONACCI[:-1] if n <= max(1, 1.2 * window / _SAMPLES / ceil(divisions / 4)))
        finer = _FIBONACCI[_FIBONACCI.index(apart) + 1] * divisions
        copies = [self._space.new_modes(self._space.components) for _ in range(2)]
        averages, errors, wanted = [self._averages.silent() for _ in copies], list[float](), _SAMPLES
        # A Lie step is a symmetric one between two half kinetic steps, which cancel from step to step. That error stays
        # bounded, but wanders so slowly that it would pass for growth. So it is measured apart, and then taken out.
        leads = self._scheme.kinetic_lead(t) * tau * (1 - apart / finer), 0.0
        try:
            bounded = self._lie_error(copies, t, tau) if leads[0] else 0.0
            self._fill(copies)
            while self._defined_steps((start := t + len(errors) * apart * tau) + leads[0], tau, apart) == apart:
                for modes, own, count, lead in zip(copies, averages, (apart, finer), leads):
                    self._advance(modes, own, start, apart * tau / count, count, lead, between)
                if not isfinite(distance := self._distance(*copies)):
                    break
                errors.append(distance / (1 - (apart / finer) ** self._scheme.order))
                if len(errors) == wanted:
                    yield Measurement.fitted(errors, apart, bounded)
                    wanted *= 2
        except _Undefined:
            pass
        if 1 < len(errors) < _SAMPLES:
            yield Measurement.fitted(errors, apart, bounded)

    def _fill(self, copies: list[Array]) -> None:
        for modes in copies:
            self._space.kernels.axpby(modes, self._stepper.up_to_date.modes)

    def _lie_error(self, copies: list[Array], t: float, tau: float) -> float:
        """Measure the bounded error of Lie's splitting: half a kick is misplaced at the run's start, and half at its
        end.
        """
        self._fill(copies)
        with self._moving(copies[0]) as flows:
            self._scheme.step(flows, t, tau, t)
        with self._moving(copies[1]) as flows:
            flows.kinetic(t, tau)
        return sqrt(2) * abs(self._scheme.kinetic_lead(t)) * self._distance(*copies)

    def _defined_steps(self, t: float, tau: float, count: int) -> int:
        """How many of these steps lie where every function of time has a value."""
        times = t + tau * np.arange(2 * count + 1) / 2
        undefined = np.append(np.zeros(len(times), bool), True)
        for key in self._keys:
            undefined[:-1] |= np.isnan(key.piecewise.values(times))
        return max(0, (int(undefined.argmax()) - 1) // 2)

    @contextmanager
    def _moving(self, modes: Array) -> Iterator[Flows]:
        try:
            with self._space.shared(NoiseSettings).off(), np.errstate(all="ignore"), self._stepper.lent(modes):
                yield self._stepper.flows(self._scheme)
        except PgpeError as error:  # if the run gets this far, it will say so itself
            raise _Undefined from error

    def _advance(
        self,
        modes: Array,
        averages: StepAverages,
        t: float,
        tau: float,
        count: int,
        lead: float,
        between: Callable[[], None],
    ) -> None:
        """Take `count` steps of a copy from time t, with the clock and the kinetic flow ahead by `lead`."""
        for first in range(0, count, self._batch):
            last = min(count, first + self._batch)
            with self._moving(modes) as flows:
                flows.kinetic(t + first * tau, lead)
                self._stepper.take(self._scheme, averages.steps([t + lead + n * tau for n in range(first, last)], tau))
                flows.kinetic(t + last * tau + lead, -lead)
            between()

    def _distance(self, first: Array, second: Array) -> float:
        """Return the relative distance of two states but for a global phase: the least ‖first·e^(iθ) −
        second‖/‖second‖.
        """
        space, difference = self._space, self._space.shared(Field).modes
        space.kernels.axpby(difference, first, self._compared)
        overlap = space.kernels.marginals(difference, second)[0].sum()
        overlap = complex(*space.sharers.sum([overlap.real, overlap.imag]))
        if not overlap:
            return 0.0
        space.kernels.axpby(difference, second, self._compared, factor=-1, keep=overlap / abs(overlap))
        return sqrt(space.inner(difference, difference) / space.inner(second, second))


class _Undefined(Exception):
    """The equation could not be stepped."""
