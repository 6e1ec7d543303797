"""Figures that belong to no window, and saving them."""

import io
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pgpe.errors import InputError
from pgpe.storage.atomic import replacing


class _Shown(Figure):
    """A notebook shows it, whether or not pyplot was ever imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def new_figure(width: float, height: float) -> Figure:
    figure = _Shown(figsize=(width, height), dpi=110, layout="compressed")
    FigureCanvasAgg(figure)
    return figure


def save(figure: Figure, path: Path) -> Path:
    kind = path.suffix[1:].lower() or "png"
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{path}: pictures cannot be saved as {kind}. Use .png, .pdf or .svg.")
    with replacing(path) as partial:
        figure.savefig(partial, format=kind)
    return path


def plain(text: str) -> str:
    """A user's words, kept from being read as Matplotlib's mathematics."""
    return text.replace("$", r"\$")
