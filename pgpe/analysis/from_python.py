"""The pictures and the movie of a run's folder, for scripts and notebooks."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure

from pgpe.analysis.canvas import new_figure
from pgpe.analysis.choices import Choices
from pgpe.analysis.movies import MOST_FRAMES, SIZES, Frames, frame_rate
from pgpe.analysis.run_pictures import RunPictures
from pgpe.analysis.sweep_picture import draw_sweep, sweep_columns
from pgpe.errors import InputError
from pgpe.reading.suggest import brief
from pgpe.storage.folder import SWEEP_TABLE, RunFolder

Value = float | str


def plot_run(
    folder: str | Path,
    picture: str | None = None,
    *,
    time: Value | None = None,
    times: Sequence[Value] | None = None,
    quantities: str | Sequence[str] | None = None,
    range: Sequence[Value] | None = None,
    cmap: str | None = None,
    plane: str | None = None,
) -> Figure:
    """Draw one of the pictures of `pgpe plot`, and return it as a Matplotlib figure. Values may have units.

    Args:
        folder: That of a run or of a sweep.
        picture: The picture's file name without its suffix, such as "diagnostics" or "vortices". The default is
            "density"; or "strip" with `times`, or "diagnostics" if the quantities are all columns.
        time: Draw the snapshot nearest to this time. The default is the last.
        times: Draw the snapshots nearest to these side by side.
        quantities: Any of "density", "log-density", "phase", "change" and "column"; or columns of the diagnostics.
        range: The lowest and the highest value of the first quantity's scale.
        cmap: The first quantity's colour map, by Matplotlib's name.
        plane: In 3D, the one plane to draw: "xy", "xz" or "yz".
    """
    run = RunFolder(Path(folder))
    given: dict[str, Any] = {"time": time, "times": times, "range": range, "cmap": cmap, "plane": plane}
    if (run.path / SWEEP_TABLE).exists():
        if picture not in (None, "sweep"):
            raise InputError(f'picture: a sweep has only "sweep". For {brief(picture)}, give the folder of a member.')
        return draw_sweep(run.path, sweep_columns(quantities, given))
    choices = Choices.read(run, quantities=quantities, **given)
    available = RunPictures(run, choices).available()
    if picture is None:
        picture = (
            "strip" if times is not None else "diagnostics" if choices.columns and not choices.quantities else "density"
        )
    if picture not in available:
        raise InputError(f"picture: this run has no {brief(picture)}. It has {', '.join(available)}.")
    return available[picture]()


class _Movie(FuncAnimation):
    """An animation that a notebook plays, and that is saved as `pgpe plot` would."""

    def __init__(self, pictures: RunPictures) -> None:
        self._pictures, (count, draw), frames = pictures, pictures.frames(MOST_FRAMES["gif"]), Frames(SIZES["gif"])
        first = frames(draw(0))
        figure = new_figure(first.width / 100, first.height / 100)
        figure.set(dpi=100, layout_engine="none")
        image = figure.figimage(np.asarray(first))
        super().__init__(figure, lambda n: image.set_data(frames(draw(n))), count, interval=1000 / frame_rate(count))  # type: ignore[arg-type]
        self._draw_was_started = True  # or else Matplotlib warns if it is only saved

    def _repr_html_(self) -> str:
        return self.to_jshtml()

    def save(self, filename: Any, *arguments: Any, **options: Any) -> None:
        if arguments or options.keys() - {"fps"}:
            super().save(filename, *arguments, **options)
        else:
            self._pictures.write_movie(Path(filename), options.get("fps"))


def animate_run(
    folder: str | Path,
    *,
    quantities: str | Sequence[str] | None = None,
    range: Sequence[Value] | None = None,
    cmap: str | None = None,
    plane: str | None = None,
) -> FuncAnimation:
    """Return a run's movie as a Matplotlib animation. A notebook plays it, and `save("movie.mp4")` writes it.

    Args:
        folder: That of a run.
        quantities: Any of "density", "log-density", "phase", "change" and "column". The default is density and phase.
        range: The lowest and the highest value of the first quantity's scale.
        cmap: The first quantity's colour map, by Matplotlib's name.
        plane: In 3D, the one plane to draw: "xy", "xz" or "yz".
    """
    run = RunFolder(Path(folder))
    choices = Choices.read(run, quantities=quantities, range=range, cmap=cmap, plane=plane)
    if choices.columns:
        raise InputError(f"quantities: a movie cannot show the column {choices.columns[0]}. Draw that by plot_run.")
    return _Movie(RunPictures(run, choices))
