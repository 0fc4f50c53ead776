"""Works out how a SEG-Y or SU file is laid out, from its headers and its size.

Any header word may be wrong. So every layout that the words suggest is tried on the file, and the
one that the trace headers confirm best is taken.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.io.tables.trace_header import BYTE, HEADER_BYTES, SIZES, record
from sfcrs.io.tapes.records import NoTapeError
from sfcrs.io.tapes.reel import (
    REEL_BYTES,
    REEL_FORMAT,
    REEL_NS,
    REEL_TRACES,
    REEL_TRAILERS,
    TEXT_BYTES,
    Reel,
    beginnings,
    is_text,
    says,
    word,
)
from sfcrs.io.tapes.samples import FORMATS, IEEE, sample_bytes

FILLERS = 0x00, 0x1A, 0x20, 0x40, 0xFF  # the bytes with which a last block is padded
# Words of the first extension of a trace header (revision 2), counted from 0 at its start.
EXTENSION_NS, EXTENSION_COUNT, EXTENSION_NAME = 136, 156, 232


class Run(NamedTuple):
    """`traces` of one `size` from byte `start` on. Each has `lead` bytes of headers."""

    start: int
    traces: int
    lead: int
    ns: int
    size: int

    @property
    def end(self) -> int:
        """The byte after the last trace."""
        return self.start + self.traces * self.size

    def rows(self, raw: Array) -> Array:
        """The (trace, byte) view."""
        return raw[self.start : self.end].reshape(self.traces, self.size)


@dataclass(frozen=True)
class Layout:
    """Traces of `ns` samples between bytes `start` and `end`. An SU file has no `reel`.

    Each trace has `extra` headers beyond the usual one. Once the layout has been tried, `runs` are
    its whole traces, and `tail` is what follows them: "", "padding", "trailer" or "cut".
    """

    reel: Reel | None
    order: str
    format: int
    start: int
    end: int
    ns: int
    extra: int = 0
    runs: tuple[Run, ...] = ()
    tail: str = ""

    def run(self, start: int, traces: int, ns: int, extra: int) -> Run:
        """Traces in this sample format."""
        lead = HEADER_BYTES * (1 + extra)
        return Run(start, traces, lead, ns, lead + ns * sample_bytes(self.format))

    def stated(self, raw: Array, at: int, key: str = "ns") -> int:
        """`ns` or `dt` of the trace header that begins at byte `at`."""
        return word(raw, at + BYTE[key], self.order + "H")

    def extended(self, raw: Array, at: int) -> bool:
        """Whether the standard's first extension follows the trace header at byte `at`."""
        name = raw[at + HEADER_BYTES + EXTENSION_NAME :][:8]
        return self.extra > 0 and says(name, "SEG00001")

    def own_run(self, raw: Array, at: int) -> Run:
        """The trace at byte `at`, as its own headers describe it."""
        ns, extra = self.stated(raw, at), self.extra
        if self.extended(raw, at):
            ns = word(raw, at + HEADER_BYTES + EXTENSION_NS, self.order + "I") or ns
            extra = word(raw, at + HEADER_BYTES + EXTENSION_COUNT, self.order + "H") or extra
        return self.run(at, 1, ns, extra)


def find_layout(
    raw: Array, name: str, su: bool | None, order: str | None, code: int | None, ns: int | None
) -> Layout:
    """The layout that explains the file, among those that the hints allow."""
    orders = order or "><"
    reels = [] if su else list(_segy_layouts(raw, orders, code, ns))
    bare = [] if su is False else _su_layouts(raw, orders, code, ns)
    filled = _filled_from(raw)
    even = [found for one in reels + bare if (found := _of_one_length(raw, one, filled))]
    # In the wrong byte order or from the wrong start, only some of the true headers are met.
    proven = sorted(
        (one for one in even if _proven(raw, one)),
        key=lambda one: (one.reel is None, -one.runs[0].traces * (_share(raw, one) == 1)),
    )
    if found := next((one for one in proven if one.tail != "cut"), None):
        return found
    whole = [one for one in even if one.tail != "cut"]
    if ns and (found := next((one for one in whole if _steady(raw, one)), None)):
        return found
    uneven = [found for one in reels + bare if (found := _of_own_lengths(raw, one, filled))]
    for found in (
        *(one for one in uneven if one.tail != "cut"),
        *(one for one in proven if one.reel or not reels),
        *(one for one in whole if one.reel and _alike(raw, one)),
        *(one for one in whole if not one.tail and _blank_but_some(raw, one)),
        *(one for one in uneven if one.reel or not reels),
        *(one for one in even if one.reel and _alike(raw, one) and _steady(raw, one)),
        *(one for one in whole if one.reel and ns and code),
    ):
        return found
    raise _refusal(raw, name, reels, bare, orders[0])


