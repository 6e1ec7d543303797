"""The schemes against dense matrices, and against what each declares."""

import tracemalloc

import numpy as np
import pytest

from pgpe.errors import NumericalError
from pgpe.stepping.schemes import SCHEMES
from tests.support import dense
from tests.support.cases import BOUNDS, busy, domain, relative
from tools.cases import solved, started


def busy_parts(ref, ndim):
    """The smooth potential, the rough one's matrix and the initial state of `busy`."""
    radius = sum((x - c) ** 2 for x, c in zip(ref.x, [1, 3.5, -4.5]))
    ball = ref.toeplitz(dense.ball([0.8] * ndim), [0.6, 3.9, -4.4])

    def rough(t):
        return 4 * ref.toeplitz(dense.box([1.1] * ndim), [4.7 + 9 * t, 3, -4]) + 3 * np.cos(9 * t) * ball

    return lambda t: radius / 2, rough, np.exp(-radius / 2 + 1j * ref.x[0])


@pytest.mark.parametrize("scheme", ["ltsefp", "strang-efp"])
@pytest.mark.parametrize("points", [[30], [14, 10], [6, 4, 6]])
def test_steps_match_the_dense_scheme_by_every_route(scheme, points):
    ndim = len(points)
    ref = dense.Dense(BOUNDS[:ndim], points)
    smooth, rough, psi = busy_parts(ref, ndim)
    for n in range(10):
        psi = getattr(ref, scheme.replace("-", "_"))(psi, 0.002 * n, 0.002, 0.5, 3, smooth, rough)
    for route in ("4N", "2N", "window"):
        assert relative(solved(busy(ndim, points, scheme, route)).values().ravel(), psi) < 1e-11


@pytest.mark.parametrize("shape", ["box", "ball"])
@pytest.mark.parametrize("outside", [False, True])
def test_the_exponential_of_one_window_holds_for_a_large_step(shape, outside):
    ref, key = dense.Dense(BOUNDS[:2], [14, 10]), {"box": "size", "ball": "radius"}[shape]
    inside = ref.toeplitz(getattr(dense, shape)([1.1, 1.1]), [1, 3])
    v = 9000 * (np.eye(140) - inside if outside else inside)
    smooth, _, psi = busy_parts(ref, 2)
    case = busy(2, [14, 10], "strang-efp", "window")
    case["potential"][1:] = [{"shape": shape, key: 1.1, "center": [1, 3], "amplitude": 9000, "outside": outside}]
    case["time"]["end"], case["numerics"]["walls"] = 0.002, "exact"
    assert relative(solved(case).values().ravel(), ref.strang_efp(psi, 0, 0.002, 0.5, 3, smooth, lambda t: v)) < 1e-11


