"""Tables as NumPy, pandas and laboratories write them: their headings, units and odd rows."""

import json
from math import pi
from pathlib import Path

import numpy as np
import pytest

from pgpe import InputError
from pgpe.case.loading import Case
from pgpe.parallel.comm import ALONE
from pgpe.reading.tables import read_table
from tests.support.cases import write

BOX = {"bounds": [[-8, 8], [-8, 8]], "points": [16, 16]}


@pytest.fixture
def read(tmp_path):
    """The case in which a key of a term is given by a table with that text."""

    def case(text, key="amplitude", name="table.csv", units=True, **term):
        (tmp_path / name).write_text(text, encoding="utf-8")
        tables = {
            "domain": BOX,
            "potential": ({"shape": "box", "size": 1} if "shape" not in term else term) | {key: name},
        }
        return Case.evaluate(tables | ({"units": {"species": "Rb87"}} if units else {}), tmp_path, ALONE)

    return case


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize(
    "header",
    [
        "t (s) V (kHz)", "t (s), V (kHz)", "t[s]  V[kHz]", "t / s  V / kHz", "t in s, V in kHz", "t_s V_khz",
        "Time_S,V_kHz_set", "t (s),V (kHz) measured", "TIME (S),AMPLITUDE (KHZ)", "timeSec,amplitudekHz",
        "t (s) V (kHz)\nfrom scope\nchannel two", "A ramp to 2 kHz\nt V\ns kHz", "columns: t/s V/kHz",
        "t (1000 ms),V (2π kHz)",
    ],
)  # fmt: skip
def test_what_savetxt_writes_keeps_its_units(read, tmp_path, header, delimiter):
    np.savetxt(tmp_path / "saved", [[0, 0], [0.004, 2]], header=header, delimiter=delimiter)
    (term,) = read((tmp_path / "saved").read_text(), name="ramp.dat").problem.potential
    assert term.amplitude(1) == pytest.approx(pi)


@pytest.mark.parametrize(
    "text",
    [
        "Time_US,V (kHz)\n0,0\n4000,2\n",
        "TIME (MS),V (kHz)\n0,0\n4,2\n",
        "TIME (S),V (kHz)\n0,0\n0.004,2\n",
        *(f"tus,{name}\n0,0\n4000,2\n" for name in ("V{kHz}", "V<kHz>", "V-kHz", "V.kHz", "Vkhz")),
        "V (kHz),t\n0,0\n2,4\n",
        "ms,T (kHz)\n0,0\n4,2\n",
        ",t,V (kHz)\n0,0,0\n1,4,2\n",
        "stage,t,V (kHz)\nstart,0,0\nend,4,2\n",
        "t,V (kHz),remark\n0,0,wait; then go\n4,2,done; stop\n",
        "t,V (kHz),remark\n0,0,wait\tgo\n4,2,done\tstop\n",
    ],
)
def test_other_ordinary_tables(read, text):
    assert read(text).problem.potential[0].amplitude(1) == pytest.approx(pi)


@pytest.mark.parametrize("text", ["ms,T\n0,7\n4,9\n", ",0,1\n0,0,7\n1,4,9\n", "t,h\n0,7\n4,9\n", "t,V_min\n0,7\n4,9\n"])
def test_a_heading_that_names_no_unit_leaves_the_cases_own(read, text):
    case = read(text)
    assert case.problem.potential[0].amplitude(2) * case.problem.units.hbar == pytest.approx(8)


