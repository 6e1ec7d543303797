"""The manual's snippets run, its links lead somewhere, and its reference is complete."""

import ast
import inspect
import re
import shlex
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pgpe
from pgpe.case.modes import Modes
from pgpe.case.numerics import Numerics
from pgpe.case.potential.catalogue import SHAPES
from pgpe.case.time import Time
from pgpe.examples import cases
from pgpe.reading import expressions
from pgpe.stepping.schemes import SCHEMES
from tests.support.cases import ROOT, domain, relative
from tests.support.processes import needs_mpi, run
from tools.cases import problem_of

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def snippets(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


@pytest.mark.thorough
def test_the_tutorial_from_top_to_bottom(cli, capsys):
    for language, code in snippets("tutorial.md"):
        if language == "toml":
            Path("junction.toml").write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {})
            assert float(capsys.readouterr().out.split()[0]) == pytest.approx(6.82, rel=0.04)  # the two-mode model's
        else:
            results = [cli(*shlex.split(line)[1:]) for line in code.splitlines()]
            assert not any(result.stderr for result in results)
    assert "Estimated error" in results[-1].stdout


@pytest.mark.thorough
@needs_mpi
def test_the_python_page_under_mpirun(tmp_path):
    (tmp_path / "script.py").write_text("\n".join(code for _, code in snippets("api.md")), encoding="utf-8")
    assert len(run(sys.executable, "script.py", ranks=2, cwd=tmp_path).stdout.splitlines()[0].split(",")) == 4
    assert {"stirred.png", "stirred", "member-0.h5"} < {path.name for path in tmp_path.iterdir()}


@pytest.mark.thorough
def test_the_readme_s_case_comes_back(cli):
    (_, case), (_, commands), *_ = snippets("../README.md")
    Path("triangle.toml").write_text(case, encoding="utf-8")
    assert not any(cli(*shlex.split(line)[1:]).stderr for line in commands.splitlines())
    n = abs(pgpe.open_run("triangle").psi.values) ** 2
    changes = np.linalg.norm(n - n[0], axis=(1, 2)) / np.linalg.norm(n[0])
    assert changes[-1] < 0.1 < 0.5 < changes[2]
    assert Path("triangle/plots/strip.png").exists()


def test_the_page_of_experiments_runs(cli):
    ((_, code),) = snippets("experiments.md")
    Path("case.toml").write_text(code, encoding="utf-8")
    cli(
        "run",
        "case.toml",
        "-o",
        "out",
        "--set=time.end=11 ms",
        "--set=domain.points=[96, 96]",
        "--set=expansion.duration=2",
    )
    run = pgpe.open_run("out")
    assert float(run.mass_left[-1]) == pytest.approx(2500, rel=1e-3)
    assert float(run.expansion_x[-1]) > 20


def test_every_shape_has_an_example_that_builds():
    shown = set()
    for _, code in snippets("potentials.md"):
        box = {"bounds": [[-8, 8], [-4.5, 4.5]], "points": [16, 8]} if "point" not in code else domain(1)
        box = {"bounds": [[-4, 4]] * 3, "points": [16] * 3} if "cylinder" in code else box
        assert problem_of(tomllib.loads(code) | {"domain": box}, folder=cases()["image-trap"].parent).potential
        shown |= {term["shape"] for term in tomllib.loads(code)["potential"]}
    assert shown == set(SHAPES)


def test_the_page_of_further_terms_builds():
    plane = {"bounds": [[-8, 8]] * 2, "points": [32, 32]}
    models = [problem_of(tomllib.loads(code) | {"domain": plane}).model for _, code in snippets("terms.md")]
    kinds = {type(term).__name__ for model in models for term in model.terms}
    assert kinds >= {"Rotation", "Coupling", "Zeeman", "SpinExchange", "Dipolar", "Power", "PowerLoss", "Reservoir"}
    assert kinds >= {"DiagonalSpinOrbit", "ImaginaryPotential", "Source"}


