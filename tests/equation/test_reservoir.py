"""The stochastic projected equation, and truncated-Wigner starts."""

import numpy as np
import pytest

from pgpe import InputError
from tests.support import dense, lines
from tests.support.cases import relative
from tools.cases import problem_of, solved, started


def bath(points=(32, 32), half=8, **keys):
    equation = {"kinetic": 0.5, "damping": 0.3, "temperature": 2, "cutoff": 4.5, "chemical_potential": -1} | keys
    domain = {"bounds": [[-half, half]] * len(points), "points": points}
    return {"domain": domain, "equation": equation, "initial": {"psi": 0}}


def energies(solver):
    return 0.5 * sum(np.meshgrid(*(waves.k**2 for waves in solver.space.band), indexing="ij", sparse=True))


def averaged(solver, measure, first, last):
    found = []
    for n in range(round(first / solver.step), round(last / solver.step), max(1, round(0.5 / solver.step))):
        solver.advance(solver.control.time(n))
        found.append(measure())
    return np.mean(found, 0)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("keys", "potential"),
    [
        ({}, []),
        ({"beta": 0.2, "chemical_potential": 1}, []),
        ({"beta": 0.2, "chemical_potential": 1}, {"shape": "ball", "radius": 6, "outside": True, "amplitude": "inf"}),
        ({"beta": [[0.2, 0.1], [0.1, 0.3]], "components": ["a", "b"], "coupling": [[0, 0.3], [0.3, 0]]}, []),
    ],
    ids=["free", "interacting", "walls", "mixture"],
)
def test_each_mode_has_its_share_of_the_energy_with_the_automatic_step(keys, potential):
    solver = started(bath(**keys) | {"potential": potential})
    mu, count = solver.problem.model.damping.chemical_potential, (energies(solver) <= 4.5).sum()

    def excess():
        row = solver.diagnostics()
        return (row["chemical_potential"] - mu) * row["mass"]

    assert averaged(solver, excess, 20, 120) == pytest.approx(2 * count * solver.space.components, rel=0.02)


def test_free_modes_follow_rayleigh_and_jeans_after_a_quench():
    solver = started(bath((64, 64), 16, temperature="where(t < 2, 9, 2)", chemical_potential="-min(t/2, 1)", damping=1))
    level, found = energies(solver), averaged(solver, lambda: 32**2 * abs(solver.modes[0]) ** 2, 6, 30)
    shells = [(found * (level + 1))[(low <= level) & (level < low + 1.5)].mean() for low in (0, 1.5, 3)]
    assert shells == pytest.approx([2] * 3, rel=0.03)
    assert not found[level > 4.5].any()


def test_without_noise_it_is_the_projected_equation():
    case = bath((20, 20), 5, temperature=0, damping=0.1, beta=2, rotation=0.3) | {
        "initial": {"psi": "exp(-(x - 1)**2 - y**2)"}
    }
    case["potential"] = {"shape": "box", "size": [2, 1], "center": ["t", 0], "amplitude": 1}
    grid = dense.Dense(case["domain"]["bounds"], [20, 20])
    terms = {
        "beta": 2,
        "damping": 0.1,
        "chemical_potential": -1,
        "rotation": 0.3,
        "kept": sum(k**2 for k in grid.k) <= 9,
    }

    def potentials(t, psi):
        return grid.product(grid.toeplitz(dense.box([2, 1]), [t, 0]), psi).ravel()

    exact = lines.integrate(grid, started(case).values().reshape(1, -1), 0.2, 0.5, potentials, **terms)[0]
    assert relative(solved(case | {"time": {"step": 0.002, "end": 0.2}}).values(), exact) < 1e-6


def test_the_noise_belongs_to_the_seed_and_not_to_pauses_or_the_grid():
    def final(points=(32, 32), pauses=(), **keys):
        solver = started(bath(points, beta=0.2, **keys) | {"time": {"step": 0.05}})
        for t in (*pauses, 1):
            solver.advance(t)
        return solver.values()[:: points[0] // 32].copy()

    assert relative(final(pauses=(0.12, 0.5)), first := final()) < 1e-13
    assert relative(final((64, 32)), first) < 1e-12
    assert relative(final(seed=1), first) > 0.5


@pytest.mark.parametrize("cutoff", [None, 40])
def test_a_wigner_start_has_half_an_atom_in_each_mode(cutoff):
    case = bath((96, 96)) | {"equation": {"kinetic": 0.5, "cutoff": cutoff}, "initial": {"psi": 1, "wigner": True}}
    solver = started(case)
    kept, change = energies(solver) <= (cutoff or np.inf), 16 * np.fft.fft2(solver.values() - 1, norm="forward")
    assert np.mean(abs(change[kept]) ** 2) == pytest.approx(0.5, rel=0.07)
    assert abs(np.mean(change[kept] ** 2)) < 0.05
    assert abs(change[~kept]).sum() < 1e-10


@pytest.mark.parametrize(
    ("keys", "time", "words"),
    [
        ({"cutoff": 10}, {}, r"would alias.*domain.points = \[46, 46\]"),
        ({"damping": 0}, {}, "acts through equation.damping"),
        ({"cutoff": None}, {}, "needs equation.cutoff"),
        ({"temperature": -1}, {}, "equation.temperature"),
        ({}, {"scheme": "ltsefp"}, "cannot keep"),
    ],
)
def test_what_cannot_work_is_refused(keys, time, words):
    with pytest.raises(InputError, match=words):
        problem_of(bath(**keys) | {"time": time})
