"""The commands and their flags."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from pgpe.errors import InputError
from pgpe.reading.durations import parse_duration
from pgpe.storage.picture_names import MOVIE_FORMATS, PICTURE_FORMATS
from pgpe.version import __version__


def _duration(text: str) -> float:
    if not (seconds := parse_duration(text)):
        raise argparse.ArgumentTypeError(
            f"{text!r} is no wall time. Give one with a unit, as in 90s, 11h30m or 11:30:00"
        )
    return seconds


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def parser(speaks: bool = True) -> argparse.ArgumentParser:
    """Build the parser. Mistakes are raised as InputErrors, and help is printed only by the rank that `speaks`."""

    class Parser(argparse.ArgumentParser):
        def error(self, message: str) -> NoReturn:
            raise InputError(f"{message}. See `{self.prog} --help`.")

        def _print_message(self, message: str, file: Any = None) -> None:
            if speaks:
                super()._print_message(message, file)

    top = Parser(
        prog="pgpe",
        description="Solve the Gross-Pitaevskii equation with rough, time-dependent potentials.",
        epilog="Exit codes: 0 done, 2 bad input, 3 numerical failure, 75 stopped with a checkpoint, 1 anything else.",
    )
    top.add_argument("--version", action="version", version=f"pgpe {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, case: bool = False, output: bool = False) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=purpose, description=purpose[0].upper() + purpose[1:] + ".", allow_abbrev=False
        )
        if case:
            sub.add_argument("case", type=Path, metavar="CASE", help="a case file")
            sub.add_argument(
                "--set", action="append", default=[], metavar="KEY=VALUE", help="override a key, as in time.end=2"
            )
        if output:
            sub.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write")
        return sub

    for name, purpose in (
        ("run", "run a case"),
        ("ground-state", "find a case's ground state"),
        ("stationary", "find the stationary state nearest to a case's initial one"),
        ("modes", "find the Bogoliubov modes of a case's initial state"),
        ("branch", "follow a case's stationary state as one key changes"),
        ("sweep", "run a case for several values of its keys"),
    ):
        sub = command(name, purpose, case=True, output=True)
        existing = sub.add_mutually_exclusive_group()
        existing.add_argument("--resume", action="store_true", help="go on from the newest whole checkpoint, or start")
        existing.add_argument("--overwrite", action="store_true", help="replace the run in DIR")
        sub.add_argument(
            "--walltime", type=_duration, metavar="TIME", help="stop with a checkpoint by then, as in 11h30m"
        )
        if name in ("branch", "sweep"):
            needed = name == "branch"
            sub.add_argument("--vary", required=needed, metavar="KEY", help="the key that changes along a branch")
            sub.add_argument("--to", required=needed, metavar="VALUE", help="its last value; write --to=-1 if negative")

    sub.add_argument(
        "--command",
        dest="task",
        choices=("run", "stationary", "modes", "branch"),
        default="run",
        help="what to do for each member (default: run)",
    )
    sub.add_argument(
        "--over",
        action="append",
        required=True,
        metavar="KEY=V1,V2",
        help="values, A..B or A..B:STEP; repeat it to combine",
    )
    sub.add_argument(
        "--measure",
        action="append",
        default=[],
        metavar="'F(COLUMN)'",
        help="add a column from each run's whole history; F is mean, min, max, amplitude or frequency",
    )
    sub.add_argument("--member", type=_count, metavar="N", help="run only the N-th, from 0, as a job array does")
    sub.add_argument("--count", action="store_true", help="check the sweep, print its count of runs, and run none")

    sub = command("check", "validate a case, and tell what it will take", case=True)
    sub.add_argument("--ranks", type=_count, metavar="P", help="the rank count to plan for")

    sub = command("converge", "refine a case, and estimate its error", case=True, output=True)
    sub.add_argument(
        "--refine", choices=("both", "space", "time"), default="both", help="what to refine (default: both)"
    )
    sub.add_argument("--coarser", type=_count, metavar="N", help="runs below the case's own (default: 2, or 0 in time)")
    sub.add_argument("--finer", type=_count, metavar="N", help="runs above the case's own (default: 1, or 3 in time)")
    sub.add_argument("--overwrite", action="store_true", help="replace the study in DIR")

    command("example", "list the shipped cases, or print one").add_argument("name", nargs="?", metavar="NAME")

    plot, export = command("plot", "draw a run or a sweep"), command("export", "write a run's snapshots for ParaView")
    for sub, default in ((plot, "plots"), (export, "paraview")):
        sub.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
        sub.add_argument("-o", "--output", type=Path, metavar="TO", help=f"where to write (default: DIR/{default})")
    plot.add_argument("--time", metavar="T", help="draw the snapshot nearest to T (default: the last)")
    plot.add_argument("--times", metavar="T1,T2", help="draw the snapshots nearest to these times side by side")
    plot.add_argument("--format", choices=PICTURE_FORMATS, default="png", help="of the pictures (default: png)")
    plot.add_argument(
        "--quantities",
        metavar="Q1,Q2",
        help="any of density, log-density, phase, change and column; and any columns of the diagnostics",
    )
    plot.add_argument("--range", metavar="LOW,HIGH", help="the first quantity's scale; write --range=-1,1 if negative")
    plot.add_argument("--cmap", metavar="NAME", help="the first quantity's colour map, by Matplotlib's name")
    plot.add_argument("--plane", choices=("xy", "xz", "yz"), help="in 3D, draw only this one")
    plot.add_argument("--change", action="store_true", help="draw how the density has changed, in place of the phase")
    movie = plot.add_mutually_exclusive_group()
    movie.add_argument("--movie", choices=MOVIE_FORMATS, help="the movie's format (default: gif)")
    movie.add_argument("--no-movie", action="store_true", help="leave out the movie")

    command("doctor", "report on MPI, the FFTs, HDF5 and threads")
    return top
