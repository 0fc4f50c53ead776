"""The rectangular lattice on which the midpoints of a survey lie.

Evenly spaced rows of points are a plane wave: a vector that is normal to the rows, and whose
length is 1 over their spacing. So they show as a peak in the spectrum of the points.
"""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.common.arrays import drawn

SHARP = 0.35  # the strength of rows whose points scatter by a quarter of their spacing
PATCHES = (3000, 50_000)  # traces in which rows are looked for: for a low fold, then a high one
SAMPLE = 20_000


class Lattice(NamedTuple):
    """The unit vector of one axis, and the steps along it and to its left. 0 is not known.

    If the bins are numbered, `node` is the centre of one, and `centres` has that of each point's.
    """

    direction: Array
    steps: tuple[float, float]
    node: Array | None = None
    centres: Array | None = None


def left_of(direction: Array) -> Array:
    """The vector, turned anticlockwise by a right angle."""
    return np.array([-direction[1], direction[0]])


def numbered_lattice(points: Array, numbers: Array) -> Lattice | None:
    """The lattice of (trace, 2) crossline and inline numbers, if they count the points evenly."""
    if not np.ptp(numbers, axis=0).all():
        return None
    rows = drawn(len(points), SAMPLE)
    rows = rows[numbers[rows].any(axis=1)]  # zeros may be unset
    if len(rows) < 3 or not np.ptp(numbers[rows], axis=0).all():
        return None
    counts = numbers - numbers[rows[0]]
    every = np.c_[counts / np.gcd.reduce(counts[rows], axis=0), np.ones(len(points))]
    some, terms = points[rows], every[rows]
    near = np.ones(len(rows), bool)
    for _ in range(3):
        fit, _, rank, _ = np.linalg.lstsq(terms[near], some[near], rcond=None)
        misfit = np.hypot(*(some - terms @ fit).T)
        near = misfit <= 4 * np.median(misfit) + 1e-6 * np.ptp(points)
    steps = np.hypot(*fit[:2].T)
    if rank < 3 or abs(fit[0] @ fit[1]) >= 0.02 * steps.prod():
        return None
    axes = fit[:2] / steps[:, None]
    inside = (np.abs((points - every @ fit) @ axes.T) < 0.75 * steps).all(axis=1)
    if inside[rows].mean() < 0.9:
        return None
    if np.ptp(terms[:, 1]) * steps[1] > np.ptp(terms[:, 0]) * steps[0]:  # the longer is the surer
        axes[0] = left_of(axes[1]) * np.sign(left_of(axes[1]) @ axes[0])
    node = np.r_[np.rint(terms[near, :2].mean(axis=0)), 1] @ fit
    centres = np.where(inside[:, None], every @ fit, points)
    return Lattice(axes[0], (float(steps[0]), float(steps[1])), node, centres)


def natural_lattice(points: Array) -> Lattice | None:
    """The lattice of the points themselves, if they lie in rows along one axis or both."""
    some = points[drawn(len(points), SAMPLE)]
    centred = points - some[np.hypot(*(some - np.median(some, axis=0)).T).argmin()]
    centred = centred[np.argsort(np.hypot(*centred.T), kind="stable")]
    found = None
    for count in PATCHES[: 1 + (len(points) > PATCHES[0])]:
        patch = centred[:count]
        if (first := _lowest_wave(patch, 512)) is None:
            continue
        first = _followed(first, centred, count)
        along = first / np.hypot(*first)
        found = Lattice(along, (1 / float(np.hypot(*first)), 0.0))
        across = left_of(along)
        if (second := _lowest_wave(patch @ across[:, None], 4096)) is None:
            continue
        second = _followed(abs(second[0]) * across, centred, count)
        if np.ptp(some @ along) > np.ptp(some @ across):  # long rows show their direction best
            along = -left_of(second) / np.hypot(*second)
        return Lattice(along, (found.steps[0], 1 / float(np.hypot(*second))))
    return found


def phase_of(cycles: Array) -> tuple[float, float]:
    """How closely the values gather at one fraction of 1, from 0 to 1, and that fraction."""
    mean = np.exp(2j * np.pi * cycles).mean()
    return float(abs(mean)), float(np.angle(mean) / (2 * np.pi))


def _lowest_wave(patch: Array, cells: int) -> Array | None:
    """The longest of the strong waves in (point, axis) values. The others are its harmonics."""
    axes, size = range(patch.shape[1]), float(np.ptp(patch, axis=0).max())
    if not size:
        return None
    counts = np.histogramdd(patch, cells, [(low, low + 1.001 * size) for low in patch.min(axis=0)])
    spectrum = np.abs(np.fft.fftn(counts[0], [2 * cells for _ in axes], axes)) / len(patch)
    least = max(SHARP, 3.5 / np.sqrt(len(patch)))  # what a few random points do not reach
    peaks = spectrum > 0.8 * min(least, 0.9)
    for shift in np.ndindex(*(3 for _ in axes)):
        peaks &= spectrum >= np.roll(spectrum, np.array(shift) - 1, tuple(axes))
    waves = np.fft.fftfreq(2 * cells, 1.001 * size / cells)[np.argwhere(peaks)[1:]]
    waves = waves[np.argsort(np.linalg.norm(waves, axis=1), kind="stable")[:100]]
    patch = patch[drawn(len(patch), 2000)]
    waves = np.array([_sharpened(wave, patch) for wave in waves]).reshape(-1, len(axes))
    strengths = np.array([phase_of(patch @ wave)[0] for wave in waves])
    cycles = np.ptp(patch @ waves.T, axis=0)
    # The outline and its holes make long waves too, but weak ones.
    strengths[(cycles < 0.9) | ((cycles < 4) & (strengths < 0.7))] = 0
    if strengths.max(initial=0) < min(least, 0.9):
        return None
    return np.asarray(waves[np.argmax(strengths >= 0.75 * strengths.max())])


def _sharpened(wave: Array, points: Array) -> Array:
    """The wave nearby whose crests fit the points best."""
    points = points - points.mean(axis=0)
    for _ in range(3):
        strength, phase = phase_of(points @ wave)
        misfit = np.sin(2 * np.pi * (points @ wave - phase)) / (2 * np.pi * max(strength, SHARP))
        wave = wave - np.linalg.lstsq(points, misfit, rcond=1e-4)[0]
    return wave


def _followed(wave: Array, outward: Array, count: int) -> Array:
    """The wave of the first `count` points, fitted to ever more of them while it holds."""
    while True:
        points = outward[drawn(min(count, len(outward)), SAMPLE)]
        better = _sharpened(wave, points)
        if phase_of(points @ better)[0] < 0.8 * SHARP:
            return wave
        if count >= len(outward):
            return better
        wave, count = better, 2 * count
