"""Joins the records of one or more files: one table, one unit and one time axis."""

from collections.abc import Callable

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.errors import CrsError, log, numbered
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.header_words import LARGEST, store
from sfcrs.io.tapes.numbering import number_traces
from sfcrs.io.tapes.records import Record
from sfcrs.io.tapes.shot_files import listed
from sfcrs.model import Axis, Frame
from sfcrs.model.axis import SAMPLES

# One time axis may take this many times the recorded samples, or else this many samples in all.
MOST_GROWTH, FREE_SAMPLES = 100, 2**24
RECORDERS = "SEG-2", "SEG-D"  # formats that do not have the trace header of SEG-Y


def report_doubts(records: list[Record]) -> None:
    """One warning for each doubt, however many files share it."""
    files: dict[str, list[str]] = {}
    for record in records:
        for doubt in record.doubts:
            files.setdefault(doubt, []).append(record.name)
    for doubt, names in files.items():
        log.warning("%s: %s", listed(names), doubt)


def joined_unit(records: list[Record]) -> str:
    """The unit of length of those files that state one."""
    units = {record.unit: record.name for record in reversed(records) if record.unit}
    if len(units) > 1:
        raise CrsError(
            f"{units['m']} is in metres and {units['ft']} in feet; read the two kinds separately"
        )
    return next(iter(units), "")


def joined_frame(records: list[Record]) -> Frame:
    """What all files state alike. Those that have had different statics cannot be one line."""
    first = records[0]
    for other in records[1:]:
        if len({(one.frame.corrected, len(one.frame.applied)) for one in (first, other)}) > 1:
            raise CrsError(
                f"{first.name} and {other.name} have had different statics; read them separately"
            )
    same = all(one.frame.course == first.frame.course for one in records)
    return first.frame if same else first.frame.unplaced()


def joined_time(records: list[Record]) -> Axis:
    """The time axis that holds every trace."""
    known = _step(records)
    step = known or 1.0
    early = min(records, key=lambda record: record.delays.min())
    late = max(records, key=lambda record: record.delays.max())
    origin, last = float(early.delays.min()), float(late.delays.max())
    if not known and origin < last:
        raise CrsError("the traces' delays differ, and no header holds a sample interval; give dt=")
    nt = max(int(np.ceil(_shifts(one, origin, step) + one.lengths).max()) for one in records)
    short = min(records, key=lambda record: record.lengths.min())
    long = max(records, key=lambda record: record.lengths.max())
    fewest, most = short.lengths.min(), long.lengths.max()
    count = sum(len(one.lengths) for one in records)
    if nt * count > max(FREE_SAMPLES, MOST_GROWTH * sum(int(one.lengths.sum()) for one in records)):
        if nt < 2 * most:
            raise CrsError(
                f"traces have {fewest} samples in {short.name} and {most} in {long.name}, "
                "too unlike for one time axis"
            )
        remedy = "" if late.kind in RECORDERS else "; if those are no delays, give keys=delrt:none"
        raise CrsError(
            f"delays run from {origin:g} s in {early.name} to {last:g} s in {late.name}, "
            f"too far apart for one time axis{remedy}"
        )

    def within(record: Record) -> str:
        return f" ({listed([record.name])})" if len(records) > 1 else ""

    if fewest < most:
        log.warning(
            "the traces differ in length, from %d%s to %d%s, and are padded to %d samples",
            *(fewest, within(short), most, within(long), nt),
        )
    if origin < last:
        log.warning(
            "delays run from %g%s to %g s%s; the traces are put on one time axis",
            *(origin, within(early), last, within(late)),
        )
    return Axis(nt, step, origin, "Time", "s" if known else SAMPLES)


def _step(records: list[Record]) -> float | None:
    known = [(record.step, record.name) for record in records if record.step]
    if not known:
        log.warning("no header holds a sample interval; give dt= before you process the traces")
        return None
    step, first = known[0]
    for other, name in known:
        if abs(other / step - 1) > 1e-6:
            raise CrsError(
                f"{first} is sampled at {step:g} s and {name} at {other:g} s; "
                "read them separately, or give dt= if one of the headers is wrong"
            )
    if lacking := [record.name for record in records if not record.step]:
        log.warning("no sample interval in %s; the others' %g s is taken", listed(lacking), step)
    return step


def _shifts(record: Record, origin: float, step: float) -> Array:
    """How many samples after `origin` each trace begins."""
    return np.asarray(np.round(np.minimum(record.delays - origin, 1e15 * step) / step, 6))


def joined_table(records: list[Record], time: Axis, *, shots: bool) -> Array:
    """The headers of all traces, set to match `time`. Files of `shots` get numbers if need be."""
    ends = np.cumsum([len(record.table) for record in records]).tolist()
    parts = [slice(end - len(record.table), end) for record, end in zip(records, ends, strict=True)]
    table = records[0].table if len(records) == 1 else storage.zeros((ends[-1], len(COLUMN)), "i4")
    keys = {key for record in records for key in record.fractions}
    fractions = {key: np.full(len(table), np.nan) for key in keys}
    moved = any((record.delays != time.o).any() for record in records)
    padded = any((record.lengths != time.n).any() for record in records)
    for record, rows in zip(records, parts, strict=True):
        table[rows] = record.table
        for key, values in record.fractions.items():
            fractions[key][rows] = values
        if record.kind in RECORDERS:
            table[rows, :2] = np.arange(rows.start, rows.stop)[:, None] + 1  # tracl and tracr
    store(table, fractions)
    for record, rows in zip(records, parts, strict=True) if moved else ():
        table[rows, COLUMN["delrt"]] = np.clip(np.rint(time.o / record.ticks), -LARGEST, LARGEST)
    if padded:
        table[:, COLUMN["ns"]] = min(time.n, LARGEST)
    if shots:
        number_traces([record.name for record in records], [table[rows] for rows in parts])
    return table


def joined_traces(records: list[Record], time: Axis, bytes_of: Callable[[str], Array]) -> Array:
    """The (trace, time) samples. `bytes_of` opens a file by its name."""
    traces = storage.zeros((sum(len(record.table) for record in records), time.n))
    finite, row = np.ones(len(traces), bool), 0
    for record in records:
        shifts, first = _shifts(record, time.o, time.d), row
        for block in record.samples(bytes_of(record.name)):
            rows = slice(row, row + len(block))
            _place(block, shifts[row - first :][: len(block)], traces[rows])
            finite[rows], row = np.isfinite(traces[rows]).all(axis=1), rows.stop
    if not finite.all():
        log.warning(
            "traces %s hold NaN or infinity; sfcrsprep zeronan=y zeroes them",
            numbered(np.flatnonzero(~finite) + 1),
        )
    return traces


def _place(block: Array, shifts: Array, out: Array) -> None:
    """Copies traces, each later by its shift. A fraction of a sample is interpolated by a sinc."""
    ns, taps = block.shape[1], np.arange(-7, 9)
    if not shifts.any() or not ns:
        out[:, :ns] = block
        return
    for trace, row, shift in zip(block, out, shifts, strict=True):
        first, fraction = int(shift), shift % 1
        with np.errstate(all="ignore"):
            if fraction:
                pulse = np.sinc(taps - fraction) * np.sinc((taps - fraction) / 8)
                trace = np.convolve(trace, pulse / pulse.sum())[7 : 7 + ns]
            row[first : first + ns] = trace
