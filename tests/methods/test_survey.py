"""The CRS stack of 3-D surveys, against exact answers."""

import logging
from dataclasses import replace

import numpy as np
import pytest

import exact
import exact3
import sfcrs
from exact import V, decibels, share
from exact3 import TIME, Plane, along, bins_of, survey_of, volume_of
from sfcrs import Axis, Bins, CrsError, Line, Survey
from sfcrs.synthetic.layouts import land, marine

PLANES = Plane(350, 4, 200), Plane(620, 22, 55)
INNER = np.s_[4:-4, 4:-4, 40:-10]


@pytest.fixture(scope="module")
def survey():
    return survey_of(PLANES, land, bins_of())


@pytest.fixture(scope="module")
def result(survey):
    return sfcrs.crs3(survey, v0=V)


@pytest.fixture(scope="module")
def small():
    return survey_of(PLANES, land, bins_of(nx=14, ny=11))


@pytest.fixture(scope="module")
def small_result(small):
    return sfcrs.crs3(small, v0=V)


def require_attributes(cube, degrees=0.4, velocity=0.02, e=0.0):
    for plane in PLANES:
        for name, true in plane.attributes.items():
            error = np.abs(along(sfcrs.crsattr(cube, name=name), plane, e) - true)
            most = 2 * np.radians(degrees) / V if name[0] == "p" else velocity * true
            assert np.percentile(error, 90) < most, name


def test_orthogonal_land(result):
    require_attributes(result.cube)
    truth = volume_of(PLANES, result.stack.bins)[INNER]
    assert decibels(result.stack.data[INNER], truth) > decibels(result.cmp.data[INNER], truth) + 12
    assert share(result.stack.data[INNER], truth) == pytest.approx(1, abs=0.06)
    trust = sfcrs.crsattr(result.cube, name="trust")
    assert np.median(along(trust, PLANES[1])) > 0.9
    assert np.percentile(trust.data[..., 30:55], 90) < 0.4


def test_a_rotated_grid_of_oblong_bins_gives_azimuths_on_the_map():
    bins = bins_of(azimuth=33, nx=33, ny=17, dx=18.75, dy=37.5)
    cube = sfcrs.crs3(survey_of(PLANES, land, bins), v0=V).cube
    require_attributes(cube)
    for name, true, most in ("angle", 22, 0.3), ("azimuth", 338, 1), ("vazimuth", 158, 5):
        found = along(sfcrs.crsattr(cube, name=name), PLANES[1])
        assert np.median(found) == pytest.approx(true, abs=most)


def test_narrow_azimuths_are_noticed_and_the_ellipse_follows_from_the_dip(caplog):
    with caplog.at_level(logging.WARNING, "sfcrs"):
        result = sfcrs.crs3(survey_of(PLANES, marine, bins_of(azimuth=120)), v0=V)
    assert "the offsets lie near the azimuth 120" in caplog.text
    require_attributes(result.cube)
    assert decibels(result.stack.data[INNER], volume_of(PLANES, result.stack.bins)[INNER]) > 15


def test_wide_azimuths_measure_an_ellipse_that_no_dip_explains(caplog):
    bins = bins_of()
    sources, receivers = (one.reshape(-1, 2) for one in land(bins))
    times = np.sqrt(0.5**2 + (((receivers - sources) / [1900, 2300]) ** 2).sum(axis=1))
    traces = exact.ricker(TIME.values - times[:, None]) + exact.noise((len(times), TIME.n), 0.5)
    cube = sfcrs.crs3(
        Survey(traces, TIME, *map(bins.on_map, (sources, receivers)), bins), v0=V
    ).cube
    assert "azimuth" not in caplog.text
    for name, true in ("vslow", 1900), ("vfast", 2300):
        assert sfcrs.crsattr(cube, name=name).data[4:-4, 4:-4, 125] == pytest.approx(true, rel=0.02)


def test_the_curvatures_of_a_diffractor_are_those_of_its_moveout():
    bins, point = bins_of(), np.array([300.0, 300.0])
    ends = [one.reshape(-1, 2) for one in land(bins)]
    times = sum(np.sqrt(((one - point) ** 2).sum(axis=1) + 600**2) for one in ends) / V
    traces = exact.ricker(TIME.values - times[:, None]) + exact.noise((len(times), TIME.n), 0.3)
    cube = sfcrs.crs3(Survey(traces, TIME, *map(bins.on_map, ends), bins), v0=V).cube
    found = [cube[name][12, 12, 150] * V**2 / 4 for name in ("bxx", "bxy", "byy")]
    assert found == pytest.approx([1, 0, 1], abs=0.2)


