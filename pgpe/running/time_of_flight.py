"""Let a run's last state fly, and write what comes of it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from math import pi
from pathlib import Path
from typing import Any

from pgpe.case.compatibility import require_flight
from pgpe.equation.growth import Growth
from pgpe.errors import DamagedFile, NumericalError
from pgpe.fields.grid import AXIS_NAMES
from pgpe.running.solver import Solver
from pgpe.stepping.time_of_flight import Flight
from pgpe.storage.state import Header, open_state, read_record, value_part, write_state

_NOTICEABLE, _RUINOUS = 1e-5, 3e-3
"""What spills interferes with the rest, so the density is off by up to a few times the square root of its share."""


def write_flight(
    solver: Solver, duration: float, release: Sequence[str], path: Path, between: Callable[[], None]
) -> dict[str, Any]:
    """Take the flight and write its last state. Returns the summary's entry. The solver's state is kept."""
    problem, space = solver.problem, solver.space
    require_flight(problem.model, release, problem.frozen)
    lacking, growth = AXIS_NAMES[space.grid.ndim :], space.shared(Growth)
    frequencies = [2 * pi * problem.frozen[name] if name in release else 0.0 for name in lacking]
    flight = Flight(space, problem.model, solver.modes, frequencies, solver.notices)
    try:
        flight.fly(solver.t, duration, between)
        grid, widened = growth.grid, {name: b for name, b in zip(lacking, growth.across) if name in release}
    finally:
        growth.scales = (1.0, 1.0, 1.0)
    news = f"In the expansion, {flight.spill:.1e} of the mass has been at the edge of the grid, in place or in momentum"
    advice = "Widen domain.bounds and raise domain.points."
    if not flight.spill <= _RUINOUS:
        raise NumericalError(f"{news}, so it was not written. {advice}")
    if flight.spill > _NOTICEABLE:
        solver.notices.warn("expansion", f"{news}, so its density may be off by {5 * flight.spill**0.5:.0%}. {advice}")
    if filled := [name for name, rate in zip(space.grid.names, flight.rates) if not rate]:
        solver.notices.warn(
            "periodic expansion",
            f"The fluid fills the periodic box along {' and '.join(filled)}, so it does not expand that way. If it "
            "should, widen domain.bounds.",
        )
    header = Header.of(grid, solver.t + duration, solver.steps_taken, problem.unit_names, problem.model.names)
    entry = {"t": header.t, "scales": flight.scales.tolist(), "spill": float(flight.spill)}
    entry |= {"released": widened} if release else {}
    record = {"released": solver.t, "summary": entry, "warnings": solver.notices.warnings}
    write_state(space.comm, path, header, [value_part(space, problem.stored(flight.field.values))], flight=record)
    return entry


def stored_flight(solver: Solver, duration: float, release: Sequence[str], path: Path) -> dict[str, Any] | None:
    """The summary's entry, if the file holds this very flight. With a Python function, that cannot be known."""

    def read() -> dict[str, Any] | None:
        with suppress(DamagedFile), open_state(path, verify=True) as file:
            return read_record(file, "flight")
        return None

    record = None if solver.problem.specification.functions else solver.space.comm.on_root(read)
    if not record or (record["released"], record["summary"]["t"]) != (solver.t, solver.t + duration):
        return None
    if sorted(record["summary"].get("released", ())) != sorted(release):
        return None
    for topic, warning in record["warnings"].items():
        solver.notices.warn(topic, warning)
    return record["summary"]
