"""SEG-Y and SU, in and out, and the geometry of their traces."""

import struct
from pathlib import Path

import numpy as np
import pytest
import segyio

import exact
import sfcrs
from sfcrs import Axis, CrsError, Section
from sfcrs.io.tables.trace_header import record

SAMPLES = np.random.default_rng(0).integers(1, 100, (6, 20)).astype("f4")
TYPES = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}


def tape(order=">", code=5, samples=SAMPLES, reel=None, text=b"", su=False, **keys):
    """Writes a file byte by byte. `reel` maps byte offsets to two-byte words."""
    traces = np.zeros(
        len(samples), [("head", record(order)), ("data", order + TYPES[code], samples.shape[1])]
    )
    traces["data"] = samples
    for key, value in ({"ns": samples.shape[1], "dt": 2000} | keys).items():
        traces["head"][key] = value
    lead = bytearray(b" " * 3200 + bytes(400))
    for at, value in ({3216: 2000, 3220: samples.shape[1], 3224: code} | (reel or {})).items():
        struct.pack_into(order + "H", lead, at, value)
    Path("in.sgy").write_bytes((b"" if su else lead + text) + traces.tobytes())
    return "in.sgy"


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [*TYPES, "su"])
def test_formats_need_no_hints(sh, order, code):
    read = sfcrs.crsread(tape(order, su=True) if code == "su" else tape(order, code))
    assert np.array_equal(read.traces, SAMPLES)
    assert read.time.d == 0.002


@pytest.mark.parametrize(
    ("options", "dt", "remark"),
    [
        ({"reel": {3216: 0, 3220: 0}}, 0.002, ""),
        ({"ns": 0, "dt": 0}, 0.002, ""),
        ({"reel": {3216: 50000}, "dt": 50000}, 0.05, ""),
        ({"reel": {3216: 4000}}, 0.004, "4000 is used"),
        ({"reel": {3220: 77}}, 0.002, "20 fits the file"),
        ({"reel": {3504: 2}, "text": b"x" * 6400}, 0.002, ""),
        (
            {"reel": {3504: 65535}, "text": "((SEG: EndText))".ljust(3200).encode("cp037")},
            0.002,
            "",
        ),
    ],
)
def test_headers_that_lack_words_or_disagree(sh, caplog, options, dt, remark):
    read = sfcrs.crsread(tape(**options))
    assert np.array_equal(read.traces, SAMPLES)
    assert read.time.d == dt
    assert remark in caplog.text if remark else not caplog.text


def test_long_traces_delays_and_moved_keys(sh):
    assert sfcrs.crsread(tape(samples=np.ones((2, 40000)))).time.n == 40000
    read = sfcrs.crsread(tape(delrt=[-4, -4, 0, 2, 2, 2], iline=7), keys="cdp:189")
    assert (read.time.o, read.time.n, read.key("cdp")[0]) == (-0.004, 23, 7)
    assert np.array_equal(read.traces[3, 3:], SAMPLES[3])


def test_overrides_pipes_and_cut_files(sh):
    sh(f"cat {tape('<', reel={3224: 99})} | sfcrsread format=5 endian=little tfile=h.rsf > a.rsf")
    assert np.array_equal(np.fromfile("a.rsf@", "f4"), SAMPLES.ravel())
    assert "cut 120 bytes into trace 5" in sh(f"head -c 5000 {tape()} | sfcrsread > b.rsf").stderr
    sh.refuses(f"head -c 3700 {tape()} | sfcrsread", "it is cut")


def shots(course, scalar=-100, **keys):
    """A split spread in random order, with a gap, along a course on the map."""
    s, g = (one.ravel() for one in np.meshgrid(np.arange(0, 2000, 50.0), np.arange(0, 2000, 25.0)))
    kept = np.random.default_rng(0).permutation(
        np.flatnonzero((abs(s - g) <= 300) & (abs(s - 800) > 60))
    )
    s, g, by = s[kept], g[kept], max(-scalar, 1)
    places = dict(
        zip(("sx", "sy", "gx", "gy"), np.rint(by * np.array([*course(s), *course(g)])), strict=True)
    )
    return (
        tape(samples=np.ones((len(s), 8)), scalco=scalar, **places | keys),
        (s + g) / 2,
        abs(g - s) / 2,
    )


def straight(azimuth):
    return lambda s: (5e5 + s * np.cos(azimuth), 6e6 + s * np.sin(azimuth))


def arc(s):
    return 5e5 + 2500 * np.sin(s / 2500), 6e6 + 2500 * np.cos(s / 2500)


