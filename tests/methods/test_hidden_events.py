"""Steep events among dense beds, which the CMP stack cancels."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
import twins
from exact import Plane, Point, V, along
from sfcrs import Axis, Line, Settings
from sfcrs.core.reader import Reader
from sfcrs.engine import Block
from sfcrs.methods.search.conflicts import remainder, remainder_kernels

RANDOM = np.random.default_rng(4)
BEDS = [
    Plane(z, 3, amplitude=RANDOM.choice([-1, 1]) * RANDOM.uniform(0.7, 1.5))
    for z in 200 + np.cumsum(RANDOM.uniform(25, 60, 28))
]
FAULT = Plane(1100, 40)
INNER = np.s_[20:81]


@pytest.fixture(scope="module")
def beds():
    return exact.gathers(BEDS, 0.7)


def line_with(beds, event):
    data = beds + exact.gathers([event], 0)
    return Line.regular(data, exact.TIME, exact.OFFSETS, exact.MIDPOINTS)


@pytest.fixture(scope="module")
def line(beds):
    return line_with(beds, FAULT)


@pytest.fixture(scope="module")
def result(line):
    return sfcrs.crs(line, v0=V)


def kept(cube, line, event):
    """The event's amplitude in the plain stack, as a share of the beds'."""
    section = sfcrs.crsstack(cube, line, aperture=180).section().data
    parts = np.c_[exact.section_of(BEDS)[INNER].ravel(), exact.section_of([event])[INNER].ravel()]
    layers, own = np.linalg.lstsq(parts, section[INNER].ravel())[0]
    return own / layers


def found(cube, event, e=0.0):
    """At which inner midpoints the cube holds the event, and its curvatures' errors there."""
    true = event.attributes(exact.MIDPOINTS.values, e)
    angle, coh = (along(cube[name], event, e) for name in ("angle", "coh"))
    own = ((np.abs(angle - true["angle"]) < 2) & (coh > 0))[:, INNER]
    off = [(along(cube[name], event, e) - true[name]) / true["knip"] for name in ("knip", "kn")]
    return own.any(axis=0), *(np.abs(one[:, INNER][own]) for one in off)


@pytest.mark.parametrize(
    "event", [FAULT, Plane(850, -22), Plane(1400, -55), Plane(1000, 33, amplitude=0.5)]
)
def test_a_steep_event_keeps_its_amplitude_and_attributes(beds, event):
    line = line_with(beds, event)
    cube = sfcrs.crs(line, v0=V).cube
    where, knip, kn = found(cube, event)
    assert where.mean() > 0.9
    assert np.median(knip) < 0.04
    assert np.median(kn) < 0.15
    assert kept(cube, line, event) == pytest.approx(1, abs=0.2)


def test_the_search_can_be_left_out(line):
    assert kept(sfcrs.crs(line, v0=V, hidden=False).cube, line, FAULT) < 0.3
    assert sfcrs.crs(line, v0=V, nevents=1).cube.events == 1


def test_the_angle_range_holds(line):
    assert np.abs(sfcrs.crs(line, v0=V, amin=-30, amax=30).cube["angle"]).max() <= 30.01


def test_the_tails_of_a_diffraction_are_known_as_such(beds):
    point = Point(100, 650)
    where, knip, kn = found(sfcrs.crs(line_with(beds, point), v0=V, operator="ncrs").cube, point)
    assert where[15:].mean() > 0.9
    assert np.median(knip) < 0.04
    assert np.median(kn) < 0.25


@pytest.mark.parametrize(("noise", "dx"), [(0, 12.5), (1, 12.5), (6, 12.5), (0.1, 37.5)])
def test_noise_and_aliases_do_not_become_events(noise, dx):
    line = exact.line_of(BEDS[:14], noise, midpoints=Axis(61, dx))
    first = sfcrs.crsdip(sfcrs.crsvnmo(line), v0=V, amin=-60, amax=60)
    without, both = (sfcrs.crsconflict(first, line, hidden=on)["coh"] > 0 for on in (False, True))
    assert both.sum() - without.sum() < 0.002 * both[0].size


def test_blocks(line, result):
    with sfcrs.limits(block=7):
        cut = sfcrs.crs(line, v0=V).cube
    assert all(np.array_equal(cut[name], result.cube[name]) for name in cut.panels)


