"""Local slopes of panels of traces, from coarse to fine."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.methods.search.slopes import pwd_kernels
from sfcrs.methods.search.slopes.pwd_kernels import WIDEST_GAP
from sfcrs.native.lanes import LANES, aligned, padded

GAIN = 2.0  # half-length of the gain's window, in periods
COARSE = 2.2  # how much longer the period is after smoothing over one period
COARSE_STEPS = 3
CHUNK = 96  # traces

Mapper = Callable[[Callable[[slice], None], list[slice]], Iterable[None]]


def allpass(order: int) -> Array:
    """The taps of B as polynomials in a delay, of which B(Z) / B(1 / Z) is the flattest copy."""
    n, from_roots = 2 * order, np.polynomial.polynomial.polyfromroots
    roots = [[*range(k + 1, n + 1), *range(-n, k - n)] for k in range(n + 1)]
    taps = np.array([(-1) ** k * math.comb(n, k) * from_roots(one) for k, one in enumerate(roots)])
    return taps / taps[:, 0].sum()


@dataclass(frozen=True)
class Destructor:
    """The smoothing radii and the filter's order, for data whose `period` is in samples."""

    period: float
    rect1: int
    rect2: int
    order: int = 1

    @cached_property
    def _taps(self) -> Array:
        """(2, tap, power): the filter, and half of its time derivative."""
        frequency = min(2 * np.pi / self.period, 2.0)
        derivative = np.array([-0.25, 0, 0.25]) * frequency / np.sin(frequency)
        taps = allpass(self.order)
        slopes = np.apply_along_axis(np.convolve, 0, taps, derivative)
        return np.array([np.pad(taps, ((1, 1), (0, 0))), slopes], np.float32, order="C")

    def reach(self, steps: int) -> int:
        """How many traces away the data can still matter to a slope."""
        return (COARSE_STEPS + steps) * (self.rect2 + WIDEST_GAP)

    def slopes(
        self, traces: Array, panel: int, steps: int, start: Array | float | None, run: Mapper = map
    ) -> Array:
        """(3, trace, time): slope in samples per trace, its weight, and its coherence.

        `traces` holds panels of `panel` traces each. With no `start`, the low frequencies, which
        are the last to be aliased, give one. `run` may spread the work over threads.
        """
        nx, nt = traces.shape
        size, gain = padded(nt), min(round(GAIN * self.period), nt)
        rect1, rect2 = min(self.rect1, nt), min(self.rect2, panel)
        lead = padded(max(gain, rect1)) + LANES
        data, live = storage.zeros((nx, size + 2 * lead)), np.asarray(traces.any(axis=1))
        old, new = storage.zeros((3, nx, size)), storage.zeros((3, nx, size))
        if start is not None:
            old[0, :, :nt] = start
        chunk = max(CHUNK, 8 * rect2)
        chunks = [slice(first, min(first + chunk, nx)) for first in range(0, nx, chunk)]
        stages = [(round(self.period), COARSE, COARSE_STEPS)] * (start is None) + [(1, 1.0, steps)]

        def level(part: slice) -> None:
            own, rows = np.array(traces[part], np.float32, order="C"), aligned((3, size + 2 * lead))
            pwd_kernels.level(own, lead, min(low, gain), gain, rows, data[part])

        def iterate(part: slice) -> None:
            count, longest = part.stop - part.start, slower * self.period / 4
            sums = np.empty((count + 2 * rect2, 4 if last else 2, size), np.float32)
            out, rows = np.empty((3, count, size), np.float32), aligned((5, size + 2 * lead))
            arguments = old[0], part.start, self._taps, (rect1, rect2), longest, rows, sums, out
            pwd_kernels.iterate(data, live, panel, *arguments)
            new[: 3 if last else 1, part] = out[: 3 if last else 1]

        for low, slower, count in stages:  # noqa: B007
            list(run(level, chunks))
            for step in range(count):
                last = low == 1 and step == count - 1
                list(run(iterate, chunks))
                old, new = new, old
        return old[..., :nt]
