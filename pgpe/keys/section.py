"""The base class of a case's tables. A key is declared once, with its default and the way in which it is read."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import core_schema

from pgpe.errors import InputError, ReadOnly
from pgpe.keys.scope import Scope
from pgpe.keys.specification import Effect
from pgpe.reading.suggest import brief, suggestion

UNSET: Any = None
"""The default of a key whose reader makes something of None."""


class Key:
    """The declaration of one key, for the annotation of its field.

    `read(scope, key, raw, **options)` checks what the user gave, and returns the type that the key is declared with.
    A `free` key may change when a run is resumed.
    """

    def __init__(self, read: Callable[..., Any], free: bool = False, **options: Any) -> None:
        self.read, self.free, self.options = read, free, options

    def __get_pydantic_core_schema__(self, *_: object) -> object:
        return core_schema.any_schema()


_Model: Any = BaseModel
"""Hidden from type checkers, which would take a key's declared type for all that a user may give."""


class Section(_Model):
    """One table of a case. An instance holds what the user gave; the one that `read` returns holds what that came to.

    A mistake raises an InputError that names the key.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            # A misspelt key is also a missing one; the spelling is the better clue.
            first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
            key = str(first["loc"][0])
            reasons = {
                "extra_forbidden": f"unknown key. {suggestion(key, type(self).model_fields)}",
                "missing": "this key is required. Add it.",
            }
            other = f"{first['msg'].replace('Input should be', 'expected')}, but found {brief(first['input'])}."
            raise InputError(f"{key}: {reasons.get(first['type'], other)}") from None

    @classmethod
    def parse(cls, key: str, raw: object) -> Self:
        """The table from what a file or a program gave for `key`."""
        if isinstance(raw, cls):
            return raw
        if not isinstance(raw, Mapping):
            raise InputError(f"{key}: expected a table of keys, as under [{key}], but found {brief(raw)}.")
        try:
            return cls(**raw)
        except InputError as error:
            raise InputError(f"{key}.{error}") from None

    def __setattr__(self, name: str, value: object) -> NoReturn:
        kind = type(self).__name__
        raise ReadOnly(
            f"{kind}.{name}: cannot be assigned. Make a new {kind}, and a new Simulation with it, as by "
            "simulation.replace. An amplitude or a center can change during a run, as a function of t."
        )

    @classmethod
    def declared(cls) -> Iterator[tuple[str, Key]]:
        return ((name, key) for name, field in cls.model_fields.items() for key in field.metadata if type(key) is Key)

    @classmethod
    def read(cls, scope: Scope, name: str, raw: object) -> Self:
        """The table with each key evaluated, in the order of their declaration."""
        table, values = cls.parse(name, raw), {}
        scope.note_typed(name, table.model_fields_set)
        for field, key in cls.declared():
            values[field] = key.read(scope, f"{name}.{field}", getattr(table, field), **key.options)
            if key.free:
                scope.note_effect(f"{name}.{field}", Effect.FREE)
        return table.model_copy(update=values)
