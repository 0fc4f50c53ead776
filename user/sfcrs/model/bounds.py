"""The ranges that searches keep to. A cube holds each as a curve, or in a panel of that name."""

import functools
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, Curve
from sfcrs.model.attributes import time_dip, v0_of
from sfcrs.model.axis import Axis
from sfcrs.model.cube import Cube
from sfcrs.model.volume import Cube3

_OPEN = {"amin": -89.0, "amax": 89.0, "vmin": 0.0, "vmax": np.inf}


class Bounds(NamedTuple):
    """The least and the most that A and C may be."""

    amin: Array
    amax: Array
    cmin: Array
    cmax: Array


def limit_of(cube: Cube | Cube3, name: str) -> Array:
    """`vmin`, `vmax`, `amin` or `amax`, as an array that broadcasts to (midpoint, time)."""
    if name in cube.panels:
        return cube[name][0].astype(np.float64)
    return _sampled(name, getattr(cube.settings, name), cube.time)


@functools.lru_cache(16)  # every block asks
def _sampled(name: str, curve: Curve | None, time: Axis) -> Array:
    values = np.full(time.n, _OPEN[name]) if curve is None else Curve.of(curve)(time.values)
    return np.broadcast_to(values, (1, time.n))  # which nobody can change


def bounds_of(cube: Cube | Cube3, samples: Array | slice = slice(None)) -> Bounds:
    """The bounds at some of the samples."""
    amin, amax, vmin, vmax = (limit_of(cube, name)[:, samples] for name in _OPEN)
    with np.errstate(divide="ignore"):
        cmin, cmax = np.where(np.isinf(vmax), -np.inf, 4 / vmax**2), 4 / vmin**2
    return Bounds(time_dip(amin, v0_of(cube)), time_dip(amax, v0_of(cube)), cmin, cmax)
