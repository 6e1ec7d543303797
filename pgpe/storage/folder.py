"""A run's folder: where each thing lies, and what may be removed. One rank calls these methods."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pgpe.errors import DamagedFile, InputError
from pgpe.storage.atomic import PARTIAL, writing
from pgpe.storage.picture_names import MOVIE_FORMATS, PICTURE_FORMATS, PICTURES
from pgpe.storage.snapshots import numbered
from pgpe.storage.state import open_state, read_record

HEADING = "# The case as pgpe ran it.\n"
SWEEP_TABLE, ENSEMBLE_TABLE = "sweep.csv", "ensemble.csv"
TABLE_FOLDERS = ("correlations", "momentum", "spectra", "vortices")
"""Those that get a table with each snapshot."""


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.case, self.summary = path / "case.toml", path / "summary.json"
        self.diagnostics, self.ground_state = path / "diagnostics.csv", path / "ground_state.h5"
        self.tracks, self.expansion = path / "tracks.csv", path / "expansion.h5"
        self.stationary, self.branch = path / "stationary.h5", path / "branch.csv"
        self.modes, self.mode_table = path / "modes.h5", path / "modes.csv"
        self.further_checkpoint = path / "checkpoints" / "search.h5"
        self.snapshots, self.checkpoints, self.plots = path / "snapshots", path / "checkpoints", path / "plots"
        self.superseded, self.sweep_mark = path / "to-be-replaced", path / ".sweep"
        """A sweep's notes on a member: that --overwrite has yet to reach it, and what its case was made from."""

    def physics(self) -> dict[str, str]:
        """Read the physics of the newest readable checkpoint, which is empty if there is none."""
        for path in reversed(numbered(self.checkpoints)):
            with suppress(DamagedFile), open_state(path) as file:
                return read_record(file)["physics"]
        return {}

    def snapshot(self, number: int) -> Path:
        return self.snapshots / f"{number:06d}.h5"

    def table(self, name: str, number: int) -> Path:
        return self.path / name / f"{number:06d}.csv"

    def _series(self) -> list[Path]:
        return [*numbered(self.snapshots), *(p for name in TABLE_FOLDERS for p in numbered(self.path / name, ".csv"))]

    def results(self) -> list[Path]:
        """The files that hold what a run has computed, checkpoints aside."""
        files = [self.diagnostics, self.tracks, self.expansion, self.mode_table, self.branch]
        return [*self._series(), *filter(Path.exists, files)]

    def found_states(self) -> list[Path]:
        """The state files that the searches have written."""
        return list(filter(Path.exists, [self.modes, self.stationary, self.ground_state]))

    def states(self) -> list[Path]:
        """The state files to look at, in order of time."""
        if not (found := numbered(self.snapshots) or self.found_states()[:1]):
            state = "has no snapshots yet" if self.case.exists() else "is not a run's folder"
            raise InputError(f"{self.path} {state}. Give the folder that `pgpe run -o` wrote.")
        return found

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Be the folder's only writer inside a `with` block. A new folder that stays empty is removed again."""
        from pgpe.storage.lock import FolderLock

        with writing(self.path):
            if self.path.exists() and not self.path.is_dir():
                raise InputError(f"{self.path} is a file, but the output needs a folder. Choose another name.")
            made = not self.path.exists()
            self.path.mkdir(parents=True, exist_ok=True)
        lock = FolderLock(self.path)
        try:
            with writing(self.path):
                for name in ("", "snapshots", "checkpoints", "inputs", *TABLE_FOLDERS):
                    for leftover in (self.path / name).glob(f".*{PARTIAL}"):
                        leftover.unlink()
            yield
        finally:
            lock.release()
            if made:
                with suppress(OSError):
                    self.path.rmdir()

    def is_pgpes(self) -> bool:
        """Tell whether pgpe wrote this folder: by its case, which a run writes first, or if that was edited, by its
        summary.
        """
        marks = ((self.case, HEADING), (self.summary, '"pgpe": "'))
        return any(path.is_file() and mark.encode() in path.read_bytes() for path, mark in marks)

    def _records(self) -> list[Path]:
        others = filter(Path.exists, [self.further_checkpoint, self.summary])
        return [*numbered(self.checkpoints), *others, *self.found_states(), *self.results()]

    def require_room(self, occupied: bool) -> None:
        """Refuse a run that is there, unless the folder may be `occupied`; and anyone else's files of a run's names."""
        if not (found := self._records()):
            return
        if not occupied and self.is_pgpes():
            raise InputError(
                f"{self.path} already holds a run. Continue it with --resume, replace it with --overwrite, "
                "or choose another folder."
            )
        if not (self.is_pgpes() or (occupied and numbered(self.checkpoints))):
            raise InputError(f"{found[0]} is in the way, and is no part of a run. Move it, or choose another folder.")

    def stale_files(self, snapshots: int | None = None, keeps_flight: bool = False) -> list[Path]:
        """List the files that a new run removes; or one that resumes, from a checkpoint after that many snapshots.

        A finished run that still asks for a time of flight keeps the one that it has, until another replaces it.

        Checkpoints go first, so a run that is half removed cannot be resumed.
        """
        marks = [*filter(Path.exists, [self.sweep_mark, self.superseded])]
        if snapshots is not None:
            later = [path for path in self._series() if int(path.stem) >= snapshots]
            return later if keeps_flight else [*later, *filter(Path.exists, [self.expansion, self.sweep_mark])]
        if not self.is_pgpes():
            return self._records() + marks
        exported = self.path / "paraview"
        drawn = [self.plots / f"{name}.{kind}" for name in PICTURES for kind in PICTURE_FORMATS]
        drawn += [self.plots / f"movie.{kind}" for kind in MOVIE_FORMATS]
        drawn += [exported / "run.pvd", exported / "vortices.pvd", *numbered(exported, ".vtp")]
        drawn += [exported / f"{path.stem}.vti" for path in (self.ground_state, self.stationary, self.modes)]
        return [*self._records(), *filter(Path.exists, drawn), *numbered(exported, ".vti"), *marks]

    def remove(self, paths: list[Path]) -> None:
        with writing(self.path):
            for path in paths:
                path.unlink()
