"""Find the terms of the potential that reach into the absorber's layers, and so shape the fluid at rest there."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pgpe.arrays import spread
from pgpe.equation.absorber import Absorption
from pgpe.equation.model import Model
from pgpe.keys.scope import Scope
from pgpe.potentials.sampling import probe_points, unit_samples

_FELT = 1e-3
"""The share of the mean field from which a potential shapes the fluid."""


def fitted_to_potential(scope: Scope, model: Model, t: float) -> Model:
    """Return the model with layers that relax to the ground state of any wall or trap that reaches into them.

    A term that changes counts only if it runs right through the box, as a channel does. Others are passing obstacles.
    """
    for layers in model.of(Absorption):
        fields = [layers.mean_field(model, c) for c, density in enumerate(layers.density) if density]
        if not fields:
            continue
        grid, x = scope.grid, probe_points(scope.grid)
        in_layers = np.asarray(sum(spread(layers.profiles(grid, x)))) > 1e-3 * layers.strength
        least, labels, total = _FELT * min(map(abs, fields)), list[str](), np.zeros(in_layers.shape)
        for term in (term for term in scope.potential if term.label not in scope.preparing):
            values = np.clip(term.amplitude(t), -1e100, 1e100) * unit_samples(term, grid, x, t)
            changes, felt = term.deforms or term.amplitude.varies, abs(values) > least
            if changes and not _runs_through(felt, layers.width):
                continue
            labels.append(term.label)
            total += values
            if changes and np.ptp(values[in_layers]) > least:
                scope.warnings.append(
                    f"{term.label} runs through the absorber's layers and changes with time, but they keep the fluid "
                    "as it belongs there at the start. Let the term end before the layers, or keep it fixed."
                )
        lowest = total[in_layers].min(initial=np.inf)
        level = total[in_layers].max(initial=-np.inf) - lowest <= least
        in_a_wall = min(map(abs, fields)) < lowest - max(total.min(), 0) < np.inf
        if level and not in_a_wall:
            continue
        if min(fields) <= 0:
            scope.warnings.append(
                "absorber.density: with no repulsion, the layers hold this density even where the potential is high."
            )
            continue
        floor = max(total.min(), min(0.0, lowest))
        shaped = replace(layers, shaped_by=tuple(labels), floor=float(floor) if abs(floor) > 30 * least else 0.0)
        return replace(model, terms=tuple(shaped if term is layers else term for term in model.terms))
    return model


def _runs_through(felt: np.ndarray, widths: Sequence[float]) -> bool:
    return any(felt.all(axis).any() for axis, width in enumerate(widths) if width)
