"""A 3-D earth of beds, and their reflections. Places are metres east and north of its middle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.common import Array
from sfcrs.synthetic.earth import Earth
from sfcrs.synthetic.rays import leg

Map = Callable[[Array, Array], Array]

OVERBURDEN = Earth((1800,), (), gradient=0.5)
THROW = 30.0  # of the fault
NUDGE = 1.0  # step of the finite differences that lead to a reflection point
CLOSE, LONGEST_STEP, MOST_STEPS = 0.05, 150.0, 40


@dataclass(frozen=True)
class Bed:
    """A smooth surface. It reflects with its `amplitude`, which is 0 where it is absent."""

    depth: Map
    amplitude: Map


def reflection(earth: Earth, bed: Bed, sources: Array, receivers: Array) -> tuple[Array, Array]:
    """The time and the amplitude for each pair of (trace, 2) stations.

    Newton's method moves the reflection point from the midpoint to where the time is least. That
    is the only reflection, since no bed has a focus under the ground.
    """

    def time(rows: Array, east: Array, north: Array) -> Array:
        z, zero = bed.depth(east, north), np.zeros(())
        ways = (np.hypot(east - end[rows, 0], north - end[rows, 1]) for end in (sources, receivers))
        return np.asarray(sum(leg(earth, 0, zero, zero, way, z) for way in ways))

    points, every = (sources + receivers) / 2, np.arange(len(sources))
    moving = every
    for _ in range(MOST_STEPS):
        step = _newton_step(partial(time, moving), *points[moving].T)
        length = np.hypot(*step.T)
        points[moving] += step / np.maximum(length / LONGEST_STEP, 1)[:, None]
        if not (moving := moving[length > CLOSE]).size:
            break
    return time(every, *points.T), bed.amplitude(*points.T)


def _newton_step(time: Map, x: Array, y: Array) -> Array:
    at, east, west = time(x, y), time(x + NUDGE, y), time(x - NUDGE, y)
    north, south = time(x, y + NUDGE), time(x, y - NUDGE)
    tx, ty = (east - west) / 2, (north - south) / 2
    txx, tyy = east + west - 2 * at, north + south - 2 * at
    txy = time(x + NUDGE, y + NUDGE) - east - north + at
    step = np.c_[txy * ty - tyy * tx, txy * tx - txx * ty]
    return np.asarray(NUDGE * step / (txx * tyy - txy**2)[:, None])


def from_channel(east: Array, north: Array) -> Array:
    """How far north of the middle of the channel a place is. The channel winds to the east."""
    return np.asarray(north - 0.25 * east - 130 * np.sin(east / 150))


def from_fault(east: Array, north: Array, z: Array) -> Array:
    """How far east of the fault a point is. The fault strikes at 20 degrees and dips east."""
    return np.asarray(east - 0.364 * north - 120 - 0.45 * (z - 900))


def _flat(z: float, amplitude: Map) -> Bed:
    return Bed(lambda east, north: np.full_like(east, z), amplitude)


def _folded(z: float, amplitude: float, dropped: bool) -> Bed:
    """The part of a bed over the dome that lies on one side of the fault."""

    def depth(east: Array, north: Array) -> Array:
        dome = np.exp(-(((east + 60) / 560) ** 2) - (north / 470) ** 2)
        return np.asarray(z + THROW * dropped - 140 * dome)

    def present(east: Array, north: Array) -> Array:
        return np.asarray(
            amplitude * ((from_fault(east, north, depth(east, north)) > 0) == dropped)
        )

    return Bed(depth, present)


def dome_fault_and_channel() -> list[Bed]:
    """Three flat beds, with a channel in the last at 0.6 s. The beds below are domed and cut."""
    cover = [
        _flat(330, lambda east, north: np.full_like(east, 0.8)),
        _flat(460, lambda east, north: np.full_like(east, -0.7)),
        _flat(582.6, lambda east, north: np.where(abs(from_channel(east, north)) < 70, 1.4, 0.5)),
    ]
    folded = {810: 1.0, 885: -0.8, 975: 0.9, 1045: 0.7, 1135: -1.0, 1220: 0.8}
    return cover + [_folded(*bed, dropped) for bed in folded.items() for dropped in (False, True)]
