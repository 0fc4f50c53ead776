"""From source and receiver coordinates to positions along the line, and to a midpoint grid."""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.model.axis import Axis

MOST_MIDPOINTS = 10_000_000


def natural_grid(x: Array, h: Array, cdp: Array | None = None) -> Axis:
    """The midpoint grid that the line was shot for.

    It follows the CDP numbers if they count the midpoints evenly, else the lattice on which the
    midpoints lie, else half the receiver interval. A CDP number that is NaN is not known.
    """
    extent = float(np.ptp(x))
    step = _cdp_step(x, h, cdp) or _lattice_step(x, h) or _half_station(x, h)
    apart = float(np.ptp(h)) / len(x)  # midpoints that are much closer differ only by rounding
    if extent < max(0.75 * step, 0.2 * apart) or not step:
        return Axis(1, max(step, 2 * extent, apart) or 1.0, float(x.mean()), "Midpoint")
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


def _cdp_step(x: Array, h: Array, cdp: Array | None) -> float:
    """The distance between CDP numbers, or 0 if they are no good as bins."""
    if cdp is None or not (known := np.isfinite(cdp)).any():
        return 0.0
    x, h, cdp = x[known], h[known], cdp[known].astype(np.int64)
    if np.ptp(cdp) == 0:  # one gather, if its midpoints only scatter
        return 2 * float(np.ptp(x)) if cdp[0] and np.ptp(x) < 0.01 * np.ptp(h) else 0.0
    distinct = np.unique(cdp)
    apart = np.gcd.reduce(np.diff(distinct))
    bins = (cdp - distinct[0]) / apart
    slope, intercept = np.polyfit(bins, x - x.min(), 1)
    misfit = np.std(x - x.min() - slope * bins - intercept)
    step, jumps, lattice = float(abs(slope)), np.diff(distinct) / apart, _lattice_step(x, h)
    if np.mean(jumps > 1) > 0.1 and lattice > 1.05 * step:  # the numbers skip, and midpoints do not
        return 0.0
    if misfit >= step:
        return 0.0
    if jumps.min() > 1 and np.ptp(jumps) == 1:  # rounded positions, such as 2, 5, 7, 10
        return step * float(jumps.mean())
    if step / 4 < lattice < 0.95 * step:  # a number may hold several midpoints, if all hold as many
        _, first = np.unique(np.rint((x - x.min()) / lattice), return_index=True)
        held = np.unique(bins[first], return_counts=True)[1][1:-1]
        if held.size and np.bincount(held).max() < 0.9 * held.size:
            return 0.0
    return step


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
    firsts = np.r_[0, np.flatnonzero(np.diff(ordered) > 0.5 * typical) + 1]
    if len(firsts) > max(2, len(x) / 1.5):
        return 0.0
    centres = np.add.reduceat(ordered, firsts) / np.diff(firsts, append=len(ordered))
    apart = np.diff(centres)
    places = np.r_[0, np.cumsum(np.maximum(np.rint(apart / np.median(apart)), 1))]
    step = float(np.polyfit(places, centres, 1)[0])
    turns = ordered / step
    phases = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)  # whose sines are quick
    return step if np.hypot(np.cos(phases).mean(), np.sin(phases).mean()) > 0.6 else 0.0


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
