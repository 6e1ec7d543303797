"""A case with every table read, and with what was left to pgpe chosen: all that the solver needs to know."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pgpe.arrays import Array
from pgpe.case.choose_scheme import choose_scheme, expected_times, imaginary_parts
from pgpe.case.columns import columns_of
from pgpe.case.compatibility import require_compatible, require_flight, scheme_for
from pgpe.case.density_estimate import DensityEstimate, estimate_density
from pgpe.case.domain import Domain
from pgpe.case.equation import read_equation
from pgpe.case.expansion import Expansion
from pgpe.case.ground_state import GroundState
from pgpe.case.initial import Initial
from pgpe.case.initial_file import some_values
from pgpe.case.modes import Modes
from pgpe.case.numerics import Numerics
from pgpe.case.observables import read_observables
from pgpe.case.output import Output
from pgpe.case.potential.catalogue import read_terms
from pgpe.case.probes import read_probes
from pgpe.case.time import Time
from pgpe.diagnostics.columns import Columns
from pgpe.diagnostics.observables import FunctionObservable, MeanValue
from pgpe.equation.kinds import ThermalTerm
from pgpe.equation.model import Model
from pgpe.equation.rates import Rates
from pgpe.errors import InputError
from pgpe.fields.functions import sample_times
from pgpe.fields.grid import Axis, Grid
from pgpe.fields.space import Space
from pgpe.keys.scope import Scope
from pgpe.keys.specification import Specification
from pgpe.parallel.comm import Comm
from pgpe.potentials.terms import RoughTerm
from pgpe.reading.suggest import suggestion
from pgpe.reading.units import UnitSystem
from pgpe.stepping.schemes import scheme_named
from pgpe.stepping.schemes.base import Scheme
from pgpe.stepping.step_control import StepSettings
from pgpe.storage.state import Header
from pgpe.walls.choice import Terms, WallSettings

TABLES = (
    "units", "parameters", "domain", "equation", "absorber", "potential", "initial", "ground_state", "time",
    "numerics", "output", "probe", "observable", "expansion", "modes",
)  # fmt: skip


@dataclass(frozen=True)
class Problem:
    """A case that has been read. It holds no array of the grid's size.

    Attributes:
        model: The whole equation.
        automatic: The keys of [time] and [numerics] whose values pgpe chose. An automatic step may yet change.
        density_estimate: A guess of the density, made before there is a state.
        specification: What each key came to. Runs are compared by it.
        frozen: The trap frequencies of the axes that the domain lacks.
        columns: What each column of the diagnostics means.
    """

    grid: Grid
    model: Model
    initial: Initial
    ground_state: GroundState
    time: Time
    numerics: Numerics
    output: Output
    automatic: frozenset[str]
    density_estimate: DensityEstimate
    specification: Specification
    units: UnitSystem | None
    frozen: dict[str, float]
    probes: tuple[RoughTerm, ...]
    expansion: Expansion | None
    modes: Modes
    observables: tuple[MeanValue | FunctionObservable, ...]
    columns: Columns

    @property
    def unit_names(self) -> dict[str, str]:
        return self.units.names if self.units else {}

    def energy_outward(self, energy: float) -> float:
        """Convert an energy from the internal unit, in which ħ = 1, to the case's."""
        return energy * self.units.hbar if self.units else energy

    @property
    def all_terms(self) -> Terms:
        """The terms of the potential, with those that only prepare the ground state."""
        return self.potential + tuple(term for potential in self.model.potentials for term in potential.preparing)

    @property
    def potential(self) -> Terms:
        """The potential's terms during the run. One that components feel differently is here once for each."""
        return tuple(term for potential in self.model.potentials for term in potential.terms)

    @property
    def scheme(self) -> type[Scheme]:
        return scheme_named(self.time.scheme)

    @cached_property
    def noisy(self) -> bool:
        """Whether all modes get noise, so that there is some fluid everywhere."""
        hot = (term.temperature for model in self.model.over(self.times) for term in model.of(ThermalTerm))
        return self.initial.wigner or any(hot)

    @property
    def may_start_empty(self) -> bool:
        """Whether noise or a source brings atoms, so that ψ may be zero at first."""
        return self.noisy or any(term.makes_atoms for term in self.model.terms)

    @property
    def duration(self) -> float:
        return self.time.end - self.time.start

    @property
    def times(self) -> list[float]:
        return sample_times(self.time.start, self.time.end)

    @property
    def expected_times(self) -> list[float]:
        """Some times that span the run; or if it has no end, as long a run as a script is likely to make."""
        return expected_times(self.times, self.grid, self.model.kinetic)

    @property
    def rates(self) -> Rates:
        return self.model.rates(self.grid, self.times, self.density_estimate.peak)

    @property
    def step_settings(self) -> StepSettings:
        time, is_single = self.time, self.numerics.precision == "single"
        return StepSettings(
            time.start,
            time.end,
            time.step,
            "step" in self.automatic,
            time.tolerance,
            time.scheme,
            is_single,
            self.density_estimate.peak,
        )

    def header(self, t: float, step: int) -> Header:
        return Header.of(self.grid, t, step, self.unit_names, self.model.names)

    def stored(self, field: Array) -> Array:
        """Return a field as files and users have it, with no leading axis unless there are components."""
        return field if self.model.names else field[0]

    def space(self, comm: Comm) -> Space:
        return Space(self.grid, comm, None, self.numerics.precision, self.model.count)

    def routes(self, ranks: int) -> dict[str, str]:
        found = [potential.routes(self.grid, ranks, self.times) for potential in self.model.potentials]
        ways = {label: [routes[label] for routes in found if label in routes] for own in found for label in own}
        return {label: " and ".join(dict.fromkeys(" and ".join(own).split(" and "))) for label, own in ways.items()}


