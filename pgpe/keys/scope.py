"""Turns the values of a case's keys into numbers and functions, and gathers the run's specification from them."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf, isfinite, isnan
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.errors import InputError, blame
from pgpe.fields.functions import Profile
from pgpe.fields.grid import AXIS_NAMES, Grid
from pgpe.keys import discontinuities
from pgpe.keys.specification import AS_MEANT, NOT_SET, READING, Effect, Entry, Specification
from pgpe.parallel.comm import Comm
from pgpe.potentials.sampling import probe_points
from pgpe.reading import dimensions as dims
from pgpe.reading.dimensions import NUMBER, Dimension
from pgpe.reading.formulas import Formulas
from pgpe.reading.suggest import brief, suggestion
from pgpe.reading.units import UnitSystem

T = TypeVar("T")


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def as_list(value: Any) -> list[Any]:
    """The entries of a list, or else the one value that stands in its place."""
    return list(value) if is_list(value) else [value]


class Scope(Formulas):
    """What is known of a case while it is being read. Each table fills in what those after it need.

    `warnings` and `remarks` hold what the user should hear.
    """

    grid: Grid
    kinetic: float
    kinetics: tuple[float, ...]
    initial_file: object
    potential: Any
    imaginary_potential: Any
    earlier: Mapping[str, str] | None = None
    """The stored physics, if the case is read as an earlier release read it."""
    deviates = False
    """Whether that makes a difference."""

    def __init__(
        self, parameters: Mapping[str, Any], folder: Path, comm: Comm, units: UnitSystem | None = None
    ) -> None:
        self.folder, self.comm = folder, comm
        self.remarks: list[str] = []
        self.preparing: list[str] = []
        """The labels of the terms that act only on the ground state."""
        self.start = self.end = 0.0
        self.spin = 0
        self.dampings: tuple[Hashable, ...] = ()
        """Each component's γ. Components are stepped together only where those are equal."""
        self.components: tuple[str, ...] = ()
        self.weights: dict[str, tuple[float, ...]] = {}
        """By a term's label, the factor with which each component feels it."""
        self._entries = {READING: Entry(AS_MEANT)}
        self._typed: set[str] = set()
        self._files: dict[str, Path] = {}
        self._file_names: dict[str, Path | list[Path]] = {}
        self._functions: dict[str, Callable[[float], Any]] = {}
        self._profiles: dict[str, Callable[[], Any]] = {}
        self._loaded: dict[Any, Any] = {}
        super().__init__(parameters, units)

    @property
    def extent(self) -> float:
        return min(axis.length for axis in self.grid.axes)

    # The specification

    def note(self, key: str, value: str, shown: str | None = None, first_form: str | None = None) -> None:
        """Record in the specification what a key came to. `Entry` explains the arguments."""
        self._entries[key] = Entry(value, value if shown is None else shown, first_form=first_form)

    def note_formula(self, key: str, description: str, factor: float, shown: str) -> None:
        self.note(key, description if factor == 1 else f"{description}, times {factor!r}", shown, description)

    def note_summary(self, key: str, value: str, shown: str) -> None:
        """Have `pgpe check` show one line for a key, in place of those of all its parts."""
        for part in [part for part in self._entries if part.startswith(f"{key}.")]:
            self._entries[part] = replace(self._entries[part], shown="")
        self.note(key, value, shown)

    def note_function(self, key: str, values_at: Callable[[float], Any]) -> None:
        self._functions[key] = values_at
        self.note(key, "a Python function")

    def note_typed(self, table: str, keys: Iterable[str]) -> None:
        """Record that the user gave these keys of a table, and left the others at their defaults."""
        self._typed |= {f"{table}.{key}" for key in keys}

    def note_effect(self, key: str, effect: Effect) -> None:
        if key in self._entries:
            self._entries[key] = replace(self._entries[key], effect=effect)

    def note_pattern(self, raw: object, paths: list[Path]) -> None:
        self._file_names[str(raw)] = paths

    def move_note(self, key: str, new_key: str) -> None:
        """Keep what a key came to under another name, before the key is read once more."""
        records: list[dict[str, Any]] = [self._entries, self._functions, self._profiles]
        for record in records:
            if key in record:
                record[new_key] = record.pop(key)

    def has(self, key: str) -> bool:
        return key in self._entries

    def specification(self) -> Specification:
        """Return the specification of all that has been read so far."""

        def typed(key: str) -> bool:
            return any(key[:end] in self._typed for end, letter in enumerate(key + ".") if letter in ".[")

        entries = {key: entry if typed(key) else replace(entry, shown="") for key, entry in self._entries.items()}
        others = (self._files, self._file_names, self._functions, self._profiles)
        return Specification(entries, *map(dict, others))  # type: ignore[arg-type]

    # Values

    def quantity(
        self,
        key: str,
        raw: object,
        *,
        above: float = -inf,
        least: float = -inf,
        infinite: bool = False,
        unit: Dimension = NUMBER,
    ) -> float:
        """Read a real constant in the internal units, without recording it in the specification."""
        with blame(key):
            value = self.evaluate(raw)
            if value.imag and not isnan(value.imag):
                raise InputError(f"{brief(raw)} is complex, but it must be real. Remove the imaginary part.")
            if not isfinite(value.real) and not (infinite and value.real == inf):
                raise InputError(f"{brief(raw)} is not finite. Give a finite number.")
            if value.real <= above or value.real < least:
                bound = f"above {above:g}" if value.real <= above else f"of at least {least:g}"
                raise InputError(f"{value.real:g} is too small. Give a value {bound}.")
            return value.real * self.factor(raw, unit)

    def number(self, key: str, raw: object, *, unit: Dimension = NUMBER, **limits: Any) -> float:
        """Read a real constant in the internal units, and record it in the specification."""
        inside = self.quantity(key, raw, unit=unit, **limits)
        self.note(key, repr(inside), self.shown(inside, unit))
        return inside

    def integer(self, key: str, raw: object, least: float = -inf) -> int:
        value = self.number(key, raw, least=least)
        if abs(value - round(value)) > 1e-9:
            raise InputError(f"{key}: {value:g} is not a whole number. Give one, such as {round(value)}.")
        whole = raw if isinstance(raw, int) else round(value)
        self.note(key, repr(value) if whole == value else str(whole), str(whole), repr(value))  # a seed may be huge
        return whole

    def optional(self, key: str, raw: object, above: float = 0, unit: Dimension = NUMBER) -> float | None:
        self.note(key, NOT_SET)
        return None if raw is None else self.number(key, raw, above=above, unit=unit)

    def per_axis(self, key: str, raw: Any, spread: bool = False) -> list[tuple[str, Any]]:
        """A key and a value for each axis. With `spread`, one value stands for all axes."""
        if not is_list(raw) and (spread or self.ndim == 1):
            raw = [raw] * self.ndim
        if not is_list(raw) or len(raw) != self.ndim:
            raise InputError(
                f"{key}: {brief(raw)} does not match the domain's {self.ndim} axes. "
                f"Give a list with one entry per axis: [{', '.join(AXIS_NAMES[: self.ndim])}]."
            )
        return [(f"{key}[{name}]", item) for name, item in zip(AXIS_NAMES, raw)]

    def lengths(self, key: str, raw: object) -> list[float]:
        """A positive length, or inf, for each axis."""
        items = self.per_axis(key, raw, spread=True)
        return [self.number(*item, above=0, infinite=True, unit=dims.LENGTH) for item in items]

    def choice(self, key: str, raw: object, known: Iterable[str]) -> str:
        self.note(key, chosen := pick(key, raw, known))
        return chosen

    def profile(self, key: str, raw: Any, timed: bool, unit: Dimension = dims.ENERGY) -> Profile:
        """A function of position, which may use the time if `timed`. An energy stays in the case's unit."""
        names = AXIS_NAMES[: self.ndim]
        if callable(raw):
            return self._python_profile(key, raw, timed)
        if is_list(raw):
            raise InputError(f'{key}: an array gives values at the grid points, which only shape = "smooth" takes.')
        with blame(key):
            text = raw if isinstance(raw, str) else repr(self.evaluate(raw))
            function, used, description = self.formula(text, names + "t" if timed else names)
            scale = self.factor(raw, unit) / self.factor(1, unit)
        self.note_formula(key, description, scale, " ".join(str(raw).split()))

        def evaluate(position: Sequence[Array], t: float) -> Any:
            with blame(key):
                values = function(t=np.float64(t), **dict(zip(names, position)))
            return values if scale == 1 else scale * values

        places = dict(zip(names, self._places()[..., None]))
        piecewise = (
            discontinuities.of_formula(lambda t, witness: function(witness, t=t, **places)) if "t" in used else None
        )
        axes = frozenset(i for i, name in enumerate(names) if name in used)
        return Profile(key, evaluate, axes, "t" in used, 1e-6 * self.extent, piecewise)

    def _places(self) -> Array:
        """A few points with no symmetry, as one row for each axis."""
        return self.extent * np.sin(np.arange(1.0, 8 * self.ndim + 1).reshape(-1, 8) ** 2) * 0.5 ** np.arange(1, 9)

    def _python_profile(self, key: str, function: Callable[..., Any], timed: bool) -> Profile:
        try:
            takes_time = "t" in inspect.signature(function).parameters
        except ValueError:  # a built-in with no signature
            takes_time = False
        if takes_time and not timed:
            raise InputError(f"{key}: this function cannot take t. Only smooth and rough profiles can.")

        def evaluate(position: Sequence[Array], t: float) -> Any:
            return function(*position, t=t) if takes_time else function(*position)

        places = spread(list(self._places()[:, :3]))
        self.note_function(key, partial(_sampled, evaluate, self.grid))
        self._profiles[key] = partial(_sampled, evaluate, self.grid, self.start, 2**20)
        piecewise = discontinuities.of_function(lambda t: np.sum(evaluate(places, t))) if takes_time else None
        return Profile(key, evaluate, frozenset(range(self.ndim)), takes_time, 1e-6 * self.extent, piecewise)

    # Files

    def locate(self, key: str, raw: object) -> Path:
        if not isinstance(raw, str | Path):
            raise InputError(f"{key}: expected a file name in quotes, but found {brief(raw)}.")
        text = str(raw).replace("\\", "/")
        return self.folder / (Path.home() / text[2:] if text.startswith("~/") else text)

    def path(self, key: str, raw: object) -> Path:
        """Find a file that is an input of the run, and record it as one."""
        self._files[key] = self._file_names[str(raw)] = self.locate(key, raw)
        return self._files[key]

    def once(self, name: Hashable, make: Callable[[], T]) -> T:
        """Make a value that several keys need, for the first of them, and keep it for the others."""
        if name not in self._loaded:
            self._loaded[name] = make()
        return self._loaded[name]

    def load(self, key: str, raw: object, reader: Callable[..., T], *options: Any) -> T:
        """What `reader` makes of a file. One rank reads it, once, and all get the result."""
        path = self.path(key, raw)
        with blame(key):
            return self.once((reader, path, options), lambda: self.comm.on_root(lambda: reader(path, *options)))


def _sampled(evaluate: Callable[[Sequence[Array], float], Any], grid: Grid, t: float, count: int = 512) -> Any:
    return evaluate(spread(probe_points(grid, count)), t)


def pick(key: str, raw: object, known: Iterable[str]) -> str:
    """The known word that `raw` spells, in any letter case and with - or _."""
    by_plain = {name.lower().replace("_", "-"): name for name in known}
    plain = str(raw).strip().lower().translate(str.maketrans("_−– ", "----"))
    if plain not in by_plain:
        raise InputError(f"{key}: {brief(raw)} is not known. {suggestion(plain, by_plain.values())}")
    return by_plain[plain]
