"""A smooth floating datum under rough topography (Heilmann and von Steht)."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, Curve, log, parameters as p, storage
from sfcrs.common.declare import FLOAT, INT, Par, group, stored, takes
from sfcrs.methods.options import Bins
from sfcrs.model import Datum, Frame, Line, Surface
from sfcrs.model.ground import at_sea, ground_of, true_elevations

SIDE = 32  # points of a fit on each side of its centre
STIFFNESS = 2e-4  # keeps a fit that has ground on one side only from curling

Span = Annotated[
    float | None,
    Par(FLOAT, "half-width of each circle's fit", "length", "the offset aperture's", above=0),
]
Rounds = Annotated[int, Par(INT, "how often the circles are fitted", at_least=1, at_most=100)]
DatumGiven = Annotated[
    Datum | None, Par(stored("datum"), "the output of sfcrsdatum", auto="the input's own")
]


@group
class DatumFit(Bins):
    """The options of `crsdatum`."""

    span: Span = None
    rounds: Rounds = 3
    maxoffset: p.MaxOffset = None


@takes(DatumFit)
def crsdatum(line: Line, options: DatumFit) -> Datum:
    """The datum's elevation, dip and curvature at every midpoint.

    A circle is fitted to the ground around each place, and then again to the result. Ground runs
    straight across a gap between stations, and their density plays no part.
    """
    return fit_datum(options.binned(line), options)


def fit_datum(line: Line, options: DatumFit) -> Datum:
    """The datum at the line's own midpoints."""
    grid, rows, span, maxoffset = line.midpoints, line.order, options.span, options.maxoffset
    x, e = ground_profile(line)
    if span is None:
        span = float(np.quantile(np.abs(line.h[rows]), 0.95))
        span = min(span, max(Curve.of(maxoffset).values) / 2) if maxoffset else span
        span = max(span, 4 * abs(grid.d))
        log.info("span=%g", span)
    if grid.values.min() > x[-1] + span or grid.values.max() < x[0] - span:
        raise CrsError(f"x0={grid.o:g} lies off the line, which runs from {x[0]:g} to {x[-1]:g}")
    low, high = min(x[0], grid.values.min()), max(x[-1], grid.values.max())
    if (count := int(SIDE * (high - low) / span) + 2) > 10**7:
        raise CrsError(f"span={span:g} is too short for a line of {high - low:g}; check its unit")
    knots, step = np.linspace(low - 1e-6 * span, high, count, retstep=True)
    level = float(e.mean())
    smooth = np.mean([np.interp(knots + k * step / 5, x, e - level) for k in range(-2, 3)], axis=0)
    for _ in range(options.rounds - 1):
        smooth = _circles(knots, smooth, knots, span)[0]
    elevation, dip, curvature = _circles(knots, smooth, grid.values, span)
    frame = Frame(course=line.frame.course, cdps=line.frame.cdps, by_cdp=line.frame.by_cdp)
    return Datum(elevation + level, dip, curvature, np.interp(grid.values, x, e), grid, frame=frame)


def ground_profile(line: Line) -> tuple[Array, Array]:
    """Rising positions, and the elevations that the datum is to follow there.

    At sea that is the water's surface, or the level halfway down to receivers that lie deep.
    """
    rows = line.order
    places, heights = line.ends[rows], ground_of(line)[rows]
    if at_sea(heights):
        true = true_elevations(line)[rows]
        towed = -np.median(true[:, 1]) < 0.2 * np.abs(line.h[rows]).max()
        places, heights = line.x[rows], 0 * line.x[rows] if towed else true.mean(axis=1)
    x, station = np.unique(places.ravel(), return_inverse=True)
    return x, np.bincount(station, heights.ravel()) / np.bincount(station)


def _circles(knots: Array, e: Array, at: Array, span: float) -> Array:
    """The elevation, dip and curvature at `at`, of circles z = c + b u - a (u^2 + z^2) / 2."""
    found, step = np.empty((3, len(at))), knots[1] - knots[0]
    side = min(int(span / step) + 1, len(knots))
    for part in storage.chunks(len(at), 16 * side):
        k = np.rint((at[part, None] - knots[0]) / step).astype(int) + np.arange(-side, side + 1)
        inside, k = (k >= 0) & (k < len(knots)), k.clip(0, len(knots) - 1)
        base = np.interp(at[part], knots, e)
        u, z = (knots[k] - at[part, None]) / span, (e[k] - base[:, None]) / span
        weight = inside * np.maximum(1 - u * u, 0) ** 2
        terms = np.stack([1 + 0 * u, u, -(u * u + z * z) / 2], axis=1)
        weighted = terms * (weight / weight.sum(axis=1, keepdims=True))[:, None]
        ridge = (
            np.diag([0, 1e-9, STIFFNESS * 1e-2])
            + np.diag([0, 0, STIFFNESS]) * (1 - inside.mean(axis=1))[:, None, None]
        )
        c, b, a = np.linalg.solve(
            weighted @ terms.swapaxes(1, 2) + ridge, weighted @ z[..., None]
        ).T[0]
        slope = b / (1 + a * c)
        found[:, part] = (
            base + c * span,
            np.degrees(np.arctan(slope)),
            a / span / np.hypot(1, slope),
        )
    return found


def surface_of(line: Line, v0: float | ArrayLike | None, datum: Datum | None) -> Surface:
    """The surface on which a line is to be stacked."""
    if datum is None:
        return Surface.of(line.midpoints, v0)
    if not isinstance(datum, Datum):
        raise CrsError("datum= is no datum; make one with sfcrsdatum")
    if v0 is None:
        raise CrsError("datum= needs the near-surface velocity, for the statics; give v0=")
    return Surface.of(line.midpoints, v0, datum.on(line.midpoints, line.frame))
