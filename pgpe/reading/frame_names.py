"""The order of the files that a pattern matches, from the numbers in their names."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np

from pgpe.errors import InputError

_NUMBER = re.compile(r"(?:(?<![^_=])-)?\d+(?:[.,p]\d+(?![.,p]?\d))?(?:e[+-]\d\d)?")


def matching(pattern: Path) -> list[str]:
    """List the files that a pattern matches. Hidden ones are left out, as macOS leaves one beside each file on a
    foreign disk.
    """
    names = [path.name for path in pattern.parent.glob(pattern.name)]
    if not (names := [name for name in names if pattern.name.startswith(".") or not name.startswith(".")]):
        raise InputError(f"no file matches {pattern}. Check the pattern; only its last part may have * or ?.")
    return names


def _numbers(name: str) -> list[float]:
    return [float(re.sub("[,p]", ".", text)) for text in _NUMBER.findall(Path(name).stem)]


def in_order(names: list[str], evenly: bool) -> list[str]:
    """Sort names by their numbers, decimals included. If they are to be played `evenly`, those must leave no gap."""
    numbers = {name: _numbers(name) for name in sorted(names)}
    usual = Counter(map(len, numbers.values())).most_common(1)[0][0]
    example = next(name for name, own in numbers.items() if len(own) == usual)
    if stray := next((name for name, own in numbers.items() if len(own) != usual), None):
        raise InputError(f"{stray} is not numbered as {example} is. Move it away, or list the files.")
    if not usual:
        return list(numbers)
    ordered = sorted(numbers, key=numbers.__getitem__)
    for first, second in pairwise(ordered):
        if numbers[first] == numbers[second]:
            raise InputError(f"{first} and {second} have the same number. Move one away, or list the files.")
    strides = next((own for own in np.diff([numbers[name] for name in ordered], axis=0).T if (own > 0).all()), None)
    if evenly and strides is not None and len(gaps := np.flatnonzero(strides > 1.5 * strides.min(initial=np.inf))):
        raise InputError(
            f"a frame is missing between {ordered[gaps[0]]} and {ordered[gaps[0] + 1]}. Add it, or list the files."
        )
    return ordered
