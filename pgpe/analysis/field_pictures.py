"""Further pictures of ψ: against time in 1D, cropped to a cloud, over the modes, and under the vortices' tracks."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from pgpe.analysis.canvas import escaped, labelled, new_figure
from pgpe.analysis.choices import Choices
from pgpe.analysis.panels import along, draw_outlines, grid_of_panels, legend_below, show_plane, title
from pgpe.analysis.quantities import QUANTITIES, Scale
from pgpe.analysis.views import View, total
from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.fields.grid import Axis


def _label(view: View, quantity: str = "density") -> str:
    return QUANTITIES[quantity].label(view, len(view.axes) + len(view.planes))


def draw_spacetime(frames: Sequence[Sequence[View]], choices: Choices) -> Figure:
    """Draw the first of the chosen quantities of 1D states against time, for each component."""
    ((name, axis),) = frames[0][0].axes.items()
    figure, times = new_figure(2 + 3.2 * len(frames[0]), 3.8), [views[0].t for views in frames]
    for panel, views in zip(figure.subplots(1, len(frames[0]), squeeze=False)[0], zip(*frames)):
        scale = Scale.covering((*choices.quantities, "density")[0], ((view, views[0]) for view in views)).chosen(
            choices.limits, choices.cmap
        )
        values = [scale.quantity.values(view, views[0]) for view in views]
        style = {"shading": "nearest", "norm": scale.norm, "cmap": scale.cmap, "rasterized": True}
        mesh = panel.pcolormesh(axis.coordinates, times, values, **style)
        panel.set(xlabel=along(views[0], name), ylabel=labelled("$t$", views[0].units.get("time")))
        panel.set(ylim=(times[0], times[-1]), title=escaped(views[0].component))
        figure.colorbar(mesh, label=_label(views[0], scale.name))
    return figure


def draw_density(views: Sequence[View], quantity: str = "density", label: str | None = None) -> Figure:
    """The density or the column density alone, cropped to the cloud."""
    label = label or _label(views[0], quantity)
    if len(views[0].axes) == 1:
        ((name, axis),) = views[0].axes.items()
        panel = (figure := new_figure(6, 3.2)).add_subplot(xlabel=along(views[0], name))
        for view in views:
            panel.plot(axis.coordinates, view.density, label=escaped(view.component))
        panel.set(ylabel=label, xlim=_holding(whole := total(views))[0])
        panel.set_title(title(whole), fontsize="medium")
        legend_below(figure)
        return figure
    figure, (panels,) = grid_of_panels(views, 1)
    peak = max(view.density.max() for view in views)
    for view, panel in zip(views, panels):
        image = show_plane(panel, view, view.density, cmap="viridis", vmin=0, vmax=peak, interpolation="spline16")
        panel.set(**dict(zip(("xlim", "ylim"), _holding(view))))
        panel.set_title(title(view), fontsize="medium")
    figure.colorbar(image, ax=panels, label=label)
    return figure


def _holding(view: View) -> list[tuple[float, float]]:
    """Limits that are equally wide on all axes, if the box allows."""
    places = [
        axis.coordinates[at]
        for axis, at in zip(view.axes.values(), np.nonzero(view.density >= 2e-3 * view.density.max()))
    ]
    half = max(0.6 * np.ptp(x) + 2 * axis.spacing for x, axis in zip(places, view.axes.values()))
    middles = [(x.min() + x.max()) / 2 for x in places]
    return [(max(c - half, a.lower), min(c + half, a.upper - a.spacing)) for c, a in zip(middles, view.axes.values())]


def draw_momentum(views: Sequence[View]) -> Figure:
    """n(k) of a whole 1D or 2D state, with its components added."""
    view = total(views)
    axes = {f"k{name}": Axis(-np.pi / a.spacing, np.pi / a.spacing, a.points) for name, a in view.axes.items()}
    cell = np.prod([axis.spacing / np.sqrt(2 * np.pi) for axis in view.axes.values()])
    spectra = [View(axes, {}, view.t, np.fft.fftshift(np.fft.fftn(own.values)) * cell) for own in views]
    length = view.units.get("length")
    figure = draw_density(
        [total(spectra)], label=labelled("$n(k)$", length and f"{length}^{len(axes)}".removesuffix("^1"))
    )
    for key, name in zip(("xlabel", "ylabel"), view.axes):
        figure.axes[0].set(**{key: labelled(f"$k_{name}$", length and f"1/{length}")})
    figure.axes[0].set_title(title(view), fontsize="medium")
    return figure


def draw_tracks(view: View, problem: Problem | None, tracks: Mapping[str, Array]) -> Figure:
    """Draw the vortices' tracks over the density. A track ends in a dot, and breaks where it crosses the box's edge."""
    figure, ((panel,),) = grid_of_panels([view], 1)
    figure.colorbar(
        show_plane(panel, view, view.density, cmap="Greys", vmin=0, vmax=4 * view.density.max()), label=_label(view)
    ).ax.set_ylim(0, view.density.max())
    order, lengths = np.argsort(tracks["id"], kind="stable"), [axis.length for axis in view.axes.values()]
    rows = np.column_stack([tracks[name] for name in ("x", "y", "charge")])[order]
    if len(rows):
        for track in np.split(rows, np.flatnonzero(np.diff(tracks["id"][order])) + 1):
            crossings = np.flatnonzero((2 * abs(np.diff(track[:, :2], axis=0)) > lengths).any(1)) + 1
            colour, label = ("red", "vortex +") if track[0, 2] > 0 else ("dodgerblue", "vortex −")
            x, y = np.insert(track[:, :2], crossings, np.nan, 0).T
            panel.plot(x, y, "o-", color=colour, lw=0.8, ms=4, markevery=[-1], label=label)
    if problem:
        draw_outlines(problem, view, {panel: "black"})
    panel.set_title(f"tracks, over {title(view)}", fontsize="medium")
    panel.axis(view.extent)
    legend_below(figure)
    return figure
