"""Arrays that users make on a grid are put right or named."""

import h5py
import numpy as np
import pytest

from pgpe import Domain, Equation, Image, Initial, InputError, Simulation, Smooth
from tests.support.cases import relative

DOMAIN = Domain(bounds=[(-8, 8), (-4, 4)], points=(64, 32))


def mesh(nx=64, ny=32, endpoint=False, half=8):
    axes = np.linspace(-half, half, nx, endpoint=endpoint), np.linspace(-4, 4, ny, endpoint=endpoint)
    return np.meshgrid(*axes, indexing="ij")


def cloud(x, y):
    return np.exp(-((x - 1) ** 2 + 2 * y**2) / 2)


@pytest.fixture(params=["array", "npy", "h5"])
def given(request, tmp_path):
    """Passes values as the keyword `key` of a table, directly or through a file."""

    def make(table, key, values):
        if request.param == "array":
            return table(**{key: values})
        if request.param == "npy":
            np.save(tmp_path / "values.npy", values)
        else:
            with h5py.File(tmp_path / "values.h5", "w") as file:
                file["psi"] = values
        return table(file=tmp_path / f"values.{request.param}")

    return make


@pytest.mark.parametrize("shape", [(64, 32, False), (65, 33, True)])
def test_a_potential_by_its_values_is_the_formula(given, shape, caplog):
    x, y = mesh(*shape)
    found = Simulation(DOMAIN, Equation(), given(Smooth, "profile", x**2 + 3 * y**2))
    assert relative(found.psi, Simulation(DOMAIN, Equation(), Smooth(profile="x**2 + 3*y**2")).psi) < 1e-9
    assert not caplog.messages


@pytest.mark.parametrize("shape", [(64, 32, False), (65, 33, True), (129, 65, True)])
def test_a_state_by_its_values(given, shape):
    found = Simulation(DOMAIN, initial=given(Initial, "psi", cloud(*mesh(*shape))))
    assert relative(found.psi, cloud(*mesh())) < 1e-7


@pytest.mark.parametrize("shape", [(64, 32), (65, 33)])
@pytest.mark.parametrize(("table", "key", "argument"), [(Smooth, "profile", "potential"), (Initial, "psi", "initial")])
def test_a_transposed_array_is_refused(given, table, key, argument, shape):
    with pytest.raises(InputError, match="axes seem to be swapped"):
        Simulation(DOMAIN, **{argument: given(table, key, cloud(*mesh(*shape)).T)})


def test_an_array_of_the_grids_shape_with_both_ends_is_named(given, caplog):
    x, y = mesh(endpoint=True)
    Simulation(DOMAIN, Equation(), given(Smooth, "profile", x**2 + y**2))
    assert "both end points" in caplog.text


def test_a_coarser_real_array_stays_real_and_is_named(given, caplog):
    values = np.random.default_rng(1).normal(size=(16, 8))
    psi = Simulation(DOMAIN, initial=given(Initial, "psi", values)).psi
    assert abs(psi.imag).max() < 1e-14
    assert relative(psi[::4, ::4], values) < 1e-14
    assert "if they were made for another box" in caplog.text


@pytest.mark.parametrize(("table", "argument"), [(Smooth, "potential"), (Initial, "initial")])
def test_coordinates_show_another_box(tmp_path, table, argument):
    x, y = mesh(half=10)
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["psi"], file["x"], file["y"] = cloud(x, y), x[:, 0], y[0]
    with pytest.raises(InputError, match="covers x = -10 to 10"):
        Simulation(DOMAIN, **{argument: table(file=tmp_path / "other.h5")})


def test_point_values_that_are_given_as_an_image_are_named(tmp_path, caplog):
    x, y = mesh()
    np.save(tmp_path / "trap.npy", x**2 + y**2)
    Simulation(DOMAIN, Equation(), Image(file=tmp_path / "trap.npy", size=[16, 8]))
    assert "half a cell" in caplog.text


@pytest.mark.parametrize(
    ("values", "words"),
    [(np.full((64, 32), np.nan), "not finite"), (np.ones(64), "2 axes")],
)
def test_values_that_are_no_potential(given, values, words):
    with pytest.raises(InputError, match=words):
        Simulation(DOMAIN, Equation(), given(Smooth, "profile", values))


def test_a_complex_array_absorbs_and_a_complex_file_is_refused(tmp_path):
    np.save(tmp_path / "loss.npy", values := np.full((64, 32), -1j))
    simulation = Simulation(DOMAIN, Equation(), Smooth(profile=values), Initial(psi=1, mass=1))
    simulation.advance(0.1)
    assert simulation.diagnostics()["mass"] == pytest.approx(np.exp(-0.2))
    with pytest.raises(InputError, match="complex"):
        Simulation(DOMAIN, Equation(), Smooth(file=tmp_path / "loss.npy"))
