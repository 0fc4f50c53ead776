"""Positions from header words that are partly unset or wrong."""

import numpy as np
import pytest
from surveys import CHANNEL, COORDINATES, SHOT, SURVEYS, spoilt, tape_of, without, words_of

from sfcrs import CrsError

pytestmark = pytest.mark.parametrize("survey", SURVEYS)
SOME, NAMED = [100, 101, 102, 415], "101-103,416"
MIDDLES = ("cdp", "cdpx", "cdpy")


def assert_true(line, survey, rows=slice(None), *, midpoints=None):
    """The traces `rows` are live and in their places, and the bins are those of the survey."""
    s, g, interval, _ = SURVEYS[survey]
    x, live = ((s + g) / 2)[rows], np.arange(len(s))[rows]
    assert np.array_equal(np.sort(line.order), live)
    error = line.x[rows] - x
    assert np.abs(error - np.median(error)).max() < 0.1 * interval
    assert np.abs(line.h - (g - s) / 2)[rows].max() < 0.1 * interval
    assert line.midpoints.d == pytest.approx(interval / 2, rel=0.01)
    assert line.midpoints.n == (midpoints or round(2 * np.ptp(x) / interval) + 1)


@pytest.mark.parametrize(
    "unset",
    [(), ("offset",), ("cdp",), MIDDLES, ("offset", *MIDDLES), ("sx", "sy", "gx", "gy")],
    ids=str,
)
def test_words_that_agree_or_are_unset_need_no_warning(survey, unset, caplog):
    assert_true(tape_of(without(words_of(survey), *unset)).line(), survey)
    assert caplog.messages == []


@pytest.mark.parametrize("end", "sg")
@pytest.mark.parametrize("unset", [(), ("cdpx", "cdpy"), ("offset",), MIDDLES], ids=str)
def test_an_end_with_no_coordinates_comes_from_the_other(survey, end, unset, caplog):
    assert_true(tape_of(without(words_of(survey), end + "x", end + "y", *unset)).line(), survey)
    assert f"{end}x,{end}y are unset" in caplog.text


def test_an_end_that_nothing_places_is_refused(survey):
    with pytest.raises(CrsError, match=r"gx,gy are unset.*geometry="):
        tape_of(without(words_of(survey), "gx", "gy", "offset", *MIDDLES)).line()


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ({"scalco": 100}, "scalco=100"),
        ({"scalco": 0}, "scalco=0"),
        ({"offset": lambda old: 10 * old}, "offset word"),
        ({"offset": lambda old: old / 0.3048}, "offset word"),
        ({"offset": CHANNEL + 1}, "offset word"),
        ({"offset": np.abs}, ""),
        ({"offset": np.negative}, ""),
        ({"cdp": SHOT + 1}, ""),
        ({"cdp": CHANNEL + 1}, ""),
        ({"cdp": np.arange(720) + 1}, ""),
        ({"cdp": 1}, ""),
        ({"cdp": lambda old: 5 * old}, ""),
        ({"cdp": lambda old: np.floor(2.5 * old)}, ""),
        ({"cdp": lambda old: 9000 - old}, ""),
        ({"cdpx": np.random.default_rng(0).integers(-(2**31), 2**31, 720)}, ""),
    ],
)
def test_a_word_that_is_wrong_throughout_is_overruled(survey, fault, said, caplog):
    assert_true(tape_of(spoilt(words_of(survey), **fault)).line(), survey)
    assert said in caplog.text


STRAYS = {
    "no receiver": {"gx": 0, "gy": 0},
    "no source": {"sx": 0, "sy": 0},
    "no ends": {"sx": 0, "sy": 0, "gx": 0, "gy": 0},
    "wild receiver": {"gx": 2**31 - 1},
    "wild source": {"sy": -99999999},
    "mistyped receiver": {"gx": lambda old: old + 100000},
    "another scalar": {"scalco": 1},
}


@pytest.mark.parametrize("fault", STRAYS)
@pytest.mark.parametrize(("rows", "named"), [(SOME, NAMED), (SHOT == 9, "217-240")])
def test_stray_coordinates_are_named_and_mended(survey, fault, rows, named, caplog):
    assert_true(tape_of(spoilt(words_of(survey), rows, **STRAYS[fault])).line(), survey)
    assert f"traces {named} have stray or no coordinates" in caplog.text


