"""Follow a stationary state as one number p of its equation changes, around any folds.

Each step goes along the branch's tangent, and Newton's method brings it back. Where p changes fastest, p is held
meanwhile. Elsewhere the state's part along the tangent is held and p is free, which keeps the system regular at a fold.
This is arclength continuation with a local parameter (Rheinboldt and Burkardt, ACM Trans. Math. Softw. 9 (1983) 215).
A fold lies where the tangent's p changes sign, and is located by regula falsi.

Lengths along the branch count p by the range that is asked for, and ψ by its greatest change over its peak.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import hypot

from pgpe.arrays import Array
from pgpe.errors import InputError, NumericalError
from pgpe.stationary.linearised import Linearised
from pgpe.stationary.newton import held_directions, inner_aim, solve, without

FIRST_STRIDE, _LONGEST, _SHORTEST = 0.04, 0.12, 1e-6
_MOST_STEPS = 9
_LEAST_COSINE = 0.9
"""A step is too long if the tangent turns by more than this. It might then have jumped to another branch."""
_TANGENT = 1e-6
"""How exactly the linear systems of a tangent are solved."""

EquationAt = Callable[[float, Array], tuple[Linearised, Array]]
"""From p and a state: the equation, and the state scaled to the masses that it holds."""


@dataclass(frozen=True)
class Point:
    """A stationary state at some p. The branch's tangent there is (`change`, `rate`), and has the length 1."""

    p: float
    psi: Array
    change: Array
    rate: float
    is_fold: bool = False


