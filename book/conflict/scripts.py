"""The angle spectrum, the difference of two angles, and the claims."""

from dataclasses import replace

import numpy as np

import sfcrs
from common import cube, decibels, listed, point_at, report, run, section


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


def cmp_stacks(target: str, *scans: str) -> None:
    """CMP stacks with no bound, and with a bound under each rule of picking."""
    titles = "No bound,Bound: the highest value in the range,Bound: the highest peak inside it"
    figure = sfcrs.crsplot(*map(section, scans), titles=titles, min1=0.4)
    point_at(figure, "Multiple", (1.2, 1.8, 2.4))
    figure.savefig(target)


def primaries(target: str, true: str) -> None:
    """The true section without the events that have the velocity of water, below the sea floor."""
    truth = cube(true)
    speeds = [sfcrs.crsattr(truth, name="vnmo", event=k).data for k in range(truth.events)]
    kept = (np.array(speeds) > 1560) | (truth.time.values < 0.8)
    sfcrs.save(replace(truth.section(), data=(truth["stack"] * kept).sum(axis=0)), target)


def hidden(target: str, *paths: str) -> None:
    """It takes both the bound and several events to recover what the multiple hides."""
    truth, *stacks = (section(path).data[64:193, 275:338] for path in paths)
    found = [decibels(stack, truth) for stack in stacks]
    words = "Around the first multiple, the stacks with neither, with three events, with the bound "
    words += f"and with both reach {listed(found, 1, ' dB')}"
    report(target, (words, found[3] > max(found[:3])))


def claims(target: str, true: str, *results: str) -> None:
    """Several events restore the weaker branch and its image, and a horizon weakens multiples."""
    truth, (one, three, *images, free, clipped, bound) = cube(true), map(section, results)
    crossing = np.s_[116:125, 270:295]
    branches = [
        np.sum(truth["stack"] * (sign * truth["angle"] > 0), 0)[crossing].ravel()
        for sign in (1, -1)
    ]
    kept = [
        np.linalg.lstsq(np.transpose(branches), s.data[crossing].ravel())[0].min()
        for s in (one, three)
    ]
    x = truth.midpoints.values
    flank = [image.data[:, 215:315].max(axis=1) for image in images]
    usual = np.median(flank[1][(x > 1600) & (x < 2200)])
    upper, lower = (
        [peak[(x >= low) & (x <= high)].min() / usual for peak in flank]
        for low, high in ((1875, 2175), (1625, 1675))
    )
    left = [
        np.abs(one.data[:, 450]).mean() / np.abs(free.data[:, 450]).mean()
        for one in (clipped, bound)
    ]
    report(
        target,
        (
            f"With one and with three events, the weaker branch keeps {listed(kept, 2)} of its "
            "amplitude at the crossing",
            kept[0] < 0.6 < 0.85 < kept[1],
        ),
        (
            "The crossing migrates to the flank between 1875 and 2175 m. There the weakest "
            f"amplitude is {listed(upper[:2], 2)} of the flank's median",
            upper[0] < 0.6 < upper[1],
        ),
        (
            f"Near 1650 m it is {listed(lower[:2], 2)}. It is {lower[2]:.2f} with the "
            f"true attributes, and {lower[3]:.2f} in the summed image",
            max(lower[:2]) < min(lower[2:]),
        ),
        (
            f"Under the bound the multiple at 1.8 s keeps {left[0]:.2f} of its amplitude if the "
            f"highest value is picked, and {left[1]:.2f} if the highest peak is",
            left[1] < 0.25 < left[0],
        ),
    )


run(spectrum, difference, cmp_stacks, primaries, hidden, claims)
