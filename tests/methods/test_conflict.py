"""Several events at one sample."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
from exact import Plane, V, along
from sfcrs.methods.search.conflicts import kernels as conflicts_kernels
from sfcrs.methods.search.conflicts.kernels import Dipping

THREE = [Plane(800, 3), Plane(906, -28), Plane(943, 32)]


@pytest.fixture(scope="module")
def three():
    return sfcrs.crs(exact.line_of(THREE, 0.3), v0=V)


def test_three_events_at_one_sample(three):
    cube = three.cube
    order = np.argsort(cube["angle"][:, 50, 200])
    assert cube["angle"][order, 50, 200] == pytest.approx([-28, 3, 32], abs=0.5)
    assert cube["knip"][:, 50, 200] == pytest.approx(1 / 800, rel=0.03)
    assert (np.diff(cube["coh"], axis=0) <= 0).all()
    peaks = sfcrs.crsspectrum(cube, at=625).marks[0, :, 200]
    assert np.count_nonzero(peaks == 2) == 3


def test_events_interfere_with_no_step_in_amplitude(three):
    truth = exact.section_of(THREE)
    assert exact.decibels(three.stack.data[30:70, 170:230], truth[30:70, 170:230]) > 16
    for event in THREE:
        assert np.abs(np.diff(along(three.stack.data - truth, event)[20:80])).max() < 0.25


def test_counting_and_borrowing(three):
    count = sfcrs.crsattr(three.cube, name="nevents").data
    assert count[50, 200] == 3
    assert np.mean(count > 1) < 0.02
    first, second = (
        sfcrs.crsattr(three.cube, name="angle", event=k, borrow=True).data for k in (0, 1)
    )
    assert np.array_equal(first != second, count > 1)


def test_both_branches_of_a_bow_tie_are_unbroken():
    model = sfcrs.crsmodel(model="syncline", x0=900, nx=97, nt=376)
    truth = model.truth
    one, several = (
        sfcrs.crs(model.line, v0=V, nevents=n).stack.data[44:53, 270:295] for n in (1, 3)
    )
    branches = [
        np.sum(truth["stack"] * (sign * truth["angle"] > 0), 0)[44:53, 270:295].ravel()
        for sign in (1, -1)
    ]
    assert np.linalg.lstsq(np.transpose(branches), one.ravel())[0].min() < 0.6
    assert np.linalg.lstsq(np.transpose(branches), several.ravel())[0] == pytest.approx(1, abs=0.15)


def test_two_events_that_converge_count_once():
    event = Plane(800, 5)
    cube = exact.cube_of([event, event])
    cube = replace(cube, panels=cube.panels | {"angle": cube["angle"] + [[[0]], [[2]]]})
    line = exact.line_of([event], 0.05)
    assert not sfcrs.crsoptim(cube, line)["coh"][1].any()
    assert not sfcrs.crssmooth(cube)["coh"][1].any()
    stack = sfcrs.crsstack(cube, line).section().data
    assert exact.share(stack, exact.section_of([event])) == pytest.approx(1, abs=0.03)


def test_a_primary_under_a_multiple_needs_both_remedies():
    primary, multiple = Plane(1040, 16, v=2000), Plane(750, v=1500, amplitude=6)
    line = exact.line_of([primary, multiple], 0.1)
    kept = {}
    for vmin in 1400, 1750:
        for nevents in 1, 3:
            cube = sfcrs.crs(line, v0=1500, vmin=vmin, vmax=3000, nevents=nevents).cube
            own = (np.abs(cube["angle"] - 11.9) < 2) & (cube["coh"] > 0)
            kept[vmin, nevents] = along(own.any(axis=0), primary)[44:57].mean()
    assert kept.pop((1750, 3)) > 0.9
    assert max(kept.values()) < 0.5


def test_annealing_is_seeded_and_leaves_a_poor_maximum():
    event = Plane(800, 5)
    cube, line = exact.cube_of([event]), exact.line_of([event], 0.3)
    poor = replace(cube, panels=cube.panels | {"angle": cube["angle"] + 17})
    options = {"floor": 0, "stride": 50, "aperture": 200}
    runs = [
        sfcrs.crsoptim(poor, line, method=m, seed=s, **options)
        for m, s in (("simplex", 0), ("anneal", 1), ("anneal", 1), ("anneal", 2))
    ]
    assert np.array_equal(runs[1]["angle"], runs[2]["angle"])
    assert not np.array_equal(runs[1]["angle"], runs[3]["angle"])
    assert runs[1]["coh"].mean() > 1.1 * runs[0]["coh"].mean()


def test_carry_follows_the_hyperbola():
    t0, known = np.arange(60) * 0.01 + 0.5, np.zeros((3, 7, 60))
    known[:, 6, 30] = a, b, _ = 4e-4, 5e-7, 1
    out = np.full((2, 1, 7, 60), np.nan)
    conflicts_kernels.carry(Dipping(*known), t0, 0, 25.0, np.full(60, 6.0), np.full(60, 1e-4), *out)
    for ix in range(6):
        m = (ix - 6) * 25 + np.array([-0.1, 0, 0.1])
        t = np.sqrt((t0[30] + a * m) ** 2 + b * m**2)
        nodes = np.flatnonzero(np.isfinite(out[0, 0, ix]))
        assert t0[nodes[0]] <= t[1] < t0[nodes[1]]
        expected = [(t[2] - t[0]) / 0.2, t[1] * np.diff(t, 2)[0] / 0.01]
        assert out[:, 0, ix, nodes[0]] == pytest.approx(expected, rel=1e-4)
