"""A user's own nonlinearity, f(n, x, t)·ψ, with n the total density.

A real potential leaves the density as it is, so the pointwise step exp(−iτf)ψ is exact. The energy density is
F(n) = ∫₀ⁿ f dn′, which is found by quadrature.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import inf, pi
from typing import Any

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.growth import cannot_thin
from pgpe.equation.kinds import DensityTerm, LayerTerm
from pgpe.equation.rates import Rates
from pgpe.equation.term import Mesh, Report, RunSettings, TermSet, Wavefunction, density
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.errors import InputError
from pgpe.fields.functions import TIME_ITSELF, Piecewise, Profile, Signal
from pgpe.fields.grid import Grid
from pgpe.keys.named_functions import NamedFunction, named, read_function, require_pointwise, scattered_points
from pgpe.potentials.panels import gauss
from pgpe.reading import dimensions as dims

KEYS = [TermKey("nonlinearity", "A potential f, as a formula or a function of the total density n, x, y, z and t.")]
_KEY = "equation.nonlinearity"
_DENSITIES = np.geomspace(1e-9, 1e9, 73)
"""Before there is a fluid, the function is looked at for these. They must cover any choice of units."""
_FRACTIONS = np.append(np.geomspace(1e-3, 0.1, 17)[:-1], np.linspace(0.1, 1, 19))
"""The fractions of the peak density at which the step's limit is sought."""
_LEAST_DENSITY = 1e-36
"""It stands in for zero, if the function has no value there. Single precision can still hold it."""
_TABLE_STEPS = 32
"""The entries of the table of F for each doubling of the density."""


def read(keys: GivenKeys) -> list[TermRecipe]:
    if "nonlinearity" not in keys:
        return []
    scope = keys.scope
    function = keys.read(
        "nonlinearity", read_function, further={"n": dims.DENSITY.within(scope.ndim)}, unit=dims.ENERGY
    )
    if "n" not in function.uses:
        raise InputError(
            f'{_KEY}: does not use the density n. For a potential, use [[potential]] with shape = "smooth".'
        )
    points = scattered_points(scope.grid, len(_DENSITIES))

    def on_trial(part: slice, t: float = scope.start) -> Array:
        return function.tried(n=_DENSITIES[part].copy(), t=t, **named([x[part] for x in points]))

    values = on_trial(slice(None))
    if values.shape != _DENSITIES.shape:
        raise InputError(f"{_KEY}: must return an array of the shape of n, but gave the shape {values.shape}.")
    if values.imag.any(where=np.isfinite(values)):
        raise InputError(f"{_KEY}: is complex, but it must be real. For a loss, use equation.powers or a LossTerm.")
    if not (finite := np.isfinite(values)).any():
        raise InputError(f"{_KEY}: is not finite at any density. Look for a division by zero.")
    require_pointwise(_KEY, on_trial, len(_DENSITIES))
    if function.description is None:
        scope.note_function(_KEY, lambda t: on_trial(slice(None), t))
    fields: dict[str, Any] = {"function": function, "points": points}
    fields["singular"] = not np.isfinite(function(n=np.zeros(len(_DENSITIES)), t=scope.start, **named(points))).all()
    if "t" in function.uses:
        in_time = function.in_time(n=_DENSITIES[finite], **named([x[finite] for x in points]))
        fields |= {"t": TIME_ITSELF, "in_time": in_time}
    return [TermRecipe(Nonlinearity, fields)]


