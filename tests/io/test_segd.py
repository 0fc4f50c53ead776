"""SEG-D, from records that are put together here by the standard's byte numbers."""

from pathlib import Path

import numpy as np
import pytest
from deliveries import segd, sps
from test_geom import assert_placed, written

from sfcrs import CrsError, crsgeom, crsread

TRACES = np.random.default_rng(0).integers(-(2**23), 2**23, (6, 12)).astype("f4")


def read(raw):
    Path("a.segd").write_bytes(raw)
    return crsread("a.segd")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("revision", [1, 2, 3])
@pytest.mark.parametrize("code", [8036, 8038, 8058, 8080, 9036, 9058])
def test_samples_are_descaled_and_numbers_kept(revision, code):
    tape = read(segd(TRACES, 12345, code, revision, power=-11.75))
    assert tape.traces == pytest.approx(TRACES * 2**-11.75)
    assert (tape.time.d, tape.time.o) == (0.002, 0)
    words = {"fldr": 12345, "ep": 12444, "sendir": 7, "unass1": 7, "unass2": 12446, "day": 59}
    assert {key: tape.key(key)[0] for key in words} == words


@pytest.mark.parametrize(
    ("code", "raw", "values"),
    [
        (8015, "01f2 4000 bfff 0001 ffff", [0.5, -1, 1, 0]),
        (8022, "08 18 f7 ff", [0.5, 2, -(2**13), 0]),
        (8024, "0800 2400 87ff 0000", [0.5, 4, -0.5, 0]),
        (8042, "10 30 b0 00", [0.5, 8, -8, 0]),
        (8044, "1000 4800 9000 0000", [0.5, 64, -0.5, 0]),
        (8048, "41100000 c276a000 40800000 00000000", [1, -118.625, 0.5, 0]),
    ],
)
def test_formats_with_a_gain(code, raw, values):
    assert read(segd([bytes.fromhex(raw)] * 2, code=code)).traces[1].tolist() == values


@pytest.mark.parametrize("stated", [False, None])
def test_with_no_extensions_the_length_follows_from_either_end_time(stated):
    raw = b"".join(segd(TRACES, k, stated=stated, sets=[(2, 1), (1, 5)]) for k in (1, 2))
    assert np.array_equal(read(raw).traces, np.vstack([TRACES] * 2))


def test_channels_count_on_through_their_sets_and_records_follow_a_label():
    record = segd(TRACES, sets=[(2, 1), (1, 3), (1, 0), (1, 2)])
    tape = read(b"   1SD2.1RECORD".ljust(128) + record + bytes(40) + segd(TRACES, 12))
    assert tape.key("tracf").tolist() == [1, 1, 2, 3, 4, 5, 1, 2, 3, 4, 5, 6]
    assert tape.key("trid")[:2].tolist() == [4, 1]
    assert tape.key("fldr")[[0, -1]].tolist() == [11, 12]


@pytest.mark.parametrize("files", [3, 2])
def test_sps_places_the_traces_by_channel_or_by_point(files):
    tape = read(b"".join(segd(TRACES, 11 + k) for k in range(4)))
    assert_placed(crsgeom(tape, sps=written(sps(2.1))[:files]))


def test_a_cut_file_keeps_its_whole_traces(caplog):
    assert np.array_equal(read(segd(TRACES)[:-9]).traces, TRACES[:5])
    assert "cut after trace 5" in caplog.text


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (segd(TRACES, points=[5] * 6), "continuous recording of a node"),
        (segd(TRACES).replace(b"\x80\x58", b"\x00\x15", 1), "multiplexed"),
        (segd(TRACES[:1], revision=3).replace(b"\0\0\0\x0c", b"\xff\0\0\x0c"), "no whole seismic"),
        (segd(TRACES).replace(b"\0\x11\1\1\0\3", b"\7\x11\1\1\0\3"), "trace 3 of record 11"),
    ],
    ids=["node", "multiplexed", "absurd", "damaged"],
)
def test_what_is_no_shot_record_is_refused_by_name(raw, cause):
    with pytest.raises(CrsError, match=cause):
        read(raw)


def test_a_field_record(data):
    tape = crsread(path := data / "records/segd/sercel.segd")
    assert tape.seismic.tolist() == [False] * 2 + [True] * 84
    assert tape.traces[-1] == pytest.approx(2.697e-4 * np.load(f"{path}.last.npy"), rel=1e-3)
