"""Reads the headers of one SEG-2 file (Pullan, 1990, Geophysics 55, 1260-1271).

The file begins with a block that points at each trace. A trace is a block of 32 bytes, strings such
as `DELAY -0.01`, and its samples. The file's own strings serve for traces that lack them.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sfcrs.common import Array, text
from sfcrs.common.errors import CrsError, clipped, numbered
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.header_words import LARGEST
from sfcrs.io.tapes.records import Record
from sfcrs.io.tapes.reel import word

ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
TRACE_MARK, BLOCK_BYTES = 0x4422, 32
PACKED = 3  # four samples of 20 bits in ten bytes
FORMATS = {1: "i2", 2: "i4", PACKED: "i2", 4: "f4", 5: "f8"}
WORDS = {
    "fldr": "SHOT_SEQUENCE_NUMBER",
    "tracf": "CHANNEL_NUMBER",
    "ep": "SOURCE_STATION_NUMBER",
    "cdp": "CDP_NUMBER",
    "cdpt": "CDP_TRACE",
    "nvs": "STACK",
}
PLACES = {"SOURCE_LOCATION": ("sx", "sy", "selev"), "RECEIVER_LOCATION": ("gx", "gy", "gelev")}
# By the start of the unit's name: the unit of the table, and how many make one of those.
UNITS = {"MET": ("m", 1), "CENTIMET": ("m", 100), "MILLIMET": ("m", 1000), "KILOMET": ("m", 1e-3)}
UNITS |= {"M$": ("m", 1), "CM$": ("m", 100), "FEET|FOOT|FT$": ("ft", 1), "INCH": ("ft", 12)}
# The `trid` for a word in TRACE_TYPE, and for one in RECEIVER if a file has several components.
TRACE_TYPES = {"DEAD": 2, "TEST|AUX": 3, "BREAK|TRIGGER": 4, "UPHOLE": 5, "SWEEP|PILOT": 6}
COMPONENTS = {"HYDROPHONE": 11, "VERTICAL": 12, "IN_?LINE|^SV": 14, "HORIZONTAL|^SH": 13}


@dataclass(frozen=True)
class _Trace:
    """Its samples lie from byte `start` to `end`."""

    number: int
    start: int
    end: int
    ns: int
    format: int
    strings: dict[str, str]


def has_seg2_mark(raw: Array) -> bool:
    """Whether the file begins as SEG-2 does. So does an SU file whose first trace is 14933."""
    return raw[:2].tobytes() in ORDERS


def is_seg2(raw: Array) -> bool:
    """Whether the file also points at a trace."""
    order = ORDERS.get(raw[:2].tobytes())
    return bool(order and word(raw, word(raw, BLOCK_BYTES, order + "I"), order + "H") == TRACE_MARK)


def read_seg2(raw: Array, name: str, dt: float | None) -> Record:
    """The record of a SEG-2 file, whose samples are descaled to millivolts for one blow."""
    order = ORDERS[raw[:2].tobytes()]
    doubts: list[str] = []
    traces = _traces(raw, name, order, doubts)
    steps = [dt] if dt else np.setdiff1d(_values(traces, name, "SAMPLE_INTERVAL"), 0).tolist()
    if steps and not 1e-15 < steps[0] <= steps[-1] < min(steps[0] * (1 + 1e-6), 1e3):
        raise CrsError(
            f"the traces' intervals in {name} run from {steps[0]:g} to {steps[-1]:g} s; give dt="
        )
    step = steps[0] if steps else None
    delays, factors = (_values(traces, name, key) for key in ("DELAY", "DESCALING_FACTOR"))
    if np.abs(delays).max() > 1e6:
        raise CrsError(f"{name} has a DELAY of {np.abs(delays).max():g} s; it is damaged")
    if factors.any() and not factors.all():
        lacking = numbered(traces[k].number for k in np.flatnonzero(factors == 0))
        doubts.append(f"traces {lacking} have no DESCALING_FACTOR, and are left as recorded")
    if flipped := [one.number for one in traces if one.strings.get("POLARITY", "")[:1] == "-"]:
        doubts.append(f"traces {numbered(flipped)} have POLARITY -1, and are left as recorded")
    lengths = np.array([one.ns for one in traces])
    table = np.zeros((len(traces), len(COLUMN)), np.int32)
    for key, keyword in WORDS.items():
        table[:, COLUMN[key]] = [_whole(one.strings.get(keyword, "")) for one in traces]
    table[:, COLUMN["trid"]] = _kinds(traces)
    table[:, COLUMN["ns"]], table[:, COLUMN["dt"]] = lengths, round((step or 0) * 1e6)
    table[:, COLUMN["delrt"]] = np.rint(delays * 1000)
    fractions, unit = _positions(traces, doubts)
    table[:, COLUMN["counit"]] = bool(fractions)
    blows = table[:, COLUMN["nvs"]].clip(1)  # the samples are their sum
    spans = [(one.start, one.end, one.ns, one.format) for one in traces]

    def samples(raw: Array) -> Iterator[Array]:
        for (start, end, ns, code), factor in zip(
            spans, np.where(factors, factors, 1) / blows, strict=True
        ):
            with np.errstate(all="ignore"):
                values = _decoded(raw[start:end], code, order)[:ns] * factor
                trace = values.astype(np.float32)
            yield trace[None]

    return Record(
        name, "SEG-2", table, fractions, lengths, delays, 1e-3, step, unit, samples, doubts
    )


def _traces(raw: Array, name: str, order: str, doubts: list[str]) -> list[_Trace]:
    """The traces that the file holds whole."""
    pointer_bytes, count = word(raw, 4, order + "H"), word(raw, 6, order + "H")
    if raw.size < BLOCK_BYTES + 4 * count:
        raise CrsError(f"{name} is SEG-2, but is cut before its first trace; copy it again")
    pointers = raw[BLOCK_BYTES : BLOCK_BYTES + 4 * count].view(order + "u4").tolist()
    ending = raw[9:][: min(word(raw, 8, "B"), 2)].tobytes() or b"\0"
    first = min(filter(None, pointers), default=0)
    shared = _strings(
        raw[BLOCK_BYTES + max(pointer_bytes, 4 * count) : first][: 2**20], order, ending
    )
    known = {key: shared[key] for key in shared.keys() & _KEYWORDS}
    following = dict(pairwise([*sorted(set(pointers)), 2**63]))
    traces, lost, seen = [], [], set()
    for number, at in enumerate(pointers, 1):
        if not at or at + BLOCK_BYTES > raw.size:
            lost.append(number)
            continue
        size, code = word(raw, at + 2, order + "H"), word(raw, at + 12, "B")
        if word(raw, at, order + "H") != TRACE_MARK or size < BLOCK_BYTES or at in seen:
            raise CrsError(f"{name} is SEG-2, but trace {number} is damaged; copy it again")
        if code not in FORMATS:
            raise CrsError(f"trace {number} of {name} has format {code}, and SEG-2 has only 1 to 5")
        seen.add(at)
        width = 2.5 if code == PACKED else int(FORMATS[code][1])
        ns = word(raw, at + 8, order + "I") or int(word(raw, at + 4, order + "I") / width)
        end = at + size + (10 * -(-ns // 4) if code == PACKED else int(ns * width))
        if end > following[at]:
            raise CrsError(f"trace {number} of {name} runs into the next; the file is damaged")
        if end > raw.size:
            lost.append(number)
            continue
        strings = known | _strings(raw[at + BLOCK_BYTES : at + size], order, ending)
        traces.append(_Trace(number, at + size, end, ns, code, strings))
    if not any(one.ns for one in traces):
        raise CrsError(f"{name} is SEG-2, but holds no whole trace; copy it again")
    if lost:
        doubts.append(f"it is cut, and lacks traces {numbered(lost)} of {count}")
    return traces


_KEYWORDS = {*WORDS.values(), *PLACES, "UNITS", "TRACE_TYPE", "RECEIVER", "POLARITY"}
_KEYWORDS |= {"SAMPLE_INTERVAL", "DELAY", "DESCALING_FACTOR"}


def _strings(block: Array, order: str, ending: bytes) -> dict[str, str]:
    """The values by keyword. Each string comes after two bytes that say how far the next is."""
    found, at = {}, 0
    while (size := word(block, at, order + "H")) >= 2:
        string = block[at + 2 : at + size].tobytes().split(ending)[0].split(b"\0")[0]
        if len(parts := string.decode("latin-1").upper().split()) > 1:
            found[parts[0]] = " ".join(parts[1:])
        at += size
    return found


def _numbers(value: str) -> list[float]:
    """The numbers with which a value begins. Some recorders write decimal commas."""
    numbers = []
    for token in value.split():
        if re.fullmatch(r"[-+]?\d+,\d+(E[-+]?\d+)?", token):
            token = token.replace(",", ".")
        for piece in filter(None, re.split("[,;]", token)):
            try:
                numbers.append(text.number(piece))
            except ValueError:
                return numbers
    return numbers


def _whole(value: str) -> int:
    numbers = _numbers(value)
    return round(numbers[0]) if numbers and abs(numbers[0]) < LARGEST else 0


def _values(traces: list[_Trace], name: str, keyword: str) -> Array:
    """A number on which the samples' meaning rests, or 0 where a trace has none."""
    values = np.zeros(len(traces))
    for row, trace in enumerate(traces):
        value = trace.strings.get(keyword, "0")
        if not (numbers := _numbers(value)):
            remedy = "give dt=" if keyword == "SAMPLE_INTERVAL" else "the file is damaged"
            raise CrsError(
                f"{keyword} {clipped(ascii(value), 30)} in trace {trace.number} of {name} "
                f"is no number; {remedy}"
            )
        values[row] = numbers[0]
    return values


