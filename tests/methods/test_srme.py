"""Multiples that the traces predict, against the same line with no sea surface."""

import logging
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import hilbert

import exact
import sfcrs
from sfcrs import Axis, CrsError, Line, Section
from sfcrs.synthetic.models import canyon

SHOOTING = {"nt": 301, "frequency": 20, "x0": 0, "nx": 121, "dx": 10, "h0": 50, "nh": 32, "dh": 10}


@cache
def modelled(water=240):
    """The line, and its traces without surface multiples."""
    line, quiet = (
        sfcrs.crsmodel(grid=canyon(water), waves=True, noise=1e-3, surface=on, **SHOOTING).line
        for on in (True, False)
    )
    return line, quiet.traces


def decibels(removed, water=240, rows=slice(None)):
    """By how much the multiples have fallen, below the direct wave and away from the ends."""
    line, primaries = modelled(water)
    t, x, h = line.time.values, line.x[rows, None], line.h[rows, None]
    weights = t * (t > 0.1 - 2 * h / 1500) * (np.abs(x - 500) < 400)
    multiples = weights * (line.traces - primaries)[rows]
    return 10 * np.log10(np.sum(multiples**2) / np.sum((multiples - weights * removed) ** 2))


def removed_from(line, v0=1500, **options):
    return sfcrs.crsdemultiple(line, v0=v0, **options).removed.traces


@pytest.fixture(scope="module")
def removed():
    return removed_from(modelled()[0])


@pytest.mark.parametrize(("water", "least"), [(240, 10), (120, 11), (60, 11)])
def test_multiples_go_and_primaries_stay(water, least, caplog):
    line, primaries = modelled(water)
    with caplog.at_level(logging.INFO, "sfcrs"):
        clean, gone = sfcrs.crsdemultiple(line, v0=1500)
    assert decibels(gone.traces, water) > least
    assert exact.share(clean.traces[:, 150:], primaries[:, 150:]) == pytest.approx(1, abs=0.06)
    assert clean.traces + gone.traces == pytest.approx(line.traces, abs=1e-6)
    assert "method=srme has removed" in caplog.text and "attributes" not in caplog.text
    assert "multiples stay" not in caplog.text


@pytest.mark.parametrize("water", [240, 120])
def test_a_line_with_no_surface_is_left_alone(water):
    line, primaries = modelled(water)
    assert not removed_from(replace(line, traces=primaries)).any()


def test_every_second_shot_with_holes_and_dead_channels():
    line = modelled()[0]
    shot, channel = np.divmod(np.arange(len(line.x)), SHOOTING["nh"])
    rows = (shot % 2 == 0) & ~np.isin(shot, (12, 40)) & ~np.isin(channel, (1, 7, 8, 20))
    found = removed_from(replace(line, traces=line.traces * rows[:, None]))
    assert not found[~rows].any()
    assert decibels(found[rows], rows=rows) > 8


def test_a_feathered_streamer_between_the_stations():
    line = modelled()[0]
    sources, astray = line.x - line.h, np.random.default_rng(0).normal(0, 0.5, len(line.x))
    feathered = replace(line, x=sources + line.h * np.cos(np.radians(10)) + astray + 3.3)
    assert decibels(removed_from(feathered)) > 9.5


def test_regular_gathers():
    line = modelled()[0]
    gathers, rows = np.zeros((121, 32, 301), "f4"), (line.x >= 0) & (line.x <= 1200)
    at = np.rint(line.x[rows] / 10).astype(int), np.rint(-line.h[rows] / 10).astype(int) - 5
    gathers[at] = line.traces[rows]
    found = removed_from(Line.regular(gathers, line.time, Axis(32, 10.0, 50.0), Axis(121, 10.0)))
    assert decibels(found.reshape(gathers.shape)[at], rows=rows) > 8


def test_the_other_direction():
    line = modelled()[0]
    assert decibels(removed_from(replace(line, x=1200 - line.x, h=-line.h))) > 10


def test_the_spreading_of_a_point_source():
    line = modelled()[0]
    gain = line.time.values.clip(0.02).astype("f4") ** -0.5
    assert decibels(removed_from(replace(line, traces=line.traces * gain)) / gain) > 10


def test_order_unit_scale_and_a_late_start_do_not_matter(removed):
    line = modelled()[0]
    rows, time = np.random.default_rng(0).permutation(len(line.x)), Axis(281, 0.004, 0.08)
    other = Line.listed(1e12 * line.traces[rows, 20:], time, *line.ends[rows].T / 1000)
    assert exact.decibels(removed_from(other, 1.5) / 1e12, removed[rows, 20:]) > 22


