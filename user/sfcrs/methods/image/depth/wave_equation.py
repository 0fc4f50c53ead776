"""Depth migration of a zero-offset section by phase shift plus interpolation.

After Gazdag and Sguazzero (1984). Each step takes the wavefield down with the local velocity, as if
it travelled vertically. The effect of dip is found for a few constant velocities, and interpolated.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from sfcrs.common import Array, storage
from sfcrs.common.threads import each
from sfcrs.methods.image.depth import wave_kernels
from sfcrs.model import Section

LADDER = 1.1  # the ratio between those constant velocities
MARGIN = 24  # traces at each end, in which waves that leave the line die out
LONGER = 1.25  # the time axis is padded by this factor
WRAPPED = 0.1  # a complex frequency weakens what wraps around that axis to this share
AUDIBLE = 1e-5  # the share of the energy that may lie above the highest frequency
AT_ONCE = 2**14  # samples of the wavefield, so that they stay in the cache
FEWEST = 16  # frequencies at once, so that Python takes little of the time on a long line
THINNEST = 32  # steps in a slab

# Which of a slab's constant velocities a step needs, and their weights for `wavefield.mix`.
Plan = tuple[Array, Array]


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


class _Slab(NamedTuple):
    """Some steps with their (step, x) vertical `delay` and `fade`, and the `rungs` they need."""

    steps: range
    delay: Array
    fade: Array
    plans: list[Plan]
    rungs: Array


def migrate_section(section: Section, descent: Descent, fhi: float | None, every: int) -> Array:
    """The (midpoint, depth) image at the top of `every` so many steps.

    The wavefield goes down through one slab of steps at a time, so that a long line needs little
    more memory than a short one.
    """
    time, nx, dz, steps = section.time, section.midpoints.n, descent.dz, len(descent.slowness)
    size = fft.next_fast_len(nx + 2 * MARGIN, real=True)
    vertical = dz * float(descent.slowness.sum(axis=0).max())
    nt = fft.next_fast_len(
        int(LONGER * max(time.last, vertical, time.n * time.d) / time.d) + 1, True
    )
    decay, step = -math.log(WRAPPED) / (nt * time.d), 1 / (nt * time.d)
    spectra, power = _spectra(section, decay, nt)
    count = min(int((fhi or highest_frequency(power, step)) / step) + 1, len(spectra))
    outside = np.minimum(np.arange(size) - nx + 1, size - np.arange(size)).clip(0) / MARGIN
    dying = 0.5 * outside**2 * min(dz / abs(section.midpoints.d), 2)
    columns = np.r_[np.arange(nx + (size - nx) // 2).clip(0, nx - 1), [0] * ((size - nx + 1) // 2)]
    least, kx = descent.slowness.min(), 2 * np.pi * fft.fftfreq(size, section.midpoints.d)
    joining = {int(k): np.flatnonzero(descent.starts == k) for k in np.unique(descent.starts)}
    fields = storage.zeros((count, size), np.complex64)

    def down(slab: _Slab, some: slice) -> Array:
        omega = 2 * np.pi * step * np.arange(some.start, some.stop)[:, None]
        wavenumbers = (omega + 1j * decay) * least * LADDER ** slab.rungs[:, None, None]
        dips = np.array([_dip_shift(one, kx, dz) for one in wavenumbers])
        field, parts, scratch = fields[some].copy(), np.empty_like(dips), np.empty((2, size), "c8")
        band, image = (omega.item(0), 2 * np.pi * step), np.empty(slab.fade.shape, np.float32)
        for row, (k, (chosen, weights)) in enumerate(zip(slab.steps, slab.plans, strict=True)):
            if (ix := joining.get(k)) is not None:
                lag = np.exp(1j * omega * (descent.lags[ix] - time.o))
                field[:, ix] += spectra[some, ix] * lag * (2 / nt)
            wave_kernels.go_down(field, band, slab.delay[row], slab.fade[row], scratch, image[row])
            wave_kernels.shift_phases(fft.fft(field, overwrite_x=True), dips, chosen, parts)
            shifted = fft.ifft(parts[: len(chosen)], overwrite_x=True)
            wave_kernels.mix(shifted.view(np.float32), weights, field.view(np.float32))
        fields[some] = field
        return image[-slab.steps.start % every :: every, :nx]

    chunk, thickness = max(AT_ONCE // size, FEWEST), max(storage.CHUNK // size, THINNEST)
    bands = [slice(first, min(first + chunk, count)) for first in range(1, count, chunk)]
    image = storage.zeros((nx, -(-steps // every)))
    for top in range(min(joining), steps, thickness):
        part = range(top, min(top + thickness, steps))
        slowness = np.ascontiguousarray(descent.slowness[top : part.stop, columns], np.float64)
        fade = np.exp(-dying - decay * dz * slowness).astype(np.float32)
        plans, rungs = _plans(np.log(slowness / least) / math.log(LADDER))
        slab = _Slab(part, dz * slowness, fade, plans, rungs)
        found = sum(each(partial(down, slab), bands, "migration"))
        image[:, -(-top // every) : -(-part.stop // every)] = np.transpose(found)
    return image


def _dip_shift(wavenumber: Array, kx: Array, dz: float) -> Array:
    """What a step multiplies a dipping wave by, over and above a vertical one."""
    kz = np.sqrt(wavenumber**2 - kx**2)
    return np.asarray(np.exp(1j * dz * (kz - wavenumber)), np.complex64)


def _spectra(section: Section, decay: float, nt: int) -> tuple[Array, Array]:
    """The (frequency, midpoint) spectra of the traces, gained against `decay`, and their power."""
    time, spectra = section.time, storage.zeros((nt // 2 + 1, len(section.data)), np.complex64)
    taper, gain = ending(time.n), np.exp(decay * time.values).astype(np.float32)
    power = np.zeros(len(spectra))
    for rows in storage.chunks(len(section.data), nt):
        spectra[:, rows] = fft.rfft(section.data[rows] * taper * gain, nt).T
        power += (np.abs(spectra[:, rows]) ** 2).sum(axis=1, dtype=np.float64)
    return spectra, power


def _plans(places: Array) -> tuple[list[Plan], Array]:
    """The plan of each step, and the rungs of the ladder that any needs.

    `places` (step, x) says where the slowness lies on that ladder.
    """
    needs = []
    for row in places:
        near = np.arange(int(row.min()), int(row.max()) + 2)
        weights = np.maximum(1 - np.abs(row - near[:, None]), 0).astype(np.float32)
        used = weights.any(axis=1)
        needs.append((near[used], weights[used].repeat(2, axis=1)))
    rungs = np.unique(np.concatenate([own for own, _ in needs]))
    return [(np.searchsorted(rungs, own), weights) for own, weights in needs], rungs
