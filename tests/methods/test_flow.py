"""The methods of the basic flow, against exact answers."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
from exact import MIDPOINTS, OFFSETS, TIME, Plane, Point, V, along
from sfcrs import Line

INNER = slice(15, -15)


def test_demo_attributes(demo, demo_result):
    angle, knip, kn = (np.percentile(e, 90) for e in exact.errors(demo_result.cube, demo.truth))
    assert angle < 0.6
    assert knip < 0.02
    assert kn < 0.12


def test_demo_stack_is_far_cleaner_than_the_cmp_stack(demo, demo_result):
    window = np.s_[15:-15, 60:]
    crs, cmp = (exact.decibels(s.data[window], demo.zo.data[window]) for s in demo_result[::2])
    assert crs > cmp + 11


def test_velocity_is_refined_between_trials():
    event = Plane(700, 20)
    cube = sfcrs.crsvnmo(exact.line_of([event], 0.02), vmin=1500, vmax=3000)
    assert along(cube["vnmo"][0], event) == pytest.approx(V / np.cos(np.radians(20)), rel=0.01)


def test_rounding_errors_of_a_clean_synthetic_do_not_set_the_velocities():
    hum = 1e-7 * exact.gathers([Plane(z, v=12000) for z in range(600, 4000, 500)], 0)
    line = Line.regular(exact.gathers([Plane(900)], 0) + hum, TIME, OFFSETS, MIDPOINTS)
    settings = sfcrs.crsvnmo(line).settings
    assert settings.vtrend.values == pytest.approx([V] * len(settings.vtrend.values), rel=0.1)
    assert max(settings.vmax.values) < 2 * V


@pytest.mark.parametrize("event", [Plane(700, 25), Plane(700, -25), Point(500, 800)])
def test_zero_offset_searches(event):
    cube = sfcrs.crsdip(sfcrs.crsvnmo(exact.line_of([event])), v0=V)
    found = {name: along(cube[name][0], event)[INNER] for name in ("angle", "knip", "kn")}
    true = event.attributes(MIDPOINTS.values[INNER])
    assert found["angle"] == pytest.approx(true["angle"], abs=0.7)
    assert found["knip"] == pytest.approx(true["knip"], rel=0.1)
    assert found["kn"] == pytest.approx(true["kn"], abs=0.15 * true["knip"].mean())


@pytest.mark.parametrize("method", ["newton", "simplex"])
def test_optimisation_mends_a_poor_start(method):
    event = Plane(800, 10)
    cube = exact.cube_of([event])
    poor = {"angle": cube["angle"] + 1.5, "knip": cube["knip"] * 1.05, "kn": cube["kn"] + 2e-4}
    cube = sfcrs.crsoptim(
        replace(cube, panels=cube.panels | poor), exact.line_of([event]), method=method
    )
    true = event.attributes(MIDPOINTS.values[INNER])
    assert along(cube["angle"][0], event)[INNER] == pytest.approx(10, abs=0.25)
    assert along(cube["knip"][0], event)[INNER] == pytest.approx(true["knip"], rel=0.01)


def test_stack_keeps_the_wavelet_at_long_offsets():
    events = [Plane(400, 8)]
    line = exact.line_of(events, 1e-4)
    stack = sfcrs.crsstack(exact.cube_of(events), line, maxoffset=2000).section()
    assert exact.decibels(stack.data, exact.section_of(events)) > 24


def test_amplitude_does_not_depend_on_fold_or_mutes():
    events = [Plane(700, -5)]
    data = exact.gathers(events, 1e-4)
    data[:50, ::2] = data[30:34] = 0
    data[50:, 6:, :250] = 0
    stack = sfcrs.crsstack(exact.cube_of(events), Line.regular(data, TIME, OFFSETS, MIDPOINTS))
    assert exact.decibels(stack.section().data, exact.section_of(events)) > 30


def test_stack_follows_a_windowed_cube():
    events = [Plane(700, 5)]
    cube, time = exact.cube_of(events), sfcrs.Axis(100, 0.008, 0.404)
    part = replace(cube, panels={n: p[..., 101:301:2] for n, p in cube.panels.items()}, time=time)
    stack = sfcrs.crsstack(part, exact.line_of(events, 1e-4)).section()
    assert exact.decibels(stack.data, exact.section_of(events)[:, 101:301:2]) > 28


@pytest.mark.parametrize("dip", [0, 8])
def test_a_fault_stays_a_fault(dip):
    sides, end = (Plane(800, dip), Plane(800 + V / exact.FREQUENCY / 2, dip)), 50
    data = np.concatenate(
        [exact.gathers(sides[:1], 0.3)[: end + 1], exact.gathers(sides[1:], 0.3)[end + 1 :]]
    )
    result = sfcrs.crs(Line.regular(data, TIME, OFFSETS, MIDPOINTS), v0=V)
    for side, own, beyond in zip(
        sides, (np.s_[10 : end + 1], np.s_[end + 1 : -10]), (end + 2, end - 1), strict=True
    ):
        around = np.array([along(np.roll(result.stack.data, -k, 1), side) for k in range(-3, 4)])
        assert np.abs(around.argmax(axis=0) - 3)[own].max() <= 1
        assert along(result.cube["angle"][0], side)[own] == pytest.approx(dip, abs=1)
        assert around.max(axis=0)[beyond] < 0.5
        assert around.max(axis=0)[own].min() > 0.4


def test_noise_makes_no_dipping_streaks():
    line = exact.line_of([Plane(500), Plane(1100)], 1.0)
    result = sfcrs.crs(line, v0=V)
    assert np.percentile(np.abs(result.cube["angle"][0, :, 150:250]), 99) < 2


def test_smoothing_removes_outliers_and_keeps_crossing_events_apart():
    events, random = [Plane(800, 3), Plane(900, -27)], np.random.default_rng(0)
    true = exact.cube_of(events)
    one = {name: panel[:1].copy() for name, panel in true.panels.items()}
    one["angle"] += random.normal(0, 0.7, one["angle"].shape).astype("f4")
    wild = random.random(one["angle"].shape) < 0.1
    one["angle"][wild] = random.uniform(-60, 60, wild.sum())
    smooth = sfcrs.crssmooth(replace(true, panels=one))
    for event in events:
        off = np.abs(along(smooth["angle"][0] - true["angle"][0], event))
        assert np.percentile(off, 90) < 0.35
        assert not np.any((off > 2) & (off < 28))


def test_derived_attributes():
    event = Plane(800, 30)
    cube, r = exact.cube_of([event]), event.distance(MIDPOINTS.values)
    expected = {
        "rnip": r,
        "vnmo": V / np.cos(np.pi / 6),
        "fresnel": np.sqrt(V * 0.04 * r / 2) / np.cos(np.pi / 6),
        "spreading": np.sqrt(2 * r / V),
    }
    for name, values in expected.items():
        assert along(sfcrs.crsattr(cube, name=name).data, event) == pytest.approx(values, rel=5e-3)
    masked = sfcrs.crsattr(cube, name="angle", mincoh=0.5, null=-99).data
    assert np.array_equal(masked, np.where(cube["coh"][0] > 0, 30, -99))


def test_an_estimated_v0_is_announced_and_hardly_matters(small, caplog):
    guessed, told = sfcrs.crs(small.line), sfcrs.crs(small.line, v0=1800)
    assert "is an estimate" in caplog.text
    assert exact.decibels(guessed.stack.data[:, 60:], told.stack.data[:, 60:]) > 25


def test_an_argument_of_the_wrong_type_is_named(small):
    with pytest.raises(
        sfcrs.CrsError, match="needs a Cube or Cube3 as its cube, and was given a Line"
    ):
        sfcrs.crsstack(small.line, small.truth)
    with pytest.raises(sfcrs.CrsError, match="needs a Line or Section"):
        sfcrs.crsprep(small.line.traces)


def test_the_velocity_range_is_found_in_noise_twice_as_strong_as_the_signal(caplog):
    settings = sfcrs.crsvnmo(sfcrs.crsmodel(noise=2).line).settings
    assert "no clear reflections" not in caplog.text
    assert settings.vtrend([0.7, 1.6]) == pytest.approx([2000, 2250], rel=0.06)


@pytest.mark.parametrize("seed", [1, 2])
def test_noise_that_neighbouring_gathers_share_does_not_set_the_velocities(caplog, seed):
    clean = sfcrs.crsmodel(noise=0).line
    noise = sfcrs.crsmodel(noise=2, seed=seed).line.traces - clean.traces
    shared = (noise + np.roll(noise, clean.offsets.n, axis=0)) / np.sqrt(2)
    settings = sfcrs.crsvnmo(replace(clean, traces=clean.traces + shared)).settings
    assert "compete" not in caplog.text
    assert settings.vtrend([0.7, 1.6]) == pytest.approx([2000, 2250], rel=0.06)
