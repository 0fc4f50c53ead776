"""The bins that are found for a survey, and what tells a survey from a line."""

from dataclasses import replace

import numpy as np
import pytest
from layouts import ORIGIN, TIME, crooked, grid, land, marine, on_map, tape_of

from sfcrs import CrsError, Survey
from sfcrs.io.tables.trace_header import COLUMN


def listed(ends, turn=90.0, **bins):
    return Survey.listed(np.ones((len(ends[0]), TIME.n)), TIME, *on_map(ends, turn), **bins)


def scattered(count=12_000):
    rng = np.random.default_rng(1)
    middles = rng.uniform(0, 1, (count, 2)) @ [1000, 625j]
    half = rng.normal(0, 1, (count, 2)) @ [200, 100j]
    return middles - half, middles + half


def off_centre(survey):
    """The mean distance of the midpoints from their bins' centres, in bins."""
    x, y = survey.bins.x, survey.bins.y
    return np.abs(((survey.midpoints - [x.o, y.o]) / [x.d, y.d] + 0.5) % 1 - 0.5).mean()


@pytest.mark.parametrize("azimuth", [90, 37.3, 351])
@pytest.mark.parametrize(
    ("ends", "steps", "shape", "scatter"),
    [
        (land(), (25, 20), (44, 55), 0.001),
        (land(jitter=4), (25, 20), (44, 55), 0.11),
        (marine(), (12.5, 25), (8, 298), 0.001),
        (marine(sails=2, jitter=2), (12.5, 25), (16, 298), 0.08),
    ],
)
def test_the_lattice_is_found(ends, steps, shape, scatter, azimuth):
    survey = listed(ends, azimuth)
    bins = survey.bins
    assert (bins.x.d, bins.y.d, bins.shape) == (*steps, shape)
    assert bins.azimuth == pytest.approx(azimuth, abs=0.1)
    assert off_centre(survey) < scatter
    assert survey.fold().sum() == len(ends[0])


def test_feathered_streamers_keep_their_inline_step():
    bins = listed(marine(feather=0.08), 60).bins
    assert (bins.azimuth, bins.x.d) == (60, 12.5)
    assert 12.5 <= bins.y.d <= 50


def test_scattered_midpoints_get_square_bins_along_their_outline():
    survey = listed(scattered(), 62)
    assert (survey.bins.x.d, survey.bins.y.d) == (25, 25)
    assert survey.bins.azimuth == pytest.approx(62, abs=0.3)
    assert survey.fold().sum() == 12_000


def test_inline_and_crossline_words_give_the_bins():
    ends = scattered()
    tape, middles = tape_of(ends, 200), (ends[0] + ends[1]) / 2
    tape.table[:, COLUMN["xline"]] = 1000 + 2 * (middles.real // 20)
    tape.table[:, COLUMN["iline"]] = 500 - middles.imag // 31.25
    bins = tape.survey().bins
    assert bins.shape == (20, 50)
    assert (bins.azimuth, bins.x.d, bins.y.d) == pytest.approx((200, 20, 31.25), abs=0.06)
    assert bins.first == pytest.approx(tuple(on_map([np.array([10 + 15.6j])], 200)[0][0]), abs=2)


def test_words_that_count_stations_are_not_taken_for_bins():
    tape = tape_of(ends := land())
    tape.table[:, COLUMN["xline"]], tape.table[:, COLUMN["iline"]] = (
        ends[0].real // 250 + 1,
        ends[1].imag // 160 + 1,
    )
    assert tape.survey().bins.shape == (44, 55)


def test_given_values_take_the_place_of_found_ones():
    found = listed(land(), 30).bins
    wide = listed(land(), 30, dx=50, ny=10).bins
    assert (wide.x.d, wide.x.n, wide.y.d, wide.y.n) == (50, 28, 20, 10)
    assert found.local(np.array(wide.first)) == pytest.approx([12.5, 0], abs=0.01)
    turned = listed(land(), 30, azimuth=120).bins
    assert (turned.x.d, turned.y.d, turned.shape) == (20, 25, (55, 44))
    moved = listed(land(), 30, origin=(ORIGIN.real, ORIGIN.imag + 300)).bins
    assert (moved.first, moved.azimuth, moved.x.d) == ((450_000, 6_500_300), 30, 25)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"origin": (1, 2, 3)}, "an easting and a northing"),
        ({"origin": (6_500_000, 450_000)}, "hold no midpoint"),
        ({"dx": 0.025, "dy": 0.02}, "too many"),
        ({"dy": -20}, "dy=-20"),
        ({"azimut": 3}, "nearest is azimuth="),
    ],
)
def test_bad_bins_are_refused(given, cause):
    with pytest.raises(CrsError, match=cause):
        listed(land(), **given)


