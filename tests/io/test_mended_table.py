"""Mending can be turned off, and its result can be written and read again."""

import numpy as np
import pytest
from layouts import land, tape_of as survey_tape
from surveys import COORDINATES, SHOT, SURVEYS, spoilt, tape_of, without, words_of

import sfcrs
from sfcrs.io.tables.trace_header import COLUMN

FAULTS = {
    "none": lambda words: words,
    "wild receivers": lambda words: spoilt(words, SHOT == 9, gx=2**31 - 1),
    "both ends moved": lambda words: spoilt(
        words, [7, 300], **dict.fromkeys(("sx", "gx"), lambda old: old + 9e7)
    ),
    "a wrong scalar": lambda words: spoilt(words, scalco=100),
    "no sources": lambda words: without(words, "sx", "sy"),
    "no coordinates": lambda words: without(words, *COORDINATES),
    "a trace with nothing": lambda words: spoilt(
        words, [415], **dict.fromkeys((*COORDINATES, "offset", "cdp"), 2**30)
    ),
    "stray elevations": lambda words: spoilt(words, SHOT == 9, selev=-9999),
    "no source elevations": lambda words: without(words, "selev"),
}


@pytest.mark.parametrize("survey", SURVEYS)
@pytest.mark.parametrize("fault", FAULTS)
def test_the_mended_table_gives_the_same_line_with_no_warning(survey, fault, caplog):
    tape = tape_of(FAULTS[fault](words_of(survey)))
    line, mended = tape.line(), sfcrs.crsgeom(tape)
    caplog.clear()
    again, rows = mended.line(), np.sort(line.order)
    assert caplog.messages == [] and mended.frame.trusted
    assert np.array_equal(np.sort(again.order), rows) and again.midpoints.n == line.midpoints.n
    for name in "x", "h", "elevations":
        near = pytest.approx(getattr(line, name)[rows], abs=0.02 * SURVEYS[survey][2])
        assert getattr(again, name)[rows] == near


@pytest.mark.parametrize("survey", SURVEYS)
def test_a_mended_trace_has_its_stations_on_the_line(survey):
    words = words_of(survey)
    found, true = tape_of(FAULTS["wild receivers"](words)).line(), tape_of(words).line()
    assert found.stations == pytest.approx(true.stations, abs=0.3 * SURVEYS[survey][2], rel=0)


def test_without_mending_the_words_are_taken_as_they_stand(caplog):
    words = spoilt(words_of("end-on"), [100], gx=0, selev=-9999)
    line = tape_of(words).line(mend=False)
    assert line.h[100] == -words["sx"][100] / 200 and line.elevations[100, 0] == -999.9
    assert caplog.messages == []
    with pytest.raises(sfcrs.CrsError, match="traces 101 have another unit"):
        sfcrs.crsdatum(line)
    assert tape_of(words).line().h[100] == tape_of(words_of("end-on")).line().h[100]


def test_a_survey_loses_its_stray_trace_for_good(caplog):
    tape = survey_tape(land())
    tape.table[17, COLUMN["gx"]] = 0
    mended = sfcrs.crsgeom(tape)
    assert "traces 18 have stray" in caplog.text and mended.key("trid")[17] == 2
    caplog.clear()
    assert np.array_equal(mended.survey().fold(), tape.survey().fold())
    assert len(caplog.messages) == 1  # from the tape that is not mended


def test_mend_n_holds_in_sfcrsgeom_and_another_table_is_not_trusted(sh):
    words = spoilt(words_of("end-on"), [100], gx=0, selev=-9999)
    sfcrs.crswrite(tape_of(words, time=sfcrs.Axis(8, 0.004)), "line.sgy")
    sh("sfcrsread tape=line.sgy tfile=head.rsf > raw.rsf; < raw.rsf sfcrsgeom > line.rsf")
    sh("< raw.rsf sfcrsgeom mend=n > plain.rsf")
    assert sfcrs.load("plain.rsf").elevations[100, 0] == -999.9
    assert np.array_equal(sfcrs.load("line.rsf", head="head.rsf").h, sfcrs.load("raw.rsf").h)


def test_the_commands(sh):
    sfcrs.crswrite(
        tape_of(spoilt(words_of("end-on"), [100], gx=0), time=sfcrs.Axis(8, 0.004)), "line.sgy"
    )
    sh("sfcrsread tape=line.sgy > raw.rsf")
    assert "traces 101 have stray" in sh("< raw.rsf sfcrsgeom > line.rsf").stderr
    assert sfcrs.load("line.rsf").frame.trusted
    assert np.array_equal(sfcrs.load("line.rsf").h, sfcrs.load("raw.rsf").h)
    assert sh("< raw.rsf sfcrsprep mend=n > plain.rsf").stderr == ""
    assert sfcrs.load("plain.rsf").h[100] == -50
