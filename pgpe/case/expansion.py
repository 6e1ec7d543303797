"""[expansion]: a time of flight at the end of a run."""

from typing import Annotated

from pgpe.fields.grid import AXIS_NAMES
from pgpe.keys.scope import Scope, as_list, pick
from pgpe.keys.section import Key, Section
from pgpe.reading.dimensions import TIME


def read_release(scope: Scope, key: str, raw: object) -> tuple[str, ...]:
    names = tuple(sorted({pick(key, name, AXIS_NAMES) for name in as_list(raw)}))
    scope.note(key, ", ".join(names) or "not set")
    return names


class Expansion(Section):
    """A time of flight after the run's end, on a grid that grows with the cloud. It is written to expansion.h5.

    Args:
        duration: How long the cloud expands, with all potentials off and the interactions on.
        release: The axes of `equation.frozen` whose traps go off too. By default they stay on.
    """

    duration: Annotated[float, Key(Scope.number, free=True, above=0, unit=TIME)]
    release: Annotated[tuple[str, ...], Key(read_release, free=True)] = ()
