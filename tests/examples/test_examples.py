"""No shipped case gives a warning, in its first steps or in its whole run."""

import tomllib
from pathlib import Path

import pytest

from pgpe.examples import cases
from tests.support import runs


@pytest.mark.thorough
@pytest.mark.parametrize("name", cases())
def test_an_example_is_listed_and_runs_without_a_warning(cli, name):
    assert name in cli("example").stdout
    Path("case.toml").write_text(text := cli("example", name).stdout, encoding="utf-8")
    step = tomllib.loads(text)["time"].get("step", "auto")
    end = 0.01 if step == "auto" else 3 * step
    end = f"{end} ms" if "units" in tomllib.loads(text) else end
    rough = ["--set=ground_state.starts=1", "--set=ground_state.tolerance=0.01"]
    if name == "droplets":  # a search that stops so early leaves a wider cloud
        rough += ["--set=ground_state.tolerance=10", "--set=equation.dipolar_padding=2"]
    result = cli("run", "case.toml", "-o", "out", f"--set=time.end={end}", *rough)
    mass = runs.diagnostics("out")["mass"]
    if name in ("quench", "pumped"):
        assert mass[-1] > mass[0]
    else:
        assert mass[-1] == pytest.approx(mass[0], rel=1e-3)
    assert not result.stderr


@pytest.mark.thorough
@pytest.mark.timeout(900)
@pytest.mark.parametrize("name", cases())
def test_an_example_runs_to_its_end_without_a_warning(cli, name):
    assert not cli("run", cases()[name], "-o", "out").stderr
    assert runs.summary("out")["time_error"] < 0.03


def test_an_unknown_example_gets_a_suggestion(cli):
    assert "Did you mean 'obstacle'" in cli("example", "obstacel", expect=2).stderr
