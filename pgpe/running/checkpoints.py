"""Checkpoints: state files that also record how far a run has got, and with what physics."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pgpe.case.initial_file import content
from pgpe.errors import DamagedFile, InputError, StorageError
from pgpe.fields.field import Field
from pgpe.fields.functions import sample_times
from pgpe.keys.specification import Entry, Specification
from pgpe.running.fingerprints import at_times, of_profile
from pgpe.running.solver import Solver
from pgpe.running.stationary_search import Search
from pgpe.storage.atomic import writing
from pgpe.storage.collective import Part
from pgpe.storage.snapshots import numbered
from pgpe.storage.state import block_part, open_state, read_parts, read_record, value_part, write_state


@dataclass(frozen=True)
class Record:
    """How far a run had got at a checkpoint.

    ψ is that after `steps` whole steps. Output is complete up to `reached`, less than a step later. `search` holds the
    numbers of a search for a ground state or a stationary state that is still going.
    """

    physics: dict[str, str]
    steps: int
    reached: float
    snapshots: int
    initial_mass: float
    search: dict[str, float] | None


_CONTENT = "initial.file's checksum"


def with_initial_file(specification: Specification, checksum: str | None, stored: Mapping[str, str]) -> Specification:
    """Add the initial file's checksum, so that it is known by its content and not its name. If it is gone, the stored
    run is believed.
    """
    if "initial.file" not in specification or not (checksum or _CONTENT in stored):
        return specification
    name = {"initial.file": stored["initial.file"]} if checksum and _CONTENT in stored else {}
    return specification.updated(name | {_CONTENT: checksum or stored[_CONTENT]})


def _read(path: Path) -> tuple[Record, dict[str, Any] | None]:
    """The record, and what the solver remembered, if it did."""
    with open_state(path) as file:
        return Record(**read_record(file)), read_record(file, "solver") if "solver" in file else None


def _holds_first_state(path: Path) -> bool:
    with open_state(path) as file:
        return "first_state" in file


class Checkpoints:
    """The checkpoints of one solver in one folder. The last two whole ones are kept."""

    def __init__(self, folder: Path, solver: Solver) -> None:
        self._folder, self._solver, self._space, self._comm = folder, solver, solver.space, solver.space.comm
        file = solver.problem.initial.file
        self._source = self._comm.on_root(lambda: content(file)) if file else None
        """What the initial file holds. If that is gone, it is what the checkpoints say that it held."""
        self._last: Path | None = None

    def _further_parts(self, search: Search | None) -> list[Part]:
        """The modes that are kept beside ψ: those of an unfinished search, or the first state's for the overlap."""
        space, solver = self._space, self._solver
        kept = {f"search/{name}": modes for name, modes in search.arrays.items()} if search else {}
        if solver.first_state is not None and "overlap" in solver.problem.output.extras and not search:
            kept["first_state"] = solver.first_state
        return [
            block_part(name, space.grid.shape, space.mode_index, solver.problem.stored(a)) for name, a in kept.items()
        ]

    @cached_property
    def _profiles(self) -> dict[str, Entry]:
        profiles = self._solver.problem.specification.profiles
        return self._comm.on_root(lambda: {f"{key} over the box": of_profile(own) for key, own in profiles.items()})

    def _specification(self, step: float, reached: float, stored: Mapping[str, str]) -> Specification:
        """Give the problem's specification, with what is known only of a run that has got this far."""
        given, times = self._solver.problem.specification, sample_times(self._solver.problem.time.start, reached, 17)
        found = given.updated({key: at_times(function, times) for key, function in given.functions.items()})
        found = with_initial_file(found.updated(self._profiles), self._source, stored)
        return found.updated({"time.step": repr(step)}) if "time.step" in found else found

    def _require_same(self, differences: list[str]) -> None:
        """Refuse to resume if the physics differs. A function may give each rank other values, so the ranks first
        agree.
        """
        if differences := self._comm.first(differences or None) or []:
            lines = [f"{self._folder.parent} was run with other physics, so it cannot be resumed:"]
            lines += [f"  {line}" for line in differences]
            raise InputError("\n".join([*lines, "Restore those values, or run in another folder."]))

    def save(self, snapshots: int, search: Search | None = None) -> Path:
        solver, space, comm = self._solver, self._space, self._comm
        numbers = search.numbers if search else None
        physics = self._specification(solver.step, solver.t, {}).physics
        record = Record(physics, solver.steps, solver.t, snapshots, solver.checks.drift.mass, numbers)
        number = comm.on_root(lambda: max((int(p.stem) + 1 for p in numbered(self._folder)), default=0))
        path = self._folder / f"{number:06d}.h5"
        psi = value_part(space, solver.problem.stored(solver.state.space.shared(Field).values_of(solver.state.modes)))
        others = [part if space.writes else Part(part.name, part.shape) for part in self._further_parts(search)]
        header = solver.problem.header(solver.state_time, solver.steps)
        write_state(comm, path, header, [psi, *others], record=asdict(record), solver=solver.saved())
        if self._last:
            comm.on_root(lambda: self._keep_only({path, self._last}))
        self._last = path
        return path

    def _keep_only(self, kept: set[Path | None]) -> None:
        with writing(self._folder):
            for path in set(numbered(self._folder)) - kept:
                path.unlink()

    def restore(self) -> tuple[Record, Search | None] | None:
        """Load the newest whole checkpoint. None if there is no checkpoint at all."""
        paths, damage = self._comm.on_root(lambda: numbered(self._folder)), []
        for path in reversed(paths):
            try:
                restored = self._load(path)
            except DamagedFile as error:
                damage.append(str(error))
                continue
            for message in damage:
                self._solver.notices.warn(message, f"{message} Passing over it, to {path.name}.")
            self._last = path
            return restored
        if damage:
            raise StorageError(
                f"No checkpoint is whole. {' '.join(damage)} Nothing was changed. Start again with --overwrite, "
                "or in a new folder with a snapshot as initial.file."
            )
        return None

    def _load(self, path: Path) -> tuple[Record, Search | None]:
        solver, space = self._solver, self._space
        record, saved = self._comm.on_root(lambda: _read(path))
        step = float(record.physics.get("time.step", solver.step)) if solver.control.automatic else solver.step
        self._require_same(self._specification(step, record.reached, record.physics).differences(record.physics))
        self._source = self._source or record.physics.get(_CONTENT)
        search = solver.load_source() if record.search else None
        if search and record.search:
            search.restore_saved(record.search)
        psi = block_part("psi", space.grid.shape, space.value_index, solver.problem.stored(solver.state.values))
        if self._comm.on_root(lambda: _holds_first_state(path)):
            solver.keep_first_state()
        read_parts(self._comm, path, [psi, *self._further_parts(search)], space.writes)
        solver.state.to_modes()
        solver.restore_saved(record.steps, step, record.initial_mass, saved)
        changed = solver.changed_functions()
        self._require_same(
            [f"{key}: its function now has other values at the steps that were taken" for key in changed]
        )
        return record, search
