"""pgpe plot"""

from argparse import Namespace

from pgpe.plotting.run import plot_run
from pgpe.storage.folder import RunFolder


def main(arguments: Namespace) -> None:
    run = RunFolder(arguments.folder)
    for path in plot_run(run, arguments.output or run.plots, arguments.time, movie=not arguments.no_movie):
        print(path, flush=True)
