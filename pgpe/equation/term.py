"""What every term of the equation offers, and a set of terms that follows the time.

A term is a frozen dataclass that holds the numbers of one instant. It holds no array of the grid's size, so a case of
any size can be checked on a laptop. Every method here has a default, and a term overrides those that concern it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, cast

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.rates import Rates
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.field import Field
from pgpe.fields.functions import Profile, Signal, python_number
from pgpe.fields.grid import Grid
from pgpe.fields.space import Space, SpectralSums
from pgpe.potentials.terms import RoughTerm, SmoothTerm

T = TypeVar("T")
Mesh = Sequence[Array]
"""x, y and z at some grid points, shaped to broadcast against ψ there."""


def density(values: Array) -> Array:
    """The total density Σ|ψ_j|², from grid values with a leading axis for the components."""
    n = np.square(values.real)
    n += np.square(values.imag)
    return n[0] if len(n) == 1 else n.sum(0)


def leading(numbers: Any, field: Array) -> Array:
    """One number, or one for each component, shaped to multiply an array whose first axis is for the components."""
    return np.reshape(numbers, (-1, *[1] * (field.ndim - 1)))


def of_component(numbers: Any, component: int) -> Any:
    """One component's number, from one for all or from an array with one for each."""
    return numbers[component].item() if isinstance(numbers, np.ndarray) else numbers


class Wavefunction:
    """ψ at one time, for measuring the terms' energies. It computes once what several terms need.

    `terms` is the whole equation at that time, for the terms whose energy depends on others.
    """

    def __init__(self, space: Space, modes: Array, t: float, terms: "TermSet | None" = None) -> None:
        self.space, self.modes, self.t, self.terms = space, modes, t, terms
        self._values: Array | None = None

    @cached_property
    def spectra(self) -> list[SpectralSums]:
        """The moments of each component in k-space."""
        return [self.space.spectral_sums(modes) for modes in self.modes]

    @property
    def spectral(self) -> SpectralSums:
        """The moments in k-space of all components together."""
        return SpectralSums(*np.sum(self.spectra, 0))

    def values(self) -> Array:
        """ψ at this rank's grid points. The array is valid until `work` is called."""
        if self._values is None:
            self._values = self.work().values_of(self.modes)
        return self._values

    def work(self) -> Field:
        """A field that the caller may overwrite."""
        self._values = None
        return self.space.shared(Field)


class Report(NamedTuple):
    """What a term adds to a row of diagnostics. `expectation` is ⟨ψ|Hψ⟩ for its part of H, which gives μ."""

    energy: float
    expectation: float
    columns: Mapping[str, float] = {}


class RunSettings(NamedTuple):
    """What a term's rules may ask about the run, besides the other terms. `times` are spread over it."""

    grid: Grid
    times: Sequence[float]
    wigner: bool


class Term:
    """One term of the equation. To be stepped, it must also be of one of the kinds in `kinds.py`."""

    column: ClassVar[str | None] = None
    """The column of the diagnostics that gets its energy. Without one, it is no part of `energy` there."""
    in_ground_state: ClassVar[bool] = True
    """Whether ground states feel it."""
    in_flight: bool = False
    """Whether it still acts in time of flight."""
    with_kinetic: ClassVar[tuple[str, ...]] = ()
    """Those of its fields that the kinetic step reads."""
    is_power_law: ClassVar[bool] = True
    """Whether its energy is exactly a power of the mass, the `degree`."""
    makes_atoms: ClassVar[bool] = False
    """Whether it fills a box that is empty."""

    @property
    def degree(self) -> float:
        """The power of the mass with which its energy grows: 1 for a linear term, 2 for a contact interaction."""
        return 1

    @property
    def acts(self) -> bool:
        """False for values, such as a strength of zero, with which it can be left out."""
        return True

    @property
    def varies(self) -> bool:
        """Whether it depends on time in some other way than through a `TimedField`."""
        return False

    @property
    def alike(self) -> bool:
        """Whether it has the same numbers for all components."""
        return True

    @property
    def dissipates(self) -> bool:
        """Whether it changes the mass or the energy."""
        return False

    def attracts(self, terms: "TermSet") -> bool:
        """Whether it can draw the fluid together, so that a cloud may bind or collapse."""
        return False

    def felt_by(self, component: int) -> "Term | None":
        """The term as one component alone would have it, for estimates and pictures."""
        return self

    @property
    def velocities(self) -> Array | None:
        """For a spin-orbit coupling Σ Mᵢ·kᵢ, the matrices M by axis."""
        return None

    @property
    def potential_terms(self) -> tuple[SmoothTerm | RoughTerm, ...]:
        """The [[potential]] tables that it holds, other than as the real potential."""
        return ()

    def timed_shapes(self) -> Iterator[tuple[str, Signal]]:
        """Each function in it that depends on time but is no mere factor, with its key. Steps end where one jumps."""
        yield from ()

    # Measuring

    def energy(self, psi: Wavefunction) -> float:
        """The functional whose derivative is the operator that the scheme steps with."""
        return 0.0

    def report(self, psi: Wavefunction) -> Report:
        """Its share of a row of diagnostics."""
        energy = self.energy(psi)
        return Report(energy, self.degree * energy)

    # Estimates

    def rates(self, terms: "TermSet", grid: Grid, times: Sequence[float], peak: float) -> Rates:
        """The frequencies that a step must follow at these times, if the density is at most `peak`."""
        return Rates()

    def fills(self, terms: "TermSet", lowest: Callable[[], float]) -> float:
        """The density to which it can fill the box with new atoms. `lowest()` is the potential's least value."""
        return 0.0

    def growth(self, grid: Grid, t: float) -> tuple[float, float]:
        """Give a and b such that it makes √mass rise no faster than a·√mass + b, where `fills` sets no end to that."""
        return 0.0, 0.0

    def frame_speed(self, grid: Grid) -> float:
        """About how fast it carries the fluid across the grid."""
        return 0.0

    def budget(self, budget: MemoryBudget) -> None:
        """Add its arrays to the forecast of the memory."""

    def describe(self, grid: Grid) -> dict[str, str]:
        """Lines for the report of `pgpe check`."""
        return {}

    # Rules

    def conflicts(self, terms: "TermSet", run: RunSettings) -> Iterator[str]:
        """A message for each thing that it cannot be combined with. The case is refused with the first."""
        yield from ()

    def doubts(self, terms: "TermSet", run: RunSettings) -> Iterator[tuple[str, str]]:
        """A topic and a warning for each thing that it can be combined with only roughly."""
        yield from ()

    @property
    def flight_conflict(self) -> str | None:
        """Why a time of flight is refused, if it is."""
        return None

    @property
    def release_conflict(self) -> str | None:
        """Why frozen axes may not be released for a time of flight, if they may not."""
        return None

    def check_flight(self, grid: Grid) -> None:
        """Raise an error if a grid that has grown in time of flight is too coarse for it."""

    @property
    def overflow_hint(self) -> str | None:
        """What to suspect in this term if the field stops being finite."""
        return None

    def sampled_profiles(self, peak: float) -> Iterator[Profile]:
        """Each function of the position that it samples on the grid, and that should therefore have no jump."""
        yield from ()

    @property
    def needs_room(self) -> bool:
        """Whether it is not periodic, so that `check_room` must be called as the run goes."""
        return False

    def check_room(
        self, space: Space, values: Array, t: float, noisy: bool, is_ground_state: bool
    ) -> Iterator[tuple[str, str]]:
        """Topics and warnings, if the cloud is too wide for it. With `noisy`, there is a thin gas everywhere."""
        yield from ()


