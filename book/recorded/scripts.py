"""The calibration of the trust, and the numbers of this page."""

import logging

import numpy as np
from scipy.ndimage import gaussian_filter

import sfcrs
from common import Array, decibels, listed, report, run, section, sheet

LINES = ("demo", 1), ("demo", 4), ("faulted", 0.7), ("layers", 2), ("marine", 1.5), ("syncline", 2)
EDGES = np.linspace(0, 1, 11)


def _judged(model: str, noise: float) -> tuple[Array, Array]:
    """The trust of the strong samples of the unfaded stack, and which of them are false."""
    synthetic = sfcrs.crsmodel(model=model, noise=noise)
    cube = sfcrs.crs(synthetic.line, fade=False).cube
    stack, truth = cube.section().data, synthetic.zo.data
    products = stack**2, stack * truth, truth**2
    energy, common, true = (gaussian_filter(one, (1.5, 4)) for one in products)
    strong = energy > 0.2**2 * np.percentile(energy, 99)
    false = (common < 0.5 * np.sqrt(energy * true)) | (true < 0.1 * energy)
    return cube["trust"][0][strong], false[strong]


def trust(picture: str, target: str) -> None:
    """How often a strong sample is false, by its trust."""
    logging.disable(logging.WARNING)
    judged = [_judged(*line) for line in LINES]
    trusts, false = map(np.concatenate, zip(*judged, strict=True))
    counts, wrong = (np.histogram(values, EDGES)[0] for values in (trusts, trusts[false > 0]))
    axes = (figure := sheet(5, 3.2)).subplots()
    axes.stairs(100 * wrong / counts, EDGES, fill=True)
    axes.set(xlabel="Trust", ylabel="Strong samples that are false (%)", xlim=(0, 1), ylim=(0, 100))
    figure.savefig(picture)
    pooled = 100 * false[trusts > 0.8].mean()
    each = [100 * wrong[own > 0.8].mean() for own, wrong in judged]
    report(
        target,
        (f"Of the strong samples with a trust above 0.8, {pooled:.1f} % are false", pooled < 2),
        (f"Line by line, those are {listed(each, 1, ' %')}", max(each) < 6),
    )


def claims(target: str, *paths: str) -> None:
    """What the mute and the following gain."""
    unmuted, muted, beds, searched, followed, truth = (section(path).data for path in paths)
    empty = (np.abs(beds) < 1e-3) & (np.arange(beds.shape[1]) < 160)
    left = 100 * muted[empty].std() / unmuted[empty].std()
    gains = [decibels(one[20:-20, 60:], truth[20:-20, 60:]) for one in (searched, followed)]
    report(
        target,
        (
            f"Above 0.64 s, the mute leaves {left:.0f} % of the amplitude between the true events",
            left < 25,
        ),
        (
            f"The search alone and the followed stack reach {listed(gains, 1, ' dB')}",
            gains[1] > gains[0] + 2,
        ),
    )


run(trust, claims)
