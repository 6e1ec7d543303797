"""[time]: when a run starts and ends, and by which scheme and step it goes."""

from typing import Annotated, Any

from pgpe.case.initial_file import initial_time
from pgpe.errors import InputError
from pgpe.keys.scope import Scope, pick
from pgpe.keys.section import UNSET, Key, Section
from pgpe.reading.dimensions import TIME
from pgpe.stepping.schemes import PROJECTED, SCHEMES


def _spells(raw: object, word: str) -> bool:
    return isinstance(raw, str) and raw.strip().lower() == word


def _start(scope: Scope, key: str, raw: Any) -> float:
    if _spells(raw, "file"):
        path = None if scope.initial_file is None else scope.path("initial.file", scope.initial_file)
        if (raw := path and scope.comm.on_root(lambda: initial_time(path))) is None:
            raise InputError(f'{key}: "file" needs a state file with a time as initial.file. Give a number.')
    scope.start = scope.number(key, raw, unit=TIME)
    return scope.start


def _end(scope: Scope, key: str, raw: object) -> float:
    scope.end = scope.start if raw is None else scope.number(key, raw, unit=TIME)
    if scope.end < scope.start:
        raise InputError(f"{key}: {scope.end:g} is before time.start, which is {scope.start:g}. Give a later time.")
    return scope.end


def _step(scope: Scope, key: str, raw: object) -> float:
    return 0.0 if _spells(raw, "auto") else scope.number(key, raw, above=0, unit=TIME)


def _scheme(scope: Scope, key: str, raw: object) -> str:
    default = "ltsefp" if scope.has("time.step") else "auto"
    return pick(key, default if raw is None else raw, ("auto", *SCHEMES, PROJECTED))


class Time(Section):
    """The keys of [time]. "auto" as the step is read as 0, until `Problem` has the step and the scheme that were
    chosen.
    """

    start: Annotated[float, Key(_start)] = 0
    end: Annotated[float, Key(_end, free=True)] = UNSET
    step: Annotated[float, Key(_step)] = "auto"  # type: ignore[assignment]
    scheme: Annotated[str, Key(_scheme)] = UNSET
    tolerance: Annotated[float, Key(Scope.number, free=True, above=0, infinite=True)] = 0.01
