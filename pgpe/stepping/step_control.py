"""The control of the step: how long it is, and how large an error it has committed.

An automatic step is the longest that is stable, unless a twin run finds that too inaccurate. A step that the user
gave is measured in the same way, and kept. Everything here goes by counts of steps, and nothing by the run's end,
its output or the clock. So a run that is paused, resumed or extended takes the same steps, and so does `advance`.

The rule: suppose that the run goes on for as many steps again as it has taken, and for at least `_HORIZON`. If at the
present rate its error would then be well above the tolerance, the step is shortened.
"""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, replace
from enum import Enum, auto
from math import hypot, inf, pi, sqrt
from typing import Any

import numpy as np

from pgpe.equation.model import Model
from pgpe.equation.rates import Rates, round_step
from pgpe.equation.time_dependence import timed_keys
from pgpe.fields.functions import sample_times
from pgpe.fields.grid import Grid
from pgpe.parallel.notices import Notices
from pgpe.stepping.drives import Drive, look_ahead
from pgpe.stepping.schemes import scheme_named
from pgpe.stepping.twin import Measurement, Twin

_HORIZON, _BRIEF = 4096, 768
"""The steps for which a rate of error is taken to last: in general, and where something has just set in."""
_SLACK, _AIM = 2.5, 1 / 3
"""In tolerances: the error up to which a step is left alone, and that for which another is chosen."""
_SHORTEST_WINDOW, _DOUBTFUL_WINDOW, _LONGEST_WINDOW = 32, 256, 576
_SPACING = 64
"""A regular window has this many times fewer steps than the run has taken. The next comes when those have tripled."""
_LOOK_AHEAD = 1024
"""The steps over which the functions of time are looked at in one go."""
_CHANGE = 8.0
"""A drive that has grown or faded by this factor is measured anew."""
_MOST_SHORTENING, _MOST_REMARKS = 1e6, 12


STEPS_BETWEEN_CHECKS = 128
"""The steps between two looks at the density. Every fourth look is a thorough one."""


@dataclass(frozen=True)
class FluidScales:
    """What the step depends on: the greatest density, the kinetic energy of an atom, and the rates just now."""

    peak: float
    kinetic: float
    rates: Rates


@dataclass(frozen=True)
class StepSettings:
    """What a case says about its step. `step` is the user's, or a first guess if it is `automatic`."""

    start: float
    end: float
    step: float
    automatic: bool
    tolerance: float
    scheme: str
    single_precision: bool
    expected_peak: float
    """The greatest density that the fluid is expected to reach."""


class Cause(Enum):
    """Why the error is measured."""

    REGULAR = auto()
    SETS_IN = auto()
    """A drive has grown, or the fluid has quickened."""
    LASTS = auto()
    """What had set in a little earlier may be here to stay."""
    OVER = auto()


@dataclass
class _Record:
    """All that the control keeps from step to step. The counts are of the run's whole steps."""

    stable: float
    adapts: bool
    due: int = 0
    next_measurement: int = 0
    follow_up: int | None = None
    next_look_ahead: int = 0
    drive_changes: str = ""
    """Whether a drive "grows" or "fades" at `next_look_ahead`."""
    drives: dict[str, float] = field(default_factory=dict)
    """Their strengths in the last window."""
    frequency: float = 0.0
    """That of the fluid, at the last window."""
    growth_at_worst: float = 0.0
    offset: float = 0.0
    growth: float | None = None
    committed: float = 0.0
    counted: int = 0
    """`committed` is the growing part of the error, up to this step."""
    remarks: int = 0


