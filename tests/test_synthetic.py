"""The modelling, against closed forms."""

import numpy as np
import pytest

import exact
from sfcrs.synthetic.earth import Earth, Reflector, plane
from sfcrs.synthetic.rays import Rays, normal_rays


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


def test_the_true_cube_holds_the_true_section(demo):
    assert exact.decibels(demo.truth.section().data, demo.zo.data) > 30
    assert demo.line.traces[:, :60].std() == pytest.approx(1, rel=0.02)