def _kinds(traces: list[_Trace]) -> Array:
    """The `trid` of each trace."""

    def codes(keyword: str, known: dict[str, int]) -> Array:
        values = (one.strings.get(keyword, "") for one in traces)
        return np.array([next((known[k] for k in known if re.search(k, v)), 1) for v in values])

    kinds, components = codes("TRACE_TYPE", TRACE_TYPES), codes("RECEIVER", COMPONENTS)
    several = np.setdiff1d(components[kinds == 1], 1).size > 1
    return np.where((kinds == 1) & several, components, kinds)


def _positions(traces: list[_Trace], doubts: list[str]) -> tuple[dict[str, Array], str]:
    """Coordinates, elevations and offsets by key, and their unit. One number is x, two are x, y."""
    stated = traces[0].strings.get("UNITS", "NONE")
    unit, per = next((UNITS[start] for start in UNITS if re.match(start, stated)), ("", 1))
    places = np.zeros((len(PLACES), len(traces), 3))
    given = np.zeros(places.shape[:2], bool)
    for side, keyword in enumerate(PLACES):
        unread = []
        for row, trace in enumerate(traces):
            numbers = _numbers(trace.strings.get(keyword, ""))[:3]
            if numbers and max(map(abs, numbers)) < LARGEST / 4 * per:
                places[side, row, : len(numbers)], given[side, row] = numbers, True
            elif keyword in trace.strings:
                unread.append(trace.number)
        if unread:
            doubts.append(f"{keyword} of traces {numbered(unread)} is no position, and is left out")
    if not places.any():
        return {}, ""
    if not unit and stated != "NONE":
        doubts.append(f"UNITS {clipped(ascii(stated), 30)} is not known; positions are as recorded")
    live = _kinds(traces) == 1
    for keyword, known in zip(PLACES, given, strict=True):
        lacking = ~known & (live | ~known.any())
        if lacking.any():
            which = numbered(traces[k].number for k in np.flatnonzero(lacking))
            doubts.append(f"traces {which} have no {keyword}, so it is 0 in the table")
    places /= per
    found = {
        key: places[side, :, k]
        for side, keys in enumerate(PLACES.values())
        for k, key in enumerate(keys)
    }
    east, north = found["gx"] - found["sx"], found["gy"] - found["sy"]
    ahead = np.where(np.abs(east) >= np.abs(north), east, north)
    return found | {"offset": np.copysign(np.hypot(east, north), ahead) * given.all(axis=0)}, unit


def _decoded(raw: Array, code: int, order: str) -> Array:
    values = raw.view(order + FORMATS[code])
    if code != PACKED:
        return values.astype(np.float64)
    # A word of four exponents, the first in its lowest bits, then four one's complement integers.
    groups = values.reshape(-1, 5).astype(np.int32)
    exponents, integers = groups[:, :1] >> np.arange(0, 16, 4) & 15, groups[:, 1:]
    return np.asarray((integers + (integers < 0)) * 2.0**exponents).ravel()
