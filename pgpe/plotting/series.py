"""Diagnostics against time."""

from collections.abc import Mapping
from math import ceil

from matplotlib.figure import Figure

from pgpe.arrays import Array
from pgpe.plotting.canvas import new_figure, plain

# Each panel's label, and how the names of its columns begin.
_PANELS = {
    "mass": ("mass",),
    "energy": ("energy", "kinetic_", "potential_", "interaction_", "compressible_", "incompressible_"),
    "position and size": ("mean_", "rms_"),
    "momentum": ("momentum_", "angular_"),
    "force": ("force_",),
    "vortices": ("vort",),
    "share in the highest modes": ("high_mode",),
}


def draw_diagnostics(columns: Mapping[str, Array]) -> Figure:
    groups = {label: [name for name in columns if name.startswith(starts)] for label, starts in _PANELS.items()}
    groups = {label: names for label, names in groups.items() if names}
    rows = ceil(len(groups) / 2)
    figure = new_figure(11, 2.7 * rows)
    for place, (label, names) in enumerate(groups.items(), 1):
        panel = figure.add_subplot(rows, 2, place, xlabel="t", ylabel=label)
        for name in names:
            panel.plot(columns["t"], columns[name], "." if len(columns["t"]) < 2 else "-", label=plain(name))
        if 1 < len(names) <= 12:
            panel.legend(fontsize="small")
        if names == ["high_mode_share"] and columns[names[0]].max() > 0:
            panel.set_yscale("log")
    return figure
