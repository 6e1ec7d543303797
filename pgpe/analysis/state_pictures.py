"""Pictures of ψ at some times: a row of panels for each quantity, and a column for each view."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pgpe.analysis.canvas import escaped, labelled, new_figure
from pgpe.analysis.panels import along, draw_outlines, grid_of_panels, legend_below, show_plane, title
from pgpe.analysis.quantities import Scale
from pgpe.analysis.views import View, outlines, potential_line, vortices_in, wall_depths
from pgpe.arrays import spread
from pgpe.case.problem import Problem

_PHASE_TICKS = ([-np.pi, 0, np.pi], ["−π", "0", "π"])
_MOST_MARKS = 300
_EMPTY = 1e-2
"""The share of the peak density below which the phase is not drawn."""


class Row(NamedTuple):
    """One quantity on some views. `firsts` are the same views of the first snapshot."""

    scale: Scale
    views: Sequence[View]
    firsts: Sequence[View]

    def values(self, number: int, problem: Problem | None) -> Any:
        view = self.views[number]
        values = self.scale.quantity.values(view, self.firsts[number])
        if self.scale.name != "phase":
            return values
        points = spread([axis.coordinates for axis in view.axes.values()])
        depths = wall_depths(problem, view, points) if problem else None
        is_hidden = (view.density < _EMPTY * self.scale.peak) | (False if depths is None else depths > 0)
        return np.ma.masked_where(is_hidden, values)

    @property
    def label(self) -> str:
        view = self.views[0]
        return self.scale.quantity.label(view, len(view.axes) + len(view.planes))


def draw_state(rows: Sequence[Row], problem: Problem | None, marks: bool = True) -> Figure:
    """Draw the rows, with the outlines of the potential's shapes. `marks` adds the vortices and the probes."""
    if len(rows[0].views[0].axes) == 1:
        return _draw_lines(rows, problem)
    figure, panels = grid_of_panels(rows[0].views, len(rows))
    is_stacked = panels[0, 0].get_subplotspec().get_gridspec().nrows == len(rows)
    for place, (row, line) in enumerate(zip(rows, panels)):
        scale = row.scale
        style = {"interpolation": "nearest" if scale.name == "phase" else "spline16", "cmap": scale.cmap}
        for number, (view, panel) in enumerate(zip(row.views, line)):
            image = show_plane(panel, view, row.values(number, problem), norm=scale.norm, **style)
            top = rows[0].views[number]
            if not place or (view.planes, view.component) != (top.planes, top.component):
                panel.set_title(title(view), fontsize="medium")
            if number and view.axes == row.views[number - 1].axes:
                panel.set(ylabel="", yticklabels=[])
            if is_stacked and place < len(rows) - 1 and view.axes == rows[place + 1].views[number].axes:
                panel.set(xlabel="", xticklabels=[])
            if problem and scale.name != "column":
                draw_outlines(problem, view, {panel: scale.quantity.line_colour})
                if marks and not place:
                    _mark(panel, view, row.views, problem)
            panel.axis(view.extent)
        bar = figure.colorbar(image, ax=line, label=row.label, aspect=14, pad=0.1 / figure.get_figwidth())
        if scale.name == "phase" and scale.limits == (-np.pi, np.pi):
            bar.set_ticks(_PHASE_TICKS[0], labels=_PHASE_TICKS[1])
    legend_below(figure)
    return figure


def _mark(panel: Any, view: View, others: Sequence[View], problem: Problem) -> None:
    for x, mask in outlines(problem, view, problem.probes):
        panel.contour(*x, mask.T, levels=[0.5], colors="orange", linewidths=0.9, linestyles="dashed")
        panel.plot([], [], "--", color="orange", lw=0.9, label="probe")
    found = vortices_in(problem, view, [own for own in others if (own.t, own.planes) == (view.t, view.planes)])
    if len(found["charge"]) > _MOST_MARKS:
        panel.set_title(f"{panel.get_title()}; {len(found['charge'])} vortices, not marked", fontsize="medium")
        return
    for sign, marker, colour, label in ((1, "o", "red", "vortex +"), (-1, "s", "deepskyblue", "vortex −")):
        if (chosen := found["charge"] * sign > 0).any():
            panel.plot(found["x"][chosen], found["y"][chosen], marker, mfc="none", mec=colour, ms=5, label=label)


def _draw_lines(rows: Sequence[Row], problem: Problem | None) -> Figure:
    """Draw 1D states. The components of one time share a panel, with the potential of the first."""
    times = list(dict.fromkeys(view.t for view in rows[0].views))
    heights = [1 if row.scale.name == "phase" else 2 for row in rows]
    figure = new_figure(min(3.8 + 2.2 * len(times), 14), 1.1 * sum(heights) + 0.9)
    panels = figure.subplots(len(rows), len(times), sharex=True, sharey="row", height_ratios=heights, squeeze=False)
    for row, line in zip(rows, panels):
        low, high = row.scale.limits
        for number, view in enumerate(row.views):
            ((name, axis),) = view.axes.items()
            style = {"ls": "", "marker": ".", "ms": 2} if row.scale.name == "phase" else {"lw": 1.2}
            label = escaped(view.component) if row is rows[0] else ""
            line[times.index(view.t)].plot(axis.coordinates, row.values(number, problem), label=label, **style)
        if row.scale.quantity.is_logarithmic:
            line[0].set(yscale="log", ylim=(low, 2 * high))
        else:
            line[0].set_ylim(low - 0.05 * (high - low) * (low < 0), high + 0.05 * (high - low))
        line[0].set(ylabel=row.label, xlim=(axis.lower, axis.upper))
        if row.scale.name == "phase":
            line[0].set_yticks(*_PHASE_TICKS)
    for t, above, below in zip(times, panels[0], panels[-1]):
        view = next(own for own in rows[0].views if own.t == t)
        above.set_title(title(view, component=False), fontsize="medium")
        below.set_xlabel(along(view, name))
        if problem and problem.model.potential.terms:
            _draw_potential(above, view, problem, with_values=len(times) == 1)
    legend_below(figure)
    return figure


def _draw_potential(panel: Any, view: View, problem: Problem, with_values: bool) -> None:
    x, potential = potential_line(problem, view)
    if (hard := potential == np.inf).any():
        style = {"color": "grey", "alpha": 0.3, "lw": 0, "transform": panel.get_xaxis_transform()}
        panel.fill_between(x, 0, 1, where=hard, label="hard wall", **style)
    if with_values and potential[~hard].any():
        beside = panel.twinx()
        beside.plot(x, np.ma.masked_where(hard, potential) * problem.energy_outward(1), color="grey", lw=0.8)
        beside.set_ylabel(labelled("$V$", view.units.get("energy")), color="grey")
