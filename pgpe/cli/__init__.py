"""The command line: arguments, messages and exit codes."""

import gc
import os
import sys
import time
import traceback
from collections.abc import Sequence
from importlib import import_module

from pgpe.cli.arguments import parser
from pgpe.errors import InputError, PgpeError, StoppedEarly
from pgpe.parallel import launch
from pgpe.running.stopping import Stopper

_SERIAL = ("example", "plot", "export")


def start() -> int:
    """Run `main` in a process of its own. Collecting garbage less often spares every rank a part of its start-up."""
    gc.set_threshold(100_000)
    code = main()
    gc.freeze()
    return code


def main(argv: Sequence[str] | None = None) -> int:
    stopper = Stopper()
    # BLAS starts its threads on import, and pgpe has a pool of its own.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    started = launch.detect()
    leads = not (started and started.rank)
    try:
        arguments = parser(speaks=leads).parse_args(argv)
        if arguments.command in _SERIAL and not leads:
            return 0
        if "walltime" in arguments:
            stopper.listen()
        if arguments.command not in (*_SERIAL, "doctor"):
            launch.join()
    except InputError as error:
        if leads:
            print(f"pgpe: error: {error}", file=sys.stderr, flush=True)
        else:  # a launcher kills the others when one rank fails, so let the first speak
            time.sleep(3)
        return error.exit_code
    Stopper.early = stopper if "walltime" in arguments else None
    try:
        return import_module(f"pgpe.cli.{arguments.command.replace('-', '_')}").main(arguments) or 0
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, BrokenPipeError) and arguments.command in (*_SERIAL, "doctor"):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        return _fail(error, together=arguments.command not in (*_SERIAL, "doctor"))
    finally:
        Stopper.early = None


def _fail(error: BaseException, together: bool) -> int:
    if isinstance(error, PgpeError):
        message = f"pgpe: {'' if isinstance(error, StoppedEarly) else 'error: '}{error}"
    elif isinstance(error, MemoryError):
        message = f"pgpe: error: out of memory ({error}). Use more nodes or fewer points; see `pgpe check`."
    elif isinstance(error, KeyboardInterrupt):
        message = "pgpe: interrupted."
    else:
        message = "".join(traceback.format_exception(error)) + "pgpe: error: this is a fault in pgpe; please report it."
    code = getattr(error, "exit_code", 1)
    if together:
        from pgpe.parallel.comm import world

        world().fail(message, code)
    else:
        print(message, file=sys.stderr)
    return code