@pytest.mark.parametrize(
    "text",
    [
        "t,x,y\n0,1,2\n1,1,2\n",
        "t,y,x\n0,2,1\n1,2,1\n",
        "Y (nm),t,X (um),power\n2000,0,1,5\n2000,1,1,5\n",
        ",t,center_y,center_x\n0,0,2,1\n1,1,2,1\n",
        "0,1,2\n1,1,2\n",
    ],
)
def test_a_path_goes_by_its_headings(read, text):
    assert read(text, "center").problem.potential[0].position(0.5) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        ("t,x_px,y_px\n0,1,2\n1,1,2\n", "center", "px is no unit that pgpe can convert"),
        ("t,x,z\n0,1,2\n1,1,2\n", "center", "one is needed for each of x, y"),
        ("t,V_um\n0,1\n1,2\n", "amplitude", "is a length, but an energy is needed"),
        ("t,P_mW\n0,1\n1,2\n", "amplitude", "but an energy is needed"),
        ("t,V_mhz\n0,1\n1,2\n", "amplitude", "could be mHz or MHz"),
        ("0 ms,1,2\n1 ms,2,3\n", "amplitude", "plain numbers, which '0 ms' is not"),
        ("time,V,P\nnoon,1,2\nlater,2,3\n", "amplitude", "which the column 'time' is not"),
        ("t,V|kHz\n0,1\n1,2\n", "amplitude", "kHz could be its unit"),
        ("t,J\n0,1\n1,2\n", "amplitude", "its name or its unit"),
        ("t,V_10kHz\n0,1\n1,2\n", "amplitude", "its unit or only a label"),
        ("All heights are given in kHz here\nt,V\n0,1\n1,2\n", "amplitude", "line 1 names the unit kHz"),
        ("t,V,remark\nNaN,1,start\n1,2,on\n2,3,end\n", "amplitude", "line 2: 'NaN' is not a number"),
        ("t,V,remark\n#DIV/0!,1,start\n1,2,on\n2,3,end\n", "amplitude", "line 2: '#DIV/0!'"),
        ("t,V\nNaN,1\nNaN,NaN\n1,2\n2,3\n", "amplitude", "line 2"),
    ],
)
def test_a_doubtful_table_is_refused(read, text, key, words):
    with pytest.raises(InputError, match=words):
        read(text, key)


def test_a_unit_in_a_case_without_units_is_not_passed_over(read):
    assert "seems to name the unit ms" in read("t (ms),V\n0,1\n1,2\n", units=False).scope.warnings[0]
    case = read("t,angle (deg)\n0,90\n1,90\n", "angle", units=False)
    assert "to 1.5708 rad" in case.problem.specification.entries["potential.0.angle"].shown
    assert not case.scope.warnings


@pytest.mark.parametrize("text", ["0,0\n2,0\n0,1\n", "y (nm),x (um)\n0,0\n0,2\n1000,0\n"])
def test_corners_come_from_a_table(read, text):
    specification = read(text, "vertices", shape="polygon").problem.specification
    assert np.array(json.loads(specification["potential.0.vertices"])) == pytest.approx(
        np.array([[0, 0], [2, 0], [0, 1]])
    )


def test_the_vortices_that_a_run_wrote_start_another(cli):
    vortices = [{"position": [-3.1, 0.1]}, {"position": [3.1, 0.1], "charge": -1}]
    case = {"domain": BOX | {"points": [48, 48]}, "equation": {"beta": 2}, "time": {"end": 0.01}}
    case |= {"initial": {"psi": 1, "vortices": vortices}, "output": {"extras": ["vortices"]}}
    cli("run", write("case.toml", case), "-o", "first")
    setting = "--set=initial.vortices=first/vortices/000000.csv"
    assert "2 rows of 000000.csv; x is 'x'" in cli("check", "case.toml", setting).stdout
    cli("run", "case.toml", "-o", "second", setting)
    cli("run", "second/case.toml", "-o", "third")
    first, third = (read_table(Path(name, "vortices/000000.csv")).numbers for name in ("first", "third"))
    assert third == pytest.approx(first, abs=0.05)


def test_check_names_a_tables_columns(read):
    shown = (
        read("y (nm),t (s),x\n0,0,1\n500,0.002,3\n", "center").problem.specification.entries["potential.0.center"].shown
    )
    assert shown == (
        "2 rows of table.csv; t is 't (s)', from 0 ms to 2 ms; x is 'x', from 1 um to 3 um; "
        "y is 'y (nm)', from 0 um to 0.5 um"
    )


@pytest.mark.parametrize(
    "row", ["{t},{v},a remark", "note,{t},{v}", "{t};{v};x, y", '"{t}","{v}"', "{t} {v} two words"]
)
def test_a_long_table_with_remarks_is_read_whole_and_a_bad_row_is_found(tmp_path, row):
    numbers = np.transpose([np.arange(6000) / 8, np.arange(6000) % 7 - 2.5])
    lines = [row.format(t=t, v=v) for t, v in numbers.tolist()]
    (path := tmp_path / "long.csv").write_text("\n".join([*lines[:5000], "# a pause", *lines[5000:]]))
    table = read_table(path)
    assert table.numbers[:, table.numeric].tolist() == numbers.tolist()
    path.write_text("\n".join([*lines, row.format(t=1e4, v="oops")]))
    with pytest.raises(InputError, match="line 6001"):
        read_table(path)
