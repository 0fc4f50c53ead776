"""The kernels of statics, multiples, deconvolution and gain, each against its twin in NumPy."""

import numpy as np
import pytest

import exact
import twins
from sfcrs import Axis, Settings
from sfcrs.core.kernels.groups import sum_by_group
from sfcrs.core.kernels.resample import filter_and_shift
from sfcrs.core.operators import Operators
from sfcrs.core.reader import Reader
from sfcrs.methods.prepare.decon import kernels as decon_kernels
from sfcrs.methods.prepare.filters import kernels as filters_kernels
from sfcrs.methods.prepare.multiples.attributes.subtraction import local_sums
from sfcrs.methods.prepare.statics import kernels as statics_kernels
from sfcrs.methods.prepare.statics.correlation import correlated
from sfcrs.model.attributes import Coefficients

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("lanes", [11, 19, 31])
def test_spray(lanes):
    line = exact.line_of([exact.Plane(500)], 1, Axis(6, 50.0, 50.0), Axis(9, 12.5))
    reader = Reader.of(line, Settings(v0=2000, period=0.06, taper=0, aperture=60))
    shape = Coefficients(*np.array([2e-4, 1e-7, 1e-6])[:, None])
    chosen, limits = np.ones((1, 1, 1), bool), (np.array(60.0), np.array(1e4))
    operators = Operators(reader.part(slice(4, 5)), np.array([0.5]), chosen, shape, *limits)
    patch = np.pad(RANDOM.normal(size=lanes - 8), 4)
    m = line.x - 50
    times = np.sqrt((0.5 + 2e-4 * m) ** 2 + 1e-7 * m**2 + 1e-6 * line.h**2) / line.time.d
    u = np.maximum(1 - np.abs(m) / 30, 0)
    assert operators.modelled(patch[None], 30, np.arange(len(m))) == pytest.approx(
        twins.sprayed(patch, times, u * u * (3 - 2 * u), line.time.n), abs=2e-4
    )


def test_sum_by_group():
    correlations, stations = RANDOM.normal(size=(30, 21)).astype("f4"), RANDOM.integers(-1, 4, 30)
    lags, sums = RANDOM.uniform(-3, 3, 30), np.zeros((4, 9))
    sum_by_group(correlations, stations, lags, sums)
    assert sums == pytest.approx(twins.summed_by_station(correlations, stations, lags, 9), abs=1e-5)


@pytest.mark.parametrize("half", [0, 3, 36, 50])
def test_level(half):
    traces = (RANDOM.normal(size=(3, 37)) * np.geomspace(1, 1e-4, 37)).astype("f4")
    expected = twins.levelled(traces.astype(float), half)
    statics_kernels.level(traces, half, np.empty(37, "f4"))
    assert traces == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("most", [1, 15, 16, 40])
def test_correlate(most):
    traces, pilots = RANDOM.normal(size=(2, 3, 37)).astype("f4")
    expected = twins.correlated(traces, pilots, most)
    assert correlated(traces, pilots, most) == pytest.approx(expected, abs=1e-5)


def test_filter_and_shift():
    traces, taps = (RANDOM.normal(size=(5, n)).astype("f4") for n in (37, 8))
    whole, out = np.array([-9, -1, 0, 2, 20]), np.zeros((5, 37), "f4")
    filter_and_shift(traces, whole, taps, np.zeros(37 + 8 + 16, "f4"), out)
    assert out == pytest.approx(twins.filtered_and_shifted(traces, whole, taps), abs=1e-5)


@pytest.mark.parametrize("taps", [1, 9, 41])
def test_local_sums(taps):
    values, window = RANDOM.normal(size=(30, 3, 32)).astype("f4"), np.hanning(taps).astype("f4")
    x, h = np.sort(RANDOM.integers(0, 12, 30)) / 3, RANDOM.uniform(0, 3, 30)
    wanted = np.array([0, 3, 4, 17, 29])
    expected = twins.local_sums(values, x, h, window)[wanted]
    assert local_sums(values, x, h, wanted, window) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("length", [1, 2, 7, 40])
def test_levinson(length):
    traces, right = RANDOM.normal(size=(19, 200)).cumsum(axis=1), RANDOM.normal(size=(length, 19))
    column = np.array([np.sum(traces[:, k:] * traces[:, : 200 - k], 1) for k in range(length)])
    spiking, out = np.zeros((2, length, 19))
    decon_kernels.solve(column, right, spiking, np.empty((3, 19)), out)
    expected = np.transpose(list(map(twins.toeplitz_solution, column.T, right.T)))
    assert out == pytest.approx(expected, rel=1e-7)


def test_add_rows():
    values, rows = RANDOM.normal(size=(20, 7)).astype("f4"), RANDOM.integers(0, 4, 20)
    sums, expected = np.ones((2, 5, 7))
    np.add.at(expected, rows, values)
    statics_kernels.add_rows(values, rows, sums)
    assert (sums == expected).all()


@pytest.mark.parametrize("both_sides", [False, True])
def test_suit(both_sides):
    sums, prior = RANDOM.normal(size=(4, 40, 11)), np.exp(-0.02 * np.arange(-5, 6) ** 2)
    sums[:, 15:25] = 0  # dead stations
    delays = RANDOM.integers(-6, 7, 40)
    expected = twins.suited(sums, prior, both_sides, delays)
    statics_kernels.suit(sums, prior, both_sides, delays)
    assert delays.tolist() == expected.tolist()


def test_divide_by_rms():
    live = RANDOM.random((2, 23)) < [[0.7], [0]]
    for half in range(24):
        traces = RANDOM.normal(size=(2, 23)) * np.geomspace(1e30, 1e-30, 23) * live
        expected = np.array([twins.gained(*pair, half) for pair in zip(traces, live, strict=True)])
        filters_kernels.divide_by_rms(traces, live, half, np.zeros((4, 24 + 2 * half)))
        assert traces == pytest.approx(expected, rel=1e-12, abs=0)
