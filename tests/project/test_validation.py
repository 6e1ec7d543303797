"""Published values and closed forms."""

import pytest

from tests.support import dense
from tests.support.cases import ROOT
from tools.cases import started
from tools.validation import CHECKS


@pytest.mark.thorough
@pytest.mark.parametrize("check", CHECKS)
def test_each_value_is_met_and_has_a_row_in_the_docs(check):
    page = (ROOT / "docs/validation.md").read_text(encoding="utf-8")
    for row in check():
        assert row.found == pytest.approx(row.expected, rel=0, abs=row.bound), row.what
        cells = [line.strip("| ").split(" | ") for line in page.splitlines() if line.startswith(f"| {row.what} |")]
        expected, found, _, bound, source = min(cells, key=lambda cell: abs(float(cell[1]) - row.expected))[1:]
        assert (float(expected), float(found)) == pytest.approx((row.expected, row.found), rel=0, abs=row.bound / 10)
        assert (float(bound), source) == (row.bound, row.source)


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["pcg", "gfdn"])
def test_the_papers_trap_matches_newtons_method_on_sinc_functions(method):
    case = {
        "domain": {"bounds": [[-8, 8], [-4, 4]], "points": [128, 64]},
        "equation": {"beta": 5},
        "potential": {"shape": "smooth", "profile": "x**2/2 + 8*y**2"},
        "ground_state": {"method": method, "tolerance": 1e-10},
    }
    row = started(case).diagnostics()
    expected = dense.ground_state([0.3, 0.15], [23, 21], lambda x, y: x**2 / 2 + 8 * y**2, 5)
    assert (row["chemical_potential"], row["energy"]) == pytest.approx(expected, abs=2e-10)
