"""[modes]: which Bogoliubov modes to find; and `initial.mode`, which starts a run from one."""

from pathlib import Path
from typing import Annotated, Any, Self

from pgpe.errors import InputError, blame
from pgpe.keys.scope import Scope
from pgpe.keys.section import Key, Section
from pgpe.keys.specification import NOT_SET
from pgpe.reading.dimensions import TURNING
from pgpe.reading.text import require_file
from pgpe.storage.mode_files import read_omegas


class Modes(Section):
    """Which Bogoliubov modes `pgpe modes` finds.

    Args:
        count: How many.
        near: The angular frequency to which they are nearest in size.
    """

    count: Annotated[int, Key(Scope.integer, free=True, least=1)] = 8
    near: Annotated[float, Key(Scope.number, free=True, least=0, unit=TURNING)] = 0


class AddedMode(Section):
    """A mode that is added to the initial state.

    Args:
        file: A modes.h5 of the same state.
        number: The mode's row in modes.csv, from 0.
        amplitude: The norm of what is added, over that of the state.
    """

    file: Annotated[Path, Key(Scope.path)]
    number: Annotated[int, Key(Scope.integer, least=0)] = 0
    amplitude: Annotated[float, Key(Scope.number)] = 0.01

    @classmethod
    def read(cls, scope: Scope, name: str, raw: object) -> Self:
        table = super().read(scope, name, raw)

        def stored() -> Any:
            require_file(table.file)
            return read_omegas(table.file)

        with blame(f"{name}.file"):
            omegas = scope.comm.on_root(stored)
        if table.number >= len(omegas):
            raise InputError(f"{name}.number: {table.file} has {len(omegas)} modes, and they count from 0.")
        scope.note(f"{name}.file", f"a mode of the angular frequency {omegas[table.number]:.6g}")
        return table


def read_added_mode(scope: Scope, key: str, raw: object) -> AddedMode | None:
    scope.note(key, NOT_SET if raw is None else "set", shown="")
    return None if raw is None else AddedMode.read(scope, key, raw)
