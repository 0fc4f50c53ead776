"""First breaks: their picks, their table and their mutes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import exact
import sfcrs
import shots
from sfcrs import CrsError


@pytest.fixture(scope="module")
def line():
    return shots.line()


def errors(line, table, unit=1.0):
    """In ms."""
    return 1e3 * (table[:, 3] - shots.first_times(*line.ends[table[:, 0].astype(int) - 1].T / unit))


@pytest.mark.parametrize("unit", [1, 1e-3, 3.28])
def test_impulsive_onsets_are_picked_in_any_unit(unit):
    line = shots.line(unit=unit)
    table = sfcrs.crsbreaks(line).table
    off = errors(line, table, unit)
    assert len(table) > 0.97 * len(line.x)
    assert abs(np.median(off)) < 2.5 and np.percentile(np.abs(off - np.median(off)), 95) < 1


def test_a_correlated_sweep_is_picked_on_one_phase():
    line = shots.line(shots.klauder)
    table = sfcrs.crsbreaks(line).table
    off = errors(line, table[table[:, 2] > 60])
    assert len(off) > 0.75 * len(line.x)
    assert np.percentile(np.abs(off - np.median(off)), 95) < 2


def test_bad_traces_get_no_pick(line):
    traces, bad = line.traces.copy(), np.arange(7, len(line.x), 53)
    traces[bad] = np.random.default_rng(1).normal(0, 1, (len(bad), line.time.n))
    traces[bad[::3]] = 0
    table = sfcrs.crsbreaks(replace(line, traces=traces)).table
    assert np.isin(bad + 1, table[:, 0]).mean() < 0.1
    assert np.abs(errors(line, table)).max() < 12


def test_picks_do_not_depend_on_the_order_or_on_threads(line):
    order = np.random.default_rng(2).permutation(len(line.x))
    with sfcrs.limits(ompnth=1):
        other = sfcrs.crsbreaks(
            sfcrs.Line.listed(line.traces[order], line.time, *line.ends[order].T)
        ).table
    other = other[np.argsort(order[other[:, 0].astype(int) - 1])]
    assert np.array_equal(other[:, 1:], sfcrs.crsbreaks(line).table[:, 1:])


def test_the_mute_follows_the_picks_and_bridges_the_gaps(line):
    table = sfcrs.crsbreaks(line).table
    muted = sfcrs.crsbreaks(line, breaks=table[::2], mute=True, tmute=0.05, ramp=0.02).line.traces
    starts = line.time.values[(muted != 0).argmax(axis=1)]
    off = starts - shots.first_times(*line.ends.T) - 0.05
    assert np.percentile(np.abs(off), 98) < 0.006
    assert np.array_equal(muted[:, 150:], line.traces[:, 150:])
    assert np.abs(sfcrs.crsbreaks(line, mute=True).line.traces).max() < 0.4


def test_a_table_is_edited_given_back_and_drawn(sh, line):
    sfcrs.save(line, "raw.rsf")
    sh("< raw.rsf sfcrsbreaks table=picks.csv > same.rsf")
    assert np.array_equal(sfcrs.load("same.rsf").traces, line.traces)
    rows = Path("picks.csv").read_text().splitlines()
    trace, x, offset, _, quality = rows[5].split(",")
    rows[5] = f"{trace},{x},{offset},400,{quality}"
    Path("picks.csv").write_text("\r\n".join(rows), "utf-8-sig")
    assert not sh("< raw.rsf sfcrsbreaks breaks=picks.csv mute=y tmute=0 > muted.rsf").stderr
    assert (sfcrs.load("muted.rsf").traces[int(trace) - 1] != 0).argmax() == 201
    sh("< raw.rsf sfcrsplot breaks=picks.csv > shots.png")
    sfcrs.save(shots.line(ends=[one[::-1] for one in shots.spread()]), "other.rsf")
    sh.refuses("< other.rsf sfcrsbreaks breaks=picks.csv", "give the traces that were picked")


def test_the_picks_are_drawn_on_their_traces(line):
    table = sfcrs.crsbreaks(line).table
    x, t = sfcrs.crsplot(line, shots=2, breaks=table).axes[0].lines[0].get_data()
    assert list(x) == list(range(1, 121))
    assert np.nanmax(np.abs(t - shots.first_times(*line.ends[120:240].T))) < 0.005


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tmute": 0.1}, "give mute=y"),
        ({"mute": True, "tmute": 50}, "in seconds"),
        ({"breaks": [(9999, 0, 0, 0.1, 1)]}, "names trace 9999"),
        ({"breaks": [(1, -150, 300, 180, 1)]}, "in ms"),
        ({"breaks": [(1, -150, 300, 0.18, 1)]}, "only 1 traces"),
    ],
)
def test_refusals(line, options, cause):
    with pytest.raises(CrsError, match=cause):
        sfcrs.crsbreaks(line, **options)


def test_a_line_of_reflections_has_no_first_breaks():
    with pytest.raises(CrsError, match="no first arrivals"):
        sfcrs.crsbreaks(exact.line_of([exact.Plane(500)]))


def test_mutes_from_tables(sh, line):
    sfcrs.save(replace(line, traces=np.ones_like(line.traces)), "ones.rsf")
    Path("top.txt").write_text("offset time(ms)\n0 20\n300 200\n")
    Path("inner.txt").write_text("0 0.3\n100 0.5\n")
    sh("< ones.rsf sfcrsprep topmute=top.txt innermute=inner.txt ramp=0.01 > out.rsf")
    x, t, out = 2 * np.abs(line.h[:, None]), line.time.values, sfcrs.load("out.rsf").traces
    inside = np.minimum(t - 0.02 - 0.0006 * x, np.where(x <= 100, 0.3 + 0.002 * x - t, 1))
    assert out == pytest.approx(np.sin(np.pi / 2 * np.clip(inside / 0.01, 0, 1)) ** 2, abs=1e-5)
    Path("top.txt").write_text("0 20\n300 200\n")
    sh.refuses("< ones.rsf sfcrsprep topmute=top.txt", "seconds")
