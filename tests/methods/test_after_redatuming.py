"""Every step on a redatumed cube, against exact traveltimes."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from test_topography import INNER, X, assert_attributes, line_on, rough

import exact
import sfcrs
from exact import TIME, Plane, Point, V, along
from sfcrs import CrsError, Datum

EVENTS = [Plane(400, -8), Plane(800, 20)]
WINDOW = np.s_[INNER, 60:]
LEVELS = {
    "above": {"level": 250},
    "below": {"level": -120},
    "replaced": {"level": 250, "vreplace": 3000},
    "spread": {"level": 250, "spread": True},
}


def decibels(cube, other):
    return exact.decibels(cube.section().data[WINDOW], other.section().data[WINDOW])


def against_truth(cube, level):
    return exact.decibels(cube.section().data[WINDOW], exact.section_of(EVENTS, level)[WINDOW])


def on_datum(line, **options):
    scan = sfcrs.crsvnmo(line, **{"v0": V, "datum": sfcrs.crsdatum(line)} | options)
    best = sfcrs.crsoptim(sfcrs.crssmooth(sfcrs.crsdip(scan)), line)
    return sfcrs.crsstack(sfcrs.crssmooth(best), line)


@pytest.fixture(scope="module")
def line():
    return line_on(rough, EVENTS, rms=0.2)


@pytest.fixture(scope="module")
def floating(line):
    return on_datum(line)


@pytest.fixture(scope="module")
def high(floating):
    return sfcrs.crsredatum(floating, level=250)


@pytest.mark.parametrize("how", LEVELS)
def test_the_stack_comes_again(line, floating, how):
    cube = sfcrs.crsredatum(floating, **LEVELS[how])
    again = sfcrs.crsstack(cube, line)
    assert decibels(again, cube) > 22
    assert (again.section().level, again.v0) == (LEVELS[how]["level"], cube.v0)
    assert decibels(sfcrs.crsstack(again, line), cube) > 20


def test_a_v0_that_varies_along_the_line(line):
    floating = on_datum(line, v0=[[0, 1800], [1250, 2200]])
    for vreplace in None, 2600:
        cube = sfcrs.crsredatum(floating, level=150, vreplace=vreplace)
        assert np.array_equal(cube.floating.v0, floating.surface.v0)
        assert decibels(sfcrs.crsstack(cube, line), cube) > 22


def test_v0_given_again_changes_nothing(line, floating):
    cube = sfcrs.crsredatum(floating, **LEVELS["replaced"])
    for v0 in V, 3000:
        assert decibels(sfcrs.crsstack(cube, line, v0=v0), cube) > 22
    told, untold = (sfcrs.crsstack(sfcrs.crssmooth(cube, v0=v0), line) for v0 in (V, None))
    assert decibels(told, untold) > 20


def test_optimisation_mends_the_attributes_on_the_level(line, high):
    poor = replace(high, panels=high.panels | {"angle": high["angle"] + 1})
    mended = sfcrs.crsoptim(poor, line)
    assert_attributes(mended, EVENTS[1], 250, 0.3, 0.015, 0.1)
    assert decibels(mended, high) > 100


def test_a_crossing_event_is_found_from_the_level():
    events = [Plane(700, 3), Plane(780, -25)]
    line = line_on(rough, events)
    cube = sfcrs.crsconflict(sfcrs.crs(line, v0=V, level=150, nevents=1).cube, line)
    stack = sfcrs.crsstack(cube, line).section().data
    assert (along(cube["coh"][1], events[0], 150) > 0).sum() > 5
    assert exact.decibels(stack[WINDOW], exact.section_of(events, 150)[WINDOW]) > 14


@pytest.mark.parametrize("how", ["above", "replaced"])
def test_enhanced_gathers(line, floating, how):
    cube = sfcrs.crsredatum(floating, **LEVELS[how])
    near = (np.abs(line.x - 625) < 350) & (np.abs(line.h) < 250)
    clean = line_on(rough, EVENTS, rms=0).traces[near]
    assert exact.decibels(sfcrs.crsenhance(cube, line).traces[near], clean) > 12
    regular, expected = (sfcrs.crsenhance(one, line, nh=4) for one in (cube, floating))
    assert np.array_equal(regular.elevations, expected.elevations)


def test_a_second_redatuming_starts_from_the_floating_datum(line, floating):
    first = sfcrs.crsredatum(floating, level=100, vreplace=2500)
    for given, meant in ({}, 2500), ({"vreplace": V}, V):
        second = sfcrs.crsredatum(first, level=200, **given)
        assert decibels(second, sfcrs.crsredatum(floating, level=200, vreplace=meant)) > 25
    assert against_truth(sfcrs.crsstack(second, line), 200) > 15


def test_steps_that_read_no_traces_stay_on_the_level(line, high):
    smoothed = sfcrs.crssmooth(high)
    assert_attributes(smoothed, EVENTS[1], 250, 0.3, 0.015, 0.1)
    for cube in smoothed, sfcrs.crsdiffr(high, reflections=True), sfcrs.crsdip(high):
        assert against_truth(sfcrs.crsstack(cube, line), 250) > 15
    spectrum = sfcrs.crsspectrum(high, at=625)
    it = round(EVENTS[1].time(625, 625, 250, 250) / TIME.d)
    assert spectrum.values.values[spectrum.data[0, :, it].argmax()] == pytest.approx(20, abs=1)


def test_a_diffraction_migrates_to_its_place_below_the_level():
    cube = sfcrs.crs(line_on(rough, [Point(625, 600)]), v0=V, level=200).cube
    image = np.abs(sfcrs.crsmig(sfcrs.crsdiffr(cube)).image.data)
    assert np.unravel_index(image.argmax(), image.shape) == pytest.approx((50, 200), abs=2)


def test_a_line_without_elevations():
    line = exact.line_of(EVENTS)
    cube = sfcrs.crsredatum(sfcrs.crs(line, v0=V).cube, level=150)
    assert against_truth(sfcrs.crsstack(cube, line), 150) > 15


def test_ranges_and_measures_go_along(line, floating):
    ramp = np.broadcast_to(TIME.values, floating["coh"][:1].shape)
    panels = {"trust": ramp / 2, "aperture": 100 * ramp, "vmin": 1500 + ramp, "amax": 30 + 0 * ramp}
    cube = replace(floating, panels=floating.panels | panels)
    cube = sfcrs.crsredatum(cube, level=100, vreplace=3000)
    before = TIME.values[200] - 2 * (100 - floating["datum"][0, :, 0]) / 3000
    assert cube["trust"][0, :, 200] == pytest.approx(before / 2, abs=1e-4)
    assert cube["amax"] == pytest.approx(np.degrees(np.arcsin(0.75)))
    back = sfcrs.crsoptim(cube, line, passes=0)
    for name in panels:
        assert back[name][0, :, 60:-5] == pytest.approx(cube[name][0, :, 60:-5], rel=1e-4)


def test_a_cube_of_the_first_release_is_restacked_with_a_warning(line, high, caplog):
    old = replace(
        high,
        panels={name: panel for name, panel in high.panels.items() if name != "floating"},
        settings=replace(high.settings, redatumed=None, vfloating=None),
    )
    for cube, level in (old, 250), (sfcrs.crsredatum(old, level=100), 100):
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            assert against_truth(sfcrs.crsstack(cube, line), level) > 15
        assert "does not record its floating datum" in caplog.text


def test_a_cube_that_was_searched_on_a_flat_datum_stays_there(line, caplog):
    cube = on_datum(line, datum=Datum(20 + 0 * X, 0 * X, 0 * X, rough(X), exact.MIDPOINTS))
    assert cube.floating is None
    assert "floating datum" not in caplog.text


def test_a_cube_that_was_built_on_a_flat_datum_stays_there(line, caplog):
    cube = exact.cube_of(EVENTS, 20)
    cube = replace(cube, panels=cube.panels | {"datum": 20 + 0 * cube["coh"][:1]})
    assert against_truth(sfcrs.crsstack(sfcrs.crsstack(cube, line), line), 20) > 15
    assert "floating datum" not in caplog.text


@pytest.mark.parametrize("lost", ["datum", "floating"])
def test_a_cube_that_lost_a_datum_is_refused(line, high, lost):
    panels = {name: panel for name, panel in high.panels.items() if name != lost}
    with pytest.raises(CrsError, match="give the whole cube"):
        sfcrs.crsstack(replace(high, panels=panels), line)


def test_blocks_change_nothing(line, high):
    whole = sfcrs.crsstack(high, line)
    with sfcrs.limits(block=7):
        cut = sfcrs.crsstack(high, line)
    assert all(np.array_equal(cut[name], whole[name]) for name in whole.panels)


def test_the_way_back_travels_in_files(sh, line):
    sfcrs.save(line, "line.rsf")
    sh("< line.rsf sfcrs v0=2000 level=200 vreplace=2800 spread=y cube=cube.rsf > stack.rsf")
    sh("< cube.rsf sfcrsstack data=line.rsf ascube=y | sfcrsstack data=line.rsf > again.rsf")
    stack, again = sfcrs.load("stack.rsf"), sfcrs.load("again.rsf")
    assert again.level == 200
    assert exact.decibels(again.data[WINDOW], stack.data[WINDOW]) > 20
