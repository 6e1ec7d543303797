"""[[observable]], against closed forms, and through every table and picture that has the columns."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.special import jv

import pgpe
from pgpe import Equation, Initial, InputError, Observable, Output, Simulation, Smooth
from pgpe.analysis.canvas import escaped
from pgpe.analysis.choices import Choices
from pgpe.analysis.diagnostics_picture import draw_diagnostics
from pgpe.analysis.run_pictures import write_pictures
from pgpe.case.loading import stored_columns
from pgpe.diagnostics.extras import EXTRAS
from pgpe.storage.folder import TABLE_FOLDERS, RunFolder
from pgpe.storage.tables import read_rows
from tests.support import runs
from tests.support.cases import busy, cube, mixed, write
from tools.cases import problem_of

TILTED = "exp(-(x**2 + y**2 + x*y)/2 + 2j*x)"
"""Its density has the covariance matrix [[2, −1], [−1, 2]]/3."""


def observed(*observables, psi=TILTED, **keys):
    return Simulation(cube(9, 48, 48), Equation(**keys), initial=Initial(psi=psi), observable=observables)


@pytest.mark.parametrize(
    ("formula", "mean"),
    [
        ("x*y", -1 / 3),
        ("x**2 + t", 2 / 3),
        (lambda x, y: x * y, -1 / 3),
        ("kx", 2),
        ("kx*ky", 1 / 4),
        (lambda ky: ky**2, 1 / 2),
        ("3", 3),
    ],
)
def test_the_mean_over_a_gaussian(formula, mean):
    assert observed(Observable(name="mine", formula=formula)).diagnostics()["mine"] == pytest.approx(mean, rel=1e-9)


def test_the_orders_of_a_short_lattice_pulse_are_bessel_functions():
    orders = [Observable(name=f"order {m}", formula=f"abs(kx - 2*{m}) < 1") for m in range(-2, 3)]
    pulse = Smooth(profile="cos(2*x)", amplitude=1.3e5, during=[0, 1e-5])
    simulation = Simulation(cube(8 * np.pi, 256), Equation(), pulse, Initial(psi="exp(-x**2/50)"), observable=orders)
    simulation.advance(0.5)
    row = simulation.diagnostics()
    assert [row[f"order {m}"] for m in range(-2, 3)] == pytest.approx(jv(np.arange(-2, 3), 1.3) ** 2, abs=1e-5)


@pytest.mark.thorough
def test_components_count_by_their_mass_or_alone():
    columns = [Observable(name="both", formula="x"), Observable(name="one", formula="x", acts_on="b")]
    row = observed(
        *columns, psi=["exp(-x**2 - y**2)", "2*exp(-(x - 1)**2 - y**2)"], components=["a", "b"]
    ).diagnostics()
    assert (row["both"], row["one"]) == pytest.approx((0.8, 1))


@pytest.mark.thorough
def test_a_function_gets_the_simulation_at_each_row(tmp_path):
    columns = [
        Observable(name="peak", function=lambda s: abs(s.gather()).max() ** 2),
        Observable(name="per atom", function=lambda s: s.diagnostics()["energy"] / s.diagnostics()["mass"]),
    ]
    summary = observed(*columns, psi="exp(-(x**2 + y**2)/2)").run(tmp_path, 0.5, Output(diagnostics_every=0.1))
    run = pgpe.open_run(tmp_path)
    assert run.peak.values == pytest.approx(1 / (1 + 4 * run.t_diagnostics.values**2), rel=1e-6)
    assert summary["per atom"] == pytest.approx(1)
    assert list(write_pictures(RunFolder(tmp_path), tmp_path / "plots", Choices(), movie=None))


def test_with_units_a_column_has_the_unit_of_its_formula(cli):
    formulas = {"xy": "x*y", "k": "kx", "share": "kx > 1/um", "v": "h*1 kHz*(x/um)**2"}
    case = {
        "units": {"species": "Rb87"},
        "domain": {"bounds": [[-9, 9]] * 2, "points": [48, 48]},
        "initial": {"psi": TILTED},
    }
    case |= {
        "time": {"end": 0},
        "observable": [{"name": f"my {name}", "formula": own} for name, own in formulas.items()],
    }
    cli("run", write("case.toml", case), "-o", "out")
    run = pgpe.open_run("out")
    assert [run[f"my {name}"].units for name in formulas] == ["um^2", "1/um", "1", "nK"]
    assert (run["my xy"].item(), run["my v"].item()) == pytest.approx((-1 / 3, 47.99243 * 2 / 3), rel=1e-6)
    assert runs.summary("out")["units"]["my xy"] == "um^2"


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["⟨x⟩", 'a,"b"', "$x^{$", "_hidden", "phase_of_mine", "my_energy", "a.b", "<&>"])
def test_a_name_stays_text_in_a_sweep_its_means_and_its_pictures(cli, name):
    case = busy(1) | {"observable": [{"name": name, "formula": "x"}]}
    case["initial"]["noise"] = 0.01
    cli("sweep", write("case.toml", case), "-o", "out", "--over", "initial.seed=1,2")
    for table in ("sweep.csv", "ensemble.csv"):
        *_, row = csv.DictReader(Path("out", table).read_text(encoding="utf-8").splitlines())
        assert float(row[name]) == pytest.approx(float(row["mean_x"]))
    folder = RunFolder(Path("out/initial.seed=1"))
    panels = draw_diagnostics(read_rows(folder.diagnostics), stored_columns(folder)).axes
    energies = [line for panel in panels if panel.get_ylabel().startswith("$E") for line in panel.lines]
    assert (panels[-1].get_ylabel(), len(panels[-1].lines), len(energies)) == (escaped(name), 1, 4)
    if "$" in name:
        assert "sweep.png" in cli("plot", "out").stdout
        assert "diagnostics.png" in cli("plot", folder.path, "--no-movie").stdout


def test_a_resume_refuses_other_columns_and_a_flag_reaches_one_by_name(cli):
    plain = write("plain.toml", busy(1))
    cli("run", write("case.toml", busy(1) | {"observable": {"name": "mine", "formula": "x"}}), "-o", "out")
    cli("run", plain, "-o", "bare")
    for arguments in (
        ("case.toml", "-o", "out", "--set=observable.mine.formula=x**2"),
        (plain, "-o", "out"),
        ("case.toml", "-o", "bare"),
    ):
        assert "observable" in cli("run", *arguments, "--resume", expect=2).stderr
    cli("run", "out/case.toml", "-o", "out", "--resume", "--set=time.end=0.03")
    assert pgpe.open_run("out").mine.values == pytest.approx(pgpe.open_run("out").mean_x.values)


@pytest.mark.thorough
def test_every_column_and_variable_of_a_run_is_described_or_reserved(cli):
    case = mixed(2, [24, 24]) | {"probe": {"name": "p", "shape": "ball", "radius": 1, "center": [1, 3]}}
    case["output"] = {"extras": list(EXTRAS)}
    cli("run", write("case.toml", case), "-o", "out")
    columns, run = stored_columns(RunFolder(Path("out"))), pgpe.open_run("out")
    assert all(name in columns for name in read_rows(Path("out/diagnostics.csv")))
    assert {name for name, extra in EXTRAS.items() if extra.table} == set(TABLE_FOLDERS)
    for name in {*run.variables, *run.dims, *runs.summary("out")}:
        with pytest.raises(InputError, match="has that name already"):
            problem_of(case | {"observable": {"name": name, "formula": "x"}})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"formula": "x*kx"}, "both a position and a wavenumber"),
        ({"formula": "kz"}, "unknown name 'kz'"),
        ({"formula": "exp(1j*x)"}, "is complex"),
        ({"formula": "1/kx"}, "not finite for some mode"),
        ({"formula": "1/hypot(x, y)"}, "not finite at x = 0, y = 0"),
        ({"formula": "x.__class__"}, "cannot read"),
        ({}, "either a formula or a function"),
        ({"formula": "x", "function": print}, "either a formula or a function"),
        ({"function": "x"}, "use `formula`"),
        ({"function": lambda x, y: x}, "one argument, the simulation"),
        ({"function": lambda s: s.psi}, "one real number"),
        ({"function": lambda s: 1j}, "one real number"),
        ({"formula": "x", "name": "energy_error"}, "has that name|have that name"),
        ({"formula": "x", "name": "two\nlines"}, "one line of text"),
    ],
)
def test_a_mistake_is_named(keys, words):
    with pytest.raises(InputError, match=f"(?s)observable.*({words})"):
        observed(Observable(**{"name": "mine"} | keys)).diagnostics()


def test_two_of_one_name_are_refused():
    with pytest.raises(InputError, match="has that name already"):
        observed(*[Observable(name="mine", formula="x")] * 2)


def test_an_edge_in_space_is_sent_to_the_probes(caplog):
    observed(Observable(name="right", formula="x > 0.1"))
    assert "[[probe]] is exact" in caplog.text
