"""The earth with its lens, Dix's model, and the measurements."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

import sfcrs
from common import Array, cube, line_in, listed, report, run, section

LENS = 3000.0, 700.0  # its middle


def smooth(x: Array, z: Array) -> Array:
    """A gradient, with a lens that is 12 % slower."""
    lens = np.exp(-(((x - LENS[0]) / 600) ** 2) - ((z - LENS[1]) / 250) ** 2)
    return np.asarray((1800 + 0.6 * z) * (1 - 0.12 * lens))


def earth(target: str) -> None:
    """That velocity, with flat beds that differ by a few per cent."""
    across, down = sfcrs.Axis(601, 10, 0, "Midpoint", "m"), sfcrs.Axis(221, 10, 0, "Depth", "m")
    z = down.values
    beds = 1 + 0.02 * np.tanh(4 * np.sin(2 * np.pi * z / 330 + 0.3 * np.sin(z / 90)))
    values = smooth(across.values[:, None], z) * beds
    sfcrs.save(sfcrs.Section(values, down, across, "velocity"), target)


def others(dix: str, true: str, path: str, tomography: str) -> None:
    """Dix's model from the same cube, smoothed over about two knots, and the true one."""
    found, axes = cube(path), section(tomography)
    t, dt, z = found.time.values, found.time.d, axes.time.values
    weights = found["coh"][0] ** 2 * (t > 0.1) + 1e-9
    size = 180 / found.midpoints.d, 0.08 / dt
    speeds = sfcrs.crsattr(found, name="vnmo").data.clip(found.v0)
    rms = gaussian_filter(speeds * weights, size) / gaussian_filter(weights, size)
    interval = np.sqrt(np.gradient(t * rms**2, dt, axis=1).clip(found.v0**2 / 4))
    values = [np.interp(z, np.cumsum(one) * dt / 2, one) for one in interval]
    sfcrs.save(replace(axes, data=np.array(values)), dix)
    sfcrs.save(replace(axes, data=smooth(axes.midpoints.values[:, None], z)), true)


def claims(target: str, *paths: str) -> None:
    """Errors of the velocities and of the depths, and the flatness of the gathers."""
    (true, *models), images = map(section, paths[:3]), [section(p).data for p in paths[3:6]]
    inner, ix, iz = np.s_[40:-40, 20:170], round((LENS[0] - 900) / 15), round(LENS[1] / 10)
    errors = [100 * np.sqrt(np.mean((one.data / true.data - 1)[inner] ** 2)) for one in models]
    lens = [100 * (1 - one.data[ix, iz] / one.data[30, iz]) for one in (true, *models)]
    bed = 120 + int(np.abs(images[0][30, 120:145]).argmax())
    signed = [one[40:-40, bed - 8 : bed + 9] * np.sign(images[0][30, bed]) for one in images]
    relief = [10 * np.ptp(one.argmax(axis=1)) for one in signed]
    flat = []
    for path in paths[6:]:
        gathers = line_in(path).traces.reshape(len(true.data), -1, true.time.n)[100:180, :, 110:170]
        flat.append(np.sum(gathers.mean(axis=1) ** 2) / np.sum((gathers**2).mean(axis=1)))
    report(
        target,
        (
            f"Tomography and Dix's formula have errors of {listed(errors, 1, ' %')} rms",
            errors[0] < 1.5 and errors[0] < errors[1] / 2,
        ),
        (
            f"The lens is {lens[0]:.0f} % slow. They make it {listed(lens[1:], 0, ' %')} slow",
            abs(lens[1] / lens[0] - 1) < 0.4,
        ),
        (
            f"In the three images, the flat bed near {10 * bed} m has a relief of "
            f"{listed(relief, 0, ' m')}",
            relief[1] < relief[2] / 2,
        ),
        (
            f"Under the lens, the three models' gathers have a semblance of {listed(flat, 2)}",
            flat[1] > 0.95 * flat[0] > flat[2],
        ),
    )


run(earth, others, claims)
