"""All the pictures of a run's folder."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pgpe.analysis.canvas import save
from pgpe.analysis.choices import Choices
from pgpe.analysis.diagnostics_picture import draw_diagnostics
from pgpe.analysis.field_pictures import draw_density, draw_momentum, draw_spacetime, draw_tracks
from pgpe.analysis.mode_pictures import draw_branch, draw_modes, draw_spectrum
from pgpe.analysis.movies import MOST_FRAMES, find_ffmpeg, frame_rate, write_movie
from pgpe.analysis.quantities import Scale
from pgpe.analysis.shell_pictures import draw_shells
from pgpe.analysis.state_pictures import Row, draw_state
from pgpe.analysis.views import View, read_columns, read_views, total
from pgpe.analysis.vortex_picture import draw_vortex_lines
from pgpe.arrays import Array
from pgpe.case.loading import Case, stored_columns
from pgpe.diagnostics.columns import table_columns
from pgpe.errors import InputError
from pgpe.storage.folder import RunFolder
from pgpe.storage.state import Header, open_state, read_header
from pgpe.storage.tables import read_rows

DPI = {"png": 200, "pdf": 300, "svg": 300}


def _some(paths: Sequence[Path], most: int) -> list[Path]:
    return [paths[i] for i in np.unique(np.linspace(0, len(paths) - 1, most).round().astype(int))]


def _header(path: Path) -> Header:
    with open_state(path) as file:
        return read_header(file)


class RunPictures:
    """Draws a run as its `choices` ask. A snapshot is read when it is needed, in 3D a few planes at a time."""

    def __init__(self, run: RunFolder, choices: Choices) -> None:
        self._run, self._choices, self.paths = run, choices, run.states()
        # The shapes may change along a branch, so they are not drawn there.
        self._problem = Case.to_draw(run.case).problem if run.case.exists() and not run.branch.exists() else None
        self._header = _header(self.paths[0])
        self._chosen = self.paths[-1] if choices.time is None else self._nearest(choices.time)
        self._strip = [self._nearest(t) for t in choices.times]
        if len(set(self._strip)) < len(self._strip):
            raise InputError(
                "times: two of them have the same nearest snapshot. Choose others, or lower output.snapshot_every."
            )
        self._verified: set[Path] = set()

    @cached_property
    def _times(self) -> Array:
        return np.array([_header(path).t for path in self.paths])

    def _nearest(self, t: float) -> Path:
        return self.paths[int(abs(self._times - t).argmin())]

    def _views(self, path: Path, quantity: str, plane: str | None) -> list[View]:
        views = read_columns(path) if quantity == "column" else read_views(path, verify=path not in self._verified)
        self._verified.add(path)
        return [view for view in views if plane in (None, "".join(view.axes))]

    def _scales(self, paths: Sequence[Path], names: Sequence[str], plane: str | None) -> list[Scale]:
        """One scale for each quantity, which all these snapshots share."""
        scales = []
        for name in names:
            firsts = self._views(self.paths[0], name, plane)
            pairs = (pair for path in paths for pair in zip(self._views(path, name, plane), firsts))
            scales.append(Scale.covering(name, pairs))
        if names[0] == (*self._choices.quantities, "density")[0]:
            scales[0] = scales[0].chosen(self._choices.limits, self._choices.cmap)
        return scales

    def _draw(self, paths: Sequence[Path], scales: Sequence[Scale], plane: str | None, marks: bool = True) -> Figure:
        rows = []
        for scale in scales:
            each = [self._views(path, scale.name, plane) for path in paths]
            firsts = self._views(self.paths[0], scale.name, plane) if scale.name == "change" else each[0]
            if len(paths) > 1 and len(self._header.axes) > 1:  # a strip has a row for each component
                rows += [Row(scale, views, [first] * len(paths)) for views, first in zip(zip(*each), firsts)]
            else:
                rows.append(Row(scale, [view for views in each for view in views], firsts * len(paths)))
        return draw_state(rows, self._problem, marks)

    def _states(self, paths: Sequence[Path], names: Sequence[str], plane: str | None, marks: bool = True) -> Figure:
        return self._draw(paths, self._scales(paths, names, plane), plane, marks)

    def _table(self, name: str, path: Path) -> dict[str, Array]:
        return read_rows(self._run.table(name, int(path.stem))) if path.stem.isdecimal() else {}

    def _shells(self, name: str, names: Sequence[str]) -> Figure:
        tables = {_header(path).t: self._table(name, path) for path in self._strip or _some(self.paths, 6)}
        tables = {t: table for t, table in tables.items() if table}
        ndim = len(self._header.axes) + len(self._header.planes)
        return draw_shells(tables, names, table_columns(self._header.components, stored_columns(self._run).units, ndim))

    def _branch(self) -> Figure:
        run = self._run
        summary = json.loads(run.summary.read_bytes()) if run.summary.exists() else {}
        return draw_branch(
            read_rows(run.branch), stored_columns(run), summary.get("unit", ""), summary.get("folds", ())
        )

    def _expansion(self) -> Figure:
        path = self._run.expansion
        if _header(path).grid.ndim == 3:
            return draw_density(read_columns(path), "column")
        return draw_density(read_views(path))

    def available(self) -> dict[str, Callable[[], Figure]]:
        """By name, a function that draws each picture that this run has."""
        run, choices, chosen, problem = self._run, self._choices, self._chosen, self._problem
        axes, plane = len(self._header.axes), choices.plane
        found: dict[str, Callable[[], Figure]] = {}
        found["density"] = partial(self._states, [chosen], choices.quantities or ("density", "phase"), plane)
        if self._strip:
            one_plane = plane or ("xy" if axes == 3 else None)
            found["strip"] = partial(self._states, self._strip, choices.quantities or ("density",), one_plane, False)
        if axes == 3:
            found["columns"] = partial(self._states, [chosen], ["column"], plane)
        if problem and "line" in (lines := self._table("vortices", chosen)):
            found["vortices"] = partial(draw_vortex_lines, chosen, lines, problem.grid)
        if axes == 1 and len(self.paths) > 1 and not run.branch.exists():
            found["spacetime"] = lambda: draw_spacetime([read_views(path) for path in _some(self.paths, 1000)], choices)
        if rows := read_rows(run.diagnostics):
            round_off = 1e-4 if problem and problem.numerics.precision == "single" else 1e-7
            found["diagnostics"] = lambda: draw_diagnostics(rows, stored_columns(run), choices.columns, round_off)
        if (table := read_rows(run.mode_table)) and run.modes.exists():
            found["spectrum"] = partial(draw_spectrum, table, self._header.units.get("time"))
            found["modes"] = partial(draw_modes, run.modes, table, problem)
        if read_rows(run.branch):
            found["branch"] = self._branch
        if (tracks := read_rows(run.tracks)) and axes == 2:
            found["tracks"] = lambda: draw_tracks(total(read_views(chosen)), problem, tracks)
        if problem and "momentum" in problem.output.extras and problem.grid.ndim == axes < 3:
            found["momentum"] = lambda: draw_momentum(read_views(chosen))
        elif "density" in self._table("momentum", chosen) and problem and problem.grid.ndim > 1:
            found["momentum"] = partial(self._shells, "momentum", ("density",))
        if functions := self._table("correlations", chosen):
            found["correlations"] = partial(self._shells, "correlations", list(functions)[1:])
        if run.expansion.exists():
            found["expansion"] = self._expansion
        return found

    def frames(self, most: int) -> tuple[int, Callable[[int], Figure]]:
        """The count of a movie's frames, and the function that draws each. All share one scale."""
        paths, plane = _some(self.paths, most), self._choices.plane
        scales = self._scales(paths, self._choices.quantities or ("density", "phase"), plane)
        return len(paths), lambda number: self._draw([paths[number]], scales, plane)

    def write_movie(self, path: Path, rate: float | None = None) -> Path:
        count, draw = self.frames(MOST_FRAMES.get(path.suffix[1:].lower(), 1))
        return write_movie(map(draw, range(count)), path, rate or frame_rate(count))


def write_pictures(
    run: RunFolder, target: Path, choices: Choices, kind: str = "png", movie: str | None = "gif"
) -> Iterator[Path]:
    """Write each picture in the format `kind`, and then a movie in its own; and yield their paths."""
    pictures = RunPictures(run, choices)
    if movie == "mp4":
        find_ffmpeg()
        if len(pictures.paths) < 2:
            raise InputError(f"--movie: {run.path} has only one state. For more, set output.snapshot_every.")
    for name, draw in pictures.available().items():
        yield save(draw(), target / f"{name}.{kind}", DPI[kind])
    if movie and len(pictures.paths) > 1:
        yield pictures.write_movie(target / f"movie.{movie}")
