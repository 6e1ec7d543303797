"""The resolved specification of a run: what each key of its case came to, in the units inside.

Two runs are the same when their specifications are. A checkpoint holds its run's `physics`, a resumed run and the
members of a sweep are compared with that, and `pgpe check` prints what was understood from it.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array

NOT_SET = "not set"
READING, AS_MEANT, EARLIER = "reading", "as meant", "as the first releases did"
"""The entry that tells how the case was read; see `earlier.py`. The first releases wrote none."""

_IMPLIED = {
    "time.start": "0.0",
    "numerics.walls": "exact",
    "numerics.precision": "double",
    "absorber.kind": "pinned",
    "probe": "[]",
    "ground_state.starts": "1",
    "ground_state.vortices": "0",
    "wrap": "true",
    "angle": "0.0",
    "imag": "0.0",
    **dict.fromkeys(("units", "during", "acts_on", "ground_state.start", "observable"), NOT_SET),
    **dict.fromkeys(("initial.chemical_potential", "initial.wigner", "initial.magnetization"), NOT_SET),
    **dict.fromkeys(("initial.stationary", "initial.mode"), NOT_SET),
}
"""What a stored run means by leaving out a key, or the last part of one. A key that is new must be added here."""


def digest(array: Array) -> str:
    """A short checksum of an array's shape and bits."""
    found = hashlib.sha256(repr(array.shape).encode())
    found.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return found.hexdigest()[:16]


class Effect(Enum):
    """What a key's value decides."""

    PHYSICS = auto()
    FREE = auto()
    """Only how far the run goes, what it writes or how the same steps are computed. A resume may change it."""
    NONE = auto()
    """Nothing in this case, as a seed where there is no noise."""


@dataclass(frozen=True)
class Entry:
    """One key. `value` fixes it: a number, a formula with its parameters' values, or a checksum."""

    value: str
    shown: str = ""
    """The same for a reader, with its unit. Empty if the user did not give the key."""
    effect: Effect = Effect.PHYSICS
    first_form: str | None = None
    """The value as the first releases stored it, if that differs."""
    tolerance: float = 0.0
    """If not 0, the value is a list of numbers, which may differ by this share of the largest."""

    def matches(self, stored: str) -> bool:
        if not self.tolerance or not stored.startswith("["):
            return stored == self.value
        ours, theirs = (np.array(json.loads(text), float) for text in (self.value, stored))
        return ours.shape == theirs.shape and abs(ours - theirs).max() <= self.tolerance * abs(ours).max()


@dataclass(frozen=True)
class Specification:
    """The entries by key. A list's entries have keys such as domain.points[x]."""

    entries: Mapping[str, Entry]
    files: Mapping[str, Path] = field(default_factory=dict)
    """By key, the files that were read."""
    file_names: Mapping[str, Path | list[Path]] = field(default_factory=dict)
    """What each name or pattern in the case stands for."""
    functions: Mapping[str, Callable[[float], Any]] = field(default_factory=dict)
    """By key, the values of a Python function at a time. One of the position has them at a few hundred points."""
    profiles: Mapping[str, Callable[[], Any]] = field(default_factory=dict)
    """By key, the values of a Python function of the position all over the box, at the start."""

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def __getitem__(self, key: str) -> str:
        return self.entries[key].value

    @property
    def physics(self) -> dict[str, str]:
        """What a checkpoint keeps."""
        return {key: entry.value for key, entry in self.entries.items() if entry.effect is not Effect.FREE}

    @property
    def effective(self) -> dict[str, str]:
        """Runs that agree in this write the same results."""
        return {key: entry.value for key, entry in self.entries.items() if entry.effect is not Effect.NONE}

    def updated(self, entries: Mapping[str, Entry | str]) -> "Specification":
        given = {key: entry if isinstance(entry, Entry) else Entry(entry) for key, entry in entries.items()}
        return replace(self, entries={**self.entries, **given})

    def without(self, keys: Iterable[str]) -> "Specification":
        dropped = set(keys)
        return replace(self, entries={key: entry for key, entry in self.entries.items() if key not in dropped})

    def differences(self, stored: Mapping[str, str]) -> list[str]:
        """How this differs from the `physics` of a stored run, as one line for each key."""
        ours = {key: entry for key, entry in self.entries.items() if entry.effect is not Effect.FREE and key != READING}
        changed, added = list[str](), list[str]()
        for key, entry in ours.items():
            if READING not in stored and entry.first_form is not None:
                entry = Entry(entry.first_form)
            was = stored.get(key) or _implied(key, stored)
            if was is not None and not entry.matches(was):
                line = f"{key}: has changed" if entry.tolerance else f"{key}: was {was}, is now {entry.value}"
                (changed if key in stored else added).append(line)
        gone = [
            f"{key}: was {was}, is now not set or of another form"
            for key, was in stored.items()
            if key not in ours and key != READING and was not in (NOT_SET, _default(key))
        ]
        return changed or added or gone


def _default(key: str) -> str | None:
    return _IMPLIED.get(key) or _IMPLIED.get(key.rpartition(".")[2])


def _implied(key: str, stored: Mapping[str, str]) -> str | None:
    """Give the value that a stored run must have had for a key that it did not record, or None if that cannot be told.

    The first releases left out what follows from other keys, and all checksums of functions and states.
    """
    new_term = key.startswith("equation.") and not any(other.startswith(key.partition("[")[0]) for other in stored)
    return _default(key) or (NOT_SET if READING in stored or new_term else None)
