"""Rms, interval and stacking velocities, in time and in depth."""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array, CrsError, storage
from sfcrs.model import Axis, Section
from sfcrs.model.axis import DEPTH

NAMES = {"rms": "vrms", "interval": "vint", "stacking": "vstack"}
IN_DEPTH = "velocity"  # the name of an interval velocity there


def kind_of(velocity: Section) -> str | None:
    """What a section says that it holds. A plain velocity in time is an rms velocity."""
    plain = "interval" if velocity.frame.depth else "rms"
    known = {name: kind for kind, name in NAMES.items()} | {"vnmo": "stacking", IN_DEPTH: plain}
    return known.get(velocity.name)


def of_kind(like: Section, values: Array, kind: str) -> Section:
    """These velocities, on the axes of another section."""
    name = IN_DEPTH if like.frame.depth and kind == "interval" else NAMES[kind]
    frame = replace(like.frame, migrated=False, v0=None)
    return Section(values, like.time, like.midpoints, name, frame=frame)


def require_positive(values: Array, what: str) -> None:
    """Refuses what cannot be velocities."""
    if not (values.min() > 0 and values.max() < 100 * values.min()):
        raise CrsError(
            f"{what} runs from {values.min():g} to {values.max():g}; give velocities above 0"
        )


def integral(values: Array, axis: Axis) -> Array:
    """Along the last axis, from 0 on. Before the first sample, its value holds."""
    steps = np.cumsum(values, axis=-1, dtype=np.float64) - (values + values[..., :1]) / 2
    return np.asarray(axis.o * values[..., :1] + axis.d * steps)


def rms_of(interval: Array, time: Axis) -> Array:
    """Dix's formula, in the direction in which it is stable."""
    t, out = time.values, storage.zeros(interval.shape)
    for rows in storage.chunks(*out.shape):
        sums = integral(squares := interval[rows] ** 2, time)
        out[rows] = np.sqrt(np.where(t > 0, sums / np.where(t > 0, t, 1), squares).clip(0))
    return out


def other_domain(interval: Array, axis: Axis) -> Array:
    """The depths of the samples of a velocity in time, or the times of one in depth."""
    return integral(2 / interval if axis.label == DEPTH else interval / 2, axis)


def stretched(section: Section, interval: Array, axis: Axis) -> Section:
    """A section on an `axis` of the other domain. `interval` lies on the section's own axes.

    Traces end with zeros, and velocities go on unchanged.
    """
    from scipy.ndimage import map_coordinates

    out, samples = storage.zeros((section.midpoints.n, axis.n)), np.arange(section.time.n)
    smooth = section.name != "stack"
    for trace, speeds, new in zip(section.data, interval, out, strict=True):
        at = np.interp(axis.values, other_domain(speeds, section.time), samples, -1, len(samples))
        new[:] = map_coordinates(
            trace, [at], order=1 if smooth else 3, mode="nearest" if smooth else "constant"
        )
    return replace(section, data=out, time=axis)
