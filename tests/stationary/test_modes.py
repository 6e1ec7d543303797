"""Bogoliubov modes against dense matrices, closed forms, and the values of radial solvers."""

import numpy as np
import pytest

from pgpe import InputError
from pgpe.running.bogoliubov import search_for_modes
from tests.support.cases import thorough
from tests.support.stationary_cases import DISC, DOUBLE_VORTEX, GROUND, SOLITON, TRAP, case, guess, simulation
from tools.cases import started


def _omegas(document, **settings):
    found = simulation(document).modes(**settings)
    return found["omega"] + 1j * found["growth"]


def _dense(x, psi, potential, beta, speed=0.0):
    """The Bogoliubov matrix of a 1D state, which acts on (u, v)."""
    k, unit = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0]), np.eye(len(x))
    single = np.fft.ifft((k**2 / 2 - speed * k)[:, None] * np.fft.fft(unit, axis=0), axis=0) + np.diag(potential)
    single = single + np.diag(beta * abs(psi) ** 2)
    single = single - np.vdot(psi, single @ psi).real / np.vdot(psi, psi).real * unit + np.diag(beta * abs(psi) ** 2)
    return np.block([[single, np.diag(beta * psi**2)], [-np.diag(beta * psi.conj() ** 2), -single.conj()]])


@pytest.mark.parametrize("seed", [*range(4), *map(thorough, range(4, 40))])
def test_no_mode_of_a_dense_matrix_is_missed(seed):
    """The states have up to three nodes, in a trap with a bump and a moving frame. Many are unstable."""
    random = np.random.default_rng(seed)
    beta, bump, speed, near = (
        random.uniform(-3, 20),
        random.uniform(-2, 4),
        random.uniform(0, 0.5),
        random.choice([0, 3]),
    )
    nodes = ["1", "x", "(2*x**2 - 1)", "(2*x**3 - 3*x)"][seed % 4]
    potential = [TRAP, {"shape": "smooth", "profile": f"{bump}*exp(-x**2)"}]
    initial = guess(f"{nodes}*exp(-x**2/2 + {speed}j*x)")
    state = simulation(case(10, [128], beta, potential, initial, frame_velocity=[speed]))
    (x,), found = state.coordinates, state.modes(count=7, near=float(near))
    matrix = _dense(x, state.psi, x**2 / 2 + bump * np.exp(-(x**2)), beta, speed)
    sizes = np.sort(abs(np.linalg.eigvals(matrix)))[2::2]
    omegas = found["omega"] + 1j * found["growth"]
    assert abs(omegas) == pytest.approx(np.sort(sizes[np.argsort(abs(sizes - near))[:7]]), abs=1e-7)
    for omega, u, v in zip(omegas, found["u"], found["v"]):
        pair = np.concatenate([u, v])
        assert np.linalg.norm(matrix @ pair - omega * pair) < 2e-5 * max(1, abs(omega)) * np.linalg.norm(pair)
        assert (abs(u) ** 2 + (1 if omega.imag else -1) * abs(v) ** 2).sum() * 20 / 128 == pytest.approx(1)


BOX = {"shape": "box", "size": 10, "outside": True, "amplitude": "inf"}
DROPLET = {"powers": {"coefficient": 2.5, "exponent": 1.5}}
OBLONG = {"shape": "smooth", "profile": "(x**2 + y**2 + z**2/4)/2"}
KNOWN = {
    "hard box": (case(7, [56], 10, BOX, GROUND), [0.38600297, 0.79715263, 1.25522262, 1.77689706], 1e-3),
    "hard disc": (
        case(12, [48, 48], 300, DISC, GROUND),
        [0.20468558, 0.20468558, 0.33603311, 0.33603311, 0.44113472, 0.46033730, 0.46033730],
        1e-3,
    ),
    "vortex in a hard disc": (
        case(12, [52, 52], 300, DISC, guess(vortices=[(0, 0, 1)])),
        [-0.01211124, 0.21156595, 0.21355404],
        1e-3,
    ),
    "soliton": (
        SOLITON | {"domain": {"bounds": [-12, 12], "points": 384}},
        [-0.72322526, 1, 1.76135308, 2.49658178],
        1e-6,
    ),
    "trap": (
        case(10, [96, 96], 2490.842, TRAP, GROUND),
        [1, 1, 1.4175833, 1.4175833, 1.7450485, 1.7450485, 2, 2.0311844],
        1e-6,
    ),
    "vortex": (
        case(7.5, [160, 160], 500, TRAP, guess(vortices=[(0, 0, 1)])),
        [-0.1856902, 1, 1, 1.30218723, 1.53927454],
        1e-6,
    ),
    "3D trap": (case(6.5, [40] * 3, 1000, TRAP, GROUND), [1] * 3 + [1.44837106] * 5 + [1.84371470], 1e-6),
    "droplet": (case(17, [90] * 3, -3, [], GROUND | {"mass": 1000}, **DROPLET), [0.09566818] * 2, 1e-6),
    "dipoles": (
        case([6, 6, 12], [32, 32, 48], 207.16, OBLONG, GROUND, dipolar=33.146),
        [0.5, 0.831275, 1, 1, 1.170520, 1.185362, 1.185362],
        1e-6,
    ),
}


