"""Scans velocity and dip together, and follows what that shows along the line.

An event may be too faint for one gather, and even for one Fresnel zone. But it keeps its phase and
nearly its dip over many. So the gathers are stacked with each trial velocity, and each such section
is summed along short straight legs of every dip. Dynamic programming then joins legs into the paths
with the highest sums (Smith and Waterman's local alignment).

Each path is held against a null stack, the near offsets less the far ones. A reflection is in both
halves and cancels there. Ground roll, or what a strong event leaks at another velocity, does not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.core.reader import Reader
from sfcrs.core.scanning import trials_of
from sfcrs.methods.search.follow import kernels
from sfcrs.methods.search.follow.kernels import TOLL, Legs
from sfcrs.native.lanes import aligned, padded

LEG = 0.5  # of the half-width of a Fresnel zone. Over that, one turn follows a fold's curvature
DIPS_APART = 0.1  # periods over a leg
CHANCE = 13.0  # a score that a path through noise hardly ever reaches
OVER_NULL = 4.0  # an event has so many times the amplitude of the null stack along its path
AT_ONCE = 32  # midpoints whose traces are in memory


class Path(NamedTuple):
    """An event at the neighbouring midpoints `sites`."""

    sites: Array
    samples: Array  # where it lies at each
    trial: float  # the number of its velocity, refined between two trials
    score: float


@dataclass(frozen=True, eq=False)
class Follower:
    """Finds paths. The trials have the moveouts `c` and the apertures `reach`, as (trial, tile).

    A trial with no reach is left out there. A leg spans `leg` midpoints, and has a time dip A of
    up to `steepest`.
    """

    reader: Reader
    c: Array
    reach: Array
    leg: int
    steepest: float

    def paths(self, allowed: Array | None = None) -> list[Path]:
        """The events at the reader's sites, the best first.

        `allowed` broadcasts to (trial, midpoint, time), and says where to look.
        """
        stacks, nulls = self._stacks()
        if allowed is not None:
            stacks[:, : self.reader.sites.size, self._inside] *= allowed
        found = [
            path._replace(trial=k + self._between_trials(stacks, k, path))
            for k in range(len(stacks))
            for path in self._in_section(stacks[k])
            if self._beats_null(stacks[k], nulls[k], path)
        ]
        return list(self._apart(stacks, sorted(found, key=lambda path: -path.score)))

    @cached_property
    def _legs(self) -> Legs:
        reader = self.reader
        step = max(round(DIPS_APART * reader.period), 1)
        most = self.steepest * self.leg * abs(reader.midpoints.d) / reader.time.d
        rises = step * np.arange(-(count := int(most / step) + 1), count + 1)
        lags = np.outer(rises, np.arange(self.leg, 0, -1) - 0.5) / self.leg
        margin = padded(int(rises[-1] + 2 * reader.period) + 2)
        return Legs(rises, np.rint(lags).astype(np.int64), margin)

    @property
    def _inside(self) -> slice:
        return slice(self._legs.margin, self._legs.margin + self.reader.time.n)

    def _stacks(self) -> tuple[Array, Array]:
        """The stacks and the null stacks (trial, midpoint, time), whose legs have a noise of 1.

        They have margins in time, and are filled up to whole legs.
        """
        reader, dt, margin = self.reader, self.reader.time.d, self._legs.margin
        count, nt = reader.sites.size, self.c.shape[1] * reader.span
        trials = trials_of(c=self.c / dt**2, width=abs(reader.midpoints.d), reach=self.reach)
        gathers = aligned((-(-count // self.leg) * self.leg, 2, len(trials), nt))
        for first in range(0, count, AT_ONCE):
            some = reader.part(x := slice(first, first + AT_ONCE))
            buffer, out = some.load(abs(reader.midpoints.d)), gathers[x]
            kernels.stack_halves(buffer, some.sites[0], trials, self._split, reader.span, out)
        halves = gathers.transpose(1, 2, 0, 3)
        both = aligned((*halves.shape[:-1], nt + 2 * margin))
        np.add(halves[0], halves[1], out=both[0, ..., margin:-margin])
        np.subtract(halves[0], halves[1], out=both[1, ..., margin:-margin])
        flat = both[1, :, :, ::5].reshape(len(trials), -1, self.leg, -(-both.shape[-1] // 5)).sum(2)
        noise = np.median(np.abs(flat[flat != 0])) / 0.675 if flat.any() else 0
        both *= np.float32(1 / max(noise, np.sqrt(2 * self.leg)))
        return both[0], both[1]

    @cached_property
    def _split(self) -> Array:
        """The half-offset that parts the traces of each aperture into halves of like weight."""
        offsets = np.sort(np.abs(self.reader.places["h"]).astype(np.float64))
        within = np.searchsorted(offsets, self.reach * (1 - self.reader.offset_taper / 2))
        return np.asarray(offsets[within // 2] * (1 + 1e-4))

    @cached_property
    def _scores(self) -> Array:
        joints, legs = -(-self.reader.sites.size // self.leg) + 1, self._legs
        nt = self.c.shape[1] * self.reader.span + 2 * legs.margin
        return aligned((2, joints, len(legs.rises) + 2, nt))

    def _in_section(self, stack: Array) -> Iterator[Path]:
        """The paths through the stack of one velocity."""
        scores = self._scores
        best = aligned((*scores.shape[:2], scores.shape[-1]))
        kernels.score_paths(stack, self._legs, scores, best)
        ends = np.argwhere(best > CHANCE)
        ends = np.ascontiguousarray(ends[np.argsort(-best[*ends.T], kind="stable")])
        paths = np.full((len(ends), best.shape[1]), -1)
        kernels.trace_back(scores, self._legs, ends, CHANCE, np.zeros(best.shape, bool), paths)
        for path in paths[paths.max(axis=1, initial=-1) >= 0]:
            joints = np.flatnonzero(path >= 0)
            sites = np.arange(self.leg * joints[0], self.leg * joints[-1])
            sites = sites[sites < self.reader.sites.size]
            samples = np.interp(sites + 0.5, self.leg * joints, path[joints]) - self._legs.margin
            own = self._trimmed(stack, sites, samples)
            yield Path(sites[own], samples[own], 0, self._score(stack, sites[own], samples[own]))

    def _trimmed(self, stack: Array, sites: Array, samples: Array) -> slice:
        """A path less any ends with under half of its mean amplitude, which follow noise."""
        values = stack[sites, np.rint(samples).astype(int) + self._legs.margin]
        sums = np.r_[0, np.cumsum(values / (values.mean() or 1) - 0.5)]
        stop = int((sums - np.minimum.accumulate(sums)).argmax())
        return slice(int(sums[: stop + 1].argmin()), stop)

    def _along(self, section: Array, sites: Array, samples: Array, reach: int = 0) -> Array:
        """The sums along a path, moved by up to `reach` samples either way."""
        at = np.rint(samples).astype(int)[:, None] + self._legs.margin + np.r_[-reach : reach + 1]
        return np.asarray(section[sites[:, None], at.clip(0, section.shape[1] - 1)].sum(axis=0))

    def _score(self, stack: Array, sites: Array, samples: Array) -> float:
        return float(abs(self._along(stack, sites, samples)[0]) - TOLL * len(sites) / self.leg)

    def _beats_null(self, stack: Array, null: Array, path: Path) -> bool:
        noise = self._along(null, *path[:2], round(1.5 * self.reader.period))
        noise = np.sqrt(np.average(noise**2, weights=np.hanning(len(noise))))
        return bool(abs(self._along(stack, *path[:2])[0]) > OVER_NULL * noise)

    def _between_trials(self, stacks: Array, k: int, path: Path) -> float:
        """How far from trial `k` the parabola through the path's three best amplitudes peaks."""
        if not 0 < k < len(stacks) - 1:
            return 0.0
        reach = round(self.reader.period / 2)  # another velocity puts the event a little off
        low, own, high = (
            np.linalg.norm(self._along(stack, *path[:2], reach)) for stack in stacks[k - 1 : k + 2]
        )
        bend = 2 * own - low - high
        return float(np.clip((high - low) / (2 * bend), -0.5, 0.5)) if bend > 0 else 0.0

    def _apart(self, stacks: Array, paths: list[Path]) -> Iterator[Path]:
        """The paths that still beat chance where no better one lies within a period."""
        taken: Array = np.zeros(stacks.shape[1:], bool)
        around = np.r_[-round(self.reader.period) : round(self.reader.period) + 1]
        for path in paths:
            sites, at = path.sites, np.rint(path.samples).astype(int) + self._legs.margin
            free, stack = ~taken[sites, at], stacks[round(path.trial)]
            if self._score(stack, sites[free], path.samples[free]) > CHANCE:
                taken[sites[:, None], (at[:, None] + around).clip(0, taken.shape[1] - 1)] = True
                own = slice(free.argmax(), len(free) - free[::-1].argmax())
                yield path._replace(sites=sites[own], samples=path.samples[own])
