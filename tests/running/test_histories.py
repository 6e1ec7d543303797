"""Whatever befalls a folder, it holds the result of its own case.toml, and the user's files are untouched."""

import os
import shutil
import signal
import sys
import tempfile
import tomllib
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from pgpe.cli import main
from tests.support import runs
from tests.support.cases import busy, noise, relative, write
from tools.cases import started

OWN = ("out/notes.txt", "out/inputs/ramp.csv", "out/snapshots/1.h5", "out/spectra/2024.csv", "out/plots/mine.png")
CHANGES = {"os.rename", "os.remove", "os.truncate", "os.mkdir", "shutil.copyfile"}


def pgpe_in_a_child(arguments, number, moment):
    """Its exit code. It gets that signal just before the given one of its changes to files."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    count = iter(range(10**9))

    def watch(event, details):
        if (event in CHANGES or (event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR))) and next(count) == moment:
            os.kill(os.getpid(), number)

    try:
        signal.alarm(60)
        sys.addaudithook(watch)
        os._exit(main(arguments))
    finally:
        os._exit(99)


class Folder(RuleBasedStateMachine):
    codes = set()  # noqa: RUF012

    def __init__(self):
        super().__init__()
        os.chdir(tempfile.mkdtemp(dir=self.home))
        self.inputs = {"beta": 1, "ramp": 1, "start": 0, "end": 1}
        for name in OWN:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(name)
        for seed in range(3):
            Path(f"from-{seed}").mkdir()
            np.save(f"from-{seed}/psi.npy", noise([8], seed))
        self.go("--resume", 0, None)

    @rule(key=st.sampled_from(["beta", "ramp", "start", "end", "end"]), value=st.integers(0, 2))
    def change(self, key, value):
        self.inputs[key] = value

    @rule(
        flag=st.sampled_from(["--resume", "--resume", "--overwrite", "--set=time.step=0.002"]),
        number=st.sampled_from([signal.SIGKILL, signal.SIGTERM]),
        moment=st.none() | st.sampled_from(range(45)),
    )
    def go(self, flag, number, moment):
        Path("ramp.csv").write_text(f"0,0\n0.01,{10 * self.inputs['ramp']}\n")
        case = busy(1) | {"initial": {"file": f"from-{self.inputs['start']}/psi.npy"}}
        case["potential"][1]["amplitude"], case["equation"]["beta"] = "ramp.csv", self.inputs["beta"]
        case["time"]["end"] = round(0.008 * (1 + self.inputs["end"]), 3)
        case["output"] = {"snapshot_every": 0.004, "diagnostics_every": 0.004, "checkpoint_every": 0.006}
        write("case.toml", case)
        before = runs.contents("out")
        code = pgpe_in_a_child(["run", "case.toml", "-o", "out", flag], number, moment)
        self.codes.add(code)
        assert code in ({0, 2} if moment is None else {0, 2, 75, -signal.SIGKILL})
        assert code == 0 or flag != "--overwrite" or moment is not None
        if code == 0:
            assert runs.summary("out")["status"] == "done"
            self.assert_snapshots_are_of(case, ".")
        elif code == 2:
            assert {p: data for p, data in before.items() if p.name[0] != "."}.items() <= runs.contents("out").items()

    @staticmethod
    def assert_snapshots_are_of(case, folder):
        """Gives their times."""
        states = [runs.state(path) for path in sorted(Path("out/snapshots").glob("??????.h5"))]
        with chdir(folder):
            solver = started(case)
        for psi, header in states:
            solver.advance(header["t"])
            assert relative(psi, solver.values()) < 1e-12
        return [header["t"] for _, header in states]

    @invariant()
    def the_users_files_are_untouched(self):
        assert [Path(name).read_text() for name in OWN] == list(OWN)

    @invariant()
    def the_results_are_those_of_the_folders_case(self):
        case = tomllib.loads(Path("out/case.toml").read_text())
        found = self.assert_snapshots_are_of(case, "out")
        if Path("out/summary.json").exists() and runs.summary("out")["status"] == "done":
            times = np.arange(round(case["time"]["end"] / 0.004) + 1) * 0.004
            np.testing.assert_allclose(found, times)
            np.testing.assert_allclose(runs.diagnostics("out")["t"], times)

    def teardown(self):
        shutil.rmtree(Path.cwd())
        os.chdir(self.home)


@pytest.mark.thorough
def test_any_history_of_runs_stops_kills_and_changes(cli):
    Folder.home = Path.cwd()
    cli("run", write("warm.toml", busy(1)), "-o", "warm")  # so that each child finds all loaded
    run_state_machine_as_test(Folder, settings=settings(max_examples=12, stateful_step_count=14))
    assert Folder.codes == {0, 2, 75, -signal.SIGKILL}