@pytest.mark.parametrize("name", [name if name in ("hard box", "soliton") else thorough(name) for name in KNOWN])
def test_known_frequencies(name, caplog):
    document, expected, bound = KNOWN[name]
    assert _omegas(document, count=len(expected)) == pytest.approx(expected, rel=bound)
    assert not caplog.text


def test_a_double_vortex_has_its_growing_pair():
    found = _omegas(DOUBLE_VORTEX, count=4, near=2.05)
    assert found[1:3] == pytest.approx([2.08979069 + 0.11850079j, -2.08979069 + 0.11850079j], rel=1e-6)


def test_a_uniform_fluid_has_bogoliubovs_degenerate_phonons():
    squares = (np.pi / 10) ** 2 * np.repeat([1, 2, 4], 4)
    found = simulation(case(10, [24, 24], 1, [], {"psi": 1})).modes(count=12)
    assert found["omega"] == pytest.approx(np.sqrt(squares / 2 * (squares / 2 + 2)), rel=1e-8)
    u, v = (found[name].reshape(12, -1) for name in "uv")
    assert (u.conj() @ u.T - v.conj() @ v.T) * 400 / 24**2 == pytest.approx(np.eye(12), abs=1e-5)


def test_a_uniform_mixture_and_spinors_have_their_closed_forms():
    energy = (np.pi / 10) ** 2 / 2

    def phonons(strength):
        return [np.sqrt(complex(energy * (energy + 2 * strength)))] * 2

    pair = case(10, [32], [[1, 1.03], [1.03, 1]], [], {"psi": [1, 1]}, components=["a", "b"])
    assert _omegas(pair, count=2) == pytest.approx(phonons(-0.03), rel=1e-7)
    polar = case(10, [32], 1, [], {"psi": [0, 1, 0]}, spin=1, spin_beta=0.1)
    assert _omegas(polar, count=4) == pytest.approx(2 * phonons(0.1), rel=1e-7)
    ferromagnet = case(10, [32], 1, [], {"psi": [1, 0, 0]}, spin=1, spin_beta=-0.1)
    assert _omegas(ferromagnet, count=3) == pytest.approx([energy, energy, 4 * energy], rel=1e-7)


def test_the_move_of_a_free_soliton_is_no_mode():
    """What is left is the continuum, which begins at −μ."""
    assert _omegas(case(20, [160], -1, [], guess("exp(-x**2)", mass=2)), count=1) == pytest.approx([0.5], rel=1e-6)


@pytest.mark.thorough
def test_solitons_snake():
    document = case([20, 2 * np.pi], [160, 32], 1, [], guess("tanh(x - 10)*tanh(x + 10)", chemical_potential=1))
    found = _omegas(document, count=6, near=0.23)
    assert np.isclose(found, 0.23008961j, rtol=1e-4).sum() == 4


def test_the_empty_space_behind_walls_has_no_modes():
    walls = [{"shape": "box", "size": 3, "center": x, "amplitude": "inf"} for x in (-6.5, 6.5)]
    found = _omegas(case(16, [128], 10, walls, guess("abs(x) < 5")), count=4)
    assert found == pytest.approx(KNOWN["hard box"][1], rel=1e-3)


def test_a_vortex_that_is_pinned_to_the_grid_is_warned_of(caplog):
    found = _omegas(case(8, [64, 64], 500, TRAP, guess(vortices=[(0, 0, 1)])), count=1)
    assert abs(found[0] + 0.1856902) > 0.01
    assert "too coarse for mode 0" in caplog.text


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (case(8, [64], 10, TRAP, {"psi": "exp(-x**2)"}), "not stationary"),
        (case(8, [64], 10, TRAP, GROUND, damping=0.1), "losses or noise"),
        (case(8, [64], 10, TRAP, GROUND) | {"numerics": {"precision": "single"}}, "double precision"),
        (case(8, [16], 0, TRAP, GROUND), "too small for 8 modes"),
    ],
    ids=["moving", "damped", "single", "tiny"],
)
def test_what_has_no_modes_is_refused(document, cause):
    with pytest.raises(InputError, match=cause):
        simulation(document).modes()


@pytest.mark.thorough
def test_a_tall_wall_on_a_fine_grid_costs_few_applications():
    disc = {"shape": "ball", "radius": 10, "outside": True, "amplitude": "inf"}
    box = {"domain": {"bounds": [[-12, 12]] * 2, "points": [128, 128]}, "equation": {"kinetic": 0.5, "beta": 300}}
    solver = started(box | {"potential": disc, "initial": {"ground_state": True}})
    search = search_for_modes(solver.problem, solver.space, solver.modes, 8, 0.0)
    search.start()
    search.run()
    assert search.equation.applications < 3000
