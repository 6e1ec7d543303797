"""Grid, equation, scheme and state put together. Writes no files."""

from collections.abc import Callable
from functools import cached_property
from math import floor, isfinite, sqrt
from pathlib import Path
from time import perf_counter

from pgpe.arrays import Array
from pgpe.diagnostics.basic import Meter
from pgpe.diagnostics.extras import EXTRAS
from pgpe.errors import InputError, NumericalError
from pgpe.functions import Profile
from pgpe.ground_state import GroundStateSearch
from pgpe.hamiltonian import Hamiltonian
from pgpe.imprinting import imprint
from pgpe.notices import Notices
from pgpe.parallel.comm import Comm
from pgpe.potentials.rough import Rough
from pgpe.problem import Problem, step_limits
from pgpe.schemes import SCHEMES, Scheme
from pgpe.space import Field, Space

_COARSE = 1e-4
"""The share of the mass in the highest modes from which the grid counts as too coarse."""


class Solver:
    """`state` only ever takes whole steps, to the times origin + steps·τ.

    A time between two of those is reached by a short step on a copy. So where a run pauses, and what
    it writes, has no effect on the solution.
    """

    def __init__(self, problem: Problem, comm: Comm, notices: Notices) -> None:
        self.problem, self.notices = problem, notices
        self.space = Space(problem.grid, comm)
        self.hamiltonian = Hamiltonian(self.space, problem.physics, problem.terms, problem.product)
        self.state = self._shown = Field(self.space)
        self.t, self.origin, self.steps, self.initial_mass = 0.0, 0.0, 0, 1.0
        self.stepping_seconds, self.steps_timed = 0.0, 0
        self.quadrature_errors: dict[str, float] = {}
        slowness = 1
        for term in self.hamiltonian.rough_terms:
            if isinstance(term.shape, Rough):
                self._report_quadrature(term.label, term.shape)
                slowness += term.shape.timed * term.shape.oversample**problem.grid.ndim
        # Steps between two checks. The count comes from sizes, as timing would make runs unrepeatable.
        share = problem.grid.size // self.space.sharers.size
        self._batch = max(1, max(4, 2**21 // (share + 2048)) // slowness)

    def _report_quadrature(self, label: str, shape: Rough) -> None:
        error = self.quadrature_errors[label] = shape.error_estimate(self.space)
        self.notices.remark(
            f"{label}: integrated with {shape.oversample} nodes per cell and axis; "
            f"the estimated relative error of its coefficients is {error:.1e}."
        )

    @cached_property
    def scheme(self) -> Scheme:
        return SCHEMES[self.problem.scheme](self.hamiltonian)

    @cached_property
    def _meter(self) -> Meter:
        return Meter(self.hamiltonian)

    @cached_property
    def _aside(self) -> Field:
        return Field(self.space)

    @property
    def modes(self) -> Array:
        """The field at time `t`."""
        return self._shown.modes

    @property
    def steps_taken(self) -> int:
        """The steps that led to `modes`, with a short last one."""
        return self.steps + (self._shown is not self.state)

    @property
    def state_time(self) -> float:
        return self.origin + self.steps * self.problem.step

    def values(self) -> Array:
        """The local grid values at time `t`, in a buffer that other calls overwrite."""
        return self.space.shared(Field).values_of(self.modes)

    def load_source(self) -> GroundStateSearch | None:
        """Fill the state from a function or a file; or, for a ground state, return the search to run."""
        start, space = self.problem.start, self.space
        if isinstance(start.source, tuple):
            hamiltonian = self.hamiltonian.restricted(start.source)
            return GroundStateSearch(hamiltonian, self.state, start.mass or 1.0, self.problem.search)
        if isinstance(start.source, Path):
            from pgpe.storage.initial import read_initial

            read_initial(start.source, space, self.state)
        elif isinstance(start.source, Profile):
            for rows in space.row_blocks():
                self.state.values[rows] = start.source.raw(space.mesh(rows))
            self.state.to_modes()
        self._require_usable("initial")
        return None

    def begin(self) -> None:
        """Imprint vortices and noise on the loaded state, and give it its mass."""
        start, state = self.problem.start, self.state
        mass = start.mass or (1.0 if isinstance(start.source, tuple) else None)

        def rescale() -> None:
            if mass:
                self.space.kernels.blend(state.modes, state.modes, factor=sqrt(mass / self._mass()))

        rescale()
        if start.vortices or start.noise:
            imprint(self.space, state.to_values(), start, self.problem.physics)
            state.to_modes()
            rescale()
        self.initial_mass = self._mass()

    def start(self) -> None:
        """Make the initial state in one go."""
        if search := self.load_source():
            search.run()
        self.begin()

    def prepare(self) -> None:
        """Build all that stepping needs, so that a fault in it shows before anything is written."""
        if self.scheme.rough_by == "product":
            self.hamiltonian.rough  # noqa: B018

    @property
    def routes(self) -> dict[str, str]:
        """How each rough term enters a step, by its name or place."""
        way, terms = SCHEMES[self.problem.scheme].rough_by, self.hamiltonian.rough_terms
        routes = self.hamiltonian.rough.routes if way == "product" else dict.fromkeys(terms, way)
        return {term.label.partition(".")[2]: route for term, route in routes.items()}

    def replace(self, values: Array) -> None:
        """Go on from other local grid values at the present time. Bad values change nothing."""
        work = self.space.shared(Field)
        work.values[...] = values
        self.initial_mass = self._require_usable("psi", work.to_modes())
        self.space.kernels.blend(self.state.modes, work.modes)
        if self._shown is not self.state:
            self._shown, self.origin = self.state, self.t - self.steps * self.problem.step

    def _mass(self) -> float:
        return self.space.inner(self.modes, self.modes)

    def _require_usable(self, key: str, modes: Array | None = None) -> float:
        mass = self._mass() if modes is None else self.space.inner(modes, modes)
        if not isfinite(mass):
            raise InputError(f"{key}: the state is not finite, or so large that its mass overflows. Check its values.")
        if not mass:
            raise InputError(f"{key}: the state is zero everywhere. Check that it lies within domain.bounds.")
        return mass

    def advance(self, until: float, between: Callable[[], None] = lambda: None) -> None:
        """Step to time `until`. `between` is called after each batch of steps that ends short of it."""
        tau = self.problem.step
        exact = (until - self.origin) / tau
        slack = 1e-9 + 1e-14 * abs(exact)
        whole = floor(exact + slack)
        rest = (exact - whole) * tau if exact - whole > slack else 0.0
        while self.steps < whole:
            count = min(self._batch, whole - self.steps)
            self._shown = self.state
            self._step([self.origin + n * tau for n in range(self.steps, self.steps + count)], tau)
            self.steps += count
            self.t = self.state_time
            if self.steps < whole:
                between()
        if rest:
            self.space.kernels.blend(self._aside.modes, self.state.modes)
            self._shown = self._aside
            self._step([self.state_time], rest)
        self.t = until

    def _step(self, times: list[float], tau: float) -> None:
        self.prepare()
        start = perf_counter()
        self.scheme.advance(self._shown, times, tau)
        drift = self._mass() / self.initial_mass - 1
        self.stepping_seconds += perf_counter() - start
        self.steps_timed += len(times)
        if not isfinite(drift):
            raise NumericalError(
                f"The field became non-finite between t = {times[0]:.6g} and t = {times[-1] + tau:.6g}. "
                f"Likely cause: {self._likely_cause(times[0], times[-1] + tau)}"
            )
        if abs(drift) > 0.01 and not self.problem.physics.dissipates:
            self.notices.warn(
                "mass",
                f"The mass has drifted by {100 * drift:+.3g}% at t = {times[-1] + tau:.6g}, because 1 − iτV is not "
                'unitary. The drift is proportional to the step: lower time.step, or set time.scheme = "strang-efp".',
            )

    def _likely_cause(self, start: float, end: float) -> str:
        problem, hamiltonian = self.problem, self.hamiltonian
        bounds = [*self.space.sharers.span(hamiltonian.smooth.at(end)), *hamiltonian.rough.limits(end)]
        if not all(map(isfinite, bounds)):
            return "the potential is not finite or not real at that time. Check the profiles that use t."
        height = max(abs(limit) for t in (start, end) for limit in hamiltonian.rough.limits(t))
        if not self.scheme.unitary and height:
            return (
                f"the step is too large for a rough potential of height {height:.3g}, where 1 − iτV amplifies ψ "
                'at every step. Lower time.step, or set time.scheme = "strang-efp".'
            )
        limit = step_limits(problem.grid, problem.physics.kinetic)[0]
        return f"beta·|ψ|² or the damping is too large for the step. Lower time.step (the grid allows {limit:.3g})."

    def diagnostics(self, extras: tuple[str, ...] = ()) -> dict[str, float]:
        row = self._meter.measure(self.modes, self.t)
        for name in extras:
            row |= EXTRAS[name].columns(self.space, self.modes, self.problem.physics)
        if row["high_mode_share"] > _COARSE:
            self.notices.warn(
                "resolution",
                f"The grid is too coarse: at t = {self.t:.6g} the highest third of the modes holds "
                f"{row['high_mode_share']:.1e} of the mass. Raise domain.points; `pgpe converge` measures the error.",
            )
        return row
