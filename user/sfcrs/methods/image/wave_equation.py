"""Depth migration of a zero-offset section by phase shift plus interpolation.

After Gazdag and Sguazzero (1984). Each step takes the wavefield down with the local velocity, as if
it travelled vertically. The effect of dip is found for a few constant velocities, and interpolated.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sfcrs.common import Array
from sfcrs.engine import each
from sfcrs.model import Section

LADDER = 1.1  # the ratio between those constant velocities
MARGIN = 24  # traces at each end, in which waves that leave the line die out
LONGER = 1.25  # the time axis is padded by this factor
WRAPPED = 0.1  # a complex frequency weakens what wraps around that axis to this share
AUDIBLE = 1e-5  # the share of the energy that may lie above the highest frequency
AT_ONCE = 2**13  # samples of the wavefield, so that they stay in the cache


def highest_frequency(power: Array, step: float) -> float:
    """The frequency below which nearly all `power` lies. Its samples are `step` apart."""
    return step * max(int(np.searchsorted(np.cumsum(power), (1 - AUDIBLE) * power.sum())), 2)


def ending(nt: int) -> Array:
    """A taper for the last samples of a trace, whose abrupt end would migrate as an event."""
    return np.sin(np.pi / 2 * np.minimum(np.arange(nt, 0, -1) / 12, 1), dtype=np.float32) ** 2


@dataclass(frozen=True, eq=False)
class Descent:
    """The way down. `slowness` is 2 / v in each step `dz`, as (step, midpoint).

    The section joins the wavefield at the step `starts` of each midpoint, after the time `lags`.
    """

    slowness: Array
    dz: float
    starts: Array
    lags: Array


def migrate_section(section: Section, descent: Descent, fhi: float | None, every: int) -> Array:
    """The (midpoint, depth) image at the top of `every` so many steps."""
    time, nx, dz = section.time, section.midpoints.n, descent.dz
    size = fft.next_fast_len(nx + 2 * MARGIN, real=True)
    vertical = dz * float(descent.slowness.sum(axis=0).max())
    nt = fft.next_fast_len(
        int(LONGER * max(time.last, vertical, time.n * time.d) / time.d) + 1, True
    )
    decay = -math.log(WRAPPED) / (nt * time.d)
    spectra = fft.rfft(
        section.data * ending(time.n) * np.exp(decay * time.values).astype(np.float32), nt
    ).T
    step = 1 / (nt * time.d)
    top = fhi or highest_frequency((np.abs(spectra) ** 2).sum(axis=1, dtype=np.float64), step)
    count = min(int(top / step) + 1, len(spectra))
    after = (size - nx) // 2
    slowness = np.pad(descent.slowness, ((0, 0), (0, after)), "edge")
    slowness = np.c_[slowness, np.repeat(slowness[:, :1], size - nx - after, 1)].astype(np.float32)
    outside = np.minimum(np.arange(size) - nx + 1, size - np.arange(size)).clip(0) / MARGIN
    fade = np.exp(-0.5 * outside**2 * min(dz / abs(section.midpoints.d), 2) - decay * dz * slowness)
    fade = fade.astype(np.float32)
    rungs = np.log(slowness / slowness.min()) / math.log(LADDER)
    plans = [_plan(row) for row in rungs]
    joining = {int(k): np.flatnonzero(descent.starts == k) for k in np.unique(descent.starts)}
    kx = 2 * np.pi * fft.fftfreq(size, section.midpoints.d)

    def work(some: slice) -> Array:
        omega = 2 * np.pi * step * np.arange(some.start, some.stop)[:, None]
        data = spectra[some] * np.exp(1j * omega * (descent.lags - time.o)) * (2 / nt)
        turns, dips = (omega * dz).astype(np.float32), dict[int, Array]()
        field, screen = np.zeros((2, len(omega), size), np.complex64)
        image = np.zeros((len(slowness), nx), np.float32)
        for k in range(min(joining), len(slowness)):
            if k in joining:
                field[:, joining[k]] += data[:, joining[k]]
            image[k] = field.real.sum(axis=0)[:nx]
            phase = turns * slowness[k]
            screen.real, screen.imag = np.cos(phase) * fade[k], np.sin(phase) * fade[k]
            waves = fft.fft(field * screen, overwrite_x=True)
            field[:] = 0
            for rung, weight in plans[k]:
                if rung not in dips:
                    wavenumber = (omega + 1j * decay) * slowness.min() * LADDER**rung
                    down = np.sqrt(wavenumber**2 - kx**2)
                    dips[rung] = np.exp(1j * dz * (down - wavenumber)).astype(np.complex64)
                part = fft.ifft(waves * dips[rung], overwrite_x=True)
                field += np.multiply(part, weight, out=part)
        return image[::every]

    chunk = max(AT_ONCE // size, 4)
    bands = [slice(first, min(first + chunk, count)) for first in range(1, count, chunk)]
    return np.asarray(sum(each(work, bands, "migration"))).T


def _plan(rungs: Array) -> list[tuple[int, Array]]:
    """The constant velocities that a step needs, each with its weight along the line."""
    weights = (
        (rung, np.maximum(1 - np.abs(rungs - rung), 0).astype(np.complex64))
        for rung in range(int(rungs.min()), int(rungs.max()) + 2)
    )
    return [(rung, weight) for rung, weight in weights if weight.any()]
