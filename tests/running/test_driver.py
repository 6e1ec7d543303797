"""`Simulation.run` gives a script what `pgpe run` has."""

import signal
import sys
import tomllib
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from PIL import Image as Picture

import pgpe
from pgpe import (
    Ball,
    Box,
    Domain,
    Equation,
    Image,
    Initial,
    InputError,
    Output,
    Simulation,
    Smooth,
    StoppedEarly,
    Vortex,
)
from tests.support import runs
from tests.support.cases import busy, relative, write
from tests.support.processes import finish, needs_mpi, run, running, wait_for

OUTPUT = Output(snapshot_every=0.1, diagnostics_every=0.05, checkpoint_every=0.1)
pytestmark = pytest.mark.usefixtures("cli")


def stirred(speed=2, **options):
    domain = Domain(bounds=np.array([(-6, 6), (-5, 5)]), points=(32, 24))
    spoon = Ball(name="spoon", radius=0.8, amplitude=2, center=lambda t: (np.cos(speed * t), np.sin(speed * t)))
    return Simulation(domain, Equation(beta=np.float64(9)), [Smooth(profile="x**2 + y**2"), spoon], **options)


@pytest.mark.thorough
@pytest.mark.parametrize("defer", [False, True])
@pytest.mark.parametrize("time", [{"end": 0.3}, {"end": 0.03, "step": 0.002}])
def test_a_case_runs_as_on_the_command_line(cli, defer, time):
    start = {"ground_state": ["trap"], "noise": 0.01, "vortices": [{"position": [1, 3]}]}
    write("case.toml", busy(2) | {"initial": start, "time": time, "output": {"snapshot_every": 0.02}})
    cli("run", "case.toml", "-o", "whole")
    simulation = Simulation.from_case("case.toml", defer=defer)
    summary = simulation.run("out")
    runs.assert_same_run("out", "whole")
    assert summary == runs.summary("out")
    assert summary["ground_state"] == runs.summary("whole")["ground_state"]
    assert (simulation.t, relative(simulation.psi, runs.final("out"))) == (time["end"], 0)


@pytest.mark.parametrize("amplitude", [3, "inf", "1e3*t"])
def test_a_scripts_folder_has_a_case_that_runs_and_resumes(cli, amplitude):
    Picture.fromarray(np.uint8([[255, 255], [0, 255]])).save("mask.png")
    terms = [Image(file=Path("mask.png"), size=np.array([4, 4]), amplitude=amplitude), Box(size=2, center=[3, "t"])]
    simulation = Simulation(Domain(bounds=[(-6, 6)] * 2, points=[24, 24]), Equation(beta=5), terms)
    simulation.run("out", 0.2, OUTPUT)
    Path("mask.png").unlink()
    cli("run", "out/case.toml", "-o", "whole", "--set=time.end=0.3")
    cli("run", "out/case.toml", "-o", "out", "--set=time.end=0.3", "--resume")
    assert relative(runs.final("out"), runs.final("whole")) < 1e-10


@pytest.mark.thorough
def test_a_script_with_functions_stops_resumes_and_is_drawn(cli):
    stirred().run("whole", 0.3, OUTPUT)
    for _ in range(3):
        with pytest.raises(StoppedEarly, match="ground-state search"):
            stirred(defer=True).run("out", 0.3, OUTPUT, resume=True, walltime=1e-9)
    stirred(defer=True).run("out", 0.2, OUTPUT, resume=True, walltime="1h")
    with pytest.raises(InputError, match=r"potential.spoon.center: was a Python function whose values"):
        stirred(speed=3).run("out", 0.3, OUTPUT, resume=True)
    stirred().run("out", 0.3, OUTPUT, resume=True)
    runs.assert_same_run("out", "whole")
    assert "density.png" in cli("plot", "out", "--no-movie").stdout
    assert "Run that script" in cli("run", "out/case.toml", "-o", "out", "--resume", expect=2).stderr


@pytest.mark.thorough
def test_a_run_goes_on_from_the_present_state():
    def kicked():
        (simulation := stirred()).advance(0.1234)
        simulation.psi = simulation.psi * np.exp(1j * np.sin(np.pi * simulation.coordinates[0] / 6))
        return simulation

    (whole := kicked()).advance(until=0.5)
    (pieces := kicked()).run("out", 0.2, OUTPUT)
    pieces.run("out", 0.3, OUTPUT, resume=True)
    kicked().run("out", 0.4, OUTPUT, resume=True)
    with pytest.raises(InputError, match=r"initial: was a script's state at t = 0\.1234"):
        stirred().run("out", 0.5, OUTPUT, resume=True)
    pieces.run("next", 0.5)
    assert pgpe.open_run("out").t.values.tolist() == [0.1234, 0.2, 0.3, 0.4]
    assert relative(pieces.psi, whole.psi) < 1e-12
    assert "a script's state" in tomllib.loads(Path("next/case.toml").read_text())["initial"]["psi"]


