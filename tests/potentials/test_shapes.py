"""Each shape's Fourier coefficients against independent quadrature, and against identities."""

from itertools import product as pairs

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgpe.fields.grid import Waves
from pgpe.parallel.comm import ALONE
from pgpe.potentials import polygon, solids
from pgpe.studies.outcomes import distance, solve
from tests.support import dense
from tests.support import quadrature as q
from tests.support.cases import BOUNDS, POINTS, domain, noise, product, relative
from tools.cases import problem_of, started

CENTER = [4.6, 1.1, -2.3]
ARROW = [[-1, -0.8], [1.3, 0.1], [-0.9, 1], [-0.2, 0.1]]
PROFILES = {
    None: lambda *x: 1.0,
    "2 + sin(x)*exp(-x**2/3)": lambda x, *_: 2 + np.sin(x) * np.exp(-(x**2) / 3),
    "cos(x*y) + y": lambda x, y, *_: np.cos(x * y) + y,
}
SHAPES = {
    "interval": ({"shape": "box", "size": [1.7]}, q.cube((-0.85, 0.85))),
    "rectangle": ({"shape": "box", "size": [1.7, 0.9]}, q.cube((-0.85, 0.85), (-0.45, 0.45))),
    "cuboid": ({"shape": "box", "size": [1.6, 1, 2]}, q.cube((-0.8, 0.8), (-0.5, 0.5), (-1, 1), nodes=30)),
    "ellipse": ({"shape": "ball", "radius": [1.2, 0.7]}, q.ellipsoid([1.2, 0.7])),
    "ellipsoid": ({"shape": "ball", "radius": [0.9, 0.6, 0.5]}, q.ellipsoid([0.9, 0.6, 0.5])),
    "cylinder": ({"shape": "cylinder", "radius": 0.7, "length": 1.5, "axis": "y"}, q.cylinder(0.7, 1.5)),
    "concave": ({"shape": "polygon", "vertices": ARROW}, q.polygon(ARROW)),
    "clockwise": ({"shape": "polygon", "vertices": ARROW[::-1]}, q.polygon(ARROW)),
}
WITH_PROFILES = [(s, p) for s, p in pairs(SHAPES, PROFILES) if (s, p) != ("interval", "cos(x*y) + y")]


def term_of(name, profile=None, **more):
    term, rule = SHAPES[name]
    ndim = len(rule[0])
    return domain(ndim), term | {"center": CENTER[:ndim]} | ({"profile": profile} if profile else {}) | more


@pytest.mark.parametrize(("name", "profile"), WITH_PROFILES)
def test_coefficients_match_quadrature(name, profile):
    table, term = term_of(name, profile)
    assert relative(q.transform(table, [term]), q.integral(table, SHAPES[name][1], PROFILES[profile], CENTER)) < 2e-12


@pytest.mark.parametrize(("name", "profile"), WITH_PROFILES)
def test_a_shape_and_its_outside_add_to_the_whole(name, profile):
    table, term = term_of(name, profile)
    whole = term_of(name, profile, shape="box", size="inf")[1]
    whole = {key: value for key, value in whole.items() if key not in ("radius", "vertices", "length", "axis")}
    assert relative(q.transform(table, [term, term | {"outside": True}]), q.transform(table, [whole])) < 2e-12


@pytest.mark.parametrize("name", SHAPES)
def test_a_shift_by_one_period_changes_nothing(name):
    table, term = term_of(name)
    moved = term | {"center": [c + b - a for c, (a, b) in zip(term["center"], BOUNDS)]}
    assert relative(q.transform(table, [moved]), q.transform(table, [term])) < 1e-13


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_polygon_equals_the_boxes_that_make_it_up(ndim):
    ell = {"shape": "polygon", "vertices": [[0, 0], [3, 0], [3, 1], [1, 1], [1, 2], [0, 2]]}
    boxes = [
        {"shape": "box", "size": [3, 1, "inf"][:ndim], "center": [1.5, 0.5, 0][:ndim]},
        {"shape": "box", "size": [1, 1, "inf"][:ndim], "center": [0.5, 1.5, 0][:ndim]},
    ]
    assert relative(q.transform(domain(ndim), [ell]), q.transform(domain(ndim), boxes)) < 1e-13


