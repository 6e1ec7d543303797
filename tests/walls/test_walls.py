"""Tall and hard walls give the known answers with every setting at its default."""

from math import inf, pi

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from PIL import Image as Picture
from scipy.linalg import eigh_tridiagonal

from pgpe import Ball, Box, Domain, Equation, Image, Initial, InputError, Polygon, Simulation, Smooth, Vortex
from tests.support import runs
from tests.support.cases import relative, write
from tools.walls import rooms
from tools.walls.fit import true_levels

FREE, FLUID = Equation(kinetic=0.5), Equation(kinetic=0.5, beta=1)
LINE, SQUARE = Domain(bounds=[-8, 8], points=64), Domain(bounds=[(-8, 8)] * 2, points=[48, 48])
TRUE_MU = {5: 0.963424, 30: 0.995379, 100: 1.005021, 1000: 1.013017, inf: 1.016735}


def energy(domain, terms, **options):
    return Simulation(domain, FREE, terms, **options).diagnostics()["energy"]


def level_of(potential):
    """The lowest on LINE, by finite differences on cells whose faces hold every multiple of 0.001."""
    x = -8 + 2.5e-4 * (np.arange(64000) + 0.5)
    hop = 0.5 / 2.5e-4**2
    return eigh_tridiagonal(2 * hop + potential(x), np.full(len(x) - 1, -hop), True, "i", (0, 0))[0]


@pytest.mark.parametrize("height", TRUE_MU)
def test_the_round_box_has_its_chemical_potential_and_stays_at_rest(height, caplog):
    assert rooms.radial_chemical_potential(height) == pytest.approx(TRUE_MU[height], abs=2e-6)
    box = rooms.round_box(height)
    assert box.diagnostics()["chemical_potential"] == pytest.approx(TRUE_MU[height], abs=1e-3)
    assert rooms.density_motion(box, 20) < 0.005
    assert box.diagnostics()["mass"] == pytest.approx(1, abs=1e-11)
    assert not caplog.messages


@pytest.mark.parametrize("scheme", ["ltsefp", "strang-efp", "strang-filtered"])
def test_each_scheme_carries_a_hard_wall(scheme):
    box = rooms.round_box(inf, scheme=scheme)
    assert rooms.density_motion(box, 5) < 0.01
    assert box.diagnostics()["mass"] == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("name", ["disc", "tilted rectangle", "triangle", "drawn L", "cylinder", "sphere"])
def test_the_lowest_level_of_a_hard_room(name, tmp_path):
    assert abs(rooms.rooms(tmp_path)[name].error(48)) < 1.5e-3


@pytest.mark.thorough
@settings(max_examples=25)
@given(st.floats(7, 13), st.floats(-8, 8), st.sampled_from([30, 200, 1e4, 1e30, inf]))
@example(7, 0.375, 30)  # the narrowest, with its edges midway between points
def test_a_well_has_its_level_wherever_its_edges_fall(width, center, height):
    level = 0.5 * true_levels(width, 16 - width, 2 * height, 0.3)[0]
    assert energy(LINE, Box(size=width, center=center, outside=True, amplitude=height)) == pytest.approx(level, 1e-3)


@pytest.mark.thorough
@settings(max_examples=10)
@given(st.floats(-1, 1), st.floats(-1, 1), st.booleans(), st.sampled_from([40, inf]))
def test_wrapping_changes_nothing_for_walls_that_are_clear_of_the_faces(x, y, outside, height):
    def state(wrap):
        keys = {"amplitude": height, "wrap": wrap}
        disc = Ball(radius=3.3, center=[f"{x} + t", y], outside=outside, **keys)
        wedge = Polygon(vertices=[[0, 0], [4, 0], [2, 3]], center=[0, "-t"], **keys)
        simulation = Simulation(SQUARE, FREE, [disc, wedge], Initial(psi=1))
        simulation.advance(0.1)
        return simulation.psi

    assert relative(state(True), state(False)) < 1e-9


def test_unequal_spacings():
    domain = Domain(bounds=[(-1.3, 1.3)] * 2, points=[40, 72])
    room = rooms.Room(Ball, {}, 0.5 * 2.404825557696**2)
    corners = [[np.cos(a), np.sin(a)] for a in 0.2 + 2 * pi / 3 * np.arange(3)]
    assert energy(domain, Ball(radius=1, outside=True, amplitude=inf)) == pytest.approx(room.level, 1e-3)
    assert energy(domain, Polygon(vertices=corners, outside=True, amplitude=inf)) == pytest.approx(8 * pi**2 / 9, 2e-3)


