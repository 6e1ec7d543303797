"""One pass over a field: a bracket [K Φ K] on each of its lines, while that line is in the cache.

A pass in columns drifts along x. One in rows drifts along the last axis, and in 3D along y too if that is whole.

The usual kick is a part of the compiled loop, and then one call takes a whole pass, or many. Any other is a Python
function of a block of lines. The loop then runs before and after it on each block.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import groupby
from math import prod
from threading import get_ident
from typing import Any, NamedTuple

import numpy as np

from pgpe import arrays
from pgpe.arrays import Array, Index
from pgpe.fields.compiling import MOST_LANES, REGISTER_BYTES
from pgpe.fields.field import Field
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.stepping.fused.drifts import AxisDrifts, Drift
from pgpe.stepping.fused.flows import KickBatch, Work
from pgpe.stepping.fused.kernel import LINES, DriftTables, KickTables, PassTables, WindowTables, as_lines, take_passes
from pgpe.stepping.fused.kicks import FORMULA_POINTS

Windows = Sequence[WindowTables | None]
"""One entry for each of the components' groups, which are those that share their mass and their potential."""


@cache
def idle_tables(real: Any, kind: Any) -> PassTables:
    """The tables of a pass that only copies."""

    def empty(ndim: int, of: Any) -> Array:
        return np.empty((0,) * ndim, of)

    drift = DriftTables(empty(2, int), empty(1, kind), empty(3, kind), empty(3, real), 1, empty(1, int), 0)
    potential, formula = (empty(3, real), empty(3, real)), (empty(2, int), empty(1, real))
    kick = KickTables(empty(2, float), *potential, *formula, 0, empty(3, real), empty(3, float))
    window = WindowTables(empty(2, real), empty(1, kind), empty(3, kind), empty(1, kind))
    return PassTables(drift, window, drift, kick, window, drift, drift)


def _work_lines(space: Space, tables: PassTables) -> Array:
    """This thread's work array, with room for a line and for any of the tables' sums."""
    lanes, kick = REGISTER_BYTES // tables.kick.constants.itemsize, tables.kick
    points = space.grid.size // 2 if space.grid.ndim == 1 else max(space.grid.shape)
    longest = max(points, len(tables.add.vectors), len(tables.contract.vectors))
    registers = max(2 * longest, kick.along.shape[1], FORMULA_POINTS * len(kick.constants))
    registers += -registers % 128 + 34  # rows that are a multiple of 4 kB apart would share their places in the cache
    return space.pool.reals("work lines", (LINES + space.components, lanes * registers))


class _Block(NamedTuple):
    """Some lines of a field, as one thread meets them.

    Attributes:
        place: Their index in the layout.
        origin: The number of the first.
        values: What Python functions work on. For columns it is a contiguous copy.
        homes, copies: Each group's lines in the field, and in `values`.
    """

    place: Index
    origin: int
    values: Array
    homes: list[Array]
    copies: list[Array]


_InPython = Callable[[_Block], None]
_Stage = tuple[str, Sequence[Any]] | _InPython
"""A field of `PassTables` with each group's value for it, or else a function of a block."""


