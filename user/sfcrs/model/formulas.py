"""The formulas of the CRS attributes. Each serves arrays in NumPy, and numbers in kernels.

On flat ground the operator is t^2 = (t0 + A m)^2 + B m^2 + C h^2, for the midpoint distance m and
the half-offset h (Santos and others, equation 1). Its coefficients, or `terms`, are A, B and C on a
line. In a survey m and h are vectors, and the eight terms are those of p, B and C.

On a datum with the elevation e = slope m - bend m^2 / 2, the same formula fits the traces with
other terms: those that are `seen`. The `true` ones belong to flat ground through the same point.
The book lists the papers.
"""

import math
from typing import Any

import numpy as np

from sfcrs.native.jit import inner

Value = Any  # a number or an array
Three = tuple[Value, Value, Value]

DEGREE = math.pi / 180  # a product with it is several times as quick as np.radians
LARGEST_SINE = 0.9999
# A survey's terms are px, py, bxx, bxy, byy, cxx, cxy and cyy.
DIPS, B, C, C_ON_LINE = slice(0, 2), slice(2, 5), slice(5, 8), slice(2, 3)


@inner
def clip(value: Value, low: Value, high: Value) -> Value:
    return np.minimum(np.maximum(value, low), high)


@inner
def sine_of(angle: Value) -> Value:
    """The sine of an emergence angle in degrees."""
    return clip(np.sin(np.float32(angle * DEGREE)), -LARGEST_SINE, LARGEST_SINE)


@inner
def coefficients(angle: Value, knip: Value, kn: Value, t0: Value, v0: Value) -> Three:
    """A = 2 sin(angle) / v0, and B and C = 2 t0 cos^2(angle) / v0 times K_N and K_NIP."""
    sine, slowness = sine_of(angle), 2 / v0
    scale = (1 - sine * sine) * t0 * slowness
    return sine * slowness, scale * kn, scale * knip  # Santos and others, equation 2


@inner
def attributes(a: Value, b: Value, c: Value, t0: Value, v0: Value) -> Three:
    """The reverse: the angle, K_NIP and K_N."""
    sine = clip(a * v0 / 2, -LARGEST_SINE, LARGEST_SINE)
    scale = v0 / (2 * t0 * (1 - sine * sine))
    return np.arcsin(np.float32(sine)) / DEGREE, scale * c, scale * b


@inner
def tilt_factors(a: Value, t0: Value, ground: Three) -> Three:
    """For the true dip `a`: the cosine, the factor on a curvature, and the term of the bend.

    `ground` is v0, the slope and the bend.
    """
    v0, slope, bend = ground
    sine = clip(a * v0 / 2, -LARGEST_SINE, LARGEST_SINE)
    cosine = np.sqrt(1 - sine * sine)
    return cosine, np.maximum(1 - slope * sine / cosine, 0.1) ** 2, 2 * t0 * bend / v0


@inner
def seen_on_datum(a: Value, b: Value, c: Value, t0: Value, ground: Three) -> Three:
    """A, B and C along the datum, from the true ones (Heilmann and von Steht, equation 7)."""
    cosine, factor, bend = tilt_factors(a, t0, ground)
    a = a + 2 * ground[1] * cosine / ground[0]
    return a, b * factor - bend * cosine, c * factor - bend * cosine


@inner
def c_after_statics(a: Value, c: Value, t0: Value, ground: Three) -> Value:
    """The true C, from that of a CMP search, which has to take all rays to be vertical."""
    cosine, factor, bend = tilt_factors(a, t0, ground)
    return (c - bend * (1 - cosine)) / factor


@inner
def parabola(a: Value, b: Value, t0: Value, dx: float, dt: float) -> tuple[Value, Value]:
    """The linear and the square term of an event's zero-offset time, in samples and traces."""
    return a * dx / dt, b * dx * dx / (2 * t0 * dt)


@inner
def dips_among(terms: int) -> int:
    """How many of so many terms are dips. Half of the others belong to B, and half to C."""
    return 1 if terms == 3 else 2


@inner
def zero_offset_terms(terms: Value) -> tuple[Value, Value, Value, Value, Value]:
    """px, py, bxx, bxy and byy. A line has none along y."""
    if len(terms) == 3:
        nothing = terms[0] * np.float32(0)
        return terms[0], nothing, terms[1], nothing, nothing
    return terms[0], terms[1], terms[2], terms[3], terms[4]


@inner
def fresnel_zone(terms: Value, t0: Value, period: float) -> Value:
    """Half-width of the projected Fresnel zone, sqrt(t0 T / |C - B|), where it is narrowest.

    There a diffraction parts from the event by half a period (Dümmong and Gajewski, equation 2).
    """
    gap = np.abs(terms[2] - terms[1])
    if len(terms) > 3:
        xx, xy, yy = terms[5] - terms[2], terms[6] - terms[3], terms[7] - terms[4]
        gap = np.abs(xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2)  # the larger eigenvalue
    return np.sqrt(t0 * period / np.maximum(gap, 1e-30))


@inner
def signal_to_noise(coh: Value, fold: Value) -> Value:
    """The energy of a stack over what incoherent traces would give: near 1 for noise."""
    return np.maximum(fold - 1, 0) * coh / np.maximum(1 - coh, 1e-6)


@inner
def margin(coh: Value, fold: Value, minsnr: float, mincoh: float, folds: bool) -> Value:
    """How far an event stands above the thresholds: 1 or more where it is reliable.

    Without `folds`, only its semblance is judged.
    """
    if not folds:
        return coh / max(mincoh, 1e-6)
    above = signal_to_noise(coh, fold) / minsnr if minsnr else 1e6 * coh
    return above * (coh >= np.float32(mincoh))
