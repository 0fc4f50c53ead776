"""What a tape, a line, a section or a cube holds, in words."""

from collections.abc import Iterator

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.common.arrays import spread
from sfcrs.common.errors import numbered
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.reading import Tape
from sfcrs.methods.defaults import dominant_period
from sfcrs.model import Axis, Cube, Line, Section


def crsinfo(item: Tape | Line | Section | Cube) -> str:
    """A summary, a fact to a line. A tape whose headers make no line is summed up all the same."""
    if isinstance(item, Tape):
        facts = _of_tape(item)
    elif isinstance(item, Line):
        facts = [*_of_traces(item.traces, item.time, item.mask), *geometry_of(item)]
    elif isinstance(item, Section):
        facts = [*_of_traces(item.data, item.time, None), _bins(item.midpoints)]
    elif isinstance(item, Cube):
        facts = [*_of_traces(item.section().data, item.time, None), _bins(item.midpoints)]
        facts += [f"events: {item.events}", f"panels: {', '.join(item.panels)}"]
        facts += [
            f"{key}={value}" for key, value in vars(item.settings).items() if value is not None
        ]
    else:
        raise CrsError(f"crsinfo takes a tape, line, section or cube, and no {type(item).__name__}")
    return "\n".join(facts)


def geometry_of(line: Line) -> Iterator[str]:
    """The bins, fold, offsets and elevations."""
    live, fold = np.ones(len(line.x), bool) if line.mask is None else line.mask, line.fold()
    yield _bins(line.midpoints)
    yield f"fold: {fold.min()} to {fold.max()}, median {np.median(fold):g}"
    yield f"offsets: {_span(2 * line.h[live])}"
    if line.elevations is None or not line.elevations[live].any():
        yield "elevations: none"
    else:
        yield f"elevations: {_span(line.elevations[live])}"
    if line.depths is not None and line.depths[live].any():
        yield f"shot depths: {_span(line.depths[live])}"


def _span(values: Array, form: str = "g") -> str:
    low, high = values.min(), values.max()
    return f"{low:{form}}" if low == high else f"{low:{form}} to {high:{form}}"


def _bins(grid: Axis) -> str:
    return f"bins: x0={grid.o + 0.0:.8g} dx={grid.d:g} nx={grid.n} {grid.unit}".rstrip()


def _of_traces(traces: Array, time: Axis, marked: Array | None) -> Iterator[str]:
    """`marked` is False for traces that take no part."""
    marked = np.ones(len(traces), bool) if marked is None else marked
    peaks = np.maximum(traces.max(axis=1), -traces.min(axis=1))
    yield f"traces: {len(traces)}"
    yield f"samples: {time.n}, at {time.d:g} from {time.o:g} to {time.last:g} {time.unit}".strip()
    kinds = {
        "dead or auxiliary": ~marked,
        "all zero": marked & (peaks == 0),
        "with NaN or infinity": ~np.isfinite(peaks),
    }
    for words, chosen in kinds.items():
        if chosen.any():
            yield f"{words}: {chosen.sum()}, the traces {numbered(np.flatnonzero(chosen) + 1)}"
    if (live := np.flatnonzero(marked & np.isfinite(peaks) & (peaks > 0))).size:
        yield f"peak amplitudes: {_span(peaks[live], '.3g')}, median {np.median(peaks[live]):.3g}"
        sample = traces[live[spread(len(live), 400)]]
        if time.n >= 8 and time.unit in ("", "s") and np.ptp(sample / peaks[live].max(), 1).any():
            yield f"dominant frequency: {1 / dominant_period(sample, time.d):.3g} Hz"


def _of_tape(tape: Tape) -> list[str]:
    facts = list(_of_traces(tape.traces, tape.time, tape.seismic))
    if (records := tape.key("fldr")).any():
        numbers, sizes = np.unique(records, return_counts=True)
        facts.append(f"shots: {len(numbers)} of {_span(sizes)} traces, fldr {numbered(numbers)}")
    try:
        facts += geometry_of(tape.line())
    except CrsError as fault:
        facts.append(f"no 2-D line: {fault}")
    words = {name: tape.table[:, k] for name, k in COLUMN.items() if tape.table[:, k].any()}
    facts.append("header words that are set, with no scalar applied:")
    return facts + [f"  {name:8}{_span(values, '.10g')}" for name, values in words.items()]
