"""A picture of a field that is still in memory, divided among ranks."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from pgpe.analysis.canvas import save
from pgpe.analysis.quantities import Scale
from pgpe.analysis.state_pictures import Row, draw_state
from pgpe.analysis.views import View, middle_cuts
from pgpe.arrays import Array
from pgpe.case.problem import Problem
from pgpe.fields.space import Space
from pgpe.walls.terms import discretized


def plot_field(problem: Problem, space: Space, values: Array, t: float, path: Path | None) -> Figure | None:
    figure, axes = None, dict(zip(space.grid.names, space.grid.axes))
    cuts: Any = middle_cuts(axes) if space.grid.ndim == 3 else [(None, axes, {})]
    parts = zip(problem.model.names, values) if problem.model.names else [("", values)]
    views = [
        View(rest, plane, t, space.collect(part, normal), problem.unit_names, name)
        for name, part in parts
        for normal, rest, plane in cuts
    ]
    for term in discretized(problem.potential):
        term.shape.at(t)  # all ranks take part in reading a frame
    with space.comm.agreeing():
        if space.comm.is_root:
            scales = (Scale.covering(name, zip(views, views)) for name in ("density", "phase"))
            figure = draw_state([Row(scale, views, views) for scale in scales], problem)
            if path:
                save(figure, path)
    return figure
