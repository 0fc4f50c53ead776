"""Elevations from the trace headers: on land, at sea, and after statics."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, log
from sfcrs.io.geometry.areal_heights import borrowed_area, mended_area
from sfcrs.io.geometry.stray_heights import mended_depths, mended_ground
from sfcrs.io.tables.trace_header import all_scaled, column, seconds
from sfcrs.model import Line, Survey
from sfcrs.model.ground import ENDS, at_sea, borrowed, unset_end
from sfcrs.model.statics import datum_reached, lead_to

KEYS = ("selev", "gelev", "sdel", "gdel", "swdep", "gwdep", "sdepth")
RESIDUAL = 0.03  # seconds, which most residual statics stay below


class Heights(NamedTuple):
    """The ground or the datum, the sources' depths below it, and the statics that are applied.

    `level` is that datum, if statics have moved the traces to a flat one.
    """

    ground: Array
    depths: Array | None
    statics: Array | None = None
    level: float | None = None


def with_heights(line: Line, table: Array, live: Array) -> Line:
    """The line at the elevations that its `live` traces agree on, with at most one warning."""
    places = np.c_[line.x - line.h, line.x + line.h]
    ground, depths, statics, level = _heights(places, table, live, line.midpoints.unit)
    line = replace(line, elevations=ground, depths=depths, statics=statics)
    level = level if line.frame.corrected is None else line.frame.corrected
    return line if level is None else line.on_level(level)


def with_survey_heights(survey: Survey, table: Array, live: Array) -> Survey:
    """The same for a survey, whose elevations are the true ones, or None if there are none."""
    places = np.c_[survey.sources @ [1, 1j], survey.receivers @ [1, 1j]]
    ground, depths, statics, level = _heights(places, table, live, survey.frame.unit)
    frame = replace(survey.frame, shifted=survey.frame.shifted or statics is not None)
    if (level := level if frame.corrected is None else frame.corrected) is not None:
        return replace(survey, frame=frame).on_level(level)
    if (end := unset_end(ground[live])) is not None:
        log.warning("no trace has a %s elevation, so the other stations give it", ENDS[end])
        ground = borrowed_area(places, ground, np.flatnonzero(live), end)
    true = ground if depths is None else ground - np.c_[depths, 0 * depths]
    return replace(survey, elevations=true if true[live].any() else None, frame=frame)


def _heights(places: Array, table: Array, live: Array, unit: str) -> Heights:
    """`places` is (trace, 2): positions along a line, or complex ones on the map."""
    values, notes = all_scaled(table, KEYS, "scalel").T, list[str]()
    if not values.any() and not column(table, "tstat").any():
        return Heights(values[:, :2].copy(), values[:, 6].copy())
    areal = np.iscomplexobj(places)
    mended, borrow = (mended_area, borrowed_area) if areal else (mended_ground, borrowed)
    scalel = int(np.median(column(table, "scalel")[live]))
    length = np.hypot(np.ptp((used := places[live]).real), np.ptp(used.imag))
    if scalel > 1 and np.ptp(np.percentile(values[live, 1], (10, 90))) > length:
        notes.append(
            f"scalel={scalel} makes the line higher than it is long, so it is taken to divide"
        )
        values /= scalel**2
    ground, datum, water, depths = values[:, :2], values[:, 2:4], values[:, 4:6], values[:, 6]
    depths = mended_depths(depths, live, length, notes)
    ground = _in_water(ground, depths, water, live, notes)
    ground = mended(places, ground, live, notes)
    if at_sea(ground[live]) and not (
        ground[live, 0].any() or depths[live].any() or water[live].any()
    ):
        notes.append(
            "selev is 0 and gelev is negative, so the sources are taken to be at sea level"
        )
    found = Heights(ground, depths)
    if (statics := seconds(table, "tstat"))[live].any():
        if (end := unset_end(ground[live])) is not None:
            ground = borrow(places, ground, np.flatnonzero(live), end)
        true = ground - np.c_[depths, 0 * depths]
        reached = _datum(statics, true, datum, live, length, unit)
        if reached is not None:
            low, high = reached.min(), reached.max()
            found = Heights(reached, None, level=float(low) if low == high else None)
            where = f"the elevation {low:g}" if low == high else f"a datum from {low:g} to {high:g}"
            note = f"tstat shows that statics to {where} are applied, so they are not applied again"
            stated = datum[live].any() and np.allclose(reached[live], datum[live])
            (log.info if stated else notes.append)(note)
        elif np.ptp(true[live]) and np.median(np.abs(statics[live])) > RESIDUAL:
            notes.append("tstat is large but does not follow the elevations, so these are kept")
        else:
            log.info("tstat does not follow the elevations, so it is taken as residual statics")
    if notes:
        log.warning("%s", "; ".join(notes))
    return found._replace(statics=statics) if statics[live].any() else found


def _in_water(ground: Array, depths: Array, water: Array, live: Array, notes: list[str]) -> Array:
    """The standard has the sea's surface in `selev`, and a negative `gelev`. Not all files do."""
    selev, gelev = np.median(ground[live], axis=0)
    afloat, ground = water.any() and (np.median(water[live], axis=0) > 0).any(), ground.copy()

    def mirrors(depth: Array) -> bool:
        return bool(selev < 0 and np.median(np.abs(ground[:, 0] + depth)[live]) < -0.02 * selev)

    if mirrors(water[:, 0]) or ((afloat or gelev < 0) and mirrors(depths)):
        notes.append(
            "selev repeats a depth, so the sources are taken to lie sdepth below sea level"
        )
        ground[:, 0] = selev = 0
    if afloat and selev == 0 and 0 < gelev <= np.median(water[live], axis=0).max():
        notes.append("gelev is positive under water, so it is taken as the receivers' depth")
        ground[:, 1] *= -1
    return ground


def _datum(
    statics: Array, true: Array, stated: Array, live: Array, length: float, unit: str
) -> Array | None:
    """The (trace, 2) datum to which `tstat` has moved the traces, or None if it is only residual.

    The `stated` one is that of `sdel` and `gdel`. Files keep other things there, and also name a
    datum before the traces are moved to it.
    """
    shifts, heights = statics[live], true[live]
    level = datum_reached(shifts, heights, unit)
    credible = np.abs(stated) < 10 * (length + np.abs(heights).max())
    given = [k for k in (0, 1) if stated[live, k].any() and credible[live, k].mean() > 0.5]
    if given:
        datum = stated[:, [given[0], given[-1]]]
        for own in datum.T:  # a flat datum holds for the odd trace that lacks it, too
            if np.mean(own[live] == (usual := np.median(own[live]))) > 0.8:
                own[:] = usual
        if lead_to(shifts, heights, datum[live], unit):
            return np.asarray(datum.clip(datum[live].min(), datum[live].max()))
    if level is None:  # flat ground shows no datum, but the shifts may fit sea level
        flat = not given and np.ptp(heights.sum(axis=1)) == 0
        return 0 * true if flat and lead_to(shifts, heights, 0 * heights, unit) else None
    near_zero = abs(level) <= max(0.05 * np.ptp(heights), 0.1 * abs(heights.mean()))
    return np.full_like(true, 0.0 if near_zero else level)
