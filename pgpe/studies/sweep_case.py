"""The case of a sweep: whether it is worth running, and whether a member that is done still belongs to it."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from pgpe.case.document import read_document
from pgpe.case.earlier_reading import earlier_physics
from pgpe.case.initial_file import content
from pgpe.case.loading import Case
from pgpe.errors import InputError
from pgpe.parallel.comm import ALONE, Comm
from pgpe.running.checkpoints import with_initial_file
from pgpe.running.schedules import same_time
from pgpe.storage.folder import RunFolder
from pgpe.storage.tables import last_row
from pgpe.studies.sweep import Member

_SEEDS = {
    "initial.seed": "initial.noise and initial.wigner",
    "equation.seed": "equation.temperature",
    "ground_state.seed": "the starts of the ground state",
}


def _some(items: Sequence[Member], count: int) -> list[Member]:
    """The first, the last, and a few between."""
    places = [0, len(items) - 1, *(len(items) * n // (count - 1) for n in range(1, count - 1))]
    return [items[place] for place in dict.fromkeys(places)]


class SweepCase:
    """The case that all members share. Its file is read once, so they get the same even if it is edited meanwhile.

    `task` is the command that is done for each member, followed by its own flags.
    """

    def __init__(self, path: Path, settings: Sequence[str], comm: Comm, task: Sequence[object] = ("run",)) -> None:
        self._other_task = [] if task[0] == "run" else list(task)
        self._path, self._settings = path, list(settings)
        self._document = comm.on_root(lambda: read_document(path))
        self.files: list[Path] = []
        """Those that the case names, once they are known."""

    def of(self, member: Member, comm: Comm = ALONE, resuming: bool = False) -> Case:
        earlier = comm.on_root(lambda: earlier_physics(member.folder)) if resuming else None
        return Case.of_document(self._document, self._path, [*self._settings, *member.overrides], comm, earlier)

    def look_over(self, found: Sequence[Member], resuming: bool) -> list[Path]:
        """Refuse a mistake that a few members far apart all have, as it is the case's own. Returns its files."""
        errors = []
        for member in _some(found, 5):
            try:
                case = self.of(member, resuming=resuming)
                if not self._other_task:
                    case.require_evolution()
            except InputError as error:
                errors.append(error)
                continue
            if not case.scope.earlier:
                for key in member.values:
                    self._require_effect(key, found, case)
            return list(case.problem.specification.files.values())
        raise errors[0]

    def _require_effect(self, key: str, found: Sequence[Member], case: Case) -> None:
        """Refuse a swept key that changes nothing. It may matter for only some values of the others, so a few are
        tried.
        """
        lines: dict[tuple[str, ...], list[Member]] = {}
        for member in found:
            lines.setdefault(tuple(value for other, value in member.values.items() if other != key), []).append(member)
        firsts = {line[0].name: line for line in lines.values()}
        for first in _some([line[0] for line in lines.values()], 5):
            if len(line := firsts[first.name]) == 1:
                return
            try:
                read = (self.of(member).problem.specification for member in _some(line, 5))
                effects = ((own.effective, own.files.get("initial.file")) for own in read)  # that is known by its name
                one = next(effects)
                if any(other != one for other in effects):
                    return
            except InputError:  # that member will say so itself
                return
        effective = case.problem.specification.effective
        hint = " Check that some formula uses it." if key.lower().startswith("parameters.") else ""
        if key.lower() in _SEEDS:
            used = [seed for seed in effective if seed.endswith(".seed") and seed != "ground_state.seed"]
            if effective.get("equation.temperature", "0.0") != "0.0" and "equation.seed" not in used:
                used.append("equation.seed")
            hint = f" It seeds only {_SEEDS[key.lower()]}. "
            hint += f"Sweep {' or '.join(used)} instead." if used else "This case has no noise."
        raise InputError(f"--over {key}: changes nothing in this case, so all its runs would be the same.{hint}")

    @cached_property
    def _source(self) -> str:
        return repr([self._document, self._settings, list(map(content, self.files)), *self._other_task])

    def mark(self, member: Member) -> str:
        """A checksum of all that a member's case is made from. While it is the same, so is the case."""
        named = [self._path.parent / value.strip("\"'") for value in member.values.values() if "." in value]
        text = repr([self._source, member.overrides, [content(path) for path in named if path.suffix[1:2].isalpha()]])
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def status_of_done(self, member: Member) -> str:
        """For a member that once ran to its end: whether that is what the case now asks for."""
        if member.mark == self.mark(member):
            return "done"
        if self._other_task:
            return "outdated"
        with suppress(InputError):
            problem, folder = (case := self.of(member, resuming=True)).problem, RunFolder(member.folder)
            chosen = [f"{table}.{key}" for key in problem.automatic for table in ("time", "numerics")]
            stored = {key: value for key, value in folder.physics().items() if key not in (*chosen, "command")}
            checksum = content(problem.initial.file) if problem.initial.file else None
            ours = with_initial_file(problem.specification, checksum, stored)
            if stored and not ours.without(chosen).differences(stored):
                finished = same_time(float(last_row(folder.diagnostics).get("t", "nan")), problem.time.end)
                if not finished:
                    return "stopped"
                return "misread" if case.scope.deviates else "done"
        return "outdated"
