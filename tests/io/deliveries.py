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
