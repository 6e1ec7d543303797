"""Refuse, before anything runs, the things that cannot work together. Each term's own rules are in its file."""

from collections.abc import Collection, Sequence

from pgpe.case.initial import Initial
from pgpe.equation.kinds import ConvolutionTerm, DensityTerm, MixingTerm
from pgpe.equation.model import Model
from pgpe.equation.term import RunSettings
from pgpe.errors import InputError
from pgpe.fields.grid import Grid
from pgpe.stepping.schemes import PROJECTED, scheme_named


def scheme_for(has_cutoff: bool, scheme: str, named: bool) -> str:
    """Return the scheme that is asked for; but an equation with a cut-off has its own. `named`: the user gave one."""
    if not has_cutoff and scheme == PROJECTED:
        raise InputError(f'time.scheme: "{PROJECTED}" needs equation.cutoff. Add that, or use "auto".')
    if has_cutoff and named and scheme not in ("auto", PROJECTED):
        raise InputError(f'time.scheme: {scheme} cannot keep ψ below equation.cutoff. Use "auto".')
    return PROJECTED if has_cutoff else scheme


def require_compatible(model: Model, grid: Grid, scheme: str, initial: Initial, times: Sequence[float]) -> None:
    """Raise an InputError for the first conflict among the terms, the scheme and the initial state."""
    if scheme_named(scheme).reverses and model.dissipates_at(times):
        raise InputError(
            f"time.scheme: parts of a step of {scheme} go backwards in time, which damping and absorbers cannot, nor "
            'losses. Use "auto".'
        )
    if initial.chemical_potential is not None and (initial.ground_state is not None or not model.interacts):
        _require_one_mass(model)
    is_mixed = len(model.coupled_groups) < model.count or model.exchanges_spin
    if initial.stationary and initial.shares(model.count) and is_mixed:
        raise InputError(
            "initial.mass: the equation turns the components into each other, so a stationary state cannot hold the "
            "mass of each. Give the total."
        )
    for term in model.terms:
        if message := next(term.conflicts(model, RunSettings(grid, times, initial.wigner)), None):
            raise InputError(message)


def _require_one_mass(model: Model) -> None:
    """Refuse a chemical potential that several masses could have. It must only rise with the mass, or only fall."""
    if not model.interacts:
        raise InputError(
            "initial.chemical_potential: with beta = 0 it does not depend on the mass. Give initial.mass instead."
        )
    local = model.of(DensityTerm)
    slopes = set().union(*(term.slopes() for term in local))
    unknown = any(not (term.is_power_law or isinstance(term, DensityTerm)) for term in model.interactions)
    unknown |= any(term.is_diagonal and term.degree != 1 for term in model.of(MixingTerm))
    if len(slopes) != 1 or unknown or (model.of(ConvolutionTerm) and len(local) > 1):
        raise InputError(
            "initial.chemical_potential: with these interactions, several masses can have it. Give initial.mass."
        )


def require_flight(model: Model, release: Sequence[str], frozen: Collection[str]) -> None:
    """Raise an InputError if some term cannot be carried through a time of flight that releases these frozen axes."""
    if unknown := [name for name in release if name not in frozen]:
        raise InputError(f"expansion.release: equation.frozen has no trap along {unknown[0]}. Remove it here.")
    for term in model.terms:
        if conflict := term.flight_conflict or (release and term.release_conflict):
            raise InputError(conflict)
