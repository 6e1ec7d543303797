"""Figures that belong to no window, their labels, and saving them."""

import io
import re
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pgpe.arrays import Array
from pgpe.diagnostics.columns import Column
from pgpe.errors import InputError
from pgpe.storage.atomic import replacing

_FOR_JOURNALS: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
"""Fonts are embedded as TrueType, as journals ask."""
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Shown(Figure):
    """A figure that a notebook shows, whether or not pyplot was ever imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """A figure of that size in inches."""
    figure = _Shown(figsize=(width, height), dpi=110, layout="compressed")
    FigureCanvasAgg(figure)
    return figure


def save(figure: Figure, path: Path, dpi: float | None = None) -> Path:
    """Write a figure in the format of the file's suffix. In a vector format, `dpi` is that of its images."""
    kind = path.suffix[1:].lower() or "png"
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{path}: pictures cannot be saved as {kind}. Use .png, .pdf or .svg.")
    with replacing(path) as partial, matplotlib.rc_context(_FOR_JOURNALS):
        figure.savefig(partial, format=kind, dpi=dpi or "figure")
    return path


def escaped(text: str) -> str:
    """A user's words, kept from being read as Matplotlib's mathematics."""
    return text.replace("$", r"\$")


def symbol_of(column: Column) -> str:
    return ", ".join(filter(None, (column.symbol, escaped(column.part))))


def unit_text(unit: str) -> str:
    """A unit as it is printed: 1/um^2 becomes µm⁻²."""
    above, *below = re.sub(r"\bu(?=[a-zA-Z]\b)", "µ", unit).replace("hbar", "ħ").replace("*", " ").split("/")
    plain = "/".join([above, *below])
    if above == "1" and len(below) == 1:
        name, _, power = below[0].partition("^")
        plain = f"{name}^-{power or 1}"
    return escaped(re.sub(r"\^(-?\d+)(?![.\d])", lambda power: power[1].translate(_RAISED), plain))


def labelled(symbol: str, unit: str | None) -> str:
    """A label for an axis. A user's words in `symbol` must be `escaped`."""
    return symbol if unit in (None, "", "1") else f"{symbol} ({unit_text(str(unit))})"


def level_if_constant(panel: Any, values: Array, scale: float = 0.0) -> None:
    """Draw numbers that differ by round-off alone as a constant. `scale` is a size that would matter."""
    values = values[np.isfinite(values)]
    if values.size and np.ptp(values) <= 1e-7 * (size := max(abs(values).max(), scale)):
        middle = 0 if abs(values.mean()) <= 1e-7 * size else values.mean()
        panel.set_ylim(middle - 0.05 * (size or 1), middle + 0.05 * (size or 1))
    panel.ticklabel_format(axis="y", useOffset=False, useMathText=True)
