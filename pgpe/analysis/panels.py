"""What the pictures of planes share: their layout, their labels and the outlines of shapes."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from matplotlib.figure import Figure

from pgpe.analysis.canvas import escaped, labelled, new_figure, unit_text
from pgpe.analysis.views import View, felt, outlines
from pgpe.case.problem import Problem


def time_label(t: float, units: Mapping[str, str]) -> str:
    return f"$t$ = {t:.5g} {unit_text(units.get('time', ''))}".strip()


def title(view: View, component: bool = True) -> str:
    planes = [f"${name}$ = {round(x, 9) + 0:.4g}" for name, x in view.planes.items()]
    name = f"{escaped(view.component)}: " if view.component and component else ""
    return name + ", ".join([time_label(view.t, view.units), *planes])


def along(view: View, name: str) -> str:
    return labelled(f"${name}$", view.units.get("length"))


def show_plane(panel: Any, view: View, values: Any, **style: Any) -> Any:
    first, second = view.axes
    panel.set(xlabel=along(view, first), ylabel=along(view, second))
    return panel.imshow(values.T, origin="lower", extent=view.extent, aspect="equal", **style)


def grid_of_panels(views: Sequence[View], kinds: int) -> tuple[Figure, Any]:
    """Panels indexed [kind, view]. One wide plane has its kinds above each other, and a tall one beside."""
    shapes = [second.length / first.length for first, second in (view.axes.values() for view in views)]
    if len(views) == 1 and shapes[0] > 0.7:
        figure = new_figure(kinds * (1.7 + max(0.8, 2.9 / max(1, shapes[0]))), 1.05 + 2.9 * min(1, shapes[0]))
        return figure, figure.subplots(1, kinds, squeeze=False).T
    widths = [min(5.0, max(0.3, 1 / shape)) for shape in shapes]
    height = min(2.7, (5.4 if len(views) == 1 else max(7.6, 1.45 * len(views))) / sum(widths))
    labels = 1 + sum(view.axes != before.axes for before, view in pairwise(views))
    figure = new_figure(height * sum(widths) + 0.1 * len(views) + 0.6 * labels + 1, kinds * (height + 0.2) + 0.85)
    return figure, figure.subplots(kinds, len(views), squeeze=False, width_ratios=widths)


def legend_below(figure: Figure) -> None:
    """Put one legend for all panels below them, where it covers nothing."""
    entries = {label: mark for panel in figure.axes for mark, label in zip(*panel.get_legend_handles_labels())}
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, fontsize="small", frameon=False)


def draw_outlines(problem: Problem, view: View, colours: Mapping[Any, str]) -> None:
    """Draw the potential's shapes on each of some panels, in its colour. Those that absorb or amplify are dotted."""
    imaginary = [term for other in problem.model.terms for term in other.potential_terms]
    for terms, style in ((felt(problem, view).potential.terms, "solid"), (imaginary, "dotted")):
        for x, mask in outlines(problem, view, terms):
            for panel, colour in colours.items():
                panel.contour(*x, mask.T, levels=[0.5], colors=colour, linewidths=0.8, linestyles=style)
