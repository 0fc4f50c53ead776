"""The kernels of tomography and migration, against closed forms and twins in NumPy."""

import numpy as np
import pytest
from scipy.optimize import brentq

import twins
from sfcrs.common.arrays import records
from sfcrs.core.shifting import read_at
from sfcrs.methods.image.depth import ray_kernels, wave_kernels
from sfcrs.methods.image.kirchhoff.kernels import add_traces
from sfcrs.methods.image.splines import Splines
from sfcrs.methods.image.time.kernels import legs, migrate
from sfcrs.methods.image.tomography import kernels as tomography_kernels
from sfcrs.methods.image.tomography.ray_kernels import PAIRS, PICK, RAY_STEPS, Medium
from sfcrs.native.lanes import LANES

SPLINES = Splines.over((-2000, 2000), (0, 2000), 400, 250)
X, Z = np.meshgrid(*SPLINES.places(), indexing="ij")
RANDOM = np.random.default_rng(0)


def medium_of(knots, water=0.0):
    tops = np.array([[0.0] * 5, [water] * 5])
    return Medium(knots, SPLINES.x.o, 0.0, SPLINES.x.d, SPLINES.z.d, tops, -2000.0, 1000.0)


def traced(medium, sine=0.0, knip=1e-3, far=600.0):
    given = {
        "t0": 1,
        "sine": sine,
        "knip": knip,
        "v0": 2000,
        "h0": far / 8,
        "h1": far / 2,
        "h2": far,
    }
    picks, rows = records(PICK, x=[0.0], **given), np.zeros((1, *SPLINES.shape))
    paths = np.zeros((1 + 2 * PAIRS, 3 * RAY_STEPS, 3))
    tomography_kernels.trace(medium, picks, paths, np.zeros((PAIRS, 3)), rows)
    return picks[0], rows[0]


@pytest.mark.parametrize("sine", [-0.5, 0, 0.3])
def test_a_plane_in_a_constant_velocity_has_no_misfit(sine):
    pick, _ = traced(medium_of(2000 + 0 * X), sine)
    assert (pick["nip_x"], pick["nip_z"]) == pytest.approx(
        (-1000 * sine, 1000 * (1 - sine**2) ** 0.5)
    )
    assert abs(pick["misfit"]) < 1e-6 < 0.1 < pick["moveout"]


def test_rays_in_a_gradient_are_circles():
    medium, points = medium_of(2000 + 0.8 * Z), np.zeros((1, RAY_STEPS, 2))
    pick, _ = traced(medium, 0.3)
    angle = 2 * np.arctan(np.tan(np.arcsin(0.3) / 2) * np.exp(0.8 / 2))
    assert pick["nip_z"] == pytest.approx(2500 / 0.3 * (np.sin(angle) - 0.3), abs=0.2)
    tomography_kernels.cover(medium, np.array([pick]), np.zeros((RAY_STEPS, 3)), points)
    radius = 2500 / 0.3
    assert np.hypot(*(points[0] + [radius * 0.91**0.5, 2500]).T) == pytest.approx(radius, abs=0.5)


def test_under_water_a_short_spread_measures_the_rms_velocity():
    squared = 0.4 * 2000**2 + 0.6 * 3000**2
    pick, _ = traced(medium_of(3000 + 0 * X, water=400), knip=2 * 2000 / squared, far=60)
    assert pick["nip_z"] == pytest.approx(1300)
    assert abs(pick["misfit"]) < 1e-3 * pick["moveout"]


@pytest.mark.parametrize("water", [0, 300])
def test_the_derivatives_are_those_of_the_misfit(water):
    knots, change = 2000 + 0.3 * Z + 0.05 * X, RANDOM.normal(size=X.shape) + Z / 500
    knip = brentq(lambda k: traced(medium_of(knots, water), 0.2, k)[0]["misfit"], 6e-4, 1.2e-3)
    pick, row = traced(medium_of(knots, water), 0.2, knip)
    after, _ = traced(medium_of(knots + change, water), 0.2, knip)
    assert np.sum(row * change) == pytest.approx(after["misfit"] - pick["misfit"], rel=0.1)