def test_one_inline_agrees_with_the_line():
    events = exact.Plane(450, 5), exact.Plane(900, -15)
    line = exact.line_of(events, 0.5)
    ends = (np.c_[line.x + side * line.h, 0 * line.x] for side in (-1, 1))
    survey = Survey(line.traces, line.time, *ends, Bins(line.midpoints, Axis(1, 12.5)))
    flat, areal = sfcrs.crs(line, v0=V), sfcrs.crs3(survey, v0=V)
    assert decibels(areal.stack.data[0, :, 60:], flat.stack.data[:, 60:]) > 22
    assert not areal.cube["py"].any()
    for event in events:
        a, c = (exact.along(sfcrs.crsattr(flat.cube, name=name).data, event) for name in "ac")
        assert exact.along(areal.cube["px"][0], event)[8:-8] == pytest.approx(a[8:-8], abs=6e-6)
        assert exact.along(areal.cube["cxx"][0], event)[8:-8] == pytest.approx(c[8:-8], rel=0.02)


def test_a_hole_is_filled_and_nothing_is_made_up_beyond_the_outline(survey):
    x, y = survey.midpoints.T
    hole, corner = np.hypot(x - 250, y - 300) < 60, x + y > 960
    stack = sfcrs.crs3(replace(survey, mask=~hole & ~corner), v0=V).stack.data
    truth = volume_of(PLANES, survey.bins)
    assert decibels(stack[11:14, 9:12, 40:], truth[11:14, 9:12, 40:]) > 12
    assert not stack[21:, 21:].any()


def test_fine_bins_inside_the_survey_are_all_filled(small):
    bins = replace(small.bins, x=Axis(25, 5.0), y=Axis(25, 5.0))
    assert sfcrs.crs3(replace(small, bins=bins), v0=V).stack.data.any(axis=-1).all()


def test_one_row_of_midpoints_with_offsets_in_all_azimuths():
    random, y = np.random.default_rng(0), np.arange(12).repeat(10) * 25.0
    middles, halves = np.c_[0 * y + 500, y], random.normal(0, 150, (len(y), 2))
    bins = Survey.listed(np.ones((len(y), TIME.n)), TIME, middles - halves, middles + halves).bins
    assert (bins.azimuth, bins.shape) == (0, (1, 12))
    assert bins.on_map(np.array([bins.x.o, 0])) == pytest.approx([500, 0], abs=0.01)


def test_a_loud_trace_is_named(small, caplog):
    traces = small.traces.copy()
    traces[100] *= 1000
    sfcrs.crs3(replace(small, traces=traces), v0=V)
    assert "traces 101 are over 50 times as loud" in caplog.text


def test_a_dry_run_writes_the_header(sh, small):
    sfcrs.save(small, "survey.rsf")
    assert not sh("< survey.rsf sfcrs3 v0=2000 dryrun=y > dry.rsf").stderr
    assert "n3=11" in sh("cat dry.rsf").stdout


def test_a_dry_run_takes_a_survey_whose_first_bins_are_empty(sh, small):
    sfcrs.save(small, "survey.rsf")
    east, north = np.subtract(exact3.ORIGIN, 600)
    bins = f"origin={east},{north} azimuth=90 dx=25 dy=25 nx=38 ny=35"
    assert "n3=35" in sh(f"< survey.rsf sfcrs3 v0=2000 {bins} dryrun=y").stdout


def test_a_fault_stays_sharp_on_a_time_slice():
    bins = bins_of()
    ends = [one.reshape(-1, 2) for one in land(bins)]
    down = (ends[0] + ends[1]) @ [1, 0.5] / 2 > 440
    times = np.where(down, Plane(520).time(*ends), Plane(500).time(*ends))
    traces = exact.ricker(TIME.values - times[:, None]) + exact.noise((len(times), TIME.n), 0.2)
    survey = Survey(traces, TIME, *map(bins.on_map, ends), bins)
    truth = np.where(exact3.centres(bins) @ [1, 0.5] > 440, exact.ricker(0.02), 1)
    result = sfcrs.crs3(survey, v0=V)
    plain = sfcrs.crsstack(result.cube, survey, adapt=False)["stack"]
    ours, cmp, plain = (
        decibels(one[..., 125], truth) for one in (result.stack.data, result.cmp.data, plain)
    )
    assert ours > max(cmp - 0.5, plain + 4)


