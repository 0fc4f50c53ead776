"""Finds the source and the receiver of each trace in SPS files."""

import math
from collections.abc import Sequence

import numpy as np

from sfcrs.common import Array, CrsError, log
from sfcrs.common.errors import numbered
from sfcrs.io.survey.points import Placed, Points, in_order, rows_of
from sfcrs.io.survey.sps_records import FACTS, Row, parse_sps
from sfcrs.io.tables.text_table import read_text

Point = tuple[str, int, int]  # the line, the station in hundredths, and the index


def by_sps(paths: Sequence[str], records: Array, channels: Array) -> Placed:
    """The ends of the traces with these field records and channels."""
    sps = parse_sps({path: read_text("sps", path) for path in paths})
    sources, receivers = _lookup(sps.rows["S"], "source"), _lookup(sps.rows["R"], "receiver")
    source_rows, receiver_rows = np.full((2, len(records)), -1)
    relations = _by_record(sps.rows["X"], records)
    order = np.argsort(records, kind="stable")
    numbers, starts = np.unique(records[order], return_index=True)
    for record, traces in zip(numbers.tolist(), np.split(order, starts[1:]), strict=True):
        for relation in relations.get(record, ()):
            known = relation.numbers
            first, last = known["first_channel"], known["last_channel"]
            step = known["step"] if known["step"] > 1 else 1
            own = channels[traces]
            held = (min(first, last) <= own) & (own <= max(first, last))
            held &= (own - first) % step == 0
            shares = (own[held] - first) / ((last - first) or 1)
            stations = known["first"] + shares * (known["last"] - known["first"])
            line, index = relation.names["spread"], known["spread_index"]
            source_rows[traces[held]] = sources.get(_point_of(relation), -1)
            receiver_rows[traces[held]] = [
                receivers.get(_point(line, station, index), -1) for station in stations
            ]
    return Placed(
        rows_of(_points(sps.rows["S"]), source_rows),
        rows_of(_points(sps.rows["R"]), receiver_rows),
        sps.unit,
    )


def _point(line: str, station: float, index: float) -> Point:
    return line, round(100 * station), int(index) if index > 0 else 1


def _point_of(row: Row) -> Point:
    return _point(row.names["line"], row.numbers["station"], row.numbers["index"])


def _lookup(rows: list[Row], what: str) -> dict[Point, int]:
    """The row of each point. One that is listed twice must be at one place."""
    found: dict[Point, int] = {}
    for k, row in enumerate(rows):
        first = rows[found.setdefault(_point_of(row), k)].numbers
        if (first["x"], first["y"]) != (row.numbers["x"], row.numbers["y"]):
            raise CrsError(
                f"sps= has {what} {first['station']:.10g} of line {row.names['line']} at two "
                "places; remove one, or give it another index"
            )
    return found


def _points(rows: list[Row]) -> Points:
    return {name: np.array([row.numbers[name] for row in rows]) for name in ("station", *FACTS)}


def _by_record(relations: list[Row], records: Array) -> dict[int, list[Row]]:
    """The relations of each field record. Planned shots have no numbers, and are taken in order."""
    found: dict[int, list[Row]] = {}
    numbers = [row.numbers["record"] for row in relations]
    if any(number > 0 for number in numbers):
        for number, row in zip(numbers, relations, strict=True):
            if not math.isnan(number):
                found.setdefault(round(number), []).append(row)
        used = set(records.tolist())
        if twice := [n for n in used & found.keys() if len(set(map(_point_of, found[n]))) > 1]:
            raise CrsError(
                f"sps= gives field records {numbered(sorted(twice))} more than one source; "
                "keep the relation records of one tape or day at a time"
            )
        return found
    shots: dict[Point, list[Row]] = {}
    for row in relations:
        shots.setdefault(_point_of(row), []).append(row)
    log.warning(
        "sps= numbers no field record, so its %d shots are given in order to the %d of the input",
        len(shots),
        len(np.unique(records)),
    )
    planned = list(shots.values())
    places = dict(zip(records.tolist(), in_order(records).tolist(), strict=True))
    return {record: planned[place] for record, place in places.items() if place < len(planned)}
