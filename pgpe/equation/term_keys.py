"""How a term's file declares its keys of [equation], and gets their values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from pgpe.equation.term import Term
from pgpe.errors import InputError
from pgpe.keys.scope import Scope

T = TypeVar("T")


@dataclass(frozen=True)
class TermKey:
    """One key of [equation]. Its `meaning` is its line in `help(Equation)`."""

    name: str
    meaning: str
    default: Any = None
    needs: tuple[str, ...] = ()
    """It may be given only together with one of these keys."""
    rival: str | None = None
    """It may not be given together with this key."""
    needs_units: bool = False


class TermRecipe(NamedTuple):
    """A term's class and its fields. A field that follows the time is still a `Signal` or a `TimedArray` here."""

    kind: type[Term]
    values: dict[str, Any]


class GivenKeys:
    """What the user wrote under [equation]. `name in keys` tells whether a key was given."""

    def __init__(self, scope: Scope, given: Mapping[str, Any], declared: Sequence[TermKey]) -> None:
        self.scope = scope
        self._given = {name: raw for name, raw in given.items() if raw is not None}
        self._declared = {key.name: key for key in declared}
        self._require_companions()

    def _require_companions(self) -> None:
        for name in sorted(self._given):
            key = self._declared[name]
            if key.needs_units:
                self.require_units(name)
            if key.rival in self._given:
                raise InputError(f"equation: give either {key.rival} or {name}, not both.")
            if key.needs and not any(other in self._given for other in key.needs):
                raise InputError(f"equation.{name}: needs equation.{key.needs[0]}. Add that, or remove this key.")

    def require_units(self, name: str) -> None:
        if not self.scope.units:
            raise InputError(f'equation.{name}: needs laboratory units. Add [units] with a species, such as "Rb87".')

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def __getitem__(self, name: str) -> Any:
        """The value as the user wrote it, or else the default."""
        return self._given.get(name, self._declared[name].default)

    def read(self, name: str, reader: Callable[..., T], **options: Any) -> T:
        """What a reader of `pgpe.keys` makes of a key, such as `signal` or `Scope.number`."""
        return reader(self.scope, f"equation.{name}", self[name], **options)

    def once(self, read: "Callable[[GivenKeys], T]") -> T:
        """What `read` makes of the keys, for a value that several terms need."""
        return self.scope.once(read, lambda: read(self))
