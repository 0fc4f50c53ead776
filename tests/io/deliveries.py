"""SEG-2 and SPS files, written byte by byte from their standards."""

import struct

import numpy as np

TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}


def _strings(values, order):
    texts = [f"{key} {value}\0".encode() for key, value in values.items()]
    block = b"".join(struct.pack(order + "H", len(one) + 2) + one for one in texts) + bytes(2)
    return block + bytes(-len(block) % 4)


def _packed(trace, order):
    """20-bit samples: four exponents in one word, then four one's complement integers."""
    words = []
    for four in trace.astype(int).reshape(-1, 4):
        powers = [max(int(abs(value)).bit_length() - 15, 0) for value in four]
        words.append(sum(power << 4 * k for k, power in enumerate(powers)))
        words += [(v // 2**p - (v < 0)) & 0xFFFF for v, p in zip(four, powers, strict=True)]
    return np.array(words, order + "u2").tobytes()


def seg2(samples, code=4, order="<", shared=None, **strings):
    """A string's value may be a list, with one item for each trace."""
    count, traces = len(samples), []
    for k, trace in enumerate(samples):
        own = {"CHANNEL_NUMBER": k + 1, "SAMPLE_INTERVAL": 0.0005} | strings
        text = _strings({key: v[k] if isinstance(v, list) else v for key, v in own.items()}, order)
        data = _packed(trace, order) if code == 3 else trace.astype(order + TYPES[code]).tobytes()
        head = struct.pack(order + "HHIIB", 0x4422, 32 + len(text), len(data), len(trace), code)
        traces.append(head.ljust(32, b"\0") + text + data)
    lead = struct.pack(order + "HHHHB2sB2s", 0x3A55, 1, 4 * count, count, 1, b"", 1, b"\n")
    text = _strings(
        {"ACQUISITION_DATE": "01/JAN/2020", "ACQUISITION_TIME": "1:02:03"} | (shared or {}), order
    )
    starts = 32 + 4 * count + len(text) + np.cumsum([0] + [len(one) for one in traces[:-1]])
    return lead.ljust(32, b"\0") + starts.astype(order + "u4").tobytes() + text + b"".join(traces)


def place(station):
    """Easting, northing and elevation."""
    return 500000 + 20.0 * station, 6000000 + 15.0 * station, 100 + 0.1 * station


def sps(revision, shots=4, channels=6):
    """Shot k is record 11 + k at station 110 + k. Its channels begin at station 112 + k."""

    def point(kind, station):
        x, y, z = place(station)
        depth = 7.5 * (kind == "S")
        start = (
            f"{kind}{'L7':<16}{station:8}1G1{-12:4}{depth:4.1f}{90:4}{4:2}{0:4.1f}"
            if revision == 0
            else f"{kind}{7:10.2f}{station:10.2f}  1G1{-12:4}{depth:4.1f}{90:4}{4:2}{0:6.1f}"
        )
        return f"{start}{x:9.1f}{y:10.1f}{z:6.1f}{1:3}120000"

    def relation(k):
        first, last = 112 + k, 111 + k + channels
        if revision == 0:
            return (
                f"X{'T1':<6}{11 + k:4}11{'L7':<16}{110 + k:8}1{1:4}{channels:4}1"
                f"{'L7':<16}{first:8}{last:8}1"
            )
        return (
            f"X{'T1':<6}{11 + k:8}11{7:10.2f}{110 + k:10.2f}1{1:5}{channels:5}1"
            f"{7:10.2f}{first:10.2f}{last:10.2f}1"
        )

    heading = [f"{'H20 Description of grid units':<32}METRES;"]
    return {
        "line.s": "\n".join(heading + [point("S", 110 + k) for k in range(shots)]),
        "line.r": "\n".join(heading + [point("R", 112 + k) for k in range(shots + channels)]),
        "line.x": "\n".join(heading + [relation(k) for k in range(shots)]),
    }


def bcd(value, digits):
    return bytes.fromhex(f"{value:0{digits}d}")


def block(size, **parts):
    """Zeros, with some bytes at the places that `b12=` and the like count from 1."""
    raw = bytearray(size)
    for name, part in parts.items():
        raw[int(name[1:]) - 1 : int(name[1:]) - 1 + len(part)] = part
    return bytes(raw)


def segd(traces, number=11, code=8058, revision=2, sets=None, power=0, points=None, stated=True):
    """A record at 2 ms, shot at point 99 + `number` of line 7.

    `sets` has the type and the count of each channel set. `traces` may be their bytes.
    """

    def big(value, size):
        return int(value).to_bytes(size, "big", signed=True)

    def encoded(trace):
        order = "little" if code > 9000 else "big"
        if code % 100 in (36, 38):
            size = 3 if code % 100 == 36 else 4
            return b"".join(int(v).to_bytes(size, order, signed=True) for v in trace)
        return trace.astype("<>"[code < 9000] + ("f8" if code % 100 == 80 else "f4")).tobytes()

    ns = 4 if isinstance(traces[0], bytes) else len(traces[0])
    sets, modern = sets or [(1, len(traces))], revision == 3
    short = bcd(number, 4) if number < 10**4 else b"\xff\xff"
    source = {"b4": big(7, 3), "b9": big(99 + number, 3)}
    out = block(
        32,
        b1=short + bcd(code, 4),
        b11=bytes([0x24, 0x30 if modern else 0x20, 0x59, 0x13, 0x04, 0x15]),
        b23=b"\x20",
        b28=b"\1" + bcd(len(sets), 2) + b"\0\1\xff",
    )
    external = {"b28": big(2, 3)} if modern else {"b8": big(2, 2)}
    out += block(32, b1=big(number, 3), b11=bytes([revision]), **external)
    out += (
        block(32, b32=b"\3") + block(32, b32=b"\x15", **source) if modern else block(32, **source)
    )
    for k, (kind, count) in enumerate(sets, 1):
        if modern:
            factor = struct.pack(">f", 2**power)
            out += block(
                96,
                b1=b"\1",
                b4=bytes([16 * kind]),
                b13=big(ns, 4) + factor + big(count, 3) + big(2000, 3),
            )
        else:
            size = round(1024 * abs(power))
            factor = bytes([size % 256, size // 256 + 128 * (power < 0)])
            out += block(
                32,
                b1=b"\1" + bcd(k, 2),
                b5=big(ns - (stated is not None), 2) + factor + bcd(count, 4) + bytes([16 * kind]),
            )
    out += b"\x55" * 96
    channels = [(k, c) for k, (_, count) in enumerate(sets, 1) for c in range(1, count + 1)]
    for row, ((k, channel), trace) in enumerate(zip(channels, traces, strict=True)):
        out += block(
            20, b1=short + b"\1" + bcd(k, 2) + bcd(channel, 4), b10=bytes([2 * bool(stated)])
        )
        if stated:
            at = 101 + number + row if points is None else points[row]
            length = {"b25": big(ns, 4)} if modern else {"b8": big(ns, 3)}
            out += block(64, b1=big(7, 3) + big(at, 3), **length)
        out += trace if isinstance(trace, bytes) else encoded(trace)
    return out