@dataclass(frozen=True, eq=False)
class Nonlinearity(DensityTerm):
    """The potential f(n, x, t).

    Attributes:
        function: The user's f.
        points: Some points scattered over the box, at which estimates are made.
        singular: Whether f has no value at n = 0, as log n has none.
        t: The time at which f is taken.
    """

    function: NamedFunction
    points: Mesh
    singular: bool
    t: float = 0.0
    in_time: Piecewise | None = None
    """How the function follows the time, if it does."""
    degree, is_power_law, column = 2, False, "interaction_energy"

    @property
    def uses_position(self) -> bool:
        return self.function.uses_position

    def potential(self, n: Array, x: Mesh = ()) -> Array:
        if self.singular:
            n = np.maximum(n, _LEAST_DENSITY)
        return self.function.real(n=n, t=self.t, **named(x or [own[0] for own in self.points]))

    @property
    def formula(self) -> Callable[[Any], Any] | None:
        function = self.function
        if not function.description or self.singular or self.uses_position:
            return None

        def of_density(n: Any) -> Any:
            values = function.function(n=n, t=np.float64(self.t))
            return values if function.factor == 1 else function.factor * values

        return of_density

    def timed_shapes(self) -> Iterator[tuple[str, Signal]]:
        if self.in_time:
            yield _KEY, Signal(self.function, piecewise=self.in_time)

    # The energy

    def energy(self, psi: Wavefunction) -> float:
        space, values, total = psi.space, psi.values(), 0.0
        integrate = self._by_quadrature if self.uses_position else self._by_table
        for rows in space.row_blocks():
            total += integrate(density(values[:, *rows]).astype(float, copy=False), space.mesh(rows)).sum()
        return float(space.integral(total))

    def report(self, psi: Wavefunction) -> Report:
        return Report(self.energy(psi), self.expectation(psi.space, psi.values()))

    def _between(self, low: Array, high: Array) -> Array:
        """∫f dn over intervals of a few per cent, by Gauss's rule."""
        nodes, weights = gauss(3)
        middle, half = (high + low) / 2, (high - low) / 2
        return half * sum(weight * self.potential(middle + half * node) for node, weight in zip(nodes, weights))

    def _by_table(self, n: Array, x: Mesh) -> Array:
        """F(n), from its value at the next lower density of a geometric table. That copes with kinks and poles."""
        if not np.isfinite(n).all():
            return n
        n = np.maximum(n, _LEAST_DENSITY)
        places = (np.log2(n / _LEAST_DENSITY) * _TABLE_STEPS).astype(int)
        edges = _LEAST_DENSITY * np.exp2(np.arange(places.max() + 1) / _TABLE_STEPS)
        table = np.cumsum(self._between(np.append(0, edges[:-1]), edges))
        return table[places] + self._between(edges[places], n)

    def _by_quadrature(self, n: Array, x: Mesh) -> Array:
        """F(n) = n·∫₀¹ f(nu) du by the tanh-sinh rule (Takahasi and Mori, Publ. RIMS 9, 721, 1974).

        Each point has its own f, so no table serves. The rule copes with log n and √n at n = 0.
        """
        spacing = 1 / 8
        steps = spacing * np.arange(-25, 25)
        nodes = 1 / (1 + np.exp(-pi * np.sinh(steps)))
        weights = spacing * pi * np.cosh(steps) * nodes * (1 - nodes)
        return n * sum(weight * self.potential(n * node, x) for node, weight in zip(nodes, weights))

    # Estimates

    def _on_points(self, densities: Array) -> Array:
        """f by density and point, with NaN where it has no finite value. One point serves if f has no x."""
        points = self.points if self.uses_position else [x[:1] for x in self.points]
        n = np.repeat(densities[:, None], len(points[0]), 1)
        values = self.potential(n, points)
        return np.where(np.isfinite(values), values, np.nan)

    def estimate(self, n: Any) -> Any:
        """Give the mean field at the density n: f(n) − f(0), or n·∂f/∂n if there is no f(0), where that is largest."""
        densities = np.ravel(n).astype(float)
        if self.singular:
            rises = 1e3 * (self._on_points(densities * 1.001) - self._on_points(densities))
        else:
            rises = self._on_points(densities) - self._on_points(np.zeros(1))
        rises = np.nan_to_num(rises)
        return rises[np.arange(len(rises)), abs(rises).argmax(1)].reshape(np.shape(n))[()]

    def slopes(self) -> set[bool]:
        values = self._on_points(_DENSITIES)
        rises = np.diff(values, axis=0)
        return set((rises[abs(rises) > 1e-12 * abs(values[1:])] > 0).tolist())

    def attracts(self, terms: TermSet) -> bool:
        return False in self.slopes()

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        """Count n·∂f/∂n as the mean field, which sets the speed of sound, and the rest of f's range as a potential."""
        if not 0 < peak < inf:
            return Rates()
        densities = peak * _FRACTIONS
        values = self._on_points(densities)
        if np.isnan(values).all():
            return Rates()
        slopes = np.nan_to_num(np.diff(values, axis=0) / np.diff(densities)[:, None])
        field = float(abs(slopes * densities[1:, None]).max())
        return Rates(mean_field=field, potential=max(0.0, float(np.nanmax(values) - np.nanmin(values)) - field))

    # Rules

    def conflicts(self, terms: TermSet, run: RunSettings) -> Iterator[str]:
        if self.uses_position and any(any(layers.density) for layers in terms.of(LayerTerm)):
            yield (
                f"absorber.density: the fluid at rest in the layers is not known where {_KEY} depends on the "
                "position. Remove this key."
            )

    @property
    def release_conflict(self) -> str:
        return cannot_thin(_KEY)

    @property
    def overflow_hint(self) -> str:
        return f"{_KEY} has no finite value at a density that the fluid has reached"

    def sampled_profiles(self, peak: float) -> Iterator[Profile]:
        def at_peak(x: Mesh, t: float) -> Array:
            return self.potential(np.full(np.broadcast_shapes(*map(np.shape, x)), peak), x)

        if self.uses_position:
            yield Profile(_KEY, at_peak, frozenset(range(len(self.points))), timed=False)