def test_walls_that_meet_and_overlap_make_one_room():
    """Half a disc has the level of the first zero of J₁."""
    walls = [
        Ball(radius=6, outside=True, amplitude=inf),
        Box(size=[4, inf], center=[-2, 0], amplitude=inf),
        Box(size=[5, inf], center=[-4.5, 0], amplitude=inf),
    ]
    assert energy(SQUARE, walls) == pytest.approx(0.5 * (3.831705970208 / 6) ** 2, 2e-3)


def test_a_moving_wall_follows_the_closed_form():
    assert rooms.widening_error(96) < 5e-3


def test_a_low_jump_keeps_its_exact_coefficients():
    options = {"initial": Initial(psi="exp(-x**2)"), "step": 0.002}
    both = [Simulation(LINE, FLUID, Box(size=3, amplitude=10), walls=way, **options) for way in ("auto", "exact")]
    for simulation in both:
        simulation.advance(0.1)
    assert (both[0].scheme, both[0].psi.tolist()) == ("ltsefp", both[1].psi.tolist())


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", [None, "strang-efp"])
def test_a_wall_that_rises_slowly_leaves_the_fluid_in_its_ground_state(scheme, caplog):
    """The height passes the cross-over on its way from 0 to 2·10⁴."""
    rising = Box(size=4, center=0.11, amplitude="2*sinh(10*sin(pi/2*min(t/400, 1))**2)")
    ramped = Simulation(LINE, FLUID, rising, Initial(ground_state=True, mass=10), scheme=scheme)
    ramped.advance(400)
    final = Box(size=4, center=0.11, amplitude="2*sinh(10)")
    ground = Simulation(LINE, FLUID, final, Initial(ground_state=True, mass=10))
    assert ramped.diagnostics()["energy"] == pytest.approx(ground.diagnostics()["energy"], 1e-4)
    assert relative(abs(ramped.psi) ** 2, abs(ground.psi) ** 2) < 0.01
    assert not caplog.messages


@pytest.mark.parametrize(("cells", "height"), [(1.5, inf), (1.5, 1000), (0.3, 1000)])
def test_a_thin_wall_is_named_with_a_grid_that_carries_it(cells, height, caplog):
    terms = [Box(name="sheet", size=cells / 4, amplitude=height, center=0.03)]
    Simulation(LINE, FREE, terms)
    (warning,) = (message for message in caplog.messages if "sheet" in message)
    points = int(warning.partition("domain.points = [")[2].partition("]")[0])
    caplog.clear()
    level = 0.5 * true_levels(16 - cells / 4, cells / 4, 2 * height, 0.3)[0]
    assert energy(Domain(bounds=[-8, 8], points=points), terms) == pytest.approx(level, 2e-3)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("term", "options", "words"),
    [
        (Box(size=0.1, amplitude=inf), {}, r"too thin for this grid.*domain.points = \[400\]"),
        (Box(size=3, amplitude=inf), {"scheme": "tsfp"}, "samples the potential"),
        (Box(size=3, amplitude=inf), {"walls": "exact"}, "no Fourier coefficients"),
        (Box(size=3, amplitude=-inf), {}, "amplitude"),
        (Box(size=inf, amplitude=inf), {}, "fills the box"),
        (Smooth(profile="x", amplitude=inf), {}, "only a box, ball, cylinder, polygon or image"),
    ],
)
def test_a_wall_that_cannot_be_carried_is_refused(term, options, words):
    with pytest.raises(InputError, match=words):
        Simulation(LINE, FREE, term, **options)


def test_a_tall_wall_that_the_user_has_left_to_the_filtered_scheme_is_named(caplog):
    Simulation(LINE, FREE, Box(size=3, amplitude=1000), scheme="strang-filtered", walls="exact")
    assert 'Or set numerics.walls = "auto"' in caplog.text


def test_a_profile_gives_each_edge_its_own_height():
    wall = Box(size=9, outside=True, profile="200 + 20*x")
    assert energy(LINE, wall) == pytest.approx(level_of(lambda x: (abs(x) > 4.5) * (200 + 20 * x)), 1e-3)


def test_a_deep_well_is_a_floor_between_walls():
    level = level_of(lambda x: 500.0 * (abs(x - 0.1) > 4.5))
    assert energy(LINE, Box(size=9, center=0.1, amplitude=-500)) + 500 == pytest.approx(level, 1e-3)


@pytest.mark.thorough
def test_a_well_that_cuts_a_door_in_a_tall_wall_is_not_silent(caplog):
    terms = [Box(size=[2, inf], amplitude=500), Box(size=[2, 3], amplitude=-500)]
    Simulation(SQUARE, FREE, terms)
    assert any("jumps too far for this grid" in message for message in caplog.messages)
    with pytest.raises(InputError, match="cuts into it"):
        Simulation(SQUARE, FREE, [Box(size=[2, inf], amplitude=inf), terms[1]])


