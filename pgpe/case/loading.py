"""A case ready to run: read on one rank, and evaluated on all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pgpe.case.columns import columns_of
from pgpe.case.document import Document, read_document
from pgpe.case.earlier_reading import EarlierScope, earlier_physics
from pgpe.case.overrides import LISTED_TABLES, Changes, apply_overrides, require_units
from pgpe.case.problem import Problem, build
from pgpe.case.units import Units
from pgpe.case.writing import as_dictionaries, changed, from_python
from pgpe.diagnostics.columns import Columns
from pgpe.errors import InputError, blame
from pgpe.keys.scope import Scope
from pgpe.parallel.comm import ALONE, Comm
from pgpe.reading.suggest import brief
from pgpe.storage.folder import RunFolder


def scope_of(document: Mapping[str, Any], folder: Path, comm: Comm, earlier: Mapping[str, str] | None = None) -> Scope:
    """Make the scope with a case's parameters and units. `earlier` is the physics of a run that one of the first
    releases began.
    """
    if not isinstance(parameters := document.get("parameters", {}), Mapping):
        raise InputError(f"parameters: expected a table of names and values, but found {brief(parameters)}.")
    if "units" in document:
        return Units.parse("units", document["units"]).scope(parameters, folder, comm, earlier)
    return EarlierScope(parameters, folder, comm, None, earlier) if earlier else Scope(parameters, folder, comm)


def stored_scope(folder: RunFolder) -> Scope | None:
    """The parameters and units of the case that a run's folder keeps."""
    if not folder.case.exists():
        return None
    return scope_of(read_document(folder.case), folder.path, ALONE, earlier_physics(folder.path))


def stored_columns(folder: RunFolder) -> Columns:
    """What the columns of a run's diagnostics mean. If its case is gone, only those that any run has are known."""
    document = read_document(folder.case) if folder.case.exists() else {}
    return columns_of(document, stored_scope(folder) or scope_of({}, folder.path, ALONE))


@dataclass(frozen=True)
class Case:
    """Tables from a file or a program, the folder of the files that they name, and what they come to."""

    document: Document
    scope: Scope
    problem: Problem
    label: str = "the case"

    @classmethod
    def evaluate(
        cls,
        document: Mapping[str, Any],
        folder: Path,
        comm: Comm,
        earlier: Mapping[str, str] | None = None,
        changes: Changes | None = None,
    ) -> "Case":
        scope = scope_of(document, folder, comm, earlier)
        require_units(scope, changes or {})
        return cls(dict(document), scope, build(document, scope))

    @classmethod
    def read(cls, path: Path, overrides: Sequence[str], comm: Comm, resuming: Path | None = None) -> "Case":
        """Read a case file. `resuming` is the folder of a run that is to go on, whose case is read as it was when that
        began.
        """
        document = comm.on_root(lambda: read_document(path))
        earlier = comm.on_root(lambda: earlier_physics(resuming)) if resuming else None
        return cls.of_document(document, path, overrides, comm, earlier)

    @classmethod
    def of_document(
        cls, document: Document, path: Path, overrides: Sequence[str], comm: Comm, earlier: Mapping[str, str] | None
    ) -> "Case":
        """Make the case from tables that were read from a file. They are left as they are."""
        with blame(str(path)):
            changes = apply_overrides(document := as_dictionaries(document), overrides)
            if key := next(from_python(document), None):
                raise InputError(f"{key}: a script gave this value, and the file does not hold it. Run that script.")
            try:
                case = cls.evaluate(document, path.parent, comm, earlier, changes)
            except InputError:  # the case that a run's folder keeps must stay readable
                is_kept = path == RunFolder(path.parent).case and not overrides and not earlier
                if not (is_kept and (earlier := comm.on_root(lambda: earlier_physics(path.parent)))):
                    raise
                case = cls.evaluate(document, path.parent, comm, earlier)
        return replace(case, label=str(path))

    @classmethod
    def to_draw(cls, path: Path) -> "Case":
        """Read a run's case for its pictures, without the parts that only a script or another folder could give."""
        document = read_document(path)
        if not any(from_python(document)) and "mode" not in document.get("initial", {}):
            return cls.read(path, (), ALONE, resuming=path.parent)
        for name in LISTED_TABLES:
            terms = document.get(name, [])
            document[name] = [t for t in (terms if isinstance(terms, list) else [terms]) if not any(from_python(t))]
        document["equation"] = {key: v for key, v in document.get("equation", {}).items() if not any(from_python(v))}
        document.pop("ground_state", None)
        document["initial"] = {"ground_state": True}
        return cls.evaluate(document, path.parent, ALONE, earlier_physics(path.parent))

    @property
    def evolves(self) -> bool:
        return "time.end" in self.problem.specification

    def require_evolution(self) -> None:
        if not self.evolves:
            raise InputError("time.end: this key is required for a run. Add [time] with end = ...")
        if "initial" not in self.document:
            raise InputError("initial: this table is required for a run. Add [initial] with psi, file or ground_state.")

    def amended(self, values: Mapping[str, Any], **tables: Any) -> "Case":
        """The case with other values for some keys, and with some whole tables replaced."""
        with blame(self.label):
            document = changed(self.document | tables, values)
            scope = self.scope
            return replace(self.evaluate(document, scope.folder, scope.comm, scope.earlier), label=self.label)

    def as_stored(self, earlier: Mapping[str, str]) -> "Case":
        """The case as it was read when one of the first releases began the run with that physics."""
        with blame(self.label):
            return replace(self.evaluate(self.document, self.scope.folder, self.scope.comm, earlier), label=self.label)
