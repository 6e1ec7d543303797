"""The kinetic flow along one axis, in the form that the compiled loop takes; or by ducc0, for an awkward length.

In 1D there is only one line, so it is folded: lane l holds the points l, l + W, l + 2W, … for W lanes. The flow is a
convolution with some g. After each lane's own transform, that is a W × W matrix for each mode k, whose entry for the
lanes l and l′ is Σⱼ g[W·j + l − l′]·exp(−2πi·jk·W/N).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from ducc0.fft import c2c

from pgpe.arrays import Array
from pgpe.fields.compiling import REGISTER_BYTES
from pgpe.fields.space import Space
from pgpe.stepping.fused.butterflies import Stage, mode_order, radices, schedule
from pgpe.stepping.fused.kernel import DriftTables

_GROUP = 16
"""The lines of a 2D shear that share one row of its table."""
_ALL_LINES = 2**62
_ROUNDINGS = 8
"""In single precision, the steps take this many roundings of a factor in turn, each of which makes up for the last."""


@dataclass(frozen=True, eq=False)
class Drift:
    """One kinetic flow. `factors` are those of all modes, by component and axis.

    A shear also multiplies the modes along x by exp(slopes[0]·k·y), and those along y by exp(slopes[1]·k·x).
    """

    factors: Sequence[Sequence[Array]]
    slopes: tuple[complex, complex, complex] = (0, 0, 0)


TO_MODES, TO_VALUES = Drift(()), Drift(())
"""The forward and the backward transform alone, not normalised. `AxisDrifts.mode_order` says where each mode lies."""
_TRANSFORMS = {TO_MODES: Stage.FORWARD, TO_VALUES: Stage.BACKWARD}


def _waves(start: float, spacing: float, count: int, exponents: Array) -> Array:
    """Tabulate exp(x·exponents) for evenly spaced x, a row for each, by products rather than exponentials."""
    if count > 8:
        coarse, fine = _waves(start, 8 * spacing, -(-count // 8), exponents), _waves(0, spacing, 8, exponents)
        return (coarse[:, None] * fine).reshape(-1, len(exponents))[:count]
    rows, ratio = [np.exp(start * exponents) if start else np.ones_like(exponents)], np.exp(spacing * exponents)
    while len(rows) < count:
        rows.append(rows[-1] * ratio)
    return np.array(rows)


def _roundings(table: Array, kind: type) -> Array:
    """Round a table to a precision. The same error at every step would add up, so single precision gets several."""
    if table.dtype == kind:
        return np.ascontiguousarray(table[None])
    found: list[Array] = []
    error = np.zeros_like(table)
    for _ in range(_ROUNDINGS):
        found.append((table + error).astype(kind))
        error += table - found[-1]
    return np.array(found)


def _joined(tables: Sequence[DriftTables]) -> DriftTables:
    """One table with the variants of all of these, in their order."""
    if len(tables) == 1:
        return tables[0]
    factors, by_lane = (np.concatenate(part) for part in zip(*((own.factors, own.by_lane) for own in tables)))
    return tables[0]._replace(factors=factors, by_lane=by_lane)


class AxisDrifts:
    """Takes drifts along one axis of a rank's field, while that axis is whole. `is_compiled` tells by which way."""

    def __init__(self, space: Space, axis: int) -> None:
        self._space, self._axis, self._lanes = space, axis, REGISTER_BYTES // space.real().itemsize
        points, self._is_folded = space.grid.shape[axis], space.grid.ndim == 1
        self._points = points // self._lanes if self._is_folded else points
        self.is_compiled = bool(radices(self._points)) and not (self._is_folded and points % self._lanes)
        self._tables: WeakKeyDictionary[Drift, dict[range, DriftTables]] = WeakKeyDictionary()
        self._taken = 0

    @property
    def mode_order(self) -> Array:
        """For each place on a line after `TO_MODES`, the index that its mode has in the FFT's usual order."""
        return mode_order(self._points) if self.is_compiled else np.arange(self._points)

    @cached_property
    def _transforms_alone(self) -> dict[Drift, DriftTables]:
        """The tables of `TO_MODES` and `TO_VALUES`, which are the same for all components."""
        space, (stages, twiddles) = self._space, schedule(self._points, Stage.LANE_FACTOR)
        no_factors = np.empty((1, 1, 1), space.kind), np.empty((1, 1, 1), space.real)
        rest = twiddles.astype(space.kind), *no_factors, 1, np.zeros(1, int), 0
        return {drift: DriftTables(stages[stages[:, 0] == way], *rest) for drift, way in _TRANSFORMS.items()}

    def _across(self) -> tuple[Array, float]:
        """The coordinate that a shear along this axis depends on, at this rank's lines, and its spacing."""
        other = self._space.grid.axes[1 - self._axis]
        return other.coordinates[self._space.pencils.index[self._axis][1 - self._axis]], other.spacing

    def _in_lanes(self, table: Array) -> Array:
        """From complex numbers indexed [bundle, entry, lane] to registers, indexed [bundle, number]."""
        return np.stack([table.real, table.imag], 2).reshape(len(table), -1)

    def _made(self, drift: Drift, component: int) -> DriftTables:
        space, lanes, order = self._space, self._lanes, mode_order(self._points)
        given, slope = drift.factors[component][self._axis], drift.slopes[self._axis]
        factors, by_lane = given[None, order] / self._points, np.zeros((1, 1))
        middle, group = Stage.FACTOR, _ALL_LINES
        if self._is_folded:
            lane = np.arange(lanes)
            apart = lane - (lane + lane[:, None]) % lanes
            kernel = np.fft.ifft(given)[lanes * np.arange(self._points)[:, None, None] + apart]
            matrices = np.fft.fft(kernel, axis=0)[order] / self._points
            middle, by_lane = Stage.MIX_LANES, self._in_lanes(matrices.reshape(1, -1, lanes))
        elif slope:
            (places, spacing), exponents = self._across(), slope * space.whole_band[self._axis].k[order]
            if space.grid.ndim == 3:  # all lines of a plane have the same place
                group = space.pencils.local[self._axis][2]
                factors = factors * _waves(places[0], spacing, len(places), exponents)
            else:
                middle, group = Stage.LANE_FACTOR, _GROUP
                factors = factors * _waves(places[0], group * spacing, -(-len(places) // group), exponents)
                fine = _waves(0, spacing, group, exponents)
                by_lane = self._in_lanes(fine.reshape(-1, lanes, self._points).swapaxes(1, 2))
        stages, twiddles = schedule(self._points, middle)
        if slope:  # its tables are large, so they are rounded just once
            rounded = np.ascontiguousarray(factors[None], space.kind), np.ascontiguousarray(by_lane[None], space.real)
        else:
            rounded = _roundings(factors, space.kind), _roundings(by_lane, space.real)
        return DriftTables(stages, twiddles.astype(space.kind), *rounded, group, np.zeros(1, int), 0)

    def _kept(self, drift: Drift, members: range) -> DriftTables:
        if drift in _TRANSFORMS:
            return self._transforms_alone[drift]
        kept, factors = self._tables.setdefault(drift, {}), drift.factors
        if factors[-1] is factors[0]:
            members = range(1)
        if members not in kept:
            along = [factors[c][self._axis] for c in members]
            if all(own is along[0] for own in along):
                kept[members] = self._made(drift, members[0])
            else:
                each = [self._made(drift, c) for c in members]
                kept[members] = _joined(each)._replace(stride=len(each[0].factors))
        return kept[members]

    def tables(self, drifts: Sequence[Drift | None], members: range) -> DriftTables:
        """The tables of some components for some steps, each of which has a drift or None. One must have a drift."""
        distinct = {drift: self._kept(drift, members) for drift in dict.fromkeys(drifts) if drift}
        if len({own.stride for own in distinct.values()}) > 1:  # a drift may happen to be alike for all
            for drift, own in distinct.items():
                distinct[drift] = own if own.stride else _joined([own] * len(members))._replace(stride=len(own.factors))
        first = next(iter(distinct.values()))
        count, roundings = len(first.factors), first.stride or len(first.factors)
        if len(drifts) == 1 and roundings == 1:
            return first
        places = {None: -_ALL_LINES} | {drift: count * number for number, drift in enumerate(distinct)}
        variants = np.array([places[drift] for drift in drifts]) + (self._taken + np.arange(len(drifts))) % roundings
        if members[0] == 0:
            self._taken += len(drifts)
        return _joined(list(distinct.values()))._replace(variants=variants)

    def by_library(self, drift: Drift, component: int, lines: Array, origin: int) -> None:
        """Drift some lines [i, line, j] in place. `origin` is the number of the first."""
        if drift in _TRANSFORMS:
            c2c(lines, (2,), forward=drift is TO_MODES, out=lines)
            return
        factors = drift.factors[component][self._axis] / lines.shape[2]
        if slope := drift.slopes[self._axis]:
            (places, spacing), exponents = self._across(), slope * self._space.whole_band[self._axis].k
            if self._space.grid.ndim == 3:
                first = places[origin // self._space.pencils.local[self._axis][2]]
                factors = factors * _waves(first, spacing, len(lines), exponents)[:, None]
            else:
                factors = factors * _waves(places[origin], spacing, lines.shape[1], exponents)
        c2c(lines, (2,), out=lines)
        lines *= factors.astype(lines.dtype, copy=False)
        c2c(lines, (2,), forward=False, out=lines)
