"""The picture of the diagnostics against time. Columns of one kind share a panel, unless that would flatten one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, pi

import numpy as np
from matplotlib.figure import Figure

from pgpe.analysis.canvas import labelled, level_if_constant, new_figure, symbol_of
from pgpe.analysis.round_off import natural_size
from pgpe.arrays import Array
from pgpe.diagnostics.columns import ColumnKind, Columns

_LEAST_SHARE = 0.1
"""A curve that varies must span this share of its panel's height."""
_CONSERVED = 1e-2
"""The total energy counts as level if it varies by less than this share of what its parts do."""


@dataclass(frozen=True)
class _Curve:
    """One column. `size` is one that would matter for it, and `is_level` tells that it shows no signal."""

    label: str
    values: Array
    kind: ColumnKind
    unit: str | None
    size: float
    is_level: bool


def _span(*curves: Array) -> float:
    values = np.concatenate(curves)
    return float(np.ptp(values[np.isfinite(values)])) if np.isfinite(values).any() else 0.0


def _curves(values: Mapping[str, Array], columns: Columns, names: Sequence[str], round_off: float) -> Iterator[_Curve]:
    """The curves of some columns that are of one kind."""
    kind, drawn = columns[names[0]].kind, {name: (symbol_of(columns[name]), values[name]) for name in names}
    if kind is ColumnKind.PHASE and len(names) > 1:  # only their differences mean anything
        first, reference = drawn.pop(names[0])
        drawn = {
            name: (f"{label} − {first}", (own - reference + pi) % (2 * pi) - pi) for name, (label, own) in drawn.items()
        }
    widest = max(_span(own) for _, own in drawn.values())
    for name, (label, own) in drawn.items():
        size = natural_size(name, values, columns)
        if _span(own) <= round_off * size and np.isfinite(own).all():
            own = np.full(len(own), own[0] if abs(own[0]) > round_off * size else 0.0)
        is_level = not _span(own) or (name == "energy" and _span(own) < _CONSERVED * widest)
        yield _Curve(label, own, kind, columns.unit_of(name), size, is_level)


def _panels(curves: Sequence[_Curve]) -> list[list[_Curve]]:
    """Put each curve in the first panel that then flattens none of its curves."""
    panels: list[list[_Curve]] = []
    for curve in curves:
        for panel in panels:
            height = _span(curve.values, *(own.values for own in panel))
            if all(own.is_level or _span(own.values) >= _LEAST_SHARE * height for own in (*panel, curve)):
                panel.append(curve)
                break
        else:
            panels.append([curve])
    return panels


def draw_diagnostics(
    values: Mapping[str, Array], columns: Columns, wanted: Sequence[str] = (), round_off: float = 1e-7
) -> Figure:
    """Draw the `values` of diagnostics.csv, whose meaning `columns` gives; or only the `wanted` ones.

    A column that varies by less than the share `round_off` of its natural size is drawn as a constant.
    """
    panels, times = list[list[_Curve]](), values["t"]
    for kind in ColumnKind:
        names = [name for name in wanted or values if columns[name].kind is kind]
        if kind is ColumnKind.OBSERVABLE or (kind is ColumnKind.OTHER and wanted):
            panels += [list(_curves(values, columns, [name], round_off)) for name in names]
        elif names and kind is not ColumnKind.OTHER:
            panels += _panels(list(_curves(values, columns, names, round_off)))
    across = 1 if len(panels) < 3 else 2
    rows = ceil(len(panels) / across)
    figure = new_figure(4.6 * across + 0.6, 1.8 * rows + 0.8)
    for place, curves in enumerate(panels, 1):
        first, axes = curves[0], figure.add_subplot(rows, across, place, xmargin=0.01)
        axes.set_ylabel(labelled(first.label if len(curves) == 1 else first.kind.value, first.unit))
        if place > len(panels) - across:
            axes.set_xlabel(labelled("$t$", columns.unit_of("t")))
        style = "." if len(times) < 2 or first.kind is ColumnKind.PHASE else "-"
        lines = [axes.plot(times, curve.values, style, ms=3, lw=1.2)[0] for curve in curves]
        level_if_constant(axes, np.array([curve.values for curve in curves]), first.size)
        if 1 < len(lines) <= 12:
            labels = [curve.label for curve in curves]
            axes.legend(lines, labels, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        if first.kind is ColumnKind.HIGH_MODES:
            axes.set(yscale="log", ylim=(1e-16, 1) if first.size < 1e-15 else (None, None))
            axes.set_ylim(bottom=max(axes.get_ylim()[0], 1e-16))
        elif first.kind in (ColumnKind.VORTEX_COUNT, ColumnKind.WINDING):
            axes.set_ylim(min(axes.get_ylim()[0], -0.2), max(axes.get_ylim()[1], 1.2))
            axes.locator_params("y", integer=True)
    return figure
