"""A line from traces and their header table."""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array
from sfcrs.common.errors import CrsError, log
from sfcrs.io.geometry.by_midpoints import by_midpoints
from sfcrs.io.geometry.heights import headers_from, with_heights
from sfcrs.io.geometry.mending.coordinates import mended_places
from sfcrs.io.geometry.mending.limits import (
    SOME,
)
from sfcrs.io.geometry.mending.scalars import mended_words
from sfcrs.io.geometry.mending.strays import adjoining
from sfcrs.io.geometry.to_headers import ends_of
from sfcrs.io.geometry.words import Places, Words, from_origin
from sfcrs.io.tables.trace_header import COMPONENTS, column, seismic
from sfcrs.model import Axis, Frame, Line
from sfcrs.model.course import AreaError
from sfcrs.model.geometry import natural_grid
from sfcrs.model.line import recorded
from sfcrs.model.numbering import cdps_along
from sfcrs.model.track import track_of


def listed_line(
    traces: Array,
    time: Axis,
    table: Array,
    frame: Frame,
    *,
    dcdp: float | None = None,
    mask: Array | None = None,
) -> Line:
    """The line that the headers of the live traces agree on. One warning says what they did not.

    A dead trace keeps its place if that lies on the line, so that it can be filled in. A trace with
    no place is masked, and has no offset.
    """
    wanted, live = wanted_traces(traces, table, mask)
    trid, notes = column(table, "trid"), list[str]()
    try:
        words = Words.of(table, live, (wanted & ~live) | (trid == 2), frame)
        words = mended_words(words, time, notes)
        if not words.located:
            places = by_midpoints(words, dcdp, notes)
        else:
            places = _as_they_stand(words) if frame.trusted else mended_places(words, notes)
    except AreaError:
        notes.clear()  # they speak of a line
        raise
    finally:
        if notes:
            log.warning("%s", "; ".join(notes))
    placed = np.isfinite(places.x)
    live &= placed
    x, h = np.where(placed, places.x, places.x[live].min()), np.where(placed, places.h, 0.0)
    grid = natural_grid(x[live], h[live], places.cdp[live])
    grid = replace(grid, unit=frame.unit, track=places.track)
    cdps = cdps_along(x[live], places.cdp[live])
    frame = replace(frame, course=places.course, cdps=cdps, by_cdp=places.by_cdp)
    kept = wanted & placed & (True if mask is None else mask)
    stations = np.c_[words.sources, words.receivers] if words.located else None
    mask = None if kept.all() else kept
    line = Line(traces, time, x, h, grid, mask=mask, stations=stations, frame=frame)
    if stations is not None and places.moved is not None and places.moved.any():
        stations[places.moved] = np.hstack(ends_of(replace(line, stations=None)))[places.moved]
        line = replace(line, stations=stations)
    line = with_heights(line, table, live)
    return replace(line, headers=headers_from(table, line))


def _as_they_stand(words: Words) -> Places:
    """The places by the coordinates alone."""
    course, live = words.course_of(words.live), words.live
    x, h = course.locate(words.centres)[0], course.half_offsets(words.sources, words.receivers)
    longest = words.distance[live].max()
    placed = live | adjoining(x, live, words.dead & (words.distance <= longest), longest)
    x, course = from_origin(np.where(placed, x, np.nan), course, words.frame.course)
    cdp = np.where(words.cdp != 0, words.cdp, np.nan) if words.cdp[live].any() else 0.0 * words.cdp
    return Places(x, h, cdp, track_of(x[live], words.centres[live]), course.numbers)


def wanted_traces(traces: Array, table: Array, mask: Array | None) -> tuple[Array, Array]:
    """The seismic traces of one component, and those of them that are neither zero nor masked."""
    trid, wanted = column(table, "trid"), seismic(table)
    allowed = recorded(traces) & (True if mask is None else mask)
    if not (wanted & allowed).any():
        raise CrsError("every trace is zero, or marked as dead or auxiliary by trid or mask=")
    _mention_own_codes(trid[allowed], wanted[allowed])
    wanted &= _one_component(trid, wanted & allowed)
    return wanted, wanted & allowed


def _mention_own_codes(trid: Array, wanted: Array) -> None:
    """A few traces with a vendor's own codes are usual. Many deserve a warning."""
    if (own := ~wanted & ((trid < 0) | (trid > 22))).any():
        (log.warning if own.mean() > SOME else log.info)(
            "%d traces with trid=%s are left out as auxiliary",
            own.sum(),
            ",".join(map(str, np.unique(trid[own])[:6])),
        )


def _one_component(trid: Array, live: Array) -> Array:
    """The traces of the sensor that records P waves best, among those that are common."""
    names = {code: COMPONENTS[code] for code in (12, 15, 11)} | {1: "seismic"} | COMPONENTS
    codes = np.where(np.isin(trid, list(COMPONENTS)), trid, 1)
    counts = {code: n for code in names if (n := np.count_nonzero(codes[live] == code))}
    best = next(code for code in counts if 2 * counts[code] >= max(counts.values()))
    if others := sorted(counts.keys() - {best}):
        log.warning(
            "of several components, trid=%d (%s) is used and trid=%s left out; "
            "for another, run sfcrsselect key=trid values=%d first",
            best,
            names[best],
            ",".join(map(str, others)),
            others[-1],
        )
    return np.asarray(codes == best)
