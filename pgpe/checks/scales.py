"""The scales that a physicist checks first, for a case in laboratory units."""

from math import pi, sqrt

from pgpe.case.problem import Problem
from pgpe.reading import dimensions as dims

_THAWED = 0.5
"""The mean field over a frozen trap's quantum, from which the cloud swells along that axis."""


def _mean_field(problem: Problem) -> float:
    return max(abs(model.mean_field(problem.density_estimate.peak)) for model in problem.model.over(problem.times[::8]))


def scales(problem: Problem) -> dict[str, str]:
    """Estimate the scales at the peak density. A ground state is taken to have the Thomas-Fermi profile."""
    if not (units := problem.units):
        return {}
    found = {"units": ", ".join(units.names.values())}
    if mu := _mean_field(problem):
        kinetic, spacing = problem.model.kinetic, max(axis.spacing for axis in problem.grid.axes)
        healing, hertz = sqrt(kinetic / mu), mu / (2 * pi) / units.from_si(1, dims.RATE)
        found["peak density"] = (
            f"about {problem.density_estimate.peak:.3g} {units.label(dims.DENSITY.within(problem.grid.ndim))}"
        )
        found["μ = βn"] = f"about {mu * units.hbar:.3g} {units.names['energy']}, or h × {hertz:.3g} Hz"
        found["healing length"] = f"{healing:.3g} {units.names['length']}, or {healing / spacing:.2g} cells"
        found["speed of sound"] = f"{sqrt(2 * kinetic * mu):.3g} {units.label(dims.SPEED)}"
    return found


def scale_warnings(problem: Problem) -> list[str]:
    found = []
    if problem.units:
        for axis, frequency in problem.frozen.items():
            if (ratio := _mean_field(problem) / (2 * pi * frequency)) > _THAWED:
                found.append(
                    f"equation.frozen: {axis} is not really frozen, as the mean field is {ratio:.2g} times that trap's "
                    f"quantum. The interaction is then overstated. Add {axis} to the domain, or use fewer atoms."
                )
    initial = problem.initial
    if problem.units and initial.ground_state is not None and not initial.mass and initial.chemical_potential is None:
        found.append("initial: with neither atoms nor chemical_potential, the ground state holds one atom.")
    return found
