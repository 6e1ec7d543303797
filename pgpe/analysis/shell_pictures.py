"""Pictures of the tables that a run writes in shells of k or of r: n(k), and the correlation functions."""

from collections.abc import Mapping, Sequence

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from pgpe.analysis.canvas import labelled, new_figure, symbol_of
from pgpe.analysis.panels import time_label
from pgpe.arrays import Array
from pgpe.diagnostics.columns import Columns

_DECADES = 1e-12
"""n(k) is drawn down to this share of its peak. Below that lies round-off."""


def draw_shells(tables: Mapping[float, Mapping[str, Array]], names: Sequence[str], columns: Columns) -> Figure:
    """Draw a panel for each of the named columns, with a curve for the table of each time."""
    across = min(len(names), 2)  # g₁ and g₂, in a row for each component
    figure = new_figure(3.9 * across + 1.6, 0.6 + 2.8 * (len(names) // across))
    colours = matplotlib.colormaps["viridis"](np.linspace(0.85, 0, len(tables))[::-1])
    for name, panel in zip(names, figure.subplots(len(names) // across, across, squeeze=False).flat):
        for (t, table), colour in zip(tables.items(), colours):
            variable, places = next(iter(table.items()))
            shown = (places > 0) & (table[name] > 0) if variable == "k" else slice(None)
            label = time_label(t, columns.units.names if columns.units else {})
            panel.plot(places[shown], table[name][shown], color=colour, lw=1.3, label=label)
        panel.set_xlabel(labelled(symbol_of(columns[variable]), columns.unit_of(variable)))
        panel.set_ylabel(labelled(symbol_of(columns[name]), columns.unit_of(name)))
        if variable == "r":
            panel.set(xlim=(0, places[-1]), ylim=(min(panel.get_ylim()[0], 0), max(panel.get_ylim()[1], 1.05)))
        elif (peak := max(np.nanmax(table[name]) for table in tables.values())) > 0:
            panel.set(xscale="log", yscale="log")
            panel.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
            panel.set_ylim(max(panel.get_ylim()[0], _DECADES * peak), 3 * peak)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside right center", fontsize="small", frameon=False)
    return figure
