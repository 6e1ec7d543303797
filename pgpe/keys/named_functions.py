"""Formulas and Python functions of several named variables, such as the density n or the wavenumbers kx and ky."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import pi, sqrt
from typing import Any

import numpy as np

from pgpe.arrays import Array, spread
from pgpe.errors import InputError, blame
from pgpe.fields.functions import Piecewise
from pgpe.fields.grid import AXIS_NAMES, Grid
from pgpe.keys import discontinuities
from pgpe.keys.scope import Scope
from pgpe.reading import dimensions as dims
from pgpe.reading.dimensions import Dimension
from pgpe.reading.suggest import brief

WAVENUMBERS = ("kx", "ky", "kz")


@dataclass(frozen=True, eq=False)
class NamedFunction:
    """A user's function, called with values by name. It takes those that it `uses`, and passes over the others.

    Its values are multiplied by `factor`, which takes them to the units inside. A formula has a `description` that
    fixes it, and a `dimension`.
    """

    key: str
    function: Callable[..., Any]
    uses: frozenset[str]
    factor: float = 1.0
    description: str | None = None
    dimension: Dimension = dims.NUMBER

    def __call__(self, **values: Any) -> Array:
        arguments = {name: values[name] for name in self.uses}
        if self.description and "t" in arguments:
            arguments["t"] = np.float64(arguments["t"])  # or else 1/t would raise at t = 0
        with np.errstate(all="ignore"):
            found = np.asarray(self.function(**arguments))
            return found if self.factor == 1 else self.factor * found

    def real(self, **values: Any) -> Array:
        """The values, which must be real."""
        found = self(**values)
        if found.dtype.kind == "c":
            if (abs(found.imag) > 1e-6 * abs(found.real).max(initial=0, where=np.isfinite(found))).any():
                raise InputError(f"{self.key}: is complex, but it must be real. Take its real() or imag() part.")
            return found.real
        return found if found.dtype.kind == "f" else found.astype(float)

    def tried(self, **values: Any) -> Array:
        """Call it for the first time, and turn whatever a user's function gets wrong into a message."""
        try:
            found = self(**values)
        except InputError as error:
            raise InputError(f"{self.key}: {error}") from None
        except Exception as error:
            raise InputError(
                f"{self.key}: raised {type(error).__name__}: {error}. It is called with NumPy arrays, so use NumPy's "
                "functions, and numpy.where in place of `if`."
            ) from error
        if found.dtype.kind not in "biufc":
            raise InputError(f"{self.key}: must return numbers, but gave {brief(found.tolist())}.")
        return found

    @property
    def uses_position(self) -> bool:
        return not self.uses.isdisjoint(AXIS_NAMES)

    def in_time(self, **values: Array) -> Piecewise:
        """What the steps need to find its jumps and pulses. It is followed at the points that `values` give.

        For a formula, those must be 1D arrays.
        """
        if self.description is None:

            def total(t: float) -> float:
                return float(np.nansum(abs(found := self(**values, t=t)) + found.real / 2))

            return discontinuities.of_function(total)
        columns = {name: own[:, None] for name, own in values.items()}
        return discontinuities.of_formula(lambda t, witness: self.function(witness, t=t, **columns))


def named(x: Sequence[Array], names: Sequence[str] = AXIS_NAMES) -> dict[str, Array]:
    """One array for each axis, under the axes' names."""
    return dict(zip(names, x))


def by_parameter_names(
    key: str, function: Callable[..., Any], variables: Sequence[str], factor: float
) -> NamedFunction:
    """Wrap a Python function whose parameters' names say what it takes. Any other keeps its default."""
    offered = f"It may take {', '.join(variables)}, by those names."
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        raise InputError(f"{key}: its parameters have no names. Wrap it in a lambda. {offered}") from None
    uses = set()
    for parameter in parameters:
        by_name = parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        if by_name and parameter.name in variables:
            uses.add(parameter.name)
        elif not by_name or parameter.default is parameter.empty:
            raise InputError(f"{key}: pgpe cannot give this function its parameter {parameter.name}. {offered}")
    return NamedFunction(key, function, frozenset(uses), factor)


def read_function(
    scope: Scope, key: str, raw: object, further: Mapping[str, Dimension], unit: Dimension | None
) -> NamedFunction:
    """A formula or a Python function of the position, the time, and some `further` variables of those dimensions.

    With no `unit`, it may have any dimension and stays in the case's units. A formula joins the specification here.
    """
    variables = [*further, *AXIS_NAMES[: scope.ndim], "t"]
    if callable(raw):
        return by_parameter_names(key, raw, variables, 1.0 if unit is None else scope.factor(1, unit))
    if not isinstance(raw, str):
        raise InputError(f"{key}: expected a formula in quotes, but found {brief(raw)}.")
    formulas = scope.with_variables(further)
    with blame(key):
        function, uses, description = formulas.formula(raw, variables)
        if clashes := sorted(uses & scope.parameters.keys()):
            name = clashes[0]
            raise InputError(f"{name} could be the parameter of that name, or the variable. Rename the parameter.")
        factor, dimension = 1.0 if unit is None else formulas.factor(raw, unit), formulas.dimension(raw)
    scope.note_formula(key, description, factor, " ".join(raw.split()))
    return NamedFunction(key, function, frozenset(uses), factor, description, dimension)


def scattered_points(grid: Grid, count: int) -> list[Array]:
    """Points spread evenly over the box with no symmetry, as one 1D array for each axis."""
    numbers = np.arange(1, count + 1)
    return [axis.lower + axis.length * (numbers * sqrt(prime) % 1) for axis, prime in zip(grid.axes, (2, 3, 5))]


def some_wavenumbers(grid: Grid, count: int = 2**15) -> list[Array]:
    """About that many of the grid's modes, with the zeroth and the highest, shaped to broadcast."""
    each = round(count ** (1 / grid.ndim)) // 2
    lines = []
    for axis in grid.axes:
        numbers = np.unique(np.geomspace(1, axis.points // 2, each).round())
        lines.append(2 * pi / axis.length * np.concatenate([-numbers[::-1], [0], numbers]))
    return spread(lines)


def require_pointwise(key: str, call: Callable[[slice], Array], count: int) -> None:
    """Refuse a function whose value at one point depends on others, as it is given a few points at a time.

    `call` gives its values on a part of `count` points, which lie along the last axis.
    """
    whole, part = call(slice(None)), slice(count // 3, count // 2)
    expected = whole[..., part] if whole.ndim and whole.shape[-1] == count else whole
    found = call(part)
    if found.shape != expected.shape or not np.allclose(found, expected, 1e-9, 0, equal_nan=True):
        raise InputError(
            f"{key}: its value at a point depends on the other points, as by a sum, a maximum or a derivative. It is "
            "called on a few grid points at a time, in no fixed order, so it must treat each by itself."
        )
