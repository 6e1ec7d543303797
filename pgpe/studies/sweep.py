"""One run for each combination of some keys' values, with a table of them all."""

import csv
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from time import monotonic
from typing import Any

from pgpe.case.loading import stored_columns
from pgpe.diagnostics.measures import Measure
from pgpe.errors import InputError, blame
from pgpe.reading.ranges import MOST_VALUES, read_values
from pgpe.storage.atomic import write_text, writing
from pgpe.storage.folder import SWEEP_TABLE, RunFolder
from pgpe.storage.tables import last_row, read_rows, table_text

MOST_MEMBERS = MOST_VALUES
_FOUND_BY_SEARCHES = ("residual", "unstable", "reached")


@dataclass(frozen=True)
class Member:
    values: Mapping[str, str]
    home: Path

    @property
    def overrides(self) -> list[str]:
        return [f"{key}={value}" for key, value in self.values.items()]

    @cached_property
    def name(self) -> str:
        return ",".join(self.overrides).replace("/", "%2F")

    @cached_property
    def folder(self) -> Path:
        return self.home / self.name

    @property
    def _failure(self) -> Path:
        """Give the file that records a failure. It is not in the member's folder, which may not exist yet."""
        return self.home / "failures" / f"{self.name}.txt"

    def note(self, failure: str | None) -> None:
        if failure:
            write_text(self._failure, failure + "\n")
        else:
            with writing(self._failure):
                self._failure.unlink(missing_ok=True)

    def supersede(self) -> None:
        """Mark it to be run anew, by this sweep or by one that resumes it. Its results stay until then."""
        if (run := RunFolder(self.folder)).path.is_dir() and run.is_pgpes():
            with writing(run.superseded):
                run.superseded.touch()

    @property
    def is_superseded(self) -> bool:
        return RunFolder(self.folder).superseded.exists()

    @property
    def mark(self) -> str | None:
        """Read the checksum of what its case was made from, as it was when it was done."""
        path = RunFolder(self.folder).sweep_mark
        return path.read_text() if path.exists() else None

    def set_mark(self, mark: str) -> None:
        with writing(path := RunFolder(self.folder).sweep_mark):
            path.write_text(mark)

    @property
    def status(self) -> str:
        """Read the status that its last run left."""
        if self._failure.exists():
            return "failed"
        if not self.folder.exists() or not (summary := RunFolder(self.folder).summary).exists() or self.is_superseded:
            return "waiting"
        return json.loads(summary.read_bytes())["status"]


def members(over: Sequence[str], home: Path) -> list[Member]:
    """List a sweep's members, from settings such as KEY=V1,V2. The last key varies fastest."""
    swept: dict[str, list[str]] = {}
    count = 1
    for setting in over:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or "." not in key or not text:
            raise InputError(f"--over {setting}: expected TABLE.KEY=V1,V2,…, such as parameters.v=1,2,3.")
        with blame(f"--over {key}"):
            values = read_values(text)
        if key in swept or len(set(values)) < len(values):
            raise InputError(f"--over {setting}: a key or a value appears twice. Give each once.")
        swept[key], count = values, count * len(values)
    if count > MOST_MEMBERS:
        raise InputError(f"--over: {count} runs are above the limit of {MOST_MEMBERS}. Split the sweep.")
    found = [Member(dict(zip(swept, values)), home) for values in product(*swept.values())]
    if len(longest := max((member.name.encode() for member in found), key=len)) > 200:
        raise InputError(
            f"--over: {longest[:40].decode(errors='ignore')}… is too long for a folder's name. Use parameters."
        )
    return found


def publish(path: Path, gathered: Callable[[], list[dict[str, Any]]]) -> list[dict[str, Any]]:
    """Write a table. Others may do so at the same time, so it is written again until nothing has changed."""
    written = None
    while True:
        rows = gathered()
        names = list(dict.fromkeys(name for row in rows for name in row))
        if (text := table_text([names, *([row.get(name, "") for name in names] for row in rows)])) == written:
            return rows
        write_text(path, written := text)


def require_own(path: Path, columns: Iterable[str]) -> None:
    """Refuse to replace a user's own file of a name that a sweep writes. A sweep's has these columns, or no rows."""
    if path.exists():
        with writing(path), path.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
            header = next(csv.reader([stream.readline(2**16).replace("\0", "")]), [])
        if (header or path.stat().st_size > 2) and not set(columns) <= set(header):
            raise InputError(f"{path} is in the way, and is no table of a sweep. Move it, or choose another folder.")


def _measured(run: RunFolder, measures: Sequence[Measure]) -> dict[str, float]:
    table, columns = read_rows(run.diagnostics), stored_columns(run)
    return {str(measure): measure.of(table, columns) for measure in measures if measure.column in table}


def _results(run: RunFolder, measures: Sequence[Measure]) -> dict[str, Any]:
    """A member's columns: the measures and the last row of a run's diagnostics, or else what a search has found."""
    if row := last_row(run.diagnostics):
        return _measured(run, measures) | row if measures else row
    summary, known = json.loads(run.summary.read_bytes()), stored_columns(run)
    found = {name: value for name, value in summary.items() if name in known or name in _FOUND_BY_SEARCHES}
    lists = {name: own.tolist() for name, own in read_rows(run.mode_table).items() if name != "residual"}
    lists["fold"] = summary.get("folds", [])
    return found | {f"{name}_{number}": value for name, own in lists.items() for number, value in enumerate(own)}


class SweepTable:
    """sweep.csv. `status_of_done` tells whether a member that ran to its end did so with the case as it is now."""

    def __init__(
        self, found: Sequence[Member], status_of_done: Callable[[Member], str], measures: Sequence[Measure] = ()
    ) -> None:
        self._measures = measures
        self._found, self._status_of_done, self.path = found, status_of_done, found[0].home / SWEEP_TABLE
        self._verdicts: dict[tuple[str, int], str] = {}
        self._due = 0.0

    def statuses(self) -> list[str]:
        """Give each member's status. Runs that an earlier release misread count only if no run was read as meant."""
        found = [self._status(member) for member in self._found]
        misread = "outdated" if "done" in found else "done"
        return [misread if status == "misread" else status for status in found]

    def _status(self, member: Member) -> str:
        if (status := member.status) != "done":
            return status
        if (known := (member.name, RunFolder(member.folder).summary.stat().st_mtime_ns)) not in self._verdicts:
            self._verdicts[known] = self._status_of_done(member)
        return self._verdicts[known]

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                **member.values,
                "status": status,
                **(_results(RunFolder(member.folder), self._measures) if status == "done" else {}),
            }
            for member, status in zip(self._found, self.statuses())
        ]

    def write(self) -> list[dict[str, Any]]:
        start = monotonic()
        rows = publish(self.path, self._rows)
        self._due = monotonic() + 20 * (monotonic() - start)
        return rows

    def refresh(self) -> None:
        """Write it again, unless that would take more than a twentieth of the time. It reads every member."""
        if monotonic() >= self._due:
            self.write()
