"""The vortices that a case imprints on its initial state, or on the start of a search."""

from math import sqrt
from typing import Annotated, Any, Self

import numpy as np

from pgpe.errors import InputError
from pgpe.keys.components import weights
from pgpe.keys.scope import Scope, as_list, is_list, pick
from pgpe.keys.section import UNSET, Key, Section
from pgpe.keys.table_columns import names_table, points_from_table
from pgpe.reading.dimensions import LENGTH, NUMBER
from pgpe.reading.suggest import brief


def _position(scope: Scope, key: str, raw: Any) -> tuple[float, ...]:
    if scope.ndim == 1 or not is_list(raw) or len(raw) not in (2, scope.ndim):
        raise InputError(f"{key}: a vortex needs a 2D or 3D domain and a position [x, y], or in 3D [x, y, z].")
    position = tuple(scope.number(f"{key}[{name}]", c, unit=LENGTH) for name, c in zip("xyz", raw))
    if not all(axis.lower <= c <= axis.upper for c, axis in zip(position, scope.grid.axes)):
        raise InputError(f"{key}: {list(position)} lies outside domain.bounds. Move it inside.")
    return position


def _direction(scope: Scope, key: str, raw: Any) -> tuple[float, ...]:
    """Read a direction as a unit vector. Only the ratios of its entries matter, so they may be lengths."""
    if raw is None:
        return 0.0, 0.0, 1.0
    if isinstance(raw, str):
        raw = np.eye(3)["xyz".index(pick(key, raw, "xyz"))]
    if not is_list(raw) or len(raw) != 3 or not any(vector := [scope.quantity(key, e, unit=LENGTH) for e in raw]):
        raise InputError(f'{key}: expected "x", "y", "z" or a direction [x, y, z], but found {brief(raw)}.')
    scope.note(key, str(direction := (np.array(vector) / np.linalg.norm(vector)).tolist()))
    return tuple(direction)


class Vortex(Section):
    """A vortex to imprint on the initial state; in 3D, a straight line or a ring.

    Args:
        position: Its x and y. In 3D it may have z too, and is a point on the line, or the ring's centre.
        axis: In 3D, the line's direction or the ring's axis: "x", "y", "z" (the default) or a vector.
        radius: Makes it a ring of that radius, which travels along its axis if the charge is positive.
        charge: The turns of the phase around it, counter-clockwise about the axis.
        core: The radius of its core. The default is the healing length.
        acts_on: The components that get it. The default is all.
    """

    position: Annotated[tuple[float, ...], Key(_position)]
    axis: Annotated[tuple[float, ...], Key(_direction)] = UNSET
    radius: Annotated[float | None, Key(Scope.optional, unit=LENGTH)] = None
    charge: Annotated[int, Key(Scope.integer)] = 1
    core: Annotated[float | None, Key(Scope.optional, unit=LENGTH)] = None
    acts_on: Annotated[tuple[float, ...], Key(weights, listed=True)] = UNSET

    @classmethod
    def read(cls, scope: Scope, name: str, raw: object) -> Self:
        vortex, given = super().read(scope, name, raw), cls.parse(name, raw)
        if (given.axis is not None or vortex.radius) and len(vortex.position) < 3:
            raise InputError(f"{name}: an axis or a radius needs a 3D domain, and a position [x, y, z].")
        for axis, e, along in zip(scope.grid.axes, vortex.axis, "xyz"):
            if vortex.radius and vortex.radius * sqrt(max(1 - e**2, 0)) > axis.length / 2 - 2 * axis.spacing:
                raise InputError(f"{name}.radius: the ring is too wide for the box along {along}. Widen domain.bounds.")
        return vortex


def read_vortices(scope: Scope, key: str, raw: Any) -> tuple[Vortex, ...]:
    """Read the vortices, from tables of keys or from a file with a row for each."""
    if names_table(raw) and not (isinstance(raw, dict) and "file" not in raw):
        return _listed_vortices(scope, key, raw)
    scope.note(key, str(len(given := as_list(raw))), shown="")
    return tuple(Vortex.read(scope, f"{key}.{i}", vortex) for i, vortex in enumerate(given))


def _listed_vortices(scope: Scope, key: str, raw: Any) -> tuple[Vortex, ...]:
    """Read vortices from a file with the columns that a run writes: x, y, charge, core and a component's number."""
    columns, shown = points_from_table(scope, key, raw, {"charge": NUMBER, "core": LENGTH, "component": NUMBER})
    given = []
    for values in zip(*(column.tolist() for column in columns.values())):
        row = dict(zip(columns, values))
        if (number := row.pop("component", None)) is not None:
            if number not in range(len(scope.components)):
                raise InputError(f"{key}: a vortex is in component {number:g}, but the case has none of that number.")
            row["acts_on"] = scope.components[int(number)]
        given.append({"position": [row.pop("x"), row.pop("y")], **row})
    vortices = read_vortices(scope, key, given)
    scope.note_summary(key, str(len(vortices)), shown)
    return vortices
