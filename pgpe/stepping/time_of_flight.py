"""Time of flight, on a grid that grows with the cloud.

About the box's middle, ψ(x) = φ(x/b)·exp(i·Σ ḃx²/(4κb))/√(Πb), with a scale b(t) for each axis. This is the scaling
transformation of Castin and Dum, Phys. Rev. Lett. 77 (1996) 5315, which is exact for any b(t).

While b is linear in t, free flight is the usual kinetic step of φ, for the time Δt/(b₀b₁). Where the slope of b
changes, φ gets a quadratic phase. So only the interaction limits the step, and the steps lengthen as the cloud thins.

A frozen axis that is released widens as an ideal gas does, by b = √(1 + ω²t²). That thins the density in 3D, on which
the interactions and the losses depend.
"""

from collections.abc import Callable, Sequence
from math import inf, pi, sqrt

import numpy as np

from pgpe.arrays import Array, Index, spread
from pgpe.equation.growth import Growth
from pgpe.equation.kinds import ConvolutionTerm, MixingTerm
from pgpe.equation.model import Model
from pgpe.equation.potential import ExternalPotential
from pgpe.equation.time_dependence import TimedKey, timed_keys
from pgpe.fields.field import Field
from pgpe.fields.grid import Axis
from pgpe.fields.space import Space
from pgpe.parallel.notices import Notices
from pgpe.stepping.fused.flows import Kick, PointwiseFlow
from pgpe.stepping.signal_samples import StepSamples
from pgpe.stepping.step_averages import StepAverages

_TAIL, _FILLS = 1e-7, 0.2
"""The share of the mass that the cloud's extents leave out; and that of its peak on a face, if it fills that axis."""
_TURN, _GROWTH = 0.02, 0.02
"""The most that one step may turn the phase by the mean field, and change the scales."""
_RABI_TURN = 0.3
"""The same for a coupling that does not commute with the rest."""
_BEND = 3e-4
"""The share of its range by which a signal may leave a straight line within a step."""


