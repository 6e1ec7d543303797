"""The plot of a convergence study."""

import textwrap
from pathlib import Path

from matplotlib.ticker import NullLocator

from pgpe.analysis.canvas import new_figure, save
from pgpe.studies.convergence import Study


def plot_study(study: Study, path: Path) -> None:
    figure, rows = new_figure(7, 5), study.rows[:-1]
    panel = figure.subplots()
    sizes = [row.step if study.refine == "time" else row.spacing for row in rows]
    curves = {"L²": [(r.l2_error, r.l2_order) for r in rows], "H¹": [(r.h1_error, r.h1_order) for r in rows]}
    for label, curve in curves.items():
        errors = [max(error or 0, 1e-17) for error, _ in curve]
        panel.loglog(sizes, errors, "o-", label=label)
        for size, error, (_, order) in zip(sizes, errors, curve):
            if order is not None:
                panel.annotate(f"order {order:.2f}", (size, error), xytext=(8, -10), textcoords="offset points")
    panel.set_xticks(sizes, [f"{size:.3g}" + f"\n{row.role}" for size, row in zip(sizes, rows)])
    panel.xaxis.set_minor_locator(NullLocator())
    label = {"time": "step τ", "space": "spacing h", "both": "spacing h, with τ ∝ h²"}[study.refine]
    panel.set(xlabel=label, ylabel="error against the finest run")
    panel.set_title(textwrap.fill(study.verdict, 80), fontsize="medium")
    panel.legend()
    save(figure, path)