@pytest.mark.parametrize("factor", [1e-3, -1])
def test_units_and_mirror_image(line, result, factor):
    grid = Axis(line.midpoints.n, line.midpoints.d * factor)
    moved = Line(line.traces, line.time, line.x * factor, line.h * factor, grid)
    assert exact.decibels(sfcrs.crs(moved, v0=V * abs(factor)).stack.data, result.stack.data) > 30


def test_under_sloping_ground():
    def ground(x):
        return 0.08 * (x - 625) + 5 * np.sin(x / 30)

    x, h = exact.MIDPOINTS.values[:, None], exact.OFFSETS.values
    data = exact.traces([*BEDS, FAULT], x - h, x + h, ground(x - h), ground(x + h))
    flat = Line.regular(
        data + exact.noise(data.shape, 0.7), exact.TIME, exact.OFFSETS, exact.MIDPOINTS
    )
    line = replace(flat, elevations=ground(np.c_[flat.x - flat.h, flat.x + flat.h]))
    first = sfcrs.crsdip(sfcrs.crsvnmo(line, v0=V, datum=sfcrs.crsdatum(line)))
    where, knip, _ = found(sfcrs.crsconflict(first, line), FAULT, first["datum"][0, :, 0])
    assert where.mean() > 0.9
    assert np.median(knip) < 0.05


def test_sums_by_offset_against_numpy():
    random, nt, dt = np.random.default_rng(1), 60, exact.TIME.d
    x, h = random.uniform(0, 100, 200), random.uniform(-300, 300, 200)
    line = Line(random.normal(size=(200, nt)), Axis(nt, dt), x, h, Axis(5, 25.0))
    reader = Reader.of(line, Settings(period=0.04))
    t0, reach = np.arange(1.0, 55, 2), np.linspace(100, 280, 27)
    c, sums = random.uniform(0.005, 0.02, (5, 27)), np.zeros((5, 27, 6), np.float32)
    buffer = reader.load(25.0)
    curves = tuple(remainder._in_vectors(one).astype("f4") for one in (t0, c, 1 / reach))
    remainder_kernels.sum_by_offset(
        buffer, reader.sites[0], 25.0, curves, remainder._scratch(), sums
    )
    expected = np.zeros_like(sums)
    for ix, centre in enumerate(line.midpoints.values):
        for trace, m, half in zip(line.traces * reader.gain, x - centre, h, strict=True):
            at = np.sqrt(t0**2 + c[ix] * half**2)
            weight = max(1 - abs(m) / 25, 0) * (at <= nt - 1)
            own = (3 * (half / reach[:, None]) ** 2).astype(int) == np.arange(3)
            expected[ix, :, :3] += own * (weight * np.interp(at, np.arange(nt), trace))[:, None]
            expected[ix, :, 3:] += own * weight[:, None]
    assert sums == pytest.approx(expected, abs=2e-3)


def test_the_mean_along_parabolas_is_subtracted_as_in_numpy():
    random, (nx, nt) = np.random.default_rng(2), (25, 30)
    sums = np.dstack([random.normal(size=(nx, nt, 4)), random.uniform(1, 2, (nx, nt, 4))])
    dips, bends = random.normal(0, 1, (4, nt)), random.normal(0, 0.1, (4, nt))
    radii = np.linspace(1.5, 19, nt)
    left = remainder._without(sums.astype("f4"), Block.around(2, 6, nx, nx), dips, bends, radii)
    for ix in range(4):
        m = np.arange(nx)[:, None] - 2 - ix
        at = np.arange(nt) + m * (dips[ix] + m * bends[ix])
        weights = np.maximum(radii - np.abs(m), 0) * ((at >= 1) & (at < nt - 2))
        taps = weights[..., None] * twins.keys(np.abs(at[..., None] - np.arange(nt)))
        total, count = np.split(np.einsum("xts,xsl->lt", taps, sums), 2)
        own, fold = np.split(sums[2 + ix].T, 2)
        expected = np.where(count > 1e-3, own - fold * total / np.maximum(count, 1e-3), 0)
        assert left[ix] == pytest.approx(expected, abs=1e-4)
