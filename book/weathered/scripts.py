"""The measurement of this page."""

import numpy as np

from common import listed, report, run, section


def claims(target: str, *paths: str) -> None:
    """How flat the flat bed comes out."""
    relief = []
    for found in map(section, paths):
        bed = np.fft.irfft(np.fft.rfft(found.data[40:-40, 100:150]), 8 * 50).argmax(axis=1)
        relief.append(1e3 * found.time.d * bed.std() / 8)
    words = f"The flat bed has a false relief of {listed(relief, 1, ' ms')} rms, before and after"
    report(target, (words, relief[1] < min(1, relief[0] / 5)))


run(claims)
