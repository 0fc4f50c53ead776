"""What must not change a result."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
from sfcrs import Axis, Line

OPTIONS = {"v0": 1800}


@pytest.fixture(scope="module")
def plain(small):
    return sfcrs.crs(small.line, **OPTIONS)


def identical(cube, other):
    return all(np.array_equal(cube[name], other[name]) for name in cube.panels)


@pytest.mark.parametrize(("threads", "block"), [(1, 1), (1, 1000), (2, 7), (3, 16)])
def test_threads_and_blocks(small, plain, threads, block, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    with sfcrs.limits(ompnth=threads, block=block):
        assert identical(sfcrs.crs(small.line, **OPTIONS).cube, plain.cube)


def test_a_block_of_many_thousand_nodes():
    line = sfcrs.crsmodel(nx=48, nt=401, nh=12, noise=0.3).line
    start, cubes = sfcrs.crsvnmo(line, v0=1800), []
    for block in 4, 48:
        with sfcrs.limits(block=block):
            cubes.append(sfcrs.crsoptim(sfcrs.crsdip(start, stride=1), line, stride=1))
    assert identical(*cubes)


def test_blocks_with_constraints_and_crossing_events():
    line = exact.line_of([exact.Plane(500), exact.Plane(800, 3), exact.Plane(900, -28)], 0.3)
    cubes = []
    for block in 5, 64:
        with sfcrs.limits(block=block):
            cubes.append(
                sfcrs.crs(line, v0=2000, dynamic=True, method="anneal", passes=40, floor=50).cube
            )
    assert cubes[0]["coh"][1].any()
    assert identical(*cubes)


def test_blocks_with_slopes(small):
    with sfcrs.limits(block=3):
        cut = sfcrs.crsslope(small.line, **OPTIONS)
    assert identical(cut, sfcrs.crsslope(small.line, **OPTIONS))


def test_trace_order(small, plain):
    line = small.line
    order = np.random.default_rng(0).permutation(len(line.x))
    shuffled = Line.listed(
        line.traces[order], line.time, (line.x - line.h)[order], (line.x + line.h)[order]
    )
    assert shuffled.midpoints.matches(line.midpoints)
    assert identical(sfcrs.crs(shuffled, **OPTIONS).cube, plain.cube)


@pytest.mark.parametrize("factor", [2.0**-80, 2.0**70])
def test_amplitude_scale(small, plain, factor):
    scaled = sfcrs.crs(replace(small.line, traces=small.line.traces * factor), **OPTIONS)
    assert np.array_equal(scaled.stack.data / np.float32(factor), plain.stack.data)


@pytest.mark.parametrize(("factor", "shift"), [(1e-3, 0), (3.28084, 0), (1, 6.5e6), (-1, 0)])
def test_units_origin_and_mirror_image(small, plain, factor, shift):
    line, grid = small.line, small.line.midpoints
    grid = Axis(grid.n, grid.d * factor, grid.o * factor + shift)
    moved = Line(line.traces, line.time, line.x * factor + shift, line.h * factor, grid)
    result = sfcrs.crs(moved, v0=1800 * abs(factor))
    assert exact.decibels(result.stack.data, plain.stack.data) > 30
    strong = plain.cube["coh"][0] > 0.5
    assert np.sign(factor) * result.cube["angle"][0][strong] == pytest.approx(
        plain.cube["angle"][0][strong], abs=0.3
    )
    assert abs(factor) * result.cube["knip"][0][strong] == pytest.approx(
        plain.cube["knip"][0][strong], rel=0.02
    )


def test_time_scale(small, plain):
    quick = replace(small.line, time=Axis(small.line.time.n, 0.00025))
    assert exact.decibels(sfcrs.crs(quick, v0=1800 * 16).stack.data, plain.stack.data) > 30