def test_ground_roll_stays_out_of_the_default_range(survey):
    offsets = np.hypot(*(survey.receivers - survey.sources).T)
    roll = 3 * exact.ricker(0.6 * (TIME.values - 0.02 - offsets[:, None] / 700))
    result = sfcrs.crs3(replace(survey, traces=survey.traces + roll), v0=V)
    assert min(result.cube.settings.vmin.values) > 1200
    assert share(result.stack.data[INNER], volume_of(PLANES, survey.bins)[INNER]) > 0.8


def test_hills():
    def ground(places):
        return 25 + 12 * np.sin(places[:, 0] / 70) * np.cos(places[:, 1] / 90) + places[:, 0] / 50

    survey = survey_of(PLANES, land, bins_of(), ground=ground)
    result, truth = sfcrs.crs3(survey, v0=V, level=40), volume_of(PLANES, survey.bins, 40)
    assert result.stack.level == 40
    assert decibels(result.stack.data[INNER], truth[INNER]) > 10
    require_attributes(result.cube, 1.0, 0.04, e=40)
    assert np.array_equal(sfcrs.crsstack(result.cube, survey)["stack"], result.cube["stack"])


@pytest.mark.parametrize("limits", [{"ompnth": 1, "block": 100}, {"block": 3}])
def test_any_cut_gives_the_same_samples(small, small_result, limits):
    with sfcrs.limits(**limits):
        cube = sfcrs.crs3(small, v0=V).cube
    for name, panel in cube.panels.items():
        assert np.array_equal(panel, small_result.cube[name]), name


def test_trace_order_and_unit(small, small_result):
    order = np.random.default_rng(0).permutation(len(small.traces))
    x, y = (replace(axis, d=axis.d / 1024) for axis in (small.bins.x, small.bins.y))
    bins = Bins(x, y, tuple(np.divide(small.bins.origin, 1024)), small.bins.azimuth)
    ends = (one[order] / 1024 for one in (small.sources, small.receivers))
    other = sfcrs.crs3(Survey(small.traces[order], TIME, *ends, bins), v0=V / 1024)
    assert decibels(other.stack.data, small_result.stack.data) > 25


def test_a_restart_reads_the_finished_tiles(small, small_result, tmp_path, caplog):
    with sfcrs.limits(block=5):
        sfcrs.crs3(small, v0=V, checkpoint=str(tmp_path))
    for lost in sorted(tmp_path.glob("stage-*"))[::3]:
        lost.unlink()
    with caplog.at_level(logging.INFO, "sfcrs"):
        again = sfcrs.crs3(small, v0=V, checkpoint=str(tmp_path))
    assert "stack: " in caplog.text
    assert np.array_equal(again.stack.data, small_result.stack.data)


def test_a_worker_gets_only_what_its_tile_reads(sent):
    survey = survey_of(PLANES[:1], land, bins_of(nx=150, ny=6))
    plain = sfcrs.crs3(survey, v0=V)
    with sfcrs.limits(block=11), sent() as sizes:
        assert np.array_equal(sfcrs.crs3(survey, v0=V).stack.data, plain.stack.data)
    assert max(sizes) < 0.6 * survey.traces.nbytes


def test_smoothing_takes_noise_out_of_the_attributes(result):
    noise = np.random.default_rng(0).normal(0, 1e-5, result.cube["px"].shape)
    rough = replace(result.cube, panels=result.cube.panels | {"px": result.cube["px"] + noise})
    errors = [
        np.std(along(sfcrs.crsattr(cube, name="px"), PLANES[1]))
        for cube in (rough, sfcrs.crssmooth(rough))
    ]
    assert errors[1] < 0.4 * errors[0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s, c: sfcrs.crs3(s, level=100), "no elevations"),
        (lambda s, c: sfcrs.crs3(s, amax=-5), "steepest angle"),
        (lambda s, c: sfcrs.crs3(replace(s, bins=replace(s.bins, origin=(0, 0)))), "origin="),
        (lambda s, c: sfcrs.crsattr(c, name="knip"), "not known in 3-D"),
        (lambda s, c: sfcrs.crsattr(c, event=5), "is not in the cube"),
        (lambda s, c: sfcrs.crsstack(c, s, operator="ncrs"), "for lines"),
        (lambda s, c: sfcrs.crsstack(c, Line.listed(s.traces[:2], TIME, [0, 1], [5, 9])), "Survey"),
    ],
)
def test_refusals(small, small_result, call, cause):
    with pytest.raises(CrsError, match=cause):
        call(small, small_result.cube)
