"""What a user may choose about the pictures of a run: the times, the quantities, their range and their colours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib

from pgpe.analysis.quantities import QUANTITIES
from pgpe.case.loading import scope_of, stored_scope
from pgpe.errors import InputError, blame
from pgpe.keys.scope import Scope, as_list
from pgpe.parallel.comm import ALONE
from pgpe.reading import dimensions as dims
from pgpe.reading.suggest import brief, suggestion
from pgpe.storage.folder import RunFolder
from pgpe.storage.state import open_state, read_header
from pgpe.storage.tables import last_row

_MOST_TIMES = 24


@dataclass(frozen=True)
class Choices:
    """The choices, in the run's own units. Whatever is empty is left to each picture.

    Attributes:
        time: That of the snapshot to draw.
        times: Those of a strip of snapshots, and of the curves of n(k) and of the correlations.
        quantities: What is drawn of ψ.
        columns: What is drawn of the diagnostics.
        limits, cmap: The range and the colour map of the first quantity.
        plane: The one plane of a 3D field to draw, such as "xz".
    """

    time: float | None = None
    times: tuple[float, ...] = ()
    quantities: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None
    cmap: str | None = None
    plane: str | None = None

    @classmethod
    def read(cls, run: RunFolder, name: Callable[[str], str] = str, **given: Any) -> "Choices":
        """Read the arguments of `plot_run`, whose lists may be text with commas. `name` spells one for a message."""
        scope = stored_scope(run) or scope_of({}, run.path, ALONE)
        with open_state(run.states()[0]) as file:
            header = read_header(file)
        scope.ndim = len(header.axes) + len(header.planes)
        time = None if given.get("time") is None else scope.quantity(name("time"), given["time"], unit=dims.TIME)
        times = [
            scope.quantity(name("times"), own, unit=dims.TIME)
            for own in _listed(scope, name("times"), given.get("times"))
        ]
        if len(times) > _MOST_TIMES:
            raise InputError(f"{name('times')}: a strip has room for {_MOST_TIMES} times. For more, make a movie.")
        wanted, known = _listed(scope, "", given.get("quantities")), [*QUANTITIES, *last_row(run.diagnostics)]
        for own in wanted:
            if own not in known:
                raise InputError(f"{name('quantities')}: {brief(own)} is not known. {suggestion(str(own), known)}")
        quantities = tuple(own for own in wanted if own in QUANTITIES)
        if len(header.axes) < 3 and ("column" in quantities or given.get("plane")):
            raise InputError(f"{name('plane' if given.get('plane') else 'quantities')}: needs whole snapshots in 3D.")
        if given.get("plane") not in (None, "xy", "xz", "yz"):
            raise InputError(f'{name("plane")}: expected "xy", "xz" or "yz", but found {brief(given["plane"])}.')
        if (cmap := given.get("cmap")) is not None and cmap not in matplotlib.colormaps:
            hint = suggestion(str(cmap), [own for own in matplotlib.colormaps if not own.endswith("_r")])
            raise InputError(f"{name('cmap')}: Matplotlib has no colour map {brief(cmap)}. {hint}")
        first = QUANTITIES[(*quantities, "density")[0]]
        limits = [
            scope.quantity(name("range"), own, unit=first.unit)
            for own in _listed(scope, name("range"), given.get("range"))
        ]
        if limits and (len(limits) != 2 or limits[0] >= limits[1] or (first.is_logarithmic and limits[0] <= 0)):
            raise InputError(f"{name('range')}: give a low and a higher value; for log-density, both above 0.")
        columns = tuple(own for own in wanted if own not in QUANTITIES)
        return cls(
            time,
            tuple(times),
            quantities,
            columns,
            (limits[0], limits[1]) if limits else None,
            cmap,
            given.get("plane"),
        )


def _listed(scope: Scope, key: str, raw: Any) -> Sequence[Any]:
    """The entries of a list, or of text with commas. If one value has a unit, all but zeros must."""
    if raw is None:
        return []
    entries = [own.strip() for own in raw.split(",")] if isinstance(raw, str) else as_list(raw)
    if key:
        with blame(key):
            has_unit = {scope.dimension(own).stated for own in entries if scope.evaluate(own)}
        if len(has_unit) > 1:
            raise InputError(f"{key}: only some of the values have a unit. Give each its own.")
    return entries
