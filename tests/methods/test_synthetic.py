"""The modelling, against closed forms."""

import tracemalloc

import numpy as np
import pytest

import exact
import sfcrs
from sfcrs import Axis, Section
from sfcrs.synthetic.born import _first_arrivals
from sfcrs.synthetic.earth import Earth, Reflector, plane
from sfcrs.synthetic.rays import POINTS, Rays, normal_rays


def test_a_dipping_plane():
    x, true = np.linspace(0, 1000, 11), exact.Plane(900, 20, 0)
    earth = Earth((exact.V,), (Reflector(plane(900, 20)),))
    arrivals = Rays(earth, x, 0 * x).arrivals(earth.events[0], np.c_[0:11, 10:-1:-1])
    assert arrivals.time == pytest.approx(true.time(x, x[::-1]), abs=1e-6)
    (rays,) = normal_rays(earth, x, 0 * x)
    assert rays["a"] == pytest.approx(2 * np.sin(np.radians(20)) / exact.V, rel=1e-4)
    assert rays["c"] == pytest.approx((2 * np.cos(np.radians(20)) / exact.V) ** 2, rel=1e-3)


def test_refraction_follows_snell():
    v, thickness, p = np.array([1500, 2500, 3500]), np.array([400, 300, 500]), 1.5e-4
    cosines = np.sqrt(1 - (p * v) ** 2)
    x = np.array([0, 2 * np.sum(thickness * p * v / cosines)])
    earth = Earth(tuple(v), (Reflector(plane(1200), under=2),), (plane(400), plane(700)))
    arrivals = Rays(earth, x, 0 * x).arrivals(earth.events[0], np.array([[0, 1]]))
    assert arrivals.time == pytest.approx([2 * np.sum(thickness / v / cosines)], abs=1e-6)


def test_the_rays_of_a_long_line_take_less_memory_than_their_table():
    x = np.linspace(0, 1000, 5000)
    earth = Earth((1500, 2500), (Reflector(plane(900), under=1),), (plane(400),))
    tracemalloc.start()
    try:
        arrivals = Rays(earth, x, 0 * x).arrivals(earth.events[0], np.c_[0:5000, 0:5000])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert arrivals.time == pytest.approx(0 * x + 2 * (400 / 1500 + 500 / 2500), abs=1e-6)
    assert peak < 8 * POINTS * len(x)


def test_the_true_cube_holds_the_true_section(demo):
    assert exact.decibels(demo.truth.section().data, demo.zo.data) > 30
    assert demo.line.traces[:, :60].std() == pytest.approx(1, rel=0.02)


def test_first_arrivals_in_a_gradient():
    x, z = np.arange(61)[:, None] - 20, np.arange(40)
    times = _first_arrivals(1 / (1 + 0.02 * z + 0 * x))[20]
    assert times == pytest.approx(
        np.arccosh(1 + 0.02**2 * (x**2 + z**2) / (2 + 0.04 * z)) / 0.02, rel=0.02, abs=0.2
    )


def test_a_step_in_a_grid_reflects_a_zero_phase_wavelet():
    grid = Section(
        np.tile(np.where(np.arange(161) > 120, 2040, 2000), (2, 1)), Axis(161, 5.0), Axis(2, 2000)
    )
    line = sfcrs.crsmodel(grid=grid, dx=5, nx=201, h0=0, dh=50, nh=5, frequency=25, noise=0).line
    expected = exact.traces([exact.Plane(602.5)], -line.h[:5], line.h[:5], time=line.time)
    assert np.corrcoef(line.traces[500:505].ravel(), expected.ravel())[0, 1] > 0.97


def test_white_noise_has_its_rms_and_a_flat_spectrum():
    clean = sfcrs.crsmodel(nx=21, noise=0).line.traces
    noise = sfcrs.crsmodel(nx=21, noise=0.5, white=True).line.traces - clean
    bands = np.array_split((np.abs(np.fft.rfft(noise)) ** 2).mean(axis=0), 5)
    assert noise.std() == pytest.approx(0.5, rel=0.02)
    assert [band.mean() for band in bands] == pytest.approx([0.25 * noise.shape[1]] * 5, rel=0.05)