def test_blocks_threads_and_restarts_change_nothing(removed, tmp_path, caplog):
    with sfcrs.limits(block=7, ompnth=1):
        assert np.array_equal(removed_from(modelled()[0], checkpoint=tmp_path), removed)
    next(tmp_path.glob("stage-3-*")).unlink()
    with caplog.at_level(logging.INFO, "sfcrs"):
        assert np.array_equal(removed_from(modelled()[0], checkpoint=tmp_path), removed)
    assert "come from the checkpoint" in caplog.text


@pytest.mark.slow
def test_a_cluster_changes_nothing(removed):
    pytest.importorskip("distributed")
    with sfcrs.limits(cluster="local"):
        assert np.array_equal(removed_from(modelled()[0]), removed)


def test_a_part_that_does_not_fit_is_named_and_gets_no_false_multiples(caplog):
    line, primaries = modelled()
    other = line.x - line.h > 850
    found = removed_from(replace(line, traces=np.where(other[:, None], primaries, line.traces)))
    start, stop = map(float, caplog.records[-1].args[0].split(" to "))
    assert "multiples stay from about" in caplog.text and 600 < start < 800 and stop > 1000
    far = line.x - line.h > 1050
    assert found[far].std() < 0.3 * (line.traces - primaries)[far, 150:].std()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (lambda line: line.x == 600, "have to span"),
        (lambda line: line.h < -150, "offsets begin only at"),
        (lambda line: (line.x - line.h) % 400 == 0, "of the traces of a shot at every station"),
    ],
)
def test_a_line_that_does_not_suit_is_refused_if_srme_is_asked_for(rows, cause):
    line = modelled()[0]
    with pytest.raises(CrsError, match=f"{cause}.*give method=attributes"):
        removed_from(replace(line, mask=rows(line)), method="srme")


def test_the_modeller_has_the_times_and_the_sizes_of_a_flat_floor():
    depths = Axis(121, 5.0, 0.0, "Depth", "m")
    speeds = np.where(depths.values > 301, 1700.0, 1500.0) * np.ones((2, 1))
    shooting = SHOOTING | {"nx": 1, "h0": 0, "nh": 1, "nt": 351, "dx": 5, "dh": 5, "noise": 0}
    grid = Section(speeds, depths, Axis(2, 100.0))
    loud, quiet = (
        np.abs(
            hilbert(
                sfcrs.crsmodel(grid=grid, waves=True, surface=on, **shooting).line.traces[0, 40:]
            )
        )
        for on in (True, False)
    )
    peaks = [loud[k - 10 : k + 10].max() for k in (60, 160, 260)]
    times = [0.004 * (30 + k + loud[k - 10 : k + 10].argmax()) for k in (60, 160, 260)]
    assert times == pytest.approx(np.arange(1, 4) * 2 * 302.5 / 1500, rel=0.01)
    impedances = 1500, 1700 * 0.31 * 1700**0.25
    ratio = np.diff(impedances)[0] / sum(impedances)  # and a line source spreads with the root
    assert np.divide(peaks, peaks[0]) == pytest.approx(
        ratio ** np.arange(3) / np.sqrt([1, 2, 3]), rel=0.12
    )
    assert quiet[60] == pytest.approx(loud[60], rel=0.01) and quiet[130:].max() < 0.01 * quiet[60]


def test_through_the_commands(sh):
    model = "sfcrsmodel model=canyon nx=61 nh=20 nt=251"
    sh(f"{model} > line.rsf; {model} surface=n > quiet.rsf")
    said = sh("< line.rsf sfcrsdemultiple v0=1500 verb=y > clean.rsf").stderr
    line, quiet, clean = (sfcrs.load(f"{name}.rsf") for name in ("line", "quiet", "clean"))
    assert "method=srme has removed" in said
    assert clean.traces == pytest.approx(line.traces - removed_from(line), abs=1e-5)
    assert (
        exact.share(
            line.traces - clean.traces, (line.traces - quiet.traces) * (line.time.values > 0.5)
        )
        > 0.7
    )
    sh.refuses(f"{model} zo=zo.rsf", "compare with surface=n")
    sh.refuses(f"{model} frequency=30", "need dx= of at most")
    sh.refuses("sfcrsmodel surface=n", "is for finite differences")
    sh.refuses("sfcrsmodel waves=y", "needs a grid")
