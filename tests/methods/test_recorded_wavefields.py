"""First arrivals and ground roll stay out of the stack, and reflections stay in."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
from exact import Plane, share
from sfcrs import Axis, Line
from sfcrs.methods.prepare.breaks.mute import without_first_arrivals
from sfcrs.synthetic.surface_waves import first_times

FLAT = {"nx": 101, "nt": 301, "nh": 24, "noise": 0.3}


@pytest.fixture(scope="module")
def granite():
    """Reflections that are far weaker than the head wave, after the README's recipe."""
    model = sfcrs.crsmodel(model="granite", first=30)
    return sfcrs.crsprep(model.line, flo=15, fhi=60, agc=0.5)


def test_the_model_has_the_times_of_a_flat_refractor():
    earth = replace(sfcrs.crsmodel(model="granite")._earth, interfaces=(lambda x: 300 + 0 * x,))
    times = first_times(earth, np.array([100.0, 2000]), np.zeros((2, 2)), np.zeros((2, 2)))
    head = 2000 / 5400 + 600 * np.sqrt(1900.0**-2 - 5400.0**-2)
    assert times == pytest.approx(np.array([[100 / 1900, 2000 / 1900], [np.inf, head]]))


def test_a_fast_refraction_is_no_horizon(granite):
    ours, unmuted = (sfcrs.crs(granite, v0=1900, level=40, mute=mute) for mute in (None, False))
    truth = sfcrs.crsmodel(model="granite", level=40).zo.data
    zone, deep = np.s_[20:-20, :160], np.s_[20:-20, 160:]
    empty = np.abs(truth[zone]) < 1e-3
    false, before = (one.stack.data[zone][empty].std() for one in (ours, unmuted))
    assert false < 0.2 * before
    assert np.mean(ours.cube["trust"][0][zone][empty] > 0.8) < 0.005
    assert np.corrcoef(ours.stack.data[deep].ravel(), truth[deep].ravel())[0, 1] > 0.7
    assert ours.cube.settings.vmax.values[0] < 8000


def test_later_steps_mute_as_the_cube_says(granite):
    part = granite.regridded(1000, None, 41)
    for mute in None, False:
        result = sfcrs.crs(part, v0=1900, topography=False, mute=mute)
        assert np.array_equal(sfcrs.crsstack(result.cube, part)["stack"], result.cube["stack"])


@pytest.mark.parametrize("model", ["demo", "marine", "syncline", "layers", "valley"])
@pytest.mark.parametrize("noise", [0, 0.1, 1])
def test_a_line_of_reflections_is_not_muted(model, noise):
    line = sfcrs.crsmodel(model=model, nx=41, noise=noise).line
    assert without_first_arrivals(line, None) is line


@pytest.mark.parametrize("depth", [120, 200, 400])
@pytest.mark.parametrize("direct", [0, 0.2, 5])
def test_the_sea_floor_is_kept(depth, direct):
    floor = Plane(depth, v=1500)
    line = exact.line_of([floor], 0.02)
    wave = direct * exact.ricker(exact.TIME.values - 2 * line.h[:, None] / 1500)
    stack = sfcrs.crs(replace(line, traces=line.traces + wave), v0=1500, vmin=1400, vmax=1800).stack
    truth = exact.section_of([floor])
    assert share(stack.data, truth) == pytest.approx(1, abs=0.2)
    assert np.abs(stack.data[:, : int(depth / 3) - 12]).max() < 0.15


def test_reflections_ahead_of_the_ground_roll_are_kept():
    clean, rolling = (sfcrs.crs(sfcrs.crsmodel(**FLAT, roll=r).line, v0=1800) for r in (0, 8))
    assert rolling.cube.settings.mute
    assert share(rolling.stack.data[:, 130:], clean.stack.data[:, 130:]) > 0.85


def test_a_muted_line_is_not_muted_again():
    line = sfcrs.crsprep(sfcrs.crsmodel(**FLAT, first=8).line, vmute=1800, tmute=0.15)
    assert without_first_arrivals(line, None) is line


def test_the_mute_does_not_depend_on_the_order_of_traces_or_on_the_unit():
    line = sfcrs.crsmodel(model="granite", nx=61, nt=201).line
    order = np.random.default_rng(0).permutation(len(line.x))
    other = Line.listed(line.traces[order], line.time, *(line.ends[order].T / 1024))
    ours, theirs = (without_first_arrivals(one, None).traces for one in (line, other))
    assert 0.05 < np.mean(ours == 0) < 0.5
    assert theirs == pytest.approx(ours[order], abs=1e-4)


def test_first_arrivals_stay_out_of_a_survey():
    model = sfcrs.crsmodel(model="survey", nx=24, ny=24, nt=201, noise=0.3, first=10)
    ours, unmuted = (sfcrs.crs3(model.survey, v0=1800, mute=mute).cmp for mute in (None, False))
    assert ours.data[..., :50].std() < 0.25 * unmuted.data[..., :50].std()
    assert share(sfcrs.crs3(model.survey, v0=1800).stack.data, model.zo.data) > 0.7


def test_the_adaptive_aperture_does_not_draw_the_spread():
    """Shots are eight midpoints apart, so aliased ground roll adds up in some of the bins."""
    sx, offset = (
        one.ravel() for one in np.meshgrid(np.arange(31) * 40.0, np.arange(-60, 61) * 10.0)
    )
    beds, t = [Plane(z, amplitude=0.5) for z in range(400, 1300, 110)], exact.TIME.values
    roll = sum(
        2 * exact.ricker(0.5 * (t - np.abs(offset)[:, None] / v)) for v in (500, 650, 900, 2000)
    )
    traces = exact.traces(beds, sx, sx + offset) + roll + exact.noise(roll.shape, 0.1)
    line = Line.listed(traces, exact.TIME, sx, sx + offset).regridded(200, 5, 161)
    cube, truth = sfcrs.crs(line, v0=2000).cube, exact.section_of(beds, 0, Axis(161, 5.0, 200))
    ours, plain = (sfcrs.crsstack(cube, line, adapt=on).section().data for on in (True, False))
    assert exact.decibels(ours, truth) > exact.decibels(plain, truth) - 0.2
    assert np.abs(np.fft.rfft(ours[:160], axis=0)[20]).max() < 160 * 0.005


@pytest.mark.parametrize("seed", range(12))
def test_a_reflection_among_hills_is_not_muted(seed):
    random = np.random.default_rng(seed)
    depth, far, hills = random.uniform([300, 400, 0], [800, 2000, 40])
    event = random.choice([exact.Point(500, depth), Plane(depth, random.uniform(-15, 15))])
    offsets = np.linspace(random.choice([0, 50]), far, 16)
    x, h = (a.ravel() for a in np.meshgrid(exact.MIDPOINTS.values, offsets / 2, indexing="ij"))
    ground = hills * np.sin(np.c_[x - h, x + h] / 90)
    traces = exact.traces([event], x - h, x + h, *ground.T)
    traces += exact.noise(traces.shape, random.choice([1e-3, 0.1]))
    line = Line(traces, exact.TIME, x, h, exact.MIDPOINTS, elevations=ground)
    assert without_first_arrivals(line, None) is line
