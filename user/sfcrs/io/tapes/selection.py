"""Selects traces by their headers, flips them, and sums repeated shots."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs.common import Array, CrsError, log, storage
from sfcrs.common.declare import BOOL, FLOAT, TEXT, Par, checked, choice, several
from sfcrs.common.errors import numbered, quietly
from sfcrs.common.runs import RUNS, Numbers, Runs
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.tape import Tape, line_or_survey
from sfcrs.methods.prepare.filters.resample import resampled, window_of
from sfcrs.model.axis import require_interval
from sfcrs.model.numbering import AreaNumbers
from sfcrs.model.survey import Survey, offsets_of

COMPONENTS = {
    "pressure": (11,),
    "vertical": (12, 15),
    "crossline": (13,),
    "inline": (14,),
    "transverse": (16,),
    "radial": (17,),
}  # by the values of `trid`

Shots = Annotated[Numbers, Par(RUNS, "field records (fldr), as in 3,7-9", auto="all")]
Channels = Annotated[Numbers, Par(RUNS, "channels (tracf)", auto="all")]
Offsets = Annotated[
    tuple[float, float] | None,
    Par(several(FLOAT), "least and greatest size of the offset", "length", "all", at_least=0),
]
Component = Annotated[str | None, Par(choice(*COMPONENTS), "by the trid word", auto="all")]
Key = Annotated[str | None, Par(TEXT, "any other header word, such as cdp", auto="none")]
Values = Annotated[Numbers, Par(RUNS, "the raw values of key= that are wanted", auto="none")]
Exclude = Annotated[bool, Par(BOOL, "drop the traces that match, and keep the others")]
Flip = Annotated[bool, Par(BOOL, "reverse the polarity of all traces")]
Reversed = Annotated[Numbers, Par(RUNS, "channels whose polarity is reversed", auto="none")]
Repeats = Annotated[bool, Par(BOOL, "average the traces that share a source and a receiver")]
Tmin = Annotated[float | None, Par(FLOAT, "first time that is kept", "s", "the first")]
Tmax = Annotated[float | None, Par(FLOAT, "last time that is kept", "s", "the last")]
Dt = Annotated[
    float | None,
    Par(FLOAT, "new sample interval, with an anti-alias filter", "s", "as is", above=0),
]


@checked
def crsselect(
    tape: Tape,
    *,
    shots: Shots = None,
    channels: Channels = None,
    offsets: Offsets = None,
    component: Component = None,
    key: Key = None,
    values: Values = None,
    exclude: Exclude = False,
    flip: Flip = False,
    flipchannels: Reversed = None,
    sum: Repeats = False,
    tmin: Tmin = None,
    tmax: Tmax = None,
    dt: Dt = None,
) -> Tape:
    """The traces that match all that is given, in their order and with their headers.

    They are then flipped, summed, cut in time and resampled, in that order.
    """
    if not isinstance(tape, Tape):
        raise CrsError(f"crsselect takes what crsread gives, and no {type(tape).__name__}")
    if (key is None) != (values is None):
        raise CrsError("key= and values= belong together; give both")
    wanted = [("fldr", shots), ("tracf", channels), (key or "", values)]
    wanted.append(("trid", COMPONENTS.get(component or "")))
    rows = _matching(tape, [(n, Runs.of(v)) for n, v in wanted if v is not None], offsets, exclude)
    signs = np.full(len(rows), -1 if flip else 1, np.float32)
    if flipchannels is not None:
        signs[_with_values(tape, "tracf", Runs.of(flipchannels))[rows]] *= -1
    if (tmin, tmax, dt) != (None, None, None):
        require_interval(tape.time)
    if len(rows) < len(tape.traces):
        tape = _anchored(tape)
    window = window_of(tape.time, tmin, tmax)
    time = replace(tape.time, n=window.stop - window.start, o=tape.time.values[window.start])
    traces = storage.zeros((len(rows), time.n))
    for part in storage.chunks(*traces.shape):
        traces[part] = tape.traces[rows[part], window] * signs[part, None]
    tape = replace(tape, traces=traces, time=time, table=tape.table[rows])
    tape = _summed(tape) if sum else tape
    if dt is None:
        return tape
    traces, time = resampled(tape.traces, tape.time, dt)
    return replace(tape, traces=traces, time=time)


def _anchored(tape: Tape) -> Tape:
    """The tape with the origin of its positions in its frame, where that outlasts any trace."""
    with quietly(), suppress(CrsError):
        whole = line_or_survey(tape)
        frame = whole.frame
        if isinstance(whole, Survey):
            inlines = frame.inlines or AreaNumbers.of_bins(whole.bins)
            return replace(tape, frame=replace(tape.frame, inlines=inlines))
        found = replace(tape.frame, course=frame.course, cdps=frame.cdps, by_cdp=frame.by_cdp)
        return replace(tape, frame=found)
    return tape


def _with_values(tape: Tape, name: str, runs: Runs) -> Array:
    found = tape.key(name)
    if not (held := runs.hold(found)).any():
        asked = ",".join(f"{a}" if a == b else f"{a}-{b}" for a, b in runs[:6])
        raise CrsError(f"no trace has {name} {asked}; they have {numbered(np.unique(found))}")
    return held


def _matching(
    tape: Tape, words: list[tuple[str, Runs]], offsets: tuple[float, ...] | None, exclude: bool
) -> Array:
    """The numbers of the traces that stay."""
    if exclude and not words and offsets is None:
        raise CrsError("exclude=y has nothing to drop; give shots=, channels= or another choice")
    match = np.ones(len(tape.traces), bool)
    for name, runs in words:
        match &= _with_values(tape, name, runs)
    if offsets is not None:
        if len(offsets) != 2 or offsets[0] > offsets[1]:
            raise CrsError("offsets= takes the least and the greatest offset, as in offsets=50,900")
        size = _offsets(tape)
        if not (
            inside := (offsets[0] <= size * (1 + 1e-9)) & (size * (1 - 1e-9) <= offsets[1])
        ).any():
            raise CrsError(
                f"offsets= misses the traces, which have {size.min():g} to {size.max():g}"
            )
        match &= inside
    if not (rows := np.flatnonzero(match != exclude)).size:
        raise CrsError("these choices together leave no trace; leave one out")
    log.info("%d of %d traces are kept", len(rows), len(match))
    return rows


def _offsets(tape: Tape) -> Array:
    """The offsets that the stack will use. Traces that take no part in it have their word's."""
    stated = np.abs(tape.key("offset")).astype(float)
    try:
        found = offsets_of(line_or_survey(tape))
    except CrsError:
        return stated
    return np.where((found > 0) | tape.seismic & tape.traces.any(axis=1), found, stated)


