"""The state that a run starts from, and its time."""

import numpy as np
import pytest
from scipy.linalg import eigh_tridiagonal
from scipy.special import j1

from pgpe import Box, Domain, Equation, Initial, InputError, Rough, Simulation, Smooth
from tests.support import runs
from tests.support.cases import busy, relative, write
from tools.walls.rooms import density_motion

LINE, TRAP = Domain(bounds=[-16, 16], points=192), Smooth(name="trap", profile="x**2/2")


def test_a_run_goes_on_from_its_own_time(cli):
    case = busy(1, scheme="strang-efp")
    cli("run", write("case.toml", case), "-o", "whole", "--set=output.snapshot_every=0.01")
    case["initial"], case["time"]["start"] = {"file": "whole/snapshots/000001.h5"}, "file"
    cli("run", write("on.toml", case), "-o", "out", "--set=time.end=0.016")
    cli("run", "on.toml", "-o", "out", "--resume")
    assert runs.diagnostics("out")["t"][[0, -1]].tolist() == [0.01, 0.02]
    assert relative(runs.final("out"), runs.final("whole")) < 1e-12
    cli("run", "on.toml", "-o", "finer", "--set=domain.points=92", "--set=time.step=0.0005")
    assert relative(runs.final("finer")[::2], runs.final("whole")) < 5e-3
    assert 'time.start = "file"' in cli("check", "on.toml", "--set=time.start=0").stdout


def test_a_start_before_zero_is_a_shift_of_the_clock(cli):
    def case(start):
        trap = {"shape": "smooth", "profile": "x**2", "center": f"sin(9*(t - {start}))"}
        times = {"time": {"start": start, "end": start + 0.3}, "output": {"snapshot_every": 0.1}}
        return busy(1) | {"potential": trap, "initial": {"ground_state": True}} | times

    cli("run", write("early.toml", case(-0.2)), "-o", "early")
    cli("run", write("case.toml", case(0)), "-o", "out")
    assert [runs.state(path)[1]["t"] for path in runs.snapshots("early")] == pytest.approx([-0.2, -0.1, 0, 0.1])
    assert relative(runs.final("early"), runs.final("out")) < 1e-9


@pytest.mark.parametrize(("start", "words"), [("file", "needs a state file"), (0.03, "time.start"), ("inf", "finite")])
def test_a_start_that_cannot_be(cli, start, words):
    assert words in cli("run", write("case.toml", busy(1)), "-o", "out", f"--set=time.start={start}", expect=2).stderr


@pytest.mark.parametrize("method", ["pcg", "gfdn"])
def test_a_soliton_of_given_chemical_potential(method):
    """μ = −β²m²/8 for the mass m."""
    start, search = Initial(ground_state=True, chemical_potential=-0.5), {"method": method, "tolerance": 1e-8}
    weak = Smooth(profile="1e-9*x**2")
    row = Simulation(LINE, Equation(kinetic=0.5, beta=-1), weak, start, ground_state=search).diagnostics()
    assert (row["chemical_potential"], row["mass"]) == pytest.approx((-0.5, 2), 1e-6)


@pytest.mark.parametrize("mass", [0.01, 1, 300])
def test_a_chemical_potential_gives_back_its_mass(mass):
    equation = Equation(kinetic=0.5, beta=2)
    mu = Simulation(LINE, equation, TRAP, Initial(ground_state=True, mass=mass)).diagnostics()["chemical_potential"]
    found = Simulation(LINE, equation, TRAP, Initial(ground_state=True, chemical_potential=mu))
    assert found.diagnostics()["mass"] == pytest.approx(mass, 1e-7)


