"""Puts sources and receivers into the trace headers."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs.common import Array, CrsError, log
from sfcrs.common.declare import FILE, FLOAT, INT, Par, changed, group, several, takes
from sfcrs.common.errors import clipped, numbered
from sfcrs.io.geometry import to_headers
from sfcrs.io.geometry.mended_table import with_mended_headers
from sfcrs.io.survey import crew_tables
from sfcrs.io.survey.channels import DEAD, leading, numbers_of
from sfcrs.io.survey.points import Placed, Points
from sfcrs.io.survey.sps import by_sps
from sfcrs.io.tables.trace_header import COLUMN, COMPONENTS
from sfcrs.io.tapes.tape import Tape

# The header word for each fact about a source, and about a receiver.
WORDS = {
    "scalel": (
        {"elevation": "selev", "depth": "sdepth", "datum": "sdel", "water": "swdep"},
        {"elevation": "gelev", "datum": "gdel", "water": "gwdep"},
    ),
    "tscalar": ({"static": "sstat", "uphole": "sut"}, {"static": "gstat", "uphole": "gut"}),
}


def _length(meaning: str, auto: str = "none") -> Par:
    return Par(FLOAT, meaning, "length", auto)


@group
class Acquisition:
    """The parameters of `crsgeom`."""

    sps: Annotated[
        tuple[str, ...] | list[str] | str | None,
        Par(several(FILE), "SPS files of sources, receivers and relations", auto="none"),
    ] = None
    stations: Annotated[
        str | None, Par(FILE, "text table of station, x, y, elevation", auto="none")
    ] = None
    records: Annotated[
        str | None, Par(FILE, "text table of record, station or x, depth, first, last", auto="none")
    ] = None
    sx0: Annotated[float | None, _length("source of the first field record", "0")] = None
    dsx: Annotated[float | None, _length("move of the source from record to record")] = None
    gx0: Annotated[float | None, _length("place of channel 1, if the spread is fixed")] = None
    near: Annotated[float | None, _length("signed offset of channel 1, if the spread moves")] = None
    dgx: Annotated[float | None, _length("signed step from channel to channel")] = None
    split: Annotated[float | None, _length("distance between the halves of a split spread")] = None
    sdepth: Annotated[float | None, _length("depth of every source")] = None
    gdepth: Annotated[float | None, _length("depth of every receiver")] = None
    nchan: Annotated[
        int | None,
        Par(INT, "traces in each record, to number them anew", auto="by fldr, tracf", at_least=1),
    ] = None


@takes(Acquisition)
def crsgeom(tape: Tape, options: Acquisition) -> Tape:
    """The traces with the places of their sources and receivers in the headers.

    Traces are known by their field record (`fldr`) and channel (`tracf`). Those that cannot be
    placed are reported, and marked as dead. With no options, the headers' own geometry is mended.
    """
    if not changed(Acquisition, options) and (tape.stations.any() or tape.key("offset").any()):
        return with_mended_headers(tape)
    table, live = to_headers.copied(tape.table), tape.seismic
    records, channels = numbers_of(tape, options.nchan)
    table[:, COLUMN["fldr"]], table[:, COLUMN["tracf"]] = records, channels
    if options.sps is None:
        own = channels - leading(tape, records, channels)
        placed = _by_tables(options, records, own, live | (tape.key("trid") == DEAD), tape.unit)
    elif others := set(changed(Acquisition, options)) - {"sps", "nchan", "sdepth", "gdepth"}:
        raise CrsError(f"sps= gives the whole geometry; leave out {min(others)}=")
    else:
        placed = by_sps(options.sps, tape, records, channels)
    for points, depth in ((placed.sources, options.sdepth), (placed.receivers, options.gdepth)):
        if depth is not None:
            points["depth"] = np.full(len(table), depth)
    known = np.isfinite(placed.sources["x"] + placed.receivers["x"])
    _report(live & (placed.kinds != DEAD), live & known, records, channels)
    kinds = np.where(known, placed.kinds, DEAD)
    told = live & (kinds > 0) & ((kinds == DEAD) | ~np.isin(tape.key("trid"), list(COMPONENTS)))
    table[told, COLUMN["trid"]] = kinds[told]
    table = _filled(table, placed, known)
    unit, frame = placed.unit or tape.unit, tape.frame.unplaced()
    return _with_cdp(replace(tape, table=table, unit=unit, frame=frame))


def _by_tables(
    options: Acquisition, records: Array, channels: Array, live: Array, unit: str
) -> Placed:
    """Each end comes from a table if there is one, and else from the regular spread."""
    stations = listed = None
    name = f"stations={options.stations}"
    if options.stations is not None:
        stations, listed, unit = crew_tables.read_stations(options.stations, unit)
    if options.records is not None:
        name, (listed, unit) = (
            f"records={options.records}",
            crew_tables.read_records(options.records, unit),
        )
    if listed is None:
        shots = _regular_shots(options, records)
    elif options.sx0 is not None or options.dsx is not None:
        raise CrsError(f"{name} places the sources; leave out sx0= and dsx=")
    else:
        shots = crew_tables.shots_of(listed, records, name)
    _, which = np.unique(records, return_inverse=True)
    np.maximum.at(highest := np.zeros(which.max() + 1), which[live], channels[live])
    if stations is None:
        if "x" not in shots:
            raise CrsError(f"{name} gives station numbers; give their places in stations=")
        if "y" in shots and np.nanmax(shots["y"]) > np.nanmin(shots["y"]):
            raise CrsError(f"{name} has map coordinates; give those of the receivers in stations=")
        receivers = {"x": _regular_receivers(options, shots["x"], channels, highest.max())}
        return Placed(shots, receivers | _along_x(shots, receivers["x"]), unit)
    if spread := {"gx0", "near", "dgx", "split"} & set(changed(Acquisition, options)):
        raise CrsError(f"stations= places the receivers; leave out {min(spread)}=")
    receivers = crew_tables.receivers_of(stations, shots, channels, highest[which])
    if "x" not in shots:
        return Placed(crew_tables.at_stations(stations, shots["station"]) | shots, receivers, unit)
    return Placed(_along_x(stations, shots["x"]) | shots, receivers, unit)


def _along_x(points: Points, x: Array) -> Points:
    """The y and the elevation at `x`, from the points that have them."""
    order = np.argsort(points["x"])[: np.isfinite(points["x"]).sum()]
    names = {"y", "elevation"} & points.keys()
    return {name: np.interp(x, points["x"][order], points[name][order]) for name in names}


def _regular_shots(options: Acquisition, records: Array) -> Points:
    known = np.unique(records)
    if options.dsx is None and (len(known) > 1 or options.sx0 is None):
        raise CrsError("the sources' positions are missing; give sps=, records=, or sx0= and dsx=")
    if gaps := np.count_nonzero(np.diff(known) > 1):
        log.warning(
            "fldr skips numbers at %d places, and the source is taken to have moved on there; "
            "if it did not, give nchan= or records=",
            gaps,
        )
    return {"x": (options.sx0 or 0) + (options.dsx or 0.0) * (records - known[0])}


def _regular_receivers(
    options: Acquisition, sources: Array, channels: Array, highest: float
) -> Array:
    if not options.dgx or (options.gx0 is None) == (options.near is None):
        raise CrsError("to place the receivers, give stations=, or dgx= with one of gx0= and near=")
    first = options.gx0 if options.near is None else sources + options.near
    places = first + options.dgx * (channels - 1)
    if options.split is not None:
        places += (channels > highest / 2) * (np.copysign(options.split, options.dgx) - options.dgx)
    return np.asarray(np.where(channels >= 1, places, np.nan))


def _report(live: Array, found: Array, records: Array, channels: Array) -> None:
    if not found.any():
        raise CrsError(
            f"no trace could be placed; they have fldr={clipped(numbered(np.unique(records)))} "
            f"and tracf={clipped(numbered(np.unique(channels)))}, so check those against the survey"
        )
    if (lost := live & ~found).any():
        unknown = np.setdiff1d(records[lost], records[found])
        partly = lost & ~np.isin(records, unknown)
        parts = [f"records {numbered(unknown)}"] * bool(unknown.size)
        parts += [
            f"channels {numbered(np.unique(channels[partly]))} "
            f"of records {numbered(np.unique(records[partly]))}"
        ] * bool(partly.any())
        log.warning(
            "%d traces could not be placed, and are marked as dead: %s",
            lost.sum(),
            "; ".join(parts),
        )
    log.info("%d traces of %d records are placed", found.sum(), len(np.unique(records[found])))


def _filled(table: Array, placed: Placed, known: Array) -> Array:
    """The table with all that is told of the `known` traces. Other words stay as they were."""
    sources, receivers = placed.sources, dict(placed.receivers)
    if np.nan_to_num(depth := receivers.get("depth", 0.0)).any():  # the standard has no word for it
        receivers["elevation"] = np.nan_to_num(receivers.get("elevation", 0.0)) - np.nan_to_num(
            depth
        )
    ends = (np.c_[one["x"], one.get("y", 0 * one["x"])] for one in (sources, receivers))
    table = to_headers.with_coordinates(table, *(np.where(known[:, None], xy, 0) for xy in ends))
    for scalar, words in WORDS.items():
        old, new = to_headers.true_values(table, scalar), {}
        for points, names in zip((sources, receivers), words, strict=True):
            for fact in names.keys() & points.keys():
                told = known & ~np.isnan(points[fact])
                new[names[fact]] = np.where(told, points[fact], old[names[fact]])
        if new:
            to_headers.put_scaled(table, scalar, new)
    if "station" in sources:
        table[known, COLUMN["ep"]] = sources["station"][known].clip(-(2**31), 2**31 - 1)
    table[:, COLUMN["cdp"]] = 0
    return np.rint(table).astype(np.int32)


def _with_cdp(tape: Tape) -> Tape:
    """Numbers the midpoints' bins, if the traces make a 2-D line."""
    try:
        line = tape.line()
    except CrsError as fault:
        log.warning("cdp is left 0, since these traces make no 2-D line: %s", fault)
        return tape
    rows, grid = slice(None) if line.mask is None else line.mask, line.midpoints
    tape.table[rows, COLUMN["cdp"]] = np.rint((line.x[rows] - grid.o) / grid.d) + 1
    return tape
