"""The [[probe]] tables: regions with the keys of a shape."""

from dataclasses import replace
from typing import Any

from pgpe.case.potential.catalogue import parse_term
from pgpe.case.potential.shapes import Posed
from pgpe.errors import InputError
from pgpe.fields.functions import ONE, sample_times
from pgpe.keys.scope import Scope, as_list
from pgpe.potentials.terms import RoughTerm

_NOT_FOR_A_REGION = {"amplitude", "during", "profile", "acts_on", "frame_every", "frame_times"}


def read_probes(scope: Scope, given: Any) -> tuple[RoughTerm, ...]:
    probes: list[RoughTerm] = []
    for index, raw in enumerate(as_list(given)):
        key, table = parse_term(scope, "probe", index, raw, probes)
        if not isinstance(table, Posed):
            raise InputError(f'{key}.shape: a probe is a region. Use "box", "ball", "cylinder", "polygon" or "image".')
        if not table.name:
            raise InputError(f"{key}.name: this key is required, as it names the probe's columns.")
        if others := sorted(table.model_fields_set & _NOT_FOR_A_REGION):
            raise InputError(f"{key}.{others[0]}: a probe only marks a region. Remove this key.")
        probe = table._build(scope, key, scope.grid)
        _require_inside(scope, probe)
        probes.append(replace(probe, amplitude=ONE))
    _require_own_columns(probes, scope.components)
    scope.note("probe", str([probe.name for probe in probes]))
    return tuple(probes)


def _require_own_columns(probes: list[RoughTerm], components: tuple[str, ...]) -> None:
    """A probe has a column for each component, named after both."""
    owners = {name: f"the component {name}" for name in components}
    for probe in probes:
        for ending in ("", *(f"_{name}" for name in components)):
            owner = f"the probe {probe.name}" + (f" for the component {ending[1:]}" if ending else "")
            if (other := owners.setdefault(f"{probe.name}{ending}", owner)) != owner:
                raise InputError(
                    f"{probe.label}.name: the column mass_{probe.name}{ending} would clash, as it stands for {other} "
                    f"and for {owner}. Rename one of them."
                )


def _require_inside(scope: Scope, probe: RoughTerm) -> None:
    """Unless `wrap` says what is meant, a probe may not reach over a face. It must always meet the box."""
    for t in sample_times(scope.start, scope.end, 17):
        for name, axis, span, c in zip(scope.grid.names, scope.grid.axes, probe.shape.at(t).extent, probe.position(t)):
            if not span:
                continue
            low, high, slack = c + span[0], c + span[1], 1e-9 * axis.length
            apart = high <= axis.lower or low >= axis.upper
            over = probe.wrap is None and (low < axis.lower - slack or high > axis.upper + slack)
            if over or (apart and t == scope.start):
                when = f" at t = {t:g}" if t > scope.start else ""
                raise InputError(
                    f"{probe.label}: spans {name} = {low:g} to {high:g}{when}, "
                    f"{'outside' if apart else 'beyond'} domain.bounds. Move it inside"
                    f"{'' if apart else ', or say with `wrap` whether it goes on at the opposite face'}."
                )
