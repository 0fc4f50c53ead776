"""The measurements."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import sfcrs
from common import Array, best_mix, decibels, listed, report, run
from sfcrs import Volume
from sfcrs.synthetic.areal import MIDDLE
from sfcrs.synthetic.beds import OVERBURDEN, Bed, dome_fault_and_channel, reflection

CHANNEL, FAULT = 0.6, 0.9  # the times of the slices


def volume(path: str) -> Volume:
    """The volume in a file."""
    item = sfcrs.load(path)
    assert isinstance(item, Volume)
    return item


def steps(volumes: Sequence[Volume], beds: Sequence[Bed]) -> Array:
    """(volume, edge): the jump between neighbouring bins, wherever a bed ends or gets weaker."""
    bins, time, found = volumes[0].bins, volumes[0].time, []
    centres = np.stack(np.meshgrid(bins.x.values, bins.y.values), axis=-1).reshape(-1, 2)
    places, data = bins.on_map(centres) - MIDDLE, np.array([one.data for one in volumes])
    for bed in beds:
        t0, size = np.reshape(reflection(OVERBURDEN, bed, places, places), (2, *bins.shape))
        sample = np.rint(t0 / time.d).astype(int).clip(0, time.n - 1)
        for down, right in (0, 1), (0, -1), (1, 0), (-1, 0):
            beside = np.roll(size, (-down, -right), (0, 1))
            y, x = np.add(np.nonzero((np.abs(size) > np.abs(beside))[1:-1, 1:-1]), 1)
            found.append(data[:, y, x, sample[y, x]] - data[:, y + down, x + right, sample[y, x]])
    return np.concatenate(found, axis=1)


def sharpness(volumes: Sequence[Volume], beds: Sequence[Bed]) -> Array:
    """The per cent of the first volume's jumps that the others keep. Noise averages out of it."""
    true, *others = steps(volumes, beds)
    return np.array([100 * (one @ true) / (true @ true) for one in others])


def claims(target: str, *paths: str) -> None:
    """The errors of both stacks, and how sharp they leave the channel and the fault."""
    true, *stacks = volumes = [volume(path) for path in paths]
    assert all(np.allclose(one.bins.origin, true.bins.origin, 0, 0.1) for one in stacks)
    top, *cuts = (round(t / true.time.d) for t in (0.3, CHANNEL, FAULT))
    parts = np.s_[top:], *(np.s_[cut : cut + 1] for cut in cuts)
    whole, channel, fault = (
        [decibels(one.data[..., part], true.data[..., part]) for one in stacks] for part in parts
    )

    def score(data: Array) -> float:
        return decibels(data[..., top:], true.data[..., top:])

    mixed = replace(stacks[0], data=best_mix(stacks[0].data, score))
    beds = dome_fault_and_channel()
    blurred = sharpness([true, mixed], beds[3:])[0]
    banks, throw = sharpness(volumes, beds[2:3]), sharpness(volumes, beds[3:])
    report(
        target,
        (
            f"Below 0.3 s, the CMP and the CRS volume stand {listed(whole, 1, ' dB')} above "
            "their errors",
            whole[1] > whole[0] + 3,
        ),
        (
            f"With its best trace mix the CMP volume reaches {score(mixed.data):.1f} dB, and keeps "
            f"{blurred:.0f} % of the fault's jump",
            whole[1] > score(mixed.data),
        ),
        (
            f"On the channel's slice the figures are {listed(channel, 1, ' dB')}",
            channel[1] > channel[0],
        ),
        (f"On the fault's slice they are {listed(fault, 1, ' dB')}", fault[1] > fault[0]),
        (
            f"From one bin to the next, they keep {listed(banks, 0, ' %')} of the true jump at the "
            f"channel's banks, and {listed(throw, 0, ' %')} of that at the fault",
            banks[0] > banks[1] > 50 and throw[0] > throw[1] > 50,
        ),
    )


if __name__ == "__main__":
    run(claims)
