"""How every command that computes begins."""

import logging
import sys
from argparse import Namespace

from pgpe.case.loading import Case
from pgpe.checks.before_run import check_case
from pgpe.errors import blame
from pgpe.parallel.comm import world
from pgpe.parallel.notices import Notices, log
from pgpe.running.job import Options
from pgpe.running.progress import Display, say


class _Console(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warns = record.levelno >= logging.WARNING
        if Display.bar is not None:
            Display.bar.clear()
        if warns:
            say(f"pgpe: warning: {record.getMessage()}", sys.stderr)
        else:
            say(record.getMessage(), sys.stdout)


def speak() -> None:
    """Print remarks and warnings from here on."""
    log.handlers, log.propagate = [_Console()], False
    log.setLevel(logging.INFO)


def read_case(arguments: Namespace) -> Case:
    resuming = arguments.output if getattr(arguments, "resume", False) else None
    return Case.read(arguments.case, arguments.set, world(), resuming)


def open_case(arguments: Namespace, evolving: bool, stepping: bool = True) -> tuple[Case, Notices]:
    """Read and look over the case. With `evolving`, it must say where to start and when to end."""
    speak()
    case, notices = read_case(arguments), Notices(world())
    with blame(case.label):
        if evolving:
            case.require_evolution()
        check_case(case, notices, stepping and case.evolves, stepping, getattr(arguments, "ranks", None))
    return case, notices


def open_job(arguments: Namespace) -> tuple[Case, Options, Notices]:
    """What a job that takes no steps is made from."""
    case, notices = open_case(arguments, evolving=False, stepping=False)
    return case, Options(arguments.output, arguments.resume, arguments.overwrite, arguments.walltime), notices
