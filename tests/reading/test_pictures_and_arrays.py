"""Sequences, pictures and arrays, as cameras, ImageJ, NumPy and MATLAB save them."""

import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import savemat

from pgpe import InputError, Simulation
from pgpe.case.loading import Case
from pgpe.parallel.comm import ALONE
from pgpe.reading.frame_names import in_order
from pgpe.reading.masks import MaskReader
from tests.support.cases import write

BOX = {"bounds": [[-4, 4], [-4, 4]], "points": [8, 8]}
X = np.arange(-4.0, 4)
VALUES = np.add.outer(np.cos(np.pi * X / 4), 2 + 0.1 * np.sin(np.pi * X / 4))


def image_case(folder, **keys):
    return Case.evaluate({"domain": BOX, "potential": {"shape": "image", "size": 4} | keys}, folder, ALONE)


@pytest.mark.parametrize(
    "names",
    [
        [f"t_{round(0.05 * n, 2)}.png" for n in range(23)],
        [f"t_{n / 30:.3f}.png" for n in range(40)],
        ["t_0p5.png", "t_0p75.png", "t_1.png"],
        ["d=-1.png", "d=0.png", "d=1.png"],
        [f"dmd_{n}_1024x768.png" for n in range(8, 13)],
        [f"shot-{n}.png" for n in range(8, 13)],
        ["01_start.png", "02_middle.png", "03_end.png"],
        ["a.png", "b.png"],
    ],
)
def test_frames_are_played_in_the_order_of_their_numbers(names):
    assert in_order(names[::-1], evenly=True) == names


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ([f"dmd_{n}_1024x768.png" for n in (4, 5, 7)], "missing between dmd_5_1024x768.png and dmd_7"),
        (["t_0.0.png", "t_0.05.png", "t_0.15.png"], "missing between t_0.05.png"),
        (["frame2.png", "frame3.png", "frame3 - Copy.png"], "have the same number"),
        (["frame2.png", "frame3.png", "frame3 (2).png"], r"frame3 \(2\).png is not numbered as"),
        (["frame2.png", "frame3.png", "frame.png"], "frame.png is not numbered as"),
    ],
)
def test_a_gap_or_a_stray_file_is_refused(names, words):
    with pytest.raises(InputError, match=words):
        in_order(names, evenly=True)


def test_hidden_files_are_left_out_and_check_names_the_first_and_last_frame(tmp_path):
    for n in range(1, 12):
        Image.new("L", (2, 2), 20 * n).save(tmp_path / f"f{n}.png")
    (tmp_path / "._f3.png").write_bytes(b"\0\5\26\7")
    entries = image_case(tmp_path, file="*.png", frame_every=1).problem.specification.entries
    assert entries["potential.0.file"].shown == "11 frames, from f1.png to f11.png"


@pytest.mark.parametrize("name", ["film.png", "film.gif", "film.tif", "imagej.tif"])
def test_all_pages_of_a_file_are_frames(tmp_path, name):
    stack = np.array(
        [[[255, 0, 0], [0, 0, 0]], [[0, 255, 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 255]], [[0] * 3, [255] * 3]], np.uint8
    )
    if name == "imagej.tif":
        tifffile.imwrite(tmp_path / name, stack, imagej=True, truncate=True, byteorder=">", metadata={"axes": "TYX"})
    else:
        first, *others = map(Image.fromarray, stack)
        first.save(tmp_path / name, save_all=True, append_images=others)
    reader = MaskReader(None)
    assert reader.pages(tmp_path / name) == 4
    for page in (2, 0, 3, 1):
        assert reader.read(tmp_path / name, page).values.tolist() == (stack[page, ::-1].T / 255).tolist()
    with pytest.raises(InputError, match="holds 4 pictures"):
        image_case(tmp_path, file=name, size=[3, 2])


