"""Single precision against double."""

import h5py
import numpy as np
import pytest

from pgpe import InputError, Output, Simulation, open_run
from pgpe.stepping.schemes import SCHEMES
from tests.support.cases import busy, relative, write
from tests.support.combinations import drawn
from tools.cases import solved, started, take_steps
from tools.varied_cases import AT_REST, TRAP, experiment


def single(case):
    return case | {"numerics": case.get("numerics", {}) | {"precision": "single"}}


def assert_close(case, *extras):
    narrow, wide = solved(single(case)), solved(case)
    assert narrow.modes.dtype == np.complex64
    assert 1e-9 < relative(narrow.values(), wide.values()) < 2e-5
    assert narrow.diagnostics(extras) == pytest.approx(wide.diagnostics(extras), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize(
    ("scheme", "route"), [*((s, "window") for s in SCHEMES), ("ltsefp", "2N"), ("strang-efp", "4N")]
)
def test_each_scheme_and_route(ndim, scheme, route):
    assert_close(busy(ndim, scheme=scheme, product=route))


@pytest.mark.parametrize("kind", ["pinned", "matched"])
@pytest.mark.parametrize("scheme", ["strang-efp", "strang-filtered"])
def test_walls_losses_other_shapes_and_extras(kind, scheme):
    case = busy(2, [40, 32], scheme) | {"absorber": {"kind": kind, "width": 1, "strength": 2, "density": 1}}
    case["equation"] |= {"damping": 0.1, "frame_velocity": [1, "t"]}
    case["potential"] += [
        {"name": "piston", "shape": "box", "size": 1.5, "center": ["t - 1", 2], "amplitude": "inf"},
        {"shape": "ball", "radius": 2.8, "center": [1, 3.5], "outside": True, "amplitude": 900},
        {"shape": "disorder", "kind": "speckle", "length": 0.4, "seed": 5, "center": ["t", 0]},
        {"shape": "rough", "profile": "x + t < y", "oversample": 2},
    ]
    case["initial"] = {"psi": 1, "vortices": [{"position": [1.3, 3.6], "charge": 1}], "noise": 0.01}
    assert_close(case, "vortices", "spectra", "angular_momentum")


def test_the_ground_state_is_that_of_double_precision_rounded():
    case = busy(2) | {"initial": {"ground_state": True}}
    narrow, wide = started(single(case)), started(case)
    assert narrow.search_report == wide.search_report
    assert np.array_equal(narrow.modes, wide.modes.astype(np.complex64))


@pytest.mark.parametrize("points", [[64], [30], [32, 32], [24, 20]], ids=str)
def test_the_mass_does_not_drift(points):
    solver = started(single(busy(len(points), points, "strang-filtered")))
    before = solver.diagnostics()["mass"]
    take_steps(solver, 32 * 128)
    assert solver.diagnostics()["mass"] == pytest.approx(before, rel=1e-6)


@pytest.mark.thorough
def test_a_long_run_with_losses_says_that_it_cannot_undo_the_drift():
    solver = started(single(busy(1, [16], "tsfp")) | {"absorber": {"width": 1, "strength": 0.01}})
    take_steps(solver, 5200)
    assert "round-off changes the mass" in solver.notices.warnings["precision"]


def test_files_stay_double_unless_asked_and_a_resume_keeps_the_precision(tmp_path):
    case = single(busy(2)) | {"initial": {"ground_state": True}}
    path = write(tmp_path / "case.toml", case)
    Simulation.from_case(path).run(tmp_path / "run", 0.01)
    resumed = Simulation.from_case(path, defer=True)
    resumed.run(tmp_path / "run", output=Output(snapshot_precision="single"), resume=True)
    assert relative(resumed.psi, solved(case).values()) < 1e-5
    kinds = []
    for snapshot in sorted((tmp_path / "run/snapshots").glob("*.h5")):
        with h5py.File(snapshot) as file:
            kinds.append(file["psi"].dtype)
        assert np.isfinite(started(case | {"initial": {"file": str(snapshot)}}).values()).all()
    assert kinds == [np.complex128, np.complex128, np.complex64]
    assert np.array_equal(open_run(tmp_path / "run").psi[-1], resumed.psi)
    with pytest.raises(InputError, match=r"numerics\.precision: was single, is now double"):
        Simulation.from_case(path, ["numerics.precision='double'"], defer=True).run(tmp_path / "run", 1, resume=True)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("keys", "conserved"),
    [
        ({"components": ["a", "b", "c"], "beta": np.diag([3, 9, 20]).tolist()}, ["mass_a", "mass_b", "mass_c"]),
        ({"components": ["a", "b", "c"], "beta": 9, "coupling": [[0, 1, 0], [1, 0, 0], [0, 0, 0]]}, ["mass", "mass_c"]),
        ({"spin": 1, "beta": 9, "spin_beta": -1, "zeeman": [1, 0.1]}, ["mass", "magnetization"]),
    ],
)
def test_single_precision_keeps_every_mass_that_the_equation_keeps(keys, conserved):
    start = {"psi": ["exp(-x**2/2)", "0.5*exp(-x**2/4 + 1j*x)", "0.3*exp(-x**2)"]}
    case = experiment(12, [96], 0, start, TRAP, **keys) | {"numerics": {"precision": "single"}}
    before = (solver := started(case)).diagnostics()
    take_steps(solver, 8192)
    assert [solver.diagnostics()[name] for name in conserved] == pytest.approx([before[n] for n in conserved], 1e-6)


@pytest.mark.parametrize("seed", range(0, 70, 3))
def test_any_combination_of_terms_runs_in_single_precision(seed):
    case = drawn(seed)
    if seed % 2 and not {"damping", "rotation", "dipolar"} & case["equation"].keys():
        case |= {"initial": {"ground_state": True}, "ground_state": {"starts": 1, "tolerance": 1e-3}}
    found, expected = (solved(case | {"numerics": {"precision": own}}).values() for own in ("single", "double"))
    assert relative(found, expected) < 2e-5


def test_a_clipped_shape_and_a_cut_off_spinor_run_in_single_precision():
    leaving = {"shape": "ball", "radius": 1, "center": ["t"], "wrap": False}
    spinor = {"spin": 1, "beta": 1, "spin_beta": np.float64(0.1), "cutoff": 3}
    for case in (experiment(8, [32], 0.1, AT_REST, TRAP, leaving), experiment(8, [32], 0.1, {"psi": 1}, **spinor)):
        found, expected = (solved(case | {"numerics": {"precision": own}}).values() for own in ("single", "double"))
        assert relative(found, expected) < 1e-5
