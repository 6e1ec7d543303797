"""The regrouped step against the same flows taken one at a time, from modes to modes."""

import numpy as np
import pytest

from pgpe.stepping.schemes import SCHEMES
from tests.support.cases import busy, relative
from tools.cases import solved, started


def small_shapes(points, scheme, **numerics):
    case = busy(len(points), points, scheme, "window")
    case["potential"][1]["size"] = 0.15
    case["potential"][2] |= {"radius": 0.1, "center": ["0.6 + t", "3.9 - 9*t", -4.4][: len(points)]}
    case["time"] |= {"step": 1e-4, "end": 7e-4}
    case["numerics"] |= numerics
    return case


@pytest.mark.parametrize("points", [[10, 18], [258, 134], [34, 22, 26], [130, 6, 134]], ids=str)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_pause_after_each_step_changes_nothing(points, scheme):
    case = small_shapes(points, scheme)
    case["equation"]["frame_velocity"] = ["cos(900*t)", 2, -1][: len(points)]
    paused = started(case)
    for n in range(1, 8):
        paused.advance(1e-4 * n)
    assert relative(solved(case).values(), paused.values()) < 1e-13


@pytest.mark.parametrize("points", [[258, 134], [72, 66, 64]], ids=str)
@pytest.mark.parametrize(
    "shape",
    [{"shape": "ball", "radius": 0.1}, {"shape": "polygon", "vertices": [[0, 0], [0.2, 0.05], [0.1, 0.2]]}],
    ids=["ball", "polygon"],
)
def test_a_small_moving_shape_has_its_fourier_series_on_both_sides(points, shape):
    case = busy(len(points), points, "strang-filtered")
    case["potential"] = shape | {"center": ["4.9 + t", "1 - 3*t", -4][: len(points)], "amplitude": "2 + t"}
    solver = started(case)
    (term,), space = solver.problem.potential, solver.space
    coefficients = term.shape.spectrum(space, [space.band], 0)[0]
    for axis, (waves, place) in enumerate(zip(space.band, [5.2 + 3, 0.1 - 0.5, -4 + 7])):
        coefficients *= np.expand_dims(np.exp(-1j * waves.k * place), [i for i in range(len(points)) if i != axis])
    expected = 2.3 * np.fft.ifftn(coefficients, norm="forward").real
    for side in (space.rows, space.columns):
        found, block = side.zeros(), solver.potential.pointwise.blocks(0.3, side)
        for index in side.blocks:
            found[index] = block(index)
        assert relative(side.natural(found), expected) < 1e-12
