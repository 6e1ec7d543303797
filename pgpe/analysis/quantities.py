"""The quantities of a state that can be drawn, each with its symbol, its colours and its scale."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from math import pi

import numpy as np
from matplotlib.colors import LogNorm, Normalize

from pgpe.analysis.canvas import labelled
from pgpe.analysis.views import View
from pgpe.arrays import Array
from pgpe.reading import dimensions as dims
from pgpe.reading.dimensions import Dimension

_ROUND_OFF = 1e-7
"""A change of the density below this share of its peak is not drawn."""


@dataclass(frozen=True)
class Quantity:
    """One quantity.

    Attributes:
        values: Gives it on a view, from that view and the same one of the first snapshot.
        limits: Gives its scale, from the greatest size of its values and the greatest density.
        line_colour: One that shows on its colour map, for the outlines of shapes.
    """

    symbol: str
    unit: Dimension
    cmap: str
    values: Callable[[View, View], Array]
    limits: Callable[[float, float], tuple[float, float]] = field(default=lambda most, peak: (0, most))
    line_colour: str = "white"
    is_logarithmic: bool = False

    def label(self, view: View, ndim: int) -> str:
        power = -self.unit.within(ndim).length
        return labelled(self.symbol, f"1/{view.units['length']}^{power:g}" if view.units and power else None)


def _of_change(most: float, peak: float) -> tuple[float, float]:
    """Somewhat less than the greatest change, as a few points at an obstacle would hide its wake."""
    reach = 0.6 * most if most > _ROUND_OFF * peak else 0.01 * peak
    return -reach, reach


QUANTITIES = {
    "density": Quantity("$n$", dims.DENSITY, "viridis", lambda view, first: view.density),
    "log-density": Quantity(
        "$n$",
        dims.DENSITY,
        "magma",
        lambda view, first: view.density,
        lambda most, peak: (1e-6 * most, most),
        "white",
        True,
    ),
    "phase": Quantity(
        r"$\arg\,\psi$",
        dims.ANGLE,
        "twilight",
        lambda view, first: np.angle(view.values),
        lambda most, peak: (-pi, pi),
        "limegreen",
    ),
    "change": Quantity(
        "$n - n(0)$", dims.DENSITY, "RdBu_r", lambda view, first: view.density - first.density, _of_change, "black"
    ),
    "column": Quantity(r"$\int n\,dl$", Dimension(length=-2), "viridis", lambda view, first: view.values),
}


@dataclass(frozen=True)
class Scale:
    """A quantity with the range and the colour map in which it is drawn. `peak` is the greatest density."""

    name: str
    limits: tuple[float, float]
    cmap: str
    peak: float

    @classmethod
    def covering(cls, name: str, pairs: Iterable[tuple[View, View]]) -> "Scale":
        """The scale that suits all these views, each with that of the first snapshot. They are read one at a time."""
        quantity, most, peak = QUANTITIES[name], 0.0, 0.0
        for view, first in pairs:
            most, peak = max(most, float(abs(quantity.values(view, first)).max())), max(peak, float(view.density.max()))
        return cls(name, quantity.limits(most, peak) if peak else quantity.limits(1, 1), quantity.cmap, peak)

    def chosen(self, limits: tuple[float, float] | None, cmap: str | None) -> "Scale":
        """The same with a user's range and colour map, where those are given."""
        return replace(self, limits=limits or self.limits, cmap=cmap or self.cmap)

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES[self.name]

    @property
    def norm(self) -> Normalize:
        return LogNorm(*self.limits, clip=True) if self.quantity.is_logarithmic else Normalize(*self.limits)
