"""The angle spectrum, the difference of two angles, and the claims."""

from dataclasses import replace

import numpy as np

import sfcrs
from common import cube, report, run, section


def spectrum(target: str, path: str) -> None:
    """The angle spectrum of the sample that has the clearest three events, well apart."""
    dips = cube(path)
    apart = np.diff(np.sort(dips["angle"], axis=0), axis=0).min(axis=0) > 15
    ix, it = np.unravel_index((dips["coh"][2] * apart).argmax(), apart.shape)
    found = sfcrs.crsspectrum(dips, at=float(dips.midpoints.values[ix]))
    sfcrs.crsplot(found, time=float(dips.time.values[it])).savefig(target)


def difference(target: str, *angles: str) -> None:
    """The second angle less the first."""
    first, second = map(section, angles)
    data = np.where(first.data == first.null, first.data, second.data - first.data)
    sfcrs.save(replace(first, data=data), target)


def claims(target: str, true: str, *results: str) -> None:
    """Several events restore the weaker branch and its image, and a horizon weakens multiples."""
    truth, (one, three, *images, free, bound) = cube(true), map(section, results)
    crossing = np.s_[116:125, 270:295]
    branches = [
        np.sum(truth["stack"] * (sign * truth["angle"] > 0), 0)[crossing].ravel()
        for sign in (1, -1)
    ]
    kept = [
        np.linalg.lstsq(np.transpose(branches), s.data[crossing].ravel())[0].min()
        for s in (one, three)
    ]
    flank = [image.data[150:175, 215:275].max(axis=1) for image in images]
    gaps = [peak.min() / np.median(flank[1]) for peak in flank]
    multiple = np.abs(bound.data[:, 450]).mean() / np.abs(free.data[:, 450]).mean()
    report(
        target,
        (
            "weaker branch at the crossing, with one and three events: {:.2f}, {:.2f}".format(
                *kept
            ),
            kept[0] < 0.6 < 0.85 < kept[1],
        ),
        ("its weakest migrated amplitude: {:.2f}, {:.2f}".format(*gaps), gaps[0] < 0.6 < gaps[1]),
        (f"amplitude of the second multiple below the horizon: {multiple:.2f}", multiple < 0.25),
    )


run(spectrum, difference, claims)