@pytest.mark.parametrize(
    ("course", "scalar", "slack"),
    [
        (straight(0.6), -100, 0.02),
        (straight(np.pi / 2), -100, 0.02),
        (straight(-0.3), 0, 1),
        (arc, -100, 2),
    ],
)
def test_map_coordinates_survive_a_round_trip(sh, course, scalar, slack):
    name, x, h = shots(course, scalar, reel={3254: 2})
    line = sfcrs.crsread(name).line()
    assert line.x - line.x.min() == pytest.approx(x, abs=slack)
    assert abs(line.h) == pytest.approx(h, abs=slack)
    assert (line.midpoints.d, line.midpoints.n) == pytest.approx((12.5, 158), abs=0.02)
    assert line.midpoints.unit == "ft"
    sfcrs.save(Section(np.ones((158, 8)), line.time, line.midpoints, level=87.5), "stack.rsf")
    sh("< stack.rsf sfcrswrite tape=out.sgy text='Line 7'")
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        found = np.array([file.attributes(at)[:] for at in (181, 185)]) / -file.header[0][71]
        assert found == pytest.approx(np.array(course(12.5 * np.arange(158))), abs=3 * slack)
        assert file.header[5][53] / -file.header[5][69] == 87.5
        assert b"C 7 Line 7" in file.text[0]
        assert file.bin[3255] == 2


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"counit": 3}, "degrees"),
        ({"sy": lambda n: 6e8 + 1e5 * np.random.default_rng(1).random(n)}, "3-D"),
        ({"sx": 0, "sy": 0, "gx": 0, "gy": 0}, "geometry="),
    ],
)
def test_what_is_no_line_is_read_and_then_named(sh, keys, cause):
    count = len(shots(arc)[1])
    name = shots(straight(0), **{k: v(count) if callable(v) else v for k, v in keys.items()})[0]
    sh(f"sfcrsread tape={name} verb=y > raw.rsf; < raw.rsf sfcrsplot > raw.png")
    sh.refuses("< raw.rsf sfcrsvnmo", cause)


def test_positions_from_a_text_table_and_dead_traces(sh):
    line = exact.line_of([exact.Plane(700)], midpoints=Axis(9, 12.5))
    trid = np.where(np.arange(180) % 20 == 3, 2, 1)
    name = tape(
        samples=np.where(trid[:, None] == 2, 1e9, line.traces),
        dt=4000,
        reel={3216: 4000},
        trid=trid,
    )
    np.savetxt("xy.csv", np.c_[line.x + line.h, line.x - line.h], delimiter=",", header="gx,sx")
    done = sh(f"sfcrsread tape={name} | sfcrsvnmo geometry=xy.csv verb=y > cube.rsf")
    for words in (
        "from xy.csv",
        "dx=12.5 nx=9",
        "fold: 19 to 19",
        "offsets: 50 to 1000",
        "elevations",
    ):
        assert words in done.stderr
    assert sfcrs.load("cube.rsf")["vnmo"][0, :, 175] == pytest.approx(2000, rel=0.01)


@pytest.mark.parametrize(("code", "slack"), [(1, 2**-21), (2, 0), (3, 0), (5, 0)])
@pytest.mark.parametrize("endian", ["big", "little"])
def test_written_samples_are_rounded(sh, code, slack, endian):
    data = np.random.default_rng(1).normal(0, 300, (4, 50)).astype("f4")
    sfcrs.crswrite(
        Section(data, Axis(50, 0.002, -0.01), Axis(4)), "a.sgy", format=code, endian=endian
    )
    expected = pytest.approx(np.rint(data) if code in (2, 3) else data, rel=slack, abs=0)
    with segyio.open("a.sgy", ignore_geometry=True, endian=endian) as file:
        assert file.trace.raw[:] == expected
        assert file.samples[[0, 1]].tolist() == [-10, -8]
    assert sfcrs.crsread("a.sgy").traces == expected


def test_lines_keep_their_headers_and_positions(sh, small):
    before = sfcrs.crsread(shots(arc, fldr=9, selev=55)[0])
    sh("sfcrsread tape=in.sgy | sfcrsprep | sfcrswrite > out.sgy")
    assert np.array_equal(sfcrs.crsread("out.sgy").table, before.table)
    sfcrs.crswrite(small.line, "line.su")
    with segyio.su.open("line.su", ignore_geometry=True, endian="little") as file:
        assert np.array_equal(file.trace.raw[:], small.line.traces)
    after = sfcrs.crsread("line.su").line()
    assert np.array_equal([after.x, after.h], [small.line.x, small.line.h])


def test_an_attribute_of_a_cube(sh, small):
    sfcrs.crswrite(small.truth, "a.sgy", name="knip")
    assert np.array_equal(sfcrs.crsread("a.sgy").traces, small.truth["knip"][0])


@pytest.mark.parametrize(
    ("time", "options", "cause"),
    [
        (Axis(70000, 0.001), {}, "ns=70000"),
        (Axis(9, 0.07), {}, "dt=70000"),
        (Axis(9, 2.5e-7), {}, "whole microseconds"),
        (Axis(9, 0.004, 40), {}, "delrt=40000"),
        (Axis(9, 0.004), {"format": 3}, "format=3"),
        (Axis(9, 0.004), {"text": "word " * 900}, "text="),
    ],
)
def test_what_the_format_cannot_hold_is_refused(sh, time, options, cause):
    with pytest.raises(CrsError, match=cause):
        sfcrs.crswrite(Section(np.full((2, time.n), 4e4), time, Axis(2)), "a.sgy", **options)
    assert not list(Path().iterdir())


def test_public_samples(data):
    for expected in (data / "formats").glob("*.npy"):
        assert np.array_equal(
            sfcrs.crsread(expected.with_suffix("")).traces.ravel(),
            np.load(expected).ravel().astype("f4"),
        )
    copies = [sfcrs.crsread(path).traces for path in (data / "formats").glob("[fF]*[3b].sgy")]
    assert len(copies) >= 6
    assert all(np.array_equal(copy, copies[0]) for copy in copies if copy.shape == (414, 75))


@pytest.mark.parametrize(("name", "step", "count"), [("land", 33.528, 65), ("shallow", 0.5, 95)])
def test_the_bins_of_the_field_lines(data, name, step, count):
    grid = sfcrs.crsread(data / "field" / f"{name}.sgy").line().midpoints
    assert (grid.d, grid.n) == pytest.approx((step, count), rel=1e-3)