@pytest.mark.parametrize(
    ("beta", "keys", "words"),
    [
        (1, {"ground_state": True, "chemical_potential": 0.3}, "above the lowest level of 0.5"),
        (-1, {"ground_state": True, "chemical_potential": 3}, "below the lowest level"),
        (0, {"ground_state": True, "chemical_potential": 1}, "beta = 0"),
        (1, {"ground_state": True, "chemical_potential": 1, "mass": 1}, "either"),
        (1, {"psi": 1, "chemical_potential": 1}, "ground_state = true"),
    ],
)
def test_a_chemical_potential_that_no_state_has(beta, keys, words):
    with pytest.raises(InputError, match=words):
        Simulation(LINE, Equation(kinetic=0.5, beta=beta), TRAP, Initial(**keys))


@pytest.mark.thorough
def test_a_search_at_a_chemical_potential_stops_and_resumes(cli):
    write("case.toml", busy(2) | {"initial": {"ground_state": True, "chemical_potential": 4}})
    cli("run", "case.toml", "-o", "whole")
    for _ in range(3):
        cli("run", "case.toml", "-o", "out", "--resume", "--walltime", "0.001s", expect=75)
    cli("run", "case.toml", "-o", "out", "--resume")
    runs.assert_same_run("out", "whole")


@pytest.mark.parametrize("scheme", ["strang-filtered", "strang-efp"])
def test_a_ground_state_moves_only_by_the_steps_error(scheme):
    terms, equation = [TRAP, Box(size=1.3, amplitude=15)], Equation(kinetic=0.5, beta=50)
    long, short = (density_motion(Simulation(LINE, equation, terms, scheme=scheme, step=s), 1) for s in (2e-3, 5e-4))
    assert short < min(long / 3.5, 1e-4)


@pytest.mark.thorough
def test_the_coulomb_singularity_on_a_grid_point():
    domain, nucleus = Domain(bounds=[(-8, 8)] * 3, points=[48] * 3), Rough(profile="-1/sqrt(x**2 + y**2 + z**2)")
    assert Simulation(domain, Equation(kinetic=0.5), nucleus).diagnostics()["energy"] == pytest.approx(-0.5, abs=2e-3)


def test_a_logarithm_on_a_grid_point():
    """The lowest level of −ψ″/2 + log|x|, by finite differences with each cell's mean of the potential."""
    edges = np.linspace(-16, 16, 32002)
    means, hop = np.diff(edges * (np.log(abs(edges)) - 1)) / (h := edges[1] - edges[0]), 0.5 / h**2
    level = eigh_tridiagonal(2 * hop + means, np.full(32000, -hop), True, "i", (0, 0))[0]
    found = Simulation(LINE, Equation(kinetic=0.5), Rough(profile="log(abs(x))")).diagnostics()["energy"]
    assert found == pytest.approx(level, abs=1e-3)
    with pytest.raises(InputError, match='needs shape = "rough"'):
        Simulation(LINE, None, Smooth(profile="log(abs(x))"))


@pytest.mark.parametrize("shape", [Smooth, Rough])
def test_a_removable_singularity_takes_its_limit(shape):
    found, wanted = (Simulation(LINE, None, shape(profile=p)).psi for p in ("-sin(x)/x", lambda x: -np.sinc(x / np.pi)))
    assert relative(found, wanted) < 1e-7


def test_a_removable_singularity_in_2d():
    def airy(x, y):
        return -2 * j1(r := np.maximum(np.hypot(x, y), 1e-30)) / r

    domain = Domain(bounds=[(-8, 8)] * 2, points=[32, 32])
    found, wanted = (Simulation(domain, None, Smooth(profile=p)).psi for p in ("-2*j1(hypot(x, y))/hypot(x, y)", airy))
    assert relative(found, wanted) < 1e-7


@pytest.mark.parametrize(("amplitude", "warned"), [("t < 0", True), ("t <= 0", False)])
@pytest.mark.parametrize("named", [["trap"], True])
def test_a_preparing_term_with_no_effect_is_named(amplitude, warned, named, caplog):
    Simulation(LINE, None, Smooth(name="trap", profile="x**2", amplitude=amplitude), Initial(ground_state=named))
    assert ("potential.trap has no effect on the ground state" in caplog.text) == warned
