"""Shapes that turn and grow, terms that come and go, sequences of pictures, and an equation that changes."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from pgpe import InputError
from pgpe.stepping.schemes import SCHEMES
from tests.support import dense, runs
from tests.support.cases import BOUNDS, busy, domain, noise, product, relative, write
from tools.cases import problem_of, solved, started

CENTER = [1.3, 3.1, -4]


def turned(transform, angle):
    c, s = np.cos(angle), np.sin(angle)
    return lambda kx, ky, *kz: transform(c * kx + s * ky, c * ky - s * kx, *kz)


@pytest.mark.parametrize("route", ["2N", "window"])
@pytest.mark.parametrize("points", [[14, 12], [8, 6, 6]], ids=str)
@pytest.mark.parametrize(("shape", "key"), [("box", "size"), ("ball", "radius")])
@pytest.mark.parametrize(("angle", "width"), [(0.6, 1.2), ("2*t", 1.2), ("2*t", "4*t")])
def test_a_shape_that_turns_or_grows_has_its_exact_coefficients(route, points, shape, key, angle, width):
    ndim, w = len(points), noise(points)
    ref, term = dense.Dense(BOUNDS[:ndim], points), {"shape": shape, key: [width, 0.5, 0.7][:ndim], "angle": angle}
    matrix = ref.toeplitz(turned(getattr(dense, shape)([1.2, 0.5, 0.7][:ndim]), 0.6), CENTER[:ndim])
    found, _ = product(domain(ndim, points), [term | {"center": CENTER[:ndim]}], route, w, 0.3)
    assert relative(found, ref.product(matrix, w)) < 1e-11


def paddles(tmp_path):
    np.save(tmp_path / "white.npy", np.ones((21, 7)))
    corners = [[-1.5, -0.5], [1.5, -0.5], [1.5, 0.5], [-1.5, 0.5]]
    picture = {"shape": "image", "file": str(tmp_path / "white.npy"), "size": [3, 1]}
    return {"shape": "box", "size": [3, 1]}, {"shape": "polygon", "vertices": corners}, picture


@pytest.mark.thorough
@pytest.mark.parametrize(("amplitude", "limit"), [(3, 1e-11), ("inf", 2e-2)])
@pytest.mark.parametrize("scheme", ["ltsefp", "strang-efp", "strang-filtered"])
def test_a_box_a_polygon_and_a_picture_turn_alike(tmp_path, scheme, amplitude, limit):
    case = busy(2, [64, 48], scheme) | {"time": {"scheme": scheme, "end": 0.01}, "initial": {"psi": 1}}
    motion = {"angle": "0.4 + 20*t", "center": CENTER[:2], "amplitude": amplitude}
    box, *others = (solved(case | {"potential": term | motion}).values() for term in paddles(tmp_path))
    for other in others:
        assert np.linalg.norm(other - box) < limit * np.linalg.norm(box)


@pytest.mark.parametrize("points", [[48, 48], [48, 64]], ids=str)
@pytest.mark.parametrize(
    "form", [{"angle": 0.5}, {"angle": "0.5 + t", "size": ["3 + t", 2]}], ids=["fixed", "changing"]
)
def test_a_turned_hard_room_has_its_lowest_level(points, form):
    room = {"shape": "box", "size": [3, 2], "outside": True, "amplitude": "inf"} | form
    solver = started({"domain": {"bounds": [[-2.4, 2.4]] * 2, "points": points}, "potential": room})
    assert solver.diagnostics()["energy"] == pytest.approx(np.pi**2 * (1 / 9 + 1 / 4), rel=2e-3)
    x, y = np.meshgrid(*solver.space.coordinates, indexing="ij")
    assert (x * y * abs(solver.values()) ** 2).sum() > 0


@pytest.mark.thorough
def test_a_hard_disc_that_grows_slowly_stays_in_its_ground_state():
    room = {"shape": "ball", "radius": "1 + 0.3*sin(pi*t/8)**2", "outside": True, "amplitude": "inf"}
    case = {"domain": {"bounds": [[-1.8, 1.8]] * 2, "points": [36, 36]}, "potential": room, "time": {"end": 4}}
    assert solved(case).diagnostics()["energy"] == pytest.approx((2.404826 / 1.3) ** 2, rel=2e-3)


def test_harmonic_and_gaussian_terms_are_their_formulas():
    terms = [
        {"shape": "harmonic", "frequency": ["t", 0.2], "center": [1, 3], "angle": "pi/2"},
        {"shape": "gaussian", "waist": [1.5, "inf"], "center": ["4 + t", 0], "amplitude": 2},
    ]
    solver = started(busy(2) | {"potential": terms})
    x, y = np.meshgrid(*solver.space.coordinates, indexing="ij")
    trap = ((2 * np.pi * 0.5 * (y - 3)) ** 2 + (2 * np.pi * 0.2 * (x - 1)) ** 2) / 2
    beam = 2 * sum(np.exp(-2 * (x - 4.5 + 8 * n) ** 2 / 1.5**2) for n in (-1, 0, 1, 2))
    assert relative(solver.potential.smooth.at(0.5), trap + beam) < 1e-14


@pytest.mark.parametrize("scheme", ["ltsefp", "strang-filtered", "blanes-moan"])
def test_during_gives_the_impulse_of_its_interval(scheme):
    term = {"shape": "smooth", "amplitude": 30, "during": [0.0031, 0.0117]}
    case = busy(1, scheme=scheme) | {"potential": term, "initial": {"psi": 1}, "equation": {}}
    assert relative(solved(case).values(), np.exp(-30j * 0.0086)) < 1e-9


def test_a_term_of_the_preparation_acts_on_the_ground_state_alone():
    trap, wall = busy(1)["potential"][0], {"shape": "box", "size": 2, "center": 2, "amplitude": "inf"}
    case = busy(1, scheme="auto") | {"initial": {"ground_state": True}}
    prepared = started(case | {"potential": [trap, wall]}).values()
    released = solved(case | {"potential": trap, "initial": {"psi": prepared.copy()}})
    assert (
        relative(solved(case | {"potential": [trap, wall | {"during": "preparation"}]}).values(), released.values())
        < 1e-12
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_uniform_fluid_follows_a_changing_interaction(scheme):
    case = busy(2, scheme=scheme) | {"potential": [], "initial": {"psi": 2}}
    solver = solved(case | {"equation": {"beta": "7*(t > 0.0051)"}})
    assert relative(solver.values(), 2 * np.exp(-4j * 7 * 0.0149)) < 1e-9
    assert solver.diagnostics()["chemical_potential"] == pytest.approx(28)


def test_a_plane_wave_decays_by_the_integral_of_the_damping():
    case = busy(1, scheme="auto") | {"potential": {"shape": "smooth"}, "initial": {"psi": "exp(1j*pi*x)"}}
    solver = solved(case | {"equation": {"damping": "100*t"}})
    assert relative(abs(solver.values()), np.exp(-(np.pi**2 + 1) * 50 * 0.02**2)) < 1e-12


@pytest.fixture
def frames(cli):
    pictures = [np.zeros((24, 32), np.uint8) for _ in range(3)]
    pictures[0][6:16, 4:14] = pictures[2][4:18, 16:28] = 255
    first, *later = map(Image.fromarray, pictures)
    first.save("film.tif", save_all=True, append_images=later)
    for number, picture in enumerate((first, *later), 9):
        picture.save(f"frame{number}.png")
    return [f"frame{number}.png" for number in (9, 10, 11)]


@pytest.mark.thorough
@pytest.mark.parametrize(("scheme", "amplitude"), [("ltsefp", 3), ("strang-filtered", 3), ("strang-filtered", "inf")])
def test_a_sequence_equals_its_frames_in_turn_and_resumes(cli, frames, scheme, amplitude):
    picture = {"shape": "image", "size": [8, 6], "center": [1, 3.5], "amplitude": amplitude}
    case, every = busy(2, [32, 24], scheme), 0.008 if amplitude == "inf" else 0.0071
    times = [-1, every, 2 * every, 1]
    terms = [picture | {"file": name, "during": times[i : i + 2]} for i, name in enumerate(frames) if i != 1]
    expected = solved(case | {"potential": terms}).values()
    for file in ("film.tif", frames):
        sequence = picture | {"file": file, "frame_times": [0, *times[1:3]]}
        assert relative(solved(case | {"potential": sequence}).values(), expected) < 1e-7
    write("case.toml", case | {"potential": picture | {"file": "frame*.png", "frame_every": every}})
    cli("run", "case.toml", "-o", "out", "--set=time.end=0.011")
    Path(frames[1]).unlink()
    cli("run", "out/case.toml", "-o", "out", "--resume", "--set=time.end=0.02")
    assert relative(runs.final("out"), expected) < 1e-7
    cli("plot", "out", "--no-movie")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"file": "frame*.png", "frame_times": [0, 1]}, "2 times but 3 frames"),
        ({"file": ["frame9.png", "frame8.png"], "frame_every": 1}, "frame8.png"),
        ({"file": "none*.png", "frame_every": 1}, "no file matches"),
        ({"file": "film.tif"}, "give frame_every or frame_times"),
        ({"file": "frame9.png", "during": [2, 1]}, "reversed or empty"),
        ({"file": "frame9.png", "during": "preparation"}, "acts on a ground state"),
        ({"file": "frame9.png", "angle": 1, "profile": "x"}, "can neither have an angle"),
        ({"file": "frame9.png", "size": ["1 - 100*t", 1]}, "is too small"),
    ],
)
def test_a_mistake_is_named(frames, keys, words):
    with pytest.raises(InputError, match=words):
        problem_of(busy(2) | {"potential": {"shape": "image", "size": [2, 1]} | keys})


def test_a_gap_among_numbered_frames_is_found(frames):
    Path(frames[2]).rename("frame12.png")
    with pytest.raises(InputError, match=r"missing between frame10\.png and frame12\.png"):
        problem_of(busy(2) | {"potential": {"shape": "image", "size": [2, 1], "file": "frame*", "frame_every": 1}})


def test_a_radius_from_a_table_is_kept_with_the_run(cli):
    Path("radius.csv").write_text("0,0.5\n0.02,1.1\n")
    case, ball = busy(2), {"shape": "ball", "center": [1, 3]}
    cli("run", write("case.toml", case | {"potential": ball | {"radius": "radius.csv"}}), "-o", "out")
    cli("run", "out/case.toml", "-o", "again")
    assert relative(runs.final("again"), solved(case | {"potential": ball | {"radius": "0.5 + 30*t"}}).values()) < 1e-12
