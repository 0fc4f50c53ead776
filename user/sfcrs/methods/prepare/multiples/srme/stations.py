"""Regular shots with every offset from zero on, as the prediction needs them, and the way back.

By reciprocity one side of each shot is enough. The trace (station, j) lies between that station
and the one j places before it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, storage
from sfcrs.common.threads import each
from sfcrs.methods.prepare.multiples.srme import kernels
from sfcrs.methods.prepare.multiples.srme.water import Water
from sfcrs.model import Line

NEAR = 2.1  # stations. Within them, a trace of the same offset is better than one of another
RARE = 0.25  # of the usual number of traces: an offset with fewer stands for no others
FEWEST, SPARSEST = 8, 0.1  # stations, and the share of their traces, that a prediction needs
WIDEST = 0.8  # wavelengths in the water between two stations
OVER = 2.0  # periods that a reflection lasts from its peak on
SHALLOWEST = 2.0  # periods. Sooner than that, a multiple is part of its primary's wavelet
SAME = 0.02  # stations, within which two places count as one


@dataclass(frozen=True, eq=False)
class Stations:
    """Those of a `line`, whose waves have this `period` and start in water of the velocity `v0`."""

    line: Line
    v0: float
    period: float

    @cached_property
    def step(self) -> float:
        """The distance between them, which is that between a streamer's channels."""
        line = self.line
        regular = line.half_offsets()
        finest = abs(regular.d) if regular and regular.n > 1 else np.inf
        return 2 * min(abs(line.midpoints.d), finest)

    @cached_property
    def _origin(self) -> float:
        x, h = self.line.x[self.line.order], self.line.h[self.line.order]
        ends = x + np.rint(2 * np.abs(h) / self.step) * self.step / 2
        phase = np.angle(np.exp(2j * np.pi * (ends - ends.min()) / self.step).mean() + 0.01)
        before = np.ceil((ends.min() - (x - np.abs(h)).min()) / self.step)
        return float(ends.min() + self.step * (phase / (2 * np.pi) - before))

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        """The midpoints and the offsets of the live traces, in stations."""
        line = self.line
        return (line.x[line.order] - self._origin) / self.step, 2 * np.abs(
            line.h[line.order]
        ) / self.step

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """The station and the offset that are nearest to each live trace."""
        x, offsets = self._places
        return np.rint(x + np.rint(offsets) / 2).astype(int), np.rint(offsets).astype(int)

    @cached_property
    def recorded(self) -> Array:
        """(station, offset): whether a trace lies there."""
        found = np.zeros([one.max() + 1 for one in self.nodes], bool)
        found[self.nodes] = True
        return found

    @cached_property
    def usual(self) -> Array:
        """Whether each offset is recorded often enough."""
        counts = self.recorded.sum(axis=0)
        return np.asarray(counts > RARE * np.median(counts[counts > 0]))

    @property
    def gap(self) -> int:
        """The first such offset."""
        return int(self.usual.argmax())

    def unfit(self) -> str | None:
        """What the line lacks for a prediction, if anything."""
        x, offsets = self._places
        if np.ptp(x) < FEWEST or np.ptp(offsets) < FEWEST:
            return (
                f"its midpoints and its offsets have to span {FEWEST} stations of {self.step:.3g}"
            )
        if self.step > self.v0 * self.period * WIDEST:
            return f"stations that are {self.step:.3g} apart are aliased"
        if len(x) < (least := SPARSEST * np.ptp(x) * offsets.max()) or self.recorded.sum() < least:
            return f"it has under {SPARSEST:.0%} of the traces of a shot at every station"
        if self.gap > offsets.max() / 3:
            return f"its offsets begin only at {self.gap * self.step:.3g}"
        if np.median(self.water.times) < SHALLOWEST * self.period:
            return f"the sea floor comes within {SHALLOWEST:g} periods, which is for sfcrsdecon"
        return None

    def position(self, station: ArrayLike) -> Array:
        """Along the line."""
        return self._origin + self.step * np.asarray(station)

    @cached_property
    def water(self) -> Water:
        """As the nearest usual offset shows it."""
        return Water.of(self.line, self.v0, self.period, self.line.order[self.nodes[1] == self.gap])

    def below_floor(self) -> Array:
        """(station, offset): the sample at which the sea floor's reflection is over, or infinity.

        Waves that graze the surface predict each other, whether they have multiples or not.
        """
        (stations, j), time = np.indices(self.recorded.shape), self.line.time
        floor = np.hypot(
            self.water.time_at(self.position(stations - j / 2)), j * self.step / self.v0
        )
        return np.where(self.recorded, (floor + OVER * self.period - time.o) / time.d, np.inf)

    def filled(self, scale: float) -> Array:
        """(station, offset, time): the reflections of the nearest traces, times `scale`."""
        count, width = self.recorded.shape
        x, offsets = self._places
        order = np.argsort(keys := x + self.nodes[1] * (span := 2.0 * (count + width)))
        keys, j = keys[order], np.arange(width)
        first, stop = np.searchsorted(self.nodes[1][order], (j, j + 1))
        out = storage.zeros((count, width, self.line.time.n))

        def beside(midpoints: Array, j: Array) -> tuple[Array, Array, Array]:
            """The traces before and after, their weights, and how far off the nearer one is."""
            wanted = midpoints + j * span
            pair = (np.searchsorted(keys, wanted) + np.c_[[-1, 0]]).clip(first[j], stop[j] - 1)
            before, after = np.abs(keys[pair] - wanted)
            share = _snapped(before / (before + after + 1e-9))
            return (
                order[pair],
                np.array([1 - share, share]),
                np.minimum(before, after) * (pair[0] < pair[1]),
            )

        def fill(station: int) -> None:
            midpoints = station - j / 2
            near = self.usual & (beside(midpoints, j)[2] < NEAR)
            near |= self.usual & (np.count_nonzero(near) < self.usual.sum() / 2)
            at = np.interp(j, known := np.flatnonzero(near), np.arange(len(known)))
            below, above = (beside(midpoints, known[one.astype(int)]) for one in (at, np.ceil(at)))
            rows = np.r_[below[0], above[0]].T
            weights = np.r_[below[1] * (1 - at % 1), above[1] * (at % 1)].T
            used, back = np.unique(np.where(weights > 0, rows, rows[0, 0]), return_inverse=True)
            traces = self.water.reflections(self.line, self.line.order[used])
            moves = back.reshape(rows.shape), scale * weights, offsets[rows]
            out[station] = self._moved(traces, moves, midpoints, j)

        list(each(fill, range(count), "filling"))
        return out

    def at_traces(self, shots: Array, scale: float) -> Array:
        """The reverse of `filled`. Dead traces get zeros."""
        count, width, nt = shots.shape
        (x, offsets), j, out = self._places, self.nodes[1], storage.zeros(self.line.traces.shape)

        def work(part: slice) -> None:
            station, share = np.divmod((x[part] + j[part] / 2).clip(0, count - 1), 1)
            rows = (station[:, None].astype(int) + np.arange(2)).clip(max=count - 1) * width + j[
                part, None
            ]
            weights = scale * np.c_[1 - _snapped(share), _snapped(share)]
            moves = rows, weights, rows % width
            out[self.line.order[part]] = self._moved(
                shots.reshape(-1, nt), moves, x[part], offsets[part]
            )

        list(each(work, list(storage.chunks(len(x), nt)), "subtracting"))
        return out

    def _moved(
        self, traces: Array, moves: tuple[Array, Array, Array], x: Array, offsets: Array
    ) -> Array:
        """Traces at the midpoints `x` and the `offsets`, from rows, weights and their offsets."""
        (rows, weights, own), time = moves, self.line.time
        water, samples = (
            self.water.time_at(self.position(x)) + self.period,
            self.step / self.v0 / time.d,
        )
        plan = rows, weights.astype("f4"), own * samples, np.c_[offsets * samples, water / time.d]
        out = np.zeros((len(rows), time.n), np.float32)
        kernels.add_moved(
            traces, kernels.Moves(*map(np.ascontiguousarray, plan)), time.o / time.d, out
        )
        return out


def _snapped(shares: Array) -> Array:
    return np.where(np.abs(shares - np.rint(shares)) < SAME, np.rint(shares), shares)
