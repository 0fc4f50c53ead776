"""Conversions between the stored attributes and the operator's coefficients A, B and C.

On flat ground t^2 = (t0 + A m)^2 + B m^2 + C h^2, for the midpoint distance m and half-offset h.
"""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.common.angles import DEGREE, LARGEST_SINE
from sfcrs.model.axis import Axis
from sfcrs.model.cube import Cube

MINSNR = 10.0
MINCOH = 0.2


class Coefficients(NamedTuple):
    """A in s/length, and B and C in its square."""

    a: Array
    b: Array
    c: Array


def positive_times(time: Axis) -> Array:
    """The zero-offset times, held above zero, where curvatures have no meaning."""
    return np.maximum(time.values, time.d / 2)


def coefficients(
    angle: Array, knip: Array, kn: Array, t0: Array, v0: float | Array
) -> Coefficients:
    """A, B and C from the angle in degrees and the curvatures, in the precision of `t0`."""
    sine = np.sin(angle * DEGREE, dtype=np.float32).clip(-LARGEST_SINE, LARGEST_SINE)
    sine, slowness = sine.astype(np.result_type(t0), copy=False), 2 / v0
    scale = (1 - sine**2) * t0 * slowness
    return Coefficients(sine * slowness, scale * kn, scale * knip)


def attributes(operator: Coefficients, t0: Array, v0: float | Array) -> dict[str, Array]:
    """The panels `angle`, `knip` and `kn` from A, B and C."""
    sine = (operator.a * v0 / 2).clip(-LARGEST_SINE, LARGEST_SINE)
    scale = v0 / (2 * t0 * (1 - sine**2))
    angle = np.arcsin(sine) / DEGREE
    return {"angle": angle, "knip": scale * operator.c, "kn": scale * operator.b}


def _taken(panel: Array, samples: slice | Array) -> Array:
    """`panel[..., samples]`, but quicker, and with time still the fastest axis."""
    return panel[..., samples] if isinstance(samples, slice) else panel.take(samples, axis=-1)


def coefficients_of(
    cube: Cube,
    part: slice | Array = slice(None),
    samples: slice | Array = slice(None),
    events: int | None = None,
) -> Coefficients:
    """A, B and C of all `events` or the first so many, at some of the midpoints and samples."""
    angle, knip, kn = (
        _taken(cube[name][:events, part], samples) for name in ("angle", "knip", "kn")
    )
    return coefficients(angle, knip, kn, positive_times(cube.time)[samples], cube.v0_at(part))


def parabolas(operator: Coefficients, t0: Array, dx: float, dt: float) -> tuple[Array, Array]:
    """The linear and the square term of an event's zero-offset time, in samples and traces."""
    return operator.a * dx / dt, operator.b * dx**2 / (2 * t0 * dt)


def time_dip(angle: Array, v0: float | Array) -> Array:
    """A, from the angle in degrees."""
    return np.asarray(np.sin(angle * DEGREE) * (2 / v0))


def stacking_velocity(c: Array) -> Array:
    """2 / sqrt(C). An imaginary velocity is negative, and it is 0 where C is."""
    return np.asarray(2 * np.sign(c) / np.sqrt(np.where(c == 0, 1, np.abs(c))))


def velocity_of(cube: Cube, part: slice | Array = slice(None)) -> Array:
    """The stacking velocity of every event, stored or derived."""
    if "knip" in cube.panels:
        return stacking_velocity(coefficients_of(cube, part).c)
    return cube["vnmo"][:, part]


def fresnel_zone(operator: Coefficients, t0: Array, period: float) -> Array:
    """Half-width of the projected Fresnel zone. It is infinite for a diffraction."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.sqrt(t0 * period / np.abs(operator.c - operator.b)))


def likeness(knip: Array, kn: Array) -> Array:
    """How like a diffraction an event is: 1 for one, and 1 / e for a plane."""
    both = np.abs(knip.astype(np.float64) + kn)
    return np.exp(-np.minimum(np.abs(knip - kn) / np.maximum(both, 1e-30), 50)) * (both > 0)


def signal_to_noise(coh: Array, fold: Array) -> Array:
    """The energy of a stack over what incoherent traces would give: near 1 for noise."""
    return np.asarray(np.maximum(fold - 1, 0) * coh / np.maximum(1 - coh, 1e-6))


def reliability(
    cube: Cube,
    minsnr: float | None,
    mincoh: float | None,
    part: slice | Array = slice(None),
    samples: slice | Array = slice(None),
    events: int | None = None,
) -> Array:
    """How far each event stands above the thresholds: 1 or more where it is reliable."""
    coh = _taken(cube["coh"][:events, part], samples)
    if "fold" not in cube.panels:
        return np.asarray(coh / max(MINCOH if mincoh is None else mincoh, 1e-6))
    return margin_of(coh, _taken(cube["fold"][:events, part], samples), minsnr, mincoh)


def margin_of(coh: Array, fold: Array, minsnr: float | None, mincoh: float | None) -> Array:
    """The `reliability` of events with this semblance and fold."""
    least = MINSNR if minsnr is None else minsnr
    margin = signal_to_noise(coh, fold) / least if least else 1e6 * coh
    return np.where(coh >= (mincoh or 0), margin, 0)
