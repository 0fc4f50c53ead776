"""What a tape, a line, a survey, a stack or a cube holds, in words."""

from collections.abc import Iterator

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.common.arrays import peaks_of, spread
from sfcrs.common.errors import numbered
from sfcrs.core.period import dominant_period
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.tape import Tape, line_or_survey
from sfcrs.model import Axis, Bins, Cube, Cube3, Frame, Line, Section, Survey, Volume
from sfcrs.model.survey import offsets_of


def crsinfo(item: Tape | Line | Survey | Section | Volume | Cube | Cube3) -> str:
    """A summary, a fact to a line. A tape whose headers make no line is summed up all the same."""
    if isinstance(item, Tape):
        facts = _of_tape(item)
    elif isinstance(item, Line | Survey):
        facts = [*_of_traces(item.traces, item.time, item.mask), *geometry_of(item)]
    elif isinstance(item, Section):
        facts = [*_of_traces(item.data, item.time, None), _bins(item.midpoints)]
    elif isinstance(item, Cube):
        facts = [*_of_traces(item.section().data, item.time, None), _bins(item.midpoints)]
        facts += [f"events: {item.events}", f"panels: {', '.join(item.panels)}"]
    elif isinstance(item, Volume | Cube3):
        data = item.data if isinstance(item, Volume) else next(iter(item.panels.values()))
        facts = [*_of_traces(data.reshape(-1, item.time.n), item.time, None), _bins(item.bins)]
        facts += [f"panels: {', '.join(item.panels)}"] if isinstance(item, Cube3) else []
    else:
        raise CrsError(
            f"crsinfo takes a tape, traces, a stack or a cube, and no {type(item).__name__}"
        )
    facts += _of_frame(item.frame)
    if isinstance(item, Cube | Cube3):
        facts += [f"{key}={one}" for key, one in vars(item.settings).items() if one is not None]
    return "\n".join(facts)


def geometry_of(line: Line | Survey) -> Iterator[str]:
    """The bins, fold, offsets and elevations."""
    live, fold = np.ones(len(line.traces), bool) if line.mask is None else line.mask, line.fold()
    yield _bins(line.midpoints if isinstance(line, Line) else line.bins)
    yield f"fold: {fold.min()} to {fold.max()}, median {np.median(fold):g}"
    offsets = 2 * line.h if isinstance(line, Line) else offsets_of(line)
    yield f"offsets: {_span(offsets[live])}"
    if line.elevations is None or not line.elevations[live].any():
        yield "elevations: none"
    else:
        yield f"elevations: {_span(line.elevations[live])}"
    if isinstance(line, Line) and line.depths is not None and line.depths[live].any():
        yield f"shot depths: {_span(line.depths[live])}"


def _of_frame(frame: Frame) -> Iterator[str]:
    if frame.datum:
        yield f"{'depths' if frame.depth else 'times'} count from: {frame.datum}"
    done = {"statics": frame.shifted, "migration": frame.migrated}
    if any(done.values()):
        yield f"applied: {', '.join(name for name in done if done[name])}"


def _span(values: Array, form: str = "g") -> str:
    low, high = values.min(), values.max()
    return f"{low:{form}}" if low == high else f"{low:{form}} to {high:{form}}"


def _bins(grid: Axis | Bins) -> str:
    if isinstance(grid, Bins):
        return f"3-D bins: {grid} {grid.x.unit}".rstrip()
    return f"bins: x0={grid.o + 0.0:.8g} dx={grid.d:g} nx={grid.n} {grid.unit}".rstrip()


def _of_traces(traces: Array, time: Axis, marked: Array | None) -> Iterator[str]:
    """`marked` is False for traces that take no part."""
    marked = np.ones(len(traces), bool) if marked is None else marked
    peaks = peaks_of(traces)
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
        facts += geometry_of(line_or_survey(tape))
    except CrsError as fault:
        facts.append(f"no 2-D line: {fault}")
    words = {name: tape.table[:, k] for name, k in COLUMN.items() if tape.table[:, k].any()}
    facts.append("header words that are set, with no scalar applied:")
    return facts + [f"  {name:8}{_span(values, '.10g')}" for name, values in words.items()]
