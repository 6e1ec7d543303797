"""The dipolar interaction, (K ∗ n)ψ. For dipoles along e, K has the Fourier transform λ(3(k·e)²/k² − 1).

`dipolar_kernel.py` puts it on a grid. The direction e may follow the time.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import nan, pi, prod, sqrt
from typing import Any

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation import frozen_axes
from pgpe.equation.dipolar_kernel import PAIRS, DipolarConvolution, Geometry, basis
from pgpe.equation.growth import Growth
from pgpe.equation.kinds import ConvolutionTerm
from pgpe.equation.rates import Rates
from pgpe.equation.term import TermSet
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.errors import InputError, blame
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.convolution import count_convolution
from pgpe.fields.functions import Signal, TimedArray, sample_times
from pgpe.fields.grid import Grid
from pgpe.fields.space import Space
from pgpe.keys.components import per_component
from pgpe.keys.scope import Scope, is_list, pick
from pgpe.keys.signals import combined, scaled, signal
from pgpe.keys.table_columns import names_table
from pgpe.reading import dimensions as dims
from pgpe.reading.dimensions import Dimension
from pgpe.reading.suggest import brief
from pgpe.reading.units import MOMENTS

_STRENGTHS = ("dipolar", "dipolar_length")
KEYS = [
    TermKey("dipolar", "λ = μ₀μ²/3, or one for each component. True takes it from the species."),
    TermKey("dipolar_length", "With units, the length a_dd in place of dipolar.", rival="dipolar", needs_units=True),
    TermKey(
        "dipole_axis",
        'The dipoles\' direction: "x", "y", "z" (the default) or a vector, which may follow the time.',
        needs=_STRENGTHS,
    ),
    TermKey("dipolar_kernel", '"open" (the default) or "periodic", for all axes or for each.', needs=_STRENGTHS),
    TermKey("dipolar_padding", "The padded box over the box, from 1 to 2 (the default).", needs=_STRENGTHS),
]
_FILLS, _FILLS_WITH_NOISE = 0.05, 0.5
"""The mass on a face, as a share of that on the fullest plane, from which the fluid counts as endless."""
_CUT_PAIRS = 1e-6
"""The share of all pairs of atoms that may be too far apart for the padding."""


def read(keys: GivenKeys) -> list[TermRecipe]:
    scope = keys.scope
    if scope.units and MOMENTS.keys() & scope.units.species and not any(name in keys for name in _STRENGTHS):
        scope.warnings.append(
            "units.species is strongly magnetic, but its dipoles are left out. Set equation.dipolar = true, or "
            "false if that is meant."
        )
    if not (found := keys.once(strength)):
        return []
    orientation = keys.read("dipole_axis", _read_orientation)
    geometry = _read_geometry(keys, turns=any(part.varies for part, _ in orientation.parts))
    values = {"dipolar": found[0], "dipole_axis": orientation, "geometry": geometry, "weights": found[1]}
    return [TermRecipe(Dipolar, values)]


def strength(keys: GivenKeys) -> tuple[Signal, tuple[float, ...]] | None:
    """Read λ and each component's weight, or None with no dipoles. The pair j, k has the strength √(λ_j·λ_k)."""
    scope, is_length = keys.scope, "dipolar_length" in keys
    name = "dipolar_length" if is_length else "dipolar"
    key, raw = f"equation.{name}", keys[name]
    if raw is None or raw is False:
        return None
    factors = [8 * pi * kinetic if is_length or raw is True else 1 for kinetic in scope.kinetics]
    unit = dims.LENGTH if is_length else Dimension(3, energy=1)
    if raw is True:
        if not scope.units or not MOMENTS.keys() & scope.units.species:
            raise InputError(f"{key}: true takes the moment of {', '.join(MOMENTS)} from units.species. Give a value.")
        scope.note(key, "from the species")
        values = [scope.units.dipolar_length(atom) if atom in MOMENTS else 0.0 for atom in scope.units.species]
        values *= len(factors) // len(values)
    elif is_list(raw):
        values = [scope.number(*item, least=0, unit=unit) for item in per_component(scope, key, raw)]
    else:
        return scaled(signal(scope, key, raw, unit=unit), max(factors)), tuple(sqrt(f / max(factors)) for f in factors)
    own = np.multiply(values, factors)
    return Signal.constant(own.max()), tuple(np.sqrt(own / (own.max() or 1)).tolist())


def _read_orientation(scope: Scope, key: str, raw: Any) -> TimedArray:
    """Read the dipoles' direction e, as the matrix e_a·e_b. Its mean over a step is the mean interaction."""
    if raw is None or isinstance(raw, str):
        raw = np.eye(3)["xyz".index(pick(key, "z" if raw is None else raw, "xyz"))]
    if not is_list(raw) or len(raw) != 3:
        raise InputError(f'{key}: expected "x", "y", "z" or a direction [x, y, z], but found {brief(raw)}.')
    varies = any(callable(c) or names_table(c) or (isinstance(c, str) and _uses_time(scope, key, c)) for c in raw)
    vector = [signal(scope, f"{key}[{name}]" if varies else key, c) for name, c in zip("xyz", raw)]

    def entry(a: int, b: int, *e: float) -> float:
        return e[a] * e[b] / square if (square := sum(c * c for c in e)) else nan

    for t in sample_times(scope.start, scope.end):
        if not any(c.tried(t) for c in vector):
            raise InputError(f"{key}: is zero at t = {t:.6g}, and so has no direction. Give one, such as [0, 0, 1].")
    if not varies:
        fixed = np.array([c(0) for c in vector])
        scope.note(key, str((fixed / np.linalg.norm(fixed)).tolist()))
    return TimedArray(tuple((combined(partial(entry, *pair), *vector), basis(*pair)) for pair in PAIRS))


