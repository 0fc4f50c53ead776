"""Reads the trace headers of one SEG-D file, which may hold many records.

A trace is a header of 20 bytes, extensions of 32, and its samples.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, CrsError, storage
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.records import Record
from sfcrs.io.tapes.segd import headers, samples
from sfcrs.io.tapes.segd.headers import BLOCK, SEISMIC, ChannelSet, General, binary, fractional

HEADER = 20
AUXILIARY = {2: 4, 3: 5, 4: 8, 5: 7, 8: 9, 9: 9}  # `trid` by the type of the channel set; else 3
SENSORS = {1: 11, 2: 12, 3: 14, 4: 13, 5: 13, 6: 12, 7: 14, 8: 13, 9: 13}  # and by the sensor's
ZEROED = 1, 2  # codes of the trace edit
ONE_NODE = 4  # channels
LONGEST = 120.0  # s; a longer record of one station is no shot


class _Trace(NamedTuple):
    """Its samples begin at the byte `start`."""

    start: int
    ns: int
    channel: int
    sensor: int
    zeroed: bool
    line: float
    point: float
    set: ChannelSet
    record: General


def read_segd(raw: Array, name: str, dt: float | None) -> Record:
    """The records of a SEG-D file, whose samples are descaled to millivolts."""
    if headers.is_multiplexed(raw):
        raise CrsError(f"{name} is multiplexed SEG-D, which is not read; demultiplex it first")
    doubts: list[str] = []
    try:
        records = list(_records(raw, doubts))
    except ValueError as fault:
        raise CrsError(f"{name} is SEG-D, but {fault}") from None
    steps = sorted({one.set.step for record in records for one in record if _is_seismic(one)})
    if not steps:
        raise CrsError(f"{name} is SEG-D, but holds no whole seismic trace; copy it again")
    if len(steps) > 1:
        raise CrsError(
            f"{name} has seismic channels at {steps[0]:g} and {steps[-1]:g} s; convert it to SEG-Y"
        )
    if any(one.set.step != steps[0] for record in records for one in record):
        doubts.append("auxiliary channels with another sample interval are left out")
        records = [[one for one in record if one.set.step == steps[0]] for record in records]
    traces, step = [one for record in records for one in record], dt or steps[0]
    table = np.vstack([_table(record, step) for record in records if record])
    spans = np.array([(one.start, one.ns, one.record.code) for one in traces])
    factors, delays = np.array([(one.set.factor, one.set.start) for one in traces]).T

    def blocks(raw: Array) -> Iterator[Array]:
        changes = np.flatnonzero(np.diff(spans[:, 1:], axis=0).any(axis=1)) + 1
        for alike in np.split(np.arange(len(spans)), changes):
            ns, code = spans[alike[0], 1:].tolist()
            rows = np.lib.stride_tricks.sliding_window_view(raw, samples.size_of(ns, code))
            for part in storage.chunks(len(alike), 8 * ns):
                with np.errstate(all="ignore"):
                    values = samples.decoded(rows[spans[alike[part], 0]], code)[:, :ns]
                    block = (values * factors[alike[part], None]).astype(np.float32)
                yield block

    return Record(
        name, "SEG-D", table, {}, spans[:, 1], delays, 1e-3, step or None, "", blocks, doubts
    )


def _is_seismic(trace: _Trace) -> bool:
    return trace.set.type == SEISMIC


def _records(raw: Array, doubts: list[str]) -> Iterator[list[_Trace]]:
    """The whole traces of each record."""
    at, view = headers.first_byte(raw), raw.data
    while headers.begins_record(raw, at):
        traces: list[_Trace] = []
        try:
            record = General.at(raw, at)
            at += record.size
            for own in record.sets:
                for k in range(own.count):
                    traces.append(_trace(view, at, own, record, k < own.count - 1, traces))
                    at = traces[-1].start + samples.size_of(traces[-1].ns, record.code)
        except EOFError:
            doubts.append(f"it is cut after trace {len(traces)} of its last record")
            yield traces
            return
        _require_shot([one for one in traces if _is_seismic(one)])
        yield traces
        # Some writers count a trailer that they do not write, or fill up a block with zeros.
        at += 0 if headers.begins_record(raw, at) else record.trailer
        if not headers.begins_record(raw, at):
            filled = np.flatnonzero(raw[at : at + 2**16])
            near = (
                range(max(at + int(filled[0]) - 2, at), at + int(filled[0]) + 1)
                if filled.size
                else ()
            )
            at = next((one for one in near if headers.begins_record(raw, one)), at)
    if raw[at : at + 2**16].any():
        doubts.append(f"its last {raw.size - at} bytes are no record, and are left out")


def _trace(
    view: memoryview, at: int, own: ChannelSet, record: General, more: bool, before: list[_Trace]
) -> _Trace:
    """The trace whose header begins at this byte. `more` of its channel set may follow."""
    head = bytes(view[at : at + HEADER + BLOCK])
    if len(head) < HEADER:
        raise EOFError
    if head[:2].hex() not in ("ffff", f"{record.number:04}", f"{record.number % 10**4:04}"):
        raise ValueError(
            f"trace {len(before) + 1} of record {record.number} is damaged; copy it again"
        )
    start = at + HEADER + BLOCK * head[9]
    extension = (head[HEADER:] if head[9] else b"").ljust(BLOCK, b"\0")
    ns = binary(extension[24:28] if record.revision == 3 else extension[7:10])
    if not ns and before and before[-1].set is own:
        ns = before[-1].ns
    elif not ns:  # the end time may be that of the last sample, or of the one after it
        end = start + samples.size_of(own.ns, record.code)
        follows = bytes(view[end : end + 4])
        same = 4 if more else 3
        fits = (
            follows[:same] == head[:same]
            or not follows
            or headers.begins_record(np.asarray(view), end)
        )
        ns = own.ns + (record.revision < 3 and not fits)
    if ns <= 0:
        raise ValueError(f"record {record.number} has traces with no samples; it is damaged")
    if start + samples.size_of(ns, record.code) > len(view):
        raise EOFError
    line, point = (
        fractional(long) if short == b"\xff" * 3 else binary(short, signed=True)
        for short, long in ((extension[:3], extension[10:15]), (extension[3:6], extension[15:20]))
    )
    channel = headers.decimal(head[4:6], extension[21:24])
    return _Trace(start, ns, channel, extension[20], head[11] in ZEROED, line, point, own, record)


def _require_shot(traces: list[_Trace]) -> None:
    """Refuses a record whose traces are stretches of time at one station."""
    stations = {(one.line, one.point) for one in traces}
    if len(stations) == 1 and (
        (len(traces) > ONE_NODE and stations != {(0, 0)})
        or traces[0].ns * traces[0].set.step > LONGEST
    ):
        raise ValueError("it is the continuous recording of a node; have it cut into shot records")


def _table(traces: list[_Trace], step: float) -> Array:
    """The trace headers of one record."""
    record, seismic = traces[0].record, np.array([_is_seismic(one) for one in traces])
    channels = np.array([one.channel for one in traces])
    if (
        len(np.unique(channels[seismic])) < seismic.sum()
    ):  # each set counts from 1, and SPS does not
        channels[seismic] = np.arange(seismic.sum()) + 1
    sensors = np.array([SENSORS.get(one.sensor, 1) for one in traces])
    kinds = sensors if len(set(sensors[seismic].tolist()) - {1}) > 1 else 1
    kinds = np.where(seismic, kinds, [AUXILIARY.get(one.set.type, 3) for one in traces])
    (year, *rest), (line, point) = record.date, record.source
    words = {
        "fldr": record.number,
        "tracf": channels,
        "trid": np.where([one.zeroed for one in traces], 2, kinds),
        "nvs": [one.set.stack for one in traces],
        "delrt": [1e3 * one.set.start for one in traces],
        "ns": [one.ns for one in traces],
        "dt": 1e6 * step,
        "year": year + (1900 if year >= 75 else 2000),
        **dict(zip(("day", "hour", "minute", "sec"), rest, strict=True)),
        "ep": point,
        "shnum": 100 * point,
        "shsca": -100,
        "sendir": line,
        "unass1": [one.line for one in traces],
        "unass2": [one.point for one in traces],
    }
    table = np.zeros((len(traces), len(COLUMN)), np.int32)
    for key, values in words.items():
        table[:, COLUMN[key]] = np.rint(np.asarray(values)).clip(-(2**31), 2**31 - 1)
    return table
