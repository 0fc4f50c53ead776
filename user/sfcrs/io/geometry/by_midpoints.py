"""Places from the offset word and `cdpx,cdpy` or `cdp`, where stations have no coordinates."""

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.io.geometry.mending import strays
from sfcrs.io.geometry.mending.limits import (
    FEW,
    GAP,
)
from sfcrs.io.geometry.words import Places, Words, from_origin, named
from sfcrs.model.course import Course
from sfcrs.model.track import track_of


def by_midpoints(words: Words, dcdp: float | None, notes: list[str]) -> Places:
    """Every trace's place. What was mended, guessed or left out adds to `notes`."""
    live, h, cdp = words.live, words.offset / 2, words.cdp.astype(np.float64)
    if not h[live].any():
        raise CrsError(
            "the trace headers hold no coordinates and no offsets; if these are prestack traces, "
            "add their positions with sfcrsgeom, or give a text table in geometry="
        )
    longest = strays.longest_usual(np.abs(words.offset[live]), 0.0)
    reach = np.inf if words.frame.trusted else longest
    usual, course, mapped = np.abs(words.offset) <= reach, None, np.zeros(len(h), bool)
    if np.ptp(words.middles[live], axis=0).any() and (dcdp is None or np.ptp(cdp[live]) == 0):
        mapped = _known(words.middles, live, reach)
        middles = words.middles[mapped & live]
        course = words.stated_course(middles) or Course.through(middles, middles)
        x = np.where(mapped, course.locate(words.middles)[0], np.nan)
        if not words.frame.trusted and (estimate := strays.by_cdp(words.cdp, x, mapped & live)):
            mapped &= words.middles.any(axis=1) | ~estimate.denies(x)
            if (mended := live & ~mapped & np.isfinite(estimate.x)).any():
                notes.append(f"{named(mended)} have stray or no cdpx,cdpy, so cdp places them")
                x = np.where(mended, estimate.x, x)
            if (odd := live & estimate.denies(x)).any():
                notes.append(f"cdp disagrees with cdpx,cdpy, which are used, at {named(odd)}")
            cdp[~estimate.confirms(x)] = np.nan
            x[mended & strays.isolated(x[:, None], live & np.isfinite(x), longest)] = np.nan
    else:
        x = _counted(words, live & usual, dcdp, notes)
    placed = live & usual & np.isfinite(x)
    if (lost := live & ~placed).any():
        notes.append(f"{named(lost)} have a stray midpoint or offset, and are left out")
    mapped &= placed
    placed |= strays.adjoining(x, placed, words.dead & usual & np.isfinite(x), longest)
    x = np.where(placed, x, np.nan)
    if course is None:
        return Places(x if words.frame.by_cdp else x - np.nanmin(x), h, cdp, (), (), by_cdp=True)
    x, course = from_origin(x, course, words.frame.course)
    return Places(x, h, cdp, track_of(x[mapped], words.middles[mapped]), course.numbers)


def _known(points: Array, live: Array, reach: float) -> Array:
    """False for (trace, axis) values that are stray, or are 0 where the rest do not start there."""
    given = points.any(axis=1)
    sound = given & ~strays.isolated(points, live & given, reach)
    sizes = np.unique(np.linalg.norm(points[live & sound], axis=1))
    near = len(sizes) < 2 or sizes[0] <= GAP * np.quantile(np.diff(sizes), 1 - FEW)
    return np.asarray(sound | (~given & near))


def _counted(words: Words, rows: Array, dcdp: float | None, notes: list[str]) -> Array:
    """Midpoints from the CDP numbers alone."""
    cdp, h = words.cdp, words.offset[rows] / 2
    if np.ptp(cdp[rows]) == 0:
        if np.ptp(words.record[rows]) > 0 and len(np.unique(h)) < len(h) / 2:
            raise CrsError(
                "the trace headers hold offsets, but no coordinates and no cdp numbers; "
                "give the positions in a text table, with geometry="
            )
        return np.where(cdp == cdp[rows][0], 0.0, np.nan)
    first = cdp[rows].min()
    if words.frame.by_cdp and (stated := words.frame.cdps):
        first, second = stated.continued(np.array([0.0, stated.step]))
        first, dcdp = round(first), dcdp or float(f"{stated.step / (second - first):.7g}")
    if dcdp is None:
        steps = np.diff(np.unique(np.abs(h)))
        dcdp = float(np.median(steps)) if steps.size else 1.0
        notes.append(
            f"the headers hold no coordinates, so cdp numbers are taken {dcdp:g} apart; see dcdp="
        )
    reach = np.inf if words.frame.trusted else 2 * np.abs(h).max() / dcdp
    known = _known(cdp[:, None].astype(np.float64), rows, reach)
    return np.where(known, (cdp - first) * dcdp, np.nan)