class Continuation:
    """The branch from the value `first` of p toward `last`. `stride` is the length of the next step."""

    def __init__(self, equation_at: EquationAt, first: float, last: float) -> None:
        self._equation_at, self._first, self._last = equation_at, first, last
        self._range, self.stride = abs(last - first), FIRST_STRIDE

    def _at(self, p: float, psi: Array) -> Linearised:
        equation, scaled = self._equation_at(p, psi)
        equation.move_to(scaled)
        return equation

    def _slope(self, p: float, equation: Linearised) -> Array:
        """∂F/∂p, by a difference toward the inside of the range, where the case is sure to be valid."""
        shift = (1e-7 * self._range + 1e-9 * abs(p)) * (1 if 2 * p < self._first + self._last else -1)
        other, scaled = self._equation_at(p + shift, equation.psi)
        return (other.evaluate(scaled)[0] - equation.residual) / shift

    @staticmethod
    def _direction(equation: Linearised, change: Array) -> Array:
        direction = without(equation, change.copy(), held_directions(equation))
        return direction / equation.norm(direction)

    def _bordered(self, p: float, equation: Linearised, given: Array, held: Array, aim: float) -> tuple[Array, float]:
        """Solve A·d + δp·∂F/∂p = given, for δp and a d that is orthogonal to `held`."""
        slope, image = self._slope(p, equation), equation.apply(held)
        own, per_p = (solve(equation, side, aim, [held]) for side in (given, -slope))
        dot = equation.dot
        step = (dot(held, given) - dot(image, own)) / (dot(held, slope) + dot(image, per_p))
        return own + step * per_p, step

    def _holds_p(self, point: Point) -> bool:
        return abs(point.rate) > 0.7 * self._range

    def _with_tangent(self, p: float, equation: Linearised, sense: float, before: Point | None = None) -> Point:
        """Find the tangent. It leads the way that `before` did; or without that, in the direction `sense` of p."""
        if before:
            held = self._direction(equation, before.change)
            change, rate = self._bordered(p, equation, -equation.apply(held), held, _TANGENT)
            change += held
        else:
            rate = 1 if sense > 0 else -1
            change = solve(equation, -rate * self._slope(p, equation), _TANGENT)
        length = hypot(rate / self._range, equation.largest(change) / equation.largest(equation.psi))
        return Point(p, equation.psi, change / length, rate / length)

    def first_point(self, psi: Array) -> Point:
        return self._with_tangent(self._first, self._at(self._first, psi), self._last - self._first)

    def _corrected(self, start: Point, stride: float, end: float | None = None) -> tuple[Point, int] | None:
        """Go that far along the tangent, or else to p = `end`, and back onto the branch. None if that fails.

        Returns the point, and the count of Newton's steps.
        """
        holds_p = end is not None or self._holds_p(start)
        stride = stride if end is None else (end - start.p) / start.rate
        p, psi = start.p + stride * start.rate if end is None else end, start.psi + stride * start.change
        predicted, earlier = psi, float("inf")
        for steps in range(_MOST_STEPS + 1):
            equation = self._at(p, psi)
            size = equation.size / equation.scale
            if size <= 1e-11 + equation.round_off / equation.scale or 0.5 * earlier < size <= 1e-8:
                break
            if steps == _MOST_STEPS or not size < 3 * earlier:
                return None
            aim, earlier = min(1e-2, inner_aim(equation)), size
            if holds_p:
                change, step = solve(equation, -equation.residual, aim), 0.0
            else:
                change, step = self._bordered(
                    p, equation, -equation.residual, self._direction(equation, start.change), aim
                )
            p, psi = p + step, equation.psi + change
            if not abs(step) < self._range / 4:
                return None
        point = self._with_tangent(p, equation, start.rate, None if holds_p else start)
        peak = equation.largest(point.psi)
        strayed = equation.largest(without(equation, point.psi - predicted, held_directions(equation))) / peak
        sizes = [equation.norm(own.change) for own in (start, point)]
        shares = [equation.largest(own.change) / peak for own in (start, point)]
        cosine = start.rate * point.rate / self._range**2
        cosine += shares[0] * shares[1] * equation.dot(start.change, point.change) / (sizes[0] * sizes[1] or 1)
        return (point, steps) if cosine > _LEAST_COSINE and strayed < abs(stride) + 1e-6 else None

    def _tried(self, start: Point, stride: float, end: float | None = None) -> tuple[Point, int] | None:
        try:
            return self._corrected(start, stride, end)
        except InputError:  # a step beyond the values that the key may have
            return None

    def _fold(self, start: Point, beyond: Point) -> Point | None:
        """Locate the fold that lies between a point and the next."""
        (low, at_low), (high, at_high) = (0.0, start.rate), (self.stride, beyond.rate)
        for _ in range(12):
            middle = (low * at_high - high * at_low) / (at_high - at_low)
            if not (found := self._tried(start, middle)):
                return None
            point = found[0]
            if point.rate**2 * (high - low) / abs(at_high - at_low) < 1e-9 * self._range:  # about twice p's error
                break
            if point.rate * at_low > 0:
                low, at_low = middle, point.rate
            else:
                high, at_high = middle, point.rate
        return Point(point.p, point.psi, point.change, point.rate, is_fold=True)

    def _end_within(self, before: float, after: float) -> float | None:
        """The end of the range that lies between two values of p, if one does."""
        ends = [end for end in (self._first, self._last) if end != before and (end - before) * (end - after) <= 0]
        return ends[0] if ends else None

    def _next(self, start: Point) -> tuple[list[Point], int] | None:
        """Try one step. Returns the new point, after any fold that it has passed, and the count of Newton's steps."""
        end = self._end_within(start.p, start.p + self.stride * start.rate) if self._holds_p(start) else None
        if not (found := self._tried(start, self.stride, end)):
            return None
        point, steps = found
        points = [self._fold(start, point), point] if start.rate * point.rate < 0 else [point]
        if not points[0]:
            return None
        if len(points) == 2 and (self._end_within(start.p, points[0].p), self._end_within(points[0].p, point.p)) != (
            None,
            None,
        ):
            return None  # a shorter step meets the fold and the end one at a time
        if end is None and (end := self._end_within(start.p, point.p)) is not None:
            return ([found[0]], steps) if (found := self._tried(start, self.stride, end)) else None
        return list(filter(None, points)), steps

    def has_ended(self, point: Point) -> bool:
        return point.p == self._last or (point.p == self._first and point.rate * (self._last - self._first) < 0)

    def steps(self, point: Point) -> Iterator[list[Point]]:
        """Yield the points of each step from this one on, until p is at its last value or back at its first."""
        while not self.has_ended(point):
            while not (found := self._next(point)):
                self.stride /= 2
                if self.stride < _SHORTEST:
                    raise NumericalError(
                        "no step along it converges, however short. The branch may end here or join another, or the "
                        "equation may jump."
                    )
            points, steps = found
            self.stride, point = min(_LONGEST, self.stride * (1.5 if steps <= 4 else 1)), points[-1]
            yield points
