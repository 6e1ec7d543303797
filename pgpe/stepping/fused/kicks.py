"""What is done to the grid values of a bundle of lines while it is in the cache: the potential, the kick, the windows.

All of it is vector code, as `vectors.py` explains.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from math import factorial, pi

from pgpe.fields.arithmetic import Operation
from pgpe.stepping.fused.vectors import Complex, Int, Line, Real, RealLine, Sum, Table, either, is_single, loop, when

FORMULA_POINTS = 32
"""A formula of the density is evaluated on this many points at a time, so that its parts stay in the cache."""
RANKS_AT_ONCE = 4
"""A window's vectors come in multiples of this."""
_SMALL, _MILD = 0.2, 0.6
"""The angles up to which shorter series are used. The second holds on the plateau of an effective wall."""
_WEAK = 0.005
"""The same for the exponent of the damping."""


def _series(xs: Sequence[Real], coefficients: Sequence[float]) -> list[Real]:
    """Σ cₙxⁿ by Horner's rule. Several are summed side by side, so that no operation waits for the one before."""
    totals = [Real(coefficients[-1])] * len(xs)
    for coefficient in reversed(coefficients[:-1]):
        totals = [total * x + coefficient for total, x in zip(totals, xs)]
    return totals


def _terms(limit: float) -> int:
    """How many terms of the exponential's series reach round-off for arguments up to the limit."""
    return next(n for n in range(4, 40) if limit**n / factorial(n) < (3e-9 if is_single() else 1.2e-16 / 4))


