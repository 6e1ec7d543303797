"""The case with which `Simulation.replace` goes on: the old one with some keys changed, and starting now."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from math import sqrt
from typing import Any

from pgpe.case.document import Document
from pgpe.case.domain import Domain
from pgpe.case.equation import Equation
from pgpe.case.loading import Case
from pgpe.case.numerics import Numerics
from pgpe.case.overrides import locate
from pgpe.case.problem import TABLES
from pgpe.case.time import Time
from pgpe.case.writing import as_dictionaries, changed
from pgpe.errors import InputError, blame
from pgpe.keys.scope import as_list
from pgpe.keys.section import Section
from pgpe.reading.suggest import suggestion

_SECTIONS: dict[str, type[Section]] = {"equation": Equation, "time": Time, "numerics": Numerics, "domain": Domain}
"""Those whose keys may be named without their table."""
_FIXED = {
    "initial": "the state is the one that the simulation has. Assign to psi to change it",
    "ground_state": "no ground state is sought. Make a new Simulation",
    "units": "the state is in the old units. Make a new Simulation",
    "time.start": "the new simulation starts at the present time",
}


def _full_key(name: str, parameters: Collection[str]) -> str:
    """The table or the dotted key that a keyword of `replace` stands for."""
    keys = [f"{table}.{name}" for table, section in _SECTIONS.items() if name in section.model_fields]
    if name in TABLES or "." in name:
        keys = [name]
    if name in parameters:
        keys.append(f"parameters.{name}")
    if len(keys) > 1:
        raise InputError(f'replace: {name} could be {" or ".join(keys)}. Write **{{"{keys[-1]}": …}}.')
    if not keys:
        known = [*TABLES, *parameters, *(key for section in _SECTIONS.values() for key in section.model_fields)]
        raise InputError(f"replace: {name} is no key, table or parameter. {suggestion(name, known)}")
    table, _, rest = keys[0].partition(".")
    if table == "parameters" and rest and rest not in parameters:
        raise InputError(f"replace: the case has no parameter {rest}. {suggestion(rest, parameters)}")
    if reason := _FIXED.get(table) or _FIXED.get(keys[0]):
        raise InputError(f"replace: {keys[0]} cannot be changed, as {reason}.")
    return keys[0]


def replaced(case: Case, changes: Mapping[str, Any], t: float, peak: float) -> Case:
    """The case from time t on, for a state whose greatest density is `peak`. A value of None removes its key."""
    old = case.problem
    values = {_full_key(name, case.scope.parameters): value for name, value in changes.items()}
    document = as_dictionaries(case.document | {key: value for key, value in values.items() if key in TABLES})
    time = document.setdefault("time", {})
    if "time" not in values:
        if "step" in old.automatic:  # or a step that is given now would select the first-order scheme
            time.setdefault("scheme", "auto")
        if old.time.end <= t:
            time.pop("end", None)
    time["start"] = t
    document["potential"] = [term for term in as_list(document.get("potential", [])) if not _only_prepares(term)]
    if "potential" in values and len(document["potential"]) < len(as_list(values["potential"] or [])):
        raise InputError('replace: a term with during = "preparation" has no effect, as no ground state is sought.')
    document.pop("ground_state", None)
    # The solver is handed the true state. This one only tells the estimates how dense that is.
    document["initial"] = {"psi": sqrt(peak / old.model.count), "wigner": old.initial.wigner, "seed": old.initial.seed}
    if "parameters" in values:
        document["parameters"] = dict(case.document.get("parameters", {})) | dict(values["parameters"] or {})
    dotted = {key: value for key, value in values.items() if key not in TABLES}
    before = {key: (_value_of(document, key), value) for key, value in dotted.items() if value is not None}
    with blame("replace"):
        document = as_dictionaries(changed(document, dotted))
        new = Case.evaluate(document, case.scope.folder, case.scope.comm, case.scope.earlier, before)
    if new.problem.grid.bounds != old.grid.bounds:
        raise InputError("replace: domain.bounds cannot be changed, as the state fills the old box. Its points can.")
    if new.problem.model.names != old.model.names:
        raise InputError("replace: the components cannot be changed, as the state has the old ones.")
    return replace(new, label=case.label)


def _only_prepares(term: object) -> bool:
    return isinstance(term, dict) and isinstance(term.get("during"), str)


def _value_of(document: Document, key: str) -> Any:
    """What the case had for a key; None if it had nothing."""
    with suppress(InputError, KeyError):
        holder, last = locate(as_dictionaries(document), key)
        return holder[last]
    return None
