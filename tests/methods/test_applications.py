"""Migration, diffractions, enhanced gathers and the non-hyperbolic operator."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
import twins
from exact import MIDPOINTS, OFFSETS, TIME, Plane, Point, V, along
from sfcrs import Axis, Line

X, WIDE = MIDPOINTS.values, Axis(201, 12.5, -625)


@pytest.mark.parametrize("imaging", ["kirchhoff", "map"])
@pytest.mark.parametrize("dip", [0, 25, -25])
def test_a_plane_migrates_to_its_place_and_dip_with_its_phase(dip, imaging):
    cube = exact.cube_of([Plane(700, dip)], midpoints=WIDE)
    image, velocity = sfcrs.crsmig(cube, imaging=imaging)
    part, slope = slice(75, 126), np.tan(np.radians(dip))
    times = 2 * (700 + (WIDE.values[part, None] - 625) * slope) / V
    expected = exact.ricker((TIME.values - times) * np.cos(np.radians(dip)))
    assert exact.decibels(image.data[part], expected) > 16
    assert velocity.data[part][expected > 0.5] == pytest.approx(V, rel=0.01)


@pytest.mark.parametrize("imaging", ["kirchhoff", "map"])
def test_a_bow_tie_unfolds_and_has_a_gap_with_one_event(imaging):
    model = sfcrs.crsmodel(model="syncline")
    x = model.zo.midpoints.values
    floor = np.arange(len(x)), np.rint(225 + 82.5 * np.exp(-(((x - 1500) / 480) ** 2))).astype(int)
    true = sfcrs.crsmig(model.truth, imaging=imaging).image.data

    def peaks(image):
        return np.max([image[floor[0], floor[1] + k][154:172] for k in range(-2, 3)], axis=0)

    cubes = [sfcrs.crs(model.line, v0=V, nevents=n).cube for n in (1, 3)]
    one, three = (sfcrs.crsmig(cube, imaging=imaging).image.data for cube in cubes)
    kept = [(peaks(image) / peaks(true)).min() for image in (one, three)]
    assert kept[0] < 0.6 < 0.75 < kept[1]
    assert np.abs(three[110:131, 270:290]).max() < 0.15  # where the branches crossed
    assert 300 + three[120, 300:316].argmax() == pytest.approx(307.5, abs=1.5)


@pytest.fixture(scope="module")
def hidden():
    events = Plane(900, amplitude=3), Point(200, 790)
    return events, sfcrs.crs(exact.line_of(events, 0.3), v0=V, operator="ncrs").cube


def test_a_diffraction_survives_under_a_reflection_three_times_as_strong(hidden):
    (plane, point), cube = hidden
    points, rest = (sfcrs.crsdiffr(cube, reflections=r).section().data for r in (False, True))
    assert points + rest == pytest.approx(cube.section().data, abs=1e-5)
    assert exact.share(points[44:57], exact.section_of([point])[44:57]) > 0.6
    assert abs(exact.share(points, exact.section_of([plane]))) < 0.03
    assert exact.share(rest, exact.section_of([plane])) > 0.95


@pytest.mark.parametrize("imaging", ["kirchhoff", "map"])
def test_a_diffraction_focuses_whatever_the_blocks(hidden, imaging):
    points = sfcrs.crsdiffr(hidden[1])
    image = sfcrs.crsmig(points, imaging=imaging).image.data
    assert np.unravel_index(np.abs(image).argmax(), image.shape) == pytest.approx((16, 197), abs=2)
    with sfcrs.limits(block=7):
        assert np.array_equal(sfcrs.crsmig(points, imaging=imaging).image.data, image)


@pytest.mark.parametrize("rough", [0, 40])
def test_ncrs_is_exact_for_a_diffractor(rough):
    point, (x, h) = (
        Point(500, 500),
        (a.ravel() for a in np.meshgrid(X, OFFSETS.values, indexing="ij")),
    )
    ground = rough * np.sin(np.c_[x - h, x + h] / 90)
    traces = exact.traces([point], x - h, x + h, *ground.T) + exact.noise((len(x), TIME.n), 1e-3)
    line, cube = Line(traces, TIME, x, h, MIDPOINTS, elevations=ground), exact.cube_of([point])
    cube = replace(cube, panels=cube.panels | {"datum": np.zeros((1, 101, TIME.n))})
    wide = {"aperture": 500, "maxoffset": 3000}
    bent, plain = (sfcrs.crsoptim(cube, line, operator=o, **wide) for o in ("ncrs", "crs"))
    assert (bent.settings.operator, plain.settings.operator) == ("ncrs", "crs")
    assert along(bent["coh"][0], point).min() > 0.99
    for name, true in point.attributes(X).items():
        assert along(bent[name][0], point) == pytest.approx(
            true, rel=0.015, abs=0.1 * (name == "angle")
        )
    better, worse = (
        exact.decibels(sfcrs.crsstack(c, line).section().data, exact.section_of([point]))
        for c in (bent, plain)
    )
    assert better > max(22, worse + 8)


def test_ncrs_recovers_from_a_poor_start():
    point = Point(500, 500)
    cube = exact.cube_of([point])
    poor = {"angle": cube["angle"] + 1, "knip": cube["knip"] * 1.03, "kn": cube["kn"] * 0.95}
    cube = sfcrs.crsoptim(
        replace(cube, panels=cube.panels | poor),
        exact.line_of([point], 0.01),
        operator="ncrs",
        aperture=400,
    )
    assert np.median(along(cube["coh"][0], point)) > 0.99


EVENTS = [Plane(500), Plane(850, 3), Plane(950, -27)]
TREND = np.linspace(1, 0.4, OFFSETS.n)[:, None]


@pytest.fixture(scope="module")
def gappy():
    clean = exact.gathers(EVENTS, 0) * TREND
    data = (clean + exact.noise(clean.shape, 0.15)) * (
        np.random.default_rng(0).random((101, 20, 1)) > 0.3
    )
    data[60:64] = 0
    line = Line.regular(data, TIME, OFFSETS, MIDPOINTS)
    return clean, line, sfcrs.crs(line, v0=V).cube


def test_enhanced_gathers_keep_moveout_all_events_and_the_amplitude_trend(gappy):
    clean, line, cube = gappy
    found = sfcrs.crsenhance(cube, line).traces.reshape(clean.shape)
    assert exact.decibels(found[10:-10, :, 100:], clean[10:-10, :, 100:]) > 10
    assert exact.decibels(found[60:64, :, 100:], clean[60:64, :, 100:]) > 8
    for event in EVENTS:
        alone = exact.gathers([event], 0)[10:-10]
        others = clean[10:-10] - alone * TREND
        kept = [exact.share(found[10:-10, k] - others[:, k], alone[:, k]) for k in range(OFFSETS.n)]
        assert kept == pytest.approx(TREND[:, 0], rel=0.1)


def test_a_partial_stack_against_its_twin():
    line = exact.line_of([Plane(600, 10)], 0.5)
    found = sfcrs.crsenhance(
        exact.cube_of([Plane(600, 10)]), line, aperture=100, share=1, hwidth=80
    )
    times = Plane(600, 10).time(line.x - line.h, line.x + line.h) / TIME.d
    weights = twins.taper(line.x - 625, 100, 0.4) * twins.taper(line.h - 250, 80, 0.4)
    row, lags = 50 * 20 + 9, np.arange(-3, 4)
    mean = (
        weights
        @ twins.windows(line.traces, times, lags + round(times[row]) - times[row])
        / weights.sum()
    )
    assert found.traces[row, round(times[row]) + lags] == pytest.approx(mean, abs=0.06)


def test_a_regular_geometry_and_dead_traces_through_the_command(sh, gappy):
    clean, line, cube = gappy
    sfcrs.save(replace(line, offsets=None, mask=line.peaks > 0), "list.rsf")
    sfcrs.save(cube, "cube.rsf")
    sh("< cube.rsf sfcrsenhance data=list.rsf > same.rsf")
    sh("< cube.rsf sfcrsenhance data=list.rsf x0=250 dx=25 nx=20 h0=50 dh=50 nh=8 > new.rsf")
    same, new = sfcrs.load("same.rsf"), sfcrs.load("new.rsf")
    assert len(same.order) == 2020
    assert np.array_equal([same.x, same.h], [line.x, line.h])
    assert (
        exact.decibels(new.traces.reshape(20, 8, -1)[..., 100:], clean[20:60:2, 1:16:2, 100:]) > 10
    )


def test_noise_makes_no_event_longer_than_the_aperture():
    line = Line.regular(exact.noise((101, 20, TIME.n), 1), TIME, OFFSETS, MIDPOINTS)
    cube = sfcrs.crs(line, v0=V, vmin=1500, vmax=3000, vtrend=2000, aperture=100).cube
    section = sfcrs.crsenhance(cube, line).traces.reshape(101, 20, -1)[..., 100:300]
    alike = [np.corrcoef(section[lag:].ravel(), section[:-lag].ravel())[0, 1] for lag in (2, 12)]
    assert alike[0] > 0.6 > 0.05 > abs(alike[1])


def test_folded_beds_do_not_pass_for_diffractions():
    cube = sfcrs.crs(sfcrs.crsmodel(model="faulted", noise=0.3).line, v0=1700).cube
    points, gentle = sfcrs.crsdiffr(cube), np.s_[..., 75:400]
    beds = (points["stack"] * (np.abs(points["angle"]) < 12))[gentle]
    assert np.sum(beds**2) < 1e-3 * np.sum(cube["stack"][gentle] ** 2)
    assert np.abs(points["stack"][gentle]).max() > 0.2
