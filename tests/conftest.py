import logging
import os
import signal
from dataclasses import dataclass

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from pgpe.cli import main
from pgpe.running.stopping import SIGNALS
from tools import cluster

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever of our modules are loaded, so a test would depend on those before it.
providers.is_local_module_file = lambda path: False
# Tests run side by side, so each keeps to one thread unless it asks for more.
os.environ.setdefault("PGPE_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the many processes that the tests start need not each compile pgpe


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")
    parser.addoption("--thorough", action="store_true", help="add the tests that take long")


def pytest_collection_modifyitems(config, items):
    def leave_out(marked):
        config.hook.pytest_deselected(items=marked)
        items[:] = [item for item in items if item not in marked]

    if (marked := [item for item in items if item.get_closest_marker("namespaces")]) and not cluster.allowed():
        leave_out(marked)
    if not config.getoption("--thorough"):
        leave_out([item for item in items if item.get_closest_marker("thorough")])


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("--only-mpi", False):
        return
    if not config.getoption("--thorough"):
        terminalreporter.write_line("--thorough adds the tests that take long: more seeds, ranks, steps and examples.")
    if not cluster.allowed():
        terminalreporter.write_line(
            "LEFT OUT: the tests across three hosts, and those of a full disk. They need the right to make namespaces."
        )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped under --no-skips: {report.longrepr[-1]}"
    return report


@dataclass
class Result:
    returncode: int
    stdout: str
    stderr: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """The command line, in this process and in an empty folder. It must exit with `expect`, unless that is None."""
    monkeypatch.chdir(tmp_path)
    log = logging.getLogger("pgpe")

    def call(*arguments, expect=0):
        handlers, state = [signal.getsignal(n) for n in SIGNALS], (log.handlers, log.propagate, log.level)
        try:
            result = Result(main([str(argument) for argument in arguments]), *capsys.readouterr())
        finally:
            log.handlers, log.propagate = state[:2]
            log.setLevel(state[2])
            for number, handler in zip(SIGNALS, handlers):
                signal.signal(number, handler)
        assert "Traceback" not in result.stderr, result.stderr
        assert expect is None or result.returncode == expect, result.stderr
        return result

    return call
