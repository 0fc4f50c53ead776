"""Elevations, water depths and applied statics, from the trace headers."""

import numpy as np
import pytest
from surveys import CHANNEL, SHOT, SURVEYS, spoilt, tape_of, without, words_of

from sfcrs import crsdatum
from sfcrs.model.ground import true_elevations

LAND = words_of("split")
GROUND = np.c_[LAND["selev"], LAND["gelev"]] / 10
RANDOM = np.random.default_rng(0)
RESIDUAL = RANDOM.normal(0, 3, 30)[SHOT] + RANDOM.normal(0, 3, 90)[2 * SHOT + CHANNEL]  # in ms
CABLE = 20 + np.round(3 * np.sin(CHANNEL / 5 + SHOT / 3), 1)


def heights(words):
    return true_elevations(tape_of(words).line())


def statics_to(level, velocity=1800):
    return 1000 * (level - GROUND).sum(axis=1) / velocity


@pytest.mark.parametrize("survey", SURVEYS)
@pytest.mark.parametrize("key", ["selev", "gelev"])
@pytest.mark.parametrize("value", [0, -9999, 2**31 - 1, lambda old: old / 10, lambda old: 2 * old])
def test_stray_elevations_are_named_and_come_from_the_stations_around(survey, key, value, caplog):
    words = words_of(survey)
    found = heights(spoilt(words, SHOT == 9, **{key: value}))
    assert found == pytest.approx(heights(words), abs=0.05 * SURVEYS[survey][2])
    assert "traces 217-240 have a stray or no" in caplog.text


@pytest.mark.parametrize(
    "ground",
    [
        lambda x: 10 * np.sin(x / 100),
        lambda x: np.where(x < 700, 100, 130) + np.sin(x / 100),
        lambda x: np.maximum(0, x - 700) / 20,
        lambda x: np.rint(1 + np.sin(x / 200)),
        lambda x: -60 + 10 * np.sin(x / 100),
        lambda x: 900 + 0.5 * np.abs(x - 700),
    ],
    ids=["through zero", "cliff", "beach", "whole metres", "below the sea", "valley"],
)
def test_true_ground_is_left_alone(ground, caplog):
    true = np.round(ground(np.column_stack(SURVEYS["split"][:2])), 1)
    assert heights(spoilt(LAND, selev=10 * true[:, 0], gelev=10 * true[:, 1])) == pytest.approx(
        true
    )
    assert caplog.messages == []


def test_a_stray_source_depth_is_named(caplog):
    found = heights(spoilt(spoilt(LAND, sdepth=120), [7], sdepth=999999))
    assert found == pytest.approx(GROUND - [12, 0], abs=0.051)
    assert "traces 8 have a stray sdepth" in caplog.text


@pytest.mark.parametrize(
    "sea",
    [
        {"selev": 0, "sdepth": 60, "gelev": -10 * CABLE},
        {"selev": -60, "gelev": -10 * CABLE},
        {"selev": -60, "sdepth": 60, "gelev": -10 * CABLE},
        {"selev": -900, "swdep": 900, "sdepth": 60, "gelev": -10 * CABLE},
        {"selev": 0, "swdep": 900, "sdepth": 60, "gelev": 10 * CABLE},
    ],
    ids=["standard", "selev alone", "depth twice", "sea floor", "positive gelev"],
)
def test_marine_depths_lie_under_a_datum_at_sea_level(sea):
    line = tape_of(spoilt(words_of("towed"), **sea)).line()
    assert true_elevations(line) == pytest.approx(np.c_[0 * CABLE - 6, -CABLE])
    assert crsdatum(line).elevation == pytest.approx(0)


@pytest.mark.parametrize("level", [0, 300, 315, 500])
@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("residual", [0, 0.5])
def test_applied_statics_put_the_line_on_their_datum(level, stated, sign, residual, caplog):
    shifts, word = sign * statics_to(level) + residual * RESIDUAL, 10 * level * stated
    found = heights(spoilt(LAND, tstat=shifts, sdel=word, gdel=word))
    assert np.ptp(found) == 0
    assert found[0, 0] == pytest.approx(level, abs=0 if stated else 1 + 0.05 * abs(level - 300))
    assert ("not applied again" in caplog.text) != bool(stated and level)


def test_statics_to_a_floating_datum_put_the_line_on_it():
    datum = 320 + np.column_stack(SURVEYS["split"][:2]) / 250
    words = spoilt(LAND, tstat=statics_to(datum), sdel=10 * datum[:, 0], gdel=10 * datum[:, 1])
    assert heights(words) == pytest.approx(datum)


@pytest.mark.parametrize(
    "fault",
    [
        {"tstat": RESIDUAL},
        {"tstat": RESIDUAL + 5, "sdel": 5000, "gdel": 5000},
        {"tstat": RESIDUAL + statics_to(300, 4000)},
        {"tstat": 100 * statics_to(300, 30000), "tscalar": -100},
        {"tstat": RESIDUAL, "sdel": 2**30, "tscalar": 17},
        {"sstat": 30, "gstat": 30, "sdel": 3300, "gdel": 3300},
    ],
    ids=["plain", "datum named", "like the hills", "too small", "garbage", "not yet applied"],
)
def test_a_line_with_no_elevation_statics_keeps_its_topography(fault, caplog):
    assert heights(spoilt(LAND, **fault)) == pytest.approx(GROUND, abs=0.051)
    assert caplog.messages == []


def test_large_shifts_that_follow_nothing_are_mentioned(caplog):
    assert heights(spoilt(LAND, tstat=100)) == pytest.approx(GROUND, abs=0.051)
    assert "tstat is large" in caplog.text


def test_a_table_of_elevations_does_not_repeat_applied_statics():
    line = tape_of(spoilt(without(LAND, "selev", "gelev"), tstat=statics_to(315))).line()
    x, first = np.unique(np.round(line.x + line.h, 1), return_index=True)
    assert line.on_ground(np.c_[x, GROUND[first, 1]]).elevations == pytest.approx(315, abs=0.5)
