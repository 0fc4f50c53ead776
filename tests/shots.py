"""Shot records over a slow soil, whose first breaks and statics are known exactly."""

import numpy as np

from sfcrs import Axis, Line, Survey

TIME, FREQUENCY = Axis(300, 0.002), 40.0
SOIL, ROCK = 700.0, 2000.0


def thickness(x):
    return 14 + 6 * np.sin(x / 110) + 2 * np.sin(x / 31)


def delay(x, depth=0.0):
    return (thickness(x) - depth) * np.sqrt(SOIL**-2 - ROCK**-2)


def static(x, depth=0.0):
    return (thickness(x) - depth) * (1 / ROCK - 1 / SOIL)


def causal(lag):
    """As from a hammer or dynamite."""
    cycles = FREQUENCY * np.maximum(lag, 0)
    return np.sin(2 * np.pi * cycles) * cycles * np.exp(-2 * cycles) * 5


def klauder(lag):
    """As from a correlated sweep."""
    return (
        np.sinc(1.1 * FREQUENCY * lag)
        * np.cos(2 * np.pi * FREQUENCY * lag)
        * np.exp(-((25 * lag) ** 2))
    )


def recorded(times, wavelet=causal, rms=0.03):
    """Traces with the waves (wave, trace) at these times."""
    traces = wavelet(TIME.values - np.asarray(times)[..., None]).sum(axis=0)
    return traces + np.random.default_rng(0).normal(0, rms, traces.shape)


def first_times(sx, gx, offsets=None, depth=0.0):
    offsets = np.abs(gx - sx) if offsets is None else offsets
    head = offsets / ROCK + delay(sx, depth) + delay(gx)
    return np.minimum(np.hypot(offsets, depth) / SOIL, head)


def spread(channels=np.r_[-60:0, 1:61], step=5.0):
    sx, offsets = (
        one.ravel() for one in np.meshgrid(np.arange(40) * 4 * step, channels * step, indexing="ij")
    )
    return sx, sx + offsets


def line(wavelet=causal, ends=None, unit=1.0):
    sx, gx = ends or spread()
    return Line.listed(recorded([first_times(sx, gx)], wavelet), TIME, unit * sx, unit * gx)


def survey():
    """The soil's thickness changes along x + y."""
    receivers = np.stack(np.meshgrid(np.arange(40) * 10.0, np.arange(5) * 60.0), -1).reshape(-1, 2)
    sources = np.stack(np.meshgrid(5 + np.arange(5) * 80.0, 5 + np.arange(12) * 20.0), -1).reshape(
        -1, 2
    )
    sources, receivers = sources.repeat(len(receivers), 0), np.tile(receivers, (len(sources), 1))
    times = first_times(sources.sum(1), receivers.sum(1), np.hypot(*(receivers - sources).T))
    return Survey.listed(recorded([times]), TIME, sources, receivers)
