"""Geometry from SPS, from a crew's tables, and from a regular spread."""

import re
from pathlib import Path

import numpy as np
import pytest
from deliveries import place, sps

import sfcrs
from sfcrs import Axis, CrsError, crsgeom
from sfcrs.io.geometry.to_headers import true_values
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.tape import Tape

SHOT, CHANNEL = np.divmod(np.arange(24), 6)
SOURCES, RECEIVERS = np.array(place(110 + SHOT)), np.array(place(112 + SHOT + CHANNEL))
STATIONS = "".join(f"{k},{','.join(map(str, place(k)))}\n" for k in range(110, 121))


def records(fldr=11 + SHOT, tracf=1 + CHANNEL):
    table = np.zeros((len(fldr), len(COLUMN)), "i4")
    table[:, COLUMN["fldr"]], table[:, COLUMN["tracf"]] = fldr, tracf
    return Tape(np.ones((len(fldr), 8), "f4"), Axis(8, 0.1), table)


def written(files):
    for name, words in files.items():
        Path(name).write_text(words)
    return list(files)


def assert_placed(tape):
    assert tape.stations == pytest.approx(np.r_[SOURCES[:2], RECEIVERS[:2]].T, abs=0.01)
    heights = true_values(tape.table, "scalel")
    assert [heights["selev"], heights["gelev"]] == pytest.approx(np.c_[SOURCES[2], RECEIVERS[2]].T)
    assert tape.key("offset").tolist() == (25 * (CHANNEL + 2)).tolist()
    assert tape.key("cdp").tolist() == (2 * SHOT + CHANNEL + 1).tolist()


@pytest.mark.parametrize("revision", [0, 2.1])
@pytest.mark.parametrize("form", ["as is", "one file", "windows", "any order"])
def test_sps(sh, revision, form):
    files = sps(revision)
    if form == "one file":
        files = {"all.sps": "\n".join(files.values())}
    if form == "windows":
        files = {name: words.replace("\n", "\r\n") + "\r\n\x1a" for name, words in files.items()}
    tape = crsgeom(records(), sps=written(files)[:: -1 if form == "any order" else 1])
    assert_placed(tape)
    words = true_values(tape.table, "scalel") | true_values(tape.table, "tscalar")
    wanted = {
        "sdepth": 7.5,
        "sdel": 90,
        "gdel": 90,
        "sstat": -12,
        "gstat": -12,
        "sut": 4,
        "tstat": 0,
    }
    assert {key: set(words[key]) for key in wanted} == {k: {v} for k, v in wanted.items()}
    assert (tape.unit, tape.key("ep").tolist()) == ("m", (110 + SHOT).tolist())


def test_traces_that_cannot_be_placed_are_named_and_dead(sh, caplog):
    tape = crsgeom(records(), sps=written(sps(2.1, shots=3, channels=5)))
    assert tape.seismic.tolist() == ((SHOT < 3) & (CHANNEL < 5)).tolist()
    assert "9 traces could not be placed" in caplog.text
    assert "records 14; channels 6 of records 11-13" in caplog.text


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("line.r", "502260.0", "5O2260.0", "line 3 of line.r .* x is '5O2260.0'"),
        ("line.r", "    113.00", "    112.00", "receiver 112 of line 7 at two places"),
        ("line.x", "      1211", "      1111", "records 11 more than one source"),
        ("line.x", "X", "H", "no relation records"),
        ("line.x", "      1", "      9", "no trace could be placed"),
    ],
)
def test_faults_in_sps_are_named(sh, name, old, new, cause):
    files = sps(2.1)
    files[name] = files[name].replace(old, new)
    with pytest.raises(CrsError, match=cause):
        crsgeom(records(), sps=written(files))


def test_public_sps_files(data, caplog):
    files = sorted(map(str, data.glob("records/sps/kanpur.*")))
    tape = crsgeom(records(np.array([1, 1, 2]), np.array([30, 170, 30])), sps=files)
    assert tape.stations[:, [0, 2]].tolist() == [[0, 580], [0, 3380], [20, 600]]
    assert re.search("read by its blanks.*given in order", caplog.text, re.DOTALL)
    files = sorted(map(str, data.glob("records/sps/rev21.*")))
    tape = crsgeom(records(np.array([1, 1]), np.array([1, 302])), sps=files)
    assert tape.stations[:, 2:].tolist() == [[734769.2, 2637176.3], [734794.2, 2637376.3]]


