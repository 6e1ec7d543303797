"""The Python interface."""

import inspect

import numpy as np
import pytest

import pgpe
from pgpe import Box, Domain, Equation, Initial, InputError, Rough, Simulation, Smooth
from pgpe.stepping.schemes import SCHEMES
from tests.support.cases import busy, relative, write
from tools.cases import solved


@pytest.fixture
def make(tmp_path):
    return lambda *overrides: Simulation.from_case(write(tmp_path / "case.toml", busy(2)), overrides)


def test_every_public_name_loads_and_is_documented():
    for name in set(pgpe.__all__) - {"__version__"}:
        assert getattr(pgpe, name).__doc__
    assert all(member.__doc__ for name, member in inspect.getmembers(Simulation) if not name.startswith("_"))


@pytest.mark.thorough
def test_python_functions_equal_their_formulas():
    def simulation(trap, ripple, height, path, psi):
        terms = [Smooth(profile=trap), Rough(profile=ripple), Box(size=1, amplitude=height, center=path)]
        made = Simulation(Domain(bounds=[(-4, 4), (-3, 3)], points=(16, 12)), Equation(beta=1), terms, Initial(psi=psi))
        made.advance(0.1)
        return made.psi

    by_text = simulation("x**2*(1 + t)", "abs(y)", "2 + t", ["t", "-t"], "exp(-x**2 - 2*y**2)")
    functions = (lambda x, y, t: x**2 * (1 + t), lambda x, y: abs(y), lambda t: 2 + t, lambda t: (t, -t))
    assert relative(simulation(*functions, lambda x, y: np.exp(-(x**2) - 2 * y**2)), by_text) < 1e-13


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("pause", [0.008, 0.00731])
def test_advancing_twice_equals_advancing_once(make, scheme, pause):
    twice = make(f"time.scheme={scheme}")
    twice.advance(pause)
    twice.diagnostics()
    twice.advance(until=0.02)
    assert twice.t == 0.02
    assert relative(twice.psi, solved(busy(2, scheme=scheme)).values()) < 1e-13


@pytest.mark.parametrize("pause", [0.004, 0.005])
def test_an_edit_takes_effect_and_time_goes_on(make, pause):
    edited, plain = (make("equation.beta=0", "time.scheme=strang-efp") for _ in range(2))
    edited.advance(pause)
    edited.psi = 2j * edited.psi
    for simulation in (edited, plain):
        simulation.advance(until=0.02)
    assert relative(edited.psi, 2j * plain.psi) < (1e-13 if pause == 0.004 else 1e-5)


def test_returned_arrays_do_not_change_and_cannot_be_edited_in_vain(make):
    simulation = make()
    psi, whole, given = simulation.psi, simulation.gather(), np.ones((22, 18), complex)
    kept = psi.copy()
    simulation.psi = given
    simulation.advance(0.01)
    assert (psi == kept).all()
    assert (whole == kept).all()
    assert (given == 1).all()
    with pytest.raises(ValueError, match="read-only"):
        simulation.psi[0] = 0


@pytest.mark.parametrize("bad", [np.nan, 0, np.ones(5), "text"])
def test_a_bad_edit_is_refused_and_changes_nothing(make, bad):
    simulation = make()
    before = simulation.psi
    with pytest.raises(InputError, match="psi"):
        simulation.psi = bad
    assert (simulation.psi == before).all()


def test_callbacks_come_at_exact_times_once_each(make):
    simulation, times = make(), []
    simulation.every(0.1, lambda s: times.append(s.t))
    for _ in range(7):
        simulation.advance(0.1)
    assert times == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7], rel=1e-15)


def test_a_cancelled_callback_is_not_called_again(make):
    simulation, times = make(), []
    handle = simulation.every(0.002, lambda s: (times.append(s.t), len(times) == 3 and handle.cancel()))
    simulation.advance(0.01)
    simulation.advance(0.01)
    assert times == [0.002, 0.004, 0.006]


@pytest.mark.parametrize("name", ["beta", "equation", "potential", "t", "step", "scheme", "end", "mass", "dt"])
def test_an_assignment_that_would_do_nothing_is_refused(make, name):
    with pytest.raises(InputError, match=f"simulation.{name}: cannot be assigned"):
        setattr(make(), name, 3)


def test_a_table_cannot_be_assigned_to_but_a_script_may_keep_its_own_attributes(make):
    with pytest.raises(InputError, match=r"Box.amplitude: cannot be assigned"):
        Box(size=1).amplitude = 3
    simulation = make()
    simulation.history = [1]
    assert simulation.history == [1]


def test_time_does_not_run_backward(make):
    with pytest.raises(InputError, match="forward"):
        make().advance(-1)


def test_a_function_for_a_constant_and_a_dictionary_of_overrides_get_the_reason(tmp_path):
    with pytest.raises(InputError, match=r"equation.kinetic.*function"):
        Simulation(Domain(bounds=[0, 1], points=8), Equation(kinetic=lambda t: t))
    with pytest.raises(InputError, match=r"equation.beta=2"):
        Simulation.from_case(write(tmp_path / "case.toml", busy(1)), {"equation.beta": 2})


def test_a_misspelt_argument_is_an_input_error():
    with pytest.raises(InputError, match="Did you mean 'amplitude'"):
        Box(size=1, amplitud=2)


@pytest.mark.parametrize("points", [(16, 12), (40, 6), (8, 30)])
@pytest.mark.parametrize("suffix", [".h5", ".npy"])
def test_a_saved_state_starts_a_run_on_another_grid(tmp_path, points, suffix):
    bounds, psi = [(1, 1 + 2 * np.pi), (-np.pi, np.pi)], "2 + exp(3j*x)*cos(2*y)"
    source = Simulation(Domain(bounds=bounds, points=(16, 12)), initial=Initial(psi=psi))
    path = tmp_path / f"state{suffix}"
    source.save(path) if suffix == ".h5" else np.save(path, source.psi)
    target = Simulation(Domain(bounds=bounds, points=points), initial=Initial(file=path))
    x, y = target.coordinates
    assert relative(target.psi, 2 + np.exp(3j * x) * np.cos(2 * y)) < 1e-13


def test_a_state_of_another_box_is_refused(make, tmp_path):
    make().save(tmp_path / "state.h5")
    with pytest.raises(InputError, match="the box must be the same"):
        Simulation(Domain(bounds=[(0, 1)] * 2, points=(22, 18)), initial=Initial(file=tmp_path / "state.h5"))
