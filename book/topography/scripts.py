"""The errors of the stacks, and the claims."""

from dataclasses import replace

import numpy as np

import sfcrs
from common import cube, decibels, error, peaks, report, run, section


def misfits(one: str, other: str, true: str, *results: str) -> None:
    """Each stack less the true section."""
    truth = section(true)
    for target, path in zip((one, other), results, strict=True):
        sfcrs.save(replace(truth, data=section(path).data - truth.data), target)


def claims(target: str, true: str, *results: str) -> None:
    """Vertical statics spoil the attributes and the stack, and the cascade does not."""
    truth, found = cube(true), list(map(cube, results))
    angle, knip = ([error(one, truth, name, 90) for one in found] for name in ("angle", "knip"))
    inner = np.s_[30:-30, 90:]
    clean = [decibels(one.section().data[inner], truth.section().data[inner]) for one in found]
    on = peaks(truth)
    plain, gained = (
        np.abs(sfcrs.crsattr(found[0], name=name).data[on]) for name in ("stack", "gained")
    )
    scatter = [100 * one.std() / one.mean() for one in (plain, gained)]
    report(
        target,
        (
            "angle error (p90), cascade and statics: {:.2f}, {:.2f} degrees".format(*angle),
            angle[0] < angle[1],
        ),
        ("K_NIP error: {:.1f}, {:.1f} %".format(*knip), knip[0] < knip[1] / 2),
        ("stack against the true section: {:.1f}, {:.1f} dB".format(*clean), clean[0] > clean[1]),
        (
            "scatter of amplitudes, before and after the gain: {:.0f}, {:.0f} %".format(*scatter),
            scatter[1] < scatter[0] / 2,
        ),
    )


run(misfits, claims)
