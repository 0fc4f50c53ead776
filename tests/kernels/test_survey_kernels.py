"""The kernels on a 3-D survey, against plain NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

import exact
import twins
from sfcrs import Axis, Bins, Line, Settings
from sfcrs.core.area import Area
from sfcrs.core.kernels.coarse import along_dips
from sfcrs.core.operators import Operators
from sfcrs.core.reader import Reader
from sfcrs.methods.search.smoothing.kernels import POOL, Field, Window, smooth
from sfcrs.methods.stack.adaptive.edges import one_sided
from sfcrs.methods.stack.estimate import Estimate
from sfcrs.model.bounds import Bounds
from sfcrs.native.lanes import aligned

TIME, T0, WIDTH, REACH = Axis(120, 0.004), 0.3, 90.0, 170.0
TRUE = np.array([1e-4, -2e-4, 3e-7, 1e-7, -2e-7, 1e-6, 1.5e-7, 8e-7])
RANDOM = np.random.default_rng(0)
M, H = RANDOM.uniform(-110, 110, (400, 2)), RANDOM.uniform(-150, 150, (400, 2))


def times(values):
    def square(matrix, v):
        return matrix[0] * v[:, 0] ** 2 + 2 * matrix[1] * v.prod(axis=1) + matrix[2] * v[:, 1] ** 2

    return np.sqrt((T0 + M @ values[:2]) ** 2 + square(values[2:5], M) + square(values[5:], H))


def operators(traces, values):
    line = Line(traces, TIME, np.arange(400), np.zeros(400), Axis(1))
    bins = Bins(Axis(1, 25.0), Axis(1, 25.0))
    reader = Reader.of(line, Settings(period=0.04, aperture=WIDTH)).on_map(M, H, bins)
    chosen = np.ones((1, 1, 1), bool)
    return Operators(reader, np.array([T0]), chosen, values, np.array(WIDTH), np.array(REACH))


def test_semblance_in_a_disc():
    traces = exact.ricker(TIME.values - times(TRUE)[:, None]) + exact.noise((400, TIME.n), 0.5)
    found = operators(traces, TRUE)
    found.measure()
    weights = twins.taper(np.hypot(*M.T), WIDTH, 0.4) * twins.taper(np.hypot(*H.T), REACH, 0.4)
    cut = twins.windows(traces, times(TRUE) / TIME.d, np.arange(-5, 6))
    coh = np.sum((weights @ cut) ** 2) / (weights.sum() * np.sum(weights @ cut**2))
    assert found.points["coh"] == pytest.approx(coh, rel=1e-3)
    assert found.points["fold"] == pytest.approx(weights.sum() ** 2 / (weights @ weights), rel=1e-3)


def test_gauss_newton_finds_all_eight():
    start = TRUE + np.array([4e-5, 3e-5, 2e-7, -2e-7, 2e-7, -1e-7, -1.5e-7, 1e-7])
    found = operators(exact.ricker(TIME.values - times(TRUE)[:, None]) + 1e-9, start)
    found.bound(Bounds(*np.array([-1e-3, 1e-3, 0, 1e-5])))
    found.gauss_newton(12)
    assert found.found().terms.ravel()[:2] == pytest.approx(TRUE[:2], abs=2e-6)
    assert found.found().terms.ravel()[2:] == pytest.approx(TRUE[2:], abs=4e-8)


def test_nodes_are_smoothed_along_their_dip():
    terms = np.random.default_rng(1).normal(size=(8, 1, 5, 5, 12)).astype("f4")
    terms[0], terms[1], ones = 1, -2, np.ones(12)
    out, field = np.zeros((9, 1, 1, 1, 12), "f4"), Field(terms, terms, 1 + 0 * terms[0], ones)
    window = Window(1.0, 1.0, ones, ones, 1, 2, 1, False, ones, 0.0, (1.0, 1.0, 1.0))
    smooth(field, window, (2, 2), 1.0, aligned((8, POOL)), out)
    my, mx, lag = np.mgrid[-1:2, -1:2, -1:2]
    pooled = terms[:, 0, 2 + my, 2 + mx, 6 + mx - 2 * my + lag].reshape(8, -1)
    assert out[:8, 0, 0, 0, 6] == pytest.approx(pooled.mean(axis=1), abs=1e-5)


def test_nodes_are_interpolated_along_their_dip():
    def wave(y, x, t):
        return np.sin(t - 2 * x + y)

    y, x, t = np.mgrid[:3, :3, :14]
    field, out = aligned((1, 3, 3, 14, 16)), aligned((1, 1, 1, 1, 16))
    field[..., :3] = np.stack([2 + 0 * t, -1 + 0 * t, wave(y, x, t)], axis=-1)
    along_dips(field, *np.array([[1.0], [0.5], [6.0]]), (1.0, 1.0), np.ones(1), out)
    assert out[0, 0, 0, 0, 2] == pytest.approx(wave(1, 0.5, 6), abs=1e-5)
    field[0, :, 0, :, :3] = 9  # another event, which is not mixed in
    along_dips(field, *np.array([[1.0], [0.5], [6.0]]), (1.0, 1.0), np.ones(1), out)
    assert out[0, 0, 0, 0, :3] == pytest.approx([2, -1, wave(1, 0.5, 6)], abs=1e-5)


@pytest.mark.parametrize("height", [0, 3])
def test_beside_a_step_the_mean_is_one_sided(height):
    random, area = (
        np.random.default_rng(0),
        Area(Axis(40, 1), SimpleNamespace(period=8), Axis(9), Axis(12)),
    )
    true = height * (np.arange(12)[:, None] > 5) * np.ones((1, 9, 12, 40), "f4")
    noise, zeros = random.normal(0, 0.5, (2, *true.shape[1:])).astype("f4"), 0 * true
    blurred = uniform_filter1d(true, 5, axis=2)
    detail = np.array([true[0] + noise[0] - blurred[0], noise[1], noise[1], 1 + zeros[0]])
    wide = Estimate(blurred, np.r_[zeros, zeros], zeros)
    more = one_sided(blurred, wide, detail, np.r_[zeros, zeros], area)[0, 3:6, 5:7, 10:30]
    twin = (true - blurred)[0, 3:6, 5:7, 10:30]
    assert np.abs(more - twin).mean() < 0.1