def test_callbacks_come_during_a_run_and_their_edits_are_checkpointed():
    def make(seen):
        def halve(simulation):
            seen.append(simulation.t)
            simulation.psi = simulation.psi / 2

        (simulation := stirred()).every(0.1, halve)
        return simulation

    make(seen := []).run("out", 0.2, OUTPUT)
    (resumed := make(seen)).run("out", 0.35, OUTPUT, resume=True)
    (whole := make([])).advance(0.35)
    assert seen == [0.1, 0.2, 0.3]
    assert relative(resumed.psi, whole.psi) < 1e-12


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "give the time to stop at"),
        ({"end": 1}, "already holds a run"),
        ({"end": 0.1, "overwrite": True}, "already reached t = 0.1"),
        ({"end": 1, "overwrite": True, "resume": True}, "not both"),
        ({"end": 1, "walltime": "soon"}, "no wall time"),
        ({"end": 1, "overwrite": True, "output": {"snapshots": 1}}, "Did you mean"),
    ],
)
def test_a_refused_run_changes_nothing(arguments, words):
    (simulation := stirred()).run("out", 0.1)
    files, psi = runs.contents("out"), simulation.psi
    with pytest.raises(InputError, match=words):
        simulation.run("out", **arguments)
    assert (runs.contents("out"), simulation.psi.tolist()) == (files, psi.tolist())


@pytest.mark.thorough
def test_a_signal_stops_a_run_and_the_handlers_come_back():
    simulation, handler = stirred(), signal.getsignal(signal.SIGINT)
    once = simulation.every(0.1, lambda s: (signal.raise_signal(signal.SIGINT), once.cancel()))
    with pytest.raises(StoppedEarly, match=r"SIGINT at t = 0.1,"):
        simulation.run("out", 0.3, OUTPUT)
    assert (signal.getsignal(signal.SIGINT), simulation.t) == (handler, 0.1)
    simulation.run("out", 0.3, OUTPUT, resume=True)
    stirred().run("whole", 0.3, OUTPUT)
    runs.assert_same_run("out", "whole")


@pytest.mark.thorough
@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=needs_mpi)])
def test_a_stopped_script_exits_with_75(tmp_path, ranks):
    write("case.toml", busy(2, scheme="strang-efp"))
    script = "import pgpe; pgpe.Simulation.from_case('case.toml').run('out', end=1e4, resume=True, walltime={})"
    result = run(sys.executable, "-c", script.format(0.2), ranks=ranks, cwd=tmp_path, expect=75, timeout=90)
    assert (result.stderr.count("Stopped by"), result.stderr.count("Traceback")) == (1, 0)
    with running(sys.executable, "-c", script.format(None), ranks=ranks, cwd=tmp_path) as process:
        wait_for(lambda: runs.summary("out")["status"] == "running", process)
        process.send_signal(signal.SIGUSR1)
        assert "Stopped by SIGUSR1" in finish(process, 75, timeout=90).stderr


@pytest.mark.parametrize("wanted", [True, False])
def test_a_notebook_gets_a_bar(monkeypatch, capsys, wanted):
    monkeypatch.setitem(sys.modules, "ipykernel", ModuleType("ipykernel"))
    stirred().run("out", 0.1, progress=wanted)
    assert ("%|" in capsys.readouterr().out) == wanted


def test_open_run_gives_the_parameters_the_vortices_and_the_spectra():
    case = {"parameters": {"n": 2, "side": "4*n"}, "domain": {"bounds": [["-side", "side"]] * 2, "points": [48, 48]}}
    write("case.toml", case | {"equation": {"beta": 4}, "initial": {"psi": 1}})
    pair = Initial(psi=1, vortices=[Vortex(position=[3, 0.1]), Vortex(position=[-3, 0.1], charge=-1)])
    simulation, other = (
        Simulation.from_case("case.toml"),
        Simulation(Domain(bounds=[(-8, 8)] * 2, points=[48, 48]), Equation(beta=4), initial=pair),
    )
    simulation.every(0.15, lambda s: setattr(s, "psi", other.psi))
    simulation.run("out", 0.2, Output(snapshot_every=0.1, extras=["vortices", "spectra"]))
    data = pgpe.open_run("out")
    assert data.parameters.sel(parameter="side") == 8
    np.testing.assert_array_equal(data.vortex_charge, [[np.nan] * 2, [np.nan] * 2, [-1, 1]])
    assert data.vortex_x[-1].values.tolist() == simulation.vortices()["x"].tolist()
    assert data.incompressible.dims == ("t", "k")
    assert data.incompressible[-1].values.tolist() == simulation.spectra()["incompressible"].tolist()