def _uses_time(scope: Scope, key: str, formula: str) -> bool:
    with blame(key):
        return bool(scope.formula(formula, "t").uses)


def _read_geometry(keys: GivenKeys, turns: bool) -> Geometry:
    scope, frozen = keys.scope, frozen_axes.frequencies(keys)
    if scope.spin:
        raise InputError("equation.dipolar: these dipoles point one way, but those of a spinor turn with its spin.")
    if scope.ndim < 3 and (not frozen or np.ptp(scope.kinetics)):
        raise InputError(
            f"equation.dipolar: in {scope.ndim}D it needs the traps of the other axes, as equation.frozen, and "
            "components of one mass."
        )
    kinds = scope.per_axis("equation.dipolar_kernel", keys["dipolar_kernel"] or "open", spread=True)
    sizes = scope.per_axis("equation.dipolar_padding", keys["dipolar_padding"] or 2, spread=True)
    padding = [
        min(2.0, scope.number(*size, least=1)) if scope.choice(*kind, ("open", "periodic")) == "open" else None
        for kind, size in zip(kinds, sizes)
    ]
    return Geometry(turns, tuple(padding), tuple(frozen_axes.widths(scope.kinetics[0], frozen)))


@dataclass(frozen=True, eq=False)
class Dipolar(ConvolutionTerm):
    """The dipolar interaction, of the strength λ = `dipolar`. `dipole_axis` is the matrix e_a·e_b."""

    dipolar: float
    dipole_axis: Array
    geometry: Geometry
    weights: tuple[float, ...]
    column, in_flight = "dipolar_energy", True

    @property
    def acts(self) -> bool:
        return bool(self.dipolar)

    @property
    def is_isolated(self) -> bool:
        return all(self.geometry.padding)

    @property
    def attractive_axis(self) -> Sequence[float]:
        return np.linalg.eigh(self.dipole_axis)[1][:, -1].tolist()

    def field(self, space: Space, n: Callable[[Index], Array]) -> Array:
        geometry = self.geometry.fully_padded if space.shared(Growth).has_begun else self.geometry
        return space.kept(geometry, lambda: DipolarConvolution(space, geometry))(n, self.dipolar, self.dipole_axis)

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        return Rates(mean_field=2 * abs(self.dipolar) * self.geometry.thinning * peak)

    def _padding_ratios(self, grid: Grid) -> list[float]:
        return [padded / n for padded, n in zip(self.geometry.sizes(grid), grid.shape)]

    def budget(self, budget: MemoryBudget) -> None:
        count_convolution(budget, ratios := self._padding_ratios(budget.grid))
        budget.always += len(PAIRS) * prod(ratios) / 4 if self.geometry.turns else 0

    def cost(self, grid: Grid) -> float:
        """Estimate what a step costs, in steps without dipoles. It counts the transforms, and is fitted to the
        benchmark.
        """
        ratios = self._padding_ratios(grid)
        return (1.4 + sum(prod(ratios[axis:]) for axis in range(grid.ndim)) / grid.ndim) * (0.4 + 0.2 * grid.ndim)

    def describe(self, grid: Grid) -> dict[str, str]:
        if (sizes := self.geometry.sizes(grid)) == grid.shape:
            return {}
        cost = f"a step costs about {self.cost(grid):.1f} plain ones"
        return {"dipoles": f"on a box padded to {'×'.join(map(str, sizes))}, so {cost}"}

    @property
    def needs_room(self) -> bool:
        return any(self.geometry.padding)

    def check_room(
        self, space: Space, values: Array, t: float, noisy: bool, is_ground_state: bool
    ) -> Iterator[tuple[str, str]]:
        grid, shares, lines = space.grid, space.face_shares(values), space.mass_along_axes(values, space.value_index)
        for name, padding, size, share, line in zip(
            grid.names, self.geometry.padding, self.geometry.sizes(grid), shares, lines
        ):
            if not padding:
                continue
            if share > (_FILLS_WITH_NOISE if noisy else _FILLS):
                yield (
                    "open dipoles",
                    f"At t = {t:.6g} the fluid fills the box along {name}, but its dipoles act as if it ended "
                    'at the faces. For an endless fluid, set equation.dipolar_kernel = "periodic".',
                )
            elif size < 2 * len(line):
                pairs = np.correlate(line, line, "full")[len(line) - 1 :]  # by their distance
                if pairs[size // 2 :].sum() > _CUT_PAIRS * pairs.sum():
                    yield (
                        "padding",
                        f"At t = {t:.6g} the cloud is wider along {name} than half of the padded box, so the dipoles' "
                        "images act. Raise equation.dipolar_padding, up to 2.",
                    )