class Pass:
    """The passes over a field in one layout. `groups` are the runs of components that one call can take together."""

    def __init__(self, field: Field, layout: Layout, groups: Sequence[slice]) -> None:
        self.layout, self._groups, space = layout, groups, field.space
        self._members = [range(space.components)[group] for group in groups]
        self._space, self._idle = space, idle_tables(space.real, space.kind)
        self._homes = np.moveaxis(field.modes, 1, -1) if layout.turned else field.values
        self._along = AxisDrifts(space, layout.axes[-1])
        self._across = AxisDrifts(space, 1) if len(field.inner) == 2 and not layout.turned else None
        self.is_compiled = all(own.is_compiled for own in (self._along, self._across) if own)
        self._nothing = as_lines(layout.nothing[None])
        self._blocks: dict[tuple[int, bool], dict[int, _Block]] = {}
        # With nothing to do in Python, blocks need not fit the cache, and serve only to share the work among threads.
        share = prod(layout.shape) // (4 * space.pool.threads)
        self._shares = arrays.blocks(layout.shape, points=share, multiple=MOST_LANES if len(layout.shape) == 2 else 1)
        if space.pool.threads == 1:
            self._shares = [layout.whole]

    def _block(self, number: int, is_small: bool) -> _Block:
        known = self._blocks.setdefault((get_ident(), is_small), {})
        if number not in known:
            index = (self.layout.blocks if is_small else self._shares)[number]
            homes = values = self._homes[:, *index]
            if self.layout.turned and is_small:
                room = self._space.pool.dense("columns", (len(homes), prod(arrays.padded(homes.shape[1:]))))
                values = arrays.stacked(room, homes.shape[1:])
            origin = index[0].start * prod(self.layout.shape[1:-1]) + (index[1].start if index[1:] else 0)
            known[number] = _Block(
                index, origin, values, *([as_lines(own[group]) for group in self._groups] for own in (homes, values))
            )
        return known[number]

    def _drifting(self, name: str, axis: AxisDrifts | None, drift: Drift | None) -> list[_Stage]:
        if not (axis and drift):
            return []
        if axis.is_compiled:
            return [(name, [axis.tables([drift], members) for members in self._members])]

        def by_library(block: _Block) -> None:
            for c, values in enumerate(block.values):
                lines, origin = (
                    values.reshape(1, 1, -1) if values.ndim == 1 else as_lines(values[None])[0],
                    block.origin,
                )
                if axis is self._across:
                    lines, origin = lines.swapaxes(1, 2), origin // lines.shape[1] * lines.shape[2]
                axis.by_library(drift, c, lines, origin)

        return [by_library]

    def run(
        self,
        before: Drift | None,
        kick: tuple[KickBatch, int] | Work | None = None,
        after: Drift | None = None,
        add: Windows = (),
        contract: Windows = (),
    ) -> None:
        """Take one pass. `kick` is a batch of compiled kicks with the number of the wanted one, or else a function."""
        stages = self._drifting("across_before", self._across, before)
        stages += [("add", add)] if add else []
        stages += self._drifting("before", self._along, before)
        batch, step = kick if isinstance(kick, tuple) else (None, 0)
        if batch:
            stages.append(("kick", [batch.tables]))
        elif callable(kick):
            stages.append(lambda block: kick(block.values, block.place, 1.0))
        stages += [("contract", contract)] if contract else []
        stages += self._drifting("after", self._along, after) + self._drifting("across_after", self._across, after)
        parts = self._joined(stages)
        rest: Any = batch.rest(step) if batch and batch.fixed is None else None
        is_small = bool(rest) or any(map(callable, parts))

        def visit(number: int) -> None:
            block, fixed, scaled = self._block(number, is_small), self._nothing, self._nothing[0]
            if batch:
                scaled = as_lines(batch.scaled[None, *block.place])[0]
                fixed = as_lines(rest(block.place)[None] if batch.fixed is None else batch.fixed[:, *block.place])
            for turn, part in enumerate(parts):
                if callable(part):
                    part(block)
                    continue
                sources = block.homes if turn == 0 else block.copies
                targets = block.homes if turn == len(parts) - 1 else block.copies
                for source, target, tables in zip(sources, targets, part):
                    one_pass = source, target, fixed, scaled, block.origin, tables
                    take_passes(_work_lines(self._space, tables), one_pass, None, step, step + 1)

        self._space.pool.each(visit, range(len(self.layout.blocks if is_small else self._shares)))

    def _joined(self, stages: list[_Stage]) -> list[list[PassTables] | _InPython]:
        """Join the compiled stages that follow each other into one call for each group."""
        if self.layout.turned and any(map(callable, stages)):  # the loop copies columns out and back in
            stages = [("add", [None] * len(self._groups)), *stages, ("contract", [None] * len(self._groups))]
        parts: list[Any] = []
        for in_python, run in groupby(stages, callable):
            found: list[Any] = list(run)
            if not in_python:
                given = [{name: own[c] for name, own in found if own[c]} for c in range(len(self._groups))]
                found = [[self._idle._replace(**own) for own in given]]
            parts += found
        return parts

    def for_many(self, before: Sequence[Drift | None], batch: KickBatch | None, after: Sequence[Drift | None]) -> Any:
        """Describe some passes of one group for `take_many`. Each has a drift or None on either side of its kick."""
        given: dict[str, Any] = {"kick": batch.tables} if batch else {}
        for name, drifts in (("before", before), ("after", after)):
            if any(drifts):
                given[name] = self._along.tables(drifts, self._members[0])
                if self._across:
                    given[f"across_{name}"] = self._across.tables(drifts, self._members[0])
        lines, fixed, scaled = as_lines(self._homes), self._nothing, self._nothing
        if batch and batch.fixed is not None:
            fixed, scaled = as_lines(batch.fixed), as_lines(batch.scaled[None])
        return lines, lines, fixed, scaled[0], 0, self._idle._replace(**given)


def take_many(space: Space, first: Any, second: Any, count: int) -> None:
    """Take that many passes in one compiled call, of two kinds in turn unless `second` is None."""
    rooms = [_work_lines(space, own[-1]) for own in (first, second) if own]
    take_passes(max(rooms, key=np.size), first, second, 0, count)


def take_once(space: Space, source: Array, target: Array, potential: Array, origin: int, tables: PassTables) -> None:
    """Take one pass over some lines [component, i, line, j], with a potential that is a whole array of that form."""
    take_passes(_work_lines(space, tables), (source, target, potential, potential[0], origin, tables), None, 0, 1)


class Midway:
    """Drifts along y on pencils, where y is whole only on the way between rows and columns."""

    def __init__(self, space: Space) -> None:
        self._space, self._drifts = space, AxisDrifts(space, 1)

    def drift(self, drift: Drift, field: Array) -> None:
        """`field` is indexed [component, x, y, z]."""
        for c, values in enumerate(field):
            tables = self._drifts.tables([drift], range(c, c + 1)) if self._drifts.is_compiled else None
            self._space.pool.each(partial(self._planes, drift, c, values, tables), arrays.blocks(values.shape))

    def _planes(self, drift: Drift, component: int, values: Array, drifts: DriftTables | None, rows: Index) -> None:
        space, lines, origin = self._space, values[rows].swapaxes(1, 2), rows[0].start * values.shape[2]
        if drifts is None:
            self._drifts.by_library(drift, component, lines, origin)
            return
        tables = idle_tables(space.real, space.kind)._replace(before=drifts)
        take_once(space, lines[None], lines[None], space.no_potential[None], origin, tables)
