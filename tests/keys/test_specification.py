"""Every key that a case can have: a resume notices a change of it, and the saved case gives it back."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import pgpe
from pgpe.case.loading import Case
from pgpe.case.modes import AddedMode, Modes
from pgpe.case.numerics import Numerics
from pgpe.case.potential.catalogue import SHAPES
from pgpe.case.time import Time
from pgpe.case.writing import changed
from pgpe.parallel.comm import ALONE
from tests.support import runs
from tests.support.cases import ROOT, write

PLANE = {
    "domain": {"bounds": [[-4, 4], [-4, 4]], "points": [12, 12]},
    "initial": {"psi": "exp(-x**2 - y**2)"},
    "time": {"end": 0.002, "step": 0.001, "scheme": "strang-filtered", "tolerance": "inf"},
}
TRAP = {"potential": [{"name": "trap", "shape": "harmonic", "frequency": 0.3}]}
GROUND = PLANE | TRAP | {"initial": {"ground_state": True}, "ground_state": {"starts": 1}}
LAB = PLANE | {"units": {"species": "Rb87"}, "equation": {"scattering_length": "100 a0", "frozen": {"z": "5 kHz"}}}
PAIR = PLANE | {"equation": {"components": ["a", "b"], "coupling": [[0, 1], [1, 0]]}}
SPIN = GROUND | {"equation": {"spin": 1, "spin_beta": 1, "zeeman": ["ramp.csv", 0]}}
DIPOLES = PLANE | {"equation": {"dipolar": 1, "frozen": {"z": 5}}}
WARM = PLANE | {"equation": {"cutoff": 3, "temperature": 1, "damping": 0.1}, "time": {"end": 0.002, "step": 0.001}}
LAYERS = PLANE | {"absorber": {"width": 1, "strength": 1, "density": 0.01}, "equation": {"beta": 1}}
VORTEX = PLANE | {"initial": PLANE["initial"] | {"vortices": [{"position": [0.1, 0.1], "core": 1}]}}
SPACE = PLANE | {"domain": {"bounds": [[-4, 4]] * 3, "points": [12] * 3}}
LINE = SPACE | {"initial": PLANE["initial"] | {"vortices": [{"position": [0.1, 0.1, 0.1], "core": 1}]}}
CYLINDER = SPACE | {"potential": [{"shape": "cylinder", "radius": 1, "length": 2}]}
SHAPED = {
    "smooth": {"file": "arrays.npz", "dataset": "first"},
    "harmonic": {"frequency": 0.1},
    "gaussian": {"waist": 2.5},
    "box": {"size": 2},
    "ball": {"radius": 1},
    "polygon": {"vertices": "corners.csv"},
    "image": {"file": "frame*.npy", "size": 2, "frame_every": 1},
    "disorder": {"kind": "steps", "length": 1, "seed": 1},
    "rough": {"profile": "abs(x)"},
}
SHAPED = {shape: PLANE | {"potential": [{"shape": shape} | keys]} for shape, keys in SHAPED.items()}
EXCITED = GROUND | {"initial": {"ground_state": True, "mode": {"file": "modes/modes.h5"}}}
OBSERVED = PLANE | {"observable": [{"name": "mine", "formula": "x*y"}]}
BOX = SHAPED["box"]
TIMED = PLANE | {
    "potential": [{"shape": "image", "file": ["frame0.npy", "frame1.npy"], "size": 2, "frame_times": [0, 1]}]
}

# Each key, a case that it suits, and another value.
DECISIVE = [
    ("domain.bounds", PLANE, [[-4, 4], [-4, 5]]), ("domain.points", PLANE, [12, 14]),
    ("units.species", LAB, "Rb85"), ("units.mass", LAB | {"units": {"mass": "87 u"}}, "86 u"),
    ("units.length", LAB, "mm"), ("units.time", LAB, "us"), ("units.energy", LAB, "Hz"),
    ("equation.beta", PLANE, "ramp.csv"), ("equation.kinetic", PLANE, 0.5), ("equation.spin", PLANE, 1),
    ("equation.components", PAIR, ["b", "a"]), ("equation.coupling", PAIR, [[0, "1+1j"], ["1-1j", 0]]),
    ("equation.coupling", PAIR, [[0, "ramp.csv"], ["ramp.csv", 0]]), ("equation.beta", PAIR, [["ramp.csv", 0], [0, 1]]),
    ("equation.scattering_length", LAB, "90 a0"), ("equation.frozen", LAB, {"z": "6 kHz"}),
    ("equation.spin_beta", SPIN, 2), ("equation.zeeman", SPIN, ["ramp.csv", 1]),
    ("equation.powers", PLANE, [{"coefficient": "ramp.csv", "exponent": 2}]), ("equation.lhy", LAB, True),
    ("equation.two_body_loss", LAB, "1e-14 cm^3/s"), ("equation.three_body_loss", LAB, "1e-29 cm^6/s"),
    ("equation.dipolar", DIPOLES, 2), ("equation.dipolar_length", LAB, "10 a0"), ("equation.dipole_axis", DIPOLES, "x"),
    ("equation.dipolar_kernel", DIPOLES, "periodic"), ("equation.dipolar_padding", DIPOLES, 1.5),
    ("equation.rotation", PLANE, 0.1), ("equation.frame_velocity", PLANE, [0, "t"]), ("equation.damping", PLANE, 0.1),
    ("equation.chemical_potential", PLANE, 1), ("equation.cutoff", WARM, 4), ("equation.temperature", WARM, 2),
    ("equation.seed", WARM, 1), ("equation.nonlinearity", PLANE, "n/(1 + n)"),
    ("equation.singlet_beta", PLANE | {"equation": {"spin": 2}}, 1), ("equation.source", PLANE, "exp(-x**2 - 1j*t)"),
    ("equation.spin_orbit", PAIR, [[[1, 0], [0, -1]], [[0, "ramp.csv"], ["ramp.csv", 0]]]),
    ("equation.coupling", PAIR, [[0, "exp(-x**2)"], ["exp(-x**2)", 0]]), ("potential.0.amplitude", BOX, "1 - 1j"),
    ("equation.dipole_axis", DIPOLES, ["t", 0, 1]), ("equation.chemical_potential", PAIR, [1, 2]),
    ("initial.vortices.0.axis", LINE, "x"), ("initial.vortices.0.radius", LINE, 2), ("potential.0.axis", CYLINDER, "x"),
    ("observable.0.name", OBSERVED, "other"), ("observable.0.formula", OBSERVED, "kx"),
    ("observable.0.acts_on", OBSERVED | {"equation": PAIR["equation"]}, ["a"]),
    ("absorber.width", LAYERS, 1.5), ("absorber.strength", LAYERS, 2), ("absorber.density", LAYERS, 0.02),
    ("absorber.kind", LAYERS, "matched"),
    ("initial.psi", PAIR, [1, 0]), ("initial.file", PLANE | {"initial": {"file": "frame0.npy"}}, "frame1.npy"),
    ("initial.ground_state", GROUND, []), ("initial.mass", PLANE, 2), ("initial.atoms", PLANE, 2),
    ("initial.magnetization", SPIN, 0.1), ("initial.chemical_potential", GROUND | {"equation": {"beta": 1}}, 4),
    ("initial.vortices", VORTEX, "corners.csv"), ("initial.vortices.0.position", VORTEX, [0.1, 0.2]),
    ("initial.vortices.0.charge", VORTEX, 2), ("initial.vortices.0.core", VORTEX, 2),
    ("initial.vortices.0.acts_on", VORTEX | {"equation": PAIR["equation"]}, ["a"]),
    ("initial.stationary", GROUND, True), ("initial.mode", GROUND, {"file": "modes/modes.h5"}),
    ("initial.mode.file", EXCITED, "others/modes.h5"), ("initial.mode.number", EXCITED, 1),
    ("initial.mode.amplitude", EXCITED, 0.1),
    ("initial.noise", PLANE, 0.1), ("initial.wigner", PLANE, True), ("initial.seed", PLANE, 2**60 + 1),
    ("ground_state.method", GROUND, "gfdn"), ("ground_state.starts", GROUND, 2), ("ground_state.seed", GROUND, 1),
    ("ground_state.psi", GROUND, "exp(-x**2)"), ("ground_state.file", GROUND, "frame0.npy"),
    ("ground_state.vortices", GROUND, [{"position": [0.1, 0.1], "core": 1}]),
    ("time.start", PLANE, -0.001), ("time.step", PLANE, 0.0005), ("time.scheme", PLANE, "tsfp"),
    ("numerics.walls", BOX | {"numerics": {"walls": "effective"}}, "exact"),
    ("numerics.precision", PLANE, "single"),
    ("output.extras", PLANE, ["spectra"]), ("output.snapshot_points", PLANE, [6, 6]),
    ("output.snapshot_slice", PLANE, {"y": 0}),
    ("potential.0.name", BOX, "other"), ("potential.0.amplitude", BOX, 2), ("potential.0.center", BOX, [0, "t"]),
    ("potential.0.wrap", BOX, False), ("potential.0.during", BOX, [0, 1]), ("potential.0.outside", BOX, True),
    ("potential.0.acts_on", BOX | {"equation": PAIR["equation"]}, {"a": 2}), ("potential.0.profile", BOX, "1 + x"),
    ("potential.0.size", BOX, [2, 3]), ("potential.0.angle", BOX, "10°"), ("potential.0.radius", SHAPED["ball"], 2),
    ("potential.0.dataset", SHAPED["smooth"], "second"), ("potential.0.frequency", SHAPED["harmonic"], [0.1, 0.2]),
    ("potential.0.waist", SHAPED["gaussian"], 3), ("potential.0.vertices", SHAPED["polygon"], [[0, 0], [1, 0], [0, 2]]),
    ("potential.0.file", SHAPED["image"], ["frame1.npy", "frame0.npy"]),
    ("potential.0.frame_every", SHAPED["image"], 2),
    ("potential.0.frame_times", TIMED, [0, 2]), ("potential.0.kind", SHAPED["disorder"], "speckle"),
    ("potential.0.length", SHAPED["disorder"], 2), ("potential.0.seed", SHAPED["disorder"], 2),
    ("potential.0.profile", SHAPED["rough"], "abs(y)"), ("potential.0.oversample", SHAPED["rough"], 6),
    ("probe.0.radius", PLANE | {"probe": [{"name": "p", "shape": "ball", "radius": 1}]}, 2),
    ("parameters.a", PLANE | {"parameters": {"a": 1}, "equation": {"beta": "a*t"}}, 2),
]  # fmt: skip
HARMLESS = [
    ("modes.count", PLANE, 3), ("modes.near", PLANE, 2),
    ("time.end", PLANE, 0.003), ("time.tolerance", PLANE, 0.1), ("numerics.product", BOX, "2N"),
    ("numerics.drift_limit", PLANE, 0.2), ("numerics.stepper", PLANE, "plain"),
    ("ground_state.tolerance", GROUND, 1e-3), ("ground_state.max_iterations", GROUND, 5000),
    ("output.snapshot_every", PLANE, 0.001), ("output.diagnostics_every", PLANE, 0.001),
    ("output.checkpoint_every", PLANE, "1h"), ("output.snapshot_precision", PLANE, "single"),
    ("expansion.duration", PLANE | {"domain": PLANE["domain"] | {"points": [24, 24]}}, 0.01),
    ("expansion.release", LAB | {"expansion": {"duration": 0.001}}, ["z"]),
]  # fmt: skip


@pytest.fixture
def inputs(cli):
    """In the empty folder in which `cli` works."""
    Path("ramp.csv").write_text("0,1\n1,2\n")
    Path("corners.csv").write_text("x,y\n0.1,0.1\n1,0.1\n0.1,1\n")
    np.savez("arrays.npz", first=np.ones((12, 12)), second=2 * np.ones((12, 12)))
    for n in range(2):
        np.save(f"frame{n}.npy", np.full((12, 12), n + 1.0))


def test_every_declared_key_is_tried():
    sections = {"domain": pgpe.Domain, "units": pgpe.Units, "equation": pgpe.Equation, "absorber": pgpe.Absorber}
    sections |= {"initial": pgpe.Initial, "ground_state": pgpe.GroundState, "expansion": pgpe.Expansion}
    sections |= {"time": Time, "numerics": Numerics, "output": pgpe.Output}
    sections |= {"modes": Modes, "initial.mode": AddedMode}
    sections |= {"initial.vortices.0": pgpe.Vortex, "observable.0": pgpe.Observable}
    declared = {f"{name}.{key}" for name, table in sections.items() for key in table.model_fields}
    declared |= {f"potential.0.{key}" for shape in SHAPES.values() for key in shape.model_fields}
    declared -= {"equation.terms", "observable.0.function"}  # only a script can give these, and their tests do
    assert not declared - {key for key, *_ in DECISIVE + HARMLESS}


@pytest.mark.parametrize(("key", "case", "value"), DECISIVE, ids=[key for key, *_ in DECISIVE])
def test_a_change_is_refused_by_a_resume_and_kept_by_the_saved_case(cli, inputs, key, case, value):
    write("before.toml", case), write("after.toml", changed(case, {key: value}))
    for folder, near in (("modes", 0), ("others", 3)) if key.startswith("initial.mode") else ():
        cli("modes", write("modes.toml", GROUND), "-o", folder, "--set=modes.count=2", f"--set=modes.near={near}")
    for first, second in (("before", "after"), ("after", "before")):
        cli("run", f"{first}.toml", "-o", first)
        assert "other physics" in cli("run", f"{second}.toml", "-o", first, "--resume", expect=2).stderr
    given = Case.read(Path("after.toml"), (), ALONE).problem.specification
    shutil.move("after", "moved")
    saved = Case.read(Path("moved/case.toml"), (), ALONE).problem.specification
    assert saved.effective == given.effective
    assert all(
        path.is_relative_to("moved")
        for key, path in saved.files.items()
        if not key.startswith(("initial.file", "initial.mode"))
    )


@pytest.mark.parametrize(("key", "case", "value"), HARMLESS, ids=[key for key, *_ in HARMLESS])
def test_a_harmless_change_is_resumed(cli, inputs, key, case, value):
    cli("run", write("before.toml", case), "-o", "out")
    assert "Resuming" in cli("run", write("after.toml", changed(case, {key: value})), "-o", "out", "--resume").stdout
    given, saved = (Case.read(Path(name), (), ALONE).problem.specification for name in ("after.toml", "out/case.toml"))
    assert saved.effective == given.effective


def test_a_list_of_numbers_for_four_components_is_saved_as_it_is(cli):
    equation, initial = pgpe.Equation(components=list("abcd")), pgpe.Initial(psi=[1, 0, 0, 0])
    pgpe.Simulation(pgpe.Domain(bounds=[0, 1], points=8), equation, initial=initial).run("out", end=0.001)
    cli("run", "out/case.toml", "-o", "again")
    runs.assert_same_run("again", "out")


@pytest.mark.thorough
@pytest.mark.parametrize("case", ["out/case.toml", "mine/case.toml"])
def test_a_run_that_an_earlier_release_misread_keeps_its_physics(cli, case):
    """The energy is that of a whole run by the release that wrote the fixture."""
    for name in ("out", "mine"):
        shutil.copytree(ROOT / "tests/fixtures/format-1-literal", name)
    shutil.rmtree("mine/checkpoints")
    assert pgpe.open_run("out").psi.shape == (2, 12, 12)
    cli("plot", "out", "--no-movie")
    for end in (0.2, 0.3):
        said = cli("run", case, "-o", "out", "--resume", f"--set=time.end={end}").stderr
        for words in ("2*pi*10 Hz", "'20/s'", "nk is taken", "columns of path.csv", "columns of ramp.txt"):
            assert words in said
    assert runs.summary("out")["energy"] == pytest.approx(31.93516812091717, 1e-12)
    assert "could count cycles or radians" in cli("run", "mine/case.toml", "-o", "new", expect=2).stderr
