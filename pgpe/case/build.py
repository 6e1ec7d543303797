"""Evaluate a case's tables into a problem."""

from collections.abc import Mapping
from decimal import Decimal
from math import floor, isfinite, log10
from typing import Any

from pgpe.arrays import Size
from pgpe.case import tables
from pgpe.case.durations import parse_duration
from pgpe.case.scope import Scope, is_list, pick
from pgpe.case.signals import vector_signal
from pgpe.case.suggest import brief, suggestion
from pgpe.case.terms import SHAPES, Potential
from pgpe.diagnostics.extras import EXTRAS
from pgpe.errors import InputError
from pgpe.grid import Axis, Grid
from pgpe.ground_state import METHODS
from pgpe.potentials.terms import RoughTerm, SmoothTerm
from pgpe.problem import Layers, Physics, Problem, Recording, Search, Start, Whirl, step_limits
from pgpe.products.choice import ROUTES
from pgpe.schemes import SCHEMES

TABLES = (
    "parameters", "domain", "equation", "absorber", "potential", "initial", "ground_state", "time", "numerics",
    "output",
)  # fmt: skip
_DECISIVE = ("domain", "equation", "absorber", "potential", "initial", "time.step", "time.scheme", "output.extras")
Terms = tuple[SmoothTerm | RoughTerm, ...]


def build(case: Mapping[str, Any], scope: Scope) -> Problem:
    """With no [initial], the problem starts from the ground state; with no time.end, it ends at 0."""
    for name in case.keys() - set(TABLES):
        raise InputError(f"{name}: unknown table, or a key outside any table. {suggestion(name, TABLES)}")
    if "domain" not in case:
        raise InputError("domain: this table is required. Add [domain] with bounds and points.")
    grid = _grid(scope, tables.Domain.parse("domain", case["domain"]))
    time = tables.Time.parse("time", case.get("time", {}))
    scope.end = 0.0 if time.end is None else scope.number("time.end", time.end, least=0)
    physics = _physics(scope, grid, tables.Equation.parse("equation", case.get("equation", {})), case.get("absorber"))
    terms = _terms(scope, grid, case.get("potential", []))
    start = _start(scope, grid, terms, tables.Initial.parse("initial", case.get("initial", {"ground_state": True})))
    settings = tables.GroundState.parse("ground_state", case.get("ground_state", {}))
    search = Search(
        scope.choice("ground_state.method", "pcg" if settings.method.lower() == "cg" else settings.method, METHODS),
        scope.optional("ground_state.tolerance", settings.tolerance),
        scope.integer("ground_state.max_iterations", settings.max_iterations, least=1),
    )
    scheme = scope.choice("time.scheme", time.scheme, SCHEMES)
    automatic = isinstance(time.step, str) and time.step.strip().lower() == "auto"
    step = scope.number("time.step", automatic_step(grid, physics.kinetic) if automatic else time.step, above=0)
    if scope.end / step > 1e12:
        raise InputError(
            f"time.step: reaching time.end would take {scope.end / step:.1e} steps. Check both, and the units."
        )
    product = pick("numerics.product", tables.Numerics.parse("numerics", case.get("numerics", {})).product, ROUTES)
    recording = _recording(scope, grid, step, tables.Output.parse("output", case.get("output", {})))
    decisive = (*_DECISIVE, "output.snapshot_points", "output.snapshot_slice", "ground_state.method")
    record = {key: value for key, value in scope.record.items() if key.startswith(decisive)}
    return Problem(grid, physics, terms, start, search, scheme, step, scope.end, product, recording, record)


def automatic_step(grid: Grid, kinetic: float) -> float:
    """The largest round step within the error bound's limit. It ignores time.end, so runs can be extended."""
    limit = step_limits(grid, kinetic)[0]
    steps = [float(f"{m}e{floor(log10(limit))}") for m in (0.8, 1, 1.25, 1.6, 2, 2.5, 4, 5, 6.25, 8)]
    return max(step for step in steps if step <= limit)


def _points(scope: Scope, key: str, raw: object) -> Size:
    counts = []
    for name, item in scope.per_axis(key, raw):
        counts.append(count := scope.integer(name, item, least=2))
        if count % 2:
            raise InputError(f"{name}: {count} is odd, but the points on an axis must be even. Use {count + 1}.")
        if count > 2**30:
            raise InputError(
                f"{name}: {float(count):g} points on one axis would not fit any memory. Use at most 2**30."
            )
    return tuple(counts)