@given(exponent=st.floats(-12, 0.5), angle=st.floats(0, 6.3))
def test_formulas_hold_where_they_approach_zero_over_zero(exponent, angle):
    k = 10**exponent * np.array([np.cos(angle), np.sin(angle), 0.3])
    waves = [Waves(np.array([ki]), 2 * np.pi) for ki in k]
    for shape, name in ((polygon.Prism(np.array(ARROW), 2), "concave"), (solids.Ellipsoid([1.2, 0.7]), "ellipse")):
        (x, y), weights = SHAPES[name][1]
        assert shape.transform(waves[:2]).item() == pytest.approx(weights @ np.exp(-1j * (k[0] * x + k[1] * y)), 1e-12)
    assert solids.Ellipsoid([1, 2, 3]).transform(waves).item() == pytest.approx(dense.ball([1, 2, 3])(*k), 1e-12, 1e-12)


def test_the_papers_trap_is_a_profile_outside_a_box():
    table = {"bounds": [[-16, 16]], "points": [64]}
    trap = {"shape": "box", "size": 12, "outside": True, "profile": "x**2/2"}
    expected = sum(q.integral(table, q.cube(side, nodes=120), lambda x: x**2 / 2) for side in ((-16, -6), (6, 16)))
    assert relative(q.transform(table, [trap]), expected) < 1e-12


@pytest.mark.parametrize("pixels", [(5,), (700,), (3, 4), (2, 3, 2)])
@pytest.mark.parametrize("profile", [None, "2 + sin(x)*exp(-x**2/3)"])
def test_an_image_is_integrated_exactly_over_its_pixels(pixels, profile, tmp_path):
    ndim, values = len(pixels), noise(pixels).real
    np.save(tmp_path / "mask.npy", values)
    size = [3.1, 2.2, 1.5][:ndim]
    term = {"shape": "image", "file": "mask.npy", "size": size, "center": CENTER[:ndim], "profile": profile}
    expected = 0
    for index, value in np.ndenumerate(values):
        spans = [(s * (i / n - 0.5), s * ((i + 1) / n - 0.5)) for s, i, n in zip(size, index, pixels)]
        expected += value * q.integral(domain(ndim), q.cube(*spans, nodes=24), PROFILES[profile], CENTER)
    assert relative(q.transform(domain(ndim), [term], folder=tmp_path), expected) < 2e-12


def test_a_point_has_flat_coefficients():
    (waves,) = q.band(domain(1))
    found = q.transform(domain(1), [{"shape": "point", "center": 0.37, "amplitude": -2}])
    assert relative(found, -2 * np.exp(-0.37j * waves.k)) < 1e-13


@pytest.mark.parametrize("kind", ["steps", "speckle"])
def test_disorder_depends_on_the_seed_and_not_on_the_grid(kind):
    term = {"shape": "disorder", "kind": kind, "length": 0.4, "seed": 3}
    coarse, fine = (q.transform(domain(2, points), [term]) for points in ([12, 8], [30, 20]))
    assert relative(coarse, fine[:12, [0, *range(-7, 0)]]) < 1e-12
    assert relative(q.transform(domain(2, [12, 8]), [term | {"seed": 4}]), coarse) > 0.1


@pytest.mark.thorough
@pytest.mark.parametrize(("kind", "mean", "variance"), [("steps", 0, 1 / 3), ("speckle", 1, 1)])
def test_disorder_has_its_statistics_and_its_samples_match_its_coefficients(kind, mean, variance):
    term = {"shape": "disorder", "kind": kind, "length": 0.5, "seed": 1}
    table = {"bounds": [[0, 2000]], "points": [16]}
    x = (np.arange(32_000) + 0.5) / 16
    samples = problem_of({"domain": table, "potential": term}).potential[0].shape.sample([x], 0)
    assert (samples.mean(), samples.var()) == pytest.approx((mean, variance), abs=0.1)
    assert relative(q.transform(table, [term]), q.integral(table, ([x], samples / 16))) < 1e-5


@pytest.mark.parametrize("ndim", [1, 2])
def test_rough_integrates_a_smooth_function_to_round_off(ndim):
    profile, function = list(PROFILES.items())[ndim]
    found = q.transform(domain(ndim), [{"shape": "rough", "profile": profile}])
    assert relative(found, q.integral(domain(ndim), q.cube(*BOUNDS[:ndim], nodes=200), function)) < 1e-9


