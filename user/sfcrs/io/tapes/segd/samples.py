"""The sample formats of SEG-D, by the last two digits of their code. 90xx is little-endian."""

import numpy as np

from sfcrs.common import Array

BYTES = {15: 2.5, 22: 1, 24: 2, 36: 3, 38: 4, 42: 1, 44: 2, 48: 4, 58: 4, 80: 8}  # of a sample
PLAIN = {38: "i4", 58: "f4", 80: "f8"}
# A sign, an exponent and a fraction: the exponent's bits, its base and its bias.
GAINED = {22: (3, 4, 0), 24: (3, 4, 0), 42: (2, 16, 0), 44: (2, 16, 0), 48: (7, 16, 64)}


def size_of(count: int, code: int) -> int:
    """The bytes of so many samples. Those of 20 bits come in fours."""
    return 10 * -(-count // 4) if code % 100 == 15 else count * int(BYTES[code % 100])


def decoded(raw: Array, code: int) -> Array:
    """The (trace, time) values of (trace, byte) samples, before they are descaled."""
    kind, order, count = code % 100, "<" if code >= 9000 else ">", len(raw)
    if kind in PLAIN:
        return raw.view(order + PLAIN[kind])
    if kind == 36:
        wide = np.zeros((count, raw.shape[1] // 3, 4), np.uint8)
        wide[..., :3] = raw.reshape(count, -1, 3)[..., :: 1 if order == ">" else -1]
        return np.asarray(wide.view(">i4")[..., 0] >> 8)
    if kind == 15:  # a word of four exponents, then four fractions in one's complement
        groups = raw.view(">i2").reshape(count, -1, 5).astype(np.int32)
        exponents, fractions = groups[..., :1] >> np.arange(12, -1, -4) & 15, groups[..., 1:]
        return np.asarray((fractions + (fractions < 0)) * 2.0 ** (exponents - 15)).reshape(
            count, -1
        )
    (high, base, bias), words = GAINED[kind], raw.view(f">u{BYTES[kind]}").astype(np.int64)
    low = 8 * int(BYTES[kind]) - 1 - high
    negative, exponents = words >> (high + low), words >> low & (2**high - 1)
    fractions = (np.where(negative, ~words, words) if base == 4 else words) & (2**low - 1)
    return np.asarray((1 - 2 * negative) * fractions / 2**low * float(base) ** (exponents - bias))
