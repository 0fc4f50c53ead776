"""From source and receiver coordinates to positions along the line, and to a midpoint grid."""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.model.axis import Axis

MOST_MIDPOINTS = 10_000_000


def along_line(sources: Array, receivers: Array) -> tuple[Array, Array]:
    """Each trace's midpoint and signed half-offset, from (trace, 2) map coordinates.

    The midpoint is x where y is constant. Otherwise it is the distance from the western end (or
    the southern, for a line that runs more nearly north) along a smooth curve through them all.
    """
    middle, half = (sources + receivers) / 2, (receivers - sources) / 2
    if np.ptp(np.r_[sources[:, 1], receivers[:, 1]]) == 0:
        return middle[:, 0], half[:, 0]
    centred = middle - middle.mean(axis=0)
    direction = np.linalg.eigh(centred.T @ centred + half.T @ half)[1][:, -1]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    inline, across = centred @ direction, centred @ [-direction[1], direction[0]]
    length = np.hypot(*half.T)
    x = _arc_length(inline, across, 2 * float(length.max()))
    return x - x.min(), np.where(half @ direction < 0, -length, length)


def _arc_length(inline: Array, across: Array, spread: float) -> Array:
    """Projects points on a polynomial with about one bend for each spread length."""
    extent = float(np.ptp(inline))
    if extent <= 0.05 * spread:
        return inline
    distinct = len(np.unique(np.rint(inline / extent * 100)))
    degree = int(min(2 + extent / max(spread, extent / 10), 1 + distinct // 5))
    curve = np.polynomial.Chebyshev.fit(inline, across, degree)
    aside = across - curve(inline)
    if aside.std() > 0.2 * min(inline.std(), spread or np.inf):
        raise CrsError(
            f"the midpoints cover an area, {np.ptp(aside):.4g} wide and {extent:.4g} long, "
            "as those of a 3-D survey do; select one 2-D line"
        )
    knots = np.linspace(inline.min(), inline.max(), 2001)
    arc = np.r_[0, np.cumsum(np.hypot(np.diff(knots), np.diff(curve(knots))))]
    slope = curve.deriv()(inline)
    return np.asarray(np.interp(inline, knots, arc) + aside * slope / np.hypot(1, slope))


def natural_grid(x: Array, h: Array, cdp: Array | None = None) -> Axis:
    """The midpoint grid that the line was shot for.

    It follows the CDP numbers if they grow evenly along the line, else the lattice on which the
    midpoints lie, else half the receiver interval.
    """
    extent = float(np.ptp(x))
    step = _cdp_step(x, cdp) or _lattice_step(x, h) or _half_station(x, h)
    if extent < 0.75 * step or not step:
        return Axis(1, max(step, 2 * extent) or 1.0, float(x.mean()), "Midpoint")
    phase = np.angle(np.exp(2j * np.pi * (x - x.min()) / step).mean()) / (2 * np.pi)
    digits = 4 - int(np.floor(np.log10(step)))
    origin = round(float(x.min() + phase * step), digits)
    step = float(f"{step:.7g}")
    return regrid(Axis(1, step, origin, "Midpoint"), x, dx=step)


def regrid(
    grid: Axis, x: Array, x0: float | None = None, dx: float | None = None, nx: int | None = None
) -> Axis:
    """`grid` with the given values in place of its own, and long enough to cover `x`."""
    if x0 is None and dx is None and nx is None:
        return grid
    step = grid.d if dx is None else dx
    if step == 0:
        raise CrsError("dx=0 is no midpoint step; give the distance between output traces")
    origin = x0 if x0 is not None else grid.o if step * grid.d > 0 else grid.last
    count = nx or np.floor(((x - origin) / step).max() + 0.5) + 1
    if count > min(MOST_MIDPOINTS, 1000 + 100 * len(x)):
        raise CrsError(
            f"midpoints from {x.min():.8g} to {x.max():.8g} at dx={step:g} make {count:.4g} traces;"
            " check the coordinates, or give x0=, dx= and nx="
        )
    return replace(grid, n=max(int(count), 1), d=step, o=origin)


def _cdp_step(x: Array, cdp: Array | None) -> float:
    if cdp is None or np.ptp(cdp) == 0:
        return 0.0
    distinct = np.unique(cdp)
    bins = (cdp - distinct[0]) / np.gcd.reduce(np.diff(distinct))
    slope, intercept = np.polyfit(bins, x - x.min(), 1)
    misfit = np.std(x - x.min() - slope * bins - intercept)
    return float(abs(slope)) if misfit < abs(slope) else 0.0


def _lattice_step(x: Array, h: Array) -> float:
    """The spacing of the clusters in which midpoints lie, if they form a lattice."""
    ordered = np.sort(x - x.min())
    gaps = np.diff(ordered)
    gaps = np.sort(gaps[gaps > 1e-6 * np.abs(h).max()])
    if not gaps.size:
        return 0.0
    # The gaps between clusters make up most of the length, however many lie within them.
    below = np.cumsum(gaps[: max(1, len(gaps) - 3)])
    typical = gaps[np.searchsorted(below, 0.3 * below[-1])]
    clusters = np.split(ordered, np.flatnonzero(np.diff(ordered) > 0.5 * typical) + 1)
    if len(clusters) > max(2, len(x) / 1.5):
        return 0.0
    centres = np.array([cluster.mean() for cluster in clusters])
    apart = np.diff(centres)
    places = np.r_[0, np.cumsum(np.maximum(np.rint(apart / np.median(apart)), 1))]
    step = float(np.polyfit(places, centres, 1)[0])
    sharpness = abs(np.exp(2j * np.pi * ordered / step).mean())
    return step if sharpness > 0.6 else 0.0


def _half_station(x: Array, h: Array) -> float:
    """Half the receiver interval within shots, or failing that a spacing for a fold of ten."""
    slack = 1e-3 * max(float(np.abs(h).max()), 1e-30)
    shots = np.rint((x - h) / slack)
    order = np.lexsort((h, shots))
    steps = np.diff(h[order])[np.diff(shots[order]) == 0]
    steps = steps[steps > slack]
    if len(steps) >= len(x) / 2:
        return float(np.median(steps))
    return float(np.ptp(x)) * min(1.0, 10 / len(x))