def _turn_by_series(line: Line, angles: RealLine, run: Sequence[Int], limit: float) -> None:
    """ψ ← ψ·exp(i·angle) at some points, by Taylor's series. Adding the change to ψ rounds better than a product."""
    least = 1e-14 if is_single() else 1e-32  # powers of less would be subnormal, and slow
    squares = [angles[j] * angles[j] + least for j in run]
    cosines, sines = (
        _series(squares, [(-1) ** (n // 2) / factorial(n) for n in range(first, _terms(limit), 2)]) for first in (2, 1)
    )
    changes = [(cosine * square, sine * angles[j]) for j, square, cosine, sine in zip(run, squares, cosines, sines)]
    for j, (cosine, sine) in zip(run, changes):
        z = line[j]
        line[j] = Complex(z.real + z.real * cosine - z.imag * sine, z.imag + z.imag * cosine + z.real * sine)


def turn(line: Line, angles: RealLine, points: Int) -> None:
    """ψ ← ψ·exp(i·angle), for angles of any size."""
    for run in _in_runs(points, 4):
        largest = reduce(Real.larger, [angles[j].function("fabs") for j in run])
        with either(largest.exceeds(_SMALL)) as (large, small):
            with small:
                _turn_by_series(line, angles, run, _SMALL)
            with large, either(largest.exceeds(_MILD)) as (far, mild):
                with mild:
                    _turn_by_series(line, angles, run, _MILD)
                with far:
                    for j in run:
                        # Each half turn changes the sign. The rest is as exact as the angle itself was.
                        halves = (angles[j] * (1 / pi) + 0.5).function("floor")
                        line[j] *= (halves * 0.5).function("floor") * 4 - halves * 2 + 1
                        angles[j] = (angles[j] - halves * 3.140625 - halves * (pi - 3.140625)).clipped(1.6)
                    _turn_by_series(line, angles, run, 1.6)


def damp(
    angles: RealLine, line: Line, potential: RealLine, points: Int, tau: Real, dose: Real, beta: Real, mu: Real
) -> None:
    """With U = V − μ + βn and n taken half a step on: ψ ← ψ·exp(−dose·U), and angles ← −τU."""
    coefficients = [1 / factorial(n) for n in range(_terms(0.25))]

    def damped(run: Sequence[Int], exp: Callable[[list[Real]], list[Real]]) -> None:
        levels, fields = [(mu - potential[j]) * dose for j in run], [beta * line[j].density for j in run]
        fields = [own * factor for own, factor in zip(fields, exp([a - b * dose for a, b in zip(levels, fields)]))]
        for j, field, factor in zip(run, fields, exp([a - b * dose for a, b in zip(levels, fields)])):
            line[j], angles[j] = line[j] * factor, (mu - potential[j] - field) * tau

    for run in _in_runs(points, 4):
        sizes = [(mu - potential[j]).function("fabs") + beta.function("fabs") * line[j].density for j in run]
        largest = reduce(Real.larger, sizes) * dose.function("fabs")
        with either(largest.exceeds(_WEAK * 0.99)) as (strong, weak):
            with weak:
                damped(run, lambda xs: _series(xs, coefficients[: _terms(_WEAK)]))
            with strong, either(largest.exceeds(0.2)) as (very, fairly):
                with fairly:
                    damped(run, lambda xs: _series(xs, coefficients))
                with very:
                    for j in loop(run[0], run[-1] + 1):
                        damped([j], lambda xs: [x.function("exp") for x in xs])


def exponentiate(line: RealLine, points: Int) -> None:
    """x ← exp(x) at each point."""
    coefficients = [1 / factorial(n) for n in range(_terms(_SMALL))]
    for run in _in_runs(points, 4):
        with either(reduce(Real.larger, [line[j].function("fabs") for j in run]).exceeds(_SMALL)) as (large, small):
            with small:
                for j, value in zip(run, _series([line[j] for j in run], coefficients)):
                    line[j] = value
            with large:
                for j in loop(run[0], run[-1] + 1):
                    line[j] = line[j].function("exp")


def depletion(line: RealLine, points: Int, exponent: Int, dose: Real) -> None:
    """n ← (1 + p·dose·n^p)^(−1/2p) − 1 at each point, which is ψ's relative change by a loss with the exponent p.

    For p = 0 that is exp(−dose/2) − 1. The roots are arranged so that a weak loss keeps its digits.
    """
    with when(exponent.equals(0)):
        change = (dose * -0.5).function("exp") - 1
        for j in loop(0, points):
            line[j] = change
    with when(exponent.equals(1)):
        for j in loop(0, points):
            lost = line[j] * dose
            root = (lost + 1).function("sqrt")
            line[j] = lost / (root * (root + 1) * -1)
    with when(exponent.equals(2)):
        for j in loop(0, points):
            lost = line[j] * line[j] * dose * 2
            root = (lost + 1).function("sqrt")
            fourth_root = root.function("sqrt")
            line[j] = lost / (fourth_root * (fourth_root + 1) * (root + 1) * -1)


def add_formula(
    potential: RealLine, line: Line, points: Int, operations: Table, constants: Table, rows: RealLine
) -> None:
    """V ← V + f(|ψ|²), by the record of a formula that `Arithmetic` has made."""
    arithmetic = {
        Operation.ADD: Real.__add__,
        Operation.SUBTRACT: Real.__sub__,
        Operation.MULTIPLY: Real.__mul__,
        Operation.DIVIDE: Real.__truediv__,
        Operation.ROOT: lambda a, _: a.function("sqrt"),
    }
    for number in loop(0, constants.shape[0]):
        for j in loop(0, FORMULA_POINTS):
            rows[number * FORMULA_POINTS + j] = constants[number]
    for first in loop(0, points, FORMULA_POINTS):
        count = (points - first).at_most(Int(FORMULA_POINTS))
        for j in loop(0, count):
            rows[j] = line[first + j].density
        for step in loop(0, operations.shape[0]):
            result, a, b = (operations[step, column] * FORMULA_POINTS for column in (1, 2, 3))
            for code, action in arithmetic.items():
                with when(operations[step, 0].equals(code)):
                    for j in loop(0, count):
                        rows[result + j] = action(rows[a + j], rows[b + j])
        last = operations[operations.shape[0] - 1, 1] * FORMULA_POINTS
        for j in loop(0, count):
            potential[first + j] += rows[last + j]


def _in_runs(points: Int, length: int) -> Iterator[list[Int]]:
    """Go through a line's points in runs of that length, which are worked on side by side; then through the rest."""
    whole = points - points % length
    for start, stop, size in ((Int(0), whole, length), (whole, points, 1)):
        for first in loop(start, stop, size):
            yield [first + j for j in range(size)]


def add_products(potential: RealLine, points: Int, weights: RealLine, along: Table, step: Int) -> None:
    """V[j] ← V[j] + Σᵣ weights[r]·along[step, r, j]."""
    for run in _in_runs(points, 8):
        sums = [Sum(potential[j]) for j in run]
        for r in loop(0, along.shape[1]):
            for j, own in zip(run, sums):
                own.add(weights[r] * along[step, r, j])
        for j, own in zip(run, sums):
            potential[j] = own.total


def expand(line: Line, points: Int, gain: Complex, weights: Line, vectors: Table, phases: Table) -> None:
    """ψ[j] ← gain·ψ[j] + phases[j]·Σᵣ weights[r]·vectors[r, j]."""
    for run in _in_runs(points, 4):
        sums = [(Sum(Real(0)), Sum(Real(0))) for _ in run]
        for r in loop(0, vectors.shape[0]):
            for j, (real, imag) in zip(run, sums):
                real.add(weights[r].real * vectors[r, j])
                imag.add(weights[r].imag * vectors[r, j])
        for j, (real, imag) in zip(run, sums):
            line[j] = line[j] * gain + Complex(real.total, imag.total) * phases[j]


def contract(weights: Line, line: Line, points: Int, vectors: Table, phases: Table, spare: Line) -> None:
    """weights[r] ← Σⱼ vectors[r, j]·conj(phases[j])·ψ[j]."""
    for j in loop(0, points):
        spare[j] = line[j].times_conj(phases[j])
    for first in loop(0, vectors.shape[0], RANKS_AT_ONCE):
        sums = [(Sum(Real(0)), Sum(Real(0))) for _ in range(RANKS_AT_ONCE)]
        for j in loop(0, points):
            for r, (real, imag) in enumerate(sums):
                real.add(spare[j].real * vectors[first + r, j])
                imag.add(spare[j].imag * vectors[first + r, j])
        for r, (real, imag) in enumerate(sums):
            weights[first + r] = Complex(real.total, imag.total)
