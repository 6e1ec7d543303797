"""Compiled loops for effective walls. Lengths are in cells, and a wall is one row of numbers.

A depth is the signed distance behind a wall's edge. A stiffness is κ/h² along the edge's normal.
"""

import math
from typing import Any

import numba
import numpy as np

from pgpe.arrays import Array
from pgpe.fields.compiling import REAL, kernel, row

BOX, SPHERE, ELLIPSOID, CYLINDER, TABLE = range(5)
# The places in a wall's row. Those of the second line are each the first of three, one per axis.
KIND, SIDE, HEIGHT, SHARE, PROFILE, OFFSET, SECOND, CLIPPED, LEVEL_ROWS, PLAIN, TURNED, AXIAL = range(12)
MIDDLE, PERIOD, HALF, NODES, LOW, HIGH, STIFFNESS, PIVOT, MATRIX, _, _, WIDTH = range(12, 48, 3)

_WALLS, _LINE = "float64[:, ::1], float32[::1]", "float64[::1]"
_OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}, "forceinline": True, "_nrt": False}
_helper: Any = numba.njit(**_OPTIONS)
"""A part of a loop. It counts no references to its arrays, which would cost more than its arithmetic."""


@_helper
def _stiffness(wall: Array, a: float, b: float, c: float) -> float:
    """Give κ/h² along a normal with these components, which may have any length."""
    a, b, c = a * a, b * b, c * c
    return (a * wall[STIFFNESS] + b * wall[STIFFNESS + 1] + c * wall[STIFFNESS + 2] + 1e-200) / (a + b + c + 1e-200)


@_helper
def _crease(u: float) -> float:
    """Give what smoothing by the cubic kernel of Keys (IEEE Trans. ASSP 29 (1981) 1153) adds to |u|, for 0 ≤ u < 2.

    The depth has a crease along a corner's diagonal. Smoothed, it sums alike wherever the grid's points fall.
    """
    if u < 1:
        return 7 / 30 - u + u**2 - 5 / 12 * u**4 + 3 / 20 * u**5
    return (2 - u) ** 5 / 20 - (2 - u) ** 4 / 12


@_helper
def _box(wall: Array, a: float, b: float, c: float) -> tuple[float, float]:
    """Give a box's depth and stiffness, from how far the point lies beyond each pair of faces.

    The normal turns gradually near a corner.
    """
    most = max(a, b, c)
    shift = min(most - 1, 0.0)
    stiffness = _stiffness(wall, max(a - shift, 0.0), max(b - shift, 0.0), max(c - shift, 0.0))
    beyond = most if most <= 0 else math.sqrt(max(a, 0.0) ** 2 + max(b, 0.0) ** 2 + max(c, 0.0) ** 2)
    apart = most - max(min(a, b), min(max(a, b), c))
    if apart < 2 and beyond < 1:
        beyond += min(1 - beyond, 1.0) * _crease(apart) / 2
    return -beyond, stiffness


@_helper
def _ellipsoid(
    wall: Array, radii: tuple[float, float, float], x: float, y: float, z: float, reach: float
) -> tuple[float, float]:
    """Give an ellipsoid's depth and stiffness.

    Its nearest point is r²·p/(r² + s) on each axis, with s from Newton's method on 1/‖r·p/(r² + s)‖ = 1.
    """
    a, b, c = radii
    x, y, z = max(abs(x), 1e-6), max(abs(y), 1e-6), max(abs(z), 1e-6)
    least = min(a, b, c)
    bound = least * (1 - math.sqrt((x / a) ** 2 + (y / b) ** 2 + (z / c) ** 2))
    if abs(bound) > reach:
        return bound, 1.0
    s = max(a * (x - a), b * (y - b), c * (z - c))
    for _ in range(50):
        f, g, h = 1 / (a * a + s), 1 / (b * b + s), 1 / (c * c + s)
        u, v, w = (a * x * f) ** 2, (b * y * g) ** 2, (c * z * h) ** 2
        change = (u + v + w) * (math.sqrt(u + v + w) - 1) / (u * f + v * g + w * h)
        s += change
        if change < 1e-7 * (least * least + s):
            break
    x, y, z = x / (a * a + s), y / (b * b + s), z / (c * c + s)
    return -s * math.sqrt(x * x + y * y + z * z), _stiffness(wall, x, y, z)


