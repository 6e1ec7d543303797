"""Check and apply a user's `DispersionTerm` or `NonlocalTerm`, which are functions of the wavenumbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import pi

import numpy as np

from pgpe.arrays import Array, Index, spread
from pgpe.equation.base_classes import DispersionTerm, NonlocalTerm
from pgpe.equation.growth import Growth, cannot_thin
from pgpe.equation.kinds import ConvolutionTerm, RotationTerm, SpectralTerm
from pgpe.equation.kinetic import kinetics_of
from pgpe.equation.rates import Rates
from pgpe.equation.term import RunSettings, TermSet
from pgpe.equation.term_keys import TermRecipe
from pgpe.errors import InputError
from pgpe.fields.budget import MemoryBudget
from pgpe.fields.convolution import Convolution, count_convolution
from pgpe.fields.grid import Grid
from pgpe.fields.space import Space
from pgpe.keys.named_functions import (
    WAVENUMBERS,
    NamedFunction,
    by_parameter_names,
    named,
    require_pointwise,
    some_wavenumbers,
)
from pgpe.keys.scope import Scope
from pgpe.reading import dimensions as dims
from pgpe.reading.dimensions import Dimension


def _on_modes(function: NamedFunction, k: Sequence[Array], count: int = 1) -> Array:
    """A function's real values at these wavenumbers, with a leading axis of one entry or of `count`."""
    shape = np.broadcast_shapes(*map(np.shape, k))
    arguments = named(np.broadcast_arrays(*k), WAVENUMBERS)
    function.tried(**arguments)
    values = function.real(**arguments)
    if values.shape not in ((), shape, (count, *shape)):
        raise InputError(f"{function.key}: returned the shape {values.shape}, where {shape} is needed.")
    values = np.broadcast_to(values, values.shape if values.ndim > len(shape) else (1, *shape))
    if len(places := np.argwhere(~np.isfinite(values))):
        where = ", ".join(f"{name} = {own[tuple(places[0][1:])]:.6g}" for name, own in arguments.items())
        raise InputError(f"{function.key}: is not finite at {where}. Give it a value there with numpy.where.")
    return values


def _read(scope: Scope, key: str, term: object, name: str, unit: Dimension, count: int) -> tuple[NamedFunction, Array]:
    """The term's method of that name, and its values at some of the modes. Those join the specification."""
    label = f"{key} ({type(term).__name__}.{name})"
    function = by_parameter_names(label, getattr(term, name), WAVENUMBERS[: scope.ndim], scope.factor(1, unit))
    *others, last = k = some_wavenumbers(scope.grid)
    values = _on_modes(function, k, count)
    require_pointwise(label, lambda part: _on_modes(function, [*others, last[..., part]], count), last.size)
    scope.note_function(key, lambda t: values)
    return function, values


def read_dispersion(scope: Scope, key: str, term: DispersionTerm) -> TermRecipe:
    function, values = _read(scope, key, term, "dispersion", dims.ENERGY, len(scope.components) or 1)
    scope.remarks.append(f"{function.key} does not separate by axis, so the run takes the slower plain stepper.")
    return TermRecipe(UserDispersion, {"function": function, "samples": values})


def read_nonlocal(scope: Scope, key: str, term: NonlocalTerm) -> TermRecipe:
    function, values = _read(scope, key, term, "kernel", dims.COUPLING, 1)
    if not np.allclose(values, np.flip(values), 1e-9, 1e-12 * abs(values).max()):
        raise InputError(f"{function.key}: differs between k and −k, but an interaction's kernel must be even.")
    weights = (1.0,) * (len(scope.components) or 1)
    return TermRecipe(UserNonlocal, {"function": function, "samples": values, "weights": weights})


@dataclass(frozen=True, eq=False)
class UserDispersion(SpectralTerm):
    """A `DispersionTerm`. `samples` are its values at `some_wavenumbers`."""

    function: NamedFunction
    samples: Array
    column = "user_energy"

    @property
    def alike(self) -> bool:
        return len(self.samples) == 1

    def frequencies(self, space: Space) -> Array:
        def on_this_rank() -> Array:
            with space.comm.agreeing():
                values = _on_modes(self.function, spread([waves.k for waves in space.band]), space.components)
            return values

        return space.kept(self, on_this_rank)

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        """Give what the term adds to the spread of the kinetic energies. It adds nothing if it cancels them."""
        kinetic = max(kinetics_of(terms)) * np.asarray(sum(k**2 for k in some_wavenumbers(grid)))
        return Rates(kinetic=max(0.0, float(np.ptp(kinetic + self.samples) - kinetic.max())))

    def budget(self, budget: MemoryBudget) -> None:
        budget.always += len(self.samples) / 2
        budget.briefly(4 * budget.components)  # the plain stepper's temporaries

    def conflicts(self, terms: TermSet, run: RunSettings) -> Iterator[str]:
        if terms.of(RotationTerm):
            yield f"equation.rotation: its shears cannot carry {self.function.key}. Turn the potentials instead."

    @property
    def flight_conflict(self) -> str:
        return (
            f"expansion: the growing grid cannot carry {self.function.key}. Switch the trap off with `during` instead, "
            "in a box that is wide enough."
        )


@dataclass(frozen=True, eq=False)
class UserNonlocal(ConvolutionTerm):
    """A `NonlocalTerm`. `samples` are its kernel's values at `some_wavenumbers`."""

    function: NamedFunction
    samples: Array
    weights: tuple[float, ...]
    column, in_flight = "user_energy", True

    def attracts(self, terms: TermSet) -> bool:
        return bool(self.samples.min() < 0)

    def field(self, space: Space, n: Callable[[Index], Array]) -> Array:
        grid = space.shared(Growth).grid
        convolution, made_for = space.kept(self, lambda: (Convolution(space, grid.shape), list[Grid]()))
        if made_for != [grid]:
            k = [2 * pi / axis.length * axis.mode_numbers[part] for axis, part in zip(grid.axes, convolution.index)]
            with space.comm.agreeing():
                convolution.use(np.array(_on_modes(self.function, spread(k))[0]))
            made_for[:] = [grid]
        return convolution(n, 1.0)

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        """Bound the mean field by the kernel at short waves. The longest waves do not limit the step."""
        k = np.sqrt(sum(own**2 for own in some_wavenumbers(grid)))
        return Rates(mean_field=peak * float(abs(self.samples[0][k >= k.max() / 8]).max()))

    def budget(self, budget: MemoryBudget) -> None:
        count_convolution(budget, [1.0] * budget.grid.ndim)

    @property
    def release_conflict(self) -> str:
        return cannot_thin(self.function.key)