@pytest.mark.parametrize("azimuth", [90, 20])
def test_one_inline_has_the_midpoints_of_the_line(azimuth):
    shots = np.repeat(grid(30, 50, 1, 0), 24)
    tape = tape_of((shots, shots + np.tile(grid(24, 25, 1, 0) + 50, 30)), azimuth)
    line, survey = tape.line(), tape.survey()
    assert survey.bins.y.n == 1
    assert replace(survey.bins.x, label="Midpoint", track=line.midpoints.track) == line.midpoints
    assert np.allclose(survey.midpoints, np.c_[line.x, 0 * line.x], atol=0.02)


def one_streamer():
    shots = grid(120, 25, 5, 50)
    return np.repeat(shots, 60), (shots[:, None] - 100 - grid(60, 25, 1, 0)).ravel()


@pytest.mark.parametrize("ends", [land(), scattered()])
def test_a_survey_is_no_line(ends):
    with pytest.raises(CrsError, match="sfcrs3"):
        tape_of(ends, 70).line()


@pytest.mark.parametrize("ends", [marine(2), marine(jitter=2, feather=0.08), one_streamer()])
def test_a_narrow_swath_is_a_line_only_on_request(ends):
    assert tape_of(ends, 70).survey().bins.y.n > 1
    with pytest.raises(CrsError, match=r"sfcrs3, or give swath=y"):
        tape_of(ends, 70).line()
    assert tape_of(ends, 70).line(swath=True).frame.swath


@pytest.mark.parametrize("ends", [crooked(), crooked(skid=80), marine(1, feather=0.15, jitter=3)])
def test_a_crooked_line_is_no_survey(ends, caplog):
    assert tape_of(ends, 70).line().midpoints.d == pytest.approx(12.5, rel=0.1)
    assert "sfcrs3" not in caplog.text


def test_stray_traces_are_named_and_left_out(caplog):
    tape = tape_of(land(), 37)
    bins = tape.survey().bins
    tape.table[10:13, [COLUMN["sx"], COLUMN["sy"]]] = 0
    tape.table[500, COLUMN["gx"]] /= 10
    tape.table[700, COLUMN["trid"]] = 2
    tape.table[701, COLUMN["trid"]] = 6
    survey = tape.survey()
    assert survey.bins == bins
    assert np.flatnonzero(~survey.mask).tolist() == [10, 11, 12, 500, 700, 701]
    assert "traces 11-13,501 have stray or no coordinates" in caplog.text


def test_elevations_depths_and_applied_statics(caplog):
    tape = tape_of(ends := land())
    ground = np.rint(np.column_stack([300 + 0.03 * end.real + 0.05 * end.imag for end in ends]))
    tape.table[:, [COLUMN["selev"], COLUMN["gelev"]]] = ground
    tape.table[:, COLUMN["sdepth"]] = 8
    tape.table[40, COLUMN["gelev"]] = 0
    true = ground - [8, 0]
    assert np.abs(tape.survey().elevations - true).max() <= 2
    assert "traces 41 have a stray or no receiver elevation" in caplog.text
    tape.table[:, COLUMN["tstat"]] = np.rint((400 - true).sum(axis=1) / 2)
    assert np.allclose(tape.survey().elevations, 400, atol=1)
