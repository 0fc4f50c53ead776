"""Traveltimes by Fermat's principle, with every branch of a reflection."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.synthetic.earth import Diffractor, Earth, Reflector

POINTS = 1200  # at which a surface is sampled
MARGIN = 2500.0  # of the earth beyond the stations
NUDGE = 8.0  # step of the finite differences that give attributes


class Arrivals(NamedTuple):
    """For each arrival its trace, its time, and the fractional index of its reflection point.

    Its amplitude is imaginary if it has passed a focus, which turns the phase by 90 degrees.
    """

    trace: Array
    time: Array
    place: Array
    amplitude: Array


def leg(earth: Earth, layer: int, x1: Array, z1: Array, x2: Array, z2: Array) -> Array:
    """The time along the ray between two points of one layer."""
    squared, v, g = (x1 - x2) ** 2 + (z1 - z2) ** 2, earth.velocities[layer], earth.gradient
    if g == 0:
        return np.asarray(np.sqrt(squared) / v)
    return np.asarray(np.arccosh(1 + g * g * squared / (2 * (v + g * z1) * (v + g * z2))) / g)


def _vertex(before: Array, at: Array, after: Array) -> tuple[Array, Array]:
    """The offset and the value of the extremum of a parabola through three values."""
    bend = before + after - 2 * at
    offset = np.clip(0.5 * (before - after) / np.where(bend == 0, np.inf, bend), -1, 1)
    return offset, at + 0.5 * (after - before) * offset + 0.5 * bend * offset**2


def _refract(earth: Earth, layer: int, times: Array, via: Array, x: Array, z: Array) -> Array:
    """Carries (station, point) `times` from the top of a layer, sampled at `via`, to (x, z)."""
    top, rows = earth.interfaces[layer - 1](via), np.arange(len(times))[:, None]

    def through(k: Array) -> Array:
        return np.asarray(times[rows, k] + leg(earth, layer, via[k], top[k], x, z))

    low = np.ones((len(times), len(x)), np.intp)
    high = np.full_like(low, len(via) - 2)
    while (low < high).any():
        middle = (low + high) // 2
        rising = (through(middle + 1) > through(middle)) | (low == high)
        low, high = np.where(rising, low, middle + 1), np.where(rising, middle, high)
    return _vertex(through(low - 1), through(low), through(low + 1))[1]


class Rays:
    """One-way times from stations at (`x`, `elevation`) to the events of an earth."""

    def __init__(self, earth: Earth, x: Array, elevation: Array) -> None:
        self._earth, self._x, self._z = earth, x[:, None], -elevation[:, None]
        self._via = np.linspace(x.min() - MARGIN, x.max() + MARGIN, POINTS)
        self._tops: list[Array] = []
        for layer, depth in enumerate(earth.interfaces):
            self._tops.append(self._to(layer, self._via, depth(self._via)))

    def _to(self, layer: int, x: Array, z: Array) -> Array:
        """The (station, point) times to points of a layer. On a long line they fill gigabytes."""
        times = storage.zeros((len(self._x), len(x)), np.float64)
        buried = np.maximum(z, self._z.max() + 1)
        for rows in storage.chunks(*times.shape):
            times[rows] = (
                _refract(self._earth, layer, self._tops[layer - 1][rows], self._via, x, z)
                if layer
                else leg(self._earth, 0, self._x[rows], self._z[rows], x, buried)
            )
        return times

    def arrivals(self, event: Reflector | Diffractor, pairs: Array) -> Arrivals:
        """The event on traces whose source and receiver are the (trace, 2) stations `pairs`."""
        if isinstance(event, Diffractor):
            times = self._to(event.under, np.array([event.x]), np.array([event.z]))[:, 0]
            flat = np.zeros(len(pairs))
            return Arrivals(
                np.arange(len(pairs)), times[pairs].sum(axis=1), flat, flat + event.amplitude
            )
        if event.depth in self._earth.interfaces[event.under : event.under + 1]:
            times = self._tops[event.under]
        else:
            times = self._to(event.under, self._via, event.depth(self._via))
        trace, time, place, phase = map(
            np.concatenate, zip(*_stationary(times, pairs), strict=True)
        )
        x = np.interp(place, np.arange(POINTS), self._via)
        return Arrivals(trace, time, place, phase * event.amplitude * event.strength(x))


def _stationary(times: Array, pairs: Array) -> Iterator[Arrivals]:
    steps = storage.zeros((len(times), POINTS - 1))
    np.subtract(times[:, 1:], times[:, :-1], out=steps)
    for rows in storage.chunks(len(pairs), POINTS):
        down, up = pairs[rows].T
        rising = steps[down] + steps[up] > 0
        trace, k = np.nonzero(rising[:, 1:] != rising[:, :-1])
        near = (times[down[trace], k + j] + times[up[trace], k + j] for j in range(3))
        offset, time = _vertex(*near)
        yield Arrivals(trace + rows.start, time, k + 1 + offset, np.where(rising[trace, k], 1j, 1))


def normal_rays(earth: Earth, x: Array, elevation: Array) -> Iterator[dict[str, Array]]:
    """For each event, `trace`, `t0`, `amplitude` and A, B and C of its zero-offset arrivals."""
    rays = Rays(earth, np.r_[x - NUDGE, x, x + NUDGE], np.tile(elevation, 3))
    left, middle, right = np.arange(3 * len(x)).reshape(3, -1)
    for event in earth.events:
        centre = rays.arrivals(event, np.c_[middle, middle])
        before, after, across = (
            _same_branch(centre, rays.arrivals(event, np.c_[ends]))
            for ends in ((left, left), (right, right), (left, right))
        )
        t0, a = centre.time, (after - before) / (2 * NUDGE)
        b, c = t0 * (before + after - 2 * t0) / NUDGE**2, (across**2 - t0**2) / NUDGE**2
        yield {
            "trace": centre.trace,
            "t0": t0,
            "amplitude": centre.amplitude
            * (_spreading(t0, a, b, c, earth) if earth.spreading else 1 + 0 * t0),
            "a": a,
            "b": b,
            "c": c,
        }


def _spreading(t0: Array, a: Array, b: Array, c: Array, earth: Earth) -> Array:
    """The amplitude that 2-D spreading leaves, which is 1 for a plane at 1 s in one velocity."""
    return np.sqrt(np.nan_to_num(np.abs(c - b)) / (t0 * (4 / earth.velocities[0] ** 2 - a**2)))


def _same_branch(wanted: Arrivals, among: Arrivals) -> Array:
    """The times in `among` whose reflection points are nearest, and NaN where a branch ends."""
    keys, wanted_keys = (one.trace * 4.0 * POINTS + one.place for one in (among, wanted))
    if not keys.size:
        return np.full(len(wanted_keys), np.nan)
    nearest = np.rint(np.interp(wanted_keys, keys, np.arange(len(keys)))).astype(np.intp)
    return np.where(np.abs(keys[nearest] - wanted_keys) < 10, among.time[nearest], np.nan)
