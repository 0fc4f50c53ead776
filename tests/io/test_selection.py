"""Selecting, summing and resampling traces, and the summary and the pictures of records."""

from dataclasses import replace

import numpy as np
import pytest

import sfcrs
from sfcrs import Axis, CrsError, crsselect
from sfcrs.common.errors import numbered
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.tape import Tape

TIME = Axis(500, 0.001, 0.0, "Time", "s")


def records(sources=(0, 20, 40), numbers=(11, 12, 13)):
    """Shots into 12 geophones, 5 m apart. Each trace holds its own number."""
    table = np.zeros((12 * len(sources), len(COLUMN)), np.int32)
    sx, channel = np.repeat(sources, 12), np.tile(np.arange(1, 13), len(sources))
    words = {"fldr": np.repeat(numbers, 12), "tracf": channel, "trid": 1, "scalco": -10}
    words |= {"sx": 10 * (sx + 100), "gx": 10 * (5 * channel + 100), "offset": 5 * channel - sx}
    words |= {"tracl": np.arange(len(sx)) + 1, "selev": 7 + sx, "gelev": 7 + 5 * channel}
    for name, values in words.items():
        table[:, COLUMN[name]] = values
    return Tape((words["tracl"][:, None] * np.ones(TIME.n)).astype("f4"), TIME, table, "m")


@pytest.mark.parametrize(
    ("choice", "kept"),
    [
        ({"shots": "11,13", "channels": "2-3"}, [2, 3, 26, 27]),
        ({"shots": range(12, 14), "channels": 12}, [24, 36]),
        ({"offsets": (55, 60)}, [11, 12]),
        ({"key": "offset", "values": "-35--30"}, [25, 26]),
        ({"channels": "2-12", "exclude": True}, [1, 13, 25]),
    ],
)
def test_traces_keep_their_headers(choice, kept):
    chosen = crsselect(records(), **choice)
    assert chosen.key("tracl").tolist() == chosen.traces[:, 0].tolist() == kept


def test_components_and_polarity():
    tape = records()
    tape.table[:, COLUMN["trid"]] = np.tile([12, 13, 14], 12)
    chosen = crsselect(tape, component="inline", shots=11, flip=True, flipchannels="6")
    assert chosen.traces[:, 0].tolist() == [-3, 6, -9, -12]
    assert tape.traces.min() == 1


def test_repeated_shots_are_averaged_without_their_dead_traces():
    tape = records(sources=(0, 20, 0))
    tape.traces[24] = 0
    summed = crsselect(tape, sum=True)
    assert summed.traces[:, 0].tolist() == [1, *range(14, 25), *range(13, 25)]
    assert summed.key("nvs").tolist() == [2] * 12 + [1] * 12


@pytest.mark.parametrize("dt", [0.004, 0.0025, 0.0005])
def test_resampling_keeps_the_band_and_does_not_alias(dt):
    tape = crsselect(records(), shots=11, channels="1-3")
    tape.traces[:2] = np.cos(2 * np.pi * np.array([[80], [210]]) * TIME.values)
    tape.traces[2, :200] = 0
    found = crsselect(tape, tmin=0.01, tmax=0.49, dt=dt)
    t = found.time.values
    assert (t[0], t[-1], found.time.d) == pytest.approx((0.01, 0.49, dt))
    inner = (t > 0.1) & (t < 0.4)
    assert found.traces[0, inner] == pytest.approx(np.cos(2 * np.pi * 80 * t[inner]), abs=5e-3)
    high = np.cos(2 * np.pi * 210 * t[inner]) * (0.5 / dt > 210)
    assert found.traces[1, inner] == pytest.approx(high, abs=5e-3)
    assert not found.traces[2, t < 0.195].any()


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"shots": 3}, "they have 11-13"),
        ({"shots": "a-b"}, "such as 3,7-9"),
        ({"key": "cpd", "values": 1}, "the nearest is cdp"),
        ({"key": "cdp"}, "give both"),
        ({"offsets": (100, 200)}, "which have 0 to 60"),
        ({"shots": 13, "offsets": (55, 60)}, "leave no trace"),
        ({"tmin": 100, "tmax": 400}, "in seconds"),
        ({"dt": 4}, "in seconds"),
    ],
)
def test_refusals(choice, cause):
    with pytest.raises(CrsError, match=cause):
        crsselect(records(), **choice)


