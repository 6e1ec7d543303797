"""The paper's figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pgpe.analysis.canvas import new_figure, save
from pgpe.arrays import Array
from tools.cases import example, started
from tools.paper.study import GRIDS, Study

_NORMS = ("L²", "H¹")
FRAMES = {
    "splitting-narrow": (0, 0.25, 0.5, 0.75, 1),
    "splitting-wide": (0, 0.25, 0.5, 0.75, 1),
    "obstacle": (0, 0.4, 0.5, 0.6, 0.8, 1),
    "obstacle-fast": (0, 0.1, 0.125, 0.15, 0.2, 0.25),
}


def _slope(panel: Any, sizes: Sequence[float], error: float, order: float, style: str) -> None:
    """A guide that starts a little below the error at the first size."""
    ends = np.array([sizes[0], sizes[-1]])
    panel.loglog(ends, error / 3 * (ends / ends[0]) ** order, style, color="grey", lw=1, label=f"order {order:g}")


def draw_convergence(study: Study, path: Path) -> None:
    figure, plan = new_figure(10, 7.4), study.plan
    temporal, spatial = figure.subplots(2, 2)
    marked = [plan.marked(points) for points in GRIDS]
    for norm, panel in enumerate(temporal):
        for runs in map(plan.in_time, GRIDS):
            found = [error[norm] for error in study.errors(runs)]
            panel.loglog([run.tau for run in runs], found, ".-", label=f"h = 1/{1 / runs[0].h:g}")
        taus, found = [run.tau for run in marked], [error[norm] for error in study.errors(marked)]
        panel.loglog(taus, found, "k*", ms=10, label="τ = h²/π")
        _slope(panel, taus[::-1], found[-1], 0.75 if norm and plan.case == "static-well" else 1, "--")
        panel.set(xlabel="τ", ylabel=f"{_NORMS[norm]} error", title=f"LTSeFP in time, {_NORMS[norm]}")
    for scheme, guides, panel in zip(("LTSeFP", "LTSFP"), ((2.5, 1.5), (1,)), spatial):
        runs = plan.in_space(scheme.lower())[::-1]
        spacings, curves = [run.h for run in runs], np.array(study.errors(runs, True)).T
        for name, curve in zip(_NORMS, curves):
            panel.loglog(spacings, curve, "o-", label=name)
        for curve, order, style in zip(curves, guides, ("--", ":")):
            _slope(panel, spacings, curve[0], order, style)
        panel.set(xlabel="h", ylabel="error", title=f"{scheme} in space")
        panel.set_xticks(spacings, [f"1/{1 / h:g}" for h in spacings])
        panel.set_xticks([], minor=True)
    for panel in figure.axes:
        panel.legend(fontsize="small")
    figure.suptitle(plan.case.replace("-", " ").capitalize())
    save(figure, path)


def densities(name: str) -> list[Array]:
    """An example's density at the times in FRAMES."""
    solver, found = started(example(name)), []
    for t in FRAMES[name]:
        solver.advance(t)
        found.append(abs(solver.values()) ** 2)
    return found


def draw_splitting(frames: dict[str, list[Array]], path: Path) -> None:
    figure = new_figure(10, 3.6)
    for (name, half), panel in zip(
        (("splitting-narrow", 0.5), ("splitting-wide", 2)), figure.subplots(1, 2, sharey=True)
    ):
        for t, density in zip(FRAMES[name], frames[name]):
            panel.plot(np.linspace(-16, 16, len(density), endpoint=False), density, lw=1.2, label=f"t = {t:g}")
        panel.axvspan(-half, half, color="0.9")
        panel.set(xlim=(-8, 8), xlabel="x", title=f"l = {half:g}")
    figure.axes[0].set_ylabel("density |ψ|²")
    figure.axes[0].legend(fontsize="small")
    save(figure, path)


def draw_obstacle(name: str, frames: list[Array], path: Path) -> None:
    figure, speed = new_figure(10, 4.8), example(name)["parameters"]["v"]
    panels, peak = figure.subplots(3, 2, sharex=True, sharey=True), max(frame.max() for frame in frames)
    for t, density, panel in zip(FRAMES[name], frames, panels.T.flat):
        image = panel.imshow(density.T, origin="lower", extent=np.array([-8, 8, -4, 4]) - 1 / 64, vmin=0, vmax=peak)
        panel.plot(5 - speed * t + np.array([-1, 1, 1, -1, -1]) / 8, np.array([-1, -1, 1, 1, -1]) / 8, "w", lw=0.8)
        panel.set(xlim=(-6, 6), ylim=(-1.6, 1.6), xlabel="x", ylabel="y", title=f"v = {speed}, t = {t:g}")
        panel.label_outer()
    figure.colorbar(image, ax=panels, label="density |ψ|²")
    save(figure, path)