@pytest.mark.parametrize("scheme", ["tsfp", "ltsfp", "strang-filtered"])
def test_schemes_without_a_product_match_their_formulas(scheme):
    ref, tau = dense.Dense(BOUNDS[:2], [14, 10]), 0.002
    smooth, _, psi = busy_parts(ref, 2)

    def sampled(t):
        (bx, by), (cx, cy) = (
            [(x - c + p / 2) % p - p / 2 for x, c, p in zip(ref.x, center, (8, 6))]
            for center in ([4.7 + 9 * t, 3], [0.6, 3.9])
        )
        return 4.0 * ((abs(bx) < 0.55) & (abs(by) < 0.55)) + 3 * np.cos(9 * t) * (np.hypot(cx, cy) < 0.8)

    def filtered(t):
        kx, ky = ref.k
        box = 4 * dense.box([1.1] * 2)(kx, ky) * np.exp(-1j * (kx * (4.7 + 9 * t) + ky * 3))
        ball = 3 * np.cos(9 * t) * dense.ball([0.8] * 2)(kx, ky) * np.exp(-1j * (kx * 0.6 + ky * 3.9))
        return (ref.synthesis @ (box + ball)).real / ref.volume

    def turned(w, v):
        return w * np.exp(-1j * tau * (v + smooth(0) + 3 * abs(w) ** 2))

    for t in tau * np.arange(10):
        if scheme == "strang-filtered":
            psi = ref.kinetic(turned(ref.kinetic(psi, tau / 2, 0.5), filtered(t + tau / 2)), tau / 2, 0.5)
        else:
            w = turned(psi, sampled(t)) if scheme == "tsfp" else turned(psi, 0) * (1 - 1j * tau * sampled(t))
            psi = ref.kinetic(w, tau, 0.5)
    assert relative(solved(busy(2, [14, 10], scheme)).values().ravel(), psi) < 1e-12


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "losses"), [(name, on) for name in SCHEMES for on in (False, True) if not (on and SCHEMES[name].reverses)]
)
def test_each_scheme_has_the_order_that_it_declares(name, losses):
    # A high order shows once no mode turns far in a step, and only while the error is above round-off.
    points, step = (96, 0.002) if SCHEMES[name].order < 4 else (24, 0.005)
    case = busy(1, [points], name)
    case["potential"][1]["center"] = [2]  # sampling makes a moving jump jump in time as well
    case["potential"][0]["center"] = ["sin(3*t)/4"]
    if losses:
        case["equation"] |= {"damping": 0.1, "chemical_potential": 2, "frame_velocity": "cos(5*t)"}
        case["absorber"] = {"width": 2, "strength": 3, "density": 0.2}
    a, b, c = (solved(case | {"time": {"scheme": name, "step": step / n, "end": 0.2}}).values() for n in (1, 2, 4))
    assert np.log2(np.linalg.norm(a - b) / np.linalg.norm(b - c)) == pytest.approx(SCHEMES[name].order, abs=0.06)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "route"),
    [("strang-efp", "window"), ("strang-efp", "2N"), ("strang-filtered", "auto"), ("tsfp", "auto")],
)
def test_unitary_schemes_keep_the_mass_over_ten_thousand_steps(name, route):
    case = busy(1, [32], name, route)
    case["potential"].pop()
    solver = started(case)
    before = solver.diagnostics()["mass"]
    solver.advance(20)
    assert solver.steps == 10_000
    assert SCHEMES[name].unitary
    assert solver.diagnostics()["mass"] == pytest.approx(before, rel=1e-10)


def test_ltsefp_gains_the_predicted_mass_and_warns_once():
    constant = {"shape": "box", "size": "inf", "amplitude": 5}
    solver = solved(
        {"domain": domain(1), "potential": constant, "initial": {"psi": 1}, "time": {"step": 1e-3, "end": 1}}
    )
    assert solver.diagnostics()["mass"] == pytest.approx(8 * (1 + 25e-6) ** 1000, rel=1e-12)
    assert list(solver.notices.warnings) == ["mass", "time error"]
    assert 'time.scheme = "auto"' in solver.notices.warnings["mass"]


def test_a_blow_up_names_the_time_and_the_cause():
    case = busy(1) | {"numerics": {"walls": "exact"}}
    case["potential"][1]["amplitude"], case["time"]["end"] = 1e7, 2
    with pytest.raises(NumericalError, match=r"non-finite between t = .*Likely cause: the step is too large"):
        solved(case)


@pytest.mark.parametrize(
    ("scheme", "route"),
    [("ltsefp", "window"), ("ltsefp", "2N"), ("ltsefp", "4N"), ("strang-efp", "window"), ("strang-filtered", "auto")],
)
def test_a_step_allocates_nothing_of_the_fields_size(scheme, route):
    case = busy(2, [512, 384], scheme, route)
    case["potential"][1]["size"], case["potential"][2]["radius"] = 0.1, 0.05
    solver = started(case)
    solver.advance(0.006)
    tracemalloc.start()
    solver.advance(0.012)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < solver.modes.nbytes / 4
