"""A thermal reservoir, by the stochastic projected Gross-Pitaevskii equation with simple growth.

Only the plane waves with κk² ≤ cutoff are kept, by the projector P, and noise drives them:

    dψ = P[−(i + γ)(H − μ)ψ dt + dW],    ⟨dW*(x) dW(x′)⟩ = 2γT·δ_P(x, x′) dt

See Blakie, Bradley, Davis, Ballagh and Gardiner, Adv. Phys. 57, 363 (2008).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil, inf, pi, sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.equation.damping import damping_of
from pgpe.equation.kinds import ThermalTerm
from pgpe.equation.kinetic import Kinetic, kinetics_of
from pgpe.equation.potential import ExternalPotential
from pgpe.equation.projector import Projector
from pgpe.equation.rates import Rates
from pgpe.equation.term import RunSettings, TermSet, of_component
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.fields import hashing
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.functions import ZERO
from pgpe.fields.grid import Grid
from pgpe.keys.scope import Scope
from pgpe.keys.signals import nonnegative_signal
from pgpe.keys.specification import Effect
from pgpe.reading import dimensions as dims
from pgpe.walls.terms import discretized

KEYS = [
    TermKey("cutoff", "The greatest kinetic energy of a mode. It selects the projected equation."),
    TermKey("temperature", "The temperature of the reservoir, which acts through the damping.", needs=("cutoff",)),
    TermKey("seed", "The seed of the thermal noise.", needs=("cutoff",)),
]


def read(keys: GivenKeys) -> list[TermRecipe]:
    if "cutoff" not in keys:
        return []
    cutoff = keys.read("cutoff", Scope.number, above=0, unit=dims.ENERGY)
    temperature = keys.read("temperature", nonnegative_signal, unit=dims.ENERGY) if "temperature" in keys else ZERO
    seed = keys.read("seed", Scope.integer) if "seed" in keys else 0
    if temperature == ZERO:
        keys.scope.note_effect("equation.seed", Effect.NONE)
    return [TermRecipe(Reservoir, {"cutoff": cutoff, "temperature": temperature, "seed": seed})]


@dataclass(frozen=True)
class Reservoir(ThermalTerm):
    """The cut-off and the noise. The term γ(H − μ)ψ is that of `Damping`."""

    cutoff: float
    temperature: float
    seed: int

    @property
    def dissipates(self) -> bool:
        return bool(self.temperature)

    def add_noise(
        self, now: TermSet, modes: Array, projectors: Sequence[Projector], t: float, tau: float, half: int
    ) -> None:
        """Add the thermal noise of half a step, with the variance that makes a free mode's equilibrium exact.

        The time t selects the random numbers.
        """
        for c, projector in enumerate(projectors):
            dose = of_component(damping_of(now).damping, c) * tau
            if not (dose and self.temperature):
                continue
            seed = hashing.stream(self.seed, int(np.float64(t).view(np.int64)), half, c)
            projector.add_noise(modes[c], projector.thermal_sizes(dose, self.temperature), seed)

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        """The step that the projected scheme needs for accuracy.

        It takes all but the kinetic term by Runge and Kutta's method, which damps a frequency ω at the rate
        ω(ωτ)⁵/144. That must stay below a hundredth of the true damping. The noise's variance is right to (γωτ)²/3.
        """
        damping = damping_of(terms)
        some_times = (times[0], times[len(times) // 2], times[-1])
        heights = [v for potential in terms.of(ExternalPotential) for v in _span(potential, grid, some_times)]
        others = (term for term in terms.terms if not isinstance(term, Kinetic | ExternalPotential | Reservoir))
        rest = sum((term.rates(terms, grid, times, peak) for term in others), Rates())
        highest_mode = terms.of(Kinetic)[0].rates(terms, grid, times, peak).kinetic
        omega = max(abs(v - damping.chemical_potential) for v in heights) + 2 * rest.mean_field
        omega += rest.kinetic * sqrt(self.cutoff / highest_mode)
        omega += rest.potential + rest.commuting
        angle = min(1.0, max(0.3, (1.4 * float(np.min(damping.damping))) ** 0.2))
        return Rates(explicit=max(omega / angle, float(np.max(damping.damping)) * (omega + self.cutoff / 2) / 0.2))

    def budget(self, budget: MemoryBudget) -> None:
        budget.later += 3.5 * budget.components

    def conflicts(self, terms: TermSet, run: RunSettings) -> Iterator[str]:
        grid, kinetic = run.grid, min(kinetics_of(terms))
        needed = [2 * ceil(sqrt(self.cutoff / kinetic) * axis.length / pi * (1 - 1e-12)) for axis in grid.axes]
        if any(need > n for need, n in zip(needed, grid.shape)):
            most = kinetic * (pi / 2 / max(axis.spacing for axis in grid.axes)) ** 2
            yield (
                "equation.cutoff: this grid would alias the interaction, as the cut-off lies above half its highest "
                f"wavenumber. Use domain.points = {[max(pair) for pair in zip(needed, grid.shape)]}, or lower the "
                f"cut-off to {most / self.cutoff:.3g} of what it is."
            )
        over_time = terms.over(run.times)
        is_warm = any(now.of(Reservoir)[0].temperature for now in over_time)
        if is_warm and not any(damping_of(now).dissipates for now in over_time):
            yield "equation.temperature: it acts through equation.damping, which is 0. Give that, such as 0.01."


def _span(potential: ExternalPotential, grid: Grid, times: Sequence[float]) -> tuple[float, float]:
    return _span_at(potential, grid, tuple(times) if potential.varies else (0.0,))


@lru_cache(4)
def _span_at(potential: ExternalPotential, grid: Grid, times: tuple[float, ...]) -> tuple[float, float]:
    """The least and the greatest value of the potential that the scheme steps with."""
    low, high = inf, -inf
    for t in times:
        walls = [term for term in discretized(potential.terms) if term.is_wall(t)]
        rest = replace(potential, terms=tuple(term for term in potential.terms if term not in walls)).sampled(grid, t)
        floor, height = sum(term.floor for term in walls), max((term.effective_height(t) for term in walls), default=0)
        low, high = min(low, rest.min() + floor), max(high, rest.max() + floor + height)
    return float(low), float(high)
