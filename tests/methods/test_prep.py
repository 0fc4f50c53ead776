"""sfcrsprep."""

from dataclasses import replace

import numpy as np
import pytest

from sfcrs import Axis, CrsError, Line, crsprep

TIME = Axis(1000, 0.002)


def line_of(traces):
    traces = np.atleast_2d(traces)
    return Line.regular(traces[None], TIME, Axis(len(traces), 100.0), Axis(1))


@pytest.mark.parametrize(("frequency", "kept"), [(5, 0), (15, 0.5), (30, 1), (60, 0.5), (150, 0)])
def test_band_pass_has_zero_phase(frequency, kept):
    wave = np.cos(2 * np.pi * frequency * TIME.values + 0.3)
    passed = crsprep(line_of(wave), flo=15, fhi=60).traces[0]
    assert passed[300:700] == pytest.approx(kept * wave[300:700], abs=0.01)


def test_gain_evens_out_decay_and_leaves_a_mute_alone():
    trace = np.sin(150 * TIME.values + 1) * np.exp(-8 * TIME.values) * (TIME.values > 0.3)
    gained = crsprep(line_of(trace), agc=0.1, fhi=100).traces[0]
    assert not gained[:150].any()
    assert gained[200:900].reshape(7, -1).std(axis=1) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("half", [2, 25, 333, 500, 2000])
def test_gain_divides_by_the_rms_of_the_live_samples_in_the_window(half):
    trace = np.random.default_rng(half).normal(size=TIME.n) * np.exp(-10 * TIME.values)
    trace[:100] = trace[400:430] = 0
    windows = [trace[max(k - half, 0) : k + half + 1] for k in np.flatnonzero(trace)]
    rms = np.sqrt([np.mean(one[one != 0] ** 2) for one in windows])
    gained = crsprep(line_of(trace), agc=(2 * half + 1) * TIME.d).traces[0]
    assert gained[trace != 0] == pytest.approx(trace[trace != 0] / rms, rel=1e-5)


def test_mute_and_balance():
    traces = crsprep(
        line_of(np.full((3, 1000), 7.0)), vmute=1000, tmute=0.101, ramp=0, balance=True
    ).traces
    assert (traces != 0).argmax(axis=1).tolist() == [51, 151, 251]
    assert traces[:, 300:] == pytest.approx(1)


def test_bad_traces_are_zeroed_in_place():
    traces = np.random.default_rng(0).normal(size=(30, 1000))
    traces[7] *= 50
    traces[12, 5] = np.nan
    line = line_of(traces)
    with pytest.raises(CrsError, match="zeronan"):
        crsprep(line)
    cleaned = crsprep(replace(line), kill=[1, 30], noisy=5, zeronan=True).traces
    assert np.flatnonzero(~cleaned.any(axis=1)).tolist() == [0, 7, 12, 29]
    assert np.array_equal(cleaned[1], line.traces[1])
