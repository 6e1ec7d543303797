"""Branches and their folds. The values are from shooting and from radial solvers."""

import numpy as np
import pytest

from pgpe import InputError, open_run
from tests.support.stationary_cases import GROUND, RING_WITH_BARRIER, TRAP, case, guess, simulation


def _branch(document, folder, key, to):
    return simulation(document).branch(folder, key, to, progress=False), open_run(folder)


def test_the_flow_through_a_barrier_folds_back_as_an_unstable_one(tmp_path):
    summary, run = _branch(RING_WITH_BARRIER, tmp_path, "equation.frame_velocity.0", 0.7)
    assert summary["folds"] == pytest.approx([0.56621], rel=1e-4)
    speeds = run["equation.frame_velocity.0"].values
    assert speeds[0] == speeds[-1] == 0.4
    assert run.unstable.values.tolist() == [int(n > speeds.argmax()) for n in range(len(speeds))]
    assert run.mass.values == pytest.approx(40, rel=1e-12)
    assert run.psi.shape == (len(speeds), 640)


@pytest.mark.parametrize(
    ("initial", "key", "to", "mass"),
    [
        (guess("exp(-x**2)", mass=2), "initial.mass", 3, lambda run: run["initial.mass"]),
        (guess("exp(-x**2)", chemical_potential=-0.5), "initial.chemical_potential", -1, lambda run: run.mass),
    ],
    ids=["mass", "mu"],
)
def test_a_bright_soliton_keeps_to_its_closed_form(tmp_path, initial, key, to, mass):
    summary, run = _branch(case(20, [256], -1, [], initial), tmp_path, key, to)
    assert (summary["folds"], summary["reached"]) == ([], to)
    assert run.chemical_potential.values == pytest.approx(-(mass(run).values ** 2) / 8, rel=1e-7)
    assert not run.unstable.values.any()


def test_a_state_that_does_not_change_is_followed(tmp_path):
    _, run = _branch(case(5, [32], 1, [], {"psi": 1}), tmp_path, "equation.beta", -0.2)
    assert run.unstable.values.tolist() == (2 * (run["equation.beta"].values < -((np.pi / 5) ** 2) / 4)).tolist()


@pytest.mark.thorough
def test_an_attractive_cloud_collapses_at_the_known_strength(tmp_path):
    summary, _ = _branch(case(4.5, [48] * 3, -7.22, TRAP, GROUND), tmp_path, "equation.beta", -7.3)
    assert summary["folds"] == pytest.approx([-7.225236], rel=1e-5)


@pytest.mark.thorough
def test_the_critical_speeds_of_an_endless_fluid(tmp_path):
    """The box shifts a fold by a term in 1/size in 1D, and in 1/size² in 2D."""
    barrier, disc = RING_WITH_BARRIER["potential"], {"shape": "ball", "radius": 2, "amplitude": "inf"}

    def fold(size, points, potential, first):
        velocity = [first, 0][: len(points)]
        document = case(size / 2, points, 1, potential, guess(chemical_potential=1), frame_velocity=velocity)
        return _branch(document, tmp_path / f"{points}", "equation.frame_velocity.0", 0.7)[0]["folds"][0]

    sizes = np.array([40, 80, 160])
    folds = [fold(int(size), [16 * int(size)], barrier, 0.52) for size in sizes]
    assert np.polyfit(1 / sizes, folds, 2)[-1] == pytest.approx(0.532367, rel=1e-3)
    small, large = (fold(size, [2 * size] * 2, disc, 0.475) for size in (32, 48))
    assert (9 * large - 4 * small) / 5 == pytest.approx(0.474556, rel=3e-3)


@pytest.mark.parametrize(
    ("key", "to", "cause"),
    [
        ("equation.rotation", 1, "does not give this key"),
        ("equation.frame_velocity", 1, "this is a list"),
        ("equation.beta", 1, "already"),
        ("equation.beta", "fast", "fast"),
        ("domain.points.0", 800, "changes the grid"),
        ("initial.seed", 5, "changes nothing"),
        ("equation.damping", 0.1, "losses"),
    ],
)
def test_a_key_that_cannot_be_followed_is_refused(tmp_path, key, to, cause):
    document = RING_WITH_BARRIER | {"initial": RING_WITH_BARRIER["initial"] | {"seed": 1}}
    with pytest.raises(InputError, match=cause):
        simulation(document | {"equation": document["equation"] | {"damping": 0}}).branch(tmp_path / "out", key, to)
    assert not (tmp_path / "out").exists()
