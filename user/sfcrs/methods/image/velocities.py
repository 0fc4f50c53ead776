"""Velocity models in depth: their axis, their checks, and their values at other places."""

import math

import numpy as np

from sfcrs.common import Array, CrsError, log, storage
from sfcrs.model import Axis, Section
from sfcrs.model.axis import DEPTH
from sfcrs.model.units import length_unit


def depth_axis(nz: int | None, dz: float | None, bottom: float, fine: float, unit: str) -> Axis:
    """The given axis. By default it reaches the `bottom`, with a round step of about `fine`."""
    if dz is None:
        wanted = fine if nz is None else bottom / (nz - 1)
        power = 10.0 ** math.floor(math.log10(wanted))
        dz = float(
            f"{power * max(k for k in (1, 2, 2.5, 4, 5, 8) if power * k <= 1.001 * wanted):.6g}"
        )
    if not 1e-5 * bottom < dz < bottom:
        raise CrsError(f"dz={dz:g} does not suit depths down to {bottom:.3g}; check its unit")
    return Axis(nz or math.ceil(bottom / dz) + 1, dz, 0.0, DEPTH, unit)


def check_axes(velocity: Section, key: str, unit: str) -> None:
    """Refuses a transposed model, and doubts one that is labelled in another `unit` than the data.

    Its numbers are not converted, since labels are often stale.
    """
    down, across = velocity.time, velocity.midpoints
    if across.label.lower() == DEPTH.lower() != down.label.lower():
        raise CrsError(f"{key}= has depth on axis 2; put it on axis 1, with sftransp")
    units = list(dict.fromkeys(filter(None, map(length_unit, (unit, across.unit, down.unit)))))
    if len(units) > 1:
        log.warning("%s= is labelled in %s, and is taken to be in %s", key, units[1], units[0])


def in_rock(velocity: Section, key: str) -> Array:
    """The velocities, with those in the air, which are 0, taken from the ground below."""
    if velocity.time.label.lower().startswith("time") and velocity.time.unit == "s":
        raise CrsError(f"{key}= is a velocity in time; give one in depth, as from sfcrstomo")
    values = given = velocity.data
    if not (given[:, 0] > 0).all():
        values = storage.room(given.shape)
        for rows in storage.chunks(*given.shape):
            first = (given[rows] > 0).argmax(axis=1)[:, None]
            ground = np.take_along_axis(given[rows], first, 1)
            values[rows] = np.where(np.arange(given.shape[1]) < first, ground, given[rows])
    if not (values.min() > 0 and values.max() < 100 * values.min()):
        raise CrsError(
            f"{key}= runs from {values.min():g} to {values.max():g}; give velocities above 0"
        )
    return values


def between(values: Array, axis: Axis, places: Array) -> Array:
    """The rows of `values`, which lie on `axis`, at other places. The ends go on unchanged."""
    at = np.clip((places - axis.o) / axis.d, 0, axis.n - 1)
    first = np.minimum(at.astype(np.intp), max(axis.n - 2, 0))
    share = (at - first).astype(np.float32)[:, None]
    return np.asarray(
        values[first] * (1 - share) + values[np.minimum(first + 1, axis.n - 1)] * share
    )


def sampled(velocity: Section, key: str, x: Array, z: Array) -> Array:
    """The (x, z) velocities."""
    known, found = in_rock(velocity, key), storage.room((len(x), len(z)))
    for rows in storage.chunks(len(x), max(len(z), velocity.time.n)):
        found[rows] = between(between(known, velocity.midpoints, x[rows]).T, velocity.time, z).T
    return found
