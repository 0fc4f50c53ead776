"""Elevations from the trace headers: on land, at sea, and after statics."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, log
from sfcrs.io.geometry.mending.elevations import HEIGHTS, length_of, mended_heights
from sfcrs.io.geometry.mending.limits import (
    FAIRLY,
    MOST,
    ROUGHLY,
    WILD,
)
from sfcrs.io.tables.trace_header import all_scaled, seconds
from sfcrs.model import Line, Survey
from sfcrs.model.headers import CrewWords, Headers
from sfcrs.model.statics import datum_reached, lead_to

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
    ground, depths, statics, level = _heights(line, table, live)
    line = replace(line, elevations=ground, depths=depths, statics=statics)
    level = level if line.frame.corrected is None else line.frame.corrected
    return line if level is None else line.on_level(level)


def with_survey_heights(survey: Survey, table: Array, live: Array) -> Survey:
    """The same for a survey, whose elevations are the true ones, or None if there are none."""
    ground, depths, statics, level = _heights(survey, table, live)
    frame = replace(survey.frame, shifted=survey.frame.shifted or statics is not None)
    if (level := level if frame.corrected is None else frame.corrected) is not None:
        return replace(survey, frame=frame).on_level(level)
    true = ground if depths is None else ground - np.c_[depths, 0 * depths]
    return replace(survey, elevations=true if true[live].any() else None, frame=frame)


def places_of(traces: Line | Survey) -> Array:
    """The `places` of `mending.elevations`."""
    if isinstance(traces, Line):
        return traces.ends
    return np.c_[traces.sources @ [1, 1j], traces.receivers @ [1, 1j]]


def _heights(traces: Line | Survey, table: Array, live: Array) -> Heights:
    places, notes = places_of(traces), list[str]()
    if traces.frame.trusted:
        values = all_scaled(table, HEIGHTS, "scalel").T
    else:
        values = mended_heights(places, table, live, notes)
    ground, datum, depths = values[:, :2].copy(), values[:, 2:4], values[:, 6].copy()
    found = Heights(ground, depths)
    if (statics := seconds(table, "tstat"))[live].any() and traces.frame.vreplaced is None:
        true = ground - np.c_[depths, 0 * depths]
        reached = _datum(statics, true, datum, live, length_of(places[live]), traces.frame.unit)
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


def _datum(
    statics: Array, true: Array, stated: Array, live: Array, length: float, unit: str
) -> Array | None:
    """The (trace, 2) datum to which `tstat` has moved the traces, or None if it is only residual.

    The `stated` one is that of `sdel` and `gdel`. Files keep other things there, and also name a
    datum before the traces are moved to it.
    """
    shifts, heights = statics[live], true[live]
    level = datum_reached(shifts, heights, unit)
    credible = np.abs(stated) < WILD * (length + np.abs(heights).max())
    given = [k for k in (0, 1) if stated[live, k].any() and credible[live, k].mean() > 0.5]
    if given:
        datum = stated[:, [given[0], given[-1]]]
        for own in datum.T:  # a flat datum holds for the odd trace that lacks it, too
            if np.mean(own[live] == (usual := np.median(own[live]))) > MOST:
                own[:] = usual
        if lead_to(shifts, heights, datum[live], unit):
            return np.asarray(datum.clip(datum[live].min(), datum[live].max()))
    if level is None:  # flat ground shows no datum, but the shifts may fit sea level
        flat = not given and np.ptp(heights.sum(axis=1)) == 0
        return 0 * true if flat and lead_to(shifts, heights, 0 * heights, unit) else None
    near_zero = abs(level) <= max(FAIRLY * np.ptp(heights), ROUGHLY * abs(heights.mean()))
    return np.full_like(true, 0.0 if near_zero else level)


def headers_from(table: Array, traces: Line | Survey) -> Headers:
    """The record that these traces were read from the table."""
    crew = partial(_crew_words, table)
    return Headers(table, traces.places, traces.elevations, traces.mask, crew=crew)


def _crew_words(table: Array) -> CrewWords:
    statics = np.c_[seconds(table, "sstat"), seconds(table, "gstat")]
    datum = all_scaled(table, ("sdel", "gdel"), "scalel").T
    return CrewWords(seconds(table, "sut"), statics * (not seconds(table, "tstat").any()), datum)
