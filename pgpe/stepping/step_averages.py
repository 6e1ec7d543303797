"""How the steps read the values that follow the time, so that a pulse of any length gives its true impulse.

A scheme reads each signal at one instant of a step. That would miss whatever happens between two instants, so:

- A factor of the equation, such as an amplitude, β, a loss rate or the rotation, is read as its mean over each step,
  from the first step on in which it changes abruptly.
- The equation is not linear in a shape's centre, size or angle, so their means would not do. A step in which one of
  those jumps or has a pulse is divided there into shorter ones.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import astuple, dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.model import Model
from pgpe.equation.time_dependence import Role, TimedKey, timed_keys
from pgpe.fields.functions import Instant, Signal
from pgpe.parallel.comm import ALONE
from pgpe.parallel.notices import Notices
from pgpe.stepping.signal_samples import NODES, StepSamples

_ABRUPT = 1e-3
"""A signal is abrupt in a step where it leaves a quartic by this share of its range so far."""
_LONGEST_PULSE = 6
"""A shape that is abrupt in more steps in a row is being shaken. That needs a shorter step throughout."""
_FLANK = 2
"""The steps on each side of a mark in which the flanks of a pulse are sought."""
_MOST_PARTS = 1024


class Step(NamedTuple):
    """From t to t + τ, with the equation as it is at `instant`."""

    t: float
    tau: float
    instant: float


@dataclass
class _History:
    """What is known of a signal from the earlier steps."""

    low: float = inf
    high: float = -inf
    missed: float = 0.0
    """The impulse that its instants have missed."""
    averaged: bool = False
    abrupt_steps: int = 0
    """How many of the last steps in a row were abrupt."""

    def abrupt(self, samples: StepSamples, tau: float) -> Array:
        """Which of these steps are abrupt. The range grows to hold them all."""
        lows = np.minimum(np.minimum.accumulate(samples.lows), self.low)
        highs = np.maximum(np.maximum.accumulate(samples.highs), self.high)
        self.low, self.high = float(lows[-1]), float(highs[-1])
        noise = 1e-10 / tau + 1e-12 * np.maximum(highs, -lows)
        return samples.misfits > _ABRUPT * (highs - lows) + noise


class StepAverages:
    """Turns the starts of some steps into the steps to take, each with the values that it reads.

    A scheme above second `order` integrates a smooth factor itself, so it gets the means of abrupt steps alone.
    """

    def __init__(self, model: Model, notices: Notices, order: int, reads_at: float) -> None:
        self._notices, self._high_order, self._reads_at = notices, order > 2, reads_at
        self._keys = timed_keys(model)
        self._factors = [key for key in self._keys if key.role is not Role.SHAPE]
        self._shapes = [key for key in self._keys if key.role in (Role.SHAPE, Role.FRAME_NUMBER)]
        self._histories = {key.name: _History() for key in self._keys}

    def saved(self) -> dict[str, tuple[float, ...]]:
        return {name: astuple(history) for name, history in self._histories.items()}

    def restore_saved(self, saved: dict[str, Sequence[float]]) -> None:
        self._histories |= {name: _History(*numbers) for name, numbers in saved.items()}  # type: ignore[arg-type]

    def trial(self) -> "StepAverages":
        """A copy, for steps that must leave no trace here."""
        other = copy(self)
        other._histories = {name: replace(history) for name, history in self._histories.items()}
        return other

    def silent(self) -> "StepAverages":
        """Return a trial copy that gives no warnings, for steps that the run itself may never take."""
        other = self.trial()
        other._notices = Notices(ALONE, quiet=True)
        return other

    def steps(self, times: Sequence[float], tau: float) -> list[Step]:
        """The steps of length τ that begin at these consecutive times, some perhaps divided."""
        if not self._keys:
            return [Step(t, tau, t + self._reads_at * tau) for t in times]
        starts = np.array(times)
        means: dict[int, dict[Signal, float]] = {}
        for key in self._factors:
            for i, mean in self._means(key, starts, tau).items():
                means.setdefault(i, {})[key.signal] = mean
        cuts: dict[int, list[float]] = {}
        for key in self._shapes:
            for i, own in self._cuts(key, starts, tau).items():
                cuts.setdefault(i, []).extend(own)
        steps = []
        for i, t in enumerate(times):
            if i in cuts:
                steps += self._divided(t, tau, cuts[i])
            elif i in means:
                steps.append(Step(t, tau, Instant.with_means(t + self._reads_at * tau, means[i])))
            else:
                steps.append(Step(t, tau, t + self._reads_at * tau))
        return steps

    def _divided(self, t: float, tau: float, cuts: list[float]) -> list[Step]:
        edges, least = [t], max(1e-10 * tau, 16 * float(np.spacing(abs(t) + tau)))
        for cut in sorted(cuts):
            if cut - edges[-1] > least and t + tau - cut > least:
                edges.append(cut)
        return [self.averaged(start, end - start) for start, end in zip(edges, [*edges[1:], t + tau])]

    def averaged(self, t: float, tau: float) -> Step:
        """One step that reads every factor as its mean, and all else at its middle."""
        means = {}
        for key in self._factors:
            samples = StepSamples(key.piecewise, np.array([t]), tau)
            samples.sample()
            if key.role is Role.FRAME_NUMBER or not samples.finite[0]:
                continue
            if (mean := samples.mean(0)) is None:
                self._warn_of_changes(key, t)
            else:
                means[key.signal] = mean
        return Step(t, tau, Instant.with_means(t + tau / 2, means))

    def _means(self, key: TimedKey, times: Array, tau: float) -> dict[int, float]:
        """Find the steps that should read a factor's mean, and give those means by the steps' numbers."""
        samples, history = StepSamples(key.piecewise, times, tau), self._histories[key.name]
        samples.sample()
        if history.low == inf and samples.opaque and samples.finite[0] and samples.lows[0] == samples.highs[0]:
            self._notices.warn(
                key.name,
                f"{key.name} is a function whose inside pgpe cannot follow, so a pulse shorter than {tau / 16:.2g} may "
                "be missed. If it has one, give it as a formula or a table, or by comparisons with t.",
            )
        abrupt, (means, unsure) = history.abrupt(samples, tau), samples.plain_means()
        first = 0 if history.averaged else int(np.append(abrupt, True).argmax())
        if key.role is not Role.KINETIC_FACTOR and not self._high_order:
            read = samples.values[:first, round(self._reads_at * (len(NODES) - 1))]
            history.missed += tau * float((means[:first] - read).sum())
        if first == len(times):
            return {}
        for i in (first + np.flatnonzero(unsure[first:])).tolist():
            if (mean := samples.mean(i)) is None:
                self._warn_of_changes(key, times[i])
            else:
                means[i] = mean
        if abs(history.missed) < 0.5:  # more would come as a blow
            means[first] += history.missed / tau
        history.missed, history.averaged = 0.0, True
        taken = samples.finite & (abrupt | samples.marked) if self._high_order else samples.finite
        return {i: float(means[i]) for i in range(first, len(times)) if taken[i]}

    def _cuts(self, key: TimedKey, times: Array, tau: float) -> dict[int, list[float]]:
        """Find the steps in which a shape jumps or has a pulse, and give the times at which each is divided."""
        history, count, reach = self._histories[key.name], len(times), _FLANK
        around = np.concatenate(
            [times[0] - tau * np.arange(reach, 0, -1), times, times[-1] + tau * np.arange(1, reach + 1)]
        )
        samples = StepSamples(key.piecewise, around, tau)
        if key.role is Role.FRAME_NUMBER:  # the mean number mixes two frames, but no more
            suspects = np.flatnonzero(np.diff(key.piecewise.values(around[reach : reach + count + 1])) > 1)
        else:
            suspects = np.flatnonzero(np.convolve(samples.marked, np.ones(2 * reach + 1), "valid"))
        cuts, last_abrupt = {}, -1
        if len(suspects):
            samples.keep(reach + suspects)
            samples.sample()
            for n in np.flatnonzero(history.abrupt(samples, tau) | (key.role is Role.FRAME_NUMBER)).tolist():
                i = int(suspects[n])
                history.abrupt_steps = history.abrupt_steps + 1 if i == last_abrupt + 1 else 1
                found = samples.cuts(n) if history.abrupt_steps <= _LONGEST_PULSE else samples.jumps(n)
                if found is None or len(found) > _MOST_PARTS:
                    self._warn_of_changes(key, times[i])
                elif len(found):
                    cuts[i] = found.tolist()
                last_abrupt = i
        if last_abrupt != count - 1:
            history.abrupt_steps = 0
        return cuts

    def _warn_of_changes(self, key: TimedKey, t: float) -> None:
        self._notices.warn(
            key.name,
            f"{key.name} changes too often within the step at t = {t:.6g} for its impulse to be found. "
            "Lower time.step, or give its average.",
        )