def build(case: Mapping[str, Any], scope: Scope) -> Problem:
    """Read each table, in the order in which they need each other, and choose the scheme and a first step.

    With no [initial], the problem starts from the ground state. With no time.end, it ends where it starts.
    """
    if unknown := sorted(case.keys() - set(TABLES)):
        raise InputError(f"{unknown[0]}: unknown table, or a key outside any table. {suggestion(unknown[0], TABLES)}")
    if "domain" not in case:
        raise InputError("domain: this table is required. Add [domain] with bounds and points.")
    domain = Domain.read(scope, "domain", case["domain"])
    scope.grid = grid = Grid(tuple(Axis(low, high, n) for (low, high), n in zip(domain.bounds, domain.points)))
    given_initial = Initial.parse("initial", case.get("initial", {"ground_state": True}))
    scope.initial_file = given_initial.file
    time = Time.read(scope, "time", case.get("time", {}))
    numerics = Numerics.read(scope, "numerics", case.get("numerics", {}))
    equation = read_equation(scope, case.get("equation", {}), case.get("absorber"))
    scope.potential, scope.imaginary_potential = read_terms(scope, case.get("potential", []))
    initial = Initial.read(scope, "initial", given_initial)

    times = sample_times(time.start, time.end)
    walls = WallSettings(grid, scope.kinetic, numerics.walls, "filtered", times, initial.ground_state or (), scope.comm)
    is_named = Time.parse("time", case.get("time", {})).scheme is not None
    wanted = scheme_for(equation.has_cutoff, time.scheme, is_named)
    scheme, potentials = choose_scheme(scope, wanted, walls, numerics.product)
    model = equation.model(
        potentials, imaginary_parts(scope, scheme, numerics.product), initial.seed if initial.wigner else None
    )
    search = GroundState.read(scope, "ground_state", case.get("ground_state", {}))
    search = search.completed(model, scope, used=initial.ground_state is not None)
    require_compatible(model, grid, scheme, initial, times)
    expansion = Expansion.read(scope, "expansion", case["expansion"]) if "expansion" in case else None
    if expansion:
        require_flight(model, expansion.release, equation.frozen)

    stored = (None, 0) if initial.stored is None else scope.comm.on_root(lambda: some_values(initial.stored))
    expected = estimate_density(grid, model, initial, times, *stored)
    step = scope.number("time.step", time.step or model.rates(grid, times, expected.peak).automatic, above=0)
    if (steps := (time.end - time.start) / step) > 1e12:
        raise InputError(f"time.step: reaching time.end would take {steps:.1e} steps. Check both, and the units.")
    is_automatic = {"scheme": time.scheme == "auto", "step": not time.step, "walls": numerics.walls == "auto"}
    scope.note("time.scheme", scheme)
    return Problem(
        grid=grid,
        model=model,
        initial=initial,
        ground_state=search,
        time=time.model_copy(update={"step": step, "scheme": scheme}),
        numerics=numerics,
        output=Output.read(scope, "output", case.get("output", {})),
        probes=read_probes(scope, case.get("probe", [])),
        observables=read_observables(scope, case.get("observable", [])),
        expansion=expansion,
        modes=Modes.read(scope, "modes", case["modes"]) if "modes" in case else Modes(),
        columns=columns_of(case, scope),
        automatic=frozenset(key for key, chosen in is_automatic.items() if chosen),
        density_estimate=expected,
        units=scope.units,
        frozen=equation.frozen,
        specification=scope.specification(),
    )