@_helper
def _cylinder(wall: Array, x: float, y: float, z: float, reach: float) -> tuple[float, float]:
    """Give a cylinder's depth and stiffness. Its side and its ends meet as two faces of a box do.

    Where the cells are not square, its section is an ellipse when it is measured in cells.
    """
    a, b, c, axis = wall[HALF], wall[HALF + 1], wall[HALF + 2], int(wall[AXIAL])
    if axis == 0:
        beyond_end, (depth, of_side) = abs(x) - a, _ellipsoid(wall, (max(b, c), b, c), 0.0, y, z, reach)
    elif axis == 1:
        beyond_end, (depth, of_side) = abs(y) - b, _ellipsoid(wall, (a, max(a, c), c), x, 0.0, z, reach)
    else:
        beyond_end, (depth, of_side) = abs(z) - c, _ellipsoid(wall, (a, b, max(a, b)), x, y, 0.0, reach)
    shift = min(max(-depth, beyond_end) - 1, 0.0)
    side, end = max(-depth - shift, 0.0) ** 2, max(beyond_end - shift, 0.0) ** 2
    return _box(wall, -depth, beyond_end, -1e9)[0], (side * of_side + end * wall[STIFFNESS + axis]) / (side + end)


@_helper
def _node(wall: Array, axis: int, x: float) -> tuple[int, float, float]:
    """The table's node before x, the fraction of the way to the next, and how far x lies beyond the table."""
    half, last = wall[HALF + axis], wall[NODES + axis] - 1
    place = (min(max(x, -half), half) + half) * (last / (2 * half))
    before = max(min(int(place), int(last) - 1), 0)
    return before, place - before, max(abs(x) - half, 0.0)


@_helper
def _plane(tables: Array, at: int, stride: int, f: float, g: float) -> float:
    near = tables[at] + g * (np.float64(tables[at + 1]) - tables[at])
    far = tables[at + stride] + g * (np.float64(tables[at + stride + 1]) - tables[at + stride])
    return near + f * (far - near)


@_helper
def _table(wall: Array, tables: Array, x: float, y: float, z: float) -> tuple[float, float]:
    """Interpolate the depth and the stiffness linearly in a table, which has two nodes or more on its first and last
    axes.
    """
    (i, f, a), (j, g, b), (k, h, c) = _node(wall, 0, x), _node(wall, 1, y), _node(wall, 2, z)
    rows, columns = int(wall[NODES + 1]), int(wall[NODES + 2])
    at, stride = int(wall[OFFSET]) + (i * rows + j) * columns + k, rows * columns
    depth, stiffness = _plane(tables, at, stride, f, h), wall[STIFFNESS]
    if g:
        depth += g * (_plane(tables, at + columns, stride, f, h) - depth)
    second = int(wall[SECOND])
    if second:
        stiffness = _plane(tables, at + second, stride, f, h)
        if g:
            stiffness += g * (_plane(tables, at + second + columns, stride, f, h) - stiffness)
    return -math.sqrt(depth * depth + a * a + b * b + c * c) if a + b + c else depth, stiffness


@_helper
def _relative(wall: Array, axis: int, x: float) -> float:
    """The place within the nearest periodic copy. A period of 0 means that the axis does not matter."""
    x, period = x - wall[MIDDLE + axis], wall[PERIOD + axis]
    if not period:
        return 0.0
    return x - period * np.rint(x / period) if abs(x) > period / 2 else x


@_helper
def _turned(wall: Array, axis: int, p: float, q: float, r: float) -> float:
    """The place along one of the body's own axes."""
    first = MATRIX + 3 * axis
    return wall[first] * p + wall[first + 1] * q + wall[first + 2] * r - wall[PIVOT + axis]