@pytest.mark.parametrize(
    "log",
    [
        "ffid,shot station,first\n" + "".join(f"{11 + k},{110 + k},{112 + k}\n" for k in range(4)),
        "SP first last\n" + "".join(f"{110 + k} {112 + k} {117 + k}\n" for k in range(4)),
        "first;record;sx;sy\n"
        + "".join(
            f"{112 + k};{11 + k};{place(110 + k)[0]};{place(110 + k)[1]}\n" for k in (3, 1, 0, 2)
        ),
    ],
    ids=["stations", "in order", "coordinates"],
)
@pytest.mark.parametrize("heading", ["Station,Easting,Northing,Elev (m)\n", ""])
def test_tables_of_stations_and_records(sh, log, heading):
    written({"stations.csv": heading + STATIONS, "log.csv": log})
    assert_placed(crsgeom(records(), stations="stations.csv", records="log.csv"))


def test_a_reversed_spread_on_stations_of_which_few_were_surveyed(sh, caplog):
    log = "record station first last\n"
    log += "".join(f"{11 + k} {110 + k} {117 + k} {112 + k}\n" for k in range(4))
    written({"s.csv": "stn,x,y,z\n" + "".join(STATIONS.splitlines(True)[::5]), "log": log})
    assert_placed(crsgeom(records(tracf=6 - CHANNEL), stations="s.csv", records="log"))
    assert "interpolated" in caplog.text


@pytest.mark.parametrize("heading", ["x y z is_receiver shot first channels\n", ""])
def test_one_table_for_both(sh, heading):
    rows = (
        (*place(k), int(k > 111), *((k - 99, k - 109, 6) if k < 114 else (-1, -9999, -9999)))
        for k in range(110, 121)
    )
    written({"all.txt": heading + "".join(" ".join(map(str, row)) + "\n" for row in rows)})
    assert_placed(crsgeom(records(), stations="all.txt"))


@pytest.mark.parametrize(
    ("spread", "sx", "gx"),
    [
        ({"sx0": -1, "dsx": 4, "gx0": 0, "dgx": 0.5}, 4 * SHOT - 1, 0.5 * CHANNEL),
        ({"dsx": 25, "near": -100, "dgx": -12.5}, 25 * SHOT, 25 * SHOT - 100 - 12.5 * CHANNEL),
        (
            {"dsx": 20, "near": -30, "dgx": 10, "split": 20},
            20 * SHOT,
            20 * SHOT + np.tile([-30, -20, -10, 10, 20, 30], 4),
        ),
    ],
)
def test_regular_spreads(spread, sx, gx):
    for tape in crsgeom(records(), **spread), crsgeom(records(0 * SHOT, 0), nchan=6, **spread):
        assert tape.stations[:, [0, 2]].tolist() == np.c_[sx, gx].tolist()


def test_a_streamer_lies_under_water():
    line = crsgeom(records(), dsx=25, near=-100, dgx=-12.5, sdepth=6, gdepth=8).line()
    assert (set(line.depths), set(line.elevations[:, 1])) == ({6}, {-8})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "positions are missing"),
        ({"dsx": 1, "dgx": 1}, "one of gx0= and near="),
        ({"dsx": 1, "nchan": 7}, "does not divide"),
        ({"stations": "three", "dsx": 1}, "needs a heading"),
        ({"stations": "s", "records": "other"}, "records 1-2, and the traces have fldr=11-14"),
        ({"stations": "s", "records": "twice"}, "record 11 twice"),
        ({"stations": "s", "dsx": 1, "dgx": 1}, "leave out dgx="),
    ],
)
def test_what_is_ambiguous_is_refused(sh, options, cause):
    written({"three": "1 0 5\n2 2 5\n", "s": STATIONS})
    written(
        {"other": "record,station\n1,110\n2,111\n", "twice": "record,station\n11,110\n11,111\n"}
    )
    with pytest.raises(CrsError, match=cause):
        crsgeom(records(), **options)


