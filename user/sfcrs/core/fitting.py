"""Least squares for times that are sums of terms: by station, or smooth on the map."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.core.kernels.groups import normal_product

MOST_STEPS, SETTLED = 200, 1e-4  # of conjugate gradients
ROUNDS = 3  # of weighing the times by their misfits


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
        numbers, factors, stride = (
            np.zeros(steps.shape[:2], "i4"),
            np.ones(steps.shape[:2], "f4"),
            1,
        )
        for along in steps.transpose(2, 0, 1):
            if along.any():
                along = np.tile(along, (len(numbers) // len(along), 1))
                before = along.astype(np.int32)
                numbers, share = numbers + stride * before, (along - before).astype(np.float32)
                numbers = np.vstack([numbers, numbers + stride])
                factors = np.vstack([factors * (1 - share), factors * share])
                stride *= int(before.max()) + 2
        return cls(numbers, factors, size)

    def times(self, factors: Array) -> "Term":
        """With a further factor for each time."""
        return self._replace(factors=self.factors * factors.astype(np.float32))

    def at(self, place: int, places: int) -> "Term":
        """The part of a `smooth` term that belongs to one of its so many places."""
        return Term(self.numbers[place::places], self.factors[place::places], self.size)

    def __call__(self, unknowns: Array) -> Array:
        """What it adds to each time."""
        return np.asarray(np.einsum("ij,ij->j", self.factors, unknowns[self.numbers]))


def robustly(
    terms: Sequence[Term], times: Array, weights: Array, error: float
) -> tuple[list[Array], Array]:
    """The unknowns and their times, with less weight on those that are off by over the `error`."""
    unknowns, model = None, times
    for _ in range(ROUNDS):
        unknowns = fitted(terms, times, weights / (1 + ((times - model) / error) ** 2), unknowns)
        model = np.sum([term(own) for term, own in zip(terms, unknowns, strict=True)], axis=0)
    return unknowns or [], model


def fitted(
    terms: Sequence[Term], times: Array, weights: Array, start: list[Array] | None = None
) -> list[Array]:
    """The unknowns of each term, by conjugate gradients. Those that no time tells of are 0."""
    counts = [int(term.numbers.max()) + 1 for term in terms]
    starts, used = np.cumsum([0, *counts]), np.flatnonzero(weights > 0)
    shape, weights = (
        (len(used), sum(len(term.numbers) for term in terms)),
        weights[used].astype("f8"),
    )
    numbers, factors = storage.zeros(shape, np.int32), storage.zeros(shape)
    damping, column = np.repeat([term.size**-2.0 for term in terms], counts), 0
    diagonal, right = damping.copy(), np.zeros(starts[-1])
    for term, first in zip(terms, starts, strict=False):
        for own, sizes in zip(term.numbers[:, used] + first, term.factors[:, used], strict=True):
            numbers[:, column], factors[:, column], column = own, sizes, column + 1
            diagonal += np.bincount(own, weights * sizes**2, len(right))
            right += np.bincount(own, weights * sizes * times[used], len(right))

    def normal(values: Array) -> Array:
        normal_product(numbers, factors, weights, values, out := damping * values)
        return np.asarray(out)

    unknowns, scale = np.concatenate(start) if start else 0 * right, 1 / diagonal
    rest, enough = right - normal(unknowns), SETTLED**2 * right @ (scale * right)
    direction, left = scale * rest, rest @ (scale * rest)
    for _ in range(MOST_STEPS):
        if left <= enough:
            break
        change = normal(direction)
        step = left / (direction @ change)
        unknowns, rest, before = unknowns + step * direction, rest - step * change, left
        left = rest @ (scale * rest)
        direction = scale * rest + left / before * direction
    return np.split(unknowns, starts[1:-1])
