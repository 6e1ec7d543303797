"""The pixels of an `image` term: one picture, or the frames of a sequence with their times."""

import hashlib
import re
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.errors import InputError, blame
from pgpe.keys.scope import Scope, as_list, is_list
from pgpe.keys.specification import digest
from pgpe.parallel.memory import per_node
from pgpe.reading.dimensions import TIME
from pgpe.reading.frame_names import in_order, matching
from pgpe.reading.masks import Brightness, MaskReader
from pgpe.walls.levels import is_two_tone

Page = tuple[Path, int]


def warn_of_brightness(scope: Scope, key: str, brightness: Brightness) -> None:
    if brightness.ambiguity:
        scope.ambiguous(f"{key}: {brightness.ambiguity}")
    if brightness.warning:
        scope.warnings.append(f"{key}: {brightness.warning}")


def read_image(scope: Scope, key: str, raw: object, dataset: str | None) -> tuple[Array, Path]:
    """One rank reads it, and the ranks of a node share one copy."""

    def read() -> tuple[Array, Brightness]:
        with blame(key), closing(MaskReader(dataset, orient=not scope.earlier)) as reader:
            return per_node(scope.comm, lambda: reader.only_page(path).values), scope.comm.broadcast(reader.brightness)

    path = scope.path(key, raw)
    values, brightness = scope.once((path, dataset), read)
    warn_of_brightness(scope, key, brightness)
    pixels = f"{'×'.join(map(str, values.shape))} pixels"
    shown = f"{pixels} of {path.name}, from {values.min():.3g} to {values.max():.3g}"
    scope.note(key, f"{pixels} with checksum {digest(values)}", shown)
    return values, path


def _ordered(scope: Scope, pattern: Path, evenly: bool) -> list[str]:
    names = scope.comm.on_root(partial(matching, pattern))
    if not scope.earlier:
        return in_order(names, evenly)
    names.sort(key=lambda name: [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))])
    with suppress(InputError):
        if names == in_order(names, evenly):
            return names
    scope.ambiguous(f"The frames {pattern.name} are played in the order of the whole numbers in their names.")
    return names


def _files(scope: Scope, key: str, raw: Any, evenly: bool) -> list[Path]:
    if is_list(raw):
        return [scope.path(f"{key}.{i}", name) for i, name in enumerate(raw)]
    if not re.search(r"[*?]", Path(str(raw)).name):
        return [scope.path(key, raw)]
    pattern = scope.locate(key, raw)
    with blame(key):
        paths = [pattern.with_name(name).resolve() for name in _ordered(scope, pattern, evenly)]
    scope.note_pattern(raw, paths)
    return _files(scope, key, paths, evenly)


def _survey(reader: MaskReader, files: list[Path]) -> tuple[list[Page], list[str], str, Brightness]:
    """Read each frame once, to find its checksum and its tones, and whatever is wrong with it."""
    pages, checksums, tones, shape = [], [], "two", None
    for path, page in ((file, number) for file in files for number in range(reader.pages(file))):
        values = reader.read(path, page).values
        if values.shape != (shape := shape or values.shape):
            raise InputError(f"{path} has {values.shape} pixels, but the first frame has {shape}. Make them alike.")
        pages.append((path, page))
        checksums.append(digest(values))
        if tones != "many" and not np.isin(values, (0, 1)).all():
            tones = "blurred" if values.min() >= 0 and 0.98 < values.max() <= 1 and is_two_tone(values) else "many"
    reader.close()
    return pages, checksums, tones, reader.brightness


class FrameSequence:
    """The frames of the term with that key. If they are played `evenly`, their numbers must leave no gap."""

    def __init__(self, scope: Scope, key: str, file: object, dataset: str | None, evenly: bool) -> None:
        self._scope, self._key, self._reader = scope, key, MaskReader(dataset, orient=not scope.earlier)
        key = f"{key}.file"
        if not (files := _files(scope, key, file, evenly)):
            raise InputError(f"{key}: the list is empty. Name a file for each frame.")
        with blame(key):
            found = scope.comm.on_root(partial(_survey, self._reader, files))
        self._pages, self._checksums, self.tones, brightness = found
        warn_of_brightness(scope, key, brightness)
        joint, count = hashlib.sha256("".join(self._checksums).encode()).hexdigest()[:16], len(self._pages)
        first, last = (
            path.name if count == len(files) else f"page {page + 1} of {path.name}"
            for path, page in (self._pages[0], self._pages[-1])
        )
        scope.note(key, f"{count} frames with checksum {joint}", f"{count} frames, from {first} to {last}")

    def read(self, number: int) -> Array:
        def checked() -> Array:
            path, page = self._pages[number]
            if digest(values := self._reader.read(path, page).values) != self._checksums[number]:
                raise InputError(f"{path} has changed since the run began. Restore it, and resume.")
            if page + 1 == self._reader.pages(path):
                self._reader.close()
            return values

        with blame(f"{self._key}.file"):
            return per_node(self._scope.comm, checked)

    def times(self, given: Any, every: object) -> Array:
        scope, key, count = self._scope, f"{self._key}.frame_times", len(self._pages)
        if given is not None and every is not None:
            raise InputError(f"{self._key}: give either frame_times or frame_every, not both.")
        if given is None:
            return np.arange(count) * scope.number(f"{self._key}.frame_every", every, above=0, unit=TIME)
        times = np.array([scope.quantity(key, t, unit=TIME) for t in as_list(given)])
        if len(times) != count:
            raise InputError(f"{key}: there are {len(times)} times but {count} frames. Give each frame its start.")
        if (np.diff(times) <= 0).any():
            raise InputError(f"{key}: the times must rise from frame to frame. Sort them.")
        shown = f"{count} times, from {scope.shown(times[0], TIME)} to {scope.shown(times[-1], TIME)}"
        scope.note(key, f"{count} times with checksum {digest(times)}", shown)
        return times
