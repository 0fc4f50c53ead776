"""Time migration with a given velocity, after the stack and before it, and normal moveout."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
from exact import MIDPOINTS, OFFSETS, TIME, Plane, Point, V, decibels, ricker
from sfcrs import Axis, CrsError, Line, Section, crsmig, crsnmo

WIDE, MIDDLE = Axis(201, 12.5, -625), slice(75, 126)


def image_of(plane, level=0.0):
    """The middle of a plane's true image."""
    dip = np.radians(plane.dip)
    times = 2 * (plane.z + level + (WIDE.values[MIDDLE, None] - 625) * np.tan(dip)) / V
    return ricker((TIME.values - times) * np.cos(dip))


def among_hills(events):
    x, h = (a.ravel() for a in np.meshgrid(WIDE.values, OFFSETS.values[:12], indexing="ij"))
    ground = 20 + 25 * np.sin(np.c_[x - h, x + h] / 130)
    return Line(exact.traces(events, x - h, x + h, *ground.T), TIME, x, h, WIDE, elevations=ground)


@pytest.mark.parametrize("dip", [0, 25, -25])
def test_a_plane_gets_its_place_phase_and_amplitude_from_a_section_and_from_a_line(dip):
    plane = Plane(700, dip)
    section = Section(exact.section_of([plane], midpoints=WIDE), TIME, WIDE)
    line = exact.line_of([plane], 1e-3, Axis(8, 25.0, 25.0), WIDE)
    for data in section, line:
        image = crsmig(data, vrms=V).image
        assert image.frame.migrated
        assert decibels(image.data[MIDDLE], image_of(plane)) > 18


def test_a_line_is_migrated_from_its_hills():
    line = among_hills([plane := Plane(700, 15)])
    image = crsmig(line, vrms=V).image
    assert image.level == pytest.approx(45, abs=0.01)
    assert decibels(image.data[MIDDLE], image_of(plane, 45)) > 13
    flat = crsmig(replace(line, elevations=None), vrms=V).image
    assert decibels(flat.data[MIDDLE], image_of(plane, 20)) < 3


@pytest.mark.parametrize(("speed", "curve"), [(0.95 * V, -1), (V, 0), (1.05 * V, 1)])
def test_gathers_show_a_wrong_velocity_and_the_image_forgives_it(speed, curve):
    line = exact.line_of([plane := Plane(900)], 1e-3, midpoints=WIDE)
    image, _, gathers = crsmig(line, vrms=speed, nh=6)
    peaks = gathers.traces[600:606].argmax(axis=1)
    assert np.sign(peaks[-1] - peaks[0]) == curve
    assert decibels(image.data[MIDDLE], image_of(plane)) > 15
    plain = crsmig(line, vrms=speed, nh=6, flatten=False).image
    assert (decibels(plain.data[MIDDLE], image_of(plane)) < 8) == bool(curve)


def test_a_diffractor_focuses_at_its_apex():
    image = crsmig(exact.line_of([Point(625, 600)], 1e-3), vrms=V).image.data
    energy = image**2
    assert energy[47:54, 140:161].sum() > 0.85 * energy.sum()


def test_a_narrow_aperture_keeps_a_dipping_plane_and_less_noise():
    line = exact.line_of([plane := Plane(800, 20)], 1.5, midpoints=WIDE)
    cube = sfcrs.crs(line, v0=V).cube
    wide, narrow = (
        decibels(
            crsmig(cube, line, narrow=on).image.data[MIDDLE, 150:260], image_of(plane)[:, 150:260]
        )
        for on in (False, True)
    )
    assert narrow > wide + 2


def test_threads_and_blocks_change_nothing():
    line = exact.line_of([Plane(500, 10), Point(600, 700)], offsets=Axis(5, 50.0))
    for data in line, Section(line.traces[::5], TIME, MIDPOINTS):
        first = crsmig(data, vrms={0: 1800, 1: 2200}).image.data
        with sfcrs.limits(ompnth=1, block=7):
            assert np.array_equal(crsmig(data, vrms={0: 1800, 1: 2200}).image.data, first)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "only a cube brings a velocity"),
        ({"vrms": 2.0}, "unit"),
        ({"vrms": -V}, "above 0"),
        ({"vrms": V, "narrow": True}, "needs a cube"),
        ({"vrms": V, "imaging": "map"}, "imaging=map"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, cause):
    with pytest.raises(CrsError, match=cause):
        crsmig(exact.line_of([Plane(500)]), **options)


def test_moveout_is_removed_and_its_stretch_muted():
    line = exact.line_of([Plane(400), Plane(1000)], 0)
    flat = crsnmo(line, velocity=V)
    stretch = np.hypot(1, line.h / 400)
    assert flat.traces[:, 250] == pytest.approx(1, abs=0.02)
    assert flat.traces[stretch < 1.4, 100] == pytest.approx(1, abs=0.02)
    assert not flat.traces[stretch > 1.5, 100].any()
    with pytest.raises(CrsError, match="no moveout left"):
        sfcrs.crs(flat)


def test_moveout_among_hills_ends_on_one_level():
    flat = crsnmo(among_hills([Plane(755)]), velocity=V)
    assert flat.frame.level == pytest.approx(45, abs=0.01)
    assert (flat.traces.argmax(axis=1) == 200).all()


def test_the_commands(sh):
    sh("sfcrsmodel model=layers nx=61 nt=301 > line.rsf")
    sh("< line.rsf sfcrs v0=1800 cube=cube.rsf cmp=cmp.rsf > stack.rsf")
    sh("< cube.rsf sfcrsvelocity > v.rsf")
    sh("< cube.rsf sfcrsmig > a.rsf && < stack.rsf sfcrsmig vrms=v.rsf > b.rsf")
    sh("< cube.rsf sfcrsmig data=line.rsf > c.rsf")
    sh("< line.rsf sfcrsmig vrms=v.rsf gathers=gathers.rsf > d.rsf")
    a, b, c, d, cmp, stack = (sfcrs.load(f"{n}.rsf").data for n in (*"abcd", "cmp", "stack"))
    assert min(decibels(a, b), decibels(c, d)) > 40
    assert np.corrcoef(cmp.ravel(), stack.ravel())[0, 1] > 0.5
    sh("< line.rsf sfcrsnmo velocity=v.rsf > flat.rsf && < flat.rsf sfcrsplot > flat.png")
    sh.refuses("< flat.rsf sfcrs", "no moveout left")
    sh.refuses("< gathers.rsf sfcrs", "migrated already")
    sh.refuses("< stack.rsf sfcrsmig vrms=v.rsf gathers=g.rsf", "needs prestack traces")
