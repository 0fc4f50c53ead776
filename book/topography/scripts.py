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


def apparent(target: str, floating: str, smooth: str) -> None:
    """The stacking velocity along the curved datum, by the paper's equation 7."""
    found, datum = cube(floating), sfcrs.load(smooth)
    assert isinstance(datum, sfcrs.Datum)
    dip = np.radians(datum.dip[:, None])
    cosine = np.cos(np.radians(found["angle"][0]) + dip)
    c = found["knip"][0] * cosine**2 - datum.curvature[:, None] * cosine
    c *= 2 * found.time.values.clip(1e-3) / (2000 * np.cos(dip) ** 2)
    like = sfcrs.crsattr(found, name="vnmo", minsnr=10)
    speeds = 2 * np.sign(c) / np.sqrt(np.abs(c) + 1e-12)
    sfcrs.save(replace(like, data=speeds * (like.data != 0)), target)


def depth(picture: str, target: str, true: str, model: str, migrated: str) -> None:
    """The velocity and the image in depth, with the true interfaces."""
    earth, image = section(true), section(migrated)
    figure = sfcrs.crsplot(section(model), image, titles="Tomography,Depth image")
    assert image.level is not None
    steps = (np.diff(earth.data) != 0) & (earth.data[:, :-1] > 0)
    ix, iz = np.nonzero(steps[::10])
    x, z = earth.midpoints.values[10 * ix], earth.time.values[iz] + earth.time.d / 2 + image.level
    [axes for axes in figure.axes if axes.images][1].plot(x, z, "r.", ms=2, scaley=False)
    figure.savefig(picture)
    inner = (np.abs(x - x.mean()) < 900) & (z < image.time.last - 100)
    near = np.abs(image.time.values - z[inner, None]) < 80
    rows = np.rint((x[inner] - image.midpoints.o) / image.midpoints.d).astype(int)
    found = image.time.values[(np.abs(image.data[rows]) * near).argmax(axis=1)]
    off = np.median(np.abs(found - z[inner]))
    report(target, (f"In depth, the reflectors are off by a median of {off:.0f} m", off < 25))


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


run(misfits, apparent, depth, claims)
