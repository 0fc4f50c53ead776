"""Statics as a table of stations: applied to the traces, and read back."""

from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, log
from sfcrs.core.shifting import shifted
from sfcrs.methods.prepare.breaks.mute import Prestack
from sfcrs.model import Frame, Line, Survey
from sfcrs.model.axis import require_interval
from sfcrs.model.geometry import natural_grid
from sfcrs.model.matching import match_table
from sfcrs.model.stations import SAME, Statics, Stations
from sfcrs.model.units import table_in

NOTED = 4  # rows of a table, by which a line knows that it has had that one


def corrected(line: Prestack, statics: Statics, table: Array) -> Prestack:
    """The line with these statics applied, and added to those that it has had.

    Its frame notes the largest rows of the `table` that they came from.
    """
    delays, frame = statics.of_traces, line.frame
    largest = table[np.argsort(-np.abs(table[:, -1]), kind="stable")[:NOTED]][:, [1, -1]].tolist()
    if noted := tuple((x, shift) for x, shift in largest if shift):
        frame = replace(frame, applied=(*frame.applied, noted))
    traces = shifted(line.traces, delays.sum(axis=1) / line.time.d)
    return cast(Prestack, line.delayed(traces, delays, frame))


def _own_step(line: Line) -> float:
    """The line's own step between midpoints, whatever dx= is."""
    return abs(natural_grid(line.x[line.order], line.h[line.order]).d)


def stations_of(line: Line | Survey) -> Stations:
    """Its sources and receivers."""
    if isinstance(line, Survey):
        return Stations.on_map(line)
    return Stations.of(line, _own_step(line), line.frame.course)


def statics_on(line: Line | Survey, stations: Stations, shifts: Array, weak: Array) -> Statics:
    """Those `Statics`, with what a table of the line's stations has to state."""
    frame = line.frame
    cdps = frame.cdps if frame.by_cdp else None
    place = Frame(frame.track, frame.course, cdps=cdps, by_cdp=frame.by_cdp, unit=frame.unit)
    return Statics(stations, shifts, weak, place)


def _matched(line: Line | Survey, shifts: ArrayLike) -> tuple[Array, Array, Stations, float]:
    """The rows, their places in the stations' frame, the stations, and the midpoints' step."""
    if isinstance(line, Survey):
        rows = table_in(line.frame.unit, shifts, "shifts", 4)
        return rows, rows[:, 1:3], Stations.on_map(line), min(line.bins.x.d, line.bins.y.d)
    rows, frame, conversion = match_table("shifts", shifts, 3, line.frame, line.midpoints)
    step, course = _own_step(line), frame.scaled(conversion.scale).course
    on_its_course = course and line.stations is not None
    places = conversion.scale * rows[:, 1] if on_its_course else conversion.positions(rows[:, 1])
    return rows, places[:, None], Stations.of(line, step, course), step


def from_table(line: Line | Survey, shifts: ArrayLike) -> tuple[Statics, Array]:
    """Each station takes the nearest row of its kind, if that is at the same place."""
    from scipy.spatial import KDTree

    require_interval(line.time)
    rows, places, stations, step = _matched(line, shifts)
    if not np.isin(rows[:, 0], (0, 1)).all():
        raise CrsError("the first column of shifts= is 0 for a source, and 1 for a receiver")
    if (largest := np.abs(rows[:, -1]).max()) > line.time.n * line.time.d / 4:
        raise CrsError(f"shifts= reaches {largest:g} s; if it is in ms, title it shift (ms)")
    shift = np.full(len(stations.position), np.nan)
    for kind in np.unique(rows[:, 0]):
        own, given = stations.receiver == kind, rows[:, 0] == kind
        apart, nearest = KDTree(places[given]).query(stations.places[own])
        shift[own] = np.where(apart <= 2.5 * SAME * step, rows[given, -1][nearest], np.nan)
    if (absent := np.isnan(shift)).all():
        raise CrsError("no row of shifts= lies at a station; give positions as table= writes them")
    if absent.any():
        log.warning(
            "shifts= has no row for %d of %d stations, which get 0", absent.sum(), len(shift)
        )
    statics = statics_on(line, stations, np.nan_to_num(shift), absent)
    if _has_had(line, rows, statics, step):
        raise CrsError("the line has had the statics of shifts= already; give it as it was before")
    return statics, rows


def _has_had(line: Line | Survey, rows: Array, statics: Statics, step: float) -> bool:
    """Whether the line's frame names these rows, even if edited a little, or `tstat` is theirs."""
    for noted in line.frame.applied:
        apart = np.abs(rows[:, None, [1, -1]] - noted)
        if (apart <= (step / 2, 6e-5)).all(axis=2).any(axis=0).mean() > 0.5:
            return True
    if isinstance(line, Survey) or line.statics is None:
        return False
    shifts = statics.of_traces.sum(axis=1)[line.order]
    return bool(np.linalg.norm(line.statics[line.order] - shifts) < 0.15 * np.linalg.norm(shifts))