def test_a_picture_that_gives_almost_no_potential_is_not_taken_in_silence(tmp_path):
    Image.fromarray(np.eye(4, dtype=np.uint8)).save(tmp_path / "ones.png")
    assert "only 0.0039 of white" in image_case(tmp_path, file="ones.png").scope.warnings[0]
    Image.fromarray(np.uint8(np.stack([30 * np.ones((4, 4)), 255 * np.eye(4)], -1))).save(tmp_path / "ink.png")
    with pytest.raises(InputError, match="dark on a transparent ground"):
        image_case(tmp_path, file="ink.png")


def with_scales(path, name):
    with h5py.File(path, "w") as file:
        file[name], file["x"], file["y"] = VALUES.T, X, X
        for dimension, axis in zip(file[name].dims, "yx"):
            file[axis].make_scale(axis)
            dimension.attach_scale(file[axis])


def as_matlab_73(path, name):
    with h5py.File(path, "w") as file:
        for key, array in ((name, VALUES), ("x", X[None]), ("y", X[None])):
            file[key] = array.T
            file[key].attrs["MATLAB_class"] = np.bytes_("double")


def in_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


GRID = dict(zip("XY", np.meshgrid(X, X)))
SAVERS = {
    "scales.h5": with_scales,
    "meshgrid.h5": lambda path, name: in_hdf5(path, **{name: VALUES.T}, **GRID),
    "ij.h5": lambda path, name: in_hdf5(path, **{name: VALUES}, x=GRID["X"].T, y=GRID["Y"].T),
    "rows.h5": lambda path, name: in_hdf5(path, **{name: VALUES}, X=X[None], Y=X[:, None]),
    "new.mat": as_matlab_73,
    "old.mat": lambda path, name: savemat(path, {name: VALUES.T, "g": 3.0} | GRID),
    "a.npz": lambda path, name: np.savez(path, **{name: VALUES}, x=X, y=X),
    "a.txt": lambda path, name: np.savetxt(path, VALUES, header="made by hand"),
    "a.csv": lambda path, name: np.savetxt(path, VALUES, delimiter=","),
}


@pytest.mark.parametrize("name", SAVERS)
def test_an_array_is_taken_as_its_file_orients_it(tmp_path, name):
    SAVERS[name](tmp_path / name, "psi")
    case = {"domain": BOX, "potential": {"shape": "smooth", "file": name}, "initial": {"file": name}}
    simulation = Simulation.from_case(write(tmp_path / "case.toml", case))
    assert simulation.psi == pytest.approx(VALUES)
    assert simulation.diagnostics()["potential_energy"] == pytest.approx((VALUES**3).sum())


@pytest.mark.parametrize("coordinates", [{"X": 2 * X[None], "Y": X[None]}, {"x": 2 * GRID["X"], "y": GRID["Y"]}])
def test_coordinates_of_another_box_are_refused(tmp_path, coordinates):
    in_hdf5(tmp_path / "a.h5", V=VALUES, **coordinates)
    with pytest.raises(InputError, match="covers x = -8 to 8"):
        Case.evaluate({"domain": BOX, "potential": {"shape": "smooth", "file": "a.h5"}}, tmp_path, ALONE)


@pytest.mark.parametrize("text", ["#DIV/0!,2\n3,4\n5,6\n", "1,,2\n3,4,5\n", "1\n#N/A\n3\n"])
def test_a_text_array_with_a_bad_cell_is_refused(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=r"a\.csv"):
        MaskReader(None).read(tmp_path / "a.csv")


@pytest.mark.parametrize("form", ["complex", "column", "with x"])
def test_text_arrays_in_one_dimension(tmp_path, form):
    values = VALUES[:, 0] * (1 + 1j * (form == "complex"))
    np.savetxt(tmp_path / "a.txt", {"complex": values, "column": values.real, "with x": np.c_[X, values.real]}[form])
    case = {
        "domain": {"bounds": [-4, 4], "points": 8},
        "initial": {"psi": 1} if form == "with x" else {"file": "a.txt"},
    }
    case["potential"] = [{"shape": "smooth", "file": "a.txt"}] * (form == "with x")
    simulation = Simulation.from_case(write(tmp_path / "case.toml", case))
    found = simulation.diagnostics()["potential_energy"] if form == "with x" else simulation.psi.sum()
    assert found == pytest.approx(values.sum())
