"""A resume hands back a stored run only if it is the run that was asked for."""

from math import pi
from pathlib import Path

import numpy as np
import pytest

from pgpe import Domain, Equation, Initial, InputError, Simulation, Smooth
from pgpe.fields import compiling
from tests.support import runs
from tests.support.cases import busy, mixed, write

LINE = Domain(bounds=[-8, 8], points=64)


def kicked(direction):
    simulation = Simulation(LINE, Equation(kinetic=0.5), Smooth(profile="x**2/2"))
    simulation.psi = simulation.psi * np.exp(1j * direction * simulation.coordinates[0])
    return simulation


def test_a_state_of_the_same_mass_and_energy_is_another_state(tmp_path):
    assert kicked(1).run(tmp_path, end=1, resume=True)["mean_x"] == pytest.approx(np.sin(1), 1e-3)
    with pytest.raises(InputError, match="the script's state: has changed"):
        kicked(-1).run(tmp_path, end=1, resume=True)
    assert kicked(1).run(tmp_path, end=2, resume=True)["mean_x"] == pytest.approx(np.sin(2), 1e-3)


def pulsed(area, width, begins=0.3137, **keys):
    def rabi(t):
        return area / width / 2 if begins <= t < begins + width else 0.0

    equation = Equation(components=["a", "b"], coupling=[[0, rabi], [rabi, 0]])
    return Simulation(Domain(bounds=[-8, 8], points=8), equation, initial=Initial(psi=[1, 0], mass=1), **keys)


@pytest.mark.thorough
@pytest.mark.parametrize("keys", [{}, {"step": 0.01, "scheme": "auto"}])
@pytest.mark.parametrize("width", [0.02, 1e-4])
def test_a_function_is_known_by_all_that_the_steps_have_read(tmp_path, width, keys):
    assert pulsed(pi / 2, width, **keys).run(tmp_path, end=1)["mass_b"] == pytest.approx(0.5, 1e-6)
    with pytest.raises(InputError, match="now has other values at the steps that were taken"):
        pulsed(pi, width, **keys).run(tmp_path, end=1, resume=True)
    for end in (2, 3):
        assert pulsed(pi / 2, width, **keys).run(tmp_path, end=end, resume=True)["mass_b"] == pytest.approx(0.5, 1e-6)


def test_a_function_may_change_where_no_step_has_been(tmp_path):
    pulsed(pi / 2, 0.1, begins=1.5, step=0.01, scheme="auto").run(tmp_path, end=1)
    resumed = pulsed(pi, 0.1, begins=1.5, step=0.01, scheme="auto").run(tmp_path, end=2, resume=True)
    assert resumed["mass_b"] == pytest.approx(1, 1e-6)


def test_a_function_of_the_position_is_known_all_over_the_box(tmp_path):
    def with_bump(height):
        bump = Smooth(profile=lambda x: height * (abs(x - 1.003) < 0.002))
        return Simulation(Domain(bounds=[-8, 8], points=8192), None, bump, Initial(psi="exp(-x**2)"), defer=True)

    with_bump(1).run(tmp_path, end=1e-6)
    with pytest.raises(InputError, match="profile over the box: has changed"):
        with_bump(2).run(tmp_path, end=1e-6, resume=True)


def test_a_resume_in_an_empty_folder_checks_the_initial_file(cli):
    case = {"units": {"species": "Rb87", "time": "s"}, "domain": {"bounds": [-8, 8], "points": 16}}
    cli("run", write("first.toml", case | {"initial": {"psi": 1}, "time": {"end": 1e-4}}), "-o", "first")
    case |= {"units": {"species": "Rb87"}, "initial": {"file": "first/snapshots/000001.h5"}}
    write("next.toml", case | {"time": {"start": "file", "end": 1}})
    assert "its unit of time is s" in cli("run", "next.toml", "-o", "next", "--resume", expect=2).stderr


def test_a_finished_flight_is_kept_until_the_run_goes_on(cli):
    case = {"domain": {"bounds": [-8, 8], "points": 64}, "initial": {"psi": "exp(-x**2)"}, "time": {"end": 0.1}}
    resume, path = (
        ("run", write("case.toml", case | {"expansion": {"duration": 1}}), "-o", "out", "--resume"),
        Path("out/expansion.h5"),
    )
    cli(*resume)
    written, entry = path.stat().st_mtime_ns, runs.summary("out")["expansion"]
    cli(*resume)
    assert (path.stat().st_mtime_ns, runs.summary("out")["expansion"]) == (written, entry)
    for setting, t in (("expansion.duration=2", 2.1), ("time.end=0.2", 1.2)):
        cli(*resume, "--set", setting)
        assert runs.state(path)[1]["t"] == runs.summary("out")["expansion"]["t"] == pytest.approx(t)


@pytest.mark.parametrize("names", [("left", "left_a"), ("left_a", "left"), ("a",)])
def test_columns_that_would_share_a_name_are_refused(cli, names):
    probes = [{"name": name, "shape": "box", "size": 1} for name in names]
    assert "would clash" in cli("check", write("case.toml", mixed(1) | {"probe": probes}), expect=2).stderr


def test_a_study_leaves_a_users_own_table_alone(cli):
    Path("convergence.csv").write_text("mine")
    assert "is in the way" in cli("converge", write("case.toml", busy(1)), "-o", ".", expect=2).stderr
    assert Path("convergence.csv").read_text() == "mine"


def test_compiled_loops_are_kept_under_the_checksum_of_their_sources_and_the_processor(tmp_path, monkeypatch):
    def edition():
        compiling._edition.cache_clear()
        return compiling._edition(tmp_path)

    assert all(loop.py_func.__qualname__[-13] == "_" for loop, _ in compiling._declared)
    editions = [edition(), edition()]
    (tmp_path / "lanes.py").write_text("changed = True")
    editions.append(edition())
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert len({*editions, edition()}) == 3
