"""Measure the columns that every run writes: the mass, the energies, the moments and the forces.

    mass = ∫|ψ|²,    mean_x = ∫x|ψ|²/mass,    rms_x = √(∫x²|ψ|²/mass),    momentum_x = ∫conj(ψ)·(−i∂ₓψ)

Each term reports its own energy, and any further columns of its own.
"""

from math import nan, sqrt

from pgpe.equation.model import Model
from pgpe.equation.term import Wavefunction


def measure(model: Model, psi: Wavefunction) -> dict[str, float]:
    """Return one row of the diagnostics, in pgpe's internal units, where ħ = 1. `model` must be that of ψ's time."""
    space, spectral = psi.space, psi.spectral
    marginals = space.kernels.marginals(psi.values(), psi.values())
    places = space.integral([[x @ m.real, x**2 @ m.real] for x, m in zip(space.coordinates, marginals)])
    terms = [term for term in model.terms if term.column]
    # Backward, as the potential's forces spoil the grid values that the terms after it need.
    reports = [term.report(psi) for term in reversed(terms)][::-1]
    mass = spectral.masses[0]
    per_mass = 1 / mass if mass else nan
    row = {"t": psi.t, "mass": mass, "energy": sum(report.energy for report in reports)}
    for term, report in zip(terms, reports):
        row[str(term.column)] = row.get(str(term.column), 0) + report.energy
    row["chemical_potential"] = sum(report.expectation for report in reports) * per_mass
    for axis, (first, second), p in zip(space.grid.names, places, spectral.momenta):
        row |= {f"mean_{axis}": first * per_mass, f"rms_{axis}": sqrt(second * per_mass), f"momentum_{axis}": p}
    row["high_mode_share"] = spectral.in_highest_third.max() * per_mass
    masses = [sums.masses[0] for sums in psi.spectra]
    row |= {f"mass_{name}": own for name, own in zip(model.names, masses)}
    if model.levels is not None:
        row["magnetization"] = model.levels @ masses * per_mass
    for report in reports:
        row |= {column: row.get(column, 0) + value for column, value in report.columns.items()}
    return {column: float(value) for column, value in row.items()}
