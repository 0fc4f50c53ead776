"""Finds the source and the receiver of each trace in SPS files."""

import math
from collections.abc import Sequence

import numpy as np

from sfcrs.common import Array, CrsError, log
from sfcrs.common.errors import numbered
from sfcrs.io.survey.channels import DEAD, leading
from sfcrs.io.survey.points import Placed, Points, in_order, rows_of
from sfcrs.io.survey.sps_records import FACTS, KILLED, Point, Row, Sps, parse_sps, point, point_of
from sfcrs.io.tables.text_table import read_text
from sfcrs.io.tables.trace_header import COMPONENTS, scaled
from sfcrs.io.tapes.tape import Tape

NOWHERE: Point = "", 0, 0
LENGTHS = "depth", "datum", "water", "x", "y", "elevation"


def by_sps(paths: Sequence[str], tape: Tape, records: Array, channels: Array) -> Placed:
    """The ends of the traces with these field records and channels.

    With no relation records, they go by the line and point numbers that SEG-D has given them.
    """
    sps = parse_sps({path: read_text("sps", path) for path in paths})
    sources, receivers = _lookup(sps.sources, "source"), _lookup(sps.receivers, "receiver")
    kinds = np.zeros(len(records), int)
    if sps.relations:
        ends = _related(sps, tape, records, channels, kinds)
    elif tape.key("unass2").any():
        shots = zip(tape.key("sendir").tolist(), scaled(tape.table, "shnum", "shsca"), strict=True)
        stations = zip(tape.key("unass1").tolist(), tape.key("unass2").tolist(), strict=True)
        ends = [[point(str(line), at, 1) for line, at in own] for own in (shots, stations)]
    else:
        raise CrsError("sps= has no relation records, which begin with X; give all 3 files")
    found = [
        rows_of(_points(rows, sps.scale), np.array([known.get(one, -1) for one in own]))
        for rows, known, own in zip(
            (sps.sources, sps.receivers), (sources, receivers), ends, strict=True
        )
    ]
    if (killed := (found[0].pop("killed") > 0) | (found[1].pop("killed") > 0)).any():
        log.warning("%d traces belong to killed points, and are marked as dead", killed.sum())
    return Placed(found[0], found[1], sps.unit, np.where(killed, DEAD, kinds))


def _related(
    sps: Sps, tape: Tape, records: Array, channels: Array, kinds: Array
) -> list[list[Point]]:
    """The source and the receiver of each trace. Fills in the `kinds` of a station's channels."""
    ends, relations = (
        [[NOWHERE] * len(records) for _ in range(2)],
        _by_record(sps.relations, records),
    )
    order, before = np.argsort(records, kind="stable"), leading(tape, records, channels)
    numbers, starts = np.unique(records[order], return_index=True)
    known = bool(sps.components) or np.isin(tape.key("trid"), list(COMPONENTS)).any()

    def place(relation: Row, traces: Array, own: Array) -> Array:
        facts = relation.numbers
        first, last, step = facts["first_channel"], facts["last_channel"], _step(relation)
        count, steps = abs(last - first) // step, (own - first) / math.copysign(step, last - first)
        held = (steps >= 0) & (steps <= count) & (steps % 1 == 0)
        stations = facts["first"] + steps[held] / (count or 1) * (facts["last"] - facts["first"])
        source, line = point_of(relation), relation.names["spread"]
        for trace, station in zip(traces[held].tolist(), stations.tolist(), strict=True):
            ends[0][trace], ends[1][trace] = source, point(line, station, facts["spread_index"])
        return np.asarray(traces[held])

    for record, traces in zip(numbers.tolist(), np.split(order, starts[1:]), strict=True):
        rows = sorted(relations.get(record, ()), key=lambda row: row.numbers["first_channel"])
        own = channels[traces]
        if rows and rows[0].numbers["first_channel"] <= before[traces[0]]:
            own = own - before[traces]  # the relations do not count the auxiliary channels
        # With a step, the channels between are the other components of the same stations.
        lowest = {(row.names["spread"], row.numbers["first"]): row for row in reversed(rows)}
        for row in lowest.values() if known else ():
            for k in range(_step(row)) if _step(row) > 1 else ():
                placed = place(row, traces, own - k)
                kinds[placed] = sps.components[k] if k < len(sps.components) else 0
        for row in rows:
            place(row, traces, own)
    return ends


def _step(relation: Row) -> int:
    return int(relation.numbers["step"]) if relation.numbers["step"] > 1 else 1


def _lookup(rows: list[Row], what: str) -> dict[Point, int]:
    """The row of each point. One that is listed twice must be at one place, or killed once."""
    found: dict[Point, int] = {}
    for k, row in enumerate(rows):
        if row.names["code"] != KILLED:
            first = rows[found.setdefault(point_of(row), k)].numbers
            if (first["x"], first["y"]) != (row.numbers["x"], row.numbers["y"]):
                raise CrsError(
                    f"sps= has {what} {first['station']:.10g} of line {row.names['line']} at two "
                    "places; remove one, or give it another index"
                )
    return {point_of(row): k for k, row in enumerate(rows)} | found


def _points(rows: list[Row], scale: float) -> Points:
    points = {name: np.array([row.numbers[name] for row in rows]) for name in ("station", *FACTS)}
    points["killed"] = np.array([row.names["code"] == KILLED for row in rows], float)
    return points | {name: scale * points[name] for name in LENGTHS}


def _by_record(relations: list[Row], records: Array) -> dict[int, list[Row]]:
    """The relations of each field record. Planned shots have no numbers, and are taken in order."""
    found: dict[int, list[Row]] = {}
    numbers = [row.numbers["record"] for row in relations]
    if any(number > 0 for number in numbers):
        for number, row in zip(numbers, relations, strict=True):
            if not math.isnan(number):
                found.setdefault(round(number), []).append(row)
        used = set(records.tolist())
        if twice := [n for n in used & found.keys() if len(set(map(point_of, found[n]))) > 1]:
            raise CrsError(
                f"sps= gives field records {numbered(sorted(twice))} more than one source; "
                "keep the relation records of one tape or day at a time"
            )
        return found
    shots: dict[Point, list[Row]] = {}
    for row in relations:
        shots.setdefault(point_of(row), []).append(row)
    log.warning(
        "sps= numbers no field record, so its %d shots are given in order to the %d of the input",
        len(shots),
        len(np.unique(records)),
    )
    planned = list(shots.values())
    places = dict(zip(records.tolist(), in_order(records).tolist(), strict=True))
    return {record: planned[place] for record, place in places.items() if place < len(planned)}
