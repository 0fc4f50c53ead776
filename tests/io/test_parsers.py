"""Seeded properties: an input is read rightly or refused with the suite's own error."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import sfcrs
from sfcrs import Axis, CrsError, Section
from sfcrs.cli.arguments import parse
from sfcrs.common.curve import Curve
from sfcrs.io.rsf.header import plain
from sfcrs.io.tables.text_table import parse_table, read_text_table
from sfcrs.programs import catalogue

in_one_folder = settings(
    max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
numbers = st.floats(-1e7, 1e7).map(lambda value: round(value, 4))
junk = st.text(st.sampled_from([*"0123456789.,:;-+eE%=\"'# \t\n\rxyn", "\ufeff", "é"]), max_size=12)
DECLARED = catalogue()["sfcrs"].declared
COLUMNS = ("midpoint", "time", "velocity")


@in_one_folder
@given(st.floats(1e-9, 1e3), numbers, numbers.filter(bool), st.text(max_size=20))
def test_a_section_reads_back(sh, dt, origin, step, label):
    section = Section(np.eye(3), Axis(3, dt, origin), Axis(3, step, origin, label))
    sfcrs.save(section, "a.rsf")
    read = sfcrs.load("a.rsf")
    assert (read.time.d, read.midpoints.d, read.midpoints.o) == (dt, step, origin)
    assert read.midpoints.label == plain(label or "Midpoint").replace("\ufeff", "")
    assert np.array_equal(read.data, section.data)


HEADER_KEYS = "n1 n2 n3 n4 d1 d2 d3 o1 o3 in data_format esize panels head v0 vmin track rows"
HEADER_KEYS += " places CDPtype half null"


@in_one_folder
@given(st.lists(st.tuples(st.sampled_from(HEADER_KEYS.split()), junk), max_size=3), st.booleans())
def test_any_header_is_read_or_refused(sh, edits, cube):
    np.ones(240, "f4").tofile("a@")
    keys = "n1=10 d1=1 n2=4 d2=1 n3=2 data_format=native_float in=a@" + " panels=stack,coh" * cube
    Path("a.rsf").write_text("\n".join([keys, *(f"{key}={value}" for key, value in edits)]))
    with contextlib.suppress(CrsError):
        item = sfcrs.load("a.rsf")
        assert item.time.d > 0


@in_one_folder
@given(
    st.lists(st.tuples(st.integers(3200, 3900), st.integers(0, 255)), max_size=6),
    st.integers(0, 400),
)
def test_any_damaged_tape_is_read_or_refused(sh, edits, cut):
    sfcrs.crswrite(Section(np.ones((3, 10)), Axis(10, 0.004), Axis(3)), "a.sgy")
    raw = bytearray(Path("a.sgy").read_bytes())
    for at, value in edits:
        raw[at] = value
    Path("a.sgy").write_bytes(raw[: len(raw) - cut * (cut > 300)])
    with contextlib.suppress(CrsError):
        read = sfcrs.crsread("a.sgy")
        assert read.traces.shape == (len(read.table), read.time.n)


@in_one_folder
@given(st.sampled_from(sorted(DECLARED)), junk)
def test_any_parameter_is_read_or_refused(sh, key, value):
    with contextlib.suppress(CrsError, FileNotFoundError, IsADirectoryError):
        assert parse([f"{key}={value}"], DECLARED).keys() == {key}


@given(st.dictionaries(numbers, st.floats(1e-9, 1e9), min_size=1, max_size=5))
def test_a_curve_reads_back(points):
    read = parse([f"vmin={Curve.of(points)}"], DECLARED)["vmin"]
    assert read(np.array(list(points))).tolist() == list(points.values())


@given(
    st.lists(st.tuples(numbers, numbers, numbers), min_size=1, max_size=5),
    st.sampled_from([(" ", "."), (",", "."), (", ", "."), ("\t", ","), (";", ","), (" | ", ".")]),
    st.permutations(range(3)),
    st.sampled_from(["", "Line 12, picked 2024\n\n", "# picks\n"]),
)
def test_a_table_reads_back(rows, marks, order, title):
    split, point = marks
    lines = [[("X (m)", "TWT [s]", "Vnmo")[k] for k in order]]
    lines += [[f"{row[k]:.4f}".replace(".", point) for k in order] for row in rows]
    words = title + "\n".join(map(split.join, lines))
    assert parse_table(words, COLUMNS).tolist() == list(map(list, rows))


@in_one_folder
@given(st.lists(junk, max_size=9))
def test_any_table_is_read_or_refused(sh, words):
    Path("t.txt").write_text(" 1 ".join(words))
    with contextlib.suppress(CrsError):
        table = read_text_table("vguide", "t.txt", COLUMNS)
        assert table.shape[1] == 3
        assert np.isfinite(table).all()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("0 1 1,500\n9 1 1,600", "ambiguous"),
        ("0;0,5;1500\n9;0.7;1600", "decimal point on line 2"),
        ("#N/A,0.4,1500\n9,1,1600", "'#N/A' on line 1"),
        ("0 1 1500\n9 1", "2 values on line 2"),
    ],
)
def test_a_doubtful_table_names_its_line(words, cause):
    with pytest.raises(ValueError, match=cause):
        parse_table(words, COLUMNS)


def test_par_files(sh, caplog):
    Path("a.par").write_text(
        "vmin=1500 other=3\r\nvmax=3000 dynamic=true\r\nvmox=1\r\ntapr=0", "utf-16"
    )
    given = parse(["vmin=1", "par=a.par", "vmax=4000"], DECLARED)
    assert given == {"vmin": Curve.of(1500), "vmax": Curve.of(4000), "dynamic": True}
    assert "nearest parameter is taper=" in caplog.text
    Path("a.par").write_text("vmin = 1500")
    with pytest.raises(CrsError, match="unspaced"):
        parse(["par=a.par"], DECLARED)
