"""Large inputs are right below each limit, and refused by name above it."""

import h5py
import numpy as np
import pytest

from pgpe.errors import InputError
from pgpe.potentials.polygon import Prism
from pgpe.reading.tables import read_table
from pgpe.storage.tables import drop_rows_after
from tests.support.cases import busy, domain, noise, product, relative, write
from tools.cases import problem_of


def star(corners, inner):
    angles, radii = np.arange(corners) * 2 * np.pi / corners, np.resize([2.5, inner], corners)
    return np.transpose([radii * np.cos(angles), radii * np.sin(angles)])


def applied(**term):
    return product(domain(2), [term | {"center": [1, 3]}], "2N", noise((22, 18)))[0]


def test_a_polygon_of_the_most_corners_is_nearly_a_disc():
    radius = 2.5 * np.sqrt(np.sinc(2e-4))  # of the same area
    assert (
        relative(applied(shape="polygon", vertices=star(10_000, 2.5).tolist()), applied(shape="ball", radius=radius))
        < 1e-11
    )


def test_a_star_with_a_profile_has_few_patches_and_the_right_coefficients():
    assert len(Prism(star(4000, 1.2), 2).patches(False)) < 2 * 4000
    polygon = {"shape": "polygon", "vertices": star(200, 1.2).tolist()}
    assert relative(applied(**polygon, profile="cos(x)**2 + sin(x)**2"), applied(**polygon)) < 1e-11


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", ","), (" ", ".")])
@pytest.mark.parametrize("late", ["", "# a remark\n"])
def test_a_long_table_reads_as_a_short_one(tmp_path, delimiter, mark, late):
    rows = np.transpose([np.arange(5000) / 7, np.random.default_rng(0).normal(size=5000)]).tolist()
    lines = [f"{t!r}{delimiter}{value!r}\n".replace(".", mark) for t, value in rows]
    (path := tmp_path / "ramp.csv").write_text("".join([f"t{delimiter}v\n", *lines[:-9], late, *lines[-9:]]))
    assert read_table(path).numbers.tolist() == rows
    path.write_text("".join([*lines, lines[5]]))
    with pytest.raises(InputError, match="backward on line 5001"):
        problem_of({"domain": domain(1), "equation": {"beta": str(path)}})


@pytest.mark.parametrize(("t", "kept"), [(9, 3), (1, 2), (0.5, 1), (-1, 0)])
def test_a_resume_cuts_the_diagnostics_short_in_place(tmp_path, t, kept):
    lines = ["t,mass\n", "0,1\n", "1,1\n", "2,1\n"]
    (path := tmp_path / "diagnostics.csv").write_text("".join(lines) + "3,")
    drop_rows_after(path, t)
    assert path.read_text() == "".join(lines[: 1 + kept])


def test_too_many_terms(cli):
    case = busy(1) | {"potential": [{"shape": "box", "size": 1}] * 2001}
    assert "limit of 2000" in cli("check", write("case.toml", case), expect=2).stderr


@pytest.mark.parametrize("text", ["a" + ".a" * 20_000 + "=1", 'a = "' + '\\"' * 100_000], ids=["dots", "quotes"])
def test_a_file_that_would_stall_the_parser(cli, tmp_path, text):
    (tmp_path / "case.toml").write_text(text)
    assert "case.toml" in cli("check", "case.toml", expect=2).stderr


def test_the_memory_guard_counts_the_set_up(cli, monkeypatch):
    monkeypatch.setenv("PGPE_MEMORY_GB", "1")
    with h5py.File("big.h5", "w") as file:
        file.create_dataset("psi", (16384, 16384), complex, fillvalue=1 + 0j)
    speckle = {"shape": "disorder", "kind": "speckle", "length": 0.0009, "seed": 1}
    for change, words in (({"initial": {"file": "big.h5"}}, "GB"), ({"potential": speckle}, "setting this up takes")):
        assert words in cli("run", write("case.toml", busy(2) | change), "-o", "out", expect=2).stderr
