"""What follows from a cube's attributes, by the `formulas`."""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.model import formulas
from sfcrs.model.axis import Axis
from sfcrs.model.cube import Cube
from sfcrs.model.formulas import DEGREE
from sfcrs.model.frame import Frame
from sfcrs.model.volume import Cube3

MINSNR = 10.0
MINCOH = 0.2

Thresholds = tuple[float, float, bool]


class Coefficients(NamedTuple):
    """A in s/length, and B and C in its square."""

    a: Array
    b: Array
    c: Array


def positive_times(time: Axis) -> Array:
    """The zero-offset times, held above zero, where curvatures have no meaning."""
    return np.maximum(time.values, time.d / 2)


def v0_of(cube: Cube | Cube3) -> Array:
    """The near-surface velocity as (midpoint, 1), or as (1, 1) if it is the same everywhere."""
    if cube.settings.v0 is None:
        raise CrsError("the near-surface velocity is not known; give v0=")
    if isinstance(cube, Cube) and "v0" in cube.panels:
        return cube.surface.v0
    return np.array([[cube.settings.v0]], float)


def coefficients_of(cube: Cube, samples: slice | Array = slice(None)) -> Coefficients:
    """A, B and C of all events, at some of the samples."""
    angle, knip, kn = (cube[name][..., samples] for name in ("angle", "knip", "kn"))
    t0 = positive_times(cube.time)[samples]
    return Coefficients(*formulas.coefficients(angle, knip, kn, t0, v0_of(cube)))


def attributes(operator: Coefficients, t0: Array, v0: float | Array) -> dict[str, Array]:
    """The panels `angle`, `knip` and `kn` from A, B and C."""
    return dict(zip(("angle", "knip", "kn"), formulas.attributes(*operator, t0, v0), strict=True))


def time_dip(angle: Array, v0: float | Array) -> Array:
    """A, from the angle in degrees."""
    return np.asarray(np.sin(angle * DEGREE) * (2 / v0))


def stacking_velocity(c: Array) -> Array:
    """2 / sqrt(C) (Mann and Gerst, equation 2). It is negative if imaginary, and 0 where C is."""
    return np.asarray(2 * np.sign(c) / np.sqrt(np.where(c == 0, 1, np.abs(c))))


def velocity_of(cube: Cube) -> Array:
    """The stacking velocity of every event, stored or derived."""
    return stacking_velocity(coefficients_of(cube).c) if "knip" in cube.panels else cube["vnmo"]


def likeness(knip: Array, kn: Array) -> Array:
    """How like a diffraction an event is: 1 for one, and 1 / e for a plane."""
    both = np.abs(knip.astype(np.float64) + kn)
    return np.exp(-np.minimum(np.abs(knip - kn) / np.maximum(both, 1e-30), 50)) * (both > 0)


def likeness_in_survey(terms: Array) -> Array:
    """The same for the eight terms of a survey, by the norms of B - C and B + C."""
    b, c = terms[formulas.B].astype(np.float64), terms[formulas.C]
    apart, both = (np.sqrt(xx**2 + 2 * xy**2 + yy**2) for xx, xy, yy in (b - c, b + c))
    return np.exp(-np.minimum(apart / np.maximum(both, 1e-30), 50)) * (both > 0)


def least_snr(frame: Frame, minsnr: float | None = None) -> float:
    """`minsnr`, or its default. Traces that share their noise add it up as if it were signal."""
    return float(MINSNR * frame.mixed if minsnr is None else minsnr)


def thresholds(cube: Cube | Cube3, minsnr: float | None, mincoh: float | None) -> Thresholds:
    """The last arguments of `formulas.margin`, with their defaults."""
    folds = "fold" in cube.panels
    mincoh = (0 if folds else MINCOH) if mincoh is None else mincoh
    return least_snr(cube.frame, minsnr), float(mincoh), folds


def reliability(cube: Cube | Cube3, minsnr: float | None, mincoh: float | None) -> Array:
    """How far each event stands above the thresholds: 1 or more where it is reliable."""
    return formulas.margin(cube["coh"], cube.panels.get("fold"), *thresholds(cube, minsnr, mincoh))
