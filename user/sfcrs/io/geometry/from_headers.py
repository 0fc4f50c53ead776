"""A line from traces and their header table."""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array
from sfcrs.common.errors import CrsError, log, numbered
from sfcrs.io.tables.trace_header import column, scaled, seismic
from sfcrs.model import Axis, Line
from sfcrs.model.geometry import along_line, natural_grid
from sfcrs.model.track import track_of


def listed_line(
    traces: Array,
    time: Axis,
    table: Array,
    *,
    unit: str = "",
    dcdp: float | None = None,
    mask: Array | None = None,
) -> Line:
    """Positions come from the coordinates, or from `cdp` and `offset` where there are none."""
    mask = seismic(table) if mask is None else mask & seismic(table)
    points = np.stack([scaled(table, key, "scalco") for key in ("sx", "sy", "gx", "gy")], axis=1)
    for row in np.flatnonzero(mask & ~points.any(axis=1) & (column(table, "offset") == 0)):
        mask[row] = traces[row].any()
    if not mask.any():
        raise CrsError("every trace is zero, or marked as dead or auxiliary by trid or mask=")
    # A dead trace keeps its place if that lies among the others', so that it can be filled in.
    low, high = points[mask].min(axis=0), points[mask].max(axis=0)
    among = ((points >= low) & (points <= high)).all(axis=1) & points.any(axis=1)
    placed = mask | (among & (seismic(table) | (column(table, "trid") == 2)))
    rows, x, h = np.flatnonzero(placed), np.zeros(len(table)), np.zeros(len(table))
    kept, points = table if placed.all() else table[rows], points[rows]
    if points[:, :2].any() or (points[:, 2:].any() and not column(kept, "cdp").any()):
        _require_lengths(kept, points, rows)
        x[rows], h[rows] = along_line(points[:, :2], points[:, 2:])
        track = track_of(x[rows], (points[:, :2] + points[:, 2:]) / 2)
        _compare_offsets(column(kept, "offset"), 2 * h[rows])
    else:
        (x[rows], h[rows]), track = _from_numbers(kept, dcdp), ()
    x[~placed] = x[rows[0]]
    grid = replace(natural_grid(x[rows], h[rows], column(kept, "cdp")), unit=unit, track=track)
    ground = np.stack([scaled(table, key, "scalel") for key in ("selev", "gelev")], axis=1)
    depths, live = scaled(table, "sdepth", "scalel"), None if mask.all() else mask
    return Line(traces, time, x, h, grid, elevations=ground, depths=depths, mask=live)


def _require_lengths(table: Array, points: Array, rows: Array) -> None:
    """Refuses coordinates that are angles, or that some traces lack."""
    offset, apart = np.abs(column(table, "offset")), np.hypot(*(points[:, 2:] - points[:, :2]).T)
    tiny = np.abs(points).max() <= 360 and 2e4 * apart.max() < offset.max() < 2e5 * apart.max()
    if np.isin(column(table, "counit"), (2, 3, 4)).all() or tiny:
        raise CrsError(
            "the coordinates are in degrees or seconds of arc; project them to metres or feet"
        )
    for ends in (points[:, :2], points[:, 2:]):
        known = ends[ends.any(axis=1)]
        size = np.hypot(*np.ptp(known, axis=0)) if len(known) else np.inf
        if len(known) < len(ends) and np.hypot(*known.T).min(initial=np.inf) > 10 * size > 0:
            lacking = numbered(rows[~ends.any(axis=1)] + 1)
            raise CrsError(f"traces {lacking} have no coordinates; zero them with sfcrsprep kill=")


def _compare_offsets(word: Array, offset: Array) -> None:
    stated, found = np.abs(word).max(), np.abs(offset).max()
    if stated > 20 and not 0.8 < found / stated < 1.25:
        log.warning(
            "offsets reach %g by the coordinates, which are believed, and %d by the offset word",
            found,
            stated,
        )


def _from_numbers(table: Array, dcdp: float | None) -> tuple[Array, Array]:
    cdp, h = column(table, "cdp"), column(table, "offset") / 2
    if not h.any():
        raise CrsError(
            "the trace headers hold no coordinates and no offsets, as in a stacked section; "
            "give prestack data, with a text table in geometry= if its headers lack positions"
        )
    if np.ptp(cdp) == 0 and np.ptp(column(table, "fldr")) > 0 and len(np.unique(h)) < len(h) / 2:
        raise CrsError(
            "the trace headers hold offsets, but no coordinates and no cdp numbers; "
            "give the positions in a text table, with geometry="
        )
    if dcdp is None and np.ptp(cdp) > 0:
        x = scaled(table, "cdpx", "scalco"), scaled(table, "cdpy", "scalco")
        if np.ptp(x[0]) or np.ptp(x[1]):
            middle = np.stack(x, axis=1)
            return along_line(middle, middle)[0], h
        steps = np.diff(np.unique(np.abs(h)))
        dcdp = float(np.median(steps)) if steps.size else 1.0
        log.warning(
            "the headers hold no coordinates, so cdp numbers are taken %g apart; see dcdp=", dcdp
        )
    return (cdp - cdp.min()) * (dcdp or 1.0), h
