"""Put the effective walls' potential on blocks of the grid, and find how deep any points lie in them.

This file describes each wall as one row of numbers, which the compiled loops of `loops.py` then evaluate.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import product
from math import cos, inf, sin

import numpy as np

from pgpe.arrays import Array, Index, cut, spread
from pgpe.fields.compiling import prepare
from pgpe.fields.grid import Grid
from pgpe.fields.kernels import lift
from pgpe.potentials.shape import Shape
from pgpe.walls import loops as compiled
from pgpe.walls import response
from pgpe.walls.loops import HALF, HIGH, LOW, MIDDLE, NODES, PERIOD, STIFFNESS
from pgpe.walls.outlines import Outline, Tabulated
from pgpe.walls.terms import Wall

PaintBlock = Callable[[Array, Array, Array, Index], None]
"""Given out, base, others and the block that these hold, does what the loop `paint` describes."""

_SLOTS = ([2], [0, 2], [0, 1, 2])
"""Where the axes of a grid go among the loops' three."""
_TURNED_SLOTS = ([2], [2, 0], [2, 0, 1])
_NO_PROFILES = np.empty((0, 0, 0, 0))


class Painter:
    """Evaluates some walls on a grid. If `turned`, the blocks are columns, with x last."""

    def __init__(self, grid: Grid, walls: Sequence[Wall], turned: bool = False) -> None:
        prepare()
        self._grid, self._kinetic, self._slots = (
            grid,
            walls[0].kinetic,
            (_TURNED_SLOTS if turned else _SLOTS)[grid.ndim - 1],
        )
        self.fixed = [wall for wall in walls if not wall.changes]
        self.changing = [wall for wall in walls if wall.changes]
        self._stiffest = self._kinetic / min(spacing for wall in walls for spacing in wall.outline.spacings) ** 2
        self._tables = np.empty(0, np.float32)
        self._templates: dict[Wall, tuple[Outline, Array]] = {}

    @cached_property
    def turned(self) -> "Painter":
        return Painter(self._grid, self.fixed + self.changing, turned=True)

    def _template(self, wall: Wall, outline: Outline) -> Array:
        """Fill in the part of a wall's row that never changes."""
        row = np.zeros(compiled.WIDTH)
        slots, (middle, half) = np.take(self._slots, outline.axes), outline.frame
        stiffnesses = self._kinetic / outline.spacings**2
        even = np.ptp(stiffnesses) < 1e-9 * stiffnesses[0]
        row[[compiled.SIDE, compiled.PROFILE]] = -1 if outline.placement.outside else 1, -1
        row[compiled.LEVEL_ROWS], row[compiled.CLIPPED] = 2 not in slots, not outline.placement.wraps
        row[STIFFNESS : STIFFNESS + 3], row[HALF : HALF + 3] = stiffnesses[0], half.max()
        row[LOW : LOW + 3], row[HIGH : HIGH + 3] = -inf, inf
        if isinstance(outline, Tabulated):
            row[[compiled.KIND, compiled.OFFSET]] = compiled.TABLE, len(self._tables)
            tables = [outline.depths] + ([] if even else [np.tensordot(stiffnesses, outline.normals(), 1)])
            ordered = np.transpose(tables, (0, *np.argsort(slots) + 1))
            lifted = np.expand_dims(ordered, [1 + slot for slot in range(3) if slot not in slots])
            row[NODES : NODES + 3] = nodes = np.maximum(lifted.shape[1:], [2, 1, 2])
            row[compiled.SECOND] = 0 if even else nodes.prod()
            self._tables = np.append(self._tables, np.broadcast_to(lifted, (len(tables), *nodes)).astype(np.float32))
        elif outline.cylinder_axis is not None:
            row[[compiled.KIND, compiled.AXIAL]] = compiled.CYLINDER, self._slots[outline.cylinder_axis]
        elif outline.round:
            row[compiled.KIND] = compiled.SPHERE if even and np.ptp(half) < 1e-9 * half[0] else compiled.ELLIPSOID
        else:
            row[compiled.KIND], row[HALF : HALF + 3] = compiled.BOX, inf
        for first, values in ((MIDDLE, middle), (HALF, half), (PERIOD, outline.periods), (STIFFNESS, stiffnesses)):
            row[first + slots] = values
        simple = row[compiled.KIND] == compiled.SPHERE or (row[compiled.KIND] == compiled.TABLE and 1 not in slots)
        stiff = stiffnesses.min() > self._stiffest * (1 - 1e-14)
        row[compiled.PLAIN] = simple and stiff and 2 in slots and outline.placement.wraps and not wall.profiled
        return row

    def _pose(self, row: Array, outline: Outline, body: Shape, angle: float) -> None:
        """Turn and resize a wall's row. Along each of the body's axes, lengths count in the cells that a wave crosses
        that way.
        """
        slots, normals = np.take(self._slots, outline.axes), np.eye(len(outline.axes))
        if angle:
            normals[:2, :2] = [cos(angle), sin(angle)], [-sin(angle), cos(angle)]
        normals *= outline.spacings
        spacings, matrix = np.sqrt((normals**2).sum(1)), row[compiled.MATRIX :].reshape(3, 3)
        if row[compiled.KIND] != compiled.TABLE:
            half = np.array([high for _, high in body.intervals]) / spacings
            if outline.round:
                row[HALF : HALF + 3] = half.max()
                same = row[compiled.KIND] == compiled.SPHERE and np.ptp(half) < 1e-9 * half[0]
                row[compiled.KIND] = compiled.SPHERE if same else compiled.ELLIPSOID
            row[HALF + slots], row[STIFFNESS + slots] = half, self._kinetic / spacings**2
        row[compiled.PLAIN] *= row[compiled.KIND] == compiled.SPHERE
        row[compiled.TURNED], matrix[slots[:, None], slots] = 1, normals / spacings[:, None]
        row[compiled.PIVOT + slots], row[MIDDLE + slots] = row[MIDDLE + slots], 0

    def _forget_old_frames(self, t: float) -> None:
        if any(wall.outline.at(t) is not outline for wall, (outline, _) in self._templates.items()):
            self._templates, self._tables = {}, np.empty(0, np.float32)

    def _rows(self, wall: Wall, t: float) -> list[Array]:
        if not (share := wall.share(t)):
            return []
        if wall not in self._templates:
            self._templates[wall] = (outline := wall.outline.at(t)), self._template(wall, outline)
        row, axes = self._templates[wall][1].copy(), self._grid.axes
        if wall.outline.pose:
            self._pose(row, wall.outline, *wall.outline.pose(t))
        row[compiled.HEIGHT], row[compiled.SHARE] = wall.rise * wall.amplitude(t), share
        row[compiled.PLAIN] *= row[compiled.HEIGHT] > 0
        for i in wall.outline.axes:
            row[MIDDLE + self._slots[i]] += (wall.center[i](t) - axes[i].lower) / axes[i].spacing
        return [row] if wall.outline.placement.wraps else self._cut(wall, row)

    def _cut(self, wall: Wall, row: Array) -> list[Array]:
        """Return the rows of a wall that does not wrap. It ends at the box's faces, but is felt from beyond."""
        shifts = []
        for i in wall.outline.axes:
            slot, points = self._slots[i], self._grid.shape[i]
            row[LOW + slot], row[HIGH + slot] = 0, points
            low, high = (row[MIDDLE + slot] + side * row[HALF + slot] for side in (-1, 1))
            if high <= 0 or low >= points:
                return [row] * wall.outline.placement.outside
            seen = [points] * int(low < response.REACH) + [-points] * int(high > points - response.REACH)
            shifts.append([(slot, shift) for shift in (0, *seen)])
        if wall.outline.placement.outside:
            return [row]
        copies = []
        for combination in product(*shifts):
            copies.append(copy := row.copy())
            for slot, shift in combination:
                copy[[MIDDLE + slot, LOW + slot, HIGH + slot]] += shift
        return copies

    def _depths(self, rows: Sequence[Array], points: Sequence[Array]) -> Array:
        cells, shape = np.zeros((3, np.broadcast(*points).size)), np.broadcast(*points).shape
        for slot, axis, x in zip(self._slots, self._grid.axes, points):
            cells[slot].reshape(shape)[...] = (x - axis.lower) / axis.spacing
        return compiled.depths(np.reshape(rows, (-1, compiled.WIDTH)), self._tables, *cells).reshape(shape)

    def depths(self, points: Sequence[Array], t: float) -> Array:
        """How many cells deep each point lies in a wall; negative before it. The coordinates must broadcast."""
        self._forget_old_frames(t)
        return self._depths([row for wall in self.changing + self.fixed for row in self._rows(wall, t)], points)

    def _heights(self, wall: Wall, rows: list[Array], mesh: Sequence[Array], t: float) -> Array:
        """The wall's profile. Where it has no value before the edge, that from just behind the edge is taken."""
        assert wall.profiled
        profiled, axes = wall.profiled, self._grid.axes

        def at(points: Sequence[Array]) -> Array:
            position = [x - c for x, c in zip(points, wall.position(t))]
            for i, span in zip(profiled.bounded, profiled.intervals):
                position[i] = position[i] - axes[i].length * np.rint((position[i] - sum(span) / 2) / axes[i].length)
            return np.array(profiled.profile(position))

        values = at(mesh)
        if (missing := ~np.isfinite(values)).any():
            points = np.array([np.broadcast_to(x, values.shape)[missing] for x in mesh])
            depths, steps = self._depths(rows, list(points)), np.diag([axis.spacing for axis in axes])[..., None]
            inward = sum(s * (self._depths(rows, list(points + 1e-3 * s)) - depths) / 1e-3 for s in steps)
            values[missing] = np.nan_to_num(at(list(points + inward * np.maximum(0.25 - depths, 0.25))), posinf=1e300)
        return values

    def brush(self, index: Index, t: float, leading: Sequence[Wall], others: Sequence[Wall] = ()) -> PaintBlock | None:
        """Return the function that paints the walls on blocks of the grid's part at `index`.

        It is None if no `leading` wall acts at this time. The `others` matter only where they overlap those.
        """
        self._forget_old_frames(t)
        found = {wall: rows for wall in leading if (rows := self._rows(wall, t))}
        if not (count := sum(map(len, found.values()))):
            return None
        found |= {wall: rows for wall in others if (rows := self._rows(wall, t))}
        profiled = [wall for wall in found if wall.profiled]
        for slot, wall in enumerate(profiled):
            for row in found[wall]:
                row[compiled.PROFILE] = slot
        walls = np.array([row for rows in found.values() for row in rows])
        return partial(self._painting(index, count, {wall: found[wall] for wall in profiled}, t), walls)

    def brushes(self, index: Index, instants: Sequence[float]) -> Callable[[int], PaintBlock | None]:
        """Return the function that gives `brush` for the changing walls, from the number of one of these instants.

        If those walls only move, the rows of all instants are made at once.
        """
        walls = self.changing + self.fixed
        is_rigid = not any(wall.outline.changes or wall.profiled or wall.share.varies for wall in walls)
        if len(instants) == 1 or not is_rigid or not all(wall.outline.placement.wraps for wall in walls):
            return lambda step: self.brush(index, instants[step], self.changing, self.fixed)
        rows = np.tile([self._rows(wall, instants[0])[0] for wall in walls], (len(instants), 1, 1))
        for number, wall in enumerate(self.changing):
            for i in wall.outline.axes:
                axis, slot = self._grid.axes[i], MIDDLE + self._slots[i]
                middle = 0 if wall.outline.pose else self._templates[wall][1][slot]
                rows[:, number, slot] = middle + (wall.center[i].over(instants) - axis.lower) / axis.spacing
        paint = self._painting(index, len(self.changing), {}, instants[0])
        return lambda step: partial(paint, rows[step])

    def _painting(self, index: Index, count: int, profiled: dict[Wall, list[Array]], t: float) -> Callable[..., None]:
        """Return a `PaintBlock` that first takes the walls' rows. The first `count` of those are the leading ones."""
        lines = [np.zeros(1)] * 3
        for slot, part in zip(self._slots, index):
            lines[slot] = np.arange(part.start, part.stop, dtype=float)
        order = np.argsort(self._slots)
        fixed = (self._tables, count)
        constants = (response.table(), response.REACH, response.TOP, self._stiffest)

        def paint(walls: Array, out: Array, base: Array, rest: Array, rows: Index) -> None:
            profiles, (x, y) = _NO_PROFILES, cut(lines[:2], rows if len(index) > 1 else ())
            if profiled:
                placed = spread(cut([self._grid.axes[i].coordinates[index[i]] for i in order], rows))
                mesh = [placed[i] for i in np.argsort(order)]
                profiles = np.array([lift(self._heights(wall, own, mesh, t)) for wall, own in profiled.items()])
            arrays = lift(out), lift(base), lift(rest)
            compiled.paint(*arrays, x, y, lines[2][0], walls, *fixed, profiles, *constants)

        return paint
