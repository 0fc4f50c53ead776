"""The headers at the start of a SEG-Y file: tape label, text, and the binary reel header."""

import re
import struct
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.io.frames import MARK

LABEL_BYTES, TEXT_BYTES, REEL_BYTES = 128, 3200, 3600
# Where the reel header keeps its words, counted from 0 at the start of the text header.
REEL_DT, REEL_NS, REEL_FORMAT, REEL_UNIT = 3216, 3220, 3224, 3254
REEL_GATHER, REEL_FOLD, REEL_SORTING = 3212, 3226, 3228
REEL_REVISION, REEL_EXTENDED = 3500, 3504
# Those that came with revision 2.
REEL_LONG_NS, REEL_FINE_DT, REEL_ORDER, REEL_EXTRA = 3268, 3272, 3296, 3506
REEL_TRACES, REEL_FIRST, REEL_TRAILERS = 3512, 3520, 3528
IN_ORDER = 0x01020304  # the value of the byte-order word
ENCODINGS = "latin-1", "cp037"  # ASCII and EBCDIC


def word(raw: Array, at: int, code: str) -> int:
    """The integer with the `struct` code at byte `at`, or 0 beyond the end."""
    fits = at + struct.calcsize(code) <= raw.size
    return int(struct.unpack_from(code, raw.data, at)[0]) if fits else 0


def says(block: Array, pattern: str) -> bool:
    """Whether these bytes hold the pattern, in ASCII or in EBCDIC."""
    return any(re.search(pattern, block.tobytes().decode(code)) for code in ENCODINGS)


def is_text(block: Array) -> bool:
    """Whether nearly all of these bytes are letters, signs and spaces."""
    decoded = (block.tobytes().decode(code) for code in ENCODINGS)
    return any(len(re.findall(r"[^ -~\r\n\t]", one)) < 0.05 * block.size for one in decoded)


def beginnings(raw: Array) -> tuple[int, ...]:
    """Where the text header may begin: after a tape label, or at once."""
    return (LABEL_BYTES, 0) if says(raw[:20], r"(?i)SY ?\d|RECORD|FIXREC") else (0,)


def swapped_in_pairs(raw: Array) -> bool:
    """Whether the byte-order word says that each two bytes have changed places."""
    marks = (raw[at + REEL_ORDER :][:4].tobytes() for at in beginnings(raw))
    return any(mark in (b"\2\1\4\3", b"\3\4\1\2") for mark in marks)


def unswapped(raw: Array) -> Array:
    """A copy with each two bytes after the text header exchanged."""
    out, first = storage.zeros((raw.size // 2 * 2,), np.uint8), beginnings(raw)[0] + TEXT_BYTES
    out[:first] = raw[:first]
    out[first:].view("<u2")[:] = raw[first : out.size].view(">u2")
    return out


@dataclass(frozen=True, eq=False)
class Reel:
    """The text and reel header `block`, which begins at byte `at`, read in one byte order."""

    block: Array
    at: int
    order: str

    def word(self, at: int, code: str) -> int:
        """A word that every revision has."""
        return word(self.block, at, self.order + code)

    def modern(self, at: int, code: str) -> int:
        """A word of revision 2. In older files those bytes may hold anything, and count as 0."""
        return self.word(at, code) if self.revision == 2 else 0

    @property
    def marked(self) -> bool:
        """Whether the byte-order word confirms this order."""
        return self.word(REEL_ORDER, "I") == IN_ORDER

    @property
    def revision(self) -> int:
        """The major revision. Little-endian writers differ on which of two bytes holds it."""
        major, minor = map(int, self.block[REEL_REVISION : REEL_REVISION + 2])
        return 2 if self.marked or 2 in (major, minor) else major or minor

    @property
    def interval(self) -> float:
        """The sample interval in microseconds, or 0."""
        fine = struct.unpack_from(self.order + "d", self.block.data, REEL_FINE_DT)[0]
        return fine if self.revision == 2 and 1e-9 < fine < 1e9 else self.word(REEL_DT, "H")

    @property
    def ns(self) -> int:
        """The samples in a trace, or 0."""
        return self.modern(REEL_LONG_NS, "I") or self.word(REEL_NS, "H")

    @property
    def unit(self) -> str:
        """The unit of length. The standard has only two; `sfcrswrite` names others in the text."""
        cards = self.block[:320].tobytes().decode("cp037")
        ours = re.match(r"C 1 Written by sfcrs .*Unit of length: (\S+) *$", cards)
        return {1: "m", 2: "ft"}.get(self.word(REEL_UNIT, "h"), ours[1] if ours else "")

    @property
    def depth_step(self) -> float | None:
        """The step, if `sfcrswrite` says that the samples are depths, which the standard cannot."""
        cards = self.block[:240].tobytes().decode("cp037")
        found = re.match(r"C 1 Written by sfcrs .* of \d+ depths at (\d+\.?\d*(e.\d\d)?) ", cards)
        return float(found[1]) if found else None

    @property
    def statement(self) -> str:
        """The frame that `sfcrswrite` states in its last cards, or nothing."""
        words = self.block[:TEXT_BYTES].tobytes().decode("cp037")
        cards = [words[at + 4 : at + 80].rstrip() for at in range(0, 38 * 80, 80)]
        own = takewhile(lambda card: card.startswith(MARK), reversed(cards))
        return "".join(card.removeprefix(MARK).strip() for card in reversed(list(own)))

    def starts(self, raw: Array) -> list[int]:
        """Where the first trace may begin, with the likeliest place first."""
        plain, stated = self.at + REEL_BYTES, self.word(REEL_EXTENDED, "h")
        first = self.modern(REEL_FIRST, "Q")
        starts = [self.at + first, first] if first >= REEL_BYTES else []
        blocks = range(plain, raw.size, TEXT_BYTES)[:10_000]
        if stated == -1:  # as many extended text headers as come before one that says so
            last = (at for at in blocks if says(raw[at : at + TEXT_BYTES], r"(?i)end ?text"))
            starts.append(next(last, plain - TEXT_BYTES) + TEXT_BYTES)
        after_text = next((at for at in blocks if not is_text(raw[at : at + 240])), plain)
        starts += [plain + TEXT_BYTES * max(stated, 0), after_text, plain]
        return [start for start in dict.fromkeys(starts) if start <= raw.size]

    def ends(self, raw: Array) -> list[int]:
        """Where the last trace may end: before the stated trailers, or with the file."""
        end = raw.size - TEXT_BYTES * max(self.modern(REEL_TRAILERS, "i"), 0)
        return list(dict.fromkeys((max(end, 0), raw.size)))

    def extras(self) -> list[int]:
        """How many more headers a trace may have. The word has 4 bytes in 2.0, and 2 in 2.1."""
        counts = self.modern(REEL_EXTRA, "I"), self.modern(REEL_EXTRA, "H")
        return [*dict.fromkeys(count for count in counts if 0 < count < 2**16), 0]
