"""SEG-2, folders of shot files, and the rarer layouts of SEG-Y and SU."""

import struct
import warnings
from pathlib import Path

import numpy as np
import pytest
from deliveries import seg2
from test_segy import SAMPLES, tape

import sfcrs
from sfcrs import CrsError

SIGNED = (SAMPLES - 50) * 256


def obspy_read(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip("obspy").read(path, "SEG2")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 4, 5])
def test_seg2_formats_agree_with_obspy(sh, order, code):
    samples = SIGNED * (64 if code == 3 else 1)
    Path("a.dat").write_bytes(seg2(samples, code, order, DESCALING_FACTOR=0.25))
    assert np.array_equal(sfcrs.crsread("a.dat").traces, 0.25 * samples)
    assert np.array_equal([one.data for one in obspy_read("a.dat")], samples)


def test_seg2_strings_become_header_words(sh):
    receivers = [f"{2.5 * k} 1 {30 + k}" for k in range(6)]
    strings = {"DELAY": "-0,01", "SOURCE_LOCATION": "-1.25 1 29", "RECEIVER_LOCATION": receivers}
    kinds = ["SEISMIC_DATA"] * 5 + ["UPHOLE"]
    shared = {"UNITS": "FEET", "SHOT_SEQUENCE_NUMBER": 17}
    Path("a.dat").write_bytes(seg2(SIGNED, shared=shared, TRACE_TYPE=kinds, **strings))
    read = sfcrs.crsread("a.dat")
    assert (read.time.o, read.time.d, read.unit) == (-0.01, 0.0005, "ft")
    assert read.stations.tolist() == [[-1.25, 1, 2.5 * k, 1] for k in range(6)]
    assert (read.key("gelev") / abs(read.key("scalel"))).tolist() == list(range(30, 36))
    assert read.key("fldr").tolist() == [17] * 6
    assert read.seismic.tolist() == [True] * 5 + [False]


def test_public_seg2_files(data):
    for answer in (files := list(data.glob("records/seg2/*.last.npy"))):
        last = sfcrs.crsread(answer.with_suffix("").with_suffix("")).traces[-1]
        assert np.corrcoef(last, np.load(answer))[0, 1] > 0.999999
    assert files
    assert sfcrs.crsread(data / "records/seg2/File010690.dat").traces.any()


@pytest.mark.parametrize("name", ["in", "in/*", "in/s*.dat", "in/s10.dat,in/s2.dat,in/s1.dat"])
def test_shot_files_are_joined_in_natural_order(sh, name):
    Path("in").mkdir()
    Path("in/notes.txt").write_text("wind from noon on")
    for shot in 1, 2, 10:
        Path(f"in/s{shot}.dat").write_bytes(seg2(SAMPLES * shot))
    read = sfcrs.crsread(name)
    assert read.key("fldr")[::6].tolist() == [1, 2, 10]
    assert np.array_equal(read.traces, np.vstack([SAMPLES, 2 * SAMPLES, 10 * SAMPLES]))


def test_files_that_do_not_belong_together_are_refused(sh):
    Path("a.sg2").write_bytes(seg2(SAMPLES))
    Path("b.sg2").write_bytes(seg2(SAMPLES, SAMPLE_INTERVAL=0.001))
    sh.refuses("sfcrsread tape='*.sg2'", "b.sg2 at 0.001 s")
    sh.refuses("sfcrsread tape='*.sgy'", "no file matches")
    Path("c.dat").write_bytes(bytes.fromhex("00128058" + "0" * 12 + "20112310203040") + bytes(999))
    sh.refuses("sfcrsread tape=c.dat", "is SEG-D, but")


LABEL = b"   1SY2.0RECORD".ljust(128)
TRAILER = b"((SEG: EndText))".ljust(3200)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("before", "after"),
    [(LABEL, b""), (b"", bytes(112)), (b"", bytes(1000)), (b"", b"\x1a"), (LABEL, TRAILER)],
    ids=["label", "padding", "long padding", "end mark", "label and trailer"],
)
def test_labels_padding_and_trailers(sh, order, before, after):
    Path("a.sgy").write_bytes(before + Path(tape(order)).read_bytes() + after)
    assert np.array_equal(sfcrs.crsread("a.sgy").traces, SAMPLES)


@pytest.mark.parametrize("kind", ["sgy", "su", "seg2"])
@pytest.mark.parametrize("lost", [1, 40, 100])
def test_a_cut_last_trace_costs_only_itself(sh, caplog, kind, lost):
    whole = seg2(SAMPLES) if kind == "seg2" else Path(tape(su=kind == "su")).read_bytes()
    Path("cut").write_bytes(whole[:-lost])
    assert np.array_equal(sfcrs.crsread("cut").traces, SAMPLES[:-1])
    assert "is cut" in caplog.text


@pytest.mark.parametrize("order", "<>")
def test_revision_2_extends_the_trace_header(sh, order):
    raw = Path(tape(order)).read_bytes()
    lead = bytearray(raw[:3600])
    lead[3500] = 2
    struct.pack_into(order + "I", lead, 3506, 1)
    for k in range(6):
        trace, more = raw[3600 + 320 * k :][:320], bytearray(232) + b"SEG00001"
        struct.pack_into(order + "dddd", more, 96, 0.25, 0, 10.125 * k, 0)
        lead += trace[:240] + more + trace[240:]
    Path("a.sgy").write_bytes(lead)
    read = sfcrs.crsread("a.sgy")
    assert np.array_equal(read.traces, SAMPLES)
    assert read.stations.tolist() == [[0.25, 0, 10.125 * k, 0] for k in range(6)]


@pytest.mark.parametrize("ns", [20, 257, 514])
@pytest.mark.parametrize(("headers", "samples"), ["<<", ">>", "<>", "><"])
def test_su_in_any_byte_order(sh, ns, headers, samples):
    values = np.random.default_rng(1).normal(size=(6, ns)).astype("f4")
    raw = np.fromfile(tape(headers, samples=values, su=True, tracl=np.arange(6) + 1), "u1")
    raw.reshape(6, -1)[:, 240:] = values.astype(samples + "f4").view("u1")
    raw.tofile("a.su")
    read = sfcrs.crsread("a.su")
    assert (read.time.d, read.traces.tolist()) == (0.002, values.tolist())


def test_float_coordinates_keep_their_fractions(sh):
    places = (0.25 + 0.5 * np.arange(6)).astype("f4")
    read = sfcrs.crsread(tape(gx=places.view("i4")), keys="gx:81:f4")
    assert read.stations[:, 2].tolist() == places.tolist()
    with pytest.raises(CrsError, match="check keys="):
        sfcrs.crsread(tape(gx=2**31 - 1), keys="gx:81:f4")
