"""A running digest of the values that a run's steps have read from its functions of time.

A Python function has no text to compare. So a run that is resumed reads its functions again, at all the steps that it
has taken, and must find the same digest. That is a few weighted sums, which unlike a hash let another processor's
round-off pass.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.time_dependence import TimedKey
from pgpe.stepping.step_averages import Step, StepAverages

_TOLERANCE, _BATCH = 1e-9, 1024
_GOLDEN = (5**0.5 - 1) / 2


class ValuesRead:
    """The digest of the values of some keys. With no keys, it keeps nothing."""

    def __init__(self, keys: Sequence[TimedKey]) -> None:
        self._keys, self._count = keys, 0
        self._sums = {key.name: np.zeros(4) for key in keys}
        self._stretches: list[list[Any]] = []
        """Of steps of one length τ, as [origin, τ, first, last]. Step n begins at origin + n·τ."""
        self._averages_at_first: Mapping[str, Any] = {}

    def saved(self) -> dict[str, Any]:
        sums = {name: own.tolist() for name, own in self._sums.items()}
        return {"count": self._count, "sums": sums, "stretches": self._stretches, "averages": self._averages_at_first}

    def restore_saved(self, saved: Mapping[str, Any]) -> None:
        self._count, self._averages_at_first = saved["count"], saved["averages"]
        self._stretches = [list(stretch) for stretch in saved["stretches"]]
        self._sums = {name: np.array(sums) for name, sums in saved["sums"].items()}

    def take(self, averages: StepAverages, origin: float, tau: float, first: int, last: int) -> list[Step]:
        """The steps from number `first` up to `last`, which join the digest."""
        if self._keys and not self._stretches:
            self._averages_at_first = averages.saved()
        steps = averages.steps([origin + n * tau for n in range(first, last)], tau)
        if not self._keys:
            return steps
        if self._stretches and self._stretches[-1][:2] == [origin, tau] and self._stretches[-1][3] == first:
            self._stretches[-1][3] = last
        else:
            self._stretches.append([origin, tau, first, last])
        numbers, lengths = self._count + np.arange(len(steps)), np.array([step.tau for step in steps])
        weights = np.array([np.ones(len(steps)), np.cos(numbers), numbers * _GOLDEN % 1])
        for key in self._keys:
            impulses = lengths * np.arcsinh(np.clip(np.nan_to_num(_values(key, steps)), -1e100, 1e100))
            self._sums[key.name] = self._sums.get(key.name, 0) + np.append(abs(impulses).sum(), weights @ impulses)
        self._count += len(steps)
        return steps

    def changed_keys(self, averages: StepAverages) -> list[str]:
        """List the keys whose functions now give other values at the same steps. `averages` is used up."""
        again = ValuesRead(self._keys)
        averages.restore_saved(dict(self._averages_at_first))
        for origin, tau, first, last in self._stretches:
            for start in range(first, last, _BATCH):
                again.take(averages, origin, tau, start, min(last, start + _BATCH))
        return [
            name
            for name, now in again._sums.items()
            if name in self._sums and abs(now - self._sums[name]).max() > _TOLERANCE * now[0]
        ]


def _values(key: TimedKey, steps: Sequence[Step]) -> Array:
    """Give a key's values at some steps. A profile has no one value, and is followed at a few places."""
    if key.signal.varies:
        return np.array([key.signal.tried(step.instant) for step in steps])
    return key.piecewise.values(np.array([step.instant for step in steps], float))
