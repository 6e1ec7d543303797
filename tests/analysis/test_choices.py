"""Pictures for a paper and movies for a talk, from the command line and from Python."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import imageio_ffmpeg
import numpy as np
import pytest

import pgpe
from pgpe.analysis.canvas import unit_text
from pgpe.analysis.diagnostics_picture import draw_diagnostics
from pgpe.diagnostics.columns import Columns, diagnostic_columns
from tests.support.cases import cube

pytestmark = pytest.mark.thorough


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    equation = pgpe.Equation(scattering_length="100 a0", frozen={"z": "1 kHz"})
    start = pgpe.Initial(psi="exp(-((x - 1 um)**2 + y**2)/(2 um)**2)", atoms=50)
    simulation = pgpe.Simulation(
        cube(8, 48, 48), equation, pgpe.Harmonic(frequency="50 Hz"), start, units=pgpe.Units(species="Rb87")
    )
    simulation.run(
        folder := tmp_path_factory.mktemp("run") / "out", end="4 ms", output=pgpe.Output(snapshot_every="1 ms")
    )
    return folder


def test_vector_formats_and_a_strip(cli, run):
    for kind in ("pdf", "svg"):
        cli("plot", run, "-o", kind, "--format", kind, "--times", "0 ms, 2 ms", "--no-movie")
        assert {path.name for path in Path(kind).iterdir()} == {
            f"{n}.{kind}" for n in ("density", "strip", "diagnostics")
        }
    assert Path("pdf/strip.pdf").read_bytes().startswith(b"%PDF")
    assert b"/Type3" not in Path("pdf/strip.pdf").read_bytes()
    assert ElementTree.parse("svg/strip.svg").getroot().tag.endswith("svg")


def test_a_strip_has_the_chosen_times_range_and_colours(run):
    *panels, bar = pgpe.plot_run(run, times=["0 s", "2000 us", "4 ms"], range=[0, "9/um^2"], cmap="magma").axes
    assert [panel.get_title() for panel in panels] == [f"$t$ = {t} ms" for t in (0, 2, 4)]
    for panel in panels:
        assert (panel.images[0].get_clim(), panel.images[0].cmap.name) == (pytest.approx((0, 9)), "magma")
    assert (panels[0].get_xlabel(), bar.get_ylabel()) == ("$x$ (µm)", "$n$ (µm⁻²)")


def test_labels_are_symbols_and_round_off_is_flat(run):
    labels = [panel.get_ylabel() for panel in pgpe.plot_run(run, "diagnostics").axes]
    assert not any(name in label for name in ("mean_", "rms_", "_energy") for label in labels)
    (panel,) = pgpe.plot_run(run, quantities="mass").axes
    assert np.ptp(panel.get_ylim()) > 1
    assert unit_text("nK*um^2") == "nK µm²"


def test_a_small_oscillation_gets_a_panel_of_its_own():
    t = np.linspace(0, 20, 200)
    rows = {"t": t, "mean_x": 1e-3 * np.sin(t), "rms_x": 5 + 1e-3 * np.sin(2 * t)}
    assert [
        np.ptp(panel.get_ylim()) < 0.01
        for panel in draw_diagnostics(rows, Columns(diagnostic_columns(("x",), (), ()), None)).axes
    ] == [True, True]


def test_a_movie_as_mp4_from_both_interfaces(cli, run):
    cli("plot", run, "-o", "talk", "--movie", "mp4", "--quantities", "density")
    (animation := pgpe.animate_run(run, quantities="density")).save("script.mp4")
    for path in ("talk/movie.mp4", "script.mp4"):
        about, *frames = imageio_ffmpeg.read_frames(path)
        assert (about["codec"], len(set(frames)) >= 5) == ("h264", True)
        assert about["size"][0] >= 1900 or about["size"][1] >= 1060
    assert animation._repr_html_().count("data:image/png") == 5


def test_a_missing_ffmpeg_is_named_before_anything_is_drawn(cli, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    monkeypatch.setenv("PATH", "")
    assert "FFmpeg" in cli("plot", run, "-o", "talk", "--movie", "mp4", expect=2).stderr
    assert not Path("talk").exists()


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--cmap=virids", "viridis"),
        ("--quantities=densty", "density"),
        ("--range=3,1", "a low and a higher"),
        ("--times=1,2 ms", "only some of the values"),
        ("--times=1 ms,1.1 ms", "same nearest snapshot"),
        ("--times=1 um", "time"),
        ("--plane=xz", "3D"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(cli, run, flag, words):
    assert words in cli("plot", run, "-o", "plots", flag, expect=2).stderr


def test_each_component_is_named_in_a_strip_and_has_its_row_of_correlations(tmp_path):
    simulation = pgpe.Simulation(cube(4, 12, 12), pgpe.Equation(components=["a", "b"]), initial=pgpe.Initial(psi=1))
    simulation.run(tmp_path / "out", end=1, output=pgpe.Output(extras=["correlations"]))
    titles = [panel.get_title() for panel in pgpe.plot_run(tmp_path / "out", times=[0, 1]).axes[:4]]
    assert titles == [f"{name}: $t$ = {t}" for name in "ab" for t in (0, 1)]
    assert pgpe.plot_run(tmp_path / "out", "correlations").axes[0].get_subplotspec().get_geometry()[:2] == (2, 2)
