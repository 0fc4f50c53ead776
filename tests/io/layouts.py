"""Stations of 3-D surveys and of 2-D lines, as complex numbers along and across the x axis."""

import numpy as np

from sfcrs import Axis
from sfcrs.io.geometry.to_headers import blank_table, with_coordinates
from sfcrs.io.tapes.tape import Tape

ORIGIN = 450_000 + 6_500_000j
TIME = Axis(16, 0.004)


def grid(nx, dx, ny, dy):
    return (np.arange(nx) * dx + 1j * dy * np.arange(ny)[:, None]).ravel()


def jittered(points, size, seed):
    return points + np.random.default_rng(seed).normal(0, size, (*points.shape, 2)) @ [1, 1j]


def land(jitter=0.0, lines=6):
    """An orthogonal layout with bins of 25 by 20, a lake, and a corner that is cut off."""
    receivers, sources = grid(5 * lines, 50, lines, 160), grid(lines, 250, 4 * lines, 40) + 25 + 20j
    s, g = np.meshgrid(jittered(sources, jitter, 1), jittered(receivers, jitter, 2), indexing="ij")
    kept = (np.abs((g - s).real) < 700) & (np.abs((g - s).imag) < 400)
    for end in (s, g):
        kept &= (np.abs(end - 600 - 500j) > 150) & (end.real + end.imag > 300)
    return s[kept], g[kept]


def marine(streamers=4, sails=1, shots=120, jitter=0.0, feather=0.0):
    """Two guns in turn, and streamers 100 apart: bins of 12.5 by 25."""
    boat = grid(shots, 25, sails, 50 * streamers)
    guns = boat + 25j * (-1) ** np.arange(len(boat))
    spread = grid(60, -25, streamers, 100) - 100 - 50j * (streamers - 1)
    drift = 1j * feather * np.sin(boat.real / 700)[:, None] * spread.real
    g = jittered(boat[:, None] + spread + drift, jitter, 3)
    return np.repeat(jittered(guns, jitter, 4), len(spread)), g.ravel()


def crooked(skid=0.0):
    """A split spread that rolls along a winding road, with shots beside it."""
    x = 25.0 * np.arange(300)
    road = x + 1j * (200 * np.sin(x / 600) + 40 * np.sin(x / 130))
    shots = np.arange(40, 260, 2)
    sources = road[shots] + 1j * skid * np.random.default_rng(5).uniform(-1, 1, len(shots))
    return np.repeat(sources, 81), road[shots[:, None] + np.arange(-40, 41)].ravel()


def on_map(ends, azimuth=90.0):
    """(trace, 2) eastings and northings of the sources and of the receivers."""
    turned = (end * np.exp(1j * np.radians(90 - azimuth)) + ORIGIN for end in ends)
    return tuple(np.c_[end.real, end.imag] for end in turned)


def tape_of(ends, azimuth=90.0):
    sources, receivers = on_map(ends, azimuth)
    table = np.rint(with_coordinates(blank_table(len(sources)), sources, receivers))
    traces = np.random.default_rng(6).normal(size=(len(table), TIME.n)).astype("f4")
    return Tape(traces, TIME, table, "m")
