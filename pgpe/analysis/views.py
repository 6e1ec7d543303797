"""Lines and planes cut from a field, and what is drawn over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from pgpe.arrays import Array, blocks
from pgpe.case.problem import Problem
from pgpe.diagnostics.component_state import ComponentState
from pgpe.diagnostics.vortices import find_vortices
from pgpe.equation.model import Model
from pgpe.fields.field import Field
from pgpe.fields.grid import Axis, Grid
from pgpe.fields.space import Space
from pgpe.parallel.comm import ALONE
from pgpe.potentials.disorder import Speckle
from pgpe.potentials.profiled import Profiled
from pgpe.potentials.sampling import add_samples
from pgpe.potentials.terms import RoughTerm, SmoothTerm
from pgpe.storage.state import Header, open_state, read_header
from pgpe.walls.terms import discretized


@dataclass(frozen=True)
class View:
    """Values along one or two named axes. `planes` has the coordinates on the axes that were cut."""

    axes: Mapping[str, Axis]
    planes: Mapping[str, float]
    t: float
    values: Array
    units: Mapping[str, str] = field(default_factory=dict)
    component: str = ""

    @property
    def density(self) -> Array:
        return abs(self.values) ** 2 if self.values.dtype.kind == "c" else self.values

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The picture's edges, with each grid point in the middle of its pixel."""
        (a, b), (c, d) = ((axis.lower - axis.spacing / 2, axis.upper - axis.spacing / 2) for axis in self.axes.values())
        return a, b, c, d


def total(views: Sequence[View]) -> View:
    """The density of some components together."""
    return replace(views[0], values=np.sum([view.density for view in views], 0), component="")


def middle_cuts(axes: Mapping[str, Axis]) -> list[tuple[int, dict[str, Axis], dict[str, float]]]:
    """For each of a 3D box's middle planes: the normal axis, the remaining axes and the plane's place."""
    return [
        (i, {n: a for n, a in axes.items() if n != name}, {name: float(axis.coordinates[axis.points // 2])})
        for i, (name, axis) in reversed(list(enumerate(axes.items())))
    ]


def _leads(header: Header) -> list[tuple[tuple[int, ...], str]]:
    """Each component's index and name. A scalar has neither."""
    return [((c,), name) for c, name in enumerate(header.components)] or [((), "")]


def felt(problem: Problem, view: View) -> Model:
    """The equation of the view's component, at its time."""
    names = problem.model.names
    return problem.model.at(view.t).felt_by(names.index(view.component) if view.component in names else 0)


def read_views(path: Path, verify: bool = True, dataset: str = "psi", entry: tuple[int, ...] = ()) -> list[View]:
    """All of a 1D or 2D snapshot, or the three middle planes of a 3D one; for each component.

    In place of ψ, it can read an `entry` of another dataset, such as one mode's u.
    """
    with open_state(path, verify) as file:
        header, psi = read_header(file), file[dataset]
        if len(shape := header.grid.shape) < 3:
            return [
                View(header.axes, header.planes, header.t, psi[*entry, *c], header.units, n) for c, n in _leads(header)
            ]
        return [
            View(
                axes, plane, header.t, psi[*entry, *c, *[slice(None)] * normal, shape[normal] // 2], header.units, name
            )
            for c, name in _leads(header)
            for normal, axes, plane in middle_cuts(header.axes)
        ]


def read_columns(path: Path) -> list[View]:
    """The density of a 3D snapshot integrated along each axis, a few planes at a time."""
    views = []
    with open_state(path) as file:
        header, psi = read_header(file), file["psi"]
        for c, name in _leads(header):
            sums = [np.zeros(np.delete(header.grid.shape, axis)) for axis in range(3)]
            for (rows,) in blocks(header.grid.shape, points=2**18):
                density = abs(psi[*c, rows]) ** 2
                sums[0] += density.sum(0)
                sums[1][rows], sums[2][rows] = density.sum(1), density.sum(2)
            for i, axes, _ in middle_cuts(header.axes):
                views.append(View(axes, {}, header.t, sums[i] * header.grid.axes[i].spacing, header.units, name))
    return views


def _sample(problem: Problem, view: View, term: SmoothTerm | RoughTerm, amplitude: float) -> tuple[list[Array], Array]:
    count = 4000 if len(view.axes) == 1 else 700
    along = {name: Axis(axis.lower, axis.upper, count).coordinates for name, axis in view.axes.items()}
    x = [along[name] if name in along else np.array([view.planes[name]]) for name in problem.grid.names]
    values = np.zeros([len(xi) for xi in x])
    add_samples(values, term, problem.grid, x, view.t, amplitude)
    return list(along.values()), values.squeeze()


def potential_line(problem: Problem, view: View) -> tuple[Array, Array]:
    """Places along a 1D view, and the whole potential there, with inf in a hard wall."""
    total = np.zeros(())
    x = np.empty(0)
    for term in felt(problem, view).potential.terms:
        (x,), unit = _sample(problem, view, term, 1.0)
        total = total + np.multiply(term.amplitude(view.t), unit, out=np.zeros_like(unit), where=unit != 0)
    return x, total


def wall_depths(problem: Problem, view: View, points: Sequence[Array]) -> Array | None:
    """How many cells deep points of the view lie in an effective wall; None if there is none."""
    terms = discretized(felt(problem, view).potential.terms)
    if not (walls := [wall for term in terms for wall in term.walls if wall.share(view.t)]):
        return None
    from pgpe.walls.painting import Painter

    given = {name: np.array(x) for name, x in view.planes.items()} | dict(zip(view.axes, points))
    return Painter(problem.grid, walls).depths([given[n] for n in problem.grid.names], view.t)


def outlines(problem: Problem, view: View, terms: Sequence[SmoothTerm | RoughTerm]) -> list[tuple[list[Array], Array]]:
    """For each rough term that is on and less busy than disorder, coordinates and a mask of where it stands."""
    found = []
    for term in terms:
        if isinstance(term, RoughTerm) and not isinstance(term.shape, Speckle) and term.amplitude.tried(view.t):
            bare = replace(term, shape=term.shape.support) if isinstance(term.shape, Profiled) else term
            x, values = _sample(problem, view, bare, 1.0)
            mask = values > (values.min() + values.max()) / 2
            if 0 < np.diff(mask, axis=0).mean() + np.diff(mask, axis=1).mean() < 0.03:
                found.append((x, mask.astype(float)))
    return found


def vortices_in(problem: Problem, view: View, components: Sequence[View]) -> dict[str, Array]:
    """Find the vortices of a plane. `components` are all of them on that plane."""
    space = Space(Grid(tuple(view.axes.values())), ALONE, threads=1)
    work = Field(space).scalar
    work.values[...] = view.values
    together = (lambda: total(components).values) if len(components) > 1 else None
    depths = partial(wall_depths, problem, view)
    return find_vortices(ComponentState(space, work.to_modes(), felt(problem, view), depths, total=together))
