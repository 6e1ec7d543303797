"""Name the cause when the field stops being finite."""

from math import isfinite

from pgpe.case.problem import Problem
from pgpe.checks.drift import LAWSON_ADVICE
from pgpe.equation.rates import step_limits
from pgpe.fields.space import Space


def likely_cause(problem: Problem, space: Space, start: float, end: float) -> str:
    """Say what most likely made the field overflow between these two times."""
    every, span = [potential.on(space) for potential in problem.model.potentials], space.sharers.span
    bounds = [bound for parts in every for bound in (*span(parts.smooth.at(end)), *parts.rough.limits(end))]
    if not all(map(isfinite, bounds)):
        return "the potential is not finite or not real at that time. Check the profiles that use t."
    if hints := [term.overflow_hint for term in problem.model.terms if term.overflow_hint]:
        return f"{'; or '.join(hints)}. Otherwise lower time.step."
    height = max(abs(limit) for t in (start, end) for parts in every for limit in parts.rough.limits(t))
    if not problem.scheme.unitary and height:
        return (
            f"the step is too large for a rough potential of height {height:.3g}, where 1 − iτV amplifies ψ "
            f"at every step. {LAWSON_ADVICE}"
        )
    limit = step_limits(problem.grid, problem.model.kinetic).proved
    return f"beta·|ψ|² or the damping is too large for the step. Lower time.step (the grid allows {limit:.3g})."