class TimedField(NamedTuple):
    """A part signal(t)·basis of one field of a term. The term is the `number`-th of its `kind`. Parts add.

    With no basis, the field gets the signal's value itself.
    """

    kind: type[Term]
    field: str
    signal: Signal
    basis: Any = 1
    number: int = 0


@dataclass(frozen=True)
class TermSet:
    """Some terms with the numbers of the run's start, and how those numbers follow the time.

    `names` are those of the components. A scalar field has none.
    """

    terms: tuple[Term, ...]
    timed_fields: tuple[TimedField, ...] = ()
    names: tuple[str, ...] = ()
    changing: frozenset[type[Term]] = frozenset()
    """In the set that `at` returns: the kinds of term that have other numbers at other times."""

    @property
    def count(self) -> int:
        """The number of components."""
        return len(self.names) or 1

    def of(self, kind: type[T]) -> list[T]:
        """The terms of one kind."""
        return [term for term in self.terms if isinstance(term, kind)]

    def later(self, term: T, now: "TermSet") -> T:
        """One of these terms, with the numbers that it has in `now`, which is this set at another time."""
        place = next(place for place, own in enumerate(self.terms) if own is term)
        return cast(T, now.terms[place])

    @cached_property
    def _timed_places(self) -> list[int]:
        """For each timed field, the index of its term."""
        return [
            [place for place, term in enumerate(self.terms) if type(term) is timed.kind][timed.number]
            for timed in self.timed_fields
        ]

    @cached_property
    def _timed_kinds(self) -> frozenset[type[Term]]:
        return frozenset(timed.kind for timed in self.timed_fields)

    def _with_values(self, value_of: Callable[[Signal], float]) -> Self:
        changes: dict[int, dict[str, Any]] = {}
        for place, timed in zip(self._timed_places, self.timed_fields):
            own = changes.setdefault(place, {})
            if timed.basis is None:
                own[timed.field] = value_of(timed.signal)
            else:
                own[timed.field] = python_number(own.get(timed.field, 0) + value_of(timed.signal) * timed.basis)
        terms = list(self.terms)
        for place, own in changes.items():
            terms[place] = replace(terms[place], **own)  # type: ignore[type-var]
        return type(self)(tuple(terms), (), self.names, self._timed_kinds)

    def at(self, t: float) -> Self:
        """The terms with the numbers of time t."""
        return self._with_values(lambda signal: signal(t)) if self.timed_fields else self

    @cached_property
    def at_any_time(self) -> Self:
        """The terms with 1 for each value that follows the time, to show which numbers can ever differ from zero."""
        return self._with_values(lambda signal: 1.0 if signal.varies else signal(0))

    def over(self, times: Sequence[float]) -> list[Self]:
        """The terms at each of these times at which they have values. The run may never reach the others."""
        if not self.timed_fields:
            return [self]
        known = [t for t in times if np.isfinite([timed.signal.tried(t) for timed in self.timed_fields]).all()]
        return [self.at(t) for t in known] or [self]

    def felt_by(self, component: int) -> Self:
        """The scalar equation of one component by itself, with the numbers that the terms now hold."""
        if not self.names:
            return self
        felt = (term.felt_by(component) for term in self.terms)
        return type(self)(tuple(term for term in felt if term is not None))

    def keeping(self, wanted: Callable[[Term], bool]) -> Self:
        """The same set with only the wanted terms."""
        kept = [place for place, term in enumerate(self.terms) if wanted(term)]
        timed_fields = []
        for place, timed in zip(self._timed_places, self.timed_fields):
            if place in kept:
                number = sum(type(self.terms[other]) is timed.kind for other in kept if other < place)
                timed_fields.append(timed._replace(number=number))
        return type(self)(tuple(self.terms[place] for place in kept), tuple(timed_fields), self.names)
