"""Powers of the density, coefficient·n^exponent·ψ: a quintic term, the Lee-Huang-Yang term, and inelastic losses.

An imaginary coefficient is a loss. The Lee-Huang-Yang term of a dipolar gas is (32/3)·g·√(a³/π)·Re Q₅(ε)·n^(3/2),
with ε = a_dd/a (Lima and Pelster, Phys. Rev. A 84, 041604, 2011).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import nan, pi, sqrt
from typing import Any

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation import contact, dipolar, frozen_axes
from pgpe.equation.kinds import Change, DensityTerm, DissipativeTerm, Fluctuation, HalfSteps, Visit
from pgpe.equation.pair_loss import read_pair_loss
from pgpe.equation.rates import Rates
from pgpe.equation.term import Mesh, TermSet, density
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.equation.weighted_power import WeightedPower, read_petrov
from pgpe.errors import InputError
from pgpe.fields.compiling import PARTS, kernel, part_row, registers, remainder
from pgpe.fields.functions import ZERO, Signal, sample_times
from pgpe.fields.grid import Grid
from pgpe.fields.kernels import lift_parts
from pgpe.fields.lanes import as_paired, load, store
from pgpe.fields.layouts import Layout
from pgpe.fields.loops import densities
from pgpe.fields.space import Space
from pgpe.keys.components import complex_signal, flag, weights
from pgpe.keys.scope import Scope, as_list, is_list, pick
from pgpe.keys.signals import combined, nonnegative_signal, scaled
from pgpe.keys.table_columns import names_table
from pgpe.reading.dimensions import Dimension
from pgpe.reading.suggest import brief

KEYS = [
    TermKey(
        "powers",
        "A list of {coefficient, exponent}. Each adds coefficient·n^exponent·ψ; −1j makes a loss. With acts_on, n is "
        "the density of those components, and only they feel it.",
    ),
    TermKey("lhy", "True adds the Lee-Huang-Yang term: from the scattering length, or Petrov's for two components."),
    TermKey(
        "two_body_loss",
        "L₂ in ∂n/∂t = −L₂·n², with the density in 3D; or one for each component, or a matrix for each pair.",
        needs_units=True,
    ),
    TermKey("three_body_loss", "L₃ in ∂n/∂t = −L₃·n³, with the density in 3D.", needs_units=True),
]


def read(keys: GivenKeys) -> list[TermRecipe]:
    recipes = keys.read("powers", _read_powers) if "powers" in keys else []
    if "lhy" in keys:
        if not keys.scope.components:
            keys.require_units("lhy")
        if keys.scope.units:
            keys.once(frozen_axes.required_frequencies)
        if keys.read("lhy", flag):
            recipes.append(read_petrov(keys) if keys.scope.components else _read_fluctuations(keys))
    for bodies, name in ((2, "two_body_loss"), (3, "three_body_loss")):
        if bodies == 2 and is_list(keys[name]):
            recipes.append(read_pair_loss(keys))
        elif name in keys:
            recipes.append(_read_loss(keys, name, bodies))
    return recipes


def _read_powers(scope: Scope, key: str, raw: Any) -> list[TermRecipe]:
    entries, recipes = as_list(raw), []
    for i, entry in enumerate(entries):
        recipes += _read_power(scope, f"{key}.{i}", entry)
    if entries:
        scope.note(key, str(len(entries)), shown="")
    return recipes


def _read_power(scope: Scope, key: str, given: Any) -> list[TermRecipe]:
    """The real part of the coefficient makes one term, and the imaginary part another."""
    if isinstance(given, Mapping):
        given = {pick(key, name, ("coefficient", "exponent", "acts_on")): value for name, value in given.items()}
    if not isinstance(given, Mapping) or not {"coefficient", "exponent"} <= given.keys():
        raise InputError(f"{key}: expected {{ coefficient = …, exponent = … }}, but found {brief(given)}.")
    exponent = scope.number(f"{key}.exponent", given["exponent"], least=0)
    unit, times = Dimension(energy=1, volume=exponent), sample_times(scope.start, scope.end)
    real, imaginary = complex_signal(scope, f"{key}.coefficient", given["coefficient"], unit)
    if _is_real_formula(scope, given["coefficient"]):
        imaginary = ZERO
    if any(imaginary.tried(t) > 0 for t in times):
        raise InputError(
            f"{key}.coefficient: a positive imaginary part is a gain. For a loss, make it negative; for a pump, give a "
            "[[potential]] an imaginary amplitude."
        )
    if not exponent:
        if (imaginary == ZERO and real != ZERO) or any(abs(real.tried(t)) > 0 for t in times):
            raise InputError(f'{key}.exponent: 0 suits only a loss. For a constant potential, use shape = "smooth".')
        if not callable(given["coefficient"]):
            real = ZERO
    potential, loss = {"coefficient": real, "exponent": exponent}, {"rate": scaled(imaginary, -1), "exponent": exponent}
    if given.get("acts_on") is None:
        return [TermRecipe(Power, potential), TermRecipe(PowerLoss, loss)]
    felt = np.array(weights(scope, f"{key}.acts_on", given["acts_on"], listed=imaginary != ZERO))
    if felt.min() < 0:
        raise InputError(f"{key}.acts_on: the weights make up a density, so none may be negative.")
    return [
        TermRecipe(WeightedPower, potential | {"weights": felt}),
        TermRecipe(PowerLoss, loss | {"members": tuple(np.flatnonzero(felt).tolist())}),
    ]


def _is_real_formula(scope: Scope, raw: object) -> bool:
    """Whether it is a formula with no complex number in it, which is real at all times."""
    if not isinstance(raw, str) or names_table(raw):
        return False
    return not np.iscomplexobj(scope.formula(raw, "t").function(t=np.full(1, scope.start)))


def _read_loss(keys: GivenKeys, name: str, bodies: int) -> TermRecipe:
    """From L in ∂n/∂t = −L·n^bodies. ψ decays at half the rate of n."""
    scope, exponent = keys.scope, bodies - 1
    factor = frozen_axes.reduction(keys, scope.kinetics[0], exponent) / 2
    if scope.ndim < 3 and np.ptp(scope.kinetics):
        instead = "Give it as a matrix" if bodies == 2 else "Use `powers`"
        raise InputError(f"equation.{name}: with frozen axes it needs components of one mass. {instead}.")
    rate = keys.read(name, nonnegative_signal, unit=Dimension(3 * exponent, -1))
    return TermRecipe(PowerLoss, {"rate": scaled(rate, factor), "exponent": float(exponent)})


def _read_fluctuations(keys: GivenKeys) -> TermRecipe:
    """The Lee-Huang-Yang term. It follows the time if either length does."""
    scope = keys.scope
    if "scattering_length" not in keys:
        raise InputError("equation.lhy: needs a scattering_length. Otherwise give the term in `powers`.")
    length, kinetic = keys.once(contact.scattering_length), scope.kinetics[0]
    assert isinstance(length, Signal)
    if any(length.tried(t) <= 0 for t in sample_times(scope.start, scope.end)):
        raise InputError("equation.lhy: needs a scattering length above 0.")
    factor = 32 / 3 * 8 * sqrt(pi) * kinetic * frozen_axes.reduction(keys, kinetic, 1.5)

    def coefficient(a: float, strength: float) -> float:
        return factor * a**2.5 * lee_huang_yang(strength / (8 * pi * kinetic * a)) if a > 0 else nan

    dipoles = keys.once(dipolar.strength)
    return TermRecipe(
        Power, {"coefficient": combined(coefficient, length, dipoles[0] if dipoles else ZERO), "exponent": 1.5}
    )


def lee_huang_yang(epsilon: float) -> float:
    """Re Q₅(ε) = Re ∫₀¹ (1 − ε + 3εu²)^(5/2) du, by parts."""
    a, b = 1 - epsilon, 3 * epsilon
    if abs(b) < 1e-9:
        return 1.0
    top = np.sqrt(complex(a + b))
    value = (np.log((np.sqrt(complex(b)) + top) / np.sqrt(complex(a))) / np.sqrt(complex(b))) if a else 0j
    for power in (1, 3, 5):
        value = (top**power + power * a * value) / (power + 1)
    return float(value.real)


@dataclass(frozen=True)
class Power(DensityTerm):
    """The potential coefficient·n^exponent."""

    coefficient: float
    exponent: float
    column = "interaction_energy"

    @property
    def degree(self) -> float:
        return self.exponent + 1

    @property
    def acts(self) -> bool:
        return bool(self.coefficient)

    def potential(self, n: Array, x: Mesh = ()) -> Array:
        return self.coefficient * (n * np.sqrt(n) if self.exponent == 1.5 else n**self.exponent)

    @property
    def formula(self) -> Callable[[Any], Any]:
        return self.potential


@dataclass(frozen=True)
class PowerLoss(DissipativeTerm):
    """The loss ∂ψ/∂t = −rate·n^p·ψ, with p the exponent. Its exact solution is ψ·(1 + 2p·rate·n^p·t)^(−1/2p).

    If there are `members`, only those components lose atoms, and n is their density.
    """

    rate: float
    exponent: float
    members: tuple[int, ...] = ()
    in_flight = True

    @property
    def alike(self) -> bool:
        return not self.members

    def felt_by(self, component: int) -> "PowerLoss | None":
        return replace(self, members=()) if self.alike or component in self.members else None

    @property
    def _losing(self) -> list[int] | slice:
        return list(self.members) or slice(None)

    @property
    def acts(self) -> bool:
        return bool(self.rate)

    @property
    def few_body_loss(self) -> tuple[float, float] | None:
        return (self.exponent, self.rate) if self.alike and self.exponent in (0, 1, 2) else None

    def plain_halves(self, space: Space, now: TermSet, t: float, tau: float, psi: Array) -> tuple[Change, Change]:
        def lose(psi: Array) -> Array:
            psi, p, dose = psi.copy(), self.exponent, self.rate * tau
            psi[self._losing] *= (
                (1 + p * dose * density(psi[self._losing]) ** p) ** (-0.5 / p) if p else np.exp(-dose / 2)
            )
            return psi

        return lose, lose

    def on(self, space: Space, terms: TermSet) -> HalfSteps:
        space.compile(_deplete)

        def halves(now: TermSet, layout: Layout, t: float, tau: float, values: Array | None) -> tuple[Visit, Visit]:
            dose = terms.later(self, now).rate * tau

            def lose(psi: Array, index: Index) -> None:
                losing = np.ascontiguousarray(psi[self._losing]) if self.members else psi
                if self.exponent:
                    _deplete(lift_parts(losing), dose, self.exponent)
                else:
                    space.kernels.axpby(losing, losing, factor=np.exp(-dose / 2))
                if self.members:  # a list of them has made a copy
                    psi[self._losing] = losing

            return lose, lose

        return halves

    def decay(self, space: Space, n: Array, rows: Index) -> tuple[Array | float, float]:
        return self.rate * n**self.exponent, self.exponent

    def fluctuation(self, space: Space) -> Fluctuation:
        def noise(psi: Array, draw: Callable[[int], Array]) -> Array:
            found, n = np.zeros(psi.shape, complex), np.maximum(density(psi[self._losing]), 1e-30)
            along_psi = np.sqrt(self.exponent / n) * draw(-1)
            for c in self.members:
                found[c] = np.sqrt(self.rate * n**self.exponent) * (draw(c) + psi[c] * along_psi)
            return found

        return Fluctuation(nonlinear=noise) if self.members else super().fluctuation(space)

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        return Rates(potential=self.rate * peak**self.exponent)


@kernel(f"{PARTS}, float64, float64", on_demand=True)
def _deplete(psi: Array, dose: float, exponent: float) -> None:
    """Solve ∂n/∂s = −dose·n^(1 + exponent) for the total density, from s = 0 to 1."""
    n = np.zeros(psi.shape[3], psi.real.dtype)
    for i in range(psi.shape[1]):
        for j in range(psi.shape[2]):
            for c in range(len(psi)):
                densities(n, part_row(psi, c, i, j), c > 0)
            if exponent == 1:
                for k in range(len(n)):
                    n[k] = 1 / math.sqrt(1 + dose * n[k])
            elif exponent == 2:
                for k in range(len(n)):
                    n[k] = 1 / math.sqrt(math.sqrt(1 + 2 * dose * n[k] * n[k]))
            else:
                for k in range(len(n)):
                    n[k] = math.exp(-0.5 / exponent * math.log1p(exponent * dose * n[k] ** exponent))
            for c in range(len(psi)):
                p = part_row(psi, c, i, j)
                for k in registers(p):
                    store(p, k, load(p, k) * as_paired(load(n, k)))
                for k in remainder(p):
                    p[k] *= n[k]
