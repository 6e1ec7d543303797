"""The flows that a scheme asks for, regrouped by axis.

The kinetic flow is a product of one factor for each axis, K = Kx·Ky. With Φ the pointwise flow,

    … K Φ K Φ K Φ K …   =   … [Ky Φ Ky] [Kx Φ Kx] [Ky Φ Ky] …

and each bracket is one pass over memory with only its own axes whole. So a step needs one transpose, not two. On
pencils the brackets are those of x and z, and Ky acts on the way between them. In 1D every bracket is [K Φ].
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import repeat, starmap

from pgpe.arrays import Array
from pgpe.equation.model import Model
from pgpe.equation.term import of_component
from pgpe.fields.field import Field
from pgpe.potentials.on_grid import GridPotential
from pgpe.stepping.flows import Flows, Span
from pgpe.stepping.fused.drifts import Drift
from pgpe.stepping.fused.flows import Kick, KickBatch, KineticFlow, PointwiseFlow, Work
from pgpe.stepping.fused.kernel import WindowTables, take_passes
from pgpe.stepping.fused.passes import Midway, Pass, Windows, take_many
from pgpe.stepping.fused.windows import WindowsInPasses
from pgpe.stepping.step_averages import Step

_TABULATED_POINTS = 2**21
"""The steps that are tabulated together have about this many grid points in all, or a quarter of that in 1D."""


class FusedFlows(Flows):
    """The flows, put off until many can be taken as whole brackets.

    Each kick waits in a queue, with the drift that follows it. While the queue is being taken, the state holds grid
    values in rows or in columns, and owes the last drift along the axes of that layout. `catch_up` restores its modes.
    """

    def __init__(self, state: Field, model: Model, kinetic: KineticFlow, pointwise: PointwiseFlow) -> None:
        self.state, self._space, self._kinetic, self._pointwise = state, state.space, kinetic, pointwise
        self.model = model
        every = [(potential.on(self._space), potential.members) for potential in model.potentials]
        self._rough = [(parts, members) for parts, members in every if parts.rough_terms]
        self._groups = [members for _, members in every]
        self._amplitudes = [term.amplitude for parts, _ in self._rough for term in parts.rough_terms]
        self._windows: dict[bool, list[WindowsInPasses] | None] = {}
        self._spans: list[Span] = []
        """The kinetic flows since the last kick."""
        self._kick: Kick | None = None
        self._queue: list[tuple[Kick, Drift | None]] = []
        share = self._space.grid.size // self._space.sharers.size
        self._longest_queue = max(2, _TABULATED_POINTS // (share if self._space.grid.ndim > 1 else 4 * share))
        self._holds_values = self._in_columns = False
        self._owed: Drift | None = None
        self._to_add: Windows = ()
        self._drifts_are_steady = not model.kinetic_part_varies

    # What a scheme calls

    def kinetic(self, t: float, length: float) -> None:
        if length:
            self._spans.append((t, length))

    def propagate(self, modes: Array, t: float, length: float) -> None:
        self._kinetic.advance(modes, [(t, length)])

    def pointwise(self, t: float, tau: float, instant: float, lawson: Sequence[GridPotential] = ()) -> None:
        if not (kick := self._kick):
            self._drift_alone()
        elif not (self._spans or kick.rough or lawson) and kick.instant == instant and self._pointwise.exact:
            t, tau = kick.t, kick.tau + tau
        else:
            self._queue.append((kick, self._next_drift()))
            if len(self._queue) >= self._longest_queue:
                self._take_queue()
        self._kick, self.drifts_since_kick = Kick(t, tau, instant, lawson), ()

    def can_repeat(self, steps: Sequence[Step]) -> bool:
        """Whether one and the same drift lies between all the kicks of these Strang steps."""
        return self._drifts_are_steady and len({step.tau for step in steps}) == 1

    def repeat(self, steps: Sequence[Step]) -> None:
        """Take more Strang steps like the one just taken, with a pointwise flow alone for their kick."""
        assert self._kick
        kicks, half = [self._kick, *starmap(Kick, steps)], steps[0].tau / 2
        self._spans.append((steps[0].t, half))
        drift, self._kick = self._next_drift(), kicks.pop()
        while kicks:
            room = self._longest_queue - len(self._queue)
            self._queue += zip(kicks[:room], repeat(drift))
            del kicks[:room]
            if len(self._queue) >= self._longest_queue:
                self._take_queue()
        self._spans = [(steps[-1].t + half, half)]

    def rough(self, instant: float, z: complex, exponential: bool) -> None:
        if not any(amplitude(instant) for amplitude in self._amplitudes):
            return
        if (kick := self._kick) and not (kick.rough or self._spans) and self._windows_in_passes(exponential):
            kick.rough = z, exponential
        else:
            self.catch_up()
            self._rough_on_modes(instant, z, exponential)
            self.drifts_since_kick = ()

    def catch_up(self) -> None:
        if kick := self._kick:
            self._kick = None
            rough, kick.rough = kick.rough, None
            if self._queue or self._holds_values or not self._rough:
                self._queue.append((kick, None))
                self._take_queue()
                self._to_modes()
            else:  # a product on the modes leaves every kick by itself, with no drift to share a pass with
                self._pointwise.advance(self.state, kick)
            if rough:
                self._rough_on_modes(kick.instant, *rough)
        self._drift_alone()

    def mass(self) -> float:
        self._take_queue()
        state, space = self.state, self._space
        if not self._holds_values:
            return space.inner(state.modes, state.modes)
        held = state.modes if self._in_columns else state.values
        return space.inner(held, held) / space.grid.size

    # On the modes

    def _next_drift(self) -> Drift:
        """Take the kinetic flows that are waiting, as one."""
        spans, self._spans = self._spans, []
        return self._kinetic.drift(spans)

    def _drift_alone(self) -> None:
        """Take the kinetic flows that are waiting while no kick is."""
        if self._spans:
            self._kinetic.advance(self.state.modes, self._spans)
            self._spans = []

    def _rough_on_modes(self, instant: float, z: complex, exponential: bool) -> None:
        for parts, members in self._rough:
            modes, own = self.state.modes[members], of_component(z, members.start or 0)
            if exponential:
                parts.rough.exponentiate(modes, instant, own)
            else:
                parts.rough.accumulate(modes, modes, instant, factor=own, keep=1)

    # Between the layouts

    @cached_property
    def _passes(self) -> list[Pass]:
        """That in rows, and beyond 1D that in columns."""
        space = self._space
        space.compile(take_passes)
        return [Pass(self.state, layout, self._groups) for layout in (space.rows, space.columns)[: space.grid.ndim]]

    @cached_property
    def _midway(self) -> Midway:
        return Midway(self._space)

    @property
    def _pass(self) -> Pass:
        """That of the layout which the state is in."""
        return self._passes[1 if self._in_columns else 0]

    def _to_values(self) -> None:
        if not self._holds_values:
            self.state.to_values()
            self._holds_values = True

    def _to_modes(self) -> None:
        self._pay()
        self._turn(to_columns=False)
        self.state.to_modes()
        self._holds_values = False

    def _turn(self, to_columns: bool, drift: Drift | None = None) -> None:
        """Go to that layout. On pencils, a drift acts along y on the way."""
        if to_columns != self._in_columns:
            self.state.cross(to_columns, partial(self._midway.drift, drift) if drift else None)
            self._in_columns = to_columns

    def _pay(self) -> None:
        """Take what is owed, in a pass by itself."""
        if self._owed or self._to_add:
            self._pass.run(self._owed, add=self._to_add)
            self._owed, self._to_add = None, ()

    # The brackets

    def _take_queue(self) -> None:
        if not (queue := self._queue):
            return
        self._queue = []
        self._to_values()
        if self._pointwise.needs_values:
            for kick, drift in queue:
                self._take_apart(kick, drift)
        else:
            self._take_in_passes(queue)

    def _take_in_passes(self, queue: Sequence[tuple[Kick, Drift | None]]) -> None:
        """Take each kick in one pass with the drifts beside it, in rows and in columns by turns."""
        passes = self._passes[::-1] if self._in_columns else self._passes
        kicks, drifts = zip(*queue)
        batches = [self._pointwise.tabulated(kicks[n :: len(passes)], own.layout) for n, own in enumerate(passes)]
        if len(queue) > 1 and self._suits_one_call(kicks, batches):
            self._take_in_one_call(passes, batches, drifts)
            return
        for number, (kick, drift) in enumerate(queue):
            step, side = divmod(number, len(passes))
            self._take_bracket(kick, self._compiled_or_work(kick, batches[side], step), drift)

    def _suits_one_call(self, kicks: Sequence[Kick], batches: Sequence[KickBatch | None]) -> bool:
        """Whether nothing comes between the passes: no other rank or thread, and nothing that needs Python."""
        if self._space.sharers.size > 1 or self._space.pool.threads > 1 or self._to_add:
            return False
        compiled = all(own.is_compiled for own in self._passes) and not any(kick.rough for kick in kicks)
        return compiled and all(batch and batch.fixed is not None for batch in batches)

    def _take_in_one_call(
        self, passes: list[Pass], batches: Sequence[KickBatch | None], drifts: Sequence[Drift | None]
    ) -> None:
        before = [self._owed, *drifts[:-1]]
        if len(passes) == 1:
            first, second = passes[0].for_many(before, batches[0], ()), None
        else:
            first, second = (passes[n].for_many(before[n::2], batches[n], drifts[n::2]) for n in (0, 1))
            turns = len(drifts) if drifts[-1] else len(drifts) - 1
            self._in_columns ^= turns % 2 == 1
        take_many(self._space, first, second, len(drifts))
        self._owed = drifts[-1]

    def _compiled_or_work(self, kick: Kick, batch: KickBatch | None, step: int) -> tuple[KickBatch, int] | Work:
        return (batch, step) if batch else self._pointwise.work(self._pass.layout, kick)

    def _take_bracket(self, kick: Kick, action: tuple[KickBatch, int] | Work, drift: Drift | None) -> None:
        """Take a kick with the drifts on its two sides, and go on to the other layout unless it is the last."""
        is_line = len(self._passes) == 1
        self._pass.run(self._owed, action, None if is_line else drift, self._to_add, self._contracting(kick))
        if drift and not is_line:
            self._turn(not self._in_columns, drift)
        self._owed, self._to_add = drift, self._adding(kick, drift)

    def _take_apart(self, kick: Kick, drift: Drift | None) -> None:
        """The same for terms that must see all of ψ's grid values, so that the state goes to columns and back."""
        self._pay()
        self._pass.run(None, self._pointwise.begun(self.state.values, kick), drift)
        if drift and len(self._passes) > 1:
            self._turn(True, drift)
            self._pass.run(drift)
            self._turn(False)

    # Window products

    def _windows_in_passes(self, exponential: bool) -> list[WindowsInPasses] | None:
        """One for each potential with rough terms; or None if those must be taken on the modes."""
        if exponential not in self._windows:
            found = []
            # A window's tables serve a whole group, so its components must drift alike.
            if self._space.grid.ndim > 1 and not self._pointwise.needs_values and self.model.spin_orbit is None:
                found = [
                    WindowsInPasses.of(self._space, own.rough, exponential, members) for own, members in self._rough
                ]
            self._windows[exponential] = list(filter(None, found)) if found and all(found) else None
        return self._windows[exponential]

    def _by_group(self, kick: Kick, make: Callable[[WindowsInPasses], WindowTables]) -> Windows:
        if not kick.rough:
            return ()
        found = {windows.members[0]: make(windows) for windows in self._windows[kick.rough[1]] or ()}
        return [found.get(group.start or 0) for group in self._groups]

    def _contracting(self, kick: Kick) -> Windows:
        return self._by_group(kick, lambda windows: windows.contracting(self._pass.layout, kick.instant))

    def _adding(self, kick: Kick, drift: Drift | None) -> Windows:
        """What the next pass must add. The field has had `drift` along the other axes since the contraction."""

        def tables(windows: WindowsInPasses) -> WindowTables:
            assert kick.rough
            factors, z = drift.factors[windows.members[0]] if drift else None, kick.rough[0]
            return windows.adding(self._pass.layout, kick.instant, of_component(z, windows.members[0]), factors)

        return self._by_group(kick, tables)
