"""Reads the headers of one SEG-Y or SU file."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sfcrs.common import Array, CrsError, storage
from sfcrs.common.errors import log
from sfcrs.io.frames import frame_in
from sfcrs.io.tables.trace_header import COLUMN, HEADER_BYTES, column, record, scaled, seismic
from sfcrs.io.tapes.header_words import FLOATS, LARGEST, SCALED, Moved, overlaid, values_at
from sfcrs.io.tapes.layouts import EXTENSION_NAME, Layout, find_layout
from sfcrs.io.tapes.records import Record
from sfcrs.io.tapes.reel import ENCODINGS, REEL_TRACES, swapped_in_pairs, unswapped
from sfcrs.io.tapes.samples import (
    GAINED,
    IBM,
    IEEE,
    decoded,
    looks_ieee,
    looks_reversed,
    sample_bytes,
)
from sfcrs.model import Frame

ORDERS = {">": "big", "<": "little"}
# The words of a trace header's first extension (revision 2). Where not 0 they replace the usual.
EXTENSION: Moved = {"tracl": (1, "u8"), "tracr": (9, "u8"), "fldr": (17, "i8"), "cdp": (25, "i8")}
EXTENSION |= {
    key: (byte, "f8")
    for key, byte in {"gelev": 33, "selev": 49, "sdepth": 57, "gdel": 65, "sdel": 73}.items()
}
EXTENSION |= {
    key: (81 + 8 * k, "f8")
    for k, key in enumerate(["swdep", "gwdep", "sx", "sy", "gx", "gy", "offset"])
}
EXTENSION |= {"dt": (145, "f8"), "cdpx": (161, "f8"), "cdpy": (169, "f8")}


@dataclass(frozen=True)
class Hints:
    """What the user says of a file, in place of its headers."""

    su: bool | None = None
    order: str | None = None
    format: int | None = None
    ns: int | None = None
    dt: float | None = None
    keys: Moved = field(default_factory=dict)


def read_segy(raw: Array, name: str, hints: Hints) -> Record:
    """The record of a SEG-Y or SU file."""
    paired = not hints.su and swapped_in_pairs(raw)
    raw = unswapped(raw) if paired else raw
    layout = find_layout(raw, name, hints.su, hints.order, hints.format, hints.ns)
    if paired and sample_bytes(layout.format) % 2:
        raise CrsError(
            f"{name} has its bytes swapped in pairs, which is not defined for format "
            f"{layout.format}; have it written big-endian"
        )
    doubts = list(_layout_doubts(raw, name, layout))
    table, fractions = _headers(raw, name, layout, hints.keys, doubts)
    order = _sample_order(raw, layout, hints, doubts)
    lengths = np.repeat([run.ns for run in layout.runs], [run.traces for run in layout.runs])
    if not hints.ns and len(layout.runs) == 1:
        doubts += _length_doubts(layout, table)
    step = hints.dt or _interval(name, layout, table, fractions, doubts)
    ticks, live = _ticks(layout, table), seismic(table)
    delays = fractions.get("delrt", column(table, "delrt")) * ticks / 1000
    unit = layout.reel.unit if layout.reel else ""
    kind = f"{ORDERS[layout.order]}-endian " + (
        f"SEG-Y, format {layout.format}" if layout.reel else "SU"
    )

    def samples(raw: Array) -> Iterator[Array]:
        raw = unswapped(raw) if paired else raw
        for run in layout.runs:
            for part in storage.chunks(run.traces, run.ns):
                yield decoded(run.rows(raw)[part, run.lead :], layout.format, order)

    delays = np.where(live, delays, delays[live.argmax()])
    frame = frame_in(layout.reel.statement, name) if layout.reel else Frame()
    return Record(
        name,
        kind,
        table,
        fractions,
        lengths,
        delays,
        ticks / 1000,
        step,
        unit,
        samples,
        doubts,
        frame,
        layout.reel.depth_step if layout.reel else None,
    )


def _layout_doubts(raw: Array, name: str, layout: Layout) -> Iterator[str]:
    count, last = sum(run.traces for run in layout.runs), layout.runs[-1]
    rest = raw.size - last.end
    if layout.tail == "cut":
        yield f"it is cut {rest} bytes into trace {count + 1}, which is left out"
    elif layout.tail == "padding" and rest >= last.size:
        yield f"the last {rest} bytes are blank, and are taken for padding"
    elif rest:
        log.info("%s: %d bytes of %s follow the traces", name, rest, layout.tail or "trailer")
    if layout.reel and (stated := layout.reel.modern(REEL_TRACES, "Q")) not in (0, count):
        yield f"the reel header says {stated} traces, and the file holds {count}"
    if layout.format == GAINED:
        yield "format 4 is obsolete, and recorders differed on its gain; check the amplitudes"


def _length_doubts(layout: Layout, table: Array) -> Iterator[str]:
    counts, ns = np.setdiff1d(column(table, "ns"), 0), layout.runs[0].ns
    if counts.size > 1:
        yield (
            f"the traces say {counts[0]} to {counts[-1]} samples; {ns} fits the file, and is used"
        )
    elif layout.reel and counts.size and layout.reel.ns not in (0, counts[0]) and ns < 2**16:
        yield (
            f"the reel header says {layout.reel.ns} samples and the traces {counts[0]}; "
            f"{ns} fits the file, and is used"
        )


def _headers(
    raw: Array, name: str, layout: Layout, moved: Moved, doubts: list[str]
) -> tuple[Array, dict[str, Array]]:
    """The table, and the true values of the keys that the file holds as floats."""
    count = sum(run.traces for run in layout.runs)
    table, done = storage.zeros((count, len(COLUMN)), "i4"), 0
    floats = {key: np.zeros(count) for key, (_, kind) in moved.items() if kind in FLOATS}
    extended: dict[str, Array] = {}
    for run in layout.runs:
        for part in storage.chunks(run.traces, HEADER_BYTES):
            rows = slice(done + part.start, done + part.stop)
            heads = run.rows(raw)[part, :HEADER_BYTES].copy()
            table[rows] = heads.view(record(layout.order)).astype(_WIDE).view(np.int32)
            for key, (byte, kind) in moved.items():
                values = values_at(heads, byte, kind, layout.order)
                if not (np.abs(values) <= LARGEST + (kind == "i4")).all():
                    raise CrsError(
                        f"{key} at byte {byte} of {name} is no {kind} that a table holds; "
                        "check keys="
                    )
                (floats[key] if key in floats else table[:, COLUMN[key]])[rows] = values
            if layout.extra:
                extension = run.rows(raw)[part, HEADER_BYTES : 2 * HEADER_BYTES]
                for key, values in _extension(extension, layout.order, moved):
                    if key not in extended:
                        extended[key] = np.full(count, np.nan)
                    extended[key][rows] = values
        done += run.traces
    table[:, [COLUMN[key] for key in overlaid(moved)]] = 0
    for key, values in floats.items():
        if scalar := next((scalar for scalar in SCALED if key in SCALED[scalar]), None):
            table[:, COLUMN[key]] = 1
            values *= scaled(table, key, scalar)
        elif key not in ("dt", "delrt") and np.abs(values - np.rint(values)).max() > 1e-3:
            doubts.append(f"{key} has no scalar in a table, and is rounded to whole numbers")
    return table, extended | floats


_WIDE = np.dtype([(key, np.int32) for key in COLUMN])


def _extension(heads: Array, order: str, moved: Moved) -> Iterator[tuple[str, Array]]:
    """The keys that the (trace, byte) extensions set, with NaN where they do not."""
    names = heads[:, EXTENSION_NAME:].copy().view("S8")[:, 0]
    named = np.isin(names, ["SEG00001".encode(code) for code in ENCODINGS])
    for key in EXTENSION.keys() - moved.keys():
        values = values_at(heads, *EXTENSION[key], order)
        with np.errstate(invalid="ignore"):
            valid = named & (np.abs(values) > 1e-30) & (np.abs(values) <= LARGEST)
        if valid.any():
            yield key, np.where(valid, values, np.nan)


def _sample_order(raw: Array, layout: Layout, hints: Hints, doubts: list[str]) -> str:
    """The byte order of the samples, judged from live traces all through the file."""
    if layout.format not in (IBM, IEEE):
        return layout.order
    run = max(layout.runs, key=lambda run: run.traces)
    rows, picked = run.rows(raw)[:, run.lead :], []
    stride = max(run.traces // 50, 1)
    for row in (row for first in range(stride) for row in rows[first::stride]):
        words = row.view(np.uint32)
        if (live := words[words != 0][:4000]).size:
            picked.append(live)
        if len(picked) == 50:
            break
    if not picked:
        return layout.order
    some, other = np.concatenate(picked).view(np.uint8), "<" if layout.order == ">" else ">"
    if layout.format == IBM:
        if not hints.format and looks_ieee(some, layout.order):
            doubts.append("the samples are read as IBM floats, as stated, but look like format=5")
    elif looks_reversed(some, layout.order):
        if not hints.order:
            doubts.append(
                f"the headers are {ORDERS[layout.order]}-endian, but the samples make sense only "
                f"as {ORDERS[other]}-endian, and are read so"
            )
            return other
        doubts.append(f"the samples look {ORDERS[other]}-endian; leave out endian= to read them so")
    return layout.order


def _interval(
    name: str, layout: Layout, table: Array, fractions: dict[str, Array], doubts: list[str]
) -> float | None:
    """The time step. Where headers disagree, that with the right sample count is used."""
    stated = column(table, "dt").astype(float)
    if "dt" in fractions:
        stated = np.where(fractions["dt"] > 1e-9, fractions["dt"], stated)
    stated = stated[seismic(table)] if seismic(table).any() else stated
    steps = np.unique(stated[stated > 0])
    if steps.size > 1:
        raise CrsError(
            f"the traces' intervals in {name} run from {steps[0]:g} to {steps[-1]:g} us; give dt="
        )
    reel = layout.reel.interval if layout.reel else 0
    if not reel or not steps.size:
        return float(reel or steps.sum()) / 1e6 or None
    right = layout.reel and layout.reel.ns in (run.ns for run in layout.runs)
    if "dt" in fractions:
        step = steps[0]
    elif abs(reel - steps[0]) < 1 or reel >= 2**16:  # the traces' word cannot say it better
        step = reel
    else:
        step = reel if right else steps[0]
        doubts.append(
            f"the reel header says {reel:g} us a sample and the traces {steps[0]:g}; "
            f"{step:g} is used, or give dt="
        )
    return float(step) / 1e6


def _ticks(layout: Layout, table: Array) -> Array:
    """The unit of each trace's delay, in milliseconds. Since revision 1 it has a scalar."""
    by = column(table, "tscalar") * bool(layout.reel and layout.reel.revision)
    by = np.where(np.isin(np.abs(by), (10, 100, 1000, 10000)), by, 1)
    return np.asarray(np.maximum(by, 1) / np.maximum(-by, 1))