def test_commands(sh):
    sfcrs.crswrite(records(), "line.sgy")
    sh("sfcrsread tape=line.sgy | sfcrsselect shots=12-13 tmin=0.1 dt=0.004 > cut.rsf")
    sh("< cut.rsf sfcrswrite tape=cut.sgy")
    back = sfcrs.crsread("cut.sgy")
    assert (back.time.n, back.time.d, back.time.o) == pytest.approx((100, 0.004, 0.1))
    assert back.key("tracl").tolist() == list(range(13, 37))
    for command in "sfcrsinfo tape=cut.sgy", "< cut.rsf sfcrsinfo":
        said = sh(command).stdout.splitlines()
        assert {"traces: 24", "shots: 2 of 12 traces, fldr 12-13", "offsets: -35 to 40"} <= {*said}
    assert "panels: stack" in sh("sfcrsmodel nx=9 | sfcrsvnmo | sfcrsinfo").stdout
    sh("< cut.rsf sfcrsplot shots=13 > a.png; < cut.rsf sfcrsplot show=geometry > b.png")
    sh.refuses("< cut.rsf sfcrsplot shots=1", "which are 12-13")


def test_records_with_no_geometry_can_be_looked_at():
    tape = records()
    tape.table[:, [COLUMN[name] for name in ("sx", "gx", "offset")]] = 0
    assert "no 2-D line" in sfcrs.crsinfo(tape)
    assert sum(len(axes.images) for axes in sfcrs.crsplot(tape, show="shots").axes) == 3


def test_shots_are_scaled_by_their_live_traces():
    tape = records()
    tape = replace(tape, traces=tape.traces * np.sin(np.arange(TIME.n), dtype="f4"))
    tape.traces[12] *= 1e9
    tape.table[12, COLUMN["trid"]] = 4
    axes = sfcrs.crsplot(tape, shots=12).axes[0]
    shown = axes.images[0].get_array()
    assert shown.mask[:, 0].all()
    assert np.abs(shown[:, 1:]).mean(axis=0).tolist() == pytest.approx([1] * 11, rel=0.01)
    assert axes.images[0].get_clim()[1] < 2
    assert axes.lines[0].get_xdata() == [4]


def test_the_geometry_sheet_shows_the_stations():
    on_map, offsets, _, heights = sfcrs.crsplot(records(), show="geometry").axes
    assert on_map.lines[-1].get_xdata().tolist() == [100, 120, 140]
    assert np.ptp(offsets.lines[0].get_ydata()) == 95
    assert heights.lines[-1].get_ydata().tolist() == [7, 27, 47]


@pytest.mark.parametrize(
    "kill", [numbered([3, 7, 8, 9]), "9-7, 3", "3,7\N{EN DASH}9", [3, 7, 8, 9], np.r_[3.0, 7:10]]
)
def test_kill_takes_the_ranges_that_messages_print(kill):
    traces = sfcrs.crsprep(records().line(), kill=kill).traces
    assert (np.flatnonzero(~traces.any(axis=1)) + 1).tolist() == [3, 7, 8, 9]


@pytest.mark.parametrize(
    ("kill", "cause"),
    [("0-3", "at least 1"), ("2-99999999999", "last trace, 36"), ("1.5", "3,7-9")],
)
def test_kill_refuses_what_is_no_trace(kill, cause):
    with pytest.raises(CrsError, match=cause):
        sfcrs.crsprep(records().line(), kill=kill)
