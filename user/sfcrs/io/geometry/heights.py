"""Elevations from the trace headers: on land, at sea, and after statics."""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array, log
from sfcrs.io.geometry.stray_heights import mended_depths, mended_ground
from sfcrs.io.tables.trace_header import column, scaled, seconds
from sfcrs.model import Line
from sfcrs.model.ground import at_sea, borrowed, unset_end
from sfcrs.model.statics import datum_reached, lead_to

KEYS = ("selev", "gelev", "sdel", "gdel", "swdep", "gwdep", "sdepth")


def with_heights(line: Line, table: Array, live: Array) -> Line:
    """The line at the elevations that its `live` traces agree on. One warning says what was done."""
    values = np.stack([scaled(table, key, "scalel") for key in KEYS], axis=1)
    places, notes = np.c_[line.x - line.h, line.x + line.h], list[str]()
    scalel = int(np.median(column(table, "scalel")[live]))
    length, relief = np.ptp(places[live]), np.ptp(np.percentile(values[live, 1], (10, 90)))
    if scalel > 1 and relief > length:
        notes.append(
            f"scalel={scalel} makes the line higher than it is long, so it is taken to divide"
        )
        values /= scalel**2
    ground, datum, water, depths = values[:, :2], values[:, 2:4], values[:, 4:6], values[:, 6]
    depths = mended_depths(depths, live, length, notes)
    ground = _in_water(ground, depths, water, live, notes)
    ground = mended_ground(places, ground, live, notes)
    if at_sea(ground[live]) and not (
        ground[live, 0].any() or depths[live].any() or water[live].any()
    ):
        notes.append(
            "selev is 0 and gelev is negative, so the sources are taken to be at sea level"
        )
    line = replace(line, elevations=ground, depths=depths)
    if (statics := seconds(table, "tstat"))[live].any():
        if (end := unset_end(ground[live])) is not None:
            ground = borrowed(places, ground, np.flatnonzero(live), end)
        true = ground - np.c_[depths, 0 * depths]
        line = replace(line, statics=statics)
        if (reached := _datum(statics, true, datum, live, length, notes)) is not None:
            line = replace(line, elevations=reached, depths=None)
    if notes:
        log.warning("%s", "; ".join(notes))
    return line


def _in_water(ground: Array, depths: Array, water: Array, live: Array, notes: list[str]) -> Array:
    """The standard has the sea's surface in `selev`, and a negative `gelev`. Not all files do."""
    selev, gelev = np.median(ground[live], axis=0)
    afloat, ground = (np.median(water[live], axis=0) > 0).any(), ground.copy()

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
    statics: Array, true: Array, stated: Array, live: Array, length: float, notes: list[str]
) -> Array | None:
    """The (trace, 2) datum to which `tstat` has moved the traces, or None if it is only residual."""
    level = datum_reached(statics[live], true[live])
    credible = np.abs(stated) < 10 * (length + np.abs(true[live]).max())
    given = [k for k in (0, 1) if stated[live, k].any() and credible[live, k].mean() > 0.5]
    datum = stated[:, [given[0], given[-1]]] if given else np.zeros_like(true)
    for own in datum.T:  # a flat datum holds for the odd trace that lacks it, too
        usual = np.median(own[live])
        if np.mean(own[live] == usual) > 0.8:
            own[:] = usual
    led = lead_to(statics[live], true[live], datum[live])
    # With no datum words, sea level is meant only if the elevations say so, or are all alike.
    if not given and level is not None and abs(level) > 0.05 * np.ptp(true[live]):
        datum[:] = level
    elif level is None and not (
        led and (given or np.ptp(statics[live]) == 0 == np.ptp(true[live].sum(axis=1)))
    ):
        log.info("tstat does not follow the elevations, so it is taken as residual statics")
        return None
    low, high = datum[live].min(), datum[live].max()
    where = f"the elevation {low:g}" if low == high else f"a datum from {low:g} to {high:g}"
    notes.append(f"tstat shows that statics to {where} are applied, so they are not applied again")
    return np.asarray(datum.clip(low, high))
