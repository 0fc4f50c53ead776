"""Reads SEG-Y and SU."""

import os
import struct
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from sfcrs.common import Array, storage, text
from sfcrs.common.declare import BOOL, FLOAT, INT, Kind, Par, checked, choice, nearest
from sfcrs.common.errors import CrsError, log, numbered
from sfcrs.io.geometry.from_headers import listed_line
from sfcrs.io.streams import remainder
from sfcrs.io.tables.trace_header import (
    COLUMN,
    HEADER_BYTES,
    column,
    record,
    scaled,
    seismic,
    type_of,
)
from sfcrs.io.tapes import layouts
from sfcrs.io.tapes.layouts import Layout, find_layout, word
from sfcrs.io.tapes.samples import FORMATS, IBM, decoded, looks_ieee, sample_bytes
from sfcrs.model import Axis, Line

Moved = dict[str, tuple[int, str]]


def _moved(given: Any) -> Moved:
    """From `sx:181,gx:185:f4`, or a mapping such as `{"sx": 181}`."""
    if isinstance(given, dict):
        given = ",".join(":".join(map(str, [key, *np.ravel(at)])) for key, at in given.items())
    moved = {}
    for name, *place in (item.strip().split(":") for item in str(given).split(",")):
        if name not in COLUMN:
            raise ValueError(f"names no key; the nearest is {nearest(name, COLUMN)}")
        kind = place[1] if len(place) == 2 else type_of(name)
        if len(place) not in (1, 2) or kind not in ("i2", "u2", "i4", "f4"):
            raise ValueError("is not key:byte or key:byte:type, with type i2, u2, i4 or f4")
        if not 1 <= (byte := text.whole(place[0])) <= HEADER_BYTES + 1 - int(kind[1]):
            raise ValueError(f"lies outside the trace header's bytes 1 to {HEADER_BYTES}")
        moved[name] = byte, kind
    return moved


Su = Annotated[bool | None, Par(BOOL, "the file is SU, and no SEG-Y", auto="found out")]
Endian = Annotated[str | None, Par(choice("big", "little"), "byte order", auto="found out")]
Format = Annotated[
    int | None, Par(INT, "sample format code: 1 is IBM, 5 is IEEE", auto="the reel header's")
]
Ns = Annotated[int | None, Par(INT, "samples in a trace", auto="the headers'", at_least=1)]
Dt = Annotated[float | None, Par(FLOAT, "sample interval", "s", "the headers'", above=0, below=1)]
KeysAt = Annotated[
    str | dict[str, Any] | None,
    Par(
        Kind("key:byte", _moved),
        "keys at other bytes, counted from 1, as in sx:181,gx:185:f4",
        auto="none",
    ),
]


@dataclass(frozen=True, eq=False)
class Tape:
    """`traces` is (trace, time), and `table` is (trace, key) with the raw header values."""

    traces: Array
    time: Axis
    table: Array
    unit: str = ""

    def key(self, name: str) -> Array:
        """One key of every trace, such as `"cdp"`, with no scalar applied."""
        if name not in COLUMN:
            raise CrsError(f"{name} is no trace key; the nearest is {nearest(name, COLUMN)}")
        return column(self.table, name)

    @property
    def seismic(self) -> Array:
        """False for the traces that are marked as dead or auxiliary."""
        return seismic(self.table)

    @property
    def stations(self) -> Array:
        """(trace, 4): the coordinates sx, sy, gx and gy, with their scalar applied."""
        return np.stack([scaled(self.table, key, "scalco") for key in ("sx", "sy", "gx", "gy")], 1)

    def line(self, *, dcdp: float | None = None) -> Line:
        """The traces at the positions that their headers give."""
        return listed_line(self.traces, self.time, self.table, unit=self.unit, dcdp=dcdp)


@checked
def crsread(
    tape: str | os.PathLike[str] | None,
    *,
    su: Su = None,
    endian: Endian = None,
    format: Format = None,
    ns: Ns = None,
    dt: Dt = None,
    keys: KeysAt = None,
) -> Tape:
    """The traces and headers of a SEG-Y or SU file, or of stdin. `.line()` gives their geometry.

    Traces with different delays or lengths are put on one time axis.
    """
    if format is not None and format not in FORMATS:
        raise CrsError(f"format={format} is not one of {', '.join(map(str, FORMATS))}")
    if tape is None:
        raw, name = remainder(sys.stdin.buffer), "the input"
    else:
        with Path(tape).open("rb") as stream:
            raw, name = remainder(stream), os.fspath(tape)
    order = {"big": ">", "little": "<"}.get(endian or "")
    layout, rows = _rows(raw, find_layout(raw, name, su, order, format, ns))
    traces = storage.room((len(rows), layout.ns))
    table = storage.room((len(rows), len(COLUMN)), "i4")
    for part in storage.chunks(*traces.shape):
        table[part] = _table(rows[part, :HEADER_BYTES], layout.order, _moved(keys) if keys else {})
        traces[part] = decoded(rows[part, layout.lead :], layout.format, layout.order)
    if layout.format == IBM and not format and looks_ieee(rows[:50, layout.lead :], layout.order):
        log.warning("the samples are read as IBM floats, as stated, but look like format=5")
    if (bad := np.flatnonzero(~np.isfinite(traces.max(axis=1) - traces.min(axis=1) * 0.5))).size:
        log.warning(
            "traces %s hold NaN or infinity; sfcrsprep zeronan=y zeroes them", numbered(bad + 1)
        )
    step = _interval(raw, layout, table, dt, ns_given=ns is not None)
    traces, origin = _aligned(traces, _delays(raw, layout, table), step, table)
    code = 0 if layout.su else word(raw, layouts.REEL_UNIT, layout.order + "h")
    log.info("%s: %d traces of %d samples at %g s", _described(layout), *traces.shape, step)
    time = Axis(traces.shape[1], step, origin, "Time", "s")
    return Tape(traces, time, table, {1: "m", 2: "ft"}.get(code, ""))


