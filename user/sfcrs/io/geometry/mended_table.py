"""The trace headers as the programs understand them, for a user to inspect and to keep."""

from dataclasses import replace

import numpy as np

from sfcrs.io.geometry import to_headers
from sfcrs.io.geometry.heights import places_of
from sfcrs.io.geometry.mending.elevations import HEIGHTS, mended_heights
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.tape import Tape, line_or_survey
from sfcrs.model import Line
from sfcrs.model.line import recorded


def with_mended_headers(tape: Tape) -> Tape:
    """The tape with its coordinates, offsets and elevations mended, and marked as `trusted`.

    Traces that have no place are marked as dead. A tape that is trusted stays as it is.
    """
    if tape.frame.trusted:
        return tape
    traces = line_or_survey(tape)
    kept = np.ones(len(tape.table), bool) if traces.mask is None else traces.mask
    ends = to_headers.ends_of(traces) if isinstance(traces, Line) else traces.places
    table = to_headers.with_coordinates(tape.table, *(end * kept[:, None] for end in ends))
    heights = mended_heights(places_of(traces), tape.table, kept & recorded(tape.traces), [])
    to_headers.put_scaled(table, "scalel", dict(zip(HEIGHTS, heights.T, strict=True)))
    table[tape.seismic & ~kept, COLUMN["trid"]] = 2
    frame = replace(tape.frame, trusted=True, course=traces.frame.course)
    return replace(tape, table=np.rint(table).astype(np.int32), frame=frame)
