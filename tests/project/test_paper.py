"""Small versions of the paper's experiments.

The orders in time, and all of the moving barrier's, are taken at the paper's t = 1. That barrier makes waves that only
1024 points or more resolve. The other two cases show their orders in space on coarser grids and at any time.
"""

from functools import cache

import pytest

from tests.support.cases import thorough
from tools.paper.runs import CASES, Run, errors, orders

END = 0.125
IN_SPACE = [(case, (256, 512, 1024), 6500, END) for case in CASES[:2]] + [thorough(CASES[2], (1024, 2048), 52_000, 1.0)]
modes = cache(Run.modes)


def error(run):
    return errors(modes(run), modes(Run.at_limit(run.case, "strang-filtered", 4096, end=run.end)))


@pytest.mark.thorough
@pytest.mark.parametrize(("case", "grids", "steps", "end"), IN_SPACE)
def test_ltsefp_has_orders_two_and_a_half_and_one_and_a_half_in_space(case, grids, steps, end):
    reference, *found = (modes(Run(case, "ltsefp", n, steps, end)) for n in (4096, *grids))
    assert orders([1 / n for n in grids], [errors(m, reference) for m in found]) == pytest.approx([2.5, 1.5], abs=0.2)


@pytest.mark.thorough
@pytest.mark.parametrize(("case", "grids", "steps", "end"), IN_SPACE)
def test_ltsfp_has_order_one_in_space(case, grids, steps, end):
    found = [error(Run(case, "ltsfp", n, min(steps, 13_000), end)) for n in grids]
    assert orders([1 / n for n in grids], found)[0] == pytest.approx(1, abs=0.15)


@pytest.mark.thorough
@pytest.mark.parametrize(("case", "in_h1"), list(zip(CASES, (0.75, 1, 1))))
def test_ltsefp_has_the_papers_orders_in_time_within_the_limit(case, in_h1):
    runs = [Run.at_limit(case, "ltsefp", n) for n in (1024, 2048)]
    assert orders([run.tau for run in runs], [error(run) for run in runs]) == pytest.approx([1, in_h1], abs=0.1)


def test_above_the_limit_a_finer_grid_makes_the_error_worse():
    within, beyond = (error(Run("static-well", "ltsefp", n, 805))[1] for n in (512, 2048))
    assert beyond > 10 * within


@pytest.mark.thorough
def test_strang_efp_beats_the_papers_scheme_and_sampling_on_its_hardest_case():
    ours, papers, sampled = (
        error(Run("static-well", name, 1024, 4096))[0] for name in ("strang-efp", "ltsefp", "strang, V sampled")
    )
    assert papers > 25 * ours
    assert sampled > 500 * ours
