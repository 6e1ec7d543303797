"""A source, S(x, t), which is added to i·∂ψ/∂t: the coherent drive of a fluid of light.

Half a step adds −i·S·τ/2 to ψ. See Carusotto and Ciuti, Rev. Mod. Phys. 85, 299 (2013).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation.kinds import Change, DissipativeTerm, HalfSteps, Visit
from pgpe.equation.sampled_function import SampledFunction, on_block
from pgpe.equation.term import Mesh, TermSet
from pgpe.equation.term_keys import GivenKeys, TermKey, TermRecipe
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.functions import TIME_ITSELF, Profile, Signal
from pgpe.fields.grid import Grid
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.keys.components import per_component
from pgpe.reading.dimensions import Dimension

KEYS = [TermKey("source", "A formula in x, y, z and t that is added to i·∂ψ/∂t; or one for each component.")]


def read(keys: GivenKeys) -> list[TermRecipe]:
    if "source" not in keys:
        return []
    unit = Dimension(energy=1, volume=-0.5)
    functions = tuple(SampledFunction.read(keys.scope, *item, unit) for item in keys.read("source", per_component))
    timed = {"t": TIME_ITSELF} if any(function.is_timed for function in functions) else {}
    return [TermRecipe(Source, {"functions": functions, **timed})]


@dataclass(frozen=True, eq=False)
class Source(DissipativeTerm):
    """The source of each component, at time t."""

    functions: tuple[SampledFunction, ...]
    t: float = 0.0
    makes_atoms = True

    @property
    def alike(self) -> bool:
        return False

    def _values(self, x: Mesh) -> Array:
        return np.array(np.broadcast_arrays(*(function(x, self.t) for function in self.functions)))

    def plain_halves(self, space: Space, now: TermSet, t: float, tau: float, psi: Array) -> tuple[Change, Change]:
        def add(psi: Array) -> Array:
            return psi - 0.5j * tau * self._values(space.mesh(space.rows.whole))

        return add, add

    def on(self, space: Space, terms: TermSet) -> HalfSteps:
        known: dict[Layout, tuple[tuple[float, float], Array]] = {}

        def halves(now: TermSet, layout: Layout, t: float, tau: float, values: Array | None) -> tuple[Visit, Visit]:
            source = terms.later(self, now)
            if layout not in known or known[layout][0] != (source.t, tau):
                change = -0.5j * tau * source._values(layout.mesh(layout.whole))
                known[layout] = (source.t, tau), change.astype(space.kind)
            changes = known[layout][1]

            def add(psi: Array, index: Index) -> None:
                psi += on_block(changes, layout, index)

            return add, add

        return halves

    def growth(self, grid: Grid, t: float) -> tuple[float, float]:
        """√N rises no faster than ‖S‖. That is estimated from scattered points, so it is taken twice."""
        squares = sum(float(np.mean(abs(function.scattered(t)) ** 2)) for function in self.functions)
        return 0.0, 2 * sqrt(squares * grid.volume)

    def timed_shapes(self) -> Iterator[tuple[str, Signal]]:
        for function in self.functions:
            yield from function.in_time()

    def sampled_profiles(self, peak: float) -> Iterator[Profile]:
        for function in self.functions:
            yield from function.profiles()

    def budget(self, budget: MemoryBudget) -> None:
        budget.later += 2 * budget.components

    @property
    def needs_room(self) -> bool:
        return True

    def check_room(
        self, space: Space, values: Array, t: float, noisy: bool, is_ground_state: bool
    ) -> Iterator[tuple[str, str]]:
        everywhere: Sequence[float] = [1.0] * space.grid.ndim  # a source makes fluid wherever it acts
        for function in self.functions:
            yield from function.torn_at_faces(everywhere, t)
