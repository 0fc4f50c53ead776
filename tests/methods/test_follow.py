"""Events that no single gather shows."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
from exact import Plane, along, decibels
from sfcrs import Axis, Line

LONG = Axis(201, 12.5)
EVENTS = [Plane(600, v=1800), Plane(1000, 8, 1250, amplitude=-1, v=2100)]


@pytest.fixture(scope="module")
def faint():
    return exact.line_of(EVENTS, 3.5, midpoints=LONG)


@pytest.fixture(scope="module")
def followed(faint):
    return sfcrs.crs(faint, v0=1800)


def test_the_stack_comes_close_to_that_of_the_true_attributes(faint, followed):
    truth, inner = exact.section_of(EVENTS, 0, LONG), np.s_[20:-20, 75:]
    searched = sfcrs.crs(faint, v0=1800, follow=False)
    ours, plain = (decibels(one.stack.data[inner], truth[inner]) for one in (followed, searched))
    assert ours > max(plain + 2, 5)
    velocity = sfcrs.crsattr(followed.cube, name="vnmo").data
    for event in EVENTS:
        angle = np.degrees(np.arcsin(np.sin(np.radians(event.dip)) * 1800 / event.v))
        assert np.median(np.abs(along(followed.cube["angle"][0], event, 0, LONG) - angle)) < 0.5
        assert np.median(along(velocity, event, 0, LONG)) == pytest.approx(event.v, rel=0.025)


def test_the_pilot_scan_follows_them_too(followed):
    assert followed.cube.settings.vtrend(np.array([0.67, 0.95])) == pytest.approx(
        [1800, 2100], rel=0.06
    )


@pytest.mark.parametrize("seed", range(4))
def test_nothing_is_followed_through_noise(seed):
    line = exact.line_of([Plane(700)], 0.3, midpoints=LONG)
    cube = sfcrs.crs(line, v0=2000, follow=False).cube
    noise = replace(line, traces=exact.noise(line.traces.shape, 1.0, seed))
    assert np.array_equal(sfcrs.crsfollow(cube, noise)["angle"], cube["angle"])


def test_a_wave_at_the_near_offsets_alone_is_not_followed():
    gathers = (
        exact.gathers([Plane(1000)], 0, midpoints=LONG) * (exact.OFFSETS.values < 150)[:, None]
    )
    line = exact.line_of([Plane(500)], 1.5, midpoints=LONG)
    cube = sfcrs.crs(line, v0=2000, follow=False).cube
    other = Line.regular(
        gathers + line.traces.reshape(gathers.shape), exact.TIME, exact.OFFSETS, LONG
    )
    assert np.array_equal(sfcrs.crsfollow(cube, other)["coh"][..., 200:], cube["coh"][..., 200:])


def test_the_ranges_hold(faint):
    cube = sfcrs.crs(faint, v0=1800, amin=-3, amax=3, vmin=1900, vmax=2500).cube
    assert np.abs(cube["angle"]).max() <= 3.001
    assert sfcrs.crsattr(cube, name="vnmo").data.min() > 1890


def test_the_result_does_not_depend_on_the_cut_or_on_the_order(sent):
    line = exact.line_of(EVENTS[:1], 3.0, midpoints=Axis(401, 12.5))
    cube = sfcrs.crs(line, v0=1800, follow=False).cube
    whole, order = sfcrs.crsfollow(cube, line), np.random.default_rng(0).permutation(len(line.x))
    assert not np.array_equal(whole["knip"], cube["knip"])
    with sfcrs.limits(ompnth=1, block=37), sent():
        other = Line(line.traces[order], line.time, line.x[order], line.h[order], line.midpoints)
        assert np.array_equal(sfcrs.crsfollow(cube, other)["knip"], whole["knip"])


def test_the_pipe_has_the_same_step(sh, faint, followed):
    sfcrs.save(faint, "line.rsf")
    sh(
        "< line.rsf sfcrsvnmo v0=1800 | sfcrsdip | sfcrsconflict data=line.rsf | sfcrssmooth | "
        "sfcrsoptim data=line.rsf | sfcrssmooth | sfcrsfollow data=line.rsf | "
        "sfcrsstack data=line.rsf > stack.rsf"
    )
    assert sfcrs.load("stack.rsf").data == pytest.approx(followed.stack.data, abs=1e-5)
