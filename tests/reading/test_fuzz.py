"""Any text gives a value or an InputError; and a value reads back the same in every spelling."""

from contextlib import suppress
from decimal import Decimal
from math import pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgpe import InputError
from pgpe.case.loading import scope_of
from pgpe.keys.table_columns import points_from_table, signals_from_table
from pgpe.parallel.comm import ALONE
from pgpe.reading import dimensions as dims
from pgpe.reading.frame_names import in_order
from pgpe.reading.ranges import read_values
from pgpe.reading.tables import read_table
from pgpe.reading.units import UnitSystem
from tests.support.cases import ROOT

MANY = settings(max_examples=400)
WORDS = [
    "2",
    "0",
    "0.5",
    "1e3",
    "9",
    "10",
    "pi",
    "π",
    "Hz",
    "khz",
    "s",
    "ms",
    "um",
    "nK",
    "deg",
    "°",
    "h",
    "w",
    "t",
    "inf",
]
SIGNS = [*"*/+-()^², ×.", "**", "..", "⁻¹", "1j", "sin(", "where(", "sqrt(", "<", " step ", ":"]
CELLS = [
    "0",
    "1",
    "2.5",
    "1,5",
    "-3e2",
    "1e999",
    "t",
    "x",
    "y",
    "V (kHz)",
    "(",
    "ms",
    "NaN",
    "#",
    '"',
    "",
    "a b",
    "[s]",
]
FORMULAS = st.one_of(st.lists(st.sampled_from(WORDS + SIGNS), max_size=10).map("".join), st.text(max_size=20))
TABLES = st.builds(
    lambda rows, gap: "\n".join(map(gap.join, rows)),
    st.lists(st.lists(st.sampled_from(CELLS + CELLS[:3] * 5), max_size=4), max_size=6),
    st.sampled_from([",", ";", " ", "\t", ", "]),
)
UNITS = [dims.NUMBER, dims.ANGLE, dims.FREQUENCY, dims.TURNING, dims.ENERGY, dims.LENGTH]


def scope(folder=ROOT, units=True):
    tables = {"units": {"species": "Rb87"}, "parameters": {"w": "2*pi*50 Hz"}} if units else {}
    return scope_of(tables, folder, ALONE)


@MANY
@given(FORMULAS, st.sampled_from(UNITS), st.booleans())
def test_any_formula(text, unit, units):
    with suppress(InputError):
        assert np.isfinite(scope(units=units).quantity("key", text, unit=unit))


@MANY
@given(FORMULAS)
def test_any_unit_of_a_case(text):
    with suppress(InputError):
        assert 0 < UnitSystem("um", "ms", text).hbar < np.inf


@MANY
@given(FORMULAS)
def test_any_values_of_a_sweep(text):
    with suppress(InputError):
        assert all(read_values(text))


@MANY
@given(st.lists(st.text("a01.-_p e", min_size=1, max_size=6), min_size=1, max_size=5, unique=True))
def test_any_names_of_frames(stems):
    with suppress(InputError):
        assert sorted(in_order(names := [f"f{stem}.png" for stem in stems], evenly=True)) == sorted(names)


@pytest.mark.thorough
@MANY
@given(st.one_of(TABLES, st.builds("{},{}\n0,1\n1,2".format, FORMULAS, FORMULAS)), st.booleans())
def test_any_table(tmp_path_factory, text, units):
    folder = tmp_path_factory.getbasetemp()
    (folder / "any.csv").write_text(text, encoding="utf-8", errors="replace")
    with suppress(InputError):
        assert np.isfinite(signals_from_table(scope(folder, units), "key", "any.csv", "", dims.ENERGY)[0](0.5))
    with suppress(InputError):
        assert np.isfinite(
            points_from_table(scope(folder, units), "key", "any.csv", {"charge": dims.NUMBER})[0]["x"]
        ).all()


@pytest.mark.timeout(20)
@pytest.mark.parametrize("piece", ["1 ", "1 um ", "(", "[", "1", "1.", "a", "²", "π", "10**", "(a", ", ", "a in ", " "])
def test_a_long_run_of_one_piece_is_refused_quickly(tmp_path, piece):
    text = piece * (19_000 // len(piece)) + "?"
    with pytest.raises(InputError):
        scope().quantity("key", text)
    with suppress(InputError):
        assert read_values(text)
    (tmp_path / "long.csv").write_text(f"#{text}\n#t {text}\n0 1\n1 2\n", encoding="utf-8")
    with suppress(InputError):
        assert signals_from_table(scope(tmp_path), "key", "long.csv", "", dims.ENERGY)


RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@pytest.mark.thorough
@MANY
@given(
    st.integers(1, 9999),
    st.integers(-6, 6),
    st.sampled_from(["{m}e{p}", "{m}*10^{p}", "{m}×10{raised}", "{m} × 10**({p})", "{plain}"]),
    st.sampled_from([("Hz", 1), ("hz", 1), ("kHz", 1e3), ("KHZ", 1e3), ("MHz", 1e6), ("hertz", 1), ("turn/s", 1)]),
    st.sampled_from(["{}", "2*pi*{}", "2π×{}", "(2*pi)*({})", "{}*2*pi", "2 * π * {}"]),
    st.sampled_from(["", " "]),
    st.booleans(),
)
def test_a_frequency_reads_back_the_same_in_any_spelling(mantissa, power, number, unit, form, gap, as_parameter):
    plain, (name, size) = f"{Decimal(mantissa).scaleb(power):f}", unit
    amount = number.format(m=mantissa, p=power, raised=str(power).translate(RAISED), plain=plain) + gap + name
    text = amount if name == "turn/s" else form.format(amount)
    found = scope_of({"units": {"species": "Rb87"}, "parameters": {"f": text}}, ROOT, ALONE)
    per_millisecond = float(plain) * size / 1000
    for wanted, factor in ((dims.FREQUENCY, 1), (dims.TURNING, 2 * pi), (dims.ENERGY, 2 * pi)):
        assert found.quantity("key", "f" if as_parameter else text, unit=wanted) == pytest.approx(
            factor * per_millisecond
        )


@given(
    st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=2, max_size=6),
    st.sampled_from([(",", "."), (";", ","), (";", "."), (" ", "."), ("\t", "."), ("|", ".")]),
    st.sampled_from(["{:.17e}", "{:+.17E}", '"{:.17e}"']),
    st.sampled_from(["", "# a title\n", "Shot A; of today\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_table_reads_back_the_same_in_any_dialect(tmp_path_factory, rows, dialect, form, title, encoding):
    delimiter, mark = dialect
    lines = [delimiter.join(form.format(value).replace(".", mark) for value in row) for row in rows]
    (path := tmp_path_factory.getbasetemp() / "same.csv").write_text(title + "\r\n".join(lines), encoding=encoding)
    assert read_table(path).numbers.tolist() == list(map(list, rows))


@given(st.integers(-50, 50), st.integers(1, 30), st.integers(1, 25), st.sampled_from([":", " step ", " by "]))
def test_a_range_has_its_ends_and_even_steps(first, count, step, word):
    values = read_values(f"{first / 10} Hz..{(first + count * step) / 10} Hz{word}{step / 10}")
    assert [float(value.removesuffix(" Hz")) for value in values] == [(first + n * step) / 10 for n in range(count + 1)]
