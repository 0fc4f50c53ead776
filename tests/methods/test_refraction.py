"""Refraction statics."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import segyio

import sfcrs
import shots
from sfcrs import CrsError, Line
from shots import ROCK, SOIL, TIME, static


def error(found, sx, gx, depth=0.0):
    """The mean and the rms of the rest, in ms."""
    off = 1e3 * (found.delays.sum(axis=1) - static(sx, depth) - static(gx))
    return abs(off.mean()), off.std()


@pytest.mark.parametrize(
    ("wavelet", "channels", "unit"),
    [
        (shots.causal, np.r_[-60:0, 1:61], 1),
        (shots.causal, np.r_[1:81], 1e-3),
        (shots.klauder, np.r_[-60:0, 1:61], 1),
    ],
)
def test_the_soil_is_found_and_replaced(wavelet, channels, unit):
    ends = shots.spread(channels)
    found = sfcrs.crsrefract(shots.line(wavelet, ends, unit))
    mean, rest = error(found, *ends)
    assert mean < 4 and rest < 0.6
    assert found.refraction.model.velocities / unit == pytest.approx([SOIL], rel=0.12)
    assert found.line.frame.vreplaced / unit == pytest.approx(ROCK, rel=0.02)


def test_a_refractor_whose_velocity_changes_leaves_no_false_structure():
    sx, gx = shots.spread()
    slower = 1.5e-7 * np.abs(gx - sx) * ((sx + gx) / 2 - 400)
    times = np.minimum(
        np.abs(gx - sx) / SOIL, np.abs(gx - sx) / ROCK + slower + shots.delay(sx) + shots.delay(gx)
    )
    found = sfcrs.crsrefract(Line.listed(shots.recorded([times]), TIME, sx, gx))
    reversed_ = (sx.min() <= gx) & (gx <= sx.max())  # from one side only, a dip looks the same
    assert 1e3 * (found.delays.sum(axis=1) - static(sx) - static(gx))[reversed_].std() < 0.4
    x, velocity = found.refraction.spread.midpoints[:, 0], found.refraction.model.refractor.velocity
    assert np.interp([100, 700], x, velocity) == pytest.approx([2198, 1835], rel=0.03)


def test_two_layers():
    sx, gx = shots.spread(np.r_[-90:0, 1:91], 2.0)
    x, v, top = np.abs(gx - sx), np.array([350, 900, 2400]), lambda x: 3 + np.sin(x / 23)
    layers = np.array([top(sx) + top(gx), 24 + 3 * (np.sin(sx / 41) + np.sin(gx / 41))])
    waves = [x / v[k] + np.sqrt(v[:k] ** -2.0 - v[k] ** -2.0) @ layers[:k] for k in range(3)]
    found = sfcrs.crsrefract(Line.listed(shots.recorded([np.min(waves, axis=0)]), TIME, sx, gx))
    assert found.refraction.model.velocities == pytest.approx(v[:2], rel=0.15)
    assert (found.delays.sum(axis=1) - (1 / v[2] - 1 / v[:2]) @ layers).std() < 6e-4


def test_buried_shots_and_their_uphole_times(sh):
    sx, gx = shots.spread(np.r_[-30:-4, 5:31], 10.0)
    depths = 3 + 2 * np.sin(sx)
    line = Line.listed(shots.recorded([shots.first_times(sx, gx, depth=depths)]), TIME, sx, gx)
    sfcrs.crswrite(replace(line, elevations=np.full((len(sx), 2), 50.0), depths=depths), "a.sgy")
    with segyio.open("a.sgy", "r+", ignore_geometry=True) as file:
        for k, depth in enumerate(depths):
            file.header[k].update({95: round(1e4 * depth / SOIL), 215: -10})
    found = sfcrs.crsrefract(sfcrs.crsread("a.sgy").line())
    assert found.refraction.model.velocities == pytest.approx([SOIL], rel=0.02)
    assert error(found, sx, gx, depths)[1] < 0.6


def test_a_crooked_line():
    sx, gx = shots.spread()
    places = [np.c_[1000 + x, 2000 + 25 * np.sin(x / 120)] for x in (sx, gx)]
    offsets = np.hypot(*(places[1] - places[0]).T)
    line = Line.listed(shots.recorded([shots.first_times(sx, gx, offsets)]), TIME, sx, gx)
    found = sfcrs.crsrefract(
        replace(line, h=np.sign(line.h) * offsets / 2, stations=np.hstack(places))
    )
    assert error(found, sx, gx)[1] < 0.6
    assert np.count_nonzero(found.table[:, 0] == 0) == 40


def test_a_survey(sh):
    survey = shots.survey()
    found = sfcrs.crsrefract(survey)
    assert error(found, survey.sources.sum(1), survey.receivers.sum(1))[1] < 0.7
    sfcrs.save(survey, "raw.rsf")
    sh("< raw.rsf sfcrsrefract table=shifts.csv qc=qc.png > out.rsf")
    assert sfcrs.load("out.rsf").frame.vreplaced == pytest.approx(ROCK, rel=0.02)
    assert Path("shifts.csv").read_text().startswith("receiver,x,y,shift (ms)")


def test_the_flat_bed_under_the_hills_comes_out_flat_with_no_v0(sh):
    sh("sfcrsmodel model=weathered nx=241 nt=201 nh=121 > raw.rsf")
    done = sh("< raw.rsf sfcrsrefract table=shifts.csv qc=qc.png > line.rsf")
    done = done.stderr + sh("< line.rsf sfcrsprep agc=0.3 | sfcrs level=20 > stack.rsf").stderr
    assert "v0" not in done and "tstat" not in done
    window = sfcrs.load("stack.rsf").data[40:-40, 108:128]
    assert np.ptp(window.argmax(axis=1)) <= 1
    assert 0.004 * (108 + window.argmax(axis=1).mean()) == pytest.approx(0.47, abs=0.012)
    sh("< raw.rsf sfcrsstatics shifts=shifts.csv > again.rsf")
    assert sfcrs.load("again.rsf").traces == pytest.approx(sfcrs.load("line.rsf").traces, abs=0.02)
    sh.refuses("< line.rsf sfcrsrefract", "have had refraction")
    sh.refuses("< line.rsf sfcrsstatics shifts=shifts.csv", "already")
    sh("< line.rsf sfcrswrite tape=line.sgy")
    line, raw = sfcrs.crsread("line.sgy").line(), sfcrs.load("raw.rsf")
    assert line.frame.vreplaced == pytest.approx(2000, rel=0.03)
    assert line.elevations == pytest.approx(raw.elevations, abs=0.01)


def test_field_statics_are_applied_once(sh):
    line = shots.line()
    sfcrs.crswrite(replace(line, elevations=np.full((len(line.x), 2), 50.0)), "a.sgy")
    sh.refuses("sfcrsread tape=a.sgy | sfcrsrefract field=y", "hold no statics")
    with segyio.open("a.sgy", "r+", ignore_geometry=True) as file:
        scalar = file.header[0][69]
        datum = 20 * -scalar if scalar < 0 else 20
        for k in range(len(line.x)):
            file.header[k].update({99: -10, 101: -6, 53: datum, 57: datum, 215: 1})
    assert not sh(
        "sfcrsread tape=a.sgy tfile=h.rsf | sfcrsrefract field=y vreplace=2000 > out.rsf"
    ).stderr
    moved = sfcrs.load("out.rsf")
    assert moved.traces[:, 20:200] == pytest.approx(line.traces[:, 28:208], abs=1e-4)
    assert (moved.frame.corrected, moved.frame.vreplaced) == (20, 2000)
    sh.refuses("< out.rsf sfcrsrefract field=y", "have had")


def test_one_velocity_is_no_refractor():
    sx, gx = shots.spread()
    with pytest.raises(CrsError, match="no refractor"):
        sfcrs.crsrefract(Line.listed(shots.recorded([np.abs(gx - sx) / SOIL]), TIME, sx, gx))


@pytest.mark.parametrize("options", [{"vsoil": 0.7}, {"vsoil": 2500}, {"vreplace": 2}])
def test_velocities_in_another_unit_are_refused(options):
    with pytest.raises(CrsError, match="unit"):
        sfcrs.crsrefract(shots.line(), **options)


def test_a_constant_bias_of_the_samples_changes_little():
    line = shots.line(shots.causal, shots.spread())
    plain, biased = (
        sfcrs.crsrefract(replace(line, traces=line.traces + k)).delays for k in (0, 0.3)
    )
    assert biased == pytest.approx(plain, abs=5e-4)


@pytest.mark.parametrize("mark", [0, -999])
def test_a_time_that_says_no_pick_is_none(mark):
    line = shots.line(shots.causal, shots.spread())
    table, kept = sfcrs.crsbreaks(line).table, slice(1, None, 2)
    fewer = sfcrs.crsrefract(line, breaks=table[kept]).delays
    table[::2, 3] = mark
    assert np.array_equal(sfcrs.crsrefract(line, breaks=table).delays, fewer)


def test_what_cannot_show_the_soil_is_refused():
    line = shots.line(shots.causal, ends := shots.spread())
    with pytest.raises(CrsError, match="1 shots cannot tell"):
        sfcrs.crsrefract(replace(line, mask=ends[0] == ends[0][0]))
    with pytest.raises(CrsError, match="within the direct wave"):
        sfcrs.crsrefract(
            replace(line, traces=line.traces[:, 10:], time=replace(TIME, n=290, o=0.02))
        )


def test_a_head_wave_alone_is_picked():
    line = sfcrs.crsmodel(model="weathered", nx=161, nt=251, nh=121).line
    assert len(sfcrs.crsbreaks(replace(line, mask=line.h >= 50)).table) > 0.9 * np.sum(line.h >= 50)
