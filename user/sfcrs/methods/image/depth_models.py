"""Velocity models in depth: their axis, their checks, and their values at other places."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from sfcrs.common import Array, CrsError, storage
from sfcrs.model import Axis, Frame, Section
from sfcrs.model.axis import DEPTH
from sfcrs.model.matching import match
from sfcrs.model.profile import Profile
from sfcrs.model.units import factor, length_unit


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


def on_grid(velocity: Section, key: str, ours: Frame, grid: Axis) -> Section:
    """A velocity in depth, in the unit and the positions of our midpoints `grid`.

    Its values are in the unit of its own midpoints, or of its depths if that alone is stated.
    """
    down, across = velocity.time, velocity.midpoints
    if across.label.lower() == DEPTH.lower() != down.label.lower():
        raise CrsError(f"{key}= has depth on axis 2; put it on axis 1, with sftransp")
    unit = length_unit(across.unit) or length_unit(down.unit)
    conversion = match(key, replace(velocity.frame, unit=unit), ours, grid)
    scale, deeper = conversion.scale, factor(down.unit, unit) * conversion.scale
    if not conversion.changes and deeper == 1:
        return velocity
    across = conversion.axis(across, grid)
    if scale != 1 and abs(across.d) > abs(grid.d) * grid.n:
        raise CrsError(
            f"{key}= has its traces {velocity.midpoints.d:g} {unit} apart, which is more than the "
            "line is long; correct its unit2= with sfput"
        )
    down = replace(down, d=deeper * down.d, o=deeper * down.o, unit=across.unit)
    level = None if velocity.level is None else deeper * velocity.level  # in the depths' unit
    frame = replace(velocity.frame.scaled(scale), level=level)
    for name, by in ("surface", scale), ("terrain", scale), ("fold", 1):
        if (profile := getattr(velocity.frame, name)) is not None:
            moved: dict[str, Any] = {
                name: Profile.on(across, by * profile.at(velocity.midpoints.values))
            }
            frame = replace(frame, **moved)
    return Section(velocity.data * np.float32(scale), down, across, velocity.name, frame=frame)


def in_seconds(velocity: Section) -> bool:
    """Whether a section says that it is in time."""
    if velocity.name in ("vrms", "vint", "vstack", "vnmo") and not velocity.frame.depth:
        return True
    return velocity.time.label.lower().startswith("time") and velocity.time.unit == "s"


def in_rock(velocity: Section, key: str) -> Array:
    """The velocities, with those in the air, which are 0, taken from the ground below."""
    if in_seconds(velocity):
        raise CrsError(f"{key}= is a velocity in time; give one in depth, as from sfcrstomo")
    values = given = velocity.data
    if not (given[:, 0] > 0).all():
        values = storage.zeros(given.shape)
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
    known, found = in_rock(velocity, key), storage.zeros((len(x), len(z)))
    for rows in storage.chunks(len(x), max(len(z), velocity.time.n)):
        found[rows] = between(between(known, velocity.midpoints, x[rows]).T, velocity.time, z).T
    return found