@_helper
def _depth(wall: Array, tables: Array, x: float, y: float, z: float, reach: float) -> tuple[float, float]:
    """The depth and the stiffness. Beyond `reach`, the depth may come out too near to zero."""
    p, q, r = _relative(wall, 0, x), _relative(wall, 1, y), _relative(wall, 2, z)
    if wall[TURNED]:
        p, q, r = _turned(wall, 0, p, q, r), _turned(wall, 1, p, q, r), _turned(wall, 2, p, q, r)
    if wall[KIND] == BOX:
        depth, stiffness = _box(wall, abs(p) - wall[HALF], abs(q) - wall[HALF + 1], abs(r) - wall[HALF + 2])
    elif wall[KIND] == SPHERE:
        radius, stiffness = min(wall[HALF], wall[HALF + 1], wall[HALF + 2]), wall[STIFFNESS]
        depth = radius - math.sqrt(p * p + q * q + r * r)
    elif wall[KIND] == ELLIPSOID:
        depth, stiffness = _ellipsoid(wall, (wall[HALF], wall[HALF + 1], wall[HALF + 2]), p, q, r, reach)
    elif wall[KIND] == CYLINDER:
        depth, stiffness = _cylinder(wall, p, q, r, reach)
    else:
        depth, stiffness = _table(wall, tables, p, q, r)
    if wall[CLIPPED]:
        p, q = max(wall[LOW] - x, x - wall[HIGH]), max(wall[LOW + 1] - y, y - wall[HIGH + 1])
        within, across = _box(wall, p, q, max(wall[LOW + 2] - z, z - wall[HIGH + 2]))
        if within < depth:
            depth, stiffness = within, across
    return wall[SIDE] * depth, stiffness


@kernel(f"{_WALLS}, {_LINE}, {_LINE}, {_LINE}")
def depths(walls: Array, tables: Array, x: Array, y: Array, z: Array) -> Array:
    """The greatest depth among the walls, at each of some points."""
    out = np.full(len(x), -np.inf)
    for wall in walls:
        for k in range(len(x)):
            out[k] = max(out[k], _depth(wall, tables, x[k], y[k], z[k], np.inf)[0])
    return out


@_helper
def _response(response: Array, place: float, height: float, top: float, memory: Array) -> float:
    """U at a fractional column of its table. `memory` keeps what follows from the last height."""
    if height <= 0:
        return height * _response_row(response, 0, place)
    if height != memory[0]:
        root, ratio = math.sqrt(height), min(height / top, top / height)
        memory[0], memory[1] = height, (len(response) - 1) / (1 + 2 / root)
        memory[2] = min(height, top) / math.sqrt(math.sqrt(math.sqrt(1 + ratio**8)))
    before = min(int(memory[1]), len(response) - 2)
    lower = _response_row(response, before, place)
    return memory[2] * (lower + (memory[1] - before) * (_response_row(response, before + 1, place) - lower))


@_helper
def _response_row(response: Array, which: int, place: float) -> float:
    k = min(int(place), response.shape[1] - 2)
    return response[which, k] + (place - k) * (response[which, k + 1] - response[which, k])


@_helper
def _paint_plain(
    out: Array, base: Array, span: tuple[int, int], wall: Array, tables: Array, place: Any, line: Array, reach: float
) -> None:
    """What `paint` does where one plain wall stands alone: a sphere or a flat table, with one height and stiffness.

    `line` is its potential against the depth. All that stays the same along the row is found once.
    """
    (k, stop), (x, y, z), columns = span, place, (len(line) - 2) / (2 * reach)
    p, q, is_table = _relative(wall, 0, x), _relative(wall, 1, y), wall[KIND] == TABLE
    side, middle, period, half, nodes = wall[SIDE], wall[MIDDLE + 2], wall[PERIOD + 2], wall[HALF + 2], wall[NODES + 2]
    across, at, f, per_cell, turns = p * p + q * q, 0, 0.0, (nodes - 1) / (2 * half), 1 / period
    if is_table:
        i, f, a = _node(wall, 0, p)
        across, at = a * a, int(wall[OFFSET]) + i * int(nodes)
    while k < stop:
        r = z + k - middle
        r -= period * np.rint(r * turns)
        if is_table:
            node, beyond = (min(max(r, -half), half) + half) * per_cell, across + max(abs(r) - half, 0.0) ** 2
            before = min(int(node), int(nodes) - 2)
            depth = _plane(tables, at + before, int(nodes), f, node - before)
            depth = side * (-math.sqrt(depth * depth + beyond) if beyond else depth)
        else:
            depth = side * (half - math.sqrt(across + r * r))
        if abs(depth) < reach + 2:
            column = (min(max(depth, -reach), reach) + reach) * columns
            low, high = line[np.uintp(int(column))], line[np.uintp(int(column) + 1)]
            out[np.uintp(k)] = base[np.uintp(k)] + low + (column - int(column)) * (high - low)
            k += 1
        else:
            level, end = line[len(line) - 1] if depth > 0 else 0.0, min(stop, k + 1 + int(abs(depth) - reach))
            for m in range(np.uintp(k), np.uintp(end)):
                out[m] = base[m] + level
            k = end


