"""The columns of a case's diagnostics. They follow from the names in its tables, so a stored case tells them too."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pgpe.diagnostics.columns import Column, ColumnKind, Columns, diagnostic_columns
from pgpe.equation.catalogue import component_names
from pgpe.errors import InputError
from pgpe.keys.named_functions import WAVENUMBERS
from pgpe.keys.scope import Scope, as_list
from pgpe.keys.section import Section
from pgpe.reading import dimensions as dims

_RESERVED = (
    "x", "y", "z", "k", "psi", "step", "component", "parameter", "parameters", "expansion", "t_diagnostics", "vortex",
    "sighting", "compressible", "incompressible", "momentum_k", "momentum_n", "status", "message", "steps", "routes",
    "ranks", "threads", "process_grid", "parallel_hdf5", "seconds", "seconds_per_step", "io_seconds", "warnings",
    "quadrature_errors", "versions", "ground_state", "scheme", "time_error", "peak_memory_per_rank", "units", "runs",
    "r", "g1", "g2", "momentum_density",
    *(f"vortex_{name}" for name in ("x", "y", "z", "line", "charge", "component")),
    *(f"track_{name}" for name in ("t", "id", "x", "y", "charge", "component")),
    *(f"expansion_{name}" for name in "xyz"),
)  # fmt: skip
"""What stands beside the columns in summary.json, in the tables of a sweep, and in the Dataset of `open_run`."""
_OF_EACH_COMPONENT = ("momentum_n", "momentum_density", "compressible", "incompressible", "g1", "g2")


def _keys(table: Any) -> Mapping[str, Any]:
    return dict(table) if isinstance(table, Section | Mapping) else {}


def _names(tables: Any) -> list[str]:
    return [str(name) for table in as_list(tables) if (name := _keys(table).get("name"))]


def columns_of(document: Mapping[str, Any], scope: Scope) -> Columns:
    """Every column that the case can have. An observable may not take the name of another."""
    components = component_names(scope, _keys(document.get("equation")))
    forces, probes = _names(document.get("potential", [])), _names(document.get("probe", []))
    columns = Columns(diagnostic_columns(components, forces, probes), scope.units)
    taken = {
        *_RESERVED,
        *(f"{name}_{own}" for name in _OF_EACH_COMPONENT for own in components),
    }
    observables = {}
    for table in map(_keys, as_list(document.get("observable", []))):
        if (name := str(table.get("name"))) in columns or name in taken:
            raise InputError(f"observable.{name}.name: pgpe's output has that name already. Choose another.")
        observables[name] = Column(name, "", _unit(scope, table.get("formula")), ColumnKind.OBSERVABLE, name)
        columns.add(observables[name])
    for name in observables:
        if name.removesuffix("_error") in columns and name.endswith("_error"):
            raise InputError(f"observable.{name}.name: the means of a sweep have that name already. Choose another.")
    return columns


def _unit(scope: Scope, formula: object) -> str:
    """Give the unit of an observable's formula, or "1" where none can be told."""
    if not (scope.units and isinstance(formula, str)):
        return "1"
    with suppress(InputError):  # a stored case has only a remark in place of a Python function
        found = scope.with_variables(dict.fromkeys(WAVENUMBERS, dims.LENGTH.raised(-1))).dimension(formula)
        return scope.units.label(found)
    return "1"
