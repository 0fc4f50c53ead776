"""The sample formats of SEG-Y."""

import numpy as np

from sfcrs.common import Array, CrsError

IBM, GAINED, IEEE = 1, 4, 5
FORMATS = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8"}
FORMATS |= {GAINED: "u4", 10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"}
WRITTEN = IBM, 2, 3, IEEE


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
    with np.errstate(all="ignore"):
        if code not in (IBM, GAINED):
            return values.astype(np.float32)
        bits = values.astype(np.uint32)
        if code == GAINED:  # a spare byte, the amplifier's gain as a power of 2, and an integer
            return np.ldexp(
                bits.astype(np.int16).astype(np.float32), -(bits >> 16 & 255).astype(np.int32)
            )
        exponent = (bits >> 24 & 127).astype(np.int32) * 4 - 280
        size = np.ldexp((bits & 0xFFFFFF).astype(np.float32), exponent)
        return np.where(bits >> 31, -size, size)


def looks_ieee(raw: Array, order: str) -> bool:
    """Whether samples said to be IBM are unnormalised as often as IEEE ones would seem."""
    bits = np.ascontiguousarray(raw).view(order + "u4")
    bits = bits[bits & 0xFFFFFF != 0]
    return bool(bits.size > 200 and 0.03 < np.mean(bits & 0xF00000 == 0) < 0.12)


def looks_reversed(raw: Array, order: str) -> bool:
    """Whether IEEE samples, none of them zero, make sense only in the other byte order.

    In the wrong order the exponents are the low bits of the fractions: they jump about, or are 0.
    """

    def wildness(bits: Array) -> float:
        exponents = (bits >> 23 & 255).astype(float)
        if exponents.size < 2:
            return 0.0
        return float(np.abs(np.diff(exponents)).mean() + np.abs(exponents - 127).mean() / 4)

    bits = raw.view(order + "u4")
    bits = bits[(bits != 0x80) & (bits != 0x80000000)]  # minus zero, in either order
    return wildness(bits.byteswap()) < min(wildness(bits) - 15, 50)


def encoded(traces: Array, code: int, order: str) -> Array:
    """Samples in one of the formats that are `WRITTEN`, rounded to the nearest that it holds."""
    kind = np.dtype(order + FORMATS[code])
    if not np.isfinite(traces).all():
        raise CrsError(
            "the samples hold NaN or infinity; zero such traces with sfcrsprep zeronan=y"
        )
    if code == IEEE:
        return np.ascontiguousarray(traces, kind)
    if code == IBM:
        size = np.abs(traces, dtype=np.float64)
        exponent = -(-np.frexp(size)[1] // 4)
        fraction = np.rint(np.ldexp(size, 24 - 4 * exponent)).astype(np.int64)
        bits = (
            (exponent + 64).astype(np.int64) << 24 | fraction | (traces < 0).astype(np.int64) << 31
        )
        return np.ascontiguousarray(bits * (size > 0), kind)
    whole, holds = np.rint(traces.astype(np.float64)), np.iinfo(kind)
    if whole.min() < holds.min or whole.max() > holds.max or (traces.any() and not whole.any()):
        raise CrsError(
            f"samples up to {np.abs(traces).max():g} do not suit the integers of format={code}; "
            "scale them, or give format=5"
        )
    return np.ascontiguousarray(whole, kind)
