"""The columns that a run of a problem will write, told before it runs."""

from pgpe.case.problem import Problem
from pgpe.diagnostics.probes import has_winding

_VORTICES_IN_2D = ("vortices_positive", "vortices_negative")


def written_columns(problem: Problem) -> list[str]:
    model, axes, extras = problem.model, problem.grid.names, problem.output.extras

    def with_parts(*names: str) -> list[str]:
        return [*names, *(f"{name}_{component}" for name in names for component in model.names)]

    def each_component(name: str) -> list[str]:
        """The columns of a quantity that has no total."""
        if not model.names:
            return [name]
        return [f"{name}_{component}" for component in model.names]

    found = ["t", "energy", "chemical_potential", "high_mode_share", *with_parts("mass")]
    found += [term.column for term in model.terms if term.column]
    found += [f"{name}_{axis}" for name in ("mean", "rms", "momentum") for axis in axes]
    found += [f"force_{term.name}_{axis}" for term in problem.potential if term.name for axis in axes]
    found += [observable.name for observable in problem.observables]
    if model.levels is not None:
        found.append("magnetization")
    if problem.initial.wigner:
        found += with_parts("atoms")
    for probe in problem.probes:
        found += with_parts(f"mass_{probe.name}") + each_component(f"phase_{probe.name}")
        if has_winding(probe, problem.time.start):
            found += each_component(f"winding_{probe.name}")
    by_extra = {
        "angular_momentum": with_parts(*(f"angular_momentum_{axis}" for axis in ("xyz" if len(axes) == 3 else "z"))),
        "correlations": each_component("condensate_fraction"),
        "overlap": ["overlap"],
        "spectra": with_parts("compressible_energy", "incompressible_energy"),
        "vortices": with_parts(*(("vortex_length", "vortex_lines") if len(axes) == 3 else _VORTICES_IN_2D)),
    }
    return [*dict.fromkeys([*found, *(name for extra in extras for name in by_extra.get(extra, ()))])]
