"""Plots, and the export for ParaView."""

import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

from pgpe import Ball, Domain, Equation, Initial, Simulation, Vortex
from pgpe.analysis import run_pictures as plotting
from pgpe.analysis.diagnostics_picture import draw_diagnostics
from pgpe.analysis.views import View, outlines, read_columns, read_views
from pgpe.diagnostics.columns import Columns, diagnostic_columns
from tests.support import runs
from tests.support.cases import busy, domain, write
from tools.cases import problem_of


@pytest.mark.thorough
@pytest.mark.parametrize(("ndim", "special"), [(1, {"spacetime.png"}), (2, set()), (3, {"columns.png"})])
def test_plot_draws_each_picture_and_a_movie_on_one_scale(cli, ndim, special, monkeypatch):
    case = busy(ndim) | {"output": {"snapshot_every": 0.01}, "equation": {"damping": 5}}
    cli("run", write("case.toml", case), "-o", "out")
    figures, draw = [], plotting.draw_state
    monkeypatch.setattr(
        plotting, "draw_state", lambda *given, **named: figures.append(draw(*given, **named)) or figures[-1]
    )
    cli("plot", "out")
    assert {path.name for path in Path("out/plots").iterdir()} == {
        "density.png",
        "diagnostics.png",
        "movie.gif",
    } | special
    with Image.open("out/plots/movie.gif") as movie:
        assert movie.n_frames == 3
    panels = [figure.axes[0] for figure in figures[-3:]]
    assert len({panel.images[0].get_clim() if panel.images else panel.get_ylim() for panel in panels}) == 1


def test_the_picture_has_x_across_true_aspect_the_outline_and_the_vortices():
    start = Initial(psi=1, vortices=[Vortex(position=(-4, 1)), Vortex(position=(-4, -2), charge=-1)])
    box = Domain(bounds=[(-8, 8), (-4, 4)], points=(64, 48))
    panel, below, *_ = Simulation(box, Equation(beta=4), Ball(radius=1, center=[3, 2]), start).plot().axes
    assert (below.get_xlabel(), panel.get_ylabel(), panel.get_aspect()) == ("$x$", "$y$", 1)
    assert panel.images[0].get_array().shape == (48, 64)
    outline = panel.collections[0].get_paths()[0].vertices
    assert np.hypot(*(outline - [3, 2]).T) == pytest.approx(1, abs=0.03)
    np.testing.assert_allclose([line.get_xydata()[0] for line in panel.lines], [[-4, 1], [-4, -2]], atol=0.05)


@pytest.mark.thorough
def test_3d_views_are_read_without_the_whole_field(tmp_path):
    simulation = Simulation(Domain(**domain(3, [160, 128, 96])), initial=Initial(psi="sqrt(x + 3)"))
    simulation.save(tmp_path / "state.h5")
    tracemalloc.start()
    planes, columns = read_views(tmp_path / "state.h5"), read_columns(tmp_path / "state.h5")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < simulation.psi.nbytes / 2
    np.testing.assert_allclose(columns[0].values, 5 * planes[0].density, atol=1e-10)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_vtk_reads_the_export_with_the_axes_in_order(cli, ndim):
    psi = " + ".join(["x", "10*y", "100j*z"][:ndim])
    cli("run", write("case.toml", busy(ndim) | {"initial": {"psi": psi}}), "-o", "out")
    cli("export", "out")
    entries = ElementTree.parse("out/paraview/run.pvd").findall("*/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == [0, 0.02]
    reader = vtkXMLImageDataReader()
    reader.SetFileName(f"out/paraview/{entries[0].get('file')}")
    reader.Update()
    image = reader.GetOutput()
    assert image.GetDimensions()[:ndim] == runs.final("out").shape
    x, y, z = np.array([image.GetPoint(i) for i in range(image.GetNumberOfPoints())]).T
    real, imag, density = (vtk_to_numpy(image.GetPointData().GetArray(name)) for name in ("real", "imag", "density"))
    np.testing.assert_allclose(real + 1j * imag, x + 10 * y + 100j * z, atol=1e-10)
    np.testing.assert_allclose(density, real**2 + imag**2)


@pytest.mark.parametrize("command", ["plot", "export"])
def test_a_folder_with_no_run_is_refused(cli, command):
    assert "is not a run's folder" in cli(command, ".", expect=2).stderr


def test_a_term_that_is_off_has_no_outline_and_a_constant_has_a_plain_axis():
    case = busy(2)
    case["potential"][1:] = [{"shape": "ball", "radius": 1, "center": [1, 3], "during": [1, 2]}]
    problem = problem_of(case)
    views = [View(dict(zip("xy", problem.grid.axes)), {}, t, np.ones(problem.grid.shape)) for t in (0, 1.5)]
    assert [len(outlines(problem, view, problem.potential)) for view in views] == [0, 1]
    figure = draw_diagnostics(
        {"t": np.arange(3.0), "mass": 1 + 1e-13 * np.arange(3)}, Columns(diagnostic_columns((), (), ()), None)
    )
    assert figure.axes[0].get_ylim() == pytest.approx((0.95, 1.05))


@pytest.mark.thorough
def test_the_change_of_the_density_is_drawn_for_lines_and_planes(cli):
    for ndim in (1, 2):
        cli("run", write("case.toml", busy(ndim)), "-o", f"out{ndim}")
        assert "movie.gif" in cli("plot", f"out{ndim}", "--change").stdout