@_helper
def _fill_line(line: Array, response: Array, height: float, top: float, factor: float, memory: Array) -> None:
    """A multiple of U at each column of its table, with the last one repeated."""
    line[-1] = factor * _response(response, response.shape[1] - 1, height, top, memory)
    before = min(int(memory[1]), len(response) - 2)
    weight, factor = memory[1] - before, factor * memory[2]
    for m in range(response.shape[1]):
        line[m] = factor * (response[before, m] + weight * (response[before + 1, m] - response[before, m]))


@kernel(
    f"{REAL}, {REAL}, {REAL}, {_LINE}, {_LINE}, float64, {_WALLS}, intp, double[:, :, :, :], "
    "float64[:, ::1], float64, float64, float64"
)
def paint(
    out: Array,
    base: Array,
    others: Array,
    x: Array,
    y: Array,
    z: float,
    walls: Array,
    tables: Array,
    leading: int,
    profiles: Array,
    response: Array,
    reach: float,
    top: float,
    stiffest: float,
) -> None:
    """out ← base − others + the walls' potential, where `others` is that of all but the `leading` walls.

    Rows start at `z`. Where walls overlap they count from the deepest on, each for what its height adds
    to those before it, so hard walls give their union. A depth changes by at most one from point to
    point, which tells for how many points it can be left alone.
    """
    count, length, columns = len(walls), out.shape[2], (response.shape[1] - 1) / (2 * reach)
    depth, stiffness, memory = np.empty(count), np.empty(count), np.zeros((2, 3))
    until, order = np.empty(count, np.intp), np.empty(count, np.intp)
    lines = np.empty((leading, response.shape[1] + 1))
    for n in range(leading):
        if walls[n, PLAIN]:
            _fill_line(lines[n], response, walls[n, HEIGHT] / stiffest, top, walls[n, SHARE] * stiffest, memory[0])
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            o, b, rest = row(out, i, j), row(base, i, j), row(others, i, j)
            until[:], k = 0, 0
            while k < length:
                stop, near = length, 0
                for n in range(count):
                    if n == leading and not near:
                        break
                    if until[n] <= k:
                        wall = walls[n]
                        depth[n], stiffness[n] = _depth(wall, tables, x[i], y[j], z + k, reach)
                        until[n] = k + 1 + int(min(max(abs(depth[n]) - reach, 0.0), length))
                        if wall[PROFILE] >= 0 and depth[n] > -reach:
                            until[n] = k + 1
                        elif wall[LEVEL_ROWS]:
                            until[n] = length
                    stop = min(stop, until[n])
                    if depth[n] > -reach:
                        m = near
                        while m and depth[order[m - 1]] < depth[n]:
                            order[m], m = order[m - 1], m - 1
                        order[m], near = n, near + 1
                n = order[0] if near else 0
                if walls[n, PLAIN] and (near == 1 or count == 1):
                    until[n] = length
                    stop = min(until.min(), length)
                    _paint_plain(o, b, (k, stop), walls[n], tables, (x[i], y[j], z), lines[n], reach)
                    until[n] = k = stop
                    continue
                total, before = 0.0, 0.0
                for m in range(near):
                    n = order[m]
                    d, height = min(depth[n], reach), walls[n, HEIGHT]
                    if walls[n, PROFILE] >= 0:
                        height *= profiles[int(walls[n, PROFILE]), i, j, k]
                    # Deep inside there is no normal, and the plateau is the same for all.
                    scale = stiffness[n] + (stiffest - stiffness[n]) * max(d - 1.5, 0.0) / (reach - 1.5)
                    scale = stiffest if d == reach else scale
                    value = _response(response, (d + reach) * columns, (before + height) / scale, top, memory[0])
                    if before:
                        value -= _response(response, (d + reach) * columns, before / scale, top, memory[1])
                    total += walls[n, SHARE] * scale * value
                    before += height
                    if before == np.inf:
                        break
                if near:
                    for m in range(np.uintp(k), np.uintp(stop)):
                        o[m] = b[m] - rest[m] + total
                else:
                    for m in range(np.uintp(k), np.uintp(stop)):
                        o[m] = b[m]
                k = stop
