"""Pictures of Bogoliubov modes and of branches."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pgpe.analysis.canvas import escaped, labelled, level_if_constant, new_figure, symbol_of
from pgpe.analysis.panels import along, draw_outlines, show_plane
from pgpe.analysis.views import View, read_views
from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.diagnostics.columns import Columns

_STABLE, _GROWING = "tab:blue", "tab:red"
_ON_A_BRANCH = ("energy", "chemical_potential", "mass", "momentum_x", "rms_x")
_MOST_MODES = 48


def _frequencies(table: Mapping[str, Array]) -> tuple[Array, str]:
    """The modes' frequencies as an experimenter would state them, and their symbol with its unit."""
    return (table["frequency"], "ω/2π (Hz)") if "frequency" in table else (table["omega"], "ω")


def _rate_label(time: str | None) -> str:
    return labelled("growth rate", time and f"1/{time}")


def draw_spectrum(table: Mapping[str, Array], time: str | None) -> Figure:
    """Draw modes.csv: the frequencies, and below them the growth rates if a mode grows. `time` is that unit."""
    (frequencies, label), grows, numbers = _frequencies(table), table["growth"] > 0, np.arange(len(table["growth"]))
    figure = new_figure(6, 5.5 if grows.any() else 3.8)
    panels = figure.subplots(2 if grows.any() else 1, sharex=True, squeeze=False)[:, 0]
    for panel, values, words in zip(panels, (frequencies, table["growth"]), (label, _rate_label(time))):
        panel.axhline(0, color="grey", lw=0.6)
        for chosen, colour, kind in ((~grows, _STABLE, "stable"), (grows, _GROWING, "growing")):
            panel.plot(numbers[chosen], values[chosen], "o", color=colour, label=kind)
        panel.set_ylabel(words)
    panels[-1].set_xlabel("mode")
    panels[-1].locator_params("x", integer=True)
    if grows.any():
        panels[0].legend()
    return figure


def _changes(path: Path, number: int) -> list[View]:
    """The change of the density that a mode makes at t = 0, for each component.

    In 3D it is on the middle plane that shows the most of it. Where there is no fluid, it is the mode's own density.
    """
    found = []
    for psi, u, v in zip(read_views(path, False), *(read_views(path, False, name, (number,)) for name in "uv")):
        found.append((replace(psi, values=2 * (psi.values.conj() * (u.values + v.values.conj())).real), psi, u))
    most = max(np.sqrt(psi.density.max() * u.density.max()) for _, psi, _ in found for *_, u in found)
    is_linear = max(abs(change.values).max() for change, *_ in found) > 1e-6 * most
    views = [change if is_linear else replace(u, values=u.density) for change, _, u in found]
    planes = len(views) // len({view.component for view in views})
    shown = int(np.argmax([sum((view.values**2).sum() for view in views[plane::planes]) for plane in range(planes)]))
    return views[shown::planes]


def draw_modes(path: Path, table: Mapping[str, Array], problem: Problem | None) -> Figure:
    """Draw how each mode of modes.h5 changes the density, each on its own scale."""
    (frequencies, label), modes = (
        _frequencies(table),
        [_changes(path, n) for n in range(len(table["omega"]))[:_MOST_MODES]],
    )
    symbol, _, unit = label.replace("(", "").replace(")", "").partition(" ")
    is_line = len(modes[0][0].axes) == 1
    each = 1 if is_line else len(modes[0])
    across = min(each * len(modes), max(each, 4 // each * each))
    rows = ceil(each * len(modes) / across)
    figure = new_figure(3 * across + 0.8, (2.3 if is_line else 2.9) * rows + 0.3)
    figure.suptitle("the change of the density, relative to its greatest")
    for number, views in enumerate(modes):
        most = max(abs(view.values).max() for view in views) or 1.0
        title = f"{number}: {symbol} = {frequencies[number]:.4g} {unit}".strip() + (
            ", grows" if table["growth"][number] else ""
        )
        if is_line:
            ((name, axis),) = views[0].axes.items()
            panel = figure.add_subplot(rows, across, number + 1, xlabel=along(views[0], name))
            for view in views:
                panel.plot(axis.coordinates, view.values / most, label=escaped(view.component))
            panel.set(ylim=(-1.1, 1.1), xlim=(axis.lower, axis.upper))
            panel.set_title(title, fontsize="medium")
            if len(views) > 1 and not number:
                panel.legend(fontsize="small")
            continue
        for place, view in enumerate(views, each * number + 1):
            panel = figure.add_subplot(rows, across, place)
            image = show_plane(panel, view, view.values / most, cmap="RdBu_r", vmin=-1, vmax=1)
            panel.set_title(f"{title}, {escaped(view.component)}".removesuffix(", "), fontsize="medium")
            if problem:
                draw_outlines(problem, view, {panel: "black"})
            panel.axis(view.extent)
    if not is_line:
        figure.colorbar(image, ax=figure.axes, shrink=0.8)
    return figure


def draw_branch(table: Mapping[str, Array], columns: Columns, unit: str, folds: Sequence[float]) -> Figure:
    """Draw some columns of branch.csv against its key, with the unstable stretches dashed and the folds marked."""
    key = next(iter(table))
    places, is_unstable, is_fold = table[key], table["unstable"] > 0, np.isin(table[key], folds)
    names = [name for name in _ON_A_BRANCH if np.ptp(table[name]) > 1e-7 * max(abs(table[name]).max(), 1)][:3]
    figure = new_figure(9, 3.2 * ceil((len(names) + 1) / 2) + 0.3)
    for place, name in enumerate([*names, "growth"], 1):
        panel = figure.add_subplot(
            ceil((len(names) + 1) / 2), 2, place, xlabel=labelled(escaped(key.rpartition(".")[2]), unit)
        )
        words = (
            _rate_label(columns.unit_of("t"))
            if name == "growth"
            else labelled(symbol_of(columns[name]), columns.unit_of(name))
        )
        panel.set_ylabel(words)
        dashed = np.convolve(is_unstable, [1, 1, 1], "full")[1:-1] > 0
        for chosen, style, colour, kind in (
            (~is_unstable, ".-", _STABLE, "stable"),
            (dashed, ".--", _GROWING, "unstable"),
        ):
            if chosen.any():
                panel.plot(
                    places,
                    np.where(chosen, table[name], np.nan),
                    style,
                    color=colour,
                    label=kind,
                    zorder=2 + (kind == "stable"),
                )
        if is_fold.any():
            panel.plot(places[is_fold], table[name][is_fold], "ko", mfc="none", ms=9, label="fold")
        level_if_constant(panel, table[name])
    figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure
