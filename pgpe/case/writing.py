"""A case as plain tables, and as the file that a run's folder keeps."""

import filecmp
import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from pgpe.case.document import Document
from pgpe.case.overrides import locate
from pgpe.case.potential.catalogue import SHAPES
from pgpe.equation.base_classes import DispersionTerm, LocalTerm, LossTerm, NonlocalTerm
from pgpe.errors import InputError
from pgpe.keys.section import Section
from pgpe.keys.specification import Specification
from pgpe.storage.atomic import replacing, write_text, writing
from pgpe.storage.folder import HEADING, RunFolder

FROM_PYTHON = "from Python: "
"""Starts the text that stands for a value which no file can hold."""
_WORDS = ("name", "column", "dataset", "components", "acts_on", "parameters", "formula")
"""Keys whose text is never the name of a file."""


def as_dictionaries(value: Any) -> Any:
    """Copy a case's tables and lists, with each `Section` as a dictionary. The values in them are not copied."""
    if isinstance(value, Section):
        shape = next(({"shape": name} for name, kind in SHAPES.items() if isinstance(value, kind)), {})
        value = shape | {name: item for name, item in value if name in value.model_fields_set}
    if isinstance(value, Mapping):
        return {key: as_dictionaries(item) for key, item in value.items() if item is not None}
    return [as_dictionaries(item) for item in value] if isinstance(value, list | tuple) else value


def changed(document: Document, values: Mapping[str, Any]) -> Document:
    """A copy in which some keys have other values."""
    document = as_dictionaries(document)
    for key, value in values.items():
        try:
            holder, last = locate(document, key)
        except InputError:  # a bare value stands for all axes
            holder, last = locate(document, re.sub(r"\[[xyz]\]", "", key))
        holder[last] = as_dictionaries(value)
    return document


def _writable(value: Any, has_components: bool, key: str = "") -> Any:
    """Convert a value to what TOML can hold.

    With components, a list for psi has an entry for each. Any other list for psi or a profile is an array.
    """
    if isinstance(value, dict):
        return {name: _writable(item, has_components, name) for name, item in value.items()}
    if key == "psi" and has_components and isinstance(value, list | np.ndarray):
        return [_writable(item, False, key) for item in value]
    if isinstance(value, LocalTerm | LossTerm | NonlocalTerm | DispersionTerm):
        return f"{FROM_PYTHON}a term of the class {type(value).__name__}"
    if callable(value) or (key in ("psi", "profile") and isinstance(value, list | np.ndarray)):
        return FROM_PYTHON + (f"the function {getattr(value, '__name__', '')}" if callable(value) else "an array")
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list):
        return [_writable(item, has_components) for item in value]
    return value if isinstance(value, str | int | float) else str(value)


def _renamed(value: Any, names: Mapping[str, Any]) -> Any:
    """Give files other names, wherever they stand in a value."""
    if isinstance(value, dict):
        return {key: item if key in _WORDS else _renamed(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, names) for item in value]
    return names.get(str(value), value) if isinstance(value, str | Path) else value


def from_python(value: Any, key: str = "") -> Iterator[str]:
    """The keys whose values a script gave, and the file does not hold."""
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from from_python(item, f"{key}.{name}".lstrip("."))
    elif isinstance(value, str) and value.startswith(FROM_PYTHON):
        yield key


def _copied(source: Path, inputs: Path) -> str:
    copy, count = inputs / source.name, 1
    with writing(copy):
        filecmp.clear_cache()
        while copy.exists() and not filecmp.cmp(source, copy, shallow=False):  # it may be the user's own
            copy = copy.with_name(f"{source.stem}-{(count := count + 1)}{source.suffix}")
    if not copy.exists():
        with replacing(copy) as partial:
            shutil.copyfile(source, partial)
    return f"{inputs.name}/{copy.name}"


def save_case(folder: RunFolder, document: Document, specification: Specification, values: Mapping[str, Any]) -> None:
    """Write the case with some other values, and with copies of its images and tables, so that it runs from there.

    The initial state and its modes may be large, and are not copied.
    """
    files = specification.files
    sources = dict.fromkeys(source for key, source in files.items() if key not in ("initial.file", "initial.mode.file"))
    places = {source: _copied(source, folder.path / "inputs") for source in sources}
    places |= {source: str(source.resolve()) for source in files.values() if source not in places}
    names = {
        name: [places[path] for path in found] if isinstance(found, list) else places[found]
        for name, found in specification.file_names.items()
    }
    with writing(folder.case):
        if folder.case.exists() and not folder.case.read_bytes().startswith(HEADING.encode()):
            spares = (folder.path / f"case.original{n or ''}.toml" for n in range(10**6))
            shutil.copyfile(folder.case, next(spare for spare in spares if not spare.exists()))
    has_components = "equation.components" in specification or "equation.spin" in specification
    write_text(
        folder.case, HEADING + tomli_w.dumps(_writable(_renamed(changed(document, values), names), has_components))
    )
