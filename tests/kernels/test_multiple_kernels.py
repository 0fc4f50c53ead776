"""The kernels of the surface multiples and of the modeller, against their NumPy twins."""

import numpy as np
import pytest
from scipy.ndimage import correlate1d

from sfcrs.methods.prepare.multiples.srme import kernels
from sfcrs.native.lanes import LANES
from sfcrs.synthetic.kernels import CENTRE, REACH, STENCIL, propagate


def test_joining_is_a_product_of_matrices():
    count, width, beyond, random = 14, 5, 2, np.random.default_rng(0)
    first, inward, outward = (
        random.normal(size=(1, count, n, 2, LANES)).astype("f4")
        for n in (beyond + width, width, beyond + 1)
    )
    out = np.empty((1, count - 3, width, 2, LANES), "f4")
    kernels.join(np.ascontiguousarray(first[:, 3:]), inward, outward, 3, out)
    first, inward, outward, out = (
        one[0, :, :, 0] + 1j * one[0, :, :, 1] for one in (first, inward, outward, out)
    )
    left, right = np.zeros((2, count, count, LANES), complex)
    for a, b in np.ndindex(count, count):
        if -beyond <= a - b < width:
            left[a, b] = first[a, a - b + beyond]
            right[a, b] = inward[a, a - b] if a >= b else outward[b, b - a]
    product = np.einsum("abf,bcf->acf", left, right)
    for a in range(width, count):
        assert out[a - 3] == pytest.approx(product[a, a - np.arange(width)], abs=1e-4)


def test_traces_move_along_the_velocities_of_water_over_rock():
    t, out = np.arange(200.0) + 10, np.zeros((2, 200), "f4")
    traces = np.array([t, t**2 / 100], "f4")
    rows, weights = np.array([[0, 1], [1, 0]]), np.array([[0.7, 0.3], [1, 0]], "f4")
    own, wanted = np.array([[30.0, 10], [5, 0]]), np.array([[20.0, 60], [5, 60]])
    kernels.add_moved(traces, kernels.Moves(rows, weights, own, wanted), 10.0, out)
    t0 = np.sqrt((t**2 - 400).clip(0)).clip(60)
    slowness = t0 / (60 + kernels.FASTER**2 * (t0 - 60))
    twin = 0.7 * np.sqrt(t**2 + 500 * slowness) + 0.3 * (t**2 - 300 * slowness) / 100
    assert out[0, 20:190] == pytest.approx(twin[20:190], rel=1e-5)
    assert (out[1] == traces[1]).all()


@pytest.mark.parametrize("mirror", [False, True])
def test_finite_differences(mirror):
    random, shape, top, gun = np.random.default_rng(0), (20, 2 * LANES + 2 * REACH), 9, 11
    factors = (random.uniform(0.9, 1, (3, *shape)) * np.c_[[0.1, 1.4, -1]][..., None]).astype("f4")
    pulse, channels, out = (
        random.normal(size=24).astype("f4"),
        np.array([6, 9]),
        np.empty((12, 2), "f4"),
    )
    propagate(factors, pulse, gun, channels, top, mirror, np.zeros((2, *shape), "f4"), out)
    now, before, twin = *np.zeros((2, *shape)), []
    inside = np.pad(np.ones(np.subtract(shape, 2 * REACH)), REACH)
    for push in pulse:
        twin.append(now[channels, top + 1] - (not mirror) * now[channels, top - 1])
        around = sum(
            correlate1d(now, np.r_[STENCIL[::-1], 0, STENCIL], k, mode="constant") for k in (0, 1)
        )
        now, before = inside * (factors * [around, now, before]).sum(axis=0), now
        now[gun, [top + 1, top - 1]] += np.array([1, -1]) * push * factors[0, gun, top + 1]
        if mirror:
            now[:, top], now[:, top - REACH : top] = 0, -now[:, top + REACH : top : -1]
    assert out == pytest.approx(np.array(twin[::2]), abs=1e-5)
    assert pytest.approx(-2 * sum(STENCIL)) == CENTRE
