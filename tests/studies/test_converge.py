"""The error estimate against known answers."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.support import dense
from tests.support.cases import busy, write
from tools.cases import solved


def study(cli, case, *flags):
    printed = cli("converge", write("case.toml", case), "-o", "out", *flags).stdout
    assert Path("out/convergence.png").stat().st_size > 10_000
    return json.loads(Path("out/convergence.json").read_text()), printed


@pytest.mark.parametrize(("scheme", "order"), [("ltsefp", 1), ("strang-efp", 2)])
def test_in_time_on_a_soliton(cli, scheme, order):
    case = {
        "domain": {"bounds": [-24, 24], "points": 256},
        "equation": {"beta": -1, "kinetic": 0.5},
        "initial": {"psi": "sech(x)"},
        "time": {"scheme": scheme, "step": 0.01, "end": 1},
    }
    x = np.arange(256) * 48 / 256 - 24
    error = np.linalg.norm(solved(case).values() - np.exp(0.5j) / np.cosh(x)) * (48 / 256) ** 0.5
    found, printed = study(cli, case, "--refine", "time")
    assert found["l2_estimate"] == pytest.approx(error, rel=0.1)
    assert found["rows"][-2]["l2_order"] == pytest.approx(order, abs=0.05)
    assert f"{found['l2_estimate']:.1e} in L2" in printed


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("scheme", "refine"), [("ltsefp", "both"), ("strang-efp", "both"), ("strang-efp", "space"), ("tsfp", "both")]
)
def test_on_a_barrier_against_a_dense_eigendecomposition(cli, scheme, refine):
    case = {
        "domain": {"bounds": [-8, 8], "points": 128},
        "potential": {"shape": "box", "size": 2, "center": 1, "amplitude": 5},
        "initial": {"psi": "exp(-x**2/2)"},
        "time": {"scheme": scheme, "step": 0.002, "end": 0.3},
    }
    fine, own = dense.Dense([(-8, 8)], [768]), dense.Dense([(-8, 8)], [128])
    levels, vectors = np.linalg.eigh(np.diag(fine.k[0] ** 2) + 5 * fine.toeplitz(dense.box([2]), [1]))
    exact = vectors @ (np.exp(-0.3j * levels) * (vectors.conj().T @ (fine.analysis @ np.exp(-(fine.x[0] ** 2) / 2))))
    difference = exact - np.pad(own.analysis @ solved(case).values(), 320)
    found, _ = study(cli, case, "--refine", refine)
    assert 1 / 3 < found["l2_estimate"] / (4 * np.linalg.norm(difference)) < 3
    assert 1 / 3 < found["h1_estimate"] / (4 * np.linalg.norm(difference * np.hypot(1, fine.k[0]))) < 3


def test_runs_that_are_not_converging_get_no_number(cli):
    found, printed = study(cli, busy(1, [32]) | {"initial": {"psi": "exp(-(x - 1)**2 + 40j*x)"}})
    assert found["l2_estimate"] is None
    assert "not yet converging" in printed
    assert "--overwrite" in cli("converge", "case.toml", "-o", "out", expect=2).stderr
