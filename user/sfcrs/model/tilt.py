"""The smooth-datum operator: how an event looks on a datum that slopes and bends.

It is the general operator on the parabola e = slope m - bend m^2 / 2. The true coefficients are
those that the event would have on flat ground through the same point.
"""

import numpy as np

from sfcrs.common import Array
from sfcrs.common.angles import LARGEST_SINE
from sfcrs.model.attributes import Coefficients
from sfcrs.model.surface import Surface


def _terms(
    surface: Surface, part: slice | Array, a: Array, t0: Array
) -> tuple[Array, Array, Array]:
    """For the true dip `a`: the cosine, the factor on a curvature, and the term of the bend."""
    v0, slope = surface.v0[part], surface.slope[part]
    sine = np.clip(a * v0 / 2, -LARGEST_SINE, LARGEST_SINE)
    cosine = np.sqrt(1 - sine**2)
    factor = np.maximum(1 - slope * sine / cosine, 0.1) ** 2
    return cosine, factor, 2 * t0 * surface.bend[part] / v0


def apparent(surface: Surface, part: slice | Array, true: Coefficients, t0: Array) -> Coefficients:
    """The coefficients of the flat formula that fit traces on the datum."""
    if surface.elevation is None:
        return true
    cosine, factor, bend = _terms(surface, part, true.a, t0)
    a = true.a + 2 * surface.slope[part] * cosine / surface.v0[part]
    return Coefficients(a, true.b * factor - bend * cosine, true.c * factor - bend * cosine)


def actual(surface: Surface, part: slice | Array, seen: Coefficients, t0: Array) -> Coefficients:
    """The reverse of `apparent`."""
    if surface.elevation is None:
        return seen
    v0, tilt = surface.v0[part], np.arctan(surface.slope[part])
    angle = np.arcsin(np.clip(seen.a * v0 / 2 * np.cos(tilt), -1, 1)) - tilt
    a = 2 * np.sin(np.clip(angle, -1.55, 1.55)) / v0
    cosine, factor, bend = _terms(surface, part, a, t0)
    return Coefficients(a, (seen.b + bend * cosine) / factor, (seen.c + bend * cosine) / factor)


def c_after_statics(surface: Surface, part: slice, a: Array, c: Array, t0: Array) -> Array:
    """The true C, from that of a CMP search, which has to take all rays to be vertical."""
    if surface.elevation is None:
        return c
    cosine, factor, bend = _terms(surface, part, a, t0)
    return (c - bend * (1 - cosine)) / factor
