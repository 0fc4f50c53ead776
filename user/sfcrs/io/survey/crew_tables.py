"""The tables of stations and of shots that a crew keeps."""

from collections.abc import Mapping, Sequence

import numpy as np

from sfcrs.common import Array, CrsError, log
from sfcrs.common.errors import clipped, numbered
from sfcrs.io.survey.points import Points, in_order, places_in, rows_of
from sfcrs.io.tables.headings import find_columns
from sfcrs.io.tables.text_table import blaming, read_text, require_sheet, values_of
from sfcrs.model.units import table_in

_END = "(s|g|r|source|shot|src|rec|rcv|receiver|geophone)_?"
_NUMBER = "(_?(no|nr|num|number|id))?"
_TITLES = {
    "x": rf"({_END})?(x(_?(pos|coord).*)?|east(ing)?|pos(ition)?|dist(ance)?|chainage)",
    "y": rf"({_END})?(y(_?(pos|coord).*)?|north(ing)?)",
    "elevation": rf"({_END})?(z|elev(ation)?|height|alt(itude)?|topo(graphy)?)",
    "depth": rf"({_END}|hole_?|charge_?)?depth",
    "first": r"(first|from|start)(_.*|chan.*|geo.*|sta.*|rec.*)?|ch(an|annel)?_?1",
    "last": r"(last|to|end)(_.*|chan.*|geo.*|sta.*|rec.*)?",
    "channels": r"channels|(n|no|num|number)_?(of_)?(chan|geo|trace|rec).*",
}
_STATION = rf"(station|stn|sta|peg|flag|point){_NUMBER}"
_RECORD = rf"(record|ffid|fldr|file|shot){_NUMBER}"
STATION_TITLES = _TITLES | {
    "station": rf"{_STATION}|(receiver|geophone|channel|chan|ch){_NUMBER}|no|nr|id|number",
    "receiver": r"is_?(a_)?(rec|geo).*|live",
    "record": _RECORD,
}
RECORD_TITLES = _TITLES | {"record": _RECORD, "station": rf"({_END})?{_STATION}|sp|vp"}
PLACE = "x", "y", "elevation"
# What a table of stations with no heading holds, by its number of columns.
UNTITLED = {4: ("station", *PLACE), 7: (*PLACE, "receiver", "record", "first", "channels")}


def read_stations(path: str, unit: str) -> tuple[Points, Points | None, str]:
    """The receiver stations, the shots if the same table lists them, and the unit of both."""
    table, unit = _read("stations", path, STATION_TITLES, UNTITLED, unit)
    if "x" not in table:
        raise CrsError(f"stations={path} has no column x; title its columns station, x, y, z")
    fired = table.get("record", np.zeros(1)) > 0
    shots = (
        {name: table[name][fired] for name in table if name != "station"} if fired.any() else None
    )
    live = table.get("receiver", np.ones(len(table["x"]))) > 0
    if not live.any():
        raise CrsError(f"stations={path} marks no row as a receiver; mark them with 1")
    stations = {name: table[name][live] for name in ("station", *PLACE) if name in table}
    stations.setdefault("station", np.arange(1.0, live.sum() + 1))
    _require_distinct(stations["station"], f"stations={path}", "station")
    return rows_of(stations, np.argsort(stations["station"])), shots, unit


def read_records(path: str, unit: str) -> tuple[Points, str]:
    """The shots of an observer's log, and their unit."""
    table, unit = _read("records", path, RECORD_TITLES, {}, unit)
    if not {"x", "station"} & table.keys():
        raise CrsError(f"records={path} has no column x or station, which say where each shot was")
    return table, unit


def _read(
    key: str,
    path: str,
    titles: Mapping[str, str],
    untitled: Mapping[int, Sequence[str]],
    unit: str,
) -> tuple[Points, str]:
    name = f"{key}={path}"
    with blaming(name):
        sheet = require_sheet(read_text(key, path), ("station", "x"), titles)
        places = find_columns(sheet.titles, list(titles), titles)
        if not sheet.titles and sheet.width in untitled:
            places = {column: k for k, column in enumerate(untitled[sheet.width])}
            log.warning("%s has no heading, so it is read as %s", name, ", ".join(places))
        if not places:
            raise ValueError(f"needs a heading that names its columns, from {', '.join(titles)}")
        optional = ("depth", "record", "first", "last", "channels")
        values = values_of(name, sheet, places, optional)
    blank = np.isnan(values)
    values[blank] = 0
    table = np.where(blank, np.nan, table_in(unit, values, key, len(places)))
    return dict(zip(places, table.T, strict=True)), unit or next(filter(None, values.units), "")