def test_a_delivery_gives_the_line_back(sh):
    sh(
        "sfcrsmodel model=valley nx=41 nt=60 nh=21 crew=c > true.rsf; sfcrsread tape=c/shots | "
        "sfcrsgeom stations=<(cat c/stations.csv) records=c/records.csv > line.rsf"
    )
    true, line = sfcrs.load("true.rsf"), sfcrs.load("line.rsf")
    assert np.array_equal(line.traces, true.traces)
    assert np.c_[line.x, line.h] == pytest.approx(np.c_[true.x, true.h])
    assert line.elevations == pytest.approx(true.elevations, abs=0.006)


def changed(revision=2.1, heading="", **pairs):
    """The SPS files, with a new first card and with (old, new) replaced in `s`, `r` or `x`."""
    files = sps(revision)
    for name, words in files.items():
        first, _, rest = words.partition("\n")
        files[name] = f"{heading or first}\n{rest.replace(*pairs.get(name[-1], ('', '')))}"
    return written(files)


@pytest.mark.parametrize(
    ("card", "unit", "scale"),
    [
        ("H200Description of grid units   American Feet;", "ft", 1),
        ("H201Factor to metre             0.30480061;", "ft", 1),
        ("H20 Description of grid units   YARDS\nH201Factor to meter  .9144", "m", 0.9144),
        ("H20 Grid units meters", "m", 1),
    ],
)
def test_the_unit_of_sps_is_in_either_card(sh, card, unit, scale):
    tape = crsgeom(records(), sps=changed(heading=card))
    assert tape.unit == unit
    assert tape.stations[:, 0] == pytest.approx(scale * SOURCES[0], abs=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"s": ("  1G1", " 01G1"), "r": ("  1G1", "**1G1")},
        {"r": ("R      7.00    113.00", f"R{'MARK 1':<22}1PM\nR      7.00    113.00")},
        {"r": ("R      7.00    113.00", f"R{7:10}{113:10}  1KL\nR      7.00    113.00")},
    ],
)
def test_marks_and_markers_change_nothing(sh, options):
    assert_placed(crsgeom(records(), sps=changed(**options)))


def test_killed_points_are_dead(sh):
    files = changed(s=("111.00  1G1", "111.00  1KL"), r=("115.00  1G1", "115.00  1KL"))
    assert np.array_equal(
        crsgeom(records(), sps=files).seismic, (SHOT != 1) & (SHOT + CHANNEL != 3)
    )


@pytest.mark.parametrize("last", [16, 18])
def test_a_channel_increment_places_every_component(sh, last):
    files = changed(heading="H409Multi component recording   1,X,Y,Z;", x=("    61", f"   {last}3"))
    shot, channel = np.divmod(np.arange(72), 18)
    tape = crsgeom(records(11 + shot, 1 + channel), sps=files)
    assert tape.key("trid").tolist() == [14, 13, 12] * 24
    assert tape.stations[:, 2] == pytest.approx(RECEIVERS[0].repeat(3), abs=0.01)


LOG = "record,station,first,last\n" + "".join(
    f"{11 + k},{110 + k},{112 + k},{117 + k}\n" for k in range(4)
)


@pytest.mark.parametrize("tables", [False, True])
@pytest.mark.parametrize("fault", ["cables", "auxiliary", "lost"])
def test_channels_find_their_stations(sh, tables, fault):
    written({"stations": "station,x,y,z\n" + STATIONS, "log": LOG})
    options = {"stations": "stations", "records": "log"} if tables else {"sps": changed()}
    tape, kept = records(tracf=1 + CHANNEL % 3), (4 if fault == "lost" else 6) > CHANNEL
    if fault == "auxiliary":
        tape = records(11 + np.arange(32) // 8, 1 + np.arange(32) % 8)
        tape.table[tape.key("tracf") < 3, COLUMN["trid"]] = 4
    elif fault == "lost":
        tape = records(11 + SHOT[kept], 1 + CHANNEL[kept])
    placed = crsgeom(tape, **options)
    assert placed.stations[placed.seismic, 2] == pytest.approx(RECEIVERS[0, kept], abs=0.01)


def test_long_station_numbers_of_revision_0(sh):
    files = {
        name: re.sub(r"(?<!T1 )     (1[12]\d)", r"10010\1", words).replace("L7  ", "1001")
        for name, words in sps(0).items()
    }
    assert "10010112" in files["line.x"]
    assert_placed(crsgeom(records(), sps=written(files)))
