"""Crossing events, statics, gathers, velocities and migration of surveys, against exact answers."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import exact3
import sfcrs
from exact import V, decibels, share
from exact3 import TIME, Plane, along, bins_of, survey_of, volume_of
from sfcrs import CrsError, Survey, Volume
from sfcrs.synthetic.layouts import land

# The second and the third cross, and differ in dip only along y.
PLANES = Plane(330, 10, 200), Plane(600, amplitude=-1), Plane(620, 20, 90, 0.5)
BINS = bins_of()


@pytest.fixture(scope="module")
def survey():
    return survey_of(PLANES, land, BINS, 0.3)


@pytest.fixture(scope="module")
def result(survey):
    return sfcrs.crs3(survey, v0=V)


def weaker_share(volume):
    places = exact3.centres(BINS)[4:-4, 4:-4]
    close = np.abs(PLANES[1].time(places, places) - PLANES[2].time(places, places)) < 0.025
    parts = [volume_of([one], BINS)[4:-4, 4:-4][close].ravel() for one in PLANES]
    return np.linalg.lstsq(np.transpose(parts), volume.data[4:-4, 4:-4][close].ravel())[0][2]


def test_the_weaker_of_two_events_is_kept_and_travels_in_the_cube(sh, survey, result):
    assert (
        weaker_share(sfcrs.crs3(survey, v0=V, nevents=1).stack)
        < 0.6
        < 0.75
        < weaker_share(result.stack)
    )
    dips = sfcrs.crsattr(result.cube, name="py", event=1, null=9).data
    assert np.median(dips[dips < 9]) == pytest.approx(PLANES[2].attributes["py"], rel=0.1)
    sfcrs.save(result.cube, "cube.rsf")
    cube = sfcrs.load("cube.rsf")
    assert np.array_equal(sfcrs.crsattr(cube).data, result.stack.data)
    assert weaker_share(sfcrs.crsattr(sfcrs.crsstack(sfcrs.crssmooth(cube), survey))) > 0.75


@pytest.fixture(scope="module")
def delayed(survey):
    random, ends = np.random.default_rng(0), [one.reshape(-1, 2) for one in land(BINS)]
    late = sum(
        random.normal(0, 0.003, len(one))[np.unique(one, axis=0, return_inverse=True)[1]]
        for one in ends
    )
    traces = sum(
        one.amplitude * exact.ricker(TIME.values - (one.time(*ends) + late)[:, None])
        for one in PLANES
    )
    return replace(survey, traces=traces + exact.noise(traces.shape, 0.3)), late


def test_statics_are_found_on_the_map_and_their_table_comes_back(sh, delayed):
    survey, late = delayed
    sfcrs.save(survey, "late.rsf")
    sh("< late.rsf sfcrsstatics v0=2000 table=t.csv qc=qc.png > a.rsf")
    sh("< late.rsf sfcrsstatics shifts=t.csv > b.rsf")
    sh.refuses("< a.rsf sfcrsstatics shifts=t.csv", "already")
    found, statics = sfcrs.crsstatics(survey, v0=V)
    assert (statics.of_traces.sum(axis=1) + late).std() < 0.3 * late.std()
    assert min(decibels(sfcrs.load(f"{name}.rsf").traces, found.traces) for name in "ab") > 30


def test_gathers_keep_their_change_with_offset_and_azimuth_and_fill_holes():
    def traces(survey):
        ends = [BINS.local(one) for one in (survey.sources, survey.receivers)]
        hx, hy = survey.half_offsets.T / 400
        return (1 + 0.5 * hx**2 - 0.5 * hy**2)[:, None] * exact.traces(
            [Plane(550, 10)], *ends, time=TIME
        )

    clean = traces(survey := survey_of(PLANES, land, BINS))
    hole = np.abs(survey.midpoints - 300).max(axis=1) < 40
    survey = replace(survey, traces=(clean + exact.noise(clean.shape, 0.3)) * ~hole[:, None])
    cube = sfcrs.crs3(survey, v0=V).cube
    found = sfcrs.crsenhance(cube, survey).traces
    assert decibels(found[hole, 110:], clean[hole, 110:]) > 10
    regular = sfcrs.crsenhance(cube, survey, h0=250, nh=1, nazimuth=2)
    assert len(regular.traces) == 2 * 25 * 25
    along_x, along_y = (regular.traces[k::2, 110:].max(axis=1).mean() for k in (0, 1))
    assert (along_x, along_y) == pytest.approx((1.2, 0.8), abs=0.08)


def test_the_velocity_is_free_of_dip_and_a_plane_migrates_to_its_place():
    bins, plane = bins_of(nx=41, ny=37), Plane(350, 20, 40)
    cube = sfcrs.crs3(survey_of([plane, Plane(700)], land, bins, 0.3), v0=V).cube
    image, velocity = sfcrs.crsmig(cube)
    assert velocity.data[..., 75:180] == pytest.approx(V, rel=0.015)
    dip = np.cos(np.radians(plane.dip))
    times = 2 * plane.distance(exact3.centres(bins)) / dip / V
    true = exact.ricker((TIME.values - times[..., None]) * dip)
    assert decibels(image.data[8:20, 8:20, 50:150], true[8:20, 8:20, 50:150]) > 12


def test_a_diffraction_is_told_from_a_plane_and_focuses():
    ends = [one.reshape(-1, 2) for one in land(BINS)]
    times = sum(np.hypot(np.linalg.norm(one - 300, axis=1), 350) for one in ends) / V
    traces = exact.ricker(TIME.values - times[:, None]) + exact.traces(
        [Plane(680)], *ends, time=TIME
    )
    survey = Survey(traces + exact.noise(traces.shape, 0.1), TIME, *map(BINS.on_map, ends), BINS)
    kept = sfcrs.crsattr(sfcrs.crsdiffr(sfcrs.crs3(survey, v0=V).cube))
    assert (
        abs(share(kept.data, volume_of([Plane(680)], BINS))) < 0.1 < 0.8 < kept.data[12, 12].max()
    )
    image = np.abs(sfcrs.crsmig(kept, vrms=V).image.data)
    assert np.unravel_index(image.argmax(), image.shape) == pytest.approx((12, 12, 88), abs=2)


@pytest.mark.parametrize("form", ["pairs", "volume"])
def test_a_guide_chooses_between_a_primary_and_a_slower_event(form):
    ends = [one.reshape(-1, 2) for one in land(BINS)]
    offsets = np.linalg.norm(ends[0] - ends[1], axis=1)[:, None]
    traces = sum(
        a * exact.ricker(TIME.values - np.hypot(0.5, offsets / v))
        for a, v in ((1, 1500), (0.6, 2200))
    )
    survey = Survey(traces + exact.noise(traces.shape, 0.1), TIME, *map(BINS.on_map, ends), BINS)
    guide = {0: 2200} if form == "pairs" else Volume(np.full((25, 25, TIME.n), 2200), TIME, BINS)
    found = sfcrs.crsattr(sfcrs.crs3(survey, v0=1500, vguide=guide, nevents=1).cube, name="vnmo")
    assert np.median(along(found, Plane(500))) == pytest.approx(2200, rel=0.08)


def test_no_step_depends_on_tiles_threads_workers_or_memory(
    survey, result, delayed, sent, monkeypatch
):
    def steps():
        return [
            sfcrs.crs3(survey, v0=V).stack.data,
            sfcrs.crsenhance(result.cube, survey).traces,
            sfcrs.crsstatics(delayed[0], v0=V, niter=1).line.traces,
            sfcrs.crsmig(result.cube).image.data,
        ]

    first = steps()
    monkeypatch.setattr("sfcrs.common.storage.memory_at_hand", lambda: 1e5)
    monkeypatch.setattr("sfcrs.common.storage.IN_MEMORY", 2**19)
    with sfcrs.limits(ompnth=1, block=9), sent():
        assert [np.array_equal(*pair) for pair in zip(first, steps(), strict=True)] == [True] * 4


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s, c: sfcrs.crsmig(c, imaging="map"), "after the stack"),
        (lambda s, c: sfcrs.crsmig(sfcrs.crsattr(c)), "only a cube"),
        (lambda s, c: sfcrs.crsmig(c, vrms=sfcrs.crsattr(c.part(slice(9), slice(9)))), "bins"),
        (lambda s, c: sfcrs.crsmig(c, vrms=[[0, 1, V], [99, 1, V]]), "varies along a line"),
        (lambda s, c: sfcrs.crsenhance(c, s, dx=50), "bins of its cube"),
        (lambda s, c: sfcrs.crsstatics(s, x0=3), "is for a line"),
    ],
)
def test_refusals(survey, result, call, cause):
    with pytest.raises(CrsError, match=cause):
        call(survey, result.cube)
