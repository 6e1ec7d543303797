"""A case with every value checked and evaluated: all that the solver needs to know."""

from dataclasses import dataclass
from math import pi
from pathlib import Path

from pgpe.arrays import Size
from pgpe.functions import Profile, Signal
from pgpe.grid import Grid
from pgpe.potentials.terms import RoughTerm, SmoothTerm


@dataclass(frozen=True)
class Layers:
    """Layers at the box's faces in which ψ relaxes to a uniform state of that density."""

    widths: tuple[float, ...]
    strength: float
    density: float


@dataclass(frozen=True)
class Physics:
    """∂ψ/∂t = −(i + damping)(−kinetic·Δ + V + beta|ψ|² − chemical_potential)ψ + frame_velocity·∇ψ."""

    kinetic: float
    beta: float
    frame_velocity: tuple[Signal, ...]
    damping: float
    chemical_potential: float
    layers: Layers | None

    @property
    def dissipates(self) -> bool:
        return bool(self.damping or self.layers)


@dataclass(frozen=True)
class Whirl:
    """A vortex to imprint. A core of None stands for the healing length."""

    position: tuple[float, ...]
    charge: int
    core: float | None


@dataclass(frozen=True)
class Start:
    """Where the initial state comes from: a function, a file, or the ground state of some terms."""

    source: Profile | Path | tuple[SmoothTerm | RoughTerm, ...]
    mass: float | None
    vortices: tuple[Whirl, ...]
    noise: float
    seed: int


@dataclass(frozen=True)
class Search:
    """How to find a ground state. A tolerance of None stands for near round-off."""

    method: str
    tolerance: float | None
    max_iterations: int


@dataclass(frozen=True)
class Recording:
    """What a run writes. Intervals are simulated time, except `checkpoint_seconds`."""

    snapshot_every: float | None
    diagnostics_every: float
    checkpoint_every: float | None
    checkpoint_seconds: float | None
    extras: tuple[str, ...]
    snapshot_points: Size | None
    snapshot_slice: dict[int, float]


@dataclass(frozen=True)
class Problem:
    """`record` describes, key by key, everything that decides the solution."""

    grid: Grid
    physics: Physics
    terms: tuple[SmoothTerm | RoughTerm, ...]
    start: Start
    search: Search
    scheme: str
    step: float
    end: float
    product: str
    recording: Recording
    record: dict[str, str]


def step_limits(grid: Grid, kinetic: float) -> tuple[float, float]:
    """The step up to which the error bound holds, and the step from which the method is unsafe.

    The bound needs τκΣ(π/h)² ≤ π. Modes resonate from 2π on, or where τ > h²/(πκ) on one axis.
    """
    rates = [kinetic * (pi / axis.spacing) ** 2 for axis in grid.axes]
    return pi / sum(rates), min(2 * pi / sum(rates) * (1 - 1e-12), pi / max(rates) * (1 + 1e-12))
