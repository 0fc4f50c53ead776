"""Measures the velocity and the images against the truth."""

import numpy as np

from common import decibels, listed, report, run, section

INNER = np.s_[30:-30, 80:-50]


def claims(target: str, *paths: str) -> None:
    """The claims of the page."""
    found, velocity, true, *images = (section(path).data[INNER] for path in paths)
    off = 100 * np.percentile(np.abs(found / velocity - 1), 90)
    after, before, narrow = (
        decibels(one * np.sum(true**2) / np.sum(one * true), true) for one in images
    )
    report(
        target,
        (f"Nine tenths of the rms velocities are within {off:.1f} % of the truth", off < 5),
        (
            f"The three images have {listed((after, before, narrow), 1, ' dB')}",
            after > narrow > before,
        ),
    )


if __name__ == "__main__":
    run(claims)