def _described(layout: Layout) -> str:
    order = "big" if layout.order == ">" else "little"
    return f"{order}-endian {'SU' if layout.su else f'SEG-Y, format {layout.format}'}"


def _rows(raw: Array, layout: Layout) -> tuple[Layout, Array]:
    """The file as (trace, byte), with shorter traces padded."""
    walked = None if layout.fits(raw) and layout.steady(raw) else layout.walk(raw)
    if walked is None:
        return layout, raw[layout.start :].reshape(-1, layout.size)
    layout = replace(layout, ns=max(ns for _, ns in walked))
    log.warning("the traces differ in length, and are padded to %d samples", layout.ns)
    rows = storage.room((len(walked), layout.size), np.uint8)
    for row, (start, ns) in zip(rows, walked, strict=True):
        size = layout.lead + ns * sample_bytes(layout.format)
        row[:size] = raw[start : start + size]
    return layout, rows


def _table(headers: Array, order: str, moved: Moved) -> Array:
    headers = np.ascontiguousarray(headers)
    records = headers.view(record(order))[:, 0]
    table = np.stack([records[name] for name in COLUMN], axis=1).astype(np.int32)
    for name, (byte, kind) in moved.items():
        values = headers[:, byte - 1 :][:, : int(kind[1])].copy().view(order + kind)[:, 0]
        if not (np.abs(values) < 2.0**31).all():
            raise CrsError(f"{name} at byte {byte} is no {kind} that a table holds; check keys=")
        table[:, COLUMN[name]] = np.rint(values) if kind == "f4" else values
    return table


def _interval(
    raw: Array, layout: Layout, table: Array, given: float | None, ns_given: bool
) -> float:
    """The time step. Where headers disagree, that with the right sample count is believed."""
    kept = seismic(table) if seismic(table).any() else slice(None)
    steps, counts = (np.setdiff1d(column(table, key)[kept], 0) for key in ("dt", "ns"))
    reel: float = 0 if layout.su else word(raw, layouts.REEL_DT, layout.order + "H")
    reel_ns = 0 if layout.su else word(raw, layouts.REEL_NS, layout.order + "H")
    if not layout.su and max(raw[layouts.REEL_REVISION :][:2]) == 2:
        fine = struct.unpack_from(layout.order + "d", raw.data, layouts.REEL_FINE_DT)[0]
        reel = fine if 0 < fine < 1e6 else reel
    if reel_ns and counts.size and reel_ns not in counts and not ns_given:
        log.warning(
            "the reel header says %d samples and the traces %d; %d fits the file, and is believed",
            *(reel_ns, counts[0], layout.ns),
        )
    if given is not None:
        return given
    if steps.size > 1:
        raise CrsError(f"the traces' intervals run from {steps[0]} to {steps[-1]} us; give dt=")
    if not reel and not steps.size:
        log.warning("no header holds a sample interval, so 0.004 s is a guess; give dt=")
        return 0.004
    step = reel if reel and (reel_ns == layout.ns or not steps.size) else steps[0]
    if reel and steps.size and abs(reel - steps[0]) >= 1:
        log.warning(
            "the reel header says %g us a sample and the traces %d; %g is believed, or give dt=",
            *(reel, steps[0], step),
        )
    return float(step) / 1e6


def _delays(raw: Array, layout: Layout, table: Array) -> Array:
    """Each trace's first time. Since revision 1 the delay has a scalar."""
    delays = column(table, "delrt") / 1000
    if not layout.su and raw[layouts.REEL_REVISION :][:2].any():
        by = column(table, "tscalar")
        by = np.where(np.isin(np.abs(by), (10, 100, 1000, 10000)), by, 1)
        delays = delays * np.maximum(by, 1) / np.maximum(-by, 1)
    live = seismic(table)
    return np.where(live, delays, delays[live.argmax()])


def _aligned(traces: Array, delays: Array, step: float, table: Array) -> tuple[Array, float]:
    """The traces on one time axis, and its origin. The table's delays are set to match."""
    origin, nt = float(delays.min()), traces.shape[1]
    if delays.max() == origin:
        return traces, origin
    log.warning(
        "delays run from %g to %g s; the traces are put on one time axis", origin, delays.max()
    )
    shifts = np.round((delays - origin) / step, 6)
    out = storage.room((len(traces), nt + int(np.ceil(shifts.max()))))
    taps = np.arange(-7, 9)
    for trace, row, shift in zip(traces, out, shifts, strict=True):
        first, fraction = int(shift), shift % 1
        if fraction:
            pulse = np.sinc(taps - fraction) * np.sinc((taps - fraction) / 8)
            trace = np.convolve(trace, pulse / pulse.sum())[7 : 7 + nt]
        row[first : first + nt] = trace
    for key in ("delrt", "tscalar"):
        table[:, COLUMN[key]] = table[delays.argmin(), COLUMN[key]]
    return out, origin