def test_each_grey_level_has_its_own_height(tmp_path):
    np.save(tmp_path / "levels.npy", heights := np.array([1, 1, 0, 0, 0.001, 0, 0.3, 0.3]))
    level = level_of(lambda x: 400 * heights[((x + 8) // 2).astype(int)])
    assert energy(LINE, Image(file=tmp_path / "levels.npy", size=16, amplitude=400)) == pytest.approx(level, 2e-3)


def test_grey_along_an_edge_places_it_and_grey_areas_are_named(tmp_path, caplog):
    x = (np.arange(1024) + 0.5) / 64 - 8
    drawing = Picture.fromarray(np.uint8(255 * (np.hypot(x, x[:, None]) > 6))).resize((128, 128), Picture.BOX)
    drawing.save(tmp_path / "disc.png")
    wall = Image(file=tmp_path / "disc.png", size=16, amplitude=inf)
    assert energy(SQUARE, wall) == pytest.approx(0.5 * (2.404825557696 / 6) ** 2, 1e-3)
    assert not caplog.messages
    drawing.paste(90, (50, 50, 70, 70))
    drawing.save(tmp_path / "disc.png")
    Simulation(SQUARE, FREE, wall)
    assert "areas of grey" in caplog.text


def test_the_force_on_a_wall_is_the_fluids_pressure():
    """Far from both walls the density is n, and each feels βn²/2."""
    walls = [Box(name=name, size=4, center=c, amplitude=inf) for name, c in (("left", -14.1), ("right", 14.2))]
    domain = Domain(bounds=[-16, 16], points=64)
    row = Simulation(domain, FLUID, walls, Initial(ground_state=True, chemical_potential=1)).diagnostics()
    assert (row["force_left_x"], row["force_right_x"]) == pytest.approx((-0.5, 0.5), 0.01)


def test_the_force_on_a_moving_wall_is_the_momentum_that_the_fluid_loses():
    disc = Ball(name="disc", radius=2, amplitude=inf, center=["0.05*t**2", 0])
    flow, rows = Simulation(SQUARE, FLUID, disc, Initial(ground_state=True, chemical_potential=1)), []
    flow.every(0.02, lambda s: rows.append(s.diagnostics()["force_disc_x"]))
    flow.advance(4)
    assert -np.trapezoid([0, *rows], dx=0.02) == pytest.approx(flow.diagnostics()["momentum_x"], 0.01)


def test_only_the_true_vortex_is_found_in_a_hard_room():
    """It circles as a point vortex does with its image, at 1/(R² − r²). R is ħ/mc = 1 short of the wall."""
    start = Initial(ground_state=True, vortices=[Vortex(position=[6, 0])])
    box, found = rooms.round_box(inf, initial=start), []
    box.every(2, lambda s: found.append(s.vortices()))
    box.advance(60)
    assert [table["charge"].tolist() for table in found] == [[1]] * 30
    assert np.arctan2(found[-1]["y"], found[-1]["x"]) == pytest.approx(60 / (11.2**2 - 36), 0.05)


def test_fluid_that_starts_inside_a_wall_is_named(caplog):
    Simulation(LINE, FLUID, Box(size=4, amplitude=inf), Initial(psi=1))
    assert "lies inside a wall" in caplog.text


def test_waves_that_pass_over_a_wall_are_named_as_that(caplog):
    room = Box(size=12, outside=True, amplitude=inf)
    Simulation(LINE, FREE, room, Initial(psi="exp(-x**2 + 11j*x)")).advance(3)
    assert "lies inside a wall" in caplog.text
    assert "box's edge" not in caplog.text


def test_check_and_the_summary_say_how_each_term_is_carried(cli):
    terms = [
        {"name": n, "shape": "box", "size": 3, "center": c, "amplitude": a}
        for n, c, a in [("wall", 6, inf), ("step", 0, 1)]
    ]
    case = {"domain": {"bounds": [-8, 8], "points": 64}, "potential": terms, "initial": {"ground_state": True}}
    report = cli("check", write("case.toml", case | {"time": {"end": 0.1}})).stdout
    assert "wall: effective, potential.step: filtered" in report
    assert "strang-filtered" in cli("run", "case.toml", "-o", "out").stdout
    summary = runs.summary("out")
    assert (summary["scheme"], list(summary["routes"].values())) == ("strang-filtered", ["effective", "filtered"])
    assert f"of {summary['step']:g} by strang-filtered" in report