def test_legs_and_their_sum():
    means = RANDOM.uniform(4e-4, 5e-4, (3, 9, 8)).astype("f4")
    stations = np.array([[0.3, 2.2, -90, 4], [1.5, 6.7, 135, 0], [1.9, 4, 0, 11]])
    ways, z = np.zeros((3, 3, 32), "f4"), 10 * np.arange(32, dtype="f4")
    ray_kernels.legs(means, stations, z, 50.0, 250.0, np.zeros(8, "f4"), ways)
    assert ways == pytest.approx(twins.legs(250 * means, stations, 50, 10, 32), abs=1e-4)
    banks, mutes = RANDOM.normal(size=(4, 2, 60)).astype("f4"), RANDOM.random((2, 32), "f4")
    traces = np.array([[0, 0, 1, 1, 0, 0, 32], [3, 1, 2, 0, 1, 0, 16], [2, 0, 0, 1, 1, 16, 32]])
    aliasing, out = np.array([0.05, 0.2], "f4"), np.zeros((2, 32), "f4")
    add_traces(banks.reshape(4, -1), traces, ways, 2.0, aliasing, mutes, out)
    assert out == pytest.approx(twins.added(banks, traces, ways, 2, aliasing, mutes), abs=1e-5)


def test_legs_in_time():
    across, z = np.array([-90.0, 135, 0]), 10 * np.arange(32, dtype="f4")
    down, ways = np.array([z - 4, z]), np.zeros((3, 3, 32), "f4")
    legs(down, np.full_like(down, 0.125), np.array([0, 1, 0]), across, 0.42, ways)
    stations = np.c_[np.zeros((3, 2)), across, [4, 0, 4]]
    expected = twins.legs(np.full((2, 2, 8), 0.125), stations, 50, 10, 32)
    assert ways == pytest.approx(expected, abs=1e-4)


def test_hyperbolas_are_summed_in_the_band_that_suits_their_slope():
    bands, reach = RANDOM.random((3, 40, 3 * LANES), "f4"), LANES
    slowness, tau = RANDOM.uniform(2, 2.6, (28, LANES)).astype("f4"), 1.0 + 1.4 * np.arange(28)
    aliasing, out = np.array([0.7, 1.3, 9]), np.empty_like(slowness)
    migrate(bands, slowness, reach, reach, np.r_[0, tau], aliasing, 0.8, out)
    twin = twins.kirchhoff(bands, slowness, reach, reach, tau, aliasing, 0.8)
    assert out == pytest.approx(twin, abs=1e-4)


def complex_noise(random, *shape):
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def test_a_wavefield_is_imaged_and_goes_down():
    random = np.random.default_rng(0)
    field, delay, fade = complex_noise(random, 60, 37), random.random(37) / 50, random.random(37)
    omega, image = 30 + 1.5 * np.arange(60)[:, None], np.full(37, np.nan, "f4")
    moved, room = field.copy(), np.full((2, 37), np.nan, "c8")
    wave_kernels.go_down(moved, (30.0, 1.5), delay, fade.astype("f4"), room, image)
    assert image == pytest.approx(field.real.sum(axis=0), abs=1e-4)
    assert moved == pytest.approx(field * np.exp(1j * omega * delay) * fade, abs=2e-5)


def test_phases_are_shifted_for_the_chosen_velocities_and_mixed():
    random, chosen = np.random.default_rng(1), np.array([0, 2, 3])
    waves, shifts = complex_noise(random, 5, 37), complex_noise(random, 4, 5, 37)
    parts, field = np.full((3, 5, 37), np.nan, "c8"), np.full((5, 37), np.nan, "c8")
    wave_kernels.shift_phases(waves, shifts, chosen, parts)
    assert parts == pytest.approx(waves * shifts[chosen], abs=1e-5)
    weights = random.random((3, 37), "f4")
    wave_kernels.mix(parts.view("f4"), weights.repeat(2, axis=1), field.view("f4"))
    assert field == pytest.approx(np.einsum("kwx,kx->wx", parts, weights), abs=1e-5)


def test_traces_are_read_between_their_samples_and_mutes_stay():
    at = RANDOM.uniform(-5, 205, (2, 300))
    traces = np.sin(0.9 * np.arange(200) + [[1], [2]]) * (np.arange(200) >= [[0], [50]])
    found, inner = read_at(traces, at), (at > 60) & (at < 190)
    assert found[inner] == pytest.approx(np.sin(0.9 * at + [[1], [2]])[inner], abs=2e-3)
    assert not found[(at < [[0], [49.4]]) | (at > 199)].any()
