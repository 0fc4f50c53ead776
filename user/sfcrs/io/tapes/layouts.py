"""Works out how a SEG-Y or SU file is laid out, from its headers and its size."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.io.tables.trace_header import BYTE, HEADER_BYTES
from sfcrs.io.tapes.samples import FORMATS, sample_bytes

TEXT_BYTES, REEL_BYTES = 3200, 3600
# Where the reel header keeps its words, counted from 0 at the start of the file.
REEL_DT, REEL_NS, REEL_FORMAT, REEL_UNIT = 3216, 3220, 3224, 3254
REEL_LONG_NS, REEL_FINE_DT, REEL_REVISION, REEL_EXTENDED, REEL_EXTRA = 3268, 3272, 3500, 3504, 3506


def word(raw: Array, at: int, code: str) -> int:
    """The integer with the `struct` code at byte `at`, or 0 beyond the end."""
    fits = at + struct.calcsize(code) <= raw.size
    return int(struct.unpack_from(code, raw.data, at)[0]) if fits else 0


@dataclass(frozen=True)
class Layout:
    """Traces of `ns` samples from byte `start` on, each after `lead` bytes of header."""

    order: str
    format: int
    start: int
    ns: int
    lead: int = HEADER_BYTES

    @property
    def su(self) -> bool:
        """Whether there is no reel header."""
        return self.start == 0

    @property
    def size(self) -> int:
        """The bytes of one trace."""
        return self.lead + self.ns * sample_bytes(self.format)

    def stated(self, raw: Array, at: int) -> int:
        """The sample count in the trace header that begins at byte `at`."""
        return word(raw, at + BYTE["ns"], self.order + "H")

    def steady(self, raw: Array) -> bool:
        """Whether the first traces all state one sample count, as in the right layout."""
        starts = range(self.start, raw.size - HEADER_BYTES, self.size)[:20]
        return len({self.stated(raw, at) for at in starts} - {0}) <= 1

    def fits(self, raw: Array) -> bool:
        """Whether whole traces fill the file."""
        return raw.size > self.start and (raw.size - self.start) % self.size == 0

    def walk(self, raw: Array) -> list[tuple[int, int]] | None:
        """Each trace's first byte and length, if traces of their own lengths fill the file."""
        at, traces = self.start, []
        while at < raw.size and (ns := self.stated(raw, at)):
            traces.append((at, ns))
            at += self.lead + ns * sample_bytes(self.format)
        return traces if traces and at == raw.size else None


def find_layout(
    raw: Array, name: str, su: bool | None, order: str | None, code: int | None, ns: int | None
) -> Layout:
    """The layout that explains the file, among those that the hints allow."""
    if not raw.size:
        raise CrsError(f"{name} is empty; check the step that should have made it")
    orders = order or "><"
    reels = [] if su else [one for o in orders for one in _segy(raw, o, code, ns)]
    bare = [Layout(o, code or 5, 0, ns or word(raw, BYTE["ns"], o + "H")) for o in orders]
    bare = [] if su is False else [one for one in bare if one.ns]
    bare.sort(key=lambda one: _wildness(raw, one))
    for test in (
        lambda one: one.fits(raw) and one.steady(raw),
        lambda one: one.walk(raw) is not None,
        lambda one: one.fits(raw) and not one.su,
    ):
        if found := next(filter(test, reels + bare), None):
            return found
    long = [one for one in bare if raw.size > one.size + HEADER_BYTES and one.stated(raw, one.size)]
    if cut := next((one for one in reels + long if one.steady(raw)), reels[0] if reels else None):
        whole, rest = divmod(max(raw.size - cut.start, 0), cut.size)
        raise CrsError(
            f"{name} holds {whole} traces of {cut.ns} samples and {rest} bytes more; "
            "it is cut, or needs ns= or format="
        )
    raise CrsError(
        f"{name} is neither SEG-Y (its format code is {word(raw, REEL_FORMAT, orders[0] + 'h')}) "
        "nor whole SU traces; if it is either, give format=, ns= or endian="
    )


def _segy(raw: Array, order: str, code: int | None, ns: int | None) -> Iterator[Layout]:
    code = code or word(raw, REEL_FORMAT, order + "h")
    if code not in FORMATS or raw.size < REEL_BYTES:
        return
    if (extended := word(raw, REEL_EXTENDED, order + "h")) == -1:
        extended = _stanzas(raw)
    modern = max(raw[REEL_REVISION : REEL_REVISION + 2]) == 2
    extra = word(raw, REEL_EXTRA, order + "I") if modern else 0
    for start in dict.fromkeys((REEL_BYTES + TEXT_BYTES * max(extended, 0), REEL_BYTES)):
        counts = [word(raw, REEL_NS, order + "H"), word(raw, start + BYTE["ns"], order + "H")]
        counts = [word(raw, REEL_LONG_NS, order + "I") * modern, *counts]
        for count in dict.fromkeys(filter(None, [ns] if ns else counts)):
            for lead in dict.fromkeys((HEADER_BYTES * (1 + extra), HEADER_BYTES)):
                if start <= raw.size:
                    yield Layout(order, code, start, count, lead)


def _stanzas(raw: Array) -> int:
    """The number of extended text headers, up to the one that says that it is the last."""
    for count in range(1, min((raw.size - REEL_BYTES) // TEXT_BYTES, 10_000) + 1):
        block = raw[REEL_BYTES + (count - 1) * TEXT_BYTES :][:TEXT_BYTES].tobytes()
        if any("endtext" in block.decode(code).lower() for code in ("latin-1", "cp037")):
            return count
    return 0


def _wildness(raw: Array, layout: Layout) -> float:
    """How far the first samples' exponents jump. They jump wildly in the wrong byte order."""
    count = min(raw.size - HEADER_BYTES, 4 * layout.ns) // 4 * 4
    bits = raw[HEADER_BYTES : HEADER_BYTES + max(count, 0)].view(layout.order + "u4")
    exponents = (bits[bits != 0] >> 23 & 255).astype(float)
    return float(np.abs(exponents - 127).mean()) if exponents.size else 0.0
