"""The unit of work: a tile of bins, with the halo of neighbours that it reads."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from sfcrs.common import Array

Pair = tuple[int, int]  # along y and along x
Square = tuple[slice, slice]
Results = dict[str, Array]
T = TypeVar("T")


@dataclass(frozen=True)
class Block:
    """One side of a tile: the `inner` bins, and the `outer` ones that are up to `halo` further."""

    inner: slice
    outer: slice
    halo: int = 0

    @classmethod
    def around(cls, first: int, stop: int, halo: int, count: int) -> "Block":
        """The bins from `first` up to `stop`, on an axis that has `count`."""
        outer = slice(max(first - halo, 0), min(stop + halo, count))
        return cls(slice(first, min(stop, count)), outer, halo)

    @property
    def size(self) -> int:
        """The number of inner bins."""
        return int(self.inner.stop - self.inner.start)

    @property
    def first(self) -> int:
        """Where the inner bins begin among the outer ones."""
        return int(self.inner.start - self.outer.start)

    @property
    def within(self) -> slice:
        """The inner bins, counted among the outer ones."""
        return slice(self.first, self.first + self.size)

    def grown(self, reach: int) -> "Block":
        """The block whose inner bins take in so much of the halo."""
        if reach > self.halo:
            raise ValueError(f"the work reads {reach} bins away, and has a halo of {self.halo}")
        first, stop = self.inner.start - reach, self.inner.stop + reach
        inner = slice(max(first, self.outer.start), min(stop, self.outer.stop))
        return Block(inner, self.outer, self.halo - reach)


ONE_ROW = Block(slice(0, 1), slice(0, 1))


@dataclass(frozen=True)
class Tile:
    """A block along y and one along x. A line has ONE_ROW along y."""

    y: Block
    x: Block

    @property
    def inner(self) -> Square:
        """The bins that it gives results for."""
        return self.y.inner, self.x.inner

    @property
    def first(self) -> Pair:
        """Where those begin among the outer ones."""
        return self.y.first, self.x.first

    @property
    def shape(self) -> Pair:
        """The numbers of inner bins."""
        return self.y.size, self.x.size

    def own(self, item: T) -> T:
        """An input of the tile, without the halo."""
        return cut(item, self.x.within, self.y.within)

    def grown(self, reach: Pair) -> "Tile":
        """The tile whose inner bins take in so much of the halo."""
        return Tile(self.y.grown(reach[0]), self.x.grown(reach[1]))

    def narrowed(self, halo: Pair) -> "Tile":
        """The tile with a narrower halo. `grown(halo).own` cuts the inputs to suit."""
        y, x = self.grown(halo).inner
        return Tile(Block(self.y.inner, y, halo[0]), Block(self.x.inner, x, halo[1]))

    def on_grid(self, values: Array) -> Array:
        """(channel, y, x, ...), from values that list the inner bins row by row on their axis 1."""
        return values.reshape(len(values), *self.shape, *values.shape[2:])


def cut(item: Any, x: slice, y: slice) -> Any:
    """Some bins of an array (channel, y, x, ...), a named tuple of those, or what has a `part`."""
    if isinstance(item, np.ndarray):
        return item[:, y, x]
    if isinstance(item, tuple):
        return type(item)(*(cut(one, x, y) for one in item))
    return None if item is None else item.part(x, y)
