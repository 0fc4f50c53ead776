"""A line that is sampled far more finely than its band needs is searched at a longer interval."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
from exact import Plane
from sfcrs import Axis, Line

FINE, MIDPOINTS = Axis(801, 0.001), Axis(61, 12.5, 250.0)
EVENTS = Plane(500, 10), Plane(500, -15, amplitude=0.7)


@pytest.fixture(scope="module")
def line():
    x, h = MIDPOINTS.values[:, None], exact.OFFSETS.values
    clean = exact.traces(EVENTS, x - h, x + h, time=FINE)
    noise = 0.1 * np.random.default_rng(0).standard_normal(clean.shape)
    return Line.regular(clean + noise, FINE, exact.OFFSETS, MIDPOINTS)


@pytest.fixture(scope="module")
def result(line):
    return sfcrs.crs(line, v0=exact.V, period=0.04)


def test_attributes_and_stack_are_right_at_every_sample(result):
    x = MIDPOINTS.values
    truth = exact.traces(EVENTS, x, x, time=FINE)
    assert exact.decibels(result.stack.data[10:-10], truth[10:-10]) > 15
    at = np.rint(EVENTS[0].time(x, x) / FINE.d).astype(int)
    angle, knip = (result.cube[name][0, np.arange(len(x)), at][8:18] for name in ("angle", "knip"))
    assert angle == pytest.approx(10, abs=0.5)
    assert knip == pytest.approx(1 / EVENTS[0].distance(x[8:18]), rel=0.02)


def test_the_steps_give_what_the_flow_gives(line, result):
    cube = sfcrs.crsconflict(sfcrs.crsdip(sfcrs.crsvnmo(line, v0=exact.V, period=0.04)), line)
    cube = sfcrs.crssmooth(sfcrs.crsoptim(sfcrs.crssmooth(cube), line))
    assert cube.section().data == pytest.approx(result.cmp.data, abs=1e-6)
    assert sfcrs.crsstack(cube, line)["stack"] == pytest.approx(result.cube["stack"], abs=1e-5)


def test_the_stack_keeps_what_lies_above_the_searched_band(line, result):
    x, h = MIDPOINTS.values[:, None], exact.OFFSETS.values
    lag = FINE.values - EVENTS[0].time(x - h, x + h)[..., None]
    traces = exact.ricker(6 * lag).reshape(-1, FINE.n) + 1e-6
    stack = sfcrs.crsstack(result.cube, replace(line, traces=traces), adapt=False, fade=False)
    truth = exact.ricker(6 * (FINE.values - EVENTS[0].time(x, x)))
    assert exact.share(stack.section().data[8:18], truth[8:18]) > 0.6


def test_smoothing_leaves_each_event_its_share_of_the_stack(result):
    smooth, crossing = sfcrs.crssmooth(result.cube), np.s_[1, 28:33]
    assert exact.share(smooth["stack"][crossing], result.cube["stack"][crossing]) > 0.8
