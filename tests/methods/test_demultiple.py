"""Surface multiples with exact times: in flat layers, and from a dipping sea floor."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
from sfcrs import Axis, Line
from sfcrs.methods.prepare.multiples.attributes.prediction import Reflections, multiples_of

TIME, OFFSETS, MIDPOINTS = Axis(551, 0.004), Axis(28, 25.0, 25.0), Axis(61, 12.5)
SPEEDS, THICK = np.array([1500, 2100, 2600, 3000.0]), np.array([330, 380, 560, 1000.0])
# How often a ray goes down through each layer, and its amplitude.
PRIMARIES = {(1, 0, 0, 0): 1, (1, 1, 0, 0): 0.5, (1, 1, 1, 0): 0.4, (1, 1, 1, 1): 0.4}
WATER = {(2, 0, 0, 0): -0.5, (3, 0, 0, 0): 0.25, (4, 0, 0, 0): -0.12}
PEG_LEGS = {(2, 1, 0, 0): -0.5, (3, 1, 0, 0): 0.37, (2, 1, 1, 0): -0.4, (2, 2, 0, 0): -0.12}


def times_of(passes):
    sines = np.linspace(0, 0.999, 3000)[:, None] * SPEEDS / SPEEDS[np.flatnonzero(passes)[-1]]
    lengths = passes * THICK / np.sqrt(1 - sines.clip(0, 0.9999) ** 2)
    return np.interp(OFFSETS.values, (lengths * sines).sum(1), 2 * (lengths / SPEEDS).sum(1))


def gathers(events):
    waves = (size * exact.ricker(TIME.values - times_of(k)[:, None]) for k, size in events.items())
    return np.tile(sum(waves), (MIDPOINTS.n, 1))


NOISE = exact.noise((MIDPOINTS.n * OFFSETS.n, TIME.n), 0.05)


def line_of(traces):
    return Line.regular((traces + NOISE).reshape(MIDPOINTS.n, -1, TIME.n), TIME, OFFSETS, MIDPOINTS)


@pytest.fixture(scope="module")
def layered():
    line = line_of(gathers(PRIMARIES | WATER | PEG_LEGS))
    return line, sfcrs.crsdemultiple(line, v0=1500)


def test_peg_legs_are_predicted_at_their_exact_times():
    t = np.cumsum(2 * THICK / SPEEDS)[None]
    v2 = np.cumsum(2 * THICK * SPEEDS) / t
    found = multiples_of(
        Reflections(t, 0 * t, 0 * t, v2, np.array([[0.6, 0.3, 0.2, 0.2]])), TIME.last
    )
    for passes in WATER | PEG_LEGS:
        predicted = np.sqrt(found.t.T**2 + found.c.T * OFFSETS.values[:16] ** 2)
        assert np.abs(predicted - times_of(passes)[:16]).max(axis=1).min() < 0.001


def test_water_multiples_and_peg_legs_go_and_primaries_stay(layered):
    line, (clean, removed) = layered
    left = clean.traces - NOISE - gathers(PRIMARIES)
    for kind in WATER, PEG_LEGS:
        assert abs(exact.share(left, gathers(kind))) < 0.12
    assert np.sum(left**2) < 0.06 * np.sum(gathers(WATER | PEG_LEGS) ** 2)
    for primary in PRIMARIES.items():
        assert abs(exact.share(left, gathers(dict([primary])))) < 0.06
    assert clean.traces + removed.traces == pytest.approx(line.traces, abs=1e-6)


@pytest.mark.parametrize("dip", [-5, 3])
def test_a_dipping_sea_floor(dip):
    x, h = np.repeat(MIDPOINTS.values, OFFSETS.n), np.tile(OFFSETS.values, MIDPOINTS.n)
    outcrop = 375 - 330 / np.tan(np.radians(dip))
    floor, *echoes = (
        exact.traces(
            [exact.Plane(0, n * dip, outcrop, -2 * (-0.5) ** n, 1500)], x - h, x + h, time=TIME
        )
        for n in (1, 2, 3)
    )
    wanted = floor + gathers(dict(list(PRIMARIES.items())[1:]))
    left = sfcrs.crsdemultiple(line_of(wanted + sum(echoes)), v0=1500).line.traces - NOISE - wanted
    assert np.sum(left**2) < 0.04 * np.sum(sum(echoes) ** 2)


def test_lines_with_no_multiples_are_left_alone(caplog):
    beds = [exact.Plane(z, amplitude=(-1) ** z) for z in range(200, 1300, 67)]
    for line in line_of(gathers(PRIMARIES)), exact.line_of(beds, 0.2):
        assert np.array_equal(sfcrs.crsdemultiple(line, v0=1500).line.traces, line.traces)
    assert caplog.text.count("nothing is removed") == 2


def test_a_list_in_kilometres_under_a_tide_with_mutes(layered):
    line, order = layered[0], np.random.default_rng(0).permutation(MIDPOINTS.n * OFFSETS.n)
    x, h, traces = line.x[order] / 1000, line.h[order] / 1000, line.traces[order].copy()
    traces[7], traces[8, 200:250] = 0, 0
    listed = replace(
        Line.listed(traces, TIME, x - h, x + h), elevations=np.full((len(x), 2), 0.002)
    )
    removed = sfcrs.crsdemultiple(listed, v0=1.5, topography=True).removed.traces
    assert not removed[traces == 0].any()
    assert exact.decibels(removed, layered[1].removed.traces[order]) > 20


def test_the_command_in_other_blocks(sh, layered):
    sfcrs.save(layered[0], "line.rsf")
    sh("< line.rsf sfcrsdemultiple v0=1500 block=9 removed=gone.rsf > clean.rsf")
    for name, expected in zip(("clean.rsf", "gone.rsf"), layered[1], strict=True):
        assert sfcrs.load(name).offsets.n == OFFSETS.n
        assert sfcrs.load(name).traces == pytest.approx(expected.traces, abs=1e-4)
