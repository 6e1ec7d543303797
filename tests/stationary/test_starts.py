"""A run begins in the state that the user means, or hears that it does not."""

import numpy as np
import pytest

from pgpe.errors import NumericalError
from tests.support import runs
from tests.support.cases import relative, write
from tools.cases import solved, started
from tools.varied_cases import AT_REST, FILLED, PAIR, ROOM, TRAP, experiment

BOWL = {"shape": "smooth", "profile": "(x**2 + y**2)/2"}


@pytest.mark.parametrize("seed", range(3))
def test_a_half_pulse_on_a_mixture_does_not_depend_on_the_searchs_seed(seed):
    pulse = "5*(t > 0.1)*(t < 0.1 + pi/20)"
    keys = {"components": ["a", "b"], "beta": [[20, 15], [15, 20]], "coupling": [[0, pulse], [pulse, 0]]}
    case = experiment(12, [64], 0.5, AT_REST | {"mass": [0.5, 0.5]}, TRAP, **keys) | {"ground_state": {"seed": seed}}
    assert solved(case).diagnostics()["mass_a"] == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "initial", "signs"),
    [
        (PAIR, {"mass": [0.3, 0.7]}, [1, 1]),
        (PAIR | {"coupling": [[0, 1], [1, 0]]}, {}, [1, -1]),
        ({"spin": 1, "beta": 20, "spin_beta": -2, "zeeman": [0, 0.1]}, {"magnetization": 0.2}, [1, 1, 1]),
        ({"spin": 1, "beta": 20, "spin_beta": 2, "zeeman": [0, -0.1]}, {"magnetization": 0.2}, [1, 0, 1]),
    ],
)
def test_components_are_real_and_positive_as_far_as_the_energy_allows(keys, initial, signs):
    psi = started(experiment(12, [64], 0, AT_REST | initial, TRAP, **keys)).values()
    assert relative(psi, np.array(signs)[:, None] * abs(psi)) < 1e-5


def test_a_mixture_between_pinned_layers_stays_at_rest():
    case = experiment(12, [48], 20, AT_REST | {"mass": [12, 12]}, components=["a", "b"], beta=[[1, 0.5], [0.5, 1]])
    psi = solved(case | {"absorber": {"width": 4, "strength": 1, "density": [0.5, 0.5]}}).values()
    assert abs(psi) ** 2 == pytest.approx(0.5, abs=1e-6)


def test_a_spinor_beyond_the_townes_limit_has_no_ground_state():
    with pytest.raises(NumericalError, match="collapses"):
        started(experiment(6, [48, 48], 0, AT_REST, BOWL, spin=1, beta=10, spin_beta=-20))


def test_a_start_that_collapses_does_not_beat_one_that_does_not(cli):
    case = experiment(6, [48, 48], 0, AT_REST, BOWL, spin=1, beta=10, spin_beta=-20, zeeman=[0, 5.3])
    case["ground_state"] = {"starts": 6, "tolerance": 1e-6}
    words = cli("ground-state", write("case.toml", case), "-o", "out").stdout
    summary = runs.summary("out")
    assert None in summary["ground_state"]["energies"]
    assert "it collapsed" in words
    assert summary["mass_zero"] == pytest.approx(1, abs=1e-6)
    assert summary["high_mode_share"] < 1e-8


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"during": [0, 1]}, "switched on at t = 0"),
        ({"amplitude": "t >= 0"}, "switched on at t = 0"),
        ({"center": ["0.3*(t >= 0)"]}, "write t > 0"),
        ({"during": [-1, 1]}, None),
        ({"amplitude": "t > 0"}, None),
        ({"amplitude": "t <= 0"}, None),
        ({"amplitude": "1 + 1e6*t", "center": ["t"]}, None),
    ],
    ids=str,
)
def test_what_begins_with_the_run_but_is_in_the_ground_state_is_named(cli, change, words):
    lattice = {"name": "lattice", "shape": "smooth", "profile": "sin(x)**2"} | change
    case = experiment(12, [64], 1e-6, AT_REST, TRAP | {"name": "trap"}, lattice)
    result = cli("check", write("case.toml", case))
    assert words in result.stderr if words else not result.stderr
    listed = next(line for line in result.stdout.splitlines() if "ground state in" in line)
    assert ("lattice" in listed) == (change != {"amplitude": "t > 0"})
    assert not cli("check", "case.toml", '--set=initial.ground_state=["trap"]').stderr


@pytest.mark.parametrize(
    ("points", "start", "keys", "lost"),
    [
        ([64], {"psi": "tanh(x - 0.3)*exp(-x**2/8)"}, {}, True),
        ([32, 32], {"vortices": [{"position": [0.5, 0.2]}]}, {}, True),
        ([32, 32], {"vortices": [{"position": [0.5, 0.2]}]}, {"rotation": 0.6}, False),
        ([32, 32], {"vortices": [{"position": [0.3, 0.2]}, {"position": [-3, 0]}]}, {"rotation": 0.55}, True),
        ([64], {"psi": "exp(-x**2/8)"}, {}, False),
    ],
)
def test_a_seeded_node_or_vortex_that_is_lost_is_named(points, start, keys, lost):
    case = experiment(7, points, 0, AT_REST, TRAP if len(points) == 1 else BOWL, beta=50, **keys)
    assert ("seed" in started(case | {"ground_state": start | {"tolerance": 1e-7}}).notices.warnings) == lost


def test_a_ground_state_below_a_cut_off_stays_put(cli):
    case = experiment(16, [64, 64], 3, AT_REST | {"mass": 400}, ROOM, beta=1, cutoff=4.9)
    assert relative(abs(solved(case).values()) ** 2, abs(started(case).values()) ** 2) < 1e-5
    cli("ground-state", write("case.toml", case | {"time": {}}), "-o", "out")
    assert runs.summary("out")["energy"] == pytest.approx(started(case).diagnostics()["energy"], 1e-10)


@pytest.mark.parametrize(
    "wall", [ROOM | {"radius": 11}, {"shape": "box", "size": ["inf", 22], "outside": True}], ids=str
)
@pytest.mark.parametrize("charges", [(1, -1), (1,)], ids=str)
def test_imprinted_vortices_do_not_depend_on_the_empty_box_around_the_fluid(wall, charges):
    def momentum(half):
        vortices = [{"position": [0, 5 * charge], "charge": charge} for charge in charges]
        case = experiment(13, [52, 4 * half], 0, FILLED | {"vortices": vortices}, wall | {"amplitude": 100}, beta=1)
        case["domain"]["bounds"] = [[-13, 13], [-half, half]]
        row = started(case).diagnostics()
        assert row["high_mode_share"] < 1e-3
        return row["momentum_x"]

    assert momentum(13) == pytest.approx(momentum(26), 1e-4)


def test_an_empty_component_has_no_vortices():
    cloud = {"psi": [0, "30*(x + 1j*y - 0.1)*exp(-(x**2 + y**2)/8)", 0], "wigner": True}
    row = started(experiment(8, [48, 48], 0, cloud, spin=1, beta=1e-3, spin_beta=-1e-4)).diagnostics(("vortices",))
    assert sum(value for name, value in row.items() if name.startswith("vortices") and "zero" not in name) <= 1
    assert row["vortices_positive_zero"] == 1
