"""Deconvolution of a known minimum-phase wavelet and a known reverberation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import sfcrs
from sfcrs import Axis, CrsError, Line, Section, crsdecon

TIME, RANDOM = Axis(1500, 0.002), np.random.default_rng(0)
SERIES = RANDOM.normal(size=(24, TIME.n)) * (RANDOM.random((24, TIME.n)) < 0.2)
SERIES += 1e-3 * RANDOM.normal(size=SERIES.shape)
POLES = [1, -2 * 0.85 * np.cos(0.4), 0.85**2]  # a damped oscillation at 32 Hz, of minimum phase
BLURRED = lfilter([1], POLES, SERIES)
SHOT = np.repeat([0.0, 50, 100], 8)


def line_of(traces):
    return Line.listed(traces, TIME, SHOT, SHOT + np.tile(np.arange(8) * 25 + 25, 3))


def alike(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


@pytest.mark.parametrize(("per", "least"), [("trace", 0.96), ("shot", 0.99)])
def test_spiking_gives_the_reflectivity_back(per, least):
    found = crsdecon(line_of(BLURRED), decon="spiking", per=per, prewhiten=0.001).traces
    assert alike(BLURRED, SERIES) < 0.3
    assert alike(found, SERIES) > least


@pytest.mark.parametrize("given", [{}, {"gap": 0.1, "oplength": 0.04}])
def test_a_gap_removes_the_reverberation_and_keeps_the_wavelet(given):
    short = lfilter([1, 1.2, 0.2, -0.8, -0.9, -0.4], [1], SERIES)
    ringing = lfilter([1], np.r_[1, np.zeros(59), 0.6], short)  # water of 0.12 s
    found = crsdecon(line_of(ringing), per="shot", **given).traces
    assert np.sum((ringing - short) ** 2) > 0.5 * np.sum(short**2)
    assert np.sum((found - short) ** 2) < 0.04 * np.sum(short**2)


def test_each_shot_gets_its_own_operator_from_the_design_window():
    traces = BLURRED.copy()
    traces[8:16] = lfilter([1], [1, -0.9], SERIES[8:16])
    traces[:, :200] += 30 * np.sin(np.arange(200) / 9)
    found = crsdecon(line_of(traces), decon="spiking", per="shot", design=(0.5, 3), prewhiten=0)
    assert alike(found.traces[:, 300:], SERIES[:, 300:]) > 0.98


def test_whitening_flattens_the_spectrum_and_keeps_the_phase():
    smooth = np.fft.irfft(np.fft.rfft(SERIES) / (1 + (np.fft.rfftfreq(TIME.n, TIME.d) / 40) ** 2))
    found = crsdecon(Section(smooth, TIME, Axis(24)), decon="whiten", fhi=240, prewhiten=0).data
    assert alike(smooth, SERIES) < 0.75
    assert alike(found, SERIES) > 0.95
    assert found.std(axis=1) == pytest.approx(smooth.std(axis=1), rel=0.02)


@pytest.mark.parametrize("decon", ["gapped", "spiking", "whiten"])
def test_dead_traces_and_mutes_stay_zero(decon):
    traces = BLURRED * (np.abs(TIME.values - 1) > 0.1) * (TIME.values > 0.2)
    traces[3] = 0
    found = crsdecon(replace(line_of(traces), mask=np.arange(24) != 5), decon=decon).traces
    traces[5] = 0
    assert np.array_equal(found == 0, traces == 0)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"gap": 24}, "in seconds"),
        ({"design": (500, 900)}, "from 0 to 2.998"),
        ({"decon": "spiking", "gap": 0.1}, "leave one out"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(CrsError, match=cause):
        crsdecon(line_of(BLURRED), **given)


def test_the_command_and_the_picture_of_spectra(sh):
    sfcrs.save(line_of(BLURRED), "line.rsf")
    sh("< line.rsf sfcrsdecon decon=spiking per=shot > new.rsf")
    sh("< line.rsf sfcrsplot show=spectra beside=new.rsf titles='Before,$After' > spectra.png")
    figure = sfcrs.crsplot(*map(sfcrs.load, ("line.rsf", "new.rsf")), show="spectra")
    (f, before), (_, after) = (curve.get_xydata().T for curve in figure.axes[0].lines)
    assert f[before.argmax()] == pytest.approx(30, abs=6)
    assert np.ptp(before[(f > 10) & (f < 100)]) > 20 > 9 > np.ptp(after[(f > 10) & (f < 100)])
