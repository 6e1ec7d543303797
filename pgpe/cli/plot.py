"""pgpe plot: draw the pictures of a run or a sweep."""

import sys
from argparse import Namespace

from pgpe.analysis.canvas import save
from pgpe.analysis.choices import Choices
from pgpe.analysis.run_pictures import DPI, write_pictures
from pgpe.analysis.sweep_picture import draw_sweep, sweep_columns
from pgpe.errors import InputError
from pgpe.storage.folder import SWEEP_TABLE, RunFolder


def main(arguments: Namespace) -> None:
    run, quantities, kind = RunFolder(arguments.folder), arguments.quantities, arguments.format
    target = arguments.output or run.plots
    given = {name: getattr(arguments, name) for name in ("times", "range", "cmap", "plane")}
    if (run.path / SWEEP_TABLE).exists():
        flags = {f"--{name}": value for name, value in given.items()} | {"--movie": arguments.movie}
        if arguments.time is not None or arguments.change:
            print("pgpe: warning: --time and --change have no effect on a sweep's picture.", file=sys.stderr)
        print(save(draw_sweep(run.path, sweep_columns(quantities, flags)), target / f"sweep.{kind}", DPI[kind]))
        return
    if arguments.change and quantities:
        raise InputError("--change: stands for --quantities density,change. Give only one of the two.")
    quantities = "density,change" if arguments.change else quantities
    choices = Choices.read(run, "--{}".format, time=arguments.time, quantities=quantities, **given)
    for path in write_pictures(run, target, choices, kind, None if arguments.no_movie else arguments.movie or "gif"):
        print(path, flush=True)
