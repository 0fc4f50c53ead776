"""The statics and the ringing that are added to the line, and the measurements."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

import sfcrs
from common import decibels, line_in, listed, report, run, section

RMS = 0.006  # of a station's static, in seconds
ECHO, DELAY = -0.5, 0.06  # of the reverberation in the weathered layer


def planted(target: str, path: str) -> None:
    """A table of random statics, with no waves as long as the spread."""
    line, random, rows = line_in(path), np.random.default_rng(0), []
    for kind, places in enumerate((line.x - line.h, line.x + line.h)):
        x = np.unique(places.round(3))
        white, near = random.normal(0, RMS, len(x)), np.exp(-(((x[:, None] - x) / 120) ** 2))
        rows.append(np.c_[kind + 0 * x, x, white - near @ white / near.sum(axis=1)])
    np.savetxt(target, np.vstack(rows), "%.8g", header="receiver position shift")


def ringing(target: str, path: str) -> None:
    """The line with a reverberation."""
    line = line_in(path)
    loop = np.r_[1, np.zeros(round(DELAY / line.time.d) - 1), -ECHO]
    sfcrs.save(replace(line, traces=lfilter([1], loop, line.traces)), target)


def claims(target: str, given: str, table: str, *stacks: str) -> None:
    """The statics come back, and each step brings the stack nearer to that of the sound line."""
    true, found = 1000 * np.loadtxt(given)[:, 2], np.loadtxt(table, delimiter=",", skiprows=1)[:, 2]
    *results, best = (section(path).data[20:-20, 90:] for path in stacks)
    clean = [decibels(one, best) for one in results]
    report(
        target,
        (
            f"Of the added {true.std():.1f} ms rms at each station, "
            f"{(true + found).std():.1f} ms are left",
            (true + found).std() < 0.3 * true.std(),
        ),
        (
            "Against the stack of the original line, the raw, the deconvolved and the fully "
            f"corrected one reach {listed(clean, 1, ' dB')}",
            clean[0] < clean[1] < clean[2] - 6,
        ),
    )


run(planted, ringing, claims)
