"""A coupling that depends on the position, Σ C_jk(x, t)·ψ_k, as that of Raman or Bragg beams does.

C is Hermitian at each point. It is sampled on the grid, and its step is the matrix exponential exp(z·C) there.
"""

import inspect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation.coupling_in_walls import Region
from pgpe.equation.kinds import MixingTerm, Visit
from pgpe.equation.rates import Rates
from pgpe.equation.sampled_function import SampledFunction, on_block
from pgpe.equation.term import Mesh, TermSet
from pgpe.equation.term_keys import TermRecipe
from pgpe.errors import InputError, blame
from pgpe.fields import matrix_flow
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.functions import TIME_ITSELF, Profile, Signal
from pgpe.fields.grid import AXIS_NAMES, Grid
from pgpe.fields.kernels import lift_parts
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.keys.components import is_formula, matrix, matrix_entries, unlike_its_mirror
from pgpe.keys.scope import Scope
from pgpe.reading import dimensions as dims

_KEY = "equation.coupling"


def uses_position(scope: Scope, key: str, entry: Any) -> bool:
    """Whether an entry is a formula in x, y or z; or a function with a parameter of such a name."""
    if inspect.isfunction(entry) and entry.__module__.partition(".")[0] not in ("numpy", "scipy"):
        return not scope.earlier and not set(AXIS_NAMES).isdisjoint(inspect.signature(entry).parameters)
    with blame(key):
        return is_formula(entry) and bool(scope.formula(entry, [*scope.grid.names, "t"]).uses - {"t"})


def read_local_coupling(scope: Scope, raw: Any) -> TermRecipe | None:
    """The term of a matrix of which some entry depends on the position; or None if none does.

    The other entries stay a matrix of functions of time, so that they may be tables and their pulses keep their area.
    """
    entries = matrix_entries(scope, _KEY, raw)
    local = {place for place, (key, entry) in entries.items() if uses_position(scope, key, entry)}
    if not local:
        return None
    local |= {(k, j) for j, k in local}
    count = len(scope.components)
    rest = [[0 if (j, k) in local else raw[j][k] for k in range(count)] for j in range(count)]
    uniform = matrix(scope, _KEY, rest, dims.ENERGY, hermitian=True)
    functions = {place: SampledFunction.read(scope, *entries[place], dims.ENERGY) for place in sorted(local)}
    for j, k in combinations_with_replacement(range(count), 2):
        for t in max(functions[j, k].times(scope), functions[k, j].times(scope), key=len) if (j, k) in local else ():
            above, below = functions[j, k].scattered(t), functions[k, j].scattered(t)
            if abs(above - below.conj()).max() > 1e-11 * abs(above).max():
                raise InputError(unlike_its_mirror(scope, _KEY, j, k, t))
    upper = {(j, k): function for (j, k), function in functions.items() if j <= k}
    timed = {"t": TIME_ITSELF} if any(function.is_timed for function in upper.values()) else {}
    return TermRecipe(LocalCoupling, {"coupling": uniform, "functions": upper, **timed})


@dataclass(frozen=True, eq=False)
class LocalCoupling(MixingTerm):
    """C = `coupling` + the `functions`, which are listed by their row and column, on and above the diagonal."""

    coupling: Array
    functions: dict[tuple[int, int], SampledFunction]
    t: float = 0.0
    column, in_flight, is_matrix = "coupling_energy", True, True

    @property
    def alike(self) -> bool:
        return False

    def links(self, count: int) -> Array:
        linked = self.coupling != 0
        for j, k in self.functions:
            linked[j, k] = linked[k, j] = True
        return linked

    def _entries(self, x: Mesh, walls: Sequence[Region]) -> tuple[Array, Array]:
        """The rows and columns of the entries that are not zero, and their values at these points."""
        found: dict[tuple[int, int], Any] = {place: value for place, value in np.ndenumerate(self.coupling) if value}  # type: ignore[misc]
        for (j, k), function in self.functions.items():
            values = function(x, self.t)
            found[k, j], found[j, k] = values.conj(), values if j < k else values.real
        for inside, factors in walls:
            found = {place: np.where(inside, factors[place] * own, own) for place, own in found.items()}
        return np.array(list(found)), np.array(np.broadcast_arrays(*found.values()), complex)

    def applied(self, psi: Array, x: Mesh, walls: Sequence[Region] = ()) -> Array:
        result = np.zeros_like(psi)
        for (j, k), values in zip(*self._entries(x, walls)):
            result[j] += values * psi[k]
        return result

    def plain_flow(self, psi: Array, x: Mesh, z: complex, walls: Sequence[Region] = ()) -> Array:
        places, entries = self._entries(x, walls)
        matrices = np.zeros((*entries.shape[1:], len(psi), len(psi)), complex)
        matrices[..., *places.T] = np.moveaxis(entries, 0, -1)
        return matrix_flow.plain_exponential(matrices, z, psi)

    def flow(self, space: Space, layout: Layout, z: complex, walls: Sequence[Region] = ()) -> Visit:
        space.compile(matrix_flow.by_given_matrix)
        known = {} if walls else space.kept(self, dict[Layout, tuple[Array, Array]])
        if layout not in known:
            if len(known) > 1:  # in flight, each step has a layout of its own
                known.clear()
            known[layout] = self._entries(layout.mesh(layout.whole), walls)
        places, entries = known[layout]

        def visit(psi: Array, index: Index) -> None:
            block = lift_parts(on_block(entries, layout, index))
            matrix_flow.by_given_matrix(lift_parts(psi), places, block, complex(z))

        return visit

    def timed_shapes(self) -> Iterator[tuple[str, Signal]]:
        for function in self.functions.values():
            yield from function.in_time()

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        """Bound the spread of C's levels by Gershgorin's discs. Like a trap, a smooth shift of a level is left out."""
        sizes = abs(self.coupling - np.diag(self.coupling.diagonal()))
        for (j, k), function in self.functions.items():
            if j < k:
                sizes[j, k] = sizes[k, j] = abs(function.scattered(self.t)).max()
        shifts, radii = self.coupling.diagonal().real, sizes.sum(1)
        return Rates(potential=float((shifts + radii).max() - (shifts - radii).min()))

    def budget(self, budget: MemoryBudget) -> None:
        axes = set().union(*(function.function.uses for function in self.functions.values())) - {"t"}
        if len(axes) == budget.grid.ndim:
            budget.later += 2 * self.links(len(self.coupling)).sum()

    def sampled_profiles(self, peak: float) -> Iterator[Profile]:
        for function in self.functions.values():
            yield from function.profiles()

    def check_flight(self, grid: Grid) -> None:
        for function in self.functions.values():
            function.require_resolved(grid, self.t)

    @property
    def needs_room(self) -> bool:
        return True

    def check_room(
        self, space: Space, values: Array, t: float, noisy: bool, is_ground_state: bool
    ) -> Iterator[tuple[str, str]]:
        shares = [0.0] * space.grid.ndim if noisy else space.face_shares(values)
        for (j, k), function in self.functions.items():
            if j < k:
                yield from function.torn_at_faces(shares, t)
