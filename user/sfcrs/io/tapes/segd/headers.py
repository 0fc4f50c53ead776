"""The headers with which a SEG-D record begins. Bytes are counted from 0, in blocks of 32."""

import re
import struct
from dataclasses import dataclass

from sfcrs.common import Array
from sfcrs.io.tapes.reel import LABEL_BYTES, says
from sfcrs.io.tapes.segd.samples import BYTES

BLOCK = 32
SEISMIC = 1  # the type of a channel set
SOURCES = range(0x15, 0x20)  # the types of revision 3's blocks that describe a source
# The general header as decimal digits: file number, format code, six constants, year, the count of
# further blocks, day, hour, minute and second.
_FORMAT = "|".join(map(str, BYTES))
_DEMULTIPLEXED = re.compile(rf"(\d{{4}}|ffff)(80({_FORMAT})|90(36|38|58|80))")
_MULTIPLEXED = re.compile(
    rf"(\d{{4}}|ffff)(00({_FORMAT})|0200).{{12}}\d\d.(?!000)[0-3]\d\d[0-2]\d([0-5]\d){{2}}"
)


def first_byte(raw: Array) -> int:
    """Where the first record begins: after the label of a tape, or at once."""
    return LABEL_BYTES if says(raw[4:9], r"SD\d\.\d") or says(raw[:20], "RECORD|FIXREC") else 0


def begins_record(raw: Array, at: int) -> bool:
    """Whether a demultiplexed record begins at this byte."""
    return bool(_DEMULTIPLEXED.match(raw[at : at + 4].tobytes().hex()))


def is_multiplexed(raw: Array) -> bool:
    """Whether the file begins as a multiplexed tape does."""
    return bool(_MULTIPLEXED.match(raw[first_byte(raw) :][:16].tobytes().hex()))


def is_segd(raw: Array) -> bool:
    """Whether the file begins with the label or the general header of SEG-D."""
    labelled = says(raw[4:9], r"SD\d\.\d")
    return labelled or begins_record(raw, first_byte(raw)) or is_multiplexed(raw)


def binary(some: bytes, signed: bool = False) -> int:
    """A big-endian integer."""
    return int.from_bytes(some, "big", signed=signed)


def decimal(some: bytes, extended: bytes = b"") -> int:
    """A number with a digit in each half byte. If all its bits are set, `extended` holds it."""
    if set(some) == {255}:
        return binary(extended)
    if not some.hex().isdigit():
        raise ValueError(f"a header has 0x{some.hex()} in place of a decimal number")
    return int(some.hex())


def fractional(some: bytes) -> float:
    """A line or point number: three bytes, and two for its fraction."""
    return binary(some, signed=True) / 2**16


@dataclass(frozen=True)
class ChannelSet:
    """Channels that were recorded alike. `factor` makes millivolts, and times are in seconds.

    `ns` may be one too few before revision 3, where it follows from the times.
    """

    count: int
    type: int
    start: float
    step: float
    ns: int
    factor: float
    stack: int

    @classmethod
    def of(cls, block: bytes, scan: float) -> "ChannelSet":
        """From a descriptor of 32 bytes, or 96 in revision 3. `scan` is the base interval."""
        if len(block) > BLOCK:
            start, _, ns, factor = struct.unpack_from(">iiIf", block, 4)
            step = binary(block[23:26]) / 1e6
            return cls(
                binary(block[20:23]), block[3] >> 4, start / 1e6, step, ns, factor, block[29]
            )
        start, end = (0.002 * one for one in struct.unpack_from(">HH", block, 2))
        power = binary(bytes([block[7] & 127, block[6]])) / 1024 * (-1 if block[7] & 128 else 1)
        count, step = decimal(block[8:10]), scan / 2 ** (block[11] >> 4)
        ns = round((end - start) / step) if step else 0
        return cls(count, block[10] >> 4, start, step, ns, 2**power, block[29])


@dataclass(frozen=True)
class General:
    """What holds for a whole record. `size` is the bytes of its headers, and `trailer` of its end.

    `source` is a line and a point, and `date` the year, day, hour, minute and second.
    """

    number: int
    code: int
    revision: int
    date: tuple[int, ...]
    source: tuple[float, float]
    sets: list[ChannelSet]
    size: int
    trailer: int

    @classmethod
    def at(cls, raw: Array, start: int) -> "General":
        """Of the record that begins at this byte."""

        def taken(first: int, count: int) -> bytes:
            if start + BLOCK * (first + count) > raw.size:
                raise EOFError
            return raw[start + BLOCK * first :][: BLOCK * count].tobytes()

        one = taken(0, 1)
        two = taken(1, 1) if one[11] >> 4 else bytes(BLOCK)
        modern = two[10] == 3
        more = binary(two[22:24]) if modern and one[11] >> 4 == 15 else one[11] >> 4
        if decimal(one[27:28]) > 1:
            raise ValueError("it has several scan types, which are not read; convert it to SEG-Y")
        count, width = decimal(one[28:29], two[3:5]), 3 if modern else 1
        blocks = [taken(k, 1) for k in range(2, more + 1)]
        source = next((b for b in blocks if not modern or b[31] in SOURCES), bytes(BLOCK))
        sets = [
            ChannelSet.of(taken(1 + more + width * k, width), one[22] / 16e3) for k in range(count)
        ]
        extended = (two[8:10], two[5:8], two[27:30]) if modern else (b"", two[5:7], two[7:9])
        rest = sum(decimal(one[29 + k : 30 + k], own) for k, own in enumerate(extended))
        digits = one[10:16].hex()
        date = digits[:2], digits[3:6], digits[6:8], digits[8:10], digits[10:]
        return cls(
            decimal(one[:2], two[:3]),
            decimal(one[2:4]),
            two[10],
            tuple(int(part) if part.isdigit() else 0 for part in date),
            (fractional(source[3:8]), fractional(source[8:13])),
            [own for own in sets if own.count],
            BLOCK * (1 + more + width * count + rest),
            BLOCK * binary(two[12:16] if modern else two[12:14]),
        )
