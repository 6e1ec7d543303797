"""Vortex lines and rings in 3D: imprinted, found again, stored and drawn."""

from math import log, pi
from pathlib import Path

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

import pgpe
from pgpe import Cylinder, Equation, Initial, InputError, Simulation, Vortex
from tests.support.cases import cube, thorough

UNIFORM = Equation(kinetic=0.5, beta=1)


def lines_of(simulation):
    table = simulation.vortices()
    points = np.column_stack([table[name] for name in "xyz"])
    return [points[table["line"] == number] for number in np.unique(table["line"])]


def apart(points, origin, half):
    return (points - origin + half) % (2 * half) - half


@pytest.mark.parametrize("seed", [0, *map(thorough, range(1, 6))])
def test_a_ring_at_any_slant_and_across_the_faces_is_found_to_a_tenth_of_a_cell(seed):
    random = np.random.default_rng(seed)
    centre, axis, radius = random.uniform(-10, 10, 3), random.normal(size=3), random.uniform(3, 6)
    ring = Vortex(position=centre, axis=axis, radius=radius)
    simulation = Simulation(cube(10, 40, 40, 40), UNIFORM, initial=Initial(psi=1, vortices=[ring]))
    (points,), axis = lines_of(simulation), axis / np.linalg.norm(axis)
    offsets, row = apart(points, centre, 10), simulation.diagnostics("vortices")
    assert np.hypot(offsets @ axis, np.linalg.norm(np.cross(offsets, axis), axis=1) - radius).max() < 0.05
    assert (np.cross(offsets[:-1], offsets[1:]) @ axis > -1e-3).all()
    assert (points[0] == points[-1]).all()
    assert (row["vortex_lines"], row["vortex_length"]) == (1, pytest.approx(2 * pi * radius, 0.01))
    assert row["high_mode_share"] < 1e-4


@pytest.mark.parametrize("axis", [[0, 0, 1], [1, 1, 0], [1, -1, 1]], ids=str)
def test_a_slanted_pair_closes_through_the_faces_with_a_periodic_phase(axis):
    places, unit = np.array([[0.2, 0.1, 0.3], [4.1, 3.2, -4.4]]), axis / np.linalg.norm(axis)
    pair = [Vortex(position=place, axis=axis, charge=charge) for place, charge in zip(places, (1, -1))]
    simulation = Simulation(cube(10, 40, 40, 40), UNIFORM, initial=Initial(psi=1, vortices=pair))
    row = simulation.diagnostics("vortices")
    assert (row["vortex_lines"], row["vortex_length"]) == (2, pytest.approx(40 * np.linalg.norm(axis), 0.01))
    assert row["high_mode_share"] < 1e-4
    copies = 20 * (np.indices((3, 3, 3)).reshape(3, -1).T - 1)
    for points in lines_of(simulation):
        place = places[int(apart(points[9], points[0], 10) @ unit < 0)]
        assert np.linalg.norm(np.cross(points[:, None] + copies - place, unit), axis=2).min(1).max() < 0.05


@pytest.mark.thorough
@pytest.mark.parametrize("height", [100, "inf"])
def test_a_line_ends_on_the_walls_of_a_cylinder(height):
    walls = Cylinder(radius=8, length=12, outside=True, amplitude=height)
    start = Initial(ground_state=True, chemical_potential=1, vortices=[Vortex(position=[0.3, 0.2, 0], axis=[1, 0, 2])])
    (points,) = lines_of(Simulation(cube(10, 40, 40, 40), UNIFORM, walls, start))
    assert points[[0, -1], 2] == pytest.approx([-5.6, 5.6], abs=0.7)
    assert abs(points[:, 0] - 0.3 - points[:, 2] / 2)[abs(points[:, 2]) < 4].max() < 0.05


@pytest.mark.thorough
def test_a_ring_travels_at_the_speed_of_roberts_and_grant():
    """v = (ħ/2mR)·(ln(8R/ξ) − 0.615), with ξ = ħ/√(2mμ): J. Phys. A 4, 55 (1971). The box adds the back flow."""
    ring = Vortex(position=[0, 0, -12], axis="z", radius=6)
    simulation, rows = Simulation(cube(24, 80, 80, 80), UNIFORM, initial=Initial(psi=1, vortices=[ring])), []
    for t in range(10, 46, 5):
        simulation.advance(t - simulation.t)
        (points,) = lines_of(simulation)
        rows.append([t, points[:, 2].mean(), np.hypot(*points[:, :2].T).mean()])
    t, z, radii = np.transpose(rows)
    speed = (log(8 * radii.mean() * 2**0.5) - 0.615) / (2 * radii.mean())
    assert np.polyfit(t, z, 1)[0] == pytest.approx(speed, 0.03)


def test_a_ring_whose_core_holds_another_component_is_counted():
    distance = "((sqrt(x**2 + y**2) - 5)**2 + (z - 0.1)**2)"
    ring = Vortex(position=[0, 0, 0.1], axis="z", radius=5, acts_on="a")
    start = Initial(psi=[f"tanh({distance}/6)", f"exp(-{distance}/6)"], vortices=[ring])
    equation = Equation(components=["a", "b"], kinetic=0.5, beta=[[1, 1.2], [1.2, 1]])
    row = Simulation(cube(12, 40, 40, 40), equation, initial=start).diagnostics("vortices")
    assert (row["vortex_lines_a"], row["vortex_lines_b"]) == (1, 0)
    assert row["vortex_length_a"] == pytest.approx(10 * pi, 0.05)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"position": [0, 0], "radius": 1}, r"a position \[x, y, z\]"),
        ({"position": [0, 0, 0], "axis": [0, 0, 0]}, "a direction"),
        ({"position": [0, 0, 0], "radius": 9}, "too wide"),
    ],
)
def test_a_vortex_that_cannot_be_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        Simulation(cube(8, 16, 16, 16), UNIFORM, initial=Initial(psi=1, vortices=[keys]))


@pytest.mark.thorough
def test_the_lines_reach_the_dataset_paraview_and_a_picture(cli):
    start = Initial(psi=1, vortices=[Vortex(position=[0.1, 0.2, 0.3], axis="x", radius=4)])
    simulation = Simulation(cube(8, 32, 32, 32), UNIFORM, initial=start)
    simulation.run("out", end=0.2, output=pgpe.Output(extras=["vortices"]))
    (points,) = lines_of(simulation)
    assert Path("out/vortices/000001.csv").read_text().startswith("line,x,y,z\n")
    run = pgpe.open_run("out")
    assert run.vortex_z.isel(t=-1).dropna("vortex").values == pytest.approx(points[:, 2])
    cli("export", "out")
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(sorted(Path("out").rglob("*.vtp"))[-1]))
    reader.Update()
    assert reader.GetOutput().GetNumberOfLines() == 1
    assert vtk_to_numpy(reader.GetOutput().GetPoints().GetData()) == pytest.approx(points, abs=1e-5)
    surface, lines = pgpe.plot_run("out", "vortices").axes[0].collections
    assert len(lines._segments3d) == 1
    assert surface.get_rasterized()
