"""The errors of the stacks, and the claims."""

from dataclasses import replace

import numpy as np

import sfcrs
from common import cube, decibels, error, listed, peaks, report, run, section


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
            "With true elevations and with statics alone, the error of the angle is "
            f"{listed(angle[:2], 2, '°')}, and that of K_NIP {listed(knip[:2], 1, ' %')} "
            "(90th percentiles)",
            angle[0] < angle[1] and knip[0] < knip[1] / 2,
        ),
        (
            f"Against the true section, the two stacks reach {listed(clean[:2], 1, ' dB')}",
            clean[0] > clean[1],
        ),
        (
            f"With the suite's `spread=y` as well, the first reaches {clean[2]:.1f} dB",
            clean[2] > clean[0],
        ),
        (
            "Before and after the gain, the amplitudes of equally strong reflectors scatter by "
            f"{listed(scatter, 0, ' %')}",
            scatter[1] < scatter[0] / 2,
        ),
    )


run(misfits, claims)
