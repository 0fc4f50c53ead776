"""The sample formats of SEG-Y."""

import numpy as np

from sfcrs.model.arrays import Array

IBM, IEEE = 1, 5
FORMATS = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8"}
FORMATS |= {10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"}


def sample_bytes(code: int) -> int:
    """The size of one sample."""
    return int(FORMATS[code][1])


def decoded(raw: Array, code: int, order: str) -> Array:
    """float32 (trace, sample) from the (trace, byte) samples of a file."""
    raw = np.ascontiguousarray(raw)
    if sample_bytes(code) == 3:
        triples = raw.reshape(len(raw), -1, 3)[..., :: 1 if order == ">" else -1]
        wide = np.pad(triples, ((0, 0), (0, 0), (0, 1))).view(f">{FORMATS[code][0]}4")
        return np.asarray(wide[..., 0] >> 8, np.float32)
    values = raw.view(order + FORMATS[code])
    with np.errstate(over="ignore", invalid="ignore"):
        if code != IBM:
            return values.astype(np.float32)
        bits = values.astype(np.uint32)
        exponent = (bits >> 24 & 127).astype(np.int32) * 4 - 280
        size = np.ldexp((bits & 0xFFFFFF).astype(np.float32), exponent)
        return np.where(bits >> 31, -size, size)


def looks_ieee(raw: Array, order: str) -> bool:
    """Whether samples said to be IBM are unnormalised as often as IEEE ones would seem."""
    bits = np.ascontiguousarray(raw).view(order + "u4")
    bits = bits[bits & 0xFFFFFF != 0]
    return bool(bits.size > 200 and 0.03 < np.mean(bits & 0xF00000 == 0) < 0.12)
