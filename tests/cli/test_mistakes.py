"""A mistake gets exit 2 and one message with the file, the key and a remedy, and leaves nothing behind."""

import re
from pathlib import Path

import pytest

from tests.support.cases import busy, write

MISTAKES = {
    "time.stepp=1": ("time.stepp", "Did you mean 'step'"),
    "equaton.beta=1": ("equaton", "Did you mean 'equation'"),
    "potential.box.shape=bx": ("potential.box.shape", "Did you mean 'box'"),
    "potential.box.radius=1": ("potential.box.radius", "Choose from"),
    "time.scheme=strang": ("time.scheme", "strang-efp"),
    "domain.points=[21, 18]": ("domain.points[x]", "Use 22"),
    "domain.points=[22]": ("domain.points", "one entry per axis"),
    "domain.points=[22.5, 18]": ("domain.points[x]", "whole number"),
    "domain.bounds=[[5, -3], [0, 1]]": ("domain.bounds[x]", "lower bound first"),
    "potential.trap.profile=1/(x - 1)": ("potential.trap.profile", "guard it"),
    "potential.trap.profile=z": ("potential.trap.profile", "only on x, y, t"),
    "potential.box.size=2j": ("potential.box.size", "real"),
    "potential.box.amplitude=sin(omega*t)": ("potential.box.amplitude", "[parameters]"),
    "potential.box.amplitude=gone.csv": ("gone.csv does not exist", "relative to the case file"),
    "potential.box.profile=sqrt(x)": ("potential.box.profile", "guard it"),
    "potential.box.size=-1": ("potential.box.size", "above 0"),
    "initial.psi=1/(x - 1)": ("initial.psi", "guard it"),
    "initial.psi=0*x": ("initial.psi", "within domain.bounds"),
    "initial.psi=1e200": ("initial", "overflows"),
    "initial.file=state.h5": ("initial", "exactly one"),
    "time.end=-1": ("time.end", "before time.start, which is 0"),
    "time.step=0": ("time.step", "above 0"),
    "time.step=true": ("time.step", "a number"),
    "output.checkpoint_every=soon": ("output.checkpoint_every", "30min"),
    "parameters.v=1": ("parameters.v", "no such parameter"),
}


def refusal(cli, *arguments):
    message = cli("run", "case.toml", "-o", "out", *arguments, expect=2).stderr
    assert message.count("pgpe: error: case.toml") == message.count("error:") == 1
    assert not Path("out").exists()
    return message


@pytest.mark.parametrize("override", MISTAKES)
def test_a_wrong_value(cli, override):
    write("case.toml", busy(2))
    message = refusal(cli, "--set", override)
    assert all(words in message for words in MISTAKES[override]), message


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"potential": [{"shape": "polygon", "vertices": [[0, 0], [1, 1], [1, 0], [0, 1]]}]}, "crosses itself"),
        ({"potential": [{"shape": "polygon", "vertices": [[0, 0], [1, 1], [2, 2]]}]}, "no area"),
        ({"potential": [{"shape": "image", "file": "gone.png", "size": 1}]}, "gone.png does not exist"),
        ({"potential": [{"shape": "point"}]}, "1D only"),
        ({"initial": {"file": "gone.h5"}}, "gone.h5 does not exist"),
        ({"initial": {"file": "case.toml"}}, "no state file"),
        ({"initial": {"ground_state": ["trp"]}}, "Did you mean 'trap'"),
        ({"parameters": {"a": "b", "b": "a"}}, "circular"),
        ({"time": {"step": 0.001}}, "time.end"),
    ],
)
def test_a_wrong_table(cli, change, words):
    write("case.toml", busy(2) | change)
    assert words in refusal(cli)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (None, "does not exist"),
        (b"", "domain"),
        (b"[time]\nend = 0,5\n", "decimals with a point"),
        (b"[time]\nend = 2*pi\n", "need quotes"),
        (b"\x89HDF\0\0\1\2\3\4\5\6\7", "not a text file"),
        (b"#" * 5_000_000, "above the limit"),
        (b"a = " + b"[" * 5000 + b"]" * 5000, "nested too deeply"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_wrong_file(cli, data, words):
    if data is not None:
        Path("case.toml").write_bytes(data)
    assert words in refusal(cli)


def test_more_ranks_than_the_grid_can_hold(cli):
    assert "Use 18 ranks" in cli("check", write("case.toml", busy(2)), "--ranks", 19, expect=2).stderr


def test_a_case_that_cannot_fit_is_refused_with_one_that_would(cli, monkeypatch):
    monkeypatch.setenv("PGPE_MEMORY_GB", "2")
    write("case.toml", busy(3, [4096] * 3) | {"time": {"end": 1}})
    points = refusal(cli).partition("domain.points = ")[2].partition(" would fit")[0]
    assert "memory" not in cli("check", "case.toml", "--set", f"domain.points={points}").stderr


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("potential.trap.profile=where(abs(x) < 1.3, 0, 5)", 'jumps near x = -1.3.*shape = "box"'),
        ("time.step=0.02", 'above the method.s limit.*"auto"'),
        ("initial.psi=exp(-30*(x - 1)**2)", "too coarse"),
        ("potential.2.amplitude=20", 'mass has drifted.*time.scheme = "auto"'),
    ],
)
def test_a_doubtful_case_gets_one_warning_with_a_remedy(cli, override, words):
    case = write("case.toml", busy(2, [40, 36]))
    changes = [override, "output.diagnostics_every=0.02", "time.end=0.2"]
    assert len(re.findall(words, cli("run", case, "-o", "out", *(f"--set={c}" for c in changes)).stderr)) == 1


@pytest.mark.parametrize("profile", ["abs(x - 1)", "50*tanh(20*(x - 1))", "sin(9*x)", "x**8"])
def test_a_steep_or_kinked_profile_is_no_jump(cli, profile):
    result = cli("check", write("case.toml", busy(2)), "--set", f"potential.trap.profile={profile}")
    assert "is valid" in result.stdout
    assert not result.stderr


def test_a_rough_term_that_uses_t_states_its_cost(cli):
    case = write("case.toml", busy(2) | {"potential": [{"shape": "rough", "profile": "x < t"}]})
    assert "again at every step: 16 evaluations" in cli("check", case).stderr