def _grid(scope: Scope, domain: tables.Domain) -> Grid:
    bounds: Any = domain.bounds
    if is_list(bounds) and not any(map(is_list, bounds)):
        bounds = [bounds]
    if not is_list(bounds) or len(bounds) > 3 or not all(is_list(pair) and len(pair) == 2 for pair in bounds):
        raise InputError(
            f"domain.bounds: expected a [lower, upper] pair for each of one to three axes, such as "
            f"[[-8, 8], [-4, 4]], but found {brief(domain.bounds)}."
        )
    scope.ndim, axes = len(bounds), []
    for (key, pair), points in zip(
        scope.per_axis("domain.bounds", bounds), _points(scope, "domain.points", domain.points)
    ):
        lower, upper = (scope.number(key, end) for end in pair)
        if lower >= upper:
            raise InputError(f"{key}: [{lower:g}, {upper:g}] is reversed or empty. Put the lower bound first.")
        if not 1e-30 < upper - lower < 1e30:
            raise InputError(
                f"{key}: a length of {upper - lower:g} is out of range. Choose units in which it is moderate."
            )
        scope.record[key] = str([lower, upper])
        axes.append(Axis(lower, upper, points))
    scope.record["domain.dimensions"] = str(len(axes))
    return Grid(tuple(axes))


def _physics(scope: Scope, grid: Grid, equation: tables.Equation, raw_absorber: object) -> Physics:
    layers, scope.record["absorber"] = None, "not set" if raw_absorber is None else "set"
    if raw_absorber is not None:
        absorber = tables.Absorber.parse("absorber", raw_absorber)
        widths = [
            scope.number(*item, least=0) for item in scope.per_axis("absorber.width", absorber.width, spread=True)
        ]
        if any(2 * width > axis.length for width, axis in zip(widths, grid.axes)):
            raise InputError("absorber.width: the layers of opposite faces overlap. Use at most half of the box.")
        strength = scope.number("absorber.strength", absorber.strength, least=0)
        layers = Layers(tuple(widths), strength, scope.number("absorber.density", absorber.density, least=0))
    kinetic = scope.number("equation.kinetic", equation.kinetic, above=1e-100)
    if not isfinite(kinetic * 1e200):
        raise InputError("equation.kinetic: is out of range. Choose units in which it is moderate.")
    return Physics(
        kinetic,
        scope.number("equation.beta", equation.beta),
        vector_signal(scope, "equation.frame_velocity", equation.frame_velocity),
        scope.number("equation.damping", equation.damping, least=0),
        scope.number("equation.chemical_potential", equation.chemical_potential),
        layers,
    )


def term_key(index: int, name: object) -> str:
    """How messages and --set address a term: by its name, or else by its place from 0."""
    return f"potential.{name if isinstance(name, str) and name.isprintable() and name else index}"


def _terms(scope: Scope, grid: Grid, raw_terms: Any) -> Terms:
    terms: list[SmoothTerm | RoughTerm] = []
    for index, raw in enumerate(raw_terms if is_list(raw_terms) else [raw_terms]):
        if isinstance(raw, Potential):
            spec, key = raw, term_key(index, raw.name)
        elif isinstance(raw, Mapping):
            key = term_key(index, raw.get("name"))
            if "shape" not in raw:
                raise InputError(f"{key}.shape: this key is required. {suggestion('', SHAPES)}")
            kind = SHAPES[scope.choice(f"{key}.shape", raw["shape"], SHAPES)]
            spec = kind.parse(key, {k: v for k, v in raw.items() if k != "shape"})
        else:
            raise InputError(f"potential: expected tables under [[potential]], but found {brief(raw)}.")
        if spec.name is not None and not (spec.name.isprintable() and spec.name):
            raise InputError(f"{key}.name: a name must be one line of text, and not empty.")
        if any(term.label == key for term in terms):
            raise InputError(f"{key}.name: two terms have this name. Give each its own.")
        terms.append(spec._build(scope, key, grid))
    scope.record["potential"] = str([term.label.partition(".")[2] for term in terms])
    return tuple(terms)


