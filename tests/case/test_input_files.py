"""Case files, tables and pictures, as people really save them."""

import h5py
import numpy as np
import pytest
from PIL import Image

from pgpe.case.loading import Case
from pgpe.errors import InputError
from pgpe.parallel.comm import ALONE
from pgpe.reading.durations import parse_duration
from pgpe.reading.masks import read_mask
from pgpe.reading.tables import read_table
from tests.support.cases import domain
from tools.cases import problem_of

CLEAN = """# Größe in µm
[domain]
bounds = [[-8, 8]]
points = [64]
[[potential]]
shape = "box"
size = [2]
center = ["-t"]
amplitude = -1.5
[initial]
psi = "exp(-x**2)"
[time]
scheme = "strang-efp"
end = 1
"""
FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "letter case": CLEAN.replace("box", "Box").replace("strang-efp", "Strang_eFP").replace("[time", "[Time").encode(),
    "bare": CLEAN.replace("[[-8, 8]]", "[-8, 8]").replace("[64]", "64").replace('["-t"]', '"-t"').encode(),
    "minus": CLEAN.replace("-", "−").encode(),
    "minus in a code page": CLEAN.replace("-", "–").encode("cp1252"),
    "curly quotes": CLEAN.replace('"box"', "“box”").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_case_file_reads_as_the_clean_one(form, tmp_path):
    (tmp_path / "clean.toml").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "typed.toml").write_bytes(FORMS[form])
    clean, typed = (Case.read(tmp_path / name, (), ALONE).problem for name in ("clean.toml", "typed.toml"))
    assert typed.specification.physics == clean.specification.physics
    assert typed.specification["potential.0.amplitude"] == "-1.5"


@pytest.mark.parametrize(
    "data",
    [
        b"0,-1.5\n0.25,2\n1,4",
        b"t,value\n0,-1.5\n0.25,2\n1,4\n",
        b"Ramp 3, run 17; 2026\n\nt;value\r\n0;-1,5\r\n;\r\n0,25;2\r\n\r\n1;4\r\n",
        "t\tµK\n0\t−1.5\n2.5e-1\t2\n1\t4\n".encode("utf-16"),
        '\ufeff"t","value"\n"0","-1,5"\n"0,25","2"\n"1","4"\n'.encode(),
        b"# t value\n0  -1.5\n0.25  2\n# halfway\n1  4\n",
        b"t,value,remark\n0,-1.5,start\n0.25,2\n1,4,end\n",
        b"sep=;\n;t;v;\n;0;-1.5;\n;0.25;2;\n;1;4;\n",
    ],
)
def test_an_ordinary_table_reads_as_the_clean_one(data, tmp_path):
    (tmp_path / "ramp.csv").write_bytes(data)
    assert read_table(tmp_path / "ramp.csv").numbers.tolist() == [[0, -1.5], [0.25, 2], [1, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\t1,000\n1\t2,500\n", "ambiguous"),
        ("0;1.5\n1;2,5\n", "which mark"),
        ("0,1\n0,5,2\n", "semicolons"),
        ("0,1\n2,1\n1,1\n", "backward on line 3"),
        ("0,1\n1,x2\n2,3\n", "line 2"),
        ("t,v\n#DIV/0!,1\n1,2\n2,3\n", "line 2"),
        ("t,v\n,1\n1,2\n2,3\n", "line 2"),
        ("t,v\n0,\n1,2\n2,3\n", "line 2"),
        ("t,v\n0,1\n", "fewer than two rows"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_reason(text, message, tmp_path):
    (tmp_path / "ramp.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        problem_of({"domain": domain(1), "equation": {"beta": "ramp.csv"}}, folder=tmp_path)


def test_tables_drive_amplitude_and_centre(tmp_path):
    (tmp_path / "ramp.csv").write_text("power,Time (s),x,y\n0,0,1,2\n10,1,3,6\n")
    columns = {"amplitude": "Power", "center": ["x", 4]}
    term = {key: {"file": "ramp.csv", "column": column} for key, column in columns.items()}
    (found,) = problem_of(
        {"domain": domain(2), "potential": term | {"shape": "box", "size": 1}}, folder=tmp_path
    ).potential
    assert (found.amplitude(0.25), found.position(0.25), found.amplitude(7)) == (2.5, [1.5, 3], 10)


ROWS = np.kron([[1, 0, 0], [1, 1, 0]], np.ones((8, 8))).astype(np.uint8)


@pytest.mark.parametrize(
    ("suffix", "mode"),
    [
        *((suffix, mode) for suffix in ("png", "tif", "bmp") for mode in ("1", "L", "P", "RGB")),
        *((suffix, mode) for suffix in ("png", "tif") for mode in ("I;16", "LA", "RGBA")),
        ("jpg", "L"),
        ("jpg", "RGB"),
    ],
)
def test_in_a_picture_white_is_one_x_runs_right_and_y_up(suffix, mode, tmp_path):
    image = Image.fromarray(ROWS * np.uint16(65535)) if mode == "I;16" else Image.fromarray(ROWS * 255).convert(mode)
    image.save(tmp_path / f"mask.{suffix}", quality=100) if suffix == "jpg" else image.save(tmp_path / f"mask.{suffix}")
    np.testing.assert_allclose(read_mask(tmp_path / f"mask.{suffix}", None)[::8, ::8], [[1, 1], [1, 0], [0, 0]])


def test_grey_levels_and_transparency(tmp_path):
    Image.fromarray(np.array([[[255, 255, 255, 51], [102, 102, 102, 255]]], np.uint8)).save(tmp_path / "a.png")
    Image.fromarray(np.array([[1, 300]], np.uint16)).save(tmp_path / "b.png")
    np.testing.assert_allclose(read_mask(tmp_path / "a.png", None).ravel(), [0.2, 0.4])
    np.testing.assert_allclose(read_mask(tmp_path / "b.png", None).ravel(), [1 / 65535, 300 / 65535])


def test_arrays_keep_their_indices_and_values(tmp_path):
    values = np.arange(6.0).reshape(2, 3)
    np.save(tmp_path / "a.npy", np.asfortranarray(values))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["masks/first"], file["second"] = values, -values
    assert read_mask(tmp_path / "a.npy", None).tolist() == values.tolist()
    assert read_mask(tmp_path / "a.h5", "masks/first").tolist() == values.tolist()
    with pytest.raises(InputError, match="must name one"):
        read_mask(tmp_path / "a.h5", None)


def test_a_tiff_of_several_pages_is_refused(tmp_path):
    page = Image.new("L", (4, 4))
    page.save(tmp_path / "film.tif", save_all=True, append_images=[page, page])
    with pytest.raises(InputError, match="holds 3 pictures"):
        read_mask(tmp_path / "film.tif", None)


def test_a_bad_mask_is_refused(tmp_path):
    Image.new("1", (9000, 9000)).save(tmp_path / "huge.png")
    np.save(tmp_path / "pickled.npy", np.array([{}], object))
    np.save(tmp_path / "complex.npy", np.ones(3, complex))
    (tmp_path / "cut.png").write_bytes((tmp_path / "huge.png").read_bytes()[:20])
    faults = {"huge.png": "the limit", "pickled.npy": "cannot be read", "complex.npy": "real", "cut.png": "cannot be"}
    for name, message in faults.items():
        with pytest.raises(InputError, match=message):
            read_mask(tmp_path / name, None)


def test_durations():
    texts = ["11h30m", "30min", "90 s", "1.5h", "11:30:00", "1-00:00:10", "30", "soon"]
    assert list(map(parse_duration, texts)) == [41400, 1800, 90, 5400, 41400, 86410, None, None]