def _summed(tape: Tape) -> Tape:
    """One trace for each source, receiver and component: the mean of the live ones."""
    stations = tape.stations
    if np.ptp(stations[:, 2:], axis=0).any():
        places = stations
    elif tape.key("ep").any() and tape.key("tracf").any():
        places = np.c_[tape.key("ep"), tape.key("tracf")]
    else:
        raise CrsError("sum=y needs coordinates, or shot points in ep; run sfcrsgeom first")
    alone = np.where(tape.seismic, 0, np.arange(len(places)) + 1)  # dead and auxiliary traces
    keys = np.c_[np.round(places, 6), tape.key("trid"), alone]
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    target = np.searchsorted(kept, first[group.ravel()])
    traces, counts = storage.zeros((len(kept), tape.time.n)), np.zeros(len(kept), int)
    for trace, row in zip(tape.traces, target, strict=True):
        traces[row] += trace
        counts[row] += trace.any()
    for rows in storage.chunks(*traces.shape):
        traces[rows] /= np.maximum(counts[rows, None], 1)
    if len(kept) == len(target):
        log.warning("sum=y found no repeated shot")
    table = tape.table[kept]
    stacked = np.bincount(target, np.maximum(tape.key("nvs"), 1))
    table[:, COLUMN["nvs"]] = np.minimum(stacked, 2**15 - 1)
    return replace(tape, traces=traces, table=table)
