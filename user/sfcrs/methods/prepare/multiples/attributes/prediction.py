"""Predicts the surface multiples' zero-offset times and attributes from those of the primaries.

A surface multiple is two events joined at the surface. Their times add, as in the autoconvolution
of the stack, and so do their dips and their t v^2. Each midpoint is treated on its own.
"""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.core.envelope import envelope
from sfcrs.model import Cube
from sfcrs.model.attributes import coefficients_of, likeness, positive_times, reliability

PRIMARIES = 16  # the strongest of a midpoint, whose multiples are predicted
MIRRORS = 3  # the strongest of those, between which and the surface a wave may bounce
KEPT = 48  # multiples of each order
MOST_ORDERS = 40
REFLECTIVITY = 0.6  # is assumed for the strongest primary, only to rank the multiples
FAINT = 0.02  # of the strongest primary; a weaker one is left out
DIFFRACTION = 0.75  # an event that is more like a diffraction makes no multiples here


class Reflections(NamedTuple):
    """(midpoint, event): the time, A, B, the squared velocity without dip, and a strength or 0."""

    t: Array
    a: Array
    b: Array
    v2: Array
    strength: Array

    @property
    def c(self) -> Array:
        """The coefficient C."""
        return np.asarray(np.maximum(4 / self.v2 - self.a**2, 0.4 / self.v2))

    def strongest(self, count: int) -> "Reflections":
        """So many events of each midpoint, in order of strength."""
        order = np.argsort(-self.strength, axis=1, kind="stable")[:, :count]
        return Reflections(*(np.take_along_axis(one, order, 1) for one in self))


def primaries_of(cube: Cube, minsnr: float | None) -> Reflections:
    """The reliable reflections at the peaks of the stack's envelope."""
    a, b, c = (one[0] for one in coefficients_of(cube))
    size, t = envelope(cube["stack"][0]), positive_times(cube.time)
    early, late = np.roll(size, 1, 1), np.roll(size, -1, 1)
    peak = (size > early) & (size >= late) & (reliability(cube, minsnr, None)[0] >= 1)
    peak &= (c > 0) & (likeness(cube["knip"][0], cube["kn"][0]) < DIFFRACTION)
    peak &= t > 1.5 * (cube.settings.period or 0)
    times = t + cube.time.d * (late - early) / np.where(peak, 2 * (2 * size - early - late), np.inf)
    strength = peak * size * cube["coh"][0]
    strength *= REFLECTIVITY / (strength.max(axis=1, keepdims=True) + 1e-30)
    strength *= strength > FAINT * REFLECTIVITY
    v2 = 4 / np.maximum((a * a + c) * times / t, 1e-30)  # C grows with time along a wavelet
    return Reflections(times, a, b, v2, strength).strongest(PRIMARIES)


def joined(first: Reflections, second: Reflections) -> Reflections:
    """Every multiple that is one of the `first` followed by one of the `second`."""
    one, other = (
        Reflections(*(v[:, :, None] for v in first)),
        Reflections(*(v[:, None] for v in second)),
    )
    t, a = one.t + other.t, one.a + other.a
    # Under a dip the bounce moves up-dip, to where the time is least.
    bending = sum(np.maximum(e.b + e.c, e.c / 2) / e.t for e in (one, other))
    found = Reflections(
        np.maximum(t - a * a / (2 * bending), np.maximum(one.t, other.t)),
        a,
        t * (one.b / one.t + other.b / other.t),
        (one.t * one.v2 + other.t * other.v2) / t,
        one.strength * other.strength,
    )
    return Reflections(*(values.reshape(len(t), -1) for values in found))


def multiples_of(primaries: Reflections, last: float) -> Reflections:
    """The multiples of all orders that arrive before the time `last`."""
    mirrors, level, orders = primaries.strongest(MIRRORS), primaries, list[Reflections]()
    while (len(orders) < MOST_ORDERS and level.strength.any()) or not orders:
        level = joined(level, mirrors)
        level = level._replace(strength=level.strength * (level.t < last)).strongest(KEPT)
        orders.append(level)
    return Reflections(*(np.hstack(values) for values in zip(*orders, strict=True)))


def primary_trend(primaries: Reflections, times: Array) -> Array:
    """(midpoint, time): the squared velocity of the primaries that are faster than all above."""
    order = np.argsort(primaries.t, axis=1)
    in_time = (np.take_along_axis(one, order, 1).T[..., None] for one in primaries)
    # By Dix, t v^2 grows evenly within a layer. The last layer goes on downwards.
    sums = np.zeros((len(order), len(times)))
    top, at_top, fastest = np.zeros((3, len(order), 1))
    for t, _, _, v2, strength in zip(*in_time, strict=True):
        rising = (strength > 0) & (v2 > 1.04 * fastest)
        growth = (t * v2 - at_top) / np.where(rising, t - top, np.inf)
        sums = np.where(rising & (times > top), at_top + growth * (times - top), sums)
        top, at_top = np.where(rising, t, top), np.where(rising, t * v2, at_top)
        fastest = np.maximum(fastest, v2 * (strength > 0))
    return np.asarray(sums / times)