def _start(scope: Scope, grid: Grid, terms: Terms, initial: tables.Initial) -> Start:
    wanted: Any = initial.ground_state
    sources = {"psi": initial.psi is not None, "file": initial.file is not None, "ground_state": wanted is not False}
    if len(given := [key for key, present in sources.items() if present]) != 1:
        raise InputError(
            f"initial: give exactly one of psi, file and ground_state, not {' and '.join(given) or 'none'}."
        )
    scope.record["initial"] = given[0]
    source: Any
    if initial.psi is not None:
        source = scope.profile("initial.psi", initial.psi, timed=False)
    elif initial.file is not None:
        source = scope.path("initial.file", initial.file)
        scope.record["initial.file"] = "/".join(source.parts[-1:])
    else:
        named = {term.name: term for term in terms if term.name}
        names = [] if wanted is True else wanted if is_list(wanted) else [wanted]
        for name in names:
            if not isinstance(name, str) or name not in named:
                raise InputError(
                    f"initial.ground_state: no term is named {brief(name)}. {suggestion(str(name), named)}"
                )
        source = tuple(term for term in terms if wanted is True or term.name in names)
        scope.record["initial.ground_state"] = str([term.label.partition(".")[2] for term in source])
    vortices: Any = initial.vortices if is_list(initial.vortices) else [initial.vortices]
    scope.record["initial.vortices"] = str(len(vortices))
    return Start(
        source,
        scope.optional("initial.mass", initial.mass),
        tuple(_vortex(scope, grid, f"initial.vortices.{i}", raw) for i, raw in enumerate(vortices)),
        scope.number("initial.noise", initial.noise, least=0),
        scope.integer("initial.seed", initial.seed),
    )


def _vortex(scope: Scope, grid: Grid, key: str, raw: object) -> Whirl:
    vortex = tables.Vortex.parse(key, raw)
    given: Any = vortex.position
    if grid.ndim == 1 or not is_list(given) or len(given) != 2:
        raise InputError(f"{key}.position: a vortex needs a 2D or 3D domain and a position [x, y].")
    position = tuple(scope.number(f"{key}.position[{name}]", c) for name, c in zip("xy", given))
    if not all(axis.lower <= c <= axis.upper for c, axis in zip(position, grid.axes)):
        raise InputError(f"{key}.position: {list(position)} lies outside domain.bounds. Move it inside.")
    return Whirl(position, scope.integer(f"{key}.charge", vortex.charge), scope.optional(f"{key}.core", vortex.core))


def pick_extras(key: str, raw: Any, grid: Grid) -> tuple[str, ...]:
    extras = tuple(sorted({pick(key, name, EXTRAS) for name in (raw if is_list(raw) else [raw])}))
    for name in extras:
        if grid.ndim not in EXTRAS[name].dimensions:
            raise InputError(f"{key}: {name} has no meaning in {grid.ndim}D. Remove it.")
    return extras


def _recording(scope: Scope, grid: Grid, step: float, output: tables.Output) -> Recording:
    extras = pick_extras("output.extras", output.extras, grid)
    points = (
        None if output.snapshot_points is None else _points(scope, "output.snapshot_points", output.snapshot_points)
    )
    if points and any(few > n for few, n in zip(points, grid.shape)):
        raise InputError("output.snapshot_points: is finer than domain.points. Give at most as many points.")
    if not isinstance(output.snapshot_slice, Mapping) or len(output.snapshot_slice) >= grid.ndim:
        raise InputError("output.snapshot_slice: give a coordinate for some but not all axes, as in { z = 0 }.")
    planes = {}
    for name, raw in output.snapshot_slice.items():
        axis = grid.names.index(pick("output.snapshot_slice", name, grid.names))
        planes[axis] = scope.number(f"output.snapshot_slice.{name}", raw)
        if not grid.axes[axis].lower <= planes[axis] <= grid.axes[axis].upper:
            raise InputError(
                f"output.snapshot_slice.{name}: {planes[axis]:g} lies outside domain.bounds. Move it inside."
            )
    for key, value in (("extras", list(extras)), ("snapshot_points", points), ("snapshot_slice", sorted(planes))):
        scope.record[f"output.{key}"] = str(value or "not set")

    def interval(key: str, raw: object) -> float | None:
        every = scope.optional(f"output.{key}", raw)
        if every and scope.end / every > 1e8:
            raise InputError(f"output.{key}: {every:g} would write {scope.end / every:.1e} times. Raise it.")
        return every

    seconds = parse_duration(output.checkpoint_every) if isinstance(output.checkpoint_every, str) else None
    try:
        checkpoint_every = None if seconds else interval("checkpoint_every", output.checkpoint_every)
    except InputError as error:
        raise InputError(f'{error} A wall time needs a unit, as in "90s", "30min" or "2h".') from None
    return Recording(
        interval("snapshot_every", output.snapshot_every),
        interval("diagnostics_every", output.diagnostics_every) or float(100 * Decimal(repr(step))),
        checkpoint_every,
        seconds,
        extras,
        points,
        planes,
    )