@pytest.mark.parametrize("fault", ["no ends", "wild receiver"])
def test_strays_that_nothing_places_are_named_and_left_out(survey, fault, caplog):
    words = spoilt(without(words_of(survey), "offset", *MIDDLES), SOME, **STRAYS[fault])
    assert_true(tape_of(words).line(), survey, np.delete(np.arange(720), SOME))
    assert f"traces {NAMED} have stray or no coordinates, and are left out" in caplog.text


@pytest.mark.parametrize("keys", [("offset",), ("cdp",), ("cdpx", "cdpy")], ids=str)
def test_coordinates_are_believed_against_one_stray_word(survey, keys, caplog):
    words = spoilt(words_of(survey), SOME, **dict.fromkeys(keys, 7654321))
    assert_true(tape_of(words).line(), survey)
    assert f"at traces {NAMED}" in caplog.text


@pytest.mark.parametrize("fault", [{"cdpx": 0, "cdpy": 0}, {"cdpx": 2**31 - 1}], ids=str)
def test_cdp_places_strays_of_a_line_with_only_midpoints(survey, fault, caplog):
    words = spoilt(without(words_of(survey), "sx", "sy", "gx", "gy"), SOME, **fault)
    assert_true(tape_of(words).line(), survey)
    assert f"traces {NAMED} have" in caplog.text


@pytest.mark.parametrize("fault", [{"cdp": 0}, {"cdp": 7654321}, {"offset": 7654321}], ids=str)
def test_strays_of_a_line_with_only_numbers_are_left_out(survey, fault, caplog):
    words = spoilt(without(words_of(survey), *COORDINATES), SOME, **fault)
    line = tape_of(words).line(dcdp=SURVEYS[survey][2] / 2)
    assert_true(line, survey, np.delete(np.arange(720), SOME))
    assert f"traces {NAMED} have" in caplog.text


@pytest.mark.parametrize("trid", [1, 2, 3, 6, -1])
@pytest.mark.parametrize("junk", [0, 2**31 - 1])
@pytest.mark.parametrize("rows", [CHANNEL == 5, (SHOT % 3 == 1) & (CHANNEL % 2 == 0)])
def test_dead_zeroed_and_auxiliary_traces_take_no_part(survey, trid, junk, rows, caplog):
    words = words_of(survey)
    traces = np.where(rows[:, None] & (trid == 1), 0, np.ones((720, 8)))
    keys = (*COORDINATES, "offset", "cdp", "selev", "gelev", "sdepth", "tstat")
    line = tape_of(spoilt(words, rows, trid=trid, **dict.fromkeys(keys, junk)), traces).line()
    alone = tape_of({key: one[~rows] for key, one in words.items()}).line()
    assert line.midpoints == alone.midpoints
    for name in ("x", "h", "elevations"):
        assert np.array_equal(getattr(line, name)[~rows], getattr(alone, name))
    assert line.x.min() >= alone.x.min() - SURVEYS[survey][2] * 3
    assert line.x.max() <= alone.x.max()
    assert caplog.messages == []


def test_the_order_of_the_traces_does_not_matter(survey):
    words = spoilt(spoilt(words_of(survey), SOME, gx=0, gy=0), SHOT == 20, selev=0, cdp=0)
    order = np.random.default_rng(1).permutation(720)
    line, mixed = tape_of(words).line(), tape_of({k: v[order] for k, v in words.items()}).line()
    for name in ("x", "h", "elevations"):
        assert getattr(mixed, name) == pytest.approx(getattr(line, name)[order], abs=1e-3)


def test_any_words_give_a_line_or_a_refusal(survey):
    random = np.random.default_rng(2)
    keys = (*COORDINATES, "offset", "cdp", "scalco", "trid", "fldr", "selev", "gelev", "sdepth")
    keys += ("scalel", "tstat", "sdel", "gdel", "swdep")
    for _ in range(60):
        count = random.choice([1, 2, 3, 24, 50, 720])
        words = {key: one[:count] for key, one in words_of(survey).items()}
        for key in random.choice(keys, random.integers(1, 9)):
            rows = random.random(count) < random.choice([0.02, 0.5, 1])
            size = random.choice([1, 3, 1000, 2**31])
            words[key][rows] = random.integers(1 - size, size, random.choice([1, rows.sum()]))
        try:
            line = tape_of(words).line()
        except CrsError:
            continue
        assert np.isfinite([line.x, line.h, *line.elevations.T]).all()