def _require_distinct(numbers: Array, name: str, what: str) -> None:
    values, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    if (counts > 1).any():
        raise CrsError(f"{name} has {what} {values[counts.argmax()]:.10g} twice; keep one row")


def shots_of(shots: Points, records: Array, name: str) -> Points:
    """The row of the table for each trace, by its field record."""
    count, known = len(next(iter(shots.values()))), np.unique(records)
    if "record" in shots:
        _require_distinct(shots["record"], name, "record")
        if ((rows := places_in(shots["record"], records)) < 0).all():
            listed = np.sort(shots["record"][~np.isnan(shots["record"])]).astype(int)
            raise CrsError(
                f"{name} lists the records {clipped(numbered(listed))}, and the traces have "
                f"fldr={clipped(numbered(known))}; correct that column, or leave it out"
            )
        return rows_of(shots, rows)
    if count != len(known):
        raise CrsError(f"{name} has {count} shots for {len(known)} records; add a column record")
    return rows_of(shots, in_order(records))


def at_stations(stations: Points, numbers: Array) -> Points:
    """The places with these station numbers, which may lie between the table's or just beyond."""
    known = stations["station"]
    if len(known) == 1:
        return rows_of(stations, places_in(known, numbers))
    left = (np.searchsorted(known, numbers) - 1).clip(0, len(known) - 2)
    share = (numbers - known[left]) / (known[left + 1] - known[left])
    found = {n: one[left] + share * (one[left + 1] - one[left]) for n, one in stations.items()}
    if "elevation" in stations:  # a slope is not carried on beyond the ends
        found["elevation"] = np.interp(numbers, known, stations["elevation"])
    return found


def receivers_of(stations: Points, shots: Points, channels: Array, highest: Array) -> Points:
    """The station of each trace. `highest` is the last channel of its record.

    Channels lie on successive rows of the table, from the shot's `first` station on. If it also has
    a `last` one, and there are not as many rows as channels, they are spread evenly between them.
    But if that would put them between the stations, the record has lost its last channels.
    """
    known, nothing = stations["station"], np.full(len(channels), np.nan)
    first, last = shots.get("first", nothing), shots.get("last", nothing)
    first = np.where(np.isnan(first), known[0], first)
    start, end = places_in(known, first), places_in(known, last)
    listed, span = np.abs(end - start) + 1, np.abs(last - first) + 1
    lost = (start >= 0) & (end >= 0) & (highest != listed) & (highest < span)
    lost &= ((span - 1) % np.maximum(highest - 1, 1) > 0) | (highest.max() == listed)
    count = np.where(lost, np.where(highest < listed, listed, span), highest)
    stated = shots.get("channels", nothing) > 0
    count = np.where(stated, shots.get("channels", 0), count)
    if (lost & ~stated).any():
        log.warning(
            "some records have fewer channels than stations, and are taken to lack the last ones; "
            "if not, give records= a column channels"
        )
    rows = start + (channels - 1) * np.where(last < first, -1, 1)
    rows = np.where((start >= 0) & (rows >= 0) & (rows < len(known)), rows, -1)
    numbers = np.append(known, np.nan)[rows]
    even = ~np.isnan(last) & ((start < 0) | (end < 0) | (np.abs(end - start) != count - 1))
    between = first + (channels - 1) / np.maximum(count - 1, 1) * (last - first)
    numbers = np.where(even, between, numbers)
    if even.any():
        log.warning("stations= lacks a row for some channels, so their places are interpolated")
    elif np.isnan(last).all() and (np.diff(known) != 1).any():
        log.warning(
            "the stations are not numbered one by one, and the channels are laid on successive "
            "rows; if rows are left out, give records= the columns first and last"
        )
    inside = (known[0] <= numbers) & (numbers <= known[-1]) & (channels >= 1) & (channels <= count)
    return at_stations(stations, np.where(inside, numbers, np.nan))