def _window(steps: int) -> int:
    return min(max(steps // _SPACING, _SHORTEST_WINDOW), _LONGEST_WINDOW)


class StepControl:
    """Chooses the step and keeps the estimate of the error.

    Step n begins at the time origin + n·step. The solver must call `review` before it takes the step that is `due`.
    """

    def __init__(self, model: Model, grid: Grid, settings: StepSettings, notices: Notices) -> None:
        self._model, self._grid, self._settings, self._notices = model, grid, settings, notices
        self._keys, self._order = timed_keys(model), scheme_named(settings.scheme).order
        self.origin, self.tolerance, self.automatic = settings.start, settings.tolerance, settings.automatic
        self.step = self.first_step = settings.step
        self._record = _Record(self.step, self.automatic)
        self._round_off = 4 * float(np.finfo(np.float32 if settings.single_precision else np.float64).eps)

    def saved(self) -> dict[str, Any]:
        clock = {"origin": self.origin, "first_step": self.first_step, "automatic": self.automatic}
        return clock | {"control": asdict(self._record)}

    def restore_saved(self, steps: int, step: float, saved: dict[str, Any]) -> None:
        """Go on from a checkpoint. If that has no record of the control, its step is kept and only measured."""
        self.step, self.first_step = step, saved.get("first_step", step)
        self.origin = saved.get("origin", self.origin)
        self.automatic &= saved.get("automatic", False)
        if "control" in saved:
            self._record = _Record(**saved["control"])
            self._record.adapts &= self.automatic
        else:
            self._record = _Record(step, adapts=False, due=steps)

    @property
    def due(self) -> int:
        return self._record.due

    def time(self, steps: int) -> float:
        return self.origin + steps * self.step

    def error(self, steps: int) -> float | None:
        """The estimate of ψ's relative error after that many steps; None if it is not being measured."""
        record = self._record
        if self.tolerance == inf or (steps and record.growth is None):
            return None
        growing = record.committed + (record.growth or 0.0) * (steps - record.counted)
        return min(record.offset + growing, sqrt(2)) if steps else record.committed

    def inherit(self, error: float) -> None:
        """Count the error that the state already has, from the steps of another simulation."""
        self._record.committed = error

    def restart(self, steps: int, fluid: FluidScales) -> None:
        """Fit an automatic step to a state that has just been made or replaced."""
        self._keep_stable(steps, fluid)
        self._record.due = steps

    def review(self, steps: int, fluid: FluidScales, twin: Twin, between: Callable[[], None]) -> None:
        """Choose the step from here on. If `between` raises, the review can be repeated with the same result."""
        stable_for = self._keep_stable(steps, fluid)
        record, due = self._record, [steps + stable_for, (steps // STEPS_BETWEEN_CHECKS + 1) * STEPS_BETWEEN_CHECKS]
        if self.tolerance < inf:
            frequency = fluid.kinetic + fluid.rates.mean_field
            if cause := self._cause_to_measure(steps, frequency):
                self._measure(steps, fluid, twin, between, cause)
                record.frequency = frequency
                self._look_ahead(steps, least=1)
            due += [record.next_measurement, record.next_look_ahead, record.follow_up or due[0]]
            if fluid.rates.mean_field * self.step > 0.03 and self._model.over([self.time(steps)])[0].attracts:
                # A collision or a collapse is brief.
                due.append(steps + 16 * min(2, self._grid.ndim))
        record.due = min(due)

    def _set_step(self, steps: int, step: float) -> None:
        if step != self.step:
            self.origin, self.step = self.time(steps) - steps * step, step

    # Stability

    def _rates(self, steps: int, duration: float, fluid: FluidScales, also: tuple[float, ...] = ()) -> Rates:
        times = sample_times(t := self.time(steps), t + duration, 9)
        return self._model.rates(self._grid, [*times, *also], fluid.peak)

    def _keep_stable(self, steps: int, fluid: FluidScales) -> int:
        """Shorten the step if the fluid or the potential has outgrown it. Returns for how many steps it will do."""
        record = self._record
        if not self.automatic:
            return STEPS_BETWEEN_CHECKS
        rates = self._rates(steps, STEPS_BETWEEN_CHECKS * self.step, fluid) if self._model.varies else fluid.rates
        if rates.suits(record.stable):
            if record.adapts and rates.automatic >= 3 * record.stable:
                expected = replace(fluid, peak=max(fluid.peak, self._settings.expected_peak))
                later = self._rates(steps, STEPS_BETWEEN_CHECKS * rates.automatic, expected)
                if later.automatic >= 3 * record.stable:
                    self._set_stable(steps, min(rates.automatic, later.automatic), "the equation allows a longer")
            return STEPS_BETWEEN_CHECKS
        for count in (64, 32, 16, 8):
            if (rates := self._rates(steps, count * self.step, fluid)).suits(record.stable):
                return count
        cause = "density" if rates.suits_walls(record.stable) else "potential"
        self._set_stable(steps, rates.automatic, f"the {cause} has outgrown")
        return 8

    def _set_stable(self, steps: int, stable: float, why: str) -> None:
        record = self._record
        step = stable if self.step == record.stable else min(self.step, stable)
        record.next_look_ahead, record.drive_changes = steps, "grows" if stable < record.stable else "fades"
        record.stable = stable
        if step != self.step:
            self._remark(steps, f"{why} time.step, which is now {step:g}.")
            self._count(steps)
            self._set_step(steps, step)

    def _remark(self, steps: int, news: str) -> None:
        """Tell the user of a change of step. A train of pulses makes many, so only the first few are told."""
        if steps and self._record.remarks < _MOST_REMARKS:
            self._record.remarks += 1
            last = " Later changes are not listed." if self._record.remarks == _MOST_REMARKS else ""
            self._notices.remark(f"At t = {self.time(steps):.6g} {news}{last}")

    # Accuracy

    def _cause_to_measure(self, steps: int, frequency: float) -> Cause | None:
        record = self._record
        if steps >= record.next_measurement:
            return Cause.REGULAR
        if steps >= record.next_look_ahead and not record.drive_changes:
            self._look_ahead(steps, least=0)
        if steps >= record.next_look_ahead and record.drive_changes:
            return Cause.SETS_IN if record.drive_changes == "grows" else Cause.OVER
        if record.follow_up and steps >= record.follow_up:
            return Cause.LASTS
        # The error of a step grows about as the cube of the fluid's frequency.
        factor = frequency / max(record.frequency, 1e-9 / self.step)
        feared = max(record.growth_at_worst * factor**3, 1e-3 * (frequency * self.step) ** 3) * max(steps, _HORIZON)
        if factor > 1.5 and feared > self.tolerance:
            return Cause.SETS_IN
        if frequency < record.frequency / 1.5 and self._is_strained(steps):
            return Cause.OVER
        return None

    def _is_strained(self, steps: int) -> bool:
        """Tell whether the last measurement shortened the step or found a notable error.

        If so, the error must be measured anew once the cause is over, or the step would stay short for good.
        """
        record = self._record
        notable = _SLACK * self._budget(steps) if record.adapts else self.tolerance
        return self.step < record.stable or (record.growth or 0) * max(steps, _HORIZON) > notable

    def _drives(self, steps: int, step: float, count: int) -> dict[str, Drive]:
        return look_ahead(self._keys, self._grid, self.time(steps), step, count, self._record.stable)

    def _look_ahead(self, steps: int, least: int) -> None:
        """Find the next step, at least `least` on, at which a drive is much stronger or weaker than it was measured."""
        record, drives = self._record, self._drives(steps, self.step, _LOOK_AHEAD)
        changes = [(_LOOK_AHEAD, "")]
        for name, drive in drives.items():
            stronger = np.flatnonzero(drive.strengths > _CHANGE * record.drives.get(name, 0.0))
            changes += [(int(i), "grows") for i in stronger[:1]]
        if self._is_strained(steps):
            for name, strength in record.drives.items():
                lasting = np.flatnonzero(drives[name].strengths > strength / _CHANGE) if name in drives else np.empty(0)
                if (over := int(lasting[-1]) + 1 if len(lasting) else 0) < _LOOK_AHEAD // 2:
                    changes.append((over, "fades"))
        else:  # a drive that comes back after a long rest may meet another state, and counts as new
            record.drives = {name: strength for name, strength in record.drives.items() if name in drives}
        ahead, record.drive_changes = min(changes)
        record.next_look_ahead = steps + max(least, ahead)

    def _measure(self, steps: int, fluid: FluidScales, twin: Twin, between: Callable[[], None], cause: Cause) -> None:
        """Try steps until one is accurate enough. Nothing changes before the last twin run is over."""
        record = self._record
        step = record.stable if cause is Cause.OVER and record.adapts else self.step
        may_lengthen = cause in (Cause.REGULAR, Cause.LASTS)
        horizon = _BRIEF if cause is Cause.SETS_IN else max(steps, _HORIZON)
        window = _window(steps) if cause is Cause.REGULAR else _SHORTEST_WINDOW
        usual = window
        if not record.adapts:  # no step depends on the measurement, so it need be no dearer than this run is long
            left = (self._settings.end - self.time(steps)) / step
            window = min(window, max(4, round(left))) if left > 0 else window
            horizon = 0 if steps < _DOUBTFUL_WINDOW or 0 < left < _DOUBTFUL_WINDOW else horizon
        while True:
            drives = self._drives(steps, step, window)
            peaks = tuple(float(drive.strongest[drive.strengths.argmax()]) for drive in drives.values())
            rates = self._rates(steps, 0, fluid, peaks)
            if record.adapts and not rates.suits(step):  # a pulse that the look at stability has missed
                step, may_lengthen = min(rates.automatic, round_step(0.9 * step)), False
                continue
            # A twin that does not follow the potential's own frequencies could miss a resonance with them too.
            resolving = pi / rates.potential if rates.potential and drives else inf
            found = self._surest(twin.measurements(self.time(steps), step, window, resolving, between), horizon)
            if not (found and record.adapts):
                break
            better = self._accurate_step(step, found, horizon)
            if may_lengthen and (better >= 1.6 * step or better == record.stable > step):
                step = better
            elif self._suffices(found, horizon) or step < record.stable / _MOST_SHORTENING:
                break
            else:
                step = round_step(min(max(better, step / 8), 0.9 * step))
            may_lengthen = False
        self._adopt(steps, step, found, cause)
        seen = {name: float(drive.strengths[: found.steps if found else None].max()) for name, drive in drives.items()}
        record.drives = {name: strength for name, strength in seen.items() if strength}
        record.follow_up = None
        if cause is Cause.REGULAR:
            record.next_measurement = steps + max(_SPACING * usual, min(2 * steps, 2 * _SPACING * usual))
        elif cause is Cause.SETS_IN and (self._is_strained(steps) or self._is_doubtful(found, _HORIZON)):
            record.follow_up = steps + STEPS_BETWEEN_CHECKS
        if not horizon and (window < usual or self._is_doubtful(found, _HORIZON)):
            record.follow_up = steps + (window + 1 if window < usual else _DOUBTFUL_WINDOW)

    def _surest(self, measurements: Iterator[Measurement], horizon: int) -> Measurement | None:
        """Take the first measurement; or one over a longer window, if its bounded part could hide a growth."""
        found = next(measurements, None)
        if found and horizon > _BRIEF and self._is_doubtful(found, horizon):
            while found.steps < _DOUBTFUL_WINDOW and found.growth_at_worst * found.steps < 4 * self.tolerance:
                if not (longer := next(measurements, None)):
                    break
                found = longer
        return found

    def _is_doubtful(self, found: Measurement | None, horizon: int) -> bool:
        return found is not None and found.growth_at_worst * horizon > 8 * self.tolerance

    def _budget(self, horizon: int) -> float:
        """Give the error that may be committed over that many steps.

        A long run gets more than the tolerance, as a window far shorter than the run takes slow oscillations for
        growth.
        """
        return self.tolerance * (_SLACK if horizon > 4 * _HORIZON else 1)

    def _suffices(self, found: Measurement, horizon: int) -> bool:
        budget = self._budget(horizon)
        allowed = max(_SLACK * budget - self._record.committed, budget) / horizon
        least = self._round_off
        return found.growth <= max(allowed, least) and found.offset <= max(self.tolerance / 2, 32 * least)

    def _accurate_step(self, step: float, found: Measurement, horizon: int) -> float:
        """Scale the step so that the measured error would meet the tolerance.

        For a scheme of order p, the bounded part goes as τ^p, and the growth in one step as τ^(p + 1).
        """
        order, aim = self._order, _AIM * self.tolerance
        by_offset = (aim / 2 / max(found.offset, 1e-30)) ** (1 / order)
        by_growth = (_AIM * self._budget(horizon) / horizon / max(found.growth, 1e-30)) ** (1 / (order + 1))
        better = step * min(by_offset, by_growth)
        return self._record.stable if better >= self._record.stable else round_step(better)

    def _count(self, steps: int) -> None:
        record = self._record
        if record.growth is not None:
            record.committed += record.growth * (steps - record.counted)
            record.counted = steps

    def _adopt(self, steps: int, step: float, found: Measurement | None, cause: Cause) -> None:
        record = self._record
        self._count(steps)
        if found:
            # Each pulse leaves an error of its own.
            record.offset = (hypot if cause is Cause.SETS_IN else max)(record.offset, found.offset)
            record.growth, record.growth_at_worst = found.growth, found.growth_at_worst
        if step != self.step and (step == record.stable or not 0.5 < step / self.step < 2):
            self._remark(steps, f"the step becomes {step:g}, by time.tolerance.")
        self._set_step(steps, step)

    def warn_of_error(self, steps: int) -> None:
        """Warn once the estimate passes the tolerance; or ten times that, if the step was chosen for it."""
        error, scheme = self.error(steps), self._settings.scheme
        if error is None or error <= self.tolerance * (10 if self._record.adapts else 1):
            return
        if error <= self._round_off * steps:
            remedy = 'Set numerics.precision = "double".' if self._settings.single_precision else "Raise the tolerance."
            advice = f"Round-off alone can do that in {steps} steps, so a shorter step would not help. {remedy}"
        elif self._record.adapts:
            advice = "Compare with a run at a tenth of that tolerance; in a chaotic flow, compare their statistics."
        elif self.automatic:
            advice = "This run keeps the step with which it was stored. A new one would choose its step for accuracy."
        elif self._order == 1:
            advice = f'{scheme} is of first order. Set time.scheme = "auto", or lower time.step.'
        else:
            advice = 'Lower time.step, or set it to "auto".'
        self._notices.warn(
            "time error",
            f"By t = {self.time(steps):.6g}, the step of {self.step:g} has changed ψ by an estimated {error:.2g} of "
            f"its norm, above time.tolerance = {self.tolerance:g}. {advice}",
        )
