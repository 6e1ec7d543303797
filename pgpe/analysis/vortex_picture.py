"""The picture of a 3D state's vortex lines, within a surface of its density. It needs no display."""

from collections.abc import Iterator, Mapping
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pgpe.analysis.canvas import escaped, labelled, new_figure
from pgpe.analysis.panels import time_label
from pgpe.arrays import Array
from pgpe.fields.grid import Grid
from pgpe.storage.state import Header, open_state, read_header

_SURFACE_POINTS = 40
"""The density is averaged down to about this many points along each axis."""
_LEVEL = 0.3
"""The surface lies at this share of the density that a typical atom has around it."""
_COLOURS = ("crimson", "royalblue", "darkorange", "seagreen", "purple", "saddlebrown", "black")


def pieces(table: Mapping[str, Array], grid: Grid) -> Iterator[tuple[int, int, Array]]:
    """Cut the lines where they cross periodic faces, and yield each piece's component, line and points."""
    if not len(table["line"]):
        return
    points, components = np.column_stack([table[name] for name in "xyz"]), table.get("component", 0 * table["line"])
    jumps = (2 * abs(np.diff(points, axis=0)) > [axis.length for axis in grid.axes]).any(1)
    starts = np.flatnonzero(jumps | (np.diff(table["line"]) != 0) | (np.diff(components) != 0)) + 1
    for first, piece in zip([0, *starts], np.split(points, starts)):
        if len(piece) > 1:
            yield int(components[first]), int(table["line"][first]), piece


def _coarse_density(path: Path) -> tuple[Header, list[int], Array]:
    """Average the total density over blocks of some strides, reading a few planes at a time."""
    with open_state(path) as file:
        header, psi = read_header(file), file["psi"]
        strides = [ceil(n / _SURFACE_POINTS) for n in header.grid.shape]
        counts = [n // stride for n, stride in zip(header.grid.shape, strides)]
        coarse = np.zeros(counts)
        for i in range(counts[0] * strides[0]):
            n = abs(psi[..., i, : counts[1] * strides[1], : counts[2] * strides[2]]) ** 2
            coarse[i // strides[0]] += n.reshape(-1, counts[1], strides[1], counts[2], strides[2]).sum((0, 2, 4))
    return header, strides, coarse


def draw_vortex_lines(path: Path, table: Mapping[str, Array], grid: Grid) -> Figure:
    """Draw the lines of a table, with the surface from the snapshot at `path` if that is whole."""
    from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
    from scipy.ndimage import gaussian_filter
    from skimage.measure import marching_cubes

    figure = new_figure(6, 5)
    figure.set_layout_engine("none")
    panel: Any = figure.add_axes((0, 0.04, 0.95, 0.94), projection="3d", computed_zorder=False)
    with open_state(path) as file:
        header = read_header(file)
    if len(header.axes) == 3:
        header, strides, coarse = _coarse_density(path)
        coarse = gaussian_filter(coarse, 0.8, mode="nearest")
        if coarse.min() < (level := _LEVEL * (coarse**2).sum() / (coarse.sum() or 1)):
            corners, faces, *_ = marching_cubes(coarse, level, allow_degenerate=False)
            lowers, spacings = np.transpose([(axis.lower, axis.spacing) for axis in header.grid.axes])
            corners = lowers + spacings * ((corners + 0.5) * strides - 0.5)
            style = {"facecolors": "lightskyblue", "alpha": 0.16, "shade": True, "antialiased": False, "linewidth": 0}
            panel.add_collection3d(Poly3DCollection(corners[faces], rasterized=True, **style))
    found = list(pieces(table, grid))
    for c in sorted({component for component, _, _ in found}):
        colour, lines = _COLOURS[c % len(_COLOURS)], [points for component, _, points in found if component == c]
        panel.add_collection(Line3DCollection(lines, colors=colour, linewidths=1.4 if len(found) < 100 else 0.7), False)
        if header.components:
            panel.plot([], [], [], color=colour, label=escaped(header.components[c]))
    for name, axis in zip("xyz", grid.axes):
        panel.set(
            **{
                f"{name}lim": (axis.lower, axis.upper),
                f"{name}label": labelled(f"${name}$", header.units.get("length")),
            }
        )
        getattr(panel, f"{name}axis").set_pane_color((0.97, 0.97, 0.97, 1))
    panel.set_box_aspect([axis.length for axis in grid.axes], zoom=0.95)
    panel.locator_params(nbins=4)
    panel.grid(False)
    panel.view_init(22, -62)
    figure.suptitle(time_label(header.t, header.units), fontsize="medium")
    if header.components and found:
        panel.legend(fontsize="small", frameon=False)
    return figure
