"""The shapes by their names in a case file, and the reading of the list of [[potential]] tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from pgpe.case.potential.base import PotentialSection
from pgpe.case.potential.complex_parts import Built, build_parts
from pgpe.case.potential.functions import Gaussian, Harmonic, Rough, Smooth
from pgpe.case.potential.shapes import Ball, Box, Cylinder, Disorder, Image, Point, Polygon
from pgpe.errors import InputError
from pgpe.keys.scope import Scope, as_list, pick
from pgpe.potentials.terms import PotentialTerm
from pgpe.reading.suggest import brief, suggestion

MAX_TERMS = 2000

SHAPES: dict[str, type[PotentialSection]] = {
    "smooth": Smooth,
    "harmonic": Harmonic,
    "gaussian": Gaussian,
    "box": Box,
    "ball": Ball,
    "cylinder": Cylinder,
    "polygon": Polygon,
    "image": Image,
    "disorder": Disorder,
    "point": Point,
    "rough": Rough,
}


def parse_term(
    scope: Scope, table: str, index: int, raw: Any, earlier: Sequence[PotentialTerm]
) -> tuple[str, PotentialSection]:
    """Return one table's key and its class's instance. The key has the term's name, or else its place from 0."""
    if not isinstance(raw, PotentialSection | Mapping):
        raise InputError(f"{table}: expected tables under [[{table}]], but found {brief(raw)}.")
    name = raw.name if isinstance(raw, PotentialSection) else raw.get("name")
    key = f"{table}.{name if isinstance(name, str) and name.isprintable() and name else index}"
    if isinstance(raw, Mapping):
        if "shape" not in raw:
            raise InputError(f"{key}.shape: this key is required. {suggestion('', SHAPES)}")
        kind = SHAPES[pick(f"{key}.shape", raw["shape"], SHAPES)]
        raw = kind.parse(key, {k: v for k, v in raw.items() if k != "shape"})
    scope.note_typed(key, ["shape", *raw.model_fields_set - {"name"}])
    scope.note(f"{key}.shape", next(shape for shape, kind in SHAPES.items() if isinstance(raw, kind)))
    if raw.name is not None and not (raw.name.isprintable() and raw.name):
        raise InputError(f"{key}.name: a name must be one line of text, and not empty.")
    if any(term.label == key for term in earlier):
        raise InputError(f"{key}.name: two terms have this name. Give each its own.")
    return key, raw


def read_terms(scope: Scope, given: Any) -> tuple[tuple[Built, ...], tuple[Built, ...]]:
    """Read the real part of each term, and the imaginary parts of those that have one."""
    terms, imaginary = list[Built](), list[Built]()
    if len(given := as_list(given)) > MAX_TERMS:
        raise InputError(f"potential: {len(given)} terms are above the limit of {MAX_TERMS}. Draw them as an image.")
    for index, raw in enumerate(given):
        real, absorbing = build_parts(scope, *parse_term(scope, "potential", index, raw, terms))
        terms.append(real)
        imaginary += [absorbing] if absorbing else []
    scope.note("potential", str([term.label.partition(".")[2] for term in terms]))
    return tuple(terms), tuple(imaginary)
