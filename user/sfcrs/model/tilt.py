"""The smooth-datum operator: how an event looks on a datum that slopes and bends."""

import numpy as np

from sfcrs.common import Array
from sfcrs.model import formulas
from sfcrs.model.attributes import Coefficients
from sfcrs.model.surface import Surface


def apparent(surface: Surface, true: Coefficients, t0: Array) -> Coefficients:
    """The coefficients of the flat formula that fit traces on the datum."""
    if surface.elevation is None:
        return true
    return Coefficients(*formulas.seen_on_datum(*true, t0, surface.ground))


def actual(surface: Surface, seen: Coefficients, t0: Array) -> Coefficients:
    """The reverse of `apparent`."""
    if surface.elevation is None:
        return seen
    v0, tilt = surface.v0, np.arctan(surface.slope)
    angle = np.arcsin(np.clip(seen.a * v0 / 2 * np.cos(tilt), -1, 1)) - tilt
    a = 2 * np.sin(np.clip(angle, -1.55, 1.55)) / v0
    cosine, factor, bend = formulas.tilt_factors(a, t0, surface.ground)
    return Coefficients(a, (seen.b + bend * cosine) / factor, (seen.c + bend * cosine) / factor)