def _segy_layouts(raw: Array, orders: str, code: int | None, ns: int | None) -> Iterator[Layout]:
    reels = [
        Reel(raw[at : at + REEL_BYTES].copy(), at, order)
        for at, order in product(beginnings(raw), orders)
        if raw.size >= at + REEL_BYTES
    ]
    reels.sort(key=lambda reel: (not reel.marked, reel.word(REEL_FORMAT, "h") not in FORMATS))
    for reel in reels:
        if (format := code or reel.word(REEL_FORMAT, "h")) not in FORMATS:
            continue
        for start, end, extra in product(reel.starts(raw), reel.ends(raw), reel.extras()):
            layout = Layout(reel, reel.order, format, start, end, 0, extra)
            counts = reel.ns, reel.word(REEL_NS, "H"), layout.own_run(raw, start).ns
            for count in dict.fromkeys(filter(None, [ns] if ns else counts)):
                yield replace(layout, ns=count)


def _su_layouts(raw: Array, orders: str, code: int | None, ns: int | None) -> list[Layout]:
    first = raw[:HEADER_BYTES]
    if first.size < HEADER_BYTES or np.count_nonzero(first == 0) < 8:
        return []  # text, or packed data
    if first.any() and np.array_equal(first[8:], first[:-8]):
        return []  # one number, over and over
    layouts = [
        Layout(None, order, code or IEEE, 0, raw.size, ns or word(raw, BYTE["ns"], order + "H"))
        for order in sorted(orders, key=lambda order: _oddness(first, order))
    ]
    return [one for one in layouts if one.ns]


def _oddness(header: Array, order: str) -> float:
    """The digits that a header's words take. In the right byte order they are small and round."""
    words = header.view(record(order))[0]
    values = [abs(int(words[key])) for key in SIZES if BYTE[key] < BYTE["cdpx"]]
    return sum(len(str(value).rstrip("0")) for value in values)


def _filled_from(raw: Array) -> int:
    """Where the run of one filler byte begins with which the file ends."""
    end = raw.size
    while end and raw[-1] in FILLERS:
        first = max(end - 2**16, 0)
        if (others := np.flatnonzero(raw[first:end] != raw[-1])).size:
            return first + int(others[-1]) + 1
        end = first
    return end


def _tail(raw: Array, layout: Layout, at: int, filled: int) -> str:
    """What the bytes from `at` on are, if no trace begins there."""
    if at == layout.end:
        return ""
    if at >= filled:
        return "padding"
    in_blocks = (raw.size - at) % TEXT_BYTES == 0
    text = raw[at : at + HEADER_BYTES]
    return "trailer" if says(text, r"^\(\([ -~]{4}") or (in_blocks and is_text(text)) else "cut"