def test_rough_reports_about_its_true_error():
    case = {"domain": domain(2), "initial": {"psi": 1}}
    rough = {"shape": "rough", "profile": "(x - 1)**2 + (y - 3)**2 < 2"}
    exact = q.transform(domain(2), [{"shape": "ball", "radius": "sqrt(2)", "center": [1, 3]}])
    error = np.linalg.norm(q.transform(domain(2), [rough]) - exact) / np.linalg.norm(exact)
    (estimate,) = started(case | {"potential": rough}).quadrature_errors.values()
    assert error / 3 < estimate < 10 * error < 0.1


def test_rough_is_integrated_again_when_it_uses_t():
    timed, w = {"shape": "rough", "profile": "exp(-4*(x - 1 - t)**2)*(1 + t)"}, noise(POINTS[1])
    frozen = {"shape": "box", "size": 7.9, "center": 1.5, "profile": "exp(-4*x**2)*1.5"}
    assert relative(product(domain(1), [timed], "auto", w, 0.5)[0], product(domain(1), [frozen], "2N", w)[0]) < 1e-10


@pytest.mark.parametrize(
    "term",
    [
        {"shape": "polygon", "vertices": ARROW},
        {"shape": "polygon", "vertices": ARROW, "profile": "1 + x*y"},
        {"shape": "ball", "radius": 0.9, "profile": "1 + x*y", "outside": True},
        {"shape": "image", "file": "mask.npy", "size": [2, 1.5]},
        {"shape": "image", "file": "mask.npy", "size": [2, 1.5], "outside": True},
        {"shape": "disorder", "kind": "steps", "length": 0.7, "seed": 1},
        {"shape": "disorder", "kind": "speckle", "length": 0.3, "seed": 1},
        {"shape": "rough", "profile": "abs(x*y)", "oversample": 4},
    ],
    ids=lambda term: "-".join(term),
)
def test_routes_agree_for_a_shape_that_moves_and_fades(term, tmp_path):
    np.save(tmp_path / "mask.npy", noise((5, 4)).real)
    terms, w = [term | {"center": ["4 + t", "t**2"], "amplitude": "2 - t"}], noise(POINTS[2])
    expected, _ = product(domain(2), terms, "4N", w, 0.7, folder=tmp_path)
    for route in ("2N", "window"):
        assert relative(product(domain(2), terms, route, w, 0.7, folder=tmp_path)[0], expected) < 1e-11


@pytest.mark.thorough
@settings(max_examples=20)
@given(st.lists(st.floats(0.2, 2), min_size=3, max_size=9), st.integers(0, 8))
def test_any_star_shaped_polygon_matches_quadrature(radii, start):
    angles = 2 * np.pi * (np.arange(len(radii)) + start / 9) / len(radii)
    vertices = (radii * np.array([np.cos(angles), np.sin(angles)])).T.tolist()
    found = q.transform(domain(2), [{"shape": "polygon", "vertices": vertices}])
    assert relative(found, q.integral(domain(2), q.polygon(vertices))) < 1e-12


@pytest.mark.thorough
def test_a_disc_converges_with_order_two_and_a_half():
    def outcome(n):
        case = {
            "domain": {"bounds": [[-4, 4]] * 2, "points": [n, n]},
            "equation": {"beta": 1},
            "potential": {"shape": "ball", "radius": 0.9, "center": [0.3, 0.1], "amplitude": 5},
            "initial": {"psi": "exp(-x**2 - y**2)"},
            "time": {"scheme": "strang-efp", "step": 1e-4, "end": 0.04},
            "numerics": {"product": "2N"},
        }
        return solve(problem_of(case), ALONE)

    reference, sizes = outcome(192), [32, 48, 64]
    errors = [distance(ALONE, outcome(n), reference)[0] for n in sizes]
    assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(2.5, abs=0.2)


@pytest.mark.thorough
@pytest.mark.parametrize("outside", [False, True])
@pytest.mark.parametrize("profile", ["cos(2*x + y)*exp(z/2)", "exp(-sqrt(x**2/4 + y**2/3.24 + z**2/2.56))"])
def test_a_profile_on_a_large_ball_by_series_and_by_cubature(monkeypatch, profile, outside):
    ball = {"shape": "ball", "radius": [2, 1.8, 1.6], "profile": profile, "outside": outside}
    waves, found = [Waves(np.arange(-9.0, 10), period) for period in (8, 6, 5)], []
    for least in (0, 99):
        monkeypatch.setattr("pgpe.potentials.profiled._SMALL_BALL", least)
        found.append(problem_of({"domain": domain(3), "potential": ball}).potential[0].shape.transform(waves))
    assert relative(*found) < 1e-11
