"""Cuts traces to a window of time, and gives them another sample interval."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from sfcrs.common import Array, CrsError, log, storage
from sfcrs.model import Axis

# The anti-alias filter reaches this many of the longer intervals each way. It is flat to 0.8 of the
# lower Nyquist frequency, and is down by 60 dB at that frequency.
REACH, CUTOFF, KAISER = 20, 0.9, 6.0
FINEST = 100  # no interval is cut into more parts


def window_of(time: Axis, tmin: float | None, tmax: float | None) -> slice:
    """The samples from `tmin` to `tmax`, both included."""
    low, high = time.o if tmin is None else tmin, time.last if tmax is None else tmax
    slack = 1e-3 * time.d
    inside = np.flatnonzero((time.values >= low - slack) & (time.values <= high + slack))
    if len(inside) < min(2, time.n):
        raise CrsError(
            f"tmin={low:g} to tmax={high:g} leaves {len(inside)} samples of traces that run from "
            f"{time.o:g} to {time.last:g}; give a window in seconds"
        )
    if high > 50 * max(time.last, 0.1):
        log.warning("tmax=%g is far beyond the traces' end, %g; it is in seconds", high, time.last)
    return slice(int(inside[0]), int(inside[-1]) + 1)


def resampled(traces: Array, time: Axis, dt: float) -> tuple[Array, Axis]:
    """The traces at the interval `dt`, from the same first time. Mutes at their ends stay zero."""
    if not time.d / FINEST <= dt <= time.last - time.o:
        raise CrsError(
            f"dt={dt:g} does not suit {time.n} samples of {time.d:g} s; give it in seconds"
        )
    ratio = Fraction(dt / time.d).limit_denominator(1000)
    up, down = ratio.denominator, ratio.numerator
    if abs(ratio * time.d / dt - 1) > 1e-5:
        raise CrsError(
            f"dt={dt:g} is no simple multiple of {time.d:g}; give dt={ratio * time.d:.7g}"
        )
    if ratio == 1:
        return traces, time
    from scipy import signal

    longer = max(up, down)
    taps = signal.firwin(2 * REACH * longer + 1, CUTOFF / longer, window=("kaiser", KAISER))
    axis = replace(time, n=(time.n - 1) * up // down + 1, d=dt)
    out, places = storage.zeros((len(traces), axis.n)), np.arange(axis.n) * float(ratio)
    for rows in storage.chunks(len(traces), max(time.n, axis.n)):
        live = traces[rows] != 0
        first, last = live.argmax(axis=1), time.n - 1 - live[:, ::-1].argmax(axis=1)
        kept = (places > first[:, None] - float(ratio)) & (places < last[:, None] + float(ratio))
        found = signal.resample_poly(traces[rows], up, down, axis=1, window=taps)  # type: ignore[call-overload]
        out[rows] = np.where(kept, found[:, : axis.n], 0)
    return out, axis