def _of_one_length(raw: Array, layout: Layout, filled: int) -> Layout | None:
    """The layout with as many traces of `ns` samples as there are, if there is one."""
    one = layout.run(layout.start, 1, layout.ns, layout.extra)
    count, rest = divmod(layout.end - layout.start, one.size)
    if count < 1:
        return None
    open_ended = (reel := layout.reel) and reel.modern(REEL_TRAILERS, "i") == -1
    if reel and open_ended and 0 < (stated := reel.modern(REEL_TRACES, "Q")) <= count:
        return replace(layout, runs=(one._replace(traces=stated),), tail="trailer")
    counts = _counts(raw, layout, one._replace(traces=count))
    # Padding may be longer than a trace. Zeros that end no block may as well be zeroed traces.
    if counts[0] and (rest or raw[-1] or raw.size % 512 == 0):
        count = min(count, -((layout.start - filled) // one.size))
    for first in np.flatnonzero((counts != counts[0]) & (counts != 0))[:1].tolist():
        if _tail(raw, layout, one.start + first * one.size, filled) == "trailer":
            count = min(count, first)
    run = one._replace(traces=count)
    return (
        replace(layout, runs=(run,), tail=_tail(raw, layout, run.end, filled))
        if count > 0
        else None
    )


def _of_own_lengths(raw: Array, layout: Layout, filled: int) -> Layout | None:
    """The layout in which each trace is as long as its header says, if that leads to the end."""
    traces: list[Run] = []
    at, steps = layout.start, set()
    while (tail := _tail(raw, layout, at, filled)) == "cut":
        one = layout.own_run(raw, at)
        if at + one.lead <= layout.end:
            steps.add(layout.stated(raw, at, "dt"))
            if not one.ns:
                return None
        if one.end > layout.end:
            break
        traces.append(one)
        at = one.end
    if not traces:
        return None
    # Any bytes lead somewhere. Short of the very end, only like headers show that these are traces.
    if tail and (len(traces) < 2 or len(steps) > 1 or not _like_headers(raw, traces)):
        return None
    groups = (list(group) for _, group in groupby(traces, lambda one: (one.lead, one.ns)))
    runs = tuple(group[0]._replace(traces=len(group)) for group in groups)
    return replace(layout, runs=runs, tail=tail)


def _counts(raw: Array, layout: Layout, run: Run) -> Array:
    """The sample count that each trace states."""
    return run.rows(raw)[:, BYTE["ns"] :][:, :2].copy().view(layout.order + "u2")[:, 0]


def _share(raw: Array, layout: Layout) -> float:
    """The share of the traces that state the same sample count as the first."""
    counts = _counts(raw, layout, layout.runs[0])
    return float(np.mean(counts == counts[0])) if counts[0] else 0.0


def _steady(raw: Array, layout: Layout) -> bool:
    """Whether the traces that state a sample count, even a cut last one, state the same."""
    run = layout.runs[0]
    last = layout.stated(raw, run.end) if layout.tail == "cut" else 0
    return np.setdiff1d(np.append(_counts(raw, layout, run), last), 0).size <= 1


def _proven(raw: Array, layout: Layout) -> bool:
    """Whether trace headers are found where the layout puts them."""
    run = layout.runs[0]
    if _share(raw, layout) <= 0.5 or not _steady(raw, layout):
        return False
    if layout.extended(raw, run.start):
        ends = (layout.own_run(raw, at) for at in (run.start, run.end - run.size))
        if any(one.lead != run.lead for one in ends) or not layout.extended(
            raw, run.end - run.size
        ):
            return False
    if (
        layout.tail == "cut"
        and run.end + HEADER_BYTES <= layout.end
        and layout.stated(raw, run.end)
    ):
        return True
    if layout.tail and not layout.stated(raw, run.end - run.size):
        return False
    if run.traces > 1:
        return True
    agreed = layout.reel is not None and layout.reel.ns == run.ns
    return layout.stated(raw, run.start) == run.ns and (agreed or not layout.tail)


def _blank_but_some(raw: Array, layout: Layout) -> bool:
    """Whether the headers that state no sample count are wholly blank, as after zeroing."""
    run = layout.runs[0]
    counts = _counts(raw, layout, run)
    blank = not run.rows(raw)[np.flatnonzero(counts == 0)[:1000], :HEADER_BYTES].any()
    return bool(blank and np.count_nonzero(counts) > 1 and _steady(raw, layout))


def _alike(raw: Array, layout: Layout) -> bool:
    """Whether the trace headers resemble each other, whatever sample counts they state."""
    run = layout.runs[0]
    if run.traces == 1:
        return not layout.tail
    picked = np.unique(np.linspace(0, run.traces - 1, 200).astype(int)).tolist()
    return _like_headers(raw, [run._replace(start=run.start + k * run.size) for k in picked])


def _like_headers(raw: Array, traces: list[Run]) -> bool:
    """Whether nearly every header shares most bytes with the one before, as samples do not."""
    heads = np.stack([raw[one.start : one.start + HEADER_BYTES] for one in traces[-1000:]])
    return bool(np.mean((heads[1:] == heads[:-1]).mean(axis=1) > 0.7) > 0.9)


def _refusal(
    raw: Array, name: str, reels: list[Layout], bare: list[Layout], order: str
) -> CrsError:
    """Says how far the likeliest layout leads."""
    for one in reels + bare:
        run = one.run(one.start, 1, one.ns, one.extra)
        run = run._replace(traces=max(one.end - one.start, 0) // run.size)
        counts = _counts(raw, one, run)
        good = int(np.append(counts == one.ns, False).argmin())
        if 2 < good < run.traces or (good > 2 and one.stated(raw, run.end) != one.ns):
            return CrsError(
                f"{name} is damaged in or after trace {good}; to read the traces before that, "
                f"pipe it through head -c {run.start + (good - 1) * run.size}"
            )
    for one in reels:
        text = raw[one.reel.at if one.reel else 0 :][:TEXT_BYTES]
        if is_text(text[text != 0]) or not text.any():
            whole, rest = divmod(raw.size - one.start, one.run(0, 1, one.ns, one.extra).size)
            return CrsError(
                f"{name} would hold {whole} traces of {one.ns} samples in format {one.format} and "
                f"{rest} bytes more, which its trace headers do not confirm; "
                "it is cut, or needs ns= and format="
            )
    code = word(raw, beginnings(raw)[0] + REEL_FORMAT, order + "h")
    return NoTapeError(
        f"{name} is not SEG-2, nor SEG-Y (its format code is {code}), nor whole SU traces; "
        "if it is SEG-Y or SU, give format=, ns= or endian="
    )
