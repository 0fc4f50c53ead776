"""Small surveys whose geometry is known, as header words that a test can spoil."""

import numpy as np

from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.tape import Tape
from sfcrs.model import Axis

SHOT, CHANNEL = np.divmod(np.arange(720), 24)
TIME = Axis(8, 0.1, 0.0, "Time", "s")
COORDINATES = ("sx", "sy", "gx", "gy", "cdpx", "cdpy")
# Positions of sources and receivers along the line, the station interval, and the line on the map.
SURVEYS = {
    "end-on": (25.0 * SHOT, 25.0 * (SHOT + CHANNEL + 2), 25, lambda s: (s, 0 * s)),
    "split": (
        50.0 * SHOT,
        50.0 * SHOT + 25 * (CHANNEL - 12 + (CHANNEL > 11)),
        25,
        lambda s: (5e5 + 0.8 * s, 6e6 - 0.6 * s),
    ),
    "towed": (
        -12.5 * SHOT,
        12.5 * (CHANNEL - SHOT + 8),
        12.5,
        lambda s: (4e5 + 0 * s, 7e6 + s),
    ),
    "fixed": (96.0 + 2 * SHOT, 101.0 + 2 * CHANNEL, 2, lambda s: (s, 0 * s)),
    "bent": (
        50.0 * SHOT,
        50.0 * SHOT + 25 * (CHANNEL + 1),
        25,
        lambda s: (3e5 + 5000 * np.sin(s / 5000), 2e6 + 5000 * np.cos(s / 5000)),
    ),
}


def words_of(survey):
    """Header words that all agree. Coordinates are in hundredths, and elevations in tenths."""
    s, g, interval, on_map = SURVEYS[survey]
    sources, receivers = 100 * np.array(on_map(s)), 100 * np.array(on_map(g))
    words = dict(zip(COORDINATES, [*sources, *receivers, *(sources + receivers) / 2], strict=True))
    words |= {"offset": g - s, "cdp": 101 + np.rint((s + g - (s + g).min()) / interval)}
    for key, at in (("selev", s), ("gelev", g)):
        words[key] = 10 * (300 + 0.6 * interval * np.sin(at / (4 * interval)))
    words |= {"fldr": SHOT + 1, "tracf": CHANNEL + 1, "trid": 1, "scalco": -100, "scalel": -10}
    return {key: np.broadcast_to(words.get(key, 0), len(s)).astype(float) for key in COLUMN}


def tape_of(words, traces=None, time=TIME):
    table = np.rint(np.column_stack([words[key] for key in COLUMN])).astype(np.int32)
    traces = np.ones((len(table), time.n)) if traces is None else traces
    return Tape(traces.astype(np.float32), time, table)


def spoilt(words, rows=slice(None), **values):
    """A copy with these values at `rows`. A function gives the new value from the old."""
    words = {key: one.copy() for key, one in words.items()}
    for key, value in values.items():
        words[key][rows] = value(words[key][rows]) if callable(value) else value
    return words


def without(words, *keys):
    return spoilt(words, **dict.fromkeys(keys, 0))
