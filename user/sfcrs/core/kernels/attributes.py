"""One event's attributes and coefficients, by the formulas of `model.attributes` and `model.tilt`.

Here times are in seconds. `ground` is one midpoint's row of `Events.ground`.
"""

import math

from numpy import float32, float64

from sfcrs.common.angles import DEGREE, LARGEST_SINE
from sfcrs.core.kernels.layout import Array, Events, Thresholds, Widths
from sfcrs.native.jit import inner, kernel

Three = tuple[float, float, float]  # A, B and C, or the angle, K_NIP and K_N


@inner
def clip(value: float, low: float, high: float) -> float:
    """The nearest number from `low` to `high`."""
    return min(max(value, low), high)


@inner
def sine_of(angle: float) -> float:
    """The sine of an emergence angle in degrees."""
    return clip(float64(math.sin(float32(angle * DEGREE))), -LARGEST_SINE, LARGEST_SINE)


@inner
def coefficients(events: Events, event: int, ix: int, it: int) -> Three:
    """A, B and C of an event."""
    sine, slowness = sine_of(events.angle[event, ix, it]), 2 / events.ground[ix, 0]
    scale = (1 - sine * sine) * events.t0[it] * slowness
    return sine * slowness, scale * events.kn[event, ix, it], scale * events.knip[event, ix, it]


@inner
def attributes(operator: Three, t0: float, v0: float) -> Three:
    """The angle, K_NIP and K_N."""
    a, b, c = operator
    sine = clip(a * v0 / 2, -LARGEST_SINE, LARGEST_SINE)
    scale = v0 / (2 * t0 * (1 - sine * sine))
    return math.asin(float32(sine)) / DEGREE, scale * c, scale * b


@inner
def tilt_terms(a: float, t0: float, ground: Array) -> Three:
    """For the true dip `a`: the cosine, the factor on a curvature, and the term of the bend."""
    sine = clip(a * ground[0] / 2, -LARGEST_SINE, LARGEST_SINE)
    cosine = math.sqrt(1 - sine * sine)
    return cosine, max(1 - ground[1] * sine / cosine, 0.1) ** 2, 2 * t0 * ground[2] / ground[0]


@inner
def parabola(
    operator: Three, t0: float, ground: Array, dx: float, dt: float
) -> tuple[float, float]:
    """The linear and the square term of an event's time on the datum, in samples and traces."""
    a, b = float64(operator[0]), float64(operator[1])
    if ground[1] != 0 or ground[2] != 0:
        cosine, factor, bend = tilt_terms(a, t0, ground)
        a, b = a + 2 * ground[1] * cosine / ground[0], b * factor - bend * cosine
    return a * dx / dt, b * dx * dx / (2 * t0 * dt)


@inner
def half_width(operator: Three, t0: float, period: float, least: float, most: float) -> float:
    """The half-width of the projected Fresnel zone, kept from `least` to `most`."""
    gap = abs(float64(operator[2]) - float64(operator[1]))
    return most if least >= most or gap == 0 else clip(math.sqrt(t0 * period / gap), least, most)


@inner
def signal_to_noise(coh: float, fold: float) -> float:
    """The energy of a stack over what incoherent traces would give."""
    return max(fold - 1.0, 0.0) * coh / max(1.0 - coh, 1e-6)


@inner
def reliability(coh: float, fold: float, limits: Thresholds) -> float:
    """How far an event stands above the thresholds: 1 or more where it is reliable."""
    if not limits.folds:
        return coh / max(limits.mincoh, 1e-6)
    if coh < float32(limits.mincoh):
        return 0.0
    return signal_to_noise(coh, fold) / limits.minsnr if limits.minsnr else 1e6 * coh


@kernel
def coefficients_at(
    events: Events, samples: Array, limits: Thresholds, out: Array, present: Array
) -> None:
    """Sets `out` (4, event, midpoint, sample) to A, B, C and the reliability, or 0 if absent."""
    for event in range(len(present)):
        for ix in range(present.shape[1]):
            for k, it in enumerate(samples):
                coh, a, b, c, margin = events.coh[event, ix, it], 0.0, 0.0, 0.0, 0.0
                present[event, ix, k] = event == 0 or coh > 0
                if present[event, ix, k]:
                    a, b, c = coefficients(events, event, ix, it)
                    margin = reliability(coh, events.fold[event, ix, it], limits)
                out[0, event, ix, k], out[1, event, ix, k], out[2, event, ix, k] = a, b, c
                out[3, event, ix, k] = margin


@kernel
def dips_on_datum(events: Events, apart: Array, dx: float, dt: float, out: Array) -> None:
    """Sets `out` to the events' dips in samples per trace.

    It is NaN for an absent event, and for one whose A is not `apart[time]` from an earlier one's.
    """
    for event in range(len(out)):
        for ix in range(out.shape[1]):
            ground, dips = events.ground[ix], out[:, ix]
            for it in range(out.shape[2]):
                dips[event, it] = math.nan
                if event == 0 or events.coh[event, ix, it] > 0:
                    a = 2 * sine_of(events.angle[event, ix, it]) / ground[0]
                    for earlier in range(event):
                        other = 2 * sine_of(events.angle[earlier, ix, it]) / ground[0]
                        if abs(a - other) < apart[it] and not math.isnan(dips[earlier, it]):
                            break
                    else:
                        dips[event, it] = parabola((a, 0.0, 0.0), events.t0[it], ground, dx, dt)[0]


@kernel
def half_widths(events: Events, widths: Widths, dx: float, out: Array) -> None:
    """Sets `out` (midpoint, time) to the half-width of the first event's aperture, in traces."""
    for ix in range(len(out)):
        for it in range(out.shape[1]):
            operator, t0 = coefficients(events, 0, ix, it), events.t0[it]
            width = half_width(operator, t0, widths.period, widths.least[it], widths.most[it])
            out[ix, it] = width / abs(dx)