class Flight:
    """One flight of a released cloud. `field` holds the modes of φ, and `scales` holds b.

    A cloud that fills an axis is periodic along it, and that axis does not grow. `spill` is the greatest share of the
    mass that has been seen at the faces or in the highest modes. `released` has an ω for each axis that the domain
    lacks, which is 0 if its trap stays on.
    """

    def __init__(self, space: Space, model: Model, modes: Array, released: Sequence[float], notices: Notices) -> None:
        self._growth, self._released = space.shared(Growth), np.array(released)
        self._space, self.field = space, Field(space)  # a checkpoint may take the shared one
        self._model = model = model.restricted(()).keeping(
            lambda term: term.in_flight or isinstance(term, ExternalPotential)
        )
        self._flow = PointwiseFlow(space, model, [potential.on(space).smooth for potential in model.potentials])
        self._keys, self._averages = timed_keys(model), StepAverages(model, notices, order=2, reads_at=0.5)
        axes = space.grid.axes
        self._places = [x - (axis.lower + axis.upper) / 2 for x, axis in zip(space.coordinates, axes)]
        self._peak = space.peak(values := self.field.values_of(modes))
        lines = zip(axes, self._lines(values, space.value_index), self._lines(modes, space.mode_index))
        self.rates = np.array([self._rate(*line) for line in lines])
        space.kernels.axpby(self.field.modes, modes)
        self.scales, self.spill = np.ones(len(axes)), 0.0

    def _lines(self, array: Array, index: Index) -> list[Array]:
        """For each axis, the shares of the mass along it."""
        return [line / line.sum() for line in self._space.mass_along_axes(array, index)]

    def _rate(self, axis: Axis, in_space: Array, in_modes: Array) -> float:
        """Choose ω in b = √(1 + ω²t²) for one axis: the least that keeps the cloud within the growing box."""
        if min(in_space[0], in_space[-1]) > _FILLS * in_space.max():
            return 0.0
        kinetic, half, highest = self._model.kinetic, axis.length / 2, pi / axis.spacing
        size = _reach(abs(axis.coordinates - axis.lower - half), in_space)
        wavenumber = _reach(abs(axis.mode_numbers) * pi / half, in_modes)
        fastest = sqrt(wavenumber**2 + 2 * self._rates(self._model)[0] / kinetic)
        return 2 * kinetic * min(highest / half, fastest / sqrt(max((0.9 * half) ** 2 - size**2, 1e-300)))

    def _rates(self, model: Model, thinning: float = 1.0) -> tuple[float, float]:
        """Bound the rate of the mean field and the losses, and the frequency of the couplings, once the cloud has
        thinned by that factor.
        """
        field = coupling = 0.0
        for term in model.terms:
            if term.in_flight:
                rates = term.rates(model, self._space.grid, (), self._peak / thinning)
                if isinstance(term, MixingTerm) and term.is_matrix:
                    coupling += rates.potential
                else:
                    field += rates.mean_field + rates.potential
        return field, coupling

    def _longest(self, t: float, model: Model) -> float:
        """Give the longest step that is stable, and that changes the scales and the phase by only a little."""
        axes, scales = self._space.grid.axes, self.scales
        limits = [_GROWTH * np.hypot(t, 1 / rate) for rate in (*self.rates, *self._released) if rate]
        mean_field, coupling = self._rates(model, self._growth.volume)
        if mean_field:
            kinetic = self._model.kinetic * sum((pi / (axis.spacing * b)) ** 2 for axis, b in zip(axes, scales))
            limits += [_TURN / mean_field, 0.9 * pi / (kinetic + 4 * mean_field)]
        if coupling:
            limits.append(_RABI_TURN / coupling)
        return min(limits, default=inf)

    def _next_step(self, start: float, t: float, longest: float, ranges: list[float]) -> float:
        """Shorten a step so that it ends at the next jump of any signal, and all of them are nearly straight in it."""
        step, now, least = longest, np.array([start + t]), 1e3 * float(np.spacing(abs(start) + t + longest))
        for key, whole_range in zip(self._keys, ranges):
            while step > least:
                (samples := StepSamples(key.piecewise, now + least / 8, step - least / 4)).sample()
                if (jumps := samples.jumps(0)) is not None and len(jumps):
                    step = float(jumps[0] - now[0])
                elif samples.bend(0) > _BEND * whole_range:
                    step /= 2
                else:
                    break
        step = max(step, min(least, longest))
        while (allowed := self._longest(t, self._model.at(start + t + step / 2))) < step / 1.1:
            step = max(allowed, step / 2)
        return step

    def fly(self, start: float, duration: float, between: Callable[[], None]) -> None:
        """Let the cloud expand for `duration`. Afterwards `field.values` holds ψ on the grown grid."""
        space, t, slopes, pending_kick, steps = self._space, 0.0, 0 * self.scales, 0.0, 0
        ranges = [_range(key, start, duration) for key in self._keys]
        while t < duration:
            step = min(self._longest(t, self._model.at(now := start + t)), duration - t)
            if self._keys:
                step = self._next_step(start, t, min(step, duration / 256, 8 * pending_kick or inf), ranges)
            t = duration if step == duration - t else t + step
            scales = np.hypot(1, self.rates * t)
            ahead = (scales - self.scales) / step
            if self._model.of(ConvolutionTerm):
                self.field.to_modes(self._kick(now, pending_kick, step / 2, slopes, ahead, self.field.to_values()))
            else:
                self.field.visit_values(self._kick(now, pending_kick, step / 2, slopes, ahead))
            for modes, kinetic in zip(self.field.modes, self._model.kinetics):
                times = kinetic * step / (scales * self.scales)
                space.kernels.axpby(modes, modes, [np.exp(-1j * time * w.k**2) for time, w in zip(times, space.band)])
            self.scales, slopes, pending_kick, steps = scales, ahead, step / 2, steps + 1
            self._growth.scales = (*scales.tolist(), *np.hypot(1, self._released * t).tolist())
            if steps % 8 == 0 or t == duration:
                self._look(finish=t == duration)
                between()
        kick = self._kick(start + t, pending_kick, 0.0, slopes, 0 * slopes, values := self.field.values)
        for rows in space.row_blocks():
            kick(values[:, *rows], rows, 1 / sqrt(self.scales.prod()))

    def _kick(
        self, t: float, before: float, after: float, slopes: Array, new_slopes: Array, values: Array | None = None
    ) -> Callable[[Array, Index, float], None]:
        """Return the pointwise flow of one block, from t − `before` to t + `after`.

        The terms act on the true density, and φ gets the quadratic phase by which the scales take their new slopes.
        Terms that must see the whole field need its `values`, on which the flow is then begun at once.
        """
        space, root = self._space, sqrt(self._growth.volume)
        grown = [x + (b - 1) * y for x, b, y in zip(space.coordinates, self.scales, self._places)]
        layout, step = space.rows.with_coordinates(grown), Kick(*self._averages.averaged(t - before, before + after))
        for term in self._model.at(step.instant).terms:
            term.check_flight(self._growth.grid)
        # The quadratic phase depends on the mass, so a coupling between unequal masses must see it.
        unequal = bool(np.ptp(self._model.kinetics) and self._model.of(MixingTerm))

        def turn(psi: Array, rows: Index, bends: Array, gain: float) -> None:
            phases = [b * bend * y**2 / 4 for b, bend, y in zip(self.scales, bends, self._places)]
            angles = np.asarray(sum(spread([phases[0][rows], *phases[1:]]))).astype(space.real, copy=False)
            for part, kinetic in zip(psi, self._model.kinetics):
                space.kernels.rotate(part, angles, 1 / kinetic, 0.0, 0.0, gain, 0.0)

        def begin(psi: Array, rows: Index) -> None:
            turn(psi, rows, -slopes if unequal else new_slopes - slopes, 1 / root)

        if values is None:
            interact = self._flow.work(layout, step)
        else:
            for rows in space.row_blocks():
                begin(values[:, *rows], rows)
            interact = self._flow.begun(values, step, layout)

        def kick(psi: Array, rows: Index, gain: float) -> None:
            if values is None:
                begin(psi, rows)
            interact(psi, rows, gain * root)
            if unequal:
                turn(psi, rows, new_slopes, 1.0)

        return kick

    def _look(self, finish: bool) -> None:
        space, field = self._space, self.field
        shares = [
            line[len(line) // 2 - 1 : len(line) // 2 + 2].sum() for line in self._lines(field.modes, space.mode_index)
        ]
        values = field.to_values()
        shares += [
            line[[0, 1, -1]].sum() for line, rate in zip(self._lines(values, space.value_index), self.rates) if rate
        ]
        self._peak, self.spill = space.peak(values), max(self.spill, *shares)
        if not finish:
            field.to_modes()


def _range(key: TimedKey, start: float, duration: float) -> float:
    """Give the difference between a signal's greatest and least value during the flight."""
    samples = StepSamples(key.piecewise, start + duration * np.arange(64) / 64, duration / 64)
    samples.sample()
    return float(samples.highs.max() - samples.lows.min()) + 1e-9 * float(abs(samples.values).max())


def _reach(sizes: Array, shares: Array) -> float:
    """Give the distance, or the wavenumber, beyond which only a negligible share of the mass lies."""
    order = np.argsort(-sizes)
    return float(sizes[order][np.searchsorted(np.cumsum(shares[order]), _TAIL)])