def test_the_reference_names_every_key_function_and_public_name():
    sections = {"domain": pgpe.Domain, "equation": pgpe.Equation, "absorber": pgpe.Absorber, "initial": pgpe.Initial}
    sections |= {
        "ground_state": pgpe.GroundState,
        "units": pgpe.Units,
        "expansion": pgpe.Expansion,
        "observable": pgpe.Observable,
        "modes": Modes,
        "time": Time,
        "numerics": Numerics,
        "output": pgpe.Output,
    }
    keys = {f"{name}.{key}" for name, table in sections.items() for key in table.model_fields}
    functions = {name for name in expressions.FUNCTIONS if not re.match("a(rc)?(sin|cos|tan)|m..imum", name)}
    wanted = {
        "case-file.md": keys | functions,
        "potentials.md": {key for shape in SHAPES.values() for key in shape.model_fields},
        "api.md": {name for name in (*pgpe.__all__, *dir(pgpe.Simulation)) if not name.startswith("_")},
        "examples.md": set(cases()),
    }
    assert not [name for page, names in wanted.items() for name in names if not re.search(rf"\b{name}\b", text(page))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_pictures_stay_under_three_megabytes():
    assert 0 < sum(path.stat().st_size for path in ROOT.glob("docs/images/*")) < 3e6


RECIPES = [code for _, code in snippets("recipes.md")]
RECIPE_BOUNDS = {"quench": 1e-4, "mode": 0.01, "pulse": 1e-3, "formula": 1e-9, "pump": 1e-3, "observable": 1e-9}


@pytest.mark.parametrize(("code", "bound"), list(zip(RECIPES, RECIPE_BOUNDS.values(), strict=True)), ids=RECIPE_BOUNDS)
def test_a_recipe_prints_what_theory_gives(code, bound, tmp_path, monkeypatch, capsys, caplog):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    found, theory = map(float, capsys.readouterr().out.splitlines()[-1].split())
    assert found == pytest.approx(theory, rel=bound)
    assert not [record.message for record in caplog.records if record.levelname == "WARNING"]


@needs_mpi
@pytest.mark.thorough
def test_the_recipes_under_mpirun(tmp_path):
    """The root's lines alone are kept, so that they come in order."""
    quiet = "from mpi4py import MPI\nif MPI.COMM_WORLD.rank:\n    print = lambda *values: None\n"
    (tmp_path / "script.py").write_text("\n".join([quiet, *RECIPES]), encoding="utf-8")
    lines = re.findall(
        r"^(\d\S*) (\d\S*)$", run(sys.executable, "script.py", ranks=2, cwd=tmp_path).stdout, re.MULTILINE
    )
    for (found, theory), bound in zip(lines, RECIPE_BOUNDS.values(), strict=True):
        assert float(found) == pytest.approx(float(theory), rel=bound)


def test_the_page_of_own_physics_runs(cli, capsys):
    (_, case), (_, script) = snippets("own-physics.md")
    Path("case.toml").write_text(case, encoding="utf-8")
    assert not cli("run", "case.toml", "-o", "out").stderr
    column = pgpe.open_run("out").xy
    assert float(column[-1]) == pytest.approx(float(column[0]), rel=1e-3)
    assert column[0] < -0.3  # the trap is softest along x = −y
    exec(script, names := {})
    row = names["simulation"].diagnostics()
    assert row["user_energy"] == pytest.approx(row["energy"] - row["kinetic_energy"])


def test_the_map_of_the_code_names_only_what_exists():
    page = re.sub(r"```.*?```", "", text("code.md"), flags=re.DOTALL)
    files = [path for folder in ("pgpe", "tests", "tools") for path in (ROOT / folder, *(ROOT / folder).rglob("*"))]
    for name in re.findall(r"`([\w/]+(?:\.py|/))`", page):
        assert any(path.as_posix().endswith(f"/{name.rstrip('/')}") for path in files), name
    for name, file in re.findall(r"`(\w+)`\s+(?:in|from)\s+`([\w/]+/\w+\.py)`", page):
        source = (ROOT / file if file.startswith("tests") else ROOT / "pgpe" / file).read_text(encoding="utf-8")
        assert re.search(rf"(def |class |^){name}\b", source, re.MULTILINE), (name, file)
    folders = {f"{path.parent.name}/" for path in ROOT.glob("pgpe/*/__init__.py")}
    assert folders <= set(re.findall(r"`(\w+/)`", page))


def test_the_recipe_for_a_scheme_gives_first_order_and_a_true_estimate(monkeypatch):
    exec(snippets("code.md")[1][1], names := {})
    monkeypatch.setitem(SCHEMES, "kinetic-first", names["KineticFirst"])

    def solved(scheme, step):
        trap = pgpe.Smooth(profile="(x - sin(t))**2")
        parts = pgpe.Domain(bounds=[(-8, 8)], points=[64]), pgpe.Equation(beta=3), trap, pgpe.Initial(psi="exp(-x**2)")
        (simulation := pgpe.Simulation(*parts, scheme=scheme, step=step)).advance(1)
        return simulation

    exact, coarse, fine = solved("blanes-moan", 0.002), solved("kinetic-first", 0.004), solved("kinetic-first", 0.002)
    error = relative(fine.psi, exact.psi)
    assert relative(coarse.psi, exact.psi) / error == pytest.approx(2, rel=0.05)
    assert 0.1 < fine.time_error / error < 10


def described(thing):
    """The names under "Args:" in its docstring."""
    return set(
        re.findall(r"^    \**(\w+):", inspect.getdoc(thing).partition("Args:")[2].partition("\n\n")[0], re.MULTILINE)
    )


@pytest.mark.parametrize("name", [name for name in pgpe.__all__ if name != "__version__"])
def test_help_describes_every_argument(name):
    thing = getattr(pgpe, name)
    assert len(inspect.getdoc(thing)) > 40
    if hasattr(thing, "model_fields"):
        assert described(thing) == set(thing.model_fields)
    elif name in ("Simulation", "open_run"):
        methods = [getattr(thing, own) for own in vars(thing) if not own.startswith("_")]
        for function in (thing, *filter(callable, methods)):
            assert described(function) == set(inspect.signature(function).parameters) - {"self"}, function


def test_every_module_says_what_it_is_for():
    summaries = {path: ast.get_docstring(ast.parse(path.read_bytes())) or "" for path in ROOT.glob("pgpe/**/*.py")}
    assert not [path for path, summary in summaries.items() if len(summary.split()) < 3]
