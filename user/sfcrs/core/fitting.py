"""Least squares for times that are sums of terms: by station, or smooth on the map."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array

MOST_STEPS, SETTLED = 300, 1e-7


class Term(NamedTuple):
    """Adds `factors` times the unknowns of these `numbers` to each time. Both are (part, time).

    `size` is what each unknown is expected to be, as a multiple of a time's error.
    """

    numbers: Array
    factors: Array
    size: float

    @classmethod
    def of(cls, numbers: Array, size: float, factors: Array | float = 1.0) -> "Term":
        """One unknown for each group of times."""
        return cls(numbers[None], np.broadcast_to(factors, numbers.shape)[None], size)

    @classmethod
    def smooth(cls, places: Array, side: float, size: float) -> "Term":
        """The sum of a field at (place, time, axis) places. It is linear between square nodes."""
        steps = (places - places.min(axis=(0, 1))) / side
        numbers, factors, stride = np.zeros(steps.shape[:2], np.int64), np.ones(steps.shape[:2]), 1
        for along in steps.transpose(2, 0, 1):
            if along.any():
                before, share = np.divmod(np.tile(along, (len(numbers) // len(along), 1)), 1)
                numbers = numbers + stride * before.astype(np.int64)
                numbers = np.vstack([numbers, numbers + stride])
                factors = np.vstack([factors * (1 - share), factors * share])
                stride *= int(before.max()) + 2
        return cls(numbers, factors, size)

    def where(self, kept: Array) -> "Term":
        """For some of the times."""
        return Term(self.numbers[:, kept], self.factors[:, kept], self.size)

    def __call__(self, unknowns: Array) -> Array:
        """What it adds to each time."""
        return np.asarray(np.einsum("ij,ij->j", self.factors, unknowns[self.numbers]))


def fitted(terms: Sequence[Term], times: Array, weights: Array) -> list[Array]:
    """The unknowns of each term, by conjugate gradients. Those that no time tells of are 0."""
    counts = [int(term.numbers.max()) + 1 for term in terms]
    starts, used = np.cumsum([0, *counts]), weights > 0
    numbers = np.vstack([term.numbers + at for term, at in zip(terms, starts, strict=False)])
    whole = Term(numbers, np.vstack([term.factors for term in terms]), 1).where(used)
    damping, weights = np.repeat([term.size**-2.0 for term in terms], counts), weights[used]

    def gathered(values: Array) -> Array:
        return np.bincount(whole.numbers.ravel(), (values * weights).ravel(), starts[-1])

    scale, rest = 1 / (gathered(whole.factors**2) + damping), gathered(whole.factors * times[used])
    unknowns, direction = np.zeros(starts[-1]), scale * rest
    first = left = rest @ direction
    for _ in range(MOST_STEPS):
        if left <= SETTLED**2 * first:
            break
        change = gathered(whole.factors * whole(direction)) + damping * direction
        step = left / (direction @ change)
        unknowns, rest, before = unknowns + step * direction, rest - step * change, left
        left = rest @ (scale * rest)
        direction = scale * rest + left / before * direction
    return np.split(unknowns, starts[1:-1])
